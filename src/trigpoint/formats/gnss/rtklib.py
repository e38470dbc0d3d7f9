"""A static solution of RTKLIB (.pos): one baseline from the base to the rover, or with PPP one position."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.gnss import rovers
from trigpoint.formats.gnss.common import NumberedLine, from_upper
from trigpoint.formats.gnss.rovers import GnssBase, RoverShot
from trigpoint.geometry.ellipsoid import GRS80, local_axes
from trigpoint.model.angles import DEGREE
from trigpoint.model.arrays import Floats
from trigpoint.model.geodetic import decimal_year
from trigpoint.model.messages import say, sentences
from trigpoint.model.numbers import BadValue, parse_number

# By the heading of the first coordinate: how many fields a position takes, and where east, north and up
# (or X, Y, Z) stand among the sds.
_FORMS = {
    "latitude(deg)": (3, [1, 0, 2]),
    "latitude(d'\")": (7, [1, 0, 2]),
    "x-ecef(m)": (3, [0, 1, 2]),
    "e-baseline(m)": (3, [0, 1, 2]),
}
_RANKS: dict[float, int] = {1: 0, 6: 0, 2: 1, 4: 2, 3: 3, 5: 4}  # by Q: fixed, PPP, float, DGPS, SBAS, single
_RINEX_NAME = re.compile(r"(\w{4})\d{3}[0a-x](\d\d)?\.\d\d[od]|(\w{4})\d\d[a-z]{3}_[rsu]_\d{11}_.*", re.I)
_PPP = 6  # as Q
_GPS_START = date(1980, 1, 6)
# PPP is in the frame of its orbits. These are the days on which the IGS took up each for them.
_ORBIT_FRAMES = (
    (date(2022, 11, 27), "ITRF2020"),
    (date(2017, 1, 29), "ITRF2014"),
    (date(2011, 4, 17), "ITRF2008"),
    (date(2006, 11, 5), "ITRF2005"),
    (date.min, "ITRF2000"),
)
_STILL = 0.1  # metres
_STATIC = "process each occupation of a mark in the mode Static"
_ROUNDING = 5e-5  # metres: sds are written to 0.1 mm


class _SolutionLine(NamedTuple):
    rank: int  # 0 is the best
    variance: float
    line: int
    fields: list[str]


def _fields(text: str) -> list[str]:
    return re.split(r"[\s,;]+", text.strip().strip(",;"))


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    comments = {at: text.strip()[1:] for at, text in enumerate(lines, 1) if text.lstrip().startswith("%")}
    header: dict[str, list[NumberedLine]] = {}
    for number, text in comments.items():
        key, _, value = text.partition(":")
        header.setdefault(key.strip(), []).append((number, value.strip()))
    form = _checked_form(header, " ".join(comments.values()))
    if not (epochs := _epochs(assembly, lines, _FORMS[form][0])):
        return
    # In a static solution each epoch holds all before it, so the most precise of the best quality is the answer.
    best = min(reversed(epochs), key=lambda epoch: (epoch.rank, epoch.variance))
    rover_name, base_name = _names([value for _, value in header.get("inp file", [])], assembly.path)
    base = None
    if "ref pos" in header:
        line, text = header["ref pos"][0]
        base = GnssBase(base_name, _position(_fields(text), form == "x-ecef(m)"), 0.0, line)
    with assembly.at(best.line):
        shot = _shot(rover_name, base, best, form)
        if "pos mode" not in header or "start" in header["pos mode"][0][1].lower():
            _require_still(shot, best, epochs, form)
        fieldwork = rovers.Fieldwork([shot], assembly.origin, static=True)
        if base is None and parse_number(best.fields[_FORMS[form][0]]) == _PPP:
            day = _day(*_fields(lines[best.line - 1])[:2])
            fieldwork.frame = next(name for first, name in _ORBIT_FRAMES if day >= first)
            fieldwork.epoch = decimal_year(day)
            taken = say("{file} is a PPP solution, and is taken to be in {frame} at the epoch {epoch:.2f}.")
            told = taken.format(file=assembly.path, frame=fieldwork.frame, epoch=fieldwork.epoch)
            assembly.note("assumed-frame", told, best.line)
        rovers.add(assembly, context, fieldwork)
        gives = (
            say("{file} gives the baseline from {base} to {rover}.")
            if base
            else say("{file} gives the position of {rover}.")
        ).format(file=assembly.path, base=base_name, rover=rover_name)
        message = sentences(gives, say("The names come from file names; `rename` changes them."))
        assembly.note("assumed-station", message, best.line, points=[rover_name])


def _day(first: str, second: str) -> date:
    """A time is a date and the time of day, or a GPS week and its second."""
    try:
        if "/" in first:
            return date(*map(int, first.split("/")))
        return _GPS_START + timedelta(weeks=int(first), seconds=float(second))
    except (ValueError, TypeError, OverflowError):
        raise BadValue(f"{shown(f'{first} {second}')} is no time", "write the solution again") from None


def _checked_form(header: dict[str, list[NumberedLine]], comments: str) -> str:
    modes = [value for _, value in header.get("pos mode", [])]
    if modes and "static" not in modes[0].lower():
        cause = f"is a solution in the mode {shown(modes[0])}, with another position at each epoch"
        raise BadValue(cause, _STATIC)
    if len(modes) > 1:
        raise BadValue("holds several solutions", "give each in a file of its own")
    if "=Tokyo" in comments or "/geodetic" in comments:
        raise BadValue(
            "has RTKLIB's own datum or geoid applied", "write it again in WGS84, with ellipsoidal heights"
        )
    for form in _FORMS:
        if form in comments:
            return form
    raise BadValue("has no line of headings", "write it again with its header")


def _epochs(assembly: JobAssembly, lines: Sequence[str], width: int) -> list[_SolutionLine]:
    epochs = []
    for number, text in enumerate(lines, 1):
        if text.strip()[:1] not in ("", "%"):
            with assembly.at(number):
                fields = _fields(text)[2:]  # after the time, which has two fields in either form
                if len(fields) < width + 8:
                    raise BadValue("this line is cut short", "remove it, or write the solution again")
                quality, sds = parse_number(fields[width]), map(parse_number, fields[width + 2 : width + 5])
                if quality in _RANKS:
                    epochs.append(_SolutionLine(_RANKS[quality], sum(sd**2 for sd in sds), number, fields))
    return epochs


def _require_still(shot: RoverShot, best: _SolutionLine, epochs: Sequence[_SolutionLine], form: str) -> None:
    """The epochs that are nearly as good as the best must agree.

    rnx2rtkp writes no mode unless asked to, and Static-Start turns kinematic after its first fix.
    """
    good = [each for each in epochs if each.rank == best.rank and each.variance <= 9 * best.variance]
    others = (_shot(shot.name, shot.base, each, form) for each in good[:: len(good) // 500 + 1])
    if (moved := max(math.dist(shot.values, other.values) for other in others)) > _STILL:
        raise BadValue(f"the rover moves by {moved:.2f} m in this solution", _STATIC)


def _position(fields: Sequence[str], geocentric: bool) -> Floats:
    values = [parse_number(text) for text in fields]
    if len(values) == 7:
        signs = [-1 if fields[at].startswith("-") else 1 for at in (0, 3)]
        values = [*(signs * (np.abs(values[:6]).reshape(2, 3) @ (1, 1 / 60, 1 / 3600))), values[6]]
    if len(values) != 3:
        raise BadValue(f"{shown(' '.join(fields))} is no position", "write the solution again")
    if geocentric:
        return np.array(values)
    return rovers.geocentric(values[0] * DEGREE, values[1] * DEGREE, values[2])


def _shot(name: str, base: GnssBase | None, epoch: _SolutionLine, form: str) -> RoverShot:
    """RTKLIB has already taken off the antenna heights that it was given."""
    width, order = _FORMS[form]
    roots = [parse_number(text) for text in epoch.fields[width + 2 : width + 8]]
    covariance = _covariance(roots)[np.ix_(order, order)]
    start = np.zeros(3) if base is None or base.mark is None else base.mark
    if form == "e-baseline(m)":
        if base is None:
            raise BadValue("a baseline needs the base's position", "write the solution again with its header")
        values = np.array([parse_number(text) for text in epoch.fields[:3]])
    else:
        values = _position(epoch.fields[:width], form == "x-ecef(m)")
    if form != "x-ecef(m)":  # the local axes are the base's for a baseline, and the rover's for a position
        axes = local_axes(*GRS80.geographic((start if form == "e-baseline(m)" else values)[None])[:2])[0]
        covariance = axes.T @ covariance @ axes
        values = start + values @ axes if form == "e-baseline(m)" else values
    return RoverShot(name, base, values - start, 0.0, epoch.line, covariance, resolved=not epoch.rank)


def _covariance(roots: Sequence[float]) -> Floats:
    """The fields are three sds, then the signed square roots of the covariances 12, 23 and 31."""
    aa, bb, cc, ab, bc, ca = (root * abs(root) for root in roots)
    # Rounding may have left a matrix that no covariance could be: no direction is better than the rounding.
    variances, directions = np.linalg.eigh(from_upper([aa, ab, ca, bb, bc, cc]))
    covariance: Floats = directions * np.maximum(variances, _ROUNDING**2) @ directions.T
    return covariance


def _names(inputs: Sequence[str], path: str) -> tuple[str, str]:
    """Name the marks after the first two input files. A file called rover or base says nothing of its mark."""
    names = []
    for name in [*(PureWindowsPath(each).name for each in inputs), "", ""][:2]:
        rinex = _RINEX_NAME.fullmatch(name)
        names.append((rinex[1] or rinex[3]).upper() if rinex else name.partition(".")[0])
    rover = PureWindowsPath(path).name.partition(".")[0] if names[0].lower() in ("", "rover") else names[0]
    return rover, names[1] if names[1] not in ("", rover) else "base"
