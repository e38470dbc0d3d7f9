"""STAR*NET's coordinates: C, P and E lines, and CH, PH and EH with heights above the ellipsoid."""

import math
import re
from collections.abc import Sequence

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.geodetic.collector import is_on_earth
from trigpoint.formats.starnet.lines import DEFAULT, FREE, HELD, HELD_LENGTH, SYMBOLS, DataLine, FieldReader
from trigpoint.formats.starnet.options import misread
from trigpoint.geometry.ellipsoid import GRS80
from trigpoint.model.angles import parse_angle
from trigpoint.model.kinds import Kind, Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import Units

CODES = ("C", "CH", "E", "EH", "P", "PH")
_HEMISPHERE = re.compile(r"([NSEW]?)(.+?)([NSEW]?)", re.IGNORECASE)


class ControlReader:
    def __init__(self, assembly: JobAssembly, context: Context, fields: FieldReader) -> None:
        self.assembly, self.fields = assembly, fields
        self._axes: str | None = context.stated.get("axes") or context.axes  # the job's
        self.dimensions = "3D"  # of the project; one in 2D takes no heights, and one of levels nothing else
        self._geocentric = False

    def take(self, line: DataLine) -> None:
        code, words = line.code, line.words
        if code[0] == "E":
            if len(words) not in (2, 3):
                raise misread(code, "Station Elevation [StdError]")
            values, errors = [NAN, NAN, self.fields.length(words[1])], [FREE, FREE, *words[2:], FREE][:3]
        else:
            texts, errors = self._parted(code, words[1:])
            if code == "C" and is_on_earth(xyz := [parse_number(text) for text in texts]):
                self._place_geocentric(line, xyz, errors if words[4:] else [HELD] * 3)
                return
            height = self.fields.length(texts[2]) if len(texts) == 3 else NAN
            if self.dimensions == "LEV":
                values = [NAN, NAN, height]
            elif code[0] == "P":
                values, errors = [*self._geographic(*texts[:2]), height], [*errors[1::-1], errors[2]]
            else:
                units = Units(axes=self._order())
                values = [*units.to_plan(*map(self.fields.length, texts[:2])), height]
                errors = [*units.in_order(*errors[:2]), errors[2]]  # type: ignore[type-var]
        if self.dimensions == "2D":
            values[2] = NAN
        self.assembly.describe(words[0], line.descriptor)
        if all(map(math.isnan, values)):
            return
        ellipsoidal = (code.endswith("H") or self.fields.options.ellipsoidal) and not math.isnan(values[2])
        geographic = code[0] == "P" and not math.isnan(values[0])
        if any(on_earth := [geographic, geographic, ellipsoidal]):
            what = "a latitude and longitude" if geographic else "a height above the ellipsoid"
            self.fields.require_grid(what)
        for axis in range(3):
            if not math.isnan(values[axis]) and not on_earth[axis]:
                self._place(words[0], line.number, axis, values[axis], errors[axis])
        if any(on_earth):
            values = [value if wanted else NAN for value, wanted in zip(values, on_earth, strict=True)]
            self._place_on_earth(words[0], line.number, values, errors)

    def _place_geocentric(self, line: DataLine, xyz: list[float], errors: list[str]) -> None:
        """Carlson SurvNET writes its control as X, Y and Z, with their standard errors, in metres."""
        assembly, name, symbols = self.assembly, line.words[0], set(errors).intersection(SYMBOLS)
        self.fields.require_grid("a geocentric position")
        if symbols and len(set(errors)) > 1:
            raise BadValue(
                "X, Y and Z are held or freed only together", "give three standard errors, or ! ! !"
            )
        assembly.geodetic.place_geocentric(
            name, line.number, Role.FIXED if HELD in symbols else Role.NEW, xyz
        )
        if not symbols:
            sds = np.array([parse_number(error) for error in errors])
            assembly.geodetic.position(name, xyz, np.diag(sds * abs(sds)), line.number)
        assembly.describe(name, line.descriptor)
        if not self._geocentric:
            self._geocentric = True
            message = say("X, Y and Z in {file} are read as geocentric, by their size.")
            assembly.note("assumed-axes", message.format(file=assembly.path), line.number)

    def _parted(self, code: str, fields: list[str]) -> tuple[list[str], list[str]]:
        """Part the two or three coordinates from their standard errors, of which three are returned."""
        symbols = [field in SYMBOLS for field in fields]
        count = 3 if len(fields) in (3, 6) or symbols[2:] == [False, True, True] else 2
        if len(fields) == 5 and not any(symbols[:3]) and self.fields.options.spatial:
            count = 3
        # In `N E 12.5 !` the number is more likely an elevation than a standard error.
        doubtful = symbols[2:] == [False, True] and (
            self.fields.options.spatial or abs(self.fields.length(fields[2])) > 1
        )
        if len(fields) - count not in (0, 2, count) or any(symbols[:count]) or doubtful:
            layout = "Latitude Longitude" if code[0] == "P" else "North East"
            remedy = "follow the coordinates with a symbol or a standard error for each, or for none"
            raise misread(code, f"Station {layout} [Elevation]", remedy)
        return fields[:count], [*fields[count:], FREE, FREE, FREE][:3]

    def _order(self) -> str:
        if self.fields.options.north_first is None and self._axes:
            return self._axes
        return "ne" if self.fields.assumes("north_first", True) else "en"

    def _geographic(self, latitude: str, longitude: str) -> tuple[float, float]:
        """Return the longitude, east positive, and the latitude. Both are sexagesimal in any project."""
        angles = []
        for text, letters in ((longitude, "EW"), (latitude, "NS")):
            parts = _HEMISPHERE.fullmatch(text)
            letter = (parts[1] + parts[3]).upper() if parts else ""
            if letter not in ("", *letters) or (letter and text.lstrip("NSEWnsew")[0] == "-"):
                raise BadValue(f"{text[:40]!r} is no latitude or longitude", "write it like 45-56-00.588")
            angle = parse_angle(parts[2] if parts else text, "dd.mmss")
            west = not letter and letters == "EW" and self.fields.assumes("west_positive", True)
            angles.append(-angle if west or letter == letters[1] else angle)
        return angles[0], angles[1]

    def _role(self, error: str) -> tuple[Role, float]:
        if error in (FREE, DEFAULT):
            return Role.NEW, NAN
        if error != HELD:
            return Role.WEIGHTED, self.fields.length(error)
        # A project may loosen what `!` means.
        loose = self.fields.held_length > 10 * HELD_LENGTH
        return (Role.WEIGHTED, self.fields.held_length) if loose else (Role.FIXED, NAN)

    def _place(self, name: str, line: int, axis: int, value: float, error: str) -> None:
        assembly, (role, sd) = self.assembly, self._role(error)
        point = assembly.point(name, line)
        earlier, earlier_role = assembly.given(point)[axis], assembly.role(point)[axis]
        if role == Role.NEW and not math.isnan(earlier):
            assembly.placings += 1  # each day's file may bring approximations; the first serves
        elif role == earlier_role == Role.WEIGHTED:
            assembly.placings += 1
            if abs(value - earlier) > HELD_LENGTH:  # another measurement, and no copy of the same line
                assembly.weigh(point, axis, value, sd, line)
        else:
            assembly.place(name, line, role, [value if each == axis else NAN for each in range(3)])
            if role == Role.WEIGHTED:
                assembly.weigh(point, axis, value, sd, line)

    def _place_on_earth(self, name: str, line: int, values: Sequence[float], errors: Sequence[str]) -> None:
        """Give a longitude, latitude and ellipsoidal height, each NaN where it is not given.

        The standard errors s are lengths. In radians they are s / (N cos φ) and s / M, with N and M the radii of
        the prime vertical and of the meridian.
        """
        longitude, latitude, height = values
        roles, sds = zip(*map(self._role, errors), strict=True)
        held = [Role.FIXED if role == Role.FIXED else Role.NEW for role in roles]
        point = self.assembly.geodetic.place(name, line, held, latitude, longitude, height, ellipsoidal=True)
        meridian, across = GRS80.radii(latitude)  # near enough on any datum
        sizes = across * math.cos(latitude), meridian, 1.0
        kinds = Kind.LONGITUDE, Kind.LATITUDE, Kind.ELLIPSOIDAL_HEIGHT
        for kind, value, role, sd, size in zip(kinds, values, roles, sds, sizes, strict=True):
            if role == Role.WEIGHTED and not math.isnan(value):
                self.assembly.observe(kind, point, point, value, line, sd=sd / size)
