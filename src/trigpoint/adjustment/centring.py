"""The errors that faces and rounds share: the target's centring within a sight, the instrument's within a set-up.

In units of each reading's sd, the readings' correlation matrix is  D + u u' + G G'.
D is their own share of the variance, u what a sight has in common, and the three columns of G are the effects of
the instrument standing off its mark in east, north and height. The whitener W, with W'W its inverse, is built in
two steps, each of the form  I - T B T'  where  B = (I - (I + T'T)^-1/2) (T'T)^-1.
"""

import numpy as np
from scipy.sparse import csr_array

from trigpoint.geometry.equations import linearise
from trigpoint.model.arrays import Floats, Ints, Sparse, distinct, sum_by
from trigpoint.model.job import Job
from trigpoint.model.kinds import REPEATED, SPATIAL
from trigpoint.reduction.repeats import Repeats
from trigpoint.reduction.sigmas import centring_sds

_COPIED = 0.9999  # the correlation of a record with its copy; 1 would leave the matrix singular
# A set-up's readings become one dense block. In a larger one, each sight keeps the instrument's share as its own.
_MOST_TARGETS, _MOST_READINGS = 40, 1500


class SharedCentring:
    def __init__(self, job: Job) -> None:
        self.job, self.repeats = job, Repeats(job)
        self.count = len(job.observations)
        self.together = self._together()  # the rows that share their instrument's centring

    def _together(self) -> Ints:
        job, table, repeats = self.job, self.job.observations, self.repeats
        real = repeats.rows[~repeats.copied[repeats.group]]
        if not len(real) or job.settings.keep_faces or job.settings.mean_faces:
            return real[:0]
        rows = np.isin(table.setup, table.setup[real]) & REPEATED[table.kind] & np.isnan(table.sd)
        rows &= (centring_sds(job, "instrument") + centring_sds(job, "vertical") > 0)[table.instrument]
        rows[job.correlations.first] = rows[job.correlations.second] = False
        sights = distinct((table.setup[rows].astype(np.int64) << 32) + table.target[rows]) >> 32
        readings, targets = (
            np.bincount(each, minlength=len(job.setups)) for each in (table.setup[rows], sights)
        )
        small = (readings <= _MOST_READINGS) & (targets <= _MOST_TARGETS)
        return np.flatnonzero(rows & small[table.setup])

    def widened(self, pattern: Sparse) -> Sparse:
        """Return the pattern of the design matrix once it is whitened."""
        if not len(self.together):
            return pattern
        setups = self._by_group(
            self.together, self.job.observations.setup[self.together], np.ones(len(self.together))
        )
        return pattern + setups @ (setups.T.tocsr() @ pattern)

    def shares(self, centring: Floats) -> Floats:
        """Per reading, the share of its variance that is not its own, from the share that is centring."""
        repeats, share = self.repeats, np.zeros(self.count)
        if not self.job.settings.keep_faces:
            for rows in (repeats.rows, self.together):
                share[rows] = np.minimum(centring[rows], _COPIED)
            share[repeats.rows[repeats.copied[repeats.group]]] = _COPIED
        return share

    def of_instrument(self, xyz: Floats) -> Floats:
        """Return G in metres or radians: for the rows `together`, the effect of one sd on each axis."""
        table = self.job.observations.take(self.together)
        effect = np.zeros((len(table), 3))
        for term in linearise(table, np.nan_to_num(xyz))[1]:
            effect[term.rows, term.axis] += term.derivative * (term.points == table.station[term.rows])
        effect[:, :2] *= centring_sds(self.job, "instrument")[table.instrument, None]
        effect[:, 2] *= centring_sds(self.job, "vertical")[table.instrument] * SPATIAL[table.kind]
        return np.asarray(effect / np.sqrt(table.weight)[:, None])

    def whitener(self, xyz: Floats, sd: Floats, share: Floats) -> Sparse:
        repeats, rows = self.repeats, self.together
        effect = np.zeros((self.count, 3))
        effect[rows] = self.of_instrument(xyz) / sd[rows, None]
        of_sight = np.maximum(share - (effect**2).sum(axis=1), 0)
        own = 1 - share + of_sight
        own[repeats.rows] = 1 - share[repeats.rows]
        first = self._by_group(np.arange(self.count), np.arange(self.count), own**-0.5)
        first = self._step(repeats.rows, repeats.group, np.sqrt(of_sight / own)[repeats.rows, None], first)
        if not len(rows):
            return first
        setup = np.unique(self.job.observations.setup[rows], return_inverse=True)[1]
        return self._step(rows, setup, (first @ effect)[rows], first)

    def _step(self, rows: Ints, group: Ints, common: Floats, before: Sparse) -> Sparse:
        """Return (I - T B T') @ before, where T holds `common` (rows, k) in k columns for each group."""
        groups, width = int(group.max()) + 1, common.shape[1]
        gram = np.array([[sum_by(group, one * other, groups) for one in common.T] for other in common.T]).T
        size, axes = np.linalg.eigh(gram)
        root = np.sqrt(1 + np.maximum(size, 0))
        turned = np.einsum("rk,rkj->rj", common, (axes / np.sqrt(root * (1 + root))[:, None, :])[group])
        columns = (group[:, None] * width + np.arange(width)).ravel()
        half = self._by_group(np.repeat(rows, width), columns, turned.ravel())
        return before - half @ (half.T.tocsr() @ before)

    def _by_group(self, rows: Ints, group: Ints, values: Floats) -> Sparse:
        """`rows` do not fall."""
        starts = rows.searchsorted(np.arange(self.count + 1)).astype(np.int32)
        return csr_array((values, group.astype(np.int32), starts), (self.count, int(group.max()) + 1))
