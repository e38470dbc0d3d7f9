"""Stating what a job's `correct` and `role` lines come to. Of several on one thing, only the net effect counts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trigpoint.formats.context import Statement
from trigpoint.model import angles
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import Finding
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, Role
from trigpoint.model.messages import Message, Phrase, joined, listed, plural, say, sentences

_UNCHANGED = 1e-9  # metres or radians
_CONTROL = (Role.FIXED, Role.WEIGHTED)
_RELEASED = {
    Role.NEW: say("Control point {point} is released: it is now adjusted."),
    Role.DATUM: say("Control point {point} is released: it now gives only the datum."),
    Role.IGNORED: say("Control point {point} is released: it is now ignored."),
    Role.WEIGHTED: say("Control point {point} is no longer fixed, but weighted."),
}


class _FormerPoint(NamedTuple):
    given: Floats
    role: Ints
    source: str  # of the last line that changes it


class Effects:
    """Gathers the changes as the lines are applied. Each is stated at the last line that takes part in it."""

    def __init__(self) -> None:
        self._lines: list[tuple[str, Statement]] = []
        # By column and row: the sum of the changes, and the last line.
        self._changes: dict[tuple[str, int], tuple[float, int]] = {}
        self.points: dict[str, _FormerPoint] = {}

    def corrected(self, column: str, rows: Ints, changes: Floats, line: Statement) -> None:
        for row, change in zip(rows.tolist(), changes.tolist(), strict=True):
            self._changes[column, row] = (
                self._changes.get((column, row), (0.0,))[0] + change,
                len(self._lines),
            )
        self._lines.append((column, line))

    def changing(self, job: Job, point: int, source: str) -> None:
        name, now = (
            job.points.id[point],
            _FormerPoint(job.points.given[point], job.points.role[point], source),
        )
        self.points[name] = self.points.get(name, now)._replace(source=source)

    def findings(self, job: Job) -> Iterator[Finding]:
        by_line: dict[int, dict[int, float]] = {}
        for (_, row), (change, number) in self._changes.items():
            by_line.setdefault(number, {})[row] = change
        for number, changes in sorted(by_line.items()):
            column, line = self._lines[number]
            message = _correction(
                job, column, np.array(list(changes)), np.array(list(changes.values())), line
            )
            yield Finding("edited", "info", message, line.parsed.selection.names, f"{line.file}:{line.line}")
        for name, former in self.points.items():
            if name in job.points.index and (changed := _control_changed(job, name, former)):
                yield Finding("edited", "info", changed, (name,), former.source)


def _correction(job: Job, column: str, rows: Ints, changes: Floats, line: Statement) -> Message:
    table, units, selection = job.observations, job.units, str(line.parsed.selection)
    kind, new = table.kind[rows[0]], getattr(table, column)[rows]
    if np.abs(angles.signed(changes) if column == "value" and ANGULAR[kind] else changes).max() < _UNCHANGED:
        return say("Once corrected, {selection} stands as it was read.").format(selection=selection)
    if column != "value":
        old = listed(list(dict.fromkeys(units.length(each, 3) for each in np.sort(new - changes))), 3)
        message = _height_corrected(column, len(rows))
        return message.format(selection=selection, old=old, new=units.with_unit(new[0], 3))
    if line.parsed.add is None and not line.parsed.reverse:
        constants = list(dict.fromkeys(units.small(each, sign=True) for each in np.sort(changes)))
        return plural(
            "{constant} is added to {count} distance ({selection}).",
            "{constant} is added to {count} distances ({selection}).",
            len(rows),
        ).format(constant=listed(constants, 3, "or"), selection=selection)
    return plural(
        "{count} reading is corrected from {old} to {new}: {reading}.",
        "{count} readings are corrected, the first from {old} to {new}: {reading}.",
        len(rows),
    ).format(
        old=units.reading(kind, new[0] - changes[0]),
        new=units.reading(kind, new[0]),
        reading=job.label(rows[0]),
    )


def _control_changed(job: Job, name: str, former: _FormerPoint) -> Message | None:
    point = job.points.index[name]
    given, role, was_control = job.points.given[point], job.points.role[point], np.isin(former.role, _CONTROL)
    released = was_control & (role != former.role) & (role != Role.FIXED)
    moved = was_control & ~released & (np.abs(given - former.given) > _UNCHANGED)

    def place(values: Floats, axes: np.ndarray) -> Message:
        plan = bool(axes[:2].any())
        label = (
            say("{position} in plan") if not axes[2] else say("{position} in height") if not plan else None
        )
        position = job.units.position(*np.where([plan, plan, axes[2]], values, np.nan))
        return label.format(position=position) if label else joined([position])

    told = []
    if released.any():
        told.append(_RELEASED[Role(role[released][0])].format(point=name))
        told.append(say("It was held at {old}.").format(old=place(former.given, released)))
    if moved.any():
        message = say("Control point {point} is changed from {old} to {new}.")
        told.append(message.format(point=name, old=place(former.given, moved), new=place(given, moved)))
    return sentences(*told) if told else None


def _height_corrected(key: str, count: int) -> Phrase:
    if key == "hi":
        return plural(
            "The instrument height of {count} reading ({selection}) is corrected from {old} to {new}.",
            "The instrument height of {count} readings ({selection}) is corrected from {old} to {new}.",
            count,
        )
    return plural(
        "The target height of {count} reading ({selection}) is corrected from {old} to {new}.",
        "The target height of {count} readings ({selection}) is corrected from {old} to {new}.",
        count,
    )
