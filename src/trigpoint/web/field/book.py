"""Check, then accept: a job file that grows one reading at a time."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trigpoint.formats.files.loading import fingerprint, load
from trigpoint.formats.read import read_contents
from trigpoint.formats.trig.writer import job_text
from trigpoint.model import angles
from trigpoint.model.arrays import Ints
from trigpoint.model.findings import InputError, refusal
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR
from trigpoint.model.lines.words import split
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.results.result import Result
from trigpoint.web.field.amending import StoredLine, corrected_reading, renamed
from trigpoint.web.field.checking import Judgement, Standing, Status, judge, same_sight
from trigpoint.web.field.entries import (
    Typed,
    approximation_line,
    point_name,
    pointing_lines,
    reading_line,
    station_line,
)
from trigpoint.web.field.wording import sentences
from trigpoint.web.jobfile import Changed, JobText, changed, save


class Basis(NamedTuple):
    """What a check was made against. It needs no memory of the server's, and so outlives it."""

    revision: str
    setup: int
    copies: int  # of this very reading, in the set-up before it


@dataclass(frozen=True)
class Check:
    """How a reading compares with the job, in metres and gon. None for what does not exist."""

    status: Status
    misclosure: float | None  # computed minus observed
    tolerance: float | None
    approximate_misclosure: float | None  # at the coordinates of `point` lines; no test
    message: str
    line: str  # as it would stand in the file; a pointing has one for each reading
    _basis: Basis = field(repr=False)
    _judgement: Judgement = field(repr=False)
    earlier: tuple[int, ...] = ()  # the lines of stored readings in which an error lies, or may lie


