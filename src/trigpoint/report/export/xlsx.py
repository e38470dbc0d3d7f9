"""Any report as an Excel workbook: the verdict and the findings, then a sheet for each table."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import orjson

from trigpoint.model.arrays import Ints
from trigpoint.model.findings import Finding
from trigpoint.model.messages import term, worded
from trigpoint.model.version import __version__
from trigpoint.report.content.adjust import describe
from trigpoint.report.content.model import ROUTINE, Listing, Report, Section, tones
from trigpoint.report.content.sheets import Column
from trigpoint.report.content.words import word
from trigpoint.report.export.workbook import Style, Workbook, column_letters, text_content
from trigpoint.results.result import Result

if TYPE_CHECKING:
    from trigpoint.tasks.transform.transformation import Transformation

MOST_ROWS = 1_000_000  # of a sheet; Excel holds few more
_CHUNK = 5_000
_MEASURED_ROWS = 500  # give the columns their widths
_SUMMARY_WIDTHS = (14, 110, 18, 30)
_DECIMAL = re.compile(r"-?\d+\.(\d+)")


def write_xlsx(result: Result, stream: BinaryIO) -> None:
    write_report(describe(result), stream)


def write_transformed(result: "Transformation", stream: BinaryIO) -> None:
    from trigpoint.report.content import transform

    write_report(transform.describe(result), stream)


def write_report(report: Report, stream: BinaryIO) -> None:
    with Workbook(stream) as book:
        book.add_sheet(worded(term("sheet", "Summary")), _SUMMARY_WIDTHS, _summary(book, report))
        for section, listing, rows in _tables(report):
            for part, first in enumerate(range(0, len(rows), MOST_ROWS), 1):
                title = worded(section.sheet) + (f" {part}" if part > 1 else "")
                _add_table(book, title, listing, rows[first : first + MOST_ROWS])


def _tables(report: Report) -> Iterator[tuple[Section, Listing, Ints]]:
    """The sections that get a sheet, with its rows. The summary names each, and a reader goes by that."""
    for section in report.sections:
        if section.sheet and (listing := section.listing) is not None:
            rows = listing.rows if listing.in_workbook is None else listing.in_workbook
            if len(rows):
                yield section, listing, rows


def _summary_rows(report: Report) -> Iterator[tuple[str, Sequence[str | None]]]:
    """Each row's tone and texts."""
    if report.title:
        yield "", (term("summary", "title"), report.title)
    yield from (("", entry) for entry in report.title_block)
    yield report.verdict[0], (term("summary", "verdict"), report.verdict[1])
    yield from (("", (None, line)) for line in report.lines)
    yield from (("", (each.sheet, each.note)) for each, _, _ in _tables(report))
    yield "", (term("summary", "program"), f"trigpoint {__version__}")
    for job in report.jobs:
        yield from (
            ("", (term("summary", "input"), f"{source.path} (SHA-256 {source.sha256})"))
            for source in job.sources
        )
    findings, routine = report.parted_findings()
    yield "", ()
    yield from _finding_rows(findings)
    if routine:
        yield from (("", ()), ("", (None, ROUTINE)))
        yield from _finding_rows(routine)


def _finding_rows(findings: Sequence[Finding]) -> Iterator[tuple[str, Sequence[str | None]]]:
    for finding in findings:
        yield finding.severity, (word(finding.severity), finding.message, finding.code, finding.source)
        yield from (("", (term("summary", "remedy"), line)) for line in finding.remedy)


def _summary(book: Workbook, report: Report) -> Iterator[str]:
    for number, (tone, cells) in enumerate(_summary_rows(report), 1):
        styles = [Style(tone=tone, bold=True, wrapped=True), *[Style(wrapped=True)] * len(cells)]
        yield _text_row(book, number, cells, styles)


def _text_row(book: Workbook, number: int, cells: Sequence[str | None], styles: Sequence[Style]) -> str:
    content = "".join(
        f'<c r="{column_letters(place)}{number}" s="{book.style(styles[place])}"{text_content(worded(text))}'
        for place, text in enumerate(cells)
        if text
    )
    return f'<row r="{number}">{content}</row>'


def _add_table(book: Workbook, title: str, listing: Listing, rows: Ints) -> None:
    def columns(part: Ints) -> list[Column]:
        return [column for column in listing.sheet(part) if not column.for_people]

    first = columns(rows[:_MEASURED_ROWS])
    widths = [min(max(len(each.header) + 2, *map(len, each.shown())), 50) + 2 for each in first]

    def pieces() -> Iterator[str]:
        # Formulas and programs look a column up by its head, so that is its name in the CSV, in any language.
        yield _text_row(book, 1, [str(each.header) for each in first], [Style(bold=True)] * len(first))
        for start in range(0, len(rows), _CHUNK):
            chunk = columns(rows[start : start + _CHUNK])
            alarms = [tone == "error" for tone in tones(chunk)]
            numbers = [str(start + 2 + row) for row in range(len(alarms))]
            cells = (_cells(book, each, column_letters(k), numbers, alarms) for k, each in enumerate(chunk))
            yield "".join(
                f'<row r="{row[0]}">{"".join(row[1:])}</row>' for row in zip(numbers, *cells, strict=True)
            )

    book.add_sheet(title, widths, pieces(), filtered=len(rows) + 1)


def _cells(book: Workbook, column: Column, letters: str, numbers: list[str], alarms: list[bool]) -> list[str]:
    def styles(decimals: int | None) -> tuple[int, int]:
        return book.style(Style(decimals)), book.style(Style(decimals, "error"))

    if column.decimals is not None:
        rounded, style = (
            np.ascontiguousarray(column.values.round(column.decimals + 2)),
            styles(column.decimals),
        )
        values = orjson.dumps(rounded, option=orjson.OPT_SERIALIZE_NUMPY).decode()[1:-1].split(",")
        return [
            "" if value == "null" else f'<c r="{letters}{number}" s="{style[alarm]}"><v>{value}</v></c>'
            for number, alarm, value in zip(numbers, alarms, values, strict=True)
        ]
    # Readings come as text, since 123-45-06.7 is no number. Those that are numbers go in as such.
    values, known, contents = column.values.tolist(), dict[int | None, tuple[int, int]](), {}
    shown = dict(zip(values, column.shown(), strict=True))
    for value in filter(None, shown):
        decimal = _DECIMAL.fullmatch(value) if column.figures else None
        decimals = len(decimal[1]) if decimal else None
        if decimals not in known:
            known[decimals] = styles(decimals)
        contents[value] = known[decimals], f"><v>{value}</v></c>" if decimal else text_content(shown[value])
    return [
        f'<c r="{letters}{number}" s="{content[0][alarm]}"{content[1]}' if content else ""
        for number, alarm, content in zip(numbers, alarms, map(contents.get, values), strict=True)
    ]
