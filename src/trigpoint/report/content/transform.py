"""What the report of a transformation says: its parameters, the common points, then all points."""

from collections.abc import Iterator

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import counted
from trigpoint.model.messages import listed
from trigpoint.model.units import Units
from trigpoint.report.content.model import Listing, Report, Section, point_labels
from trigpoint.report.content.sheets import (
    ALL,
    Column,
    Rows,
    coordinate_columns,
    precision_columns,
    small_length,
    texts,
)
from trigpoint.results.result import misread
from trigpoint.results.table import Table
from trigpoint.tasks.transform.parameters import affine_proj, is_angle
from trigpoint.tasks.transform.transformation import Parameter, Transformation, TransformedPoint

_LABELS = {
    "scale_e": "scale along east",
    "scale_n": "scale along north",
    "rotation_e": "rotation about east",
    "rotation_n": "rotation about north",
    "rotation_h": "rotation about up",
}


def describe(result: Transformation) -> Report:
    common = result.common_points.columns
    command = ["transform", "--model", result.model, "--dimensions", str(result.dimensions)]
    command += ["--reject"] * any(each.code == "rejected" for each in result.findings)
    if excluded := common["id"][common["status"] == "excluded"].tolist():
        command += ["--exclude", ",".join(excluded)]
    key_figures = [("points", f"{len(result.points):,}"), ("common points", f"{len(result.common_points):,}")]
    key_figures.append(("degrees of freedom", f"{result.dof:,}"))
    if result.sigma0 is not None:
        sigma0 = f"{result.sigma0:,.3f}" if result.weighted else result.units.amount(result.sigma0)
        key_figures.append(("sigma0", sigma0))
    return Report(
        "Transformation report",
        result.title,
        verdict(result),
        lines=figures(result),
        key_figures=key_figures,
        findings=result.findings,
        sections=list(_sections(result)),
        jobs=[result.source_job, result.target_job],
        command=command,
    )


def verdict(result: Transformation) -> tuple[str, str]:
    """Return a tone (good, warning or error) and the verdict."""
    common = result.common_points.columns
    done = (
        f"{counted(len(result.points), 'point')} transformed by "
        f"{counted(int(result.points.columns['common'].sum()), 'common point')}"
    )
    if any(each.code == "not-converged" for each in result.findings):
        return "error", "NOT CONVERGED: do not use the coordinates."
    if misread(result.findings):
        return "error", "FAILED: a side was read in the wrong unit or axes. Do not use the coordinates."
    if np.isin(common["status"], ("moved", "suspect")).any():
        moved = common["id"][common["status"] == "moved"].tolist()
        who = f"{listed(moved)} {'has' if len(moved) == 1 else 'have'}" if moved else "a common point has"
        return "error", f"FAILED: {who} moved; {done}. Do not use the coordinates as they are."
    if not result.complete:
        return "error", f"INCOMPLETE: {done}, but some could not be computed."
    if not result.passed:
        tone = "error" if result.findings[0].severity == "error" else "warning"
        return tone, f"FAILED: {done}, but a test fails. See the findings."
    if not result.dof:
        return "warning", f"UNCHECKED: {done}, with no redundancy to test."
    warnings = sum(each.severity != "info" for each in result.findings)
    note = f" See {counted(warnings, 'warning')}." if warnings else ""
    if not result.weighted:
        scatter = result.units.amount(result.sigma0 or 0.0)
        return (
            "warning",
            f"FITTED: {done}; they scatter by {scatter}, with no sds to test that against.{note}",
        )
    return "warning" if warnings else "good", f"PASSED: {done}; the two sides agree.{note}"


