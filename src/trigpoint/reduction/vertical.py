"""Sights that give heights alone: trigonometric levelling, and plumb sights."""

from dataclasses import replace

import numpy as np

from trigpoint.algebra.graphs import components
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.model.arrays import Bools, Floats, Ints, median_by, sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.model.kinds import NEEDS_PLAN, Kind, among
from trigpoint.model.messages import listed, plural, say
from trigpoint.reduction.corrections import prisms, scales
from trigpoint.reduction.rows import grouped, without
from trigpoint.reduction.sigmas import centring_sds, pointing_sds

_PLUMB = 1e-3  # metres: a sight with no direction whose target lies this near the plumb line
_UNMEASURED_DROP = 30.0  # metres, for the sd of a plumb sight that has no distance
_LENGTH = among(Kind.SLOPE, Kind.DISTANCE)


class _Zeniths:
    """Each zenith with the length of its line, and whether a horizontal angle was read along it."""

    def __init__(self, job: Job) -> None:
        self.job, table = job, job.observations
        self.line, count = grouped(table.target, table.station, table.setup)
        self.zenith = (table.kind == Kind.ZENITH) & ~table.off
        self.ranged = _LENGTH[table.kind] & ~table.off
        self.other = NEEDS_PLAN[table.kind] & ~table.off & ~self.zenith & ~self.ranged
        self.turned = (sum_by(self.line, self.other, count) > 0)[self.line]
        self.sd = pointing_sds(job)
        self.angle = median_by(self.line[self.zenith], table.value[self.zenith], count)[self.line]
        slope = (table.value + prisms(job)[table.instrument]) * scales(job)[table.instrument]
        slope /= np.where(table.kind == Kind.DISTANCE, np.maximum(np.sin(self.angle), 1e-9), 1.0)
        readings = np.bincount(self.line[self.ranged], minlength=count).astype(float)
        readings[readings == 0] = np.nan
        self.slope, self.slope_sd = (
            (sum_by(self.line[self.ranged], each[self.ranged], count) / readings)[self.line]
            for each in (slope, self.sd)
        )

    def centring(self, *names: str) -> Floats:
        """Per row, the sum of the variances of these centrings."""
        variance = sum(centring_sds(self.job, name) ** 2 for name in names)
        return np.asarray(variance)[self.job.observations.instrument]


def reduce_vertical_sights(job: Job) -> Job:
    """Restate the zeniths that no horizontal position can serve, as what they do measure."""
    table = job.observations
    zenith = table.kind == Kind.ZENITH
    steep = zenith & (np.abs(np.sin(table.value)) < 1e-3)
    if not steep.any() and not (zenith & _unplaced(job)[[table.station, table.target]].any(axis=0)).any():
        return job
    job = _plumbed(job, _Zeniths(job)) if steep.any() else job
    return _levelled(job, _Zeniths(job))


def _unplaced(job: Job) -> Bools:
    """The points that have no plan coordinates, and no observation of their plan but lengths and zeniths."""
    table = job.observations
    rows = NEEDS_PLAN[table.kind] & ~_LENGTH[table.kind] & (table.kind != Kind.ZENITH) & ~table.off
    unplaced = np.append(np.isnan(job.points.given[:, 0]), False)
    for ends in (table.station, table.target, table.back):
        unplaced[ends[rows]] = False
    return unplaced[:-1]


