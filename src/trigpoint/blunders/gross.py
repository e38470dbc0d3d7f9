"""Errors too gross to linearise: a start that they do not distort, and points that lie somewhere else altogether."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.attempt import in_sds
from trigpoint.adjustment.gauss_newton import Iteration
from trigpoint.adjustment.misfits import by_ends, ends_of
from trigpoint.adjustment.parameters import Parameters, oriented_parameters, predict
from trigpoint.adjustment.problem import set_up_problem
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.blunders.mistakes import Catalogue, Mistake, What
from trigpoint.geometry.equations import misclosures, sights
from trigpoint.model.arrays import Bools, Groups, Ints, all_in_row, distinct, median_by, sum_by
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, LINEAR, SPATIAL, WEIGHTED, Kind, Role
from trigpoint.model.progress import stage

_LEAST_WEIGHT = 1e-9  # holds an observation out, and keeps the matrix its shape and rank
_PULL = 1e-4  # sds by which a held-out observation may still draw the solution
_REWEIGHTINGS = 5
_MOST_RESTARTED = 12_000  # rows in all the copies together
_SLACK = 0.005  # metres by which a neighbour may be off, when a point is placed from it


def reweighted(iteration: Iteration, parameters: Parameters) -> Parameters:
    """Cauchy's weights, on a scale that follows each part's typical misclosure down to the sigmas."""
    network = iteration.network
    for step in range(_REWEIGHTINGS + 1):
        stage("Looking for blunders")
        size = in_sds(network, parameters)
        reach = np.maximum(2.5, 4 * median_by(network.row_part, size, network.parts))[network.row_part]
        if step < _REWEIGHTINGS:
            weight = np.maximum(1 / (1 + (size / reach) ** 2), _LEAST_WEIGHT)
            parameters = iteration.run(parameters, weight, 1).parameters
    return without(iteration, parameters, size > 3 * reach, 2)


def without(iteration: Iteration, parameters: Parameters, out: Bools, most: int = 12) -> Parameters:
    """Adjust with these rows held out."""
    weight = np.maximum(_PULL / np.maximum(in_sds(iteration.network, parameters), 10), _LEAST_WEIGHT)
    return iteration.run(parameters, np.where(out, weight, 1.0), most).parameters


def restarts(catalogue: Catalogue, likeliest: Ints, free: bool) -> Iterator[tuple[Parameters, Bools]]:
    """Yield second opinions on where the points are, with the rows that each leaves out.

    A half turn distorts a whole traverse, and no linear model finds it from there. So the network is started afresh
    without each of the `likeliest` measurements' sights, or fixed points, in turn: as the parts of one job.
    """
    misfits = catalogue.misfits
    network, lead, old = misfits.network, misfits.measurements.lead, misfits.parameters
    omitted = list(
        {int(sight[0]): sight for each in likeliest.tolist() for sight in [catalogue.sight(each)]}.values()
    )
    held = all_in_row(network.unknowns.column < 0)
    omitted += [
        catalogue.at_point(point)
        for point in distinct(catalogue.ends[likeliest].ravel())
        if point >= 0 and held[point]
    ]
    omitted = omitted[: _MOST_RESTARTED // len(lead)]
    kept = np.ones((len(omitted), len(lead)), dtype=bool)
    for number, measurements in enumerate(omitted):
        kept[number, measurements] = False
    copy, measurement = np.nonzero(kept)
    if not len(copy):
        return
    job, original, copy_of = _copies(network.job, lead[measurement], copy)
    solution = solve(set_up_problem(job, free, trust=False, fallback=old.xyz[original]), most=8)
    size = np.nan_to_num(
        solution.everywhere(solution.fit.residual / solution.fit.equations.whitener.sd), nan=1e3
    )
    # What is left out counts too, or a copy that has lost all its checks would fit best.
    cost = sum_by(copy, np.log1p(size**2 / 9), len(omitted)) + (~kept).sum(axis=1)
    for number in np.argsort(cost, kind="stable")[:2].tolist():
        xyz, mine = old.xyz.copy(), copy_of == number
        solved = solution.fit.parameters.xyz[mine]
        xyz[original[mine]] = np.where(np.isnan(solved), xyz[original[mine]], solved)
        out = ~kept[number][misfits.measurements.of_row]
        turned = oriented_parameters(network.job.keeping(np.flatnonzero(~out)), xyz).orientation
        turned = np.where(np.isnan(turned), oriented_parameters(network.job, xyz).orientation, turned)
        yield replace(old, xyz=xyz, orientation=turned), out


def relocations(catalogue: Catalogue, missing: Bools) -> list[Mistake]:
    """Place anew each fixed point, set-up or second mark of one name that several `missing` measurements share.

    Its columns are the derivatives at the new place, altered so that they give the whole way there exactly.
    """
    misfits, proposed = catalogue.misfits, list(_movable(catalogue, missing))
    if not proposed:
        return []
    chosen = np.concatenate([measurements for _, _, measurements in proposed])
    copy = np.repeat(np.arange(len(proposed)), [len(measurements) for _, _, measurements in proposed])
    points = np.array([point for _, point, _ in proposed])
    solution, moved = _placed(catalogue, chosen, copy, points)
    job, parameters = solution.job, solution.fit.parameters
    prediction, ends = predict(job, parameters), ends_of(job.observations)
    slopes = np.einsum(
        "me,mea->ma", np.append(moved, False)[ends], by_ends(job.observations, prediction.terms)
    )
    errors = misfits.excess[misfits.measurements.lead[chosen]] + misclosures(
        job.observations, prediction.value
    )
    shifts = np.nan_to_num(parameters.xyz[moved] - misfits.parameters.xyz[points])
    found, rows_of = [], Groups(copy, len(proposed))
    for number, (what, point, measurements) in enumerate(proposed):
        own = rows_of[number]
        axes = np.flatnonzero((np.abs(slopes[own]) > 0).any(axis=0))
        shift, columns = shifts[number, axes], slopes[own][:, axes]
        if np.isfinite(errors[own]).all() and shift @ shift > 1e-4:
            columns = columns + np.outer(errors[own] - columns @ shift, shift / (shift @ shift))
            found.append(Mistake(what, measurements, columns, point, tuple(axes.tolist()), exact=True))
    return found


def _movable(catalogue: Catalogue, missing: Bools) -> Iterator[tuple[What, int, Ints]]:
    table, ends = catalogue.table, catalogue.ends
    missing = missing & ~LINEAR[table.kind]
    held = all_in_row(catalogue.misfits.network.unknowns.column[:, :2] < 0)
    for point in np.flatnonzero(np.bincount(ends[missing].ravel() + 1)[1:] > 1).tolist():
        near = catalogue.at_point(point)
        near = near[~WEIGHTED[table.kind[near]]]
        if held[point] and 4 * missing[near].sum() >= len(near):
            yield What.CONTROL, point, near
        setups = distinct(table.setup[near[missing[near]]])
        second = near[np.isin(table.setup[near], setups)]  # the measurements of a second mark
        # Two rays meet anywhere, so it needs a check of its own.
        kinds = table.kind[second]
        confirmed = len(distinct(table.setup[second] * len(Kind) + kinds)) > 2 + SPATIAL[kinds].any()
        if (
            len(setups) > 1
            and confirmed
            and len(second) < len(near)
            and 2 * missing[second].sum() >= len(second)
        ):
            yield What.REUSED_NAME, point, second
    for setup in np.flatnonzero(np.bincount(table.setup[missing] + 1)[1:] > 1).tolist():
        own = catalogue.in_setup(setup)
        station, checked = int(table.station[own[0]]), own[catalogue.misfits.visible[own]]
        several = len(distinct(table.target[own[missing[own]]])) > 1
        if (
            several
            and 4 * missing[own].sum() >= len(checked)
            and not catalogue.is_all_of_control(station, own)
        ):
            yield What.STATION, station, own


def _placed(catalogue: Catalogue, chosen: Ints, copy: Ints, points: Ints) -> tuple[Solution, Bools]:
    """Solve each copy for its one point, with the neighbours held. Return that, and which points those are."""
    misfits, source = catalogue.misfits, catalogue.table.take(chosen)
    parameters, rows = misfits.parameters, misfits.measurements.lead[chosen]
    job, original, copy_of = _copies(misfits.network.job, rows, copy)
    table, moved, xyz = job.observations, original == points[copy_of], parameters.xyz[original]
    length = np.maximum(np.linalg.norm(np.nan_to_num(sights(source, parameters.xyz)), axis=1), 1.0)
    sd = np.hypot(misfits.equations.whitener.sd[rows], _SLACK / np.where(ANGULAR[table.kind], length, 1))
    inward = (table.kind == Kind.DIRECTION) & ~moved[table.station]
    job = job.with_observations(
        kind=np.where(inward, np.int8(Kind.AZIMUTH), table.kind),
        # A side shot follows its station, and must not hold it back.
        sd=sd * np.where(misfits.visible[chosen], 1, 1e4),
        off=~misfits.visible[chosen] & (table.station == np.flatnonzero(moved)[copy]),
        weight=np.ones(len(sd)),
    ).with_points(
        given=xyz, role=np.where(moved[:, None] | np.isnan(xyz), Role.NEW, Role.FIXED).astype(np.int8)
    )
    # As azimuths, the directions from held stations keep the misclosures that they have now.
    as_azimuth = predict(job, replace(parameters, xyz=xyz, orientation=np.zeros(len(job.setups)))).value
    job = job.with_observations(value=np.where(inward, as_azimuth + misfits.excess[rows], table.value))
    return solve(set_up_problem(job, trust=False, fallback=xyz), most=8), moved


def _copies(job: Job, rows: Ints, copy: Ints) -> tuple[Job, Ints, Ints]:
    """Give each `copy` of these rows its own points and set-ups, without correlations.

    Return the new job and, for each of its points, the original point and the copy it belongs to.
    """
    table = job.observations.take(rows)

    def renumbered(members: Ints, count: int) -> tuple[Ints, Ints]:
        keys = np.where(members >= 0, copy.astype(np.int64) * count + members, -1)
        distinct = np.unique(keys[keys >= 0])
        return distinct, np.where(keys >= 0, distinct.searchsorted(keys), -1).astype(np.int32)

    points, (station, target, back) = renumbered(
        np.array([table.station, table.target, table.back]), len(job.points)
    )
    setups, setup = renumbered(table.setup, max(len(job.setups), 1))
    stations = np.zeros(len(setups), np.int32)
    stations[setup[setup >= 0]] = station[setup >= 0]
    copy_of, original = np.divmod(points, len(job.points))
    copied = replace(
        job,
        points=job.points.take(original),
        observations=replace(table, station=station, target=target, back=back, setup=setup),
        setups=replace(job.setups.take(setups % max(len(job.setups), 1)), station=stations),
        correlations=job.correlations.take(rows[:0]),
        settings=replace(job.settings, estimate_prism=False, estimate_scale=False),
    )
    return copied, original, copy_of
