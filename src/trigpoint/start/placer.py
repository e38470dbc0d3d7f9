"""Growing the set of points with plan positions, outward from the known ones, best-checked first."""

import copy

import numpy as np

from trigpoint.algebra.graphs import components
from trigpoint.geometry.spread import distribute
from trigpoint.model import angles
from trigpoint.model.arrays import Complexes, Ints, distinct
from trigpoint.start.crossings import cross
from trigpoint.start.figures import RigidFigures
from trigpoint.start.lines import NORTH, Bundles

_LONG_CHAIN = 20  # waves
_CHUNK = 5_000  # points crossed at a time, to bound memory


class _Queue:
    def __init__(self) -> None:
        self.parts: list[Ints] = []

    def add(self, items: Ints) -> None:
        if len(items):
            self.parts.append(items)

    def drain(self) -> Ints:
        parts, self.parts = self.parts, []
        return distinct(np.concatenate(parts))


class Placer:
    """Places whatever figures and lines of position fix uniquely. Each wave touches only its frontier."""

    def __init__(self, lines: Bundles, points: int, oriented: bool = True) -> None:
        self.lines = lines
        self.figures = RigidFigures(lines, points)
        self.plan: Complexes = np.full(points, complex(np.nan, np.nan))
        self.orientation = np.full(lines.bundles, np.nan)
        if oriented:
            self.orientation[NORTH] = 0.0
        self.wave = np.zeros(points, np.intp)  # how many steps from the known points
        self.waves = 0
        self.forks: dict[int, tuple[complex, complex]] = {}  # points with two possible positions

    def copy(self) -> "Placer":
        twin = copy.copy(self)
        twin.plan, twin.orientation, twin.forks = self.plan.copy(), self.orientation.copy(), dict(self.forks)
        twin.wave = self.wave.copy()
        return twin

    def grow(self, points: Ints, positions: Complexes) -> None:
        """Put these points in place, and then all that follow from them."""
        figures, singles, weak_figures, weak_singles = _Queue(), _Queue(), _Queue(), _Queue()
        while True:
            if len(points):
                self._put(points, positions, figures, singles)
            if figures.parts or (weak_figures.parts and not singles.parts):
                strict = bool(figures.parts)
                waiting = (figures if strict else weak_figures).drain()
                before = self.orientation[self.figures.bundle[waiting]]
                points, positions, unconfirmed = self.figures.place(
                    waiting, self.plan, self.orientation, strict
                )
                weak_figures.add(unconfirmed)
                bundles = self.figures.bundle[waiting]
                self._wake(bundles[np.isnan(before) & ~np.isnan(self.orientation[bundles])], figures, singles)
            elif singles.parts or weak_singles.parts:
                strict = bool(singles.parts)
                points, positions = self._cross(
                    (singles if strict else weak_singles).drain(), strict, weak_singles
                )
            else:
                return

    def closed(self) -> Complexes:
        """Return the positions, with the gap distributed where long chains of set-ups have drifted and met."""
        lines, plan = self.lines, self.plan
        if self.waves < _LONG_CHAIN:
            return plan
        true = np.where(lines.bundle >= 0, lines.azimuth + self.orientation[lines.bundle], np.nan)
        gap = lines.length * np.exp(1j * true) - (plan[lines.high] - plan[lines.low])
        drift = 10 * lines.slack * (1 + np.maximum(self.wave[lines.low], self.wave[lines.high])) ** 1.5
        used = np.abs(gap) < drift * lines.length
        if not (np.abs(gap) > 0.01 * lines.length)[used].any():
            return plan
        low, high = lines.low[used], lines.high[used]
        total, label = components(len(plan), low, high)
        held = self.wave == 0
        held |= np.bincount(label[held], minlength=total)[label] == 0
        moved: Complexes = plan + distribute(
            held, low, high, gap[used], lines.length[used] * lines.slack[used]
        )
        return moved

    def _put(self, points: Ints, positions: Complexes, figures: _Queue, singles: _Queue) -> None:
        self.plan[points], self.wave[points] = positions, self.waves
        self.waves += 1
        points = distinct(points)
        for point in self.forks.keys() & points.tolist() if self.forks else ():
            del self.forks[point]
        figures.add(self.figures.figure[self.figures.at_point.members(points)[0]])
        owner, line, far, azimuth = self.lines.leaving(points)
        chord = self.plan[far] - self.plan[points[owner]]
        singles.add(far[np.isnan(chord)])
        bundle = self.lines.bundle[line]
        turning = (np.abs(chord) > 1e-6) & (bundle >= 0) & np.isnan(self.orientation[bundle])
        if turning.any():
            bundles, which = np.unique(bundle[turning], return_inverse=True)
            turns = np.angle(chord[turning]) - azimuth[turning]
            self.orientation[bundles] = angles.median_direction(which, turns, len(bundles))
            self._wake(bundles, figures, singles)

    def _wake(self, bundles: Ints, figures: _Queue, singles: _Queue) -> None:
        """Queue what these newly oriented bundles may now place."""
        if len(bundles):
            figures.add(self.figures.in_bundle.members(bundles)[0])
            line = self.lines.in_bundle.members(bundles)[0]
            for near, far in ((self.lines.low, self.lines.high), (self.lines.high, self.lines.low)):
                singles.add(far[line][np.isnan(self.plan[far[line]]) & ~np.isnan(self.plan[near[line]])])

    def _cross(self, points: Ints, strict: bool, weak: _Queue) -> tuple[Ints, Complexes]:
        points = points[np.isnan(self.plan[points])]
        placed, positions = [points[:0]], [self.plan[:0]]
        for start in range(0, len(points), _CHUNK):
            chunk = points[start : start + _CHUNK]
            found = cross(self.lines, chunk, self.plan, self.orientation)
            forked = ~np.isnan(found.rival)
            pairs = zip(found.position[forked].tolist(), found.rival[forked].tolist(), strict=True)
            self.forks.update(zip(chunk[forked].tolist(), pairs, strict=True))
            single = ~np.isnan(found.position) & ~forked
            taken = single & found.confirmed if strict else single
            weak.add(chunk[single & ~taken])
            placed.append(chunk[taken])
            positions.append(found.position[taken])
        return np.concatenate(placed), np.concatenate(positions)
