"""A georeferenced job as a plane one, closely enough for its starting coordinates."""

import numpy as np

from trigpoint.geometry.carrying import Triples, carried
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.geometry.frames import geodetic_frame
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.job import Job
from trigpoint.model.kinds import AZIMUTHS, GEODETIC, PARTS, RANGE, Kind, Role
from trigpoint.start.coordinates import Start

_LOOSE = 0.02, 2e-5  # metres, and a share of its length: how well a baseline need agree with the others
_TRUE_SCALE = 1e-4  # a grid that is closer than this to the ground serves as it is
_AS_IN_PLANE = {
    Kind.GEODETIC_AZIMUTH: Kind.AZIMUTH,
    Kind.ASTRONOMIC_AZIMUTH: Kind.AZIMUTH,
    Kind.ELLIPSOID_CHORD: Kind.DISTANCE,
    Kind.ELLIPSOID_ARC: Kind.DISTANCE,
    Kind.SEA_LEVEL_ARC: Kind.DISTANCE,
    Kind.ELLIPSOIDAL_DH: Kind.DH,
    Kind.ELLIPSOIDAL_HEIGHT: Kind.WEIGHTED_H,
}


class LocalPlane:
    """The grid, stretched so that lengths and angles are true at the job's centre.

    Baselines become vectors in it, positions become weighted points, and true azimuths become bearings.
    """

    def __init__(self, job: Job, usable: Bools) -> None:
        frame, table, points = geodetic_frame(job), job.observations, job.points
        self.origin, self.stretch = np.zeros(2), np.eye(2)
        if not np.isnan(frame.centre).any():
            east, north = frame.grid.tangents(frame.centre)[0]
            up = np.cross(east, north)
            stretch = np.array([[np.linalg.norm(up), 0], [east @ north, north @ north]]) / np.linalg.norm(
                north
            )
            if np.abs(stretch - np.eye(2)).max() > _TRUE_SCALE:
                self.origin, self.stretch = frame.centre[0], stretch

        kind, value, sd = table.kind.copy(), table.value.copy(), table.sd.copy()
        hints, triples = points.given, Triples(job)
        if len(triples):
            rough = carried(job, triples)
            value[triples.rows] = triples.on_grid(frame, rough[triples.station], triples.vectors)
            kind[triples.rows] = PARTS[np.where(triples.baseline, Kind.VECTOR_E, Kind.WEIGHTED_E)]
            length = np.linalg.norm(triples.vectors, axis=1) * triples.baseline
            sd[triples.rows] += (_LOOSE[0] + _LOOSE[1] * length)[:, None]
            hints = _with_carried(job, triples, rough)
        self._stretch_grid_values(kind, value)

        places = frame.places(hints)
        true = AZIMUTHS[kind] & (GEODETIC[kind] | job.settings.true_azimuths)
        value[true] -= frame.convergence(places)[table.station[true]]
        heights = kind == Kind.ELLIPSOIDAL_HEIGHT
        value[heights] -= places.geoid[table.target[heights], 0]
        for geodetic, plane in _AS_IN_PLANE.items():
            kind[kind == geodetic] = plane
        # The grid's scale drifts from that at the centre, by up to the square of the job's radius over R.
        spans = np.hypot(*(self.there(places.coordinates)[:, :2] - self.there(frame.centre)).T)
        drift = (np.nanmax(spans, initial=0) / EARTH_RADIUS) ** 2
        sd[RANGE[kind]] += drift * np.nan_to_num(value[RANGE[kind]])

        self.usable = usable & ~GEODETIC[kind]
        # Where only one coordinate in plan is held, the other still tells where the point is.
        half_held = (points.role[:, :2] == Role.FIXED).sum(axis=1) == 1
        role = np.where(half_held[:, None] & (True, True, False), np.int8(Role.NEW), points.role)
        self.job = job.with_observations(kind=kind, value=value, sd=sd).with_points(
            given=self.there(hints), role=role
        )

    def _stretch_grid_values(self, kind: Ints, value: Floats) -> None:
        """Vectors and weighted points come east first, and north in the next row."""
        for east, origin in ((Kind.VECTOR_E, 0 * self.origin), (Kind.WEIGHTED_E, self.origin)):
            rows = np.flatnonzero((kind[:-1] == east) & (kind[1:] == east.parts[1]))[:, None] + np.arange(2)
            value[rows] = (value[rows] - origin) @ self.stretch.T

    def there(self, xyz: Floats) -> Floats:
        return np.column_stack([(xyz[:, :2] - self.origin) @ self.stretch.T, xyz[:, 2:]])

    def _back(self, xyz: Floats) -> Floats:
        return np.column_stack([xyz[:, :2] @ np.linalg.inv(self.stretch).T + self.origin, xyz[:, 2]])

    def back(self, start: Start) -> Start:
        rivals = {point: list(self._back(np.array(each))) for point, each in start.rivals.items()}
        return Start(self._back(start.xyz), rivals)


def _with_carried(job: Job, triples: Triples, rough: Floats) -> Floats:
    """The approximations, and what baselines carry from them. Those that touch none could be anywhere."""
    hints, ends = job.points.given.copy(), np.union1d(triples.station, triples.target)
    if not np.isnan(hints[ends]).any():
        return hints
    group = triples.shape(len(hints), np.zeros(3))[1]
    found = geodetic_frame(job).coordinates(rough[ends], ends)
    found[~np.isin(group[ends], group[~np.isnan(hints[:, 0])]), :2] = np.nan
    if not np.isnan(hints[:, 2]).all():  # else all stand at the job's usual height
        found[~np.isin(group[ends], group[~np.isnan(hints[:, 2])]), 2] = np.nan
    hints[ends] = np.where(np.isnan(hints[ends]), found, hints[ends])
    return hints
