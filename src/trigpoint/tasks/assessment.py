"""From a solution to a result: its tables, its tests and what they find."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.evidence import critical_w
from trigpoint.adjustment.problem import Status
from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.cores import side_by_side
from trigpoint.blunders.suspects import Outcome
from trigpoint.model.arrays import Bools
from trigpoint.model.findings import SEVERITIES, Finding, counted
from trigpoint.model.kinds import ANGULAR, Role
from trigpoint.model.messages import listed
from trigpoint.model.progress import stage
from trigpoint.quality.control import control_covariances
from trigpoint.quality.reliability import find_unchecked
from trigpoint.quality.significance import critical_tau, global_test
from trigpoint.quality.undetermined import Failures, unobserved
from trigpoint.quality.variance_components import variance_components
from trigpoint.quality.weak_geometry import weak_geometry
from trigpoint.quality.weights import EstimatedWeights
from trigpoint.results.closures import Closing
from trigpoint.results.geodetic import helmert_estimates
from trigpoint.results.observations import observation_table, orientation_table
from trigpoint.results.points import point_table
from trigpoint.results.relative import Relatives
from trigpoint.results.result import Estimate, Result, Summary
from trigpoint.results.status import plan_and_height, point_statuses

_FAR_FROM_GIVEN = 1.0  # metres
_WORTH_TWO_CORES = 200_000  # observations


def assess(outcome: Outcome, weights: EstimatedWeights | None = None) -> Result:
    """Build the result, with the outcome's findings ahead of others of the same severity."""
    closing = Closing(outcome.solution)
    if len(outcome.solution.network.rows) < _WORTH_TWO_CORES:
        return _assessed(outcome, weights, closing)
    # Every report wants the closures, and the second core is idle.
    return side_by_side(lambda: _assessed(outcome, weights, closing), lambda: closing.closed)[0]


def _assessed(outcome: Outcome, weights: EstimatedWeights | None, closing: Closing) -> Result:
    solution = outcome.solution
    summary = _summary(solution)
    stage("Findings")
    job, failures = solution.job, Failures(solution, outcome.dragged)
    (unchecked, on_unchecked), moving = find_unchecked(solution), _moving(solution)
    idle, asked = unobserved(solution)
    statuses = point_statuses(
        solution,
        {
            "unchecked": plan_and_height(unchecked),
            "suspect": plan_and_height(solution.adjusted & outcome.doubtful),
            "unobserved": idle,
            "azimuth-mark": failures.marks,
            "not-converged": moving,
            "undetermined": failures.undetermined | asked,
            "ambiguous": failures.ambiguous,
        },
    )
    relatives = Relatives(solution)
    test = summary.global_test
    verdict = replace(
        outcome.verdict,
        rejected=int((solution.problem.status == Status.REJECTED).sum()),
        residuals_too_large=bool(test and not test.passed) or bool(weights and weights.beyond),
        tolerance_missed=relatives.missed or closing.missed,
    )
    told = {row for each in outcome.findings for row in each.observations}
    found = [
        *outcome.findings,
        *_not_converged(solution, moving),
        *failures.findings,
        *_unobserved(solution, idle, asked),
        *solution.problem.findings,
        *_idle_control(solution),
        *_datum_misfit(solution),
        *_missed_checks(solution, summary),
        *_sigma0(summary, verdict.mistaken),
        *_repeats(solution),
        *weak_geometry(solution),
        *(_unless_side_shots(each, solution, unchecked) for each in on_unchecked),
        *relatives.findings(),
        *closing.findings(),
        *(_beside(note, told) for note in job.notes),
    ]
    return Result(
        summary,
        point_table(solution, statuses, control_covariances(solution)),
        orientation_table(solution),
        observation_table(solution, verdict.mistakes),
        tuple(sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))),
        weights.components if weights else variance_components(solution, outcome.weight),
        outcome.without,
        solution=solution,
        relatives=relatives,
        closing=closing,
        verdict=verdict,
    )


def _unless_side_shots(finding: Finding, solution: Solution, unchecked: Bools) -> Finding:
    """Nobody expects a check on the side shots of a network that is checked itself."""
    if finding.code != "unchecked" or not (solution.adjusted & ~unchecked).any():
        return finding
    from trigpoint.results.listings import side_shot_stations

    expected = (side_shot_stations(solution)[unchecked.any(axis=1)] >= 0).all()
    return replace(finding, severity="info") if expected else finding


def _beside(note: Finding, told: set[int]) -> Finding:
    """A bad pointing that the search has dealt with is no second alarm."""
    return (
        replace(note, severity="info")
        if note.code == "bad-pointing" and told & set(note.observations)
        else note
    )


def _summary(solution: Solution) -> Summary:
    settings, unknowns, parameters = solution.job.settings, solution.network.unknowns, solution.parameters
    tests, used = solution.tests, len(solution.network.rows)

    def estimate(value: float, column: int) -> Estimate | None:
        if column < 0:
            return None
        variance = solution.cofactors.blocks(np.array([[column]])).item() * solution.variance_factor
        return Estimate(value, max(variance, 0.0) ** 0.5)

    *rotations, gnss_scale = (each and Estimate(*each) for each in helmert_estimates(solution))
    return Summary(
        observations=used,
        unknowns=used - solution.dof + solution.defect,
        defect=solution.defect,
        dof=solution.dof,
        converged=solution.converged,
        iterations=solution.fit.iterations,
        sigma0=solution.sigma0,
        scaled_by="aposteriori" if solution.aposteriori else "apriori",
        global_test=global_test(solution),
        confidence=settings.confidence,
        significance=settings.significance,
        power=settings.power,
        critical_w=critical_w(settings, tests) if tests else None,
        critical_tau=critical_tau(settings, tests, solution.dof),
        prism=estimate(parameters.prism, unknowns.prism),
        weights=solution.problem.weights,
        scale=estimate(parameters.scale, unknowns.scale),
        gnss_rotations=list(filter(None, rotations)) or None,
        gnss_scale=gnss_scale,
    )


