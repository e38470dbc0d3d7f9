"""Reading points that a table gives in latitude and longitude, or in geocentric X, Y and Z."""

import math
import re

import numpy as np

from trigpoint.formats.geodetic.collector import is_on_earth
from trigpoint.formats.tables.cells import is_number
from trigpoint.formats.tables.columns import HeadedTable
from trigpoint.formats.tables.layouts.roles import Roles
from trigpoint.formats.tables.layouts.values import Values, control_sds
from trigpoint.model.angles import parse_angle
from trigpoint.model.geodetic import Session
from trigpoint.model.kinds import Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue

_HEMISPHERE = re.compile(r"(?s)^([NSEW]?) ?(.*?) ?([NSEW]?)$")
_EITHER_HEIGHT = ("h", "z", "height", "altitude", "alt", "hauteur", "hohe", "hoehe", "высота")


def is_geocentric(table: HeadedTable) -> bool:
    """Whether the first row's X, Y and Z lie on the earth, with a Z that is no height."""
    columns = [table.find(meaning)[:1] for meaning in ("x", "y", "height")]
    cells = [
        cell for row in table.rows[:1] for (at,) in filter(None, columns) for cell in row.cells[at : at + 1]
    ]
    try:
        xyz = [table.number(cell) for cell in cells if is_number(cell)]
    except BadValue:
        return False
    return is_on_earth(xyz)


class EarthPoints:
    def __init__(self, table: HeadedTable, geocentric: bool) -> None:
        self.table, self.geocentric, self.values = table, geocentric, Values(table)
        self.ellipsoidal = geocentric or "height" not in table.columns
        if geocentric:
            table.note("assumed-axes", say("X, Y and Z in {file} are read as geocentric, by their size."))
            return
        for column in set(range(len(table.headings))) - table.used:
            if (
                (letters := set(table.cells_under(column)) - {""})
                and letters <= set("NSEW")
                and letters & set("SW")
            ):
                raise BadValue(
                    f"column {column + 1} seems to give the hemisphere",
                    "put the letter in the angle's cell, or use signs",
                )
        if not self.ellipsoidal and table.heading_of("height").word in _EITHER_HEIGHT:
            line = table.line_for(table.columns["height"], "ellipsoidal")
            message = say(
                "The heights of {file} are taken as above the sea. "
                "If they are above the ellipsoid, add the job line `{job_line}`."
            )
            table.note("assumed-height", message.format(job_line=line), severity="warning")

    def degrees(self, key: str, letters: str) -> float:
        """Degrees unless the heading says otherwise; with a sign, or a letter such as W."""
        table = self.table
        if self.values.has_parts(key):
            return self.values.in_parts(key)
        if not (cell := table.text(key)):
            return math.nan
        before, number, after = _HEMISPHERE.findall(cell)[0]
        if before + after not in ("", *letters) or (before + after and number.startswith("-")):
            raise BadValue(f"{cell[:40]!r} is no {key}", "write it like -37.8014 or 37-48-05.2S")
        packed = table.context.stated.get("angles") == "dd.mmss"
        angle = parse_angle(number, table.unit(key) or ("dd.mmss" if packed else "deg"))
        return -angle if before + after == letters[1] else angle

    def take(self, line: int, roles: Roles) -> bool:
        """Add the point of the current row. Return whether it has coordinates."""
        table, name, earth = self.table, self.table.name("id"), self.table.assembly.geodetic
        if self.geocentric:
            values = [table.length(key) for key in ("x", "y", "height")]
        else:
            height = table.length("ellipsoidal" if self.ellipsoidal else "height")
            values = [self.degrees("latitude", "NS"), self.degrees("longitude", "EW"), height]
        given = [value == value for value in values]
        role = Role.WEIGHTED if Role.WEIGHTED in roles else Role.FIXED if Role.FIXED in roles else roles[0]
        if len(set(roles)) > 1 and (self.geocentric or role == Role.WEIGHTED):
            raise BadValue(
                f"the coordinates of point {name} can only have one role", "give all three the same"
            )
        if not any(given):
            return False
        if given[0] != given[1] or (not all(given) and (self.geocentric or role == Role.WEIGHTED)):
            raise BadValue(f"point {name} lacks one of its coordinates", "give all three")
        sds = [
            table.length_sd(key if table.text(key) else "sd") for key in ("sd:east", "sd:north", "sd:height")
        ]
        control_sd = control_sds(name, roles, sds, range(3))
        if role == Role.WEIGHTED:
            session = Session(local=True, orthometric=not self.ellipsoidal)
            earth.position(name, values, np.diag(sds) ** 2, line, session, geographic=not self.geocentric)
        elif self.geocentric:
            earth.place_geocentric(name, line, role, values, control_sd)
        else:
            earth.place(name, line, roles, values[0], values[1], values[2], self.ellipsoidal, control_sd)
        table.describe(name)
        return True
