"""What a check says, in the job's own units, axes and sense."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from trigpoint.model import angles
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, HORIZONTAL_ANGLE, SPATIAL, Kind
from trigpoint.model.messages import listed
from trigpoint.web.field.checking import CheckedLine, Judgement, Standing, approximated, sound

_VERDICTS = {
    "within": "Within tolerance.",
    "beyond": "Out of tolerance.",
    "unchecked": "Nothing checks it yet.",
}
_MOST_NAMED = 4


def sense(job: Job, row: int) -> int:
    """Return -1 where the job counts this observation against the clock, or along a reversed axis."""
    kind, units = Kind(job.observations.kind[row]), job.units
    reversed_axis = {"e": "w", "n": "s"}.get(kind.component or "", "-") in units.axes
    return units.sense if HORIZONTAL_ANGLE[kind] else -1 if reversed_axis else 1


def axis_name(job: Job, row: int) -> str:
    """The job's word for the axis of a component, or nothing for any other observation."""
    east, north = job.units.axis_names[:: -1 if job.units.north_first else 1]
    return {"e": east, "n": north, "h": "height"}.get(Kind(job.observations.kind[row]).component or "", "")


def amount(job: Job, row: int, value: float, sign: bool = True) -> str:
    """Write a misclosure, or without `sign` a tolerance, in the job's own units, axes and sense."""
    angular = bool(ANGULAR[job.observations.kind[row]])
    return job.units.amount(value * sense(job, row) if sign else value, angular, sign)


def sentences(before: Standing, after: Standing, judgement: Judgement) -> list[str]:
    """Return the verdict in a few words, and then what supports it."""
    figures = (misclosure_sentence(after.job, judgement, each) for each in told(judgement))
    return [_VERDICTS[judgement.status], *figures, *notes(before, after, judgement)]


def told(judgement: Judgement) -> tuple[CheckedLine, ...]:
    """The readings that get a sentence each: all of them, unless none has a misclosure."""
    return () if math.isnan(judgement.worst.misclosure) else judgement.readings


def misclosure_sentence(job: Job, judgement: Judgement, reading: CheckedLine) -> str:
    row, several = reading.row, len(judgement.readings) > 1
    kind = Kind(job.observations.kind[row]).keyword
    if math.isnan(reading.misclosure):
        return f"Nothing checks the {kind}."
    part = f" in {axis}" if (axis := axis_name(job, row) or kind * several) else ""
    return (
        f"Misclosure {amount(job, row, reading.misclosure)}{part}, "
        f"tolerance {amount(job, row, reading.tolerance, False)}."
    )


def notes(before: Standing, after: Standing, judgement: Judgement) -> Iterator[str]:
    job = after.job
    if rough := [each for each in judgement.readings if not math.isnan(each.approximate)]:
        names = listed(job.names(np.array(approximated(job, rough[0].row))))
        figures = listed([amount(job, each.row, each.approximate) for each in rough])
        yield f"From the approximate position of {names}, not a test: {figures}."
    if judgement.aside:
        yield f"Suspect, and so left out of this check: {_named(before.job, judgement.aside, 'and')}."
    if judgement.status == "beyond":
        yield from _doubts(before, job, judgement)
    elif judgement.spoils:
        yield "With it, the job fails a test."
    yield from (f"The job cannot be adjusted yet: {fault}." for fault in after.faults[:1])
    yield from _reminders(before.job, job, [each.row for each in judgement.readings])


def _named(job: Job, rows: Sequence[int], word: Literal["and", "or"]) -> str:
    return listed(list(dict.fromkeys(f"the {job.describe(row)}" for row in rows)), _MOST_NAMED, word)


def _doubts(before: Standing, job: Job, judgement: Judgement) -> Iterator[str]:
    """Why a reading that does not fit may not be the one at fault."""
    table, old = job.observations, before.result
    row, misclosure = judgement.worst.row, judgement.worst.misclosure
    if table.kind[row] in (Kind.DIRECTION, Kind.AZIMUTH) and abs(misclosure) > math.pi - angles.GON:
        yield "It is half a turn out: check the face, and which end is the station."
    elif table.face[row] == 2 and ANGULAR[table.kind[row]] and abs(misclosure) < angles.GON / 10:
        yield "The collimation or index error of the instrument is part of this misclosure."
    known = [name for name in job.points_of(row) if name in before.job.points.index]
    if judgement.rivals:
        yield (
            f"The error may as well lie in what is not checked yet: {_named(before.job, judgement.rivals, 'or')}. "
            "If you typed what the instrument shows, accept it: the next known point will tell them apart."
        )
    elif math.isnan(misclosure):
        yield "It cannot be true together with the earlier readings: one of them, or this one, is wrong."
    elif judgement.aside:
        return
    elif not sound(old):
        yield "The job fails a test already, so the error may lie in an earlier reading."
    elif not old or any(old.points[name].status not in ("checked", "fixed") for name in known):
        yield "The earlier readings are not checked yet, so the error may lie in one of them."


def _reminders(old: Job, job: Job, rows: list[int]) -> Iterator[str]:
    table, first = job.observations, rows[0]
    if fresh := [name for name in job.points_of(first) if name not in old.points.index]:
        yield f"New to the job: {listed(fresh)}."
        yield from (
            note.message for note in job.notes if note.code == "similar-names" and note.points[-1] in fresh
        )
    directions = (table.setup == table.setup[first]) & (table.kind == Kind.DIRECTION) & ~table.off
    if table.kind[first] == Kind.DIRECTION and directions.sum() == 1:
        yield "It is the first direction of this set-up."
    if table.kind[first] == Kind.DIRECTION and table.face[first] == 2:
        yield "It counts as face II, and is reduced by half a turn."
    if table.kind[first] == Kind.ZENITH and table.face[first] == 2:
        yield "Read in face II."
        faces = table.face[directions & (table.target == table.target[first])]
        if len(faces) and 2 not in faces:
            yield "Its direction counts as face I. If that is wrong, switch it off and enter it as face II."
    spatial = np.flatnonzero(SPATIAL[table.kind])
    own, earlier = np.intersect1d(spatial, rows), spatial[spatial < first]
    if len(own) and len(earlier) and table.ht[own[0]] != table.ht[earlier[-1]]:
        now, last = (
            f"{job.units.length(table.ht[row], 3)} {job.units.lengths}" for row in (own[0], earlier[-1])
        )
        yield f"The target height is {now}; on the sight before it was {last}."