def figures(result: Transformation) -> list[str]:
    """Return the model and its tests, a sentence each."""
    where = "in space" if result.dimensions == 3 else "in the plane"
    lines = [f"{result.model.capitalize()} {where}, {counted(result.dof, 'degree')} of freedom."]
    if test := result.global_test:
        expected = f"{test.lower:.2f} to {test.upper:.2f} at {100 * test.confidence:g}%"
        lines.append(f"sigma0 {result.sigma0:.3f} (expected {expected}).")
    common = result.common_points.columns
    moved = common["id"][common["status"] == "moved"].tolist()
    without = f" without {listed(moved, 3)}" if moved else ""
    for what, terms in (("The scale is", result.scale_test), ("The affine terms are", result.affine_test)):
        if terms:
            outcome = "significant" if terms.significant else "not significant"
            lines.append(
                f"{what} {outcome}{without} (F {terms.statistic:,.2f}, limit {terms.critical:,.2f})."
            )
    if result.affine_test is None:
        lines.append("The common points are too few to test the affine terms.")
    return lines


def _parameter_cells(name: str, parameter: Parameter, units: Units, sign: float) -> tuple[str, str]:
    value, sd = parameter.value * sign, parameter.sd
    if is_angle(name):
        text = angles.format_angle(abs(value) * angles.GON, units.angles, 1)
        shown = f"{'-' if value < 0 and text.strip('0.-') else ''}{text} {units.angles}"
        return shown, "" if sd is None else units.small(sd * angles.GON, angular=True)
    if name.startswith("scale"):
        return f"{value:.8f} ({(value - 1) * 1e6:+z,.1f} ppm)", "" if sd is None else f"{sd * 1e6:.1f} ppm"
    return f"{units.length(value)} {units.lengths}", "" if sd is None else units.amount(sd)


def parameter_rows(result: Transformation) -> list[tuple[str, ...]]:
    """Return each parameter's name, value and sd, and the last two again for the ordinary fit."""
    units = result.units
    layout = [
        (f"{stem}_{'h' if axis == 'height' else 'n' if axis[0] in 'ns' else 'e'}", f"{label} {axis}", axis)
        for stem, label in (("translation", "translation"), ("centroid", "centroid goes to"))
        for axis in (*units.axis_names, "height")[: result.dimensions]
    ]
    placed = {name for name, _, _ in layout}
    layout += [(name, _LABELS.get(name, name), "") for name in result.parameters if name not in placed]
    rows = []
    for name, label, axis in layout:
        sign = -1 if axis in ("south", "west") else units.sense if name in ("rotation", "shear") else 1
        fits = (result.parameters, result.ordinary.parameters)
        rows.append(
            (label, *(cell for fit in fits for cell in _parameter_cells(name, fit[name], units, sign)))
        )
    return rows


def _frame(units: Units, dimensions: int) -> Floats:
    """The matrix from metres east, north and up to coordinates as they are typed."""
    frame = np.eye(3) / units.metres
    frame[:2, :2] = units.from_plan(np.array([1.0, 0.0]), np.array([0.0, 1.0]))
    return frame[:dimensions, :dimensions]


def proj_strings(result: Transformation) -> list[tuple[str, str]]:
    """Return the PROJ string with what it is for, and another for the files' own coordinates if they differ."""
    source, target = (_frame(job.units, result.dimensions) for job in (result.source_job, result.target_job))
    strings = [("for metres east and north", result.proj)]
    if not (np.array_equal(source, target) and np.array_equal(source, np.eye(result.dimensions))):
        own = affine_proj(
            target @ np.array(result.matrix) @ np.linalg.inv(source), target @ result.translation
        )
        strings.append(("for the units and axes of the two files", own))
    return strings


def _offset_columns(name: str, table: dict[str, Floats], rows: Rows, units: Units) -> list[Column]:
    plan = units.from_plan(table[f"{name}_e"][rows], table[f"{name}_n"][rows])
    metres = (*(each * units.metres for each in plan), table[f"{name}_h"][rows])
    axes = (*units.axis_names, "height")
    return [small_length(f"{name}_{axis}", values, units) for axis, values in zip(axes, metres, strict=True)]


