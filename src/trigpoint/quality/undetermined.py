"""Saying which points could not be computed, what they are free to do, and what would hold them."""

from collections.abc import Iterator

import numpy as np

from trigpoint.adjustment.datum import Unheld
from trigpoint.adjustment.problem import Status, sum_at_ends
from trigpoint.adjustment.solution import Solution
from trigpoint.algebra.graphs import components
from trigpoint.geometry.equations import ends_of
from trigpoint.geometry.loci import as_complex
from trigpoint.model import angles
from trigpoint.model.arrays import Bools, Groups, Ints, any_in_row, max_by
from trigpoint.model.findings import Finding, Severity
from trigpoint.model.job import Observations
from trigpoint.model.kinds import HORIZONTAL_ANGLE, NEEDS_PLAN, RANGE, SPATIAL, Kind, Role
from trigpoint.model.messages import Message, Phrase, joined, listed, plural, say, sentences, term
from trigpoint.quality.ellipses import ellipses

# Each freedom's name, and what stops it.
_FREEDOMS = {
    "position": (term("freedom", "position"), say("Position is free: fix a point.")),
    "height": (term("freedom", "height"), say("Height is free: fix a height.")),
    "rotation": (
        term("freedom", "rotation"),
        say("Rotation is free: fix a second point or observe an azimuth."),
    ),
    "scale": (term("freedom", "scale"), say("Scale is free: fix a second point or measure a distance.")),
    "tilt": (term("freedom", "tilt"), say("Tilt is free: observe zenith angles or height differences.")),
}
_LONG_LIST = 20  # observations; a message names only the first few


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
            self._ends = Groups(ends_of(self.job.observations).ravel(), len(self.missing))
            self.findings += self._dragged(np.flatnonzero(any_in_row(self.missing) & dragged))
            self.findings += self._azimuth_marks()
            self.findings += self._ambiguities()
            self.missing[self.ambiguous] = False
            for unheld in solution.fit.equations.datum.unheld:
                self.findings += self._without_datum(unheld)
            self.findings += self._lacking()

    def _finding(self, code: str, severity: Severity, message: Message, points: Ints) -> Finding:
        return Finding(
            code, severity, message, self.job.names(points), self.job.where(self.job.points, int(points[0]))
        )

    def _lost(self, points: Ints, message: Message, severity: Severity = "error") -> Finding:
        self.undetermined[points], self.missing[points] = True, False
        return self._finding("undetermined", severity, message, points)

    def _rows_at(self, points: Ints | list[int]) -> Ints:
        """The observations that begin or end at these points."""
        return np.unique(self._ends.members(np.asarray(points))[0] // 3)

    def _named(self, points: Ints) -> Message:
        return listed(self.job.names(points))

    def _improvised(self) -> Iterator[Finding]:
        made_up = {name for each in self.solution.fit.equations.datum.improvised for name in each.freedoms}
        if freedoms := [label for name, (label, _) in _FREEDOMS.items() if name in made_up]:
            given = not np.isnan(self.job.points.given).all()
            lack = say("Too few control points are observed to give the free network its datum ({freedoms}).")
            source = (
                say("That comes from the approximations, or is arbitrary.")
                if given
                else say("That is arbitrary.")
            )
            message = sentences(lack.format(freedoms=listed(freedoms)), source)
            yield Finding("arbitrary-datum", "warning" if given else "info", message)

    def _dragged(self, points: Ints) -> Iterator[Finding]:
        if len(points):
            message = say("No coordinates until the mistake is mended: {points}.")
            yield self._lost(points, message.format(points=self._named(points)), "warning")

    def _hinges(self, points: Ints) -> tuple[str, ...]:
        """The points at which two pieces meet that a free motion turns by different angles."""
        network, fit = self.solution.network, self.solution.fit
        if fit.equations.loose is None:
            return ()
        table = network.table.take(
            NEEDS_PLAN[network.table.kind] & np.isin(network.table.target, points)
            | np.isin(network.table.station, points)
        )
        plan = as_complex(fit.parameters.xyz)
        move = as_complex(network.unknowns.by_point(fit.equations.loose[:, 0]))
        chord = plan[table.target] - plan[table.station]
        real = np.abs(chord) > 0
        strain = np.tile((move[table.target] - move[table.station])[real] / chord[real], 2)
        ends, least = np.r_[table.station[real], table.target[real]], 1e-6 * np.abs(strain).max(initial=0)
        if (np.abs(strain.real) > least).any():
            return ()
        spread = sum(max_by(ends, sign * strain.imag, len(plan), -np.inf) for sign in (1, -1))
        return self.job.names(np.flatnonzero(spread > least))

    def _azimuth_marks(self) -> Iterator[Finding]:
        """A far target whose azimuth only orients one station's angles. Nobody wants its coordinates."""
        job, table = self.job, self.job.observations
        aimed = np.unique(table.target[(table.kind == Kind.AZIMUTH) & ~table.off])
        for point in aimed[self.missing[aimed, 0] & np.isnan(job.points.given[aimed]).all(axis=1)].tolist():
            rows = self._rows_at([point])
            kinds, stations = table.kind[rows], np.unique(table.station[rows])
            orients = (kinds != Kind.AZIMUTH).any() and HORIZONTAL_ANGLE[kinds].all()
            used = (self.solution.problem.status[rows] != Status.UNUSABLE).all()
            self.marks[point] = orients and used and len(stations) == 1
        self.missing[self.marks] = False
        if names := job.names(np.flatnonzero(self.marks)):
            message = say("Taken as azimuth marks, which orient a station and get no coordinates: {points}.")
            yield Finding("azimuth-mark", "info", message.format(points=listed(names)), names)

    def _ambiguities(self) -> Iterator[Finding]:
        from trigpoint.model.lines.words import quote

        for point, rivals in self.solution.problem.rivals.items():
            name, places = self.job.points.id[point], [self.job.units.position(*rival) for rival in rivals]
            setting = f"h={places[0]}" if np.isnan(rivals[0][0]) else places[0]
            bracketed = listed([joined(["(", place, ")"], "") for place in places], 4)
            message = say(
                "{point} fits equally well at {places}. Observe one more sight, or choose with a line such as `{line}`."
            ).format(point=name, places=bracketed, line=f"point {quote(name)} {setting}")
            yield self._finding("ambiguous", "error", message, np.array([point]))

    def _without_datum(self, unheld: Unheld) -> Iterator[Finding]:
        job, unknowns = self.job, self.solution.network.unknowns
        columns = unheld.columns[unheld.columns < unknowns.coordinates]
        points = np.unique(unknowns.point[columns])
        placed = self.solution.adjusted[points, 0] | (job.points.role[points, 0] == Role.FIXED)
        rising = unheld.freedoms == ("height",) or (unknowns.axis[columns] == 2).all()
        if rising and placed.all():
            self.missing[points, 2] = False
            message = say(
                "Nothing ties {points} to a known height, so they have none. Add a zenith angle or a dh."
            )
            if np.isnan(self.solution.parameters.xyz[:, 2]).all():
                message = say("No height is known, so {points} have none. Fix one: `fix NAME h=...`.")
            yield self._finding(
                "no-height-datum", "warning", message.format(points=self._named(points)), points
            )
        elif len(points) > 1 and unheld.freedoms and self.missing[points].any() and not self._hinges(points):
            pivots = np.setdiff1d(ends_of(job.observations.take(self._rows_at(points))), [*points, -1])
            motion = say("{points} can move together without changing any observation.")
            if len(pivots) == 1 and "position" not in unheld.freedoms:
                motion = say("{points} can move together about {pivot} without changing any observation.")
            whole = sentences(
                motion.format(points=self._named(points), pivot=self._named(pivots)),
                *(_FREEDOMS[name][1] for name in unheld.freedoms),
                say("Or adjust a free network, with `datum` points or `--free`."),
            )
            yield self._lost(points, whole)

    def _lacking(self) -> Iterator[Finding]:
        """Explain the remaining points, those that hang together in one finding."""
        table, failed = self.job.observations, any_in_row(self.missing)
        back = np.where(table.back >= 0, table.back, table.target)
        tail, head = np.tile(table.station, 2), np.concatenate([table.target, back])
        tied = (failed | self.ambiguous)[tail] & (failed | self.ambiguous)[head]
        total, label = components(len(failed), tail[tied], head[tied])
        groups = Groups(np.where(failed, label, -1), total)
        doubtful = Groups(np.where(self.ambiguous, label, -1), total)
        for number in np.flatnonzero(groups.sizes).tolist():
            points = groups[number]
            rows = self._rows_at(points)
            rows = rows[~table.off[rows]]
            message: Message
            if doubtful.sizes[number]:
                waiting = say("{points} cannot be placed: settle {ambiguous} first.")
                message = waiting.format(points=self._named(points), ambiguous=self._named(doubtful[number]))
            elif len(points) == 1:
                message = self._single(int(points[0]), rows)
            else:
                message = self._together(points, table.kind[rows]).format(points=self._named(points))
            yield self._lost(points, message)

    def _together(self, points: Ints, kinds: Ints) -> Phrase:
        if (
            Kind.SLOPE in kinds
            and not (Kind.ZENITH in kinds or Kind.DH in kinds)
            and self.missing[points, 2].any()
        ):
            return say(
                "{points} are not determined: slope distances need zenith angles or known heights. "
                "Add them, or write `distance` if the distances are horizontal."
            )
        if np.isnan(self.solution.problem.parameters.xyz[points][self.missing[points]]).any():
            return plural(
                "{points} are not determined: no position follows from their {count} observation. Tie them to the "
                "known points with more sights; if these should be enough, give approximations on `point` lines.",
                "{points} are not determined: no position follows from their {count} observations. Tie them to the "
                "known points with more sights; if these should be enough, give approximations on `point` lines.",
                len(kinds),
            )
        if hinges := self._hinges(points):
            return say(
                "{points} are not determined: they hang on a hinge at {hinges}, and can turn there without changing "
                "any observation. Sight both sides in one set-up there, or measure a distance across."
            ).format(hinges=listed(hinges, 4))
        return say(
            "{points} are not determined: they can move against the rest without changing any observation, "
            "like a hinge. Brace them with a distance or a direction to a determined point."
        )

    def _single(self, point: int, rows: Ints) -> Message:
        job, table, needs = self.job, self.job.observations, None
        resected = (
            np.isin(table.kind[rows], (Kind.DIRECTION, Kind.ANGLE)) & (table.station[rows] == point)
        ).all()
        gap = self.solution.problem.gaps.get(point)
        if not len(rows):
            cause = say("{point} is not determined: all its observations are off.")
        elif gap and resected:
            cause = say("{point} is not determined: it lies on the danger circle, or a reading is wrong.")
        elif gap:
            cause = say(
                "{point} is not determined: its observations cannot meet ({readings}); they miss by at least {gap}. "
                "A reading or a name is wrong."
            ).format(gap=job.units.amount(gap))
        elif not self.missing[point, :2].any():
            cause = say("The height of {point} is not determined.")
            needs = say("It needs a zenith angle or a dh from a known height.")
        elif self.solution.vague[point].any():
            cause = self._vague(point, resected)
            needs = say("It needs a distance, or a sight from another side.")
        else:
            rows = rows[NEEDS_PLAN[table.kind[rows]]]
            cause = say("{point} is not determined by the observations that it has: {readings}.")
            needs = self._needs(point, table.take(rows))
        readings = listed(list(dict.fromkeys(map(job.label, rows[:_LONG_LIST].tolist()))), 4)
        return sentences(cause.format(point=job.points.id[point], readings=readings), needs)

    def _needs(self, point: int, table: Observations) -> Phrase:
        """What would place a point that has only these observations."""
        kinds, stations = table.kind, set(table.station.tolist())
        others = len(np.setdiff1d(ends_of(table), [point, -1]))
        angular, ranged, stood_on = HORIZONTAL_ANGLE[kinds].any(), RANGE[kinds].any(), stations <= {point}
        if Kind.SLOPE in kinds and Kind.ZENITH not in kinds and self.missing[point, 2] and len(table) > 1:
            return say("It needs a zenith angle or a height, to reduce the slope distance.")
        if ranged and others == 1:
            if not angular:
                return say(
                    "It is free to circle. It needs a direction or an azimuth, or a distance from another point."
                )
            if stood_on:
                return say("It is free to circle. It needs a sight to a second known point.")
            return say("It is free to circle. The set-up needs a direction to a known point, to orient it.")
        if not ranged and stood_on and others < 3:
            return say("It needs a distance, or directions to three known points in all.")
        by_height = SPATIAL[kinds].any() and not self.missing[point, 2]  # a zenith then gives the distance
        if not (ranged or stood_on or by_height) and len(stations) == 1:
            return say(
                "It is free to slide along the sight. It needs a distance, or a sight from another station."
            )
        return say(
            "These do not cross at one place (sights in one line, a station on the danger circle, or a "
            "set-up with no orientation), or one is wrong. It needs a sight from another side, or a distance."
        )

    def _vague(self, point: int, resected: bool) -> Phrase:
        columns, units = self.solution.network.unknowns.column[point : point + 1], self.job.units
        a, _, azimuth = map(float, ellipses(self.solution.cofactors.blocks(columns)[0]))
        cause = say(
            "{point} is not determined: its sights run in one line, so it could be {sd} off along azimuth {azimuth}."
        )
        if resected:
            cause = say(
                "{point} is not determined: it lies on the danger circle through its targets, "
                "so it could be {sd} off along azimuth {azimuth}."
            )
        return cause.format(sd=units.amount(a), azimuth=units.direction(azimuth * angles.GON, -4))


def unobserved(solution: Solution) -> tuple[Bools, Bools]:
    """Points that no observation mentions: those only listed with coordinates, and those asked for."""
    points, table = solution.job.points, solution.job.observations
    idle = ~solution.problem.wanted.any(axis=1) & np.isnan(solution.parameters.xyz).all(axis=1)
    asked = idle & np.isnan(points.given).all(axis=1) & (points.role != Role.IGNORED).any(axis=1)
    asked &= sum_at_ends(table, np.ones(len(table)), len(points)) == 0
    asked[solution.job.setups.station] = False
    return idle & ~asked, asked
