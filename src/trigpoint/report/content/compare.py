"""What the report of a comparison says: the verdict, each epoch's tests and displacements, and the velocities."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.messages import Figure, Message, joined, listed, percent, plural, say, sentences, term
from trigpoint.model.units import Units
from trigpoint.report.content.alarms import alarm_sections, alarm_verdict
from trigpoint.report.content.model import NO_TEXT, Listing, Ranking, Report, Section
from trigpoint.report.content.sheets import (
    OUTCOMES,
    Column,
    coordinate_columns,
    move_columns,
    precision_columns,
    small_length,
    texts,
)
from trigpoint.report.content.verdict import see_warnings
from trigpoint.report.content.words import HEADS, by_axis, named, word
from trigpoint.results.table import Table
from trigpoint.tasks.compare.comparison import Comparison, LaterEpoch, Velocity
from trigpoint.tasks.compare.limits import FTest
from trigpoint.tasks.compare.remarks import MOST_NAMED

_UNTOLD = ("undecided", "suspect")
_ALL_EPOCHS_SHOWN = 4  # of more later epochs, only the last has a table of its own
_MOST_MOVED = Ranking(say("Only the {shown} most moved of {total}."), say("The most moved come first."))
_LATEST = Ranking(say("Only the latest {shown} of {total}."), say("The latest come first."))
_FASTEST = Ranking(say("Only the {shown} fastest of {total}."), say("The fastest come first."))


def describe(comparison: Comparison) -> Report:
    last, names = comparison.epochs[-1], [each.name for each in (comparison.first, *comparison.epochs)]
    moved = _having(last, "moved")
    figures: list[tuple[Message, str]] = [
        (term("key figure", "epochs"), Figure(f"{len(names):,}")),
        (term("key figure", "points compared"), Figure(f"{(~_having(last, 'reused')).sum():,}")),
        (term("key figure", "moved"), Figure(f"{moved.sum():,}")),
    ]
    if comparison.gauges:
        levels = list(comparison.verdict.alarms.values())
        figures[2:] = [
            (term("key figure", "at the action level"), Figure(f"{levels.count('action'):,}")),
            (term("key figure", "at the warning level"), Figure(f"{levels.count('warning'):,}")),
        ]
    if moved.any():
        figures.append((say("largest movement"), comparison.units.amount(_lengths(last.points)[moved].max())))
    return Report(
        say("Comparison of epochs"),
        comparison.jobs[0].settings.title,
        verdict(comparison),
        lines=list(_lines(comparison)),
        key_figures=figures,
        findings=comparison.findings,
        sections=list(_sections(comparison)),
        jobs=[replace(job, settings=replace(job.settings, date="")) for job in comparison.jobs],
        sides=names,
        opens_with=("alarms", "over-time") if comparison.gauges else ("map",),
        signed=True,
    )


def _having(epoch: LaterEpoch, *statuses: str) -> Bools:
    return np.isin(epoch.points.columns["status"], statuses)


def _lengths(table: Table[Any], prefix: str = "d") -> Floats:
    """The length of each point's displacement, or of its velocity."""
    return np.asarray(np.linalg.norm(np.nan_to_num([table.columns[prefix + axis] for axis in "enh"]), axis=0))


def verdict(comparison: Comparison) -> tuple[str, Message]:
    """Return a tone (good, warning or error) and the verdict, which is on the last epoch."""
    facts = comparison.verdict
    tone, message = alarm_verdict(comparison) if comparison.gauges else _movement_verdict(comparison)
    if facts.latest_lost:
        lost = say("ALARM: the latest epoch, {epoch}, cannot be used. Before it: {verdict}")
        tone, message = "error", lost.format(epoch=comparison.left_out[-1], verdict=message)
    gap = plural(
        "{count} point is not covered: {points}.",
        "{count} points are not covered: {points}.",
        len(facts.uncovered),
    ).format(points=listed(facts.uncovered))
    if tone == "good" and (facts.uncovered or facts.warnings):
        tone = "warning"
    return tone, sentences(message, gap if facts.uncovered else None, see_warnings(facts.warnings))


