"""A traverse sheet lists stations in order, and names no targets. Here each row is given its own."""

import re

from trigpoint.formats.tables.cells import Row
from trigpoint.formats.tables.columns import HeadedTable
from trigpoint.formats.tables.headings import Heading
from trigpoint.formats.tables.layouts.meanings import settle_computed
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number

_OF_LEG = (
    "azimuth",
    "range",
    "distance",
    "slope",
    "zenith",
    "elevation_angle",
    "dh",
    "ht",
    "prism",
    "rise",
    "fall",
)
_CLOSES = 0.1  # degrees or gon: packed minutes and seconds leave more
_LISTS_STATIONS = ("vertex", "vertice", "sommet", "estaca", "peg")


def is_chain(table: HeadedTable) -> bool:
    """Whether angles have no backsight, and each row begins where the row before ended."""
    starts, ends = table.find("station", "from"), table.find("target")
    if not table.has("angle") or table.has("back") or len(starts) != 1 or not ends:
        return False
    table.align()
    stations, targets = table.cells_under(starts[0]), table.cells_under(ends[0])
    return len(stations) > 1 and all(stations) and stations[1:] == targets[:-1]


def add_backsights(table: HeadedTable) -> None:
    """Turn the angle of each leg of a chain from the start of the leg before."""
    stations = table.cells_under(table.find("station", "from")[0])
    closed = table.rows[-1].cells[table.find("target")[0]] == stations[0]
    backs = [stations[-1] if closed else "", *stations[:-1]]
    table.rows = [row._replace(cells=[*row.cells, back]) for row, back in zip(table.rows, backs, strict=True)]
    table.rename("from", "station")
    table.headings.append(Heading("back", "", "", ""))
    _drop_carried_bearings(table)
    message = say("Each angle of {file} is taken at the start of its leg, clockwise from the leg before.")
    table.note("assumed-column", message, severity="warning")


def add_targets(table: HeadedTable) -> None:
    """Rewrite the sheet as a table of observations: a row for each angle, and one for each leg."""
    settle_computed(table)
    table.align()
    if not table.has("angle"):
        table.rename("direction", "angle")
    if not table.has("range", "distance", "slope"):
        table.rename("length", "range")
    named = (table.find("station") or table.find("id"))[0]
    names = table.cells_under(named)
    legs = _with_parts(table, _OF_LEG)
    has_leg = [any(cells) for cells in zip(*map(table.cells_under, _measured(table, legs)), strict=True)]
    has_angle = [any(cells) for cells in zip(*map(table.cells_under, table.find("angle")), strict=True)]
    has_angle = has_angle or [False] * len(names)
    stations = [at for at, name in enumerate(names) if name]
    alternate = any(leg and not name for leg, name in zip(has_leg, names, strict=True))
    each = table.headings[named]
    if len(stations) < 2 or not (alternate or each.meaning == "station" or each.word in _LISTS_STATIONS):
        raise BadValue(
            "the readings have no station and target",
            f"add a `station` column; or if the rows are a traverse, the job line `{table.line_for(named, 'station')}`",
        )
    backward = not alternate and _legs_lead_in(table, [has_leg[at] for at in stations])
    order = [names[at] for at in stations]
    before, after = _ends(table, order, has_angle[stations[0]], any(has_leg[stations[-1] :]) and not backward)
    if before:
        _unit_by_closure(table)
    route = [before, *order, after]
    rows, place = [], 0
    for at, row in enumerate(table.rows):
        place += bool(names[at])
        back, station, target = route[max(place - 1, 0)], route[place], route[place + 1]
        if has_angle[at] and not (names[at] and back and target):
            cause = "this angle has no station before it and after it"
            table.assembly.fault(
                row.line, cause, "add a row for the backsight above, and for the foresight below"
            )
        elif has_leg[at] and not (back if backward else station and target):
            table.assembly.fault(
                row.line, "this leg has only one end", "add a row for the station at its other end"
            )
        else:
            leg = [cell if column in legs else "" for column, cell in enumerate(row.cells)]
            rest = ["" if column in legs else cell for column, cell in enumerate(row.cells)]
            if has_leg[at] and backward:
                rows.append(Row(row.line, [*leg, back, "", station]))
            if names[at]:
                rows.append(Row(row.line, [*rest, station, *((back, target) if has_angle[at] else ("", ""))]))
            if has_leg[at] and not backward:
                rows.append(Row(row.line, [*(leg if names[at] else row.cells), station, "", target]))
    for column in table.find("description"):
        for name, text in zip(names, table.cells_under(column), strict=True):
            table.assembly.describe(name, text)
        table.retake(column, "remark")
    table.rows = rows
    table.retake(named, "label")
    table.used.add(named)
    table.headings += [Heading(meaning, "", "", "") for meaning in ("station", "back", "target")]
    _drop_carried_bearings(table)
    if any(has_angle):
        message = say("The angles of {file} are taken clockwise, from the station above to the one below.")
        if any(table.headings[column].word.startswith(("in", "anguloin")) for column in table.find("angle")):
            doubt = say("Interior angles are so only if the loop runs anticlockwise.")
            table.note("assumed-column", message, doubt, severity="warning")
        else:
            table.note("assumed-column", message)


