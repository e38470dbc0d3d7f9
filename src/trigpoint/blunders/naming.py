"""Proposing slips: the half turn, the digit or the other point's name that a mistake's size points to."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.blunders import limits
from trigpoint.blunders.causes.marks import SwappedNames
from trigpoint.blunders.causes.mistake import Mistake, SizedMistake, Slip
from trigpoint.blunders.patch import Explanation, Patch, Trial
from trigpoint.geometry.equations import linearise
from trigpoint.model import angles
from trigpoint.model.arrays import Floats, distinct
from trigpoint.model.kinds import ANGULAR, WEIGHTED, Kind


def _is_telling(found: SizedMistake) -> bool:
    return not found.mistake.slip and bool((np.abs(found.size) > limits.TELLING * found.sd).any())


def with_known_sizes(patch: Patch, trial: Trial) -> Explanation:
    """Give each mistake the likeliest slip that has its size, if any."""

    def named(found: SizedMistake) -> Mistake:
        slips = found.mistake.slips(found, patch.work) if _is_telling(found) and not found.unseen.size else ()
        misses = [(float((((each.size - found.size) / found.sd) ** 2).sum()), each) for each in slips]
        close = [
            (miss - 2 * math.log(each.share), each)
            for miss, each in misses
            if miss < limits.MATCHES**2 * len(found.size)
        ]
        return (
            replace(found.mistake, slip=min(close, key=lambda each: each[0])[1]) if close else found.mistake
        )

    return tuple(map(named, trial.found))


def with_other_names(patch: Patch, trial: Trial, found: SizedMistake) -> Iterator[Explanation]:
    """Yield the explanation with this mistake as another point's name, and as a swap with that point."""
    work, mistake = patch.work, found.mistake
    row = int(mistake.rows[0])
    if not (mistake.misnamed and _is_telling(found)) or WEIGHTED[work.table.kind[mistake.rows]].any():
        return
    booked = [mistake.point] if mistake.axes else []
    if not mistake.axes and len(work.sight(row)) == len(mistake.rows):
        alone = (
            len(work.in_setup[work.table.setup[row]]) == len(mistake.rows)
            if work.table.setup[row] >= 0
            else True
        )
        booked = [each for each in work.ends[row, 0 if alone else 1 :].tolist() if each >= 0]
    share = (mistake.misnamed if mistake.axes != (2,) else 0.02) / min(len(patch.observed), limits.MOST_NAMES)
    rest, xyz = tuple(each for each in trial.mistakes if each is not mistake), patch.coordinates_at(trial.x)
    for point in booked:
        if (meant := _point_meant(patch, found, point, xyz)) is None:
            continue
        setup = (
            work.in_setup[work.table.setup[row]]
            if (work.table.setup[mistake.rows] == work.table.setup[row]).all() and work.table.setup[row] >= 0
            else mistake.rows[:0]
        )
        if point != work.table.station[row] and meant in work.ends[setup, 1:]:
            swap = SwappedNames.of(work, setup, point, meant)
            if patch.local(swap)[1].all():
                yield (*(each for each in rest if not np.isin(each.rows, swap.rows).all()), swap)
        yield (*rest, replace(mistake, slip=Slip("", share, (), ((point, meant),))))


def _point_meant(patch: Patch, found: SizedMistake, booked: int, xyz: Floats) -> int | None:
    """The point of the patch to which the rows would read as they do with the mistake."""
    mistake, (rows, inside) = found.mistake, patch.local(found.mistake)
    named, count = patch.points.searchsorted(booked), len(xyz)
    there = xyz[named].copy()
    there[list(mistake.axes)] += found.size if mistake.axes else 0.0
    table, ends = patch.table.take(np.tile(rows, count + 1)), np.tile(patch.ends[rows], (count + 1, 1))
    station, target, back = np.where(
        ends == named, np.repeat(np.arange(count + 1), len(rows))[:, None], ends
    ).T
    values = linearise(replace(table, station=station, target=target, back=back), np.vstack([xyz, there]))[
        0
    ].reshape(count + 1, -1)
    miss = (
        values[:-1] - values[-1] - (0.0 if mistake.columns is None else mistake.columns[inside] @ found.size)
    )
    kinds = patch.table.kind[rows]
    circle = (kinds == Kind.DIRECTION) & (
        patch.ends[rows, 0] == named
    )  # another station has another orientation
    miss[:, circle] -= miss[:, circle][:, :1]
    length = np.minimum(patch.work.misfits.length[mistake.rows[inside]], 1e4)
    miss = np.abs(np.where(ANGULAR[kinds], angles.signed(miss) * length, miss))
    miss = miss[:, patch.work.misfits.checked[mistake.rows[inside]]].max(axis=1)
    miss[np.isnan(miss)] = miss[patch.ends[rows][patch.ends[rows] >= 0]] = np.inf
    best = int(miss.argmin())
    way = math.hypot(*np.nan_to_num(xyz[best] - xyz[named])) if np.isfinite(patch.lever[rows]).any() else 0.0
    # A side shot of this set-up, just beside the named point, is rather another shot at that point.
    setups = patch.work.table.setup[patch.work.at_point(patch.points[best])]
    if 0 < way < limits.FAR_APART and distinct(setups).tolist() == [patch.table.setup[rows[0]]]:
        return None
    return int(patch.points[best]) if miss[best] < limits.NEAR_NAME[0] + limits.NEAR_NAME[1] * way else None
