"""Where the observations of a subset truly meet, as against where their tangents do."""

from dataclasses import replace

import numpy as np

from trigpoint.geometry.equations import linearise
from trigpoint.geometry.frames import frame_of
from trigpoint.geometry.loci import ARC, CIRCLE, RAY, Loci, as_complex, intersect
from trigpoint.model import angles
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, HAS_BACKSIGHT, RANGE, Kind, having
from trigpoint.tasks.explain.point_problem import PointProblem, Trials

_MET = 1e-7  # radians, or a share of the distance
_SETTLED = 1e-6  # metres
_MOST_STEPS = 30
_RAY_OR_CIRCLE = having(
    lambda kind: kind.measures == "azimuth" or (kind.measures, kind.ends) == ("distance", 2)
)


def meeting_points(job: Job, own: PointProblem, xyz: Floats, subsets: Ints, linearised: Floats) -> Floats:
    """Return each subset's exact position, of two the nearer to the adjusted one; NaN where there is none.

    `linearised` holds the subsets' changes of the unknowns. Rays, circles and arcs in the plane are
    intersected in closed form; hyperbolas, surfaces and all on the ellipsoid by Newton's method.
    """
    job, frame = replace(job, observations=own.table), frame_of(job)
    positions = np.full((len(subsets), 3), np.nan)
    plane = _RAY_OR_CIRCLE[own.table.kind][subsets].all(axis=1)
    plane &= own.axes.tolist() == [0, 1] and not frame.curved
    # Correlation can give weight to a subset that, taken as it is, leaves a set-up unoriented.
    oriented = np.abs(own.design[:, len(own.axes) :])[subsets].sum(axis=1).all(axis=1)
    if (chosen := oriented & plane).any():
        # What was observed, less the reductions, and with directions on the adjusted orientation.
        values = linearise(own.table, xyz)[0] - own.residual
        positions[chosen] = _closed_form(own, xyz, values, subsets[chosen])
    if (chosen := oriented & ~plane).any():
        values = frame.linearise(job, xyz).values - own.residual
        positions[chosen] = _newton(job, own, xyz, values, subsets[chosen], linearised[chosen])
    return positions


def _closed_form(own: PointProblem, xyz: Floats, values: Floats, subsets: Ints) -> Floats:
    table, point = own.table, own.point
    at_point = table.station == point
    read_here = at_point & (table.kind == Kind.DIRECTION)
    # Each set-up's first direction in a subset is the backsight of its others, and no locus itself.
    setup = np.where(read_here, table.setup, -1 - np.arange(len(table)))[subsets]
    leader = np.take_along_axis(subsets, (setup[:, :, None] == setup[:, None, :]).argmax(axis=2), axis=1)
    keep = ~(read_here[subsets] & (leader == subsets))
    rows, leader = subsets[keep], leader[keep]

    kind, here, value = table.kind[rows], at_point[rows], values[rows]
    station, target, back = (as_complex(xyz[end[rows]]) for end in (table.station, table.target, table.back))
    angle, turned = HAS_BACKSIGHT[kind], read_here[rows]
    arc = turned | (angle & here)
    value = np.select(
        [RANGE[kind], turned, arc, here, angle & (table.back[rows] == point), angle],
        [
            value,
            value - values[leader],
            value,
            value + np.pi,
            np.angle(target - station) - value,
            np.angle(back - station) + value,
        ],
        value,
    )
    first = np.select([turned, arc, here], [as_complex(xyz[table.target[leader]]), back, target], station)
    shape = np.select([arc, RANGE[kind]], [ARC, CIRCLE], RAY)
    loci = Loci(shape, first, np.where(arc, target, first), value)
    one, other = (loci.take(np.arange(side, len(rows), 2)) for side in (0, 1))
    found = intersect(one, other)[0].T
    met = np.maximum(one.misfit(found), other.misfit(found)) < _MET
    nearest = np.where(met, np.abs(found - as_complex(xyz[point])), np.inf).argmin(axis=0)
    chosen = found[nearest, np.arange(len(subsets))]
    positions = np.column_stack([chosen.imag, chosen.real, np.full(len(chosen), xyz[point, 2])])
    return np.where(met.T.any(axis=1, keepdims=True), positions, np.nan)


def _newton(
    job: Job, own: PointProblem, xyz: Floats, values: Floats, subsets: Ints, change: Floats
) -> Floats:
    """Solve each subset's equations f(x) = values by x -= J⁻¹ (f(x) - values), from its linearised `change`."""
    trials, count = Trials(job, xyz, own.point, subsets), len(own.axes)
    turning, angular = own.design[subsets][:, :, count:], ANGULAR[own.table.kind][subsets]
    change, moving = change.copy(), np.ones(len(subsets), dtype=bool)
    for _ in range(_MOST_STEPS):
        positions = xyz[own.point] + change[:, :count] @ own.grid[:, own.axes].T
        computed, gradient = trials.at(positions)
        misclosure = computed + (turning @ change[:, count:, None])[..., 0] - values[subsets]
        misclosure = np.where(angular, angles.signed(misclosure), misclosure)
        matrices = np.dstack([np.nan_to_num(gradient[:, :, own.axes]), turning])  # NaN: off the map
        alive = moving & (np.abs(change).max(axis=1) < 1e8) & (np.linalg.det(matrices) != 0)
        if not alive.any():
            break
        step = np.linalg.solve(matrices[alive], misclosure[alive, :, None])[..., 0]
        change[alive] -= step
        moving[alive] = ~(np.abs(step[:, :count]).max(axis=1) < _SETTLED)
    positions = xyz[own.point] + change[:, :count] @ own.grid[:, own.axes].T
    return np.where(moving[:, None], np.nan, positions)
