"""A job: points, observations and settings. Immutable; change a copy with `dataclasses.replace`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np

from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.findings import Finding, InputError, refusal
from trigpoint.model.geodetic import Geodetic
from trigpoint.model.kinds import WEIGHTED, Kind, Sigma
from trigpoint.model.messages import Message, joined
from trigpoint.model.units import Units

_BLANK: Any = None  # stands for a column that is left out, and is then filled with blanks


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose fields are read-only arrays of one length."""

    def __post_init__(self) -> None:
        for column in self._columns().values():
            column.flags.writeable = False

    def _columns(self) -> dict[str, Any]:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Bools) -> Self:
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def joined(self, other: Self) -> Self:
        columns = self._columns().items()
        return replace(self, **{name: np.concatenate([mine, getattr(other, name)]) for name, mine in columns})


@dataclass(frozen=True, eq=False)
class Points(Columns):
    """Every named point. Three-column fields are east, north and height."""

    id: np.ndarray[Any, np.dtype[np.object_]]
    given: Floats  # NaN where the job gives no coordinate
    role: Ints
    control_sd: Floats  # the uncertainty of fixed coordinates; zero where none is stated
    file: Ints
    line: Ints
    description: np.ndarray[Any, np.dtype[np.object_]] = _BLANK  # or feature code; "" where there is none

    def __post_init__(self) -> None:
        if self.description is _BLANK:
            object.__setattr__(self, "description", np.full(len(self.id), "", dtype=object))
        super().__post_init__()

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.id.tolist())}


@dataclass(frozen=True, eq=False)
class Observations(Columns):
    """One row per observed quantity, in metres and clockwise radians, reduced to face I."""

    kind: Ints
    station: Ints  # for a weighted coordinate, the point itself
    target: Ints
    back: Ints  # the backsight of an angle, the lead point of a parallax; else -1
    setup: Ints  # -1 outside any set-up; never so for a direction
    value: Floats  # NaN when only planned
    sd: Floats  # typed on the line, and then the total; NaN takes the instrument's sigma
    weight: Floats  # divides the variance
    hi: Floats
    ht: Floats
    length: Floats  # of a levelled section, or NaN
    off: Bools
    face: Ints  # the face it was read in: 1, 2, or 0 when unknown
    instrument: Ints
    file: Ints
    line: Ints
    exclusion: Ints = _BLANK  # why it is off: a position in `Job.exclusions`, or -1
    gnss: Ints = _BLANK  # the number of the baseline or position whose three rows stand together, or -1
    face_error: Floats = _BLANK  # the collimation or index error that was taken off `value`

    def __post_init__(self) -> None:
        if self.face_error is _BLANK:
            object.__setattr__(self, "face_error", np.zeros(len(self.kind)))
        for name in ("exclusion", "gnss"):
            if getattr(self, name) is _BLANK:
                object.__setattr__(self, name, np.full(len(self.kind), -1, dtype=np.int32))
        super().__post_init__()


@dataclass(frozen=True, eq=False)
class Setups(Columns):
    """Each time the instrument stood on a point. Its directions share one orientation."""

    station: Ints
    file: Ints
    line: Ints


@dataclass(frozen=True, eq=False)
class Correlations(Columns):
    """Correlation coefficients between observation rows, each pair once."""

    first: Ints
    second: Ints
    coefficient: Floats


CENTRING = ("instrument-centring", "target-centring", "vertical-centring")
SIGMA_NAMES = (*dict.fromkeys(kind.keyword for kind in Kind if not WEIGHTED[kind]), *CENTRING)


@dataclass(frozen=True)
class Instrument:
    """The sigmas and constants that a file, or an `instrument` section of it, states."""

    name: str = ""
    sigmas: Mapping[str, Sigma] = field(default_factory=dict)  # by SIGMA_NAMES
    prism: float | None = None  # grid distance = (reading + prism) * scale
    scale: float | None = None
    # No other instrument inherits these two.
    refraction: float | None = None  # of its sights, in place of the job's
    plan_scale: float | None = None  # grid = ground * plan_scale, in plan alone


@dataclass(frozen=True)
class Chain:
    """Points whose relative precision is wanted, each from the one before. No names stand for all observed pairs."""

    names: tuple[str, ...]
    file: str | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)
    tested: bool = False  # if any chain is, the tolerance applies to the pairs of those alone


