"""Side shots, which STAR*NET computes after the adjustment, so that they never change it.

A shot to a point of its own has as many readings as unknowns. It adds no redundancy and moves nothing, and so it can
stay in the adjustment, which gives it a precision too. All that is needed is a point of its own for every shot.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.model.arrays import Bools, Groups, Ints
from trigpoint.model.further_names import further_names
from trigpoint.model.kinds import AZIMUTHS, GNSS, NEEDS_HEIGHT, NEEDS_PLAN, Role
from trigpoint.model.messages import listed, say, sentences

_AS_CHECK = say("a side shot to a point of the network is only a check")
_CHECKS = say("Side shots to {points} are checks, and do not change the network.")
_RENAMED = say("Each side shot has coordinates of its own, so those whose name was taken are {points}.")
_HANGING = say("Nothing else places {points}, so the work from there hangs on a side shot.")


class SideShot(NamedTuple):
    name: str
    rows: list[int]  # as they were observed, to the point of that name
    descriptor: str
    origin: tuple[int, int]
    line: int
    repeat: Callable[[str], object]  # observes the same shot to another point
    flatten: Callable[[], object] | None  # adds its horizontal distance, where it has only a slope one


def settle(assembly: JobAssembly, shots: list[SideShot]) -> None:
    """Once every file is read, part the side shots from the network and from each other."""
    network = _MainNetwork(assembly, in_network(assembly, shots))
    shot_before: set[int] = set()
    checked: dict[str, None] = {}
    renamed: list[str] = []
    used: list[str] = []
    another = further_names(assembly.index)

    def own_point(shot: SideShot) -> str:
        renamed.append(name := another(shot.name))
        assembly.describe(name, shot.descriptor)
        return name

    for shot in (each for each in shots if each.rows):
        point = assembly.index[shot.name]
        assembly.describe(shot.name, shot.descriptor)
        if not (network.in_plan[point] or network.in_height[point] or point in shot_before):
            shot_before.add(point)
            continue
        vertical = [row for row in shot.rows if NEEDS_HEIGHT[network.kind[row]]]
        with assembly.resuming(shot.origin), assembly.at(shot.line):
            if network.in_plan[point] and point not in shot_before and network.take_hanging(shot.rows[0]):
                used.append(shot.name)
            elif network.in_plan[point] or (network.in_height[point] and vertical):
                # A point that is only levelled takes its position, but not its height, from its first shot.
                locates = not network.in_plan[point] and point not in shot_before
                for row in vertical if locates else shot.rows:
                    assembly.exclude(row, _AS_CHECK, shot.line)
                if locates and shot.flatten:
                    shot.flatten()
                checked[shot.name] = None
                shot.repeat(own_point(shot))
            elif point in shot_before:
                target = assembly.point(own_point(shot), shot.line)
                for row in shot.rows:
                    assembly.amend(row, "target", target)
        shot_before.add(point)
    assembly.check_shots += checked
    told = (list(checked), _CHECKS), (renamed, _RENAMED), (used, _HANGING)
    if message := sentences(*(sentence.format(points=listed(names)) for names, sentence in told if names)):
        with assembly.resuming(shots[0].origin):
            assembly.note("side-shots", message, points=list(checked))


def table_of(assembly: JobAssembly) -> list[Ints]:
    """Return the kind, station, target and backsight of every row so far."""
    return [assembly.column(name).astype(np.intp) for name in ("kind", "station", "target", "back")]


def in_network(assembly: JobAssembly, shots: list[SideShot]) -> Bools:
    """Tell which rows are in use, and no side shots."""
    used: Bools = assembly.column("off") == 0
    used[[row for shot in shots for row in shot.rows]] = False
    return used


class _MainNetwork:
    """The observations in use that are no side shots, and the control."""

    def __init__(self, assembly: JobAssembly, used: Bools) -> None:
        self.kind, self.station, self.target, self.back = table_of(assembly)
        self.count = len(assembly.index)
        held = np.array([assembly.role(point) for point in range(self.count)]).reshape(-1, 3) != Role.NEW
        self.rows = np.flatnonzero(used & NEEDS_PLAN[self.kind])
        self.in_plan = self._touched(used & NEEDS_PLAN[self.kind]) | held[:, :2].any(axis=1)
        self.in_height = self._touched(used & NEEDS_HEIGHT[self.kind]) | held[:, 2]
        self.anchored = held[:, :2].any(axis=1) | self._touched(used & (AZIMUTHS | GNSS)[self.kind])

    def _touched(self, rows: Bools) -> Bools:
        touched = np.zeros(self.count + 1, dtype=bool)  # the last stands for no backsight
        touched[np.r_[self.station[rows], self.target[rows], self.back[rows]]] = True
        return touched[:-1]

    @cached_property
    def _rows_at(self) -> Groups:
        rows = self.rows
        return Groups(np.r_[self.station[rows], self.target[rows], self.back[rows]], self.count)

    def take_hanging(self, row: int) -> bool:
        """Tell whether the shot's target, with all that is measured from it, could swing about the shot's station.

        STAR*NET cannot solve such work. Here the shot places it, and from then on it counts as anchored.
        """
        station, part, queue = self.station[row], {self.target[row]}, [self.target[row]]
        for point in queue:
            rows = self.rows[self._rows_at[point] % len(self.rows)] if len(self.rows) else self.rows
            if self.anchored[point] or point == self.back[row] or (self.station[rows] == station).any():
                return False
            further = {*self.station[rows], *self.target[rows], *self.back[rows]} - part - {station, -1}
            part |= further
            queue += further
        self.anchored[list(part)] = True
        return True
