"""Cutting text into the cells of a table, and reading numbers as spreadsheets write them."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from trigpoint.formats.tables.headings import headings_of, stacked, table_kind
from trigpoint.formats.tables.pieces import Pieces
from trigpoint.model.arrays import Ints
from trigpoint.model.numbers import BadValue, parse_number

MOST_COLUMNS = 1_000
HEAD = 60  # rows in which a table must begin
TAIL = 10  # rows at the end of a run, among which a total may stand
_NUMBER = re.compile(r"[-+–]?(\d[\d.,' ’]*(?<![,' ’])|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}(?P<mark>[ .,'’])\d{3}(?:(?P=mark)\d{3})*)(?!(?P=mark))([.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:[ .,'’]\d{3})+)([.,])\d+")
# Columns set apart by spaces: by any, with a bracketed unit kept to its heading, or by two or more.
_SPACED = {
    " ": re.compile(r'"[^"]*"(?!\S)|\S+(?: ?[(\[][^\s()\[\]]*[)\]])?'),
    "  ": re.compile(r"\S+(?: \S+)*"),
}
_JOINED = re.compile(r"[\w)\]][,;]\w")
_NO_VALUE = frozenset(("", "n/a", "N/A", "NA", "null", "NULL", "None"))
_SPELT_ANGLE = re.compile(
    r"[-+NS]? ?\d{1,3} ?([-:]\d\d?[-:]\d|[°º]|d ?\d)|[-+–]?\d[\d.,]* ?(mm|cm|m|ft|gon|g)$"
)


class Exact(str):
    """A spreadsheet's number as text, in which a point is always the decimal point."""


class Run(NamedTuple):
    """Many lines with equally many cells."""

    text: Pieces
    lines: Sequence[str]  # of the whole file
    delimiter: str
    numbers: Ints  # of its own lines
    edges: Ints  # (lines, cells + 1): the position before each cell, and the end


class Row(NamedTuple):
    line: int
    cells: list[str]
    spans: Sequence[tuple[int, int]] = ()  # where each cell stands, in columns set apart by spaces
    merged: Mapping[int, str] | None = None  # by column: the value of a merged cell that began above
    run: Run | None = None  # holds the many rows that follow this one, and are not yet cut into cells


def unfolded(rows: list[Row]) -> list[Row]:
    """Return the rows with those that hang on them."""
    whole = []
    for row in rows:
        whole.append(row._replace(run=None) if row.run else row)
        if run := row.run:
            start, end = (run.numbers[[HEAD, -TAIL]] - 1).tolist()
            whole += rows_of(run.lines[start:end], run.delimiter, start)
    return whole


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_blank(cell: str) -> bool:
    return cell.strip("-–—.…") in _NO_VALUE


def is_figure(cell: str) -> bool:
    """Whether a cell is a number, an angle or a length with its unit."""
    return bool(_NUMBER.fullmatch(cell) or _SPELT_ANGLE.match(cell))


def is_bare_point(cells: list[str]) -> bool:
    return len(cells) >= 3 and is_number(cells[1]) and is_number(cells[2])


def is_wording(cells: Sequence[str]) -> bool:
    return 1 < len(cells) <= MOST_COLUMNS and not any(map(is_figure, cells))


def is_header(cells: Sequence[str]) -> bool:
    return is_wording(cells) and bool(table_kind(headings_of(cells)))


def header_at(
    rows: Sequence[Row], at: int, accepts: Callable[[Sequence[str]], bool] = is_header
) -> tuple[Row, int] | None:
    """Return the header that begins at this row, as one row, and the number of rows that it takes."""
    first = rows[at]
    if not is_wording(first.cells):
        return None
    block = [first.cells]
    for row in () if first.spans else rows[at + 1 : at + 3]:
        # Under a heading, a lone 1 or 2 numbers the face.
        if any(is_figure(cell) for cell in row.cells[2:] if cell not in ("1", "2", "3")) or any(
            map(is_figure, row.cells[:2])
        ):
            break
        block.append(row.cells)
    if len(block) > 1 and all(block[1][:2]) and is_header(block[1]):
        # The next row is a whole header: this one belongs to it only if it adds something, and is no title.
        is_title = first.cells[0] and not any(first.cells[1:])
        block = block[:1] if is_title or stacked(block)[0] == stacked(block[1:])[0] else block
    cells, depth = stacked(block)
    return (Row(first.line, cells, first.spans), depth) if accepts(cells) else None


def first_header(rows: Sequence[Row]) -> Row | None:
    return next((found[0] for at in range(len(rows)) if (found := header_at(rows, at))), None)


