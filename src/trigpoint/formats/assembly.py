"""A job under construction. Readers add to it, and it gathers every fault before refusing."""

import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.formats.rows import Rows
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.checks import impossible_values, likely_slips, not_positive_definite
from trigpoint.model.faces import to_face_one
from trigpoint.model.findings import Fault, Finding, InputError, Severity
from trigpoint.model.job import (
    OVERRIDES,
    Correlations,
    Exclusion,
    Instrument,
    Job,
    Observations,
    Points,
    Settings,
    Setups,
    Source,
)
from trigpoint.model.kinds import GEODETIC, Kind, Role, Sigma, among
from trigpoint.model.lines.words import one_line
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units

if TYPE_CHECKING:
    from trigpoint.formats.geodetic.collector import GeodeticCollector

NAN = math.nan
MOST_FAULTS = 200
LONGEST_NAME = 200
SAME_COORDINATE = 1e-6


def _table(values: "array[Any]", width: int) -> Floats:
    """View a flat array as rows. The array cannot grow while the view exists, so do not keep it."""
    return np.frombuffer(values, dtype=values.typecode).reshape(-1, width)


def check_name(name: str) -> None:
    if not name.strip() or not name.isprintable() or len(name) > LONGEST_NAME:
        raise BadValue(
            f"{name[:40]!r} is no name for a point" if name else "a point has no name",
            f"use 1 to {LONGEST_NAME} printable characters",
        )


def are_plain_names(names: Sequence[str]) -> bool:
    """Whether all are valid names with no space in them."""
    joined, lengths = "".join(names), list(map(len, names)) or [1]
    return joined.isprintable() and " " not in joined and 0 < min(lengths) <= max(lengths) <= LONGEST_NAME


