"""Face pairs and rounds: the instrument's errors, the spread, and means in place of the readings when asked for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Floats, Ints, median_by, rank_within, sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, RANGE, Kind
from trigpoint.model.messages import joined, listed, plural, say, sentences
from trigpoint.reduction.repeats import Agreement, Repeats
from trigpoint.reduction.rows import MEANED, grouped, without

_FACE_ERRORS = {Kind.DIRECTION: say("collimation error"), Kind.ZENITH: say("index error")}
_MAD_TO_SD = 1.4826
_ENOUGH_PAIRS = 3  # for a median that one bad pointing cannot move
_CLEAR_OF_NOISE = 3.0  # sds
_LARGEST_FACE_ERROR = 0.02 * angles.GON  # that three pairs can prove; six or more, twice that


def reduce_rounds(job: Job) -> Job:
    """Take the instrument's errors off repeated pointings, report on them, and average them if the job asks."""
    sights = _Rounds(job)
    if not len(sights):
        return job
    job = replace(job, notes=(*job.notes, *sights.instrument_notes()))
    if not job.settings.keep_faces:
        error = sights.taken_off
        job = job.with_observations(value=job.observations.value - error, face_error=error)
    return _meaned(job, sights) if job.settings.mean_faces else job


class _Rounds(Repeats):
    """The repeated readings, paired by face."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        table = self.table
        self.second = table.face == 2
        # A pair is the nth reading of a sight in face I and its nth in face II.
        pair, pairs = grouped(rank_within(self.sight * 2 + self.second), self.sight)
        ends = np.full((2, pairs), -1)
        ends[self.second.astype(int), pair] = np.arange(len(table))
        self.one, self.two = ends[:, (ends >= 0).all(axis=0)]
        self.half = (self.offset[self.one] - self.offset[self.two]) / 2
        steepness = self._steepness()
        self.steepness = steepness[self.rows]
        # Either face may be read more often, so the faces are compared without the instrument's errors.
        self.doubted = Agreement(
            self, self.offset - np.where(self.second, -1, 1) * self._face_error()
        ).doubted
        # From every reading of the job, those in one face alone included.
        whole = job.observations
        plain = (whole.setup >= 0) & ~whole.off & ~np.isnan(whole.value)
        plain[job.correlations.first] = plain[job.correlations.second] = False
        self.taken_off = np.where(whole.face == 2, -1, 1) * steepness * self._proven_face_error() * plain

    def _steepness(self) -> Floats:
        """What a collimation error grows by on each direction: one over the sine of its zenith."""
        table = self.job.observations
        line, lines = grouped(table.target, table.setup)
        zeniths = (table.kind == Kind.ZENITH) & ~table.off & ~np.isnan(table.value)
        sine = np.nan_to_num(np.sin(median_by(line[zeniths], table.value[zeniths], lines)), nan=1.0)
        return np.where(table.kind == Kind.DIRECTION, 1 / np.maximum(sine[line], 0.02), 1.0)

    def _face_error(self) -> Floats:
        """Per reading, half of what face I reads more than face II: of its set-up, else its instrument."""
        table, half = self.table, self.half / self.steepness[self.one]
        error = np.zeros(len(table))
        for owner, least in ((table.instrument, 1), (table.setup, 2 * _ENOUGH_PAIRS)):
            group, groups = grouped(table.kind, owner)
            keys = group[self.one]
            pairs = np.bincount(keys, minlength=groups)[group]
            middle = (median_by(keys, half, groups) - median_by(keys, -half, groups))[group] / 2
            enough = (pairs >= least) & ANGULAR[table.kind]
            error = np.where(enough, middle, error)
        return np.asarray(error * self.steepness)

    def _proven_face_error(self) -> Floats:
        """Per reading of the job: its instrument's collimation or index error, and what its set-up adds to that.

        Each is the mean over the pairs that agree, if that is clear of the noise and no more than an
        instrument can have. Else it is zero, and a larger difference is left to be found as a mistake.
        """
        table, one = self.job.observations, self.rows[self.one]
        error = np.zeros(len(table))
        sd = np.hypot(self.sd[self.one], self.sd[self.two]) / 2 / self.steepness[self.one]
        for owner, least in ((table.instrument, 1), (table.setup, 2 * _ENOUGH_PAIRS)):
            group, groups = grouped(table.kind, owner)
            keys, half = group[one], self.half / self.steepness[self.one] - error[one]
            # Of two middle values, the one nearer zero.
            lower, upper = median_by(keys, half, groups), -median_by(keys, -half, groups)
            gap = np.abs(half - np.clip(0, lower, upper)[keys])
            weight = (gap <= 4 * np.maximum(sd, _MAD_TO_SD * median_by(keys, gap, groups)[keys])) / sd**2
            pairs, total = (sum_by(keys, each, groups) for each in (weight > 0, weight))
            mean = sum_by(keys, weight * half, groups) / np.maximum(total, 1e-300)
            plausible = np.abs(mean) < _LARGEST_FACE_ERROR * np.minimum(pairs / _ENOUGH_PAIRS, 2)
            scatter = sum_by(keys, weight * (half - mean[keys]) ** 2, groups) / np.maximum(pairs - 1, 1)
            total /= np.where(pairs >= 2 * _ENOUGH_PAIRS, np.maximum(scatter, 1), 1)
            proven = (pairs >= least) & (np.abs(mean) * np.sqrt(total) > _CLEAR_OF_NOISE) & plausible
            error += (mean * proven)[group] * ANGULAR[table.kind]
        return error

    def instrument_notes(self) -> Iterator[Finding]:
        job, table, units = self.job, self.table, self.job.units
        good = ~self.doubted[self.sight[self.one]]
        for instrument in np.unique(table.instrument[self.one]).tolist():
            own = good & (table.instrument[self.one] == instrument)
            errors, spreads, large = [], [], False
            for kind in np.unique(table.kind[self.one[own]]).tolist():
                pairs = np.flatnonzero(own & (table.kind[self.one] == kind))
                one = self.one[pairs]
                if kind in _FACE_ERRORS:
                    half = self.half[pairs] / self.steepness[one]
                    sd = half.std(ddof=1) / len(half) ** 0.5 if len(half) > 1 else self.sd[one[0]] / 2**0.5
                    error = plural(
                        "{name} {size} (sd {sd}, {count} pair)",
                        "{name} {size} (sd {sd}, {count} pairs)",
                        len(half),
                    ).format(name=_FACE_ERRORS[kind], size=units.small(half.mean(), True, sign=True))
                    errors.append(error.format(sd=units.small(sd, True, unit=False)))
                    large |= abs(half.mean()) > max(np.median(self.sd[one]), 3 * sd)
                if (spread := self._spread(self.sight[one], self.offset[one] - self.half[pairs])) is not None:
                    spreads.append(joined([Kind(kind).label, units.small(spread, bool(ANGULAR[kind]))], " "))
            source = job.sources[table.file[(table.instrument == instrument).argmax()]].path
            if errors:
                large = large and job.settings.keep_faces
                swells = say(
                    "That exceeds the sigma of a reading, and swells the residuals under `faces keep`."
                )
                message = sentences(
                    say("From the two faces: {errors}.").format(errors=listed(errors)),
                    swells if large else None,
                )
                yield Finding("faces", "warning" if large else "info", message, source=source)
            if spreads:
                text = say("Spread between rounds, as the sd of one face pair: {spreads}.")
                yield Finding("rounds", "info", text.format(spreads=listed(spreads)), source=source)

    def _spread(self, sight: Ints, means: Floats) -> float | None:
        rounds = np.bincount(sight, minlength=self.count)
        dof = len(sight) - np.count_nonzero(rounds)
        middle = sum_by(sight, means, self.count)[sight] / rounds[sight]
        return float(np.sqrt(((means - middle) ** 2).sum() / dof)) if dof else None


def _meaned(job: Job, sights: _Rounds) -> Job:
    """Put each sight's mean in the row of its first reading. The faces count alike, so that their errors cancel."""
    table, sight, count = sights.table, sights.sight, sights.count
    weight = table.weight / np.nan_to_num(table.sd, nan=1.0) ** 2
    side = sight * 2 + sights.second
    of_face = sum_by(side, weight, 2 * count)
    share = weight / of_face[side] / np.count_nonzero(of_face.reshape(-1, 2), axis=1)[sight]
    mean = table.value[sights.lead] + sum_by(sight, share * sights.offset, count)
    variance = sum_by(sight, share**2 / weight, count)

    merged = (ANGULAR | RANGE)[table.kind[sights.lead]] & ~sights.doubted
    if not merged.any():
        return job
    whole, rows = job.observations, sights.rows[sights.lead[merged]]
    value, sd, weights, pointings, face = (
        column.copy() for column in (whole.value, whole.sd, whole.weight, whole.pointings, whole.face)
    )
    typed = ~np.isnan(sd[rows])
    error = whole.face_error.copy()
    error[rows] = sum_by(sight, share * sights.taken_off[sights.rows], count)[merged]
    value[rows], face[rows] = mean[merged] - error[rows], MEANED
    sd[rows] = np.where(typed, np.sqrt(variance[merged]), np.nan)
    weights[rows], pointings[rows] = 1.0, np.where(typed, 1.0, 1 / variance[merged])
    dropped = np.zeros(len(whole), dtype=bool)
    dropped[sights.rows[merged[sight]]] = True
    message = plural(
        "{readings} readings of faces and rounds are averaged into {count} mean, at the line of its first reading.",
        "{readings} readings of faces and rounds are averaged into {count} means, "
        "each listed at the line of its first reading.",
        len(rows),
    ).format(readings=dropped.sum())
    dropped[rows] = False
    job = without(
        job.with_observations(
            value=value, sd=sd, weight=weights, pointings=pointings, face=face, face_error=error
        ),
        dropped,
    )
    return replace(job, notes=(*job.notes, Finding("reduction", "info", message)))
