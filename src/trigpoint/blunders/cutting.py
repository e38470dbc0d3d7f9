"""Splitting a job into patches: each small part whole, and the neighbourhood of each misfit in a large one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, hstack

from trigpoint.algebra.graphs import components
from trigpoint.blunders import limits
from trigpoint.blunders.fieldwork import FieldRows
from trigpoint.blunders.holding import HeldOut
from trigpoint.blunders.patch import landing
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, distinct, max_by, rank_within


@dataclass(frozen=True)
class Cutting:
    rows: Ints
    core: Ints  # the rows whose mistakes are tried
    own: Ints | None = None  # in a large part: the rows that are held out for this misfit
    others: Ints | None = None  # and for others


def parts_of(work: FieldRows) -> Ints:
    """Label the rows by connected part. A fixed point joins its sights too, since it may be what is wrong."""
    table, first = work.table, work.job.correlations.first
    tail = np.concatenate([table.station, table.station[table.back >= 0], table.target[first]])
    head = np.concatenate(
        [table.target, table.back[table.back >= 0], table.target[work.job.correlations.second]]
    )
    return np.asarray(components(len(work.job.points), tail, head)[1][table.target])


def whole(work: FieldRows, rows: Ints) -> Cutting:
    """A small part. Of very many side shots, a few stand for all."""
    core = rows[work.misfits.checked[rows]]
    misclosed = np.abs(work.misfits.excess[core]) > limits.GROSS * work.misfits.lever[core]
    return Cutting(rows if len(rows) <= limits.WHOLE else _completed(work, core, core[misclosed]), core)


def neighbourhoods(work: FieldRows, held: HeldOut) -> Iterator[Cutting]:
    """Yield each cluster of held-out rows, with the rows that could be wrong in their place."""
    if not len(held.rows):
        return
    checked, count = work.misfits.checked, len(work.job.points)
    correlation = _correlations(work, held.rows)
    sighted, failing = (
        np.bincount(work.ends[rows].ravel() + 1, minlength=count + 1)[1:] for rows in (checked, held.rows)
    )
    hub = (sighted > limits.HUB) & (failing < limits.HUB_SHARE * sighted)
    cluster = _clusters(work, held.rows, hub, failing / np.maximum(sighted, 1), correlation)
    members = Groups(cluster, int(cluster.max()) + 1)
    for number in range(len(members.sizes)):
        own, near = held.rows[members[number]], correlation[:, members[number]].tocoo()
        responding = near.row[np.abs(near.data) > limits.RESPONDS]
        strength = np.abs(near.data[np.abs(near.data) > limits.RESPONDS])
        points, where = np.unique(work.ends[responding], return_inverse=True)
        order = np.argsort(-max_by(where.ravel(), np.repeat(strength, 3), len(points)), kind="stable")
        points = distinct(np.append(work.points_of(own), points[order[: limits.MOST_CORE]]))
        points = points[(points >= 0) & ~hub[points]]
        near_rows = distinct(np.append(own, work.at_points(points)))
        core = near_rows[checked[near_rows]]
        rows = _completed(work, core, own)
        yield Cutting(rows, core, own, np.setdiff1d(np.intersect1d(held.rows, rows), own))


def _correlations(work: FieldRows, rows: Ints) -> csc_array:
    """Of every row's w with those of these rows, where they are coupled."""
    batches = np.array_split(rows, int(len(rows) * len(work.table) // limits.AT_ONCE) + 1)
    dense = (work.misfits.correlations(each) for each in batches if len(each))
    return csc_array(hstack([csc_array(each * (np.abs(each) > limits.COUPLED)) for each in dense]))


def _clusters(work: FieldRows, rows: Ints, hub: Bools, share: Floats, correlation: csc_array) -> Ints:
    """Join the misfits that are coupled, or that share a point which is no hub.

    Where many mistakes lie close, that would join them all. There only those are joined that may be one: of one
    sight, strongly coupled, or at a point with a large `share` of misfits.
    """
    coupled, ends = correlation[rows].tocoo(), work.ends[rows]
    sight = np.array([work.sight(row)[0] for row in rows.tolist()]) + len(hub)

    def joined(least: float, joining: Bools) -> Ints:
        keys = np.column_stack([np.where(np.append(joining, False)[ends], ends, -1), sight])
        member, slot = np.nonzero(keys >= 0)
        _, first, shared = np.unique(keys[member, slot], return_index=True, return_inverse=True)
        strong = np.abs(coupled.data) > least
        tail, head = np.r_[coupled.row[strong], member], np.r_[coupled.col[strong], member[first][shared]]
        return components(len(rows), tail, head)[1]

    wide, narrow = joined(limits.COUPLED, ~hub), joined(limits.WEAKENED, share > 2 * limits.HUB_SHARE)
    crowded = np.bincount(wide)[wide] > limits.CROWD
    return np.asarray(np.unique(np.where(crowded, len(rows) + narrow, wide), return_inverse=True)[1])


def _completed(work: FieldRows, rows: Ints, misclosed: Ints) -> Ints:
    """Add what goes with some checked rows: the points that they may have hit, and the rest of their set-ups."""
    table, checked = work.table, work.misfits.checked
    hit = distinct(
        np.array([_point_hit(work, row) for row in misclosed[: limits.MOST_MISTAKES].tolist()], np.intp)
    )
    rows = distinct(
        np.concatenate([rows, *(work.at_point(point)[: limits.ORIENTING] for point in hit.tolist())])
    )
    setups = distinct(table.setup[rows])
    fellows, setup = work.in_setup.members(setups[setups >= 0])
    further = checked[fellows] & ~np.isin(fellows, rows)
    orienting = fellows[further][rank_within(setup[further]) < limits.ORIENTING]
    # The first side shot after each checked sight shows what a mistake does to those that follow.
    first = ~checked[fellows] & np.append(True, checked[fellows[:-1]] | (np.diff(setup) > 0))
    rows = distinct(np.concatenate([rows, orienting, *(work.sight(row) for row in fellows[first].tolist())]))
    return np.flatnonzero(np.isin(work.block, work.block[rows]))


def _point_hit(work: FieldRows, row: int) -> int:
    """The point nearest to where a row's sight ends."""
    target, sight = int(work.table.target[row]), work.sight(row)
    end = work.xyz[target] + landing(work, sight, work.misfits.excess[sight], target, work.xyz)
    gap = np.abs(work.xyz[:, :2] - end[:2]).sum(axis=1)
    return target if np.isnan(gap).all() else int(np.nanargmin(gap))