class JobAssembly:
    """Collects one or more files into a job. Values are in metres and clockwise radians."""

    def __init__(self) -> None:
        self.units: Units | None = None  # what files that state none are read in, and reports speak
        self.faults: list[Fault] = []
        self.notes: list[Finding] = []
        self.sources: list[Source] = []
        self.instruments: list[Instrument] = []
        self.index: dict[str, int] = {}
        self.placings = 0  # how often coordinates were given, new or not
        self._numbers: dict[Source, int] = {}
        self._file = self._instrument = -1
        self._running = -1, -1, -1
        self._settings: dict[str, tuple[Any, str]] = {}
        self._given, self._control_sd = array("d"), array("d")
        self._role, self._point_source, self._setups = array("b"), array("q"), array("q")
        self._rows, self._correlations = Rows(), array("d")
        self.descriptions: dict[str, str] = {}  # by name, also of points that are not yet in the job
        self.check_shots: list[str] = []  # see `Job.check_shots`
        self._exclusions: dict[int, Exclusion] = {}  # by row

    @cached_property
    def geodetic(self) -> "GeodeticCollector":
        """Takes GNSS observations, geodetic control and the geoid."""
        from trigpoint.formats.geodetic.collector import GeodeticCollector

        return GeodeticCollector(self)

    @property
    def has_geodetic(self) -> bool:
        return "geodetic" in vars(self) and self.geodetic.used

    # Files, settings and messages

    def announce(self, source: Source) -> None:
        """Give a file its place among the sources, before it is read."""
        if source not in self._numbers:
            self._numbers[source] = len(self.sources)
            self.sources.append(source)

    def open(self, source: Source) -> int:
        """Begin a file, with an instrument of its own. Return its number."""
        self.announce(source)
        self._file = self._numbers[source]
        self.new_instrument("")
        return self._file

    @contextmanager
    def including(self, source: Source | None) -> Iterator[None]:
        """Read another file, if any, in the middle of this one, with the same instrument."""
        outer = self._file
        if source:
            self._file = len(self.sources)
            self.sources.append(source)
        try:
            yield
        finally:
            self._file = outer

    @property
    def origin(self) -> tuple[int, int]:
        """The file and the instrument that new rows belong to."""
        return self._file, self._instrument

    @origin.setter
    def origin(self, origin: tuple[int, int]) -> None:
        self._file, self._instrument = origin

    @contextmanager
    def resuming(self, origin: tuple[int, int]) -> Iterator[None]:
        """Add to a file that was read earlier."""
        current, self.origin = self.origin, origin
        try:
            yield
        finally:
            self.origin = current

    @property
    def instrument(self) -> Instrument:
        return self.instruments[self._instrument]

    @property
    def path(self) -> str:
        return self.sources[self._file].path

    def fault(self, line: int | None, cause: str, remedy: str) -> None:
        cause = cause if len(cause) < 1000 else f"{cause[:200]}…{cause[-200:]}"  # it may quote a whole line
        self.faults.append(Fault(self.path, line, cause, remedy))
        if len(self.faults) >= MOST_FAULTS:
            self.faults.append(Fault(self.path, None, "reading stopped here", "mend these faults first"))
            raise InputError(self.faults)

    @contextmanager
    def at(self, line: int | None) -> Iterator[None]:
        """Record a `BadValue` raised inside as a fault of this line, and go on."""
        try:
            yield
        except BadValue as bad:
            self.fault(line, bad.cause, bad.remedy)

    def note(
        self,
        code: str,
        message: str,
        line: int | None = None,
        severity: Severity = "info",
        points: Sequence[str] = (),
    ) -> None:
        source = f"{self.path}:{line}" if line else self.path
        self.notes.append(Finding(code, severity, message, tuple(points), source))

    def set(self, name: str, value: Any, line: int | None, weak: bool = False) -> None:
        """State a field of `Settings`. A weak statement gives way; two firm ones must agree."""
        earlier, place = self._settings.get(name, (value, ""))
        if self.path == OVERRIDES:
            self._settings[name] = value, OVERRIDES
        elif weak or place == OVERRIDES:
            self._settings.setdefault(name, (value, ""))
        elif place and earlier != value:
            raise BadValue(f"{name.replace('_', ' ')} was already set to {earlier} at {place}", "keep one")
        else:
            self._settings[name] = value, f"{self.path}:{line}"

    def append(self, name: str, value: Any) -> None:
        """Add to a field of `Settings` that many lines may state."""
        self._settings[name] = (*self._settings.get(name, ((), ""))[0], value), ""

    def add_text(self, name: str, text: str, line: int | None) -> None:
        """Add to a text field of `Settings`. Firm statements are joined, and replace a weak one."""
        earlier, place = self._settings.get(name, ("", ""))
        if self.path == OVERRIDES or place == OVERRIDES:
            self.set(name, text, line)
        else:
            texts = dict.fromkeys([*earlier.split("; "), text] if place else [text])
            self._settings[name] = "; ".join(texts), f"{self.path}:{line}"

    def setting(self, name: str) -> Any:
        """Return a field of `Settings` as it is stated so far."""
        return self._settings[name][0] if name in self._settings else getattr(Settings, name)

    def states(self, *names: str) -> bool:
        return not self._settings.keys().isdisjoint(names)

    def new_instrument(self, name: str) -> None:
        self.instruments.append(Instrument(name))
        self._instrument = len(self.instruments) - 1

    def set_instrument(self, **constants: Any) -> None:
        self.instruments[self._instrument] = replace(self.instruments[self._instrument], **constants)

    def set_sigma(self, name: str, sigma: Sigma) -> None:
        sigmas = self.instruments[self._instrument].sigmas
        if sigmas.get(name, sigma) != sigma:
            raise BadValue(
                f"sigma {name} is given twice", "keep one, or put an `instrument NAME` line between them"
            )
        self.set_instrument(sigmas={**sigmas, name: sigma})

    # Points

    def point(self, name: str, line: int) -> int:
        """Return the number of the point of this name, adding it if it is new."""
        point = self.index.get(name)
        if point is None:
            check_name(name)
            point = self.index[name] = len(self.index)
            self._given.extend((NAN, NAN, NAN))
            self._control_sd.extend((0.0, 0.0, 0.0))
            self._role.extend((0, 0, 0))
            self._point_source.extend((self._file, line))
        return point

    def describe(self, name: str, text: str) -> None:
        """Give a point its description or feature code. The first counts. This adds no point to the job."""
        if name not in self.descriptions and (text := one_line(text)):
            self.descriptions[name] = text

    def add_points(self, names: Sequence[str], line: Ints) -> None:
        """Add many points at once. The names are valid, distinct and new."""
        self.index.update(zip(names, range(len(self.index), len(self.index) + len(names)), strict=True))
        self._given.frombytes(np.full(3 * len(names), NAN).tobytes())
        self._control_sd.frombytes(bytes(24 * len(names)))
        self._role.frombytes(bytes(3 * len(names)))
        self._point_source.frombytes(self._places(line).tobytes())

    def points(self, names: Sequence[str], line: Ints) -> Ints:
        """As `point`, for many names that are valid and distinct."""
        number = np.fromiter(map(self.index.get, names, repeat(-1)), np.intp, len(names))
        new = np.flatnonzero(number < 0)
        number[new] = len(self.index) + np.arange(len(new))
        self.add_points(
            names if len(new) == len(names) else [names[each] for each in new.tolist()], line[new]
        )
        return number

    def _places(self, line: Ints) -> Ints:
        return np.column_stack([np.full(len(line), self._file), line]).astype(np.int64)

    def place(
        self, name: str, line: int, role: Role, position: Sequence[float], sd: Sequence[float] = (0, 0, 0)
    ) -> int:
        """Give a point this role on each axis of `position` (east, north, height) that is not NaN.

        Control replaces an approximation; otherwise a coordinate given twice must be equal.
        """
        point = self.point(name, line)
        self.placings += 1
        for axis, value in enumerate(position):
            slot = 3 * point + axis
            earlier, earlier_role = self._given[slot], self._role[slot]
            if value != value or (role == Role.NEW and earlier_role and earlier == earlier):
                continue
            if earlier_role and not role and self.has_geodetic and slot in self.geodetic.reserved:
                continue  # held by a latitude and longitude, or by X, Y and Z
            if earlier == earlier and (earlier_role or not role):
                earlier_sd = self._control_sd[slot]
                differs = abs(earlier - value) > SAME_COORDINATE
                if differs or earlier_role != role or (earlier_sd and sd[axis] and earlier_sd != sd[axis]):
                    file, first_line = self._point_source[2 * point : 2 * point + 2]
                    raise BadValue(
                        f"point {name} is also given at {self.sources[file].path}:{first_line}, "
                        f"with {'other coordinates' if differs else 'another role or sd'}",
                        "keep one of the two lines, or rename one point",
                    )
            self._given[slot] = value
            self._role[slot] = role or earlier_role
            self._control_sd[slot] = sd[axis] or self._control_sd[slot]
            self._point_source[2 * point], self._point_source[2 * point + 1] = self._file, line
        return point

    def place_new(self, first: int, role: Ints, given: Floats, line: Ints) -> None:
        """Give roles and coordinates to all points from number `first` on, which have none so far.

        A point whose `line` is 0 keeps the line that first named it.
        """
        self.placings += len(role)
        _table(self._role, 3)[first:], _table(self._given, 3)[first:] = role, given
        source = _table(self._point_source, 2)[first:]
        source[line > 0, 1] = line[line > 0]

    def assign(self, point: int, role: Role, axes: Sequence[int]) -> None:
        """Set a role on some axes, whether or not the point has coordinates there."""
        for axis in axes:
            self._role[3 * point + axis] = role

    def given(self, point: int) -> Sequence[float]:
        return self._given[3 * point : 3 * point + 3]

    def role(self, point: int) -> Sequence[int]:
        return self._role[3 * point : 3 * point + 3]

    # Observations

    def setup(self, station: int, line: int) -> int:
        self._setups.extend((station, self._file, line))
        return len(self._setups) // 3 - 1

    def add_setups(self, station: Ints, line: Ints) -> Ints:
        """Add many set-ups, and return their numbers."""
        first = len(self._setups) // 3
        self._setups.frombytes(np.column_stack([station, self._places(line)]).tobytes())
        return first + np.arange(len(line))

    def add_observations(self, columns: Mapping[str, NDArray[Any]]) -> None:
        """Add many rows, given the arguments of `observe` as columns."""
        self._rows.add_columns({"instrument": self._instrument, "file": self._file, **columns})

    @property
    def observation_count(self) -> int:
        return len(self._rows)

    def running_setup(self, station: int, line: int) -> int:
        """For formats that mark no set-up: consecutive sights from one station share one."""
        if self._running != (station, self._file, len(self._setups)):
            self.setup(station, line)
            self._running = station, self._file, len(self._setups)
        return len(self._setups) // 3 - 1

    def observe(
        self,
        kind: int,
        station: int,
        target: int,
        value: float,
        line: int,
        setup: int = -1,
        sd: float = NAN,
        hi: float = 0.0,
        ht: float = 0.0,
        back: int = -1,
        weight: float = 1.0,
        length: float = NAN,
        off: bool = False,
        face: int = 0,
    ) -> int:
        """Add a row, and return its number. `faces.to_face_one` says what `face` means."""
        return self._rows.add(
            [kind, station, target, back, setup, value, sd, weight, hi, ht, length, off, face,
             self._instrument, self._file, line]
        )  # fmt: skip

    def weigh(self, point: int, axis: int, value: float, sd: float, line: int, off: bool = False) -> int:
        """Add an observed coordinate, and return its row."""
        slot = 3 * point + axis
        if self._role[slot] == Role.NEW:
            self._role[slot], self._given[slot] = Role.WEIGHTED, value
        return self.observe(Kind.WEIGHTED_E.parts[axis], point, point, value, line, sd=sd, off=off)

    def exclude(self, row: int, reason: str, line: int) -> None:
        """Switch a row off, for a reason that the report lists."""
        self.amend(row, "off", True)
        self._exclusions[row] = Exclusion(one_line(reason), f"{self.path}:{line}")

    def set_sd(self, row: int, sd: float) -> None:
        self._rows.amend(row, "sd", sd)

    def amend(self, row: int, column: str, value: float) -> None:
        self._rows.amend(row, column, value)

    def column(self, name: str) -> Floats:
        """Return a copy of one column of the observations so far."""
        return self._rows.column(name).astype(float)

    @property
    def has_observations(self) -> bool:
        return bool(self._rows)

    def observes(self, *kinds: Kind) -> bool:
        return bool(among(*kinds)[self._rows.column("kind")].any())

    def correlate(self, first: int, second: int, coefficient: float) -> None:
        if coefficient:
            self._correlations.extend((min(first, second), max(first, second), coefficient))

    def correlate_many(self, first: Ints, second: Ints, coefficient: Floats) -> None:
        pairs = np.column_stack([np.minimum(first, second), np.maximum(first, second), coefficient])
        self._correlations.frombytes(pairs[coefficient != 0].tobytes())

    def __len__(self) -> int:
        """The number of points and observations so far: a reader that adds none read nothing."""
        return len(self.index) + self.observation_count

    def build(self, edit: Callable[[Job], Job] | None = None) -> Job:
        """Return the job, or raise `InputError` with every fault. `edit` changes it while it is as read."""
        job = self._assemble()
        faults = [*self.faults, *not_positive_definite(job)]
        # An edit may exclude an impossible value.
        self._refuse(faults if edit and not faults else [*faults, *impossible_values(job)])
        if self.has_geodetic or GEODETIC[job.observations.kind].any():
            job = self.geodetic.complete(job)
        if edit:
            job = edit(job)
            self._refuse(list(impossible_values(job)))
        job = to_face_one(job)
        return replace(job, notes=(*job.notes, *likely_slips(job)))

    def _refuse(self, faults: list[Fault]) -> None:
        if faults:
            order = {source.path: number for number, source in enumerate(self.sources)}
            faults.sort(key=lambda fault: (order.get(fault.file or "", 0), fault.line or 0))
            raise InputError(list(dict.fromkeys(faults))[:MOST_FAULTS])

    def _assemble(self) -> Job:
        columns = self._rows.columns()
        first, second, coefficient = _table(self._correlations, 3).T
        exclusions = {each: number for number, each in enumerate(dict.fromkeys(self._exclusions.values()))}
        columns["exclusion"] = np.full(len(self._rows), -1, dtype=np.int32)
        columns["exclusion"][list(self._exclusions)] = [exclusions[e] for e in self._exclusions.values()]
        descriptions = np.full(len(self.index), "", dtype=object)
        described = [name for name in self.descriptions if name in self.index]
        descriptions[[self.index[name] for name in described]] = [self.descriptions[n] for n in described]
        return Job(
            Settings(**{name: value for name, (value, _) in self._settings.items()}),
            self.units or Units(),
            Points(
                np.array(list(self.index), dtype=object),
                _table(self._given, 3).copy(),
                _table(self._role, 3).astype(np.int8),
                _table(self._control_sd, 3).copy(),
                file=_table(self._point_source, 2)[:, 0].astype(np.int32),
                line=_table(self._point_source, 2)[:, 1].astype(np.int32),
                description=descriptions,
            ),
            Observations(**columns),
            Setups(*_table(self._setups, 3).T.astype(np.int32)),
            Correlations(first.astype(np.intp), second.astype(np.intp), coefficient.copy()),
            tuple(self.instruments),
            tuple(self.sources),
            tuple(self.notes),
            tuple(exclusions),
            check_shots=tuple(self.check_shots),
        )
