"""Comparing GNSS positions with the grid coordinates that a collector computed from them."""

import math

import numpy as np

from trigpoint.geometry.ellipsoid import GRS80
from trigpoint.model.arrays import Bools, Floats
from trigpoint.model.numbers import BadValue

_REPRODUCED = 0.002  # metres
_MOVED = 0.01  # metres
_STEEPEST_GEOID = 5e-4  # metres per metre, or about 100 seconds
_FEWEST = 5  # shots, to tell which of them does not fit


def _projected(definition: str, marks: Floats) -> Floats:
    from pyproj import Proj

    latitude, longitude, _ = np.degrees(GRS80.geographic(marks))
    return np.column_stack(Proj(definition)(longitude.tolist(), latitude.tolist()))


def reproduces(crs: str, marks: Floats, recorded: Floats) -> bool:
    """Whether a projection turns X, Y, Z (count, 3) into the recorded east and north, where both are known."""
    from pyproj.exceptions import ProjError

    both = ~np.isnan(marks[:, 0] + recorded.sum(axis=1))
    try:
        misfit = np.hypot(*(_projected(crs, marks[both]) - recorded[both]).T)
    except ProjError:
        return False
    return not len(misfit) or bool(np.median(misfit) < _REPRODUCED)


def moved_by_collector(marks: Floats, recorded: Floats) -> Floats:
    """Return how far each recorded east and north lies from its X, Y, Z, in metres; zero where that is little.

    The collector's projection need not be known. Over a site, any conformal one, with any calibration, is
    w = a + b z + c z² in complex coordinates z of a stereographic projection, or the mirror image of that.
    """
    misfit, both = np.zeros(len(marks)), ~np.isnan(marks[:, 0] + recorded.sum(axis=1))
    if both.sum() < _FEWEST:
        return misfit
    latitude, longitude, _ = np.degrees(GRS80.geographic(marks[both][:1]))[:, 0]
    stereographic = f"+proj=sterea +ellps=GRS80 +lat_0={latitude} +lon_0={longitude}"
    z = _projected(stereographic, marks[both]) @ (1e-3, 1e-3j)  # in kilometres
    w = (recorded[both] - recorded[both][0]) @ (1, 1j)
    if np.isfinite(z).all():
        degree = 2 if np.abs(z).max() > 1 else 1  # within a kilometre, the curvature is only millimetres
        left = min((_least_absolute(np.vander(side, degree + 1), w) for side in (z, z.conj())), key=np.median)
        misfit[both] = np.where(left > _MOVED, left, 0.0)
    return misfit


def _least_absolute(design: np.ndarray, values: np.ndarray) -> Floats:
    """Return the sizes of the residuals of the fit that makes their sum least, by reweighting."""
    left = np.ones(len(values))
    for _ in range(20):
        root = 1 / np.sqrt(np.maximum(left, 1e-4))
        left = np.abs(design @ np.linalg.lstsq(design * root[:, None], values * root)[0] - values)
    return left


def offset_from_collector(crs: str, frame: str | None, marks: Floats, recorded: Floats) -> float:
    """Return the median distance in metres between X, Y, Z on the job's grid and the recorded east and north.

    It is NaN where it cannot be told. What is wrong with a `crs` is reported elsewhere.
    """
    from trigpoint.geometry.operations import is_old_datum, middle
    from trigpoint.geometry.projection import projection

    both = ~np.isnan(marks[:, 0] + recorded.sum(axis=1))
    if not both.any():
        return math.nan
    latitude, longitude, height = GRS80.geographic(marks[both])
    near = middle(longitude, latitude)
    try:
        frame = frame or ("WGS84" if is_old_datum(projection(crs).frame, near) else None)
        grid = projection(crs, frame, near)
    except BadValue:
        return math.nan
    return float(np.median(np.hypot(*(grid.plan(longitude, latitude, height) - recorded[both]).T)))


def smooth(marks: Floats, separations: Floats) -> Bools:
    """Tell which geoid heights could be those of one geoid: near the middle one, but for a steep slope."""
    if np.isnan(separations).all():
        return np.zeros(len(marks), dtype=bool)
    middle = np.argsort(separations)[(np.count_nonzero(~np.isnan(separations)) - 1) // 2]
    allowed = _MOVED + _STEEPEST_GEOID * np.linalg.norm(marks - marks[middle], axis=1)
    return np.asarray(np.abs(separations - separations[middle]) < allowed)
