"""The closures of a report: a table for traverses, one for level lines, and one for GNSS loops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trigpoint.model.angles import GON
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import counted
from trigpoint.model.messages import listed
from trigpoint.model.units import Units
from trigpoint.report.content.model import Listing, Section, named
from trigpoint.report.content.record_sheets import numbers
from trigpoint.report.content.sheets import Column, small_length, texts
from trigpoint.results.closures import KINDS, Closure, route_text
from trigpoint.results.result import Result

_IN_TERMINAL, _IN_BRIEF = 12, 5
_SECTIONS = {
    "traverse": ("traverses", "Traverse closures", "Traverses"),
    "level": ("levels", "Level closures", "Levels"),
    "gnss": ("gnss-loops", "GNSS closures", "GNSS loops"),
}
_ONLY_A_HINT = (
    "A closure beyond what the sigmas predict does not fail the job, as a stated tolerance would. The sigmas may be "
    "too small along that route: look at its residuals."
)
_PARTS = {"angular": "the angular limit", "linear": "the linear limit", "h": "the limit in height"}


def closure_lines(result: Result) -> list[str]:
    """A sentence for under the verdict, if the job has closures."""
    closures, omitted = result.closures, any(result.closing.closed.omitted.values())
    if not closures:
        return []
    kinds = [kind for kind in KINDS if any(each.kind == kind for each in closures)]
    counts = listed([counted(sum(each.kind == kind for each in closures), KINDS[kind]) for kind in kinds])
    failed = sum(not each.passed for each in closures)
    outcome = "within the limits" if len(closures) == 1 else "all within their limits"
    if failed:
        outcome = "beyond a limit" if len(closures) == 1 else f"{failed:,} beyond a limit"
    return [f"Closures{' (the worst)' * omitted}: {counts}, {outcome}."]


def closure_figures(result: Result) -> Iterator[tuple[str, str]]:
    traverses = [each.ratio for each in result.closures if each.kind == "traverse" and each.ratio]
    if traverses:
        yield f"{'worst ' * (len(traverses) > 1)}traverse closure", ratio_text(min(traverses)) or ""
    if levels := [abs(each.h) for each in result.closures if each.kind == "level" and each.h is not None]:
        yield f"{'largest ' * (len(levels) > 1)}level misclosure", result.job.units.amount(max(levels))


def ratio_text(ratio: float | None) -> str | None:
    """Rounded down to three figures, so that it never claims too much."""
    if ratio is None:
        return None
    step = 10 ** max(len(str(int(ratio))) - 3, 0)
    return f"1:{int(ratio) // step * step:,}"


def closure_sections(result: Result) -> Iterator[Section]:
    for kind, (key, title, sheet) in _SECTIONS.items():
        if not (closures := [each for each in result.closures if each.kind == kind]):
            continue
        closures.sort(key=lambda each: (not each.named, each.passed))
        columns, labels = _sheet(closures, result.job.units)
        badness = np.array(
            [np.inf if each.named else max(each.shares().values(), default=0.0) for each in closures]
        )
        listing = replace(
            Listing.of(columns, labels, "worst"),
            badness=badness,
            in_terminal=_IN_TERMINAL,
            in_brief=_IN_BRIEF,
        )
        summarised = ""
        if omitted := result.closing.closed.omitted.get(kind):
            summarised = f"Summarised: these are the worst of about {len(closures) + omitted:,} routes."
        remark = _ONLY_A_HINT if result.passed and not all(each.passed for each in closures) else ""
        note = _note(result, closures)
        yield Section(key, title, note, listing, remark=remark, summarised=summarised, sheet=sheet)


def _note(result: Result, closures: Sequence[Closure]) -> str:
    note = "A misclosure is observed less known, before the adjustment."
    if closures[0].kind == "traverse":
        note += " The linear one follows the balancing of the angles. Sights that orient are in brackets."
    parts = [part for part in _PARTS if any(part in each.shares() for each in closures)]
    stated = [_PARTS[part] for part in parts if any(part in each.stated for each in closures)]
    predicted = f"what the sigmas predict, at {100 * (1 - result.summary.significance):g}% for the whole job"
    if not stated:
        return f"{note} A limit is {predicted}."
    if all(part in each.stated for each in closures for part in each.shares()):
        return f"{note} The limits are the job's tolerances."
    return f"{note} The job's tolerances give {listed(stated)}; any other is {predicted}."


def _route(closure: Closure, most: int) -> str:
    back, fore = (f"({name})" if name else "" for name in (closure.backsight, closure.foresight))
    return f"{back} {route_text(closure.points, most)} {fore}".strip()


def _sheet(closures: Sequence[Closure], units: Units) -> tuple[list[Column], dict[str, str]]:
    def get(name: str) -> Floats:
        return numbers(closures, name)

    def small(name: str) -> Column:
        return small_length(name, get(name), units)

    kind, length = closures[0].kind, get("length")
    columns = [
        Column("route", texts(_route(each, 14) for each in closures), for_people=True),
        Column("points", texts(_route(each, len(each.points)) for each in closures), typed=True),
        Column("length", length / units.metres, units.lengths, 1),
    ]
    labels = named("route", "length")
    if kind == "traverse":
        unit, size = units.small_unit(True)
        columns += [
            Column("angles", np.where(get("angles") > 0, get("angles"), np.nan), decimals=0),
            *(Column(name, get(name) * GON / size, unit, 1) for name in ("angular", "allowed_angular")),
            *map(small, ("along", "across")),
        ]
        labels |= named("angles", "angular", allowed_angular="limit") | named("along", "across")
    if kind != "level":
        moves = units.from_plan(get("e") * units.metres, get("n") * units.metres)
        columns += [
            small_length(axis, move, units) for axis, move in zip(units.axis_names, moves, strict=True)
        ]
        columns += [small("linear"), small("allowed_linear")]
        columns.append(Column("ratio", texts(ratio_text(each.ratio) for each in closures), figures=True))
        labels |= named(*units.axis_names * (kind == "gnss"), "linear", allowed_linear="limit", ratio="ratio")
    columns += [
        small_length("height", get("h"), units),
        small_length("allowed_height", get("allowed_h"), units),
    ]
    labels |= named(height="misclosure" if kind == "level" else "height", allowed_height="limit")
    if kind == "level":
        rate = 1000 * np.abs(get("h")) / np.sqrt(np.where(length > 0, length, np.nan) / 1000)
        columns += [
            Column("per_root_km", rate, "mm", 1),
            Column("sections", np.array([len(each.points) - 1.0 for each in closures]), decimals=0),
        ]
        labels = named("route", "sections") | labels | {"per_root_km": "per root km"}
    columns.append(Column("test", texts("passed" if each.passed else "failed" for each in closures)))
    return columns, labels | named("test")
