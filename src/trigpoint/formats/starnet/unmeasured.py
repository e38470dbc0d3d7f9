"""Readings whose values STAR*NET does not weigh: those freed with `*`, and all of a preanalysis."""

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.starnet.side_shots import table_of
from trigpoint.model.angles import SECOND
from trigpoint.model.kinds import ANGULAR, HORIZONTAL_ANGLE, RANGE, WEIGHTED, Kind, Role, among
from trigpoint.model.messages import listed, say

_LOOSE_ANGLE, _LOOSE_LENGTH = 600 * SECOND, 0.3  # sds that no one takes for a measurement's
_VERTICAL = among(Kind.ZENITH, Kind.DH)


def rest_on_free_readings(assembly: JobAssembly, freed: list[int]) -> None:
    """Let a point that one station sights, and that lacks its angle, distance or zenith, use a freed one loosely.

    STAR*NET gives such a point coordinates. The one reading adds no redundancy, and so changes nothing else.
    """
    kind, station, target, back = table_of(assembly)
    used, count = assembly.column("off") == 0, len(assembly.index)
    first, last = np.full(count, count), np.full(count, -1)
    sights = ~WEIGHTED[kind]
    np.minimum.at(first, target[sights], station[sights])
    np.maximum.at(last, target[sights], station[sights])
    lone = first == last
    lone[np.r_[station[used & sights], back[used & (back >= 0)]]] = False
    loose: dict[int, int] = {}
    for group, axes in ((HORIZONTAL_ANGLE, slice(2)), (RANGE, slice(2)), (_VERTICAL, slice(2, 3))):
        lacking = lone.copy()
        lacking[target[used & group[kind]]] = False
        for row in freed:
            point = target[row]
            if group[kind[row]] and lacking[point] and set(assembly.role(point)[axes]) == {Role.NEW}:
                lacking[point], loose[row] = False, point
    for row in loose:
        assembly.amend(row, "off", False)
        assembly.amend(row, "sd", _LOOSE_ANGLE if ANGULAR[kind[row]] else _LOOSE_LENGTH)
    if loose:
        points = set(loose.values())
        names = [name for name, point in assembly.index.items() if point in points]
        message = say(
            "The coordinates of {points} rest on readings that are freed with `*`. As in STAR*NET they are "
            "computed all the same, with very large sds."
        ).format(points=listed(names))
        assembly.note("free-readings", message, severity="warning", points=names)


def forget_values(assembly: JobAssembly, rows: list[int]) -> None:
    """If most of these readings are only planned, they are a preanalysis, where a typed value is a placeholder."""
    typed = np.array(rows)[~np.isnan(assembly.column("value")[rows])].tolist()
    if typed and 2 * len(typed) < len(rows):
        for row in typed:
            assembly.amend(row, "value", NAN)
        message = say(
            "Most readings have no value, so this is a preanalysis. As in STAR*NET, the coordinates give the "
            "geometry, and the values that are typed ({count}) are not used."
        ).format(count=len(typed))
        assembly.note("skipped", message)
