"""Each kind of mistake in the surveyor's words, with the job lines that would mend it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigpoint.blunders.decision import spoiled
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.blunders.mistakes import What
from trigpoint.blunders.search import SizedMistake
from trigpoint.blunders.slips import TYPED_FORMATS, mistyped
from trigpoint.model import remedies
from trigpoint.model.arrays import Floats, Ints, distinct
from trigpoint.model.findings import counted
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, CLASSICAL, GNSS, HORIZONTAL_ANGLE, WEIGHTED, Role
from trigpoint.model.messages import listed
from trigpoint.reduction.rows import rows_as_read

# Metres by which the constants of common prisms and foils differ.
_PRISM_STEPS = np.array([0.0113, 0.0169, 0.0175, 0.0231, 0.025, 0.030, 0.034, 0.0344, 0.040])
_LARGEST_PROJECTION_SCALE = 2e-3


@dataclass(frozen=True)
class Clause:
    text: str  # starts in lower case, and has no full stop
    code: str  # "" where the mistake has no name beyond "wrong"
    points: tuple[str, ...]
    source: str
    remedy: Callable[[], tuple[str, ...]]  # worked out only for the one that is shown
    advice: str = ""  # a sentence, for when it has no rival


def clause_for(inquiry: Inquiry, as_read: Job, estimate: SizedMistake) -> Clause:
    """`as_read` is the job before its reductions, which is what job lines act on."""
    told = _Told(inquiry, as_read, estimate)
    if estimate.slip and estimate.slip.point >= 0:
        return told.misnamed(estimate.slip.point, estimate.slip.code)
    if estimate.slip and estimate.slip.code:
        return told.turned_round(estimate.slip.code)
    return _TELLERS.get(estimate.mistake.what, _Told.reading)(told)


class _Told:
    def __init__(self, inquiry: Inquiry, as_read: Job, estimate: SizedMistake) -> None:
        self.inquiry, self.as_read, self.estimate = inquiry, as_read, estimate
        self.misfits, self.mistake = self.inquiry.misfits, estimate.mistake
        self.job = self.misfits.network.job
        self.table, self.units, self.names = self.job.observations, self.job.units, self.job.points.id
        self.rows = self.misfits.measurements.rows(self.mistake.measurements)
        self.row, self.size = int(self.rows[0]), float(estimate.size[0])
        self.kind = int(self.table.kind[self.row])
        self.station, self.target = (
            self.names[end[self.row]] for end in (self.table.station, self.table.target)
        )
        self.name = self.names[self.mistake.point]

    @cached_property
    def read(self) -> Ints:
        return rows_as_read(self.job, self.rows, self.as_read)

    def _say(
        self, clause: str, remedy: Callable[[], tuple[str, ...]] | None = None, code: str | None = None,
        points: tuple[str, ...] | None = None, source: str = "", advice: str = "",
    ) -> Clause:  # fmt: skip
        return Clause(
            clause,
            self.mistake.what.code if code is None else code,
            self.job.points_of(self.row) if points is None else points,
            source or self.job.where(self.table, self.row),
            remedy or self._exclusion,
            advice,
        )

    def _exclusion(self) -> tuple[str, ...]:
        rows = self.misfits.measurements.rows(spoiled(self.inquiry, self.estimate))
        return remedies.exclude(self.as_read, rows_as_read(self.job, rows, self.as_read))

    @property
    def _subject(self) -> str:
        if len(self.mistake.measurements) == 1:
            return f"the {self.job.describe(self.row)}"
        word = (
            "baseline"
            if GNSS[self.kind]
            else "vector"
            if not CLASSICAL[self.table.kind[self.rows]].any()
            else "sight"
        )
        if WEIGHTED[self.kind]:
            return f"the observed position of {self.target}"
        same = (self.table.setup == self.table.setup[self.row]) & (
            self.table.target == self.table.target[self.row]
        )
        repeated = np.count_nonzero(same & (self.table.kind == self.kind)) > np.count_nonzero(
            self.table.kind[self.rows] == self.kind
        )
        line = f" on line {self.table.line[self.row]}" * bool(repeated and self.table.setup[self.row] >= 0)
        return f"the {word} from {self.station} to {self.target if GNSS[self.kind] else self.name}{line}"

    def _where(self) -> str:
        """Which of a sight's readings it is."""
        return ""

    def reading(self) -> Clause:
        units, kind, subject = self.units, self.kind, self._subject + self._where()
        value = float(self.table.value[self.row])
        typed = self.job.sources[self.table.file[self.row]].format in TYPED_FORMATS and len(self.rows) == 1
        if typed and (slip := mistyped(units, kind, value, value - self.size, float(self.estimate.sd[0]))):
            right, wrong = (units.reading(kind, each) for each in (slip[1], value))
            return self._say(f"{subject} {slip[0]}: {right} fits, not {wrong}", code="wrong-digit")
        if self.estimate.slip and self.mistake.what is What.READING:  # a round amount, which may have carried
            right, wrong = (
                units.reading(kind, each) for each in (value - float(self.estimate.slip.errors[0]), value)
            )
            return self._say(f"{subject} has a wrong digit: {right} fits, not {wrong}", code="wrong-digit")
        larger = self.size * (units.sense if HORIZONTAL_ANGLE[kind] else 1) > 0
        amount = units.amount(abs(self.size), bool(ANGULAR[kind]))
        clause = f"{subject} is {amount} too {'large' if larger else 'small'}"
        if self.mistake.what is What.PRISM:
            return self._prism(clause)
        return self._say(f"{clause} ({abs(self.size) / self.estimate.sd[0]:,.0f} sds)")

    def _prism(self, clause: str) -> Clause:
        sd = float(self.estimate.sd[0])
        if np.abs(_PRISM_STEPS - abs(self.size)).min() > 2.5 * sd or sd > 0.004:
            return self._say(clause, code="")
        return self._say(
            f"{clause}, as with a wrong prism", lambda: remedies.prism(self.as_read, self.read, -self.size)
        )

    def shared_prism(self) -> Clause:
        which = (
            f"to {self.name}" if self.mistake.what is What.MARK_PRISM else f"of the set-up on {self.station}"
        )
        longer = "long" if self.size > 0 else "short"
        return self._prism(f"all distances {which} are {self.units.amount(abs(self.size))} too {longer}")

    def turned_round(self, code: str) -> Clause:
        value = float(self.table.value[self.row])
        if len(self.mistake.measurements) > 1:
            return self._say(f"{self._subject} was taken the other way round", code=code)
        how, right = "was taken the other way round", -value
        if code == "half-turn":
            how, right = "is a half turn out (the other face, or the reverse sight)", value + np.pi
        right_text, wrong = (self.units.reading(self.kind, each) for each in (right, value))
        return self._say(f"{self._subject} {how}: {right_text} fits, not {wrong}", code=code)

    def misnamed(self, meant: int, code: str) -> Clause:
        named = self.mistake.point if self.mistake.point >= 0 else int(self.table.target[self.row])
        wrong, right = self.names[named], self.names[meant]
        subject = f"the sight from {self.station}"
        if code == "wrong-station":
            subject = f"the set-up at {wrong}"
        elif len(distinct(self.table.setup[self.rows])) > 1:
            subject = (
                f"what {counted(len(distinct(self.table.setup[self.rows])), 'set-up')} observed at {wrong}"
            )
        clause = f"{subject} fits {right}, not {wrong}"
        return self._say(
            clause, lambda: self._renamed(wrong, right), code, (wrong, right), advice="Check the name."
        )

    def _renamed(self, wrong: str, right: str) -> tuple[str, ...]:
        table, point = self.as_read.observations, self.as_read.points.index[wrong]
        ends = (
            (end, self.read[getattr(table, end)[self.read] == point]) for end in ("target", "back", "station")
        )
        return tuple(
            line
            for end, rows in ends
            if len(rows)
            for line in remedies.rename(self.as_read, rows, end, right)
        )

    def _offset(self, size: Floats) -> str:
        """Write a displacement along the job's axes, leaving out what is within its noise."""
        units, vector, sd = self.units, np.zeros(3), np.full(3, np.inf)
        vector[list(self.mistake.axes)], sd[list(self.mistake.axes)] = size, self.estimate.sd
        names, moves = ("east", "north"), vector[:2]
        if not GNSS[self.kind]:
            names, moves = units.axis_names, np.array(units.from_plan(vector[0], vector[1])) * units.metres
            sd[:2] = units.in_order(sd[0], sd[1])
        moves = np.append(moves, vector[2])
        shown = (np.abs(moves) > 2 * sd) | (np.abs(moves) == np.abs(moves).max())
        parts = (
            f"{units.amount(move, sign=True)} {name}"
            for move, name in zip(moves, (*names, "in height"), strict=True)
        )
        return listed([part for part, show in zip(parts, shown, strict=True) if show])

    def _distance(self) -> str:
        """How far off, where the observations do not show every axis, or not linearly."""
        length = float(np.linalg.norm(self.estimate.size))
        if length > 2 and not self.mistake.exact:
            return "far"
        return "at least " * bool(self.estimate.unseen.size) + self.units.amount(length)

    def baseline(self) -> Clause:
        return self._say(f"{self._subject} is off by {self._offset(self.estimate.size)}")

    def target_elsewhere(self) -> Clause:
        clause = f"{self._subject} ends {self._distance()} from {self.name}, as on another mark"
        return self._say(clause, points=(self.station, self.name))

    def station_elsewhere(self) -> Clause:
        clause = f"the set-up at {self.name} stood {self._distance()} from it, as on another mark"
        source = self.job.where(self.job.setups, int(self.table.setup[self.row]))
        return self._say(
            clause, lambda: self._renamed(self.name, self._new_name()), points=(self.name,), source=source
        )

    def _new_name(self) -> str:
        return next(
            name for n in range(2, 10**6) if (name := f"{self.name}~{n}") not in self.as_read.points.index
        )

    def reused_name(self) -> Clause:
        stations = listed(list(dict.fromkeys(self.job.names(self.table.station[self.rows]))), 4)
        clause = f"the name {self.name} stands for two points {self._distance()} apart"
        clause += f", one of them observed from {stations}"
        return self._say(clause, lambda: self._renamed(self.name, self._new_name()), points=(self.name,))

    def control(self) -> Clause:
        job, point, size = self.job, self.mistake.point, self.estimate.size
        fixed = job.points.role[point, self.mistake.axes[0]] == Role.FIXED
        subject = f"{'fixed' if fixed else 'weighted'} point {self.name}"
        given = self.misfits.parameters.xyz[point]
        place = np.full(3, np.nan)
        place[list(self.mistake.axes)] = given[list(self.mistake.axes)] + size
        known = fixed and not self.estimate.unseen.size and self._distance() != "far"
        if known and np.hypot(*(place[:2] - given[1::-1])) < 0.1 < np.hypot(*(place - given)[:2]):
            clause = f"east and north are swapped in {subject}"
        elif known:
            clause = f"{subject} has moved or is mistyped: it fits at {self.units.position(*place)}, "
            clause += f"which is {self._offset(size)} from that given"
        else:
            clause = f"{subject} has moved or is mistyped: it is {self._distance()} off"
        once = fixed and len(distinct(self.table.setup[self.rows])) == 1 and self.table.setup[self.row] >= 0
        part = {(2,): "height", (0, 1): "plan"}.get(self.mistake.axes, "")
        return self._say(
            clause,
            None if once or not fixed else lambda: remedies.role(self.as_read, point, "new", part),
            points=(self.name,),
            source=job.where(job.points, point),
            advice="Or another mark was used: one set-up alone cannot tell." * bool(once),
        )

    def height(self) -> Clause:
        what, units = self.mistake.what, self.units
        which = (
            "hi"
            if self.table.station[self.row] == self.mistake.point != self.table.target[self.row]
            else "ht"
        )
        booked, size = float(getattr(self.table, which)[self.row]), self.size
        if slip := self.estimate.slip:
            size = float(slip.errors @ self.mistake.columns[:, 0] / (self.mistake.columns**2).sum())
        subject = {
            What.INSTRUMENT_HEIGHT: f"the instrument height on {self.name}",
            What.TARGET_HEIGHT: f"the target height on {self.name} from {self.station}",
            What.TRIPOD_HEIGHT: f"the target height on {self.name}, from every set-up,",
        }.get(what, f"the antenna height on {self.name}")
        clause = f"{subject} fits as {units.length(booked + size, 3)} {units.lengths}, not {units.length(booked, 3)}"
        if what is What.ANTENNA_HEIGHT:
            many = f"the baselines from {self.name}" if len(self.rows) > 3 else self._subject
            change = f"{units.amount(abs(size))} {'higher' if size > 0 else 'lower'}"
            clause = f"{many} would fit with an antenna {change} on {self.name}"
            if len(self.rows) == 3 and not WEIGHTED[self.kind]:
                clause += f", or as much {'lower' if size > 0 else 'higher'} on {self.station}"
        source = (
            self.job.where(self.job.setups, int(self.table.setup[self.row]))
            if what is What.INSTRUMENT_HEIGHT
            else ""
        )
        points = (self.name,) if what in (What.INSTRUMENT_HEIGHT, What.TRIPOD_HEIGHT) else None
        return self._say(
            clause,
            lambda: remedies.height(self.as_read, self.read, which, booked + size),
            None,
            points,
            source,
        )

    def turned_circle(self) -> Clause:
        every = np.flatnonzero(
            (self.table.setup == self.table.setup[self.row]) & (self.table.kind == self.kind)
        )
        first = self.row if self.row > every[0] else int(every[len(self.rows)])
        clause = (
            f"the circle at {self.station} turned by {self.units.amount(abs(self.size), True)} before the reading "
            f"to {self.names[self.table.target[first]]} on line {self.table.line[first]}"
        )
        source = self.job.where(self.table, first)
        return self._say(clause, lambda: self._split(first), None, (self.station,), source)

    def _split(self, first: int) -> tuple[str, ...]:
        """Whole pointings go to the new set-up, since a direction's face is told by its zenith."""
        start = rows_as_read(self.job, np.array([first]), self.as_read)[0]
        setup = self.as_read.observations.setup
        return remedies.split(self.as_read, start + np.flatnonzero(setup[start:] == setup[start]))

    def whole_job(self) -> Clause:
        clause, remedy, advice = common_error(self.job, self.mistake.what, self.size)
        return Clause(clause, self.mistake.what.code, (), "", lambda: (remedy,), advice)


