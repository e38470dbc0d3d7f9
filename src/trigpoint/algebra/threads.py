"""Sharing a tree's blocks between the cores.

Several BLAS threads slow small blocks down, and speed large ones up. Two of Python's threads that both have small
blocks spend their time passing its lock. So one thread has the small subtrees of the elimination tree, and the
other their ancestors. The widest blocks, near the root, are left to BLAS's own threads.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache
from itertools import groupby
from queue import SimpleQueue
from threading import RLock
from typing import Any

from trigpoint.algebra.cores import side_by_side
from trigpoint.algebra.tree import HelmertBlock

_WORTH_THREADS = 700  # columns
_WORTH_TWO_CORES = 1000  # blocks
# Columns. In a plane network the two threads then take about as long.
_WIDEST_IN_SUBTREE, _WIDEST_SHARED = 300, 2000
Visit = Callable[[Iterable[tuple[int, HelmertBlock]]], None]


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


def paced(blocks: Sequence[HelmertBlock], order: Sequence[int]) -> Iterator[tuple[int, HelmertBlock]]:
    """Yield the blocks in this order with their numbers, the small ones under a single BLAS thread."""
    if len(blocks) < 2:
        yield from enumerate(blocks)
        return
    for small, run in groupby(order, lambda number: len(blocks[number].columns) < _WORTH_THREADS):
        with single_thread if small else nullcontext():
            for number in run:
                yield number, blocks[number]


def ascend(blocks: Sequence[HelmertBlock], visit: Visit) -> None:
    """Have every block visited, with its number, after its children."""
    subtrees, shared, top = _layers(blocks)
    _pipelined(blocks, visit, shared, subtrees)
    visit(paced(blocks, top))


def descend(blocks: Sequence[HelmertBlock], visit: Visit) -> None:
    """Have every block visited, with its number, before its children."""
    subtrees, shared, top = _layers(blocks)
    visit(paced(blocks, top[::-1]))
    _pipelined(blocks, visit, shared[::-1], set(shared) - subtrees)


def _pipelined(blocks: Sequence[HelmertBlock], visit: Visit, order: list[int], leading: set[int]) -> None:
    """Visit the leading blocks in order, and hand each other one to a second thread when its turn has come."""
    handed: SimpleQueue[tuple[int, HelmertBlock] | None] = SimpleQueue()

    def kept() -> Iterator[tuple[int, HelmertBlock]]:
        for number in order:
            if number in leading:
                yield number, blocks[number]
            else:
                handed.put((number, blocks[number]))

    def lead() -> None:
        try:
            visit(kept())
        finally:
            handed.put(None)

    if order:
        with single_thread:
            side_by_side(lead, lambda: visit(iter(handed.get, None)))


def _layers(blocks: Sequence[HelmertBlock]) -> tuple[set[int], list[int], list[int]]:
    """Return the blocks of the small subtrees, all that the two threads share, and the top. A small tree is all top."""
    numbers = range(len(blocks))
    if len(blocks) < _WORTH_TWO_CORES:
        return set(), [], list(numbers)
    widest = [len(block.columns) for block in blocks]  # of a block and its descendants
    for number, block in enumerate(blocks):
        if block.parent >= 0:
            widest[block.parent] = max(widest[block.parent], widest[number])
    return (
        {number for number in numbers if widest[number] <= _WIDEST_IN_SUBTREE},
        [number for number in numbers if widest[number] <= _WIDEST_SHARED],
        [number for number in numbers if widest[number] > _WIDEST_SHARED],
    )
