"""The precision that a point's observations would give it anywhere around its control."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from trigpoint.adjustment.solution import Solution
from trigpoint.adjustment.whitening import Blocks
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job
from trigpoint.model.kinds import Kind
from trigpoint.model.numbers import LARGEST
from trigpoint.quality.ellipses import ellipses
from trigpoint.reduction.sigmas import standard_deviations
from trigpoint.results.result import Result
from trigpoint.tasks.common import job_of
from trigpoint.tasks.explain.point_problem import Trials, hanging_rows, own_rows
from trigpoint.tasks.plan.forecast import forecast

_MOST_NODES = 4_000_000
_AT_ONCE = 200_000  # observations
_MARGIN = 0.35  # of the size of the figure, on each side


@dataclass(frozen=True, eq=False, repr=False)
class PrecisionGrid:
    """A priori figures in metres and gon: `a[i, j]` is at `north[i]`, `east[j]`; NaN where there is none."""

    point: str
    east: Floats
    north: Floats
    sd_e: Floats
    sd_n: Floats
    sd_h: Floats
    a: Floats
    b: Floats
    azimuth: Floats


def precision_grid(
    job: Job | Result,
    point: str,
    *,
    east: ArrayLike | None = None,
    north: ArrayLike | None = None,
    size: int = 61,
) -> PrecisionGrid:
    """Predict the precision of `point`, were it at each node of a grid and observed as it is in the job.

    The job may be planned or measured. Its other points are held, and the point keeps its height.
    `east` and `north` list the nodes in metres; by default `size` of each cover the points sighted.
    """
    number = job_of(job).point_named(point)
    solution = (job if isinstance(job, Result) else forecast(job)).solution
    xyz, columns = solution.fit.parameters.xyz, solution.network.unknowns.column[number]
    if (columns[:2] < 0).any():
        raise refusal(f"no observation in use places {point} in plan", "choose a new point that is sighted")
    # An undetermined height is held, or the matrix would be singular and the map in plan empty too.
    determined = solution.adjusted[number]
    axes = np.flatnonzero(determined if determined[:2].all() else columns >= 0)
    rows = own_rows(solution, number, axes)[0]
    if determined[:2].all() and not (hanging := hanging_rows(solution, number, axes, rows)).all():
        rows = rows[~hanging]
    table = solution.network.table.take(rows)
    ends = np.setdiff1d(np.concatenate([table.station, table.target, table.back, [number]]), [-1])
    eastings, northings = _nodes(xyz[ends, :2], east, north, size)

    nodes = np.column_stack([axis.ravel() for axis in np.meshgrid(eastings, northings, [xyz[number, 2]])])
    step = max(_AT_ONCE // max(len(rows), 1), 1)
    covariances = np.concatenate(
        [_covariances(solution, number, axes, rows, nodes[k : k + step]) for k in range(0, len(nodes), step)]
    ).reshape(len(northings), len(eastings), 3, 3)
    sds = np.sqrt(np.einsum("...ii->i...", covariances))
    return PrecisionGrid(point, eastings, northings, sds[0], sds[1], sds[2], *ellipses(covariances))


def _nodes(
    figure: Floats, east: ArrayLike | None, north: ArrayLike | None, size: int
) -> tuple[Floats, Floats]:
    if not 2 <= size <= _MOST_NODES**0.5:
        raise refusal(f"a grid cannot have {size} nodes a side", f"give 2 to {_MOST_NODES**0.5:.0f}")
    low, high = np.nanmin(figure, axis=0), np.nanmax(figure, axis=0)
    steps = np.linspace(-1, 1, size) * max((high - low).max(), 1.0) * (0.5 + _MARGIN)
    eastings, northings = (
        centre + steps if given is None else np.atleast_1d(np.array(given, dtype=float))
        for centre, given in zip((low + high) / 2, (east, north), strict=True)
    )
    if not all(
        axis.ndim == 1 and len(axis) and (np.abs(axis) < LARGEST).all() for axis in (eastings, northings)
    ):
        raise refusal(
            "`east` and `north` are not lists of coordinates", "give each as a flat list of numbers"
        )
    if len(eastings) * len(northings) > _MOST_NODES:
        raise refusal(f"the grid has more than {_MOST_NODES:,} nodes", "ask for it in pieces")
    return eastings, northings


def _covariances(solution: Solution, point: int, axes: Ints, rows: Ints, nodes: Floats) -> Floats:
    """Return (A'PA)⁻¹ for the point at each node: (nodes, 3, 3) in m², NaN where it is singular."""
    covariances = np.full((len(nodes), 3, 3), np.nan)
    if not len(rows):
        return covariances
    network, job = solution.network, solution.network.job.keeping(rows)
    table = job.observations
    trials = Trials(job, solution.fit.parameters.xyz, point, np.tile(np.arange(len(rows)), (len(nodes), 1)))
    values, gradient = trials.at(nodes)
    there = replace(job, observations=replace(trials.table, value=values.ravel()))
    sd = standard_deviations(there, trials.coordinates(nodes))
    directions = table.kind == Kind.DIRECTION
    setups = np.unique(table.setup[directions])
    turning = directions[:, None] & (table.setup[:, None] == setups)
    design = np.dstack([gradient[:, :, axes], np.broadcast_to(turning, (len(nodes), *turning.shape))])
    design /= sd.reshape(len(nodes), -1, 1)
    if (mixing := Blocks(job).decorrelation(None).matrix) is not None:
        design = mixing.toarray() @ design
    normal = design.mT @ design

    # At other stations, the directions that do not go to the point orient the circle.
    every = network.table
    others = (every.kind == Kind.DIRECTION) & (every.station != point) & (every.target != point)
    weight = np.bincount(
        every.setup[others], solution.fit.equations.whitener.sd[others] ** -2, len(job.setups)
    )
    normal += np.diag(np.concatenate([np.zeros(len(axes)), weight[setups]]))

    diagonal = np.einsum("kii->ki", normal).copy()
    diagonal[:, :2] = diagonal[:, :2].sum(axis=1, keepdims=True)
    scale = 1 / np.sqrt(np.maximum(diagonal, 1e-100))
    scale = scale[:, :, None] * scale[:, None, :]
    sizes, vectors = np.linalg.eigh(normal * scale)
    sizes[sizes[:, 0] < 1e-13] = np.nan
    inverse = (vectors / sizes[:, None, :]) @ vectors.mT * scale
    covariances[:, axes[:, None], axes] = inverse[:, : len(axes), : len(axes)]
    return covariances
