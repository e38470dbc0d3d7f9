"""The sigmas that a job's own data supports, by robust variance components.

A measurement's variance is a sum of components, s² = Σ θk hk: the pointing of its kind, the centring, and the taped
heights. With w its normalised residual, r its redundancy and φk = θk hk / s², each round sets

    θk ← (θk Σ φk r min(w², 9) + ν θk°) / (Σ φk r + ν)

The cap keeps a blunder from being absorbed, and ν draws θk towards its usual value θk° where redundancy is thin.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.evidence import ENOUGH_REDUNDANCY, sigma0_bounds
from trigpoint.adjustment.gauss_newton import Iteration
from trigpoint.adjustment.problem import Problem
from trigpoint.adjustment.whitening import Blocks
from trigpoint.blunders.misfits import Misfits
from trigpoint.blunders.suspects import Attempt, Diagnosis
from trigpoint.model.arrays import Bools, Floats, Ints, sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.job import CENTRING, Job
from trigpoint.model.kinds import (
    ANGULAR,
    GNSS,
    HORIZONTAL_ANGLE,
    KEYWORD,
    RANGE,
    WEIGHTED,
    Kind,
    Sigma,
    among,
)
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.messages import listed
from trigpoint.model.progress import stage
from trigpoint.quality.weights import VarianceComponent
from trigpoint.reduction.sigmas import sds_and_centring, sigma_for, untyped

_PRIOR_DOF = 2.0  # ν
_LEAST_DOF = 3.0  # of a component, for it to leave its usual value
_CAP, _CAPPED_MEAN = 9.0, 0.995  # of w², and what the cap leaves of its mean
_SETTLED = 0.08  # the change of a variance that is not worth another round
_MOST_WORK = 1e6  # observations times rounds


@dataclass(frozen=True)
class _Component:
    name: str
    kinds: Bools
    least: float  # times the default sd: what the best instrument on a tripod gives
    most: float  # and the worst


_UP = among(Kind.BASELINE_H, Kind.POSITION_H)
_COMPONENTS = (
    _Component("directions", HORIZONTAL_ANGLE, 0.15, 10),
    _Component("zeniths", among(Kind.ZENITH), 0.15, 15),
    _Component("distances", RANGE, 0.25, 5),
    _Component("height differences", among(Kind.DH, Kind.ELLIPSOIDAL_DH), 0.1, 10),
    _Component("parallaxes", among(Kind.PARALLAX, Kind.SLOPE_PARALLAX), 0.1, 10),
    _Component("vectors", among(Kind.VECTOR_E, Kind.VECTOR_N, Kind.VECTOR_H), 0.2, 10),
    _Component("GNSS in plan", GNSS & ~_UP, 0.1, 100),
    _Component("GNSS in height", _UP, 0.1, 100),
    _Component("the centring", among(), 0.15, 7),
    _Component("the taped heights", among(), 0.1, 8),
)
_GNSS, _PLAN, _HEIGHT = slice(6, 8), 8, 9
_OF_KIND = np.select([each.kinds for each in _COMPONENTS], range(len(_COMPONENTS)), -1)


@dataclass(frozen=True)
class Weights:
    problem: Problem  # with the estimated sigmas in its job
    components: tuple[VarianceComponent, ...]
    beyond: bool  # some residuals are larger than any instrument gives


def estimate_weights(attempt: Attempt, diagnosis: Diagnosis, scope: Bools) -> Weights | None:
    """Estimate the sigmas of the job's rows in `scope`, leaving out what the diagnosis found. None if too few."""
    plain, inquiry = attempt.solution, diagnosis.inquiry
    misfits = inquiry.misfits if inquiry else attempt.misfits
    if diagnosis.whole_job or (inquiry and inquiry.unexplained) or not (inquiry or plain.converged):
        return None
    job, measurements = misfits.network.job, misfits.measurements
    own = np.where(scope[misfits.network.rows], _OF_KIND[job.observations.kind], -1)
    pointing = _pointing_variances(misfits, own, inquiry.spoiled(3) if inquiry else False)
    if misfits.redundancy[own[measurements.lead] >= 0].sum() < ENOUGH_REDUNDANCY and np.isnan(pointing).all():
        return None
    stated = plain.problem.weights == "stated"
    least = np.array([0.05 if stated and each.kinds.any() else each.least for each in _COMPONENTS]) ** 2
    most = np.array([max(each.most, 20 * (stated and each.kinds.any())) for each in _COMPONENTS]) ** 2.0
    # The rounds show the least that a pointing is off by; the network may show more.
    usual = np.clip(np.nan_to_num(pointing, nan=1.0), least, most)
    least = np.where(np.isnan(pointing), least, usual)

    errors = inquiry.errors if inquiry else np.zeros(len(measurements))
    blamed = inquiry.blamed if inquiry else False
    parts, variance = _variance_parts(misfits, own, scope[misfits.network.rows]), usual
    for _ in range(int(np.clip(_MOST_WORK / len(own), 2, 6))):
        stage("Estimating the weights")
        current = _reweighed(misfits, plain.problem, _scaled(job, variance**0.5, scope[misfits.network.rows]))
        square = np.where(blamed, 2.0, current.in_sds(current.pull(errors)) ** 2)
        before, (variance, dof, beyond) = (
            variance,
            _rounds(parts, variance, square, current.redundancy, usual, least, most),
        )
        if (np.abs(variance / before - 1) < _SETTLED).all():
            break
    known = (dof >= _LEAST_DOF) | ~np.isnan(pointing)
    factor = np.where(known, variance**0.5, 1.0)
    whole = _scaled(plain.job, factor, scope, 2)
    notes = (
        *(each for each in whole.notes if each.code != "default-sigma"),
        *_findings(whole, factor, scope, known, beyond),
    )
    problem = replace(plain.problem, job=replace(whole, notes=notes), weights="estimated")
    if plain.converged and not inquiry:
        problem = replace(problem, parameters=plain.fit.parameters, trusted=False)
    return Weights(problem, _components(whole, current, square), bool((beyond & known).any()))


