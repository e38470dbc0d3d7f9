"""Sizes that give a mistake away: a half turn, a reversed sign, a digit, a usual height, another point's name.

A mistake of just such a size is far likelier than one of any size, if chance is unlikely to have given it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trigpoint.adjustment.parameters import predict
from trigpoint.blunders.mistakes import DISPLACED, Catalogue, Mistake, What
from trigpoint.geometry.equations import misclosures
from trigpoint.geometry.loci import as_complex
from trigpoint.model import angles
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.kinds import (
    ANGULAR,
    BASELINE,
    GEODETIC,
    HORIZONTAL_ANGLE,
    RANGE,
    SIGNED,
    SPATIAL,
    WEIGHTED,
    Kind,
)
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units

_REVERSIBLE = SIGNED & (BASELINE | ~GEODETIC)
_HEIGHTS = (What.TARGET_HEIGHT, What.INSTRUMENT_HEIGHT, What.TRIPOD_HEIGHT)
TYPED_FORMATS = ("trig", "table", "xlsx", "gama", "starnet")  # an instrument mistypes no digit
_NAMES_TRIED = 40
# In sds. Changes to a finer digit lie so close together that one of them would always fit.
TELLING_DIGIT = 25


@dataclass(frozen=True)
class Slip:
    code: str  # of its finding
    errors: Floats  # in each of the mistake's measurements
    share: float  # of the mistakes of this kind that have just this size
    slack: Floats | None = None  # the sd of each of `errors`, where that rests on a point's coordinates
    point: int = -1  # the one that was meant


def wrong_digit(mistake: Mistake, size: float) -> Slip:
    return Slip("", mistake.columns[:, 0] * size, 1 / 150)


class Slips:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.misfits, self.table = catalogue, catalogue.misfits, catalogue.table
        self.job = catalogue.job
        self.of = cache(lambda mistake: list(self._of(mistake)))
        spatial = SPATIAL[self.table.kind]
        heights, counts = np.unique(self.table.ht[spatial], return_counts=True)
        self._heights = np.union1d(heights[np.argsort(-counts)[:8]], 0.0)

    def rounded(self, mistake: Mistake, size: float, sd: float) -> float | None:
        """Return the nearest whole number of a typed figure's unit, if that is coarse enough to tell."""
        first, units = mistake.measurements[0], self.job.units
        typed = self.job.sources[self.table.file[first]].format in TYPED_FORMATS
        if mistake.what in _HEIGHTS or (mistake.what is What.READING and typed):
            angular = mistake.what is What.READING and ANGULAR[self.table.kind[first]]
            unit = (angles.GON if units.angles == "gon" else angles.DEGREE) if angular else units.metres
            unit *= 10.0 ** math.floor(math.log10(abs(size) / unit + 1e-30) + 0.02)
            if unit >= TELLING_DIGIT * sd:
                return round(size / unit) * unit
        return None

    def _of(self, mistake: Mistake) -> Iterator[Slip]:
        what, chosen = mistake.what, mistake.measurements
        kinds, values = self.table.kind[chosen], self.table.value[chosen]
        single = what in (What.READING, What.REPEATED_READING, What.PRISM)
        if single and HORIZONTAL_ANGLE[kinds[0]]:
            yield from (Slip("half-turn", np.array([turn]), 0.05) for turn in (math.pi, -math.pi))
        whole = len(self.catalogue.sight(int(chosen[0]))) == len(chosen)
        if (single or what in (*DISPLACED, What.BASELINE)) and whole and _REVERSIBLE[kinds].all():
            yield Slip("reversed", np.where(ANGULAR[kinds], angles.signed(2 * values), 2 * values), 0.15)
        if what in _HEIGHTS:
            booked = (self.table.hi if what is What.INSTRUMENT_HEIGHT else self.table.ht)[chosen[0]]
            others = self._heights[self._heights != booked]
            yield from (
                Slip("", mistake.columns[:, 0] * (each - booked), 0.4 / len(others)) for each in others
            )
        if what is What.CONTROL and mistake.exact:
            yield self._axes_swapped(mistake)
        if what in (*DISPLACED, What.BASELINE) and not WEIGHTED[kinds].any():
            yield from self._names(mistake, mistake.point, 0.5 if len(mistake.axes) > 1 else 0.02)
        elif single and whole and not WEIGHTED[kinds[0]]:
            yield from self._names(mistake, int(self.table.target[chosen[0]]), 0.05)

    def _axes_swapped(self, mistake: Mistake) -> Slip:
        misfits, table = self.misfits, self.table.take(mistake.measurements)
        xyz = misfits.parameters.xyz.copy()
        xyz[mistake.point, :2] = xyz[mistake.point, 1::-1]
        there = predict(replace(self.job, observations=table), replace(misfits.parameters, xyz=xyz))
        excess = misfits.excess[misfits.measurements.lead[mistake.measurements]]
        return Slip("", excess + misclosures(table, there.value), 0.05)

    def _names(self, mistake: Mistake, named: int, share: float) -> Iterator[Slip]:
        """The errors that the measurements would have, had they been made to or from each point nearby."""
        misfits, chosen = self.misfits, mistake.measurements
        table = self.table.take(chosen)
        others = self._nearby(mistake, named)
        if not len(others):
            return
        meant = np.repeat(others, len(chosen)).astype(np.int32)
        tried = table.take(np.tile(np.arange(len(chosen)), len(others)))
        ends = {
            end: np.where(getattr(tried, end) == named, meant, getattr(tried, end))
            for end in ("station", "target", "back")
        }
        tried = replace(tried, **ends)
        left = -misclosures(tried, predict(replace(self.job, observations=tried), misfits.parameters).value)
        left = left.reshape(len(others), len(chosen))
        for setup in np.unique(
            table.setup[(table.station == named) & (table.kind == Kind.DIRECTION)]
        ).tolist():
            own = (table.setup == setup) & (
                table.kind == Kind.DIRECTION
            )  # another station has another orientation
            left[:, own] = angles.signed(left[:, own] - left[:, own][:, :1])
        errors = misfits.excess[misfits.measurements.lead[chosen]] - left
        columns = misfits.network.unknowns.column[others]
        variance = np.zeros(columns.shape)
        variance[columns >= 0] = misfits.inverse.at(columns[columns >= 0], columns[columns >= 0])
        reach = np.linalg.norm(self.catalogue.by_point(named, chosen), axis=1)
        code = "wrong-station" if (table.station == named).all() else "wrong-target"
        for other, own_errors, sd in zip(others.tolist(), errors, np.sqrt(variance.max(axis=1)), strict=True):
            if np.isfinite(own_errors).all():
                yield Slip(code, own_errors, share / len(others), sd * reach, other)

    def _nearby(self, mistake: Mistake, named: int) -> Ints:
        """The points around the far end of a sight, and around where its readings land."""
        misfits, chosen = self.misfits, mistake.measurements
        ends, xyz = self.catalogue.ends[chosen], misfits.parameters.xyz
        points = np.setdiff1d(np.flatnonzero(~np.isnan(xyz).all(axis=1)), ends)
        if len(points) <= _NAMES_TRIED:
            return points
        plan, kinds = np.nan_to_num(as_complex(xyz)), self.table.kind[chosen]
        row = int(np.argmax(ends[:, 1] == named))
        far, same = ends[row, 0 if ends[row, 1] == named else 1], (ends == ends[row]).all(axis=1)
        excess = misfits.excess[misfits.measurements.lead[chosen]]
        longer, turned = (next(iter(excess[same & each[kinds]]), 0.0) for each in (RANGE, HORIZONTAL_ANGLE))
        line = plan[named] - plan[far]
        landed = plan[far] + (abs(line) + longer) * np.exp(1j * (np.angle(line) + turned))
        near = (
            np.argpartition(np.abs(plan[points] - centre), most)[:most]
            for centre, most in ((plan[far], 32), (landed, 8))
        )
        return np.unique(points[np.concatenate(list(near))])


