"""Proposing where else the points could be.

A half turn distorts a whole traverse, and no linear model finds it from there. So the patch is started afresh under
each explanation, by closed forms: all at once, as the parts of one job.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.parameters import oriented_parameters, predict
from trigpoint.blunders import limits
from trigpoint.blunders.patch import Explanation, Patch, Placing
from trigpoint.geometry.equations import misclosures
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints, any_in_row, distinct, sum_by
from trigpoint.model.job import Job
from trigpoint.model.kinds import RANGE, WEIGHTED, Role
from trigpoint.start.job import start_of


def restarted(
    patch: Patch, explanations: Sequence[Explanation], x: Floats, sound: Bools
) -> list[tuple[float, Placing]]:
    """Return each explanation's placing, after the number of gross misclosures that it leaves.

    What closed forms do not place stays at `x`. The `sound` rows may give a free network its datum.
    """
    count, twins = len(patch.points), max(map(len, explanations))
    ends, used, original = list[Ints](), list[Bools](), list[Ints]()
    for explanation in explanations:
        own_ends, own_used, points = (
            patch.ends_under(explanation),
            np.ones(len(patch.rows), bool),
            np.arange(count + twins) % count,
        )
        for number, mistake in enumerate(explanation):
            rows = patch.local(mistake)[0]
            if mistake.slip and mistake.slip.names:
                continue
            if mistake.axes[:2] == (0, 1) and not WEIGHTED[patch.table.kind[rows]].any():
                points[count + number] = point = patch.points.searchsorted(mistake.point)
                own_ends[rows] = np.where(own_ends[rows] == point, count + number, own_ends[rows])
            elif mistake.rejectable and mistake.axes != (2,):
                own_used[rows] = False
        ends.append(np.where(own_ends >= 0, own_ends + len(ends) * (count + twins), -1))
        used.append(own_used)
        original.append(points)
    here = patch.coordinates_at(x)
    job = _copies(patch, np.array(ends), np.array(original), here, _anchors(patch, sound))
    fallback, usable = here[np.concatenate(original)], np.concatenate(used)
    xyz = start_of(job, usable, fallback).xyz
    parameters = oriented_parameters(
        job.keeping(np.flatnonzero(usable)), xyz := np.where(np.isnan(xyz), fallback, xyz)
    )
    miss = np.nan_to_num(misclosures(job.observations, predict(job, parameters).value), nan=np.inf)
    bend = np.minimum(
        np.abs(miss) / np.tile(np.where(np.isinf(patch.lever), 100.0, patch.lever), len(ends)), 1.0
    )
    left = sum_by(
        np.repeat(np.arange(len(ends)), len(patch.rows)),
        usable * bend**2 / (bend**2 + limits.BENT**2),
        len(ends),
    )
    setups = np.searchsorted(distinct(patch.table.setup), patch.table.setup)
    turned = (
        parameters.orientation.reshape(len(ends), -1)[:, setups]
        - np.append(patch.work.misfits.parameters.orientation, 0)[patch.table.setup]
    )
    places = xyz.reshape(len(ends), -1, 3)
    return [
        (
            float(left[number]),
            _placing(patch, explanation, x, places[number], original[number], turned[number]),
        )
        for number, explanation in enumerate(explanations)
    ]


def _anchors(patch: Patch, sound: Bools) -> Bools:
    """The points that are held where they are: the rim, or in a free network the ends of one sound line."""
    held = any_in_row(np.append(patch.on_rim, False)[patch.column])
    control = np.isin(patch.work.job.points.role[patch.points, 0], (Role.FIXED, Role.WEIGHTED))
    control &= np.isin(patch.points, patch.observed)
    if (held | control).sum() < 2:
        trust = patch.work.misfits.redundancy[patch.rows] * sound + RANGE[patch.table.kind] * sound
        trust += (
            2 * sound * np.append(held | control, False)[patch.ends].any(axis=1) * np.isfinite(patch.lever)
        )
        held[patch.ends[trust.argmax(), :2]] = True
    return np.asarray(held)


def _copies(patch: Patch, ends: Ints, original: Ints, xyz: Floats, held: Bools) -> Job:
    """One job of many copies of the patch, each with its own points and set-ups. The last points of each are new."""
    job, copies = patch.work.job, len(ends)
    twin = np.tile(np.arange(original.shape[1]) >= len(patch.points), copies)
    original, (station, target, back) = original.ravel(), ends.reshape(-1, 3).T.astype(np.int32)
    points = job.points.take(patch.points[original])
    role = np.where(held[original, None] & ~np.isnan(xyz[original]), np.int8(Role.FIXED), points.role)
    role[twin] = Role.NEW
    given = np.where(role == Role.FIXED, xyz[original], np.where(role == Role.WEIGHTED, points.given, np.nan))
    table = patch.table.take(np.tile(np.arange(len(patch.rows)), copies))
    setups, setup = np.unique(patch.table.setup, return_inverse=True)
    setup = (setup + len(setups) * np.arange(copies)[:, None]).ravel().astype(np.int32)
    station = np.where(station < 0, target, station)
    stations = np.zeros(len(setups) * copies, np.int32)
    stations[setup] = station
    blank = np.zeros(len(stations), np.int32)
    return replace(
        job,
        points=replace(points, role=role, given=given),
        observations=replace(
            table, station=station, target=target, back=back, setup=np.where(table.setup < 0, -1, setup)
        ),
        setups=replace(job.setups, station=stations, file=blank, line=blank),
        correlations=job.correlations.take(blank[:0]),
    )


def _placing(
    patch: Patch, explanation: Explanation, x: Floats, xyz: Floats, original: Ints, turned: Floats
) -> Placing:
    count = len(patch.points)
    steps = np.einsum(
        "psa,pa->ps",
        np.linalg.pinv(patch.per_step)[original]
        if patch.work.job.georeferenced
        else patch.per_step[original],
        np.nan_to_num(xyz - patch.xyz[original]),
    )
    x = np.append(x, 0.0)
    x[patch.column] = steps[:count]
    known = ~np.isnan(turned)
    x[patch.orientation[known]] = angles.signed(turned[known])
    x, sizes = x[:-1], {}
    for number, mistake in enumerate(explanation):
        if mistake.axes[:2] == (0, 1) and patch.points[original[count + number]] == mistake.point:
            apart = steps[count + number] - patch.moves(x)[original[count + number]]
            sizes[mistake.key] = apart[list(mistake.axes)]
    return Placing(x, sizes)
