"""JSON, written piece by piece so that a large result never stands in memory as objects."""

from functools import partial
from typing import Any, BinaryIO, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from trigpoint.algebra.cores import in_turn
from trigpoint.model.arrays import Ints
from trigpoint.report.export.cells import Cells, joined
from trigpoint.results.table import Layout, Nested, SourceLines, Table

_ALL = slice(None)
_CHUNK = 15_000  # rows; with fewer, two threads lose their time in passing Python's lock
_INDENTED_ROWS = 2_000  # beyond this nobody reads it, and the spaces only cost time


class Documented(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def write_json(result: Documented, stream: BinaryIO) -> None:
    document = getattr(result, "document", result.to_dict)()
    tables = {key: value for key, value in document.items() if isinstance(value, Table)}
    if sum(map(len, tables.values())) <= _INDENTED_ROWS:
        document |= {key: table.records() for key, table in tables.items()}
        stream.write(orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY) + b"\n")
        return
    for number, (key, value) in enumerate(document.items()):
        stream.write((b",\n" if number else b"{") + orjson.dumps(key) + b":")
        if key not in tables:
            stream.write(orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY))
            continue
        stream.write(b"[")
        for rows in in_turn(partial(_rows, value), range(0, len(value), _CHUNK)):
            stream.write(rows)
        stream.write(b"]")
    stream.write(b"}\n")


def _rows(table: Table[Any], start: int) -> bytes | bytearray:
    """Encode a column at a time and interleave the cells, which is many times as fast as a dict per row."""
    parts = _object(table.layout(slice(start, start + _CHUNK)))
    text = joined([b",\n", *parts], min(_CHUNK, len(table) - start)).text
    return text if start else text[2:]


def _object(layout: Layout, rows: Ints | slice = _ALL) -> list[Cells | bytes]:
    parts: list[Cells | bytes] = []
    for key, entry in layout.items():
        parts.append((b"," if parts else b"{") + orjson.dumps(key) + b":")
        if isinstance(entry, Nested):
            parts.append(_nested(entry, rows))
        elif isinstance(entry, SourceLines):
            file = _cells(entry.file[rows])
            unclosed = file[:-1] if isinstance(file, bytes) else file._replace(lengths=file.lengths - 1)
            parts += [unclosed, b":", _cells(entry.line[rows]), b'"']
        else:
            parts.append(_cells(entry[rows]))
    return [*parts, b"}"]


def _cells(column: NDArray[Any]) -> Cells | bytes:
    """Return each cell's JSON, or just one if all are the same. JSON strings hold no raw line break."""
    if column.dtype == object:
        values = column.tolist()
        if values[0] == values[-1] and values.count(values[0]) == len(values):
            return orjson.dumps(values[0])
        return Cells.split(orjson.dumps(values, option=orjson.OPT_INDENT_2)[:-2] + b",\n", b"\n", 2, 1)
    if column.dtype.kind == "f" and np.isnan(column).all():
        return b"null"
    text = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    if closing := b"]" * (column.ndim - 1):
        return Cells.split(b"\n%b\n" % text.replace(closing + b",", closing + b"\n"), b"\n")
    return Cells.split(b",%b," % text, b",")


def _nested(entry: Nested, rows: Ints | slice) -> Cells | bytes:
    present = entry.present[rows]
    if not present.any():
        return b"null"
    chosen = np.arange(len(entry.present))[rows][present]
    inner = joined(_object(entry.layout, chosen), len(chosen))
    starts, lengths = np.full(len(present), len(inner.text)), np.full(len(present), len(b"null"))
    starts[present], lengths[present] = inner.starts, inner.lengths
    return Cells(inner.text + b"null", starts, lengths)
