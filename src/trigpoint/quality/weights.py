"""The sigmas that a job's own data supports, by robust variance components.

A measurement's variance has three components: the pointing of its kind's group, the centring, and the taped heights.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.evidence import ENOUGH_REDUNDANCY
from trigpoint.adjustment.gauss_newton import Iteration
from trigpoint.adjustment.misfits import Misfits
from trigpoint.adjustment.problem import Problem
from trigpoint.adjustment.whitening import Blocks
from trigpoint.model.arrays import Bools, Floats, Ints, sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.job import CENTRING, Job
from trigpoint.model.kinds import ANGULAR, GNSS, WEIGHTED, Kind, Sigma, VarianceGroup
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.messages import listed, say, sentences, term
from trigpoint.model.progress import stage
from trigpoint.quality.variance_components import (
    CAP,
    KEYWORD_OF,
    KEYWORDS,
    Estimator,
    VarianceComponent,
    by_kind,
)
from trigpoint.reduction.sigmas import sds_and_centring, sigma_for, untyped

_PRIOR_DOF = 2.0
_LEAST_DOF = 3.0  # of a component, for it to leave its usual value
_LEAST_REDUNDANCY = 0.01  # of a measurement, for it to count
_BLAMED_SQUARE = 2.0  # the w² that stands in for that of a measurement with a mistake
_STATED_RANGE = 20.0  # by which a sigma that the job states may be scaled, either way
_HELD_BACK = 1.5  # the factor by which a variance at its limit would still grow
_SETTLED = 0.08  # the change of a variance that is not worth another round
_MOST_WORK = 1e6  # observations times rounds

_GROUPS = list(dict.fromkeys(kind.record.group for kind in Kind if kind.record.group))
_OF_KIND = np.array([_GROUPS.index(kind.record.group) if kind.record.group else -1 for kind in Kind])
_GNSS = _OF_KIND[[Kind.BASELINE_E, Kind.BASELINE_H]]
_PLAN, _HEIGHT = range(len(_GROUPS), len(_GROUPS) + 2)
_COMPONENTS = (
    *_GROUPS,
    VarianceGroup(term("variance group", "the centring"), 0.15, 7),
    VarianceGroup(term("variance group", "the taped heights"), 0.1, 8),
)


@dataclass(frozen=True)
class EstimatedWeights:
    problem: Problem  # with the estimated sigmas in its job
    components: tuple[VarianceComponent, ...]
    beyond: bool  # some residuals are larger than any instrument gives


def open_sigmas(problem: Problem) -> Bools:
    """Per observation: the job asks to have its sigma estimated, or leaves it open."""
    settings, table = problem.job.settings, problem.job.observations
    unasked = problem.weights == "default" and not (settings.default_weights or settings.keep_faces)
    gnss = GNSS[table.kind] & settings.estimate_gnss_sigmas
    return np.asarray(gnss | (np.isnan(table.sd) & unasked) | settings.estimate_weights)


def estimate_weights(
    problem: Problem,
    misfits: Misfits,
    errors: Floats,
    blamed: Bools | bool = False,
    spoiled: Bools | bool = False,
) -> EstimatedWeights | None:
    """Estimate the open sigmas, or return None if too little checks them.

    The `errors` of mistakes are taken off each measurement. `blamed` measurements and `spoiled` readings do not count.
    """
    job, measurements, everywhere = misfits.network.job, misfits.measurements, open_sigmas(problem)
    scope = everywhere[misfits.network.rows]
    own = np.where(scope, _OF_KIND[job.observations.kind], -1)
    pointing = _pointing_variances(misfits, own, spoiled)
    if misfits.redundancy[own[measurements.lead] >= 0].sum() < ENOUGH_REDUNDANCY and np.isnan(pointing).all():
        return None
    least, most = np.array([(each.least, each.most) for each in _COMPONENTS]).T ** 2
    if problem.weights == "stated":
        least[:_PLAN], most[:_PLAN] = _STATED_RANGE**-2, np.maximum(most[:_PLAN], _STATED_RANGE**2)
    # The rounds show the least that a pointing is off by; the network may show more.
    variance = usual = np.clip(np.nan_to_num(pointing, nan=1.0), least, most)
    least = np.where(np.isnan(pointing), least, usual)

    parts = _variance_parts(misfits, own, scope)
    for _ in range(int(np.clip(_MOST_WORK / len(own), 2, 6))):
        stage("Estimating the weights")
        current = _reweighed(misfits, problem, _scaled(job, variance**0.5, scope))
        square = np.where(blamed, _BLAMED_SQUARE, current.in_sds(current.pull(errors)) ** 2)
        before, tested = variance, current.redundancy > _LEAST_REDUNDANCY
        estimator = Estimator(
            parts[tested, :-1], parts[tested, -1], least, most, usual, _PRIOR_DOF, robust=True
        )
        redundancy = current.redundancy[tested]
        variance, dof, squares = estimator.improve(variance, redundancy * square[tested], redundancy, 40)
        if (np.abs(variance / before - 1) < _SETTLED).all():
            break
    known = (dof >= _LEAST_DOF) | ~np.isnan(pointing)
    beyond = known & (variance >= most) & (squares > _HELD_BACK * dof)
    factor = np.where(known, variance**0.5, 1.0)
    whole = _scaled(problem.job, factor, everywhere, 2)
    # The note on the weights takes the place of those on the defaults.
    notes = [each for each in whole.notes if each.code != "default-sigma"]
    whole = replace(whole, notes=(*notes, *_findings(whole, factor, everywhere, known, beyond)))
    problem = replace(problem, job=whole, weights="estimated")
    return EstimatedWeights(problem, _components(whole, current, square), bool(beyond.any()))


def _pointing_variances(misfits: Misfits, own: Ints, spoiled: Bools | bool) -> Floats:
    """Per component: the variance of its repeats about their sights' means, over the present one; NaN with too few."""
    repeats, count = misfits.network.blocks.repeats, len(_COMPONENTS)
    rows, group = repeats.rows, repeats.group
    unspoiled = sum_by(group, np.broadcast_to(spoiled, own.shape)[rows], repeats.count) == 0
    sound = (unspoiled & ~repeats.copied)[group] & (own[rows] >= 0)
    sd, centring = sds_and_centring(misfits.network.job, misfits.parameters.xyz)
    z = repeats.scatter(misfits.excess[rows], (sd * np.sqrt(1 - centring))[rows])
    share = 1 - 1 / np.bincount(group)[group]
    estimator = Estimator.of_groups(own[rows][sound], count, robust=True)
    variance, dof, _ = estimator.improve(np.ones(count), z[sound] ** 2, share[sound], 8)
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


