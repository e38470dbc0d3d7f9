"""Rigid figures: points joined by lines of known length within one bundle, and their fit onto known points.

A free station is a figure, and so is a traverse, or a whole network of directions and distances.
"""

from dataclasses import dataclass

import numpy as np

from trigpoint.geometry.spread import distribute, spread
from trigpoint.model.arrays import (
    Bools,
    Complexes,
    Floats,
    Groups,
    Ints,
    argmin_by,
    max_by,
    median_by,
    pairs_within,
    rank_within,
    sum_by,
)
from trigpoint.start.lines import ROUGH, Bundles

_PROPOSERS = 7  # known points whose pairs propose a fit
_VOTERS = 40


@dataclass(frozen=True)
class FigureFit:
    """Per figure, `known = shift + turn * local`."""

    shift: Complexes
    turn: Complexes
    confirmed: Bools  # more points agree than are needed to fix the figure
    agrees: Bools  # per pair of points given


def fit(figure: Ints, local: Complexes, known: Complexes, turn: Complexes, scaled: bool = True) -> FigureFit:
    """Fit each figure onto its known points by consensus. `turn` is NaN where it is not known beforehand."""
    count = len(turn)
    sizes = np.bincount(figure, minlength=count)
    centre = sum_by(figure, known, count) / np.maximum(sizes, 1)
    tolerance = (0.03 + 3 * ROUGH * max_by(figure, np.abs(known - centre[figure]), count))[figure]
    agrees = np.ones(len(figure), dtype=bool)

    def misses(shift: Complexes, turned: Complexes) -> Floats:
        return np.nan_to_num(np.abs(shift[figure] + turned[figure] * local - known) / tolerance, nan=np.inf)

    def settle() -> tuple[Complexes, Complexes]:
        """Keep the turn known beforehand unless the points contradict it."""
        use = figure[agrees], local[agrees], known[agrees]
        shift, turned = _least_squares(*use, turn, scaled)
        refit = (max_by(use[0], misses(shift, turned)[agrees], count) > 1) & (
            np.bincount(use[0], minlength=count) > 1
        )
        return _least_squares(*use, np.where(refit, np.nan, turn), scaled) if refit.any() else (shift, turned)

    shift, turned = settle()
    disputed = (max_by(figure, misses(shift, turned), count) > 1) & (sizes > 2 - ~np.isnan(turn))
    if disputed.any():
        rows = np.flatnonzero(disputed[figure])
        shift[disputed], turned[disputed] = (
            best[disputed]
            for best in _vote(figure[rows], local[rows], known[rows], tolerance[rows], turn, scaled)
        )
        off = misses(shift, turned)
        agrees = ~disputed[figure] | (off <= np.maximum(5 * median_by(figure, off, count)[figure], 1))
        shift, turned = settle()
    support = sum_by(figure, agrees & (misses(shift, turned) < 10), count)
    return FigureFit(shift, turned, support >= (2 if scaled else 3), agrees)


def _least_squares(
    figure: Ints, local: Complexes, known: Complexes, turn: Complexes, scaled: bool
) -> tuple[Complexes, Complexes]:
    """Fit known = shift + turn * local per figure, in complex metres, where `turn` is not given.

    About the centroids, turn = Σ known conj(local) / Σ |local|². For a `scaled` figure, |turn| = 1.
    """
    count = len(turn)
    with np.errstate(all="ignore"):
        sizes = np.bincount(figure, minlength=count)
        from_centre, to_centre = sum_by(figure, local, count) / sizes, sum_by(figure, known, count) / sizes
        arm = local - from_centre[figure]
        moment = sum_by(figure, (known - to_centre[figure]) * arm.conj(), count)
        moment[np.abs(moment) < 1e-9] = np.nan
        fitted = moment / (np.abs(moment) if scaled else sum_by(figure, np.abs(arm) ** 2, count))
    turn = np.where(np.isnan(turn), fitted, turn)
    return to_centre - turn * from_centre, turn