def _pointing_variances(misfits: Misfits, own: Ints, spoiled: Bools | bool) -> Floats:
    """Per component: the variance of its repeats about their sights' means, over the present one; NaN with too few."""
    repeats = misfits.network.blocks.repeats
    rows, group, count = repeats.rows, repeats.group, len(_COMPONENTS)
    sound = (
        ~repeats.copied[group]
        & (sum_by(group, np.broadcast_to(spoiled, own.shape)[rows], repeats.count) == 0)[group]
    )
    sound &= own[rows] >= 0
    sd = sds_and_centring(misfits.network.job, misfits.parameters.xyz)
    z = repeats.scatter(misfits.excess[rows], (sd[0] * np.sqrt(1 - sd[1]))[rows])
    share = 1 - 1 / np.bincount(group)[group]
    dof, variance = sum_by(own[rows][sound], share[sound], count), np.ones(count)
    for _ in range(8):
        capped = np.minimum(z**2, _CAP * share * variance[own[rows]])
        variance = sum_by(own[rows][sound], capped[sound], count) / np.maximum(dof, 1) / _CAPPED_MEAN
    return np.where(dof >= ENOUGH_REDUNDANCY, variance, np.nan)


def _variance_parts(misfits: Misfits, own: Ints, scope: Bools) -> Floats:
    """Return h, (measurements, components + 1). The last column is the variance that is not estimated."""
    job, measurements, xyz = misfits.network.job, misfits.measurements, misfits.parameters.xyz
    lead, readings = measurements.lead, measurements.readings
    flat = np.ones(len(_COMPONENTS))
    flat[_HEIGHT] = 0
    (sd, share), level = sds_and_centring(job, xyz), sds_and_centring(_scaled(job, flat, scope), xyz)
    centring, in_plan = (sd**2 * share)[lead], (level[0] ** 2 * level[1])[lead]
    parts = np.zeros((len(lead), len(_COMPONENTS) + 1))
    parts[np.arange(len(lead)), own[lead]] = (sd**2 * (1 - share))[lead] / readings
    apart = readings if job.settings.keep_faces else 1
    for column, variance in ((_PLAN, in_plan), (_HEIGHT, np.maximum(centring - in_plan, 0))):
        parts[np.arange(len(lead)), np.where(scope[lead], column, -1)] += variance / apart
    return parts


def _rounds(
    parts: Floats,
    variance: Floats,
    square: Floats,
    redundancy: Floats,
    usual: Floats,
    least: Floats,
    most: Floats,
) -> tuple[Floats, Floats, Bools]:
    """Iterate with the residuals held. Return θ, its degrees of freedom, and whether `most` holds it back."""
    tested = redundancy > 0.01
    parts, redundancy = parts[tested], redundancy[tested]
    error = square[tested] * (parts @ np.append(variance, 1))
    for _ in range(40):
        total = parts @ np.append(variance, 1)
        dof = (redundancy / total) @ parts[:, :-1] * variance
        seen = (
            (redundancy * np.minimum(error / total, _CAP) / _CAPPED_MEAN / total) @ parts[:, :-1] * variance
        )
        variance = np.clip((variance * seen + _PRIOR_DOF * usual) / (dof + _PRIOR_DOF), least, most)
    return variance, dof, (variance >= most) & (seen > 1.5 * dof)


