"""What the observations say of each line between two points: its length, azimuth and rise."""

import math
from dataclasses import dataclass

import numpy as np

from trigpoint.geometry.loci import as_complex
from trigpoint.geometry.spread import spread
from trigpoint.model.arrays import Bools, Complexes, Floats, Groups, Ints, median_by
from trigpoint.model.job import Observations
from trigpoint.model.kinds import CLASSICAL, HORIZONTAL_ANGLE, NEEDS_PLAN, Kind

ROUGH = 1e-4  # radians, or a share of the distance: how good a start needs to be
NORTH = 0  # the bundle whose azimuths are true


class Index:
    """The lines that the observations run along, each once, from its lower-numbered point."""

    def __init__(self, table: Observations, count: int) -> None:
        ends = np.concatenate([table.target, np.where(table.kind == Kind.ANGLE, table.back, table.target)])
        station = np.tile(table.station, 2)
        keys = np.minimum(station, ends).astype(np.int64) * count + np.maximum(station, ends)
        rows = len(table)
        distinct = np.concatenate([np.arange(rows), rows + np.flatnonzero(table.kind == Kind.ANGLE)])
        pairs, line = np.unique(keys[distinct], return_inverse=True)
        self.low, self.high = np.divmod(pairs, count)
        self.line, self.back_line = line[:rows], line[:rows].copy()
        self.back_line[distinct[rows:] - rows] = line[rows:]
        self.reversed, self.back_reversed = np.split(station > ends, 2)
        self.table = table

    def typical(self, rows: Ints, values: Floats) -> Floats:
        """The median, per line, of values that belong to these rows."""
        finite = np.isfinite(values)
        return median_by(self.line[rows[finite]], values[finite], len(self.low))

    def slope_along(self, zeniths: Ints) -> Floats:
        """The slope distance along each of these zenith angles' own line of sight, or NaN."""
        table = self.table
        slopes = np.flatnonzero(table.kind == Kind.SLOPE)
        lift = np.where(self.reversed, -1, 1) * (table.ht - table.hi)
        both = np.concatenate([slopes, zeniths])
        # A slope measured to the same target height, if there is one; else any, allowing for the heights.
        same, sight = np.unique(self.line[both] + 1j * lift[both].round(4), return_inverse=True)
        own = median_by(sight[: len(slopes)], table.value[slopes], len(same))[sight[len(slopes) :]]
        first = np.full(len(self.low), -1)
        first[self.line[slopes]] = slopes
        other = first[self.line[zeniths]]
        extra = (lift[other] - lift[zeniths]) * np.where(self.reversed[zeniths], -1, 1)
        zenith = table.value[zeniths]
        square = np.maximum(table.value[other] ** 2 - (extra * np.sin(zenith)) ** 2, 0)
        return np.where(np.isnan(own) & (other >= 0), np.sqrt(square) - extra * np.cos(zenith), own)


