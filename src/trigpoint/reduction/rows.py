"""Grouping a job's observations by sight, and dropping some without losing track of the rest."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Bools, Ints
from trigpoint.model.job import Job
from trigpoint.model.kinds import RANGE

MEANED = 3  # the face of a mean that `faces mean` has put in place of its readings


def grouped(*columns: NDArray[Any]) -> tuple[Ints, int]:
    """Number the distinct rows of these columns; return each row's number, and how many there are."""
    order = np.lexsort(columns)
    fresh = np.zeros(len(order), dtype=bool)
    for column in columns:
        fresh[1:] |= column[order[1:]] != column[order[:-1]]
    group = np.empty(len(order), dtype=np.intp)
    group[order] = np.cumsum(fresh)
    return group, int(group.max(initial=-1)) + 1


def without(job: Job, dropped: Bools) -> Job:
    """Drop observations, and renumber those that the job's notes name."""
    position = np.cumsum(~dropped) - 1
    notes = tuple(
        replace(note, observations=tuple(int(position[row]) for row in note.observations if not dropped[row]))
        for note in job.notes
    )
    return replace(job.keeping(np.flatnonzero(~dropped)), notes=notes)


def rows_as_read(reduced: Job, rows: Ints, as_read: Job) -> Ints:
    """Return the readings that these rows of a reduced job came from. A mean stands for all of its sight."""
    table, read = reduced.observations.take(rows), as_read.observations
    if reduced.averaged is not None:
        means = table.mean >= 0
        table = table.take(~means).joined(
            reduced.averaged.take(np.isin(reduced.averaged.mean, table.mean[means]))
        )
    ends = ("station", "target", "back", "setup", "file", "gnss")
    near = np.flatnonzero(np.isin(read.target, table.target) & ~read.off)
    found = []
    for row in range(len(table)):
        same = near[np.all([getattr(read, end)[near] == getattr(table, end)[row] for end in ends], axis=0)]
        same = same if table.face[row] == MEANED else same[read.line[same] == table.line[row]]
        # A reduction may have changed the kind, as from a slope distance to a horizontal one.
        kinds = read.kind[same]
        options = kinds == table.kind[row], RANGE[kinds] & RANGE[table.kind[row]]
        same = next((same[alike] for alike in options if alike.any()), same)
        found.append(same)
    return np.unique(np.concatenate(found))