def mistyped(units: Units, kind: int, value: float, right: float, sd: float) -> tuple[str, float] | None:
    """Return how a reading was mistyped and what it should be, if one digit or one transposition gives `right`."""
    options = []
    for how, text, step in _misreadings(units.reading(kind, value)):
        try:
            candidate, grain = (units.parse_reading(kind, each) for each in (text, step))
        except BadValue:
            continue  # such as 70 minutes
        miss = abs(angles.signed(candidate - right) if ANGULAR[kind] else candidate - right)
        possible = abs(candidate) < (angles.TURN if ANGULAR[kind] else math.inf)
        if abs(grain) >= TELLING_DIGIT * sd and miss < 3.5 * sd and possible:
            options.append((miss, how, candidate))
    return min(options)[1:] if options else None


def _misreadings(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield each slip, the text without it, and one unit of the digit concerned, written the same way."""
    sign, text = ("-", text[1:]) if text.startswith("-") else ("", text)
    text = "0" + text  # a leading digit may have been lost
    places = [place for place, character in enumerate(text) if character.isdigit()]
    zeros = "".join("0" if character.isdigit() else character for character in text)
    for number, place in enumerate(places):
        unit = f"{zeros[:place]}1{zeros[place + 1 :]}"
        for digit in "0123456789".replace(text[place], ""):
            yield "has a wrong digit", f"{sign}{text[:place]}{digit}{text[place + 1 :]}", unit
        if number + 1 < len(places) and text[place] != text[after := places[number + 1]]:
            swapped = f"{text[:place]}{text[after]}{text[place + 1 : after]}{text[place]}{text[after + 1 :]}"
            yield "has two digits transposed", sign + swapped, unit
