"""Points with just enough observations, which cannot meet: two distances too short for their base."""

from dataclasses import replace

import numpy as np

from trigpoint.adjustment.problem import Problem, Status, sum_at_ends
from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.equations import sights, touching
from trigpoint.model.kinds import ANGULAR

_MISSES = 3.0  # sds


def without_contradictions(solution: Solution) -> Problem | None:
    """Leave such points out: least squares would drag their neighbours to close the gap, and no test would see it."""
    table, fit = solution.network.table, solution.fit
    rows = touching(table, solution.vague)
    strained = rows & (np.abs(fit.residual) > _MISSES * fit.equations.whitener.sd)
    if not strained.any():
        return None
    length = np.linalg.norm(np.nan_to_num(sights(table, fit.parameters.xyz)), axis=1)
    misses = np.abs(fit.residual) * np.where(ANGULAR[table.kind], length, 1)
    gap, strain, redundancy = (
        sum_at_ends(table.take(rows), each[rows], len(solution.vague))
        for each in (misses, strained, solution.redundancy.number)
    )
    hopeless = solution.vague.any(axis=1) & (strain > 0) & (redundancy < 0.5)
    if not hopeless.any():
        return None
    status = solution.problem.status.copy()
    status[solution.network.rows[touching(table, solution.vague & hopeless[:, None])]] = Status.UNUSABLE
    gaps = {int(point): float(gap[point]) for point in np.flatnonzero(hopeless)}
    return replace(solution.problem, status=status, gaps=gaps)
