"""From the plain solution to the outcome: find its mistakes, and act on them."""

from dataclasses import replace

import numpy as np

from trigpoint.adjustment.attempt import FALSE_MINIMUM, Attempt
from trigpoint.adjustment.parameters import Parameters
from trigpoint.adjustment.problem import Status
from trigpoint.adjustment.solution import solve
from trigpoint.blunders import limits
from trigpoint.blunders.common import significant_errors
from trigpoint.blunders.fieldwork import FieldRows
from trigpoint.blunders.misfits import NetworkMisfits
from trigpoint.blunders.outcome import Outcome, finished
from trigpoint.model.job import Job
from trigpoint.results.verdict import Verdict


def find_mistakes(attempt: Attempt, as_read: Job) -> Outcome:
    """Explain a w test that fails: by the job's units, by an error common to all, or by field mistakes."""
    plain, failing = attempt.solution, attempt.largest > attempt.critical
    if failing:
        outcome = _explained(attempt, as_read)
    else:
        # A job in the wrong unit may not even start.
        unusable = int((plain.problem.status == Status.UNUSABLE).sum())
        stuck = limits.FEW < unusable < limits.MOST_ROWS and not plain.dof and not plain.problem.rivals
        outcome = (_misread(attempt, plain.fit.parameters) if stuck else None) or Outcome(plain)
    return _with_common_error(outcome, attempt.critical, as_read, failing)


def _explained(attempt: Attempt, as_read: Job) -> Outcome:
    # Most jobs are clean, and start sooner without the search.
    from trigpoint.blunders.conclusion import concluded
    from trigpoint.blunders.holding import undistorted
    from trigpoint.blunders.inquiry import inquire

    misfits, wild = undistorted(attempt), attempt.largest > FALSE_MINIMUM
    gross = np.abs(misfits.excess) > FALSE_MINIMUM * misfits.equations.whitener.sd
    widespread = wild and gross.sum() > max(limits.WIDESPREAD * attempt.solution.dof, limits.FEW)
    if widespread and (misread := _misread(attempt, misfits.parameters)):
        return misread
    inquiry = inquire(attempt, misfits)
    doubts = sum(len(each.best) + (not each.settled) for each in inquiry.cases)
    several = not attempt.iteration.large and doubts > (
        1 if attempt.solution.dof < limits.FEW_CHECKS else 2 * limits.FEW
    )
    if (
        wild
        and not widespread
        and (inquiry.unexplained or several)
        and (misread := _misread(attempt, misfits.parameters))
    ):
        return misread
    if inquiry.cases or inquiry.unexplained:
        return concluded(attempt, inquiry, as_read)
    # No mistake is needed where the search has found a better minimum.
    again = solve(replace(attempt.solution.problem, parameters=inquiry.parameters)) if wild else None
    better = again and again.converged and again.square_sum < attempt.solution.square_sum / 2
    return Outcome(again if again and better else finished(attempt, inquiry.parameters))


def _misread(attempt: Attempt, parameters: Parameters) -> Outcome | None:
    from trigpoint.blunders.misread import misread_job

    finding = misread_job(attempt.solution, parameters)
    return (
        Outcome(finished(attempt, attempt.start), [finding], Verdict(misread=True), True) if finding else None
    )


def _with_common_error(outcome: Outcome, critical: float, as_read: Job, failing: bool) -> Outcome:
    """Warn of a common error that the solution shows once it is mended, though no test fails for it."""
    solution = outcome.mended or outcome.solution
    if outcome.verdict.misread or not solution.converged:
        return outcome
    work = FieldRows(NetworkMisfits.of(solution))
    if not (errors := significant_errors(work, solution, critical, failing)):
        return outcome
    from trigpoint.blunders.telling import common_warning

    warning = common_warning(work, errors, as_read, solution.square_sum, solution.dof)
    return replace(outcome, findings=[*outcome.findings, warning])
