"""Reading the plain rows of a large table a column at a time.

If the table of a long run turns out to be plain, whole columns are added to the job. Anything unusual, and so
every fault, is left to the row reader.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.formats.draft.points import LONGEST_NAME
from trigpoint.formats.tables.columns import DITTO, HeadedTable
from trigpoint.formats.tables.layouts.values import NEARLY_LEVEL, STEEP, Values
from trigpoint.formats.tables.pieces import Pieces
from trigpoint.model.angles import ANGLE_UNITS, DEGREE, GON, TURN, positive, signed
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.faces import RAW_ONE, RAW_TWO
from trigpoint.model.kinds import ANGULAR, HAS_BACKSIGHT, HORIZONTAL_ANGLE, RANGE, SPATIAL, Kind, Role
from trigpoint.model.numbers import BadValue

_SAME_CIRCLE = 0.04 * GON  # repeats this close cannot show a turned circle
_PLAIN_SIGHTS = {"station", "target", "set", "hi", "ht", "length", "description", "kind", "value", "sd"}


class Unusual(Exception):
    """The rows must be read one by one."""


class _WholeColumns:
    """All rows of a table that lies within one run."""

    def __init__(self, table: HeadedTable) -> None:
        run = table.run
        if (
            run is None
            or len(table.used) < len(table.headings)
            or run.edges.shape[1] != len(table.headings) + 1
        ):
            raise Unusual
        first, last = run.numbers.searchsorted([table.rows[0].line, table.rows[-1].line]).tolist()
        if (
            run.numbers[first] != table.rows[0].line
            or last == len(run.numbers)
            or len(table.find("description")) > 1
        ):
            raise Unusual
        self.table, self.text = table, run.text
        self.line, self._edges = run.numbers[first : last + 1], run.edges[first : last + 1]
        self._figures = run.text
        if table.number.decimal_comma:
            self._figures = Pieces(run.text.bytes.tobytes().translate(bytes.maketrans(b".,", b",.")))

    def span(self, key: str) -> tuple[Ints, Ints]:
        column = self.table.columns[key]
        return self._edges[:, column] + 1, np.ascontiguousarray(self._edges[:, column + 1])

    def filled(self, key: str) -> Bools:
        return np.less(*self.span(key)) if key in self.table.columns else np.zeros(len(self.line), dtype=bool)

    def numbers(self, key: str) -> Floats:
        """NaN for an empty cell. A cell that is no plain number is unusual."""
        if key not in self.table.columns:
            return np.full(len(self.line), math.nan)
        values = self._figures.numbers(*self.span(key))
        if (np.isnan(values) & self.filled(key)).any():
            raise Unusual
        return values

    def lengths(self, key: str) -> Floats:
        values = self.numbers(key)
        return values * self.table.size_of(key) if not np.isnan(values).all() else values

    def codes(self, key: str) -> Ints:
        """Number the different cells of a column."""
        return self.text.distinct(*self.span(key))[1] if key in self.table.columns else 0 * self.line

    def each_distinct(self, code: Ints, read: Callable[[int], object]) -> NDArray[Any]:
        """Let the row reader's `read` see one row for each code, and return what it gives for every row."""
        _, first, which = np.unique(code, return_index=True, return_inverse=True)
        found = []
        for row, edges in zip(first.tolist(), self._edges[first], strict=True):
            self.table.cells = [cell.strip() for cell in self.text.texts(edges[:-1] + 1, edges[1:])]
            try:
                found.append(read(row))
            except BadValue:
                raise Unusual from None
        return np.array(found)[which]

    def names(self, starts: Ints, ends: Ints) -> tuple[list[str], Ints, Ints]:
        """Return the different names, where each first stands, and each cell's place among them."""
        first, code = self.text.distinct(starts, ends)
        names = self.text.texts(starts[first], ends[first])
        joined = "\n".join(["", *names, ""])
        odd = any(sign in joined for sign in ("\n\n", "\n ", " \n", "\n'", "\n=")) or not DITTO.isdisjoint(
            names
        )
        if odd or not joined.replace("\n", "").isprintable() or max(map(len, names)) > LONGEST_NAME:
            raise Unusual
        return names, first, code

    def describe(self, names: Sequence[str], code: Ints) -> None:
        """Give the point of each row, `names[code]`, its description."""
        key = "description" if "description" in self.table.columns else "remark"
        if len(rows := np.flatnonzero(self.filled(key))):
            texts = self.each_distinct(self.codes(key), lambda _: self.table.description())
            if not DITTO.isdisjoint(texts.tolist()):
                raise Unusual
            for name, text in zip(code[rows].tolist(), texts[rows].tolist(), strict=True):
                self.table.assembly.describe(names[name], text)


