"""Reading a table of points."""

import math
import re
from contextlib import suppress

from trigpoint.formats.tables.columns import HeadedTable, counts_rows
from trigpoint.formats.tables.headings import (
    AXIS_MEANINGS,
    READINGS,
    in_metres_east,
    language_of,
    numbered_by_n,
)
from trigpoint.formats.tables.layouts.earth import EarthPoints, is_geocentric
from trigpoint.formats.tables.layouts.large import Unusual, add_points
from trigpoint.formats.tables.layouts.roles import RoleColumns, Roles
from trigpoint.formats.tables.layouts.rover_columns import OF_A_SHOT, take_rover_columns
from trigpoint.formats.tables.layouts.values import control_sds
from trigpoint.formats.tables.own_lists import take_own_list
from trigpoint.model.kinds import Role
from trigpoint.model.messages import listed, say, term
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import LENGTH_UNITS, Units

_APPLIED = re.compile("offset|corr|shift|ecc|exc|antenna|pole|delta|^d[enhxyz]$")
_OPPOSITE = {"e": "w", "n": "s"}
_COMPASS = {"e": "east", "n": "north", "w": "west", "s": "south"}


def read_points(table: HeadedTable, hint: str = "") -> None:
    """`hint` is the axis order that a title or the file's name gives a table with no header."""
    assembly = table.assembly
    own_list = take_own_list(table)
    table.rename("computed", "")
    for column, each in enumerate(table.headings):
        # Where a list has coordinates both before and after an adjustment, the later ones count.
        if not each.derived and any(e.derived and e.meaning == each.meaning for e in table.headings):
            table.retake(column, each.meaning if each.by_hand else "computed")
    if numbered_by_n(table.headings):
        table.rename("north", "id")
    if in_metres_east(table.headings):
        table.rename_words({"me": "east", "mn": "north"})
    geocentric = is_geocentric(table)
    rover = not (own_list or geocentric) and take_rover_columns(table)
    on_earth = geocentric or _is_geographic(table)
    plan = {} if on_earth else _plan_columns(table, hint)
    if not table.has("id"):
        table.rename("station", "id")
    sds = [f"sd:{axis}" for axis in AXIS_MEANINGS if not on_earth or axis not in "xy"]
    earthly = ("latitude", "longitude", "ellipsoidal") if on_earth and not geocentric else ()
    taken = ("id", "sd", "description", "remark", *AXIS_MEANINGS, *earthly, *sds)
    if rover:
        from trigpoint.formats.tables.layouts.shots import read_shots

        _choose_names(table)
        table.use(*taken, *OF_A_SHOT)
        _speak(table, plan)
        return read_shots(table, plan, EarthPoints(table, False) if on_earth else None)
    if not table.has("height"):
        table.rename("ht", "height")
    roles = RoleColumns(table, plan)
    _choose_names(table)
    table.use("role", *taken)
    # The points of a result are known now, whatever role they had in it.
    result = own_list or (
        [each.word for each in table.headings[:2]] == ["id", "role"]
        and any(each.text.startswith("sd_") and each.meaning and each.unit for each in table.headings)
    )
    _check_unused(table, bool(plan or on_earth), result)
    if result:
        message = say("{file} is a result of trigpoint: all its points are held.")
        assembly.note("control-list", message.format(file=table.path))
    roles.tell_of_unflagged()
    _speak(table, plan)
    earth = EarthPoints(table, geocentric) if on_earth else None

    def roles_of_row() -> Roles:
        return (Role.FIXED,) * 3 if result else roles.of_row()

    def one_role(_: int) -> Role:
        if len(own := set(roles_of_row())) > 1:
            raise Unusual
        return own.pop()

    if table.run and not earth and not roles.flags:
        with suppress(Unusual):
            return add_points(table, plan, one_role)
    blank, unheld = [], []
    for line in table.each_row():
        with assembly.at(line):
            held = roles_of_row()
            if not (earth.take(line, held) if earth else _point(table, plan, line, held)):
                blank.append((table.name("id"), line))
            if not result and not geocentric and roles.holds_a_blank(held) and (name := table.name("id")):
                unheld.append((name, line))
    if unheld:
        message = say(
            "{file} marks a coordinate of {points} as held, but gives no value for it, so it is not held. "
            "Give the value, or take the mark off."
        ).format(points=listed([name for name, _ in unheld]))
        table.note("not-applied", message, line=unheld[0][1], severity="warning")
    if blank:
        names = listed(
            [name or term("point with no name", "line {line:d}").format(line=line) for name, line in blank]
        )
        table.note(
            "skipped", say("{file} gives no coordinates for {points}.").format(points=names), line=blank[0][1]
        )
    return None


