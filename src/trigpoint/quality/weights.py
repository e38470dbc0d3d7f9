"""Variance component estimation: the sigmas that the residuals support, per kind of observation."""

from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.cofactors import Cofactors, redundancy
from trigpoint.adjustment.evidence import ENOUGH_REDUNDANCY
from trigpoint.adjustment.gauss_newton import Iteration
from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import Bools, Floats, sum_by
from trigpoint.model.job import CENTRING, Job
from trigpoint.model.kinds import GNSS, Kind, Sigma
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.progress import stage
from trigpoint.quality.significance import sigma0_bounds
from trigpoint.reduction.sigmas import sigma_for, standard_deviations

_NAMES = list(dict.fromkeys(kind.keyword for kind in Kind))
_GROUP = np.array([_NAMES.index(kind.keyword) for kind in Kind])
_SETTLED = 0.02
_MOST_WORK = 2e6  # observations times rounds


@dataclass(frozen=True)
class VarianceComponent:
    """How one kind's residuals compare with its sigmas. Without enough redundancy, the last three are None."""

    kind: str
    observations: int
    redundancy: float
    factor: float | None  # to multiply the sigmas by
    significant: bool | None
    sigma_line: str | None


def variance_components(solution: Solution, suspects: Floats | None) -> tuple[VarianceComponent, ...]:
    """Förstner's iteration: scale each kind until its share of chi-square equals its redundancy.

    `suspects` weights down the observations that must not count.
    """
    network = solution.network
    group, count = _GROUP[network.table.kind], len(_NAMES)
    base = np.ones(len(group)) if suspects is None else suspects
    counts = base == 1
    variance = np.ones(count)
    iteration = Iteration(network, solution.problem.parameters, solution.problem.free)
    fit, numbers = solution.fit, solution.redundancy.number
    measurable = solution.dof >= ENOUGH_REDUNDANCY and (solution.converged or not counts.all())
    rounds = int(np.clip(_MOST_WORK / max(len(group), 1), 2, 20))
    enough = np.zeros(count, dtype=bool)
    for round_ in range(rounds):
        if measurable and (round_ or not counts.all()):
            stage("Variance components")
            fit = iteration.run(fit.parameters, base, 20, np.sqrt(variance[group]))
            numbers = redundancy(network, fit, Cofactors(network, fit)).number
        share = sum_by(group, numbers * counts, count)
        if not measurable:
            break
        enough = enough if round_ else share >= ENOUGH_REDUNDANCY
        squares = sum_by(group, fit.equations.whitener.vector(fit.residual) ** 2 * counts, count)
        change = np.where(enough, squares / np.maximum(share, 1e-9), 1.0)
        variance = np.clip(variance * change, 1e-6, 1e6)
        # Scaling all kinds alike changes nothing, and a change within its own noise is not worth a round.
        relative = np.sqrt(change / max(squares.sum() / max(share.sum(), 1e-9), 1e-12))[enough]
        noise = 0.25 / np.sqrt(np.maximum(share[enough], 1))
        if (np.abs(relative - 1) < np.maximum(_SETTLED, noise)).all() or (change[enough] < 1e-6).all():
            break
    components = []
    for number in np.flatnonzero(np.bincount(group)).tolist():
        rows, factor = (group == number) & counts, float(variance[number] ** 0.5)
        known: tuple[float | None, bool | None, str | None] = None, None, None
        if enough[number] and share[number] >= ENOUGH_REDUNDANCY / 2:
            lower, upper = sigma0_bounds(share[number], network.job.settings.confidence)
            line = _line(network.job, fit.parameters.xyz, solution.fit.equations.whitener.sd, rows, factor)
            known = factor, not lower <= factor <= upper, line
        components.append(VarianceComponent(_NAMES[number], int(rows.sum()), float(share[number]), *known))
    return tuple(components)


def _line(job: Job, xyz: Floats, sd: Floats, rows: Bools, factor: float) -> str:
    """Write the sigma that would scale these observations' sds by `factor`."""
    table, first = job.observations, int(rows.argmax())
    name, modelled = Kind(table.kind[first]).keyword, rows & np.isnan(table.sd)
    if GNSS[table.kind[first]]:
        plan, height = (factor * each for each in job.settings.gnss_sigmas)
        return f"gnss sigmas {plan:.2g} {height:.2g}"
    if 2 * modelled.sum() < rows.sum():
        typical = Sigma(factor * float(np.median(sd[rows] * np.sqrt(table.weight[rows]))))
        if name == "weighted":
            return f"sd={job.units.small(typical.constant).replace(' ', '')}"
        return f"{sigma_line(name, typical, job.units, 2)}  # in place of the sds typed"
    first = int(modelled.argmax())
    sigma = sigma_for(job, int(table.instrument[first]), name, not np.isnan(table.length[first]))
    if any(key in CENTRING for instrument in job.instruments for key in instrument.sigmas):
        # Centring stays as stated, so the sigma itself has to make up the whole difference.
        bare = [
            replace(each, sigmas={k: v for k, v in each.sigmas.items() if k not in CENTRING})
            for each in job.instruments
        ]
        own = float(
            np.mean((standard_deviations(replace(job, instruments=tuple(bare)), xyz) / sd)[modelled] ** 2)
        )
        if factor**2 <= 1 - 0.99 * own:
            return "# the centring sigmas alone are larger than these residuals"
        factor = (1 + (factor**2 - 1) / own) ** 0.5
    return sigma_line(
        name, Sigma(sigma.constant * factor, sigma.ppm * factor, sigma.per_root_km * factor), job.units, 2
    )
