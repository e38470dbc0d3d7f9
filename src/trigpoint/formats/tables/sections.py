"""Finding the tables in a sheet's rows: titles, headers, units and totals."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trigpoint.formats.tables.assigned import Assigned
from trigpoint.formats.tables.cells import (
    HEAD,
    Row,
    header_at,
    is_blank,
    is_figure,
    is_header,
    is_number,
    is_wording,
)
from trigpoint.formats.tables.columns import HeadedTable
from trigpoint.formats.tables.headings import (
    ANGLES,
    READINGS,
    Heading,
    heading,
    headings_of,
    plain,
    table_kind,
    unit_of,
)
from trigpoint.formats.tables.vocabulary import TOTALS
from trigpoint.model.messages import and_more, joined, say

_BELOW_TOTAL = 8  # rows of checks that may follow the sums of a sheet
_SUM_ROUNDING = 0.002  # in the unit of the column


class FoundTable(NamedTuple):
    header: Row
    headings: list[Heading]
    rows: list[Row]


def sections(rows: list[Row], lines: Sequence[Assigned], loose: bool) -> tuple[list[Row], list[FoundTable]]:
    """Return the rows above the first header, and each table. With `loose`, unknown headings make one too."""
    headers = list(_headers(rows, lines)) or (_unknown_header(rows) if loose else [])
    # A header that is repeated at a page break begins nothing new.
    found: list[tuple[Row, list[Row]]] = []
    for (at, header, depth), end in zip(
        headers, [*(at for at, _, _ in headers[1:]), len(rows)], strict=False
    ):
        if not found or header.cells != found[-1][0].cells:
            while (
                found
                and found[-1][1]
                and sum(map(bool, found[-1][1][-1].cells)) == 1
                and not _is_traverse(found[-1][0])
            ):
                found[-1][1].pop()  # this table's title
            found.append((header, []))
        found[-1][1].extend(rows[at + depth : end])
    return rows[: headers[0][0]] if headers else rows, [_section(*each, lines) for each in found]


def _is_traverse(header: Row) -> bool:
    return table_kind(headings_of(header.cells)) == "traverse"


def _headers(rows: list[Row], lines: Sequence[Assigned]) -> Iterator[tuple[int, Row, int]]:
    by_heading = [line for line in lines if not line.column.isdigit()]

    def accepts(cells: Sequence[str]) -> bool:
        if not by_heading:
            return is_header(cells)
        return is_header(cells) or bool(table_kind(by_hand(headings_of(cells), by_heading)))

    resume = 0
    for at in range(len(rows)):
        if at >= resume and (found := header_at(rows, at, accepts)):
            yield at, *found
            resume = at + found[1]


def _unknown_header(rows: list[Row]) -> list[tuple[int, Row, int]]:
    """Take the fullest row of words above the first figures for the header."""
    first = next((at for at, row in enumerate(rows[:HEAD]) if any(map(is_figure, row.cells))), 0)
    width = max((len(row.cells) for row in rows[first : first + HEAD]), default=0)
    worded = [at for at in range(first) if is_wording(rows[at].cells)]
    worded = [at for at in worded if 2 * sum(map(bool, rows[at].cells)) > width]
    worded = [at for at in worded if not rows[at].spans or len(rows[at].cells) <= width + 1]
    if not worded:
        return []
    at = max(worded, key=lambda at: sum(map(bool, rows[at].cells)))
    found = header_at(rows[:first], at, is_wording)
    return [(at, *found)] if found else []


def _section(header: Row, body: list[Row], lines: Sequence[Assigned]) -> FoundTable:
    header = _joined(header, max((len(row.cells) for row in body[:HEAD]), default=0))
    headings = headings_of(header.cells)
    if body and (units := _unit_row(body[0], headings)):
        headings, body = units, body[1:]
    _find_unheaded_parts(headings, body)
    return FoundTable(header, by_hand(headings, lines, mark=True), body)


def _find_unheaded_parts(headings: list[Heading], body: list[Row]) -> None:
    """Two columns with no heading, after whole degrees, are minutes and seconds: a merged heading saved as CSV."""
    for at, each in enumerate(headings[:-2]):
        if (
            each.meaning in ANGLES
            and each.unit != "gon"
            and not (headings[at + 1].text or headings[at + 2].text)
        ):
            parts = [
                row.cells[at : at + 3]
                for row in body
                if len(row.cells) > at + 2 and all(row.cells[at : at + 3])
            ]
            if parts and all(
                d.isdecimal() and m.isdecimal() and max(_plainly(m), _plainly(s)) <= 60 for d, m, s in parts
            ):
                headings[at : at + 3] = [
                    each._replace(unit="dms"),
                    *(Heading(part, "", "", "") for part in ("minutes", "seconds")),
                ]


def by_hand(headings: list[Heading], lines: Sequence[Assigned], mark: bool = False) -> list[Heading]:
    """Return the headings as the job's `column` lines take them. A later line wins."""
    headings = list(headings)
    for line in lines:
        if line.column.isdecimal():
            columns = [int(line.column[:6]) - 1]
        else:
            columns = [at for at, each in enumerate(headings) if each.text == line.column]
            words = plain(line.column)
            columns = columns or [
                at for at, each in enumerate(headings) if words and plain(each.text) == words
            ]
        for column in columns:
            if 0 <= column < len(headings):
                headings[column] = _assigned(headings[column], line)
                line.met |= mark
    return headings


