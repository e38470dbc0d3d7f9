"""From readings to sights: only the mean of the readings that agree goes into the network."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from trigpoint.model.arrays import Bools, Groups, Ints, max_by, sum_by
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import Kind
from trigpoint.reduction.repeats import Agreement, Repeats, Scatter, first_of, mean_by
from trigpoint.reduction.sigmas import sds_and_centring, sections

WITHIN_PRECISION = 1.96  # sds. A sight that moves by no more can move no coordinate by more of its own.
_OVERWHELMS = 2  # a majority outvotes several readings that agree if it has more than so many for each


class Sights:
    """A prepared job of `readings`, and the `job` whose rows are its sights. Arrays are per reading.

    Where the readings of a sight disagree, those few against a majority are `outvoted`, and left out of the mean.
    Other groups become rows of their own, for the network to decide, unless the choice would move nothing.
    """

    def __init__(self, readings: Job) -> None:
        count = len(readings.observations)
        self.readings = self.job = readings
        self.row: Ints = np.arange(count)  # in `job`
        self.lead: Ints = self.row  # per row of `job`: the reading that gives it its line
        self.scatter: Scatter | None = None
        repeats = None if readings.settings.keep_faces else Repeats(readings)
        self.repeated: Ints = repeats.rows if repeats else self.row[:0]
        # These have an entry for each of `repeated`.
        self.offset, self.weight, self.gap, self.squares, self.redundancy = np.zeros((5, 0))
        self.outvoted, self.stray, self.parted, self.harmless = np.zeros((4, 0), dtype=bool)
        if repeats:
            self._average(repeats, self._settle(repeats))

    def _settle(self, repeats: Repeats) -> Ints:
        """Decide what becomes of the readings that disagree. Return a number for each mean."""
        agreement = Agreement(repeats, repeats.offset)
        sight, group, count = repeats.sight, agreement.group, repeats.count
        self.scatter, self.weight = agreement.scatter, agreement.sd**-2.0 / repeats.copies
        square, redundancy = agreement.deviations(group, agreement.sd)
        # A section's sigma is not that of its readings, which agree far better.
        pointed = ~sections(self.readings)[repeats.rows]
        self.squares, self.redundancy = square / agreement.sd**2 * pointed, redundancy * pointed

        votes = sum_by(group, 1 / repeats.copies, len(group))[group].round()
        most = max_by(sight, votes, count)[sight]
        majority = 2 * most > sum_by(sight, 1 / repeats.copies, count).round()[sight]
        # Readings that agree with each other are no accident. On several targets, they show a turned circle.
        rival = (votes > 1) & (votes < most) & (repeats.table.kind == Kind.DIRECTION)
        setup = repeats.table.any_setup
        turned = np.bincount(setup[repeats.lead], sum_by(sight, rival, count) > 0)[setup] > 1
        self.outvoted = majority & (most > np.where(votes == 1, 1, _OVERWHELMS * votes)) & (votes < most)
        self.outvoted &= ~(rival & turned)
        chief = np.zeros(count, np.intp)
        chief[sight[votes == most][::-1]] = np.flatnonzero(votes == most)[::-1]
        own = mean_by(group, repeats.offset, self.weight)[0]
        self.gap = own - own[chief][sight]  # from the largest group of its sight
        share = sum_by(group, mean_by(sight, repeats.offset, self.weight)[1], len(group))[group]
        first = replace(repeats.table.take(repeats.lead), pointings=sum_by(sight, 1 / repeats.copies, count))
        precision = sds_and_centring(
            replace(self.readings, observations=first), None, repeats.length[repeats.lead]
        )[0]
        limit = WITHIN_PRECISION * precision
        self.harmless = np.abs(self.gap * share) <= limit[sight]
        kept = ~self.outvoted
        whole = mean_by(sight, repeats.offset, self.weight * kept)[0]
        parted = (max_by(sight, np.abs(own - whole) * kept, count) > limit)[sight]
        other = kept & (group != group[chief][sight])
        self.parted, self.stray = other & parted, other & ~parted
        return np.where(self.parted, group, group[chief][sight])

    def _average(self, repeats: Repeats, mean: Ints) -> None:
        readings, rows, kept = self.readings, repeats.rows, np.flatnonzero(~self.outvoted)
        first = kept[first_of(mean[kept], len(mean))][mean]
        leader = self.row.copy()
        leader[rows] = rows[first]
        self.lead = np.flatnonzero(leader == self.row)
        self.row = self.lead.searchsorted(leader)
        self.offset = repeats.offset - repeats.offset[first]  # from the reading that leads its mean
        self._stated = readings.observations.weight[rows] / np.nan_to_num(repeats.table.sd, nan=1.0) ** 2
        self._copies = repeats.copies
        number = np.full(len(leader), -1, np.int32)
        number[rows] = self.row[rows]
        notes = tuple(
            replace(note, observations=tuple(np.unique(self.row[list(note.observations)]).tolist()))
            for note in readings.notes
        )
        job = readings.with_observations(mean=number)
        job = replace(job.keeping(self.lead), averaged=job.observations, notes=notes)
        self.job = replace(job, observations=self._means(job.observations, ~self.outvoted))

    def _means(self, leads: Observations, counted: Bools) -> Observations:
        """The rows of the leading readings, with the value and the weight of the `counted` readings' mean."""
        row, count = self.row[self.repeated], len(leads)
        weight, stated = self.weight * counted, self._stated / self._copies * counted
        shift = sum_by(row, weight * self.offset, count) / np.maximum(sum_by(row, weight, count), 1e-300)
        own = leads.weight / np.nan_to_num(leads.sd, nan=1.0) ** 2
        pointings = np.where(leads.mean >= 0, sum_by(row, stated, count) / own, leads.pointings)
        return replace(leads, value=leads.value + shift, pointings=pointings)

    def with_outvoted(self, job: Job) -> Job:
        """Put the outvoted readings back into the means of `job`, which may be a mended copy of this one."""
        leads = replace(self.readings.observations.take(self.lead), mean=self.job.observations.mean)
        every = self._means(leads, np.ones_like(self.outvoted))
        value = job.observations.value + (every.value - self.job.observations.value)
        return job.with_observations(value=value, pointings=every.pointings)

    @cached_property
    def _members(self) -> Groups:
        return Groups(self.row, len(self.lead))

    def readings_of(self, rows: tuple[int, ...]) -> tuple[int, ...]:
        """The readings of these rows of `job`."""
        if not (rows and len(self.repeated)):
            return rows
        return tuple(self._members.members(np.array(rows))[0].tolist())
