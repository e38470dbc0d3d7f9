"""Points whose lines of position cross at too fine an angle."""

from collections.abc import Iterator

import numpy as np

from trigpoint.adjustment.problem import sum_at_ends
from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.graphs import row_of_entries
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Complexes, Ints, max_by, sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.kinds import HORIZONTAL_ANGLE, NEEDS_PLAN, Kind
from trigpoint.model.messages import Figure, say, sentences
from trigpoint.quality.ellipses import ellipses, ellipsoids

GRAZING = 10 * angles.GON
NEAR_DANGER_CIRCLE = 15 * angles.GON
_ELONGATED = 4.0
_FLAT = 12.0  # the axis ratio that a grazing intersection gives, for distances in space


def weak_geometry(solution: Solution) -> Iterator[Finding]:
    job, units = solution.job, solution.job.units
    a, b, azimuth = ellipses(solution.point_cofactors)
    doubtful = solution.adjusted[:, :2].all(axis=1) & (a > _ELONGATED * b)
    warned = np.zeros(len(a), dtype=bool)
    if doubtful.any():
        point, normal, inner = _lines_of_position(solution, doubtful)
        reference = np.zeros(len(a), complex)
        reference[point] = normal
        turn = np.angle((normal * reference[point].conj()) ** 2) / 2  # squared, since a line has no sense
        spread = max_by(point, turn, len(a)) + max_by(point, -turn, len(a))
        resected = np.bincount(point[~inner], minlength=len(a)) == 0
        warned = (np.bincount(point, minlength=len(a)) > 1) & (
            spread < np.where(resected, NEAR_DANGER_CIRCLE, GRAZING)
        )
        unit, size = ("gon", angles.GON) if units.angles == "gon" else ("deg", angles.DEGREE)
        for weak in np.flatnonzero(warned).tolist():
            name = job.points.id[weak]
            crossing = say("{point} is a grazing intersection: its lines of position cross at only {angle}.")
            if resected[weak]:
                crossing = say(
                    "{point} is resected near the danger circle through its targets: the arcs cross at only {angle}."
                )
            effect = say(
                "So it is {ratio:.0f} times weaker along azimuth {azimuth} than across. "
                "Add a sight from the side, or a measurement of another kind."
            ).format(
                ratio=a[weak] / max(b[weak], 1e-12), azimuth=units.direction(azimuth[weak] * angles.GON, -4)
            )
            message = sentences(
                crossing.format(point=name, angle=Figure(f"{spread[weak] / size:.1f} {unit}")), effect
            )
            yield Finding("weak-geometry", "warning", message, (name,), job.where(job.points, weak))
    yield from _flat_trilaterations(solution, warned)


def _lines_of_position(solution: Solution, chosen: Bools) -> tuple[Ints, Complexes, Bools]:
    """Return each line's point and normal, and whether it comes from an angle measured at that point."""
    table, unknowns, design = solution.network.table, solution.network.unknowns, solution.fit.equations.design
    entry = np.flatnonzero(design.indices < unknowns.coordinates)
    entry = entry[chosen[unknowns.point[design.indices[entry]]] & (unknowns.axis[design.indices[entry]] < 2)]
    column = design.indices[entry]
    keys, line = np.unique(
        row_of_entries(design)[entry].astype(np.int64) * len(chosen) + unknowns.point[column],
        return_inverse=True,
    )
    normal = sum_by(line, design.data[entry] * np.where(unknowns.axis[column], 1, 1j), len(keys))
    row, point = np.divmod(keys, len(chosen))
    inner = (
        HORIZONTAL_ANGLE[table.kind[row]] & (table.kind[row] != Kind.AZIMUTH) & (table.station[row] == point)
    )

    # Directions read at the point count only by their differences, since the orientation is unknown.
    fan = np.flatnonzero(inner & (table.kind[row] == Kind.DIRECTION))
    fan = fan[np.lexsort((table.target[row[fan]], table.setup[row[fan]]))]
    setup = table.setup[row[fan]]
    following = np.arange(len(fan)) + 1
    last = following == setup.searchsorted(setup, "right")
    following[last] = setup.searchsorted(setup)[last]
    normal[fan] -= normal[fan[following]]
    real = (np.abs(normal) > 1e-12) & (table.kind[row] != Kind.ZENITH)
    return point[real], normal[real], inner[real]


def _flat_trilaterations(solution: Solution, warned: Bools) -> Iterator[Finding]:
    job, table = solution.job, solution.network.table
    candidates = solution.adjusted.all(axis=1) & ~warned
    other = (table.kind != Kind.SLOPE) & (NEEDS_PLAN[table.kind] | (table.kind == Kind.DH))
    points = np.flatnonzero(candidates & (sum_at_ends(table, other, len(candidates)) == 0))
    axes = ellipsoids(solution.point_cofactors[points])[0]
    ratios = axes[:, 0] / np.maximum(axes[:, 2], 1e-12)
    for point, ratio in zip(points[ratios > _FLAT].tolist(), ratios[ratios > _FLAT], strict=True):
        name = job.points.id[point]
        message = say(
            "The slope distances to {point} lie nearly in one plane, so it is {ratio:.0f} times weaker "
            "across that plane than in it. Add a zenith angle or a height difference."
        ).format(point=name, ratio=ratio)
        yield Finding("weak-geometry", "warning", message, (name,), job.where(job.points, point))
