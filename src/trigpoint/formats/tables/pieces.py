"""Reading many pieces of one text at once, as numbers or as names, with no Python object for each.

A piece is a span of bytes, from `starts[i]` up to but not including `ends[i]`.
"""

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Floats, Ints, ranges
from trigpoint.model.numbers import LARGEST

_EXACT = 2.0**53  # a float holds every integer below it
_WIDEST = 22  # bytes of a number; ten to this power is still exact
_AT_ONCE = 1 << 15  # pieces; their working arrays stay in the cache
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_POWERS = np.array([float(10**power) for power in range(_WIDEST + 1)])
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing


class Pieces:
    """UTF-8 text, from which pieces are taken by their positions."""

    def __init__(self, data: bytes) -> None:
        self.data = data + bytes(_WIDEST + 8)  # so that reading past a piece stays within the buffer
        self.bytes = np.frombuffer(self.data, np.uint8)[: len(data)]
        # The eight bytes from each position on, as one number.
        self._eight: NDArray[np.uint64] = np.ndarray((len(self.data) - 7,), "<u8", self.data, strides=(1,))

    def texts(self, starts: Ints, ends: Ints) -> list[str]:
        """Gather the pieces with the byte 0xFF after each, which UTF-8 never uses, and split them there."""
        sizes = ends - starts + 1
        joined = np.frombuffer(self.data, np.uint8)[ranges(starts, sizes)]
        joined[np.cumsum(sizes) - 1] = 0xFF
        return joined.tobytes().decode("utf-8", "surrogateescape").split("\udcff")[:-1]

    def numbers(self, starts: Ints, ends: Ints) -> Floats:
        """Read pieces such as `-123.4567`. Any other spelling gives NaN, and is left to `parse_number`.

        The digits make an integer m, and with k of them after the point the value is m / 10**k. Both are exact
        floats, so the quotient is the correctly rounded number, the same as `float` gives.
        """
        values = np.empty(len(starts))
        for first in range(0, len(starts), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            values[part] = self._numbers(starts[part], ends[part] - starts[part])
        return values

    def _numbers(self, starts: Ints, lengths: Ints) -> Floats:
        width = int(min(lengths.max(), _WIDEST))
        eights = [
            self._eight[starts + at] & _MASKS[np.clip(lengths - at, 0, 8)] for at in range(0, width + 1, 8)
        ]
        places = np.ascontiguousarray(np.column_stack(eights).astype("<u8").view(np.uint8).T[: width + 1])
        whole = np.zeros(len(starts))
        digits, decimals, points = np.zeros((3, len(starts)), np.uint8)
        for byte in places[:width]:
            digit = byte - np.uint8(ord("0"))
            is_digit = (digit < 10).view(np.uint8)
            whole *= 1 + 9 * is_digit
            whole += digit * is_digit
            digits += is_digit
            decimals += is_digit * points
            points += byte == ord(".")
        negative = places[0] == ord("-")
        values = whole / _POWERS[np.minimum(decimals, _WIDEST)]
        plain = (digits + points + negative == lengths) & (points <= 1) & (digits > 0) & (whole < _EXACT)
        return np.where(plain & (values < LARGEST), np.where(negative, -values, values), np.nan)

    def distinct(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """Return where each different piece first stands, in that order, and each piece's place among those."""
        if not len(starts):
            return starts, starts
        lengths = ends - starts
        keys = self._keys(starts, lengths)
        order = np.argsort(keys)
        ordered = keys[order]
        is_head = np.r_[True, ordered[1:] != ordered[:-1]]
        first = np.minimum.reduceat(order, np.flatnonzero(is_head))
        by_place = np.argsort(first)
        number = np.empty_like(by_place)
        number[by_place] = np.arange(len(first))
        code = np.empty_like(order)
        code[order] = number[np.cumsum(is_head) - 1]
        first = first[by_place]
        if not self._same(starts, lengths, first[code]):  # two long pieces share a key
            seen: dict[str, int] = {}
            code = np.array([seen.setdefault(text, len(seen)) for text in self.texts(starts, ends)])
            first = np.unique(code, return_index=True)[1]
        return first, code

    def _keys(self, starts: Ints, lengths: Ints) -> NDArray[np.uint64]:
        """A piece of up to eight bytes is its own key. A longer one has its eights mixed."""
        keys = self._eight[starts] & _MASKS[np.minimum(lengths, 8)]
        longer, at = np.flatnonzero(lengths > 8), 8
        while len(longer):
            eight = self._eight[starts[longer] + at] & _MASKS[np.minimum(lengths[longer] - at, 8)]
            mixed = keys[longer] * _MIXER
            keys[longer] = (mixed ^ (mixed >> np.uint64(32))) + eight
            at += 8
            longer = longer[lengths[longer] > at]
        return keys

    def _same(self, starts: Ints, lengths: Ints, others: Ints) -> bool:
        """Whether each piece equals the other one that has its key."""
        if (lengths != lengths[others]).any():
            return False
        longer, at = np.flatnonzero(lengths > 8), 0
        while len(longer):
            differing = self._eight[starts[longer] + at] ^ self._eight[starts[others[longer]] + at]
            if (differing & _MASKS[np.minimum(lengths[longer] - at, 8)]).any():
                return False
            at += 8
            longer = longer[lengths[longer] > at]
        return True
