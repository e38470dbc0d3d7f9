"""Traverses: angles and distances carried from one point to another, or round to the first."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Complexes, Floats
from trigpoint.model.kinds import RANGE
from trigpoint.quality.closures.angles import NORTH, Angles, Turn
from trigpoint.quality.closures.readings import EXACT, Legs, Measure, Misclosure, Readings, combined
from trigpoint.quality.closures.routes import LegGraph, Route
from trigpoint.quality.closures.sights import SIGHTED, ReducedLegs

_SAME_PLACE = 1e-4  # metres
_NO_TURN = Turn(EXACT, 0, ())


class TraverseRoutes:
    kind = "traverse"

    def __init__(self, readings: Readings) -> None:
        self._readings, self._angles = readings, Angles(readings)
        table, occupied = readings.table, self._angles.occupied
        rows = readings.rows(SIGHTED, axis=0)
        passable = occupied | readings.held_in_plan
        self._rows = rows = rows[passable[table.station[rows]] & passable[table.target[rows]]]
        # Free stations and side shots alone make no traverse.
        self.possible = bool(
            (RANGE[table.kind[rows]] & occupied[table.station[rows]] & occupied[table.target[rows]]).any()
        )

    @cached_property
    def _measured(self) -> Legs:
        return Legs(self._readings, self._rows[RANGE[self._readings.table.kind[self._rows]]])

    @cached_property
    def _sights(self) -> ReducedLegs:
        return ReducedLegs(self._readings, Legs(self._readings, self._rows))

    def graph(self) -> LegGraph:
        """A traverse ends at control that is oriented; at other control, only one that checks that point."""
        legs, held = self._measured, self._readings.held_in_plan
        turns, north = self._angles.turn_numbers(legs.ends)
        oriented = np.zeros(len(held), dtype=bool)
        oriented[legs.ends[turns == north[legs.ends]]] = True
        return LegGraph(legs.ends, legs.plan_lengths(), held & oriented, held, turns)

    def occupation(self) -> Floats:
        return self._readings.first_occupied(np.r_[self._angles.rows, self._rows])

    def badness(self) -> Floats:
        return self._measured.badness(np.r_[self._angles.rows, self._rows])

    def close(self, route: Route, named: bool = False) -> Misclosure | None:
        """Compute a traverse, or return None if the observations along this route make none."""
        held, turn = self._readings.held_in_plan, self._angles.turn
        references: list[int] = [NORTH, NORTH]
        if named and route[0] != route[-1]:
            route, references = self._without_references(route)
        if route == route[::-1]:  # out and back over the same legs, it would close by itself
            return None
        if route[0] == route[-1]:
            route = self._from_its_gap(route)
        elif not (held[route[0]] and held[route[-1]]) or (held[route].all() and not named):
            return None
        distances = [self._sights.distance(*leg) for leg in pairwise(route)]
        inner = [turn(at, back, fore) for back, at, fore in zip(route, route[1:], route[2:], strict=False)]
        if None in distances or None in inner:
            return None
        opening, closing = self._end_turns(route, references)
        if not (
            named or len(route) > 3 or any(each and each.angles for each in (opening, closing))
        ):  # a free station
            return None
        if not (
            opening or closing or math.dist(*self._readings.xyz[[route[0], route[-1]], :2]) > _SAME_PLACE
        ):
            return None  # nothing to swing it onto
        misclosure = _computed(
            self._readings,
            route,
            opening,
            [each for each in inner if each],
            closing,
            [each for each in distances if each],
        )
        return replace(misclosure, height=self._height(route))

    def _without_references(self, route: Route) -> tuple[Route, list[int]]:
        """A named route may begin and end with the control points that orient it."""
        held, references = self._readings.held_in_plan, [NORTH, NORTH]
        if len(route) > 3 and held[route[0]] and held[route[1]]:
            references[0], route = route[0], route[1:]
        if len(route) > 3 and held[route[-1]] and held[route[-2]]:
            references[1], route = route[-1], route[:-1]
        return route, references

    def _from_its_gap(self, loop: Route) -> Route:
        """A loop that lacks an angle must start at that point."""
        ring = loop[:-1]
        for place, point in enumerate(ring):
            if self._angles.turn(point, ring[place - 1], loop[place + 1]) is None:
                return ring[place:] + ring[: place + 1]
        return loop

    def _end_turns(self, route: Route, references: list[int]) -> tuple[Turn | None, Turn | None]:
        """The turn from north onto the first leg, and that from the last leg back to north."""
        turn, start, end = self._angles.turn, route[0], route[-1]

        def oriented(point: int, reference: int, sight: int) -> Turn | None:
            known, angle = turn(point, NORTH, reference), turn(point, reference, sight)
            if reference == NORTH or not (known and angle):
                return turn(point, NORTH, sight)
            return Turn(combined([(1, known.measure), (1, angle.measure)]), angle.angles, (NORTH, *angle.via))

        opening, closing = oriented(start, references[0], route[1]), oriented(end, references[1], route[-2])
        if start == end:
            direct = turn(start, route[-2], route[1])
            # A polygon closes on its own first leg, unless both of its ends were turned from one reference.
            if not (opening and closing and direct and direct.angles > 1):
                return _NO_TURN, direct
        return opening, closing and replace(closing, measure=closing.measure.reversed())

    def _height(self, route: Route) -> Measure | None:
        readings, rises = self._readings, [self._sights.rise(*leg) for leg in pairwise(route)]
        if None in rises or (route[0] != route[-1] and not readings.held[[route[0], route[-1]], 2].all()):
            return None
        return combined([*((1.0, each) for each in rises if each), *end_offsets(readings, route, 2)])


def end_offsets(readings: Readings, route: Route, axis: int) -> list[tuple[float, Measure]]:
    """What the given coordinates of a line's two ends add to its misclosure."""
    if route[0] == route[-1]:
        return []
    return [(1.0, readings.control(route[0], axis)), (-1.0, readings.control(route[-1], axis))]


