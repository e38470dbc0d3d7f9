"""What each file of the job was taken for, in terms that can be checked against the file itself."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trigpoint.formats.context import Context
from trigpoint.formats.files.loading import beside, load, text_lines, unpacked
from trigpoint.formats.format import Format
from trigpoint.formats.inputs import examine
from trigpoint.formats.registry import format_named
from trigpoint.formats.tables.assigned import Assigned, parse_column
from trigpoint.formats.tables.reader import TableColumns, tables_in
from trigpoint.model.findings import Fault, counted, refusal
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, GNSS, WEIGHTED, Kind, Role
from trigpoint.model.numbers import BadValue
from trigpoint.model.settings import UNIT_LINES
from trigpoint.model.units import LENGTH_UNITS, Units
from trigpoint.web.office.desk import Edition
from trigpoint.web.office.folder import files_in
from trigpoint.web.server import Json

_MOST_FAULTS, _FIRST_LINES, _WIDEST = 8, 6, 160
_TABLES = ("table", "xlsx")
_LENGTHS = ("east", "north", "height", "slope", "distance", "dh", "staff-back")
_ABOUT_READING = ("assumed-", "encoding", "skipped", "code-convention")


class _File(NamedTuple):
    path: str
    stamp: tuple[int, int]  # changes with the file
    format: Format | None
    units: dict[str, Any]  # that it states itself
    head: list[str]  # its first lines


def spare_files(now: Edition) -> list[str]:
    """The files of the folder that the job does not read."""
    job, path = now.as_far_as_read[0], Path(now.path)
    used = {path.name, *now.choices.files, *(Path(each.path).name for each in (job.sources if job else ()))}
    return [each.name for each in files_in(path.parent) if each.name not in used]


def file_cards(now: Edition) -> list[Json]:
    return [file_card(now, name) for name in now.choices.files]


def file_card(now: Edition, name: str) -> Json:
    (job, faults), (line, options) = now.as_far_as_read, now.choices.files[name]
    card: Json = {"name": name, "told": options, "format": None, "options": [], "found": {}, "table": False}
    if (file := _opened(now, name)) is None:
        return card | {"faults": ["This file is not in the job's folder."]}
    own = [
        each for each in faults if _is_of(each.file, file.path) or (each.file, each.line) == (now.path, line)
    ]
    card["faults"] = [_fault_text(each, file.path) for each in own[:_MOST_FAULTS]]
    if len(own) > _MOST_FAULTS:
        card["faults"].append(f"And {counted(len(own) - _MOST_FAULTS, 'more fault')}.")
    found = file.format
    if job and (numbers := [n for n, each in enumerate(job.sources) if _is_of(each.path, file.path)]):
        found = format_named(job.sources[numbers[0]].format)
        card |= _contents(job, numbers)
        card["notes"] = [
            (each.severity, each.message)
            for each in job.notes
            if (each.source or "").startswith(file.path) and each.code.startswith(_ABOUT_READING)
        ]
    card |= {"head": file.head, "table": found is None or found.name in _TABLES}
    if found:
        card |= {"format": found.title, "options": found.options}
        card["found"] = _units(now, name, file._replace(format=found))
    return card


def other_order(now: Edition) -> Json | None:
    """The change that swaps the control's east and north, if that is all in one file which allows it."""
    job = now.job
    sources = np.unique(job.points.file[(job.points.role[:, :2] != Role.NEW).all(axis=1)]).tolist()
    for name in now.choices.files if len(sources) == 1 else ():
        if (file := _opened(now, name)) and _is_of(job.sources[sources[0]].path, file.path):
            card = file_card(now, name)
            if "axes" in card["options"] and (axes := card["found"].get("axes")) in ("en", "ne"):
                return {"file": name, "options": {"axes": axes[::-1]}}
    return None


def _is_of(source: str | None, path: str) -> bool:
    """Whether a source is this file, or a sheet of it."""
    return source == path or (source or "").startswith(f"{path}[")


def _units(now: Edition, name: str, file: _File) -> dict[str, str]:
    """The units that a file is read in: its own, else those of its line or of the job, else the default."""
    assert file.format
    context = _context(now, name)
    units = {"lengths": context.stated.get("lengths") or context.implied.get("lengths", "m")}
    if file.format.name == "trig":
        units = vars(Units()) | context.stated | file.units | context.told
    elif file.format.name in _TABLES:
        tables, spoken = _tables(now, name)
        headed = (each.unit for table in tables for each in table.columns if each.meaning in _LENGTHS)
        units["lengths"] = next((unit for unit in headed if unit in LENGTH_UNITS), units["lengths"])
        units |= spoken
    else:
        units |= file.units
    units["lengths"] = context.feet if units["lengths"] == "feet" else units["lengths"]
    return {key: units[key] for key in UNIT_LINES if key in units}