def _scaled(job: Job, factor: Floats, scope: Bools, digits: int = 15) -> Job:
    """Return the job with each component's sd multiplied, as `sigma` lines of so many digits would state it."""
    table, sigmas = job.observations, [dict(each.sigmas) for each in job.instruments]

    def times(sigma: Sigma, by: float, angular: bool = False) -> Sigma:
        unit = job.units.small_unit(angular)[1]
        constant, ppm, per_km = (
            float(f"{each * by:.{digits}g}")
            for each in (sigma.constant / unit, sigma.ppm, sigma.per_root_km / unit)
        )
        return sigma if by == 1 else Sigma(constant * unit, ppm, per_km * unit)

    for instrument, kind, levelled, rows in untyped(job):
        if scope[rows].any() and _OF_KIND[kind] >= 0 and not GNSS[kind]:
            sigma = sigma_for(job, instrument, kind.keyword, levelled)
            sigmas[instrument][kind.keyword] = times(sigma, factor[_OF_KIND[kind]], bool(ANGULAR[kind]))
    for instrument, own in enumerate(sigmas):
        for name, component in zip(CENTRING, (_PLAN, _PLAN, _HEIGHT), strict=True):
            if (sigma := sigma_for(job, instrument, name)).constant:
                own[name] = times(sigma, factor[component])
    instruments = tuple(replace(each, sigmas=own) for each, own in zip(job.instruments, sigmas, strict=True))
    by = np.where(scope, np.append(factor, 1)[_OF_KIND[table.kind]], 1)
    return replace(job, instruments=instruments).with_observations(sd=table.sd * by)


def _reweighed(misfits: Misfits, problem: Problem, job: Job) -> Misfits:
    """The same equations with other sigmas. The pattern and the ordering stay."""
    network = copy(misfits.network)
    network.job, network.table, network.blocks = job, job.observations, Blocks(job)
    equations = Iteration(network, problem.parameters, problem.free).linearise(misfits.parameters)
    return Misfits(network, misfits.measurements, misfits.parameters, equations)


def _lines(job: Job) -> dict[str, str]:
    """The first line for each sigma in use."""
    return {
        name: sigma_line(name, sigma, job.units, 2)
        for each in job.instruments[::-1]
        for name, sigma in each.sigmas.items()
    }


def _findings(job: Job, factor: Floats, scope: Bools, known: Bools, beyond: Bools) -> list[Finding]:
    table = job.observations
    lines = sorted(_lines(job).values(), key=lambda line: "centring" in line)
    if known[_GNSS].any():
        plan, height = factor[_GNSS] * job.settings.gnss_sigmas
        lines.append(f"gnss sigmas {plan:.2g} {height:.2g}")
    typed = np.unique(_OF_KIND[table.kind[scope & ~np.isnan(table.sd) & ~(GNSS | WEIGHTED)[table.kind]]])
    scaled = [
        f"{_COMPONENTS[each].name} by {factor[each]:.2g}"
        for each in typed.tolist()
        if each >= 0 and known[each]
    ]
    names = [each.name for each, flag in zip(_COMPONENTS, known, strict=True) if flag]
    message = f"The sigmas of {listed(names, 10) or 'nothing'} are estimated from the job's own data."
    message += f" The sds typed are multiplied: {listed(scaled, 10)}." * bool(scaled)
    message += (
        f" These lines would state the weights used: {listed([f'`{line}`' for line in lines], 20)}."
        * bool(lines)
    )
    found = [Finding("weights", "info", message)]
    if names := [each.name for each, flag in zip(_COMPONENTS, beyond & known, strict=True) if flag]:
        message = (
            f"The residuals of {listed(names)} are beyond what an instrument on a tripod gives, so their sigmas were "
            "not raised further. Look for a mistake, or state the sigmas if the work is that rough."
        )
        found.append(Finding("global-test", "warning", message))
    return found


def _components(job: Job, misfits: Misfits, square: Floats) -> tuple[VarianceComponent, ...]:
    """How each kind's sights compare with the estimated sigmas."""
    kinds, lines, components = misfits.measurements.table.kind, _lines(job), []
    keywords = KEYWORD[kinds]
    for name in dict.fromkeys(Kind(kind).keyword for kind in np.unique(kinds)):
        own = keywords == name
        dof, count = float(misfits.redundancy[own].sum()), int(misfits.measurements.readings[own].sum())
        known: tuple[float | None, bool | None, str | None] = None, None, None
        if dof >= ENOUGH_REDUNDANCY:
            factor = float(misfits.redundancy[own] @ np.minimum(square[own], _CAP) / dof) ** 0.5
            lower, upper = sigma0_bounds(dof, job.settings.confidence)
            known = factor, not lower <= factor <= upper, lines.get(name)
        components.append(VarianceComponent(name, count, dof, *known))
    return tuple(components)
