"""The observations as a closure uses them: reduced to the grid, and with their repeats meaned.

Every reduction is already in the residuals. An observation, reduced to the grid, is the value that the adjusted
coordinates give there, plus its *offset*: observed less adjusted. The adjusted values close exactly, so only
the offsets need to be carried around a route, and the result is that of the hand computation.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from trigpoint.adjustment.problem import Status, line_keys
from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, max_by
from trigpoint.model.kinds import AXIS, GRID_COORDINATE, Role

_MOST_RANKED = 20_000
_TINY = 1e-12  # ranks a leg with no residual before one that is not ranked at all


@dataclass(frozen=True, slots=True)
class Measure:
    """A quantity that is computed from observations, in metres or radians."""

    offset: float  # observed less adjusted
    variance: float  # as if the observations were independent: only for weighting a mean
    terms: dict[int, float]  # its derivative by each observation's row

    def reversed(self) -> "Measure":
        return combined([(-1.0, self)])


EXACT = Measure(0.0, 0.0, {})


def combined(parts: Iterable[tuple[float, Measure]], offset: float | None = None) -> Measure:
    """The sum of factor times measure. `offset` replaces the sum's own, where the function is not linear."""
    total = variance = 0.0
    terms: dict[int, float] = {}
    for factor, part in parts:
        total += factor * part.offset
        variance += factor * factor * part.variance
        for row, derivative in part.terms.items():
            terms[row] = terms.get(row, 0.0) + factor * derivative
    return Measure(total if offset is None else offset, variance, terms)