def _vote(
    figure: Ints, local: Complexes, known: Complexes, tolerance: Floats, turn: Complexes, scaled: bool
) -> tuple[Complexes, Complexes]:
    """Let single points (with the known turn) and pairs propose fits, and take the one that most agree with."""
    count = len(turn)
    shuffled = np.random.default_rng(0).permutation(len(figure))
    rank = np.empty(len(figure), np.intp)
    rank[shuffled] = rank_within(figure[shuffled])
    proposers = Groups(np.where(rank < _PROPOSERS, figure, -1), count)
    one, other = (proposers.order[side] for side in pairs_within(proposers.sizes))
    singles = proposers.order[~np.isnan(turn[figure[proposers.order]])]
    pair = np.tile(np.arange(len(one)), 2) + len(singles)
    rows = np.concatenate([singles, one, other])
    owner = figure[np.concatenate([singles, one])]
    turns = np.concatenate([turn[figure[singles]], np.full(len(one), np.nan)])
    shifts, turns = _least_squares(
        np.concatenate([np.arange(len(singles)), pair]), local[rows], known[rows], turns, scaled
    )
    voter, proposal = Groups(np.where(rank < _VOTERS, figure, -1), count).members(owner)
    miss = np.abs(shifts[proposal] + turns[proposal] * local[voter] - known[voter]) / tolerance[voter]
    cost = sum_by(proposal, np.log1p(np.minimum(np.nan_to_num(miss, nan=1e3), 1e3) ** 2), len(owner))
    cost[len(singles) :] += np.where(np.isnan(turn[owner[len(singles) :]]), 0, 1)
    best = argmin_by(owner, cost, count)
    return shifts[best], turns[best]


class RigidFigures:
    """Every figure of a set of lines. A node is one point of one figure."""

    def __init__(self, lines: Bundles, points: int) -> None:
        line = np.flatnonzero((lines.bundle >= 0) & ~np.isnan(lines.length))
        ends = np.concatenate([lines.low[line], lines.high[line]])
        keys, node = np.unique(
            np.tile(lines.bundle[line], 2).astype(np.int64) * points + ends, return_inverse=True
        )
        tail, head = np.split(node, 2)
        sd = lines.length[line] * lines.slack[line] + 0.002
        shape = spread(len(keys), tail, head, lines.length[line] * np.exp(1j * lines.azimuth[line]), sd)
        self.point, self.figure, self.local = keys % points, shape.component, shape.value
        self.bundle = np.zeros(shape.components, np.intp)
        self.bundle[self.figure] = keys // points
        self.nodes, self.at_point = Groups(self.figure, shape.components), Groups(self.point, points)
        self.in_bundle = Groups(self.bundle, lines.bundles)
        self._edges = tail[shape.agrees], head[shape.agrees], sd[shape.agrees]
        self._edges_of = Groups(self.figure[self._edges[0]], shape.components)

    def place(
        self, figures: Ints, plan: Complexes, orientation: Floats, strict: bool
    ) -> tuple[Ints, Complexes, Ints]:
        """Return the points that these figures place, their positions, and the figures left unconfirmed."""
        node, owner = self.nodes.members(figures)
        known = ~np.isnan(plan[self.point[node]])
        open_ = np.bincount(owner[~known], minlength=len(figures)) > 0
        anchors = known & open_[owner]
        turn = np.exp(1j * orientation[self.bundle[figures]])
        fitted = fit(owner[anchors], self.local[node[anchors]], plan[self.point[node[anchors]]], turn)
        possible = ~np.isnan(fitted.shift)
        taken = possible & fitted.confirmed if strict else possible
        position = fitted.shift[owner] + fitted.turn[owner] * self.local[node]
        held = np.zeros(len(node), dtype=bool)
        held[anchors] = fitted.agrees
        gap = np.where(held, plan[self.point[node]] - position, 0)
        long = taken & (self.nodes.sizes[figures] > 20) & (max_by(owner, np.abs(gap), len(figures)) > 0.5)
        for number in np.flatnonzero(long).tolist():
            own = slice(*owner.searchsorted([number, number + 1]))
            position[own] += self._bend(figures[number], held[own], gap[own])
        unoriented = taken & np.isnan(turn)
        orientation[self.bundle[figures[unoriented]]] = np.angle(fitted.turn[unoriented])
        new = ~known & taken[owner]
        return self.point[node[new]], position[new], figures[possible & ~taken]

    def _bend(self, figure: int, held: Bools, gap: Complexes) -> Complexes:
        """Spread the gaps at the known points over the figure, as one closes a traverse."""
        edges = self._edges_of[figure]
        tail, head, sd = self._edges[0][edges], self._edges[1][edges], self._edges[2][edges]
        tail, head = self.nodes[figure].searchsorted(tail), self.nodes[figure].searchsorted(head)
        spread: Complexes = gap + distribute(held, tail, head, gap[tail] - gap[head], sd)
        return spread