def add_points(table: HeadedTable, plan: Mapping[str, str], role_of: Callable[[int], Role]) -> None:
    """Add a table of points that are all new to the job, and have no sds; or raise `Unusual`."""
    columns, assembly = _WholeColumns(table), table.assembly
    names, _, code = columns.names(*columns.span("id"))
    position = np.full((len(code), 3), math.nan)
    for key, letter in (*plan.items(), ("height", "h")):
        position[:, "ewnsh".index(letter) // 2] = columns.lengths(key) * (-1 if letter in "ws" else 1)
    role, absent = columns.each_distinct(columns.codes("role"), role_of), np.isnan(position)
    if (
        len(names) < len(code)
        or not assembly.index.keys().isdisjoint(names)
        or any(columns.filled(key).any() for key in table.columns if key.startswith("sd"))
        or (absent.all(axis=1) | (absent[:, 0] != absent[:, 1]) | (role == Role.WEIGHTED)).any()
    ):
        raise Unusual
    columns.describe(names, code)
    first = len(assembly.index)
    assembly.add_points(names, columns.line)
    assembly.place_new(
        first, np.where(absent, Role.NEW, role[:, None]).astype(np.int8), position, columns.line
    )


def add_sights(
    table: HeadedTable, values: Values, readings: Sequence[tuple[str, Kind]], kind_of: Callable[[int], Kind]
) -> None:
    """Add a table of one pointing a row in the columns `readings`, or of one value and its kind; or raise `Unusual`."""
    columns, assembly = _WholeColumns(table), table.assembly
    if any(
        key not in _PLAIN_SIGHTS and key not in dict(readings) and key[:3] != "sd:" for key in table.columns
    ):
        raise Unusual
    if "value" in table.columns:
        keys, kind = ["value"], columns.each_distinct(columns.codes("kind"), kind_of)[:, None]
    else:
        keys, kind = (
            [key for key, _ in readings],
            np.tile([each for _, each in readings], (len(columns.line), 1)),
        )
    read = np.column_stack([columns.filled(key) for key in keys])
    if not read.any(axis=1).all() or HAS_BACKSIGHT[kind].any() or "elevation_angle" in keys:
        raise Unusual
    raw = np.column_stack([columns.numbers(key) for key in keys])
    value = raw * np.column_stack(
        [_sizes(table, values, key, kind[:, at], read[:, at]) for at, key in enumerate(keys)]
    )
    sd = np.column_stack(
        [_sds(columns, values, key, kind[:, at], read[:, at]) for at, key in enumerate(keys)]
    )
    if (columns.filled("sd") & (read.sum(axis=1) > 1)).any() or (value[RANGE[kind]] == 0).any():
        raise Unusual

    starts, ends = columns.span("station")
    above = _last_filled(starts < ends)
    spans = (
        np.column_stack([own[above], other]).ravel()
        for own, other in zip((starts, ends), columns.span("target"), strict=True)
    )
    names, first, code = columns.names(*spans)
    station, target = code[::2], code[1::2]
    opens, hi, ht = _set_ups(columns, station, kind, read)
    zenith = np.where(read & (kind == Kind.ZENITH), value, -np.inf).max(axis=1)
    face = np.select(
        [np.isinf(zenith), positive(np.nan_to_num(zenith, neginf=0)) > math.pi], [0, RAW_TWO], RAW_ONE
    )
    setup = np.cumsum(opens) - 1
    _require_one_circle(
        setup.astype(np.int64) * len(names) + target, value, read & (kind == Kind.DIRECTION), face
    )
    length = columns.lengths("length")
    columns.describe(names, target)

    _count_angles(table, values, keys, kind, read, value, raw)
    point = assembly.points(names, columns.line[first // 2])
    setup = assembly.add_setups(point[station[opens]], columns.line[opens])[setup]
    row, kind = np.nonzero(read)[0], kind[read]
    levelled = kind == Kind.DH
    assembly.add_observations(
        {
            "kind": kind,
            "station": point[station[row]],
            "target": point[target[row]],
            "setup": setup[row],
            "value": value[read],
            "sd": sd[read],
            "hi": hi[row],
            "ht": np.where(SPATIAL[kind], ht[row], 0.0),
            "length": np.where(levelled, length[row], math.nan),
            "face": np.where(levelled, 0, face[row]),
            "line": columns.line[row],
        }
    )


def _last_filled(filled: Bools) -> Ints:
    """Return for each row the last one, itself included, whose cell is filled; else the first row."""
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))


def _sizes(table: HeadedTable, values: Values, key: str, kind: Ints, read: Bools) -> Floats:
    """Return the unit of each cell of a column, in metres or clockwise radians."""
    sizes = np.ones(len(kind))
    if (read & ~ANGULAR[kind]).any():
        if table.unit(key) in ANGLE_UNITS:
            raise Unusual
        sizes[:] = table.size_of(key)
    if (read & ANGULAR[kind]).any():
        if (unit := table.unit(key) or values.angles or "gon") not in ("gon", "deg"):
            raise Unusual
        sizes[ANGULAR[kind]] = GON if unit == "gon" else DEGREE
    return np.where(HORIZONTAL_ANGLE[kind], values.sense * sizes, sizes)


def _sds(columns: _WholeColumns, values: Values, key: str, kind: Ints, read: Bools) -> Floats:
    table = columns.table
    column = "sd" if "sd" in table.columns else f"sd:{key}"
    if column not in table.columns:
        return np.full(len(kind), math.nan)
    if column == "sd" and any(each.startswith("sd:") for each in table.columns):
        raise Unusual
    code = np.ravel_multi_index((columns.codes(column), kind, read), (len(kind), len(Kind), 2))
    return columns.each_distinct(
        code, lambda row: values.sd(column, Kind(kind[row]), key) if read[row] else math.nan
    )


def _set_ups(columns: _WholeColumns, station: Ints, kind: Ints, read: Bools) -> tuple[Bools, Floats, Floats]:
    """Return the rows that open a set-up, and each row's hi and ht, where none of them needs a remark."""
    table = columns.table

    def has(*kinds: Kind) -> Bools:
        return np.asarray((read & np.isin(kind, kinds)).any(axis=1))

    moved = np.diff(station, prepend=-1) != 0
    round_ = columns.codes("set")
    if not columns.each_distinct(round_, lambda _: _is_plain_set(table)).all():
        raise Unusual
    round_ = round_[_last_filled(columns.filled("set"))]
    hi = columns.lengths("hi")[_last_filled(columns.filled("hi") | moved)]
    ht, zenith, slope, level = columns.lengths("ht"), has(Kind.ZENITH), has(Kind.SLOPE), has(Kind.DISTANCE)
    blank = (np.isnan(hi) & ("hi" in table.columns)) | (np.isnan(ht) & ("ht" in table.columns))
    derived = (slope & level) | (has(Kind.DH) & ((zenith & (slope | level)) | ~np.isnan(ht)))
    if (derived | (blank & (zenith | slope))).any():
        raise Unusual
    hi = np.nan_to_num(hi)
    raised = (hi != np.roll(hi, 1)) & (hi != 0) & (np.roll(hi, 1) != 0)
    return moved | (np.diff(round_, prepend=-1) != 0) | raised, hi, np.nan_to_num(ht)


def _is_plain_set(table: HeadedTable) -> bool:
    cell = table.cells[table.columns["set"]] if "set" in table.columns else ""
    return cell == table.text("set") and cell not in DITTO


def _require_one_circle(sight: Ints, value: Floats, is_direction: Bools, face: Ints) -> None:
    """Every repeat of a direction must agree with the first, or the circle may have been turned."""
    rows = np.nonzero(is_direction)[0]
    _, first, which = np.unique(sight[rows], return_index=True, return_inverse=True)
    if len(first) < len(rows):
        readings, face_one = value[is_direction], face[rows] == RAW_ONE
        turns = np.where(face_one & face_one[first][which], 1, 2)
        if (np.abs(signed(turns * (readings - readings[first][which]))) > turns * _SAME_CIRCLE).any():
            raise Unusual


def _count_angles(
    table: HeadedTable,
    values: Values,
    keys: Sequence[str],
    kind: Ints,
    read: Bools,
    value: Floats,
    raw: Floats,
) -> None:
    """Keep the counts by which `Values.finish` doubts a unit."""
    for at, key in enumerate(keys):
        angular, zeniths = read[:, at] & ANGULAR[kind[:, at]], read[:, at] & (kind[:, at] == Kind.ZENITH)
        values.verticals += int(zeniths.sum())
        values.plumb += int((np.abs(signed(value[zeniths, at] % TURN)) < STEEP).sum())
        if angular.any() and (unit := table.unit(key) or values.angles):
            table.context.spoken.setdefault("angles", unit)
        else:
            values.bare_angles += int(angular.sum())
            values.zeniths += int(zeniths.sum())
            values.level_in_degrees += int((np.abs(raw[zeniths, at] % 180 - 90) < NEARLY_LEVEL).sum())
