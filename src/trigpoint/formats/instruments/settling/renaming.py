"""Giving each further point of a reused name a name of its own in the job."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trigpoint.formats.context import Context
from trigpoint.formats.instruments.raw.levels import Section, Visit
from trigpoint.formats.instruments.raw.survey import RawSurvey
from trigpoint.formats.instruments.settling import change_points, names
from trigpoint.model.findings import Finding, InputError, Severity, counted
from trigpoint.model.job import Job
from trigpoint.model.kinds import Role
from trigpoint.model.lines.words import one_line
from trigpoint.model.messages import listed

_HABIT = 3  # so many further points are a way of working; fewer may be a slip


@dataclass
class _Further:
    """A point that needs a name of its own, and the rows that have it as their station or target."""

    name: str
    description: str
    stations: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)
    new_name: str = ""


def _choice(context: Context) -> str:
    """Return the word of the job's `names` line: `reused`, `unique`, or none."""
    for statement in context.statements.get("names", [])[-1:]:
        if (word := " ".join(statement.words).lower()) not in ("reused", "unique"):
            fault = statement.fault(
                f"`names {word[:40]}` is not understood", "write `names reused` or `names unique`"
            )
            raise InputError([fault])
        return word
    return ""


def part_reused_names(job: Job, context: Context, surveys: Sequence[RawSurvey]) -> Job:
    if (choice := _choice(context)) == "unique":
        return job
    setups = [setup for survey in surveys for setup in survey.setups]
    sections = [section for survey in surveys for section in survey.level.sections]
    taken = set(job.points.index) | set(context.recorded)
    counts: dict[str, int] = {}

    def named(point: _Further) -> _Further:
        while not point.new_name or point.new_name in taken:
            counts[point.name] = counts.get(point.name, 1) + 1
            point.new_name = f"{point.name}~{counts[point.name]}"
        return point

    details, changes = [], []
    description = job.points.description.copy()
    rows = [row for setup in setups for shot in setup.shots for row in range(shot.row, shot.row + shot.rows)]
    candidates = names.detail_names(setups, _other_uses(job, rows, stations=True), choice == "reused")
    for name, points in names.points_by_name(setups, candidates, choice == "reused").items():
        # The point that most set-ups saw keeps the name.
        kept = max(points, key=len)
        description[job.points.index[name]] = one_line(kept[0].shots[0].description)
        details += [_detail(named, spots, context) for spots in points if spots is not kept]
    if sections:
        changes = [named(point) for point in _change_points(job, sections, choice == "reused")]
    if not details and not changes:
        return job
    job = _with_further(job.with_points(description=description), [*details, *changes])
    return replace(job, notes=(*job.notes, *_findings(job, details, changes, choice == "reused")))


def _other_uses(job: Job, rows: list[int], stations: bool) -> set[str]:
    """The names that have coordinates, or are in rows other than these, or with `stations` are a station."""
    table, points = job.observations, job.points
    others = np.ones(len(table), dtype=bool)
    others[rows] = False
    given = np.flatnonzero((points.role != Role.NEW).any(axis=1) | ~np.isnan(points.given).all(axis=1))
    used = np.r_[given, table.station[others | stations], table.target[others], table.back[table.back >= 0]]
    return set(job.names(np.unique(used)))


def _detail(named: Callable[[_Further], _Further], spots: list[names.Spot], context: Context) -> _Further:
    shots = [shot for spot in spots for shot in spot.shots]
    point = named(_Further(shots[0].target, one_line(shots[0].description)))
    for shot in shots:
        point.targets += range(shot.row, shot.row + shot.rows)
        shot.target = point.new_name
        if shot.recorded:
            entries = context.recorded[point.name]
            entries[:] = [entry for entry in entries if entry is not shot.recorded]
            context.recorded.setdefault(point.new_name, []).append(shot.recorded)
            if not entries:
                del context.recorded[point.name]
    return point


def _change_points(job: Job, sections: list[Section], stated: bool) -> Iterator[_Further]:
    held = np.flatnonzero((job.points.role[:, 2] != Role.NEW) & (np.abs(job.points.given[:, 2]) > 0))
    control = dict(zip(job.names(held), job.points.given[held, 2].tolist(), strict=True))
    kept = _other_uses(job, [section.row for section in sections], stations=False)
    further: dict[Visit, _Further] = {}
    for name, (_, *points) in change_points.points_by_name(sections, kept, control, stated).items():
        for visits in points:
            further |= dict.fromkeys(visits, _Further(name, ""))
    for section in sections:
        if point := further.get(section.start):
            point.stations.append(section.row)
        if point := further.get(section.end):
            point.targets.append(section.row)
            point.description = point.description or one_line(section.fore.description)
    yield from {id(point): point for point in further.values()}.values()


def _with_further(job: Job, further: list[_Further]) -> Job:
    table, points = job.observations, job.points
    station, target = table.station.copy(), table.target.copy()
    for number, point in enumerate(further, len(points)):
        station[point.stations] = target[point.targets] = number
    first = [min(point.stations + point.targets) for point in further]
    added = replace(
        points.take(np.array([points.index[point.name] for point in further])),
        id=np.array([point.new_name for point in further], dtype=object),
        description=np.array([point.description for point in further], dtype=object),
        file=table.file[first],
        line=table.line[first],
    )
    return replace(job.with_observations(station=station, target=target), points=points.joined(added))


def _findings(job: Job, details: list[_Further], changes: list[_Further], stated: bool) -> Iterator[Finding]:
    for further, what, why in (
        (details, "detail point", "their sights land at different places"),
        (changes, "change point", "the lines give them different heights"),
    ):
        if further:
            old = list(dict.fromkeys(point.name for point in further))
            new = tuple(point.new_name for point in further)
            severity: Severity = "info" if stated or further is changes or len(new) >= _HABIT else "warning"
            message = (
                f"The {'names' if old[1:] else 'name'} {listed(old, 4)} {'each stand' if old[1:] else 'stands'} for "
                f"more than one {what}, as {why}. The job gains {counted(len(new), 'point')}: {listed(new, 4)}. "
                "If a name is always one point, add the job line `names unique`."
            )
            where = job.where(job.points, job.points.index[new[0]])
            yield Finding("reused-names", severity, message, new[:200], where)