@dataclass(frozen=True)
class Bundles:
    """Lines whose azimuths are tied to each other by angles form a bundle, which can only turn as one."""

    low: Ints
    high: Ints
    length: Floats  # horizontal, or NaN
    bundle: Ints  # -1 with no angle
    azimuth: Floats  # from low to high, less the bundle's orientation
    slack: Floats  # the line's uncertainty, in radians or as a share of its length
    bundles: int
    at_point: Groups  # of 2 * line, plus one at the high end
    in_bundle: Groups

    def leaving(self, points: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """For each line at these points: the index in `points`, the line, its far end, the azimuth there."""
        ends, owner = self.at_point.members(points)
        line, at_high = ends // 2, ends % 2
        far = np.where(at_high, self.low[line], self.high[line])
        return owner, line, far, self.azimuth[line] + math.pi * at_high


def gather(index: Index, xyz: Floats, rise: Floats, oriented: bool = True) -> Bundles:
    """Collect the lines. `rise` is each observation's height difference, where that is known."""
    table = index.table
    vector = _vectors(index)
    length = _lengths(index, rise)
    length = np.where(np.isnan(length), np.abs(vector), length)
    length[length <= 1e-6] = np.nan

    plan = as_complex(xyz)
    chord = np.where(np.isnan(vector), plan[index.high] - plan[index.low] if oriented else np.nan, vector)
    bundle, azimuth, bundles = _azimuths(index, chord)

    ranged = ~np.isin(table.kind, (Kind.DIRECTION, Kind.AZIMUTH, Kind.ANGLE, Kind.ZENITH))
    slack = np.full(len(length), ROUGH)
    share = np.where(ranged, table.sd / np.maximum(length[index.line], 0.1), table.sd)
    np.fmax.at(slack, index.line, np.where(NEEDS_PLAN[table.kind], share, 0))
    np.fmax.at(slack, index.back_line, np.where(table.kind == Kind.ANGLE, share, 0))
    useful = np.repeat((bundle >= 0) | ~np.isnan(length), 2)
    ends = np.where(useful, np.column_stack([index.low, index.high]).ravel(), -1)
    at_point, in_bundle = Groups(ends, len(xyz)), Groups(bundle, bundles)
    return Bundles(index.low, index.high, length, bundle, azimuth, slack, bundles, at_point, in_bundle)


def _vectors(index: Index) -> Complexes:
    table = index.table
    signed = np.where(index.reversed, -table.value, table.value)
    east, north = (np.flatnonzero(table.kind == kind) for kind in (Kind.VECTOR_E, Kind.VECTOR_N))
    return np.asarray(index.typical(north, signed[north]) + 1j * index.typical(east, signed[east]))


def _lengths(index: Index, rise: Floats) -> Floats:
    table = index.table
    distances, slopes, zeniths = (
        np.flatnonzero(table.kind == kind) for kind in (Kind.DISTANCE, Kind.SLOPE, Kind.ZENITH)
    )
    rows, level = [distances], [table.value[distances]]
    if len(slopes) and len(zeniths):
        rows.append(zeniths)
        level.append(index.slope_along(zeniths) * np.sin(table.value[zeniths]))
    length = index.typical(np.concatenate(rows), np.concatenate(level))
    sight_rise = rise + table.ht - table.hi
    steep = zeniths[np.abs(np.cos(table.value[zeniths])) > 0.05]
    with np.errstate(invalid="ignore"):
        weaker = (
            index.typical(slopes, np.sqrt(table.value[slopes] ** 2 - sight_rise[slopes] ** 2)),
            index.typical(steep, sight_rise[steep] * np.tan(table.value[steep])),
        )
    for other in weaker:
        length = np.where(np.isnan(length), other, length)
    return length


def _azimuths(index: Index, chord: Complexes) -> tuple[Ints, Floats, int]:
    """Carry azimuths through a graph of north (node 0), the lines, and the set-ups."""
    table, lines = index.table, len(index.low)
    rows = np.flatnonzero((HORIZONTAL_ANGLE & CLASSICAL)[table.kind])
    kind = table.kind[rows]
    setups, setup = np.unique(table.setup[rows], return_inverse=True)
    head = 1 + index.line[rows]
    tail = np.select(
        [kind == Kind.DIRECTION, kind == Kind.ANGLE], [1 + lines + setup, 1 + index.back_line[rows]], 0
    )
    half_turns = index.reversed[rows].astype(int) + ((kind == Kind.ANGLE) & index.back_reversed[rows])
    sighted: Bools = np.zeros(1 + lines + len(setups), dtype=bool)
    sighted[head] = sighted[tail] = True
    vector = np.zeros(lines, dtype=bool)
    vector[index.line[table.kind == Kind.VECTOR_E]] = True
    true = np.flatnonzero((sighted[1 : 1 + lines] | vector) & (np.abs(chord) > 1e-6))
    sighted[1 + true] = True
    carried = spread(
        len(sighted),
        np.concatenate([tail, np.zeros_like(true)]),
        np.concatenate([head, 1 + true]),
        np.concatenate([table.value[rows] + math.pi * half_turns, np.angle(chord[true])]),
        np.concatenate([table.sd[rows] + ROUGH, 0.01 / np.abs(chord[true]) + ROUGH]),
        angular=True,
    )
    own = slice(1, 1 + lines)
    return np.where(sighted[own], carried.component[own], -1), carried.value[own], carried.components
