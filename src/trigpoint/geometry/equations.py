"""The value of each kind of observation, and its derivatives, from coordinates.

Every kind is a function of a sight, or the difference of that function on two sights from one
station. A kind's record names its function in `MEASURES`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.job import Observations
from trigpoint.model.kinds import (
    ANGULAR,
    HAS_BACKSIGHT,
    NEEDS_HEIGHT,
    NEEDS_PLAN,
    SCALED,
    SPATIAL,
    WEIGHTED,
    Kind,
)

# From the east, north and up components of sights, to their values and the derivatives by each axis used.
Measure = Callable[[Floats, Floats, Floats], tuple[Floats, dict[int, Floats]]]
_TINY = 1e-30  # keeps a sight of no length from dividing by zero; its derivatives become zero


def _azimuth(east: Floats, north: Floats, _: Floats) -> tuple[Floats, dict[int, Floats]]:
    """atan2(e, n)"""
    square = east * east + north * north + _TINY
    return np.arctan2(east, north), {0: north / square, 1: -east / square}


def _distance(east: Floats, north: Floats, _: Floats) -> tuple[Floats, dict[int, Floats]]:
    """d = hypot(e, n)"""
    length = np.sqrt(east * east + north * north + _TINY)
    return length, {0: east / length, 1: north / length}


def _slope(east: Floats, north: Floats, up: Floats) -> tuple[Floats, dict[int, Floats]]:
    """hypot(d, u)"""
    length = np.sqrt(east * east + north * north + up * up + _TINY)
    return length, {0: east / length, 1: north / length, 2: up / length}


def _zenith(east: Floats, north: Floats, up: Floats) -> tuple[Floats, dict[int, Floats]]:
    """atan2(d, u)"""
    level = np.sqrt(east * east + north * north + _TINY)
    square = level * level + up * up
    outward = up / (square * level)
    return np.arctan2(level, up), {0: east * outward, 1: north * outward, 2: -level / square}


def _component(axis: int) -> Measure:
    return lambda *sight: (sight[axis], {axis: np.ones(len(sight[axis]))})


def _on_ground(measure: Measure, scale: Floats) -> Measure:
    def scaled(east: Floats, north: Floats, up: Floats) -> tuple[Floats, dict[int, Floats]]:
        value, slopes = measure(east / scale, north / scale, up)
        return value, {axis: slope / scale if axis < 2 else slope for axis, slope in slopes.items()}

    return scaled


MEASURES: dict[str, Measure] = {
    "azimuth": _azimuth,
    "zenith": _zenith,
    "distance": _distance,
    "slope": _slope,
}


def measure_of(kind: Kind) -> Measure:
    return MEASURES[kind.record.measures] if kind.record.axis is None else _component(kind.record.axis)


@dataclass(frozen=True)
class Term:
    """The derivatives of some observations by one coordinate of one of their points."""

    rows: Ints
    points: Ints
    axis: int
    derivative: Floats


def linearise(
    table: Observations, xyz: Floats, plan_scale: Floats | None = None
) -> tuple[Floats, list[Term]]:
    """Return each observation's value at these coordinates, and the derivatives.

    A direction comes back as an azimuth: subtract the orientation. Where a coordinate that is
    needed is NaN, so is the value. Instrument and target heights count in the spatial kinds only.
    With a `plan_scale` f per observation, lengths and zeniths are those of (east / f, north / f, up).
    """
    values = np.empty(len(table))
    terms: list[Term] = []
    columns = np.ascontiguousarray(xyz.T)
    for kind in np.flatnonzero(np.bincount(table.kind)).tolist():
        rows = np.flatnonzero(table.kind == kind)
        station, target = table.station[rows], table.target[rows]
        origin = np.zeros((3, 1)) if WEIGHTED[kind] else columns.take(station, axis=1)
        if SPATIAL[kind]:
            origin[2] += table.hi[rows] - table.ht[rows]
        measure = measure_of(Kind(kind))
        if plan_scale is not None and (SPATIAL[kind] or SCALED[kind]):
            measure = _on_ground(measure, plan_scale[rows])
        value, ahead = measure(*(columns.take(target, axis=1) - origin))
        terms += [Term(rows, target, axis, slope) for axis, slope in ahead.items()]
        if HAS_BACKSIGHT[kind]:
            back = table.back[rows]
            back_value, behind = measure(*(columns.take(back, axis=1) - origin))
            terms += [Term(rows, back, axis, -slope) for axis, slope in behind.items()]
            value, ahead = value - back_value, {axis: ahead[axis] - behind[axis] for axis in ahead}
        if not WEIGHTED[kind]:
            terms += [Term(rows, station, axis, -slope) for axis, slope in ahead.items()]
        values[rows] = value
    return values, terms


def misclosures(table: Observations, computed: Floats) -> Floats:
    """Return computed minus observed, angles the short way round."""
    difference = computed - table.value
    return np.where(ANGULAR[table.kind], angles.signed(difference), difference)


def sights(table: Observations, xyz: Floats, ends: Ints | None = None) -> Floats:
    """Return the vector from the instrument to each target (or to `ends`), with their heights."""
    vectors: Floats = xyz[table.target if ends is None else ends] - xyz[table.station]
    vectors[:, 2] += table.ht - table.hi
    return vectors


def orientations(table: Observations, values: Floats, setups: int) -> Floats:
    """Return each set-up's orientation from the values of `linearise`, unmoved by a few gross errors."""
    turns = values - table.value
    rows = (table.kind == Kind.DIRECTION) & ~np.isnan(turns)
    return angles.median_direction(table.setup[rows], turns[rows], setups)


def ends_of(table: Observations) -> Ints:
    """Return (rows, 3): the station, target and backsight, or -1. An observed coordinate has only a target."""
    return np.column_stack(
        [np.where(table.station == table.target, -1, table.station), table.target, table.back]
    )


def needed_coordinates(table: Observations, points: int) -> Bools:
    """Tell which coordinates of each point these observations depend on."""
    needed = np.zeros((2, points + 1), dtype=bool)  # the extra point takes the absent backsights
    for flags, kinds in zip(needed, (NEEDS_PLAN, NEEDS_HEIGHT), strict=True):
        rows = kinds[table.kind]
        for ends in (table.station, table.target, table.back):
            flags[ends[rows]] = True
    return np.ascontiguousarray(needed[[0, 0, 1], :-1].T)


def touching(table: Observations, coordinates: Bools) -> Bools:
    """Tell which observations depend on any of these coordinates, given per point and axis."""
    if not coordinates.any():
        return np.zeros(len(table), dtype=bool)
    plan, height = (np.append(flags, False) for flags in (coordinates[:, :2].any(axis=1), coordinates[:, 2]))
    found = np.zeros(len(table), dtype=bool)
    for flags, kinds in ((plan, NEEDS_PLAN), (height, NEEDS_HEIGHT)):
        found |= kinds[table.kind] & (flags[table.station] | flags[table.target] | flags[table.back])
    return found
