"""Testing a whole solution for the errors that all its distances, zeniths or azimuths could share."""

import math

import numpy as np

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.solution import Solution
from trigpoint.blunders import limits
from trigpoint.blunders.causes.catalogue import COMMON
from trigpoint.blunders.causes.mistake import Mistake, SizedMistake
from trigpoint.blunders.fieldwork import FieldRows
from trigpoint.model.arrays import Floats, Ints, sum_by


def common_errors(work: FieldRows, wide: bool) -> list[Mistake]:
    """Those that the job could have. The `wide` ones, with many sizes, are for a job that fails."""
    found = (each for cause in COMMON if wide or not cause.wide for each in cause.in_job(work))
    return [each for each in found if each.width * len(work.table) < limits.AT_ONCE or each.width == 1]


def _whitened(work: FieldRows, mistake: Mistake) -> Floats:
    columns = np.zeros((len(work.table), mistake.width))
    columns[mistake.rows] = mistake.linear(work)
    return work.misfits.equations.whitener.vector(columns)


def known_to(work: FieldRows, mistake: Mistake, part: Ints) -> int:
    """The part that has most of what the job knows of a common error, or -1."""
    equations, columns = work.misfits.equations, _whitened(work, mistake)
    left = columns - equations.whitened @ equations.factor.solve(equations.whitened.T @ columns)
    strength = sum_by(part, (left**2).sum(axis=1), int(part.max()) + 1)
    return int(strength.argmax()) if 2 * strength.max() > strength.sum() else -1


def significant_errors(
    work: FieldRows, solution: Solution, critical: float, wide: bool
) -> list[tuple[SizedMistake, float]]:
    """Return the common error that takes most off the sum of squares, with that gain, and then its rivals."""
    mistakes, equations, dof = common_errors(work, wide), solution.fit.equations, solution.dof
    if not mistakes or dof < 2:
        return []
    columns = np.hstack([_whitened(work, each) for each in mistakes])
    right, pull = equations.whitened.T @ columns, -equations.whitener.vector(solution.fit.residual) @ columns
    whole = columns.T @ columns
    gram, total, prior = (
        whole - right.T @ equations.factor.solve(right),
        solution.square_sum,
        limits.PRIOR_DOF,
    )
    scored, start = [], 0
    for mistake in mistakes:
        own = slice(start, start := start + mistake.width)
        weights, axes = np.linalg.eigh(gram[own, own])
        seen = weights > TESTABLE * whole[own, own].max() + 1e-300
        cofactors = axes[:, seen] / weights[seen] @ axes[:, seen].T
        gain = float(pull[own] @ (size := cofactors @ pull[own]))
        # As in the search, hopeful sigmas compete: among few rows, what is left says little of them.
        variance = max((max(total - gain, 0) + prior) / (dof + prior), 1)
        evidence = min(gain, (dof + prior) * math.log((total + prior) / (max(total - gain, 0) + prior)))
        evidence = max(evidence, gain / max((total + prior) / (dof + prior), 1)) - mistake.surcharge(size)
        if evidence > critical**2:
            found = SizedMistake(mistake, size, np.sqrt(cofactors.diagonal() * variance) + 1e-30, axes[:, :0])
            scored.append((evidence - mistake.rarity, found, gain))
    scored.sort(key=lambda each: -each[0])
    return [(found, gain) for score, found, gain in scored if score > scored[0][0] - limits.RIVAL / 2]
