"""Finding the long runs of lines with equally many cells, which are not cut into rows but for their ends."""

from collections.abc import Sequence

import numpy as np

from trigpoint.formats.tables.cells import HEAD, TAIL, Row, Run, rows_of
from trigpoint.formats.tables.pieces import Pieces

SHORTEST_RUN = 500  # lines


def rows_with_runs(lines: Sequence[str], delimiter: str) -> list[Row]:
    """As `rows_of`, but the middle of each long run is left out, and hangs on the row above it."""
    if len(lines) < SHORTEST_RUN or delimiter not in (",", ";", "\t"):
        return list(rows_of(lines, delimiter))
    data = "\n".join(["", *lines, ""]).encode()
    if b'"' in data:
        return list(rows_of(lines, delimiter))
    text = Pieces(data)
    edges = np.flatnonzero((text.bytes == ord(delimiter)) | (text.bytes == ord("\n")))
    breaks = np.flatnonzero(text.bytes[edges] == ord("\n"))  # among the edges
    # A row of data has a cell that ends in a digit, and a digit or a decimal sign before that.
    digit = text.bytes[edges[1:] - 1] - np.uint8(ord("0")) < 10
    figure = digit & (text.bytes[edges[1:] - 2] - np.uint8(ord(",")) < 14) | digit & (np.diff(edges) == 2)
    numeric = np.add.reduceat(figure.view(np.uint8), breaks[:-1], dtype=np.int32) > 0
    opening = text.bytes[np.minimum(edges[breaks[:-1]] + 1, len(data) - 1)]
    filled = np.flatnonzero(opening != ord("\n"))
    width = np.where(numeric & ~np.isin(opening, tuple(b"#/ ")), np.diff(breaks), 0)[filled]
    heads = np.flatnonzero(np.diff(width, prepend=-1))
    rows, done = list[Row](), 0
    for head, end in zip(heads.tolist(), [*heads[1:].tolist(), len(width)], strict=False):
        if width[head] > 1 and end - head >= SHORTEST_RUN:
            own = filled[head:end]
            rows += rows_of(lines[done : own[HEAD]], delimiter, done)
            run = Run(text, lines, delimiter, own + 1, edges[breaks[own, None] + np.arange(width[head] + 1)])
            rows[-1], done = rows[-1]._replace(run=run), int(own[-TAIL])
    return [*rows, *rows_of(lines[done:], delimiter, done)]
