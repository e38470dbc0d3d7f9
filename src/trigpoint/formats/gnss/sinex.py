"""SINEX: the estimated positions of stations, with their full covariance."""

import math
import re
from calendar import isleap
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from trigpoint.algebra.memory import require_memory
from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.geodetic.collector import Member
from trigpoint.formats.gnss.common import NumberedLine
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.geodetic import Session
from trigpoint.model.messages import listed, say, sentences
from trigpoint.model.numbers import BadValue, parse_number

_AXES = ("STAX", "STAY", "STAZ")
_FRAME = re.compile(r"(?<![A-Za-z])(ITRF ?(?:20[012]\d|9\d)|IG[Sbc][012]\d|GDA2020|ETRF ?20[012]\d)(?!\d)")
_READ = ("SOLUTION/ESTIMATE", "SOLUTION/MATRIX_ESTIMATE")
_HARMLESS = harmless(
    describes="FILE/REFERENCE FILE/COMMENT INPUT/HISTORY INPUT/FILES INPUT/ACKNOWLEDGMENTS INPUT/ACKNOWLEDGEMENTS "
    "SITE/ID SITE/DATA SITE/RECEIVER SITE/ANTENNA SOURCE/ID SATELLITE/ID SOLUTION/EPOCHS BIAS/EPOCHS",
    applied="SITE/ECCENTRICITY SITE/GPS_PHASE_CENTER SITE/GAL_PHASE_CENTER SATELLITE/PHASE_CENTER NUTATION/DATA "
    "PRECESSION/DATA SOLUTION/APRIORI SOLUTION/MATRIX_APRIORI SOLUTION/NORMAL_EQUATION_VECTOR "
    "SOLUTION/NORMAL_EQUATION_MATRIX SOLUTION/DISCONTINUITY",
    quality="SOLUTION/STATISTICS",
)
_EPOCH = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})")


class _Site(NamedTuple):
    line: int
    epoch: float | None
    estimates: dict[str, tuple[int, float, float]]  # the index, value and sd by axis


class _SinexBlock(NamedTuple):
    words: list[str]  # after its name
    lines: list[NumberedLine]


_ABSENT = _SinexBlock([], [])


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    blocks = _blocks(assembly, lines)
    estimates = blocks.get("SOLUTION/ESTIMATE", _ABSENT).lines
    faults, stations = len(assembly.faults), _stations(assembly, estimates)
    if not stations or len(assembly.faults) > faults:
        return
    rows = np.array([[each.estimates[axis] for axis in _AXES] for each in stations.values()])
    members = [
        Member(None, name, values, each.line)
        for (name, each), values in zip(stations.items(), rows[:, :, 1].tolist(), strict=True)
    ]
    session = Session(_frame(assembly, blocks), _common_epoch(assembly, list(stations.values())))
    if matrix := blocks.get("SOLUTION/MATRIX_ESTIMATE"):
        covariance = _covariance(assembly, matrix, rows[:, :, 0].astype(int).ravel(), len(estimates))
        if len(assembly.faults) == faults:
            assembly.geodetic.cluster(members, covariance, session)
    else:
        for member, sds in zip(members, rows[:, :, 2], strict=True):
            with assembly.at(member.line):
                assembly.geodetic.cluster([member], np.diag(sds**2), session)
    for _, text in blocks.get("SITE/ID", _ABSENT).lines:
        assembly.describe(text[1:5].strip(), text[21:43].strip())


def _blocks(assembly: JobAssembly, lines: Sequence[str]) -> dict[str, _SinexBlock]:
    ledger = Ledger(assembly)
    blocks: dict[str, _SinexBlock] = {}
    name = None
    for number, text in enumerate(lines, 1):
        if text.startswith("+") and name is None:
            name, *words = text[1:].upper().split() or [""]
            if name in blocks and name.startswith("SOLUTION/"):
                raise BadValue(f"has a second block {name}", "give each solution in a file of its own")
            blocks.setdefault(name, _SinexBlock(words, []))
            ledger.unread([name] * (name not in _READ), _HARMLESS, say("{name} blocks"), number)
        elif name is not None and text.upper().startswith(f"-{name}"):
            name = None
        elif name is not None and text.strip() and (text[0] != "*" or name.startswith("FILE/")):
            blocks[name].lines.append((number, text))
        elif text.strip()[:1] not in ("", "*", "%"):
            ledger.add(say("lines outside any block"), number, "warning")
    if name is not None:
        raise BadValue(f"ends inside the block {shown(name)}", "copy the file again, whole")
    ledger.report()
    marks = [text[:7].upper() for text in lines if text.startswith("%")]
    if marks and "%ENDSNX" not in marks:
        message = say("{file} lacks its last line, `%ENDSNX`, so blocks may be missing. Copy the file again.")
        assembly.note("cut-short", message.format(file=assembly.path), len(lines), "warning")
    return blocks


