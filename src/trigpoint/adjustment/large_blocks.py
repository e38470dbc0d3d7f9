"""What the redundancy of a large block of correlated observations needs, by dense algebra.

With A the block's design matrix in sds, P its weights and Q the cofactors of its unknowns, G = A'P is dense.
Only the diagonal of G'Q G is wanted, and Q G only where A' has entries.
"""

import numpy as np
from scipy.sparse import csr_array

from trigpoint.algebra.dense import lower_square, lower_times, transposed
from trigpoint.algebra.graphs import row_of_entries
from trigpoint.algebra.inverse import SelectedInverse
from trigpoint.model.arrays import Floats, Sparse

_AT_ONCE = 1 << 19  # numbers


def propagate(design: Sparse, root: Floats, inverse: SelectedInverse) -> tuple[Floats, Floats]:
    """Return diag(P A Q A'P), and P A Q at the entries of A. `root` is W, lower triangular, with W'W = P."""
    positions, column = np.unique(inverse.position[design.indices], return_inverse=True)
    pulled = csr_array((design.data, column, design.indptr), (len(root), len(positions))).T.tocsr()
    pulled = pulled @ lower_square(root)
    # Q = U + U', where U is upper triangular. So G'Q G = 2 G'U G on the diagonal, for half the work.
    half = inverse.upper_triangle(positions)
    np.einsum("ii->i", half)[...] /= 2
    across = lower_times(half.T, pulled)  # U'G
    row, by_rows = row_of_entries(design), transposed(pulled)
    response = across[column, row]
    for part in np.array_split(np.arange(design.nnz), 1 + design.nnz * len(half) // _AT_ONCE):
        response[part] += np.einsum("ij,ij->i", half[column[part]], by_rows[row[part]])
    return 2 * np.einsum("ij,ij->j", pulled, across), response
