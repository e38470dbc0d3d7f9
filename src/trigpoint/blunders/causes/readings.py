"""Mistakes that add to readings: a wrong one, a wrong baseline, a turned circle, a wrong prism."""

import math
from collections.abc import Iterator

import numpy as np

from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import Diagnosis, Mistake, Remedy, SizedMistake, Slip, Testimony
from trigpoint.blunders.fieldwork import FieldRows, Vicinity
from trigpoint.model import angles, remedies
from trigpoint.model.arrays import Floats, Ints, distinct
from trigpoint.model.kinds import (
    ANGULAR,
    BASELINE,
    COMPONENT,
    GEODETIC,
    GNSS,
    HORIZONTAL_ANGLE,
    RANGE,
    SIGNED,
    VECTOR,
    Kind,
)
from trigpoint.model.messages import Phrase, say
from trigpoint.model.units import Units

_REVERSIBLE = SIGNED & (BASELINE | ~GEODETIC)
# Metres by which the constants of common prisms and foils differ.
_PRISM_STEPS = np.array([0.0113, 0.0169, 0.0175, 0.0231, 0.025, 0.030, 0.034, 0.0344, 0.040])
_SEXAGESIMAL = angles.SECOND * np.array([1, 10, 60, 600, 3600, 36_000, 360_000])
_DECIMAL = 10.0 ** np.arange(-4, 7)


def digit_steps(units: Units, angular: bool, found: SizedMistake) -> Iterator[tuple[float, int]]:
    """Yield each digit's unit of which the size is a whole number, with that number: the coarsest first."""
    unit = {"gon": angles.GON, "deg": angles.DEGREE}.get(units.angles) if angular else units.metres
    size, sd = float(found.size[0]), float(found.sd[0])
    for step in (unit * _DECIMAL if unit else _SEXAGESIMAL)[::-1].tolist():
        count = round(size / step)
        if count and step >= limits.TELLING_DIGIT * sd and abs(size - count * step) < limits.MATCHES * sd:
            yield step, count


def _are_transposed(one: str, other: str) -> bool:
    pairs = zip(one.zfill(len(other)), other.zfill(len(one)), strict=True)
    differing = [
        (place, a, b) for place, (a, b) in enumerate(each for each in pairs if each[0].isdigit()) if a != b
    ]
    return len(differing) == 2 and differing[1] == (differing[0][0] + 1, *differing[0][:0:-1])


def _repeats(work: FieldRows, around: Vicinity) -> Iterator[Ints]:
    """Each mean of several readings, and each set of rows that read one quantity from one set-up."""
    table = work.table
    yield from (rows for rows in around.rows[:, None] if work.is_mean(rows))
    for point, sight in around.sights:
        kinds = table.kind[sight].tolist()
        for kind in {kind for kind in kinds if kinds.count(kind) > 1 and not COMPONENT[kind]}:
            rows = sight[table.kind[sight] == kind]
            if (table.target[rows] == point).all() and (table.back[rows] == table.back[rows[0]]).all():
                yield rows


