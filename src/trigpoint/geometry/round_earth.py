"""The value of each kind of observation on the ellipsoid, and its derivatives.

With X a point's geocentric position, u its plumb line and R the rows east, north and u of the horizon
at the station, a sight from i to j is

    s = R (Xj + ht uj - Xi - hi ui)

and each reading is the same function of s as in the plane. Curvature, the height reduction,
arc-to-chord and the skew of the normals all follow from that. Lengths are in metres, angles in radians.

Derivatives are by each point's steps along `Places.axes`. Kinds that are measured in plan have none by
height, and those measured in height none by position: they would be at most d / 2R of the others,
and must not pass for a determination.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigpoint.geometry import equations
from trigpoint.geometry.ellipsoid import EARTH_RADIUS, along, dot, from_components, horizon, unit
from trigpoint.geometry.equations import Term, measure_of
from trigpoint.geometry.plane import Equations, Helmert, refractions
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.job import Job
from trigpoint.model.kinds import (
    AXIS,
    AZIMUTHS,
    BASELINE,
    GEODETIC,
    GNSS,
    GRID_COORDINATE,
    HAS_BACKSIGHT,
    HORIZONTAL_ANGLE,
    LOCAL,
    NEEDS_HEIGHT,
    NEEDS_PLAN,
    SCALED,
    SPATIAL,
    VECTOR,
    WEIGHTED,
    Kind,
)

_ON_GRID = (VECTOR | GRID_COORDINATE) & NEEDS_PLAN
_POLE = np.array([0.0, 0.0, 1.0])
# A measure along one line: its values, and its gradients (rows, 3) by the steps of the near and the far end.
Measured = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Places:
    """Points on the earth. Vectors are geocentric, and every array has a row for each point."""

    coordinates: Floats  # east, north and height, with what is unknown filled in
    foot: Floats  # on the ellipsoid
    height: Floats  # above it
    geoid: Floats  # N, ξ and η
    latitude: Floats
    longitude: Floats
    true: Floats  # (3, 3): the rows east, north and the ellipsoid's normal
    axes: Floats  # (3, 3): the directions of the three steps
    plumb: Floats  # the unit vector up the plumb line
    grid_north: Floats
    grid_per_step: Floats  # (2, 2): the change of grid east and north by the two steps in plan
    curvature: Floats  # 1 / (N + h) and 1 / (M + h): radians per metre to the east and to the north
    flat: bool = False  # the stand-in that tells which motions are free: the grid itself, as a plane

    @cached_property
    def position(self) -> Floats:
        return self.foot + self.height[:, None] * self.true[:, 2]

    @cached_property
    def circle(self) -> Floats:
        """The horizon of an instrument, with its north on the grid's: orientations are grid bearings."""
        return horizon(self.plumb, self.grid_north)

    @cached_property
    def astronomic(self) -> Floats:
        """The horizon of the plumb line, with its north towards the pole. It holds the Laplace term."""
        return self.true if self.flat else horizon(self.plumb, _POLE + 1e-12 * self.true[:, 1])


def linearise(
    job: Job, xyz: Floats, places: Places, points: Ints | None, helmert: Helmert, pivot: Floats | None
) -> Equations:
    """Return the equations of the job's observations; NaN where `xyz` lacks a coordinate that one needs.

    `places` are those of `points`, or of all. With a `pivot`, baselines are turned about its three axes.
    """
    table = job.observations
    model = _EllipsoidEquations(job, places, points)
    values, terms = np.empty(len(table)), list[Term]()
    for kind in map(Kind, np.flatnonzero(np.bincount(table.kind)).tolist()):
        rows = np.flatnonzero(table.kind == kind)
        value, near, far = model.measure(kind, rows, table.target[rows])
        terms += _terms(kind, rows, table.target, far)
        if HAS_BACKSIGHT[kind]:
            behind, near_behind, far = model.measure(kind, rows, table.back[rows])
            terms += _terms(kind, rows, table.back, -far)
            value, near = value - behind, near - near_behind
        if not WEIGHTED[kind]:
            terms += _terms(kind, rows, table.station, near)
        values[rows] = value
    by_helmert = None
    if pivot is not None:
        rows = np.flatnonzero(BASELINE[table.kind])
        by_helmert = model.by_helmert(rows, pivot)
        values[rows] += by_helmert @ helmert
    values[equations.touching(table, np.isnan(xyz))] = np.nan
    return Equations(values, terms, by_helmert)


