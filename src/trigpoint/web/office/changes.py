"""What each control of the page does to the job file. Nothing typed reaches the file unquoted."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from flask import abort

from trigpoint.formats.files.text import clean
from trigpoint.formats.tables.assigned import column_line, parse_column
from trigpoint.model import remedies
from trigpoint.model.arrays import Ints
from trigpoint.model.findings import counted, refusal
from trigpoint.model.job import Job
from trigpoint.model.lines.values import parse_length
from trigpoint.model.lines.words import free_text, one_line, quote, split
from trigpoint.model.messages import listed
from trigpoint.model.numbers import parse_number
from trigpoint.model.settings import UNIT_LINES
from trigpoint.web.office.buttons import buttons
from trigpoint.web.office.choices import Choices, file_line, options_of, single_setting
from trigpoint.web.office.desk import Edition
from trigpoint.web.office.files import file_card, table_columns
from trigpoint.web.office.folder import files_in
from trigpoint.web.server import Json, given, texts


class Change(NamedTuple):
    label: str  # what was done, in the past tense
    choices: Choices
    faults_allowed: bool = False  # a file may need several corrections before it can be read


def _text(body: Json, key: str) -> str:
    return one_line(clean(given(body, key, str) or ""))


def _added(choices: Choices, lines: Iterable[str]) -> Choices:
    for line in lines:
        choices = choices.added(line)
    return choices


# Files


def with_files(choices: Choices, names: Sequence[str]) -> Choices:
    return _added(
        choices, (file_line(name, {}) for name in dict.fromkeys(names) if name not in choices.files)
    )


def _add_files(now: Edition, body: Json) -> Change:
    names, job = given(body, "names", list, True), Path(now.path)
    there = [each.name for each in files_in(job.parent) if each.name != job.name]
    if not all(name in there for name in names):
        raise refusal("that file is not in the job's folder", "drop it on the page")
    return Change(f"added {listed(names, 3)}", with_files(now.choices, names), True)


def _file(now: Edition, body: Json) -> tuple[str, int, dict[str, str]]:
    if (name := given(body, "file", str, True)) not in now.choices.files:
        raise refusal(f"the job has no file {name!r}", "add it first")
    return name, *now.choices.files[name]


def _remove_file(now: Edition, body: Json) -> Change:
    name, line, _ = _file(now, body)
    columns = (
        n
        for n, words in now.choices.lines_of("column")
        if f"{words[1:2] and words[1]}[".startswith(f"{name}[")
    )
    return Change(f"took {name} out", now.choices.replaced(dict.fromkeys([line, *columns])), True)


def _file_options(now: Edition, body: Json) -> Change:
    name, line, options = _file(now, body)
    new = {key: one_line(value) for key, value in texts(body, "options").items()}
    if not new.keys() <= {"format", *UNIT_LINES}:
        abort(400, "A file has no such option.")
    # Another format may not take the old one's options.
    options = new if "format" in new else options | new
    choices, before = now.choices.replaced({line: file_line(name, options)}), file_card(now, name)
    if before["table"] and (axes := new.get("axes")):
        choices = _in_order(now, name, axes) or choices
    trial = Edition(now.path, choices.data)
    for key in new.keys() & before["found"].keys():
        if new[key] not in ("", before["found"][key]) and _same_figures(now, trial):
            remedy = (
                "say under Columns what each holds" if before["table"] else "change the file's own record"
            )
            raise refusal(f"{name} states its own {key}, so this would change nothing", remedy)
    return Change(f"changed how {name} is read", choices, True)


def _in_order(now: Edition, name: str, axes: str) -> Choices | None:
    """Have a table's coordinates read in this order: by its line, or if headings name them, by their columns."""
    line, options = now.choices.files[name]
    for told in ("en", "ne"):  # under the headings Y and X, `axes` is the reverse of the order
        choices = now.choices.replaced({line: file_line(name, options | {"axes": told})})
        if file_card(Edition(now.path, choices.data), name)["found"].get("axes") == axes:
            return choices
    choices, other = now.choices, {"east": "north", "north": "east"}
    for table in table_columns(now, name):
        for each in (each for each in table.columns if each.meaning in other):
            choices = _assigned(
                choices, table.path, each.number, each.heading, other[each.meaning], each.unit
            )
    return None if choices is now.choices else choices


