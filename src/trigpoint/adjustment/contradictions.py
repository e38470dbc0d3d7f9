"""Points with just enough observations, which cannot meet: two distances too short for their base."""

from dataclasses import replace

import numpy as np

from trigpoint.adjustment.problem import Problem, Status, touching
from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.equations import sights
from trigpoint.model.arrays import Bools, Floats, sum_by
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

    def per_point(values: Floats | Bools) -> Floats:
        count = len(solution.vague)
        return np.asarray(
            sum(
                sum_by(ends[rows] + 1, values[rows], count + 1)[1:]
                for ends in (table.station, table.target, table.back)
            )
        )

    gap = per_point(np.abs(fit.residual) * np.where(ANGULAR[table.kind], length, 1))
    hopeless = (
        solution.vague.any(axis=1) & (per_point(strained) > 0) & (per_point(solution.redundancy.number) < 0.5)
    )
    if not hopeless.any():
        return None
    status = solution.problem.status.copy()
    status[solution.network.rows[touching(table, solution.vague & hopeless[:, None])]] = Status.UNUSABLE
    return replace(
        solution.problem,
        status=status,
        gaps={int(point): float(gap[point]) for point in np.flatnonzero(hopeless)},
    )
