"""What may be rejected, and which points are in doubt.

A case is settled when all its explanations give the same coordinates, within their precision. Only then does it not
matter which of them is true.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from trigpoint.adjustment.cofactors import Cofactors
from trigpoint.adjustment.misfits import ends_of
from trigpoint.adjustment.problem import Problem, Status
from trigpoint.adjustment.solution import Solution
from trigpoint.blunders.cases import Case
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.blunders.mistakes import WHOLE_JOB, What
from trigpoint.blunders.search import SizedMistake
from trigpoint.model.arrays import Bools, Floats, Ints, distinct
from trigpoint.model.kinds import GNSS, WEIGHTED, Role
from trigpoint.quality.reliability import without_datum_motion

SAME_WITHIN = 3.0  # sds by which the coordinates of two explanations may differ
MATTERS = 2.0  # sds by which a mistake must move a point to put it in doubt
LINEAR_UP_TO = 1.0  # metres of a move that the linear model gives well enough
_FAR_APART = 0.5  # metres
_NEGLIGIBLE = 2e-4  # metres
_AT_ONCE = 1e7  # numbers in one batch of solves
_PARTLY_SPOILED = (What.TARGET_HEIGHT, What.INSTRUMENT_HEIGHT, What.TRIPOD_HEIGHT)


@dataclass(frozen=True)
class Move:
    """The largest of some moves of the points."""

    point: int
    vector: Floats  # east, north and up, in metres
    exact: bool = False  # and not by the linear model

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.vector))


@dataclass(frozen=True, eq=False)
class Ruling:
    case: Case
    settled: bool
    removable: Ints  # the measurements whose rejection mends it, if that can be done
    released: SizedMistake | None  # or the fixed point to let go of
    effect: Move | None  # of leaving the best explanation's mistakes in
    dispute: Move | None  # between the best explanation and another
    doubtful: Ints  # the unknowns that any of its explanations moves
    # A point that its sights put in two places far apart, dragging others that do not depend on it.
    in_two_places: int = -1

    @property
    def mendable(self) -> bool:
        return len(self.removable) > 0 or self.released is not None


def rule(inquiry: Inquiry, plain: Solution) -> list[Ruling]:
    """Compare the coordinates of each case's explanations."""
    misfits, unknowns = inquiry.misfits, plain.network.unknowns
    columns = np.arange(unknowns.coordinates)
    variance = _variances(inquiry, plain)
    rulings = []
    for case, moves, count in _moves(inquiry):
        moves = without_datum_motion(misfits.network, misfits.equations, moves)[columns]
        explained, knock_on, noise, unseen = np.split(moves, count, axis=1)
        own = variance * case.variance
        sd = np.maximum(np.sqrt(own + (noise**2).sum(axis=1)), _NEGLIGIBLE)[:, None]
        disputes = np.hstack([explained[:, 1:] + knock_on - explained[:, :1], unseen])
        settled = inquiry.holds_for(case) and not (np.abs(disputes) > SAME_WITHIN * sd).any()
        limit = MATTERS * np.maximum(np.sqrt(own), _NEGLIGIBLE)[:, None]
        doubtful = np.flatnonzero((np.abs(np.hstack([explained, unseen])) > limit).any(axis=1))
        removable, released = _remedy(inquiry, case) if settled else (columns[:0], None)
        effect, dispute = _largest(plain, explained[:, :1], 1.0), _largest(plain, disputes, sd)
        disputed = distinct(unknowns.point[(np.abs(disputes) > SAME_WITHIN * sd).any(axis=1)])
        split = _in_two_places(inquiry, case, dispute, disputed)
        split = split if (unknowns.point[doubtful] != split).any() else -1
        if len(inquiry.cases) == 1 and plain.converged and effect and effect.length > LINEAR_UP_TO:
            gap = np.nan_to_num(plain.fit.parameters.xyz - inquiry.parameters.xyz)
            effect = replace(
                _largest(plain, gap[unknowns.point, unknowns.axis, None], 1.0) or effect, exact=True
            )
        rulings.append(Ruling(case, settled, removable, released, effect, dispute, doubtful, split))
    return rulings


def _in_two_places(inquiry: Inquiry, case: Case, dispute: Move | None, disputed: Ints) -> int:
    """Least squares would drag the whole network to bring such a point's two places together."""
    mistake, misfits = case.best[0].mistake, inquiry.misfits
    point, apart = int(disputed[0]) if len(disputed) else -1, np.hypot(*dispute.vector[:2]) if dispute else 0
    if mistake.what is What.REUSED_NAME:
        point, apart = mistake.point, np.linalg.norm(case.best[0].size)
    if point < 0 or (disputed != point).any() or apart < _FAR_APART:
        return -1
    at_point = (ends_of(misfits.measurements.table.take(case.measurements)) == point).any(axis=1)
    return point if at_point.all() and (misfits.network.unknowns.column[point, :2] >= 0).all() else -1


