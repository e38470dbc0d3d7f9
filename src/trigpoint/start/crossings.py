"""Single points from their lines of position: of all pairs' meeting points, the one nearest to the rest."""

import math
from dataclasses import dataclass

import numpy as np

from trigpoint.geometry.loci import ARC, CIRCLE, RAY, Loci, intersect
from trigpoint.model.arrays import (
    Bools,
    Complexes,
    Floats,
    Groups,
    Ints,
    argmin_by,
    max_by,
    pairs_within,
    rank_within,
    sum_by,
)
from trigpoint.start.lines import Bundles

_ARC_ENDS = 6
_PROPOSERS = 10
_VOTERS = 24
_AGREES = 30.0  # times a line's slack


@dataclass(frozen=True)
class Crossings:
    position: Complexes  # NaN where the lines do not fix the point
    rival: Complexes  # a second position that may fit as well, or NaN
    confirmed: Bools


def cross(lines: Bundles, points: Ints, plan: Complexes, orientation: Floats) -> Crossings:
    """Locate each of these points from its lines to known points."""
    count = len(points)
    owner, loci, slack = _lines_of_position(lines, points, plan, orientation)
    rank = rank_within(owner)
    proposers = Groups(np.where(rank < _PROPOSERS, owner, -1), count)
    one, other = (proposers.order[side] for side in pairs_within(proposers.sizes))
    if not len(one):
        return Crossings(
            np.full(count, np.nan + 0j), np.full(count, np.nan + 0j), np.zeros(count, dtype=bool)
        )
    twins, sine = intersect(loci.take(one), loci.take(other))
    proposal, proposed_for = twins.ravel(), np.repeat(owner[one], 2)

    # A proposal must lie on the right half of its own two loci.
    own_misfit = np.maximum(*(loci.take(np.repeat(side, 2)).misfit(proposal) for side in (one, other)))
    valid = np.flatnonzero(own_misfit < 0.5)
    voter, voted = Groups(np.where(rank < _VOTERS, owner, -1), count).members(proposed_for[valid])
    miss = np.minimum(loci.take(voter).misfit(proposal[valid[voted]]), 3.0) / slack[voter]
    cost = np.full(len(proposal), np.inf)
    cost[valid] = sum_by(voted, np.log1p((miss / 3) ** 2), len(valid)) - np.log(
        np.repeat(sine, 2)[valid] + 1e-6
    )
    best = argmin_by(proposed_for, cost, count)
    found = (best >= 0) & np.isfinite(cost[best])
    position = np.where(found, proposal[best], np.nan)

    # A second solution would lie on all loci, so it can only be the other meeting point of the best pair.
    rival = np.where(found & np.isfinite(cost[best ^ 1]), proposal[best ^ 1], np.nan)
    miss, rival_miss = (loci.misfit(z[owner]) / slack for z in (position, rival))
    agrees = miss < _AGREES
    refuted = sum_by(owner, agrees & (rival_miss > _AGREES + 10 * miss), count) > 0
    reach = max_by(owner, np.abs(loci.first - position[owner]), count)
    rival[refuted | (np.abs(rival - position) < 1e-3 * reach)] = np.nan
    arcs = loci.shape == ARC
    # Three targets give three arcs but only two conditions.
    conditions = sum_by(owner, agrees & ~arcs, count) + np.floor(
        np.sqrt(2 * sum_by(owner, agrees & arcs, count))
    )
    position += _mean_shift(owner[agrees], loci.take(agrees), position, conditions > 2)
    return Crossings(position, rival, conditions > 2)


def _mean_shift(owner: Ints, loci: Loci, position: Complexes, wanted: Bools) -> Complexes:
    """Return the least squares step towards all the loci that agree, which keeps errors from growing.

    With n each locus's complex normal and c its offset in metres, the step z makes Σ (Re(conj(n) z) + c)²
    least: Σ|n|² z + Σn² conj(z) = -2 Σ c n.
    """
    _, normal, offset = loci.equation(position[owner])
    count = len(position)
    total = sum_by(owner, np.abs(normal) ** 2, count) + 1e-3
    skew, pull = sum_by(owner, normal**2, count), -2 * sum_by(owner, offset * normal, count)
    return np.where(wanted, (total * pull - skew * pull.conj()) / (total**2 - np.abs(skew) ** 2), 0)


def _lines_of_position(
    lines: Bundles, points: Ints, plan: Complexes, orientation: Floats
) -> tuple[Ints, Loci, Floats]:
    owner, line, far, azimuth = lines.leaving(points)
    known = ~np.isnan(plan[far])
    owner, line, there, azimuth = owner[known], line[known], plan[far[known]], azimuth[known]
    bundle = lines.bundle[line]
    true = np.where(bundle >= 0, azimuth + orientation[bundle], np.nan)
    rays, circles = np.flatnonzero(~np.isnan(true)), np.flatnonzero(~np.isnan(lines.length[line]))
    loose = np.flatnonzero((bundle >= 0) & np.isnan(true))
    fans, fan = np.unique(owner[loose].astype(np.int64) * lines.bundles + bundle[loose], return_inverse=True)
    ends = Groups(np.where(rank_within(fan) < _ARC_ENDS, fan, -1), len(fans))
    i, j = pairs_within(ends.sizes)
    by_gap = np.argsort(j - i, kind="stable")  # so that the first arcs involve every target
    left, right = loose[ends.order[i[by_gap]]], loose[ends.order[j[by_gap]]]

    first, second = np.concatenate([rays, circles, left]), np.concatenate([rays, circles, right])
    shape = np.repeat([RAY, CIRCLE, ARC], [len(rays), len(circles), len(left)])
    value = np.concatenate(
        [true[rays] + math.pi, lines.length[line[circles]], azimuth[right] - azimuth[left]]
    )
    order = np.argsort(rank_within(owner[first] * 3 + shape), kind="stable")  # the shapes take turns
    loci = Loci(shape, there[first], there[second], value).take(order)
    return owner[first][order], loci, np.maximum(lines.slack[line[first]], lines.slack[line[second]])[order]
