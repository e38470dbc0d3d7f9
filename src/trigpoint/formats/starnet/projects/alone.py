"""Reading STAR*NET data that come with no project. One finding tells what only the project could say."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.loading import base_name, text_lines
from trigpoint.formats.starnet.lines import is_record, parse_line
from trigpoint.formats.starnet.options import LINEAR_UNITS, USUAL_REFRACTION, Options, option_name, unit_words
from trigpoint.formats.starnet.projects.project_file import parse_project
from trigpoint.formats.starnet.reader import DataReader
from trigpoint.formats.starnet.weights import USUAL_HEIGHT_SD, lacks_height_sigma, section_named
from trigpoint.formats.starnet.whole_job import WholeJob
from trigpoint.model.messages import Message, joined, listed, say, sentences
from trigpoint.model.numbers import BadValue

_GRID_LIKE = 100_000.0  # metres: local coordinates are seldom this large
_LARGEST_PROJECT, _MOST_PROJECTS = 2**20, 200
_OWN_CONVENTION = say(
    "Sds and ellipses follow trigpoint's convention, which differs from STAR*NET's; `precision tested` gives that."
)
_ASSUMED = {
    "metres": say("lengths in metres"),
    "north_first": say("coordinates in the order north, east"),
    "at_first": say("angles in the station order At-From-To"),
    "delta": say(
        "the 3D mode of slope distances and zeniths (not horizontal distances and height differences)"
    ),
    "slope": say("D lines as slope distances (as in a 3D project)"),
    "level": say("distances as horizontal (as in a 2D project)"),
    "west_positive": say("longitudes positive to the west"),
    "sections": say("L lines with lengths (not counts of turns)"),
    "centring": say("no centring on typed standard errors"),
}


def stated_units(lines: Sequence[str]) -> dict[str, Any]:
    """Return the units that a file opens with. Those stated after its first data hold only from there on."""
    units: dict[str, Any] = {}
    for number, text in enumerate(lines):
        if text.lstrip().startswith(".") and (line := parse_line(number, text)):
            with suppress(BadValue):  # reported, with its line, when the file is read
                name = option_name(line.code)
                for word in unit_words(line.words) if name == "UNITS" else ():
                    if word in LINEAR_UNITS:
                        units["lengths"] = LINEAR_UNITS[word][1]
                    elif word in ("DMS", "GONS", "GRADS"):
                        units["angles"] = "dms" if word == "DMS" else "gon"
                if name == "ORDER" and (orders := {"NE", "EN"} & {word.upper() for word in line.words}):
                    units["axes"] = min(orders).lower()
                if name == "INCLUDE":
                    break
        elif is_record(text):
            break
    return {"angles": "dms", "axes": "ne"} | units


def listed_files(lines: Sequence[str]) -> list[str]:
    """Return the names on the .INCLUDE lines that will be read."""
    names, options = [], Options()
    for text in lines:
        if text.lstrip().startswith(".") and (line := parse_line(0, text)):
            with suppress(BadValue):
                name = option_name(line.code)
                if name == "DATA":
                    options = options.after(name, line.words, options)
                elif name == "END" and options.data:
                    break
                elif name == "INCLUDE" and options.data:
                    names.append(" ".join(line.words).strip('"'))
    return names


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    """Read a data file that has no project."""
    reader = DataReader(assembly, context, Options(), None)
    reader.read(lines)
    step = next((step for step in context.later if isinstance(step, _Assumptions)), None)
    step = step or _Assumptions(assembly, context, reader.whole)
    # It goes last, to see what the other steps have set.
    context.later[:] = [*(each for each in context.later if each is not step), step]
    step.add(reader)


class _Assumptions:
    """Gathers what the job's data files left open. It is among the context's later steps, and is called there."""

    def __init__(self, assembly: JobAssembly, context: Context, whole: WholeJob) -> None:
        self.assembly, self.context, self.whole = assembly, context, whole
        self._origin = assembly.origin
        self._paths: list[str] = []
        self._vectors = 0
        self._assumed: set[str] = set()
        self._instruments: dict[str, None] = {}

    def add(self, reader: DataReader) -> None:
        """Take what the file that was just read assumed."""
        self._paths.append(self.assembly.path)
        self._assumed |= reader.fields.assumed
        self._instruments |= reader.instrument_names
        self._vectors += reader.vectors.count
        remedy = say("If that is wrong, add a `.UNITS` line.")
        if "metres" in reader.fields.assumed and (
            "lengths" in self.context.stated or self.context.borrow_lengths(self.assembly, remedy) != "m"
        ):
            self._assumed.discard("metres")

    def __call__(self) -> None:
        assembly, names = self.assembly, [Path(path).name for path in self._paths]
        ungridded = self.whole.ranged and not assembly.setting("crs") and not assembly.has_geodetic
        told = [say("{files} came with no STAR*NET project.").format(files=listed(names, 3))]
        if assumed := joined(self._assumptions(ungridded), "; "):
            told.append(say("Assumed, since only the project could say: {assumed}.").format(assumed=assumed))
        if not assembly.states("precision"):
            told.append(_OWN_CONVENTION)
        doubts = list(self._doubts(ungridded))
        on_disk = self.context.include.on_disk
        if projects := listed(_projects_beside(self._paths) if on_disk else [], 3, "or"):
            doubts.append(say("Run the project beside the data instead: {files}.").format(files=projects))
        with assembly.resuming(self._origin):
            if self._vectors and not assembly.setting("crs") and not assembly.geodetic.marks:
                cause = "has GPS vectors, and only its project says which grid its coordinates are on"
                remedy = f"run {projects}" if projects else "give the project file"
                assembly.fault(None, cause, f'{remedy}, or name the grid with --set "crs EPSG:..."')
            assembly.note("no-project", sentences(*told, *doubts), severity="warning" if doubts else "info")

    def _assumptions(self, ungridded: bool) -> Iterator[Message]:
        assembly = self.assembly
        yield from (label for key, label in _ASSUMED.items() if key in self._assumed)
        if "trigonometric" in self._assumed and lacks_height_sigma(assembly, self._origin[1]):
            label = say("{sd:g} mm as the sd of height differences that are not levelled")
            yield label.format(sd=1000 * USUAL_HEIGHT_SD)
        if ungridded:
            yield say("a local job, with no reduction to a grid")
        if "refraction" in self._assumed and assembly.setting("refraction") == 2 * USUAL_REFRACTION:
            label = say("curvature, with STAR*NET's usual refraction of {coefficient:g} (k = {k:g})")
            yield label.format(coefficient=USUAL_REFRACTION, k=2 * USUAL_REFRACTION)
        weighted = assembly.setting("estimate_weights") or any(each.sigmas for each in assembly.instruments)
        if not weighted and np.isnan(assembly.column("sd")[self.whole.rows]).any():
            yield say("trigpoint's default sigmas (`--estimate-weights` takes them from the data)")
        if unknown := [name for name in self._instruments if section_named(assembly, name) is None]:
            yield say("no sigmas of their own for the instruments {names}").format(names=listed(unknown))

    def _doubts(self, ungridded: bool) -> Iterator[Message]:
        assembly = self.assembly
        if {"metres", "later unit"} <= self._assumed:
            yield say(
                "A `.UNITS` line names another unit, but holds only from there on. If the lines before it are not "
                'in metres, say so with `--set "lengths ..."`.'
            )
        if "steep" in self._assumed:
            yield say(
                "Some zeniths are so steep that they may be height differences; if so, add `.DELTA ON`."
            )
        plans = (assembly.given(point)[:2] for point in range(len(assembly.index)))
        scaled = any(each.plan_scale or each.scale for each in assembly.instruments)
        if ungridded and not scaled and any(math.hypot(*plan) > _GRID_LIKE for plan in plans):
            yield say(
                "The coordinates look like those of a grid. If they are, distances can be off by several "
                'centimetres in 100 m until it is named with `--set "crs ..."`.'
            )


def _projects_beside(paths: list[str]) -> list[str]:
    """Return the projects in the data's folder that list these files, or else its only project."""
    folder, wanted, found = Path(paths[0]).parent, {base_name(path) for path in paths}, {}
    try:
        candidates = sorted(p for p in folder.iterdir() if p.suffix.lower() in (".snproj", ".prj"))
    except OSError:
        return []
    for path in candidates[:_MOST_PROJECTS]:
        try:
            data = path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST_PROJECT else b""
            files = parse_project(text_lines(data)[0]).files
        except (OSError, BadValue):
            continue
        if files:
            found[path.name] = any(base_name(file.name) in wanted for file in files)
    return [name for name, lists in found.items() if lists or len(found) == 1]
