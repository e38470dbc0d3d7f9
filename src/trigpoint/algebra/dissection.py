"""Cutting the unknowns into a tree of Helmert blocks, which keeps the factor sparse."""

import numpy as np
from scipy.sparse import csgraph, csr_array, eye_array

from trigpoint.algebra.graphs import keeping, label_changes, row_of_entries, upper, without_repeated_rows
from trigpoint.algebra.ordering import elimination_order
from trigpoint.algebra.products import inner_product
from trigpoint.algebra.tree import HelmertBlock, Tree, runs_of
from trigpoint.model.arrays import Ints, Sparse, distinct, max_by, ranges, sum_by

# Smaller blocks do less arithmetic, but pay more of Python's overhead.
LEAF_UNKNOWNS = 48
_NOT_WORTH_ORDERING = 72  # unknowns
_NEARLY_ALL = 0.9  # of the unknowns in one row, as from a large correlated block: no order can save much


def dissect(design: Sparse, group: Ints) -> Tree:
    """Plan the elimination for a design matrix A (observations x unknowns), from its pattern alone.

    `group` labels each unknown. Those of one group, such as a point's coordinates, stay in one block, and
    their covariances are kept. With M (unknowns x groups) the membership, the graph to be ordered is
    G = M'(A'A)M + I, and the normal matrix lies within the pattern of M G M'.
    """
    count = design.shape[1]
    if count <= _NOT_WORTH_ORDERING or np.diff(design.indptr).max(initial=0) > _NEARLY_ALL * count:
        return _one_block(count)
    _, group, size = np.unique(group, return_inverse=True, return_counts=True)
    graph = _graph(without_repeated_rows(design), group.astype(np.int32), len(size))
    block, parents = _blocks(graph, size)
    order = _along_separators(graph, block)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    position = np.empty(count, np.int32)
    position[np.argsort(rank[group], kind="stable")] = np.arange(count)
    graph = graph[order]
    graph = upper(csr_array((graph.data, rank[graph.indices], graph.indptr), graph.shape))
    graph.sort_indices()
    pattern = _pattern(graph, size[order])
    return Tree(position, _with_junctions(pattern, np.bincount(block[group]), parents), pattern)


def _one_block(count: int) -> Tree:
    everything = np.arange(count, dtype=np.int32)
    indices = np.concatenate([everything[:0], *(everything[row:] for row in range(count))])
    starts = np.concatenate([[0], np.cumsum(count - everything)]).astype(
        np.int32 if count < 2**15 else np.int64
    )
    pattern = csr_array((np.ones(len(indices), bool), indices, starts), (count, count))
    return Tree(everything, [HelmertBlock(0, count, everything, -1, everything[:0])][:count], pattern)


def _graph(design: Sparse, group: Ints, count: int) -> Sparse:
    """Return which groups share an observation. Each is tied to itself too."""
    touched = group.take(design.indices)
    ones = csr_array((np.ones(len(touched), np.float32), touched, design.indptr), (design.shape[0], count))
    # A point's coordinates stand side by side in a row. Keeping one of them makes the product five times cheaper.
    ones = keeping(ones, label_changes(design, touched, at_row_start=True))
    return (inner_product(ones, ones) + eye_array(count, dtype=np.float32, format="csr")).tocsr()


def _along_separators(graph: Sparse, block: Ints) -> Ints:
    """Order the nodes by block, and within one from neighbour to neighbour (Cuthill and McKee).

    A block that parts a network is a line of points, and each block below touches one stretch of it.
    In this order a junction lies among its parent's columns in a few runs, which are added as slices.
    """
    within = keeping(graph, block[row_of_entries(graph)] == block[graph.indices])
    order: Ints = csgraph.reverse_cuthill_mckee(within, symmetric_mode=True)
    return order[np.argsort(block[order], kind="stable")]


def _pattern(graph: Sparse, size: Ints) -> Sparse:
    """Widen the upper triangle of a graph to its nodes' unknowns. A node's rows are its first one, ever shorter."""
    first, widths = np.cumsum(size) - size, size[graph.indices]
    columns = ranges(first[graph.indices], widths).astype(np.int32)
    bounds = np.concatenate([[0], np.cumsum(widths)])[graph.indptr]
    begins = ranges(bounds[:-1], size)
    lengths = np.repeat(bounds[1:], size) - begins
    indices, starts = columns.take(ranges(begins, lengths)), np.concatenate([[0], np.cumsum(lengths)])
    starts = starts.astype(np.int32 if len(indices) < 2**31 else np.int64)
    return csr_array((np.ones(len(indices), bool), indices, starts), (len(begins),) * 2)


