"""One point's own least squares problem, cut out of the job's with its neighbours held.

The unknowns are the point's coordinates and the orientations of the set-ups on it. A direction from
another station counts as an azimuth: the rest of that set-up orients it, and adds to its variance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.graphs import components
from trigpoint.geometry.frames import frame_of
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, Sparse
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import ANGULAR, Kind
from trigpoint.quality.control import cofactor_columns

_NO_INFLUENCE = 1e-7  # of an error of one sd on the point, in sds of the point


@dataclass(frozen=True)
class PointProblem:
    point: int
    axes: Ints  # its unknown coordinates, which are the first columns
    setups: Ints  # on the point: the other columns
    rows: Ints  # of the job
    table: Observations
    design: Floats
    residual: Floats  # with what the rest of the job says of each observation taken in
    sd: Floats
    whitening: Sparse  # the symmetric root of the weight matrix, which mixes correlated rows least
    idle: Ints  # rows of the job that touch the point and do nothing to fix it
    oriented: Ints  # the other stations whose directions count as azimuths
    grid: Floats  # 3 by 3: the change of its coordinates by its steps, which the columns are

    @property
    def correlated(self) -> bool:
        return bool(self.whitening.nnz > len(self.rows))

    @property
    def regular(self) -> bool:
        whitened = self.whitening @ self.design
        scaled = whitened / np.maximum(np.linalg.norm(whitened, axis=0), 1e-300)
        return bool(len(scaled) >= scaled.shape[1] and np.linalg.svd(scaled, compute_uv=False)[-1] > 1e-10)

    def by_length(self) -> "PointProblem":
        """Give every angular sight the same transverse error: its weight goes with its squared length."""
        gradient = np.linalg.norm(self.design[:, : len(self.axes)], axis=1)  # one over the length
        sights = ANGULAR[self.table.kind] & (gradient > 0)
        if not sights.any():
            return self
        per_length = gradient[sights] / np.sqrt(self.table.weight[sights])
        sd = self.sd.copy()
        sd[sights] = per_length * np.sqrt(np.mean((self.sd[sights] / per_length) ** 2))
        return replace(self, sd=sd, whitening=self.whitening @ diags_array(self.sd / sd))


def own_rows(solution: Solution, point: int, axes: Ints) -> tuple[Ints, Ints]:
    """Return the rows of the network that bear on these coordinates, and those that cannot."""
    network, table = solution.network, solution.network.table
    chosen = np.zeros(network.unknowns.count)
    chosen[network.unknowns.column[point, axes]] = 1.0
    involved = (table.station == point) | (table.target == point) | (table.back == point)
    touching = involved & (network.pattern @ chosen > 0)
    if network.blocks.stacks:  # the pattern also joins what is only correlated
        touching &= abs(solution.fit.equations.design) @ chosen > 0
    # Directions to one target only do no more than orient their set-up.
    directions = np.flatnonzero(table.kind == Kind.DIRECTION)
    first = np.zeros(len(solution.job.setups), np.intp)
    first[table.setup[directions]] = table.target[directions]
    varied = np.bincount(table.setup[directions], table.target[directions] != first[table.setup[directions]])
    idle = np.zeros(len(table), dtype=bool)
    idle[directions] = varied[table.setup[directions]] == 0
    unknown = np.append(np.isnan(solution.parameters.xyz).all(axis=1), False)
    unknown[point] = False
    idle |= unknown[table.station] | unknown[table.target] | unknown[table.back]
    return np.flatnonzero(touching & ~idle), np.flatnonzero(touching & idle)


def point_problem(solution: Solution, point: int) -> PointProblem:
    # A height with no datum is still an unknown of the slope distances and zenith angles.
    unknown, adjusted = solution.network.unknowns.column[point] >= 0, solution.adjusted[point]
    if adjusted[:2].all() and (unknown != adjusted).any():
        problem = _without_hanging(solution, point, np.flatnonzero(unknown))
        if problem.regular:
            return problem
    return _without_hanging(solution, point, np.flatnonzero(adjusted))


def _without_hanging(solution: Solution, point: int, axes: Ints) -> PointProblem:
    rows, idle = own_rows(solution, point, axes)
    hanging = hanging_rows(solution, point, axes, rows)
    if hanging.any() and not hanging.all():
        problem = _cut(solution, point, axes, rows[~hanging], np.union1d(idle, rows[hanging]))
        if problem.regular:
            return problem
    return _cut(solution, point, axes, rows, idle)


def hanging_rows(solution: Solution, point: int, axes: Ints, rows: Ints) -> Bools:
    """Tell which of the point's rows go to points that hang on it, such as its side shots.

    Held, these would seem to fix the point that they were themselves measured from.
    """
    network, table, equations = solution.network, solution.network.table, solution.fit.equations
    columns = network.unknowns.column[point, axes]
    solved = cofactor_columns(solution, columns)
    sd = np.sqrt(np.maximum(solved[columns].diagonal(), 1e-300))
    influence = np.abs(equations.design[rows] @ solved / sd).max(axis=1) / equations.whitener.sd[rows]

    ends = np.column_stack([table.station, table.target, table.back])
    count = len(solution.job.points) + 1  # the last stands for no backsight
    felt, elsewhere = np.zeros((2, count), dtype=bool)
    felt[ends[rows[influence > _NO_INFLUENCE]]] = True
    # In a free network even a side shot moves the datum, so there it hangs if no other station sights it.
    elsewhere[ends[table.station != point]] = True
    new = np.append(solution.adjusted[:, axes].any(axis=1), False)
    new[point] = False
    hanging = new & (~felt | (~elsewhere & (equations.datum.defect > 0)))
    return np.asarray(hanging[ends[rows]].any(axis=1))


def _cut(solution: Solution, point: int, axes: Ints, rows: Ints, idle: Ints) -> PointProblem:
    """Return the problem of these rows. Orientations at other stations and the set-ups' centring, with the
    columns B and their own weights C, are eliminated:

    P' = P - P B (B'PB + C)⁻¹ B'P, taken at these rows.
    """
    network, equations = solution.network, solution.fit.equations
    table, unknowns = network.table.take(rows), network.unknowns
    directions = table.kind == Kind.DIRECTION
    setups = np.unique(table.setup[directions & (table.station == point)])
    remote = np.unique(table.setup[directions & (table.station != point)])
    columns = np.concatenate([unknowns.column[point, axes], unknowns.orientation[setups]])

    # The weight matrix of these rows once the remote orientations are eliminated.
    whitener = equations.whitener
    picker = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(network.rows), len(rows)))
    spread = whitener.matrix(picker)
    weight = spread.T @ spread
    pull = spread.T @ whitener.vector(solution.fit.residual)
    centring = unknowns.centring.column[np.unique(table.setup[network.blocks.shared[rows]])]
    if len(eliminated := np.r_[unknowns.orientation[remote], centring[centring >= 0]]):
        turning = equations.whitened[:, eliminated]
        normal = turning.T @ turning + diags_array(1.0 * (np.arange(len(eliminated)) >= len(remote)))
        shared = spread.T @ turning
        weight = weight - shared @ _power(normal, -1) @ shared.T
    scale = diags_array(whitener.sd[rows])
    weight = scale @ weight @ scale  # in units of each sd, so that metres and radians compare
    covariance = _power(weight, -1)
    return PointProblem(
        point,
        axes,
        setups,
        network.rows[rows],
        table,
        equations.design[rows][:, columns].toarray(),
        scale @ (covariance @ (scale @ pull)),
        whitener.sd[rows] * np.sqrt(covariance.diagonal()),
        _power(weight, 0.5) @ diags_array(1 / whitener.sd[rows]),
        network.rows[idle],
        np.unique(solution.job.setups.station[remote]),
        unknowns.frame.grid_per_step(solution.fit.parameters.xyz, point),
    )


def _power(matrix: Sparse, exponent: float) -> Sparse:
    """Raise a sparse, positive definite matrix to a power, block by block."""
    matrix = csr_array(matrix)
    total, label = components(matrix.shape[0], *matrix.nonzero())
    blocks = Groups(label, total)
    single = np.flatnonzero(blocks.sizes[label] == 1)
    i, j, values = [single], [single], [np.maximum(matrix.diagonal()[single], 1e-300) ** exponent]
    for block in np.flatnonzero(blocks.sizes > 1).tolist():
        members = blocks[block]
        sizes, vectors = np.linalg.eigh(matrix[members][:, members].toarray())
        i.append(np.repeat(members, len(members)))
        j.append(np.tile(members, len(members)))
        values.append(((vectors * np.maximum(sizes, 1e-14 * sizes[-1]) ** exponent) @ vectors.T).ravel())
    return csr_array((np.concatenate(values), (np.concatenate(i), np.concatenate(j))), matrix.shape)


class Trials:
    """Observations of a point, taken at many trial positions at once: `rows[k]` of the job's at the k-th."""

    def __init__(self, job: Job, xyz: Floats, point: int, rows: Ints) -> None:
        table, names = job.observations, ("station", "target", "back")
        ends = np.array([getattr(table, name) for name in names])
        others, number = np.unique(ends, return_inverse=True)
        trial = len(others) + np.arange(len(rows))[:, None]
        moved = np.where(ends[:, rows] == point, trial, number.reshape(ends.shape)[:, rows])
        station, target, back = np.where(ends[:, rows] < 0, -1, moved).reshape(3, -1)
        self.table = replace(table.take(rows.ravel()), station=station, target=target, back=back)
        self._others, self._shape = xyz[others], rows.shape
        self._job = replace(job, observations=self.table)
        self._frame = frame_of(job).among(np.append(others, np.full(len(rows), point)))

    def coordinates(self, positions: Floats) -> Floats:
        return np.vstack([self._others, positions])

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return the values, directions as azimuths, and their derivatives by the point's three steps."""
        values, terms, _ = self._frame.linearise(self._job, self.coordinates(positions))
        gradient = np.zeros((len(values), 3))
        for term in terms:
            own = term.points >= len(self._others)
            gradient[term.rows[own], term.axis] += term.derivative[own]
        return values.reshape(self._shape), gradient.reshape(*self._shape, 3)