def _same_figures(old: Edition, new: Edition) -> bool:
    if (one := old.reading[0]) is None or (other := new.reading[0]) is None:
        return False
    pairs = ((one.points.given, other.points.given), (one.observations.value, other.observations.value))
    return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def _column(now: Edition, body: Json) -> Change:
    table, number = _text(body, "table"), given(body, "number", int, True)
    choices = _assigned(
        now.choices, table, number, *(_text(body, key) for key in ("heading", "meaning", "unit"))
    )
    return Change(f"assigned column {number} of {table}", choices, True)


def _assigned(choices: Choices, table: str, number: int, heading: str, meaning: str, unit: str) -> Choices:
    """Say what a column holds, or with no `meaning` leave it to its heading."""
    named = ([table, str(number)], [table, heading])
    choices = choices.replaced(
        dict.fromkeys(n for n, words in choices.lines_of("column") if words[1:3] in named)
    )
    if not meaning:
        return choices
    each = parse_column([table, str(number), meaning, *[unit] * bool(unit)])
    return choices.added(column_line(table, number, each.meaning, each.unit))


# Settings


def _settings(now: Edition, body: Json) -> Change:
    choices, values = now.choices, texts(body, "values")
    for key, typed in values.items():
        if key == "note":
            choices = choices.replaced(dict.fromkeys(number for number, _ in choices.lines_of("note")))
            choices = _added(
                choices, (f"note {free_text(each)}" for each in typed.split("\n") if each.strip())
            )
        elif not (key.strip() and (setting := single_setting(key.split())) and setting.keyword == key):
            abort(400, "There is no such setting.")
        else:
            choices = choices.with_setting(
                key, free_text(typed) if setting.group == "title" else one_line(typed)
            )
    sigmas = len(values) > 1 and all(key.startswith(("sigma ", "weights")) for key in values)
    return Change("set the sigmas" if sigmas else f"set {listed([f'`{key}`' for key in values])}", choices)


def _remedy(now: Edition, body: Json) -> Change:
    lines = given(body, "lines", list, True)
    offered = (each.lines for finding in now.result.findings for each in buttons(now.result, finding))
    if tuple(lines) not in offered:
        raise refusal("no finding has this remedy", "look at the findings again")
    label = f"added `{lines[0]}`" if len(lines) == 1 else f"added {counted(len(lines), 'line')}"
    return Change(label, with_lines(now.choices, lines))


def with_lines(choices: Choices, lines: Iterable[str]) -> Choices:
    """Add job lines. One that restates a setting, or a file's options, takes the old line's place."""
    for line in filter(split, map(one_line, lines)):
        words = split(line)
        if setting := single_setting(words):
            key = setting.keyword
            choices = choices.with_setting(key, line[len(key) :].strip() or "on")
        elif words[0] == "file" and words[1:] and (name := _as_written(choices, words[1])):
            number, options = choices.files[name]
            choices = choices.replaced({number: file_line(name, options | options_of(words[2:]))})
        else:
            choices = choices.added(line)
    return choices


def _as_written(choices: Choices, path: str) -> str | None:
    alike = (name for name in choices.files if f"/{path}".replace("\\", "/").endswith(f"/{name}"))
    return max(alike, key=len, default=None)


def _remove_line(now: Edition, body: Json) -> Change:
    if (number := given(body, "line", int, True)) not in now.choices.decisions:
        raise refusal(f"line {number} is no choice", "edit the file itself")
    words = now.choices.statements[number]
    return Change(f"removed {' '.join(words[:3])}", now.choices.replaced({number: None}), words[0] == "file")


# Points


def _point(now: Edition, body: Json) -> Change:
    """Give a point its roles, each with its sd and coordinates where these are typed, and then its new name."""
    job, name = now.job, given(body, "name", str, True)
    job.point_named(name)
    choices, label = now.choices, f"changed the role of {name}"
    for part in ("", "plan", "height"):
        if form := texts(body, part or "whole"):
            choices = _without_roles(choices, name, part).added(_role_line(job, name, part, form))
    if (new := _text(body, "rename")) and new != name:
        choices, label = _added(choices, remedies.rename_point(name, new)), f"renamed {name} to {new}"
    return Change(label, choices)


def _role_line(job: Job, name: str, part: str, form: dict[str, str]) -> str:
    units, options = job.units, dict[str, str]()
    if form.get("first", "").strip() or form.get("second", "").strip():
        east, north = units.to_plan(*(parse_number(form.get(axis, "")) for axis in ("first", "second")))
        options |= {"e": units.length(east, 5), "n": units.length(north, 5)}
    if form.get("height", "").strip():
        options["h"] = f"{parse_number(form['height']):.5f}"
    if sd := "".join(form.get("sd", "").split()):
        options["sd"] = sd if sd[-1].isalpha() else sd + units.small_unit(False)[0]
    words = ["role", quote(name), quote(one_line(form.get("role", ""))), *[part] * bool(part)]
    return " ".join([*words, *(f"{key}={quote(one_line(value))}" for key, value in options.items())])


