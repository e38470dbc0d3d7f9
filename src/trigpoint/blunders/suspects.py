"""From the plain solution to the outcome: find its mistakes, and act on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from trigpoint.adjustment.attempt import FALSE_MINIMUM, Attempt, in_sds
from trigpoint.adjustment.parameters import Parameters
from trigpoint.adjustment.problem import Status, set_up_problem
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.blunders.systematic import JobError, find_common_error, misread_job
from trigpoint.model.arrays import Bools, Floats, any_in_row
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.results.result import Shift, WithoutSuspects
from trigpoint.results.verdict import Verdict

if TYPE_CHECKING:  # most jobs are clean, and start sooner without the search
    from trigpoint.blunders.decision import Ruling
    from trigpoint.blunders.inquiry import Inquiry

_MOST_SHIFTS = 1000


@dataclass(frozen=True)
class Diagnosis:
    inquiry: "Inquiry | None" = None
    whole_job: JobError | None = None  # after which no reading is to blame


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    findings: Sequence[Finding] = ()
    verdict: Verdict = field(default_factory=Verdict)  # as far as the search decides it
    doubtful: Bools | bool = False  # per point and axis: it rests on a mistake that is still in the solution
    without: WithoutSuspects | None = None
    weight: Floats | None = None  # per row of the network: next to nothing for such mistakes
    dragged: Bools | bool = False  # per point: such a mistake has cost it its coordinates
    mended: Solution | None = (
        None  # with its mistakes left out or modelled, where `solution` still holds some
    )


def find_mistakes(attempt: Attempt, earlier: "Inquiry | None" = None) -> Diagnosis:
    """Explain a w test that fails: by the job's units, by an error common to all, or by field mistakes.

    `earlier` is what the same observations gave under other weights.
    """
    plain = attempt.solution
    problem = plain.problem
    if attempt.largest <= attempt.critical:
        # A job in the wrong unit may not even start.
        stuck = 3 < (problem.status == Status.UNUSABLE).sum() < 1000 and not plain.dof and not problem.rivals
        return Diagnosis(None, misread_job(plain, plain.fit.parameters) if stuck else None)
    from trigpoint.blunders.inquiry import Investigator, is_small

    investigator = Investigator(attempt)
    if earlier and earlier.linear and not (earlier.contested or earlier.unexplained or earlier.near_misses):
        return Diagnosis(investigator.settled(earlier.misfits.parameters))
    start = investigator.robust_start(attempt.start)
    wild = attempt.largest > FALSE_MINIMUM
    widespread = wild and np.count_nonzero(in_sds(plain.network, start) > FALSE_MINIMUM) > 0.15 * plain.dof
    if widespread and (misread := misread_job(plain, start)):
        return Diagnosis(None, misread)
    if plain.converged and not is_small(attempt.misfits):
        common = find_common_error(attempt.misfits, None, attempt.critical, plain)
        if common and common.verdict.mistaken:
            return Diagnosis(None, common)
    inquiry = investigator.inquire(start)
    doubtful = inquiry.unexplained or (
        not attempt.iteration.large and sum(len(each.best) + bool(each.rivals) for each in inquiry.cases) > 1
    )
    if wild and doubtful and not widespread and (misread := misread_job(plain, start)):
        return Diagnosis(None, misread)
    return Diagnosis(inquiry)


def conclude(attempt: Attempt, diagnosis: Diagnosis, as_read: Job) -> Outcome:
    """Reject what is settled, if asked to, and say what was found."""
    plain, inquiry, reject = attempt.solution, diagnosis.inquiry, as_read.settings.reject
    if inquiry is None or not (inquiry.cases or inquiry.unexplained):
        solution = _finished(attempt, inquiry.parameters if inquiry else attempt.start)
        error = diagnosis.whole_job
        if plain.converged and not error:
            error = find_common_error(attempt.misfits, None, attempt.critical, plain)
        return (
            Outcome(solution, [error.finding], error.verdict, error.verdict.mistaken)
            if error
            else Outcome(solution)
        )
    from trigpoint.blunders.decision import doubtful_coordinates, left_in, rule
    from trigpoint.blunders.telling.wording import Wording, consequence

    rulings = rule(inquiry, plain)
    if not reject and plain.converged and _dragged(plain, inquiry).any():
        rulings = [left_in(each, plain) for each in rulings]
    split = [each for each in rulings if each.in_two_places >= 0]
    mendable = [each for each in rulings if reject and each.mendable]
    solution, done = _rejecting(attempt, inquiry, [*split, *mendable])
    mended = [each for each in done if each not in split]
    open_ = [each for each in rulings if each not in done]
    accounts, findings = Wording(inquiry, as_read).accounts(
        rulings, mended, plain.problem.weights != "stated"
    )
    verdict = Verdict(tuple(each.rows for each in accounts if not each.mended))
    if beside := find_common_error(inquiry.misfits, inquiry.errors, attempt.critical):
        findings.append(beside.finding)
    without = _without(solution, inquiry) if open_ and verdict.mistakes and not reject else None
    findings += [consequence(plain.job, without, open_)] if without else []
    weight = (
        plain.everywhere(np.where(inquiry.spoiled(1), 1e-9, 1.0))[solution.network.rows] if open_ else None
    )
    dragged = _dragged(solution, inquiry)
    dragged[[each.in_two_places for each in done if each in split]] = True
    doubtful = doubtful_coordinates(solution, inquiry, open_)
    clean = None
    if open_ or inquiry.unexplained:
        status = plain.problem.status.copy()
        status[plain.network.rows[inquiry.blamed | inquiry.spoiled(3)]] = Status.REJECTED
        clean = solve(replace(plain.problem, status=status, parameters=inquiry.parameters))
    return Outcome(solution, findings, verdict, doubtful, without, weight, dragged, clean)


def _dragged(solution: Solution, inquiry: "Inquiry") -> Bools:
    """The points that the solution has lost, though they are determined where the mistakes do not drag them."""
    if (solution.adjusted == (solution.network.unknowns.column >= 0)).all():
        return np.zeros(len(solution.adjusted), dtype=bool)
    misfits = inquiry.misfits
    fit = replace(solution.fit, parameters=misfits.parameters, equations=misfits.equations)
    return any_in_row(Solution(solution.problem, misfits.network, fit).adjusted & ~solution.adjusted)


def _finished(attempt: Attempt, parameters: Parameters) -> Solution:
    plain = attempt.solution
    return (
        plain if plain.converged else solve(replace(plain.problem, parameters=parameters), attempt.iteration)
    )


def _rejecting(
    attempt: Attempt, inquiry: "Inquiry", rulings: list["Ruling"]
) -> tuple[Solution, list["Ruling"]]:
    """Carry out the rulings that cost no point its coordinates."""
    from trigpoint.blunders.decision import costs_a_point, mended

    plain = attempt.solution
    while rulings:
        solution = solve(mended(plain.problem, inquiry, rulings))
        if not solution.converged:
            solution = _started_afresh(solution)
        lost = solution.problem.wanted & ~solution.adjusted & (plain.adjusted | ~plain.problem.wanted)
        lost[[each.in_two_places for each in rulings if each.in_two_places >= 0]] = False
        costly = [each for each in rulings if costs_a_point(each, inquiry, lost)]
        if not costly:
            return solution, rulings
        # Those that observe a lost point are the likely cause; failing that, all in its part.
        ends = [each for each in costly if lost[inquiry.points_of(each.case.measurements)].any()]
        rulings = [each for each in rulings if each not in (ends or costly)]
    return _finished(attempt, inquiry.parameters), []


def _started_afresh(solution: Solution) -> Solution:
    problem, job = solution.problem, solution.job
    fresh = set_up_problem(job.with_observations(off=problem.status != Status.USED), problem.free)
    if not np.array_equal(fresh.status == Status.USED, problem.status == Status.USED):
        return solution
    return solve(replace(problem, parameters=fresh.parameters))


def _without(plain: Solution, inquiry: "Inquiry") -> WithoutSuspects:
    dof = round(inquiry.misfits.redundancy.sum()) + len(inquiry.misfits.excess) - len(inquiry.errors)
    dof -= sum(len(each.size) - each.unseen.shape[1] for case in inquiry.cases for each in case.best)
    residuals = (
        inquiry.misfits.residuals(inquiry.errors) * inquiry.spread[inquiry.misfits.measurements.of_row]
    )
    moves = np.where(plain.adjusted, inquiry.parameters.xyz - plain.parameters.xyz, np.nan)
    size = np.nansum(moves**2, axis=1)
    order = np.argsort(-size, kind="stable")[: min(_MOST_SHIFTS, (size > 1e-10).sum())]
    shifts = [
        Shift(plain.job.points.id[point], *(move if move == move else None for move in moves[point].tolist()))
        for point in order.tolist()
    ]
    return WithoutSuspects(dof, float(residuals @ residuals / dof) ** 0.5 if dof > 0 else None, shifts)
