"""Whitening: the row operations that give observations unit variance and no correlation."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from trigpoint.adjustment.centring import sharing
from trigpoint.algebra.dense import inverse_roots
from trigpoint.algebra.graphs import with_values
from trigpoint.model.arrays import Floats, Ints, Sparse
from trigpoint.model.checks import stacked_blocks
from trigpoint.model.job import Job
from trigpoint.reduction.sigmas import sds_and_centring

_LARGE_BLOCK = 300  # rows


class Decorrelation(NamedTuple):
    """The inverse Cholesky factor of the correlations. Its large blocks are also kept dense, with their rows."""

    matrix: Sparse | None = None  # None without correlations
    large: tuple[tuple[Ints, Floats], ...] = ()


class Blocks:
    """A job's correlated observations, stacked by the size of their blocks."""

    def __init__(self, job: Job) -> None:
        self.job, self.shared = job, sharing(job)
        self.count = len(job.observations)
        blocks = stacked_blocks(job.correlations, self.count)
        self.stacks = [(rows, matrices) for rows, matrices in blocks if matrices is not None]
        self._stated = self.decorrelation(None)

    def weighing(self, weight: Floats | None, widen: Floats | float) -> Callable[[Floats], "Whitener"]:
        """Return the whitener as a function of the coordinates, on which the sds depend.

        `weight`, at most 1, adds independent noise to an observation; `widen` scales its sd as it is.
        """
        stated = self._stated if weight is None else self.decorrelation(weight)

        def whitener(xyz: Floats) -> Whitener:
            sd = sds_and_centring(self.job, xyz, shared=self.shared)[0]
            return Whitener((sd if weight is None else sd / np.sqrt(weight)) * widen, *stated)

        return whitener

    def widened(self, pattern: Sparse) -> Sparse:
        """Return the pattern of P A, for that of the design matrix A."""
        if self.stacks:  # each row takes the columns of its whole block
            first = np.arange(self.count, dtype=np.int32)
            for rows, _ in self.stacks:
                first[rows] = rows[:, :1]
            starts = np.arange(self.count + 1, dtype=np.int32)
            member = csr_array((np.ones(self.count, np.float32), first, starts), (self.count, self.count))
            pattern = member @ (member.T.tocsr() @ pattern).sorted_indices()
        return pattern

    def decorrelation(self, weight: Floats | None) -> Decorrelation:
        """The correlations are weakened where `weight` inflates the variances."""
        if not self.stacks:
            return Decorrelation()
        alone = np.ones(self.count, dtype=bool)
        stacks = []
        for rows, matrices in self.stacks:
            alone[rows] = False
            if weight is not None:
                root = np.sqrt(weight[rows])
                matrices = matrices * root[:, :, None] * root[:, None, :]
                np.einsum("bii->bi", matrices)[...] = 1.0
            stacks.append((rows, inverse_roots(matrices)))
        stacks.append((np.flatnonzero(alone)[:, None], np.ones((alone.sum(), 1, 1))))
        place = np.argsort(np.concatenate([rows.ravel() for rows, _ in stacks]), kind="stable")
        matrix = vstack([self._as_rows(*stack) for stack in stacks], "csr")[place]
        large = (zip(*stack, strict=True) for stack in stacks if stack[0].shape[1] >= _LARGE_BLOCK)
        return Decorrelation(matrix, tuple(chain.from_iterable(large)))

    def _as_rows(self, rows: Ints, roots: Floats) -> Sparse:
        """Put the rows of these blocks below each other, each block in the columns of its own observations."""
        kept = roots != 0
        columns = np.broadcast_to(rows.astype(np.int32)[:, None, :], roots.shape)[kept]
        starts = np.concatenate([[0], np.cumsum(np.count_nonzero(kept, axis=2))])
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        return csr_array((roots[kept], columns, starts), (rows.size, self.count))


@dataclass(frozen=True)
class Whitener:
    """W, such that the weight matrix is W'W."""

    sd: Floats  # without the centring that a set-up has unknowns for
    mixing: Sparse | None  # None without correlations
    large: tuple[tuple[Ints, Floats], ...] = ()  # the rows of each large block, and its part of `mixing`

    def vector(self, values: Floats) -> Floats:
        scaled: Floats = (values.T / self.sd).T
        return scaled if self.mixing is None else self.mixing @ scaled

    def matrix(self, design: Sparse) -> Sparse:
        return self.in_sds(design) if self.mixing is None else self.mixing @ self.in_sds(design)

    def in_sds(self, design: Sparse) -> Sparse:
        sds = np.repeat(self.sd, np.diff(design.indptr))
        return with_values(design, np.divide(design.data, sds, out=sds))