def _without_roles(choices: Choices, name: str, part: str) -> Choices:
    """Drop the lines that a new role outdates. Those that give coordinates, or precede a rename, still count."""
    renamed = max((number for number, _ in choices.lines_of("rename")), default=0)
    outdated = (
        number
        for number, words in choices.lines_of("role")
        if number > renamed and words[1:2] == [name] and options_of(words[3:]).keys().isdisjoint("enh")
        if [word for word in words[3:] if "=" not in word] == [part] * bool(part)
    )
    return choices.replaced(dict.fromkeys(outdated))


# Readings


def _rows(job: Job, body: Json, key: str) -> Ints:
    rows = given(body, key, list) or []
    if not all(type(row) is int and 0 <= row < len(job.observations) for row in rows):
        abort(400, f"{key} must be rows of the job.")
    return np.array(sorted(set(rows)), dtype=np.intp)


def _readings(now: Edition, body: Json) -> Change:
    """Change a sight or a set-up. `rows` are its readings, and `off` those of them that are to be off."""
    job, table = now.job, now.job.observations
    rows, off = _rows(job, body, "rows"), _rows(job, body, "off")
    if not len(rows):
        abort(400, "rows is empty.")
    choices, baselines = now.choices, table.gnss[off][table.gnss[off] >= 0]
    off = np.union1d(off, np.flatnonzero(np.isin(table.gnss, baselines)))  # their three rows go together
    if body.get("off") is not None:
        choices = _switched_on(now, np.setdiff1d(rows[table.off[rows]], off))
        choices = _added(choices, remedies.exclude(job, off[~table.off[off]], _text(body, "reason")))
    for which in ("hi", "ht"):
        if typed := _text(body, which):
            choices = _added(choices, remedies.height(job, rows, which, parse_length(typed, job.units)))
    # A rename comes last, since the lines before it use the old name.
    end = "target" if body.get("target") is not None else "station"
    if (name := _text(body, end)) and name != job.points.id[getattr(table, end)[rows[0]]]:
        choices = _added(choices, remedies.rename(job, rows, end, name))
    station, target = job.names(np.array([table.station[rows[0]], table.target[rows[0]]]))
    one_sight = (table.target[rows] == table.target[rows[0]]).all()
    return Change(
        f"changed the sight from {station} to {target}" if one_sight else f"changed the set-up on {station}",
        choices,
    )


def _switched_on(now: Edition, rows: Ints) -> Choices:
    """Remove the lines that exclude these rows, and exclude again whatever else those lines named."""
    choices, edition, table = now.choices, now, now.job.observations
    tried = {choices.data}
    # Several lines may exclude one row, and each shows only once the one before is gone.
    while len(still := rows[edition.job.observations.off[rows]]):
        job, row = edition.job, int(still[0])
        exclusion, own = job.exclusion(row), job.where(job.observations, row)
        path, _, number = (exclusion.source if exclusion else own).rpartition(":")
        keyword = choices.statements[int(number)][0].lower() if path == now.path else ""
        if keyword == "exclude" and exclusion:
            same = job.observations.exclusion == job.observations.exclusion[row]
            others = np.setdiff1d(np.flatnonzero(same), rows)
            others = others[~np.isin(table.gnss[others], table.gnss[rows]) | (table.gnss[others] < 0)]
            again = remedies.exclude(job, others, exclusion.reason)
            choices = _added(choices.replaced({int(number): None}), again)
        elif keyword and f"{path}:{number}" == own:
            choices = Choices(now.path, choices.text.switched(int(number), True))
        else:
            why = exclusion.reason if exclusion and exclusion.reason else "its own file says so"
            raise refusal(f"the {job.describe(row)} stays off ({why})", f"see {Path(path).name}:{number}")
        if choices.data in tried:
            raise refusal(f"the {job.describe(row)} cannot be switched on alone", "remove its `exclude` line")
        tried.add(choices.data)
        edition = Edition(now.path, choices.data)
    return choices


CHANGES: dict[str, Callable[[Edition, Json], Change]] = {
    "add-files": _add_files,
    "remove-file": _remove_file,
    "file-options": _file_options,
    "column": _column,
    "settings": _settings,
    "remedy": _remedy,
    "remove-line": _remove_line,
    "point": _point,
    "readings": _readings,
}
