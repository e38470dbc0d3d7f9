"""A leg's horizontal distance and height difference, from whatever was measured along it."""

import math
from collections import defaultdict
from functools import cache

from trigpoint.model.kinds import RANGE, Kind, among
from trigpoint.quality.closures.readings import EXACT, Legs, Measure, Readings, combined, mean

SIGHTED = RANGE | among(Kind.ZENITH, Kind.DH)
_PLUMB = 1e-3  # the sine of a zenith angle that gives no height difference without its slope distance


class ReducedLegs:
    def __init__(self, readings: Readings, legs: Legs) -> None:
        self._readings, self._legs = readings, legs
        self._reduced = cache(self._reduce)

    def distance(self, first: int, second: int) -> Measure | None:
        return self._reduced(min(first, second), max(first, second))[0]

    def rise(self, first: int, second: int) -> Measure | None:
        rise = self._reduced(min(first, second), max(first, second))[1]
        return rise.reversed() if rise and first > second else rise

    def _reduce(self, first: int, second: int) -> tuple[Measure | None, Measure | None]:
        """Mean the distances, and the height differences, of both directions and all set-ups."""
        readings, table = self._readings, self._readings.table
        distances, rises = list[Measure](), list[tuple[int, Measure]]()
        # A slope distance is reduced by the zeniths that share its set-up and its heights.
        spatial: dict[tuple[int, int, float], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for row in self._legs.between(first, second):
            kind, station = table.kind.item(row), table.station.item(row)
            if kind == Kind.DH:
                rises.append((station, readings.measure([row])))
            elif kind in (Kind.SLOPE, Kind.ZENITH):
                sight = station, table.setup.item(row), table.ht.item(row) - table.hi.item(row)
                spatial[sight][kind == Kind.ZENITH].append(row)
            else:
                distances.append(readings.measure([row]))
        taped = mean(distances) if distances else EXACT
        for (station, _, lift), (slopes, zeniths) in spatial.items():
            east, north, up = (readings.xyz[first + second - station] - readings.xyz[station]).tolist()
            level, up = math.hypot(east, north), 0.0 if math.isnan(up) else up + lift
            zenith = readings.measure(zeniths) if zeniths else EXACT
            if slopes:
                distance, rise = _from_slope(level, up, readings.measure(slopes), zenith)
                distances.append(distance)
                rises += [(station, rise)] * bool(zeniths)
            elif level > _PLUMB * abs(up):
                rises.append((station, _from_zenith(level, up, taped, zenith)))
        forward = [rise if station == first else rise.reversed() for station, rise in rises]
        return mean(distances) if distances else None, mean(forward) if forward else None


def _from_slope(level: float, up: float, slope: Measure, zenith: Measure) -> tuple[Measure, Measure]:
    """d = s sin z and dh = s cos z, where the adjusted sight runs `level` metres along and `up` metres up."""
    s, z = math.hypot(level, up) + slope.offset, math.atan2(level, up) + zenith.offset
    sine, cosine = math.sin(z), math.cos(z)
    return (
        combined([(sine, slope), (s * cosine, zenith)], s * sine - level),
        combined([(cosine, slope), (-s * sine, zenith)], s * cosine - up),
    )


def _from_zenith(level: float, up: float, distance: Measure, zenith: Measure) -> Measure:
    """dh = d cot z."""
    d, z = level + distance.offset, math.atan2(level, up) + zenith.offset
    return combined([(1 / math.tan(z), distance), (-d / math.sin(z) ** 2, zenith)], d / math.tan(z) - up)