def _movement_verdict(comparison: Comparison) -> tuple[str, Message]:
    last, facts = comparison.epochs[-1], comparison.verdict
    moved, untold = _having(last, "moved").any(), int(_having(last, *_UNTOLD).sum())
    count, note = (~_having(last, "reused")).sum(), None
    figures: dict[str, Any] = {"first": comparison.first.name, "last": last.name, "untold": untold}
    figures["movement"] = _movement(comparison)
    if facts.mistaken:
        faulty = [each.name for each in (comparison.first, *comparison.epochs) if not each.passed]
        failed = say("FAILED: a mistake is suspected in {epochs}. Beyond doubt: {movement}")
        rest = plural("For {count} point it cannot be told.", "For {count} points it cannot be told.", untold)
        return "error", sentences(failed.format(epochs=listed(faulty), **figures), rest if untold else None)
    tone = "warning"
    if untold:
        tone, note = "error", say("Either way: {movement}").format(**figures) if moved else None
        message = plural(
            "UNDECIDED: for {untold} of {count} point, the data cannot tell what moved between {first} and {last}.",
            "UNDECIDED: for {untold} of {count} points, the data cannot tell what moved between {first} and {last}.",
            count,
        )
    elif moved:
        message = say("MOVED: {movement}")
    elif facts.deformed and last.overall_test and not last.overall_test.passed:
        message = say(
            "CHANGED: the network's shape differs between {first} and {last}, but no single point surely moved."
        )
    elif earlier := [each.name for each in comparison.epochs if _having(each, "moved").any()]:
        message = say("MOVED: points were out of place in {epochs}, but none is in {last}.")
        message = message.format(epochs=listed(earlier))
    else:
        tone = "good"
        message = plural(
            "STABLE: no movement is found between {first} and {last}, at {count} point.",
            "STABLE: no movement is found between {first} and {last}, at {count} points.",
            count,
        )
    return tone, sentences(message.format(**figures), note)


def _movement(comparison: Comparison) -> Message:
    last = comparison.epochs[-1]
    moved, sizes = _having(last, "moved"), _lengths(last.points)
    many = plural(
        "{moved} of {count} point moved between {first} and {last}.",
        "{moved} of {count} points moved between {first} and {last}.",
        (~_having(last, "reused")).sum(),
    ).format(moved=moved.sum(), first=comparison.first.name, last=last.name)
    row = int((sizes * moved).argmax())
    most = say("{point} moved the most, by {size}.") if moved.sum() > 1 else say("{point} moved by {size}.")
    if (point := last.points[row]).base != comparison.first.name:
        most = (
            say("{point} moved the most, by {size} since {base}.")
            if moved.sum() > 1
            else say("{point} moved by {size} since {base}.")
        )
    most = most.format(point=point.id, size=comparison.units.amount(sizes[row]), base=point.base)
    return sentences(many, most if moved.any() else None)


def _lines(comparison: Comparison) -> Iterator[Message]:
    last = comparison.epochs[-1]
    if last.defect:
        line = say("The changes are against the stable reference points, {kept} of {total}: {stable}.")
        if last.held:
            line = say(
                "The changes are against the stable reference points, {kept} of {total}: {stable}, "
                "with {held} held as given."
            )
    elif last.held:
        line = plural(
            "The changes are against the fixed point {held}, held as given.",
            "The changes are against the fixed points {held}, held as given.",
            len(last.held),
        )
    else:
        line = say("The changes are against the control of each epoch.")
    line = line.format(kept=len(last.stable), total=(last.points.columns["role"] == "reference").sum())
    yield line.format(stable=listed(last.stable, MOST_NAMED), held=listed(last.held))
    if test := last.global_test:
        line = say("Test of the reference points: {outcome}.")
        if last.stable_test and last.stable_test.rank < test.rank:
            line = say("Test of the reference points: {outcome}; of the stable ones: {rest}.")
            line = line.format(rest=_outcome(last.stable_test))
        yield line.format(outcome=_outcome(test))
    if last.variance_ratio is not None:
        line = say("sigma0 is {first:.2f} and {last:.2f}, which disagree.")
        used = say("Each keeps its own.")
        if last.variances_agree:
            line = say("sigma0 is {first:.2f} and {last:.2f}, which agree.")
            used = say("Together they give {pooled:.2f}.").format(pooled=last.pooled_sigma0)
        if not any(test and test.dof for test in (last.global_test, last.overall_test)):
            used = say("The stated sigmas are taken as they are.")
        yield sentences(line.format(first=comparison.first.sigma0, last=last.sigma0), used)


def _outcome(test: FTest) -> Message:
    figures = say("F {statistic:,.2f} (limit {limit:.2f})").format(statistic=test.statistic, limit=test.limit)
    return joined([figures, word("passed" if test.passed else "failed")])


