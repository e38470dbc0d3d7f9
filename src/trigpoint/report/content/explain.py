"""What the report of an explanation says: the mean, its partials, and the point's error budget."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trigpoint.model.angles import GON
from trigpoint.model.arrays import Ints
from trigpoint.model.kinds import Kind
from trigpoint.model.messages import (
    Figure,
    Message,
    Phrase,
    joined,
    listed,
    plural,
    say,
    sentences,
    term,
    verbatim,
)
from trigpoint.model.units import Units
from trigpoint.report.content.drawing import map_section
from trigpoint.report.content.model import NO_TEXT, Listing, Report, Section
from trigpoint.report.content.record_sheets import move_sheet, numbers, position_sheet, precision_sheet
from trigpoint.report.content.sheets import Column, decimal_angle, length_column, small_length, texts
from trigpoint.report.content.verdict import figures, verdict
from trigpoint.report.content.words import HEADS, word
from trigpoint.tasks.explain.records import (
    Coordinates,
    Derivative,
    Explanation,
    Line,
    Mean,
    Partial,
    ResolvedSight,
    SightPair,
    Subsets,
)

_DIFFERS = 1e-4  # metres between a partial's linearised and true position that are worth showing
_NAMED = 6  # observations of a partial
_ROOM_FOR_POSITIONS = 45  # letters; beside longer lists of observations, only the offsets fit
_MOST_DIGITS = 1e15  # a larger count is written with an exponent
_ON_GRID = say("The coordinates in these tables are on the grid, and not on the ground.")
_SHARE = term("column", "share")


def describe(explanation: Explanation, most: int) -> Report:
    """Each table lists at most `most` rows."""
    result, point, units = explanation.result, explanation.least_squares, explanation.job.units
    place = [each for each in position_sheet([point], units) if not each.empty]
    key_figures = [(word(each.name), Figure(each.texts()[0])) for each in place]
    if ellipse := point.ellipse:
        axes = Figure(f"{units.small(ellipse.a, unit=False)} × {units.small(ellipse.b)}")
        key_figures.append((term("key figure", "semi-axes"), axes))
    return Report(
        say("Explanation of point {point}").format(point=point.id),
        explanation.job.settings.title,
        verdict(result),
        lines=[*figures(result), *([_ON_GRID] if result.summary.ground else [])],
        key_figures=key_figures if explanation.complete else [(verbatim(point.id), word(point.status))],
        findings=explanation.findings,
        sections=list(_sections(explanation, most)),
        jobs=[explanation.job],
    )


def _first(records: Sequence[Any], most: int) -> Message:
    cut = say("Summarised: the first {shown} of {total} rows.").format(shown=most, total=len(records))
    return cut if len(records) > most else NO_TEXT


def _sections(explanation: Explanation, most: int) -> Iterator[Section]:
    def table(key: str, title: Message, note: Phrase, listing: Callable[..., Listing]) -> Section:
        records = heaviest_lines(explanation) if key == "lines" else getattr(explanation, key)
        rows = listing(explanation, records[:most]) if records else None
        return Section(
            key, title, note.format(point=explanation.point), rows, summarised=_first(records, most)
        )

    if explanation.mean:
        yield _mean(explanation, explanation.mean)
    yield Section("precision", say("Precision around the control"), picture="precision")
    if explanation.partials and explanation.subsets:
        yield _partials(explanation, explanation.subsets, most)
        yield from _closed_form(explanation.partials[:most], explanation.job.units)
    note = say(
        "The share of the partials that use each, how far it passes from the point, and its sd as a width."
    )
    yield table("lines", say("Lines of position"), note, _lines)
    if explanation.budget:
        yield _budget(explanation, most)
    note = say("How far {point} moves for each unit of a fixed coordinate.")
    yield table("derivatives", say("Derivatives"), note, _derivatives)
    note = say(
        "L is along the sight and T across it. The effect is the point's move for each unit of the far end's."
    )
    yield table("sights", say("Sights"), note, _sights)
    note = say("The sensitivity is how far the circle through the three points moves with the angle.")
    yield table("pairs", say("Angles between sights"), note, _pairs)
    if explanation.shift:
        names, moves = (
            [*explanation.shifts, explanation.point],
            [*explanation.shifts.values(), explanation.shift],
        )
        sheet = [Column("id", texts(names), typed=True), *move_sheet(moves, explanation.job.units)]
        note = say("If the control is really this far off, {point} moves as the last row says.")
        yield Section("shift", say("Shift"), note.format(point=explanation.point), Listing.whole(sheet))
    yield map_section(explanation.result)


def _mean(explanation: Explanation, mean: Mean) -> Section:
    summary, units, both = (
        explanation.result.summary,
        explanation.job.units,
        [mean, explanation.least_squares],
    )
    sheet = [
        Column(term("column", "method"), texts([say("mean of partials"), say("least squares")])),
        *position_sheet(both, units),
        *precision_sheet(both, units),
        Column(say("sigma0"), numbers([mean, summary], "sigma0"), decimals=3),
    ]
    if "apriori" in (mean.scaled_by, summary.scaled_by):
        scaled = {"aposteriori": say("sigma0"), "apriori": say("a priori")}
        sheet.append(Column(term("column", "sds"), texts(scaled[each.scaled_by] for each in (mean, summary))))
    note = sentences(
        say(
            "Every smallest set of observations that fixes the point gives one partial determination. Their weighted "
            "mean is the least squares position, and their scatter gives its error, here at one sigma."
        ),
        say("Angular sights are weighted by their squared length, so the two can differ.")
        if explanation.by_length
        else None,
    )
    remark = NO_TEXT
    if mean.orientation is not None and mean.sd_orientation is not None:
        turn, sd = units.direction(mean.orientation * GON), units.small(mean.sd_orientation * GON, True)
        remark = say("Mean orientation {orientation}, sd {sd}.").format(orientation=turn, sd=sd)
    title = say("Point {point} as a weighted mean").format(point=explanation.point)
    return Section("mean", title, note, Listing.whole(sheet), picture="mean", remark=remark)


def _partials(explanation: Explanation, subsets: Subsets, most: int) -> Section:
    units, partials = explanation.job.units, explanation.partials[:most]
    total = int(subsets.count) if subsets.count < _MOST_DIGITS else Figure(f"{subsets.count:.1e}")
    size = plural(
        "Subsets of {size} from {count} observation: {total}.",
        "Subsets of {size} from {count} observations: {total}.",
        subsets.observations,
    ).format(size=subsets.unknowns, total=total)
    singular = 0 if subsets.regular is None else int(subsets.count) - subsets.regular
    unsolved = say("Singular among them: {singular}.").format(singular=singular)
    which = say("The heaviest come first, with their offsets from the mean.")
    if len(partials) != subsets.regular:
        which = say("These are the heaviest {shown}, with their offsets from the mean.").format(
            shown=len(partials)
        )
    members = [[short_name(explanation, row) for row in each.rows] for each in partials]
    names = [joined(each) if len(each) <= _NAMED else listed(each, _NAMED) for each in members]
    sheet = [
        _numbered(np.arange(len(names))),
        _shares(partials),
        *(position_sheet(partials, units) if max(map(len, names)) < _ROOM_FOR_POSITIONS else ()),
        *move_sheet([each.offset for each in partials], units),
        Column(term("column", "observations"), texts(names), typed=True),
    ]
    # Linearised at a position that a blunder has spoiled, even a sound subset is off.
    place = units.position(*(numbers([partials[0].closed_form or partials[0]], axis)[0] for axis in "enh"))
    best = say("Best single determination: {readings}, at {place}.").format(readings=names[0], place=place)
    note = sentences(size, unsolved if singular else None, which)
    return Section("partials", say("Partial determinations"), note, Listing.whole(sheet), remark=best)


def _budget(explanation: Explanation, most: int) -> Section:
    section, parts = Section("budget", say("Error budget"), picture="budget"), explanation.budget[:most]
    if len(explanation.budget) == 1:
        return replace(
            section, remark=say("All from the measurements: no fixed point that matters has an `sd=`.")
        )
    fixed, measured = term("source of error", "fixed point {point}"), term("source of error", "measurements")
    names = [fixed.format(point=each.id) if each.id else measured for each in parts]
    sheet = [
        Column(term("column", "source"), texts([*names, term("source of error", "total")]), typed=True),
        Column(_SHARE, 100 * np.append(numbers(parts, "share"), 1.0), "%", 1),
        *precision_sheet([*parts, explanation.least_squares.with_control], explanation.job.units),
    ]
    note = say("At one sigma; the variances add.")
    return replace(
        section, note=note, listing=Listing.whole(sheet), summarised=_first(explanation.budget, most)
    )


def short_name(explanation: Explanation, row: int) -> Message:
    """Name an observation by its far end: `direction A` is read at the point, `azimuth from A` elsewhere."""
    kind = Kind(explanation.job.observations.kind[row])
    station, *ends = explanation.job.points_of(row)
    if station == explanation.point:
        return joined([kind.label, "-".join(ends)], " ")
    name = term("reading", "{kind} from {station}")
    if len(ends) > 1:
        name = term("reading", "{kind} at {station} {ends}")
    return name.format(kind=kind.label, station=station, ends="-".join(ends))


def _numbered(partials: Ints) -> Column:
    return Column(term("column of numbers", "no"), partials + 1.0, decimals=0)


def _shares(records: Sequence[Any]) -> Column:
    shares = 100 * numbers(records, "share")
    return Column(_SHARE, shares, "%", int(np.clip(1 - np.floor(np.log10(shares.max() + 1e-300)), 2, 8)))


def _closed_form(partials: list[Partial], units: Units) -> Iterator[Section]:
    """The partials whose observations truly meet elsewhere than their tangents, if there are any."""
    apart = np.array([numbers(partials, f"closed_form.{axis}") - numbers(partials, axis) for axis in "enh"])
    missing = np.array([each.closed_form is None for each in partials], dtype=bool)
    if not len(differing := np.flatnonzero(missing | (np.nansum(apart**2, axis=0) > _DIFFERS**2))):
        return
    sheet = [
        _numbered(differing),
        *position_sheet([partials[k].closed_form for k in differing], units),
        *move_sheet([Coordinates(*apart[:, k]) for k in differing], units),
        Column("note", texts(say("they do not meet") if missing[k] else None for k in differing)),
    ]
    note = say(
        "Where the observations of a partial truly meet, and how far that is from where their tangents do."
    )
    yield Section("closed-form", say("Closed form"), note, Listing.whole(sheet))


def heaviest_lines(explanation: Explanation) -> list[Line]:
    return sorted(explanation.lines, key=lambda line: -line.share)


def _lines(explanation: Explanation, lines: list[Line]) -> Listing:
    job, rows = explanation.job, [each.row for each in lines]
    sheet = [
        Column(term("column", "observation"), texts(map(job.label, rows)), typed=True),
        _shares(lines),
        small_length(term("column", "passes"), np.abs(numbers(lines, "offset")), job.units),
        small_length("sd", numbers(lines, "width"), job.units),
        Column("|w|", np.abs(explanation.result.observations.columns["w"][rows]), decimals=2),
    ]
    return Listing.whole(sheet)


def _derivatives(explanation: Explanation, derivatives: list[Derivative]) -> Listing:
    units = explanation.job.units
    names = dict(zip("neh" if units.north_first else "enh", (*units.axis_names, "height"), strict=True))
    axes = texts(names[each.axis] for each in derivatives)
    factor = units.small_unit(False)[1] * np.where(np.isin(axes, ("west", "south")), -1, 1)
    sheet = [
        Column("id", texts(each.id for each in derivatives), typed=True),
        Column(term("column", "coordinate"), axes),
        *(Column(each.name, each.values * factor, decimals=4) for each in move_sheet(derivatives, units)),
    ]
    return Listing.whole(sheet)


def _sights(explanation: Explanation, sights: list[ResolvedSight]) -> Listing:
    units = explanation.job.units
    sheet = [
        Column("to", texts(each.id for each in sights), typed=True),
        decimal_angle("azimuth", numbers(sights, "azimuth") * units.sense % 400, units, 2),
        length_column("distance", numbers(sights, "distance"), units, 3),
    ]
    heads = {"sd": HEADS["sd"], "control_sd": term("column", "control")}
    for name, head in (
        heads | {"shift": term("column", "shift"), "effect": term("column", "effect")}
    ).items():
        for side, letter in (
            ("longitudinal", term("along a sight", "L")),
            ("transverse", term("across a sight", "T")),
        ):
            title, values = joined([head, letter], " "), numbers(sights, f"{side}.{name}")
            ratio = Column(title, values, decimals=3)
            sheet.append(ratio if name == "effect" else small_length(title, values, units))
    return Listing.whole(sheet)


def _pairs(explanation: Explanation, pairs: list[SightPair]) -> Listing:
    units, sensitivity = explanation.job.units, term("column", "sensitivity")
    (length, length_size), (angle, angle_size) = units.small_unit(False), units.small_unit(True)
    sheet = [
        Column(end, texts(getattr(each, end) for each in pairs), typed=True) for end in ("first", "second")
    ]
    for turn, name in (("angle", "sensitivity"), ("spatial_angle", "spatial_sensitivity")):
        per_angle = numbers(pairs, name) * angle_size / length_size
        sheet.append(decimal_angle(turn, numbers(pairs, turn), units, 2))
        sheet.append(Column(name, per_angle, f"{length}/{angle}", 2 if length == "mm" else 5))
    heads = {"first": HEADS["from"], "second": HEADS["to"], "spatial_angle": term("column", "in space")}
    return Listing.whole(sheet, **heads, sensitivity=sensitivity, spatial_sensitivity=sensitivity)