def _with_parts(table: HeadedTable, meanings: tuple[str, ...]) -> set[int]:
    columns = set(table.find(*meanings))
    for column in table.find("minutes", "seconds"):
        if column - 1 in columns:
            columns.add(column)
    return columns


def _measured(table: HeadedTable, legs: set[int]) -> list[int]:
    return [column for column in legs if table.headings[column].meaning not in ("ht", "prism")]


def _legs_lead_in(table: HeadedTable, has_leg: list[bool]) -> bool:
    """Whether a leg stands on the row of its end, rather than of its start.

    The rows without one tell: a station that begins the sheet has no leg into it, and one that ends it none out.
    """
    above = has_leg.index(True) if any(has_leg) else 0
    below = has_leg[::-1].index(True) if any(has_leg) else 0
    message = (
        say("Each leg of {file} is taken to run from the station above.")
        if above > below
        else say("Each leg of {file} is taken to run to the station below.")
    )
    table.note("assumed-column", message, severity="warning" if above == below else "info")
    return above > below


def _ends(
    table: HeadedTable, order: list[str], opens_with_angle: bool, ends_with_leg: bool
) -> tuple[str, str]:
    """Return the stations before the first and after the last, which only a loop has."""
    if order[0] == order[-1]:
        return order[-2], order[1]
    if not ends_with_leg or len(order) < 3 or not (opens_with_angle or not table.has("angle")):
        return "", ""
    message = say("{file} is taken as a loop: its last leg runs from {last} back to {first}.")
    table.note("assumed-column", message.format(last=order[-1], first=order[0]), severity="warning")
    return order[-1], order[0]


def _unit_by_closure(table: HeadedTable) -> None:
    """The n angles of a loop add up to n ± 2 half turns, which tells degrees from gon."""
    for column in table.find("angle") if "angles" not in table.context.stated else ():
        cells = list(filter(None, table.cells_under(column)))
        if not table.headings[column].unit and all(
            re.fullmatch(r"\d{1,3}([.,]\d*)?", cell) for cell in cells
        ):
            total = sum(map(parse_number, cells))
            units = [
                unit
                for unit, half in (("gon", 200), ("deg", 180))
                if min(abs(total - (len(cells) + more) * half) for more in (-2, 2)) < _CLOSES
            ]
            if len(units) == 1:
                table.retake(column, "angle", unit=units[0])
                message = say("The angles of {file} are read in {unit}, in which the loop closes.")
                table.note("assumed-unit", message.format(unit=units[0]))


def _drop_carried_bearings(table: HeadedTable) -> None:
    """Beside the angles, a bearing on every leg was carried through them. Only the first is information."""
    if (
        not table.has("angle")
        or not table.has("azimuth")
        or not any(table.cells_under(table.find("angle")[0]))
    ):
        return
    column = table.find("azimuth")[0]
    filled = [row for row, cell in zip(table.rows, table.cells_under(column), strict=True) if cell]
    if len(filled) > 2:
        for row in filled[1:]:
            for part in _with_parts(table, ("azimuth",)):
                row.cells[part] = ""
        message = say("The bearings of {file} follow from its angles, so only the first is used.")
        table.note("assumed-column", message, line=filled[0].line)
