"""What the report of an explanation says: the mean, its partials, and the point's error budget."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from trigpoint.model.angles import DEGREE, GON
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import counted
from trigpoint.model.kinds import WEIGHTED, Kind
from trigpoint.model.messages import listed
from trigpoint.model.units import Units
from trigpoint.report.content.adjust import options
from trigpoint.report.content.drawing import map_section
from trigpoint.report.content.model import Listing, Report, Section, all_labels
from trigpoint.report.content.record_sheets import move_sheet, numbers, position_sheet, precision_sheet
from trigpoint.report.content.sheets import Column, small_length, texts
from trigpoint.report.content.verdict import figures, verdict
from trigpoint.tasks.explain.records import Explanation, Line, Vector

PAIR_LABELS = {
    "first": "from",
    "second": "to",
    "spatial_angle": "in space",
    "spatial_sensitivity": "sensitivity",
}
_DIFFERS = 1e-4  # metres between a partial's linearised and true position that are worth showing
_NAMED = 6  # observations of a partial
_ROOM_FOR_POSITIONS = 45  # letters; beside longer lists of observations, only the offsets fit
_Sheet = Callable[[Explanation, int], list[Column]]


def describe(explanation: Explanation, most: int) -> Report:
    """Each table lists at most `most` rows."""
    result, point, units = explanation.result, explanation.least_squares, explanation.job.units
    key_figures = [(each.name, each.texts()[0]) for each in position_sheet([point], units) if not each.empty]
    if ellipse := point.ellipse:
        key_figures.append(("semi-axes", f"{units.small(ellipse.a, unit=False)} × {units.small(ellipse.b)}"))
    return Report(
        f"Explanation of point {explanation.point}",
        explanation.job.settings.title,
        verdict(result),
        lines=figures(result),
        key_figures=key_figures if explanation.complete else [(explanation.point, point.status)],
        findings=explanation.findings,
        sections=list(_sections(explanation, most)),
        jobs=[explanation.job],
        command=[
            "explain",
            *options(result),
            "--point",
            explanation.point,
            *["--by-length"] * explanation.by_length,
        ],
    )


def _whole(sheet: Sequence[Column], **labels: str) -> Listing:
    return Listing.of(sheet, all_labels(sheet) | labels, in_terminal=len(sheet[0].values))


def _first(records: Sequence[Any], most: int) -> str:
    return f"Summarised: the first {most:,} of {len(records):,} rows." if len(records) > most else ""


def _sections(explanation: Explanation, most: int) -> Iterator[Section]:
    def table(
        key: str, title: str, note: str, records: Sequence[Any], sheet: _Sheet, **labels: str
    ) -> Section:
        listing = _whole(sheet(explanation, most), **labels) if records else None
        return Section(key, title, note, listing, summarised=_first(records, most))

    name = explanation.point
    if explanation.mean:
        yield _mean(explanation)
    yield Section("precision", "Precision around the control", picture="precision")
    if explanation.partials:
        yield _partials(explanation, most)
    if sheet := closed_form_sheet(explanation, most):
        note = "Where the observations of a partial truly meet, and how far that is from where their tangents do."
        yield Section("closed-form", "Closed form", note, _whole(sheet))
    note = "The share of the partials that use each, how far it passes from the point, and its sd as a width."
    yield table("lines", "Lines of position", note, explanation.lines, line_sheet)
    if explanation.budget:
        yield _budget(explanation, most)
    note = f"How far {name} moves for each unit of a fixed coordinate."
    yield table("derivatives", "Derivatives", note, explanation.derivatives, derivative_sheet)
    note = (
        "L is along the sight and T across it. The effect is the point's move for each unit of the far end's."
    )
    yield table("sights", "Sights", note, explanation.sights, sight_sheet)
    note = "The sensitivity is how far the circle through the three points moves with the angle."
    yield table("pairs", "Angles between sights", note, explanation.pairs, pair_sheet, **PAIR_LABELS)
    if explanation.shift:
        note = f"If the control is really this far off, {name} moves as the last row says."
        yield Section("shift", "Shift", note, _whole(shift_sheet(explanation)))
    yield map_section(explanation.result)


def _mean(explanation: Explanation) -> Section:
    mean, summary, units = explanation.mean, explanation.result.summary, explanation.job.units
    assert mean is not None
    both = [mean, explanation.least_squares]
    sheet = [
        Column("method", texts(["mean of partials", "least squares"])),
        *position_sheet(both, units),
        *precision_sheet(both, units),
        Column("sigma0", np.array([mean.sigma0, summary.sigma0], dtype=float), decimals=3),
    ]
    if "apriori" in (mean.scaled_by, summary.scaled_by):
        scaled = {"aposteriori": "sigma0", "apriori": "a priori"}
        sheet.append(Column("sds", texts(scaled[each.scaled_by] for each in (mean, summary))))
    note = (
        "Every smallest set of observations that fixes the point gives one partial determination. Their weighted "
        "mean is the least squares position, and their scatter gives its error, here at one sigma."
    )
    if explanation.by_length:
        note += " Angular sights are weighted by their squared length, so the two can differ."
    remark = ""
    if mean.orientation is not None and mean.sd_orientation is not None:
        turn, sd = units.direction(mean.orientation * GON), units.small(mean.sd_orientation * GON, True)
        remark = f"Mean orientation {turn}, sd {sd}."
    title = f"Point {explanation.point} as a weighted mean"
    return Section("mean", title, note, _whole(sheet), picture="mean", remark=remark)


def _partials(explanation: Explanation, most: int) -> Section:
    subsets, units, partials = explanation.subsets, explanation.job.units, explanation.partials[:most]
    assert subsets is not None
    count = counted(int(subsets.count), "subset") if subsets.count < 1e15 else f"{subsets.count:.1e} subsets"
    note = f"{count} of {subsets.unknowns} from {counted(subsets.observations, 'observation')}"
    if subsets.regular not in (None, subsets.count):
        note += f", {subsets.count - (subsets.regular or 0):,} singular"
    which = (
        "The heaviest come first"
        if len(partials) == subsets.regular
        else f"These are the heaviest {len(partials)}"
    )
    members = [[short_name(explanation, row) for row in each.rows] for each in partials]
    names = [", ".join(each) if len(each) <= _NAMED else listed(each, _NAMED) for each in members]
    sheet = [
        Column("no", np.arange(len(names)) + 1.0, decimals=0),
        share_column(partials),
        *(position_sheet(partials, units) if max(map(len, names)) < _ROOM_FOR_POSITIONS else ()),
        *move_sheet([each.offset for each in partials], units),
        Column("observations", texts(names), typed=True),
    ]
    # Linearised at a position that a blunder has spoiled, even a sound subset is off.
    best = partials[0].closed_form or partials[0]
    place = units.position(*(numbers([best], axis)[0] for axis in "enh"))
    return Section(
        "partials",
        "Partial determinations",
        f"{note}. {which}, with their offsets from the mean.",
        _whole(sheet),
        remark=f"Best single determination: {names[0]}, at {place}.",
    )


def _budget(explanation: Explanation, most: int) -> Section:
    if len(explanation.budget) == 1:
        remark = "All from the measurements: no fixed point that matters has an `sd=`."
        return Section("budget", "Error budget", picture="budget", remark=remark)
    return Section(
        "budget",
        "Error budget",
        "At one sigma; the variances add.",
        _whole(budget_sheet(explanation, most)),
        picture="budget",
        summarised=_first(explanation.budget, most),
    )


def short_name(explanation: Explanation, row: int) -> str:
    """Name an observation by its far end: `direction A` is read at the point, `azimuth from A` elsewhere."""
    job = explanation.job
    kind = Kind(job.observations.kind[row])
    word = f"{kind.keyword} {kind.component}" if kind.component else kind.keyword
    station, *ends = job.points_of(row)
    if WEIGHTED[kind]:
        return word
    if station == explanation.point:
        return f"{word} {'-'.join(ends)}"
    return f"{word} at {station} {'-'.join(ends)}" if len(ends) > 1 else f"{word} from {station}"


def share_column(records: Sequence[Any]) -> Column:
    shares = 100 * numbers(records, "share")
    return Column("share", shares, "%", int(np.clip(1 - np.floor(np.log10(shares.max() + 1e-300)), 2, 8)))


def _angle(name: str, gon: Floats, units: Units) -> Column:
    return (
        Column(name, gon, "gon", 2) if units.angles == "gon" else Column(name, gon * GON / DEGREE, "deg", 2)
    )


def closed_form_sheet(explanation: Explanation, most: int) -> list[Column]:
    """The partials whose observations truly meet elsewhere than their tangents, if there are any."""
    units, partials = explanation.job.units, explanation.partials[:most]
    apart = np.array([numbers(partials, f"closed_form.{axis}") - numbers(partials, axis) for axis in "enh"])
    missing = np.array([each.closed_form is None for each in partials], dtype=bool)
    differing = np.flatnonzero(missing | (np.nansum(apart**2, axis=0) > _DIFFERS**2))
    if not len(differing):
        return []
    return [
        Column("no", differing + 1.0, decimals=0),
        *position_sheet([partials[k].closed_form for k in differing], units),
        *move_sheet([Vector(*apart[:, k]) for k in differing], units),
        Column("note", texts("they do not meet" if missing[k] else None for k in differing)),
    ]


def heaviest_lines(explanation: Explanation) -> list[Line]:
    return sorted(explanation.lines, key=lambda line: -line.share)


def line_sheet(explanation: Explanation, most: int) -> list[Column]:
    units, lines = explanation.job.units, heaviest_lines(explanation)[:most]
    w = explanation.result.observations.columns["w"][[each.row for each in lines]]
    return [
        Column("observation", texts(each.observation for each in lines), typed=True),
        share_column(lines),
        small_length("passes", np.abs(numbers(lines, "offset")), units),
        small_length("sd", numbers(lines, "width"), units),
        Column("|w|", np.abs(w), decimals=2),
    ]


def budget_sheet(explanation: Explanation, most: int) -> list[Column]:
    parts = explanation.budget[:most]
    names = [*(f"fixed point {each.id}" if each.id else "measurements" for each in parts), "total"]
    return [
        Column("source", texts(names), typed=True),
        Column("share", 100 * np.append(numbers(parts, "share"), 1.0), "%", 1),
        *precision_sheet([*parts, explanation.least_squares.with_control], explanation.job.units),
    ]


def shift_sheet(explanation: Explanation) -> list[Column]:
    names, moves = [*explanation.shifts, explanation.point], [*explanation.shifts.values(), explanation.shift]
    return [Column("id", texts(names), typed=True), *move_sheet(moves, explanation.job.units)]


def derivative_sheet(explanation: Explanation, most: int) -> list[Column]:
    units, derivatives = explanation.job.units, explanation.derivatives[:most]
    east, north = units.axis_names[:: -1 if units.north_first else 1]
    words = {"e": east, "n": north, "h": "height"}
    sign = np.array([-1.0 if words[each.axis] in ("west", "south") else 1.0 for each in derivatives])
    size = units.small_unit(False)[1]
    return [
        Column("id", texts(each.id for each in derivatives), typed=True),
        Column("coordinate", texts(words[each.axis] for each in derivatives)),
        *(
            Column(each.name, each.values * size * sign, decimals=4)
            for each in move_sheet(derivatives, units)
        ),
    ]


def sight_sheet(explanation: Explanation, most: int) -> list[Column]:
    units, sights = explanation.job.units, explanation.sights[:most]
    sheet = [
        Column("to", texts(each.id for each in sights), typed=True),
        _angle("azimuth", numbers(sights, "azimuth") * units.sense % 400, units),
        Column("distance", numbers(sights, "distance") / units.metres, units.lengths, 3),
    ]
    for name, label in (("sd", "sd"), ("control_sd", "control"), ("shift", "shift"), ("effect", "effect")):
        for side in ("longitudinal", "transverse"):
            title, values = f"{label} {side[0].upper()}", numbers(sights, f"{side}.{name}")
            sheet.append(
                Column(title, values, decimals=3) if name == "effect" else small_length(title, values, units)
            )
    return sheet


def pair_sheet(explanation: Explanation, most: int) -> list[Column]:
    units, pairs = explanation.job.units, explanation.pairs[:most]
    (length, length_size), (angle, angle_size) = units.small_unit(False), units.small_unit(True)
    sheet = [
        Column(end, texts(getattr(each, end) for each in pairs), typed=True) for end in ("first", "second")
    ]
    for prefix in ("", "spatial_"):
        per_angle = numbers(pairs, f"{prefix}sensitivity") * angle_size / length_size
        sheet.append(_angle(f"{prefix}angle", numbers(pairs, f"{prefix}angle"), units))
        sheet.append(
            Column(f"{prefix}sensitivity", per_angle, f"{length}/{angle}", 2 if length == "mm" else 5)
        )
    return sheet
