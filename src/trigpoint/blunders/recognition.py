"""Recognising a known slip, such as a half turn or a wrong digit, by the size of a mistake."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from trigpoint.blunders.slips import Slip
from trigpoint.model.arrays import Floats


class Recogniser:
    """The slips that one mistake could be, laid out once for the many explanations that hold it."""

    def __init__(self, slips: Sequence[Slip], columns: Floats, shown: Callable[[Floats], Floats]) -> None:
        """`shown` gives what errors do to the residuals, and the orthogonal rows of `columns` what the mistake can."""
        self.slips, self.rank = slips, len(columns)
        to_size = columns / (columns**2).sum(axis=1, keepdims=True)
        effects = shown(np.array([each.errors for each in slips]).T)
        self.sizes = (to_size @ effects).T
        # A slip's errors must be such as the mistake can cause.
        self.outside = ((effects - columns.T @ self.sizes.T) ** 2).sum(axis=0)
        self.rarity = -2 * np.log([each.share for each in slips])
        self.slack = np.zeros(
            (len(slips), self.rank, self.rank)
        )  # what each adds to the covariance of the size
        self.room = np.ones(len(slips))
        for number, each in enumerate(slips):
            if each.slack is not None:
                effect = shown(np.diag(each.slack))
                self.slack[number] = (to_size @ effect) @ (to_size @ effect).T
                self.room[number] = 10 + (effect**2).sum()
        self._widest = np.einsum("sii->s", self.slack)
        self._limit = 9 + 3 * self.rank
        self._spare = self._limit - self.outside / self.room

    def nearest(self, size: Floats, noise: Floats) -> tuple[float, Slip | None]:
        """Return the slip nearest to a size, and what it costs in place of q ln(1 + T / q). None if it misses.

        `noise` is G, with G G' the covariance of the size.
        """
        gaps, covariance = self.sizes - size, noise @ noise.T
        # Most miss even with the whole variance along their gap.
        if not ((gaps * gaps).sum(axis=1) < self._spare * (covariance.trace() + self._widest)).any():
            return math.inf, None
        weights = np.linalg.inv(covariance)
        distance = (gaps @ weights * gaps).sum(axis=1)
        best = int((distance + self.outside + self.rarity).argmin())
        miss, vagueness = distance[best], 0.0
        if self.slips[best].slack is not None:
            loose = covariance + self.slack[best]
            miss = gaps[best] @ np.linalg.solve(loose, gaps[best])
            vagueness = np.linalg.slogdet(loose @ weights)[1]
        miss += self.outside[best] / self.room[best]
        if not miss < self._limit:
            return math.inf, None
        return float(miss + vagueness + self.rarity[best]), self.slips[best]
