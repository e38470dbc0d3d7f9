"""From the solution of the sights back to a row for each reading.

A reading of weight p has the share a in its sight's mean, and lies d from it. With the sight's own figures primed,
the figures are those that adjusting every reading would give:

    residual = v' - d        redundancy = 1 - a + a r'        P Qvv P = p (1 - a) + a² (P Qvv P)'
"""

from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.cofactors import Redundancy
from trigpoint.adjustment.problem import Status
from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.job import Job
from trigpoint.reduction.repeats import mean_by
from trigpoint.reduction.sights import Sights
from trigpoint.reduction.sigmas import standard_deviations

_MENDABLE = ("station", "target", "back", "setup", "hi", "ht", "value")  # columns that the search may change


@dataclass(frozen=True)
class ByReading:
    """Per reading of `job`. What takes no part has NaN in `figures`, and its misclosure for a residual."""

    job: Job
    sights: Sights
    status: Ints
    sd: Floats
    residual: Floats
    figures: Redundancy

    @property
    def tests(self) -> int:
        return int((~np.isnan(self.figures.error_sd)).sum())


def by_reading(sights: Sights, solution: Solution) -> ByReading:
    """The solution's means hold the outvoted readings, unless the job rejects mistakes."""
    figures = Redundancy(*(solution.everywhere(each) for each in vars(solution.redundancy).values()))
    if not len(rows := sights.repeated):
        return ByReading(
            solution.job, sights, solution.problem.status, solution.sd, solution.residuals, figures
        )
    job = _as_mended(sights, solution.job)
    # What nothing checks follows from where the instrument stood, and not from its mark.
    follows = np.isnan(figures.error_sd) & ~np.isnan(figures.number)
    residual = np.where(follows, solution.everywhere(solution.fit.residual), solution.residuals)[sights.row]
    status, counted = solution.problem.status[sights.row], ~(sights.outvoted & job.settings.reject)
    mean, share = mean_by(sights.row[rows], sights.offset, sights.weight * counted)
    deviation = sights.offset - mean
    residual[rows] -= deviation

    number, error, error_sd, leverage, shift = (each[sights.row] for each in vars(figures).values())
    seen = np.nan_to_num(error_sd[rows] ** -2)
    visible = sights.weight * (1 - share) + share**2 * seen
    visible[visible <= 0] = np.nan
    error[rows] = (sights.weight * deviation + share * seen * np.nan_to_num(error[rows])) / visible
    error_sd[rows], number[rows] = visible**-0.5, 1 - share + share * number[rows]
    leverage[rows], shift[rows] = share * leverage[rows], share * shift[rows]
    status[rows[~counted & (status[rows] == Status.USED)]] = Status.REJECTED
    columns = (
        np.where(status == Status.USED, each, np.nan) for each in (number, error, error_sd, leverage, shift)
    )
    sd = standard_deviations(job, solution.fit.parameters.xyz)
    return ByReading(job, sights, status, sd, residual, Redundancy(*columns))


def _as_mended(sights: Sights, mended: Job) -> Job:
    """The job of the readings, with whatever the search has changed in their sights."""
    read, before = sights.readings.observations, sights.job
    if not mended.settings.reject:
        before = sights.with_outvoted(before)
    changes = {
        name: getattr(read, name)
        + (getattr(mended.observations, name) - getattr(before.observations, name))[sights.row]
        for name in _MENDABLE
    }
    changes["value"] = np.where(np.isnan(changes["value"]), read.value, changes["value"])
    return replace(
        mended,
        observations=replace(read, **changes),
        correlations=sights.readings.correlations,
        notes=sights.readings.notes,
        averaged=None,
    )