def _findings(job: Job, factor: Floats, scope: Bools, known: Bools, beyond: Bools) -> Iterator[Finding]:
    table, names = job.observations, np.array([each.name for each in _COMPONENTS], dtype=object)
    lines = sorted(_lines(job).values(), key=lambda line: "centring" in line)
    if known[_GNSS].any():
        plan, height = factor[_GNSS] * job.settings.gnss_sigmas
        lines.append(f"gnss sigmas {plan:.2g} {height:.2g}")
    typed = np.unique(_OF_KIND[table.kind[scope & ~np.isnan(table.sd) & ~(GNSS | WEIGHTED)[table.kind]]])
    scaled = [
        say("{group} by {factor:.2g}").format(group=names[each], factor=factor[each])
        for each in typed.tolist()
        if each >= 0 and known[each]
    ]
    estimated = say("These sigmas are estimated from the job's own data: {groups}.")
    multiplied = say("The sds typed are multiplied: {factors}.").format(factors=listed(scaled, 10))
    stating = say("These lines would state the weights used: {lines}.")
    message = sentences(
        estimated.format(groups=listed(names[known].tolist(), 10))
        if known.any()
        else say("The job's own data are too few to change any sigma."),
        multiplied if scaled else None,
        stating.format(lines=listed([f"`{line}`" for line in lines], 20)) if lines else None,
    )
    yield Finding("weights", "info", message)
    if beyond.any():
        message = say(
            "These residuals are beyond what an instrument on a tripod gives, so their sigmas were not raised "
            "further: {groups}. Look for a mistake, or state the sigmas if the work is that rough."
        ).format(groups=listed(names[beyond].tolist()))
        yield Finding("global-test", "warning", message)


def _components(job: Job, misfits: Misfits, square: Floats) -> tuple[VarianceComponent, ...]:
    """How each kind's sights compare with the estimated sigmas."""
    group, lines = KEYWORD_OF[misfits.measurements.table.kind], _lines(job)
    dof, squares = (
        sum_by(group, misfits.redundancy * each, len(KEYWORDS)) for each in (1, np.minimum(square, CAP))
    )
    variance = squares / np.where(dof >= ENOUGH_REDUNDANCY, dof, np.nan)
    return by_kind(
        job, group, misfits.measurements.readings, dof, variance, lambda each: lines.get(KEYWORDS[each])
    )
