"""Telling whether a text file is a table."""

from collections.abc import Sequence
from itertools import islice

from trigpoint.formats.format import HEADED, LISTED, SIGNED, Sample, resolve
from trigpoint.formats.tables.cells import (
    HEAD,
    MOST_COLUMNS,
    delimiter_of,
    header_at,
    is_bare_point,
    is_header,
    rows_of,
)
from trigpoint.formats.tables.headings import headings_of, table_kind
from trigpoint.model.numbers import BadValue

_SEARCHED = 2_000  # rows in which a header that comes too late is still looked for


def score(sample: Sample) -> float:
    """Tell how surely a text file is a table, on the scale of `formats.format`."""
    assigned = [each.parsed for each in sample.statements.get("column", ())]
    if any(each.names_file(sample.name) for each in assigned):
        return SIGNED
    lines, is_typed = sample.lines, resolve("trig.reader:is_record")
    if not (delimiter := delimiter_of(lines)):
        return 0.0
    rows = list(islice(rows_of(lines, delimiter), HEAD))
    # A job file's comments may be headers. Lines such as `datum P height` and `.ALIAS NAME E N` look like them.
    headers = [found[0] for at in range(len(rows)) if (found := header_at(rows, at))]
    headers = [header for header in headers if lines[header.line - 1].lstrip()[0] not in "#."]
    for header in headers:
        typed = sample.typed_share > 0.5 and is_typed(header.cells[0])
        if not typed and sum(bool(each.meaning) for each in headings_of(header.cells)) > 2:
            return HEADED
    # Points may be called C, D and E, like records of STAR*NET, but a list has each name once.
    names = {row.cells[0] for row in rows if is_bare_point(row.cells)}
    if len(names) == len(rows) > 1 and "!" not in "".join(sample.records) and sample.typed_share <= 0.5:
        return HEADED
    return LISTED + 0.2 * bool(headers)


def past_limit(lines: Sequence[str]) -> BadValue | None:
    """Return the refusal of a table that is too wide, or begins too late, to be recognised."""
    for delimiter in "\t;,":
        for count, row in enumerate(islice(rows_of(lines, delimiter), _SEARCHED), 1):
            if len(row.cells) > MOST_COLUMNS and table_kind(headings_of(row.cells[:100])):
                cause = f"has {len(row.cells):,} columns, more than the limit of {MOST_COLUMNS:,}"
                return BadValue(cause, "keep only the columns that are needed")
            if is_header(row.cells):
                if count <= HEAD:
                    return None
                cause = f"has its header on line {row.line}, and a table must begin within the limit of {HEAD} rows"
                return BadValue(cause, "remove some of the lines above it")
    return None
