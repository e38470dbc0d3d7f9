"""Level lines and GNSS loops: differences that simply add up along a route."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from trigpoint.geometry.frames import geodetic_frame
from trigpoint.model.arrays import Bools, Floats, Ints, sum_by
from trigpoint.model.kinds import AXIS, BASELINE, HORIZONTAL_ANGLE, LOCAL, VECTOR, Kind, among
from trigpoint.quality.closures.readings import Legs, Measure, Misclosure, Readings, combined, mean
from trigpoint.quality.closures.routes import LegGraph, Route
from trigpoint.quality.closures.sights import SIGHTED, ReducedLegs
from trigpoint.quality.closures.traverses import end_offsets

_DIFFERENCES = VECTOR | (BASELINE & LOCAL)


def _there_and_back(route: Route) -> bool:
    return len(route) > 2 and route == route[::-1]


class Differences:
    def __init__(self, readings: Readings, rows: Ints) -> None:
        self._readings, self.legs = readings, Legs(readings, rows)
        self.possible = bool(len(self.legs))

    def occupation(self) -> Floats:
        return self._readings.first_occupied(self.legs.rows)

    def badness(self) -> Floats:
        return self.legs.badness(self.legs.rows)


class LevelLines(Differences):
    """Levelled sections; in a job with no horizontal angles, also heights by zenith angles."""

    kind = "level"

    def __init__(self, readings: Readings) -> None:
        table = readings.table
        rows = readings.rows(among(Kind.DH), axis=2)
        if (table.kind == Kind.ZENITH).any() and not (HORIZONTAL_ANGLE[table.kind] & readings.used).any():
            rows = readings.rows(SIGHTED, axis=2)
        super().__init__(readings, rows[among(Kind.DH, Kind.ZENITH)[table.kind[rows]]])
        self._sights = ReducedLegs(readings, Legs(readings, rows))

    def graph(self) -> LegGraph:
        legs, held = self.legs, self._readings.held[:, 2]
        stated = self._readings.table.length[legs.rows]
        counts = sum_by(legs.of_row, 1.0 * ~np.isnan(stated), len(legs))
        lengths = sum_by(legs.of_row, np.nan_to_num(stated), len(legs)) / np.maximum(counts, 1)
        return LegGraph(legs.ends, np.where(counts > 0, lengths, legs.plan_lengths()), held, held)

    def repeated(self) -> Bools:
        """Per leg: it was levelled in both directions."""
        table, legs = self._readings.table, self.legs
        levelled = table.kind[legs.rows] == Kind.DH
        forward = table.station[legs.rows] < table.target[legs.rows]
        there, back = (
            sum_by(legs.of_row, 1.0 * (levelled & way), len(legs)) > 0 for way in (forward, ~forward)
        )
        return np.asarray(there & back)

    def close(self, route: Route, named: bool = False) -> Misclosure | None:
        readings, table = self._readings, self._readings.table
        if route[0] != route[-1] and not readings.held[[route[0], route[-1]], 2].all():
            return None
        parts, length = end_offsets(readings, route, 2), 0.0
        twice = _there_and_back(route)
        for first, second in pairwise(route):
            rows = self.legs.between(first, second)
            if twice:
                rows = [row for row in rows if table.station[row] == first and table.kind[row] == Kind.DH]
            if not rows or not (
                rise := readings.measure(rows) if twice else self._sights.rise(first, second)
            ):
                return None
            parts.append((1.0, rise))
            stated = [each for row in rows if not math.isnan(each := table.length.item(row))]
            length += sum(stated) / len(stated) if stated else math.dist(*readings.xyz[[first, second], :2])
        return Misclosure(self.kind, route, None if math.isnan(length) else length, height=combined(parts))


class VectorLoops(Differences):
    """GNSS baselines, and vectors on the grid."""

    kind = "gnss"

    def __init__(self, readings: Readings) -> None:
        super().__init__(readings, readings.rows(_DIFFERENCES, axis=0))

    def graph(self) -> LegGraph:
        """Loops come first, since they test the baselines alone. Then a line runs to each further control point."""
        held = self._readings.held_in_plan
        return LegGraph(self.legs.ends, self.legs.plan_lengths(), np.zeros_like(held), held)

    def repeated(self) -> Bools:
        east = (_DIFFERENCES & (AXIS == 0))[self._readings.table.kind[self.legs.rows]]
        return np.asarray(sum_by(self.legs.of_row, 1.0 * east, len(self.legs)) > 1)

    def close(self, route: Route, named: bool = False) -> Misclosure | None:
        readings, ends = self._readings, [route[0], route[-1]]
        if ends[0] != ends[1] and not readings.held_in_plan[ends].all():
            return None
        legs = [self._components(first, second, route[0]) for first, second in pairwise(route)]
        if _there_and_back(route):  # out by the first measurement of each leg, and back by the others
            half = len(legs) // 2
            legs = [
                [each[:1] if number < half else each[1:] for each in leg] for number, leg in enumerate(legs)
            ]
        east, north, height = (
            combined([*((1.0, mean(leg[axis])) for leg in legs), *end_offsets(readings, route, axis)])
            if all(leg[axis] for leg in legs) and (ends[0] == ends[1] or readings.held[ends, axis].all())
            else None
            for axis in range(3)
        )
        length = float(np.linalg.norm(np.nan_to_num(np.diff(readings.xyz[route], axis=0)), axis=1).sum())
        return Misclosure(self.kind, route, length, east, north, height) if east and north else None

    def _components(self, first: int, second: int, origin: int) -> list[list[Measure]]:
        """Every measurement of a leg along the east, north and up of the point `origin`."""
        readings, table = self._readings, self._readings.table
        found: list[list[Measure]] = [[], [], []]
        for row in self.legs.between(first, second):
            sign = 1.0 if table.station[row] == first else -1.0
            kind = table.kind.item(row)
            axis, parts = int(AXIS[kind]), [(sign, readings.measure([row]))]
            # A baseline's three rows stand together, and run along the axes of its own station.
            if BASELINE[kind] and readings.used[(rows := range(row - axis, row - axis + 3))].all():
                factors = sign * self._horizons[table.station[row]] @ self._horizons[origin, axis]
                parts = [
                    (factor, readings.measure([each]))
                    for factor, each in zip(factors.tolist(), rows, strict=True)
                ]
            found[axis].append(combined(parts))
        return found

    @cached_property
    def _horizons(self) -> Floats:
        """Each point's east, north and up as geocentric unit vectors: shape (points, 3, 3)."""
        from trigpoint.geometry.ellipsoid import local_axes

        places = geodetic_frame(self._readings.job).places(self._readings.xyz)
        return local_axes(places.latitude, places.longitude)


def double_runs(ends: list[tuple[int, int]]) -> Iterator[Route]:
    """Join legs that were measured twice into routes that run out and back, each as long as nothing branches."""
    neighbours: dict[int, list[int]] = defaultdict(list)
    for first, second in ends:
        neighbours[first].append(second)
        neighbours[second].append(first)
    done: set[tuple[int, int]] = set()
    for start, others in neighbours.items():
        for other in others if len(others) != 2 else ():
            if (start, other) not in done:
                route = [start, other]
                while len(onward := neighbours[route[-1]]) == 2:
                    route.append(onward[onward[0] == route[-2]])
                done.add((route[-1], route[-2]))
                yield route + route[-2::-1]
