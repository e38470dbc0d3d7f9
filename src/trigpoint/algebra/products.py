"""Products of sparse matrices that may have large dense parts, as a block of correlated observations gives.

SciPy multiplies entry by entry, which for such a part is a hundred times slower than BLAS.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack

from trigpoint.algebra.cores import side_by_side
from trigpoint.algebra.graphs import row_of_entries
from trigpoint.model.arrays import Floats, Ints, Sparse

_WORTH_DENSE = 40  # multiplications for each stored entry; with fewer, copying to and fro costs more
_WORTH_TWO_CORES = 500_000  # stored entries
_MOST_WASTE = 20  # BLAS may do this many times the multiplications that are needed


def inner_product(left: Sparse, right: Sparse) -> Sparse:
    """Return `left.T @ right`, the sum over the rows k of left[k]' right[k], for two CSR matrices."""
    work = np.diff(left.indptr).astype(float) * np.diff(right.indptr)
    if work.sum() <= _WORTH_DENSE * (left.nnz + right.nnz + left.shape[1] + right.shape[1]):
        return _sparse_product(left.T.tocsr(), right)
    rows, first = _compressed(left)
    columns, second = (rows, first) if left is right else _compressed(right)
    if len(work) * len(rows) * len(columns) <= _MOST_WASTE * work.sum():
        dense = first.toarray()
        product = dense.T @ (dense if left is right else second.toarray())  # one array twice: half the work
        return _expanded(product, rows, columns, (left.shape[1], right.shape[1]))
    del first, second
    # Take the short rows apart from the long ones. If all are long, they are several blocks: halve them.
    heavy = work > _WORTH_DENSE**2
    chosen = np.arange(len(work)) < len(work) // 2 if heavy.all() else heavy
    products = []
    for part in (chosen, ~chosen):
        some = left[part]
        products.append(inner_product(some, some if left is right else right[part]))
    return products[0] + products[1]


def _sparse_product(left: Sparse, right: Sparse) -> Sparse:
    if left.nnz < _WORTH_TWO_CORES:
        return left @ right
    top, bottom = _halves(left)
    return vstack(side_by_side(lambda: top @ right, lambda: bottom @ right), "csr")


def multiplier(matrix: Sparse) -> Callable[[Floats], Floats]:
    """Return the function `matrix @ vector`, on two cores if the matrix is very large."""
    if matrix.nnz < 20 * _WORTH_TWO_CORES:
        return lambda vector: matrix @ vector
    top, bottom = _halves(matrix)
    return lambda vector: np.concatenate(side_by_side(lambda: top @ vector, lambda: bottom @ vector))


def _halves(matrix: Sparse) -> tuple[Sparse, Sparse]:
    """Cut between two rows. Slicing would test and copy each entry, and the constructor copies a small view."""
    row = int(matrix.indptr.searchsorted(matrix.nnz // 2))
    cut = matrix.indptr[row]
    top, bottom = csr_array((row, matrix.shape[1])), csr_array((matrix.shape[0] - row, matrix.shape[1]))
    top.data, top.indices, top.indptr = matrix.data[:cut], matrix.indices[:cut], matrix.indptr[: row + 1]
    bottom.data, bottom.indices, bottom.indptr = (
        matrix.data[cut:],
        matrix.indices[cut:],
        matrix.indptr[row:] - cut,
    )
    return top, bottom


def _compressed(matrix: Sparse) -> tuple[Ints, Sparse]:
    """Return the columns that have entries, and the matrix without the others."""
    used = np.zeros(matrix.shape[1], dtype=bool)
    used[matrix.indices] = True
    if used.all():
        return np.arange(len(used)), matrix
    place = (np.cumsum(used) - 1).astype(matrix.indices.dtype)
    return np.flatnonzero(used), csr_array(
        (matrix.data, place[matrix.indices], matrix.indptr), (matrix.shape[0], used.sum())
    )


def _expanded(dense: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    """Return a sparse matrix with these values in these rows and columns. Zeros are left out, as SciPy does."""
    filled, kind = dense != 0, np.int32 if dense.size < 2**31 else np.int64
    starts = np.zeros(shape[0] + 1, kind)
    starts[rows + 1] = np.count_nonzero(filled, axis=1)
    indices = np.broadcast_to(columns.astype(kind), dense.shape)[filled]
    return csr_array((dense[filled], indices, np.cumsum(starts, dtype=kind)), shape)


def on_pattern(matrix: Sparse, pattern: Sparse) -> Sparse:
    """Give a matrix exactly the stored entries of `pattern`, zeros included."""
    if np.array_equal(matrix.indptr, pattern.indptr) and np.array_equal(matrix.indices, pattern.indices):
        return matrix
    rows = row_of_entries(pattern)
    if matrix.shape[0] * matrix.shape[1] <= 4 * pattern.nnz:
        values = matrix.toarray()[rows, pattern.indices]
    else:
        matrix = matrix.sorted_indices()  # with sorted rows, SciPy finds an entry by bisection
        values = matrix[rows, pattern.indices] if pattern.nnz else np.zeros(0)
    return csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
