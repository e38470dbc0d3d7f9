"""Writing the job lines that mend a job, for `Finding.remedy` and the office page.

`job` is as it was read, and `rows` are positions in its observations. The lines hit exactly those rows when they
are added, in their order, after the job's other lines.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Ints, distinct
from trigpoint.model.job import Job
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
from trigpoint.model.selection import Selection, files_named, spans_of

TAKES_HEIGHTS = SPATIAL | GNSS
Rows = Iterable[int] | Ints


def exclude(job: Job, rows: Rows, reason: str = "") -> tuple[str, ...]:
    """Leave these readings out."""
    because = f" reason={quote(one_line(reason))}" if reason.strip() else ""
    return tuple(f"exclude {each}{because}" for each in _selections(job, _array(rows)))


def rename(job: Job, rows: Rows, end: str, name: str) -> tuple[str, ...]:
    """Give the "station", "target" or "back" of these readings another name, known or new."""
    lines, left = [], _array(rows)
    while len(left):
        selection, taken = next(_covering(job, left, end))
        usual = (selection.what == "setup") == (end == "station") and (
            end != "back" or selection.what == "sight"
        )
        words = [selection.what, *map(quote, (*selection.names, name)), *selection.options()]
        lines.append(" ".join(["rename", *words, *([] if usual else [f"end={end}"])]))
        left = np.setdiff1d(left, taken)
        # The next line counts set-ups and readings without those that this one moves.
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
    return tuple(f"correct {each} {which}={value}" for each in selections)


def prism(job: Job, rows: Rows, metres: float) -> tuple[str, ...]:
    """Add a constant to the distances among these readings."""
    selections = _selections(job, _array(rows), RANGE[job.observations.kind])
    return tuple(f"correct {each} prism={metres * 1e3:z.1f}mm" for each in selections)


def add(job: Job, rows: Rows, amount: float) -> tuple[str, ...]:
    """Add metres or clockwise radians to these readings, as they are in face I. Not for GNSS."""
    units = job.units

    def written(kind: int) -> str:
        if not ANGULAR[kind]:
            return f"{_short(amount / units.metres, 5)}{units.lengths}"
        angle = angles.signed(amount * (units.sense if HORIZONTAL_ANGLE[kind] else 1))
        angle = abs(angle) if np.isclose(angle, -angles.TURN / 2, 0, 1e-9) else angle
        if units.angles == "gon":
            return f"{_short(angle / angles.GON, 5)}gon"
        if units.angles == "deg":
            return f"{_short(angle / angles.DEGREE, 6)}deg"
        return angles.format_angle(angle, "dms", 1).rstrip("0").rstrip(".")

    return tuple(f"correct {each} add={written(kind)}" for kind, each in _by_kind(job, _array(rows)))


def reverse(job: Job, rows: Rows) -> tuple[str, ...]:
    """Change the sign of these readings, which are of `SIGNED` kinds."""
    return tuple(f"correct {each} sign=reversed" for _, each in _by_kind(job, _array(rows), whole=True))


def swap(job: Job, rows: Rows, one: str, other: str) -> tuple[str, ...]:
    """Exchange the names of two targets, in every reading of the set-ups that these rows belong to."""
    table, chosen = job.observations, _array(rows)
    station = job.points.id[table.station[chosen[0]]]
    whole = Selection("setup", (station,))
    there = whole.rows(job)
    there = there[np.isin(table.setup[there], table.setup[chosen])]
    narrowed = _narrowed(job, whole, there, np.ones(len(table), bool))
    return (f"rename {replace(narrowed, what='sight', names=(station, one))} swap={quote(other)}",)


def split(job: Job, rows: Rows) -> tuple[str, ...]:
    """Give these readings, all of one set-up, an orientation of their own."""
    chosen = _array(rows)
    whole = Selection("setup", job.names(job.observations.station[chosen[:1]]))
    return (f"split {_narrowed(job, whole, chosen, np.ones(len(job.observations), bool))}",)


def role(job: Job, point: int, word: str, part: str = "") -> tuple[str, ...]:
    """Make a point "fixed", "new", "datum" or "ignored", or only its "plan" or "height"."""
    return (f"role {quote(job.points.id[point])} {word} {part}".rstrip(),)


def _array(rows: Rows) -> Ints:
    return distinct(np.fromiter(rows, np.intp))


def _short(number: float, decimals: int) -> str:
    return f"{number:z.{decimals}f}".rstrip("0").rstrip(".")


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
    table = job.observations

    def exact(candidate: Selection) -> bool:
        hit = candidate.rows(job)
        return np.array_equal(hit[affected[hit]], rows) and not candidate.is_vague(job, hit)

    every, files = selection.rows(job), distinct(table.file[rows])
    several_setups = len(distinct(table.setup[every])) > 1
    if exact(selection):
        return selection
    # Counting within one file holds whatever the order of the job's files.
    in_play = table.file[table.station == table.station[rows[0]]]
    if len(files) == 1 and (in_play != files[0]).any():
        selection = replace(selection, file=_shortest_name(job, int(files[0])))
        if exact(selection):
            return selection
    if several_setups and (table.setup[rows] >= 0).all():
        numbers = np.searchsorted(selection.setups_of(job), table.setup[rows]) + 1
        by_setup = replace(selection, setups=spans_of(numbers.tolist()))
        if exact(by_setup):
            return by_setup
    else:
        by_setup = selection
    # The lines of a job file shift as it is edited, but those of a raw file stay.
    if len(files) == 1 and job.sources[files[0]].format != "trig" and table.line[rows].min() > 0:
        lines = table.line[rows]
        for spans in (((int(lines.min()), int(lines.max())),), spans_of(lines.tolist())):
            named_alone = not selection.file or files_named(job, selection.file).sum() == 1
            if named_alone and exact(by_line := replace(selection, lines=spans)):
                return by_line
    numbers = np.searchsorted(by_setup.rows(job), rows) + 1
    return replace(by_setup, readings=spans_of(numbers.tolist()))


def _shortest_name(job: Job, file: int) -> str:
    """The file's own name, with as many of its folders as tell it from the others."""
    parts = PureWindowsPath(job.sources[file].path).parts
    for count in range(1, len(parts)):
        if files_named(job, name := "/".join(parts[-count:])).sum() == 1:
            return name
    return job.sources[file].path
