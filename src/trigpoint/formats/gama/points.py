"""The points of a Gama file, each of which several elements may describe."""

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.draft.points import SAME_COORDINATE
from trigpoint.formats.gama.elements import STATUSES, Elements
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.kinds import Role
from trigpoint.model.messages import say
from trigpoint.model.units import Units


def positions(assembly: JobAssembly, elements: Elements, units: Units) -> Floats:
    """Return the east, north and height that each element gives."""
    x, y = elements["x"], elements["y"]
    half = np.isnan(x) != np.isnan(y)
    for row in np.flatnonzero(half & elements["sound"]).tolist():
        assembly.fault(
            int(elements["line"][row]), f"<point> has no attribute {'xy'[int(np.isnan(y[row]))]!r}", "add it"
        )
    position = np.column_stack([*units.to_plan(x, y), elements["z"]])
    position[half, :2] = np.nan
    return position


def place(assembly: JobAssembly, elements: Elements, position: Floats, observed: Bools, earlier: int) -> None:
    """Give the file's points their roles and coordinates. The first `earlier` points are from other files."""
    sound = np.flatnonzero(elements["sound"])
    point, line, position, observed = (
        elements["id"][sound],
        elements["line"][sound],
        position[sound],
        observed[sound],
    )
    count, names = len(assembly.index), list(assembly.index)
    role, given = np.full((count, 3), Role.IGNORED, np.int8), np.full((count, 3), np.nan)
    lines = np.zeros(count, np.intp)
    lines[point[::-1]] = line[::-1]
    for axis, letter in enumerate("xxz"):
        mentions = np.array([letter in status.lower() for status in STATUSES])
        adjusted = np.array([Role.NEW if letter in status else Role.DATUM for status in STATUSES])
        adj, fix = (elements[name][sound].astype(int) for name in ("adj", "fix"))
        role[point[mentions[adj]], axis] = adjusted[adj[mentions[adj]]]
        role[point[mentions[fix]], axis] = Role.FIXED  # wins over adj

        has = ~np.isnan(position[:, axis])
        stated, measured = np.flatnonzero(has & ~observed), np.flatnonzero(has & observed)
        given[point[stated[::-1]], axis] = position[stated[::-1], axis]
        for row in stated[
            np.abs(given[point[stated], axis] - position[stated, axis]) > SAME_COORDINATE
        ].tolist():
            first = f"{assembly.path}:{lines[point[row]]}"
            cause = f"point {names[point[row]]} is also given at {first}, with other coordinates"
            assembly.fault(int(line[row]), cause, "keep one of the two lines, or rename one point")
        # Observed coordinates serve as approximations, and as the datum's reference.
        measured = measured[
            (role[point[measured], axis] != Role.FIXED) | np.isnan(given[point[measured], axis])
        ]
        given[point[measured], axis] = position[measured, axis]
        role[point[measured][role[point[measured], axis] == Role.NEW], axis] = Role.WEIGHTED

    # Control held in plan alone still takes its slopes and zeniths, for which its height is an unknown.
    role[(role[:, 0] == Role.FIXED) & (role[:, 2] == Role.IGNORED), 2] = Role.NEW
    empty = (role == Role.FIXED) & np.isnan(given)
    for number, part in np.argwhere(empty[:, 1:]).tolist():
        message = (
            say("Point {point} is fixed in height but has no value there, so it holds nothing in height.")
            if part
            else say("Point {point} is fixed in plan but has no value there, so it holds nothing in plan.")
        ).format(point=names[number])
        assembly.note("not-applied", message, int(lines[number]), "warning", [names[number]])
    role[empty] = Role.IGNORED
    given[role == Role.IGNORED] = np.nan
    assembly.place_new(earlier, role[earlier:], given[earlier:], lines[earlier:])
    _merge(assembly, np.unique(point[point < earlier]), role, given, lines)


def _merge(assembly: JobAssembly, points: Ints, role: Ints, given: Floats, lines: Ints) -> None:
    """Add coordinates to points that another file has already spoken for."""
    names = list(assembly.index)
    for point in points.tolist():
        east, north, height = given[point].tolist()
        with assembly.at(int(lines[point])):
            assembly.place(names[point], int(lines[point]), Role(role[point, 0]), (east, north, NAN))
            assembly.place(names[point], int(lines[point]), Role(role[point, 2]), (NAN, NAN, height))
