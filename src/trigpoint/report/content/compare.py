"""What the report of a comparison says: the verdict, each epoch's tests and displacements, and the velocities."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import counted
from trigpoint.model.messages import listed
from trigpoint.model.units import Units
from trigpoint.report.content.model import Listing, Report, Section, named, precision_labels
from trigpoint.report.content.sheets import Column, coordinate_columns, precision_columns, small_length, texts
from trigpoint.results.table import Table
from trigpoint.tasks.compare.comparison import Comparison, FTest, LaterEpoch, Velocity

_UNTOLD = ("undecided", "suspect")
_ALL_EPOCHS_SHOWN = 4  # of more later epochs, only the last has a table of its own


def describe(comparison: Comparison) -> Report:
    last, names = comparison.epochs[-1], [each.name for each in (comparison.first, *comparison.epochs)]
    status = last.points.columns["status"]
    figures = [
        ("epochs", f"{len(names):,}"),
        ("points compared", f"{int((status != 'reused').sum()):,}"),
        ("moved", f"{int((status == 'moved').sum()):,}"),
    ]
    if (status == "moved").any():
        figures.append(("largest movement", comparison.units.amount(sizes(last)[status == "moved"].max())))
    return Report(
        "Comparison of epochs",
        comparison.jobs[0].settings.title,
        verdict(comparison),
        lines=list(_lines(comparison)),
        key_figures=figures,
        findings=comparison.findings,
        sections=list(_sections(comparison)),
        jobs=[replace(job, settings=replace(job.settings, date="")) for job in comparison.jobs],
        sides=names,
        command=["compare", *names, *comparison.options],
        signed=True,
    )


def sizes(epoch: LaterEpoch) -> Floats:
    """The length of each point's displacement."""
    columns = epoch.points.columns
    return np.asarray(np.linalg.norm(np.nan_to_num([columns[f"d{axis}"] for axis in "enh"]), axis=0))


def verdict(comparison: Comparison) -> tuple[str, str]:
    """Return a tone (good, warning or error) and the verdict, which is on the last epoch."""
    last = comparison.epochs[-1]
    columns, span = last.points.columns, f"between {comparison.first.name} and {last.name}"
    status = columns["status"]
    count, moved, untold = (
        int((status != "reused").sum()),
        status == "moved",
        int(np.isin(status, _UNTOLD).sum()),
    )
    raised = [each for each in comparison.findings if each.severity != "info" and each.code != "moved"]
    note = f" See {counted(len(raised), 'warning')}." if raised else ""
    found = f"{int(moved.sum()):,} of {counted(count, 'point')} moved {span}"
    if moved.any():
        row = int((sizes(last) * moved).argmax())
        most = "the most, " * (int(moved.sum()) > 1)
        found += f", {columns['id'][row]} {most}by {comparison.units.amount(sizes(last)[row])}"
    open_ = f"; for {untold:,} it cannot be told" if untold else ""
    if any(each.code == "epoch-suspect" for each in raised):
        faulty = [each.name for each in (comparison.first, *comparison.epochs) if not each.passed]
        return "error", f"FAILED: a mistake is suspected in {listed(faulty)}. Beyond doubt, {found}{open_}."
    if untold:
        surely = f" Either way, {found}." if moved.any() else ""
        return (
            "error",
            f"UNDECIDED: for {untold:,} of {counted(count, 'point')}, the data cannot tell what moved {span}.{surely}",
        )
    if moved.any():
        return "warning", f"MOVED: {found}.{note}"
    if any(each.code == "deformed" for each in raised) and last.overall_test and not last.overall_test.passed:
        return (
            "warning",
            f"CHANGED: the network's shape differs {span}, but no single point surely moved.{note}",
        )
    if earlier := [
        each.name for each in comparison.epochs if (each.points.columns["status"] == "moved").any()
    ]:
        return (
            "warning",
            f"MOVED: points were out of place in {listed(earlier)}, but none is in {last.name}.{note}",
        )
    return (
        "warning" if raised else "good",
        f"STABLE: no movement is found {span}, at {counted(count, 'point')}.{note}",
    )


