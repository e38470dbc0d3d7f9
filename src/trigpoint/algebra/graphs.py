"""Graphs as lists of edges, and the stored entries of sparse matrices."""

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array

from trigpoint.model.arrays import Bools, Floats, Ints, Sparse

_LONG_ROW = 50  # entries


def adjacency(count: int, tail: Ints, head: Ints) -> Sparse:
    return csr_array((np.ones(len(tail)), (tail.astype(np.int32), head.astype(np.int32))), (count, count))


def components(count: int, tail: Ints, head: Ints) -> tuple[int, Ints]:
    """Return the number of connected components, and each node's."""
    total, label = csgraph.connected_components(adjacency(count, tail, head), directed=False)
    return int(total), label


def row_of_entries(matrix: Sparse) -> Ints:
    """Return the row of each stored entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def structure(matrix: Sparse) -> Sparse:
    """Return a matrix with a one for each stored entry, so that no product loses one to cancellation."""
    return csr_array((np.ones(matrix.nnz, np.float32), matrix.indices, matrix.indptr), matrix.shape)


def keeping(matrix: Sparse, entries: Bools) -> Sparse:
    """Return a CSR matrix with these of its stored entries alone."""
    kept = np.flatnonzero(entries)
    starts = kept.searchsorted(matrix.indptr).astype(matrix.indices.dtype)
    return csr_array((matrix.data.take(kept), matrix.indices.take(kept), starts), matrix.shape)


def label_changes(matrix: Sparse, label: Ints, at_row_start: bool) -> Bools:
    """Given a label for each stored entry of a CSR matrix, tell which differ from the one before in their row."""
    changes = np.ones(len(label) + 1, dtype=bool)
    changes[1:-1] = label[1:] != label[:-1]
    changes[matrix.indptr] = at_row_start
    return changes[:-1]


def upper(matrix: Sparse) -> Sparse:
    """Return the upper triangle of a CSR matrix."""
    return keeping(matrix, matrix.indices >= row_of_entries(matrix))


def with_values(pattern: Sparse, values: Floats) -> Sparse:
    """Return a matrix with these values for the stored entries of another."""
    return csr_array((values, pattern.indices, pattern.indptr), pattern.shape)


def row_sums(pattern: Sparse, values: Floats) -> Floats:
    """Sum a value for each stored entry along the rows. A product does that three times as fast as `sum_by`."""
    return np.asarray(with_values(pattern, values) @ np.ones(pattern.shape[1]))


def column_squares(matrix: Sparse) -> Floats:
    """Return the diagonal of `matrix.T @ matrix`."""
    squares = csc_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape[::-1])
    return np.asarray(squares @ np.ones(matrix.shape[0]))


def without_repeated_rows(matrix: Sparse) -> Sparse:
    """Drop each long row that has the very columns of the row before it, as those of a correlated block do."""
    widths, starts = np.diff(matrix.indptr), matrix.indptr
    kept = np.ones(len(widths), dtype=bool)
    for row in (np.flatnonzero((widths[1:] == widths[:-1]) & (widths[1:] > _LONG_ROW)) + 1).tolist():
        before, start, stop = starts[row - 1 : row + 2]
        kept[row] = not np.array_equal(matrix.indices[before:start], matrix.indices[start:stop])
    return matrix if kept.all() else matrix[kept]
