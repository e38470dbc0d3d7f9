"""What becomes of the coordinates that instruments recorded: held if named, else at most approximations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context, Recorded, best_recorded
from trigpoint.model.arrays import Floats, Ints, median_by
from trigpoint.model.faces import sight_keys
from trigpoint.model.findings import Fault, Finding, Severity
from trigpoint.model.job import Job
from trigpoint.model.kinds import Kind, Role
from trigpoint.model.messages import Message, listed, plural, say, sentences

Edit = Callable[[Job], Job]
_AGREE = 0.5  # metres, and a hundredth of the sight: enough to tell a position from a placeholder


def hold(assembly: JobAssembly, context: Context, names: Sequence[str]) -> None:
    """Fix these points at their recorded coordinates, or at those that the job gives as approximate."""
    for name in names:
        point = assembly.index.get(name)
        if point is not None and Role.FIXED in assembly.role(point)[:2]:
            continue
        if assembly.has_geodetic and assembly.geodetic.hold(name):
            continue
        if name in context.recorded:
            _hold_recorded(assembly, name, context.recorded[name])
        elif point is not None and (
            axes := [a for a in range(3) if not math.isnan(assembly.given(point)[a])]
        ):
            assembly.assign(point, Role.FIXED, axes)
        else:
            known = [other for other in context.recorded if other.casefold() == name.casefold()]
            known = known or list(context.recorded)
            remedy = f"coordinates are recorded for {listed(known, 12)}" if known else "give a control list"
            assembly.faults.append(Fault(None, None, f"point {name!r} has no coordinates to hold", remedy))


def _hold_recorded(assembly: JobAssembly, name: str, entries: list[Recorded]) -> None:
    chosen = best_recorded(entries)
    rivals = [
        entry
        for entry in entries
        if entry.computed == chosen.computed
        and any(abs(a - b) > 0.001 for a, b in zip(entry.position, chosen.position, strict=True))
    ]
    with assembly.resuming(chosen.origin), assembly.at(chosen.line):
        assembly.place(name, chosen.line, Role.FIXED, chosen.position)
        if rivals:
            other = f"{assembly.sources[rivals[0].origin[0]].path}:{rivals[0].line}"
            message = say(
                "Point {point} is recorded with other coordinates at {other}; it is held at the latest, from {source}."
            ).format(point=name, other=other, source=f"{assembly.path}:{chosen.line}")
            assembly.note("recorded-twice", message, chosen.line, "warning", [name])


def after_raw_checks(edit: Edit | None, context: Context) -> Edit | None:
    """Put the check of raw files, and the parting of reused names, before the edits, which may use the new names."""
    if not context.surveys:
        return edit
    from trigpoint.formats.instruments.settling.steps import before_edits

    def both(job: Job) -> Job:
        job = before_edits(job, context)
        return edit(job) if edit else job

    return both


def approximate(job: Job, context: Context, held: Sequence[str]) -> Job:
    """Orient the set-ups of raw files, and take the recorded coordinates that are not held as approximations."""
    if not context.recorded and not context.surveys:
        return job
    recorded = np.full_like(job.points.given, NAN)
    for name, entries in context.recorded.items():
        if name in job.points.index:
            recorded[job.points.index[name]] = best_recorded(entries).position
    if context.surveys:
        from trigpoint.formats.instruments.settling.steps import after_edits

        job = after_edits(job, context.surveys, recorded)
    # With GNSS and no `crs`, the job is on a grid of its own choice, and not on the collector's.
    if not context.recorded or (job.geodetic and not job.settings.crs):
        return job
    return _with_approximations(job, context, held, recorded)


def _with_approximations(job: Job, context: Context, held: Sequence[str], recorded: Floats) -> Job:
    """Use recorded coordinates as approximations, if they are in one frame and fit."""
    points, index = job.points, job.points.index
    given, role = points.given.copy(), points.role.copy()
    recorded[role[:, 0] == Role.IGNORED] = NAN
    own = np.array(
        [index[name] for name in held if name in context.recorded and name in index], dtype=np.intp
    )
    notes = list(job.notes)

    def note(message: Message, severity: Severity = "info", names: tuple[str, ...] = ()) -> None:
        notes.append(Finding("recorded-coordinates", severity, message, names))

    zeros = own[(given[own, 2] == 0) & (recorded[own, 2] == 0)]
    if len(zeros) > 1 and not _heights_fit(job, np.where(np.isin(np.arange(len(given)), zeros), 0.0, NAN)):
        given[zeros, 2], role[zeros, 2], recorded[:, 2] = NAN, Role.NEW, NAN
        message = say(
            "{points} are all recorded with a height of 0, which the sights contradict: "
            "they are held in plan only. Give their heights in a control list."
        )
        note(message.format(points=listed(job.names(zeros))), "warning", job.names(zeros))
    others = np.delete(given, own, axis=0)
    if np.isnan(others[:, 0]).all() and _plan_fits(job, recorded):
        usable = (0, 1, 2) if np.isnan(others[:, 2]).all() and _heights_fit(job, recorded[:, 2]) else (0, 1)
        for axis in usable:
            given[:, axis] = np.where(np.isnan(given[:, axis]), recorded[:, axis], given[:, axis])
    if spare := [name for name in context.recorded if name not in held]:
        unobserved = sum(name not in index for name in spare)
        message = plural(
            "The coordinates recorded for {count} point ({points}) are not control; "
            "to hold some, name them with `--fix`.",
            "The coordinates recorded for {count} points ({points}) are not control; "
            "to hold some, name them with `--fix`.",
            len(spare),
        ).format(points=listed(spare, 4))
        left_out = say("Left out, as no observation touches them: {count}.").format(count=unobserved)
        note(sentences(message, left_out if unobserved else None))
    return replace(job.with_points(given=given, role=role), notes=tuple(notes))


def _rows(job: Job, kind: Kind) -> Ints:
    return np.flatnonzero((job.observations.kind == kind) & ~job.observations.off)


def _slopes(job: Job) -> tuple[Ints, Floats]:
    """Return the slope distances that have a zenith beside them, and those zeniths."""
    table = job.observations
    slopes, zeniths = _rows(job, Kind.SLOPE), _rows(job, Kind.ZENITH)
    # A raw file's slope distance follows its zenith; in a typed one either may come first.
    for step in (1, -1):
        beside = slopes[np.isin(slopes - step, zeniths)]
        beside = beside[sight_keys(table, beside) == sight_keys(table, beside - step)]
        if len(beside):
            break
    return beside, table.value[beside - step]


def _scatter(keys: Ints, values: Floats) -> Floats:
    """Each known value's distance from the middle of those with its key."""
    known = ~np.isnan(values)
    middle = median_by(keys[known], values[known], int(keys.max(initial=0)) + 1)
    return values - middle[keys]