def common_error(job: Job, what: What, size: float) -> tuple[str, str, str]:
    """Return the clause, the job line and the advice for a mistake in all distances or all zeniths."""
    if what is What.CURVATURE:
        clause = f"the zeniths fit better on a round earth, with a refraction of {1 - size:z.2f}"
        return clause, "refraction 0.13" if abs(size - 0.87) < 0.3 else f"refraction {1 - size:z.2f}", ""
    if what is What.CONSTANT:
        clause = f"all distances fit better with a prism constant of {job.units.small(-size, sign=True)}"
        return clause, "prism estimate", "Check the prism, and state `prism` if you know its constant."
    advice = "Check the atmospheric correction and the control."
    if abs(size) < _LARGEST_PROJECTION_SCALE and not job.settings.crs:
        advice = "A map projection, or the height above sea level, would explain it: state `crs` or `scale`."
    return f"all distances fit better with a scale of {-size * 1e6:+.0f} ppm", "scale estimate", advice


_TELLERS: dict[What, Callable[[_Told], Clause]] = {
    What.SETUP_PRISM: _Told.shared_prism,
    What.MARK_PRISM: _Told.shared_prism,
    What.TARGET: _Told.target_elsewhere,
    What.STATION: _Told.station_elsewhere,
    What.REUSED_NAME: _Told.reused_name,
    What.BASELINE: _Told.baseline,
    What.TURNED_CIRCLE: _Told.turned_circle,
    What.CONTROL: _Told.control,
    **dict.fromkeys(
        (What.TARGET_HEIGHT, What.INSTRUMENT_HEIGHT, What.TRIPOD_HEIGHT, What.ANTENNA_HEIGHT), _Told.height
    ),
    **dict.fromkeys((What.CONSTANT, What.SCALE, What.CURVATURE), _Told.whole_job),
}