def transformed_sheet(table: Table[TransformedPoint], units: Units, rows: Rows = ALL) -> list[Column]:
    columns = table.columns
    return [
        Column("id", columns["id"][rows], typed=True),
        *coordinate_columns(columns["e"][rows], columns["n"][rows], columns["h"][rows], units),
        *precision_columns(lambda name: columns[name][rows], units),
        *_offset_columns("correction", columns, rows, units),
    ]


def common_sheet(result: Transformation, rows: Rows = ALL) -> list[Column]:
    table, units = result.common_points.columns, result.units
    return [
        Column("id", table["id"][rows], typed=True),
        *_offset_columns("misclosure", table, rows, units),
        *_offset_columns("source_correction", table, rows, result.source_job.units),
        *_offset_columns("target_correction", table, rows, units),
        *_offset_columns("ordinary_misclosure", table, rows, units),
        *(Column(name, table[name][rows], decimals=1) for name in ("statistic", "critical")),
        Column("status", table["status"][rows]),
    ]


def _sections(result: Transformation) -> Iterator[Section]:
    yield Section("map", "Map", picture="map")
    yield _parameters(result)
    yield _common_points(result)
    yield _points(result, "points", "Points", result.points)
    yield _points(result, "target-points", "Other points of the target", result.target_points)
    for number, (purpose, string) in enumerate(proj_strings(result), 1):
        note = f"{purpose.capitalize()}, without the points' own corrections."
        yield Section(f"proj-{number}", "PROJ", note, code=string)


def _parameters(result: Transformation) -> Section:
    rows, labels = parameter_rows(result), {"parameter": "parameter", "value": "value", "sd": "sd"}
    if result.weighted:
        labels |= {"value": "rigorous fit", "ordinary": "ordinary Helmert fit", "ordinary_sd": "sd"}
        if result.sigma0 is not None and result.ordinary.sigma0 is not None:
            rows.append(
                ("sigma0", f"{result.sigma0:.3f}", "", result.units.amount(result.ordinary.sigma0), "")
            )
    sheet = [
        Column(name, texts(row[number] for row in rows), figures=number > 0)
        for number, name in enumerate(labels)
    ]
    note = "The rotation is added to azimuths."
    if result.dimensions == 3:
        note = "Rotations are anticlockwise: about up first, then north, then east."
    return Section("parameters", "Parameters", note, Listing.of(sheet, labels))


def _common_points(result: Transformation) -> Section:
    table, groups = result.common_points.columns, {"misclosure": "mis"}
    note = "The misclosure (mis) is the transformed source minus the target, and F is the point's test."
    if result.weighted:
        groups |= {"source_correction": "src", "target_correction": "tgt", "ordinary_misclosure": "ord"}
        note += " src and tgt are the corrections of each side, and ord is the ordinary fit's misclosure."
    labels = {"id": "point"}
    for group, short in groups.items():
        units = result.source_job.units if group == "source_correction" else result.units
        labels |= {f"{group}_{axis}": f"{short} {axis[0]}" for axis in (*units.axis_names, "height")}
    labels |= {"statistic": "F", "critical": "limit", "status": "status"}
    badness = np.where(table["status"] == "used", table["statistic"], np.inf)
    listing = Listing(lambda rows: common_sheet(result, rows), np.arange(len(badness)), labels, badness)
    return Section("common-points", "Common points", note, listing)


def _points(result: Transformation, key: str, title: str, table: Table[TransformedPoint]) -> Section:
    if not table:
        return Section(key, title)
    axes = result.units.axis_names
    labels = point_labels(axes)
    if table.columns["correction_e"].any():
        labels |= {f"correction_{axis}": f"corr {axis[0]}" for axis in (*axes, "height")}
    scaled = "scaled by sigma0" if result.scaled_by == "aposteriori" else "from the sds of both sides"
    note = f"In the target's frame. Sds and ellipses (a, b) are at one sigma, {scaled}."
    listing = Listing(
        lambda rows: transformed_sheet(table, result.units, rows),
        np.arange(len(table)),
        labels,
        table.columns["ellipse_a"],
        "weakest",
    )
    return Section(key, title, note, listing)
