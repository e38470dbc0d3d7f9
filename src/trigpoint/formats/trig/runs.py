"""Reading the plain lines of a large job file a column at a time.

A plain line is a point with its coordinates, an `ignore`, a station, a correlation, or an observation with a
value and perhaps the usual options. Long runs of them are added to the job at once. Every other line, and so
every fault, is left to the line reader, in its turn.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import JobAssembly, are_plain_names
from trigpoint.formats.files.spans import Spans
from trigpoint.formats.trig.correlations import CorrelationLines
from trigpoint.model.arrays import Bools, Floats, Ints, distinct, ranges
from trigpoint.model.kinds import ANGULAR, CLASSICAL, HAS_BACKSIGHT, WEIGHTED, Kind, Role
from trigpoint.model.lines.values import parse_length
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import Units, parse_quantity

SHORTEST_RUN = 40  # lines; the line reader is as quick with fewer
# What a line is. Those from 0 up are the kinds of observation.
_OTHER, _BLANK, _CORRELATION, _STATION, _IGNORE, _FIX, _DATUM, _POINT = range(-8, 0)
_CODES = {
    **{kind.keyword: int(kind) for kind in Kind if CLASSICAL[kind] and not WEIGHTED[kind]},
    **{"correlation": _CORRELATION, "station": _STATION},
    **{"ignore": _IGNORE, "fix": _FIX, "datum": _DATUM, "point": _POINT},
}
_ROLES = np.array([Role.NEW, Role.FIXED, Role.DATUM, Role.NEW], np.int8)  # indexed from the end, by the code
_DEFAULTS = {"hi": math.nan, "ht": 0.0, "sd": math.nan, "length": math.nan, "weight": 1.0, "face": 0.0}


class OpenSetup(NamedTuple):
    """The set-up that the next observation belongs to."""

    station: int
    setup: int
    hi: float


class PlainLines:
    """The lines of a file, sorted into plain ones and others. Its columns have an entry for each line."""

    def __init__(self, lines: Sequence[str], units: Units, correlations: CorrelationLines) -> None:
        self.units, self.correlations = units, correlations
        self.text = Spans("\n".join(lines).encode())
        self._find_words()
        self.code = self._keywords()
        # The words of a line are its keyword, its names, its numbers, and then its options.
        self.name_count = 1 + (HAS_BACKSIGHT[np.maximum(self.code, 0)] | (self.code == _CORRELATION))
        self._refuse((self.count <= self.name_count) & (self.code != _BLANK))
        self._read_values()
        self._read_positions()
        self._read_options()
        self._read_names()
        self._read_correlations()

    def _refuse(self, lines: Ints | Bools) -> None:
        self.code[lines] = _OTHER

    def _find_words(self) -> None:
        signs = self.text.bytes
        edges = np.flatnonzero(np.diff(signs > ord(" "), prepend=False, append=False))
        self.starts, self.ends = edges[::2].copy(), edges[1::2].copy()
        controls = np.flatnonzero(signs < ord(" "))
        breaks = controls[signs[controls] == ord("\n")]
        self.odd = breaks.searchsorted(
            controls[(signs[controls] != ord("\n")) & (signs[controls] != ord("\t"))]
        )
        self.first = np.r_[0, self.starts.searchsorted(breaks)]  # each line's first word
        self.count = np.diff(self.first, append=len(self.starts))
        comments = np.flatnonzero(signs[self.starts] == ord("#"))
        line = self.first.searchsorted(comments, "right") - 1
        np.minimum.at(self.count, line, comments - self.first[line])

    def _distinct(self, words: Ints) -> tuple[list[str], Ints]:
        starts, ends = self.starts[words], self.ends[words]
        first, code = self.text.distinct(starts, ends)
        return self.text.texts(starts[first], ends[first]), code

    def _keywords(self) -> Ints:
        code = np.full(len(self.first), _BLANK, np.int8)
        keywords, which = self._distinct(self.first[self.count > 0])
        code[self.count > 0] = np.array([_CODES.get(word.lower(), _OTHER) for word in keywords], np.int8)[
            which
        ]
        code[self.odd] = _OTHER
        return code

    def _numbers(self, words: Ints) -> Floats:
        return self.text.numbers(self.starts[words], self.ends[words])

    def _read_values(self) -> None:
        self._refuse((self.code >= 0) & (self.count == self.name_count + 1))  # it is only planned
        lines = np.flatnonzero(self.code >= 0)
        words, kind, units = self.first[lines] + self.name_count[lines] + 1, self.code[lines], self.units
        decimal = units.angles in ("gon", "deg")
        sizes = [
            units.parse_reading(each, "1") if decimal or not ANGULAR[each] else math.nan for each in Kind
        ]
        self.value = np.full(len(self.code), math.nan)
        self.value[lines] = self._numbers(words) * np.array(sizes)[kind]
        spelt = np.flatnonzero(np.isnan(self.value[lines]))
        texts = self.text.texts(self.starts[words[spelt]], self.ends[words[spelt]])
        for line, each, text in zip(lines[spelt].tolist(), kind[spelt].tolist(), texts, strict=True):
            try:
                self.value[line] = units.parse_reading(each, text)
            except BadValue:
                self.code[line] = _OTHER

    def _read_positions(self) -> None:
        self.point_lines = lines = np.flatnonzero((self.code >= _IGNORE) & (self.code <= _POINT))
        code, count = self.code[lines], self.count[lines]
        third = np.minimum(self.first[lines] + 2, len(self.starts) - 1)
        starts, ends = self.starts[third], self.ends[third]
        plan, height = ((count == 3) & self.text.equal(starts, ends, word) for word in (b"plan", b"height"))
        self.ignored = np.column_stack([~height, ~height, ~plan]) & (code == _IGNORE)[:, None]
        typed = np.full((3, len(lines)), math.nan)
        for axis in range(3):
            having = count > max(3, 2 + axis)
            typed[axis, having] = self._numbers(third[having] + axis)
        levelled = (count == 3) & self.text.equal(starts, np.minimum(starts + 2, ends), b"h=")
        typed[2, levelled] = self.text.numbers(starts[levelled] + 2, ends[levelled])
        placed = ((~np.isnan(typed)).sum(axis=0) == count - 2) & ((count > 2) | (code == _POINT))
        self._refuse(lines[~np.where(code == _IGNORE, plan | height | (count == 2), placed)])
        metres = self.units.metres
        self.position = np.column_stack([*self.units.to_plan(typed[0], typed[1]), typed[2] * metres])

    def _read_options(self) -> None:
        """Each different option, such as `ht=1.3`, is read once."""
        before = np.where(self.code == _STATION, 2, self.name_count + 2)
        lines = np.flatnonzero(((self.code >= 0) | (self.code == _STATION)) & (self.count > before))
        counts = (self.count - before)[lines]
        texts, which = self._distinct(ranges((self.first + before)[lines], counts))
        line = np.repeat(lines, counts)
        code = self.code[line]
        keys, values, angular = np.array([self._option(text) for text in texts]).reshape(-1, 3)[which].T
        is_dh, observed = code == Kind.DH, code >= 0
        takes = {
            "hi": ~is_dh,
            "length": is_dh,
            "weight": observed,
            "sd": observed & (ANGULAR[code] == angular),
        }
        self._refuse(line[keys < 0])
        self.options: dict[str, Floats] = {}
        for key, name in enumerate(_DEFAULTS):
            if (own := keys == key).any():
                self._refuse(line[own & ~takes.get(name, observed & ~is_dh)])
                self._refuse(line[own][1:][np.diff(line[own]) == 0])  # it is given twice
                self.options[name] = np.full(len(self.code), _DEFAULTS[name])
                self.options[name][line[own]] = values[own]

    def _option(self, text: str) -> tuple[int, float, bool]:
        """Return the key's place in `_DEFAULTS`, or -1; the value; and whether that is an angle."""
        key, _, value = text.partition("=") if text.isprintable() else ("", "", "")
        for angular in (False, True) if key == "sd" else (False,):
            try:
                if key == "sd":
                    number = parse_quantity(value, angular)
                elif key in ("hi", "ht", "length"):
                    number = parse_length(value, self.units)
                elif key == "weight" or text in ("face=1", "face=2"):
                    number = parse_number(value)
                else:
                    break
            except BadValue:
                continue
            return list(_DEFAULTS).index(key), number, angular
        return -1, math.nan, False

    def _read_names(self) -> None:
        counts = np.where(self.code > _BLANK, self.name_count, 0)
        self.first_name = np.r_[0, np.cumsum(counts)]  # each line's place in `self.name`
        self.names, self.name = self._distinct(ranges(self.first + 1, counts))
        self.point = np.full(len(self.names), -1)  # each name's number in the job, once it is known
        if not _need_no_quotes(self.names):
            unusual = np.array([not _need_no_quotes([name]) for name in self.names])
            self._refuse(np.repeat(np.arange(len(counts)), counts)[unusual[self.name]])

    def _read_correlations(self) -> None:
        self._refuse((self.code == _CORRELATION) & (self.count != 4))
        lines = np.flatnonzero(self.code == _CORRELATION)
        self.value[lines], labels = self._numbers(self.first[lines] + 3), self.first_name[lines]
        self._refuse(lines[~(np.abs(self.value[lines]) < 1) | (self.name[labels] == self.name[labels + 1])])

    def runs(self) -> Iterator[tuple[int, int, bool]]:
        """Cover the file with ranges of lines. Yield each one's start and end, and whether it is a long plain run."""
        lines = np.flatnonzero(self.code != _BLANK)
        code = self.code[lines]
        sort = np.select(
            [code == _OTHER, (code >= _IGNORE) & (code <= _POINT), code == _CORRELATION], [0, 1, 2], 3
        )
        heads = np.flatnonzero(np.diff(sort, prepend=-1))
        tails = np.append(heads[1:], len(lines))[: len(heads)]
        long = (sort[heads] > 0) & (tails - heads >= SHORTEST_RUN)
        done = 0
        for start, last in zip(lines[heads[long]].tolist(), lines[tails[long] - 1].tolist(), strict=True):
            yield done, start, False
            yield start, (done := last + 1), True
        yield done, len(self.code), False

    def add(self, assembly: JobAssembly, start: int, end: int, opened: OpenSetup) -> tuple[OpenSetup, Ints]:
        """Add a run. Return the set-up that it leaves open, and the lines that the line reader must still take."""
        lines = start + np.flatnonzero(self.code[start:end] != _BLANK)
        if _IGNORE <= self.code[start] <= _POINT:
            return opened, self._add_points(assembly, lines)
        if self.code[start] == _CORRELATION:
            pairs = self.name[self.first_name[start] : self.first_name[end]]
            used = distinct(pairs)
            labels = [self.names[name] for name in used.tolist()]
            self.correlations.take_many(
                labels, used.searchsorted(pairs).reshape(-1, 2), self.value[lines], lines + 1
            )
        elif opened.station < 0 and self.code[start] != _STATION:
            return opened, lines
        else:
            opened = self._add_sights(assembly, lines, opened)
        return opened, lines[:0]

    def _add_points(self, assembly: JobAssembly, lines: Ints) -> Ints:
        """Place the new points. Return the lines of those that are placed more than once, or are known already."""
        first = len(assembly.index)
        self._points_named(assembly, lines)
        point = self.point[self.name[self.first_name[lines]]] - first
        is_first = np.zeros(len(lines), bool)
        is_first[np.unique(point, return_index=True)[1]] = True
        placing = self.code[lines] != _IGNORE
        left = (point < 0) | np.isin(point, point[placing & ~is_first])
        row = self.point_lines.searchsorted(lines)
        given = np.full((len(assembly.index) - first, 3), math.nan)
        role, chosen = np.zeros(given.shape, np.int8), placing & ~left
        given[point[chosen]] = position = self.position[row[chosen]]
        role[point[chosen]] = np.where(np.isnan(position), Role.NEW, _ROLES[self.code[lines[chosen]], None])
        ignored, axis = np.nonzero(self.ignored[row] & ~left[:, None])
        role[point[ignored], axis] = Role.IGNORED
        assembly.place_new(first, role, given, np.zeros(len(given), np.intp))
        return np.compress(left, lines)

    def _points_named(self, assembly: JobAssembly, lines: Ints) -> None:
        """Find the numbers of the points on these lines, adding the new ones in the order in which they stand."""
        place = np.arange(self.first_name[lines[0]], self.first_name[lines[-1] + 1])
        place = place[self.point[self.name[place]] < 0]
        place = np.sort(place[np.unique(self.name[place], return_index=True)[1]])
        names = [self.names[name] for name in self.name[place].tolist()]
        self.point[self.name[place]] = assembly.points(names, self.first_name.searchsorted(place, "right"))

    def _add_sights(self, assembly: JobAssembly, lines: Ints, opened: OpenSetup) -> OpenSetup:
        self._points_named(assembly, lines)
        is_station = self.code[lines] == _STATION
        heads, rows = lines[is_station], lines[~is_station]
        station = np.r_[opened.station, self.point[self.name[self.first_name[heads]]]]
        setup = np.r_[opened.setup, assembly.add_setups(station[1:], heads + 1)]
        hi = np.r_[
            opened.hi, np.nan_to_num(self.options["hi"][heads]) if "hi" in self.options else 0.0 * heads
        ]
        at, kind = np.cumsum(is_station)[~is_station], self.code[rows]
        columns = {name: column[rows] for name, column in self.options.items()}
        columns["hi"] = (
            np.where(np.isnan(columns["hi"]), hi[at], columns["hi"]) if "hi" in columns else hi[at]
        )
        ends = {
            "station": station[at],
            "back": np.where(HAS_BACKSIGHT[kind], self.point[self.name[self.first_name[rows]]], -1),
            "target": self.point[self.name[self.first_name[rows + 1] - 1]],
        }
        assembly.add_observations(
            {"kind": kind, "value": self.value[rows], "setup": setup[at], "line": rows + 1, **ends, **columns}
        )
        return OpenSetup(int(station[-1]), int(setup[-1]), float(hi[-1]))


def _need_no_quotes(names: list[str]) -> bool:
    joined = f" {' '.join(names).lower()} "
    return are_plain_names(names) and not any(sign in joined for sign in ('"', "=", "“", "„", " off "))
