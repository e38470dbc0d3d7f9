"""The readings of each sight, and how they agree: faces, rounds, a level's BFFB, a record stored twice.

They check each other's reading, but share the centring, the name, the prism and the staff's footing. One
reading's variance is that of its pointing alone: θ σ² + (a / length)², with σ its sigma, θ the factor that the
job's own scatter shows, and a the error of aiming in metres, which rules the angles of short sights.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from trigpoint.algebra.variances import CAP, Estimator, parts_in
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats, Ints, argmin_by, max_by, median_by, sum_by
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import ANGULAR, GROUP_OF, GROUPS, REPEATED, SPATIAL, Kind
from trigpoint.reduction.rows import MEANED, grouped
from trigpoint.reduction.sigmas import aiming_effects, aiming_sds, measured_lengths, pointing_sds

_MEDIAN_OF_NORMAL = 0.6745  # of |z|
_GROSS = 4.0  # rough sds, beyond which a reading says nothing of the scatter
_ENOUGH_DOF = 8  # to judge one kind's scatter apart from the others'
_USUAL_AIM, _WORST_AIM = 0.0002, 0.002  # metres
_AIM_PROVEN = 6.6  # the fall in -2 ln(likelihood) that chance gives once in 200 times
_ROUNDS = 40
_ROUNDING = 1e-24  # of a square


def sight_numbers(table: Observations) -> Ints:
    """Give the readings of one kind, from one set-up, of the same points one number."""
    setup = table.any_setup
    key = ((setup.astype(np.int64) * len(Kind) + table.kind) << 28) + table.target
    key = np.where((setup >= 0) & REPEATED[table.kind], key, -1 - np.arange(len(table)))
    number = np.unique(key, return_inverse=True)[1]
    if (table.back >= 0).any():
        number = np.unique((number.astype(np.int64) << 28) + table.back + 1, return_inverse=True)[1]
    return number


def sight_redundancy(sight: Ints, leverage: Floats, used: Bools | bool = True) -> Floats:
    """Per row: the redundancy number that its sight would have as a single mean."""
    return np.asarray(1 - sum_by(sight, leverage * used, len(sight))[sight])


class Repeats:
    """The `rows` that measure one quantity more than once. Every array has an entry for each of them."""

    def __init__(self, job: Job) -> None:
        whole = job.observations
        sight = sight_numbers(whole)
        usable = (
            (np.bincount(sight)[sight] > 1) & ~whole.off & ~np.isnan(whole.value) & (whole.face != MEANED)
        )
        usable[job.correlations.first] = usable[job.correlations.second] = False
        rows = np.flatnonzero(usable)
        heights = (each[rows] * SPATIAL[whole.kind[rows]] for each in (whole.hi, whole.ht))
        sight = grouped(*heights, np.isnan(whole.sd[rows]), whole.instrument[rows], sight[rows])[0]
        several = np.bincount(sight)[sight] > 1
        self.job, self.rows = job, rows[several]
        self.sight, self.count = grouped(sight[several])
        self.table = table = whole.take(self.rows)
        self.lead = first_of(self.sight, self.count)
        offset = table.value - table.value[self.lead][self.sight]
        self.offset: Floats = np.where(ANGULAR[table.kind], angles.signed(offset), offset)  # from the first

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def sd(self) -> Floats:
        """Of each pointing, by the sigmas and without the aiming."""
        return pointing_sds(self.job.keeping(self.rows), aimed=False)

    @cached_property
    def length(self) -> Floats:
        return measured_lengths(self.job)[self.rows]

    @cached_property
    def copies(self) -> Ints:
        """How often each pointing is stored: an angle and another kind, all alike to the last digit."""
        table = self.table
        record, records = grouped(table.value, table.face, self.sight)
        times = np.bincount(record, minlength=records)[record]
        line, lines = grouped(table.target, table.setup)

        def on_line(values: Floats | Bools | Ints) -> Floats:
            return max_by(line, values.astype(float), lines)[line]

        stored = (on_line(times) == -max_by(line, -times.astype(float), lines, -np.inf)[line]) & (
            on_line(ANGULAR[table.kind]) * on_line(table.kind != on_line(table.kind)) > 0
        )
        # Two faces that agree exactly were computed, and not copied.
        exact = (on_line(self.offset != 0) == 0) & (on_line(table.face != on_line(table.face)) > 0)
        return np.where(stored & ~exact & (not self.job.planned), times, 1)


def first_of(group: Ints, count: int) -> Ints:
    return argmin_by(group, np.zeros(len(group)), count)


def mean_by(group: Ints, values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Return for each value the weighted mean of its group, and its own share in that."""
    share = weight / sum_by(group, weight, len(group))[group]
    return sum_by(group, share * values, len(group))[group], share


@dataclass(frozen=True)
class Scatter:
    """What the readings show of the pointing. The first two are per instrument and variance group."""

    variance: Floats  # θ
    dof: Floats
    aiming: Floats  # per instrument, in metres: as stated, unless the readings prove more


