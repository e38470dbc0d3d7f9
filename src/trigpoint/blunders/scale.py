"""One scale for all explanations.

An explanation is a set of mistakes. With Ω the sum of squares that it leaves, and f the redundancy, its score is

    fit(Ω) + Σ over its mistakes [ cost + rarity + q ln(1 + T / q) ]
    fit(Ω) = Ω - f  up to Ω = f, and  (f + 3) ln((3 + Ω) / (3 + f))  beyond

where q is a mistake's rank, and T what it adds to Ω, over the variance factor. This is minus twice the log of its
probability, with the sigmas themselves in doubt: "no mistake, but hopeful sigmas" competes with the rest.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.blunders import limits
from trigpoint.model.arrays import Floats


@dataclass(frozen=True)
class Scale:
    critical: float  # the limit of |w|
    dof: float  # of the patch
    rest: float = 0.0  # degrees of freedom elsewhere, which bear out the sigmas

    @property
    def cost(self) -> float:
        """Of a wrong reading. With known sigmas, it then just beats "no mistake" where its w just fails."""
        return max(self.critical**2 - math.log1p(self.critical**2) + 1, limits.LEAST_COST)

    def fit(self, square_sum: ArrayLike) -> tuple[Floats, Floats]:
        """Return fit(Ω), and the variance factor."""
        total, dof, prior = np.add(square_sum, self.rest), self.dof + self.rest, limits.PRIOR_DOF
        variance = np.maximum((prior + total) / (prior + dof), 1)
        incredible = limits.INCREDIBLE * np.log(np.maximum(variance / limits.CREDIBLE_VARIANCE, 1))
        return np.minimum(total - dof, 0) + (dof + prior) * np.log(variance) + incredible, variance


def price_of_sizes(weights: Floats, sizes: list[tuple[slice, Floats]], variance: float) -> float:
    """Σ q ln(1 + T / q), for mistakes whose sizes have this joint weight matrix; infinite if one of them shows nothing.

    It is taken as ln det(I + D R D), with R the correlations of their effects and D² = T / q, so that what two
    mistakes have in common is paid for once.
    """
    spread = np.zeros_like(weights)
    for own, size in sizes:
        values, axes = np.linalg.eigh(weights[own, own])
        if not (seen := values > TESTABLE).any():
            return math.inf
        values, axes = values[seen], axes[:, seen]
        share = values @ (size @ axes) ** 2 / variance / len(values)
        spread[own, own.start : own.start + len(values)] = axes * np.sqrt(share / values)
    return float(np.linalg.slogdet(np.eye(len(weights)) + spread.T @ weights @ spread)[1])
