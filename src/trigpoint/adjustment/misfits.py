"""The linear model in which errors and weights are tried: one factor of the normal matrix, and small updates.

Readings of one sight that agree with each other count as one *measurement*, and one that disagrees as its own.
With E the matrix that gives each reading its measurement's error, and x the readings less their computed values:

    pull = E' P Qvv P x        what the residuals say of each measurement
    gram = E' P Qvv P E        how errors in the measurements show in that

A mistake that adds C a to the measurements then takes  (C' pull)' (C' gram C)⁻¹ (C' pull)  off the sum of squares.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.design import Network
from trigpoint.adjustment.gauss_newton import Fit
from trigpoint.adjustment.normals import Linearised
from trigpoint.adjustment.parameters import Parameters, predict
from trigpoint.algebra.inverse import SelectedInverse, select_inverse
from trigpoint.algebra.local import quadratic_form
from trigpoint.geometry.equations import Term, misclosures
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, median_by, sum_by
from trigpoint.model.job import Observations
from trigpoint.model.kinds import Kind

MEDIAN_OF_NORMAL = 0.6745  # of |z|


class Measurements:
    """Each row of the network is one measurement."""

    def __init__(self, network: Network, fit: Fit) -> None:
        self.table: Observations = network.table
        self.lead = self.of_row = np.arange(len(self.table))
        self.scatter, self.readings = np.ones(len(self.table)), np.ones(len(self.table), np.intp)
        self.repeat_dof, self.repeat_variance = 0, 1.0

    def __len__(self) -> int:
        return len(self.lead)

    @cached_property
    def _rows(self) -> Groups:
        return Groups(self.of_row, len(self))

    def rows(self, measurements: Ints) -> Ints:
        return np.sort(self._rows.members(measurements)[0])


@dataclass(frozen=True, eq=False)
class Misfits:
    """A network's equations at one set of parameters, by measurement. A `correction` is an error taken off each."""

    network: Network
    measurements: Measurements
    parameters: Parameters
    equations: Linearised
    known_inverse: SelectedInverse | None = None

    @cached_property
    def excess(self) -> Floats:
        """Per reading: observed less computed."""
        return -misclosures(self.network.table, predict(self.network.job, self.parameters).value)

    @cached_property
    def derivatives(self) -> Floats:
        """Per measurement, by its station, target and backsight (fixed or not), and by axis."""
        job, table = self.network.job, self.measurements.table
        return by_ends(table, predict(job.keeping(self.measurements.lead), self.parameters).terms)

    @cached_property
    def _errors(self) -> csc_array:
        """W E."""
        of_row = self.measurements.of_row
        spread = csc_array((np.ones(len(of_row)), (np.arange(len(of_row)), of_row))).tocsr()
        return self.equations.whitener.matrix(spread).tocsc()

    @cached_property
    def _rights(self) -> csc_array:
        """A' P E."""
        return (self.equations.whitened.T @ self._errors).tocsc()

    @cached_property
    def inverse(self) -> SelectedInverse:
        return self.known_inverse or select_inverse(self.equations.factor)

    @cached_property
    def weight(self) -> Floats:
        """The diagonal of E' P E."""
        return np.asarray((self._errors**2).sum(axis=0))

    @cached_property
    def redundancy(self) -> Floats:
        """The share of an error in each measurement that shows in the residuals."""
        leverage, measurements = self.inverse.exact_leverage, self.measurements
        if leverage is not None and self.equations.whitener.mixing is None:
            return np.asarray(
                np.clip(
                    1 - sum_by(measurements.of_row, leverage[: len(measurements)], len(measurements)), 0, 1
                )
            )
        return np.clip(1 - self.inverse.variances(self._rights.T.tocsr()) / self.weight, 0, 1)

    @cached_property
    def visible(self) -> Bools:
        return self.redundancy > TESTABLE

    def step(self, correction: Floats) -> Floats:
        """Return the change of the unknowns that fits the corrected readings."""
        return self.equations.solve(self.equations.whitened.T @ self._whitened(correction))

    def residuals(self, correction: Floats) -> Floats:
        """Return W (x - E correction - A step), per reading."""
        return np.asarray(self._whitened(correction) - self.equations.whitened @ self.step(correction))

    def square_sum(self, correction: Floats) -> float:
        """Return the weighted sum of squares among the measurements, without that within each."""
        measurements, whitener = self.measurements, self.equations.whitener
        left = self.excess - correction[measurements.of_row] - self.equations.design @ self.step(correction)
        if len(measurements) < len(left):
            total, weight = (
                sum_by(measurements.of_row, each / whitener.sd**2, len(measurements)) for each in (left, 1.0)
            )
            left = (total / weight)[measurements.of_row]
        centring = self.step(correction)[self.network.unknowns.centring.columns]
        return float((whitener.vector(left) ** 2).sum() + centring @ centring)

    def pull(self, correction: Floats) -> Floats:
        return np.asarray(self._errors.T @ self.residuals(correction))

    def response(self, errors: Floats) -> Floats:
        """Return the pull that these errors alone would cause: gram @ errors."""
        moved = self.equations.whitened @ self.equations.factor.solve(self._rights @ errors)
        return np.asarray(self._errors.T @ (self._errors @ errors - moved))

    def in_sds(self, pull: Floats) -> Floats:
        """Return |w| of each measurement; zero where nothing tests it."""
        sd = np.sqrt(self.weight * np.maximum(self.redundancy, TESTABLE))
        return np.asarray(np.abs(pull) * self.visible / sd)

    def gram(self, chosen: Ints) -> Floats:
        errors = self._errors[:, chosen]
        return np.asarray(
            (errors.T @ errors).toarray() - quadratic_form(self.equations.factor, self._rights[:, chosen])
        )

    def shifts(self, errors: csc_array) -> Floats:
        """Return how each column of errors, per measurement, moves the unknowns."""
        return self.equations.solve((self._rights @ errors).toarray())

    def _whitened(self, correction: Floats) -> Floats:
        # Gross errors are taken off first, and so cost no digits.
        return self.equations.whitener.vector(self.excess - correction[self.measurements.of_row])

    def spread_by_kind(self, w: Floats) -> Floats:
        """Return, per measurement, how much larger the median |w| of its kind is than the sigmas allow.

        That is 1 unless the excess is well beyond chance, for which the kind needs some redundancy.
        """
        kind, seen = self.measurements.table.kind, self.visible
        dof = sum_by(kind, self.redundancy, len(Kind))
        scale = np.nan_to_num(median_by(kind[seen], w[seen], len(Kind))) / MEDIAN_OF_NORMAL
        proven = (dof >= 10) & (scale > np.maximum(1.2, 1 + 3.5 / np.sqrt(np.maximum(dof, 1))))
        return np.where(proven, scale, 1.0)[kind]


def by_ends(table: Observations, terms: list[Term]) -> Floats:
    """Gather derivatives as (rows, station or target or backsight, axis)."""
    derivatives = np.zeros((len(table), 3, 3))
    for term in terms:
        end = np.where(term.points == table.target[term.rows], 1, 2 * (term.points == table.back[term.rows]))
        derivatives[term.rows, end, term.axis] += np.nan_to_num(term.derivative)
    return derivatives


def ends_of(table: Observations) -> Ints:
    """Return (rows, 3): the station, target and backsight, or -1. An observed coordinate has only a target."""
    return np.column_stack(
        [np.where(table.station == table.target, -1, table.station), table.target, table.back]
    )
