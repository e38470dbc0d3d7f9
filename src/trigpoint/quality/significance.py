"""Critical values of the statistical tests, and the size of confidence regions."""

import math
from dataclasses import dataclass

from scipy import special

from trigpoint.adjustment.evidence import critical_w, sigma0_bounds, significance_each
from trigpoint.adjustment.solution import Solution
from trigpoint.model.job import Settings


@dataclass(frozen=True)
class GlobalTest:
    """The chi-square test. `lower` and `upper` bound sigma0; only exceeding `upper` is a failure."""

    statistic: float
    lower: float
    upper: float
    confidence: float
    passed: bool


def global_test(solution: Solution) -> GlobalTest | None:
    evidence, settings = solution.tested, solution.job.settings
    if evidence.sigma0 is None:
        return None
    confidence = settings.test_confidence or settings.confidence
    lower, upper = sigma0_bounds(evidence.dof, confidence)
    return GlobalTest(evidence.square_sum, lower, upper, confidence, evidence.sigma0 <= upper)


def critical_tau(settings: Settings, tests: int, dof: int) -> float | None:
    """Pope's limit for w over sigma0, which cannot test a single degree of freedom."""
    if dof < 2:
        return None
    t = -float(special.stdtrit(dof - 1, significance_each(settings, tests) / 2))
    return t * math.sqrt(dof / (dof - 1 + t * t))


def detectable(settings: Settings, tests: int) -> float:
    """Baarda's non-centrality: the shift of w that the test finds with the job's power."""
    return critical_w(settings, tests) + float(special.ndtri(settings.power))


def confidence_factor(solution: Solution, dimensions: int, confidence: float | None = None) -> float:
    """From a standard ellipse to a confidence one: Fisher's F where sigma0 was estimated, else chi-square."""
    confidence = confidence or solution.job.settings.confidence
    if solution.aposteriori and solution.job.settings.precision != "tested":
        return math.sqrt(dimensions * special.fdtri(dimensions, solution.scaling.dof, confidence))
    return math.sqrt(special.chdtri(dimensions, 1 - confidence))
