"""The fields of a STAR*NET data line: stations, values, standard errors, heights and the descriptor."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from trigpoint.formats.assembly import NAN
from trigpoint.formats.starnet.options import Options
from trigpoint.model.angles import DEGREE, GON, SECOND, parse_angle, positive, signed
from trigpoint.model.kinds import ANGULAR, Kind
from trigpoint.model.numbers import BadValue, parse_number

HELD, FREE, DEFAULT, MISSING = "!", "*", "&", "?"
SYMBOLS = (HELD, FREE, DEFAULT)
HELD_LENGTH, HELD_ANGLE = 1e-6, 0.001 * SECOND  # the sds of a reading that is held
STARNET_RADIUS = 6_372_000.0  # metres: what that program takes for the earth's in local jobs
_DESCRIPTOR = re.compile(r"(?<![\d'’])['\"‘’“]|(?<=\s)--(?!\d)")
_SYMBOL = re.compile(r"([!*&])")
_USUAL_ANGLE = re.compile(r"(\d{1,3})-([0-5]?\d)-([0-5]?\d(?:\.\d*)?)", re.ASCII)
_SPELLED = re.compile(r"\d[-:°º˚]")
_TYPICAL = re.compile(
    r"\s*(\.[23A-Z]\w*|(A|B|BM|D|DV|L|M|SS|V|G1)[\s,]+[^\s,]+[-/:~_][^\s,]+([\s,]+[-+?.\dNS!*&]|(?<=\w)\s*($|['#]))"
    r"|D[BE]\b|T[BE]\b|G0\b|G[234]\s+[-+.\d]|(DM|DN|T)\s+[^\s,]+\s*($|['#!*&])"
    r"|(C|CH|P|PH|DM|T)[\s,]+[^\s,]+[\s,]+([-+?.\d]|[NS]\d)\S*[\s,]+[-+?.\dEW]|(E|EH|DN)[\s,]+[^\s,]+[\s,]+[-+.\d])",
    re.IGNORECASE,
)
# Each measuring record: its horizontal reading, and whether it has a distance and a vertical reading.
MEASURES: dict[str, tuple[Kind | None, bool, bool]] = {
    "A": (Kind.ANGLE, False, False),
    "B": (Kind.AZIMUTH, False, False),
    "DN": (Kind.DIRECTION, False, False),
    "D": (None, True, False),
    "V": (None, False, True),
    "DV": (None, True, True),
    "BM": (Kind.AZIMUTH, True, True),
    "DM": (Kind.DIRECTION, True, True),
    **dict.fromkeys(("M", "SS", "T"), (Kind.ANGLE, True, True)),
}


class DataLine(NamedTuple):
    number: int
    code: str  # in upper case; that of an option starts with its dot
    words: list[str]
    descriptor: str


class LineReading(NamedTuple):
    kind: Kind
    value: float  # NaN when only planned
    sd: float = NAN  # as typed
    off: bool = False
    held: bool = False


class Measured(NamedTuple):
    readings: list[LineReading]
    hi: float = 0.0
    ht: float = 0.0
    face: int = 0  # 1 or 2 where a zenith shows it

    def find(self, *kinds: Kind) -> LineReading | None:
        for reading in self.readings:
            if reading.kind in kinds:
                return reading
        return None


def is_record(line: str) -> bool:
    return bool(_TYPICAL.match(line[:300]))


def parse_line(number: int, text: str) -> DataLine | None:
    """Split a line into its fields, parting symbols that are run together. A comment gives None."""
    text, descriptor = text.partition("#")[0], ""
    if text.lstrip().startswith("."):
        words = text.split()
    else:
        if opening := _DESCRIPTOR.search(text):
            text, descriptor = text[: opening.start()], text[opening.end() :].strip()
            if opening[0] in '"“' or descriptor.count("'") == 1 and not descriptor[-2:-1].isdigit():  # noqa: RUF021
                descriptor = descriptor.removesuffix({'"': '"', "“": "”"}.get(opening[0], "'"))
        if re.match(r"\s*\w+\s*,", text):
            text, descriptor = text.replace(",", " "), descriptor.rstrip(",")
        words = [word.rstrip(",") or word for word in text.split()]
        words[2:] = [part for word in words[2:] for part in _SYMBOL.split(word) if part]
    return DataLine(number, words[0].upper(), words[1:], descriptor) if words else None


def is_spatial(code: str, fields: Sequence[str]) -> bool | None:
    """Tell from the number of fields after the stations whether a line is 3D, where they tell."""
    if code in ("V", "DV") or (fields and "/" in fields[-1]):
        return True
    horizontal, ranged, _ = MEASURES[code]
    return len(fields) in (3, 6) if horizontal is not None and ranged and fields else None


def level_length(slope: float, zenith: float, refraction: float) -> float:
    """Return s sin(z - (0.5 - c) s sin z / R), the horizontal length halfway up a sight.

    s is the slope distance in metres, z the zenith in radians, in either face, and c STAR*NET's coefficient.
    """
    zenith = abs(signed(zenith))
    return slope * math.sin(zenith - (0.5 - refraction) * slope * math.sin(zenith) / STARNET_RADIUS)


class FieldReader:
    """Reads values in the units that the options, or else the rest of the job, give."""

    def __init__(self, options: Options, metres: float, angles: str | None) -> None:
        self.options, self._metres, self._angles = options, metres, angles
        self.held_length, self.held_angle = HELD_LENGTH, HELD_ANGLE
        self.local = False  # the project has no grid
        self.assumed: set[str] = set()  # the fields of `Options` that were needed and not known

    def require_grid(self, what: str) -> None:
        if self.local:
            raise BadValue(f"{what} needs a grid, but the project is local", 'name one with --set "crs ..."')

    def assumes(self, name: str, usual: bool) -> bool:
        """Return an option, or what is usual if only the project could say."""
        stated: bool | None = getattr(self.options, name)
        if stated is None:
            self.assumed.add(name)
        return usual if stated is None else stated

    @property
    def angles(self) -> str:
        """`dms` refuses a bare decimal, which could be gon or packed degrees when nothing says which."""
        if self.options.gon is None:
            return self._angles or "dms"
        return "gon" if self.options.gon else "dd.mmss"

    @property
    def metres(self) -> float:
        """The size of the data's unit of length."""
        if self.options.metres is None:
            self.assumed.add("metres")
        return self.options.metres or self._metres

    def length(self, text: str) -> float:
        return self.metres * parse_number(text) * self.options.multiplier

    def angle(self, text: str) -> float:
        if usual := _USUAL_ANGLE.fullmatch(text):  # nearly every angle, at a fraction of the cost
            return (int(usual[1]) + int(usual[2]) / 60 + float(usual[3]) / 3600) * DEGREE
        if self.angles == "dms" and re.fullmatch(r"[NS]?[-+]?\d+[.,]\d*[1-9]\d*[EW]?", text, re.IGNORECASE):
            raise BadValue(
                f"{text!r} could be gon or packed degrees",
                "run the project file, or add `.UNITS GONS` or `.UNITS DMS`",
            )
        return parse_angle(text, self.angles)

    def stations(self, text: str, count: int) -> list[str]:
        """Return From and To, or At, From and To, in that order whichever the file has."""
        names = text.split(self.options.separator)
        if len(names) != count or not all(names):
            order = ("From", "At", "To") if count == 3 and self.options.at_first is False else ()
            layout = self.options.separator.join(order or ("At", "From", "To")[-count:])
            raise BadValue(f"{text[:40]!r} is not {layout}", "for names with dashes, set .SEPARATOR")
        if count == 3 and not self.assumes("at_first", True):
            names[:2] = names[1::-1]
        return names

    def reading(self, kind: Kind, text: str | None, error: str = DEFAULT) -> LineReading:
        """Read a value with its standard error or symbol. No text stands for a planned value."""
        angular = bool(ANGULAR[kind])
        value = NAN if text is None else self.angle(text) if angular else self.length(text)
        if error == HELD:
            return LineReading(kind, value, self.held_angle if angular else self.held_length, held=True)
        if error in SYMBOLS:
            return LineReading(kind, value, off=error == FREE)
        if not angular:
            return LineReading(kind, value, self.length(error))
        gon = self.angles == "gon" and not _SPELLED.search(text or "")
        unit = (GON / 1e4 if self.options.centesimal else GON / 1e3) if gon else SECOND
        return LineReading(kind, value, parse_number(error) * unit)

    def measured(self, code: str, fields: list[str], spatial: bool) -> Measured:
        """Read what follows the stations: all values or none, then all standard errors or none, then HI/HT."""
        horizontal, ranged, vertical = MEASURES[code]
        slope = spatial and (ranged or vertical) and not self.assumes("delta", False)
        kinds = [] if horizontal is None else [horizontal]
        kinds += [Kind.SLOPE if slope else Kind.DISTANCE] * ranged
        kinds += [Kind.ZENITH if slope else Kind.DH] * (vertical and spatial)
        hi = ht = 0.0
        if fields and "/" in fields[-1] and spatial:
            first, _, second = fields[-1].partition("/")
            hi, ht, fields = self.length(first), self.length(second), fields[:-1]
        planned = all(field in SYMBOLS for field in fields)
        entries: list[str | None] = [None] * len(kinds) if planned else [*fields[: len(kinds)]]
        errors = (fields if planned else fields[len(kinds) :]) or [DEFAULT] * len(kinds)
        if not len(entries) == len(errors) == len(kinds):
            raise BadValue(
                f"this {code} line does not fit the {'3D' if spatial else '2D'} layout",
                f"give {', '.join(kind.keyword for kind in kinds)}, then all standard errors or none",
            )
        if set(entries) == {MISSING} and fields[len(kinds) :]:  # standard errors alone: planned as well
            entries, planned = [None] * len(kinds), True
        given = (entry for entry in zip(kinds, entries, errors, strict=True) if entry[1] != MISSING)
        readings = [self.reading(*entry) for entry in given]
        zeniths = [positive(each.value) for each in readings if each.kind is Kind.ZENITH and not planned]
        readings = [
            each._replace(value=each.value + hi - ht) if each.kind is Kind.DH else each for each in readings
        ]
        return Measured(readings, hi, ht, 1 + (zeniths[0] > math.pi) if zeniths else 0)