def _elimination_tree(graph: Sparse, rank: Ints, size: Ints) -> tuple[Ints, Ints]:
    """Return each node's parent and the unknowns in its subtree, with nodes numbered by rank.

    A node's parent is the first later node that it is tied to once all earlier ones are eliminated (Liu 1990).
    """
    tail, head = rank[row_of_entries(graph)], rank[graph.indices]
    rising = tail < head
    # Weigh each edge by its later end. The minimum spanning forest then has the same elimination tree as
    # the graph, with far fewer edges for the Python loop below.
    weighted = csr_array((head[rising].astype(float), (head[rising], tail[rising])), graph.shape)
    forest = csgraph.minimum_spanning_tree(weighted).tocoo()
    later, earlier = np.maximum(forest.row, forest.col), np.minimum(forest.row, forest.col)
    order = np.argsort(later, kind="stable")
    parent, top, below = [-1] * len(rank), list(range(len(rank))), size.tolist()
    for node, root in zip(later[order].tolist(), earlier[order].tolist(), strict=True):
        while top[root] != root:
            top[root], root = node, top[root]
        top[root] = parent[root] = node
        below[node] += below[root]
    return np.array(parent), np.array(below)


def _blocks(graph: Sparse, size: Ints) -> tuple[Ints, Ints]:
    """Return each node's block, and each block's parent."""
    count = len(size)
    order = elimination_order(graph, size, LEAF_UNKNOWNS)
    rank = np.empty(count, np.int32)
    rank[order] = nodes = np.arange(count)
    parent, below = _elimination_tree(graph, rank, size[order])

    # A small subtree becomes one leaf block. Above those, a chain of nodes with no large side branch becomes
    # one block. `top` is the last node of each node's block; the roots' parent is -1.
    large = below > LEAF_UNKNOWNS
    large_children = np.bincount(parent[large & (parent >= 0)], minlength=count + 1)
    joins = (parent >= 0) & np.where(large, large_children[parent] == 1, ~large[parent])
    top = np.where(joins, parent, nodes)
    while not np.array_equal(higher := top[top], top):
        top = higher
    above = np.where(parent >= 0, top[parent], -1)

    # Pack the leaves of one parent into blocks of about LEAF_UNKNOWNS. A very small pack joins the parent.
    leaves = np.flatnonzero(~large & ~joins)
    leaves = leaves[np.argsort(above[leaves], kind="stable")]
    host, sizes = above[leaves], below[leaves]
    before = np.cumsum(sizes) - sizes
    share = (before + sizes // 2 - before[np.searchsorted(host, host)]) // LEAF_UNKNOWNS
    bins, packed = np.unique((host + 1) * count + share, return_inverse=True)
    few = (sum_by(packed, sizes, len(bins)) <= LEAF_UNKNOWNS // 4)[packed] & (host >= 0)
    merged = nodes.copy()
    merged[leaves] = np.where(few, host, max_by(packed, leaves.astype(float), len(bins)).astype(int)[packed])

    # So does a short separator with only leaves below it, whose update would cost more than it saves.
    own = sum_by(merged[top], size[order], count)
    separator = large & ~joins & (above >= 0)
    short = separator & (own <= LEAF_UNKNOWNS) & (np.bincount(above[separator], minlength=count) == 0)
    merged = np.where(short, above, nodes)[merged]

    tops, block = np.unique(merged[top], return_inverse=True)
    return block[rank], np.where(above[tops] >= 0, block[above[tops]], -1)


def _with_junctions(pattern: Sparse, sizes: Ints, parents: Ints) -> list[HelmertBlock]:
    """Make the blocks. A junction is the later unknowns in the block's own rows, and in its children's junctions."""
    stops = np.cumsum(sizes).tolist()
    starts = [0, *stops[:-1]]
    inherited: list[list[Ints]] = [[] for _ in stops]
    columns = []
    for start, stop, parent, junctions in zip(starts, stops, parents.tolist(), inherited, strict=True):
        tied = np.concatenate([pattern.indices[pattern.indptr[start] : pattern.indptr[stop]], *junctions])
        junction = distinct(tied[tied >= stop])
        columns.append(np.concatenate([np.arange(start, stop), junction]))
        if parent >= 0:
            inherited[parent].append(junction)
    blocks = []
    for start, stop, parent, own in zip(starts, stops, parents.tolist(), columns, strict=True):
        in_parent = columns[parent].searchsorted(own[stop - start :])
        blocks.append(HelmertBlock(start, stop, own, parent, in_parent, runs_of(in_parent)))
    return blocks
