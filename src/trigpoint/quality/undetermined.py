"""Saying which points could not be computed, what they are free to do, and what would hold them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.datum import Unheld
from trigpoint.adjustment.problem import Status
from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.graphs import components
from trigpoint.geometry.loci import as_complex
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Groups, Ints, any_in_row, max_by
from trigpoint.model.findings import Finding, counted
from trigpoint.model.job import Job
from trigpoint.model.kinds import HORIZONTAL_ANGLE, NEEDS_PLAN, RANGE, SPATIAL, Kind, Role
from trigpoint.model.messages import listed
from trigpoint.quality.ellipses import ellipses

_FREEDOMS = {
    "position": ("shift", "fix a point"),
    "height": ("rise and fall", "fix a height"),
    "rotation": ("turn", "fix a second point or observe an azimuth"),
    "scale": ("grow and shrink", "fix a second point or measure a distance"),
    "tilt": ("tilt", "observe zenith angles or height differences"),
}


class Sightings:
    """The observations at each point."""

    def __init__(self, job: Job) -> None:
        table = job.observations
        self._count = len(table)
        target = np.where(table.target == table.station, -1, table.target)
        self._ends = Groups(np.concatenate([table.station, target, table.back]), len(job.points))

    def of(self, points: Ints | list[int]) -> Ints:
        return np.unique(self._ends.members(np.asarray(points))[0] % max(self._count, 1))


class Failures:
    """The points that have no coordinates to show, with a finding for each cause."""

    def __init__(self, solution: Solution, dragged: Bools | bool = False) -> None:
        self.solution, self.job = solution, solution.job
        self.missing = solution.problem.wanted & ~solution.adjusted
        self.ambiguous = np.zeros(len(self.missing), dtype=bool)
        self.ambiguous[list(solution.problem.rivals)] = True
        self.undetermined, self.marks = np.zeros((2, len(self.missing)), dtype=bool)
        self.findings = list(self._improvised())
        if self.missing.any():
            self.sightings = Sightings(self.job)
            self.findings += self._dragged(np.flatnonzero(any_in_row(self.missing) & dragged))
            self.findings += self._azimuth_marks()
            self.findings += self._ambiguities()
            self.missing[self.ambiguous] = False
            for unheld in solution.fit.equations.datum.unheld:
                self.findings += self._without_datum(unheld)
            self.findings += self._lacking()

    def _finding(self, code: str, message: str, points: Ints) -> Finding:
        source = self.job.where(self.job.points, int(points[0]))
        self.undetermined[points] |= code == "undetermined"
        return Finding(
            code, "warning" if code == "no-height-datum" else "error", message, self.job.names(points), source
        )

    def _improvised(self) -> Iterator[Finding]:
        made_up = self.solution.fit.equations.datum.improvised
        if freedoms := [name for name in _FREEDOMS if any(name in each.freedoms for each in made_up)]:
            given = not np.isnan(self.job.points.given).all()
            message = (
                f"Too few control points are observed to give the free network its {listed(freedoms)}: "
                f"{'that comes from the approximations, or is' if given else 'that is'} arbitrary."
            )
            yield Finding("arbitrary-datum", "warning" if given else "info", message)

    def _dragged(self, points: Ints) -> Iterator[Finding]:
        if len(points):
            self.missing[points] = False
            finding = self._finding(
                "undetermined",
                f"No coordinates until the mistake is mended: {listed(self.job.names(points))}.",
                points,
            )
            yield replace(finding, severity="warning")

    def _hinges(self, points: Ints) -> tuple[str, ...]:
        """The points at which two pieces meet that a free motion turns by different angles."""
        network, fit = self.solution.network, self.solution.fit
        if fit.equations.loose is None:
            return ()
        table = network.table.take(
            NEEDS_PLAN[network.table.kind] & np.isin(network.table.target, points)
            | np.isin(network.table.station, points)
        )
        plan, move = (
            as_complex(fit.parameters.xyz),
            as_complex(network.unknowns.by_point(fit.equations.loose[:, 0])),
        )
        chord = plan[table.target] - plan[table.station]
        real = np.abs(chord) > 0
        strain = np.tile((move[table.target] - move[table.station])[real] / chord[real], 2)
        ends, least = np.r_[table.station[real], table.target[real]], 1e-6 * np.abs(strain).max(initial=0)
        if (np.abs(strain.real) > least).any():
            return ()
        spread = max_by(ends, strain.imag, len(plan), -np.inf) + max_by(
            ends, -strain.imag, len(plan), -np.inf
        )
        return self.job.names(np.flatnonzero(spread > least))

    def _azimuth_marks(self) -> Iterator[Finding]:
        """A far target whose azimuth only orients one station's angles. Nobody wants its coordinates."""
        job, table = self.job, self.job.observations
        aimed = np.unique(table.target[(table.kind == Kind.AZIMUTH) & ~table.off])
        for point in aimed[self.missing[aimed, 0] & np.isnan(job.points.given[aimed]).all(axis=1)].tolist():
            rows = self.sightings.of([point])
            kinds, stations = table.kind[rows], np.unique(table.station[rows])
            orients = (kinds != Kind.AZIMUTH).any() and HORIZONTAL_ANGLE[kinds].all()
            used = (self.solution.problem.status[rows] != Status.UNUSABLE).all()
            self.marks[point] = orients and used and len(stations) == 1
        self.missing[self.marks] = False
        if names := job.names(np.flatnonzero(self.marks)):
            message = (
                f"Taken as azimuth marks, which orient a station and get no coordinates: {listed(names)}."
            )
            yield Finding("azimuth-mark", "info", message, names)

    def _ambiguities(self) -> Iterator[Finding]:
        from trigpoint.formats.trig.reader import quote

        for point, rivals in self.solution.problem.rivals.items():
            name, places = self.job.points.id[point], [self.job.units.position(*rival) for rival in rivals]
            setting = f"h={places[0]}" if np.isnan(rivals[0][0]) else places[0]
            yield self._finding(
                "ambiguous",
                f"{name} fits equally well at {listed([f'({place})' for place in places], 4)}. Observe one "
                f"more sight, or choose with a line such as `point {quote(name)} {setting}`.",
                np.array([point]),
            )

    def _without_datum(self, unheld: Unheld) -> Iterator[Finding]:
        job, unknowns = self.job, self.solution.network.unknowns
        columns = unheld.columns[unheld.columns < unknowns.coordinates]
        points = np.unique(unknowns.point[columns])
        placed = self.solution.adjusted[points, 0] | (job.points.role[points, 0] == Role.FIXED)
        rising = unheld.freedoms == ("height",) or (unknowns.axis[columns] == 2).all()
        if rising and placed.all():
            self.missing[points, 2] = False
            names = listed(job.names(points))
            message = f"No height is known, so {names} have none. Fix one: `fix NAME h=...`."
            if not np.isnan(self.solution.parameters.xyz[:, 2]).all():
                message = (
                    f"Nothing ties {names} to a known height, so they have none. Add a zenith angle or a dh."
                )
            yield self._finding("no-height-datum", message, points)
        elif len(points) > 1 and unheld.freedoms and self.missing[points].any() and not self._hinges(points):
            self.missing[points] = False
            table = job.observations.take(self.sightings.of(points))
            ends = np.unique(np.concatenate([table.station, table.target, table.back[table.back >= 0]]))
            pivots = job.names(np.setdiff1d(ends, points))
            about = f" about {pivots[0]}" if len(pivots) == 1 and "position" not in unheld.freedoms else ""
            verbs, remedies = zip(*(_FREEDOMS[name] for name in unheld.freedoms), strict=True)
            yield self._finding(
                "undetermined",
                f"{listed(unheld.freedoms).capitalize()} {'are' if len(verbs) > 1 else 'is'} free: "
                f"{listed(job.names(points))} can {listed(verbs)} together{about} without changing any "
                f"observation. To hold them, {'; '.join(remedies)}. Or adjust a free network, with "
                "`datum` points or --free.",
                points,
            )

    def _lacking(self) -> Iterator[Finding]:
        """Explain the remaining points, those that hang together in one finding."""
        table, failed = self.job.observations, any_in_row(self.missing)
        back = np.where(table.back >= 0, table.back, table.target)
        tail, head = np.tile(table.station, 2), np.concatenate([table.target, back])
        tied = (failed | self.ambiguous)[tail] & (failed | self.ambiguous)[head]
        total, label = components(len(failed), tail[tied], head[tied])
        groups, doubtful = (
            Groups(np.where(failed, label, -1), total),
            Groups(np.where(self.ambiguous, label, -1), total),
        )
        for number in np.flatnonzero(groups.sizes).tolist():
            points = groups[number]
            names = listed(self.job.names(points))
            if doubtful.sizes[number]:
                message = (
                    f"{names} cannot be placed: settle {listed(self.job.names(doubtful[number]))} first."
                )
            elif len(points) == 1:
                message = self._single(int(points[0]))
            else:
                message = f"{names} are not determined: {self._together(points)}"
            yield self._finding("undetermined", message, points)

    def _together(self, points: Ints) -> str:
        solution, table = self.solution, self.job.observations
        rows = self.sightings.of(points)
        kinds = table.kind[rows[~table.off[rows]]]
        if (
            (kinds == Kind.SLOPE).any()
            and not np.isin(kinds, (Kind.ZENITH, Kind.DH)).any()
            and self.missing[points, 2].any()
        ):
            return (
                "slope distances need zenith angles or known heights. Add them, or write `distance` "
                "if the distances are horizontal."
            )
        if np.isnan(solution.problem.parameters.xyz[points][self.missing[points]]).any():
            return (
                f"no position follows from their {counted(len(kinds), 'observation')}. Tie them to the known "
                "points with more sights; if these should be enough, give approximations on `point` lines."
            )
        if hinges := self._hinges(points):
            return (
                f"they hang on a hinge at {listed(hinges, 4)}, and can turn there without changing any observation. "
                "Sight both sides in one set-up there, or measure a distance across."
            )
        return (
            "they can move against the rest without changing any observation, like a hinge. Brace them with "
            "a distance or a direction to a determined point."
        )

    def _single(self, point: int) -> str:
        job, table, name = self.job, self.job.observations, self.job.points.id[point]
        rows = self.sightings.of([point])
        rows = rows[~table.off[rows]]
        if not len(rows):
            return f"{name} is not determined: all its observations are off."
        if gap := self.solution.problem.gaps.get(point):
            own = listed([f"the {job.describe(row)}" for row in rows[:20].tolist()], 4)
            if self._resected(point, rows):
                return f"{name} is not determined: it lies on the danger circle, or a reading is wrong."
            return (
                f"{name} is not determined: {own} cannot meet; they miss by at least {job.units.amount(gap)}. "
                "A reading or a name is wrong."
            )
        if not self.missing[point, :2].any():
            return f"The height of {name} is not determined. It needs a zenith angle or a dh from a known height."
        if self.solution.vague[point].any():
            return self._vague(point, rows)
        rows = rows[NEEDS_PLAN[table.kind[rows]]]
        kinds = table.kind[rows]
        has = listed(list(dict.fromkeys(f"the {job.describe(row)}" for row in rows[:20].tolist())), 4)
        others = (
            set(table.station[rows].tolist())
            | set(table.target[rows].tolist())
            | set(table.back[rows].tolist())
        )
        others -= {point, -1}
        angular, ranged = HORIZONTAL_ANGLE[kinds].any(), RANGE[kinds].any()
        if (
            (kinds == Kind.SLOPE).any()
            and not (kinds == Kind.ZENITH).any()
            and self.missing[point, 2]
            and len(rows) > 1
        ):
            needs = "It needs a zenith angle or a height, to reduce the slope distance."
        elif ranged and not angular and len(others) == 1:
            needs = (
                "It is free to circle. It needs a direction or an azimuth, or a distance from another point."
            )
        elif ranged and angular and len(others) == 1:
            needs = "It is free to circle. The set-up needs a direction to a known point, to orient it."
            if (table.station[rows] == point).all():
                needs = "It is free to circle. It needs a sight to a second known point."
        elif not ranged and (table.station[rows] == point).all() and len(others) < 3:
            needs = "It needs a distance, or directions to three known points in all."
        elif (
            not ranged
            and not SPATIAL[kinds].any()
            and len(set(table.station[rows].tolist())) == 1
            and table.station[rows[0]] != point
        ):
            needs = (
                "It is free to slide along the sight. It needs a distance, or a sight from another station."
            )
        else:
            needs = (
                "These do not cross at one place (sights in one line, a station on the danger circle, or a "
                "set-up with no orientation), or one is wrong. It needs a sight from another side, or a distance."
            )
        return f"{name} is not determined: it has only {has}. {needs}"

    def _resected(self, point: int, rows: Ints) -> bool:
        table = self.job.observations
        return bool(
            (np.isin(table.kind[rows], (Kind.DIRECTION, Kind.ANGLE)) & (table.station[rows] == point)).all()
        )

    def _vague(self, point: int, rows: Ints) -> str:
        job = self.job
        columns = self.solution.network.unknowns.column[point : point + 1]
        a, _, azimuth = ellipses(self.solution.cofactors.blocks(columns)[0])
        resection = self._resected(point, rows)
        cause = (
            "it lies on the danger circle through its targets" if resection else "its sights run in one line"
        )
        return (
            f"{job.points.id[point]} is not determined: {cause}, so it could be {job.units.amount(float(a))} off "
            f"along azimuth {job.units.direction(float(azimuth) * angles.GON, -4)}. It needs a distance, or a "
            "sight from another side."
        )


def unobserved(solution: Solution) -> tuple[Bools, Bools]:
    """Points that no observation mentions: those only listed with coordinates, and those asked for."""
    points, table = solution.job.points, solution.job.observations
    mentioned = np.zeros(len(points) + 1, dtype=bool)
    for ends in (table.station, table.target, table.back):
        mentioned[ends] = True
    idle = ~solution.problem.wanted.any(axis=1) & np.isnan(solution.parameters.xyz).all(axis=1)
    asked = (
        idle
        & ~mentioned[:-1]
        & np.isnan(points.given).all(axis=1)
        & (points.role != Role.IGNORED).any(axis=1)
    )
    asked[solution.job.setups.station] = False
    return idle & ~asked, asked
