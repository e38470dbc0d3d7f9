"""The order of the steps: before the job lines that rename and exclude, and after them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trigpoint.formats.context import Context
from trigpoint.formats.instruments.raw.setups import RawSetup
from trigpoint.formats.instruments.raw.survey import RawSurvey
from trigpoint.formats.instruments.settling import references
from trigpoint.formats.instruments.settling.check import RecordedCheck
from trigpoint.formats.instruments.settling.orientation import orient
from trigpoint.formats.instruments.settling.renaming import part_reused_names
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.model.kinds import Kind
from trigpoint.model.messages import Figure, listed, say


def before_edits(job: Job, context: Context) -> Job:
    """Check the files as they were read, and give every point the name by which job lines can refer to it."""
    checks = [finding for survey in context.surveys for finding in RecordedCheck(job, survey).findings()]
    return part_reused_names(replace(_with_level_setups(job, context), notes=(*job.notes, *checks)), context)


def _with_level_setups(job: Job, context: Context) -> Job:
    """The sections from one backsight share a set-up, so those that are read twice are one measurement."""
    number, setups = job.observations.level_setup.copy(), dict[object, int]()
    for section in (each for survey in context.surveys for each in survey.level.sections):
        number[section.row] = setups.setdefault(section.start, len(setups))
    return job.with_observations(level_setup=number)


def after_edits(job: Job, surveys: Sequence[RawSurvey], recorded: Floats) -> Job:
    """`recorded` has the coordinates that the instruments stored for each point of the job."""
    setups = [part for survey in surveys for setup in survey.setups for part in _as_edited(job, setup)]
    if not setups:
        return job
    job = _scale_once(_curve_once(job, setups), setups)
    objects = references.reference_objects(job, setups)
    return references.leave_out(orient(job, setups, objects, recorded), objects)


def _as_edited(job: Job, setup: RawSetup) -> Iterator[RawSetup]:
    """Yield a set-up with the names that job lines have given it, in parts if they have split it."""
    table, ids = job.observations, job.points.id
    rows = [shot.row for shot in setup.shots]
    targets = ids[table.target[rows]].tolist()
    names = {shot.target: target for shot, target in zip(setup.shots, targets, strict=True)}
    parts: dict[int, RawSetup] = {}
    for shot, target, number in zip(setup.shots, targets, table.setup[rows].tolist(), strict=True):
        if number not in parts:
            parts[number] = RawSetup(ids[table.station[shot.row]], setup.line, setup.position, number=number)
        shot.target = target
        parts[number].shots.append(shot)
    first = next(iter(parts.values()))
    if back := setup.backsight:
        first.backsight = back._replace(name=names.get(back.name, back.name))
    first.keyed = [each._replace(target=names.get(each.target, each.target)) for each in setup.keyed]
    yield from parts.values()


def _curve_once(job: Job, setups: Sequence[RawSetup]) -> Job:
    """Put (1 - k) d / 2R back on zeniths that the collector corrected, as the adjustment takes it off again."""
    shots = [shot for setup in setups for shot in setup.shots if shot.flattened and shot.flat > 0]
    if not shots or not job.settings.round_earth:
        return job
    value = job.observations.value.copy()
    for shot in shots:
        if Kind.ZENITH in shot.values:
            row = shot.row + list(shot.values).index(Kind.ZENITH)
            value[row] += (1 - (job.settings.refraction or 0.0)) * shot.flat / (2 * EARTH_RADIUS)
    return job.with_observations(value=value)


def _scale_once(job: Job, setups: Sequence[RawSetup]) -> Job:
    """A collector's scale factor stands for the map projection, so it gives way to the job's `crs` or `scale`."""
    scaled = [shot for setup in setups for shot in setup.shots if shot.ranged and shot.scale != 1]
    typed = any(each.scale not in (None, 1) for each in job.instruments)
    if not scaled or not (job.settings.crs or typed):
        return job
    numbers = set(job.observations.instrument[[shot.row for shot in scaled]].tolist())
    instruments = (
        replace(each, plan_scale=None) if n in numbers else each for n, each in enumerate(job.instruments)
    )
    factors = listed(sorted({Figure(f"{shot.scale:.8g}") for shot in scaled}), 3)
    message = say(
        "The collector's scale factor ({factors}) is not applied, as the job's `{line}` takes its place."
    )
    message = message.format(factors=factors, line="crs" if job.settings.crs else "scale")
    finding = Finding("not-applied", "info", message, (), job.where(job.observations, scaled[0].row))
    return replace(job, instruments=tuple(instruments), notes=(*job.notes, finding))
