"""Trimble Data Exchange Format (.asc): GNSS vectors and the approximate positions of their ends."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.gnss.common import from_upper, note_unheld, note_unresolved, state_frame
from trigpoint.formats.gnss.rovers import geocentric
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.model.angles import DEGREE
from trigpoint.model.geodetic import Session, decimal_year
from trigpoint.model.kinds import Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import LENGTH_UNITS

_DEGREES = re.compile(r"(?i)(\d+(?:[.,]\d*)?) *([NSEW])")
_LENGTHS = {"meters": "m", "metres": "m", "ussurveyfeet": "usft", "internationalfeet": "ft"}
# Where the fields of a vector stand, counted from 0.
_ENDS, _DELTA, _COVARIANCE, _ANTENNAS = slice(2, 4), slice(4, 7), slice(7, 13), slice(13, 15)
_DATE, _STATUS, _SOLUTION = 19, 23, 26
_GENERAL = (
    "Separator MissingValue ProjCoordinateSystem GPSVectors AntennaHeights DistanceUnits ElevationHeightUnits"
)
_HARMLESS = harmless(
    describes="Source ProjName",
    # of records that are not read, each of which has its own warning
    display="ProjCoordinateZone ProjGeoidModel CoordinateUnits AngularUnits PressureUnits TemperatureUnits",
)
Record = tuple[int, list[str], dict[str, str]]  # the line, its fields, and the [General] section above it


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    records = _records(assembly, lines)
    places: dict[str, tuple[float, float, float]] = {}
    # What was keyed in comes first, since it is what a user would hold.
    for line, fields, general in records["LLCoord"] + records["Station"]:
        with assembly.at(line):
            if fields[3] and fields[2] not in places and fields[10] != "D":
                text = fields[5]
                height = parse_number(text) * _unit(general, "ElevationHeightUnits") if text else NAN
                places[fields[2]] = _degrees(fields[3], "NS"), _degrees(fields[4], "EW"), height
                assembly.geodetic.place(fields[2], line, Role.NEW, *places[fields[2]], ellipsoidal=True)
                frame = general.get("ProjCoordinateSystem", "").rpartition("/")[2]
                with suppress(BadValue):  # the name of a coordinate system need not hold that of a frame
                    state_frame(assembly, frame, None, line, held=False)
    for _, fields, _ in records["Station"]:
        assembly.describe(fields[2], fields[12])
    doubtful = []
    for line, fields, general in records["Vector"]:
        with assembly.at(line):
            _vector(assembly, (line, fields, general), places)
            if "float" in fields[_SOLUTION].lower() and fields[_STATUS] != "D":
                doubtful.append(fields[3])
    note_unresolved(assembly, doubtful, None)
    note_unheld(assembly, context)


def _records(assembly: JobAssembly, lines: Sequence[str]) -> dict[str, list[Record]]:
    """Sort the records by their key. Exports that were joined may repeat a line, which counts once."""
    records: dict[str, list[Record]] = {"Station": [], "LLCoord": [], "Vector": []}
    general: dict[str, str] = {}
    section, seen, unread = "", set(), Ledger(assembly)
    for number, text in enumerate(map(str.strip, lines), 1):
        key, _, value = text.partition("=")
        if text.startswith("["):
            section, general = text, {} if text == "[General]" else general
        elif section == "[General]":
            general[key] = value
            unknown = value not in ("", "?") and key not in _GENERAL.split()
            unread.unread([key] * unknown, _HARMLESS, say("the option {name}"), number)
        elif key == "Vector" and value in seen:
            unread.add(say("vectors that repeat an earlier line"), number, "warning")
        elif key in records:
            fields = [each.strip() for each in value.split(general.get("Separator") or ":")]
            fields = ["" if each == general.get("MissingValue", "?") else each for each in fields]
            records[key].append((number, fields + [""] * (_SOLUTION + 1 - len(fields)), general))
            seen.add(value)
        elif text:
            what = say("{key} records in {section}").format(key=key[:20], section=section[:30])
            unread.add(what, number, "warning")
    unread.report(say("Give sights and levelling in the instrument's own file, and control in a list."))
    return records


def _unit(general: dict[str, str], key: str) -> float:
    name = re.sub("[^a-z]", "", general.get(key, "meters").lower())
    if name in _LENGTHS:
        return LENGTH_UNITS[_LENGTHS[name]]
    raise BadValue(f"the {key} {shown(general[key])} are not understood", "export the file in meters")


def _degrees(text: str, letters: str) -> float:
    if not (parts := _DEGREES.fullmatch(text)) or parts[2].upper() not in letters:
        raise BadValue(f"{shown(text)} is not in decimal degrees", f"write it like 36.558426172{letters[1]}")
    return parse_number(parts[1]) * (DEGREE if parts[2].upper() == letters[0] else -DEGREE)


def _vector(assembly: JobAssembly, record: Record, places: dict[str, tuple[float, float, float]]) -> None:
    line, fields, general = record
    if not all(fields[_DELTA]):
        raise BadValue("this vector lacks a component", "export the file again")
    (start, stop), delta = fields[_ENDS], np.array([parse_number(text) for text in fields[_DELTA]])
    terms = [parse_number(text) for text in fields[_COVARIANCE]] if any(fields[_COVARIANCE]) else []
    if (unit := _unit(general, "DistanceUnits")) != 1:
        # No sample says whether vectors follow that line, so the ends of each must tell.
        ends = [geocentric(*places.get(name, (NAN, NAN, NAN))) for name in (start, stop)]
        if math.isnan(apart := math.dist(*ends)):
            raise BadValue("the unit of this vector cannot be checked", "export the file in meters")
        unit = min((unit, 1.0), key=lambda each: abs(each * math.hypot(*delta) - apart))
    hi = ht = 0.0
    if general.get("GPSVectors", "MarkToMark").lower() != "marktomark":
        if general.get("AntennaHeights", "Raw").lower() == "raw":
            raise BadValue(
                "this vector joins antennas whose heights are not reduced", "export it mark to mark"
            )
        hi, ht = (parse_number(text) * _unit(general, "ElevationHeightUnits") for text in fields[_ANTENNAS])
    epoch = None
    with suppress(ValueError):
        epoch = decimal_year(datetime.strptime(fields[_DATE], "%d %m %Y").date())
    covariance = from_upper(terms) * unit**2 if terms else None
    session, off = Session(epoch=epoch), fields[_STATUS] == "D"
    assembly.geodetic.baseline(start, stop, (delta * unit).tolist(), covariance, line, session, hi, ht, off)
