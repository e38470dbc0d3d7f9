"""Mistakes in a job as a whole, for which no single observation is to blame."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.misfits import Misfits
from trigpoint.adjustment.parameters import Parameters
from trigpoint.adjustment.problem import Status, set_up_problem
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.blunders.mistakes import whole_job_mistakes
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Floats
from trigpoint.model.faces import to_face_one
from trigpoint.model.findings import Finding, InputError
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, GNSS, HORIZONTAL_ANGLE, WEIGHTED, Kind, Role
from trigpoint.model.messages import verbatim
from trigpoint.model.progress import stage
from trigpoint.model.units import LENGTH_UNITS
from trigpoint.results.verdict import Verdict

_FITS = 5.0  # sigma0; the mistakes tried here give thousands
_GAIN = 100.0  # in the sum of squares
_QUICK_TO_START = 400  # observations


class _Rereading(NamedTuple):
    job: Job
    code: str
    message: str
    source: str | None
    rescaled: bool = False  # its lengths are other ones


class JobError(NamedTuple):
    finding: Finding
    verdict: Verdict


def misread_job(plain: Solution, parameters: Parameters) -> JobError | None:
    """Try the job in other units and with its axes swapped. Return the reading in which it all fits."""
    stage("Looking for a wrong unit")
    problem = plain.problem
    # Another unit of length also shrinks one gross error, to a third. A wrong unit gives far more than that.
    enough = plain.square_sum / _GAIN if plain.converged and plain.dof else np.inf
    used = int((problem.status == Status.USED).sum())
    for job, code, message, source, rescaled in _rereadings(problem.job):
        try:
            # Distances alone are slow to start, and any shape near the truth will do for them.
            sighted = HORIZONTAL_ANGLE[job.observations.kind].any() or (used < _QUICK_TO_START and rescaled)
            posed = set_up_problem(
                job, problem.free, trust=False, fallback=None if sighted else parameters.xyz
            )
            if (posed.status == Status.USED).sum() < max(used, 1):
                continue
            solution = solve(posed, most=10)
        except InputError:
            continue
        if (
            solution.converged
            and solution.sigma0 is not None
            and solution.sigma0 < _FITS
            and solution.square_sum < enough
            and not solution.vague.any()
        ):
            message += f" Then everything fits, with sigma0 {solution.sigma0:.2f}."
            return JobError(Finding(code, "error", verbatim(message), (), source), Verdict(misread=True))
    return None


def _in_other_unit(job: Job, rows: Bools, reread: Callable[[Floats], Floats]) -> Job:
    """Reread these angles as they were typed, and find their faces anew."""
    table = job.observations
    second = rows & (table.face == 2)
    turned = np.where(
        table.kind == Kind.ZENITH, angles.TURN - table.value, angles.positive(table.value + angles.TURN / 2)
    )
    value = np.where(second, turned, table.value)
    value[rows] = reread(value[rows])
    return to_face_one(job.with_observations(value=value, face=np.where(rows, np.int8(0), table.face)))


def _unpacked(unit: float, taken: Floats) -> Floats:
    """Angles typed as dd.mmss, and taken for decimals of this unit."""
    degrees, rest = np.divmod(np.round(np.abs(taken) / unit * 1e4, 4), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    return np.asarray(np.sign(taken) * (degrees + minutes / 60 + seconds / 3600) * angles.DEGREE)


def _rereadings(job: Job) -> Iterator[_Rereading]:
    table, points = job.observations, job.points
    angular = ANGULAR[table.kind]
    for rows, source in _by_file(job, angular):
        for factor, were, taken, line in ((0.9, "gon", "degrees", "gon"), (1 / 0.9, "degrees", "gon", "deg")):
            if (job.units.angles == "gon") == (taken == "gon") or len(job.sources) > 1:
                message = f"The angles are in {were}, but were taken for {taken}: state `angles {line}`."
                reread = _in_other_unit(job, rows, partial(np.multiply, factor))
                yield _Rereading(reread, "angle-unit", message, source)
        if job.units.angles in ("gon", "deg"):
            unit = angles.GON if job.units.angles == "gon" else angles.DEGREE
            message = "The angles are packed degrees, minutes and seconds: state `angles dd.mmss`."
            yield _Rereading(
                _in_other_unit(job, rows, partial(_unpacked, unit)), "angle-unit", message, source
            )

    control = (points.role[:, :2] != Role.NEW).all(axis=1)
    if control.sum() > 1 and not job.geodetic:
        swap = np.arange(len(Kind), dtype=np.int8)
        swap[[Kind.WEIGHTED_E, Kind.WEIGHTED_N]] = Kind.WEIGHTED_N, Kind.WEIGHTED_E
        swapped = job.with_points(given=points.given[:, [1, 0, 2]]).with_observations(kind=swap[table.kind])
        message = (
            f"East and north are swapped in the control list: state `axes {job.units.axes[::-1]}` or --axes "
            "(or the angles run anticlockwise)."
        )
        yield _Rereading(swapped, "axes-swapped", message, job.where(points, int(control.argmax())))
    lengths = ~angular & ~(WEIGHTED | GNSS)[table.kind]
    for rows, source in (
        _by_file(job, lengths)
        if (points.role != Role.NEW).any(axis=1).sum() > 1 or len(job.sources) > 1
        else ()
    ):
        for factor, were, taken in (
            (LENGTH_UNITS["ft"], "feet", "metres"),
            (1 / LENGTH_UNITS["ft"], "metres", "feet"),
        ):
            message = f"The lengths are in {were}, but were taken for {taken}; or the control is in {taken}."
            by = np.where(table.file == table.file[rows][0], factor, 1.0) if source else factor
            value = np.where(rows, table.value * factor, table.value)
            reread = job.with_observations(value=value, hi=table.hi * by, ht=table.ht * by)
            yield _Rereading(reread, "length-unit", message, source, rescaled=True)


def _by_file(job: Job, rows: Bools) -> list[tuple[Bools, str | None]]:
    """These rows together, and those of each of a few files."""
    file = job.observations.file
    files = np.unique(file[rows]).tolist()
    each = [(rows & (file == number), job.sources[number].path) for number in files if len(files) <= 6]
    return [*each] if len(files) < 2 else [(rows, None), *each]


def find_common_error(
    misfits: Misfits, errors: Floats | None, critical: float, plain: Solution | None = None
) -> JobError | None:
    """Test what all distances or all zeniths could share, by what each would take out of the sum of squares.

    `errors` are taken off first; without any, the `plain` solution has the residuals already.
    It counts as a mistake where it alone makes a w test of that solution fail, and else is a warning.
    """
    mistakes, measurements = list(whole_job_mistakes(misfits)), misfits.measurements
    dof = len(measurements) - misfits.network.unknowns.count + misfits.equations.datum.defect
    if not mistakes or dof < 2:
        return None
    errors = np.zeros(len(measurements)) if errors is None else errors
    effect = np.zeros((len(measurements), len(mistakes)))
    for number, each in enumerate(mistakes):
        effect[each.measurements, number] = each.columns[:, 0]
    equations = misfits.equations
    left = -equations.whitener.vector(plain.fit.residual) if plain else misfits.residuals(errors)
    columns = equations.whitener.vector(effect[measurements.of_row])
    right, whole = equations.whitened.T @ columns, (columns**2).sum(axis=0)
    strength = whole - equations.factor.squares(right)
    strength[strength < TESTABLE * whole + 1e-300] = np.inf
    size = left @ columns / strength
    possible = [each.bounds[0] < value < each.bounds[1] for each, value in zip(mistakes, size, strict=True)]
    gain = size * (left @ columns) * possible
    if gain.max() < critical**2:
        return None
    best, total = int(gain.argmax()), misfits.square_sum(errors)
    rest = max(total - gain[best], 0)
    # As in the search, hopeful sigmas compete: among few measurements, what is left says little of them.
    variance = max((total + 3) / (dof + 3), measurements.repeat_variance, 1)
    if (
        max(
            gain[best] / variance,
            (dof + 3) * np.log((total + 3) / (max(rest, dof * measurements.repeat_variance) + 3)),
        )
        < critical**2
    ):
        return None
    from trigpoint.blunders.telling.statements import common_error

    job = misfits.network.job
    clause, remedy, advice = common_error(job, mistakes[best].what, float(size[best]))
    message = f"{clause[0].upper()}{clause[1:]}: "
    message += f"sigma0 would be {(rest / (dof - 1)) ** 0.5:.2f}, not {(total / dof) ** 0.5:.2f}."
    for other in np.flatnonzero((gain > gain[best] - 4) & (np.arange(len(gain)) != best)).tolist():
        message += f" Or {common_error(job, mistakes[other].what, float(size[other]))[0]}; the job cannot tell which."
    before, after = (
        misfits.in_sds(misfits.pull(errors + effect[:, best] * by)).max() for by in (0, size[best])
    )
    decisive = bool(plain and before > critical > after and gain[best] > before**2)
    text, code = verbatim(f"{message} {advice}".strip()), mistakes[best].what.code
    finding = Finding(code, "error" if decisive else "warning", text, remedy=(remedy,))
    return JobError(finding, Verdict(mistakes=((),) if decisive else ()))