def _cut(text: str, delimiter: str) -> tuple[list[str], Sequence[tuple[int, int]]]:
    if delimiter in _SPACED:
        matches = list(_SPACED[delimiter].finditer(text.expandtabs()))
        cells = [match[0][1:-1] if match[0][0] == '"' == match[0][-1] else match[0] for match in matches]
        return cells, [match.span() for match in matches]
    if '"' not in text:
        cells = text.split(delimiter)
    else:
        cells = next(csv.reader([text.replace("\0", "\ufffd")], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    return cells[1:] if delimiter == "|" and not cells[0] else cells, ()


def rows_of(lines: Sequence[str], delimiter: str, lines_above: int = 0) -> Iterator[Row]:
    """Yield the rows that hold anything. What starts like a comment may be the header, or point #12."""
    opens_cell = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*+$')
    resume = 0
    for line, text in enumerate(lines, 1):
        if line <= resume or not text.strip(" \t,;|-=_+") or text.lower().startswith("sep="):
            continue
        if delimiter not in _SPACED and text.count('"') % 2 and opens_cell.search(text):
            # A quoted cell may run over several lines.
            ends = (end for end in range(line, min(line + 20, len(lines))) if lines[end].count('"') % 2)
            end = next(ends, None)
            if end is not None and not opens_cell.search(lines[end]):
                text, resume = " ".join(lines[line - 1 : end + 1])[:100_000], end + 1
        cells, spans = _cut(text, delimiter)
        if text.lstrip().startswith(("#", "//")):
            bare, spans = _cut(re.sub("^( *)(#|//)", lambda match: " " * len(match[0]), text), delimiter)
            if is_header(bare):
                yield Row(lines_above + line, bare, spans)
            elif re.fullmatch(r"#\d+", cells[0]):
                yield Row(lines_above + line, *_cut(text, delimiter))
        elif any(cells):
            yield Row(lines_above + line, cells, spans)


def delimiter_of(lines: Sequence[str]) -> str | None:
    """Return the delimiter by which the first lines read best as a table, if any does."""
    best, best_score = None, (0, 0)
    for delimiter in ("\t", ";", "|", " ", "  ", ","):
        rows = list(islice(rows_of(lines, delimiter), HEAD))
        if found := first_header(rows):
            header = found.cells
            if delimiter in _SPACED and sum(len(_JOINED.findall(cell)) for cell in header) > 1:
                continue  # the spaces are within headings that commas part
            known = sum(bool(each.meaning) for each in headings_of(header))
            explicit = delimiter not in _SPACED
            score = (
                2 + explicit,
                2 * known - len(header) + 3 * sum(len(row.cells) == len(header) for row in rows),
            )
        else:
            points = sum(is_bare_point(row.cells) for row in rows)
            score = (1, points) if points and 2 * points >= len(rows) - 5 else (0, 0)
        if score > best_score:
            best, best_score = delimiter, score
    return best


def likely_delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that cuts most rows into equally many cells, for a table that is not recognised."""

    def evenness(delimiter: str) -> int:
        widths = [len(row.cells) for row in islice(rows_of(lines, delimiter), HEAD)]
        return max((widths.count(width) for width in widths if width > 1), default=0)

    return max(("\t", ";", "|", ",", " "), key=evenness)


class Numbers:
    """Reads a table's numbers. Whether `1,234` is about one or about a thousand depends on the others."""

    def __init__(self, cells: Iterator[str], comma_delimited: bool) -> None:
        self._marks: set[str] = set()
        for cell in cells:
            if isinstance(cell, Exact) or ("," not in cell and "." in self._marks):
                continue
            if (
                (decimal := _DECIMAL.fullmatch(cell))
                and not _EITHER.fullmatch(cell)
                and cell.count(decimal[1]) == 1
            ):
                self._marks.add(decimal[1])
        if comma_delimited and not self._marks:
            self._marks.add(".")

    @property
    def decimal_comma(self) -> bool:
        return self._marks == {","}

    def __call__(self, cell: str) -> float:
        if self._marks and not isinstance(cell, Exact):
            other = "," if self._marks == {"."} else "." if self._marks == {","} else ""
            if other and other in cell and (either := _EITHER.fullmatch(cell)):
                raise BadValue(
                    f"{cell!r} could be {cell.replace(either[1], '')} or {cell.replace(',', '.')}0, "
                    f"as other numbers here have a decimal {'point' if other == ',' else 'comma'}",
                    "save the table with one decimal sign and no thousands separators",
                )
        try:
            return parse_number(cell)
        except BadValue:
            if grouped := _GROUPED.fullmatch(cell):
                return parse_number(grouped[1].replace(grouped["mark"], "") + (grouped[3] or ""))
            raise