def _is_geographic(table: HeadedTable) -> bool:
    """Whether latitude and longitude are the only position. Beside grid coordinates they are not used."""
    if not table.has("latitude") or table.has(*AXIS_MEANINGS[:-1]):
        return False
    if not table.has("longitude"):
        table.rename("length", "longitude")  # Länge, longitud
    if not table.has("longitude"):
        raise BadValue("the header has a latitude but no longitude", "head that column `longitude`")
    return True


def _check_unused(table: HeadedTable, plan: bool, result: bool) -> None:
    """Numbers beside a whole position change nothing. Beside part of one they may be the rest, or an offset."""
    if result:
        return table.check_unused([each.meaning for each in table.headings])
    whole = plan and not {"height", "ellipsoidal"}.isdisjoint(table.columns)
    applied = any(_APPLIED.search(each.word) for each in table.headings if not each.meaning)
    harmless = ["id", "station", "kind", "computed", "latitude", "longitude", "set", "weight"]
    harmless += [*READINGS, "hi", "ht", "length", "target", "back", "from"] if plan else []
    return table.check_unused(harmless, refuse=applied or not whole)


def _speak(table: HeadedTable, plan: dict[str, str]) -> None:
    """Offer the table's own axes and unit to the reports."""
    if plan:
        order = sorted(plan, key=table.columns.__getitem__)
        table.context.spoken.setdefault("axes", "".join(plan[meaning] for meaning in order))
    for meaning in (*plan, "height"):
        if table.unit(meaning) in LENGTH_UNITS:
            table.context.spoken.setdefault("lengths", table.unit(meaning))


def _plan_columns(table: HeadedTable, hint: str) -> dict[str, str]:
    """Return the meanings of the two plan columns, each with the compass letter it points to."""
    words = [each.word for each in table.headings]
    if "r" in words and "h" in words and not table.has("north"):  # Rechtswert and Hochwert
        table.retake(words.index("h"), "north")
    if table.has("north") and not table.has("east"):
        table.rename_words({"o": "east"})
    across = [letter for letter in "ew" if table.has(_COMPASS[letter])][:1]
    along = [letter for letter in "ns" if table.has(_COMPASS[letter])][:1]
    if across and along:
        plan = {_COMPASS[letter]: letter for letter in across + along}
        order = sorted(plan, key=table.find)
        table.context.check_told(table.assembly, "axes", "".join(plan[meaning] for meaning in order))
    elif table.has("x") and table.has("y"):
        plan = dict(zip("xy", _bare_axes(table, hint), strict=True))
        table.axes = {meaning: _COMPASS[letter] for meaning, letter in plan.items()}
    else:
        plan = {}
        unknown = [each.text for each in table.headings if not each.meaning and each.text]
        if across or along or table.has("x", "y") or len(unknown) > 1:
            raise BadValue(
                f"the header lacks an east or a north column{f' ({listed(unknown)}?)' if unknown else ''}",
                "head them `east` and `north`",
            )
    for meaning in AXIS_MEANINGS[:-1]:
        if meaning not in plan:
            table.rename(meaning, "")
    return plan


