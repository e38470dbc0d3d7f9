"""STAR*NET's traverses: TB, T and TE lines, with angles or, under .MAPMODE, with bearings."""

import math
import re
from typing import NamedTuple

from trigpoint.formats.starnet.lines import DataLine, FieldReader, LineReading, Measured
from trigpoint.formats.starnet.options import misread
from trigpoint.formats.starnet.sights import SightLine, SightReader
from trigpoint.model.kinds import Kind
from trigpoint.model.numbers import BadValue

_BEARING = re.compile(r"[NS]\d[\d.:°'\"-]*[EW]|-?\d+-\d+-\d+(\.\d*)?|\d+°.*|\d+\.\d{4,}|B=.+", re.IGNORECASE)
# By .MAPMODE: how many fields a TB and a TE line may have, and their layout.
_BEGINNINGS = {"OFF": ((1,), "Backsight"), "ON": ((0,), ""), "ANGLECALC": ((0, 2), "[Bearing Backsight]")}
_ENDS = {
    "OFF": ((1, 3, 4), "Station [Angle To [StdError]]"),
    "ON": ((1,), "Station"),
    "ANGLECALC": ((1, 3, 4), "Station [Bearing To [StdError]]"),
}


class _TraverseLeg(NamedTuple):
    """A T line, which waits for the next one to name its foresight."""

    station: str
    sight: SightLine


def _with_angle(sight: SightLine, kind: Kind, offset: float, sense: int = 1) -> SightLine:
    """Replace the horizontal reading r by one of this kind and the value offset + sense * r."""
    readings = [
        each._replace(kind=kind, value=offset + sense * each.value) if each.kind is Kind.ANGLE else each
        for each in sight.measured.readings
    ]
    return sight._replace(measured=sight.measured._replace(readings=readings))


class TraverseReader:
    def __init__(self, sights: SightReader, fields: FieldReader) -> None:
        self.sights, self.fields, self.assembly = sights, fields, sights.assembly
        self.begun = 0  # the line of the open traverse's TB
        self._mode = "OFF"
        self._backsight: str | float = ""  # a station, or a fixed bearing
        self._back_bearing = math.nan  # under ANGLECALC
        self._leg: _TraverseLeg | None = None
        # Of a loop whose last leg is its backsight: the first leg, and its foresight.
        self._first: tuple[_TraverseLeg, str] | None = None

    def begin(self, line: DataLine) -> None:
        unfinished, words = self.begun, line.words
        self.begun, self._leg, self._first = line.number, None, None
        self._mode, self._backsight, self._back_bearing = self.fields.options.map_mode, "?", math.nan
        counts, layout = _BEGINNINGS[self._mode]
        if len(words) not in counts:
            raise misread("TB", layout, "mend it, or check .MAPMODE")
        if len(words) == 2:
            self._back_bearing, self._backsight = self.fields.angle(words[0].removeprefix("B=")), words[1]
        else:
            self._backsight = self._sighted(words[0]) if words else ""
        if unfinished:
            raise BadValue(f"the traverse begun on line {unfinished} has not ended", "add its TE line")

    def leg(self, station: str, sight: SightLine) -> None:
        if self._mode == "ANGLECALC" and not sight.measured.find(Kind.ANGLE):
            raise BadValue("under ANGLECALC every T line needs its bearing", "add it")
        self._advance(station)
        self._leg = _TraverseLeg(station, sight)

    def end(self, line: DataLine) -> None:
        words, last = line.words, self._leg
        try:
            counts, layout = _ENDS[self._mode]
            if len(words) not in counts:
                raise misread("TE", layout)
            self._advance(words[0])
        finally:
            self.begun = 0
        self.assembly.describe(words[0], line.descriptor)
        if last is None:
            if not self.assembly.faults:
                raise BadValue("this traverse has no T line", "add one, or remove the traverse")
            return
        if self._first:
            self._close_loop(words[0], last.station, *self._first)
        if len(words) > 1:
            closing = Measured([self.fields.reading(Kind.ANGLE, words[1], *words[3:])])
            sight, target = SightLine(closing, self.fields.options, line.number), self._sighted(words[2])
            if self._mode == "ANGLECALC":
                self._between_bearings(words[0], last.station, words[2], sight)
            elif isinstance(target, str):
                self.sights.observe(words[0], last.station, target, sight)
            else:
                self._from_bearing(words[0], last.station, target, -1, sight)

    def _sighted(self, word: str) -> str | float:
        if _BEARING.fullmatch(word) and word not in self.assembly.index:
            return self.fields.angle(word.rpartition("=")[2])
        return word

    def _advance(self, foresight: str) -> None:
        if not self.begun:
            raise BadValue("this line is in no traverse", "put `TB Backsight` before it")
        leg, self._leg = self._leg, None
        if leg is None:
            return
        backsight, self._backsight, sight = self._backsight, leg.station, leg.sight
        if self._mode == "ON":
            self.sights.observe(leg.station, None, foresight, _with_angle(sight, Kind.AZIMUTH, 0.0))
        elif not isinstance(backsight, str):
            self._from_bearing(leg.station, foresight, backsight, 1, sight)
        elif self._mode == "OFF":
            self.sights.observe(leg.station, backsight, foresight, sight)
        else:
            if backsight:
                self._between_bearings(leg.station, backsight, foresight, sight)
            else:
                self._first = leg, foresight
            self._back_bearing = sight.measured.readings[0].value + math.pi

    def _close_loop(self, end: str, backsight: str, first: _TraverseLeg, foresight: str) -> None:
        if end != first.station:
            raise BadValue(
                f"this traverse does not close on {first.station}, so its TB line needs a backsight",
                "write `TB Bearing Backsight`",
            )
        self._between_bearings(end, backsight, foresight, first.sight)

    def _between_bearings(self, station: str, backsight: str, foresight: str, sight: SightLine) -> None:
        turned = _with_angle(sight, Kind.ANGLE, -self._back_bearing)
        self.sights.observe(station, backsight, foresight, turned)

    def _from_bearing(self, station: str, target: str, bearing: float, sense: int, sight: SightLine) -> None:
        """An angle turned from a fixed bearing is an azimuth with that angle's precision."""
        rows = self.sights.observe(station, None, target, _with_angle(sight, Kind.AZIMUTH, bearing, sense))
        angle = sight.measured.find(Kind.ANGLE)
        if angle and math.isnan(angle.sd):
            length = (sight.measured.find(Kind.DISTANCE, Kind.SLOPE) or LineReading(Kind.DISTANCE, 0.0)).value
            instrument = self.sights.weights.choose(sight.options, angle, None)[0]
            self.sights.weights.weigh_as_angle(rows[0], instrument, length if length > 0 else math.inf)
