"""Faces and rounds of one sight. They check each other's reading, but share the centring, the name and the prism."""

import numpy as np

from trigpoint.model.arrays import Bools, Floats, Ints, sum_by
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import ANGULAR, REPEATED, SPATIAL, Kind
from trigpoint.reduction.rows import grouped


def sight_numbers(table: Observations) -> Ints:
    """Give the readings of one kind, from one set-up, of the same points one number."""
    key = ((table.setup.astype(np.int64) * len(Kind) + table.kind) << 28) + table.target
    key = np.where((table.setup >= 0) & REPEATED[table.kind], key, -1 - np.arange(len(table)))
    number = np.unique(key, return_inverse=True)[1]
    if (table.back >= 0).any():
        number = np.unique((number.astype(np.int64) << 28) + table.back + 1, return_inverse=True)[1]
    return number


def sight_redundancy(sight: Ints, leverage: Floats, used: Bools | bool = True) -> Floats:
    """Per reading: the redundancy number that its sight would have as a single mean."""
    return np.asarray(1 - sum_by(sight, leverage * used, len(sight))[sight])


class Repeats:
    """The readings that measure one quantity more than once: the same kind, set-up, points and heights."""

    def __init__(self, job: Job) -> None:
        table = job.observations
        sight = sight_numbers(table)
        repeated = np.bincount(sight)[sight] > 1
        repeated[job.correlations.first] = repeated[job.correlations.second] = False
        rows = np.flatnonzero(repeated)
        spatial = SPATIAL[table.kind[rows]]
        group = grouped(table.hi[rows] * spatial, table.ht[rows] * spatial, sight[rows])[0]
        several = np.bincount(group)[group] > 1
        self.rows: Ints = rows[several]
        numbers, self.group = np.unique(group[several], return_inverse=True)  # of each of `rows`
        self.count = len(numbers)
        self.copied = _copied(table, self.rows, self.group, self.count)

    @property
    def dof(self) -> int:
        """The degrees of freedom that lie within the sights."""
        return len(self.rows) - self.count

    def scatter(self, values: Floats, sd: Floats) -> Floats:
        """Return how far each reading lies from the weighted mean of its sight, in its sds.

        Both arrays have an entry for each of `rows`.
        """
        total, weight = (sum_by(self.group, each / sd**2, self.count) for each in (values, 1.0))
        return np.asarray((values - (total / weight)[self.group]) / sd)


def _copied(table: Observations, rows: Ints, group: Ints, count: int) -> Bools:
    """Tell which groups are one pointing stored again: an angle and another kind, all alike to the last digit."""
    first = np.zeros(count, np.intp)
    first[group] = rows
    differs = (table.value[rows] != table.value[first][group]) | (
        table.face[rows] != table.face[first][group]
    )
    line, lines = grouped(table.target[first], table.setup[first])
    varied = sum_by(line[group], differs, lines) > 0
    angular = sum_by(line, ANGULAR[table.kind[first]], lines) > 0
    return np.asarray((~varied & angular & (np.bincount(line, minlength=lines) > 1))[line])