def _computed(
    readings: Readings,
    route: Route,
    opening: Turn | None,
    inner: list[Turn],
    closing: Turn | None,
    distances: list[Measure],
) -> Misclosure:
    """Balance the angles, then carry the coordinates along the legs.

    Plan vectors are north + i east, so a leg is z = d exp(i t). The turns' offsets add up to the angular
    misclosure f; each measured angle is corrected by -f / n. Leg k's bearing is then off by the sum of the
    corrected offsets up to it, and the linear misclosure is the sum of the observed legs less the known line.
    Turn j swings all the legs after it: its derivative is i times their sum.
    """
    plan: Complexes = readings.xyz[route, 1] + 1j * readings.xyz[route, 0]
    adjusted = np.diff(plan)
    turns = [opening or _NO_TURN, *inner, closing or _NO_TURN]
    offsets = np.array([each.measure.offset for each in turns])
    counts = np.array([each.angles for each in turns])
    angular, shares = None, np.zeros(len(turns))
    if opening and closing and counts.any():
        angular = combined(((1.0, each.measure) for each in turns), float(angles.signed(offsets.sum())))
        shares = counts / counts.sum()
        offsets -= shares * angular.offset
    elif closing and not opening:  # the bearings are carried back from the far end
        shares[0], offsets[0] = 1.0, -offsets.sum()
    lengths = np.abs(adjusted) + [each.offset for each in distances]
    heading = np.exp(1j * (np.angle(adjusted) + np.cumsum(offsets[:-1])))
    ends = [
        (factor * unit, each)
        for axis, unit in enumerate((1j, 1))
        for factor, each in end_offsets(readings, route, axis)
    ]
    known = plan[-1] - plan[0] - sum(factor * each.offset for factor, each in ends)
    oriented = bool(opening or closing)
    if not oriented:
        heading *= np.exp(1j * np.angle(known / (lengths * heading).sum()))
    legs = lengths * heading
    swings = 1j * np.append(np.cumsum(legs[::-1])[::-1], 0)
    parts = [
        *zip((swings - shares @ swings).tolist(), (each.measure for each in turns), strict=True),
        *zip(heading.tolist(), distances, strict=True),
        *ends,
    ]
    gap = complex(legs.sum() - known)
    if not oriented:  # the swing takes up all that is across the line
        along = known / abs(known)
        parts = [((factor / along).real * along, each) for factor, each in parts]
    return Misclosure(
        "traverse",
        route,
        float(lengths.sum()),
        combined(((factor.imag, each) for factor, each in parts), gap.imag),
        combined(((factor.real, each) for factor, each in parts), gap.real),
        angular=angular,
        angles=int(counts.sum()) if angular else 0,
        references=(_reference(opening), _reference(closing)),
        oriented=oriented,
    )


def _reference(turn: Turn | None) -> int | None:
    """The point whose known bearing a turn from north rests on."""
    return turn.via[1] if turn and len(turn.via) > 2 and turn.via[0] == NORTH else None
