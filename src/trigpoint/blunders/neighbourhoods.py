"""Keeping the search of a large job local: finding the misfits, and the few measurements that bear on each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csgraph

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.misfits import Misfits, ends_of
from trigpoint.algebra.graphs import adjacency
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, distinct, max_by, rank_within
from trigpoint.model.progress import stage

_MOST_PASSES, _MOST_HELD, _TRIED_AT_ONCE = 30, 4000, 1500
_COUPLED = 0.15  # the correlation of two w, from which their measurements are judged together
_MOST_TOGETHER, _MOST_SEEDS, _SMALL_PART = 20, 150, 150
_PROBE, _RESPONDS = 12.0, 5.0  # in w: an error put into each misfit, and what a rival must show of it


@dataclass(frozen=True)
class HeldOut:
    """Measurements without which the rest passes the w test. They need not be the wrong ones."""

    measurements: Ints
    errors: Floats  # per measurement of the network
    correlation: Floats  # of their w
    spread: Floats  # see `Misfits.spread_by_kind`


def hold_out(misfits: Misfits, gross: Floats, critical: float) -> HeldOut:
    """Take the worst measurement out, again and again. All passes share one factor, and each takes many."""
    held, errors = np.flatnonzero((gross != 0) & misfits.visible)[:_MOST_HELD], gross.copy()
    part, gram = misfits.network.row_part[misfits.measurements.lead], np.zeros((0, 0))
    for number in range(_MOST_PASSES):
        stage("Looking for blunders")
        pull = misfits.pull(errors)
        w = misfits.in_sds(pull)
        w[held] = np.inf
        spread = misfits.spread_by_kind(w)
        excess = np.where(np.isinf(w), 0, w / spread / critical)
        failing = np.flatnonzero((excess > 1) & (excess > 0.1 * max_by(part, excess, part.max() + 1)[part]))
        failing = failing[np.argsort(-excess[failing])[: min(_TRIED_AT_ONCE, _MOST_HELD - len(held))]]
        if not len(failing) and (number or not len(held)):
            break
        tried = np.concatenate([held, failing])
        root = np.sqrt(misfits.weight[tried])
        gram = misfits.gram(tried) / root / root[:, None]
        taken, sizes = _worst_first(gram, pull[tried] / root, len(held), critical * spread[tried])
        held, gram = tried[taken], gram[taken][:, taken]
        errors[held] += sizes / root[taken]
    root = np.sqrt(gram.diagonal())
    return HeldOut(held, errors, gram / root / root[:, None], spread)


def _worst_first(gram: Floats, pull: Floats, forced: int, limit: Floats) -> tuple[Ints, Floats]:
    """Pivoted Cholesky: the `forced` first, then whichever has the largest |w| given those before it."""
    count = len(pull)
    lower, variance, pull = np.zeros((count, count)), gram.diagonal().copy(), pull.copy()
    taken, reduced = list[int](), list[float]()
    for step in range(count):
        excess = np.abs(pull) * (variance > TESTABLE) / np.sqrt(np.maximum(variance, TESTABLE)) / limit
        pivot = step if step < forced else int(excess.argmax())
        if step >= forced and excess[pivot] <= 1:
            break
        if variance[pivot] > TESTABLE:
            rank, root = len(taken), np.sqrt(variance[pivot])
            tied = np.flatnonzero(np.abs(lower[:rank, pivot]) > 1e-14)
            lower[rank] = (gram[pivot] - lower[tied, pivot] @ lower[tied]) / root
            reduced.append(pull[pivot] / root)
            pull, variance = pull - lower[rank] * reduced[-1], variance - lower[rank] ** 2
            taken.append(pivot)
    sizes = solve_triangular(lower[: len(taken)][:, taken], reduced) if taken else np.zeros(0)
    return np.array(taken, dtype=np.intp), sizes


def neighbourhoods(misfits: Misfits, held: HeldOut) -> Iterator[tuple[Ints, Ints]]:
    """Yield each cluster of held-out measurements, with the others that could be wrong in their place."""
    if not len(held.measurements):
        return
    network, ends = misfits.network, ends_of(misfits.measurements.table)
    part = network.row_part[misfits.measurements.lead]
    small = np.bincount(part[misfits.visible], minlength=network.parts) <= _SMALL_PART
    small[-1] = False  # the measurements among fixed points
    cluster = _clusters(held, ends[held.measurements], np.where(small[part], part, -1)[held.measurements])
    count = int(cluster.max()) + 1

    probe = np.zeros(len(part))
    probe[held.measurements] = (
        _PROBE / np.sqrt(misfits.weight * misfits.redundancy + 1e-300)[held.measurements]
    )
    response = misfits.in_sds(misfits.response(probe * np.sign(held.errors)))
    seeds = np.flatnonzero((response > _RESPONDS) & ~small[part])
    seeds = seeds[np.argsort(-response[seeds], kind="stable")]
    moving = np.append((network.unknowns.column >= 0).any(axis=1), False)
    seeds_of = Groups(_nearest(ends, moving, held.measurements, cluster, seeds), count)
    members = Groups(cluster, count)
    in_part = Groups(np.where(misfits.visible & small[part], part, -1), network.parts)
    for number in range(count):
        own = held.measurements[members[number]]
        whole = in_part.members(distinct(part[own]))[0][: 2 * _SMALL_PART]
        yield own, distinct(np.concatenate([own, seeds[seeds_of[number][:_MOST_SEEDS]], whole]))


def _clusters(held: HeldOut, ends: Ints, part: Ints) -> Ints:
    """Join misfits that are correlated, or share a point or a small part, into clusters of a bearable size."""
    count = len(part)
    tail, head = np.nonzero(np.abs(held.correlation) > _COUPLED)
    keys = np.column_stack([ends, np.where(part >= 0, part + ends.max() + 1, -1)])
    member, slot = np.nonzero(keys >= 0)
    _, first, shared = np.unique(keys[member, slot], return_index=True, return_inverse=True)
    graph = adjacency(count, np.r_[tail, member], np.r_[head, member[first][shared]])
    label = csgraph.connected_components(graph, directed=False)[1]
    order = csgraph.reverse_cuthill_mckee(
        (graph + graph.T).tocsr(), symmetric_mode=True
    )  # keeps neighbours close
    piece = np.empty(count, np.intp)
    piece[order] = rank_within(label[order]) // _MOST_TOGETHER
    return np.asarray(np.unique(label * np.int64(count) + piece, return_inverse=True)[1])


def _nearest(ends: Ints, moving: Bools, held: Ints, cluster: Ints, seeds: Ints) -> Ints:
    """Give each seed the cluster that the fewest sights part it from. Fixed points pass no error on."""
    owner = np.full(len(moving), -1)
    owner[ends[held]] = cluster[:, None]
    sources = np.flatnonzero((owner >= 0) & moving)
    if not len(sources) or not len(seeds):
        return np.full(len(seeds), -1)
    tail, head = np.tile(ends[:, 0], 2), ends[:, 1:].T.ravel()
    both = moving[tail] & moving[head]
    hops, _, source = csgraph.dijkstra(
        adjacency(len(moving), tail[both], head[both]), False, sources, True, True, min_only=True
    )
    nearest = source[ends[seeds, hops[ends[seeds]].argmin(axis=1)]]
    return np.where(nearest >= 0, owner[np.maximum(nearest, 0)], -1)
