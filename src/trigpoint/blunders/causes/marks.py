"""Mistakes that put a point elsewhere: another mark, another name, control that has moved."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import Diagnosis, Mistake, Remedy, SizedMistake, Slip, Testimony
from trigpoint.blunders.fieldwork import FieldRows, Vicinity
from trigpoint.model import remedies
from trigpoint.model.arrays import Floats, Ints, distinct, rank_within
from trigpoint.model.further_names import further_names
from trigpoint.model.kinds import COMPONENT, GNSS, LINEAR, RANGE, SPATIAL, WEIGHTED, Kind, Role
from trigpoint.model.messages import listed, say


def _under_a_new_name(told: Testimony) -> Remedy:
    name = further_names(told.as_read.points.index)(told.name)
    return lambda: told.renamed(name, told.mistake.point)


class WrongTarget(Mistake):
    code, frequency, misnamed = "wrong-target", 0.3, 0.5

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for point, sight in around.sights:
            kinds = work.table.kind[sight]
            several = len(set(kinds.tolist()))
            if COMPONENT[kinds[0]] or WEIGHTED[kinds[0]]:
                continue
            if (several > 1 or len(work.points_of(sight)) > 3) and not work.is_all_of_control(point, sight):
                yield cls.displaced(work, point, sight)
            if 1 < several < len(sight):
                # Where a sight's pointings disagree in several kinds at once, each may be the one.
                turn, contested = rank_within(kinds), np.bincount(kinds)[kinds] > 1
                pointings = (sight[contested & (turn == each)] for each in range(turn.max() + 1))
                yield from (cls.displaced(work, point, rows) for rows in pointings if len(rows) > 1)

    def surcharge(self, size: Floats) -> float:
        return limits.SAME_MARK_PRICE * (math.hypot(*size) < limits.SAME_MARK)

    def statement(self, told: Testimony) -> Diagnosis:
        text = say("The sight from {station} ends {distance} from {point}, as on another mark.")
        code = self.code
        if math.hypot(*told.found.size) < limits.SAME_MARK:
            text, code = say("The sight from {station} misses {point} by {distance}."), ""
        elif (
            RANGE[told.table.kind[told.work.sight(told.row)]].any() > RANGE[told.table.kind[self.rows]].any()
        ):
            text = say("The angles from {station} miss {point} by {distance}, though the distance fits.")
        text = text.format(station=told.station, point=told.name, distance=told.distance)
        return told.misnamed() or told.says(text, None, code, (told.station, told.name))


class WrongStation(WrongTarget):
    code, frequency = "wrong-station", 0.2

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for setup in around.setups:
            station = int(work.table.station[setup[0]])
            if len(work.points_of(setup)) > 2 and not work.is_all_of_control(station, setup):
                yield cls.displaced(work, station, setup)

    def statement(self, told: Testimony) -> Diagnosis:
        text = say("The set-up at {point} stood {distance} from it, as on another mark.")
        code = self.code
        if math.hypot(*told.found.size) < limits.SAME_MARK:
            text, code = say("The instrument stood {distance} off {point}."), ""
        text = text.format(point=told.name, distance=told.distance)
        return told.misnamed() or told.says(
            text, _under_a_new_name(told), code, (told.name,), told.setup_source
        )


class SwappedNames(Mistake):
    code, frequency = "wrong-target", 0.3

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        table = work.table
        for setup in around.setups:
            doubted = np.intersect1d(setup, around.rows)
            targets = np.setdiff1d(work.points_of(doubted), table.station[setup[0]]).tolist()
            if len(targets) <= limits.MOST_SWAPPED:
                yield from (cls.of(work, setup, *pair) for pair in combinations(targets, 2))

    @classmethod
    def of(cls, work: FieldRows, setup: Ints, one: int, other: int) -> "SwappedNames":
        one, other = sorted((one, other))
        ends = work.ends[setup, 1:]
        share = 1 / (len(work.points_of(setup)) - 1)
        slip = Slip("", share, (), ((one, other), (other, one)))
        return cls(setup[((ends == one) | (ends == other)).any(axis=1)], slip=slip)

    def statement(self, told: Testimony) -> Diagnosis:
        one, other = told.job.names([booked for booked, _ in self.slip.names] if self.slip else [])
        text = say("The names {one} and {other} are swapped in the set-up at {station}.")
        text = text.format(one=one, other=other, station=told.station)
        return told.says(
            text, lambda: remedies.swap(told.as_read, told.read(), one, other), None, (one, other)
        )


class ReusedName(Mistake):
    code, frequency, misnamed, rejectable = "two-positions", 0.3, 0.5, False

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        table = work.table
        for point in around.points:
            near = work.at_point(point)
            near = near[~LINEAR[table.kind[near]]]
            setups = distinct(table.setup[np.intersect1d(near, around.rows)])
            second = near[np.isin(table.setup[near], setups)]
            # Two rays meet anywhere, so the second mark needs a check of its own.
            kinds = table.kind[second]
            confirmed = len(distinct(table.setup[second] * len(Kind) + kinds)) > 2 + SPATIAL[kinds].any()
            if len(setups) > 1 and confirmed and len(second) < len(near):
                yield cls.displaced(work, point, second)

    @property
    def family(self) -> tuple[object, ...]:
        return type(self), self.point

    def statement(self, told: Testimony) -> Diagnosis:
        stations = listed(list(dict.fromkeys(told.job.names(told.table.station[self.rows]))), 4)
        text = say(
            "The name {point} stands for two points {distance} apart, one of them observed from {stations}."
        )
        text = text.format(point=told.name, distance=told.distance, stations=stations)
        return told.misnamed() or told.says(text, _under_a_new_name(told), None, (told.name,))


class MovedControl(Mistake):
    """A fixed point, or the observed coordinates of a weighted one."""

    code, frequency, misnamed, control = "control-moved", 0.5, 0.5, True

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for point in around.points:
            near, held = work.at_point(point), work.job.points.role[point] == Role.FIXED
            observed = near[(WEIGHTED & ~GNSS)[work.table.kind[near]]]
            for rows, possible in ((near, held), (observed, np.full(3, len(observed) > 0))):
                if not possible.any():
                    continue
                used = possible & (work.by_point(point, rows) != 0).any(axis=0)
                for axes in dict.fromkeys(
                    tuple(a for a in part if used[a]) for part in ((0, 1), (2,), (0, 1, 2))
                ):
                    if axes and (rows is near or len(axes) > 1):
                        yield cls.displaced(work, point, rows, axes)

    @property
    def family(self) -> tuple[object, ...]:
        return type(self), self.point

    def slips(self, found: SizedMistake, work: FieldRows) -> Iterator[Slip]:
        if self.axes == (0, 1) and self.is_fixed(work):
            east, north = work.xyz[self.point, :2].tolist()
            yield Slip("", 0.05, (north - east, east - north))

    def is_fixed(self, work: FieldRows) -> bool:
        return bool(work.job.points.role[self.point, self.axes[0]] == Role.FIXED)

    def is_placed(self, work: FieldRows) -> bool:
        """Whether it is a fixed point that several sights place, so that it can be let go."""
        table, rows = work.table, self.rows
        lines = set(zip(table.setup[rows], table.gnss[rows], table.target[rows], strict=True))
        return self.is_fixed(work) and len(lines) > 1 and not (self.slip and self.slip.names)

    def statement(self, told: Testimony) -> Diagnosis:
        if statement := told.misnamed():
            return statement
        fixed, setups = self.is_fixed(told.work), distinct(told.table.setup[self.rows])
        place = np.full(3, np.nan)
        place[list(self.axes)] = told.work.xyz[self.point, self.axes] + told.found.size
        if self.slip:
            text = say("East and north are swapped in fixed point {point}.")
        elif not fixed:
            text = say("The weighted point {point} has moved or is mistyped: it is {distance} off.")
        elif told.found.unseen.size:
            text = say("The fixed point {point} has moved or is mistyped: it is {distance} off.")
        else:
            text = say(
                "The fixed point {point} has moved or is mistyped: it fits at {place}, "
                "which is {offset} from that given."
            )
        text = text.format(
            point=told.name,
            distance=told.distance,
            place=told.units.position(*place),
            offset=told.offset(self.axes),
        )
        once = fixed and len(setups) == 1 and setups[0] >= 0
        part = {(2,): "height", (0, 1): "plan"}.get(self.axes, "")
        return told.says(
            text,
            (lambda: remedies.role(told.as_read, self.point, "new", part))
            if self.is_placed(told.work)
            else None,
            points=(told.name,),
            source=told.job.where(told.job.points, self.point),
            advice=say("Or another mark was used: one set-up alone cannot tell.")
            if once and not self.slip
            else None,
        )
