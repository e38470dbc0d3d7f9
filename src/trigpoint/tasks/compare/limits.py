"""Critical values of quadratic forms Ω = d' C⁺ d, where C is scaled by a variance factor of `dof` degrees."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from trigpoint.model.arrays import Floats, Ints


@dataclass(frozen=True)
class FTest:
    """`dof` is None where the stated sigmas are taken as they are; the statistic is then chi-square over its rank."""

    statistic: float
    rank: int
    dof: float | None
    limit: float
    passed: bool


@lru_cache(256)
def limit(level: float, rank: int, dof: float) -> float:
    """Return the Ω that chance exceeds with this probability: rank F(rank, dof), or chi-square."""
    if not rank:
        return math.inf
    return float(
        special.chdtri(rank, level) if math.isinf(dof) else rank * special.fdtri(rank, dof, 1 - level)
    )


def limits(level: float, ranks: Ints, dof: float) -> Floats:
    """Return `limit` for points of 0 to 3 coordinates."""
    return np.array([limit(level, rank, dof) for rank in range(4)])[ranks]


def chance(omega: float, rank: int, dof: float) -> float:
    """Return the probability of so large an Ω where nothing moved."""
    if rank <= 0 or omega <= 0:
        return 1.0
    return float(special.chdtrc(rank, omega) if math.isinf(dof) else special.fdtrc(rank, dof, omega / rank))


def noncentralities(level: float, power: float, ranks: Ints, dof: float) -> Floats:
    """Return the d' C⁺ d of a true movement d that the test at `level` finds with probability `power`."""
    values = [math.nan]
    for rank in (1, 2, 3):
        bound = limit(level, rank, dof)
        if dof > 1e4:
            values.append(special.chndtrinc(bound, rank, 1 - power))
        else:
            values.append(special.ncfdtrinc(rank, dof, 1 - power, bound / rank))
    return np.array(values)[ranks]