def _moving(solution: Solution) -> Bools:
    network = solution.network
    return np.asarray(network.unknowns.by_point(solution.fit.unsettled[network.part]).any(axis=1))


def _not_converged(solution: Solution, moving: Bools) -> Iterator[Finding]:
    if not solution.converged:
        job = solution.job
        step = np.linalg.norm(solution.network.unknowns.by_point(solution.fit.last_step), axis=1) * moving
        names = job.names(np.argsort(-step, kind="stable")[: moving.sum()])
        message = (
            f"No convergence after {counted(solution.fit.iterations, 'iteration')}: {listed(names)} would still "
            f"move by up to {job.units.amount(step.max())}. Do not use these coordinates. Look for a gross "
            "error or a wrong approximation."
        )
        yield Finding("not-converged", "error", message, names)


def _unobserved(solution: Solution, idle: Bools, asked: Bools) -> Iterator[Finding]:
    job = solution.job
    if names := job.names(np.flatnonzero(asked)):
        source = job.where(job.points, int(asked.argmax()))
        yield Finding(
            "undetermined",
            "error",
            f"Not determined, since nothing observes them: {listed(names)}.",
            names,
            source,
        )
    marks = set(job.reference_objects)
    if names := tuple(name for name in job.names(np.flatnonzero(idle)) if name not in marks):
        message = f"No observation in use, so no coordinates in the result: {listed(names)}."
        yield Finding("unobserved", "info", message, names, job.where(job.points, int(idle.argmax())))


def _idle_control(solution: Solution) -> Iterator[Finding]:
    """A control list under other names, or its row numbers taken for names, holds nothing."""
    job, table = solution.job, solution.job.observations
    fixed = np.flatnonzero((job.points.role == Role.FIXED).any(axis=1))
    if len(fixed) and len(table) and not solution.adjusted.any():
        observed = np.concatenate([table.station, table.target, table.back])
        if not np.isin(fixed, observed).any():
            message = (
                f"No fixed point is observed: the control has {listed(job.names(fixed[:50]), 4)}, and the "
                f"observations {listed(job.names(np.unique(table.target[:50])), 4)}. The names must be the same."
            )
            yield Finding("control-unobserved", "warning", message)


def _datum_misfit(solution: Solution) -> Iterator[Finding]:
    """No test sees a mistyped datum point, yet it shifts and turns every coordinate."""
    job = solution.job
    datum = (job.points.role == Role.DATUM) & solution.adjusted
    if not datum.any() or not solution.converged:
        return
    gap = np.linalg.norm(np.nan_to_num(solution.parameters.xyz - job.points.given) * datum, axis=1)
    if gap.max() > _FAR_FROM_GIVEN:
        point = int(gap.argmax())
        message = (
            f"Datum point {job.points.id[point]} ends {job.units.amount(gap[point])} from its given coordinates. "
            "The network's shape is unharmed, but its place follows the datum points. Check them and their unit, "
            "unless they are only rough."
        )
        yield Finding(
            "datum-misfit", "warning", message, (job.points.id[point],), job.where(job.points, point)
        )


def _missed_checks(solution: Solution, summary: Summary) -> Iterator[Finding]:
    """Side shots that a reader switched off were made as checks, so one that misses must be told."""
    job, table = solution.job, solution.job.observations
    checked = [job.points.index[name] for name in job.check_shots]
    if not checked:
        return
    rows = np.flatnonzero(table.off & np.isin(table.target, checked) & ~np.isnan(solution.residuals))
    variance = solution.sd[rows] ** 2 + solution.variances(solution.predict(table.take(rows))[1])
    limit = critical_w(job.settings, max(len(rows), 1)) * max(summary.sigma0 or 1.0, 1.0) * variance**0.5
    for row in rows[np.abs(solution.residuals[rows]) > limit].tolist():
        size = job.units.amount(abs(solution.residuals[row]), bool(ANGULAR[table.kind[row]]))
        message = f"A check shot misses: the {job.describe(row)}, by {size}. It, or the point, is wrong."
        yield Finding("check-shot", "warning", message, job.points_of(row), job.where(table, row), (row,))


def _repeats(solution: Solution) -> Iterator[Finding]:
    if (counting := solution.evidence.dof) < solution.dof:
        message = (
            f"{counted(solution.dof - counting, 'degree')} of freedom come from faces, rounds and copied records, "
            f"which share their errors. So sigma0 and the precision rest on the other {counting:,}."
        )
        yield Finding("repeats", "info", message)


def _sigma0(summary: Summary, explained: bool) -> Iterator[Finding]:
    test, sigma0 = summary.global_test, summary.sigma0
    if test is None or sigma0 is None:
        return
    if not test.passed:
        message = (
            f"The residuals are larger than the sigmas allow: sigma0 is {sigma0:.2f}, and at most "
            f"{test.upper:.2f} is expected. An observation or the control is wrong, or the sigmas are too small."
        )
        yield Finding("global-test", "info" if explained else "warning", message)
    elif sigma0 < test.lower:
        message = f"The residuals are smaller than the sigmas suggest: sigma0 is {sigma0:.2f}, below {test.lower:.2f}."
        if summary.scaled_by == "aposteriori":
            message += " The precision shown is scaled by it; `precision apriori` would be more cautious."
        yield Finding("global-test", "info", message)