def left_in(ruling: Ruling, plain: Solution) -> Ruling:
    """A sight to the wrong mark that is known, but not rejected, puts its point in two places as a dispute does."""
    first, *more = ruling.case.best
    point = first.mistake.point
    if (
        more
        or not ruling.settled
        or first.mistake.what is not What.TARGET
        or np.linalg.norm(first.size) < _FAR_APART
    ):
        return ruling
    new = (plain.network.unknowns.column[point, :2] >= 0).all()
    return replace(ruling, in_two_places=point, removable=ruling.removable[:0]) if new else ruling


def _variances(inquiry: Inquiry, plain: Solution) -> Floats:
    """The a priori variance of each coordinate, where the search was made."""
    misfits, columns = inquiry.misfits, np.arange(plain.network.unknowns.coordinates)
    same = misfits.equations is plain.fit.equations
    cofactors = (
        plain.cofactors if same else Cofactors(plain.network, replace(plain.fit, equations=misfits.equations))
    )
    return np.maximum(cofactors.at(columns, columns), 0)


def _moves(inquiry: Inquiry) -> Iterator[tuple[Case, Floats, list[int]]]:
    """Yield how the unknowns move, as columns: with each explanation's errors, each rival's knock-on, the noise of
    the best one's sizes, and what a mistake may hold that no residual shows, taken to be as large as what does show.
    """
    misfits, batch, spans = inquiry.misfits, list[list[tuple[Ints, Floats]]](), []
    for number, case in enumerate(inquiry.cases):
        explanations, start = (case.best, *case.rivals), len(batch)
        batch += [[(each.mistake.measurements, each.errors) for each in one] for one in explanations]
        batch += [[(np.zeros(0, np.intp), np.zeros(0)), *each] for each in case.knock_on]
        count = [len(explanations), len(batch) - start]
        batch += [
            [(each.mistake.measurements, noise)]
            for each in case.best
            for noise in (each.mistake.columns @ each.noise).T
        ]
        count.append(len(batch) - start)
        batch += [
            [(each.mistake.measurements, errors * np.linalg.norm(each.size))]
            for one in explanations
            for each in one
            for errors in (each.mistake.columns @ each.unseen).T
        ]
        spans.append((case, slice(start, len(batch)), count))
        if len(batch) * misfits.network.unknowns.count > _AT_ONCE or number == len(inquiry.cases) - 1:
            pieces = [
                (rows, np.full(len(rows), column), errors)
                for column, one in enumerate(batch)
                for rows, errors in one
            ]
            rows, columns, errors = map(np.concatenate, zip(*pieces, strict=True))
            moves = misfits.shifts(
                csc_array((errors, (rows, columns)), (len(misfits.measurements), len(batch)))
            )
            yield from ((each, moves[:, span], parts) for each, span, parts in spans)
            batch, spans = [], []


def _largest(plain: Solution, moves: Floats, sd: Floats | float) -> Move | None:
    if not moves.size:
        return None
    unknowns = plain.network.unknowns
    size = np.abs(moves / sd)
    # Points that hang together move alike. Rounding must not choose among them.
    row, column = np.unravel_index((size >= 0.999 * size.max()).argmax(), moves.shape)
    own = unknowns.column[unknowns.point[row]]
    return Move(int(unknowns.point[row]), np.where(own >= 0, moves[own, column], 0.0))


def _remedy(inquiry: Inquiry, case: Case) -> tuple[Ints, SizedMistake | None]:
    """Return the measurements to reject. A fixed point that several sights place is let go instead."""
    table, first = inquiry.misfits.measurements.table, case.best[0]
    nothing = first.mistake.measurements[:0]
    # The job itself is to be mended: no reading is wrong.
    if any(each.mistake.what in (*WHOLE_JOB, What.REUSED_NAME) for each in case.best):
        return nothing, None
    if (
        first.mistake.what is What.CONTROL
        and len(case.best) == 1
        and not (first.slip and first.slip.point >= 0)
    ):
        chosen = first.mistake.measurements
        unrivalled = all([each.mistake.key for each in rival] == [first.mistake.key] for rival in case.rivals)
        lines = len(
            set(zip(table.setup[chosen].tolist(), table.gnss[chosen], table.target[chosen], strict=True))
        )
        fixed = (
            inquiry.misfits.network.job.points.role[first.mistake.point, first.mistake.axes[0]] == Role.FIXED
        )
        if unrivalled and lines > 1 and fixed and not WEIGHTED[table.kind[chosen]].all():
            return nothing, first
    return distinct(np.concatenate([spoiled(inquiry, each) for each in case.best])), None


