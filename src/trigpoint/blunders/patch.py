"""A patch of the network, small enough for dense algebra, and its adjustment with any mistakes modelled.

The unknowns x are steps from where the patch was cut. What the rest of the network knows of them comes as further
rows L x - r. Each row has its own copy of its points, so that a mistake can move or rename a point for some rows only.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import cho_solve
from scipy.sparse import csc_array, csr_array

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.algebra.local import quadratic_form
from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import Mistake, SizedMistake
from trigpoint.blunders.fieldwork import FieldRows
from trigpoint.blunders.holding import HeldOut
from trigpoint.blunders.scale import Scale, price_of_sizes
from trigpoint.geometry.equations import sights
from trigpoint.geometry.frames import frame_of
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints, distinct
from trigpoint.model.kinds import ANGULAR, HORIZONTAL_ANGLE, RANGE, WEIGHTED, Kind
from trigpoint.reduction.corrections import corrections

_OFF_THE_SEAM = 0.3  # radians. Angles wrap here and not at a half turn, so that noise parts no half turns

Explanation = tuple[Mistake, ...]


@dataclass(frozen=True, eq=False)
class Placing:
    """Values of a patch's unknowns, and of the sizes of some mistakes."""

    x: Floats
    sizes: dict[tuple[object, ...], Floats]  # by key


@dataclass(frozen=True, eq=False)
class Trial:
    """An explanation, adjusted."""

    found: tuple[SizedMistake, ...]
    x: Floats
    variance: float  # the factor that it leaves
    score: float
    price: float  # the part of the score that is for its sizes

    @cached_property
    def mistakes(self) -> Explanation:
        return tuple(each.mistake for each in self.found)

    @cached_property
    def keys(self) -> frozenset[tuple[object, ...]]:
        return frozenset(each.key for each in self.mistakes)

    @cached_property
    def placing(self) -> Placing:
        return Placing(self.x, {each.mistake.key: each.size for each in self.found})


@dataclass(frozen=True, eq=False)
class PatchEquations:
    """At one placing. The columns are x, and then the sizes of each mistake that has no slip."""

    design: Floats  # whitened, with the rim's rows below
    excess: Floats  # observed less computed: the same
    raw: Floats  # that, per row and in its own unit
    derivatives: Floats  # (rows, end, axis)
    spans: list[slice]  # per mistake: its columns
    held: Ints | None = None  # columns that hold a free network's datum

    @cached_property
    def factor(self) -> tuple[Floats, Floats]:
        """The lower Cholesky factor of the normal matrix, scaled to a unit diagonal; and that scale."""
        normal = self.design.T @ self.design
        weight = normal.diagonal().copy()
        for (
            span
        ) in self.spans:  # a displacement is scaled alike along its axes, so that it keeps its direction
            weight[span] = weight[span].max(initial=0)
        scale = np.where(weight > 0, weight, 1.0) ** -0.5
        normal *= scale * scale[:, None]
        normal.flat[:: len(normal) + 1] += limits.DAMPING
        if self.held is not None:
            normal[self.held, self.held] += 1.0
        return np.asarray(np.linalg.cholesky(normal)), scale

    def solve(self, right: Floats) -> Floats:
        lower, scale = self.factor
        return (
            np.asarray((scale * cho_solve((lower, True), (right.T * scale).T, check_finite=False).T).T)
            if len(scale)
            else right
        )

    @cached_property
    def hat(self) -> Floats:
        """A Q A'."""
        return np.asarray(self.design @ self.solve(self.design.T))