def _lines(comparison: Comparison) -> Iterator[str]:
    last = comparison.epochs[-1]
    reference = int((last.points.columns["role"] == "reference").sum())
    if not last.defect:
        held = f"the fixed {'point' if len(last.held) == 1 else 'points'} {listed(last.held)}, held as given"
        yield f"The changes are against {held if last.held else 'the control of each epoch'}."
    else:
        beside = f", with {listed(last.held)} held as given" if last.held else ""
        yield (
            f"The changes are against the stable reference points, {len(last.stable):,} of {reference:,}: "
            f"{listed(last.stable, 12)}{beside}."
        )
    if test := last.global_test:
        line = f"Test of the reference points: {_outcome(test)}"
        if last.stable_test and last.stable_test.rank < test.rank:
            line += f"; of the stable ones, {_outcome(last.stable_test)}"
        yield f"{line}."
    if last.variance_ratio is not None:
        agree = "which agree" if last.variances_agree else "which disagree"
        used = "The stated sigmas are taken as they are."
        if any(test and test.dof for test in (last.global_test, last.overall_test)):
            used = (
                f"Together they give {last.pooled_sigma0:.2f}."
                if last.variances_agree
                else "Each keeps its own."
            )
        yield f"sigma0 is {comparison.first.sigma0:.2f} and {last.sigma0:.2f}, {agree}. {used}"


def _outcome(test: FTest) -> str:
    return f"F {test.statistic:,.2f} (limit {test.limit:.2f}), {'passed' if test.passed else 'failed'}"


def _sections(comparison: Comparison) -> Iterator[Section]:
    units, confidence = comparison.units, f"{100 * comparison.jobs[0].settings.confidence:g}%"
    yield Section("map", f"Movement by {comparison.epochs[-1].name}", picture="map")
    yield Section(
        "epochs",
        "Epochs",
        "F tests the reference points against the first epoch.",
        _epochs(comparison),
        sheet="Epochs",
    )
    note = (
        f"Later less first. The ellipse (semi-axes a and b, azimuth of a) and ± h are at {confidence}. "
        "Under “finds” stands the least movement that would have been found."
    )
    shown = comparison.epochs if len(comparison.epochs) <= _ALL_EPOCHS_SHOWN else comparison.epochs[-1:]
    for number, epoch in enumerate(reversed(shown)):
        yield Section(
            f"displacements-{number + 1}",
            f"Displacements by {epoch.name}",
            "" if number else note,
            _displacements(epoch, units, confidence),
        )
    everything = Listing.of(all_displacements(comparison))
    for_workbook = replace(everything, rows=everything.rows[:0], in_workbook=everything.rows)
    yield Section("displacements", "Displacements", note, for_workbook, sheet="Displacements")
    if (series := comparison.series) is not None:
        yield from _series_sections(comparison, series)


def _epochs(comparison: Comparison) -> Listing:
    epochs, later = (comparison.first, *comparison.epochs), comparison.epochs

    def figures(name: str, values: list[float | None], decimals: int) -> Column:
        return Column(
            name, np.array([None] * (len(epochs) - len(values)) + values, dtype=float), "", decimals
        )

    def having(*words: str) -> list[float | None]:
        return [int(np.isin(each.points.columns["status"], words).sum()) for each in later]

    sheet = [
        Column("epoch", texts(each.name for each in epochs), typed=True),
        Column("date", texts(each.date for each in epochs)),
        figures("sigma0", [each.sigma0 for each in epochs], 2),
        figures("dof", [each.dof for each in epochs], 0),
        Column("test", texts("passed" if each.passed else "failed" for each in epochs)),
        figures("F", [each.global_test.statistic if each.global_test else None for each in later], 2),
        figures("limit", [each.global_test.limit if each.global_test else None for each in later], 2),
        figures("stable_reference", [len(each.stable) for each in later], 0),
        figures("moved", having("moved"), 0),
        figures("undecided", [count or None for count in having(*_UNTOLD)], 0),
    ]
    labels = named("epoch", "date", "sigma0", "dof", test="adjustment") | named(
        "F", "limit", stable_reference="stable ref."
    )
    return Listing.of(sheet, labels | named("moved", "undecided"))