@dataclass(frozen=True)
class Exclusion:
    """An `exclude` line, or a line that is `off`, with its reason or comment."""

    reason: str  # may be empty
    source: str  # the `file:line` that says so


TITLE_BLOCK = ("project", "client", "surveyor", "date", "equipment")


@dataclass(frozen=True)
class Settings:
    """What holds for the whole job."""

    title: str = ""
    precision: str = "aposteriori"  # or "apriori", or "tested": a priori unless the global test fails high
    confidence: float = 0.95
    significance: float = 0.01  # the chance of any false alarm in a clean job
    power: float = 0.8
    estimate_prism: bool = False
    estimate_scale: bool = False
    curvature: bool = False
    refraction: float | None = None
    crs: str | None = None
    height: float | None = None  # of the site: for points that have none, and the level of a local plane
    geoid: float = 0.0  # its height above the ellipsoid
    true_azimuths: bool = False
    frame: str | None = None  # the reference frame of the control; by default that of the `crs`
    epoch: float | None = None  # of the frame, as a decimal year
    plate: str | None = None  # the tectonic plate that carries GNSS observations to that epoch
    deflection: tuple[float, float] | None = None  # of the vertical, to the north and to the east, in radians
    gnss_sigmas: tuple[float, float] = (1.0, 1.0)  # multiply the sds of GNSS in plan and in height
    estimate_gnss_sigmas: bool = False
    estimate_gnss_rotations: bool = False
    estimate_gnss_scale: bool = False
    keep_gnss_frames: bool = False  # take GNSS as it is, whatever frame it names
    mean_faces: bool = False
    dimensions: int = 3
    tolerance: Sigma | None = None  # of the relative precision, at `confidence`
    relative: tuple[Chain, ...] = ()
    keep_faces: bool = False  # `faces keep` is stated: every reading counts as independent
    estimate_weights: bool = False  # from the job's own data, even where it states sigmas
    default_weights: bool = False  # never estimated, even where the job states no sigmas
    free: bool = False  # as the option `--free`
    reject: bool = False  # as the option `--reject`
    test_confidence: float | None = None  # of the global test, where it is not `confidence`
    tolerance_confidence: float | None = None  # at which `tolerance` is tested, likewise
    routes: tuple[Chain, ...] = ()  # along which closures are wanted
    angular_closure: float | None = None  # radians, times the root of the number of angles
    linear_closure: Sigma | None = None
    ratio_closure: float | None = None  # the least length over linear misclosure
    level_closure: Sigma | None = None
    project: str = ""
    client: str = ""
    surveyor: str = ""
    date: str = ""  # as typed
    equipment: str = ""
    notes: tuple[str, ...] = ()  # of the title block

    @property
    def surveyed(self) -> datetime | None:
        """The first `date`, if it is written like 2024-05-17 or 2024-05-17 14:30. A time zone gives UTC."""
        try:
            moment = datetime.fromisoformat(self.date.partition(";")[0].strip())
            return (moment - (moment.utcoffset() or timedelta())).replace(tzinfo=None)
        except (ValueError, OverflowError):
            return None

    @property
    def round_earth(self) -> bool:
        """Refraction and a projection make no sense over a flat earth, so each brings curvature with it."""
        return bool(self.curvature or self.crs or self.refraction is not None)


OVERRIDES = "<--set>"  # the path of the source that holds the lines of `--set`


