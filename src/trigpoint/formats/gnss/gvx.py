"""NGS GVX, the GNSS Vector Exchange format. Its vectors run from mark to mark, in metres."""

import math
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.gnss.common import from_upper, note_unheld, note_unresolved, state_frame
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.formats.xmltree import Element, account, parse
from trigpoint.geometry.reference import reference_frame
from trigpoint.model.angles import DEGREE
from trigpoint.model.geodetic import Session, decimal_year
from trigpoint.model.kinds import Role
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number

_BEST_FIRST = ("Keyed-in", "Adjusted", "PPP Solution", "Fixed")  # of a mark's several points
_HARMLESS = harmless(
    describes="VERSION SOURCE_DATA PROJECT_INFORMATION EQUIPMENT EQUIPMENT_ID SURVEY_SETUP SURVEY_SETUP_ID REMARK "
    "REFERENCE_SYSTEM NETWORK_LOCATION OBSERVATION_TIME SESSION_TIME ID TOTAL_VECTORS",
    applied="ARP_HEIGHT TILT_COMPENSATOR",
    derived="GEODETIC_COORDINATES GEOCENTRIC_COORDINATES",  # one of a mark's positions is its approximation
    quality="QUALITY_CONTROL CORRELATION_MATRIX_LOCAL CORRELATION_MATRIX",  # a vector's own is read whole
)


class _GvxPoint(NamedTuple):
    name: str
    frame: str | None
    epoch: float | None


def read(assembly: JobAssembly, data: bytes, context: Context) -> None:
    if not (root := parse(assembly, data)):
        return
    for setting, tag in (("title", "TITLE"), ("surveyor", "PARTY_CHIEF")):
        if (stated := root.find("PROJECT_INFORMATION", tag)).text:
            assembly.set(setting, " ".join(stated.text.split()), stated.line, weak=True)
    points, rows = _points(assembly, root), {}
    for vector in root.walk("GNSS_VECTOR"):
        with assembly.at(vector.line):
            key = vector.get_text("ID")
            if key and key in rows:
                raise BadValue(f"there are two vectors with the ID {shown(key)}", "give each its own")
            rows[key] = _vector(assembly, vector, points)
    paired: set[frozenset[int]] = set()
    for matrix in root.walk("CROSS_CORRELATION_MATRIX") if not assembly.faults else ():
        for block in matrix.walk("CCM_BLOCK"):
            with assembly.at(block.line):
                _correlate(assembly, block, matrix.get("ORDER").upper() or "XYZ", rows, paired)
    account(ledger := Ledger(assembly), root, _HARMLESS)
    ledger.report()
    note_unheld(assembly, context)


def _frames(assembly: JobAssembly, root: Element, used: set[str]) -> dict[str, str]:
    frames = {}
    for system in root.walk("REFERENCE_SYSTEM"):
        if (key := system.get_text("ID")) not in used:
            continue
        unit, name = system.get_text("LINEAR_UNIT", "NAME"), system.get_text("NAME")
        if unit.lower() not in ("", "m", "meter", "meters", "metre", "metres"):
            assembly.fault(system.line, f"GVX is in metres, not {shown(unit)}", "export the file again")
        try:
            reference_frame(name)
            frames[key] = name
        except BadValue:
            message = say(
                "The frame {frame} is not known, so what is given in it is taken to be in the job's."
            )
            assembly.note("assumed-frame", message.format(frame=shown(name)), system.line, "warning")
    return frames


