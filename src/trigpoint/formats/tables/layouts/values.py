"""Reading the angles, standard deviations and staff readings of a table, in the units that it states or implies."""

import math
from collections.abc import Iterable, Sequence

from trigpoint.formats.assembly import NAN
from trigpoint.formats.tables.cells import is_blank, is_number
from trigpoint.formats.tables.columns import HeadedTable
from trigpoint.formats.tables.headings import language_of, unit_of
from trigpoint.model.angles import ANGLE_UNITS, DEGREE, GON, parse_angle, signed
from trigpoint.model.kinds import ANGULAR, HORIZONTAL_ANGLE, Kind, Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import LENGTH_UNITS, parse_quantity

_LARGEST_SD = 30  # of an angle, where the heading gives no unit
STEEP = 45 * GON
NEARLY_LEVEL = 4  # degrees from the horizon
_TALLEST_STAFF = 30  # in metres or in feet
_TALLEST_IN_CM = 500
_PART_SIGNS = "°º'′’\"″ "


class Values:
    """Reads the current row's cells, and keeps the counts by which `finish` doubts a unit."""

    def __init__(self, table: HeadedTable) -> None:
        self.table = table
        self.grad = "deg" if language_of(table.headings) == "de" else "gon"
        self.grads = any(each.unit == "grad" for each in table.headings)
        table.headings = [
            each._replace(unit=self.grad) if each.unit == "grad" else each for each in table.headings
        ]
        own = [
            each.unit
            for each in table.headings
            if each.unit in ANGLE_UNITS and not each.meaning.startswith("sd")
        ]
        self.angles = own[0] if own else table.context.stated.get("angles")
        for unit in own[:1]:
            table.context.check_told(table.assembly, "angles", unit)
        self.sense = 1 if table.context.stated.get("clockwise", True) else -1
        self.bare_angles = self.spelled_angles = 0
        self.level_in_degrees = self.zeniths = 0
        self.verticals = self.plumb = 0

    def reading(self, key: str, kind: Kind) -> float:
        """Return the value in this column in metres or radians, or NaN."""
        table = self.table
        unit = self._row_unit() if "unit" in table.columns else ""
        if not unit and table.text("unit"):
            raise BadValue(f"{table.text('unit')[:40]!r} is no unit", "use m, ft, usft, gon, deg or dms")
        if not ANGULAR[kind]:
            return table.length(key, unit=unit)
        angle = self.in_parts(key) if self.has_parts(key) else self._whole(key, kind, unit)
        if table.heading_of(key).meaning == "elevation_angle":
            return math.pi / 2 - signed(angle)
        if kind is Kind.ZENITH and angle == angle:
            self.verticals += 1
            self.plumb += abs(math.remainder(angle, math.tau)) < STEEP
        return angle * (self.sense if HORIZONTAL_ANGLE[kind] else 1)

    def has_parts(self, key: str) -> bool:
        after = self.table.columns[key] + 1
        return after < len(self.table.headings) and self.table.headings[after].meaning == "minutes"

    def in_parts(self, key: str) -> float:
        """Read degrees, minutes and seconds, or gon, c and cc, from columns side by side."""
        table = self.table
        first = table.columns[key]
        count = 2 + any(each.meaning == "seconds" for each in table.headings[first + 2 : first + 3])
        cells = [table.text(key), *table.cells[first + 1 : first + count]]
        cells = ["" if is_blank(cell) else cell.rstrip(_PART_SIGNS) for cell in cells]
        if not any(cells):
            return NAN
        unit, size, base = ("gon", GON, 100) if table.unit(key) == "gon" else ("dms", DEGREE, 60)
        table.context.spoken.setdefault("angles", unit)
        shown = " ".join(cell or "-" for cell in cells)[:60]
        if not cells[0]:
            raise BadValue(f"the angle `{shown}` lacks its first part", "fill it in")
        parts = [abs(parse_number(cell or "0")) for cell in cells]
        whole = all(part == int(part) or not any(parts[at + 1 :]) for at, part in enumerate(parts))
        # Sixty seconds come from rounding, and have one meaning.
        if not whole or max(parts[1:]) > base:
            raise BadValue(
                f"`{shown}` is no angle in three parts", f"give whole units first, and no part above {base}"
            )
        sign = -1 if any(cell.startswith(("-", "–")) for cell in cells) else 1
        return sign * size * sum(part / base**at for at, part in enumerate(parts))

    def _whole(self, key: str, kind: Kind, unit: str) -> float:
        cell = self.table.text(key)
        if not cell:
            return NAN
        unit = unit or self.table.unit(key) or self.angles or ""
        if unit not in ("", *ANGLE_UNITS):
            raise BadValue(f"{unit} is no unit for the {kind.keyword}", "use gon, deg, dms or dd.mmss")
        bare = is_number(cell) and " " not in cell and "'" not in cell
        if unit:
            self.table.context.spoken.setdefault("angles", unit)
        elif bare:
            self.bare_angles += 1
        else:
            self.spelled_angles += 1
        angle = parse_angle(cell, unit or ("gon" if bare else "dms"))
        if (
            kind is Kind.ZENITH
            and bare
            and not unit
            and self.table.heading_of(key).meaning != "elevation_angle"
        ):
            self.zeniths += 1
            self.level_in_degrees += abs(angle / GON % 180 - 90) < NEARLY_LEVEL
        return angle

    def _row_unit(self) -> str:
        unit = unit_of(self.table.text("unit"))
        self.grads |= unit == "grad"
        return self.grad if unit == "grad" else unit

    def sd(self, key: str, kind: Kind, of: str) -> float:
        """Return the sd in the column `key` of the reading in the column `of`, or NaN."""
        table = self.table
        cell = table.text(key)
        if not cell:
            return NAN
        if is_number(cell) and table.text("sd_unit"):
            return table.number(cell) * parse_quantity(f"1{table.text('sd_unit')}", bool(ANGULAR[kind]))
        if not ANGULAR[kind]:
            return table.length_sd(key)
        if not is_number(cell):
            return parse_quantity(cell, True)
        if key == "sd" and table.unit("sd") in ("", *LENGTH_UNITS) and table.number(cell) > _LARGEST_SD:
            raise BadValue(
                f"the SD of {cell} looks like a slope distance, and there is no zenith to reduce it",
                "head the column `slope` and add the zeniths, or `HD` if the distances are horizontal",
            )
        if table.unit(key):
            return table.number(cell) * parse_quantity(f"1{table.unit(key)}", True)
        unit = self._row_unit() or table.unit(of) or self.angles
        unit = unit or ("gon" if is_number(table.text(of)) else "dms")
        if table.number(cell) >= 0.1 or unit not in ("gon", "deg"):
            raise table.unitless(key, "mgon", "cc", "sec")
        return table.number(cell) * (GON if unit == "gon" else DEGREE)

    def prism(self) -> float:
        """A prism constant is a few centimetres, so with no unit, 30 can only be millimetres."""
        table = self.table
        cell = table.text("prism")
        in_mm = not table.unit("prism") and is_number(cell) and abs(table.number(cell)) >= 1
        constant = table.length("prism", unit="mm" if in_mm else "")
        if abs(constant) >= 1:
            raise BadValue(
                f"a prism constant of {cell} is a metre or more", "correct it, or its column's unit"
            )
        return constant

    def finish(self) -> None:
        table = self.table
        if self.bare_angles and (self.spelled_angles or self.level_in_degrees > 0.8 * self.zeniths > 0):
            raise BadValue(
                "the angles have no unit, and some look like degrees rather than gon",
                "put the unit in the headings, as in `direction_deg`, or an `angles` line in a .trig file",
            )
        vertical = table.heading_of("zenith") if "zenith" in table.columns else None
        if (
            vertical
            and self.plumb > self.verticals / 2
            and not (vertical.by_hand or vertical.word[:1] == "z")
        ):
            raise BadValue(
                f"the angles under {vertical.text!r} look like elevations above the horizon, not zenith angles",
                "head the column `elevation angle`, or `zenith` if the sights really are that steep",
            )
        if self.grads:
            message = (
                say("`grad` in {file} is read as degrees, as in German. Write `gon` or `deg` to be sure.")
                if self.grad == "deg"
                else say("`grad` in {file} is read as gon, as in English. Write `gon` or `deg` to be sure.")
            )
            table.note("assumed-unit", message, severity="warning")
        if self.bare_angles:
            message = say(
                "{file} states no angle unit: read in gon. If that is wrong, "
                "put the unit in the headings, as in `direction_deg`, or an `angles` line in a .trig file."
            )
            table.note("assumed-unit", message, severity="warning")
        if self.bare_angles or self.spelled_angles:
            table.context.spoken.setdefault("angles", "gon" if self.bare_angles else "dms")