def _along_axes(prefix: str, east: Floats, north: Floats, height: Floats, units: Units) -> list[Column]:
    """Small lengths along the job's own axes, in its order and with its signs."""
    plan = (each * units.metres for each in units.from_plan(east, north))
    names = (*units.axis_names, "height")
    return [
        small_length(f"{prefix}{name}", values, units)
        for name, values in zip(names, (*plan, height), strict=True)
    ]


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
        *_along_axes("d_", get("de"), get("dn"), get("dh"), units),
        *precision_columns(get, units),
        *(small_length(name, get(name), units) for name in lengths),
        Column("F", get("statistic"), "", 2),
        Column("description", get("description"), typed=True),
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
    columns = epoch.points.columns
    rank = (
        2 * (columns["status"] == "moved")
        + np.isin(columns["status"], _UNTOLD)
        - (columns["status"] == "reused")
    )
    statistic = np.nan_to_num(columns["statistic"])
    return np.asarray(1 + rank + statistic / (1 + statistic))


def _displacements(epoch: LaterEpoch, units: Units, confidence: str) -> Listing:
    axes = (*units.axis_names, "height")
    labels = {"id": "point", "role": "role"} | {f"d_{axis}": f"d {axis[0]}" for axis in axes}
    labels |= {"confidence_ellipse_a": f"a {confidence}", "confidence_ellipse_b": "b"}
    labels |= {"ellipse_azimuth": precision_labels(())["ellipse_azimuth"], "confidence_h": "± h"}
    labels |= named(detectable_plan="finds", detectable_h="finds h", status="status")
    return Listing(
        lambda rows: displacement_sheet(epoch, units, rows),
        np.lexsort((epoch.points.columns["role"] != "reference", epoch.points.columns["status"] == "reused")),
        labels,
        urgency(epoch),
        "most moved",
    )


def velocity_sheet(series: Table[Velocity], units: Units) -> list[Column]:
    columns = series.columns
    sds = (*units.in_order(columns["sd_ve"], columns["sd_vn"]), columns["sd_vh"])
    rates = [
        *_along_axes("v_", columns["ve"], columns["vn"], columns["vh"], units),
        *(
            small_length(f"sd_v_{name}", sd, units)
            for name, sd in zip((*units.axis_names, "height"), sds, strict=True)
        ),
    ]
    words = {True: "moving", False: "still", None: "undecided"}
    pairs = zip(columns["moving"].tolist(), columns["steady"].tolist(), strict=True)
    return [
        Column("id", columns["id"], typed=True),
        Column("status", texts("uneven" if steady is False else words[moving] for moving, steady in pairs)),
        *(replace(each, unit=f"{each.unit}/yr") for each in rates),
    ]


def _series_sections(comparison: Comparison, series: Table[Velocity]) -> Iterator[Section]:
    units, columns = comparison.units, series.columns
    epochs, axes = (comparison.first, *comparison.epochs), (*units.axis_names, "height")
    datum = comparison.series_datum if comparison.epochs[-1].defect else None
    against = f"Against the points that stayed stable throughout: {listed(datum, 12)}." if datum else ""
    speed = np.linalg.norm(np.nan_to_num([columns[f"v{axis}"] for axis in "enh"]), axis=0)
    if speed.any():
        labels = {"id": "point"} | {f"v_{axis}": f"v {axis[0]}" for axis in axes}
        labels |= {f"sd_v_{axis}": f"sd {axis[0]}" for axis in axes} | named("status")
        listing = Listing.of(velocity_sheet(series, units), labels, "fastest", badness=speed)
        note = f"The straight line through each series; “uneven” where it does not fit. {against}".strip()
        yield Section("velocities", "Velocities", note, listing, sheet="Velocities")
    yield Section("over-time", "Over time", against, picture="series")
    sds = (*units.in_order(columns["sd_e"], columns["sd_n"]), columns["sd_h"])
    sheet = [
        Column("id", np.repeat(columns["id"], len(epochs)), typed=True),
        Column("epoch", np.tile(texts(each.name for each in epochs), len(series)), typed=True),
        Column("date", np.tile(texts(each.date for each in epochs), len(series))),
        *_along_axes("d_", columns["de"].ravel(), columns["dn"].ravel(), columns["dh"].ravel(), units),
        *(small_length(f"sd_{axis}", sd.ravel(), units) for axis, sd in zip(axes, sds, strict=True)),
    ]
    whole = Listing.of(sheet)
    yield Section(
        "series",
        "Series",
        against,
        replace(whole, rows=whole.rows[:0], in_workbook=whole.rows),
        sheet="Series",
    )