def _sections(comparison: Comparison) -> Iterator[Section]:
    level = percent(comparison.jobs[0].settings.confidence)
    if comparison.gauges:
        yield from alarm_sections(comparison)
    yield Section("map", say("Movement by {epoch}").format(epoch=comparison.epochs[-1].name), picture="map")
    title, note = say("Epochs"), say("F tests the reference points against the first epoch.")
    yield Section("epochs", title, note, _epochs(comparison), sheet=title)
    note = say(
        "Later less first. The ellipse (semi-axes a and b, azimuth of a) and ± h are at {level}. "
        "Under “finds” stands the least movement that would have been found."
    ).format(level=level)
    few = len(comparison.epochs) <= _ALL_EPOCHS_SHOWN and not comparison.gauges
    shown = comparison.epochs if few else comparison.epochs[-1:]
    for number, epoch in enumerate(reversed(shown), 1):
        title = say("Displacements by {epoch}").format(epoch=epoch.name)
        listing = _displacements(epoch, comparison.units, level, comparison.first.name)
        yield Section(f"displacements-{number}", title, note if number == 1 else NO_TEXT, listing)
    yield _for_the_workbook("displacements", say("Displacements"), note, all_displacements(comparison))
    if (series := comparison.series) is not None:
        yield from _series_sections(comparison, series)


def _for_the_workbook(key: str, title: Message, note: Message, sheet: list[Column]) -> Section:
    whole = Listing.of(sheet)
    return Section(key, title, note, replace(whole, rows=whole.rows[:0], in_workbook=whole.rows), sheet=title)


def _epochs(comparison: Comparison) -> Listing:
    epochs, later = (comparison.first, *comparison.epochs), comparison.epochs

    def figures(name: str, values: list[float | None], decimals: int) -> Column:
        return Column(
            name, np.array([None] * (len(epochs) - len(values)) + values, dtype=float), "", decimals
        )

    sheet = [
        Column("epoch", texts(each.name for each in epochs), typed=True),
        Column("date", texts(each.date for each in epochs)),
        figures("sigma0", [each.sigma0 for each in epochs], 2),
        figures("dof", [each.dof for each in epochs], 0),
        Column("test", texts(OUTCOMES[each.passed] for each in epochs)),
        figures("F", [each.global_test.statistic if each.global_test else None for each in later], 2),
        figures("limit", [each.global_test.limit if each.global_test else None for each in later], 2),
        figures("stable_reference", [len(each.stable) for each in later], 0),
        figures("moved", [_having(each, "moved").sum() for each in later], 0),
        figures("undecided", [_having(each, *_UNTOLD).sum() or None for each in later], 0),
    ]
    if any(each.scale for each in later):
        ppm = figures("scale", [each.scale and (each.scale - 1) * 1e6 for each in later], 1)
        sheet.append(replace(ppm, unit="ppm"))
    if comparison.gauges:
        counts = [sum(map(bool, each.points.columns["alarm"])) for each in later]
        sheet.append(figures("alarms", list(counts), 0))
    own = {"dof": term("column", "dof"), "test": term("column", "adjustment")}
    own["stable_reference"] = term("column", "stable ref.")
    own |= {"alarms": term("column", "in alarm"), "scale": term("column", "scale")}
    labels = named(*(each.name for each in sheet), **own)
    return Listing.of(sheet, labels, _LATEST, badness=np.arange(len(epochs), dtype=float))


def displacement_sheet(epoch: LaterEpoch, units: Units, rows: Ints | slice = slice(None)) -> list[Column]:
    def get(name: str) -> NDArray[Any]:
        return epoch.points.columns[name][rows]

    lengths = (
        "confidence_ellipse_a",
        "confidence_ellipse_b",
        "confidence_h",
        "detectable_plan",
        "detectable_h",
    )
    return [
        Column("id", get("id"), typed=True),
        Column("role", get("role")),
        Column("status", get("status")),
        *coordinate_columns(get("e"), get("n"), get("h"), units),
        *move_columns("d_", get("de"), get("dn"), get("dh"), units),
        *precision_columns(get, units),
        *(small_length(name, get(name), units) for name in lengths),
        Column("F", get("statistic"), "", 2),
        Column("description", get("description"), typed=True),
        Column("base", get("base"), typed=True),
        Column("alarm", get("alarm")),
    ]


