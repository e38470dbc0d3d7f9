"""Adjusting a job: the steps from a job to its result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.attempt import Attempt, solve_plainly
from trigpoint.adjustment.evidence import ENOUGH_REDUNDANCY
from trigpoint.adjustment.problem import Problem, freed, require_usable, set_up_problem
from trigpoint.blunders.suspects import Diagnosis, conclude, find_mistakes
from trigpoint.model.calls import repeatable
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job, require_job
from trigpoint.quality.weights import EstimatedWeights, estimate_weights, open_sigmas
from trigpoint.reduction.prepare import prepare
from trigpoint.reduction.sigmas import states_sigmas
from trigpoint.results.relative import with_requested_pairs
from trigpoint.results.result import Result
from trigpoint.tasks.assessment import assess

_SPOILS_REPEATS = 3.0  # sds of a mistake, from which its sight's repeats say nothing of the pointing


@repeatable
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
    levels = {"confidence": confidence, "significance": significance, "power": power}
    for name, level in levels.items():
        if level is not None and not 0 < level < 1:
            raise refusal(f"a {name} of {level} is no probability", "give one between 0 and 1")
    job = job.with_settings(**levels, free=free, reject=reject, estimate_weights=estimate_weights)
    job = with_requested_pairs(job, relative, tolerance)

    problem = _reduce(job)
    attempt = solve_plainly(problem)
    diagnosis = find_mistakes(attempt)
    if weights := _weigh(attempt, diagnosis):
        attempt = solve_plainly(weights.problem)
        diagnosis = find_mistakes(attempt, diagnosis.inquiry)
    outcome = conclude(attempt, diagnosis, job)
    return assess(outcome, weights)


def _reduce(job: Job) -> Problem:
    """Make the reductions, screen the observations, and find a start."""
    free = job.settings.free
    problem = set_up_problem(prepare(freed(job) if free else job), free)
    require_usable(problem.job)
    return replace(problem, weights="stated" if states_sigmas(job) else "default")


def _weigh(attempt: Attempt, diagnosis: Diagnosis) -> EstimatedWeights | None:
    """Estimate the sigmas that are open, without the mistakes. A misfit that is not explained would spoil them."""
    plain, inquiry = attempt.solution, diagnosis.inquiry
    unexplained = diagnosis.whole_job or (inquiry.unexplained if inquiry else not plain.converged)
    if unexplained or plain.dof < ENOUGH_REDUNDANCY or not open_sigmas(plain.problem).any():
        return None
    if inquiry:
        spoiled = inquiry.spoiled(_SPOILS_REPEATS)
        return estimate_weights(plain.problem, inquiry.misfits, inquiry.errors, inquiry.blamed, spoiled)
    solved = replace(plain.problem, parameters=plain.fit.parameters, trusted=False)
    return estimate_weights(solved, attempt.misfits, np.zeros(len(attempt.misfits.measurements)))