def _assigned(old: Heading, line: Assigned) -> Heading:
    name = line.meaning.removeprefix("back-").removesuffix("-2")
    meaning = "back" if name == "backsight" else name.replace("sd-", "sd:").replace("-", "_")
    second = line.meaning.endswith("-2")
    return Heading(
        meaning,
        line.unit or old.unit,
        "role" if meaning == "role" else "",
        old.text,
        turn=1 + second,
        face=2 * second,
        side="back" if line.meaning.startswith("back-") else "",
        by_hand=True,
    )


def meaning_word(each: Heading) -> str:
    """Return the word by which a `column` line gives this meaning."""
    name = {"back": "backsight", "from": "station", "range": "distance", "remark": "description"}.get(
        each.meaning
    )
    return each._replace(meaning=name or each.meaning.replace(":", "-").replace("_", "-")).key


def _joined(header: Row, width: int) -> Row:
    """Join words such as `Point name` that spaces have parted, while the rows have fewer cells."""
    cells, spans = list(header.cells), list(header.spans)
    for at in reversed(range(len(spans) - 1)):
        both = f"{cells[at]} {cells[at + 1]}"
        if len(cells) <= width or spans[at + 1][0] - spans[at][1] != 1 or not heading(both).meaning:
            continue
        if all(heading(cell).meaning in READINGS for cell in cells[at : at + 2]):
            continue
        if table_kind(headings_of([*cells[:at], both, *cells[at + 2 :]])):
            cells[at : at + 2], spans[at : at + 2] = [both], [(spans[at][0], spans[at + 1][1])]
    return Row(header.line, cells, spans)


def _unit_row(row: Row, headings: list[Heading]) -> list[Heading]:
    """Return the headings with the units of this row, if it holds nothing else but dashes."""
    if not all(unit_of(cell) or is_blank(cell.strip("[]()/ ")) for cell in row.cells) or (
        row.spans and len(row.cells) != len(headings)
    ):
        return []
    units = [*map(unit_of, row.cells), *[""] * len(headings)]
    return [each._replace(unit=unit or each.unit) for each, unit in zip(headings, units, strict=False)]


def drop_totals(table: HeadedTable) -> None:
    """Drop a last row of totals; in a level book or a traverse sheet, also page sums and the checks below."""
    rows = table.rows
    if table.kind not in ("levels", "traverse"):
        if len(rows) > 1 and rows[-1].cells[0].casefold().rstrip(" :") in TOTALS:
            message = say("The last row of {file} is taken as a total.")
            table.note("skipped", message, line=rows.pop().line, severity="warning")
        return
    totals = [at for at, row in enumerate(rows) if at and (_says_total(row) or _sums_up(table, at))]
    if totals and len(rows) - totals[-1] <= _BELOW_TOTAL:
        totals += [at for at in range(totals[-1] + 1, len(rows)) if not _holds_readings(table, rows[at])]
    if totals:
        lines = and_more(joined(str(rows[at].line) for at in totals[:12]), len(totals[12:]))
        message = say("These lines of {file} are taken as sums and checks: {lines}.").format(lines=lines)
        table.note("skipped", message, line=rows[totals[0]].line)
        dropped = set(totals)
        table.rows = [row for at, row in enumerate(rows) if at not in dropped]


def _says_total(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    return first[0] in "Σ∑" or not TOTALS.isdisjoint(plain(first)[:1])


def _holds_readings(table: HeadedTable, row: Row) -> bool:
    """Whether a row below the sums may still be a station's: it has no sentence, and no equation."""
    worded = any(
        re.search(r"[=/:]|\w{4,}[ .]+\w|^\D{5,}$", cell) and not is_figure(cell) for cell in row.cells[:2]
    )
    return (
        not worded
        and any(map(is_figure, row.cells[1:]))
        and any(row.cells[column : column + 1] != [""] for column in table.find("id", "station", "target"))
    )


def _sums_up(table: HeadedTable, at: int) -> bool:
    """Whether a row near the end has no name, and holds the sum of a column of several numbers above it."""
    row = table.rows[at]
    named = any(any(row.cells[column : column + 1]) for column in table.find("id", "station", "target"))
    if named or len(table.rows) - at > _BELOW_TOTAL:
        return False
    matches = []
    for column, cell in enumerate(row.cells[: len(table.headings)]):
        above = [_plainly(each) for each in table.cells_under(column)[:at] if is_number(each)]
        if is_number(cell) and len(above) > 1:
            matches.append(abs(sum(above) - _plainly(cell)) < _SUM_ROUNDING)
    return sum(matches) > 1


def _plainly(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0
