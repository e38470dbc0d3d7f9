"""What sigma0 rests on, and the limits of it and of w.

The sum of squares has two levels: within each sight's repeats, and among the sights.
"""

import math
from dataclasses import dataclass

from scipy import special

from trigpoint.adjustment.design import Network
from trigpoint.adjustment.gauss_newton import Fit
from trigpoint.model.job import Settings

ENOUGH_REDUNDANCY = 10.0  # gives a sigma to about 22%
_BY_CHANCE = 0.002  # below this probability, the two levels do not share one variance factor


@dataclass(frozen=True)
class Evidence:
    square_sum: float
    dof: int
    repeats_only: bool = False  # which can show that the sigmas are too small, but not too large

    @property
    def sigma0(self) -> float | None:
        return math.sqrt(self.square_sum / self.dof) if self.dof else None


def sigma0_bounds(dof: float, confidence: float) -> tuple[float, float]:
    """Return the two-sided chi-square bounds of sigma0, where the sigmas are right."""
    tail = (1 - confidence) / 2
    return math.sqrt(special.chdtri(dof, 1 - tail) / dof), math.sqrt(special.chdtri(dof, tail) / dof)


def significance_each(settings: Settings, tests: int) -> float:
    """Share the job's chance of a false alarm among its tests (Sidak)."""
    return -math.expm1(math.log1p(-settings.significance) / max(tests, 1))


def critical_w(settings: Settings, tests: int) -> float:
    return -float(special.ndtri(significance_each(settings, tests) / 2))


def weigh_evidence(network: Network, fit: Fit, square_sum: float, dof: int, stated: bool) -> Evidence:
    """Count the repeats only where they bear out `stated` sigmas, and agree with the network.

    Real pointings of a sight agree far better than sights do, and would shrink every ellipse.
    """
    repeats, whitener = network.blocks.repeats, fit.equations.whitener
    if not repeats.dof or network.job.settings.keep_faces:
        return Evidence(square_sum, dof)
    own_sd = whitener.sd[repeats.rows] * (1 - whitener.shared) ** 0.5
    within = float((repeats.scatter(fit.residual[repeats.rows], own_sd) ** 2).sum())
    within_dof = int((~repeats.copied[repeats.group]).sum() - (~repeats.copied).sum())
    among = Evidence(max(square_sum - within, 0.0), max(dof - repeats.dof, 0))
    if not among.dof or not within_dof:
        return among if among.dof else Evidence(within, within_dof, True)
    too_close = special.chdtr(within_dof, within) < _BY_CHANCE
    ratio = among.square_sum / among.dof / max(within / within_dof, 1e-300)
    if not stated or too_close or special.fdtrc(among.dof, within_dof, ratio) < _BY_CHANCE:
        return among
    return Evidence(square_sum, among.dof + within_dof)
