"""Any report as text: the verdict, the findings, then each section's table."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, BinaryIO

from trigpoint.model.findings import Finding
from trigpoint.model.messages import say, sentences, worded
from trigpoint.report.content.model import REMEDY, Report, Section, printable
from trigpoint.report.content.words import word
from trigpoint.report.terminal.layout import INDENT, Line, folded, table_lines

# Per class of result: its module of `report.content`, and the options of `describe` for a screen and for a file.
_CONTENT: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "Result": ("adjust", {"full": False}, {}),
    "Explanation": ("explain", {"most": 20}, {"most": 5_000}),
    "Stakeout": ("stakeout", {}, {}),
    "Plan": ("plan", {}, {}),
    "Transformation": ("transform", {}, {}),
    "Comparison": ("compare", {}, {}),
}
# ANSI codes, by tone.
_CODES = {"bold": "1", "dim": "2", "error": "1;31", "good": "1;32", "warning": "1;33", "info": "36"}
_PAGE_WIDTH = 110  # letters, in a file or a pipe
_FINDINGS_PER_CODE = 8
_IN_A_FILE = 10_000  # rows of a table, and findings of one code
_MORE = say("{count} more of the kind `{code}`: see the JSON.")


def printed_report(result: Any, terminal: bool, **options: Any) -> str:
    """What a command prints; `options` are for `describe`. A terminal gets its own width, and colour."""
    width = shutil.get_terminal_size((_PAGE_WIDTH, 24)).columns if terminal else _PAGE_WIDTH
    colour = terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return _joined(_lines(_described(result, False, **options), width, False), colour)


def write_text(result: Any, stream: BinaryIO) -> None:
    stream.write(_joined(_lines(_described(result, True), _PAGE_WIDTH, True), False).encode())


def _described(result: Any, in_file: bool, **options: Any) -> Report:
    module, *usual = _CONTENT[type(result).__name__]
    describe = import_module(f"trigpoint.report.content.{module}").describe
    report: Report = describe(result, **(usual[in_file] | options))
    return report


def _joined(lines: Iterator[Line], colour: bool) -> str:
    def shown(text: str, tone: str) -> str:
        return f"\x1b[{_CODES[tone]}m{text}\x1b[0m" if colour and tone and text else text

    return "".join("".join(shown(*piece) for piece in line).rstrip() + "\n" for line in lines)


def _lines(report: Report, width: int, in_file: bool) -> Iterator[Line]:
    yield from folded([(report.title, "bold")], width)
    # Never folded, so that a script finds it whole on one line.
    if report.verdict[1]:
        yield [(printable(worded(report.verdict[1])), report.verdict[0])]
    for line in report.lines:
        yield from folded([(worded(line), "")], width)
    if block := report.title_block:
        yield []
        for name, text in block:
            yield from folded([(text, "")], width, (f"{worded(name):<9} ", "dim"))
    if report.findings:
        yield from ([], [(worded(say("Findings")), "bold")])
        yield from _findings(report.findings, width, _IN_A_FILE if in_file else _FINDINGS_PER_CODE)
    for section in report.sections:
        yield from _section(section, width, in_file)


def _findings(findings: Sequence[Finding], width: int, most: int) -> Iterator[Line]:
    total, shown, margin = Counter(finding.code for finding in findings), Counter[str](), (" " * INDENT, "")
    for finding in findings:
        shown[finding.code] += 1
        if shown[finding.code] <= most:
            words = [(worded(finding.message), ""), (f" ({finding.source})" if finding.source else "", "dim")]
            yield from folded(
                words, width, (f"{worded(word(finding.severity)):<{INDENT - 1}} ", finding.severity)
            )
            if finding.remedy:
                yield [margin, (worded(REMEDY), "dim")]
            # Never folded, so that they can be copied.
            yield from ([margin, ("  " + printable(line), "bold")] for line in finding.remedy)
        if shown[finding.code] == most < total[finding.code]:
            rest = _MORE.format(count=total[finding.code] - most, code=finding.code)
            yield from folded([(worded(rest), "dim")], width, margin)


def _section(section: Section, width: int, in_file: bool) -> Iterator[Line]:
    listing, grid, cut = section.listing, None, None
    if listing:
        whole, brief = (_IN_A_FILE, _IN_A_FILE) if in_file else (listing.in_terminal, listing.in_brief)
        if len(listing) <= whole:
            grid = listing.cells()
        elif brief:
            grid = listing.cells(listing.worst(brief))
            cut = sentences(
                listing.only(brief), say("The JSON has all.") if in_file else say("`-o` writes all.")
            )
    if not (grid or section.code or section.remark):
        return
    note = worded(sentences(cut, section.summarised, section.note))
    yield []
    yield from folded([(worded(section.title), "bold"), (f"  {note}", "dim")], width)
    if grid:
        yield from table_lines(grid, width)
    if section.code:
        yield [(printable(section.code), "")]
    yield from folded([(worded(section.remark), "")], width)
