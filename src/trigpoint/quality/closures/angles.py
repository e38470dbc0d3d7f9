"""The angles of a traverse: at each station, from one sight to another, or from north."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from trigpoint.algebra.graphs import components
from trigpoint.model.arrays import Groups, Ints
from trigpoint.model.kinds import AZIMUTHS, HORIZONTAL_ANGLE, Kind
from trigpoint.quality.closures.readings import EXACT, Measure, Readings, combined, mean, pair_keys

NORTH = -1  # stands where a point would, for the sight to north


@dataclass(frozen=True)
class Turn:
    """The clockwise angle between two sights at a station."""

    measure: Measure
    angles: int  # how many measured angles add up to it; azimuths are none
    via: tuple[int, ...]  # the sights that it passes through, with both of its own


class Angles:
    """At a station, a *set* ties sights together: the directions of a set-up, an angle, or a known bearing."""

    def __init__(self, readings: Readings) -> None:
        self._readings, table = readings, readings.table
        self.rows = readings.rows(HORIZONTAL_ANGLE)
        azimuths = self.rows[AZIMUTHS[table.kind[self.rows]]]
        # An azimuth orients its line at both ends, so it is listed at its target too.
        self._rows = np.r_[self.rows, azimuths]
        self._at = np.r_[table.station[self.rows], table.target[azimuths]]
        self._to = np.r_[table.target[self.rows], table.station[azimuths]]
        self.occupied = np.bincount(self._at, minlength=len(readings.xyz)) > 0
        self._sets = cache(self._sets_at)
        self.turn = cache(self._turn)

    def turn_numbers(self, ends: Ints) -> tuple[Ints, Ints]:
        """Number the sights at each station, alike where angles join them.

        Returns those of both ends of these legs, shape (legs, 2) with -1 for no angle, and that of each
        point's north. They are the components of a graph of sights, set-ups and norths.
        """
        table, held = self._readings.table, self._readings.held_in_plan
        kind, back = table.kind[self._rows], table.back[self._rows]
        angle = np.flatnonzero(back >= 0)
        at, to = np.r_[self._at, self._at[angle]], np.r_[self._to, back[angle]]
        keys, sight = np.unique(pair_keys(at, to), return_inverse=True)
        first_north, first_setup = len(keys), len(keys) + len(held)
        tied = np.where(kind == Kind.DIRECTION, first_setup + table.setup[self._rows], first_north + self._at)
        tied[angle] = sight[len(self._rows) :]
        known = np.flatnonzero(held[at] & held[to])
        _, number = components(
            first_setup + len(self._readings.job.setups),
            np.r_[sight[: len(self._rows)], sight[known]],
            np.r_[tied, first_north + at[known]],
        )
        wanted = pair_keys(ends, ends[:, ::-1])
        place = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, number[place], -1), number[first_north:first_setup]

    @cached_property
    def _by_station(self) -> Groups:
        return Groups(self._at, len(self.occupied))

    def _sets_at(self, station: int) -> dict[int, dict[Hashable, list[int] | Measure]]:
        """For each sight at a station, its rows or its reading in each set that holds it."""
        readings, table = self._readings, self._readings.table
        sets: dict[int, dict[Hashable, list[int] | Measure]] = defaultdict(dict)
        members = self._by_station[station]
        for row, target in zip(self._rows[members].tolist(), self._to[members].tolist(), strict=True):
            kind = table.kind.item(row)
            name: Hashable = table.setup.item(row)
            if kind != Kind.DIRECTION:
                zero = table.back.item(row) if kind == Kind.ANGLE else NORTH
                name = zero, target
                sets[zero][name] = EXACT
            rows = sets[target].setdefault(name, [])
            assert isinstance(rows, list)
            rows.append(row)
        if readings.held_in_plan[station]:
            for target in [each for each in sets if each != NORTH and readings.held_in_plan[each]]:
                # Known coordinates give the bearing, whatever azimuth was observed along it.
                sets[target][NORTH, target] = self._known_bearing(station, target)
                sets[NORTH][NORTH, target] = EXACT
        return dict(sets)

    def _known_bearing(self, station: int, target: int) -> Measure:
        """t = atan2(de, dn), so dt = (dn d(de) - de d(dn)) / (de² + dn²)."""
        east, north = (self._readings.xyz[target, :2] - self._readings.xyz[station, :2]).tolist()
        square = east * east + north * north
        return combined(
            (sign * factor / square, self._readings.control(point, axis))
            for sign, point in ((1, target), (-1, station))
            for axis, factor in enumerate((north, -east))
        )

    def _turn(self, station: int, back: int, fore: int) -> Turn | None:
        """Go by as few sets as possible, and of equal ways by the sight that was observed first."""
        sets = self._sets(station)
        if back not in sets or fore not in sets:
            return None
        ways: dict[int, tuple[int, ...]] = {back: (back,)}
        for sight in (queue := [back]):
            if not sets[sight].keys().isdisjoint(sets[fore]):
                via = (*ways[sight], fore)
                steps = [(1.0, self._direct(sets[one], sets[other])) for one, other in pairwise(via)]
                return Turn(combined(steps), sum(NORTH not in step for step in pairwise(via)), via)
            for other in sets:
                if other not in ways and not sets[sight].keys().isdisjoint(sets[other]):
                    ways[other] = (*ways[sight], other)
                    queue.append(other)
        return None

    def _direct(
        self, back: dict[Hashable, list[int] | Measure], fore: dict[Hashable, list[int] | Measure]
    ) -> Measure:
        """The mean of the angles in all the sets that hold both sights."""

        def reading(entry: list[int] | Measure) -> Measure:
            return self._readings.measure(entry) if isinstance(entry, list) else entry

        return mean(
            [
                combined([(1.0, reading(fore[name])), (-1.0, reading(back[name]))])
                for name in back
                if name in fore
            ]
        )