class WrongReading(Mistake):
    misnamed = 0.05

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        single = around.rows[~GNSS[work.table.kind[around.rows]]]  # a baseline stands or falls whole
        return (cls.shared(rows) for rows in single[:, None] if not work.is_mean(rows))

    def slips(self, found: SizedMistake, work: FieldRows) -> Iterator[Slip]:
        row, units = int(self.rows[0]), work.job.units
        kind, value = int(work.table.kind[row]), float(work.table.value[row])
        if HORIZONTAL_ANGLE[kind]:
            yield Slip("half-turn", 0.05, (math.copysign(math.pi, found.size[0]),))
        if _REVERSIBLE[kind] and not COMPONENT[kind]:
            yield Slip("reversed", 0.15, (angles.signed(2 * value) if ANGULAR[kind] else 2 * value,))
        if work.is_typed(row) and not work.is_mean(self.rows):
            for step, count in digit_steps(units, bool(ANGULAR[kind]), found):
                texts = (units.reading(kind, each) for each in (value, value - count * step))
                if abs(count) < 10 or _are_transposed(*texts):
                    yield Slip("wrong-digit", 1 / 150, (count * step,))

    def statement(self, told: Testimony) -> Diagnosis:
        if statement := told.misnamed():
            return statement
        units, value = told.units, float(told.table.value[told.row])
        if not self.slip:
            larger = told.size * (units.sense if HORIZONTAL_ANGLE[told.kind] else 1) > 0
            text = say("{reading} is too small by {amount} ({sds:,.0f} sds).")
            text = say("{reading} is too large by {amount} ({sds:,.0f} sds).") if larger else text
            amount, sds = (
                units.amount(abs(told.size), bool(ANGULAR[told.kind])),
                abs(told.size) / told.found.sd[0],
            )
            return told.says(text.format(amount=amount, sds=float(sds), reading=told.label), code="")
        right, wrong = (units.reading(told.kind, each) for each in (value - told.size, value))
        text = _SLIPS[self.slip.code]
        if self.slip.code == "wrong-digit" and _are_transposed(right, wrong):
            text = say("{reading} has two digits transposed: {right} fits, not {wrong}.")
        text = text.format(reading=told.label, right=right, wrong=wrong)
        return told.says(text, self._correction(told), self.slip.code)

    def _correction(self, told: Testimony) -> Remedy | None:
        """A reading that was reduced to another kind cannot be corrected by the same amount."""
        read = told.read()
        if (told.as_read.observations.kind[read] != told.kind).any():
            return None
        if self.slip and self.slip.code == "reversed":
            return lambda: remedies.reverse(told.as_read, read)
        return lambda: remedies.add(told.as_read, read, -told.size)


_SLIPS = {
    "half-turn": say(
        "{reading} is out by a half turn, as from the other face or the reverse sight: {right} fits, not {wrong}."
    ),
    "reversed": say("{reading} was taken the other way round: {right} fits, not {wrong}."),
    "wrong-digit": say("{reading} has a wrong digit: {right} fits, not {wrong}."),
}


class RepeatedReading(WrongReading):
    """The same slip in every face and round."""

    frequency = 0.2

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        return (cls.shared(rows) for rows in _repeats(work, around) if not RANGE[work.table.kind[rows[0]]])


class WrongBaseline(Mistake):
    """Or a wrong vector."""

    frequency, misnamed = 0.9, 0.2

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for _, sight in around.sights:
            if (GNSS | VECTOR)[work.table.kind[sight[0]]] and len(sight) <= 3:
                yield cls(sight, -1, (), np.eye(len(sight)))

    def slips(self, found: SizedMistake, work: FieldRows) -> Iterator[Slip]:
        if _REVERSIBLE[work.table.kind[self.rows[0]]]:
            yield Slip("reversed", 0.15, tuple(2 * work.table.value[self.rows]))

    def statement(self, told: Testimony) -> Diagnosis:
        if statement := told.misnamed():
            return statement
        if self.slip:
            text = say("{reading} was taken the other way round.").format(reading=told.label)
            return told.says(text, lambda: remedies.reverse(told.as_read, told.read()), self.slip.code)
        axes = tuple(Kind(kind).record.axis or 0 for kind in told.table.kind[self.rows].tolist())
        offset = told.offset(axes, on_grid=not GNSS[told.kind])
        return told.says(say("{reading} is off by {offset}.").format(offset=offset, reading=told.label))


