"""What a STAR*NET project file says: its options, its instruments and its data files."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from trigpoint.model.angles import GON, SECOND
from trigpoint.model.job import CENTRING
from trigpoint.model.kinds import Sigma
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import LENGTH_UNITS

Choice = TypeVar("Choice")
_LISTED_FILE = re.compile(r'(\d+)\s+(?:"(.+)"|(.+))')
_CENTRING_KEYS = ("instrument_centering_error", "target_centering_error", "vertical_centering_error")
_ANGLE_KEYS = {name: f"{name}_std_err" for name in ("angle", "direction", "azimuth", "zenith")}
_LENGTH_KEYS = {"distance": "distance_std_err", "dh": "delta_elev_std_err"}
_LENGTH_KEYS |= zip(CENTRING, _CENTRING_KEYS, strict=True)
_RATE_KEYS = {"distance": "edm_ppm", "dh": "delta_elev_ppm"}
SIGMA_KEYS = _ANGLE_KEYS | _LENGTH_KEYS


class BadKey(BadValue):
    """A key of the project that cannot be used, with its line."""

    def __init__(self, line: int | None, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.line = line


@dataclass
class ProjectKeys:
    """The keys of one section or instrument, in lower case, each with its text and line."""

    entries: dict[str, tuple[str, int]] = field(default_factory=dict)

    def text(self, key: str) -> str:
        return self.entries.get(key, ("", 0))[0]

    def line(self, key: str) -> int | None:
        return self.entries[key][1] if key in self.entries else None

    def number(self, key: str, default: float = 0.0, least: float = -math.inf) -> float:
        try:
            value = parse_number(self.text(key)) if self.text(key) else default
        except BadValue as bad:
            raise BadKey(self.line(key), f"for `{key}`, {bad.cause}", bad.remedy) from None
        if value < least:
            raise self.refuse(key, f"give at least {least:g}")
        return value

    def choice(self, key: str, choices: Mapping[str, Choice]) -> Choice:
        """Return what a key's word means. A key that is absent has the first meaning."""
        word = re.sub(r"[\W_]", "", self.text(key)).upper()
        for pattern, meaning in choices.items():
            if not word or re.fullmatch(pattern, word):
                return meaning
        raise self.refuse(key, "what this value means is not established")

    def is_on(self, key: str) -> bool:
        return self.choice(key, {"0": False, "1": True})

    def share(self, key: str, default: float) -> float:
        if not 0 < (percent := self.number(key, default)) < 100:
            raise self.refuse(key, "give a percentage between 0 and 100")
        return round(percent / 100, 12)

    def refuse(self, key: str, remedy: str) -> BadKey:
        return BadKey(self.line(key), f"`{key} {self.text(key)[:60]}` is not supported", remedy)


class DataFile(NamedTuple):
    name: str
    ticked: bool
    line: int


@dataclass
class ProjectFile:
    adjustment: ProjectKeys = field(default_factory=ProjectKeys)
    listing: ProjectKeys = field(default_factory=ProjectKeys)
    instrument: ProjectKeys = field(default_factory=ProjectKeys)
    library: dict[str, ProjectKeys] = field(default_factory=dict)
    files: list[DataFile] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)  # lines of the file list that name no file


def parse_project(lines: Sequence[str]) -> ProjectFile:
    """Sort the lines into their sections. No value is interpreted, so this never fails."""
    project, name, section = ProjectFile(), "", ProjectKeys()
    kept = {"adjustment": project.adjustment, "listing": project.listing, "instrument": project.instrument}
    for number, text in enumerate(map(str.strip, lines), 1):
        if not text or text[0] in "#*":
            continue
        key, value = (*text.split(None, 1), "")[:2]
        if text[0] == "[" and text[-1] == "]":
            name = text[1:-1].lower()
            section = kept.get(name, ProjectKeys())
        elif name == "datafilelist":
            if listed := _LISTED_FILE.fullmatch(text):
                # An odd number marks a file that is ticked.
                project.files.append(DataFile(listed[2] or listed[3], listed[1][-1] in "13579", number))
            else:
                project.unread.append(number)
        elif name == "instrumentlibrary" and key.lower() == "instrument_name":
            section = project.library.setdefault(value, ProjectKeys())
        else:
            section.entries[key.lower()] = value, number
    return project


class StoredUnits(NamedTuple):
    """The sizes, in metres and radians, of the units that a project's standard errors are stored in."""

    length: float
    angle: float


def stored_units(project: ProjectFile, metres: float, gon: bool) -> StoredUnits:
    """Tell whether a project in feet or gon stores its standard errors in those units, or in metres and seconds.

    The file does not say. People type round figures, so the project's own units are taken unless the figures
    are rounder once they are converted to them: 0.0091440183 is 0.03 ft, stored in metres.
    """
    sections = (project.instrument, *project.library.values())

    def size(keys: Sequence[str], own: float, other: float, ratios: Sequence[float]) -> float:
        values = [value for each in sections for key in keys if (value := each.number(key, least=0))]
        as_other = sum(min(_digits(value / ratio) for ratio in ratios) for value in values)
        as_own = sum(min(_digits(value), _digits(value * ratios[0])) for value in values)
        return other if as_other < as_own else own

    feet = (metres, LENGTH_UNITS["ft"], LENGTH_UNITS["usft"]) if 0.3 < metres < 0.31 else (metres,)
    return StoredUnits(
        size([*_LENGTH_KEYS.values()], metres, 1.0, feet),
        size([*_ANGLE_KEYS.values()], GON / 1000, SECOND, (3.24,)) if gon else SECOND,
    )


def _digits(value: float) -> int:
    """The significant digits of a number that was written with ten decimals."""
    return next((n for n in range(1, 8) if abs(float(f"{value:.{n}g}") - value) < 1e-9), 8)


def sigmas_of(section: ProjectKeys, units: StoredUnits) -> Iterator[tuple[str, Sigma]]:
    """Yield an instrument's sigmas. Its `dh` is that of height differences in sights, not that of levels."""
    for name, rate in _RATE_KEYS.items():
        sigma = Sigma(
            section.number(_LENGTH_KEYS[name], least=0) * units.length, section.number(rate, least=0)
        )
        if sigma.constant or sigma.ppm:
            yield name, sigma
    for name, key in _ANGLE_KEYS.items():
        if value := section.number(key, least=0):
            yield name, Sigma(value * units.angle)
    for name, key in zip(CENTRING, _CENTRING_KEYS, strict=True):
        if key in section.entries:
            yield name, Sigma(section.number(key, least=0) * units.length)
