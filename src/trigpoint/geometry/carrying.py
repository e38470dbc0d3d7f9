"""Rough geocentric positions, carried along a job's baselines from whatever has coordinates."""

import numpy as np

from trigpoint.geometry.ellipsoid import from_components, normals, unit
from trigpoint.geometry.frames import geodetic_frame
from trigpoint.geometry.geodetic import GeodeticFrame
from trigpoint.geometry.spread import spread
from trigpoint.model.arrays import Floats, Ints, max_by, median_by
from trigpoint.model.job import Job
from trigpoint.model.kinds import AXIS, BASELINE, GNSS, Role

_ROUGH = 3.0  # metres: a baseline that is wrong by less, as by an antenna's height, still serves


class Triples:
    """A job's GNSS baselines and positions, each once, with `vectors` in X, Y and Z."""

    def __init__(self, job: Job) -> None:
        table, geodetic = job.observations, job.geodetic
        first = np.flatnonzero((GNSS & (AXIS == 0))[table.kind])
        self.rows = first[:, None] + np.arange(3)
        self.number, self.station, self.target = table.gnss[first], table.station[first], table.target[first]
        self.baseline = BASELINE[table.kind[first]]
        self.hi = table.hi[first]
        self.lift = table.ht[first] - table.hi[first]  # what the antennas add to the rise
        self.vectors: Floats = table.value[self.rows]
        self.usable = ~(table.off[self.rows] | np.isnan(self.vectors)).any(axis=1)
        if geodetic and geodetic.axes is not None and geodetic.origins is not None:
            self.vectors = (
                from_components(geodetic.axes[self.number], self.vectors) + geodetic.origins[self.number]
            )

    def __len__(self) -> int:
        return len(self.rows)

    def shape(self, count: int, up: Floats) -> tuple[Floats, Ints]:
        """Return each point's X, Y, Z from the first of its group, and that group: those that baselines join."""
        lines = np.flatnonzero(self.baseline & self.usable)
        ends, sd = (self.station[lines], self.target[lines]), np.full(len(lines), _ROUGH)
        x, y, z = (self.vectors[lines] - self.lift[lines, None] * up).T
        equatorial, axial = spread(count, *ends, x + 1j * y, sd), spread(count, *ends, z, sd)
        return np.column_stack([equatorial.value.real, equatorial.value.imag, axial.value]), axial.component

    def on_grid(self, frame: GeodeticFrame, starts: Floats, vectors: Floats) -> Floats:
        """Return each baseline as a difference of coordinates, from its start; and each position as coordinates."""
        lines = self.baseline
        starts = starts + self.hi[:, None] * unit(starts)
        values = frame.coordinates(np.where(lines[:, None], starts + vectors, vectors), self.target)
        values[lines] -= frame.coordinates(starts[lines], self.station[lines])
        values[:, 2] -= self.lift
        return values


def carried(job: Job, triples: Triples) -> Floats:
    """Return X, Y and Z for every point, good to some metres where baselines tie it to any coordinates.

    The others stand at their approximations, or else at the job's centre.
    """
    points, frame = job.points, geodetic_frame(job)
    assert job.geodetic
    longitude, latitude = np.radians(job.geodetic.near)[:, None]
    shape, group = triples.shape(len(points), normals(latitude, longitude))
    groups = int(group.max()) + 1

    # Each group of baselines hangs on its best anchors: control, else positions, else approximations.
    anchor = frame.places(points.given).position.copy()
    placed = ~np.isnan(points.given[:, :2]).any(axis=1) & ~np.isnan(anchor[:, 0])
    merit = np.where(placed, np.where(points.role[:, 0] == Role.NEW, 1.0, 3.0), 0.0)
    height = np.where(np.isnan(points.given[:, 2]), 0.0, np.where(points.role[:, 2] == Role.NEW, 1.0, 3.0))
    wanted = frame.places(points.given).height.copy()
    observed = np.flatnonzero(~triples.baseline & triples.usable & (merit[triples.target] < 2))
    at = triples.target[observed]
    anchor[at], merit[at], height[at] = triples.vectors[observed], 2.0, 2.0
    wanted[at] = frame.spheroid.geographic(anchor[at])[2]
    xyz = (
        shape + np.column_stack([_typical(group, groups, merit, each) for each in (anchor - shape).T])[group]
    )

    latitude, longitude, found = frame.spheroid.geographic(xyz)
    up = np.column_stack([_typical(group, groups, height, each) for each in normals(latitude, longitude).T])
    return np.asarray(xyz + (_typical(group, groups, height, wanted - found)[:, None] * up)[group])


def _typical(group: Ints, groups: int, merit: Floats, values: Floats) -> Floats:
    """Per group, the median of the values of its members of the highest merit."""
    best = merit == max_by(group, merit, groups)[group]
    return median_by(group[best], values[best], groups)