class Patch:
    def __init__(
        self, work: FieldRows, rows: Ints, rest: HeldOut | None = None, others: Ints | None = None
    ) -> None:
        """With the `rest` of a large part, it has a rim. `others` are rows whose misfits are judged elsewhere."""
        self.work, self.rows, self.table = work, rows, work.table.take(rows)
        misfits, unknowns = work.misfits, work.misfits.network.unknowns
        self.observed = work.points_of(rows)
        self.points = distinct(np.append(self.observed, work.control_near(self.observed[0])))
        self.ends = np.where(work.ends[rows] >= 0, self.points.searchsorted(work.ends[rows]), -1)
        self.angular, self.lever = ANGULAR[self.table.kind], misfits.lever[rows]

        design = misfits.equations.design[rows]
        columns = distinct(np.append(design.indices, unknowns.column[self.points].ravel()))
        columns = columns[columns >= 0]
        if rest:
            columns = columns[~(misfits.equations.held | misfits.equations.factor.dropped)[columns]]
        self.columns = columns  # of x, in the network
        self._held = np.flatnonzero(misfits.equations.held[columns])
        self.column = _positions(columns, unknowns.column[self.points])
        self.orientation = _positions(columns, np.append(unknowns.orientation, -1)[self.table.setup])
        self.orientation[self.table.kind != Kind.DIRECTION] = -1
        self.coordinates = int((columns < unknowns.coordinates).sum())
        design = design[:, columns].toarray()
        self._constants = design[:, self.coordinates :]  # orientations and the like, which are linear

        self._copy_points()
        self.start = Placing(np.zeros(len(columns)), {})
        self._offset = (
            self.table.value - misfits.excess[rows] - self._values(self._places(self.start.x, self.ends))[0]
        )
        self.whitener = csr_array(misfits.whitener[:, rows].tocsr()[rows])
        centring = unknowns.centring.columns  # each has the observation that it is zero
        self.on_rim = (columns >= centring.start) & (columns < centring.stop)
        self.rim = np.eye(len(columns))[self.on_rim], np.zeros(self.on_rim.sum())
        if rest:
            self._weigh_rim(self.whitener @ design, rest)
        if others is not None and len(others):
            self.whitener = _without(self.whitener, rows.searchsorted(others))
        self.effort = 0.0  # rows evaluated so far, those of a wide patch counting for more
        self._local: dict[tuple[object, ...], tuple[Ints, Bools]] = {}

    def _copy_points(self) -> None:
        job, table, count = self.work.job, self.table, len(self.rows)
        self._slots = 3 if (table.back >= 0).any() else 2
        copied = self.points[self.ends.T[: self._slots].ravel()]
        own = np.arange(count, dtype=np.int32)
        table = replace(
            table,
            station=np.where(WEIGHTED[table.kind], own + count, own),
            target=own + count,
            back=np.where(table.back >= 0, own + 2 * count, -1),
        )
        frame = frame_of(job)
        self._job = replace(job, points=job.points.take(copied), observations=table)
        self._frame, self.xyz = frame.among(copied), self.work.xyz[self.points]
        self.per_step = np.broadcast_to(np.eye(3), (len(self.points), 3, 3))  # of grid coordinates
        if frame.curved:
            own_frame = frame.among(self.points)
            steps = (np.tile(axis, (len(self.points), 1)) for axis in np.eye(3))
            self.per_step = np.nan_to_num(np.stack([own_frame.on_grid(self.xyz, each) for each in steps], 2))

    def _weigh_rim(self, whitened: Floats, rest: HeldOut) -> None:
        """The rest's normal equations for x are S x = b: those of the whole, Q⁻¹ x = Q⁻¹ step, less the patch's own."""
        misfits, columns, count = self.work.misfits, self.columns, len(self.columns)
        picked = csc_array(
            (np.ones(count), (columns, np.arange(count))), (misfits.network.unknowns.count, count)
        )
        cofactors = quadratic_form(misfits.equations.factor, picked)
        sd = np.sqrt(cofactors.diagonal())
        whole = np.linalg.inv(cofactors / sd / sd[:, None]) / sd / sd[:, None]
        right = whole @ rest.step[columns] - whitened.T @ (
            self.whitener @ misfits.excess[self.rows] - self.whitener @ rest.errors[self.rows]
        )
        self.on_rim |= (
            self.work.uses[columns]
            > np.bincount(
                _positions(columns, misfits.equations.design[self.rows].indices) + 1, minlength=count + 1
            )[1:]
        )
        rim = self.on_rim
        root = np.sqrt(whole.diagonal()[rim])
        weights, axes = np.linalg.eigh(
            (whole - whitened.T @ whitened)[np.ix_(rim, rim)] / root / root[:, None]
        )
        real = weights > limits.RIM_NOISE
        weights, axes = np.sqrt(weights[real]), axes[:, real].T
        rows = np.zeros((len(weights), count))
        rows[:, rim] = weights[:, None] * axes * root
        self.rim = rows, axes @ (right[rim] / root) / weights

    @property
    def exhausted(self) -> bool:
        return self.effort > limits.MOST_EFFORT

    def widen(self, spread: Floats) -> None:
        """Multiply each row's sd."""
        self.whitener = csr_array(self.whitener / spread)

    def local(self, mistake: Mistake) -> tuple[Ints, Bools]:
        """Where a mistake's rows are in the patch, and which of them are."""
        if mistake.key not in self._local:
            where = _positions(self.rows, mistake.rows)
            self._local[mistake.key] = where[where >= 0], where >= 0
        return self._local[mistake.key]

    def moves(self, x: Floats) -> Floats:
        """Per point and axis."""
        return np.asarray(np.concatenate([x, np.zeros((1, *x.shape[1:]))])[self.column])

    def coordinates_at(self, x: Floats) -> Floats:
        return np.asarray(self.xyz + np.einsum("pas,ps->pa", self.per_step, self.moves(x)))

    def _places(self, x: Floats, ends: Ints) -> Floats:
        return np.asarray(self.coordinates_at(x)[ends])

    def _values(self, places: Floats) -> tuple[Floats, Floats]:
        """What the rows would read between these places (rows, end, axis), and the derivatives by them."""
        count, parameters = len(self.rows), self.work.misfits.parameters
        xyz = places.transpose(1, 0, 2)[: self._slots].reshape(-1, 3)
        values, terms, _ = self._frame.linearise(self._job, xyz, parameters.gnss)
        values = values + corrections(self._job, xyz, values)
        derivatives = np.zeros((3 * count, 3))
        for term in terms:
            derivatives[term.points, term.axis] += term.derivative
        derivatives[np.isnan(derivatives)] = 0.0
        if parameters.scale != 1:
            values = np.where(RANGE[self.table.kind], values / parameters.scale, values)
        return values, derivatives.reshape(3, count, 3).transpose(1, 0, 2)

    def ends_under(self, mistakes: Sequence[Mistake]) -> Ints:
        """The points of each row, with the names that were meant."""
        ends = self.ends.copy()
        for mistake in mistakes:
            rows = self.local(mistake)[0]
            for booked, meant in self.points.searchsorted(mistake.slip.names if mistake.slip else ()):
                ends[rows] = np.where(self.ends[rows] == booked, meant, ends[rows])
        return ends

    def equations(self, mistakes: Sequence[Mistake], placing: Placing) -> PatchEquations:
        x, count, ends = placing.x, len(self.rows), self.ends_under(mistakes)
        self.effort += count * (1 + len(x) / limits.MOST_CORE)
        places, added = self._places(x, ends), self._constants @ x[self.coordinates :]
        for mistake in mistakes:
            size = np.array(mistake.slip.size) if mistake.slip else placing.sizes.get(mistake.key)
            rows, inside = self.local(mistake)
            if size is None or not len(size):
                continue
            if mistake.columns is not None:
                added[rows] += mistake.columns[inside] @ size
            else:
                point = self.points.searchsorted(mistake.point)
                places[rows] += (self.ends[rows] == point)[:, :, None] * (
                    self.per_step[point][:, mistake.axes] @ size
                )
        values, derivatives = self._values(places)
        raw = self.table.value - values - self._offset - added
        raw = np.where(self.angular, angles.signed(raw - _OFF_THE_SEAM) + _OFF_THE_SEAM, raw)

        widths = np.cumsum([len(x), *(0 if each.slip else each.width for each in mistakes)]).tolist()
        spans = [slice(*pair) for pair in pairwise(widths)]
        design = np.zeros((count, widths[-1] + 1))  # the last column takes what is held
        for end in range(self._slots):
            design[np.arange(count)[:, None], self.column[ends[:, end]]] += derivatives[:, end]
        design[:, self.coordinates : len(x)] = self._constants
        for mistake, span in zip(mistakes, spans, strict=True):
            if not mistake.slip:
                design[self.local(mistake)[0], span] = self.columns_of(mistake, derivatives)
        rim, wanted = self.rim
        whitened = np.zeros((count + len(rim), widths[-1]))
        whitened[:count], whitened[count:, : len(x)] = self.whitener @ design[:, :-1], rim
        return PatchEquations(
            whitened, np.append(self.whitener @ raw, wanted - rim @ x), raw, derivatives, spans
        )

    def in_datum(self, equations: PatchEquations, mistakes: Explanation) -> PatchEquations:
        """A displacement turns with a free network, and so would seem to have a side that no residual shows."""
        turns = len(self._held) and any(each.axes and not each.slip for each in mistakes)
        return replace(equations, held=self._held) if turns else equations

    def columns_of(self, mistake: Mistake, derivatives: Floats) -> Floats:
        rows, inside = self.local(mistake)
        if mistake.columns is not None:
            return np.asarray(mistake.columns[inside])
        at_point = self.work.ends[self.rows[rows]] == mistake.point
        return np.asarray(np.einsum("me,mea->ma", at_point, derivatives[rows])[:, mistake.axes])

    def bend(self, step: Floats) -> float:
        """The most that a change of x changes any sight, over its length."""
        moves = self.moves(step)
        apart = np.abs(moves[self.ends[:, 1:]] - moves[self.ends[:, :1]]).sum(axis=2) * (
            self.ends[:, 1:] >= 0
        )
        return float((apart.max(axis=1) / self.work.misfits.length[self.rows]).max())

    def bend_of(self, mistake: Mistake, size: Floats) -> float:
        if mistake.slip and mistake.slip.names:
            return math.inf if np.isfinite(self.lever[self.local(mistake)[0]]).any() else 0.0
        if mistake.columns is None:
            return float(np.abs(size).sum() / self.work.misfits.length[mistake.rows].min())
        return float((np.abs(mistake.columns @ size) / self.work.misfits.lever[mistake.rows]).max())

    def adjusted(self, mistakes: Explanation, placing: Placing, scale: Scale) -> Trial | None:
        """Gauss-Newton, from this placing. None if a size is impossible, or a mistake does nothing."""
        placing, equations = self._first_guess(mistakes, placing)
        for _ in range(limits.MOST_STEPS):
            square = float(equations.excess @ equations.excess)
            if not math.isfinite(square):
                return None
            step = equations.solve(equations.design.T @ equations.excess)
            left = equations.excess - equations.design @ step
            free = [
                (each, span) for each, span in zip(mistakes, equations.spans, strict=True) if not each.slip
            ]
            moved = [self.bend_of(each, step[span]) for each, span in free if each.axes]
            bend = max([self.bend(step[: len(placing.x)]), *moved])
            step *= limits.LONGEST_STEP / max(bend, limits.LONGEST_STEP)
            sizes = {each.key: placing.sizes.get(each.key, 0.0) + step[span] for each, span in free}
            placing = Placing(placing.x + step[: len(placing.x)], sizes)
            if (
                bend < limits.STRAIGHT
                or square - left @ left < limits.SETTLED[0] + limits.SETTLED[1] * square
            ):
                square = float(left @ left)
                break
            equations = self.equations(mistakes, placing)
        return self._scored(mistakes, placing, equations, square, scale)

    def _first_guess(self, mistakes: Explanation, placing: Placing) -> tuple[Placing, PatchEquations]:
        """Turn each circle to the median of its sound directions, and put a far target where its sight lands."""
        equations = self.equations(mistakes, placing)
        if not (gross := np.abs(equations.raw) > limits.GROSS * self.lever).any():
            return placing, equations
        x, sizes, sound = placing.x.copy(), dict(placing.sizes), self.orientation >= 0
        unsized = [each for each in mistakes if not each.slip and each.key not in sizes]
        for mistake in unsized:
            sound[self.local(mistake)[0]] = False
        turn = np.nan_to_num(angles.median_direction(self.orientation[sound], equations.raw[sound], len(x)))
        x -= (turn := angles.signed(turn))
        raw = equations.raw - np.append(turn, 0.0)[self.orientation]
        for mistake in unsized:
            rows = self.local(mistake)[0]
            if mistake.columns is not None and len(rows) == 1 == mistake.width:
                sizes[mistake.key] = raw[rows] / mistake.columns[0]
            elif mistake.axes[:2] == (0, 1) and gross[rows].any():
                xyz = self.work.xyz.copy()
                xyz[self.points] = self.coordinates_at(x)
                sizes[mistake.key] = landing(self.work, self.rows[rows], raw[rows], mistake.point, xyz)[
                    list(mistake.axes)
                ]
        placing = Placing(x, sizes)
        return placing, self.equations(mistakes, placing)

    def _scored(
        self, mistakes: Explanation, placing: Placing, equations: PatchEquations, square: float, scale: Scale
    ) -> Trial | None:
        count, (lower, unit) = len(placing.x), self.in_datum(equations, mistakes).factor
        shown = (
            lower[count:, count:] @ lower[count:, count:].T
        )  # the weights of the sizes, once x has adapted
        weights, axes = np.linalg.eigh(shown)
        seen = weights > TESTABLE
        fit, variance = map(float, scale.fit(square))
        sd = unit[count:] * np.sqrt(variance * (axes[:, seen] ** 2 / weights[seen]).sum(axis=1))
        found, blocks, score = [], [], fit
        for mistake, span in zip(mistakes, equations.spans, strict=True):
            own = slice(span.start - count, span.stop - count)
            if mistake.slip:
                size = np.array(mistake.slip.size)
                found.append(SizedMistake(mistake, size, np.zeros(len(size)), np.zeros((len(size), 0))))
                score -= limits.SLIP_BONUS
            else:
                size, unseen = placing.sizes[mistake.key], axes[own][:, ~seen]
                size = (
                    angles.signed(size)
                    if self.angular[self.local(mistake)[0][0]] and len(mistake.rows) == 1 and not mistake.axes
                    else size
                )
                found.append(
                    SizedMistake(
                        mistake, size, sd[own], unseen[:, np.linalg.norm(unseen, axis=0) > limits.WEAK]
                    )
                )
                blocks.append((own, size / unit[span]))
                score += mistake.surcharge(size)
            score += scale.cost + mistake.rarity
        price = price_of_sizes(shown, blocks, variance)
        return (
            Trial(tuple(found), placing.x, variance, score + price, price)
            if score + price < math.inf
            else None
        )


