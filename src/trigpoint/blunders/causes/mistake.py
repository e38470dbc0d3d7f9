"""What every kind of mistake has.

A mistake either adds `columns @ size` to its rows, or puts its `point` elsewhere for them, by `size` along its `axes`.
With a `slip` it has no unknown: its size is known, or its rows belong to other points.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from trigpoint.blunders.fieldwork import FieldRows, Vicinity
from trigpoint.model import remedies
from trigpoint.model.arrays import Floats, Ints, distinct
from trigpoint.model.job import Job
from trigpoint.model.kinds import COMPONENT, Kind
from trigpoint.model.messages import Message, joined, listed, say
from trigpoint.reduction.rows import rows_as_read

Remedy = Callable[[], tuple[str, ...]]


@dataclass(frozen=True)
class Slip:
    """A size that gives a mistake away, since chance is unlikely to have given it."""

    code: str  # of its finding; "" for the mistake's own
    share: float  # of the mistakes of its kind that have just this size
    size: tuple[float, ...] = ()
    names: tuple[tuple[int, int], ...] = ()  # each point that was booked, and the one that was meant


@dataclass(frozen=True)
class Diagnosis:
    text: Message
    code: str  # "" where it has no name beyond "wrong"
    points: tuple[str, ...]
    source: str | None
    remedy: Remedy
    advice: Message | None = None


@dataclass(frozen=True, eq=False)
class Mistake:
    code: ClassVar[str] = ""
    frequency: ClassVar[float] = 1.0  # beside a wrong reading
    misnamed: ClassVar[float] = 0.0  # the share of them in which its point is another of the job
    rejectable: ClassVar[bool] = True  # otherwise no reading is wrong, and the job itself is to be mended
    control: ClassVar[bool] = False  # its size is an error of a given coordinate

    rows: Ints  # of the network, in order
    point: int = -1
    axes: tuple[int, ...] = ()
    columns: Floats | None = None  # (rows, sizes), per metre or radian
    slip: Slip | None = None

    @classmethod
    def candidates(cls, work: FieldRows, around: Vicinity) -> Iterator["Mistake"]:
        """The mistakes of this kind that could have spoiled some of these rows."""
        raise NotImplementedError

    def surcharge(self, size: Floats) -> float:
        """What a size adds to the score: infinity if it cannot happen."""
        return 0.0

    def slips(self, found: "SizedMistake", work: FieldRows) -> Iterator[Slip]:
        """The sizes that would name it."""
        return iter(())

    def statement(self, told: "Testimony") -> Diagnosis:
        raise NotImplementedError

    def spoiled(self, found: "SizedMistake", work: FieldRows) -> Ints:
        """The rows that it has made wrong."""
        return self.rows

    @classmethod
    def shared(cls, rows: Ints, point: int = -1) -> Self:
        """One amount in all these rows."""
        return cls(rows, point, (), np.ones((len(rows), 1)))

    @classmethod
    def displaced(cls, work: FieldRows, point: int, rows: Ints, axes: tuple[int, ...] = ()) -> Self:
        depends = work.by_point(point, rows) != 0
        axes = axes or tuple(np.flatnonzero(depends.any(axis=0)).tolist())
        return cls(rows[depends[:, axes].any(axis=1)], point, axes)

    @property
    def rarity(self) -> float:
        return -2 * math.log(self.frequency * (self.slip.share if self.slip else 1.0))

    @property
    def width(self) -> int:
        """The number of its sizes."""
        return len(self.axes) if self.columns is None else self.columns.shape[1]

    @cached_property
    def key(self) -> tuple[object, ...]:
        """The same with a slip and without, unless the slip is all that there is to it."""
        names = self.slip.names if self.slip and not self.width else ()
        return type(self), self.point, self.axes, self.rows.astype(np.int32).tobytes(), names

    @property
    def family(self) -> tuple[object, ...]:
        """What its versions share, such as a fixed point moved in plan and in space."""
        return self.key

    @cached_property
    def loosened(self) -> "Mistake":
        return replace(self, slip=None) if self.slip and self.width else self

    def linear(self, work: FieldRows) -> Floats:
        """What a unit of each size adds to the rows."""
        return work.by_point(self.point, self.rows)[:, self.axes] if self.columns is None else self.columns


@dataclass(frozen=True, eq=False)
class SizedMistake:
    """A mistake with the size that it has in one explanation."""

    mistake: Mistake
    size: Floats
    sd: Floats
    unseen: Floats  # as columns, the unit directions of `size` that no residual shows

    def errors(self, work: FieldRows) -> Floats:
        """What it adds to its rows, by the linear model. Another name has no size, and so none."""
        return np.asarray(self.mistake.linear(work) @ self.size)


class Testimony:
    """All that is needed to put one mistake into words, and into job lines."""

    def __init__(self, found: SizedMistake, work: FieldRows, as_read: Job) -> None:
        self.found, self.mistake, self.work, self.as_read = found, found.mistake, work, as_read
        self.job, self.table, self.units = work.job, work.table, work.job.units
        self.rows, self.row = self.mistake.rows, int(self.mistake.rows[0])
        self.kind, self.names = int(self.table.kind[self.row]), work.job.points.id
        self.station, self.name = self.names[self.table.station[self.row]], self.names[self.mistake.point]
        self.size = float(found.size[0]) if len(found.size) else 0.0

    def read(self, rows: Ints | None = None) -> Ints:
        """The readings behind its rows, in the job as it was read."""
        return rows_as_read(self.job, self.rows if rows is None else rows, self.as_read)

    def says(
        self, text: Message, remedy: Remedy | None = None, code: str | None = None,
        points: tuple[str, ...] | None = None, source: str | None = None, advice: Message | None = None,
    ) -> Diagnosis:  # fmt: skip
        """By default it is placed at its first row, and mended by leaving out what it has spoiled."""
        return Diagnosis(
            text,
            self.mistake.code if code is None else code,
            self.job.points_of(self.row) if points is None else points,
            source or self.job.where(self.table, self.row),
            remedy or self._exclusion,
            advice,
        )

    def _exclusion(self) -> tuple[str, ...]:
        return remedies.exclude(self.as_read, self.read(self.mistake.spoiled(self.found, self.work)))

    @property
    def setup_source(self) -> str | None:
        setup = int(self.table.setup[self.row])
        return self.job.where(self.job.setups, setup) if setup >= 0 else None

    @property
    def label(self) -> Message:
        """Of its reading or vector."""
        if COMPONENT[self.kind] and len(self.rows) > 1:
            return joined([Kind(self.kind).record.label, " → ".join(self.job.points_of(self.row))], " ")
        return self.job.label(self.row)

    def renamed(self, name: str, point: int) -> tuple[str, ...]:
        table, read = self.as_read.observations, self.read()
        booked = self.as_read.points.index[self.names[point]]
        ends = ((end, read[getattr(table, end)[read] == booked]) for end in ("target", "back", "station"))
        return tuple(
            line for end, rows in ends if len(rows) for line in remedies.rename(self.as_read, rows, end, name)
        )

    def misnamed(self) -> Diagnosis | None:
        """Tell it as another point's name, if it is."""
        if not (self.mistake.slip and self.mistake.slip.names):
            return None
        ((booked, meant),) = self.mistake.slip.names
        wrong, right = self.job.names([booked, meant])
        text, code = say("The sight from {station} fits {right}, not {wrong}."), "wrong-target"
        if (self.table.station[self.rows] == booked).all():
            text, code = say("The set-up at {wrong} fits {right}, not {wrong}."), "wrong-station"
            if len(self.rows) == 1:
                text = say("{reading} fits from {right}, not from {wrong}.")
        elif len(distinct(self.table.setup[self.rows])) > 1:
            text = say("What several set-ups observed at {wrong} fits {right}.")
        text = text.format(station=self.station, wrong=wrong, right=right, reading=self.label)
        advice = say("Check the name.")
        return self.says(text, lambda: self.renamed(right, booked), code, (wrong, right), advice=advice)

    def offset(self, axes: tuple[int, ...], on_grid: bool = True) -> Message:
        """Write its size along the job's axes, leaving out what is within its noise."""
        units, vector, sd = self.units, np.zeros(3), np.full(3, np.inf)
        vector[list(axes)], sd[list(axes)] = self.found.size, self.found.sd
        names = units.axis_names if on_grid else ("east", "north")
        if on_grid:
            vector[:2] = np.array(units.from_plan(vector[0], vector[1])) * units.metres
            sd[:2] = units.in_order(sd[0], sd[1])
        shown = (np.abs(vector) > 2 * sd) | (np.abs(vector) == np.abs(vector).max())
        parts = zip((*names, "up"), vector.tolist(), shown, strict=True)
        return listed(
            [_ALONG[axis].format(amount=units.amount(by, sign=True)) for axis, by, show in parts if show]
        )

    @property
    def distance(self) -> str:
        """How far off it is, where the observations may not show every axis."""
        amount = self.units.amount(float(np.linalg.norm(self.found.size)))
        return say("at least {amount}").format(amount=amount) if self.found.unseen.size else amount


_ALONG = {
    "east": say("{amount} east"),
    "north": say("{amount} north"),
    "west": say("{amount} west"),
    "south": say("{amount} south"),
    "up": say("{amount} in height"),
}
