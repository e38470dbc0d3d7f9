"""Observations that have not been made yet, as stake-out and planning propose them."""

from dataclasses import replace

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.equations import sights
from trigpoint.geometry.frames import frame_of
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import ANGULAR, AXIS, BASELINE, WEIGHTED, Kind
from trigpoint.model.messages import joined, listed, say
from trigpoint.quality.ellipses import ellipse_of
from trigpoint.reduction.sigmas import sigma_notes, standard_deviations, stated_sigma
from trigpoint.results.points import Precision


def proposed(
    job: Job, kind: Ints, station: Ints, target: Ints, back: Ints | int = -1, setup: Ints | int = -1
) -> Observations:
    """Return observations without values, made with the instrument last used at each station."""
    table, count = job.observations, len(kind)
    measured = np.flatnonzero(~WEIGHTED[table.kind])
    instrument = np.full(len(job.points), table.instrument[measured[-1]] if len(measured) else 0)
    instrument[table.station[measured]] = table.instrument[measured]
    none, zero = np.full(count, np.nan), np.zeros(count, np.int32)
    return Observations(
        kind=kind,
        station=station,
        target=target,
        back=zero + back,
        setup=zero + setup,
        value=none,
        sd=none,
        weight=np.ones(count),
        hi=np.zeros(count),
        ht=np.zeros(count),
        length=none,
        off=np.zeros(count, dtype=bool),
        face=zero,
        instrument=instrument[station],
        file=zero,
        line=zero,
    )


def proposed_sds(job: Job, table: Observations, xyz: Floats) -> tuple[Floats, list[Finding]]:
    """Return the sds that these observations would have, and a note of any that had to be assumed.

    A kind with no `sigma` line takes the median of the sds typed on the job's own lines, if any.
    """
    made, sd, typical = job.observations, table.sd.copy(), {}
    for kind in map(Kind, np.unique(table.kind).tolist()):
        typed = made.sd[(made.kind == kind) & ~np.isnan(made.sd)]
        if len(typed) and stated_sigma(job, 0, kind.keyword) is None:
            sd[table.kind == kind] = median = float(np.median(typed))
            label = kind.label if BASELINE[kind] else kind.record.label
            typical[label] = joined([label, job.units.small(median, bool(ANGULAR[kind]))], " ")
    notes = []
    if len(rows := np.flatnonzero(BASELINE[table.kind] & np.isnan(sd))):
        from trigpoint.reduction.geodetic.gnss import baseline_sds

        lengths = np.linalg.norm(sights(table, xyz)[rows], axis=1)
        sds, note = baseline_sds(job, table.instrument[rows], lengths)
        sd[rows] = sds[np.arange(len(rows)), AXIS[table.kind[rows]]]
        notes.append(note)
    value = frame_of(job).linearise(replace(job, observations=table), xyz).values
    job = replace(job, observations=replace(table, sd=sd, value=value))
    notes += sigma_notes(job)
    if typical:
        message = say("A new sight takes the median of the sds typed in the job: {sds}.")
        notes.append(Finding("default-sigma", "info", message.format(sds=listed(list(typical.values()), 10))))
    return standard_deviations(job, xyz), notes


def current_setups(solution: Solution) -> Ints:
    """Per point, the set-up whose circle the instrument there still has, or -1 where none is oriented.

    That is the last one with directions; a later one with no reading yet has lost the orientation.
    """
    job, table = solution.job, solution.job.observations
    count = len(job.setups)
    turned = np.bincount(table.setup[table.kind == Kind.DIRECTION], minlength=count) > 0
    empty = np.bincount(table.setup[table.setup >= 0], minlength=count) == 0
    setups = np.flatnonzero(turned | empty)
    current = np.full(len(job.points), -1)
    current[job.setups.station[setups]] = np.where(
        np.isnan(solution.parameters.orientation[setups]), -1, setups
    )
    return current


def precision_of(covariance: Floats, present: Bools) -> Precision:
    """Return the sds and the ellipse of one 3 by 3 covariance; `present` tells which axes exist."""
    sds = [max(variance, 0.0) ** 0.5 for variance in covariance.diagonal().tolist()]
    e, n, h = (sd if exists else None for sd, exists in zip(sds, present.tolist(), strict=True))
    return Precision(e, n, h, ellipse_of(covariance) if present[:2].any() else None)
