"""The G-file of NGS's Blue Book (annex N): sessions of GNSS vectors from mark to mark, in fixed columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.geodetic.collector import Member
from trigpoint.formats.gnss.common import NumberedLine
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.model.arrays import Floats
from trigpoint.model.geodetic import Session, decimal_year
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue

# The project; the position that the processor held; a station's equipment and weather; the session's models.
_HARMLESS = harmless(describes="A H I", applied="G")
_COMPONENT_WIDTHS = {"C": 11, "F": 13}  # F is a vector of over 1,000 km
_SD_WIDTH, _INDEX_WIDTH = 5, 3
_TERM_LAYOUTS = {"D": (5, 9, 7), "E": (4, 12, 8)}  # terms on a line, and the width and the decimals of each
_REJECTED = ("R", "O", "F")
# The codes of a session's frame. An IGS frame is taken as the ITRF that it realises.
_FRAME_CODES = {
    "WGS84": (2, 4, 13, 14, 16, 17, 23, 30, 31, 38, 41),
    "ITRF89": (5,),
    "ITRF91": (8, 10),
    "ITRF92": (11,),
    "ITRF93": (12,),
    "ITRF94": (15,),
    "ITRF96": (18,),
    "ITRF97": (19, 20),
    "ITRF2000": (21, 22, 24),
    "ITRF2005": (25, 26),
    "ITRF2008": (27, 28, 29),
    "ITRF2014": (32, 33, 37),
    "ITRF2020": (39, 40, 42),
    "NAD83(2011)": (34,),
    "NAD83(PA11)": (35,),
    "NAD83(MA11)": (36,),
}
_FRAMES = {str(code): frame for frame, codes in _FRAME_CODES.items() for code in codes}


@dataclass
class _VectorGroup:
    """A B record, and the records that belong to it."""

    line: int
    header: str
    vectors: list[NumberedLine] = field(default_factory=list)
    terms: list[NumberedLine] = field(default_factory=list)


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    ledger, groups = Ledger(assembly), list[_VectorGroup]()
    for number, text in enumerate(map(str.rstrip, lines), 1):
        if text.lstrip()[:1] in ("", "#"):
            continue
        if text[0] == "B":
            groups.append(_VectorGroup(number, text))
        elif text[0] not in (*_COMPONENT_WIDTHS, *_TERM_LAYOUTS):
            ledger.unread(
                [text[0] if text[0].strip() else shown(text[:9])], _HARMLESS, say("{name} records"), number
            )
        elif not groups:
            assembly.fault(number, "this record belongs to no session", "put its B record before it")
        else:
            (groups[-1].terms if text[0] in _TERM_LAYOUTS else groups[-1].vectors).append((number, text))
    for group in groups:
        with assembly.at(group.line):
            _add(assembly, group, ledger)
    ledger.report()


def _add(assembly: JobAssembly, group: _VectorGroup, ledger: Ledger) -> None:
    faults, members, sds = len(assembly.faults), [], []
    stated = int(_figure(group.header, 25, 2, 0))
    if stated != len(group.vectors) or not stated:
        raise BadValue(
            f"this session has {len(group.vectors)} vectors, and columns 26 and 27 say {stated}",
            "check that the file is whole",
        )
    for line, text in group.vectors:
        with assembly.at(line):
            member, own = _vector(line, text)
            members.append(member)
            sds += own
    if len(assembly.faults) > faults:
        return
    covariance = _covariance(assembly, group, np.array(sds))
    if len(assembly.faults) == faults:
        assembly.geodetic.cluster(members, covariance, _session(assembly, group, ledger))
    for member, (_, text) in zip(members, group.vectors, strict=True):
        if text[0] == "C":  # each end's media identifier ends in the mark's four letters
            assembly.describe(member.station or "", text[64:68])
            assembly.describe(member.target, text[74:78])


def _figure(text: str, start: int, width: int, decimals: int) -> float:
    """Read a field that is set to the right, and whose decimal point is implied unless it is written."""
    cell = text[start : start + width]
    if len(cell) < width or not re.fullmatch(r" *[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)", cell):
        raise BadValue(
            f"columns {start + 1} to {start + width} hold {shown(cell)}, not a number that ends in the last",
            "a G-file has fixed columns: align the line, and check that it is whole",
        )
    return float(cell) if "." in cell else int(cell) / 10.0**decimals


def _vector(line: int, text: str) -> tuple[Member, list[float]]:
    """Two serial numbers are followed by dX, dY and dZ in 0.1 mm, each with its sd, and a code of rejection."""
    width = _COMPONENT_WIDTHS[text[0]]
    ends = [f"{int(_figure(text, start, 4, 0)):04d}" for start in (1, 5)]
    *starts, end = range(9, 10 + 3 * (width + _SD_WIDTH), width + _SD_WIDTH)
    delta = [_figure(text, start, width, 4) for start in starts]
    sds = [_figure(text, start + width, _SD_WIDTH, 4) for start in starts]
    if min(sds) <= 0:
        raise BadValue("an sd of this vector is zero or negative", "give it in tenths of a millimetre")
    if (code := text[end : end + 1].strip()) not in ("", *_REJECTED):
        raise BadValue(f"the code {code!r} in column {end + 1} is not known", "write R to reject the vector")
    return Member(ends[0], ends[1], delta, line, off=bool(code)), sds


def _covariance(assembly: JobAssembly, group: _VectorGroup, sds: Floats) -> Floats:
    """Return the session's covariance in m². D records give r_ij, so that C_ij = r_ij s_i s_j; E records give C_ij."""
    covariance = np.diag(sds**2)
    missing = {(i, j) for i in range(len(sds)) for j in range(i)}
    for line, text in group.terms:
        count, width, decimals = _TERM_LAYOUTS[text[0]]
        with assembly.at(line):
            for start in range(1, len(text), 2 * _INDEX_WIDTH + width)[:count]:
                if not text[start : start + 2 * _INDEX_WIDTH + width].strip(" 0"):
                    continue  # padding
                j, i = sorted(
                    int(_figure(text, at, _INDEX_WIDTH, 0)) - 1 for at in (start, start + _INDEX_WIDTH)
                )
                if (i, j) not in missing:
                    raise BadValue(
                        f"{j + 1} and {i + 1} are no new pair of the session's {len(sds)} components",
                        "give each pair once",
                    )
                missing.remove((i, j))
                term = _figure(text, start + 2 * _INDEX_WIDTH, width, decimals)
                covariance[i, j] = covariance[j, i] = term * (sds[i] * sds[j] if text[0] == "D" else 1)
    if missing:
        message = say(
            "This session of {file} lacks some of its correlations ({count}). They are taken as zero."
        )
        assembly.note(
            "not-applied", message.format(file=assembly.path, count=len(missing)), group.line, "warning"
        )
    return covariance


def _session(assembly: JobAssembly, group: _VectorGroup, ledger: Ledger) -> Session:
    header, epoch = group.header, None
    with suppress(ValueError):
        epoch = decimal_year(date(int(header[1:5]), int(header[5:7]), int(header[7:9])))
    code = header[51:53].strip().lstrip("0")
    if code not in _FRAMES:
        ledger.add(say("frames with the unknown code {code}").format(code=shown(code)), group.line, "warning")
    return Session(_FRAMES.get(code), epoch)