class TurnedCircle(Mistake):
    """Between two readings. Its `point` is the station."""

    code, frequency = "circle-disturbed", 0.3

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        checked = work.misfits.checked
        for setup in around.setups:
            directions = setup[work.table.kind[setup] == Kind.DIRECTION]
            own = checked[directions]
            # A moment must not divide readings that agree. Among unchecked ones, the first and last stand for all.
            between = (
                np.maximum.accumulate(work.last_line[directions])[:-1] <= work.table.line[directions[1:]]
            )
            for first in (1 + np.flatnonzero(between & (own[:-1] | own[1:]))).tolist():
                if own[:first].any() and own[first:].any():
                    # Either side may be called the turned one; take that whose loss costs less.
                    sides = directions[first:], directions[:first]
                    side = min(sides, key=lambda each: (not checked[each].all(), len(each)))
                    if len(side) > 1:
                        yield cls.shared(side, int(work.table.station[side[0]]))

    @property
    def family(self) -> tuple[object, ...]:
        return type(self), self.point

    def statement(self, told: Testimony) -> Diagnosis:
        table = told.table
        every = told.work.in_setup[int(table.setup[told.row])]
        every = every[table.kind[every] == Kind.DIRECTION]
        first = told.row if told.row > every[0] else int(every[len(self.rows)])
        text = say(
            "The circle at {station} turned by {amount} before the reading to {target} on line {line}."
        )
        text = text.format(
            station=told.station,
            amount=told.units.amount(abs(told.size), True),
            target=told.names[table.target[first]],
            line=str(table.line[first]),
        )

        def split() -> tuple[str, ...]:
            """Whole pointings go to the new set-up, since a direction's face is told by its zenith."""
            start, setup = told.read(np.array([first]))[0], told.as_read.observations.setup
            return remedies.split(told.as_read, start + np.flatnonzero(setup[start:] == setup[start]))

        return told.says(text, split, None, (told.station,), told.job.where(table, first))


def _as_prism(told: Testimony, long: Phrase, short: Phrase) -> Diagnosis:
    text = (long if told.size > 0 else short).format(
        amount=told.units.amount(abs(told.size)), point=told.name, reading=told.label
    )
    return told.says(text, lambda: remedies.prism(told.as_read, told.read(), -told.size))


def _suits_prisms(found: SizedMistake) -> bool:
    sd = float(found.sd[0])
    return bool(
        np.abs(_PRISM_STEPS - abs(found.size[0])).min() < limits.SAME_WITHIN * sd < 3 * limits.PRISM_SD
    )


class SightPrism(WrongReading):
    """Or any other error in every distance of one sight."""

    code, frequency = "wrong-prism", 0.5

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        return (cls.shared(rows) for rows in _repeats(work, around) if RANGE[work.table.kind[rows[0]]])

    def statement(self, told: Testimony) -> Diagnosis:
        if self.slip or not _suits_prisms(told.found):
            return super().statement(told)
        long = say("{reading} is {amount} too long in every reading, as with a wrong prism.")
        return _as_prism(
            told, long, say("{reading} is {amount} too short in every reading, as with a wrong prism.")
        )


class SetupPrism(Mistake):
    code, frequency = "wrong-prism", 0.1

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        table = work.table
        for setup in around.setups:
            ranges = setup[RANGE[table.kind[setup]]]
            if len(distinct(table.target[ranges])) > 1 and len(ranges) < work.ranges:
                yield cls.shared(ranges, int(table.station[ranges[0]]))

    def surcharge(self, size: Floats) -> float:
        return 0.0 if abs(size[0]) < limits.MOST_PRISM else math.inf

    def statement(self, told: Testimony) -> Diagnosis:
        long = say("All distances of the set-up on {point} are {amount} too long, as with a wrong prism.")
        short = say("All distances of the set-up on {point} are {amount} too short, as with a wrong prism.")
        return _as_prism(told, long, short)


class MarkPrism(SetupPrism):
    """One prism that stays on its mark, seen from every set-up."""

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        table = work.table
        for point in around.points:
            near = work.at_point(point)
            ranges = near[RANGE[table.kind[near]] & (table.target[near] == point)]
            if len(distinct(table.setup[ranges])) > 1 and len(ranges) < work.ranges:
                yield cls.shared(ranges, point)

    def statement(self, told: Testimony) -> Diagnosis:
        long = say("All distances to {point} are {amount} too long, as with a wrong prism.")
        return _as_prism(
            told, long, say("All distances to {point} are {amount} too short, as with a wrong prism.")
        )