def _points(assembly: JobAssembly, root: Element) -> dict[str, _GvxPoint]:
    """Each occupation may have a point of its own. Those of one name are one mark, placed by the best of them."""
    elements = sorted(
        root.walk("POINT"), key=lambda each: (*_BEST_FIRST, (kind := each.get_text("POINT_TYPE"))).index(kind)
    )
    used = {each.get_text("COORDINATES", "REFERENCE_SYSTEM_ID") for each in elements}
    frames = _frames(assembly, root, used)
    points: dict[str, _GvxPoint] = {}
    placed, doubtful = set(), []
    for element in elements:
        with assembly.at(element.line):
            key, coordinates = element.required_text("ID"), element.find("COORDINATES") or element
            frame = frames.get(coordinates.get_text("REFERENCE_SYSTEM_ID"))
            epoch = coordinates.number("EPOCH")
            point = _GvxPoint(element.get_text("NAME") or key, frame, None if math.isnan(epoch) else epoch)
            if points.setdefault(key, point).name != point.name:
                raise BadValue(f"there are two points with the ID {shown(key)}", "give each its own")
            assembly.describe(point.name, element.get_text("CODE"))
            if element.get_text("POINT_TYPE") in ("Float", "Code"):
                doubtful.append(point.name)
            if point.name not in placed and _place(assembly, point.name, coordinates, element.line):
                placed.add(point.name)
                if point.frame and not assembly.states("frame"):
                    state_frame(assembly, point.frame, point.epoch, element.line, held=False)
    note_unresolved(assembly, doubtful, None)
    return points


def _place(assembly: JobAssembly, name: str, coordinates: Element, line: int) -> bool:
    if (found := coordinates.find("GEOCENTRIC_COORDINATES")).get_text("X"):
        assembly.geodetic.place_geocentric(name, line, Role.NEW, found.numbers("X", "Y", "Z"))
    elif found := coordinates.find("GEODETIC_COORDINATES"):
        latitude, longitude, height = found.numbers("LATITUDE", "LONGITUDE", "ELLIPSOIDAL_HEIGHT")
        assembly.geodetic.place(name, line, Role.NEW, latitude * DEGREE, longitude * DEGREE, height, True)
    return bool(found)


def _vector(assembly: JobAssembly, vector: Element, points: dict[str, _GvxPoint]) -> int:
    """Add a vector, in the frame of its first point. The covariance is C_xy = P_xy SD_x SD_y."""
    ends = [vector.required_text(tag) for tag in ("INITIAL_POINT_ID", "TERMINAL_POINT_ID")]
    for end in ends:
        if end not in points:
            raise BadValue(f"there is no <POINT> with the ID {shown(end)}", "export the file again, whole")
    start, stop = (points[end] for end in ends)
    delta = (vector.find("ECEF_DELTAS") or vector).numbers("DX", "DY", "DZ")
    matrix = vector.find("CORRELATION_MATRIX") or vector
    *sds, xy, xz, yz = matrix.numbers("SDX", "SDY", "SDZ", "PXY", "PXZ", "PYZ")
    covariance = from_upper([1, xy, xz, 1, yz, 1]) * np.outer(sds, sds)
    epoch = start.epoch
    with suppress(ValueError):
        epoch = decimal_year(date.fromisoformat(vector.get_text("OBSERVATION_TIME", "START")[:10]))
    session = Session(start.frame, epoch)
    return assembly.geodetic.baseline(start.name, stop.name, delta, covariance, vector.line, session)


def _correlate(
    assembly: JobAssembly, block: Element, order: str, rows: dict[str, int], paired: set[frozenset[int]]
) -> None:
    """A block has nine correlations, row by row: its rows are one vector's components, its columns the other's."""
    ends = [rows.get(block.get(key), -1) for key in ("VECTOR_ID_ROW", "VECTOR_ID_COL")]
    if -1 in ends or ends[0] == ends[1] or frozenset(ends) in paired:
        raise BadValue("this block does not name a new pair of the file's vectors", "check its two IDs")
    paired.add(frozenset(ends))
    terms = [parse_number(text) for text in block.get_text("CORRELATIONS").replace(",", " ").split()]
    if len(terms) != 9 or sorted(order) != list("XYZ"):
        raise BadValue(
            f"this block has {len(terms)} correlations in the order {shown(order)}", "give nine, as XYZ"
        )
    axes = ["XYZ".index(letter) for letter in order]
    for place, term in enumerate(terms):
        assembly.correlate(ends[0] + axes[place // 3], ends[1] + axes[place % 3], term)