def _context(now: Edition, name: str) -> Context:
    """What the reader of this file knows of units."""
    context = Context()
    for other in reversed(now.choices.files):
        if (file := _opened(now, other)) and file.format:
            (context.stated if file.format.name == "trig" else context.implied).update(file.units)
    context.told = {key: value for key, value in now.choices.files[name][1].items() if key in UNIT_LINES}
    own = {key: value.split()[0] for key in UNIT_LINES if (value := now.choices.value(key).lower())}
    context.stated |= own | context.told
    context.axes = context.told.get("axes")
    return context


def _fault_text(fault: Fault, path: str) -> str:
    place = f"Line {fault.line}" if fault.line and (fault.file or "").startswith(path) else "It"
    return f"{place}{':' * (place != 'It')} {fault.cause}; {fault.remedy}."


def _opened(now: Edition, name: str) -> _File | None:
    try:
        status = Path(path := beside(now.path, name)).stat()
    except (BadValue, OSError):
        return None
    return _examined(path, (status.st_ino, status.st_mtime_ns), now.choices.files[name][1].get("format"))


@lru_cache(maxsize=1024)
def _examined(path: str, stamp: tuple[int, int], told: str | None) -> _File:
    file = _File(path, stamp, None, {}, [])
    with suppress(BadValue):
        data = load(path)
        with suppress(BadValue):
            lines = text_lines(unpacked(data)[:20_000])[0] if data[:2] != b"PK" else []
            file = file._replace(head=[line[:_WIDEST] for line in lines if line.strip()][:_FIRST_LINES])
        found = examine(path, data, {"format": told} if told else {})
        file = file._replace(format=found.format, units=found.units)
    return file


def _contents(job: Job, sources: list[int]) -> Json:
    """Counts, and the first point and sight as they were understood."""
    table, units = job.observations, job.units
    points = np.flatnonzero(np.isin(job.points.file, sources) & ~np.isnan(job.points.given).all(axis=1))
    rows = np.flatnonzero(np.isin(table.file, sources) & (~WEIGHTED | GNSS)[table.kind])
    setups = int(np.isin(job.setups.file, sources).sum())
    control = int((job.points.role[points] != Role.NEW).any(axis=1).sum())
    counts = [(setups, "set-up"), (len(rows), "observation"), (control, "control point")]
    counts.append((len(points) - control, "approximate position"))
    samples = []
    if len(points):
        figures = zip(("east", "north", "height"), job.points.given[points[0]], strict=True)
        position = ", ".join(f"{axis} {units.length(value, 3)}" for axis, value in figures if value == value)
        samples.append(f"{job.points.id[points[0]]}: {position} {units.lengths}")
    if len(rows) and not GNSS[table.kind[rows[0]]]:
        first = rows[:4][(table.target[rows[:4]] == table.target[rows[0]]) & ~np.isnan(table.value[rows[:4]])]
        readings = ", ".join(
            f"{Kind(table.kind[row]).keyword} {units.reading(table.kind[row], table.value[row])} "
            f"{units.angles if ANGULAR[table.kind[row]] else units.lengths}"
            for row in first[:3].tolist()
        )
        samples.append(f"{' to '.join(job.points_of(rows[0]))}: {readings}")
    return {
        "holds": ", ".join(counted(count, noun) for count, noun in counts if count),
        "samples": samples,
        "angular": bool(ANGULAR[table.kind[rows]].any()),
        "placed": bool(len(points)),
    }


def table_columns(now: Edition, name: str) -> list[TableColumns]:
    """The tables of a file, with what each column is taken for. It works for a file that is refused too."""
    return _tables(now, name)[0]


def _tables(now: Edition, name: str) -> tuple[list[TableColumns], dict[str, Any]]:
    if name not in now.choices.files or (file := _opened(now, name)) is None:
        raise refusal(f"the job has no file {name!r}", "add it first")
    context = _context(now, name)
    units = (tuple(each.items()) for each in (context.stated, context.implied))
    lines = tuple(tuple(words[1:]) for _, words in now.choices.lines_of("column"))
    return _tables_of(name, file.path, file.stamp, lines, context.axes, *units)


@lru_cache(maxsize=256)
def _tables_of(
    name: str,
    path: str,
    _stamp: object,
    lines: tuple[tuple[str, ...], ...],
    axes: str | None,
    stated: tuple[tuple[str, Any], ...],
    implied: tuple[tuple[str, Any], ...],
) -> tuple[list[TableColumns], dict[str, Any]]:
    assigned, context = list[Assigned](), Context(dict(stated), dict(implied), axes=axes)
    for words in lines:
        with suppress(BadValue):
            assigned.append(parse_column(list(words)))
    with suppress(BadValue, KeyError):  # a unit that is misspelt in the job has its own fault
        return tables_in(name, unpacked(load(path)), assigned, context), context.spoken
    return [], {}
