"""A digital level's staff readings, paired into height differences."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from trigpoint.formats.assembly import NAN
from trigpoint.model.findings import Severity
from trigpoint.model.messages import Message, say

_REREAD = 0.001  # metres, between two readings of one staff


class Staff(NamedTuple):
    """One reading, in metres."""

    name: str
    reading: float
    distance: float
    line: int
    description: str = ""


@dataclass(eq=False)
class Visit:
    """One time that the staff stood on a point: a foresight, and the backsight that follows it."""

    name: str
    before: "Visit | None" = None  # where the backsight of its set-up stood; None at the start of a line
    after: "Visit | None" = None  # the next foresight; None at the end of a line
    intermediate: bool = False
    height: float = NAN  # the level's own running height


@dataclass(eq=False)
class LevelSection:
    """The height difference from a backsight to a foresight or an intermediate sight."""

    back: Staff
    fore: Staff
    start: Visit
    end: Visit
    row: int = -1  # in the job, once it has joined it

    @property
    def rise(self) -> float:
        return self.back.reading - self.fore.reading


def _is_second(staff: Staff, own: dict[int, Staff], other: dict[int, Staff]) -> bool:
    """Whether this reads the same staff again. Where both staffs have one name, only the reading tells."""
    if not own or (first := own[min(own)]).name != staff.name:
        return False
    return (
        all(each.name != staff.name for each in other.values())
        or abs(first.reading - staff.reading) < _REREAD
    )


class LevelLog:
    """Takes readings in any order of a set-up: BF, BFFB, BFBF, BBFF, or these from the foresight on."""

    def __init__(self, leave: Callable[[Message, int, Severity], None]) -> None:
        self.sections: list[LevelSection] = []
        self._leave = leave
        self._backs: dict[int, Staff] = {}  # of the open set-up, by first and second reading
        self._fores: dict[int, Staff] = {}
        self._last_back: tuple[Staff, Visit] | None = None
        self._key = ""
        self._reached: dict[str, Visit] = {}  # where each line has got to

    def switch(self, key: str) -> None:
        """Go on with this line, which may have been broken off for another."""
        if key != self._key:
            self.close()
            self._key, self._last_back = key, None

    def begin(self, name: str = "", height: float = NAN) -> None:
        """Start a line afresh."""
        self.close()
        self._last_back, self._reached[self._key] = None, Visit(name, height=height)

    def read(self, staff: Staff, fore: bool, second: bool | None = None) -> None:
        """Take a backsight or a foresight. `second` says which of two it is, if the file does."""
        own, other = (self._fores, self._backs) if fore else (self._backs, self._fores)
        slot = int(_is_second(staff, own, other) if second is None else second)
        if slot in own and slot in other:
            self.close()
            slot = int(bool(second))
        elif slot in own:
            self._leave(say("staff readings that were repeated"), own[slot].line, "info")
        own[slot] = staff

    def intermediate(self, staff: Staff) -> None:
        if self._fores:
            self.close()
        elif self._backs:
            back = self._backs[min(self._backs)]
            self._last_back = back, self._visit(back)
        if self._last_back is None:
            self._leave(say("staff readings with no backsight"), staff.line, "warning")
            return
        back, start = self._last_back
        self.sections.append(LevelSection(back, staff, start, Visit(staff.name, start, intermediate=True)))

    def height(self, name: str, height: float) -> bool:
        """Take the level's running height of the point just read. Return whether it was one."""
        if self._fores:
            self.close()
        last = self.sections[-1].end if self.sections and self._last_back else None
        if last is None or last.name != name or not math.isnan(last.height):
            return False
        last.height = height
        return True

    def close_loop(self, end: str, start: str) -> bool:
        """Take the last point of the line for its first, if they have these names. Return whether they have."""
        self.close()
        first = last = self._reached.get(self._key)
        while first and first.before:
            first = first.before
        if not (first and last and last is not first and (first.name, last.name) == (start, end)):
            return False
        last.name = start
        return True

    def _visit(self, back: Staff) -> Visit:
        reached = self._reached.get(self._key)
        if reached is None or reached.name != back.name:
            reached = self._reached[self._key] = Visit(back.name)
        return reached

    def close(self) -> None:
        """End the set-up. Each pair of readings gives a height difference."""
        backs, fores = dict(self._backs), dict(self._fores)
        self._backs.clear()
        self._fores.clear()
        ends: dict[str, Visit] = {}
        starts = {slot: self._visit(back) for slot, back in backs.items() if slot in fores}
        for slot, fore in sorted(fores.items()):
            if slot not in backs:
                self._leave(say("staff readings with no backsight"), fore.line, "warning")
                continue
            start = starts[slot]
            end = start.after = self._reached[self._key] = ends.setdefault(fore.name, Visit(fore.name, start))
            self.sections.append(LevelSection(backs[slot], fore, start, end))
            self._last_back = backs[slot], start