def landing(work: FieldRows, rows: Ints, excess: Floats, point: int, xyz: Floats) -> Floats:
    """How far from a point the first sight to it among these rows ends, by its angles and its distance."""
    table = work.table.take(rows)
    aimed = np.flatnonzero((table.target == point) & (table.station != point))
    aimed = aimed[table.setup[aimed] == table.setup[aimed[:1]]]
    if not len(aimed):
        return np.zeros(3)
    kinds = table.kind[aimed]
    turned, longer, steeper = (
        next(iter(excess[aimed[chosen]]), 0.0)
        for chosen in (HORIZONTAL_ANGLE[kinds], RANGE[kinds], kinds == Kind.ZENITH)
    )
    east, north, up = line = np.nan_to_num(sights(table.take(aimed[:1]), xyz)[0]) * (
        1,
        1,
        (kinds == Kind.ZENITH).any(),
    )
    azimuth, zenith = math.atan2(east, north) + turned, math.atan2(math.hypot(east, north), up) + steeper
    unit = math.sin(zenith) * math.sin(azimuth), math.sin(zenith) * math.cos(azimuth), math.cos(zenith)
    return np.asarray((math.hypot(*line) + longer) * np.array(unit) - line)


def _positions(ordered: Ints, wanted: Ints) -> Ints:
    """Where each of the wanted numbers is, or -1."""
    where = ordered.searchsorted(wanted)
    return np.where(np.append(ordered, -2)[where] == wanted, where, -1)


def _without(whitener: csr_array, rows: Ints) -> csr_array:
    """Project out whatever errors these rows have."""
    basis = csr_array(np.linalg.qr(whitener[:, rows].toarray())[0].round(15))
    return csr_array(whitener - basis @ (basis.T @ whitener))
