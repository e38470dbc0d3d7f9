"""Reading long runs of baselines and of geocentric points a column at a time.

Every other line, and every run with a fault in it, is left to the line reader.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from trigpoint.formats.trig.geodetic import ROLES, GeodeticLines
from trigpoint.model.arrays import Floats
from trigpoint.model.numbers import LARGEST, BadValue

SHORTEST_RUN = 40  # lines
_NAME, _NUMBER = r"(?!(?i:off) )([\w.+/-]{1,200})", r"[-+.\deE]+"
_OPTION = r"(?:hi|ht|variance_scale|frame|epoch)=[\w.,:()+-]+"
_PLAIN = re.compile(
    rf"baseline +{_NAME} +{_NAME} +({_NUMBER} +{_NUMBER} +{_NUMBER})"
    rf" +cov=((?:{_NUMBER},){{5}}{_NUMBER})((?: +{_OPTION})*) *"
    rf"|(point|fix|datum) +{_NAME} +x=({_NUMBER} +y={_NUMBER} +z={_NUMBER}) *"
)
_BASELINE = 5  # the last group of its pattern


def beside_runs(
    reader: GeodeticLines, lines: Sequence[str], start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Add the runs among these lines to the job, and yield in their turn the spans of lines between them."""
    waiting = start
    for last, group in groupby(
        map(_PLAIN.fullmatch, lines[start:end]), lambda match: match and match.lastindex
    ):
        run = [match and match.groups() for match in group]
        if last and len(run) >= SHORTEST_RUN:
            yield waiting, start
            columns = list(zip(*filter(None, run), strict=True))
            added = (
                _baselines(reader, columns, start + 1)
                if last == _BASELINE
                else _points(reader, columns, start + 1)
            )
            waiting = start + len(run) * added
        start += len(run)
    yield waiting, end


def _numbers(texts: Sequence[str], width: int) -> Floats | None:
    words = " ".join(texts).replace(",", " ").replace("y=", "").replace("z=", "").split()
    try:
        numbers = np.fromiter(map(float, words), float, len(words)).reshape(-1, width)
    except ValueError:
        return None
    return numbers if (np.abs(numbers) < LARGEST).all() else None


def _baselines(reader: GeodeticLines, columns: list[tuple[str, ...]], line: int) -> bool:
    stations, targets, deltas, terms, tails = columns[:_BASELINE]
    delta, upper, metres = _numbers(deltas, 3), _numbers(terms, 6), reader.units.metres
    if delta is None or upper is None:
        return False
    try:
        options = {tail: reader.baseline_options(tail.split()) for tail in dict.fromkeys(tails)}
        sessions, hi, ht = zip(*map(options.__getitem__, tails), strict=True)
        reader.assembly.geodetic.baselines(
            stations, targets, delta * metres, upper * metres**2, line, sessions, np.array(hi), np.array(ht)
        )
    except BadValue:
        return False
    return True


def _points(reader: GeodeticLines, columns: list[tuple[str, ...]], line: int) -> bool:
    keywords, names, texts = columns[_BASELINE:]
    if (xyz := _numbers(texts, 3)) is None:
        return False
    assembly, rows = reader.assembly, (xyz * reader.units.metres).tolist()
    place = assembly.geodetic.place_geocentric
    for number, (keyword, name, position) in enumerate(zip(keywords, names, rows, strict=True), line):
        try:
            place(name, number, ROLES[keyword], position)
        except BadValue as bad:
            assembly.fault(number, bad.cause, bad.remedy)
    return True
