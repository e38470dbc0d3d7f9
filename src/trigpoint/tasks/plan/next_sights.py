"""Ranking the observations that would improve a point most.

One more observation with design row a and variance s changes the covariance Q of the unknowns by
-Q a' a Q / (s + a Q a'), so no candidate needs an adjustment of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.equations import sights
from trigpoint.geometry.frames import frame_of
from trigpoint.model.angles import GON
from trigpoint.model.arrays import Bools, Floats, Ints, Sparse
from trigpoint.model.findings import Finding, refusal
from trigpoint.model.job import Job, Observations
from trigpoint.model.kinds import (
    ANGULAR,
    BASELINE,
    CLASSICAL,
    COMPONENT,
    GEODETIC,
    GNSS,
    HAS_BACKSIGHT,
    KEYWORD,
    LINEAR,
    PARALLAXES,
    PARTS,
    SPATIAL,
    WEIGHTED,
    Kind,
    Role,
)
from trigpoint.model.messages import listed
from trigpoint.quality.control import cofactor_columns, control_derivatives, control_sds
from trigpoint.quality.ellipses import Ellipse
from trigpoint.reduction.sigmas import sigma_for
from trigpoint.results.points import Precision
from trigpoint.tasks.proposed import current_setups, precision_of, proposed, proposed_sds

# Of components, the first stands for all three, in the frame in which they are adjusted.
_PROPOSED = [
    kind
    for kind in Kind
    if not WEIGHTED[kind] and kind is kind.parts[0] and kind.record.frame != "geocentric"
]
KEYWORDS = tuple(kind.keyword for kind in _PROPOSED)
_EITHER_WAY = (CLASSICAL | BASELINE) & ~ANGULAR & ~HAS_BACKSIGHT  # repeated by the same from its far end
_NEAREST = 20  # each of the sighted, the fixed and all other points that a new sight may go to
_REPEATS = 10
_SHORTEST = 1e-3  # metres
_LEAST_GAIN = 1e-6
_AT_ONCE = 2e7  # numbers
Candidate = tuple[int, int, int, int, int]  # kind, station, target, back, set-up


@dataclass(frozen=True)
class NextSight:
    """An observation to add, and the point's a priori precision with it. `station` and `target` are
    the JSON's from and to.
    """

    kind: str
    station: str
    back: str | None
    target: str
    sd: float  # assumed for it
    repeat: bool  # the job has this observation already
    gain: float  # the share by which the root of the summed variances of the coordinates falls
    sd_e: float | None
    sd_n: float | None
    sd_h: float | None
    ellipse: Ellipse | None
    with_control: Precision | None  # where the fixed points have sds; `gain` is then of this


def checked_kinds(kinds: str | Sequence[str] | None) -> set[str] | None:
    if kinds is None:
        return None
    wanted = {kind.lower() for kind in ([kinds] if isinstance(kinds, str) else kinds)}
    if unknown := sorted(wanted.difference(KEYWORDS)):
        raise refusal(f"{unknown[0]!r} is no kind of observation", f"use {listed(KEYWORDS, 20, 'or')}")
    return wanted


def next_sights(
    solution: Solution, point: int, station: int | None, kinds: set[str] | None, most: int, placed: Bools
) -> tuple[list[NextSight], list[Finding]]:
    """Return the `most` useful further observations, best first. `placed` tells which heights are real."""
    job, xyz = solution.job, solution.parameters.xyz
    found = [*_new_sights(solution, point, station, kinds), *_repeats(solution, point, station, kinds)]
    kind, origin, target, back, setup = np.array(list(dict.fromkeys(found)), dtype=np.intp).reshape(-1, 5).T
    # A vector or a baseline is one candidate of three rows.
    candidate = np.repeat(np.arange(len(kind)), np.where(COMPONENT[kind], 3, 1))
    component = np.arange(len(candidate)) - np.searchsorted(candidate, candidate)
    ends = (column[candidate] for column in (origin, target, back, setup))
    table = proposed(job, PARTS[kind[candidate], component], *ends)
    table, possible = _with_lengths(job, table, xyz)
    value, design = solution.predict(table)
    possible &= ~np.isnan(value) & ~solution.fit.equations.datum.decides(design)
    curved = ~LINEAR[table.kind]
    for end in (table.target, np.where(table.back >= 0, table.back, table.target)):
        possible &= ~curved | (np.hypot(*sights(table, xyz, end)[:, :2].T) > _SHORTEST)
        possible &= ~SPATIAL[table.kind] | (placed[end] & placed[table.station])
    rows = np.flatnonzero(possible)
    if not len(rows):
        return [], []
    sd = np.ones(len(table))
    sd[rows], _ = proposed_sds(job, table.take(rows), xyz)

    present = solution.adjusted[point]
    own = np.where(present, solution.network.unknowns.column[point], -1)
    update = _Update(solution, own, design[rows], sd[rows], (candidate[rows], component[rows]))
    before, after, total = update.before, update.after, None
    if control_sds(solution).any():
        from_control, with_each = update.from_control(table.take(rows))
        before, total = before + from_control, after + with_each
    left = np.maximum(np.einsum("cii->c", after if total is None else total), 0) / max(before.trace(), 1e-300)
    gain = 1 - np.sqrt(left)
    # Rounded, so that equals keep the order in which they were found.
    best = np.argsort(np.log(left + 1e-300).round(7), kind="stable")[:most]
    best = best[gain[best] > _LEAST_GAIN]
    first = rows[np.searchsorted(candidate[rows], best)]
    made, names = solution.network.table, job.points.id
    ranked = [
        NextSight(
            Kind(table.kind[row]).keyword,
            names[origin[chosen]],
            names[back[chosen]] if back[chosen] >= 0 else None,
            names[target[chosen]],
            float(sd[row] / (GON if ANGULAR[table.kind[row]] else 1.0)),
            _has(made, table, row),
            float(gain[chosen]),
            **vars(precision_of(after[chosen], present)),
            with_control=None if total is None else precision_of(total[chosen], present),
        )
        for chosen, row in zip(best.tolist(), first.tolist(), strict=True)
    ]
    return ranked, proposed_sds(job, table.take(rows[np.isin(candidate[rows], best)]), xyz)[1]


def _has(made: Observations, table: Observations, row: int) -> bool:
    same = (made.station == table.station[row]) & (made.target == table.target[row])
    if _EITHER_WAY[table.kind[row]]:
        same |= (made.station == table.target[row]) & (made.target == table.station[row])
    return bool((same & (made.kind == table.kind[row]) & (made.back == table.back[row])).any())


class _Update:
    """The covariance of the unknowns `own` as it is, and with each candidate.

    `slots` gives each row's candidate, and its place among that candidate's rows.
    """

    def __init__(
        self, solution: Solution, own: Ints, design: Sparse, sd: Floats, slots: tuple[Ints, Ints]
    ) -> None:
        self._solution, self._sd, self._slots = solution, sd, slots
        used = np.unique(design.indices)
        self._columns = np.concatenate([own, used])
        self._whitened = whitened = self._stacked(design[:, used].toarray())
        cofactor = solution.cofactor(self._columns)
        shared = whitened @ cofactor[3:, :3]
        innovation = whitened @ cofactor[3:, 3:] @ whitened.mT + np.eye(whitened.shape[1])
        self._response = np.linalg.solve(innovation, shared).mT
        self.before: Floats = cofactor[:3, :3]
        self.after: Floats = self.before - self._response @ shared

    def _stacked(self, rows: Floats) -> Floats:
        stacked = np.zeros((self._slots[0].max() + 1, self._slots[1].max() + 1, rows.shape[1]))
        stacked[self._slots] = rows / self._sd[:, None]
        return stacked

    def from_control(self, table: Observations) -> tuple[Floats, Floats]:
        """Return what the errors of the fixed points add, now and with each candidate, which may let more in."""
        solution, sds = self._solution, control_sds(self._solution)
        number = np.where(sds > 0, np.cumsum(sds > 0).reshape(sds.shape) - 1, -1)  # -1: a spare column
        moves = np.zeros((len(self._columns), number.max() + 2))
        step = max(int(_AT_ONCE / len(solution.job.observations)), 1)
        for start in range(0, len(moves), step):
            points, axes, derivatives = control_derivatives(solution, self._columns[start : start + step])
            moves[start : start + step, number[points, axes]] = derivatives * sds[points, axes]
        direct = np.zeros((len(table), moves.shape[1]))
        job = replace(solution.job, observations=table)
        for term in frame_of(job).linearise(job, solution.parameters.xyz).terms:
            direct[term.rows, number[term.points, term.axis]] += term.derivative * sds[term.points, term.axis]
        after = moves[:3] - self._response @ (self._whitened @ moves[3:] + self._stacked(direct))
        return moves[:3] @ moves[:3].T, after @ after.mT


def _with_lengths(job: Job, table: Observations, xyz: Floats) -> tuple[Observations, Bools]:
    """Give levelled sections their lengths, and tell which rows then have a sigma."""
    levelled, made = table.kind == Kind.DH, job.observations
    sections = np.flatnonzero(~np.isnan(made.length))
    if not levelled.any() or not (len(sections) or sigma_for(job, 0, "dh").per_root_km):
        return table, np.ones(len(table), dtype=bool)
    length = np.hypot(*sights(table, xyz)[:, :2].T)
    lines = np.sort(np.column_stack([made.station[sections], made.target[sections]])).tolist()
    stated = dict(zip(map(tuple, lines), made.length[sections].tolist(), strict=True))
    for row in np.flatnonzero(levelled).tolist():
        length[row] = stated.get(tuple(sorted((table.station[row], table.target[row]))), length[row])
    return replace(table, length=np.where(levelled, length, np.nan)), ~levelled | (length > 0)


def _neighbours(solution: Solution, point: int) -> list[int]:
    """The points to try: the nearest of those already joined to this one, of the fixed ones, and of all."""
    job, xyz = solution.job, solution.parameters.xyz
    table = job.observations
    ends = np.column_stack([table.station, table.target, table.back])
    joined = np.zeros(len(xyz) + 1, dtype=bool)
    joined[ends[(ends == point).any(axis=1)]] = True
    known = np.asarray(~np.isnan(xyz).all(axis=1))
    known[point] = False
    reach = np.nan_to_num(np.hypot(*(xyz - xyz[point])[:, :2].T), nan=np.inf)
    chosen = []
    for group in (joined[:-1], (job.points.role == Role.FIXED).any(axis=1), known):
        points = np.flatnonzero(group & known)
        chosen += points[np.argsort(reach[points], kind="stable")[:_NEAREST]].tolist()
    return list(dict.fromkeys(chosen))


def _at_hand(solution: Solution, point: int) -> set[str]:
    """The kinds that the job uses or states a sigma for, and those that any total station gives, if it has one."""
    job = solution.job
    kinds = {Kind(kind).keyword for kind in np.flatnonzero(np.bincount(job.observations.kind)).tolist()}
    kinds.update(*(instrument.sigmas for instrument in job.instruments))
    if solution.adjusted[point, :2].any() and not GNSS[job.observations.kind].all():
        kinds |= (
            {"direction"} if "slope" in kinds and solution.adjusted[point, 2] else {"direction", "distance"}
        )
    return kinds


def _new_sights(
    solution: Solution, point: int, station: int | None, kinds: set[str] | None
) -> Iterator[Candidate]:
    table, setups = solution.job.observations, current_setups(solution).tolist()
    kinds = _at_hand(solution, point) if kinds is None else kinds
    others = _neighbours(solution, point)
    if station is not None and station != point and station not in others:
        others.append(station)
    possible = [kind for kind in _PROPOSED if solution.job.georeferenced or not GEODETIC[kind]]
    simple = [kind for kind in possible if not HAS_BACKSIGHT[kind] and kind.keyword in kinds]
    paired = [kind for kind in possible if HAS_BACKSIGHT[kind] and kind.keyword in kinds]
    backsights = {kind: _backsights(table, kind, point, others) for kind in paired}
    for other in others:
        lines = [line for line in ((point, other), (other, point)) if station in (None, line[0])]
        for kind in simple:
            if kind == Kind.DIRECTION:  # the first of a set-up only orients it
                yield from ((kind, a, b, -1, setups[a]) for a, b in lines if setups[a] >= 0)
            elif lines:  # the same either way round
                a, b = lines[-1 if kind == Kind.AZIMUTH else 0]
                yield kind, a, b, -1, -1
        for kind in paired:
            for a, b in lines:
                yield from ((kind, a, b, back, -1) for back in backsights[kind][a] if back not in (a, b))


def _backsights(table: Observations, kind: Kind, point: int, others: list[int]) -> dict[int, list[int]]:
    """Per station, what to measure from: the point's lead points, and for angles the station's own."""
    paired, adjoined = HAS_BACKSIGHT[table.kind], PARALLAXES[table.kind]
    leads = [*table.back[paired & (table.target == point)], *table.target[adjoined & (table.back == point)]]
    leads = list(dict.fromkeys(map(int, leads)))[:3]
    angles, found = (table.kind == kind) & ANGULAR[kind], {}
    for station in (point, *others):
        own = list(dict.fromkeys(table.back[angles & (table.station == station)].tolist()))
        found[station] = [*(leads if station != point else []), *own[:2]]
    return found


def _repeats(
    solution: Solution, point: int, station: int | None, kinds: set[str] | None
) -> Iterator[Candidate]:
    """Observations elsewhere in the network that the point leans on most."""
    table, equations = solution.network.table, solution.fit.equations
    elsewhere = (table.station != point) & (table.target != point) & ~WEIGHTED[table.kind]
    if station is not None:
        elsewhere &= table.station == station
    if kinds is not None:
        elsewhere &= np.isin(KEYWORD, list(kinds))[table.kind]
    if not elsewhere.any():
        return
    columns = solution.network.unknowns.column[point][solution.adjusted[point]]
    pull = ((equations.design @ cofactor_columns(solution, columns)) ** 2).sum(
        axis=1
    ) / equations.whitener.sd**2
    merit = elsewhere * pull / (1 + solution.redundancy.leverage)
    for row in np.argsort(-merit, kind="stable")[:_REPEATS].tolist():
        if merit[row] > 0:
            kind = int(PARTS[table.kind[row], 0])
            setup = int(table.setup[row]) if kind == Kind.DIRECTION else -1
            yield kind, int(table.station[row]), int(table.target[row]), int(table.back[row]), setup