def all_displacements(comparison: Comparison) -> list[Column]:
    """Every later epoch's points, one below the other."""
    sheets = [
        [
            Column("epoch", texts([each.name] * len(each.points)), typed=True),
            Column("date", texts([each.date] * len(each.points))),
            *displacement_sheet(each, comparison.units),
        ]
        for each in comparison.epochs
    ]
    return [
        replace(parts[0], values=np.concatenate([part.values for part in parts]))
        for parts in zip(*sheets, strict=True)
    ]


def urgency(epoch: LaterEpoch) -> Floats:
    """Rank the points: those that moved, then those without a verdict, then by how far beyond their noise."""
    rank = 2 * _having(epoch, "moved") + _having(epoch, *_UNTOLD) - _having(epoch, "reused")
    statistic = np.nan_to_num(epoch.points.columns["statistic"])
    return np.asarray(1 + rank + statistic / (1 + statistic))


def _displacements(epoch: LaterEpoch, units: Units, level: Message, first: str) -> Listing:
    labels = named("id", "role") | by_axis("d_", term("column", "d {axis}"), (*units.axis_names, "height"))
    labels |= {
        "confidence_ellipse_a": joined([HEADS["ellipse_a"], level], " "),
        "confidence_ellipse_b": HEADS["ellipse_b"],
        "ellipse_azimuth": HEADS["ellipse_azimuth"],
        "confidence_h": term("column", "± h"),
        "detectable_plan": term("column", "finds"),
        "detectable_h": term("column", "finds h"),
        "status": HEADS["status"],
        "alarm": term("column", "alarm"),
    }
    if (epoch.points.columns["base"] != first).any():
        labels["base"] = term("column", "since")
    order = np.lexsort((epoch.points.columns["role"] != "reference", _having(epoch, "reused")))
    return Listing(partial(displacement_sheet, epoch, units), order, labels, urgency(epoch), _MOST_MOVED)


def _with_sds(series: Table[Velocity], units: Units, name: str, sd: str, sd_prefix: str) -> list[Column]:
    """The series' changes or velocities, whose columns are `name` and `sd` with the letter of an axis."""
    e, n, h, sd_e, sd_n, sd_h = (series.columns[stem + axis].ravel() for stem in (name, sd) for axis in "enh")
    sds = zip((*units.axis_names, "height"), (*units.in_order(sd_e, sd_n), sd_h), strict=True)
    sheet = move_columns(f"{name}_", e, n, h, units)
    return sheet + [small_length(sd_prefix + axis, values, units) for axis, values in sds]


def velocity_sheet(series: Table[Velocity], units: Units) -> list[Column]:
    columns, rates = series.columns, _with_sds(series, units, "v", "sd_v", "sd_v_")
    words = {True: "moving", False: "still", None: "undecided"}
    pairs = zip(columns["moving"].tolist(), columns["steady"].tolist(), strict=True)
    return [
        Column("id", columns["id"], typed=True),
        Column("status", texts("uneven" if steady is False else words[moving] for moving, steady in pairs)),
        *(replace(each, unit=term("rate", "{unit}/yr").format(unit=each.unit)) for each in rates),
    ]


def _series_sections(comparison: Comparison, series: Table[Velocity]) -> Iterator[Section]:
    units, columns = comparison.units, series.columns
    epochs, axes = (comparison.first, *comparison.epochs), (*units.axis_names, "height")
    datum = comparison.series_datum if comparison.epochs[-1].defect else None
    throughout = say("Against the points that stayed stable throughout: {points}.")
    against = throughout.format(points=listed(datum, MOST_NAMED)) if datum else NO_TEXT
    if (speed := _lengths(series, "v")).any():
        labels = named("id") | by_axis("v_", term("column", "v {axis}"), axes)
        labels |= by_axis("sd_v_", term("column", "sd {axis}"), axes) | named("status")
        listing = Listing.of(velocity_sheet(series, units), labels, _FASTEST, badness=speed)
        note = sentences(
            say("The straight line through each series; “uneven” where it does not fit."), against
        )
        yield Section("velocities", say("Velocities"), note, listing, sheet=say("Velocities"))
    if not comparison.gauges:
        yield Section("over-time", say("Over time"), against, picture="series")
    sheet = [
        Column("id", np.repeat(columns["id"], len(epochs)), typed=True),
        Column("epoch", np.tile(texts(each.name for each in epochs), len(series)), typed=True),
        Column("date", np.tile(texts(each.date for each in epochs), len(series))),
        *_with_sds(series, units, "d", "sd_", "sd_"),
    ]
    yield _for_the_workbook("series", say("Series"), against, sheet)
