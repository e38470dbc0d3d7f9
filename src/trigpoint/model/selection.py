"""Naming some observations of a job in words, as its `exclude`, `rename` and `correct` lines do."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from trigpoint.model.arrays import Bools, Ints, distinct
from trigpoint.model.findings import counted
from trigpoint.model.job import Job
from trigpoint.model.kinds import KEYWORD, WEIGHTED, Kind
from trigpoint.model.lines.words import quote
from trigpoint.model.messages import listed
from trigpoint.model.numbers import BadValue

Spans = tuple[tuple[int, int], ...]  # runs of numbers, each with its first and its last
# How many points name each thing that can be selected.
NAMES_NEEDED = {
    "point": 1,
    "setup": 1,
    "sight": 2,
    **{kind.keyword: kind.record.ends for kind in Kind},
}


@dataclass(frozen=True)
class Selection:
    """Words such as `sight A B setup=2`. The fields narrow the choice in the order in which they stand."""

    what: str  # a key of NAMES_NEEDED
    names: tuple[str, ...]
    file: str = ""  # the end of its path
    setups: Spans = ()  # counted from 1 among the station's set-ups, in that file if one is named
    lines: Spans = ()
    readings: Spans = ()  # counted from 1 among the rows that the rest selects, also those that are off

    def __str__(self) -> str:
        return " ".join([self.what, *map(quote, self.names), *self.options()])

    def options(self) -> list[str]:
        numbers = (("setup", self.setups), ("line", self.lines), ("reading", self.readings))
        return [
            *([f"file={quote(self.file)}"] if self.file else []),
            *(f"{key}={_written(spans)}" for key, spans in numbers if spans),
        ]

    def rows(self, job: Job) -> Ints:
        """Return the rows of the job's observations. Raises `BadValue` where any part matches nothing."""
        table = job.observations
        points = [point_number(job, name) for name in self.names]
        rows = np.flatnonzero(self._named(job, points))
        subject = f"`{' '.join([self.what, *map(quote, self.names)])}`"
        if not len(rows):
            raise BadValue(f"no observation matches {subject}", self._hint(job, points))
        if self.file:
            found = listed([job.sources[file].path for file in distinct(table.file[rows])])
            rows = rows[files_named(job, self.file)[table.file[rows]]]
            if not len(rows):
                raise BadValue(f"{subject} matches nothing in {self.file}", f"it is found in {found}")
        if self.setups:
            setups = self.setups_of(job)
            if _last(self.setups) > len(setups):
                cause = f"{self.names[0]} has {counted(len(setups), 'set-up')}"
                raise BadValue(f"{cause}, and no set-up {_last(self.setups)}", "count them from 1")
            rows = rows[np.isin(table.setup[rows], setups[_within(np.arange(len(setups)) + 1, self.setups)])]
            if not len(rows):
                raise BadValue(
                    f"{subject} matches nothing in set-up {_written(self.setups)}", "check the number"
                )
        if self.lines:
            if len(files := distinct(table.file[rows[_within(table.line[rows], self.lines)]])) > 1:
                paths = listed([job.sources[file].path for file in files])
                raise BadValue(f"{subject} has those lines in {paths}", "add file= to say which is meant")
            for span in self.lines:
                if not _within(table.line[rows], (span,)).any():
                    found = listed([str(line) for line in distinct(table.line[rows])])
                    raise BadValue(
                        f"{subject} matches nothing on line {_written((span,))}", f"it is on {found}"
                    )
            rows = rows[_within(table.line[rows], self.lines)]
        if self.readings:
            if _last(self.readings) > len(rows):
                cause = f"{subject} matches {counted(len(rows), 'reading')}"
                raise BadValue(f"{cause}, and no reading {_last(self.readings)}", "count them from 1")
            rows = rows[_within(np.arange(len(rows)) + 1, self.readings)]
        return rows

    def is_vague(self, job: Job, rows: Ints) -> bool:
        """Whether its rows lie in several set-ups or files, and no option says that this is meant."""
        table = job.observations
        if self.what == "point" or self.setups or self.lines or self.readings:
            return False
        return len(distinct(table.setup[rows])) > 1 or (len(distinct(table.file[rows])) > 1 and not self.file)

    def setups_of(self, job: Job) -> Ints:
        """The set-ups that `setup=` counts."""
        table = job.observations
        there = (table.station == job.points.index[self.names[0]]) & (table.setup >= 0)
        return distinct(table.setup[there & files_named(job, self.file)[table.file] if self.file else there])

    def _named(self, job: Job, points: list[int]) -> Bools:
        table = job.observations
        here: Bools = table.station == points[0]
        sighted: Bools = (table.target == points[-1]) | (table.back == points[-1])
        if self.what == "point":
            return here | sighted
        if self.what == "setup":
            here &= ~WEIGHTED[table.kind]
            within = here & (table.setup >= 0)
            return within if within.any() else here
        if self.what == "sight":
            return here & sighted & ~WEIGHTED[table.kind]
        here &= np.isin(KEYWORD, self.what)[table.kind] & (table.target == points[-1])
        return here & (table.back == points[1]) if len(points) == 3 else here

    def _hint(self, job: Job, points: list[int]) -> str:
        table = job.observations
        here = (table.station == points[0]) & ~WEIGHTED[table.kind]
        if len(points) == 1 or not here.any():
            return f"nothing is observed from {self.names[0]}" if not here.any() else "check the word"
        if kinds := list(dict.fromkeys(KEYWORD[table.kind[here & (table.target == points[-1])]].tolist())):
            return f"the sight from {self.names[0]} to {self.names[-1]} has {listed(kinds)}"
        return f"{self.names[0]} sights {listed(job.names(distinct(table.target[here])))}"


def point_number(job: Job, name: str) -> int:
    if name not in job.points.index:
        from difflib import get_close_matches

        close = get_close_matches(name, job.points.id[:10_000].tolist(), 3, 0.5)
        remedy = f"did you mean {' or '.join(close)}?" if close else "names are case-sensitive"
        raise BadValue(f"the job has no point {name[:200]!r}", remedy)
    return job.points.index[name]


def files_named(job: Job, name: str) -> Bools:
    """Tell which sources have a path that ends in this name. A workbook's name takes in all its sheets."""

    def plain(path: str) -> str:
        return f"/{path}".replace("\\", "/").replace("/./", "/").casefold()

    paths = [plain(source.path) for source in job.sources]
    return np.array([path.endswith(plain(name)) or f"{plain(name)}[" in path for path in paths])


def spans_of(numbers: Iterable[int]) -> Spans:
    spans: list[tuple[int, int]] = []
    for number in sorted(set(numbers)):
        spans.append((spans.pop()[0] if spans and spans[-1][1] == number - 1 else number, number))
    return tuple(spans)


def _within(numbers: Ints, spans: Spans) -> Bools:
    return np.asarray(np.any([(numbers >= first) & (numbers <= last) for first, last in spans], axis=0))


def _written(spans: Spans) -> str:
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def _last(spans: Spans) -> int:
    return max(last for _, last in spans)
