"""Writing the job lines that mend a job, for `Finding.remedy` and the office page.

`job` is as it was read, and `rows` are positions in its observations. The lines hit exactly those rows when they
are added, in their order, after the job's other lines. They name readings by what was read, so they hit the
same ones after a file has gained or lost lines, or else are refused.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import PureWindowsPath

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Ints, distinct
from trigpoint.model.as_read import Read, records, written
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import (
    ANGULAR,
    GNSS,
    HAS_BACKSIGHT,
    HORIZONTAL_ANGLE,
    PARTS,
    RANGE,
    SPATIAL,
    WEIGHTED,
    Kind,
)
from trigpoint.model.lines.words import one_line, quote
from trigpoint.model.numbers import BadValue
from trigpoint.model.selection import ANY_NUMBER, Record, Selection, files_named, spans_of

TAKES_HEIGHTS = SPATIAL | GNSS
Rows = Iterable[int] | Ints
_MOST_QUOTED = 6  # records; more than that, if they are all of a sight, are named by their set-up
_QUOTED_OF_A_RECORD = (1, 2, 3)  # readings: one, or if others equal it, more of its pointing
_NEAR_A_QUARTER = 0.01 * angles.GON  # such a direction was set, and not read
_SELDOM, _OFTEN, _ALWAYS = range(3)
_MOST_TRIED = 30  # readings of a set-up, for one that tells it from the others


def exclude(job: Job, rows: Rows, reason: str = "") -> tuple[str, ...]:
    """Leave these readings out."""
    because = f" reason={quote(one_line(reason))}" if reason.strip() else ""
    return tuple(f"exclude {each}{_sense(job)}{because}" for each in _selections(job, _array(rows)))


def rename(job: Job, rows: Rows, end: str, name: str) -> tuple[str, ...]:
    """Give the "station", "target" or "back" of these readings another name, known or new."""
    lines, left = [], _array(rows)
    while len(left):
        selection, taken = next(_covering(job, left, end))
        usual = (selection.what == "setup") == (end == "station") and (
            end != "back" or selection.what == "sight"
        )
        words = [selection.what, *map(quote, (*selection.names, name)), *selection.options()]
        lines.append(" ".join(["rename", *words, *([] if usual else [f"end={end}"])]) + _sense(job))
        left = np.setdiff1d(left, taken)
        # The next line no longer finds the readings that this one moves.
        column = getattr(job.observations, end).copy()
        column[taken] = job.points.index.get(name, len(job.points))
        job = job.with_observations(**{end: column})
    return tuple(lines)


def rename_point(old: str, new: str) -> tuple[str, ...]:
    """Rename a point everywhere, or merge it into another."""
    return (f"rename {quote(old)} {quote(new)}",)


def height(job: Job, rows: Rows, which: str, metres: float) -> tuple[str, ...]:
    """Set the "hi" or the "ht" of these readings. Those that no height affects are passed over."""
    affected = TAKES_HEIGHTS[job.observations.kind]
    value = f"{metres / job.units.metres:z.4f}{job.units.lengths}"
    selections = _selections(job, _array(rows), affected, sights_only=which == "ht")
    return tuple(f"correct {each} {which}={value}{_sense(job)}" for each in selections)


def prism(job: Job, rows: Rows, metres: float) -> tuple[str, ...]:
    """Add a constant to the distances among these readings."""
    selections = _selections(job, _array(rows), RANGE[job.observations.kind])
    return tuple(f"correct {each} prism={metres * 1e3:z.1f}mm{_sense(job)}" for each in selections)


def add(job: Job, rows: Rows, amount: float) -> tuple[str, ...]:
    """Add metres or clockwise radians to these readings, as they are in face I. Not for GNSS."""

    def text(kind: int) -> str:
        if not ANGULAR[kind]:
            return written(amount, False, job.units)
        angle = angles.signed(amount * (job.units.sense if HORIZONTAL_ANGLE[kind] else 1))
        return written(abs(angle) if np.isclose(angle, -angles.TURN / 2, 0, 1e-9) else angle, True, job.units)

    return tuple(
        f"correct {each} add={text(kind)}{_sense(job)}" for kind, each in _by_kind(job, _array(rows))
    )


def reverse(job: Job, rows: Rows) -> tuple[str, ...]:
    """Change the sign of these readings, which are of `SIGNED` kinds."""
    return tuple(
        f"correct {each} sign=reversed{_sense(job)}" for _, each in _by_kind(job, _array(rows), whole=True)
    )


def swap(job: Job, rows: Rows, one: str, other: str) -> tuple[str, ...]:
    """Exchange the names of two targets, in every reading of the set-ups that these rows belong to."""
    table, chosen = job.observations, _array(rows)
    station = job.points.id[table.station[chosen[0]]]
    sight = Selection("sight", (station, one))
    own = sight.rows(job)
    own = own[np.isin(table.setup[own], table.setup[chosen])]
    ways = (each for each in _in_setups(job, sight, own) if _hits(job, each, own))
    # Set-ups that are alike in every reading can only be counted.
    numbers = np.searchsorted(sight.setups_of(job), table.setup[own]) + 1
    narrowed = next(ways, replace(sight, setups=spans_of(numbers.tolist())))
    return (f"rename {narrowed} swap={quote(other)}{_sense(job)}",)


def split(job: Job, rows: Rows) -> tuple[str, ...]:
    """Give these readings, all of one set-up, an orientation of their own."""
    chosen = _array(rows)
    whole = Selection("setup", job.names(job.observations.station[chosen[:1]]))
    return (f"split {_narrowed(job, whole, chosen, np.ones(len(job.observations), bool))}{_sense(job)}",)


def role(job: Job, point: int, word: str, part: str = "") -> tuple[str, ...]:
    """Make a point "fixed", "new", "datum" or "ignored", or only its "plan" or "height"."""
    return (f"role {quote(job.points.id[point])} {word} {part}".rstrip(),)


def _array(rows: Rows) -> Ints:
    return distinct(np.fromiter(rows, np.intp))


def _sense(job: Job) -> str:
    """The line may go into a file whose own angles run the other way."""
    return "" if job.units.clockwise else " sense=anticlockwise"


def _by_kind(job: Job, rows: Ints, whole: bool = False) -> Iterator[tuple[int, Selection]]:
    """Cover the rows with selections of one kind each. With `whole`, components go together."""
    kinds = job.observations.kind[rows]
    kinds = PARTS[kinds, 0] if whole else kinds
    for kind in distinct(kinds).tolist():
        left = rows[kinds == kind]
        while len(left):
            *_, (selection, taken) = _covering(job, left, "")
            left = np.setdiff1d(left, taken)
            yield kind, selection


def _selections(
    job: Job, rows: Ints, affected: np.ndarray | None = None, sights_only: bool = False
) -> Iterator[Selection]:
    """Cover the rows with the fewest words. Rows that are not `affected` may be taken in or left out."""
    left = rows if affected is None else rows[affected[rows]]
    while len(left):
        selection, taken = next(_covering(job, left, "target" if sights_only else "", affected))
        left = np.setdiff1d(left, taken)
        yield selection


def _covering(
    job: Job, rows: Ints, end: str, affected: np.ndarray | None = None
) -> Iterator[tuple[Selection, Ints]]:
    """Yield selections of the first row, each with the rows that it takes: its set-up, its sight, its kind."""
    table, row = job.observations, rows[0]
    affected = np.ones(len(table), bool) if affected is None else affected
    kind, station = Kind(table.kind[row]), job.points.id[table.station[row]]
    back = job.points.id[table.back[row]] if HAS_BACKSIGHT[kind] else ""
    target = job.points.id[table.target[row]]
    if not WEIGHTED[kind]:
        wholes = [Selection("setup", (station,))] * (end in ("", "station"))
        wholes += [Selection("sight", (station, back if end == "back" else target))] * (end != "station")
        for whole in wholes:
            every = whole.rows(job)
            every = every[affected[every]]
            taken = every[np.isin(every, rows)]
            # It is worth its name if it takes a whole set-up's, or a whole line's, share of several readings.
            shares = (table.setup, table.line) if whole.what == "sight" else (table.setup,)
            complete = any(len(taken) == np.isin(key[every], key[taken]).sum() for key in shares)
            at_end = not end or (getattr(table, end)[taken] == getattr(table, end)[row]).all()
            several = len(distinct(table.target[taken] if whole.what == "setup" else table.kind[taken])) > 1
            if row in taken and complete and at_end and (several or end == "station"):
                yield _narrowed(job, whole, taken, affected), taken
    names = (station,) if WEIGHTED[kind] else (station, back, target) if back else (station, target)
    whole = Selection(kind.keyword, names)
    taken = np.intersect1d(whole.rows(job), rows)
    yield _narrowed(job, whole, taken, affected), taken


def _narrowed(job: Job, selection: Selection, rows: Ints, affected: np.ndarray) -> Selection:
    """Add the options that leave just these rows."""
    for each in _ways(job, selection, rows):
        if _hits(job, each, rows, affected):
            return each
    # Readings that nothing tells apart are counted, and the line is refused once their number changes.
    table = job.observations
    if not np.isnan(table.as_read[rows]).any():
        quoted = {value.text: (value,) for value in (Read.of(job, row) for row in rows.tolist())}
        selection = replace(selection, read=tuple(quoted.values()))
    selection = next((each for each in _in_setups(job, selection, rows) if each.within), selection)
    every = replace(selection, total=ANY_NUMBER).rows(job)
    numbers = [] if len(every) == len(rows) else (np.searchsorted(every, rows) + 1).tolist()
    return replace(selection, readings=spans_of(numbers), total=len(every))


def _hits(job: Job, selection: Selection, rows: Ints, affected: np.ndarray | None = None) -> bool:
    try:
        hit = selection.rows(job)
    except BadValue:
        return False
    return np.array_equal(hit if affected is None else hit[affected[hit]], rows) and not selection.is_vague(
        job, hit
    )


def _ways(job: Job, selection: Selection, rows: Ints) -> Iterator[Selection]:
    """Yield the ways in which these rows might be named, the plainest first."""
    table = job.observations
    if np.isnan(table.as_read[rows]).any():  # planned, so that there is nothing to quote
        yield selection
        return
    near = np.flatnonzero(
        np.isin(table.station, table.station[rows]) & np.isin(table.target, table.target[rows])
    )
    near = near[~np.isnan(table.as_read[near])]
    record = records(table, near)
    ranked = rows[np.argsort(_recurs(table, rows), kind="stable")]
    leading = np.sort(ranked[np.unique(record[np.searchsorted(near, ranked)], return_index=True)[1]])

    def quoted(row: int, count: int) -> Record:
        fellows = near[(record == record[np.searchsorted(near, row)]) & (near != row)]
        fellows = fellows[np.argsort(_recurs(table, fellows), kind="stable")]
        return tuple(Read.of(job, each) for each in [row, *fellows.tolist()][:count])

    places = list(_in_setups(job, selection, rows))
    in_setups = [each for each in places if each.within]
    # A set-up that is observed again has the same round reading on its backsight.
    is_set = (_recurs(table, leading) == _ALWAYS).all()
    places = [*in_setups, selection, *places] if is_set else [selection, *places]
    if selection.what == "setup" or len(leading) > _MOST_QUOTED:
        # What is said of one kind of reading, such as a half turn, need not hold for a round that is added.
        total = 0 if selection.what in ("setup", "sight") else len(rows)
        yield from (replace(each, total=total) for each in in_setups)
    if selection.what == "setup":
        for count, place in product(_QUOTED_OF_A_RECORD, places):
            yield replace(place, start=quoted(leading[0], count))
    for count in _QUOTED_OF_A_RECORD:
        read = tuple(quoted(row, count) for row in leading.tolist())
        yield from (replace(place, read=read) for place in places)


def _recurs(table: Observations, rows: Ints) -> Ints:
    """How readily a later set-up gives each value again: distances repeat to their last digit, and circles are set."""
    kind = table.kind[rows]
    is_set = (kind == Kind.DIRECTION) & (np.abs(angles.signed(4 * table.as_read[rows])) < 4 * _NEAR_A_QUARTER)
    return np.where(is_set, _ALWAYS, np.where(ANGULAR[kind], _SELDOM, _OFTEN))


def _in_setups(job: Job, selection: Selection, rows: Ints) -> Iterator[Selection]:
    """Yield the selection narrowed to the set-ups of these rows, to their file, and to both."""
    table, files = job.observations, distinct(job.observations.file[rows])
    in_file = [replace(selection, file=_shortest_name(job, int(files[0])))] if len(files) == 1 else []
    for place in (selection, *in_file):
        if place.file:
            yield place
        if (table.setup[rows] >= 0).all():
            there = place.at_station(job)
            marks = [_telling(job, there, setup, rows) for setup in distinct(table.setup[rows]).tolist()]
            if all(marks):
                yield replace(place, within=tuple(filter(None, marks)))


def _telling(job: Job, there: Ints, setup: int, rows: Ints) -> Read | None:
    """Find a reading that no other set-up `there` has, nor is likely to: if possible, one of `rows`."""
    table = job.observations
    own, others = (there[(table.setup[there] == setup) == is_own] for is_own in (True, False))
    own = own[~np.isnan(table.as_read[own])]
    order = np.lexsort((~np.isin(own, rows), _recurs(table, own)))
    values = (Read.of(job, row) for row in own[order[:_MOST_TRIED]].tolist())
    return next((value for value in values if not value.matches(table, others).any()), None)


def _shortest_name(job: Job, file: int) -> str:
    """The file's own name, with as many of its folders as tell it from the others."""
    parts = PureWindowsPath(job.sources[file].path).parts
    for count in range(1, len(parts)):
        if files_named(job, name := "/".join(parts[-count:])).sum() == 1:
            return name
    return job.sources[file].path
