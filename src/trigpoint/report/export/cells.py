"""Joining columns of text into rows, with no Python object for each cell."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Ints, distinct


class Cells(NamedTuple):
    """A column whose cells are pieces of one text."""

    text: bytes | bytearray
    starts: Ints
    lengths: Ints

    @classmethod
    def split(cls, text: bytes, mark: bytes, before: int = 0, after: int = 0) -> Self:
        """Take what stands between each `mark` and the next, less some bytes at either end."""
        marks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(mark))
        return cls(text, marks[:-1] + (1 + before), np.diff(marks) - (1 + before + after))


def joined(parts: Sequence[Cells | bytes], count: int) -> Cells:
    """Return `count` rows, each made of its cell of every part in turn. Plain bytes stand in every row."""
    parts = _merged(parts)
    sizes = [len(part) if isinstance(part, bytes) else part.lengths for part in parts]
    lengths = np.zeros(count, np.intp)
    for size in sizes:
        lengths += size
    ends = np.cumsum(lengths)
    text, at = bytearray(ends[-1]), ends - lengths
    for part, size in zip(parts, sizes, strict=True):
        if isinstance(part, bytes):
            _windows(text, len(part))[at] = _windows(part, len(part))
        elif (width := int(part.lengths.max())) <= (ends - at).min():
            # Copy all cells as wide as the widest. What follows in the row overwrites the excess.
            _windows(text, width)[at] = _windows(part.text + bytes(width), width)[part.starts]
        else:
            for width in distinct(part.lengths).tolist():
                rows = part.lengths == width
                _windows(text, width)[at[rows]] = _windows(part.text, width)[part.starts[rows]]
        at += size
    return Cells(text, ends - lengths, lengths)


def _merged(parts: Sequence[Cells | bytes]) -> list[Cells | bytes]:
    merged: list[Cells | bytes] = []
    for part in parts:
        if merged and isinstance(part, bytes) and isinstance(merged[-1], bytes):
            merged[-1] += part
        else:
            merged.append(part)
    return merged


def _windows(text: bytes | bytearray, width: int) -> NDArray[np.void]:
    """The `width` bytes from each position on, as one item."""
    return np.ndarray((len(text) - width + 1,), f"V{width}", text, strides=(1,))
