"""Adjusting a job: the steps from a job to its result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from trigpoint.adjustment.evidence import ENOUGH_REDUNDANCY
from trigpoint.adjustment.problem import Problem, freed, set_up_problem
from trigpoint.blunders.suspects import Attempt, Diagnosis, conclude, find_mistakes, solve_plainly
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job, require_job
from trigpoint.model.kinds import GNSS
from trigpoint.model.messages import listed
from trigpoint.reduction.prepare import prepare
from trigpoint.reduction.sigmas import states_sigmas
from trigpoint.results.relative import with_requested_pairs
from trigpoint.results.result import Result
from trigpoint.tasks.assessment import assess

if TYPE_CHECKING:
    from trigpoint.tasks.weighing import Weights


def adjust(
    job: Job,
    *,
    reject: bool = False,
    free: bool = False,
    confidence: float | None = None,
    significance: float | None = None,
    power: float | None = None,
    relative: Iterable[Sequence[str]] = (),
    tolerance: tuple[float, float] | None = None,
    estimate_weights: bool = False,
) -> Result:
    """Adjust a job by least squares.

    With `reject`, observations found to be wrong are set aside; otherwise they are only reported.
    With `free`, the control holds nothing but the datum of a free network.
    The three probabilities replace those of the job.
    `relative` adds pairs of points to the relative precisions, and `tolerance` (metres, ppm) tests them all.
    With `estimate_weights`, the sigmas come from the job's own data, as they do where it states none.
    """
    require_job(job)
    if not len(job.observations):
        raise refusal("the job has no observations", "add the files that hold them", job.sources[0].path)
    levels: dict[str, Any] = {"confidence": confidence, "significance": significance, "power": power}
    for name, level in levels.items():
        if level is not None:
            if not 0 < level < 1:
                raise refusal(f"a {name} of {level} is no probability", "give one between 0 and 1")
            job = replace(job, settings=replace(job.settings, **{name: level}))
    job = with_requested_pairs(job, relative, tolerance)
    free, reject = free or job.settings.free, reject or job.settings.reject
    if estimate_weights:
        job = replace(job, settings=replace(job.settings, estimate_weights=True))

    reduced = prepare(freed(job) if free else job)
    problem = replace(set_up_problem(reduced, free), weights="stated" if states_sigmas(job) else "default")
    _require_usable(problem)
    attempt = solve_plainly(problem, reject)
    diagnosis = find_mistakes(attempt)
    weights = _estimated(attempt, diagnosis)
    if weights:
        attempt = solve_plainly(weights.problem, reject)
        diagnosis = find_mistakes(attempt, diagnosis.inquiry)
    return assess(conclude(attempt, diagnosis, reject, job), weights)


def _require_usable(problem: Problem) -> None:
    job = problem.job
    ignored = [each for each in problem.findings if each.code == "ignored"]
    if ignored and len(ignored[0].observations) == (~job.observations.off).sum():
        cause = (
            f"no observation can be used, since the job neither fixes nor adjusts {listed(ignored[0].points)}"
        )
        raise job.refuse(
            job.observations, ignored[0].observations[0], cause, "declare those points as fixed or new"
        )


def _estimated(attempt: Attempt, diagnosis: Diagnosis) -> "Weights | None":
    """Estimate the sigmas that the job asks to have estimated, or those that it leaves open."""
    solution = attempt.solution
    settings, table = solution.job.settings, solution.job.observations
    unasked = solution.problem.weights == "default" and not (settings.default_weights or settings.keep_faces)
    scope = (
        (GNSS[table.kind] & settings.estimate_gnss_sigmas)
        | (np.isnan(table.sd) & unasked)
        | settings.estimate_weights
    )
    if solution.dof < ENOUGH_REDUNDANCY or not scope.any():
        return None
    from trigpoint.tasks.weighing import estimate_weights

    return estimate_weights(attempt, diagnosis, scope)