def _terms(kind: Kind, rows: Ints, ends: Ints, gradient: Floats) -> Iterator[Term]:
    points = ends[rows]
    for axis in (0, 1) * int(NEEDS_PLAN[kind]) + (2,) * int(NEEDS_HEIGHT[kind]):
        yield Term(rows, points, axis, gradient[:, axis])


class _EllipsoidEquations:
    """The observation equations of one job at one set of places."""

    def __init__(self, job: Job, places: Places, points: Ints | None) -> None:
        self.job, self.table, self.places, self.points = job, job.observations, places, points

    def _at(self, points: Ints) -> Ints:
        return points if self.points is None else self.points.searchsorted(points)

    def measure(self, kind: Kind, rows: Ints, ends: Ints) -> Measured:
        i, j = self._at(self.table.station[rows]), self._at(ends)
        if kind == Kind.AZIMUTH and self.job.settings.true_azimuths:
            kind = Kind.GEODETIC_AZIMUTH
        if kind == Kind.AZIMUTH or _ON_GRID[kind]:
            return self._on_grid(kind, i, j)
        if GNSS[kind]:
            return self._gnss(kind, rows, i, j)
        if HORIZONTAL_ANGLE[kind] or SPATIAL[kind]:
            return self._sight(kind, rows, i, j)
        if SCALED[kind]:
            return self._arc(kind, rows, i, j)
        return self._position(kind, j) if NEEDS_PLAN[kind] else self._height(kind, i, j)

    def _line(self, rows: Ints, i: Ints, j: Ints) -> Floats:
        """Xj + ht uj - Xi - hi ui."""
        places, table = self.places, self.table
        line: Floats = places.position[j] - places.position[i]
        if table.hi[rows].any() or table.ht[rows].any():
            line += table.ht[rows, None] * places.plumb[j] - table.hi[rows, None] * places.plumb[i]
        return line

    def _sight(self, kind: Kind, rows: Ints, i: Ints, j: Ints) -> Measured:
        """A function f(s) with the gradient g. A step of the station also turns its horizon by

            ω = (-dn / (M + h), de / (N + h), de tan φ / (N + h))

        in east, north and up, which changes f by ω · (g x s). A set-up's orientation takes up the last term.
        """
        places = self.places
        if AZIMUTHS[kind]:
            axes = (places.true if kind == Kind.GEODETIC_AZIMUTH else places.astronomic)[i]
        else:
            axes = places.circle[i]
        line = self._line(rows, i, j) if SPATIAL[kind] else places.position[j] - places.position[i]
        sight = along(axes, line)
        value, slopes = measure_of(kind)(*sight.T)
        gradient = np.column_stack([slopes.get(axis, np.zeros(len(rows))) for axis in range(3)])
        if kind == Kind.ZENITH and not places.flat:  # refraction lifts the target by k d / 2R
            bend = refractions(self.job)[self.table.instrument[rows]] / (2 * EARTH_RADIUS)
            level = np.hypot(sight[:, 0], sight[:, 1])
            value = value - bend * level
            gradient[:, :2] -= (bend / np.maximum(level, 1e-9))[:, None] * sight[:, :2]
        gradient = from_components(axes, gradient)
        true, curvature = places.true[i], places.curvature[i]
        torque = along(true, np.cross(gradient, line))
        about_up = np.tan(places.latitude[i]) * torque[:, 2] if AZIMUTHS[kind] else 0.0
        tilting = (curvature[:, 0] * (torque[:, 1] + about_up))[:, None] * true[:, 0]
        tilting -= (curvature[:, 1] * torque[:, 0])[:, None] * true[:, 1]
        return value, along(places.axes[i], tilting - gradient), along(places.axes[j], gradient)

    def _arc(self, kind: Kind, rows: Ints, i: Ints, j: Ints) -> Measured:
        """The length at a level L above the ellipsoid: (c + 2 L sin a) a / sin a.

        c is the chord between the two feet, and 2a the angle between their normals.
        """
        places, table = self.places, self.table
        line, spread = places.foot[j] - places.foot[i], places.true[j, 2] - places.true[i, 2]
        chord, sine = np.sqrt(dot(line, line)), np.minimum(np.sqrt(dot(spread, spread)) / 2, 0.999)
        value, rate = chord, np.ones(len(rows))
        if kind != Kind.ELLIPSOID_CHORD:
            level = np.zeros(len(rows))
            if kind == Kind.SEA_LEVEL_ARC:
                level = (places.geoid[i, 0] + places.geoid[j, 0]) / 2
            elif kind != Kind.ELLIPSOID_ARC:
                level = (places.height[i] + table.hi[rows] + places.height[j] + table.ht[rows]) / 2
            value = (chord + 2 * level * sine) / np.sinc(np.arcsin(sine) / np.pi)
            rate = (1 + 2 * level * sine / np.maximum(chord, 1e-9)) / np.sqrt(1 - sine**2)
        gradient = unit(line) * rate[:, None]
        # A step at the height h moves the foot by only 1 - h / (R + h) of it.
        near, far = (
            along(places.axes[end], gradient)
            * (1 - places.height[end] * places.curvature[end].mean(axis=1))[:, None]
            for end in (i, j)
        )
        return value, -near, far

    def _directions(self, rows: Ints) -> Floats:
        """The unit vector along which each GNSS row measures. A proposed one takes its station's axes."""
        table, geodetic = self.table, self.job.geodetic
        kind = table.kind[rows]
        axis = AXIS[kind]
        directions: Floats = np.eye(3)[axis]
        local, numbered = LOCAL[kind] & (not self.places.flat), table.gnss[rows] >= 0
        own = local & ~numbered
        directions[own] = self.places.true[self._at(table.station[rows[own]]), axis[own]]
        if geodetic and geodetic.axes is not None:
            local &= numbered
            directions[local] = geodetic.axes[table.gnss[rows[local]], axis[local]]
        return directions

    def _gnss(self, kind: Kind, rows: Ints, i: Ints, j: Ints) -> Measured:
        """One component of Xj + ht uj - Xi - hi ui, or for a position of Xj + ht uj less its origin."""
        places, table, geodetic = self.places, self.table, self.job.geodetic
        directions = self._directions(rows)
        if BASELINE[kind]:
            line = self._line(rows, i, j)
        else:
            line = places.position[j] + table.ht[rows, None] * places.plumb[j]
            if LOCAL[kind] and geodetic and geodetic.origins is not None:
                line -= geodetic.origins[table.gnss[rows]]
        return dot(directions, line), -along(places.axes[i], directions), along(places.axes[j], directions)

    def by_helmert(self, rows: Ints, pivot: Floats) -> Floats:
        """Baselines read b - ω x b - m b, where b is the control's vector: the derivatives by ω and m."""
        line = self._line(rows, self._at(self.table.station[rows]), self._at(self.table.target[rows]))
        directions = self._directions(rows)
        return np.column_stack([np.cross(directions, line) @ pivot.T, -dot(directions, line)])

    def _on_grid(self, kind: Kind, i: Ints, j: Ints) -> Measured:
        """Grid bearings, differences and coordinates: as in the plane, and then by the chain rule."""
        places = self.places
        line = places.coordinates[j] - (0.0 if WEIGHTED[kind] else places.coordinates[i])
        value, slopes = measure_of(kind)(*line.T)
        gradient = np.column_stack([slopes.get(axis, np.zeros(len(j))) for axis in range(2)])
        near, far = (from_components(places.grid_per_step[end], gradient) for end in (i, j))
        return value, -near, far

    def _height(self, kind: Kind, i: Ints, j: Ints) -> Measured:
        """h, or H = h - N, or a difference of either. Levelling gets no gravity correction."""
        places = self.places
        height = places.height
        if not GEODETIC[kind]:
            height = height - places.geoid[:, 0]
        up = np.broadcast_to(_POLE, (len(j), 3))
        return height[j] - (0.0 if WEIGHTED[kind] else height[i]), -up, up

    def _position(self, kind: Kind, j: Ints) -> Measured:
        """φ or λ; or the plumb line's Φ = φ + ξ or Λ = λ + η / cos φ."""
        places = self.places
        latitude, (_, xi, eta) = places.latitude[j], places.geoid[j].T
        astronomic = kind in (Kind.ASTRONOMIC_LATITUDE, Kind.ASTRONOMIC_LONGITUDE)
        curvature = np.ones((len(j), 2)) / EARTH_RADIUS if places.flat else places.curvature[j]
        if kind.record.measures == "latitude":
            value, gradient = latitude + astronomic * xi, places.true[j, 1] * curvature[:, 1:]
        else:
            value = places.longitude[j] + astronomic * eta / np.cos(latitude)
            gradient = places.true[j, 0] * (curvature[:, 0] / np.cos(latitude))[:, None]
        far = along(places.axes[j], gradient)
        return value, -far, far
