"""Telling readings apart by what was read, which stays the same wherever in its file a reading stands."""

from typing import NamedTuple

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints, rank_within
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import ANGULAR, HORIZONTAL_ANGLE
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units, parse_quantity

# A little over half of the last digit that `written` gives.
_SAME_ANGLE, _SAME_LENGTH = 0.6e-5 * angles.GON, 0.6e-5


class Read(NamedTuple):
    """A value that a job line quotes. A bare number may be an angle or a length; what it cannot be is NaN."""

    text: str
    radians: float
    metres: float
    sense: int  # of a horizontal angle

    @classmethod
    def parse(cls, text: str, units: Units) -> "Read":
        try:
            radians = angles.parse_angle(text, units.angles)
        except BadValue:
            radians = np.nan
        try:
            metres = parse_quantity(text if text[-1:].isalpha() else text + units.lengths, False)
        except BadValue:
            metres = np.nan
        if np.isnan(radians) and np.isnan(metres):
            raise BadValue(f"{text[:40]!r} is no reading", "write it like 123.4567gon, 12-34-56.7 or 45.678m")
        return cls(text, radians, metres, units.sense)

    @classmethod
    def of(cls, job: Job, row: int) -> "Read":
        kind, value = job.observations.kind[row], job.observations.as_read[row]
        value = angles.positive(value * job.units.sense) if HORIZONTAL_ANGLE[kind] else value
        return cls.parse(written(value, bool(ANGULAR[kind]), job.units), job.units)

    def matches(self, table: Observations, rows: Ints) -> Bools:
        kind, value = table.kind[rows], table.as_read[rows]
        turn = angles.signed(value - self.radians * np.where(HORIZONTAL_ANGLE[kind], self.sense, 1))
        return np.where(ANGULAR[kind], np.abs(turn) < _SAME_ANGLE, np.abs(value - self.metres) < _SAME_LENGTH)


def written(value: float, angular: bool, units: Units) -> str:
    """Write radians or metres with their unit, so that they mean the same under any `angles` or `lengths` line."""
    if angular and units.angles in ("dms", "dd.mmss"):
        return angles.format_angle(value, "dms", 1).rstrip("0").rstrip(".")
    unit = units.angles if angular else units.lengths
    size = {"gon": angles.GON, "deg": angles.DEGREE}.get(unit, units.metres)
    return f"{value / size:z.{6 if unit == 'deg' else 5}f}".rstrip("0").rstrip(".") + unit


def numbered(*columns: Ints | Floats) -> Ints:
    """Give the rows that agree in all these columns one number, counted from 0."""
    order = np.lexsort(columns)
    starts = np.any([np.diff(column[order], prepend=column[order[:1]]) != 0 for column in columns], axis=0)
    number = np.empty(len(order), np.intp)
    number[order] = np.cumsum(starts)
    return number


def records(table: Observations, rows: Ints) -> Ints:
    """Number these rows by their records: one line's readings of one sight, or the components of a baseline."""
    line = np.where(table.gnss[rows] >= 0, -1 - table.gnss[rows], table.line[rows])
    shared = numbered(line, *(getattr(table, each)[rows] for each in ("file", "setup", "station", "target")))
    # A file may have a whole set-up on one line.
    return numbered(shared, rank_within(numbered(shared, table.kind[rows])))
