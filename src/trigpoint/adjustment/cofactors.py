"""Precision and redundancy, from the selected inverse."""

from dataclasses import dataclass

import numpy as np

from trigpoint.adjustment.design import Network
from trigpoint.adjustment.gauss_newton import Fit
from trigpoint.algebra.graphs import row_of_entries, row_sums, structure
from trigpoint.algebra.inverse import select_inverse
from trigpoint.algebra.products import inner_product, on_pattern
from trigpoint.model.arrays import Floats, Ints, Sparse
from trigpoint.model.progress import stage

TESTABLE = 1e-6  # the least share of an error that must show in the residuals for a test to mean anything


class Cofactors:
    """A priori covariances of unknowns that share an observation or a point, in the job's datum."""

    def __init__(self, network: Network, fit: Fit) -> None:
        stage("Inverting")
        self.inverse = select_inverse(fit.equations.factor)
        datum = fit.equations.datum
        self.motions = datum.stacked_motions if datum.defect else None
        if datum.defect:
            # S Q S' = Q - Z Y' - Y Z', where Y = Q B - Z B'Q B / 2.
            solved = fit.equations.factor.solve(datum.stacked_pickers)
            self.coupling = (solved + datum.transform(solved)) / 2
        self.part = network.part

    def at(self, first: Ints, second: Ints) -> Floats:
        """Return covariances for arrays of columns of one shape; zero where a column is -1."""
        values = np.zeros(first.shape)
        both = (first >= 0) & (second >= 0)
        i, j = first[both], second[both]
        found = self.inverse.at(i, j)
        if self.motions is not None:
            shift = (self.motions[i] * self.coupling[j] + self.coupling[i] * self.motions[j]).sum(axis=1)
            found = found - shift * (self.part[i] == self.part[j])
        values[both] = found
        return values

    def blocks(self, columns: Ints) -> Floats:
        """Return the covariance matrix of each row of `columns`."""
        width = columns.shape[1]
        blocks = np.empty((len(columns), width, width))
        for i, j in zip(*np.triu_indices(width), strict=True):
            blocks[:, i, j] = blocks[:, j, i] = self.at(columns[:, i], columns[:, j])
        return blocks


@dataclass(frozen=True)
class Redundancy:
    """Per observation of a network, with P its weight matrix and v its residuals."""

    number: Floats  # the diagonal of Qvv P
    error: Floats  # the error in this observation alone that would best explain v; NaN if untestable
    error_sd: Floats  # its a priori sd: (P Qvv P)^-1/2
    leverage: Floats  # (P A Q A' P) over P, on the diagonal: one minus `number` without correlation
    shift: Floats  # how far a unit error moves the most affected of the observation's own points, on its own axes

    @property
    def w(self) -> Floats:
        """Baarda's statistic, with the sign of the residual."""
        return -self.error / self.error_sd


def redundancy(network: Network, fit: Fit, cofactors: Cofactors) -> Redundancy:
    stage("Redundancy")
    equations = fit.equations
    whitener, count = equations.whitener, len(fit.residual)
    # In units of each observation's sd: weighted = P A, weight = diag P, pull = P v.
    weighted, weight, pull = equations.whitened, np.ones(count), whitener.vector(fit.residual)
    if whitener.mixing is not None:
        weighted = on_pattern(inner_product(whitener.mixing, weighted), network.pattern)
        weight, pull = (whitener.mixing**2).sum(axis=0), whitener.mixing.T @ pull
    response = cofactors.inverse.times(weighted)
    leverage = row_sums(weighted, weighted.data * response) / weight
    if whitener.mixing is None:
        if cofactors.inverse.exact_leverage is not None:
            leverage = cofactors.inverse.exact_leverage
        number = np.clip(1 - leverage, 0, 1)
    else:
        own = on_pattern(equations.design, network.pattern)
        number = 1 - row_sums(own, own.data * response) / whitener.sd
    visible = np.where(1 - leverage > TESTABLE, weight * (1 - leverage), np.nan)

    if cofactors.motions is not None:
        pulled, rows = weighted @ cofactors.coupling, row_of_entries(weighted)
        for motion, amount in zip(cofactors.motions.T, pulled.T, strict=True):
            response -= motion[weighted.indices] * amount[rows]
    if whitener.mixing is not None:  # count only the coordinates that the observation itself involves
        response *= on_pattern(structure(equations.design), network.pattern).data
    shift = _largest_move(network, weighted, response) / whitener.sd
    return Redundancy(number, -whitener.sd * pull / visible, whitener.sd / np.sqrt(visible), leverage, shift)


def _largest_move(network: Network, pattern: Sparse, response: Floats) -> Floats:
    table, unknowns = network.table, network.unknowns
    point_of = np.full(unknowns.count, -2, np.int32)
    point_of[: unknowns.coordinates] = unknowns.point
    point, square, widths = point_of.take(pattern.indices), response**2, np.diff(pattern.indptr)
    ends = (
        (table.station, table.target, table.back)
        if (table.back >= 0).any()
        else (table.station, table.target)
    )
    moves = [row_sums(pattern, square * (point == np.repeat(end, widths))) for end in ends]
    return np.asarray(np.sqrt(np.max(moves, axis=0)))
