"""The order in which to eliminate the nodes of a graph, so that the factor stays sparse."""

from threading import Lock

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array, diags_array

from trigpoint.algebra.graphs import row_of_entries
from trigpoint.model.arrays import Ints, Sparse, sum_by

_METIS = Lock()  # its random numbers belong to the whole process


def elimination_order(graph: Sparse, size: Ints, small: int) -> Ints:
    """Return the nodes of a symmetric graph in elimination order. A node stands for `size` unknowns.

    Connected parts of up to `small` unknowns become one dense block each, so they come first, unordered.
    Hubs, such as a station with thousands of targets, come last: they would fill in all that follows them.
    """
    # The limit for dense rows of Amestoy, Davis and Duff's AMD.
    hub = np.diff(graph.indptr) > max(50, 10 * np.sqrt(len(size)))
    tail, head = row_of_entries(graph), graph.indices
    keep = (tail != head) & ~hub[tail] & ~hub[head]
    rest = csr_array((graph.data[keep], (tail[keep], head[keep])), graph.shape)
    total, label = csgraph.connected_components(rest, directed=False)
    large = (sum_by(label, size, total) > small)[label] & ~hub
    nodes = np.flatnonzero(large)
    if len(nodes):
        part = rest if large.all() else rest[nodes][:, nodes]
        try:
            nodes = nodes[nested_dissection(part)]
        except ImportError:  # pymetis is installed only where it has wheels
            nodes = nodes[minimum_degree(part)]
    return np.concatenate([np.flatnonzero(~large & ~hub), nodes, np.flatnonzero(hub)])


def nested_dissection(graph: Sparse) -> Ints:
    """Order by METIS: cut the graph in two by few nodes, put those last, and do the same to each half."""
    import pymetis

    kind = pymetis.zero_copy_dtype()
    starts, neighbours = graph.indptr.astype(kind), graph.indices.astype(kind)
    with _METIS:
        return np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))[0])


def minimum_degree(graph: Sparse) -> Ints:
    """Order by SuperLU's multiple minimum degree: always eliminate the nodes with the fewest neighbours.

    SciPy gives that order only with a factor. An incomplete one of a nearly diagonal matrix costs least.
    """
    from scipy.sparse.linalg import spilu

    faint = csc_array((np.full(graph.nnz, 1e-12), graph.indices, graph.indptr), graph.shape)
    matrix = (faint + diags_array(np.ones(graph.shape[0]))).tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    factor = spilu(
        matrix, drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return np.argsort(factor.perm_c)
