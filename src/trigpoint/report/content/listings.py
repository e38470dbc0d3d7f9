"""The listings that a client expects: the control and its check, adjusted lines, and what was not used."""

from collections.abc import Iterator

import numpy as np

from trigpoint.model.angles import DEGREE, format_angle
from trigpoint.model.arrays import Bools, Ints, any_in_row
from trigpoint.model.kinds import GRID_COORDINATE, Role
from trigpoint.model.messages import Message, joined, plural, say, sentences, term, verbatim, worded
from trigpoint.report.content.model import FIRST, Listing, Section
from trigpoint.report.content.sheets import (
    Column,
    coordinate_columns,
    description_column,
    direction_column,
    file_name,
    length_column,
    line_column,
    move_columns,
    observation_sheet,
    point_sheet,
    small_length,
    texts,
)
from trigpoint.report.content.words import HEADS, by_axis, named, word
from trigpoint.results.listings import adjusted_lines, connections, free_check, observed_control
from trigpoint.results.result import Result

_CHECKED_UP_TO = 20_000  # points; the check is a second adjustment
_SAME_LENGTH = 5e-5  # metres
_MOVES = say(
    "The moves are those of a free adjustment, in which only the observations give the network its shape, "
    "fitted onto these points. A point that moves much more than the rest disagrees with them."
)
_NO_CHECK = say(
    "A free adjustment cannot check this control: it needs two points that the observations alone place."
)
_NO_REASON, _OFF = say("No reason is given."), say("It is switched off in its file.")
_UNDETERMINED = say("It needs a point that the job does not determine.")
_FREE = say("A free network holds no control.")
_SIDES = {
    "latitude": (term("hemisphere", "N"), term("hemisphere", "S")),
    "longitude": (term("hemisphere", "E"), term("hemisphere", "W")),
}


def control_section(result: Result) -> Section:
    """The control as it was given, and how far a free adjustment would move it."""
    solution, points, units = result.solution, result.job.points, result.job.units
    given = observed_control(solution)
    control = ~np.isnan(given)
    rows = np.flatnonzero(any_in_row(control))
    check = free_check(solution) if len(points) <= _CHECKED_UP_TO else None
    moves = check.moves if check else np.full(given.shape, np.nan)
    in_plan = np.hypot(moves[:, 0], moves[:, 1])

    def sheet(part: Ints) -> list[Column]:
        *plan, height = move_columns("move_", moves[part, 0], moves[part, 1], moves[part, 2], units)
        return [
            Column("id", points.id[part], typed=True),
            Column("role", texts(map(_held_as, points.role[part].tolist(), control[part].tolist()))),
            *coordinate_columns(given[part, 0], given[part, 1], given[part, 2], units),
            *plan,
            small_length("move_plan", in_plan[part], units),
            height,
            description_column(result, part),
        ]

    move = term("column", "move {axis}")
    labels = named("id", "role", *units.axis_names, "height") | by_axis("move_", move, units.axis_names)
    labels |= {"move_plan": HEADS["plan_status"]} | by_axis("move_", move, ["height"]) | named("description")
    remarks = []
    if check:
        if check.sigma0 is not None:
            fit = plural(
                "The free adjustment has sigma0 {sigma0:,.3f}, with {count} degree of freedom.",
                "The free adjustment has sigma0 {sigma0:,.3f}, with {count} degrees of freedom.",
                check.dof,
            )
            remarks.append(fit.format(sigma0=check.sigma0))
    elif len(points) > _CHECKED_UP_TO:
        remarks.append(
            say("To see how far the control of so large a job would move, adjust it with `--free`.")
        )
    elif len(rows):
        remarks.append(_NO_CHECK)
    fixed = result.points.columns["status"] == "fixed"
    if idle := int(fixed.sum() - fixed[rows].sum()):
        count = plural("{count} fixed point", "{count} fixed points", idle)
        remarks.append(say("Not observed, and not listed: {points}.").format(points=count))
    listing = Listing(sheet, rows, labels, np.fmax(in_plan, np.abs(moves[:, 2])))
    on_grid = say("They are on the grid.") if result.summary.ground else None
    note = sentences(say("The coordinates as they were given."), on_grid, _MOVES if check else None)
    remark = sentences(*remarks)
    return Section("control", say("Control"), note, listing, remark=remark, sheet=term("sheet", "Control"))


def _held_as(roles: list[int], given: list[bool]) -> str:
    plan, height = (
        Role(roles[axis]).name.lower() if given[axis] else "" for axis in (0 if given[0] else 1, 2)
    )
    if plan and height and plan != height:
        return term("roles", "{plan}, height {height}").format(plan=word(plan), height=word(height))
    return plan or height