@dataclass(frozen=True)
class Source:
    """An input file."""

    path: str
    format: str
    sha256: str


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """Everything an adjustment starts from. Get one from `read` or a `JobBuilder`."""

    settings: Settings
    units: Units
    points: Points
    observations: Observations
    setups: Setups
    correlations: Correlations
    instruments: tuple[Instrument, ...]
    sources: tuple[Source, ...]
    notes: tuple[Finding, ...] = ()  # what reading and reducing had to say
    exclusions: tuple[Exclusion, ...] = ()
    geodetic: Geodetic | None = None  # GNSS sessions, geodetic control and the geoid, if it has any
    reference_objects: tuple[str, ...] = ()  # sighted with angles only, so that they get no coordinates
    check_shots: tuple[str, ...] = ()  # points to which side shots were made as checks, and are off

    @property
    def georeferenced(self) -> bool:
        """Whether the job has a place on the earth, and so is adjusted on the ellipsoid."""
        return bool(self.settings.crs) or self.geodetic is not None

    def __repr__(self) -> str:
        return (
            f"<Job {self.settings.title!r}: {len(self.points)} points, {len(self.observations)} observations>"
        )

    def where(self, table: Points | Observations | Setups, row: int) -> str:
        """Return `file:line` for a row of one of the job's tables."""
        return f"{self.sources[table.file[row]].path}:{table.line[row]}"

    def exclusion(self, row: int) -> Exclusion | None:
        """Why an observation is off, if a line says so."""
        number = self.observations.exclusion[row]
        return self.exclusions[number] if number >= 0 else None

    def refuse(self, table: Points | Observations, row: int, cause: str, remedy: str) -> InputError:
        return refusal(cause, remedy, self.sources[table.file[row]].path, int(table.line[row]))

    def point_named(self, name: str) -> int:
        """Return a point's row, or refuse with the names that come closest."""
        if name in self.points.index:
            return self.points.index[name]
        if not isinstance(name, str):
            raise TypeError(f"a point's name is text, not {name!r:.80}")
        from difflib import get_close_matches

        close = get_close_matches(name, self.points.id[:10_000].tolist(), 3, 0.5)
        remedy = f"did you mean {' or '.join(close)}?" if close else "names are case-sensitive"
        raise refusal(f"the job has no point {name!r}", remedy)

    def names(self, points: Ints) -> tuple[str, ...]:
        return tuple(self.points.id[points].tolist())

    def points_of(self, row: int) -> tuple[str, ...]:
        """The names of the points that an observation joins, station first."""
        table = self.observations
        ends = (table.station[row], table.back[row], table.target[row])
        return tuple(dict.fromkeys(self.points.id[end] for end in ends if end >= 0))

    def label(self, row: int) -> Message:
        """Name an observation so that no language needs an article or a case: `direction T3 → T2`."""
        table, names = self.observations, self.points.id
        ends = [names[end] for end in (table.station[row], table.back[row], table.target[row]) if end >= 0]
        kind = Kind(table.kind[row])
        if kind.record.ends == 3:
            return joined([kind.label, "{}: {} → {}".format(*ends)], " ")
        return joined([kind.label, " → ".join(ends[-kind.record.ends :])], " ")

    def describe(self, row: int) -> str:
        """Name an observation in a refusal, which stays English: `azimuth from 3 to N`."""
        table, names = self.observations, self.points.id
        kind = Kind(table.kind[row])
        station, target = names[table.station[row]], names[table.target[row]]
        word = kind.label
        if WEIGHTED[kind]:
            return f"{word} of {target}"
        if table.back[row] >= 0:
            return f"{word} at {station} from {names[table.back[row]]} to {target}"
        return f"{word} from {station} to {target}"

    def with_settings(self, **arguments: Any) -> "Job":
        """Return a copy with the settings that a task's arguments give. None and False give none."""
        given = {name: value for name, value in arguments.items() if value is not None and value is not False}
        return replace(self, settings=replace(self.settings, **given))

    def with_observations(self, **columns: Any) -> "Job":
        """Return a copy with these observation columns replaced."""
        return replace(self, observations=replace(self.observations, **columns))

    def with_points(self, **columns: Any) -> "Job":
        """Return a copy with these point columns replaced."""
        points = replace(self.points, **columns)
        if "id" not in columns and "index" in vars(self.points):
            vars(points)["index"] = self.points.index
        return replace(self, points=points)

    def keeping(self, rows: Ints) -> "Job":
        """Return a copy with only these observations, and the correlations among them."""
        position = np.full(len(self.observations), -1)
        position[rows] = np.arange(len(rows))
        first, second = position[self.correlations.first], position[self.correlations.second]
        both = (first >= 0) & (second >= 0)
        correlations = Correlations(first[both], second[both], self.correlations.coefficient[both])
        return replace(self, observations=self.observations.take(rows), correlations=correlations)


def require_job(given: object, *also: type) -> None:
    """Tell a program that passes a file name, or the like, what is wanted."""
    if not isinstance(given, (Job, *also)):
        wanted = "a job from `read` or `parse`" + " or a result of `adjust`" * bool(also)
        raise TypeError(f"expected {wanted}, not {given!r:.80}")