class Agreement:
    """The readings tested against each other. Those of a sight that agree are one `group`."""

    def __init__(self, repeats: Repeats, offset: Floats) -> None:
        self._repeats, self._offset = repeats, offset
        job, table = repeats.job, repeats.table
        self._component = table.instrument.astype(np.intp) * len(GROUPS) + GROUP_OF[table.kind]
        self._components = len(job.instruments) * len(GROUPS)
        self._from_middle = offset - median_by(repeats.sight, offset, repeats.count)[repeats.sight]
        self._aimed = aiming_effects(table, repeats.length)
        rough = np.hypot(repeats.sd, np.maximum(aiming_sds(job), _USUAL_AIM)[table.instrument] * self._aimed)
        self.scatter = self._scatter(self._groups(rough * self._rough_factor(rough), _GROSS))
        aiming = self.scatter.aiming[table.instrument] * self._aimed
        self.sd: Floats = np.hypot(repeats.sd, aiming)
        # Sigmas that are too hopeful all round are for the global test to report, not a bad pointing each.
        factor = np.sqrt(np.maximum(self.scatter.variance.ravel(), 1))[self._component]
        limit = -NormalDist().inv_cdf(job.settings.significance / 2 / max(len(repeats), 1))
        self.group = self._groups(np.hypot(repeats.sd * factor, aiming), limit)
        parted = self.group != self.group[repeats.lead][repeats.sight]
        self.doubted: Bools = sum_by(repeats.sight, parted, repeats.count) > 0  # per sight

    def deviations(self, group: Ints, sd: Floats) -> tuple[Floats, Floats]:
        """Return each reading's squared distance from the mean of its group, and its redundancy there."""
        copies = self._repeats.copies
        mean, share = mean_by(group, self._offset, sd**-2.0)
        return (self._offset - mean) ** 2 / copies, np.maximum(1 / copies - share, 0)

    def _rough_factor(self, sd: Floats) -> Floats:
        """By the median distance from each sight's middle. A few sights can all be spoiled, so it has a limit."""
        sight, redundancy = self._repeats.sight, self.deviations(self._repeats.sight, sd)[1]
        size = np.abs(self._from_middle) / sd / np.where(np.bincount(sight)[sight] == 2, 2**0.5, 1)
        factor, real = np.ones(len(sd)), size > 0
        for key, least in ((np.zeros_like(self._component), 0), (self._component, _ENOUGH_DOF)):
            dof = sum_by(key, redundancy, self._components)
            median = np.nan_to_num(median_by(key[real], size[real], self._components)) / _MEDIAN_OF_NORMAL
            factor = np.where((dof >= least)[key], np.clip(median, 1, 1 + dof / 3)[key], factor)
        return factor

    def _groups(self, sd: Floats, limit: float) -> Ints:
        """Part the readings that lie `limit` sds from their sight's middle; those that agree are one again."""
        sight, count, offset = self._repeats.sight, self._repeats.count, self._offset
        square, redundancy = self.deviations(sight, sd)
        doubted = sum_by(sight, square > redundancy * (limit * sd) ** 2 + _ROUNDING, count) > 0
        rows = np.flatnonzero(doubted[sight] & (np.abs(self._from_middle) > limit * sd))
        rows = rows[np.lexsort((offset[rows], sight[rows]))]
        fresh = (np.diff(sight[rows], prepend=-1) > 0) | (np.diff(offset[rows], prepend=0) > limit * sd[rows])
        group = sight.copy()
        group[rows] = count - 1 + np.cumsum(fresh)
        return group

    def _scatter(self, group: Ints) -> Scatter:
        """Estimate θ with the aiming as it is stated and with that free too, and keep the second where it is proven."""
        repeats, count = self._repeats, self._components
        square, redundancy = self.deviations(group, repeats.sd)
        # The rounds cost the same however often a sight is read.
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        sd, instrument, stated = repeats.sd[first], repeats.table.instrument[first], aiming_sds(repeats.job)
        square, redundancy = (
            sum_by(group, square / repeats.sd**2, len(sd)) * sd**2,
            sum_by(group, redundancy, len(sd)),
        )
        width = count + len(stated)
        parts = parts_in(self._component[first], sd**2, width)
        parts += parts_in(count + instrument.astype(np.intp), (_USUAL_AIM * self._aimed[first]) ** 2, width)
        fits = []
        for worst in (stated, np.maximum(stated, _WORST_AIM)):
            least, most = (
                np.r_[np.full(count, bound), (aim / _USUAL_AIM) ** 2]
                for bound, aim in ((1e-6, stated), (1e6, worst))
            )
            estimator = Estimator(parts, 0.0, least, most, robust=True)
            start = np.clip(np.ones(width), least, most)
            variance, dof, _ = estimator.improve(start, square / (parts @ start), redundancy, _ROUNDS)
            total = parts @ variance
            misfit = redundancy * np.log(total) + np.minimum(square / total, 2 * CAP * redundancy)
            fits.append((variance, dof, sum_by(instrument, misfit, len(stated))))
        (variance, dof, misfit), (aimed, aimed_dof, aimed_misfit) = fits
        proven = (misfit - aimed_misfit > _AIM_PROVEN) & (aimed_dof[count:] >= 1)
        variance, dof = (
            np.where(proven[:, None], *(each[:count].reshape(len(stated), -1) for each in pair))
            for pair in ((aimed, variance), (aimed_dof, dof))
        )
        return Scatter(variance, dof, np.where(proven, _USUAL_AIM * np.sqrt(aimed[count:]), stated))
