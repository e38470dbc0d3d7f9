"""A point's error budget, what moving the control does to it, and the geometry of its sights (Ansermet 1964)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.parameters import predict
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.geometry.equations import sights as sight_vectors
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job
from trigpoint.model.kinds import BASELINE, LINEAR, NEEDS_HEIGHT, SPATIAL, VECTOR, WEIGHTED, Role
from trigpoint.model.numbers import LARGEST
from trigpoint.quality.control import control_derivatives, control_sds
from trigpoint.results.table import plain
from trigpoint.tasks.explain.point_problem import PointProblem
from trigpoint.tasks.explain.records import (
    Coordinates,
    Derivative,
    Part,
    ResolvedSight,
    SightErrors,
    SightPair,
)
from trigpoint.tasks.proposed import precision_of

MOST_PAIRED = 40  # sights; the pairs grow with the square
_SAME_PLACE = 1e-4  # metres
_LINEAR = 1e-5  # metres that the neglected square of a shift may come to


def vector(values: Floats, present: Bools) -> Coordinates:
    return Coordinates(*plain(np.where(present, values, np.nan)))


def checked_shifts(job: Job, shifts: Mapping[str, Sequence[float]]) -> Floats:
    """Return the shift of every point and axis."""
    moves = np.zeros((len(job.points), 3))
    for name, shift in shifts.items():
        point = job.point_named(name)
        if (
            isinstance(shift, str)
            or len(shift) not in (2, 3)
            or not all(abs(value) < LARGEST for value in shift)
        ):
            raise refusal(f"{shift!r} is no shift of {name}", "give east, north and perhaps up, in metres")
        moves[point, : len(shift)] = shift
        held = np.isin(job.points.role[point], (Role.FIXED, Role.WEIGHTED))
        if not held.any():
            raise refusal(f"{name} is not held, so it cannot be shifted", "shift a fixed or weighted point")
        if moves[point, ~held].any():
            what = "height" if held[:2].all() else "position"
            raise refusal(f"the {what} of {name} is not held, so it cannot be shifted", "give 0 for it")
    return moves


class Budget:
    """`effects[k]` is the 3 by 3 derivative of the point by the coordinates of the fixed point `control[k]`."""

    def __init__(self, solution: Solution, point: int) -> None:
        self.solution, self.point, self.present = solution, point, solution.adjusted[point]
        columns = np.where(self.present, solution.network.unknowns.column[point], -1)
        points, axes, matrix = control_derivatives(solution, columns)
        self.control, self._number = np.unique(points, return_inverse=True)
        self._axes = axes
        self.effects = np.zeros((len(self.control), 3, 3))
        self.effects[self._number, :, axes] = matrix.T
        self.covariance = solution.point_cofactors[point] * solution.variance_factor
        self.sds = control_sds(solution)
        # Shifts and errors run along the point's steps, which need not be the grid's axes.
        self._steps = np.linalg.inv(
            solution.network.unknowns.frame.grid_per_step(solution.fit.parameters.xyz, point)
        )

    def parts(self) -> list[Part]:
        stated = np.flatnonzero(self.sds[self.control].any(axis=1))
        errors = self.effects[stated] * self.sds[self.control[stated], None, :]
        covariances = np.concatenate([self.covariance[None], errors @ errors.mT])
        sizes = np.einsum("kii->k", covariances)
        shares = sizes / sizes.sum() if sizes.any() else np.eye(len(sizes), 1).ravel()
        names = (None, *self.solution.job.names(self.control[stated]))
        return [
            Part(names[k], float(shares[k]), **vars(precision_of(covariances[k], self.present)))
            for k in (0, *(1 + np.argsort(-sizes[1:], kind="stable")))
        ]

    def derivatives(self) -> list[Derivative]:
        """Those of the fixed point that matters most come first."""
        names, size = self.solution.job.names(self.control), (self.effects**2).sum(axis=(1, 2))
        order = np.argsort(-size[self._number].round(9), kind="stable")
        return [
            Derivative(names[k], "enh"[axis], **vars(vector(self.effects[k, :, axis], self.present)))
            for k, axis in zip(self._number[order].tolist(), self._axes[order].tolist(), strict=True)
        ]

    def shift(self, moves: Floats) -> Coordinates:
        """Where the point goes: by the derivatives, or by adjusting again where a shift is too large for them."""
        solution, job = self.solution, self.solution.job
        table, parameters = solution.network.table, solution.fit.parameters
        size = np.append(np.linalg.norm(moves, axis=1), 0.0)
        moved = np.maximum.reduce([size[table.station], size[table.target], size[table.back]])
        length = np.linalg.norm(np.nan_to_num(sight_vectors(table, parameters.xyz)), axis=1)
        curved = ~LINEAR[table.kind] & (moved**2 > _LINEAR * length)
        if not curved.any() and not moved[WEIGHTED[table.kind]].any():
            return vector(np.einsum("kij,kj->i", self.effects, moves[self.control]), self.present)

        observed, frame = job.observations, solution.network.unknowns.frame
        rows = np.flatnonzero(WEIGHTED[observed.kind])
        value = observed.value.copy()
        for term in predict(job.keeping(rows), parameters).terms:
            value[rows[term.rows]] += term.derivative * moves[term.points, term.axis]
        change = frame.on_grid(parameters.xyz, moves)
        job = job.with_points(given=job.points.given + change).with_observations(value=value)
        again = solve(
            replace(solution.problem, job=job, parameters=replace(parameters, xyz=parameters.xyz + change))
        )
        if not again.converged or not again.adjusted[self.point, self.present].all():
            raise refusal(
                "with the control so shifted, the job has no solution nearby", "try a smaller shift"
            )
        return vector(
            self._steps @ np.nan_to_num(again.parameters.xyz - parameters.xyz)[self.point], self.present
        )

    def sights(self, own: PointProblem, moves: Floats) -> list[ResolvedSight]:
        job, xyz, table = self.solution.job, self.solution.parameters.xyz, own.table
        here = table.station == self.point
        ends = np.concatenate([table.station[~here], table.target[here], table.back[here]])
        sloping = (SPATIAL | BASELINE | (VECTOR & NEEDS_HEIGHT))[table.kind]
        sloping = np.concatenate([sloping[~here], sloping[here], sloping[here]])
        spatial = set(ends[sloping & ~np.isnan(xyz[ends, 2] - xyz[self.point, 2])].tolist())
        ends = np.setdiff1d(ends, [-1, self.point])
        ends = ends[~np.isnan(xyz[ends, 0] - xyz[self.point, 0])]
        azimuths = angles.positive(np.arctan2(*(xyz[ends] - xyz[self.point])[:, :2].T))
        effects = dict(zip(self.control.tolist(), self.effects, strict=True))
        found = []
        for azimuth, end in sorted(zip(azimuths.tolist(), ends.tolist(), strict=True)):
            axes = np.array([True, True, end in spatial])
            line = np.where(axes, xyz[end] - xyz[self.point], 0.0)
            if np.linalg.norm(line) < _SAME_PLACE:
                continue
            forward = self._steps @ line
            forward /= np.linalg.norm(forward)
            along = np.outer(forward, forward)
            longitudinal, transverse = (
                self._component(end, projector, effects.get(end), moves[end])
                for projector in (along, np.diag(axes * 1.0) - along)
            )
            if longitudinal.shift is not None:
                longitudinal = replace(longitudinal, shift=float(moves[end] @ forward))
            level, fixed = float(np.hypot(*line[:2])), bool((job.points.role[end, :2] == Role.FIXED).all())
            e, n, h = plain(xyz[end])
            turn = azimuth / angles.GON if level > _SAME_PLACE else None
            found.append(
                ResolvedSight(
                    job.points.id[end], fixed, e, n, h, turn, level, end in spatial, longitudinal, transverse
                )
            )
        return found

    def _component(self, end: int, projector: Floats, effect: Floats | None, move: Floats) -> SightErrors:
        return SightErrors(
            max(float((projector * self.covariance).sum()), 0.0) ** 0.5,
            float(np.linalg.norm(projector * self.sds[end])) if self.sds[end].any() else None,
            None if effect is None else float(np.linalg.norm(effect @ projector, 2)),
            float(np.linalg.norm(projector @ move)) if move.any() else None,
        )


def pairs(sights: Sequence[ResolvedSight], position: Floats) -> list[SightPair]:
    """Pair the sights; of too many, those to fixed points first, and the nearest."""
    kept = sorted(
        sorted(range(len(sights)), key=lambda k: (not sights[k].fixed, sights[k].distance))[:MOST_PAIRED]
    )
    chosen = [sights[k] for k in kept]
    lines = np.array([(each.e, each.n, each.h if each.spatial else None) for each in chosen], dtype=float)
    lines = lines.reshape(-1, 3) - position
    first, second = np.triu_indices(len(chosen), 1)
    level = np.column_stack([lines[:, :2], np.zeros(len(lines))])
    figures = zip(
        *map(plain, (*_circles(level, first, second), *_circles(lines, first, second))), strict=True
    )
    return [
        SightPair(chosen[i].id, chosen[j].id, *each)
        for i, j, each in zip(first, second, figures, strict=True)
    ]


def _circles(lines: Floats, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """For pairs of sights a and b whose ends are c apart: their angle in gon, and a b / c in metres."""
    one, other = lines[first], lines[second]
    a, b, base = (np.linalg.norm(side, axis=1) for side in (one, other, one - other))
    a, b, base = (np.where(side > _SAME_PLACE, side, np.nan) for side in (a, b, base))
    angle = np.arctan2(np.linalg.norm(np.cross(one, other), axis=1), (one * other).sum(axis=1))
    return np.where(np.isnan(a * b), np.nan, angle / angles.GON), a * b / base