def geodetic_sections(result: Result, full: bool) -> Iterator[Section]:
    """Where each point of a georeferenced job is on the earth, the control too."""
    table, units = result.points.columns, result.job.units
    if "latitude" not in table:
        return

    def sheet(part: Ints) -> list[Column]:
        columns = point_sheet(result, part)
        if units.angles in ("dms", "dd.mmss"):
            for name, terms in _SIDES.items():
                sides = list(map(worded, terms))  # once, and not for each row
                cells = (
                    f"{format_angle(abs(each) * DEGREE, 'dms', 4)} {sides[each < 0]}"
                    for each in table[name][part].tolist()
                )
                columns.append(Column(name, texts(cells), figures=True))
        return columns

    rows = np.flatnonzero(~np.isnan(table["latitude"]))
    labels = named(
        "id",
        latitude=term("column", "latitude"),
        longitude=term("column", "longitude"),
        ellipsoidal_height=term("column", "ellipsoidal h"),
        geoid_height=term("column", "geoid"),
        convergence=term("column", "convergence"),
        scale_factor=term("column", "grid scale"),
        combined_factor=term("column", "combined"),
    )
    note = say(
        "The ellipsoidal height is the height plus the geoid's. The convergence is the true azimuth of grid north, "
        "and the combined factor is a length on the grid over that on the ground."
    )
    yield Section("geodetic", say("Geodetic coordinates"), note, Listing(sheet, rows, labels, which=FIRST))
    if full and result.job.geodetic:
        labels = named("id") | {axis: verbatim(axis.upper()) for axis in "xyz"}
        listing = Listing(sheet, rows[~np.isnan(table["x"][rows])], labels, which=FIRST)
        yield Section("geocentric", say("Geocentric coordinates"), listing=listing)


def line_sections(result: Result, side_shots: Bools) -> Iterator[Section]:
    solution, units, names = result.solution, result.job.units, result.job.points.id
    pairs, plan = connections(solution), solution.parameters.xyz[:, 0]
    pairs = pairs[~any_in_row(side_shots[pairs] | np.isnan(plan[pairs]))]
    if not len(pairs):
        return
    lines = adjusted_lines(solution, pairs)
    ground = result.summary.ground
    differ = (np.abs(lines.ground_distance - lines.distance) > _SAME_LENGTH).any()
    reduced = result.job.georeferenced or ground or differ

    def sheet(part: Ints) -> list[Column]:
        columns = [
            Column("from", names[pairs[part, 0]], typed=True),
            Column("to", names[pairs[part, 1]], typed=True),
            direction_column("bearing", lines.bearing[part], units),
            length_column("distance", lines.distance[part], units),
        ]
        if reduced:
            columns.append(direction_column("true_azimuth", lines.true_azimuth[part], units))
            columns.append(length_column("ground_distance", lines.ground_distance[part], units))
        if ground:
            columns.append(
                length_column("by_ground_coordinates", lines.distance[part] * ground.factor, units)
            )
        return [*columns, length_column("dh", lines.dh[part], units)]

    labels = named("from", "to", term("column", "bearing"), "distance")
    note: Message = say("Between the adjusted points that observations connect.")
    if reduced:
        labels |= named(bearing=term("column", "grid bearing"), distance=term("column", "grid distance"))
        labels |= named(
            true_azimuth=term("column", "true azimuth"), ground_distance=term("column", "ground distance")
        )
        note = sentences(note, say("A ground distance is horizontal, at the mean height of its ends."))
    if ground:
        labels |= named(by_ground_coordinates=term("column", "by ground coordinates"))
    listing = Listing(sheet, np.arange(len(pairs)), labels | named("dh"), which=FIRST)
    yield Section("lines", say("Bearings and distances"), note, listing, sheet=term("sheet", "Lines"))


def unused_section(result: Result) -> Section:
    """Every observation that took no part, with the reason."""
    job, status = result.job, result.observations.columns["status"]
    unused = status != "used"
    said: dict[int, Message] = {}
    for finding in result.findings if unused.any() else ():
        for row in finding.observations:
            said.setdefault(row, finding.message)  # the gravest

    def reason(row: int) -> Message:
        if status[row] == "off" and (exclusion := job.exclusion(row)):
            elsewhere = exclusion.source != job.where(job.observations, row)
            where = f"({file_name(exclusion.source)})" if elsewhere else None
            return joined([exclusion.reason or _NO_REASON, where], " ")
        if row in said:
            return said[row]
        if status[row] != "off":
            return _UNDETERMINED
        return _FREE if result.solution.problem.free and GRID_COORDINATE[job.observations.kind[row]] else _OFF

    def sheet(part: Ints) -> list[Column]:
        wanted = ("kind", "from", "back", "to", "value", "unit", "residual", "small_unit", "status", "source")
        columns = [each for each in observation_sheet(result, part) if each.name in wanted]
        return [*columns, line_column(result, part), Column("reason", texts(map(reason, part.tolist())))]

    labels = named("kind", "from", "back", "to", "value", residual=HEADS["misclosure"])
    labels |= named("small_unit", "status", "line", reason=term("column", "reason"))
    listing = Listing(
        sheet, np.flatnonzero(unused), labels, (status == "rejected") * 1.0, FIRST, in_terminal=30
    )
    note = say(
        "Switched off, excluded, rejected or unusable. The misclosure is against the result without them."
    )
    return Section("not-used", say("Observations not used"), note, listing, sheet=term("sheet", "Not used"))
