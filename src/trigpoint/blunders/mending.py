"""Acting on the cases: what may be rejected, the solution without the mistakes, and the points that rest on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from trigpoint.adjustment.attempt import Attempt
from trigpoint.adjustment.problem import Status, set_up_problem
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.blunders import limits
from trigpoint.blunders.cases import Case
from trigpoint.blunders.causes.marks import MovedControl, ReusedName, WrongTarget
from trigpoint.blunders.causes.mistake import SizedMistake
from trigpoint.blunders.causes.whole_job import CommonError
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.geometry.equations import ends_of
from trigpoint.model.arrays import Bools, Floats, Ints, distinct
from trigpoint.model.kinds import Role
from trigpoint.quality.reliability import without_datum_motion


@dataclass(frozen=True)
class Effect:
    """What a case does to the points while it is in the solution."""

    point: int  # that its best explanation moves most, or -1
    move: Floats  # east, north and up
    doubtful: Ints  # the unknowns that any of its explanations moves beyond their precision
    exact: bool = False  # and not by the linear model

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.move))


def is_rejectable(case: Case) -> bool:
    return case.settled and all(each.mistake.rejectable for each in case.best)


def released(inquiry: Inquiry, case: Case) -> SizedMistake | None:
    """A fixed point that several sights place is let go, and they are kept."""
    first, *more = case.best
    alike = all([each.mistake.family for each in rival] == [first.mistake.family] for rival in case.rivals)
    placed = isinstance(first.mistake, MovedControl) and first.mistake.is_placed(inquiry.work)
    return first if placed and alike and not more else None


def spoiled(inquiry: Inquiry, found: Sequence[SizedMistake]) -> Ints:
    local = (each for each in found if not isinstance(each.mistake, CommonError))
    return distinct(
        np.concatenate([inquiry.part[:0], *(each.mistake.spoiled(each, inquiry.work) for each in local)])
    )


def mended(
    attempt: Attempt, inquiry: Inquiry, cases: Sequence[Case], dropped: Sequence[int] = ()
) -> Solution:
    """Adjust without the best explanations of these cases, and without the `dropped` points."""
    problem, rows, parameters = attempt.solution.problem, attempt.solution.network.rows, inquiry.parameters
    job, status, wanted, xyz = (
        problem.job,
        problem.status.copy(),
        problem.wanted.copy(),
        parameters.xyz.copy(),
    )
    role, value = job.points.role.copy(), job.observations.value.copy()
    for case in cases:
        if control := released(inquiry, case):
            where = control.mistake.point, list(control.mistake.axes)
            xyz[where] += control.size
            role[where], wanted[where] = Role.NEW, True
        else:
            status[rows[spoiled(inquiry, case.best)]] = Status.REJECTED
        for each in (each for each in case.best if isinstance(each.mistake, CommonError)):
            value[rows[each.mistake.rows]] -= each.errors(inquiry.work)
    status[np.isin(ends_of(job.observations), dropped).any(axis=1) & (status == Status.USED)] = (
        Status.UNUSABLE
    )
    if (role != job.points.role).any():
        job = job.with_points(role=role, control_sd=np.where(role == Role.FIXED, job.points.control_sd, 0.0))
    job = job.with_observations(value=value)
    solution = solve(
        replace(problem, job=job, status=status, parameters=replace(parameters, xyz=xyz), wanted=wanted)
    )
    if not solution.converged:
        fresh = set_up_problem(job.with_observations(off=status != Status.USED), problem.free, trust=False)
        if np.array_equal(fresh.status == Status.USED, status == Status.USED):
            solution = solve(replace(solution.problem, parameters=fresh.parameters))
    return solution


def rejecting(
    attempt: Attempt, inquiry: Inquiry, cases: list[Case], dropped: list[int]
) -> tuple[Solution | None, list[Case]]:
    """Reject those of these cases that cost no point its coordinates."""
    plain, work = attempt.solution, inquiry.work
    while cases or dropped:
        solution = mended(attempt, inquiry, cases, dropped)
        lost = solution.problem.wanted & ~solution.adjusted & (plain.adjusted | ~plain.problem.wanted)
        lost[dropped] = False
        parts = inquiry.part[work.at_points(np.flatnonzero(lost.any(axis=1)))]
        costly = [each for each in cases if np.isin(inquiry.part[each.rows], parts).any()]
        if not costly:
            return solution, cases
        # Those that observe a lost point are the likely cause; failing that, all in its part.
        ends = [each for each in costly if lost[work.points_of(each.rows)].any()]
        cases = [each for each in cases if each not in (ends or costly)]
    return None, []


def in_two_places(inquiry: Inquiry, case: Case, effect: Effect, drags: bool) -> int | None:
    """A new point that its sights put in two places far apart: least squares would drag the network to join them.

    If the plain solution `drags` other points out of all shape, a known sight to another mark counts too.
    """
    (first, *more), unknowns = case.best, inquiry.work.misfits.network.unknowns
    disputed = set(unknowns.point[case.disputed].tolist())
    point, apart = min(disputed, default=-1), case.apart
    if isinstance(first.mistake, ReusedName):
        point, apart = first.mistake.point, float(np.linalg.norm(first.size)) if len(first.size) else np.inf
    elif drags and case.settled and not more and type(first.mistake) is WrongTarget:
        point, apart = first.mistake.point, np.inf
    if point < 0 or disputed - {point} or apart < limits.FAR_APART or (unknowns.column[point, :2] < 0).any():
        return None
    at_point = (inquiry.work.ends[case.rows] == point).any(axis=1).all()
    return point if at_point and (unknowns.point[effect.doubtful] != point).any() else None


def _sds(solution: Solution) -> Floats:
    return np.asarray(np.sqrt(np.maximum(np.einsum("pii->pi", solution.point_cofactors), 0)))


def effects(inquiry: Inquiry, clean: Solution) -> dict[Case, Effect]:
    """By the linear model, against the precision of the `clean` solution."""
    unknowns = inquiry.work.misfits.network.unknowns
    sd = _sds(clean)[unknowns.point, unknowns.axis]
    excess = replace(inquiry.work.misfits, parameters=inquiry.parameters).excess
    errors = [(case, each) for case in inquiry.cases for each in _errors(inquiry, case, excess)]
    found: dict[Case, Effect] = {}
    for (case, _), move in zip(errors, _moves(inquiry, [each for _, each in errors]), strict=True):
        limit = np.maximum(sd * inquiry.spread[case.rows].max(), limits.NEGLIGIBLE) * limits.MATTERS
        doubtful = np.flatnonzero(np.abs(move) > limit)
        if case not in found:
            # Points that hang together move alike. Rounding must not choose among them.
            point = (
                int(unknowns.point[(np.abs(move) >= 0.999 * np.abs(move).max()).argmax()])
                if len(move)
                else -1
            )
            found[case] = Effect(point, np.append(move, 0.0)[unknowns.column[point]], case.disputed)
        found[case] = replace(found[case], doubtful=distinct(np.append(found[case].doubtful, doubtful)))
    return found


def _errors(inquiry: Inquiry, case: Case, excess: Floats) -> Iterator[list[tuple[Ints, Floats]]]:
    """Those of each explanation, and what a mistake may hold unseen. A misnamed row is wrong by its `excess`."""
    work = inquiry.work
    for found in filter(None, case.explanations):
        yield [
            (each.mistake.rows, each.errors(work) if len(each.size) else excess[each.mistake.rows])
            for each in found
        ]
        for each in found:
            hidden = (
                each.mistake.linear(work) @ each.unseen * np.linalg.norm(each.size)
                if each.unseen.size
                else each.unseen
            )
            yield from ([(each.mistake.rows, errors)] for errors in hidden.T)


def _moves(inquiry: Inquiry, errors: list[list[tuple[Ints, Floats]]]) -> Iterator[Floats]:
    """Yield how each set of errors moves the coordinates."""
    misfits = inquiry.work.misfits
    unknowns = misfits.network.unknowns
    size = int(limits.AT_ONCE // (unknowns.count + 1)) + 1
    for batch in (errors[start : start + size] for start in range(0, len(errors), size)):
        pieces = [
            (rows, np.full(len(rows), column), own) for column, one in enumerate(batch) for rows, own in one
        ]
        rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
        right = misfits.rights @ csc_array((values, (rows, columns)), (len(inquiry.part), len(batch)))
        moves = without_datum_motion(
            misfits.network, misfits.equations, misfits.equations.solve(right.toarray())
        )
        yield from moves[: unknowns.coordinates].T


def shifted(inquiry: Inquiry, solution: Solution, clean: Solution, rows: Ints) -> tuple[Floats, Bools]:
    """Per point and axis: how far the solution is from the clean one, in the parts of these rows; and if it matters.

    Several mistakes add up, and a gross one drags points further than the linear model says.
    """
    network = inquiry.work.misfits.network
    unknowns, moves = network.unknowns, np.zeros((network.unknowns.count, 1))
    gap = np.nan_to_num(solution.fit.parameters.xyz - clean.fit.parameters.xyz)
    moves[: unknowns.coordinates, 0] = gap[unknowns.point, unknowns.axis]
    moves = without_datum_motion(network, inquiry.work.misfits.equations, moves)[:, 0]
    gap = unknowns.by_point(moves * np.isin(network.part, network.row_part[rows]))
    sd = np.maximum(_sds(clean) * inquiry.spread[rows].max(initial=1), limits.NEGLIGIBLE)
    return gap, np.abs(gap) > limits.SAME_WITHIN * sd


def resting_on(inquiry: Inquiry, clean: Solution, rows: Ints, errors: Floats) -> Bools:
    """Per point and axis: it would move, if any of these rows were wrong by its error."""
    unknowns = inquiry.work.misfits.network.unknowns
    tried = [
        [(rows, errors * signs)] for signs in np.random.default_rng(0).normal(size=(limits.FEW, len(rows)))
    ]
    moved = unknowns.by_point(np.abs(list(_moves(inquiry, tried))).max(axis=0))
    return np.asarray(moved > limits.MATTERS * np.maximum(_sds(clean), limits.NEGLIGIBLE))
