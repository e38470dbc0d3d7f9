"""What is written around a table: titles above it, and notes beside it."""

import re
from collections.abc import Sequence

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.files.text import shown
from trigpoint.formats.tables.cells import Row, is_figure
from trigpoint.formats.tables.headings import heading
from trigpoint.formats.tables.sections import FoundTable
from trigpoint.model.messages import say

_LABELLED = re.compile(r"([^\W\d][^\d:=,;]{0,60}?)[\s:=]+([-+]?\d+(?:[.,]\d+)?)(?![\d:/-])")
_FACTOR = re.compile(r"(?i)\b(scale factor|combined factor|grid factor|csf|ppm)\b")
_APPLIED = ("hi", "ht", "prism")


def skip_titles(assembly: JobAssembly, rows: list[Row]) -> None:
    if rows:
        message = (
            say("Line {first:d} of {file}: taken as a title.")
            if len(rows) == 1
            else say("Lines {first:d} to {last:d} of {file}: taken as a title.").format(last=rows[-1].line)
        )
        assembly.note("skipped", message.format(first=rows[0].line, file=assembly.path), rows[0].line)


def without_notes(assembly: JobAssembly, table: FoundTable) -> tuple[FoundTable, list[Row]]:
    """Part a table from the notes to its right: past an empty column, under no known heading, each led by words."""
    header, headings, rows = table
    known = [at for at, each in enumerate(headings) if each.meaning]
    if not header.line or header.spans or not known or any(row.run for row in rows):
        return table, []
    filled = {at for row in (header, *rows) for at, cell in enumerate(row.cells) if cell}
    gap = next(at for at in range(known[-1] + 1, len(filled) + known[-1] + 2) if at not in filled)
    notes = [
        Row(row.line, list(filter(None, row.cells[gap:]))) for row in (header, *rows) if any(row.cells[gap:])
    ]
    if not notes or any(is_figure(note.cells[0]) for note in notes):
        return table, []
    message = say("The notes to the right of the table in {file} are not read.")
    assembly.note("skipped", message.format(file=assembly.path), notes[0].line)
    header, *rows = (row._replace(cells=row.cells[:gap]) for row in (header, *rows))
    return FoundTable(header, headings[:gap], [row for row in rows if any(row.cells)]), notes


def warn_of_values(assembly: JobAssembly, rows: Sequence[Row], meanings: Sequence[str]) -> None:
    """Warn of a height, a constant or a factor that stands around sights which have no column for it."""
    for row in rows:
        for found in _LABELLED.finditer(" ".join(row.cells)[:1000]):
            words, value = found[1].split(), float(found[2].replace(",", "."))
            named = {heading(" ".join(words[start:])).meaning for start in range(len(words))}
            applied = value and named.intersection(_APPLIED).difference(meanings)
            if applied or (value not in (0, 1) and _FACTOR.search(found[1])):
                message = say("{text} in {file} is not applied. Give it in a column, or as a job line.")
                message = message.format(text=shown(found[0]), file=assembly.path)
                assembly.note("not-applied", message, row.line, "warning")
