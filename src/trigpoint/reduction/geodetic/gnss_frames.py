"""Bringing GNSS baselines and positions from the frames and epochs they were delivered in to the job's."""

from collections.abc import Iterator

import numpy as np

from trigpoint.geometry.carrying import Triples
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.geometry.geodetic import grid_of
from trigpoint.geometry.operations import SURVEY_GRADE, Operation, PlateMotion, operation, plate_motion
from trigpoint.geometry.reference import ReferenceFrame, reference_frame
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.model.messages import Message, listed, plural, say, sentences

_PLATE_SPEED = 0.07  # metres a year, at the most; it turns a baseline by 0.01 ppm a year
_SAME_EPOCH = 0.02  # years


def in_job_frame(job: Job, triples: Triples, starts: Floats) -> tuple[Floats, list[Finding]]:
    """Return the triples' vectors in the job's frame, and what was done. `starts` are rough positions.

    A baseline changes by rotation and scale only, so both its ends are transformed, and subtracted.
    """
    geodetic, settings = job.geodetic, job.settings
    assert geodetic
    own, vectors, notes = grid_of(job).frame, triples.vectors.copy(), list[Finding]()
    session = geodetic.session[triples.number]
    epoch = np.array([np.nan if each.epoch is None else each.epoch for each in geodetic.sessions])[session]
    names = [each.frame or "" for each in geodetic.sessions]
    known = ~np.isnan(vectors[:, 0])

    def apply(step: Operation | PlateMotion, members: Ints, at: Floats) -> None:
        lines = triples.baseline[members, None]
        before = np.where(lines, step.apply(starts[members], at), 0.0)
        vectors[members] = step.apply(vectors[members] + lines * starts[members], at) - before

    for name in dict.fromkeys(filter(None, names)):
        members = np.flatnonzero(np.array([each == name for each in names])[session] & known)
        theirs = reference_frame(name)
        if not len(members) or theirs.same_as(own):
            continue
        if settings.keep_gnss_frames:
            message = say("{observations} in {frame}: taken as they are, in {own}.").format(
                observations=_counts(triples, members), frame=theirs.name, own=own.name
            )
            notes.append(Finding("frame", "info", message))
            continue
        step = _operation(job, triples, members, theirs, epoch)
        before = vectors[members]
        apply(step, members, np.nan_to_num(epoch[members]))
        change = np.linalg.norm(vectors[members] - before, axis=1)
        notes.append(_turned(job, triples, members, theirs, step, change))

    # In a frame in which the plates move, coordinates hold for one epoch.
    if own.dynamic and not settings.keep_gnss_frames:
        if settings.plate and settings.epoch is not None:
            members = np.flatnonzero(known & ~np.isnan(epoch))
            motion = plate_motion(settings.plate)
            apply(motion, members, settings.epoch - epoch[members])
            message = say("{observations}: moved to the epoch {epoch:.2f} by {motion}.").format(
                observations=_counts(triples, members), epoch=settings.epoch, motion=motion.name
            )
            notes += [Finding("frame", "info", message)] * bool(len(members))
        else:
            notes += _unmoved(job, triples, own, epoch)
    return vectors, notes


def _counts(triples: Triples, members: Ints) -> Message:
    lines = int(triples.baseline[members].sum())
    baselines = [plural("{count} baseline", "{count} baselines", lines)] if lines else []
    positions = plural("{count} position", "{count} positions", len(members) - lines)
    return listed([*baselines, positions] if lines < len(members) else baselines)


def _operation(job: Job, triples: Triples, members: Ints, theirs: ReferenceFrame, epoch: Floats) -> Operation:
    assert job.geodetic
    own, table = grid_of(job).frame, job.observations
    step = operation(theirs, own, job.geodetic.near)
    otherwise = "or take them as they are with `gnss frames keep`"
    if step is None:
        raise job.refuse(
            table,
            triples.rows[members[0], 0],
            f"PROJ knows no way from {theirs.name} to {own.name} here, but for a ballpark one",
            f"name the exact frame of the control on a `frame` line, {otherwise}",
        )
    if step.needs_epoch and len(undated := members[np.isnan(epoch[members])]):
        raise job.refuse(
            table,
            triples.rows[undated[0], 0],
            f"the way from {theirs.name} to {own.name} changes with time, and this observation has no date",
            f"give GNSS observations their epoch, {otherwise}",
        )
    return step


def _turned(
    job: Job, triples: Triples, members: Ints, theirs: ReferenceFrame, step: Operation, change: Floats
) -> Finding:
    turned = (
        say('{observations} in {frame}: turned into {own} by "{operation}", which is good to {accuracy:g} m.')
        if step.accuracy
        else say('{observations} in {frame}: turned into {own} by "{operation}".')
    ).format(observations=_counts(triples, members), frame=theirs.name, own=grid_of(job).frame.name)
    coarse = (step.accuracy is None or step.accuracy > SURVEY_GRADE) and not triples.baseline[members].all()
    message = sentences(
        turned.format(operation=step.name, accuracy=step.accuracy),
        say("The largest change is {change}.").format(change=job.units.amount(float(change.max()))),
        say("The positions can be off by as much as the operation is: name the exact frames.")
        if coarse
        else None,
    )
    return Finding("frame", "warning" if coarse else "info", message)


def _unmoved(job: Job, triples: Triples, own: ReferenceFrame, epoch: Floats) -> Iterator[Finding]:
    dated = np.flatnonzero(~np.isnan(epoch))
    if not len(dated):
        return
    years = np.abs(
        epoch[dated] - (np.median(epoch[dated]) if job.settings.epoch is None else job.settings.epoch)
    )
    reach = np.where(
        triples.baseline[dated], np.linalg.norm(triples.vectors[dated], axis=1) / EARTH_RADIUS, 1.0
    )
    cost = float(np.nanmax(_PLATE_SPEED * years * reach, initial=0))
    if years.max() > _SAME_EPOCH:
        message = say(
            "GNSS observations lie up to {years:.1f} years from the job's epoch in {frame}, and are not moved with "
            "their plate, which can cost {cost}. A line such as `frame ITRF2014 epoch=2020.0 plate=EURA` "
            "would move them."
        ).format(years=years.max(), frame=own.name, cost=job.units.amount(cost))
        yield Finding("epoch", "warning" if cost > 0.002 else "info", message)