def _plan_fits(job: Job, xyz: Floats) -> bool:
    table = job.observations
    sight = (xyz[table.target] - xyz[table.station])[:, :2]
    length = np.hypot(*sight.T)
    slopes, zeniths = _slopes(job)
    measured = np.where(table.kind == Kind.DISTANCE, table.value, NAN)
    measured[slopes] = table.value[slopes] * np.sin(zeniths)
    rows = _rows(job, Kind.DIRECTION)
    zero = np.exp(1j * (np.arctan2(*sight[rows].T) - table.value[rows]))
    across = np.hypot(_scatter(table.setup[rows], zero.real), _scatter(table.setup[rows], zero.imag))
    misfit = np.abs(length - measured)
    misfit[rows] = np.where(length[rows] == 0, np.inf, across * length[rows])
    checked = not len(table) or not np.isnan(np.r_[misfit[slopes], misfit[table.kind == Kind.DISTANCE]]).all()
    return (checked or np.count_nonzero(~np.isnan(xyz[:, 0])) == 1) and not (
        misfit > _AGREE + length / 100
    ).any()


def _heights_fit(job: Job, heights: Floats) -> bool:
    table = job.observations
    slopes, zeniths = _slopes(job)
    levelled = _rows(job, Kind.DH)
    rows = np.r_[slopes, levelled]
    rise = np.r_[table.value[slopes] * np.cos(zeniths) + (table.hi - table.ht)[slopes], table.value[levelled]]
    stations = table.station[rows]
    implied = np.r_[heights[table.target[rows]] - rise, heights[stations]]
    return not (np.abs(_scatter(np.r_[stations, stations], implied)) > _AGREE).any()
