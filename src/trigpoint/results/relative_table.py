"""The table of relative precisions: the line between two points, and how well it is known."""

from dataclasses import dataclass

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Floats, any_in_row
from trigpoint.quality.ellipses import Ellipse, Ellipsoid
from trigpoint.results.points import ellipse_columns, ellipsoid_columns, nested_ellipse, nested_ellipsoid
from trigpoint.results.table import Columns, Layout, Nested

_SDS = ("sd_distance", "sd_azimuth", "sd_dh", "sd_slope")


@dataclass(frozen=True)
class LinePrecision:
    sd_distance: float | None
    sd_azimuth: float | None
    sd_dh: float | None
    sd_slope: float | None
    ellipse: Ellipse | None
    ellipsoid: Ellipsoid | None


@dataclass(frozen=True)
class Relative(LinePrecision):
    """`target` seen from `station` (the JSON's to and from), in metres and gon, sds at one sigma."""

    station: str
    target: str
    distance: float | None
    azimuth: float | None
    dh: float | None
    slope: float | None
    with_control: LinePrecision | None
    precision: float | None  # at the confidence level, with the control's errors: what a tolerance limits
    allowed: float | None
    passed: bool | None


def line_columns(line: Floats) -> dict[str, Floats]:
    distance = np.hypot(line[:, 0], line[:, 1])
    azimuth = angles.positive(np.arctan2(line[:, 0], line[:, 1])) / angles.GON
    return {
        "distance": distance,
        "azimuth": np.where(distance > 0, azimuth, np.nan),
        "dh": line[:, 2],
        "slope": np.hypot(distance, line[:, 2]),
    }


def line_precision_columns(line: Floats, covariance: Floats, prefix: str = "") -> dict[str, Floats]:
    """Return sds as sqrt(g'Cg), with g the gradient of each figure by the line, and the ellipses of C.

    `line` (pairs, 3) is in metres, and NaN in the axes that a pair lacks; C (pairs, 3, 3) is in m².
    Two points at one place have no direction, so no sd along it.
    """
    plan, spatial = ~np.isnan(line[:, 0]), ~any_in_row(np.isnan(line))
    distance = np.hypot(line[:, 0], line[:, 1])
    slope = np.hypot(distance, line[:, 2])
    distance[distance == 0], slope[slope == 0] = np.nan, np.nan

    def sd(gradient: Floats) -> Floats:
        part = covariance[:, : gradient.shape[1], : gradient.shape[1]]
        return np.asarray(np.sqrt(np.maximum(np.einsum("pi,pij,pj->p", gradient, part, gradient), 0)))

    columns = {
        "sd_distance": sd(line[:, :2] / distance[:, None]),
        "sd_azimuth": sd(line[:, 1::-1] * [1, -1] / distance[:, None] ** 2) / angles.GON,
        "sd_dh": np.where(np.isnan(line[:, 2]), np.nan, np.sqrt(np.maximum(covariance[:, 2, 2], 0))),
        "sd_slope": sd(line / slope[:, None]),
    }
    columns |= ellipse_columns(covariance, plan) | ellipsoid_columns(covariance, spatial)
    return {prefix + name: column for name, column in columns.items()}


def _precision_layout(columns: Columns, prefix: str) -> Layout:
    shapes = {"ellipse": nested_ellipse(columns, prefix), "ellipsoid": nested_ellipsoid(columns, prefix)}
    return {**{name: columns[prefix + name] for name in _SDS}, **shapes}


def relative_layout(columns: Columns) -> Layout:
    controlled = "with_control_sd_dh" in columns
    control = _precision_layout(columns, "with_control_") if controlled else {}
    return {
        "from": columns["station"],
        "to": columns["target"],
        **{name: columns[name] for name in ("distance", "azimuth", "dh", "slope")},
        **_precision_layout(columns, ""),
        "with_control": Nested(np.full(len(columns["station"]), controlled), control),
        **{name: columns[name] for name in ("precision", "allowed", "passed")},
    }
