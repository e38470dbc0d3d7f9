"""Curvature and refraction for a job in a local plane. With a `crs`, the geodetic frame holds them."""

import numpy as np

from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.geometry.plane import filled_heights, refractions, usual_height
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.job import Job
from trigpoint.model.kinds import HAS_BACKSIGHT, HORIZONTAL_ANGLE, LINEAR, SPATIAL, Kind


def earth_corrections(job: Job, xyz: Floats) -> Floats:
    """Return each observation's value over a sphere, minus its value in the plane, in metres and radians.

    The plane lies at the job's `height` L, or else at each sight's own mean height m. A plan length d
    spans the angle 2a = d / (R + L). From the vertical halfway along, the sight then has the components

        across = d (1 - a² / 6) + 2 (m - L) sin a,    up = rise cos a

    and the zenith at the station is atan2(across, up) + a (1 - k).
    """
    table = job.observations
    heights = filled_heights(xyz[:, 2], job.points.given[:, 2], usual_height(job))
    refraction = refractions(job)

    def along(rows: Ints, ends: Ints) -> Floats:
        kind, station, end = table.kind[rows], table.station[rows], ends[rows]
        low, high = heights[station] + table.hi[rows], heights[end] + table.ht[rows]
        rise, flat, middle = high - low, np.hypot(*(xyz[end, :2] - xyz[station, :2]).T), (low + high) / 2
        level = middle if job.settings.height is None else job.settings.height
        half = flat / (EARTH_RADIUS + level) / 2
        across, up = flat * (1 - half**2 / 6) + 2 * (middle - level) * np.sin(half), rise * np.cos(half)
        zenith = np.arctan2(across, up) + half * (1 - refraction[table.instrument[rows]])
        return np.select(
            [HORIZONTAL_ANGLE[kind], kind == Kind.ZENITH, SPATIAL[kind]],
            [0.0, zenith - np.arctan2(flat, rise), np.hypot(across, up) - np.hypot(flat, rise)],
            across * (1 + half**2 / 6) - flat,
        )

    correction = np.zeros(len(table))
    rows = np.flatnonzero(~LINEAR[table.kind])
    correction[rows] = along(rows, table.target)
    rows = np.flatnonzero(HAS_BACKSIGHT[table.kind])
    correction[rows] -= along(rows, table.back)
    # Where a coordinate is missing, the plane value is NaN already.
    return np.asarray(np.nan_to_num(correction))
