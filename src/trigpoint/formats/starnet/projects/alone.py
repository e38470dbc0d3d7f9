"""The one finding of STAR*NET data that come with no project: what only the project could say."""

import math
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import UNIT_WORDS, Context
from trigpoint.formats.files.loading import base_name, text_lines
from trigpoint.formats.starnet.options import USUAL_REFRACTION
from trigpoint.formats.starnet.projects.project_file import parse_project
from trigpoint.formats.starnet.weights import USUAL_HEIGHT_SD, lacks_height_sigma, section_named
from trigpoint.formats.starnet.whole_job import WholeJob
from trigpoint.model.messages import listed
from trigpoint.model.numbers import BadValue

_GRID_LIKE = 100_000.0  # metres: local coordinates are seldom this large
_LARGEST_PROJECT, _MOST_PROJECTS = 2**20, 200
_PHRASES = {
    "north_first": "coordinates in the order north, east",
    "at_first": "angles in the station order At-From-To",
    "delta": "the 3D mode of slope distances and zeniths (not horizontal distances and height differences)",
    "slope": "D lines as slope distances (as in a 3D project)",
    "level": "distances as horizontal (as in a 2D project)",
    "west_positive": "longitudes positive to the west",
    "sections": "L lines with lengths (not counts of turns)",
    "centring": "no centring on typed standard errors",
}


class Assumptions:
    """Gathers what the job's data files left open. It is among the context's later steps, and is called there."""

    def __init__(self, assembly: JobAssembly, context: Context, whole: WholeJob) -> None:
        self.assembly, self.context, self.whole = assembly, context, whole
        self._origin = assembly.origin
        self._paths: list[str] = []
        self._assumed: set[str] = set()
        self._instruments: dict[str, None] = {}

    @classmethod
    def of(cls, assembly: JobAssembly, context: Context, whole: WholeJob) -> "Assumptions":
        found = next((step for step in context.later if isinstance(step, cls)), None) or cls(
            assembly, context, whole
        )
        # It goes last, to see what the other steps have set.
        context.later[:] = [*(step for step in context.later if step is not found), found]
        return found

    def add(self, assumed: Collection[str], instruments: Iterable[str]) -> None:
        """Take what the file that was just read assumed."""
        self._paths.append(self.assembly.path)
        self._assumed.update(assumed)
        self._instruments.update(dict.fromkeys(instruments))
        if "metres" in assumed and (
            "lengths" in self.context.stated
            or self.context.borrow_lengths(self.assembly, "add a .UNITS line") != "m"
        ):
            self._assumed.discard("metres")

    def __call__(self) -> None:
        assembly, names = self.assembly, [Path(path).name for path in self._paths]
        ungridded = self.whole.ranged and not assembly.setting("crs") and not assembly.has_geodetic
        sentences = [f"{listed(names, 3)} came with no STAR*NET project."]
        if phrases := list(self._phrases(ungridded)):
            sentences.append(f"Assumed, since only the project could say: {'; '.join(phrases)}.")
        doubts = list(self._doubts(ungridded))
        if not assembly.states("precision"):
            sentences.append(
                "Sds and ellipses follow trigpoint's convention, which differs from STAR*NET's; "
                "`precision tested` gives that."
            )
        projects = _projects_beside(self._paths) if getattr(self.context.include, "on_disk", False) else []
        if "vectors" in self._assumed and not assembly.setting("crs") and not assembly.geodetic.marks:
            remedy = f"run {listed(projects, 3, 'or')}" if projects else "give the project file"
            with assembly.resuming(self._origin):
                assembly.fault(
                    None,
                    "has GPS vectors, and only its project says which grid its coordinates are on",
                    f'{remedy}, or name the grid with --set "crs EPSG:..."',
                )
        if projects:
            doubts.append(f"Run the project beside the data instead: {listed(projects, 3, 'or')}.")
        with assembly.resuming(self._origin):
            assembly.note(
                "no-project", " ".join(sentences + doubts), severity="warning" if doubts else "info"
            )

    def _phrases(self, ungridded: bool) -> Iterator[str]:
        assembly = self.assembly
        if "metres" in self._assumed:
            yield f"lengths in {UNIT_WORDS['m']}"
        yield from (phrase for key, phrase in _PHRASES.items() if key in self._assumed)
        if "trigonometric" in self._assumed and lacks_height_sigma(assembly, self._origin[1]):
            yield f"{USUAL_HEIGHT_SD * 1000:g} mm as the sd of height differences that are not levelled"
        if ungridded:
            yield "a local job, with no reduction to a grid"
        if "refraction" in self._assumed and assembly.setting("refraction") == 2 * USUAL_REFRACTION:
            yield f"curvature, with STAR*NET's usual refraction of {USUAL_REFRACTION} (k = {2 * USUAL_REFRACTION})"
        unweighted = np.isnan(assembly.column("sd")[self.whole.rows]).any()
        if (
            unweighted
            and not any(each.sigmas for each in assembly.instruments)
            and not assembly.setting("estimate_weights")
        ):
            yield "trigpoint's default sigmas (--estimate-weights takes them from the data)"
        if unknown := [name for name in self._instruments if section_named(assembly, name) is None]:
            yield f"no sigmas of their own for the instruments {listed(unknown)}"

    def _doubts(self, ungridded: bool) -> Iterator[str]:
        assembly = self.assembly
        if {"metres", "later unit"} <= self._assumed:
            yield (
                "A .UNITS line names another unit, but holds only from there on. If the lines before it are not "
                'in metres, say so with --set "lengths ...".'
            )
        if "steep" in self._assumed:
            yield "Some zeniths are so steep that they may be height differences; if so, add `.DELTA ON`."
        plans = (assembly.given(point)[:2] for point in range(len(assembly.index)))
        scaled = any(each.plan_scale or each.scale for each in assembly.instruments)
        if ungridded and not scaled and any(math.hypot(*plan) > _GRID_LIKE for plan in plans):
            yield (
                "The coordinates look like those of a grid. If they are, distances can be off by several "
                'centimetres in 100 m until it is named with --set "crs ...".'
            )


def _projects_beside(paths: list[str]) -> list[str]:
    """Return the projects in the data's folder that list these files, or else its only project."""
    wanted, found = {base_name(path) for path in paths}, {}
    try:
        candidates = sorted(
            p for p in Path(paths[0]).parent.iterdir() if p.suffix.lower() in (".snproj", ".prj")
        )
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
