"""The closures of a result: each route's misclosures, tested against the sigmas or the job's tolerances."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from trigpoint.adjustment.evidence import critical_w, significance_each
from trigpoint.adjustment.solution import Solution
from trigpoint.model.angles import GON
from trigpoint.model.findings import Finding
from trigpoint.model.job import Settings
from trigpoint.model.messages import Message, joined, listed, plural, say, sentences
from trigpoint.model.progress import stage

if TYPE_CHECKING:
    from trigpoint.quality.closures.readings import Misclosure

_MISSES = {
    "traverse": say("The traverse {route} misses its tolerance."),
    "level": say("The level line {route} misses its tolerance."),
    "gnss": say("The GNSS loop {route} misses its tolerance."),
}
_PARTS = {
    "angular": say("Its angles are off by {size}, where {limit} is allowed."),
    "linear": say("It is off by {size} in plan, where {limit} is allowed."),
    "h": say("It is off by {size} in height, where {limit} is allowed."),
}
_MOST_NAMED = 20  # closures that get a finding each
_ROUNDING = 1e-7  # metres; a smaller misclosure has no ratio


@dataclass(frozen=True)
class Closure:
    """What a route fails to close by: observed less known, in metres and gon. What it cannot tell is None."""

    kind: str  # traverse, level or gnss
    points: list[str]  # in order; a loop ends with its first
    named: bool  # by a `closure` line
    backsight: str | None  # the control that orients the start of a traverse,
    foresight: str | None  # and its end
    length: float | None
    angles: int
    angular: float | None
    e: float | None
    n: float | None
    h: float | None
    linear: float | None  # in plan, after the angles are balanced
    along: float | None  # the line from the first point to the last; in a loop, to the farthest
    across: float | None  # to the right of it
    ratio: float | None  # length over linear
    allowed_angular: float | None
    allowed_linear: float | None
    allowed_h: float | None
    stated: list[str]  # of angular, linear and h: those held to a tolerance
    passed: bool

    def shares(self) -> dict[str, float]:
        """Each misclosure over what is allowed."""
        pairs = {part: (getattr(self, part), getattr(self, f"allowed_{part}")) for part in _PARTS}
        return {
            part: abs(size) / limit for part, (size, limit) in pairs.items() if size is not None and limit
        }


def _beyond_tolerance(closure: Closure) -> list[str]:
    return [] if closure.passed else [part for part in closure.stated if closure.shares()[part] > 1]


def _states_tolerance(settings: Settings) -> bool:
    return any(
        (settings.angular_closure, settings.linear_closure, settings.ratio_closure, settings.level_closure)
    )


@dataclass(frozen=True)
class Closed:
    closures: tuple[Closure, ...]
    omitted: dict[str, int]  # per kind, how many more routes a large network has
    findings: tuple[Finding, ...]
    missed: bool  # a tolerance that the job states


class Closing:
    """Computes the closures when they are first wanted. Only a job that asks for them can get findings."""

    def __init__(self, solution: Solution) -> None:
        self._solution, settings = solution, solution.job.settings
        self._asked = bool(settings.routes) or _states_tolerance(settings)

    def findings(self) -> tuple[Finding, ...]:
        return self.closed.findings if self._asked else ()

    @property
    def missed(self) -> bool:
        return self._asked and self.closed.missed

    @cached_property
    def closed(self) -> Closed:
        from trigpoint.quality.closures.finding import ALL_UP_TO, find_misclosures
        from trigpoint.quality.closures.readings import EXACT, Readings

        stage("Closures")
        readings, settings = Readings(self._solution), self._solution.job.settings
        found = find_misclosures(readings, every=_states_tolerance(settings))
        closures = []
        if routes := found.misclosures:
            parts = [(each.angular, each.east, each.north, each.height, each.east) for each in routes]
            first = [measure or EXACT for part in parts for measure in part]
            second = [measure or EXACT for part in parts for measure in (*part[:4], part[2])]
            covariances = readings.covariances(first, second).reshape(-1, 5).tolist()
            tests = sum(bool(part[0]) + bool(part[1]) + bool(part[3]) for part in parts)
            tests = tests * (len(routes) + sum(found.omitted.values())) // len(routes)
            closures = [self._tested(*pair, tests) for pair in zip(routes, covariances, strict=True)]
        missed = [each for each in closures if _beyond_tolerance(each)]
        findings = [*self._misses(missed), *self._untested(closures)]
        for chain in found.open_routes:
            message = say(
                "The route {route} has no closure. It must be a loop or join two control "
                "points, and the used observations must cover every leg, and for a traverse every angle."
            ).format(route=route_text(list(chain.names)))
            source = f"{chain.file}:{chain.line}" if chain.file else None
            findings.append(Finding("closure", "warning", message, chain.names, source))
        omitted, kept = Counter(found.omitted), []
        for kind in _MISSES:
            own = [each for each in closures if each.kind == kind]
            if kind in omitted or len(own) > ALL_UP_TO:
                own.sort(key=lambda each: (not each.named, -max(each.shares().values(), default=0.0)))
                most = max(ALL_UP_TO, sum(each.named for each in own))
                omitted[kind], own = omitted[kind] + len(own[most:]), own[:most]
            kept += own
        return Closed(tuple(kept), dict(omitted), tuple(findings), bool(missed))

    def _tested(self, route: "Misclosure", covariance: list[float], tests: int) -> Closure:
        """`covariance` has the variances of the angular, east, north and height misclosures, then east by north."""
        job, length = self._solution.job, route.length
        settings, names = job.settings, job.points.id
        angular, east, north, height = (
            each.offset if each else None for each in (route.angular, route.east, route.north, route.height)
        )
        factor, stated = critical_w(settings, tests), _tolerances(settings, route)
        allowed = {"angular": factor * covariance[0] ** 0.5, "h": factor * covariance[3] ** 0.5}
        linear = along = across = None
        if east is not None and north is not None:
            linear = math.hypot(east, north)
            along, across = self._along_and_across(route.points, east, north)
            ee, nn, en = covariance[1], covariance[2], covariance[4]
            chance = significance_each(settings, tests)
            allowed["linear"] = (
                _reach(east, north, ee, nn, en, chance) if route.oriented else factor * (ee + nn) ** 0.5
            )
        allowed |= stated
        sizes = {"angular": angular, "linear": linear, "h": height}
        backsight, foresight = (None if each is None else names[each] for each in route.references)
        return Closure(
            kind=route.kind,
            points=names[route.points].tolist(),
            named=route.named,
            backsight=backsight,
            foresight=foresight,
            length=length,
            angles=route.angles,
            angular=None if angular is None else angular / GON,
            e=east,
            n=north,
            h=height,
            linear=linear,
            along=along,
            across=across if route.oriented else None,
            ratio=length / linear if length and linear and linear > _ROUNDING else None,
            allowed_angular=None if angular is None else allowed["angular"] / GON,
            allowed_linear=allowed.get("linear"),
            allowed_h=None if height is None else allowed["h"],
            stated=list(stated),
            passed=all(
                abs(size) <= allowed[name] + 1e-12 for name, size in sizes.items() if size is not None
            ),
        )

    def _along_and_across(self, points: list[int], east: float, north: float) -> tuple[float, float]:
        xyz = self._solution.parameters.xyz
        lines = (xyz[points, 1] - xyz[points[0], 1] + 1j * (xyz[points, 0] - xyz[points[0], 0])).tolist()
        line = lines[-1] or max(lines, key=abs) or 1
        turned = complex(north, east) * abs(line) / line
        return turned.real, turned.imag

    def _misses(self, missed: list[Closure]) -> Iterator[Finding]:
        units = self._solution.job.units
        for closure in sorted(missed, key=lambda each: -max(each.shares().values()))[:_MOST_NAMED]:
            told = [_MISSES[closure.kind].format(route=route_text(closure.points))]
            for part in _beyond_tolerance(closure):
                unit, turned = (GON, True) if part == "angular" else (1.0, False)
                size, limit = (
                    units.amount(abs(getattr(closure, name)) * unit, turned)
                    for name in (part, f"allowed_{part}")
                )
                told.append(_PARTS[part].format(size=size, limit=limit))
            yield Finding("tolerance", "error", sentences(*told), tuple(dict.fromkeys(closure.points)))
        if rest := len(missed[_MOST_NAMED:]):
            message = plural(
                "The tolerance is missed by {count} more closure.",
                "The tolerance is missed by {count} more closures.",
                rest,
            )
            yield Finding("tolerance", "error", message)

    def _untested(self, closures: list[Closure]) -> Iterator[Finding]:
        """A tolerance that tests nothing must not pass for one that is met."""
        settings = self._solution.job.settings
        tested = {part for each in closures for part in each.stated}
        levels = [each for each in closures if each.kind == "level"]
        idle = {
            "angular": settings.angular_closure and "angular" not in tested,
            "linear": settings.linear_closure and "linear" not in tested,
            "ratio": settings.ratio_closure and "linear" not in tested,
            "level": settings.level_closure and not levels,
        }
        if lines := [f"`closure-tolerance {word}`" for word in idle if idle[word]]:
            message = say("The job has no closure that {lines} could test.")
            yield Finding("closure", "warning", message.format(lines=listed(lines, word="or")))
        if settings.level_closure and (unknown := [each for each in levels if not each.stated]):
            message = plural(
                "The tolerance per km cannot test {count} level line, such as {route}, since a section has no "
                "`length=`. The sigmas are used instead.",
                "The tolerance per km cannot test {count} level lines, such as {route}, since a section has no "
                "`length=`. The sigmas are used instead.",
                len(unknown),
            ).format(route=route_text(unknown[0].points))
            yield Finding("closure", "warning", message, tuple(dict.fromkeys(unknown[0].points)))


def _tolerances(settings: Settings, route: "Misclosure") -> dict[str, float]:
    """The limits that the job states for this route, in metres and radians."""
    limits, length = {}, route.length or 0.0
    if route.angular and settings.angular_closure:
        limits["angular"] = settings.angular_closure * math.sqrt(route.angles)
    linear = [length / settings.ratio_closure] if settings.ratio_closure else []
    linear += [limit.constant + 1e-6 * limit.ppm * length for limit in [settings.linear_closure] if limit]
    if route.east and linear:
        limits["linear"] = min(linear)
    if route.kind == "level" and (level := settings.level_closure) and (length or not level.per_root_km):
        limits["h"] = level.constant + level.per_root_km * math.sqrt(length / 1000)
    return limits


def _reach(east: float, north: float, ee: float, nn: float, en: float, chance: float) -> float:
    """How far the ellipse that holds all but `chance` of the misclosures reaches towards this one, in metres.

    With u its direction and C its covariance, r² u' C⁻¹ u = -2 ln(chance), the chi-square limit for two
    degrees of freedom.
    """
    size = math.hypot(east, north)
    u, v = (east / size, north / size) if size else (1.0, 0.0)
    spread = nn * u * u - 2 * en * u * v + ee * v * v
    return math.sqrt(-2 * math.log(chance) * max(ee * nn - en * en, 0.0) / max(spread, 1e-300))


def route_text(points: list[str], most: int = 12) -> Message:
    """A route for people. Of a long one, the ends."""
    if len(points) > most:
        between = plural("({count} more)", "({count} more)", len(points) - most + 1)
        points = [*points[: most // 2], between, *points[1 - most // 2 :]]
    return joined(points, " – ")
