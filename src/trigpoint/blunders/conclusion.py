"""From the cases to the outcome: reject what is settled, if asked to, and say what was found."""

from dataclasses import replace

import numpy as np

from trigpoint.adjustment.attempt import Attempt
from trigpoint.adjustment.solution import Solution
from trigpoint.blunders import limits, mending
from trigpoint.blunders.cases import Case
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.blunders.mending import Effect
from trigpoint.blunders.outcome import Outcome, finished
from trigpoint.blunders.telling import Wording, consequence, rows_of_causes
from trigpoint.model.arrays import Floats, Ints, any_in_row, distinct
from trigpoint.model.job import Job
from trigpoint.results.result import without_suspects
from trigpoint.results.verdict import Verdict


def concluded(attempt: Attempt, inquiry: Inquiry, as_read: Job) -> Outcome:
    plain, reject, unknowns = attempt.solution, as_read.settings.reject, attempt.solution.network.unknowns
    certain = [each for each in inquiry.cases if mending.is_rejectable(each)]
    solution, done = mending.rejecting(attempt, inquiry, certain if reject else [], [])
    clean = (
        solution
        if solution and len(done) == len(inquiry.cases)
        else mending.mended(attempt, inquiry, inquiry.cases)
    )
    effects = _effects(inquiry, plain, clean)
    left = sorted(
        (each for each in inquiry.cases if each not in done), key=lambda each: -effects[each].length
    )

    drags = (
        not reject
        and plain.converged
        and bool((clean.adjusted & ~plain.adjusted & plain.problem.wanted).any())
    )
    split = {each: mending.in_two_places(inquiry, each, effects[each], drags) for each in left}
    if dropped := [point for point in split.values() if point is not None]:
        solution, done = mending.rejecting(attempt, inquiry, done, dropped)
        left = [each for each in inquiry.cases if each not in done]
    solution = solution or finished(attempt, inquiry.parameters)

    if left and all(_is_harmless(each, effects[each]) for each in left):
        # Together they may still move a point, and the largest then answers for that.
        moved = mending.shifted(inquiry, solution, clean, np.concatenate([each.rows for each in left]))[1]
        effects[left[0]] = replace(effects[left[0]], doubtful=unknowns.column[moved & (unknowns.column >= 0)])
    harmless = [each for each in left if _is_harmless(each, effects[each])]
    open_ = [each for each in left if each not in harmless]
    unexplained, errors = _unexplained(attempt, inquiry, clean)
    wording = Wording(inquiry, as_read, effects)
    mistakes = [wording.account(each, False, "error") for each in open_]
    mistakes += [wording.unexplained(unexplained)] if len(unexplained) else []
    rejected = [
        wording.account(each, True, "warning")
        for each in sorted(done, key=lambda each: -effects[each].length)
    ]
    accounts = [*mistakes, *rejected, *wording.outliers(harmless)]
    findings = [each.finding for each in accounts]
    findings += rows_of_causes([each.finding for each in mistakes], "suspect")
    findings += rows_of_causes([each.finding for each in rejected], "rejected")
    findings += wording.scatter() if not len(unexplained) else ()
    without = without_suspects(solution, clean) if open_ and not reject else None
    findings += (
        [consequence(plain.job, without, open_, any(each in certain for each in open_))] if without else []
    )

    doubtful, inside = np.zeros(unknowns.count, bool), [each for each in open_ if split.get(each) is None]
    doubtful[np.concatenate([unexplained[:0], *(effects[each].doubtful for each in inside)])] = True
    rows = np.concatenate([unexplained, *(each.rows for each in inside)])
    suspect = (unknowns.by_point(doubtful) > 0) | mending.shifted(inquiry, solution, clean, rows)[1]
    if len(unexplained):
        suspect |= mending.resting_on(inquiry, clean, *errors)
    weight = np.ones(len(plain.job.observations))
    weight[plain.network.rows[mending.spoiled(inquiry, [one for each in left for one in each.best])]] = 1e-9
    dragged = any_in_row(clean.adjusted & ~solution.adjusted & solution.problem.wanted)
    dragged[dropped] = True
    rivals = tuple((each.finding.message, each.rivals) for each in accounts if each.rivals)
    verdict = Verdict(tuple(each.finding.observations for each in mistakes), rivals=rivals)
    spoiled = bool(left) or len(unexplained) > 0
    weights = weight[solution.network.rows] if left else None
    return Outcome(
        solution, findings, verdict, suspect, without, weights, dragged, clean if spoiled else None
    )


def _is_harmless(case: Case, effect: Effect) -> bool:
    """Severity follows effect. A control point that may be wrong is itself a coordinate in doubt."""
    control = any(each.mistake.control for found in case.explanations for each in found)
    return not (control or len(effect.doubtful))


def _effects(inquiry: Inquiry, plain: Solution, clean: Solution) -> dict[Case, Effect]:
    """A lone gross error moves the points by just what parts the two solutions."""
    effects = mending.effects(inquiry, clean)
    for case, effect in effects.items():
        if len(effects) == 1 and plain.converged and effect.length > limits.LINEAR_UP_TO:
            gap = mending.shifted(inquiry, plain, clean, case.rows)[0]
            point = int(np.linalg.norm(gap, axis=1).argmax())
            effects[case] = replace(effect, point=point, move=gap[point], exact=True)
    return effects


def _unexplained(attempt: Attempt, inquiry: Inquiry, clean: Solution) -> tuple[Ints, tuple[Ints, Floats]]:
    """The rows that fit worst where the explanations leave a misfit; and all such rows, with their likely errors.

    The patches were searched one by one, so this is also the check that their explanations hold together.
    """
    rows, figures = attempt.solution.network.rows, clean.redundancy
    size = np.fmax(np.abs(figures.w), np.abs(clean.fit.residual) / clean.fit.equations.whitener.sd)
    w, error = (
        np.nan_to_num(clean.everywhere(each)[rows])
        for each in (size, np.fmax(np.abs(figures.error), np.abs(clean.fit.residual)))
    )
    still = np.flatnonzero(w > 2 * attempt.critical * np.maximum(inquiry.spread, 1))
    doubted = distinct(np.concatenate([still, *inquiry.unexplained]))
    worst = doubted[np.argsort(-w[doubted], kind="stable")]
    return worst[2 * w[worst] >= w[doubted].max(initial=0)], (doubted, error[doubted])
