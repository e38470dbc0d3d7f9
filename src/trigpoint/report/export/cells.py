"""Joining columns of text into rows, with no Python object for each cell."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Floats, Ints, distinct

_POWERS = 10 ** np.arange(18, dtype=np.int64)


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

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        whole = "".join(texts)
        lengths = np.fromiter(
            map(len, texts if whole.isascii() else map(str.encode, texts)), np.intp, len(texts)
        )
        return cls(whole.encode(), np.cumsum(lengths) - lengths, lengths)


def decimal_cells(values: Floats, decimals: int) -> Cells:
    """Write numbers as the format `z.{decimals}f` does, and NaN as nothing."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.abs(values) * 10.0**decimals
        whole = np.rint(scaled)
        # Scaling rounds too. Where that could tip the last digit, Python decides.
        sure = np.abs(scaled - whole) < 0.5 - scaled * 2.0**-52
    left = np.where(sure, whole, 0).astype(np.int64)
    negative = (values < 0) & (left > 0)
    digits = np.maximum(_POWERS.searchsorted(left, "right"), decimals + 1)
    lengths = (digits + (decimals > 0) + negative) * sure
    width = int(lengths.max(initial=0))
    text = np.full((width, len(values)), ord("."), np.uint8)
    for place in range(width):
        if place != decimals or not decimals:
            rest = left // 10
            text[-1 - place], left = left - 10 * rest + ord("0"), rest
    text[width - lengths[negative], negative] = ord("-")
    starts = np.arange(1, len(values) + 1) * width - lengths
    doubtful = ~sure & ~np.isnan(values)
    others = Cells.of([f"{value:z.{decimals}f}" for value in values[doubtful].tolist()])
    starts[doubtful], lengths[doubtful] = text.size + others.starts, others.lengths
    return Cells(text.T.tobytes() + others.text, starts, lengths)


def joined(parts: Sequence[Cells | bytes], count: int) -> Cells:
    """Return `count` rows, each made of its cell of every part in turn. Plain bytes stand in every row."""
    parts = _merged([part for part in parts if isinstance(part, bytes) or part.lengths.any()])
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
            for width in distinct(part.lengths[part.lengths > 0]).tolist():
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