def _plumbed(job: Job, sights: _Zeniths) -> Job:
    """A plumb sight has no derivatives as a zenith. It says: the same east and north, and this far down or up."""
    table = job.observations
    length = np.nan_to_num(sights.slope, nan=_UNMEASURED_DROP)
    offset = length * np.abs(np.sin(sights.angle))
    plumb = offset < np.where(sights.turned, 1e-6, _PLUMB)
    zeniths, slopes = (
        np.flatnonzero(plumb & sights.zenith),
        np.flatnonzero(plumb & (table.kind == Kind.SLOPE)),
    )
    if not len(zeniths):
        return job
    kind, value, sd = table.kind.copy(), table.value.copy(), table.sd.copy()
    across = np.sqrt((length * sights.sd) ** 2 + offset**2 + sights.centring("instrument", "target"))
    kind[zeniths], value[zeniths], sd[zeniths] = Kind.VECTOR_E, 0.0, across[zeniths]
    drop = (table.value + prisms(job)[table.instrument]) * np.sign(np.cos(sights.angle)) + table.hi - table.ht
    kind[slopes], value[slopes] = Kind.DH, drop[slopes]
    sd[slopes] = np.sqrt(sights.sd**2 + 2 * sights.centring("vertical"))[slopes]
    changed = np.isin(np.arange(len(table)), np.r_[zeniths, slopes])
    table = _restated(job, changed, kind, value, sd).observations
    table = replace(table, off=table.off | (plumb & sights.other))  # a direction along the plumb line is none
    table = table.joined(replace(table.take(zeniths), kind=np.full(len(zeniths), Kind.VECTOR_N, np.int8)))
    lines = list(dict.fromkeys(" → ".join(job.points_of(row)) for row in zeniths[:50].tolist()))
    message = say("Plumb sights count as a vector of zero in plan, and a height difference: {sights}.")
    message = message.format(sights=listed(lines))
    return replace(job, observations=table, notes=(*job.notes, Finding("reduction", "info", message)))


def _levelled(job: Job, sights: _Zeniths) -> Job:
    """dh = s cos z + hi - ht + (1 - k) (s sin z)² / 2R, with its variance from those of s, z, hi and ht."""
    table, settings = job.observations, job.settings
    only = _height_only(job, sights)
    along = only[table.station] | only[table.target]
    zeniths = along & sights.zenith
    if not zeniths.any():
        return job
    level, rise = sights.slope * np.sin(table.value), sights.slope * np.cos(table.value)
    bend = (1 - (settings.refraction or 0.0)) * level**2 / (2 * EARTH_RADIUS) * settings.round_earth
    # The faces and rounds of a sight share its taped heights, so these must not average out.
    shared = (np.cos(table.value) * sights.slope_sd) ** 2 + 2 * sights.centring("vertical")
    readings = 1 if settings.keep_faces else np.bincount(sights.line, zeniths)[sights.line]
    job = _restated(
        job,
        zeniths,
        np.where(zeniths, np.int8(Kind.DH), table.kind),
        np.where(zeniths, rise + table.hi - table.ht + bend, table.value),
        np.where(zeniths, np.sqrt((level * sights.sd) ** 2 + shared * readings), table.sd),
    )
    message = plural(
        "Trigonometric levelling: {count} zenith with its distance counts as a height difference, "
        "since nothing gives {names} a position in plan.",
        "Trigonometric levelling: {count} zeniths with their distances count as height differences, "
        "since nothing gives {names} a position in plan.",
        zeniths.sum(),
    ).format(names=listed(job.names(np.flatnonzero(only))))
    job = replace(job, notes=(*job.notes, Finding("reduction", "info", message)))
    return without(job, along & sights.ranged)


def _height_only(job: Job, sights: _Zeniths) -> Bools:
    """The unplaced points whose every line has a zenith and a length, and too few lines to brace a figure."""
    table, count = job.observations, len(job.points)
    rows = np.flatnonzero(sights.zenith | sights.ranged)
    ends = np.array([table.station[rows], table.target[rows]])
    only = _unplaced(job) & (np.bincount(ends.ravel(), minlength=count) > 0)
    only[ends[:, np.isnan(sights.slope + sights.angle)[rows]].ravel()] = False
    ends = np.unique(np.sort(ends[:, only[ends].any(axis=0)], axis=0), axis=1)
    groups, group = components(count, *ends[:, only[ends].all(axis=0)])
    owner = group[np.where(only[ends[0]], ends[0], ends[1])]
    lines, ties = (sum_by(owner, each, groups) for each in (np.ones(len(owner)), ~only[ends].all(axis=0)))
    # Each point needs two lines, less the three motions of a figure that is tied to nothing.
    points = np.bincount(group, minlength=groups)
    braced = (lines >= 2 * points - 3 * (ties == 0)) & ((ties > 0) | (points > 3))
    return np.asarray(only & ~braced[group])


def _restated(job: Job, rows: Bools, kind: Ints, value: Floats, sd: Floats) -> Job:
    table = job.observations
    plain = {name: np.where(rows, 0.0, getattr(table, name)) for name in ("hi", "ht", "face_error")}
    plain |= {name: np.where(rows, 1.0, getattr(table, name)) for name in ("weight", "pointings")}
    return job.with_observations(kind=kind, value=value, sd=sd, **plain)
