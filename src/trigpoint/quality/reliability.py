"""Observations that nothing checks, and the points that rest on them."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from trigpoint.adjustment.design import Network
from trigpoint.adjustment.normals import Linearised
from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.equations import needed_coordinates
from trigpoint.geometry.loci import as_complex
from trigpoint.model.arrays import Bools, Floats, Ints, max_by, median_by
from trigpoint.model.findings import Finding, counted
from trigpoint.model.kinds import AZIMUTHS, GNSS, NEEDS_HEIGHT, NEEDS_PLAN, WEIGHTED
from trigpoint.model.messages import listed
from trigpoint.reduction.repeats import sight_numbers, sight_redundancy

UNCHECKED = 1e-3  # a redundancy number below which an error of a hundred sds would pass
_MATTERS = 0.005  # of a coordinate's variance: an unchecked error of 30 sds then moves it by two of its own
_REWEIGHTINGS = 12


def _unchecked_rows(solution: Solution, sight: Ints) -> Bools:
    """Per observation of the network: nothing but its own repeats checks it."""
    return sight_redundancy(sight, 1 - solution.redundancy.number) < UNCHECKED


def find_unchecked(solution: Solution) -> tuple[Bools, list[Finding]]:
    """Return the unchecked coordinates, per point and axis, and the findings on them."""
    network = solution.network
    sight = sight_numbers(network.table)
    rows = _unchecked_rows(solution, sight)
    if not rows.any():
        return np.zeros_like(solution.adjusted), []
    datum = _datum_rows(solution, rows, sight)
    moves = without_datum_motion(network, solution.fit.equations, _moves(solution, rows & ~datum, sight))
    moved = (network.unknowns.by_point(moves) ** 2).mean(axis=2)
    resting = solution.adjusted & (moved > _MATTERS * np.einsum("pii->pi", solution.point_cofactors) + 1e-18)
    # In a free network, the datum may keep just such a point at rest.
    resting |= solution.adjusted & ~needed_coordinates(network.table.take(~rows), len(resting))
    return resting, [
        *_findings(solution, rows & ~datum, resting.any(axis=1)),
        *_datum_finding(solution, datum),
    ]


def _moves(solution: Solution, rows: Bools, sight: Ints) -> Floats:
    """The changes of the unknowns for a few random errors, of one sd, in these sights."""
    equations = solution.fit.equations
    errors = (
        np.random.default_rng(0).normal(size=(len(rows), 4))[sight] * (rows * equations.whitener.sd)[:, None]
    )
    return equations.solve(equations.whitened.T @ equations.whitener.vector(errors))


def _datum_rows(solution: Solution, unchecked: Bools, sight: Ints) -> Bools:
    """The unchecked azimuths and observed coordinates that only shift and turn a whole checked figure."""
    network, table = solution.network, solution.network.table
    rows = unchecked & (WEIGHTED | AZIMUTHS)[table.kind]
    if not rows.any():
        return rows
    unknowns, xyz = network.unknowns, np.nan_to_num(solution.fit.parameters.xyz)
    move = unknowns.by_point(_moves(solution, rows, sight))[:, :, 0]
    # Along every line of a rigid figure, the turn is the same and nothing stretches or rises.
    lines = np.flatnonzero(~WEIGHTED[table.kind])
    part, tail, head = network.row_part[lines], table.station[lines], table.target[lines]
    chord, apart = as_complex(xyz[head] - xyz[tail]), move[head] - move[tail]
    planar = NEEDS_PLAN[table.kind[lines]] & (np.abs(chord) > 0)
    strain = as_complex(apart) / np.where(planar, chord, np.inf)
    turn = np.nan_to_num(median_by(part[planar], strain.imag[planar], network.parts))[part]
    bent = (
        np.abs((strain - 1j * turn) * chord) * planar + np.abs(apart[:, 2]) * NEEDS_HEIGHT[table.kind[lines]]
    )
    size = max_by(part, np.linalg.norm(move[head], axis=1), network.parts)
    rigid = max_by(part, bent, network.parts) <= 0.01 * size
    checked = np.bincount(part, ~unchecked[lines], network.parts) > 0
    return np.asarray(rows & (rigid & checked)[network.row_part])


def without_datum_motion(network: Network, equations: Linearised, moves: Floats) -> Floats:
    """Take off columns of moves what a free network does as a whole, to keep its datum points in place.

    That is the free motion Z t which leaves most of each part at rest: least absolute values, by reweighting.
    """
    if not equations.datum.defect:
        return moves
    count, part = network.unknowns.coordinates, network.part
    motions = equations.datum.stacked_motions
    member = csr_array((np.ones(count), (part[:count], np.arange(count))), (network.parts, len(part)))
    products = (motions[:, :, None] * motions[:, None, :]).reshape(len(part), -1)
    # Side shots may be the most, but each has few observations.
    merit = np.bincount(equations.design.indices, minlength=len(part)) ** 2.0
    width, left = motions.shape[1], np.array(moves)
    for column in left.T:
        weight, least = merit, 1e-9 * np.abs(column[:count]).max(initial=0) + 1e-100
        for _ in range(_REWEIGHTINGS):
            normal = (member @ (products * weight[:, None])).reshape(-1, width, width)
            normal += (1e-14 * np.einsum("pii->p", normal) + 1e-200)[:, None, None] * np.eye(width)
            amount = np.linalg.solve(normal, (member @ (motions * (weight * column)[:, None]))[:, :, None])
            column -= (motions * amount[part, :, 0]).sum(axis=1)
            weight = merit * least / (np.abs(column) + least)
    return left


def _datum_finding(solution: Solution, datum: Bools) -> Iterator[Finding]:
    if len(rows := solution.network.rows[datum]):
        job = solution.job
        message = (
            f"Nothing checks {listed([f'the {job.describe(row)}' for row in rows[:20].tolist()], 4)}. An error there "
            "would shift or turn the network as a whole, but not change its shape."
        )
        yield Finding(
            "unchecked-datum", "info", message, (), job.where(job.observations, rows[0]), tuple(rows.tolist())
        )


def _findings(solution: Solution, unchecked: Bools, points: Bools) -> Iterator[Finding]:
    job = solution.job
    rows = solution.network.rows[unchecked & (solution.redundancy.shift > 1e-9)]
    if not len(rows) or not solution.adjusted.any():
        return
    names = job.names(np.flatnonzero(points))
    if not solution.dof:
        remedy = (
            "Measure a point again." if GNSS[job.observations.kind[rows]].all() else "Observe one more sight."
        )
        message = (
            f"Unchecked: there is no redundancy, so an error in any observation would move {listed(names)} "
            f"unnoticed. The precision shown is a priori. {remedy}"
        )
    else:
        sights = list(dict.fromkeys(f"the {job.describe(row)}" for row in rows[:100].tolist()))
        some = listed(sights[:3])
        what = some if len(sights) <= 3 else f"{counted(len(rows), 'observation')} (such as {some})"
        effect = f"; an error there would move {listed(names)} unnoticed" if names else ""
        repeated = (solution.everywhere(solution.redundancy.number)[rows] > 0.1).any()
        message = f"Nothing{' but its own repeats' * bool(repeated)} checks {what}{effect}."
    yield Finding(
        "unchecked", "warning", message, names, job.where(job.observations, rows[0]), tuple(rows.tolist())
    )
