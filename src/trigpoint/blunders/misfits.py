"""A whole network's linear model: how an error in any row would show, and what it would move.

With x the observed less the computed values, and P Qvv P the weight that the residuals keep:

    pull = P Qvv P x        what the residuals say of each row
    gram = P Qvv P          how errors in the rows show in that
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, identity

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.design import Network
from trigpoint.adjustment.normals import Linearised
from trigpoint.adjustment.parameters import Parameters, predict
from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.inverse import SelectedInverse, select_inverse
from trigpoint.algebra.local import quadratic_form
from trigpoint.blunders import limits
from trigpoint.geometry.equations import misclosures, sights
from trigpoint.model.arrays import Bools, Floats, Ints, median_by, sum_by
from trigpoint.model.kinds import ANGULAR, LINEAR

_MEDIAN_OF_NORMAL = 0.6745  # of |z|


@dataclass(frozen=True, eq=False)
class NetworkMisfits:
    """A network's equations at one set of parameters. `errors` are taken off each row first."""

    network: Network
    parameters: Parameters
    equations: Linearised
    known_inverse: SelectedInverse | None = None

    @classmethod
    def of(cls, solution: Solution) -> "NetworkMisfits":
        fit = solution.fit
        return cls(solution.network, fit.parameters, fit.equations, solution.cofactors.inverse)

    @cached_property
    def excess(self) -> Floats:
        """Observed less computed."""
        return -misclosures(self.network.table, predict(self.network.job, self.parameters).value)

    @cached_property
    def length(self) -> Floats:
        """Of each row's sight; infinite where the row is linear."""
        table = self.network.table
        length = np.linalg.norm(np.nan_to_num(sights(table, self.parameters.xyz)), axis=1)
        return np.where(LINEAR[table.kind], np.inf, np.maximum(length, 1.0))

    @cached_property
    def lever(self) -> Floats:
        """The error in each row that bends its sight by one radian."""
        kind = self.network.table.kind
        return np.where(ANGULAR[kind] & ~LINEAR[kind], 1.0, self.length)

    @cached_property
    def whitener(self) -> csc_array:
        """W."""
        return self.equations.whitener.matrix(csc_array(identity(len(self.excess))).tocsr()).tocsc()

    @cached_property
    def rights(self) -> csc_array:
        """A' P."""
        return (self.equations.whitened.T @ self.whitener).tocsc()

    @cached_property
    def weight(self) -> Floats:
        """The diagonal of P."""
        return np.asarray((self.whitener**2).sum(axis=0))

    @cached_property
    def redundancy(self) -> Floats:
        """The share of an error in each row that shows in the residuals."""
        inverse = self.known_inverse or select_inverse(self.equations.factor)
        if inverse.exact_leverage is not None and self.equations.whitener.mixing is None:
            return np.asarray(np.clip(1 - inverse.exact_leverage[: len(self.excess)], 0, 1))
        return np.clip(1 - inverse.variances(self.rights.T.tocsr()) / self.weight, 0, 1)

    @cached_property
    def checked(self) -> Bools:
        return self.redundancy > TESTABLE

    @cached_property
    def pull_sd(self) -> Floats:
        return np.where(self.checked, np.sqrt(self.weight * self.redundancy), np.inf)

    def step(self, errors: Floats) -> Floats:
        """The change of the unknowns that fits the corrected rows, with the minimal constraints held."""
        return self.equations.factor.solve(self.rights @ (self.excess - errors))

    def pull(self, errors: Floats) -> Floats:
        left = self.whitener @ (self.excess - errors) - self.equations.whitened @ self.step(errors)
        return np.asarray(self.whitener.T @ left)

    def w(self, errors: Floats) -> Floats:
        """|w| of each row; zero where nothing tests it."""
        return np.asarray(np.abs(self.pull(errors)) / self.pull_sd)

    def gram(self, rows: Ints) -> Floats:
        own = self.whitener[:, rows]
        return np.asarray(
            (own.T @ own).toarray() - quadratic_form(self.equations.factor, self.rights[:, rows])
        )

    def correlations(self, rows: Ints) -> Floats:
        """Of every w with those of these rows, which are the columns."""
        moved = self.equations.whitened @ self.equations.factor.solve(self.rights[:, rows].toarray())
        gram = self.whitener.T @ (self.whitener[:, rows].toarray() - moved)
        return np.asarray(gram / self.pull_sd[:, None] / self.pull_sd[rows])


def spread_of(group: Ints, w: Floats, redundancy: Floats) -> Floats:
    """Per row, how much larger the median |w| of its group is than the sigmas allow.

    That is 1 unless the excess is well beyond chance, for which the group needs some redundancy.
    """
    count, seen = int(group.max()) + 1, redundancy > TESTABLE
    dof = sum_by(group, redundancy, count)
    scale = np.nan_to_num(median_by(group[seen], w[seen], count), posinf=np.inf) / _MEDIAN_OF_NORMAL
    by_chance = np.maximum(1.2, 1 + limits.MATCHES / np.sqrt(np.maximum(dof, 1)))
    return np.where((dof >= limits.ENOUGH_DOF) & (scale > by_chance), scale, 1.0)[group]