def _bare_axes(table: HeadedTable, hint: str) -> str:
    """Decide where X and Y point, and say so."""
    context = table.context
    context.axes_asked = True
    meanings = [each.meaning for each in table.headings]
    y_first = meanings.index("y") < meanings.index("x")
    # In a PNEZD list of a job that counts south or west, so do the N and the E.
    own = context.stated.get("axes") or "en"
    hint = "".join(letter if letter in own else _OPPOSITE[letter] for letter in hint)
    sources = (
        (context.axes, term("reason", "as `--axes` says")),
        (hint, term("reason", "as its title or name says")),
        (context.stated.get("axes"), term("reason", "by the job's `axes`")),
        (
            "ne" if language_of(table.headings) == "ru" else "",
            term("reason", "as is usual under Russian headings"),
        ),
        (
            context.xy if table.header.line else context.implied.get("axes"),
            term("reason", "like the job's other files"),
        ),
        ("ne" if y_first else "en", term("reason", "by default")),
    )
    rank, (axes, reason) = next((rank, source) for rank, source in enumerate(sources) if source[0])
    assert axes is not None
    first, second = Units(axes=axes).axis_names
    what = (
        say("X in {file} is read as {first} and Y as {second} ({reason}).")
        if table.header.line
        else say("{file} has no header, and is read as point, {first}, {second}, height ({reason}).")
    ).format(first=first, second=second, reason=reason)
    if rank > 2 or (y_first and axes == "en"):
        remedy = say("If that is wrong, use `--axes {axes}`, or head the columns `east` and `north`.")
        table.note(
            "assumed-axes", what, remedy.format(axes="ne" if axes == "en" else "en"), severity="warning"
        )
    else:
        table.note("assumed-axes", what)
    return axes


def _choose_names(table: HeadedTable) -> None:
    """Of two columns that could name the points, one that only counts the rows does not."""
    columns = [column for column, each in enumerate(table.headings) if each.meaning == "id"]
    if len(columns) < 2 or any(table.headings[column].by_hand for column in columns):
        return
    first, second = map(table.cells_under, columns[:2])
    if counts_rows(first) and all(second) and len(set(second)) == len(second):
        table.retake(columns[0], "label")
        columns[:2] = columns[1::-1]
    used, other = (table.headings[column].text for column in columns[:2])
    message = say("The points of {file} are named by the column '{used}', not '{other}'.")
    table.note("assumed-column", message.format(used=used, other=other))


def _point(table: HeadedTable, plan: dict[str, str], line: int, roles: Roles) -> bool:
    """Add the point of the current row. Return whether it has coordinates."""
    position, sds = [math.nan] * 3, [math.nan] * 3
    for meaning, letter in (*plan.items(), ("height", "h")):
        axis = 0 if letter in "ew" else 1 if letter in "ns" else 2
        position[axis] = table.length(meaning) * (-1 if letter in "ws" else 1)
        if position[axis] == position[axis]:
            sd = f"sd:{meaning}"
            sds[axis] = table.length_sd(sd if table.text(sd) else "sd")
    axes = [axis for axis in range(3) if position[axis] == position[axis]]
    if not axes:
        return False
    name, assembly = table.name("id"), table.assembly
    if (0 in axes) != (1 in axes):
        raise BadValue(f"point {name} has only one of its two plan coordinates", "give both, or neither")
    known = assembly.role(assembly.index[name]) if name in assembly.index else (Role.NEW,) * 3
    control_sd = control_sds(name, roles, sds, axes)
    for role in dict.fromkeys(roles):
        part = [value if own == role else math.nan for value, own in zip(position, roles, strict=True)]
        point = assembly.place(name, line, role, part, control_sd)
    table.describe(name)
    for axis in axes:
        if roles[axis] == Role.WEIGHTED and known[axis] != Role.WEIGHTED:
            assembly.weigh(point, axis, position[axis], sds[axis], line)
    return True
