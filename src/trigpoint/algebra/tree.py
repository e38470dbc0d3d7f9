"""A tree of Helmert blocks, and how a block's junction lies in its parent.

Eliminating a block's own unknowns changes only its junction: the later unknowns that they are tied to.
The junction lies within the columns of the block's parent, so each block passes one dense matrix up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trigpoint.model.arrays import Floats, Ints, Sparse


class HelmertBlock(NamedTuple):
    """Unknowns `start:stop` in elimination order, and the later ones that they are tied to."""

    start: int
    stop: int
    columns: Ints  # its own unknowns, then its junction with the rest
    parent: int  # -1 for a root
    in_parent: Ints  # where the junction stands among the parent's columns
    runs: list[tuple[slice, slice]] | None = None  # the same as stretches of the two, unless it is scattered

    def flat(self, rows: Ints, columns: Ints) -> Ints:
        """Return where these entries lie in a flattened matrix that is as wide as the block.

        The indices have 64 bits: 32 would wrap beyond 46,340 columns.
        """
        return rows.astype(np.int64, copy=False) * len(self.columns) + columns

    def reduce_parent(self, update: Floats, front: Floats) -> None:
        """Subtract a matrix over the junction from one over the parent's columns. Only the upper triangles count."""
        if self.runs is None:
            front[self.in_parent[:, None], self.in_parent] -= update
            return
        for number, (rows, front_rows) in enumerate(self.runs):
            for columns, front_columns in self.runs[number:]:
                part = front[front_rows, front_columns]
                part -= update[rows, columns]

    def copy_from_parent(self, front: Floats, junction: Floats) -> None:
        """Fill a matrix over the junction from one over the parent's columns."""
        if self.runs is None:
            junction[:] = front.take(self.in_parent, 0).take(self.in_parent, 1)
            return
        for rows, front_rows in self.runs:
            for columns, front_columns in self.runs:
                junction[rows, columns] = front[front_rows, front_columns]


@dataclass(frozen=True)
class Tree:
    """The blocks, children first. Serves every matrix whose entries are among those it was made for."""

    position: Ints  # of each unknown in elimination order
    blocks: list[HelmertBlock]
    pattern: Sparse  # the upper triangle of the normal matrix, in elimination order

    def permuted(self, matrix: Sparse) -> Sparse:
        """Return the matrix with its columns in elimination order."""
        return csr_array((matrix.data, self.position.take(matrix.indices), matrix.indptr), matrix.shape)

    def children(self) -> list[list[int]]:
        """Return the numbers of each block's children, and last those of the roots."""
        children: list[list[int]] = [[] for _ in range(len(self.blocks) + 1)]
        for number, block in enumerate(self.blocks):
            children[block.parent].append(number)
        return children

    def bytes_needed(self) -> int:
        """Estimate the memory for the factor, its largest fronts and the selected inverse."""
        stored = sum((block.stop - block.start) * len(block.columns) for block in self.blocks)
        widest = max((len(block.columns) for block in self.blocks), default=0)
        return int(8 * (stored + 4 * widest**2) + 60 * self.pattern.nnz)


def runs_of(in_parent: Ints) -> list[tuple[slice, slice]] | None:
    """Cut a junction into the stretches that stay together in the parent. None if they are too short to pay."""
    cuts = ((in_parent[1:] != in_parent[:-1] + 1).nonzero()[0] + 1).tolist()
    if not len(in_parent) or len(cuts) > 2 + len(in_parent) // 16:
        return None
    return [
        (slice(first, last), slice(in_parent.item(first), in_parent.item(last - 1) + 1))
        for first, last in zip([0, *cuts], [*cuts, len(in_parent)], strict=True)
    ]
