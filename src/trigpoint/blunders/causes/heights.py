"""Wrong heights of targets, instruments and antennas. The true height is the booked one plus the size."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import Diagnosis, Mistake, SizedMistake, Slip, Testimony
from trigpoint.blunders.causes.readings import digit_steps
from trigpoint.blunders.fieldwork import FieldRows, Vicinity
from trigpoint.model import remedies
from trigpoint.model.arrays import Floats, Ints, distinct
from trigpoint.model.kinds import GNSS, RANGE, SPATIAL, WEIGHTED, Kind
from trigpoint.model.messages import Phrase, say

_UP = (2,)
_USUAL_HEIGHTS = 8  # the commonest of those nearby


@dataclass(frozen=True, eq=False)
class TargetHeight(Mistake):
    code = "wrong-height"
    which: ClassVar[str] = "ht"
    text: ClassVar[Phrase] = say("The target height on {point} from {station} fits as {right}, not {wrong}.")

    booked: float = 0.0

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for point, sight in around.sights:
            yield from cls._by_height(work, point, sight, 1)

    @classmethod
    def _by_height(cls, work: FieldRows, point: int, rows: Ints, least: int) -> Iterator[Mistake]:
        """One for each booked height among these rows that has zeniths from at least so many set-ups."""
        table = work.table
        rows = rows[SPATIAL[table.kind[rows]]]
        heights = getattr(table, cls.which)[rows]
        for height in sorted(set(heights.tolist())):
            same = rows[heights == height]
            if len(set(table.setup[same[table.kind[same] == Kind.ZENITH]].tolist())) >= least:
                yield cls(same, point, _UP, booked=height)

    def surcharge(self, size: Floats) -> float:
        # A target may hang below its mark, but then the booked height says so.
        least = -limits.LONGEST_POLE if self.booked < 0 else -limits.SAME_MARK
        return 0.0 if least < self.booked + size[0] < limits.LONGEST_POLE else math.inf

    def slips(self, found: SizedMistake, work: FieldRows) -> Iterator[Slip]:
        near = work.at_points(work.points_of(self.rows))
        heights, counts = np.unique(work.table.ht[near[SPATIAL[work.table.kind[near]]]], return_counts=True)
        usual = {0.0, *heights[np.argsort(-counts, kind="stable")[:_USUAL_HEIGHTS]].tolist()} - {self.booked}
        yield from (Slip("", 0.4 / len(usual), (each - self.booked,)) for each in sorted(usual))
        steps = digit_steps(work.job.units, False, found)
        yield from (Slip("", 1 / 150, (count * step,)) for step, count in steps if abs(count) < 10)

    def spoiled(self, found: SizedMistake, work: FieldRows) -> Ints:
        """A level sight's distance may be sound: a height that is wrong by h lengthens it by h² / 2s."""
        misfits, rows = work.misfits, self.rows
        longer = RANGE[work.table.kind[rows]] * found.size[0] ** 2 / (2 * misfits.length[rows])
        size = np.abs(found.errors(work) + longer) * np.sqrt(misfits.weight[rows])
        return np.asarray(rows[(size > 1) | (size == size.max())])

    def statement(self, told: Testimony) -> Diagnosis:
        right = self.booked + told.size
        text = self.text.format(
            point=told.name,
            station=told.station,
            right=told.units.with_unit(right, 3),
            wrong=told.units.length(self.booked, 3),
        )
        return told.says(
            text,
            lambda: remedies.height(told.as_read, told.read(), self.which, right),
            points=None if len(told.work.points_of(self.rows)) == 2 else (told.name,),
            source=told.setup_source if self.which == "hi" else None,
        )


class InstrumentHeight(TargetHeight):
    frequency, which = 0.9, "hi"
    text = say("The instrument height on {point} fits as {right}, not {wrong}.")

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for setup in around.setups:
            yield from cls._by_height(work, int(work.table.station[setup[0]]), setup, 1)


class TripodHeight(TargetHeight):
    """One wrong target height, used from every set-up."""

    frequency = 0.05
    text = say("The target height on {point}, from every set-up, fits as {right}, not {wrong}.")

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        for point in around.points:
            near = work.at_point(point)
            yield from cls._by_height(work, point, near[work.table.target[near] == point], 2)


class AntennaHeight(Mistake):
    """Of a rover on one baseline, or of a base on all of its own."""

    code = "antenna-height"

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator[Mistake]:
        gnss = GNSS[work.table.kind]
        yield from (cls(sight, point, _UP) for point, sight in around.sights if gnss[sight[0]])
        for point in around.points:
            near = work.at_point(point)
            from_base = near[gnss[near] & (work.ends[near, 0] == point)]
            if 3 < len(from_base) < len(near):
                yield cls(from_base, point, _UP)

    def surcharge(self, size: Floats) -> float:
        return 0.0 if abs(size[0]) < limits.LONGEST_POLE else math.inf

    def statement(self, told: Testimony) -> Diagnosis:
        base = len(distinct(told.table.gnss[self.rows])) > 1
        text = say("{reading} fits with a change of {amount} in the antenna height on {point}.")
        if base:
            text = say(
                "A change of {amount} in the antenna height on {point} would make the baselines from it fit."
            )
        text = text.format(
            amount=told.units.amount(told.size, sign=True), point=told.name, reading=told.label
        )
        other = say("So would the opposite change on {station}.").format(station=told.station)
        which = "hi" if base else "ht"
        booked = np.unique(getattr(told.as_read.observations, which)[told.read()])

        def corrected() -> tuple[str, ...]:
            return remedies.height(told.as_read, told.read(), which, float(booked[0]) + told.size)

        advice = None if base or WEIGHTED[told.kind] else other
        return told.says(text, corrected if len(booked) == 1 else None, advice=advice)