def _stations(assembly: JobAssembly, lines: Sequence[NumberedLine]) -> dict[str, _Site]:
    """Of several monuments or solutions of one site, the last has the site's code, and the others a suffix."""
    found: dict[tuple[str, str, str], _Site] = {}
    velocities = Ledger(assembly)
    for number, text in lines:
        with assembly.at(number):
            kind, words = text[7:13].strip(), text[26:].split()
            if kind == "VELX":
                velocities.add(say("velocities"), number)
            if kind not in _AXES:
                continue
            if len(words) != 5 or words[1] != "m" or not text[:6].strip().isdecimal():
                raise BadValue(
                    "this estimate is not laid out as SINEX asks", "give an index, a value in m and its sd"
                )
            key = text[14:18].strip(), text[19:21].strip(), text[22:26].strip()
            station = found.setdefault(key, _Site(number, _decimal_year(words[0]), {}))
            station.estimates[kind] = int(text[:6]), _number(words[3]), _number(words[4])
    velocities.report(say("Each position holds at its own epoch."))
    stations, remaining = {}, Counter(code for code, _, _ in found)
    for (code, monument, solution), station in found.items():
        remaining[code] -= 1
        stations[f"{code}_{monument}{solution}" if remaining[code] else code] = station
        if len(station.estimates) < 3:
            assembly.fault(station.line, f"{code} lacks one of STAX, STAY and STAZ", "give all three")
    return stations


def _number(text: str) -> float:
    """Read a number as Fortran writes it. Weights may be far larger than any coordinate."""
    try:
        if math.isfinite(number := float(text.replace("D", "E").replace("d", "e"))):
            return number
    except ValueError:
        pass
    return parse_number(text)


def _decimal_year(text: str) -> float | None:
    if not (parts := _EPOCH.fullmatch(text)):
        raise BadValue(f"{shown(text)} is not an epoch", "write the year, day and second like 17:298:43200")
    year, day, second = map(int, parts.groups())
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return year + (day - 1 + second / 86400) / (365 + isleap(year)) if day else None


def _common_epoch(assembly: JobAssembly, stations: Sequence[_Site]) -> float | None:
    if not (epochs := [each.epoch for each in stations if each.epoch]):
        return None
    middle = round(float(np.median(epochs)), 4)
    if max(epochs) - min(epochs) > 0.1:
        message = say(
            "The positions of {file} hold at epochs from {first:.2f} to {last:.2f}. "
            "They are all taken for {middle:.2f}, with no motion between."
        ).format(file=assembly.path, first=min(epochs), last=max(epochs), middle=middle)
        assembly.note("not-applied", message, stations[0].line, "warning")
    return middle


def _frame(assembly: JobAssembly, blocks: dict[str, _SinexBlock]) -> str | None:
    """SINEX has no field for the frame, but its comments often name it."""
    from trigpoint.geometry.reference import reference_frame

    text = " ".join(text for name in blocks if name.startswith("FILE/") for _, text in blocks[name].lines)
    named: list[str] = sorted({name.replace(" ", "") for name in _FRAME.findall(text)})
    if len(named) == 1:
        with suppress(BadValue):  # one that is newer than PROJ
            reference_frame(named[0])
            message = say("{file} is taken to be in {frame}, which its comments name.")
            assembly.note("assumed-frame", message.format(file=assembly.path, frame=named[0]))
            return named[0]
    taken = (
        say("{file} names the frames {frames}, so its positions are taken to be in the job's.")
        if named
        else say("{file} names no frame, so its positions are taken to be in the job's.")
    ).format(file=assembly.path, frames=listed(named))
    advice = say("If they are in another, name that alone in its block `FILE/COMMENT`.")
    assembly.note("assumed-frame", sentences(taken, advice), severity="warning")
    return None


def _covariance(assembly: JobAssembly, block: _SinexBlock, wanted: Ints, count: int) -> Floats:
    """Return the covariance of the parameters with these indices.

    A line has a row, a column, and up to three terms from that column on. COVA is the covariance itself, CORR
    has correlations with the sds on the diagonal, and INFO is the covariance's inverse.
    """
    form = block.words[-1] if block.words else ""
    if form not in ("COVA", "CORR", "INFO"):
        raise BadValue(f"its matrix of type {shown(form)} cannot be read", "write it as COVA")
    kept = list(range(1, count + 1)) if form == "INFO" else wanted.tolist()
    require_memory(
        100.0 * len(kept) ** 2, f"the matrix of {assembly.path}", "keep only the stations that are needed"
    )
    place = {index: at for at, index in enumerate(kept)}
    matrix = np.zeros((len(kept), len(kept)))
    for number, text in block.lines:
        row, column, *terms = [*text.split(), ""]
        try:
            if (i := place.get(int(row))) is not None:
                for index, term in enumerate(terms[:-1], int(column)):
                    if (j := place.get(index)) is not None and (value := _number(term)):
                        matrix[i, j] = matrix[j, i] = value
        except ValueError:
            cause = "this line of the matrix is not understood"
            assembly.fault(number, cause, "give two indices and up to three numbers")
    if form == "CORR":
        sds = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1.0)
        matrix *= np.outer(sds, sds)
    elif form == "INFO":
        try:
            matrix = cho_solve(cho_factor(matrix), np.eye(count))[np.ix_(wanted - 1, wanted - 1)]
        except (LinAlgError, IndexError):
            raise BadValue(
                "its matrix INFO has no inverse", "give a solution with a datum, as COVA"
            ) from None
    return matrix