def mean(measures: Sequence[Measure]) -> Measure:
    """The mean, weighted by the inverse variances."""
    if len(measures) == 1:
        return measures[0]
    weights = [1 / max(each.variance, 1e-30) for each in measures]
    total = sum(weights)
    return combined((weight / total, each) for weight, each in zip(weights, measures, strict=True))


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One number for each ordered pair of points."""
    keys: Ints = (first.astype(np.int64) << 32) + second
    return keys


class Readings:
    """The used observations of a solution, and its control."""

    def __init__(self, solution: Solution) -> None:
        self.job, self.table = solution.job, solution.job.observations
        self._solution = solution
        self.xyz = solution.parameters.xyz
        self.offset, self.sd = -solution.residuals, solution.sd
        self.used = (solution.problem.status == Status.USED) & ~np.isnan(self.offset)
        self.held: Bools = self.job.points.role == Role.FIXED  # per point and axis, with the weighted ones
        self._weighted: dict[tuple[int, int], list[int]] = {}
        for row in self.rows(GRID_COORDINATE).tolist():
            place = int(self.table.target[row]), int(AXIS[self.table.kind[row]])
            self._weighted.setdefault(place, []).append(row)
            self.held[place] = True
        self.held_in_plan: Bools = self.held[:, 0] & self.held[:, 1]

    def rows(self, kinds: Bools, axis: int | None = None) -> Ints:
        """The used rows of these kinds; with `axis`, only those whose points have that coordinate."""
        rows = np.flatnonzero(self.used & kinds[self.table.kind])
        if axis is not None and (lacking := np.append(np.isnan(self.xyz[:, axis]), False)).any():
            table = self.table
            rows = rows[
                ~(lacking[table.station[rows]] | lacking[table.target[rows]] | lacking[table.back[rows]])
            ]
        return rows

    def measure(self, rows: Sequence[int]) -> Measure:
        """The mean of observations of one quantity."""
        return mean([Measure(self.offset.item(row), self.sd.item(row) ** 2, {row: 1.0}) for row in rows])

    def control(self, point: int, axis: int) -> Measure:
        """A given coordinate. The error of a fixed one counts as a row after those of the observations."""
        if rows := self._weighted.get((point, axis)):
            return self.measure(rows)
        variance = self.job.points.control_sd.item(point, axis) ** 2
        return Measure(0.0, variance, {len(self.table) + 3 * point + axis: 1.0}) if variance else EXACT

    def first_occupied(self, rows: Ints) -> Floats:
        """Per point, the first of these rows that is observed from it, or infinity."""
        return -max_by(self.table.station[rows], -rows.astype(float), len(self.xyz), -np.inf)

    def covariances(self, first: Sequence[Measure], second: Sequence[Measure]) -> Floats:
        """The a priori covariance of each pair of measures: g1' C g2, with C that of all the observations.

        In units of their sds, C = I + R + S. R holds the stated correlations, and S, off the diagonal, the
        centring that the sights of a set-up share.
        """
        sd, links = np.r_[self.sd, self.job.points.control_sd.ravel()], self.job.correlations

        def scaled(measures: Sequence[Measure]) -> csr_array:
            rows = np.array([row for each in measures for row in each.terms], dtype=np.intp)
            values = np.array([value for each in measures for value in each.terms.values()]) * sd[rows]
            starts = np.cumsum([0, *(len(each.terms) for each in measures)])
            return csr_array((values, rows, starts), (len(measures), len(sd)))

        left, right = scaled(first), scaled(second)
        covariances = left.multiply(right).sum(axis=1)
        if len(links):
            correlation = csr_array((links.coefficient, (links.first, links.second)), (len(sd), len(sd)))
            covariances += (left @ (correlation + correlation.T)).multiply(right).sum(axis=1)
        network = self._solution.network
        if network.unknowns.centring.count:
            effects = self._solution.fit.equations.design[:, network.unknowns.centring.columns]
            effects = diags_array(1 / self.sd[network.rows]) @ effects
            left, right = left[:, network.rows], right[:, network.rows]
            covariances += (left @ effects).multiply(right @ effects).sum(axis=1)
            covariances -= left.multiply(right) @ (effects**2).sum(axis=1)
        return np.asarray(covariances, dtype=float)


class Legs:
    """The pairs of points that some observations join. `ends` has shape (legs, 2), the lower point first."""

    def __init__(self, readings: Readings, rows: Ints) -> None:
        keys = line_keys(readings.table.station[rows], readings.table.target[rows])
        self._keys, self.of_row = np.unique(keys, return_inverse=True)
        self.rows, self.ends = rows, np.column_stack([self._keys >> 32, self._keys & 0xFFFFFFFF])
        self._readings = readings

    def __len__(self) -> int:
        return len(self._keys)

    @cached_property
    def _members(self) -> Groups:
        return Groups(self.of_row, len(self))

    def between(self, first: int, second: int) -> list[int]:
        """The rows observed between two points, in either direction."""
        key = (min(first, second) << 32) + max(first, second)
        leg = int(self._keys.searchsorted(key))
        found: list[int] = (
            self.rows[self._members[leg]].tolist() if leg < len(self) and self._keys[leg] == key else []
        )
        return found

    def plan_lengths(self) -> Floats:
        xyz, (first, second) = self._readings.xyz, self.ends.T
        return np.asarray(np.hypot(xyz[first, 0] - xyz[second, 0], xyz[first, 1] - xyz[second, 1]))

    def badness(self, rows: Ints) -> Floats:
        """Per leg, the largest residual over its sd among these rows. Of very many, only the largest count."""
        table, size = self._readings.table, np.abs(self._readings.offset[rows]) / self._readings.sd[rows]
        if len(rows) > _MOST_RANKED:
            largest = np.argpartition(size, -_MOST_RANKED)[-_MOST_RANKED:]
            rows, size = rows[largest], size[largest]
        keys = line_keys(table.station[rows], table.target[rows])
        legs = np.minimum(self._keys.searchsorted(keys), len(self) - 1)
        return max_by(legs, (size + _TINY) * (self._keys[legs] == keys), len(self))


@dataclass
class Misclosure:
    """What a route fails to close by: observed less known, in metres and radians. None where it cannot tell."""

    kind: str  # traverse, level or gnss
    points: list[int]
    length: float | None
    east: Measure | None = None
    north: Measure | None = None
    height: Measure | None = None
    angular: Measure | None = None
    angles: int = 0
    references: tuple[int | None, int | None] = (None, None)  # the points that orient its two ends
    oriented: bool = True  # else it is swung onto its end point, and can only miss along the way
    named: bool = False
