"""Variance component estimation.

A variance is a sum of components and a known rest, s² = Σ θk hk + h. With e the squared residual, r the redundancy
and φk = θk hk / s², each round of Förstner's iteration sets

    θk ← (θk Σ φk e / s² + ν θk°) / (Σ φk r + ν)

ν draws θk towards its usual value θk° where redundancy is thin. The robust form caps e / s² at 9 r, so that a
blunder is not absorbed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trigpoint.model.arrays import Floats, Ints, Sparse

CAP, _CAPPED_MEAN = 9.0, 0.995  # of w², and what the cap leaves of its mean
WIDEST = 1e6  # by which a variance may be scaled, either way
_STEADY = 1e-4  # the change of a variance at which the rounds end


def parts_in(component: Ints, variance: Floats | float, count: int) -> Sparse:
    """Return hk, (observations, count), where each observation has this variance in one component."""
    rows = np.arange(len(component) + 1)
    return csr_array((variance * np.ones(len(component)), component, rows), (len(component), count))


class Estimated(NamedTuple):
    variance: Floats  # θ
    dof: Floats  # Σ φ r
    squares: Floats  # Σ φ e / s², before the last round


@dataclass(frozen=True)
class Estimator:
    parts: Floats | Sparse  # hk: (observations, components)
    rest: Floats | float = 0.0  # h
    least: Floats | float = 1 / WIDEST  # of θ
    most: Floats | float = WIDEST
    usual: Floats | float = 1.0  # θ°
    prior_dof: float = 0.0  # ν
    robust: bool = False

    def improve(self, variance: Floats, squares: Floats, redundancy: Floats, rounds: int = 1) -> Estimated:
        """Iterate with the residuals held. `squares` is e / s², with the s² that `variance` gives."""
        error = squares * (self.parts @ variance + self.rest)
        across = self.parts.T
        for _ in range(rounds):
            total = self.parts @ variance + self.rest
            own = np.minimum(error / total, CAP * redundancy) / _CAPPED_MEAN if self.robust else error / total
            dof, seen = (across @ (each / total) * variance for each in (redundancy, own))
            before = variance
            variance = (variance * seen + self.prior_dof * self.usual) / np.maximum(
                dof + self.prior_dof, 1e-9
            )
            variance = np.clip(variance, self.least, self.most)
            if (np.abs(variance - before) <= _STEADY * before).all():
                break
        return Estimated(variance, dof, seen)
