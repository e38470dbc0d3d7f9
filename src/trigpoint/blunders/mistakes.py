"""Each field mistake, stated once: the columns C by which it would change the measurements, and how common it is.

The true value of what was mistaken is the booked one plus the mistake's size; a wrong reading is too large by it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from trigpoint.adjustment.misfits import Misfits, ends_of
from trigpoint.adjustment.parameters import predict
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.geometry.equations import sights
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, distinct
from trigpoint.model.kinds import CLASSICAL, GNSS, RANGE, SPATIAL, WEIGHTED, Kind, Role

_LONGEST_POLE = 6.0  # metres
_LINEAR_HEIGHT = 0.15  # metres
_NARROW = 12  # checked measurements of one mistake, up to which it is always tried


class What(Enum):
    """A kind of mistake: the code of its finding, and how common it is beside a wrong reading."""

    READING = "", 1.0
    REPEATED_READING = "", 0.2  # the same slip in every face and round
    PRISM = "wrong-prism", 0.5
    SETUP_PRISM = "wrong-prism", 0.1
    MARK_PRISM = "wrong-prism", 0.1  # one prism that stays on its mark, seen from every set-up
    TARGET = "wrong-target", 0.3
    STATION = "wrong-station", 0.2
    REUSED_NAME = "two-positions", 0.3
    TARGET_HEIGHT = "wrong-height", 1.0
    INSTRUMENT_HEIGHT = "wrong-height", 0.9
    TRIPOD_HEIGHT = "wrong-height", 0.05  # one wrong target height, used from every set-up
    ANTENNA_HEIGHT = "antenna-height", 1.0
    BASELINE = "", 0.9
    TURNED_CIRCLE = "circle-disturbed", 0.3
    CONTROL = "control-moved", 0.5
    CONSTANT = "prism-constant", 0.5
    SCALE = "distance-scale", 0.5
    CURVATURE = "missing-curvature", 0.5

    code: str
    rarity: float

    def __new__(cls, code: str, frequency: float) -> "What":
        member = object.__new__(cls)
        member._value_, member.code, member.rarity = len(cls.__members__), code, -2 * math.log(frequency)
        return member


WHOLE_JOB = (What.CONSTANT, What.SCALE, What.CURVATURE)
DISPLACED = (What.TARGET, What.STATION, What.REUSED_NAME, What.CONTROL)  # a point is elsewhere, by the size


@dataclass(frozen=True, eq=False)
class Mistake:
    what: What
    measurements: Ints
    columns: Floats  # (measurements, 1 to 3), per metre or radian of its size
    point: int = -1  # that it concerns, if any
    axes: tuple[int, ...] = ()  # of its size, if that is a displacement
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of a size that can happen
    exact: bool = False  # its columns hold for a displacement of any length

    @cached_property
    def key(self) -> tuple[object, ...]:
        """What the versions of one mistake share, such as a fixed point moved in plan and in space."""
        if self.what in (What.CONTROL, What.REUSED_NAME, What.TURNED_CIRCLE):
            return self.what, self.point
        return self.what, self.point, int(self.measurements[0])


class Catalogue:
    """The mistakes that could have spoiled any of a network's measurements."""

    def __init__(self, misfits: Misfits) -> None:
        self.misfits, self.job = misfits, misfits.network.job
        self.table = table = misfits.measurements.table
        self.ends = ends_of(table)
        self._at_point = Groups(self.ends.ravel(), len(self.job.points))
        self._ranges = RANGE[table.kind].sum()
        self._in_setup = Groups(table.setup, len(self.job.setups))

    def at_point(self, point: int) -> Ints:
        return self._at_point[point] // 3

    def in_setup(self, setup: int) -> Ints:
        return self._in_setup[setup]

    def sight(self, measurement: int, end: int = 1) -> Ints:
        """The measurements of one set-up that go to this one's target (`end` 1) or backsight (2)."""
        table, point = self.table, self.ends[measurement, end]
        near = self.at_point(point)
        shared = (table.setup,) if table.setup[measurement] >= 0 else (table.file, table.line)
        for column in (table.gnss,) if GNSS[table.kind[measurement]] else shared:
            near = near[column[near] == column[measurement]]
        return near

    def by_point(self, point: int, measurements: Ints) -> Floats:
        """The derivatives of measurements by a point's east, north and height."""
        return np.asarray(
            np.einsum("me,mea->ma", self.ends[measurements] == point, self.misfits.derivatives[measurements])
        )

    def around(self, seeds: Ints, share: float) -> list[Mistake]:
        """Return the mistakes that touch these measurements. Of a wide one's, they must be this `share`."""
        table, found, done = self.table, list[Mistake](), set[tuple[int, int]]()
        for seed in seeds.tolist():
            found += self._of_reading(seed)
            for end in (1, 2) if table.back[seed] >= 0 else (1,):
                sight = self.sight(seed, end)
                if (key := (int(sight[0]), int(self.ends[seed, end]))) not in done:
                    done.add(key)
                    found += self._of_sight(sight, key[1])
        for setup in distinct(table.setup[seeds]).tolist():
            found += self._of_setup(self.in_setup(setup)) if setup >= 0 else ()
        for point in distinct(self.ends[seeds].ravel()).tolist():
            found += self._of_point(point) if point >= 0 else ()
        visible, seeded = self.misfits.visible, np.zeros(len(table), dtype=bool)
        seeded[seeds] = True
        return [
            each
            for each in found
            if 0
            < visible[each.measurements].sum()
            <= max(_NARROW, seeded[each.measurements].sum() / (share or 1e-9))
        ]

    def _of_reading(self, measurement: int) -> Iterator[Mistake]:
        kind, what = self.table.kind[measurement], What.READING
        if self.misfits.measurements.readings[measurement] > 1:
            what = What.PRISM if RANGE[kind] else What.REPEATED_READING
        if not GNSS[kind]:  # a baseline stands or falls whole
            yield Mistake(what, np.array([measurement]), np.ones((1, 1)))

    def _of_sight(self, sight: Ints, point: int) -> Iterator[Mistake]:
        table, kinds = self.table, self.table.kind[sight]
        if GNSS[kinds[0]]:
            yield Mistake(What.BASELINE, sight, self.by_point(point, sight), point, (0, 1, 2))
            yield self._height(What.ANTENNA_HEIGHT, point, sight, None)
            return
        if WEIGHTED[kinds[0]]:
            return
        if len(distinct(kinds)) > 1 and not self.is_all_of_control(point, sight):
            yield self.displaced(What.TARGET, point, sight)
        if len(distinct(kinds)) < len(sight):
            yield from (self.displaced(What.TARGET, point, each) for each in self._pointings(sight))
        for height in np.unique(table.ht[sight[kinds == Kind.ZENITH]]).tolist():
            yield self._height(
                What.TARGET_HEIGHT, point, sight[SPATIAL[kinds] & (table.ht[sight] == height)], height
            )

    def _pointings(self, sight: Ints) -> Iterator[Ints]:
        """Where a sight's pointings disagree in several kinds at once, the measurements of each set that agrees."""
        measurements = self.misfits.measurements
        rows = measurements.rows(sight)
        kinds, own = self.misfits.network.table.kind[rows], measurements.of_row[rows]
        pointing = np.cumsum(kinds == kinds[0])
        contested = np.bincount(self.table.kind[sight], minlength=len(Kind))[kinds] > 1
        for agreeing in dict.fromkeys(
            tuple(distinct(own[contested & (pointing == each)])) for each in distinct(pointing)
        ):
            if len(distinct(self.table.kind[list(agreeing)])) > 1:
                yield np.array(agreeing)

    def _of_setup(self, setup: Ints) -> Iterator[Mistake]:
        table, visible = self.table, self.misfits.visible
        kinds, station = table.kind[setup], int(table.station[setup[0]])
        if len(distinct(table.target[setup])) > 1:
            if not self.is_all_of_control(station, setup):
                yield self.displaced(What.STATION, station, setup)
            ranges = setup[RANGE[kinds]]
            if len(distinct(table.target[ranges])) > 1 and len(ranges) < self._ranges:
                yield Mistake(
                    What.SETUP_PRISM, ranges, np.ones((len(ranges), 1)), station, bounds=(-0.07, 0.07)
                )
        if (kinds == Kind.ZENITH).any():
            spatial = setup[SPATIAL[kinds]]
            yield self._height(What.INSTRUMENT_HEIGHT, station, spatial, float(table.hi[spatial[0]]))
        yield from self._turns(setup[kinds == Kind.DIRECTION], visible)

    def _turns(self, directions: Ints, visible: Bools) -> Iterator[Mistake]:
        """The circle turned between two readings. Among unchecked ones, the first and the last such moment."""
        if len(directions) < 3 or not visible[directions].any():
            return
        measurements = self.misfits.measurements
        order = directions.searchsorted(measurements.of_row[measurements.rows(directions)])
        # A moment must not divide readings that agree.
        whole = np.maximum.accumulate(order)[:-1] < np.minimum.accumulate(order[::-1])[::-1][1:]
        checked = visible[directions][order]
        for first in order[1:][whole & (checked[:-1] | checked[1:])].tolist():
            before, after = directions[:first], directions[first:]
            if visible[before].any() and visible[after].any():
                # Either side may be called the turned one; take that whose loss costs less.
                side = min(after, before, key=lambda each: ((~visible[each]).any(), len(each)))
                if len(side) > 1 or not visible[side].all():
                    yield Mistake(
                        What.TURNED_CIRCLE, side, np.ones((len(side), 1)), int(self.table.setup[side[0]])
                    )

    def _of_point(self, point: int) -> Iterator[Mistake]:
        table, near = self.table, self.at_point(point)
        held = self.job.points.role[point] == Role.FIXED
        observed = near[WEIGHTED[table.kind[near]] & ~GNSS[table.kind[near]]]
        for chosen, possible in ((near, held), (observed, np.ones(3, dtype=bool))):
            used = possible & (np.abs(self.by_point(point, chosen)) > 0).any(axis=0)
            for axes in dict.fromkeys(
                tuple(a for a in part if used[a]) for part in ((0, 1), (2,), (0, 1, 2))
            ):
                if axes and (chosen is near or len(axes) > 1):
                    yield self.displaced(What.CONTROL, point, chosen, axes)
        aimed = near[SPATIAL[table.kind[near]] & (table.target[near] == point)]
        for height in np.unique(table.ht[aimed]).tolist():
            same = aimed[table.ht[aimed] == height]
            if len(distinct(table.setup[same[table.kind[same] == Kind.ZENITH]])) > 1:
                yield self._height(What.TRIPOD_HEIGHT, point, same, height)
        ranges = near[RANGE[table.kind[near]] & (table.target[near] == point)]
        if len(distinct(table.setup[ranges])) > 1 and len(ranges) < self._ranges:
            yield Mistake(What.MARK_PRISM, ranges, np.ones((len(ranges), 1)), point, bounds=(-0.07, 0.07))
        from_base = near[GNSS[table.kind[near]] & (self.ends[near, 0] == point)]
        if len(from_base) > 3 and len(from_base) < len(near):
            yield self._height(What.ANTENNA_HEIGHT, point, from_base, None)

    def is_all_of_control(self, point: int, measurements: Ints) -> bool:
        """Then "another mark was used" and "the fixed point is elsewhere" are one statement."""
        held = (self.misfits.network.unknowns.column[point] < 0).all()
        return bool(held) and len(measurements) == len(self.at_point(point))

    def displaced(self, what: What, point: int, measurements: Ints, axes: tuple[int, ...] = ()) -> Mistake:
        columns = self.by_point(point, measurements)
        axes = axes or tuple(np.flatnonzero((np.abs(columns) > 0).any(axis=0)).tolist())
        touched = (np.abs(columns[:, axes]) > 0).any(axis=1)
        columns = self._by_height(point, measurements[touched]) if axes == (2,) else columns[touched][:, axes]
        return Mistake(what, measurements[touched], columns, point, axes)

    def _height(self, what: What, point: int, measurements: Ints, booked: float | None) -> Mistake:
        # A target may hang below its mark, but then the booked height says so.
        low = -_LONGEST_POLE if booked is None or booked < 0 else -booked - 0.05
        bounds = low, _LONGEST_POLE - (booked or 0)
        return Mistake(what, measurements, self._by_height(point, measurements), point, bounds=bounds)

    def _by_height(self, point: int, measurements: Ints) -> Floats:
        """The column for raising this end of some sights: a secant, where their zeniths ask for much.

        A height that is wrong by h also lengthens a level sight of length s, by h² / 2s.
        """
        misfits, column = self.misfits, self.by_point(point, measurements)[:, 2]
        zeniths = self.table.kind[measurements] == Kind.ZENITH
        excess = misfits.excess[misfits.measurements.lead[measurements]]
        size = float(np.median(excess[zeniths] / (column[zeniths] + 1e-30))) if zeniths.any() else 0.0
        if _LINEAR_HEIGHT < abs(size) < _LONGEST_POLE:
            job = replace(self.job, observations=self.table.take(measurements))
            xyz = misfits.parameters.xyz.copy()
            before = predict(job, misfits.parameters).value
            xyz[point, 2] += size
            column = (predict(job, replace(misfits.parameters, xyz=xyz)).value - before) / size
        return column[:, None]


def whole_job_mistakes(misfits: Misfits) -> Iterator[Mistake]:
    """A constant or a scale in all distances, and curvature missing from all zeniths: d / 2R, times 1 - k."""
    job, table = misfits.network.job, misfits.measurements.table
    ranges, zeniths = np.flatnonzero(RANGE[table.kind]), np.flatnonzero(table.kind == Kind.ZENITH)
    if len(ranges) > 2:
        yield Mistake(What.CONSTANT, ranges, np.ones((len(ranges), 1)), bounds=(-0.2, 0.2))
    held = np.isin(job.points.role[:, 0], (Role.FIXED, Role.WEIGHTED)).sum() > 1
    if len(ranges) > 2 and (held or not CLASSICAL[table.kind].all()):  # else the distances are the scale
        yield Mistake(What.SCALE, ranges, table.value[ranges, None], bounds=(-0.01, 0.01))
    if len(zeniths) > 1 and not (job.settings.round_earth or job.georeferenced):
        length = np.hypot(*sights(table.take(zeniths), misfits.parameters.xyz)[:, :2].T)
        yield Mistake(What.CURVATURE, zeniths, length[:, None] / (2 * EARTH_RADIUS), bounds=(0.5, 1.4))