def control_sds(name: str, roles: Sequence[Role], sds: list[float], axes: Iterable[int]) -> list[float]:
    """Check the sds of a point that has these axes. Return those that it has as held control."""
    if any(sd < 0 for sd in sds) or not all(sds[axis] > 0 for axis in axes if roles[axis] == Role.WEIGHTED):
        raise BadValue(f"the sd of point {name} is missing, zero or negative", "give a positive one")
    return [sd if sd == sd and role == Role.FIXED else 0.0 for sd, role in zip(sds, roles, strict=True)]


def settle_staff_unit(table: HeadedTable) -> None:
    """Give staff readings, rises and falls that state no unit that of their fellows, or mm by their size."""
    staff = table.find("staff_back", "staff_intermediate", "staff_fore", "rise", "fall")
    columns = [column for column in staff if column in table.used]
    if not columns:
        return
    unit = next((table.headings[column].unit for column in columns if table.headings[column].unit), "")
    if not unit:
        cells = [cell for column in columns for cell in table.cells_under(column) if is_number(cell)]
        sizes = sorted(abs(table.number(cell)) for cell in cells)
        if sizes and sizes[len(sizes) // 2] > _TALLEST_STAFF:
            unit = "mm"
            text = table.headings[columns[0]].text
            if sizes[-1] <= _TALLEST_IN_CM:
                remedy = f"put the unit in the headings, as in `{text} (mm)`"
                raise BadValue(f"staff readings of up to {sizes[-1]:g} could be cm or mm", remedy)
            message = say(
                "The staff readings of {file} are read in mm, by their size. "
                "To be sure, put the unit in the headings, as in `{column} (mm)`."
            )
            table.note("assumed-unit", message.format(column=text), severity="warning")
    for column in staff:
        table.headings[column] = table.headings[column]._replace(unit=table.headings[column].unit or unit)


def rise_less_fall(table: HeadedTable) -> float:
    """Return the row's rise, or its fall as a negative rise, or NaN. A fall may be booked with its sign."""
    rise, fall = table.length("rise"), table.length("fall")
    if rise == rise and fall == fall and rise and fall:
        raise BadValue("this row has both a rise and a fall", "give one of them")
    return -abs(fall) if fall == fall and (fall or rise != rise) else rise
