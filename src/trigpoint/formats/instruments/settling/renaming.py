"""Giving each further point of a reused name a name of its own in the job."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from trigpoint.formats.context import Context
from trigpoint.formats.instruments.raw.levels import LevelSection, Visit
from trigpoint.formats.instruments.settling import change_points, names
from trigpoint.model.findings import Finding, InputError, Severity
from trigpoint.model.further_names import further_names
from trigpoint.model.job import Job
from trigpoint.model.kinds import Role
from trigpoint.model.lines.words import one_line
from trigpoint.model.messages import Phrase, listed, plural, say, sentences

_HABIT = 3  # so many further points are a way of working; fewer may be a slip


@dataclass(eq=False)
class _FurtherPoint:
    """A point that needs a name of its own, and the rows that have it as their station or target."""

    name: str
    description: str
    stations: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)
    new_name: str = ""
    doubtful: bool = False  # two lines end on its name, so a misclosure may go unseen


def _choice(context: Context) -> str:
    """Return the word of the job's `names` line: `reused`, `unique`, or none."""
    for statement in context.statements.get("names", [])[-1:]:
        if (word := " ".join(statement.words).lower()) not in ("reused", "unique"):
            cause = f"`names {word[:40]}` is not understood"
            raise InputError([statement.fault(cause, "write `names reused` or `names unique`")])
        return word
    return ""


def part_reused_names(job: Job, context: Context) -> Job:
    if (choice := _choice(context)) == "unique":
        return job
    setups = [setup for survey in context.surveys for setup in survey.setups]
    by_file = [survey.level.sections for survey in context.surveys]
    another = further_names(set(job.points.index) | set(context.recorded))
    stated = choice == "reused"
    details = []
    description = job.points.description.copy()
    rows = [row for setup in setups for shot in setup.shots for row in shot.rows]
    candidates = names.detail_names(setups, _other_uses(job, rows, stations=True), stated)
    for name, points in names.points_by_name(setups, candidates, stated).items():
        # The point that most set-ups saw keeps the name.
        kept = max(points, key=len)
        description[job.points.index[name]] = one_line(kept[0].shots[0].description)
        details += [_detail(another(name), spots, context) for spots in points if spots is not kept]
    changes = _change_points(job, by_file, stated) if any(by_file) else []
    for point in changes:
        point.new_name = another(point.name)
    if not details and not changes:
        return job
    job = _with_further(job.with_points(description=description), [*details, *changes])
    return replace(job, notes=(*job.notes, *_findings(job, details, changes, stated)))


def _other_uses(job: Job, rows: list[int], stations: bool) -> set[str]:
    """The names that have coordinates, or are in rows other than these, or with `stations` are a station."""
    table, points = job.observations, job.points
    others = np.ones(len(table), dtype=bool)
    others[rows] = False
    given = np.flatnonzero((points.role != Role.NEW).any(axis=1) | ~np.isnan(points.given).all(axis=1))
    used = np.r_[given, table.station[others | stations], table.target[others], table.back[table.back >= 0]]
    return set(job.names(np.unique(used)))


def _detail(new_name: str, spots: list[names.Spot], context: Context) -> _FurtherPoint:
    shots = [shot for spot in spots for shot in spot.shots]
    point = _FurtherPoint(shots[0].target, one_line(shots[0].description), new_name=new_name)
    for shot in shots:
        point.targets += shot.rows
        shot.target = point.new_name
        if shot.recorded:
            entries = context.recorded[point.name]
            entries[:] = [entry for entry in entries if entry is not shot.recorded]
            context.recorded.setdefault(point.new_name, []).append(shot.recorded)
            if not entries:
                del context.recorded[point.name]
    return point


def _change_points(job: Job, by_file: list[list[LevelSection]], stated: bool) -> list[_FurtherPoint]:
    sections = [section for each in by_file for section in each]
    held = np.flatnonzero((job.points.role[:, 2] != Role.NEW) & (np.abs(job.points.given[:, 2]) > 0))
    control = dict(zip(job.names(held), job.points.given[held, 2].tolist(), strict=True))
    kept = _other_uses(job, [section.row for section in sections], stations=False)
    further: dict[Visit, _FurtherPoint] = {}
    for name, points in change_points.points_by_name(by_file, kept, control, stated).items():
        ends = sum(any(map(change_points.is_end, visits)) for visits in points)
        for visits in points[1:]:
            further |= dict.fromkeys(visits, _FurtherPoint(name, "", doubtful=ends > 1))
    for section in sections:
        if point := further.get(section.start):
            point.stations.append(section.row)
        if point := further.get(section.end):
            point.targets.append(section.row)
            point.description = point.description or one_line(section.fore.description)
    return list(dict.fromkeys(further.values()))


def _with_further(job: Job, further: list[_FurtherPoint]) -> Job:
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


def _reused_details(count: int) -> Phrase:
    return plural(
        "The name {names} stands for more than one detail point, as their sights land at different places.",
        "The names {names} each stand for more than one detail point, as their sights land at different places.",
        count,
    )


def _reused_change_points(count: int) -> Phrase:
    return plural(
        "The name {names} stands for more than one change point, as the heights do not show them to be one.",
        "The names {names} each stand for more than one change point, as the heights do not show them to be one.",
        count,
    )


def _findings(
    job: Job, details: list[_FurtherPoint], changes: list[_FurtherPoint], stated: bool
) -> Iterator[Finding]:
    for further, reused in ((details, _reused_details), (changes, _reused_change_points)):
        if further:
            old = list(dict.fromkeys(point.name for point in further))
            new = tuple(point.new_name for point in further)
            usual = not any(point.doubtful for point in further) if further is changes else len(new) >= _HABIT
            severity: Severity = "info" if stated or usual else "warning"
            gain = plural(
                "The job gains {count} point: {names}.", "The job gains {count} points: {names}.", len(new)
            )
            message = sentences(
                reused(len(old)).format(names=listed(old, 4)),
                gain.format(names=listed(new, 4)),
                say("If a name is always one point, add the job line `names unique`."),
            )
            where = job.where(job.points, job.points.index[new[0]])
            yield Finding("reused-names", severity, message, new[:200], where)
