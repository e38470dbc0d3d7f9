"""Reducing face II readings, and finding them where a file does not state the face."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Ints, argmin_by, rank_within
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import Kind
from trigpoint.model.messages import (
    and_more,
    plural,
    say,
)

# The faces a reader gives to readings that are as the instrument showed them.
RAW_ONE, RAW_TWO = -1, -2
_FACES_AGREE = 0.5 * angles.GON


def to_face_one(job: Job) -> Job:
    """Reduce zeniths beyond a half turn, the directions read with them, and reversed repeats.

    A row's face is 0 if unknown, 1 or 2 if it is already reduced, or else RAW_ONE or RAW_TWO.
    """
    table = job.observations
    value, face = table.value.copy(), table.face.copy()
    zeniths = np.flatnonzero(table.kind == Kind.ZENITH)
    directions = np.flatnonzero((table.kind == Kind.DIRECTION) & ~np.isnan(value))

    value[zeniths] = angles.positive(value[zeniths])
    reversed_ = zeniths[value[zeniths] > math.pi]
    value[reversed_], face[reversed_] = angles.TURN - value[reversed_], RAW_TWO
    if len(reversed_):
        face[zeniths[face[zeniths] == 0]] = RAW_ONE
        for kind in (Kind.DIRECTION, Kind.SLOPE, Kind.DISTANCE):
            rows, partners = _read_together(table, np.flatnonzero(table.kind == kind), zeniths)
            follows = (face[rows] == 0) | ((face[rows] == 2) & (face[partners] == RAW_TWO))
            face[rows[follows]] = face[partners[follows]]
    with_set = _turned_with_their_set(table, face, directions) if len(reversed_) else directions[:0]
    face[with_set] = RAW_TWO
    azimuths = np.flatnonzero((table.kind == Kind.AZIMUTH) & (face == RAW_TWO))

    # Repeats of a sight follow its first face I reading, so that one already reduced stays as it is.
    sights, sight = np.unique(sight_keys(table, directions), return_inverse=True)
    raw = face[directions] == RAW_TWO
    lead = argmin_by(sight, raw + (face[directions] == 2) / 2 + 2 * table.off[directions], len(sights))[sight]
    apart = np.abs(angles.signed(value[directions] - value[directions[lead]] - math.pi * raw[lead]))
    # In a set-up that reads both faces, a pair with a gross error in it is still a pair.
    paired = np.isin(table.setup[directions], table.setup[directions[apart > math.pi - _FACES_AGREE]])
    opposite = (apart > np.where(paired, math.pi / 2, math.pi - _FACES_AGREE)) & (face[directions] != 1)
    turned = np.r_[directions[np.where(raw, apart > _FACES_AGREE, opposite)], azimuths]
    value[turned], face[turned] = angles.positive(value[turned] - math.pi), 2

    count = len(reversed_) + len(turned)
    unsure = (*_unsure_faces(job, face, reversed_, turned), *_whole_sets(job, with_set[~table.off[with_set]]))
    job = replace(job.with_observations(value=value, face=np.abs(face)), notes=(*job.notes, *unsure))
    if not count:
        return job
    message = plural(
        "{count} reading in face II reduced to face I.",
        "{count} readings in face II reduced to face I.",
        count,
    )
    return replace(job, notes=(*job.notes, Finding("face-two", "info", message)))


def _turned_with_their_set(table: Observations, face: Ints, directions: Ints) -> Ints:
    """Return the directions of unknown face in set-ups whose other pointings are all in face II."""
    setup, unknown = table.setup[directions], face[directions] == 0
    zeniths = np.flatnonzero(table.kind == Kind.ZENITH)
    # A target read in both faces shows that the set has both, though no zenith says so.
    _, first, sight = np.unique(sight_keys(table, directions), return_index=True, return_inverse=True)
    apart = np.abs(angles.signed(table.value[directions] - table.value[directions[first[sight]]]))
    in_face_one = np.r_[
        setup[(~unknown & (face[directions] != RAW_TWO)) | (apart > math.pi / 2)],
        table.setup[zeniths[face[zeniths] != RAW_TWO]],
    ]
    wholly = np.setdiff1d(setup[face[directions] == RAW_TWO], in_face_one)
    alone = ~np.isin(sight, sight[~unknown])
    return directions[alone & np.isin(setup, wholly)]


def _whole_sets(job: Job, rows: Ints) -> Iterator[Finding]:
    if len(rows):
        row = int(rows[0])
        message = say(
            "A reading has no zenith to show its face: {readings}. The rest of its set is in face II, "
            "so it is taken as face II too. If it was read in face I, the set is half a turn out."
        ).format(readings=and_more(job.label(row), len(rows) - 1))
        yield Finding("face-two", "warning", message, job.points_of(row), job.where(job.observations, row))


def _unsure_faces(job: Job, face: Ints, reversed_: Ints, turned: Ints) -> Iterator[Finding]:
    """A sight's only horizontal reading, left as it is though it may be in face II."""
    table = job.observations
    if not len(reversed_) and not (table.face == 2).any():
        return
    rows = np.flatnonzero(((table.kind == Kind.DIRECTION) | (table.kind == Kind.AZIMUTH)) & ~table.off)
    _, sight, readings = np.unique(sight_keys(table, rows), return_inverse=True, return_counts=True)
    rows = np.setdiff1d(rows[readings[sight] == 1], turned)
    zeniths = np.flatnonzero((table.kind == Kind.ZENITH) & (table.face == 2))
    marked = (table.face[rows] == 2) & ~np.isin(sight_keys(table, rows), sight_keys(table, zeniths))
    beside = (face[rows] == 0) & np.isin(sight_keys(table, rows), sight_keys(table, reversed_))
    if len(rows := rows[marked | beside]):
        row = int(rows[0])
        message = say(
            "A reading belongs to a face II pointing, and is taken as already reduced: {readings}. "
            "If it stands as it was read, turn it by half a circle."
        ).format(readings=and_more(job.label(row), len(rows) - 1))
        yield Finding("face-two", "warning", message, job.points_of(row), job.where(table, row))


def sight_keys(table: Observations, rows: Ints) -> Ints:
    """A number that the rows of one set-up to one target share."""
    sight: Ints = (table.setup[rows].astype(np.int64) << 26) + table.target[rows]
    return sight


def _read_together(table: Observations, rows: Ints, zeniths: Ints) -> tuple[Ints, Ints]:
    """Pair rows with the zeniths of their pointings.

    Where a sight has as many of each, they pair in order. Otherwise a zenith goes with the row before it.
    """
    rows = rows[table.setup[rows] >= 0]
    if not len(rows):
        return rows, rows
    sights, sight = np.unique(sight_keys(table, np.r_[rows, zeniths]), return_inverse=True)
    own, theirs = sight[: len(rows)], sight[len(rows) :]
    order = np.argsort(own, kind="stable")
    sizes = np.bincount(own, minlength=len(sights))
    first = (np.cumsum(sizes) - sizes)[theirs]
    before = np.searchsorted((own * len(table) + rows)[order], theirs * len(table) + zeniths) - 1
    even = (sizes == np.bincount(theirs, minlength=len(sights)))[theirs]
    chosen = np.where(even, first + rank_within(theirs), np.maximum(before, first))
    found = sizes[theirs] > 0
    return rows[order[chosen[found]]], zeniths[found]
