"""What sigma0 rests on, and the limits of it and of w."""

import math
from dataclasses import dataclass

from scipy import special

from trigpoint.model.job import Settings

ENOUGH_REDUNDANCY = 10.0  # gives a sigma to about 22%
_BY_CHANCE = 0.002  # below this probability, the readings scatter more than their sigmas allow


@dataclass(frozen=True)
class Evidence:
    square_sum: float
    dof: int
    repeats_only: bool = False  # which can show that the sigmas are too small, but not too large

    @property
    def sigma0(self) -> float | None:
        return math.sqrt(self.square_sum / self.dof) if self.dof else None


NO_EVIDENCE = Evidence(0.0, 0)


def sigma0_bounds(dof: float, confidence: float) -> tuple[float, float]:
    """Return the two-sided chi-square bounds of sigma0, where the sigmas are right."""
    tail = (1 - confidence) / 2
    return math.sqrt(special.chdtri(dof, 1 - tail) / dof), math.sqrt(special.chdtri(dof, tail) / dof)


def significance_each(settings: Settings, tests: int) -> float:
    """Share the job's chance of a false alarm among its tests (Sidak)."""
    return -math.expm1(math.log1p(-settings.significance) / max(tests, 1))


def critical_w(settings: Settings, tests: int) -> float:
    return -float(special.ndtri(significance_each(settings, tests) / 2))


def pooled(sights: Evidence, readings: Evidence) -> Evidence:
    """The scatter of the readings within their sights can show that the sigmas are too small, but not too large.

    Real pointings of a sight agree far better than sights do, and would shrink every ellipse.
    """
    if not readings.dof or (sights.dof and special.chdtrc(readings.dof, readings.square_sum) > _BY_CHANCE):
        return sights
    return Evidence(sights.square_sum + readings.square_sum, sights.dof + readings.dof, not sights.dof)
