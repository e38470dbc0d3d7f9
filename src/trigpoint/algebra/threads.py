"""Choosing the number of BLAS threads: several slow small blocks down, and speed large ones up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache, partial
from itertools import groupby
from threading import RLock
from typing import Any

from trigpoint.algebra.cores import side_by_side
from trigpoint.algebra.tree import Block

_WORTH_THREADS = 700  # columns
_WORTH_TWO_CORES = 1000  # blocks
_LARGEST_BRANCH = 1 / 6  # of the whole tree's work, so that two threads can be given about equal shares
Visit = Callable[[Iterable[tuple[int, Block]]], None]


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _SingleThread:
    """Holds BLAS to one thread while any caller is inside.

    The setting belongs to the whole process. So only the first caller in saves the host's value, and only
    the last one out restores it; a caller that saved for itself could save the 1 that another had set.
    """

    def __init__(self) -> None:
        self._lock = RLock()  # re-entrant, since the garbage collector may close a generator at any time
        self._callers = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _controller().limit(limits=1)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


single_thread = _SingleThread()


def paced(blocks: Sequence[Block], order: Sequence[int]) -> Iterator[tuple[int, Block]]:
    """Yield the blocks in this order with their numbers, the small ones under a single BLAS thread."""
    if len(blocks) < 2:
        yield from enumerate(blocks)
        return
    for small, run in groupby(order, lambda number: len(blocks[number].columns) < _WORTH_THREADS):
        with single_thread if small else nullcontext():
            for number in run:
                yield number, blocks[number]


def ascend(blocks: Sequence[Block], visit: Visit) -> None:
    """Have every block visited, with its number, after its children."""
    sides, trunk = _shares(blocks)
    _together(blocks, visit, sides)
    visit(paced(blocks, trunk))


def descend(blocks: Sequence[Block], visit: Visit) -> None:
    """Have every block visited, with its number, before its children."""
    sides, trunk = _shares(blocks)
    visit(paced(blocks, trunk[::-1]))
    _together(blocks, visit, [side[::-1] for side in sides])


def _together(blocks: Sequence[Block], visit: Visit, sides: list[list[int]]) -> None:
    if sides:
        with single_thread:
            side_by_side(*(partial(visit, [(number, blocks[number]) for number in side]) for side in sides))


def _shares(blocks: Sequence[Block]) -> tuple[list[list[int]], list[int]]:
    """Return the blocks of each of two threads, and the trunk above them. A small tree is all trunk.

    The branches of a tree do not touch each other. A block's work goes with its width squared.
    """
    if len(blocks) < _WORTH_TWO_CORES:
        return [], list(range(len(blocks)))
    work = [len(block.columns) ** 2 for block in blocks]
    most = _LARGEST_BRANCH * sum(work)
    for number, block in enumerate(blocks):
        if block.parent >= 0:
            work[block.parent] += work[number]
    side, load = [2] * (len(blocks) + 1), [0, 0]  # the last entry stands for the parent of the roots
    for number in sorted(range(len(blocks)), key=work.__getitem__, reverse=True):  # so parents come first
        side[number] = side[blocks[number].parent]
        if side[number] == 2 and work[number] <= most:
            side[number] = load.index(min(load))
            load[side[number]] += work[number]
    first, second, trunk = ([number for number in range(len(blocks)) if side[number] == s] for s in range(3))
    return [first, second], trunk