def spoiled(inquiry: Inquiry, estimate: SizedMistake) -> Ints:
    """The measurements that a mistake has spoiled. A wrong height may leave a level sight's distance sound."""
    misfits, chosen = inquiry.misfits, estimate.mistake.measurements
    in_height = estimate.mistake.what in _PARTLY_SPOILED or estimate.mistake.axes == (2,)
    if not in_height or GNSS[misfits.measurements.table.kind[chosen]].any():
        return chosen
    size = np.abs(estimate.errors) * np.sqrt(misfits.weight[chosen])
    return np.asarray(chosen[(size > 1) | (size == size.max())])


def mended(problem: Problem, inquiry: Inquiry, rulings: list[Ruling]) -> Problem:
    """Return the problem with these rulings carried out, starting from the best explanation's solution."""
    misfits, job = inquiry.misfits, problem.job
    rows = misfits.measurements.rows(np.concatenate([each.removable for each in rulings]))
    xyz, role, wanted = inquiry.parameters.xyz.copy(), job.points.role.copy(), problem.wanted.copy()
    for released in (each.released for each in rulings if each.released):
        where = released.mistake.point, list(released.mistake.axes)
        xyz[where] += released.size
        role[where], wanted[where] = Role.NEW, True
    control_sd = np.where(role == Role.FIXED, job.points.control_sd, 0.0)
    status, split = problem.status.copy(), [each.in_two_places for each in rulings if each.in_two_places >= 0]
    status[misfits.network.rows[rows]] = Status.REJECTED
    status[np.isin(ends_of(job.observations), split).any(axis=1) & (status == Status.USED)] = Status.UNUSABLE
    job, parameters = job.with_points(role=role, control_sd=control_sd), replace(inquiry.parameters, xyz=xyz)
    return replace(problem, job=job, status=status, parameters=parameters, wanted=wanted)


def costs_a_point(ruling: Ruling, inquiry: Inquiry, lost: Bools) -> bool:
    """Whether a ruling lies in a part of the network that has `lost` a coordinate."""
    network, chosen = inquiry.misfits.network, ruling.case.measurements
    columns = network.unknowns.column[lost]
    parts = network.row_part[inquiry.misfits.measurements.lead[chosen]]
    point = ruling.released.mistake.point if ruling.released else -1
    return bool(
        np.isin(parts, network.part[columns[columns >= 0]]).any() or (point >= 0 and lost[point].any())
    )


def doubtful_coordinates(solution: Solution, inquiry: Inquiry, open_: list[Ruling]) -> Bools:
    """Per point and axis: the result may be off, for a case that is still in it."""
    misfits, network = inquiry.misfits, inquiry.misfits.network
    unknowns, part = network.unknowns, network.row_part[misfits.measurements.lead]
    doubtful = np.zeros(unknowns.count, dtype=bool)
    for ruling in open_:
        doubtful[ruling.doubtful] = True
    variance = np.einsum("pii->pi", solution.point_cofactors) * max(
        (each.case.variance for each in open_), default=1
    )
    sd = np.maximum(np.sqrt(np.maximum(variance, 0)), _NEGLIGIBLE)
    if inquiry.unexplained:
        seeds = distinct(np.concatenate(inquiry.unexplained))
        # With no explanation, any of these measurements may be wrong by what its residual suggests.
        errors = np.zeros((len(part), 3))
        suggested = misfits.pull(inquiry.errors)[seeds] / (misfits.weight * misfits.redundancy)[seeds]
        errors[seeds] = suggested[:, None] * np.random.default_rng(0).normal(size=(len(seeds), 3))
        moved = np.abs(
            without_datum_motion(network, misfits.equations, misfits.shifts(csc_array(errors)))
        ).max(axis=1)
        doubtful[: unknowns.coordinates] |= (
            moved[: unknowns.coordinates] > MATTERS * sd[unknowns.point, unknowns.axis]
        )
    # Several mistakes add up, and a gross one drags points further than the linear model says.
    moves = np.zeros((unknowns.count, 1))
    gap = np.nan_to_num(solution.fit.parameters.xyz - inquiry.parameters.xyz)
    moves[: unknowns.coordinates, 0] = gap[unknowns.point, unknowns.axis]
    gap = unknowns.by_point(without_datum_motion(network, misfits.equations, moves)[:, 0])
    spoiled = np.concatenate([part[:0], *inquiry.unexplained, *(each.case.measurements for each in open_)])
    far = (np.abs(gap) > SAME_WITHIN * sd) & (unknowns.by_point(np.isin(network.part, part[spoiled])) > 0)
    return np.asarray((unknowns.by_point(doubtful) > 0) | far)