class FieldBook:
    """A `.trig` file that takes readings one at a time: `check` one, then `accept` it or let it go.

    Values are given as they would be typed in that file, in its units. Every change is on the disk
    when its method returns, and edits made elsewhere are read, never overwritten.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self._trial: Standing | None = None
        self._check: Check | None = None
        self._standing = self._adjusted(self._bytes())

    @classmethod
    def create(cls, path: str | os.PathLike[str], control: Job) -> "FieldBook":
        """Start a new job file with the points and settings of `control`."""
        name = os.fspath(path)
        if Path(name).suffix.lower() != ".trig":
            raise refusal("is no name for a job file", "end it in .trig", name)
        try:
            save(name, job_text(control).encode(), None)
        except Changed:
            raise refusal("exists already", "open it as it is, or choose a new name", name) from None
        return cls(name)

    @property
    def result(self) -> Result | None:
        """What `adjust` makes of the file now, or None while it cannot be adjusted."""
        return self._current().result

    @property
    def setups(self) -> tuple[str, ...]:
        """The station of each set-up, in the order of the file."""
        job = self._current().job
        return job.names(job.setups.station)

    def open_station(self, name: str, hi: Typed | None = None, near: Sequence[Typed] | None = None) -> int:
        """Begin a set-up with an orientation of its own, and return its place in `setups`.

        `near` is an approximate position. A like set-up with no reading yet is used instead of a new one.
        """
        now = self._current()
        job, text = now.job, JobText(self._path, now.data)
        with _typing():
            name = point_name(name, "station")
            lines = [station_line(name, hi)]
            if near is not None:
                lines.insert(0, approximation_line(name, near, job.units))
        point = job.points.index.get(name, -1)
        if near is not None and point >= 0 and not np.isnan(given := job.points.given[point, :2]).any():
            if not np.allclose(job.units.from_plan(*given), _plan(lines[0]), rtol=0, atol=1e-6):
                remedy = "leave the approximation out, or edit that line"
                raise job.refuse(job.points, point, f"{name} has coordinates already", remedy)
            del lines[0]
        for setup in np.setdiff1d(
            np.flatnonzero(job.setups.station == point), job.observations.setup
        ).tolist():
            if [text.lines[job.setups.line[setup] - 1][0]] == lines:
                return int(setup)
        self._store(self._edited(text.with_lines(text.last, ["", *lines]), [name]))
        return len(job.setups)

    def check(
        self,
        kind: str,
        target: str,
        value: Typed | Sequence[Typed],
        *,
        setup: int = -1,
        back: str | None = None,
        ht: Typed | None = None,
        face: int | None = None,
        sd: str | None = None,
        weight: Typed | None = None,
        length: Typed | None = None,
    ) -> Check:
        """Compare a reading with what is known, and store nothing. By default it is of the last set-up."""
        with _typing():
            setup, names = self._sight(setup, target, back)
            units = self._standing.job.units
            line = reading_line(units, kind, names, value, face, sd, ht=ht, weight=weight, length=length)
        return self._checked([line], setup, names)

    def check_pointing(
        self,
        target: str,
        *,
        direction: Typed | None = None,
        zenith: Typed | None = None,
        slope: Typed | None = None,
        distance: Typed | None = None,
        setup: int = -1,
        ht: Typed | None = None,
        face: int | None = None,
        weight: Typed | None = None,
    ) -> Check:
        """Check the readings of one pointing together. The figures are those of the one that fits worst."""
        values = {"direction": direction, "zenith": zenith, "slope": slope, "distance": distance}
        with _typing():
            setup, names = self._sight(setup, target, None)
            lines = pointing_lines(self._standing.job.units, names[0], values, face, ht, weight)
        return self._checked(lines, setup, names)

    def _sight(self, setup: int, target: str, back: str | None) -> tuple[int, list[str]]:
        job = self._current().job
        count = len(job.setups)
        if not -count <= setup < count:
            raise refusal(f"there is no set-up {setup}" if count else "no station is open", "open a station")
        names = [*([] if back is None else [point_name(back, "backsight")]), point_name(target, "target")]
        if len({job.points.id[job.setups.station[setup]], *names}) <= len(names):
            raise BadValue("the sight names one point twice", "check the station and the target")
        return setup % count, names

    def _checked(self, lines: list[str], setup: int, names: list[str]) -> Check:
        now, last, line = self._standing, self._check, "\n".join(lines)
        revision = fingerprint(now.data)
        if last and (last.line, last._basis.revision, last._basis.setup) == (line, revision, setup):
            return last  # the page asks again as it accepts
        trial, rows = self._with(lines, setup, names)
        judgement = judge(now, trial, rows)
        worst = judgement.worst
        unit = angles.GON if ANGULAR[trial.job.observations.kind[worst.row]] else 1.0
        misclosure, tolerance, approximate = (
            figure / unit if figure == figure else None
            for figure in (worst.misclosure, worst.tolerance, worst.approximate)
        )
        self._check = Check(
            judgement.status,
            misclosure,
            tolerance,
            approximate,
            "\n".join(sentences(now, trial, judgement)),
            line,
            Basis(revision, setup, _copies(trial.job, rows)),
            judgement,
            tuple(np.unique(now.job.observations.line[list(judgement.earlier)]).tolist()),
        )
        return self._check

    def accept(self, check: Check) -> bool:
        """Store a checked reading, whatever its status. Return False if it was stored before.

        If the file has changed in any other way since the check, the reading must be checked again.
        """
        now, basis = self._current(), check._basis
        if basis.setup < len(now.job.setups):
            trial, rows = self._with(check.line.split("\n"), basis.setup)
            if fingerprint(now.data) == basis.revision:
                self._store(trial)
                return True
            if _copies(trial.job, rows) > basis.copies:
                return False
        raise changed(self._path)

    def switch(self, line: int, on: bool) -> None:
        """Switch the observation on this line of the file, as its `source` gives it, off or on."""
        text, table = self._seen(line), self._standing.job.observations
        if table.off[table.line == line][0] == bool(on):
            self._store(self._edited(text.switched(line, on)))

    def correct(
        self,
        line: int,
        value: Typed | Sequence[Typed] | None = None,
        *,
        target: str | None = None,
        ht: Typed | None = None,
    ) -> None:
        """Correct the observation on this line. The file keeps what it said before as a comment."""
        self._correct({line: value}, target, ht)

    def correct_station(self, setup: int, *, name: str | None = None, hi: Typed | None = None) -> None:
        """Correct the station's name or the instrument's height of one set-up."""
        text, setups = self._seen(), self._standing.job.setups
        if not -len(setups) <= setup < len(setups):
            raise refusal(f"there is no set-up {setup}", "give its place in `setups`")
        old = new = StoredLine.at(text, line := int(setups.line[setup]))
        with _typing():
            new = new if name is None else new.with_name(old.names[0], point_name(name, "station"))
            new = new if hi is None else new.with_option("hi", hi)
        self._amend(text, {line: str(new)} if new != old else {}, new.names)

    def rename(self, old: str, new: str) -> None:
        """Rename a point on every line. If there is a point `new` already, the two become one."""
        text = self._seen()
        self._standing.job.point_named(old)
        with _typing():
            new = point_name(new, "point")
        self._amend(text, dict(renamed(text, old, new)) if new != old else {}, [new])

    def _correct(
        self, values: Mapping[int, Typed | Sequence[Typed] | None], target: str | None, ht: Typed | None
    ) -> None:
        """Correct the lines of one pointing, all or none."""
        text, lines, names = self._seen(*values), {}, []
        for line, value in values.items():
            with _typing():
                old = StoredLine.at(text, line)
                new = corrected_reading(old, self._standing.job.units, value, target, ht)
            names += new.names
            if new != old:
                lines[line] = str(new)
        self._amend(text, lines, names)

    def _seen(self, *lines: int) -> JobText:
        """Return the file, which must be as the caller last saw it, with an observation on these lines."""
        seen, now = self._standing, self._current()
        if seen is not now:
            raise changed(self._path)
        for line in lines:
            if line not in now.job.observations.line:
                raise refusal(f"line {line} holds no observation", "give the line of its source", self._path)
        return JobText(self._path, now.data)

    def _amend(self, text: JobText, lines: Mapping[int, str], names: Iterable[str]) -> None:
        if lines:
            trial = self._adjusted(text.replaced(lines))
            if faults := [fault for fault in trial.faults if fault not in self._standing.faults]:
                raise InputError(faults)
            if _self_sights(trial.job) > _self_sights(self._standing.job):
                raise refusal("a sight would name one point twice", "check the station and the target")
            if not set(names) <= trial.job.points.index.keys():
                raise refusal("would not read back with the same names", "save it as UTF-8", self._path)
            self._store(trial)

    def _bytes(self) -> bytes:
        try:
            return load(self._path)
        except BadValue as bad:
            raise refusal(bad.cause, bad.remedy, self._path) from None

    def _current(self) -> Standing:
        if (data := self._bytes()) != self._standing.data:
            self._standing = self._adjusted(data)
        return self._standing

    def _adjusted(self, data: bytes) -> Standing:
        job = read_contents([(self._path, data)])
        if job.sources[0].format != "trig":
            raise refusal(
                "is not a .trig job file", "start a new job with this file as its control", self._path
            )
        return Standing.of(data, job)

    def _edited(self, data: bytes, names: Iterable[str] = ()) -> Standing:
        """Adjust the file as it would be. An acceptance finds the work of its check done."""
        if self._trial is None or self._trial.data != data:
            self._trial = self._adjusted(data)
        # The encoding of a file that is not UTF-8 is told from its bytes, which a new name may sway.
        if not {*self._standing.job.points.index, *names} <= self._trial.job.points.index.keys():
            raise refusal("would not read back with the same names", "save it as UTF-8", self._path)
        return self._trial

    def _with(self, lines: Sequence[str], setup: int, names: Iterable[str] = ()) -> tuple[Standing, Ints]:
        """Return the job with these lines at the end of a set-up, and their rows."""
        job, text = self._standing.job, JobText(self._path, self._standing.data)
        own = job.observations.line[job.observations.setup == setup]
        after = text.last if setup == len(job.setups) - 1 else int(own.max(initial=job.setups.line[setup]))
        numbers = range(after + 1, after + 1 + len(lines))
        try:
            trial = self._edited(text.with_lines(after, lines), names)
            faults = [fault for fault in trial.faults if fault.line in numbers]
        except InputError as error:
            faults = list(error.faults)
        if faults:
            fault = faults[0]
            raise refusal(fault.cause, fault.remedy, None if fault.line else fault.file)
        return trial, np.flatnonzero(np.isin(trial.job.observations.line, numbers))

    def _store(self, trial: Standing) -> None:
        save(self._path, trial.data, self._standing.data)
        self._standing = trial


@contextmanager
def _typing() -> Iterator[None]:
    try:
        yield
    except BadValue as bad:
        raise refusal(bad.cause, bad.remedy) from None


def _self_sights(job: Job) -> int:
    table = job.observations
    return int(((table.setup >= 0) & ((table.station == table.target) | (table.back == table.target))).sum())


def _plan(line: str) -> list[float]:
    return [parse_number(word) for word in split(line)[2:4]]


def _copies(job: Job, rows: Ints) -> int:
    """Count how often the set-up holds readings just like all of these besides, on or off."""
    table = job.observations
    alike = (
        same_sight(job, row) & (table.setup == table.setup[row]) & (table.value == table.value[row])
        for row in rows.tolist()
    )
    return min(int(each.sum()) for each in alike) - 1
