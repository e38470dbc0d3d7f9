"""Shots of a GNSS rover from a base. What becomes of them depends on the job's control, so it waits for all files."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.geodetic.collector import Member
from trigpoint.formats.gnss.collector_grid import (
    moved_by_collector,
    offset_from_collector,
    reproduces,
    smooth,
)
from trigpoint.formats.gnss.common import note_unresolved
from trigpoint.geometry.ellipsoid import GRS80, normals
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import counted
from trigpoint.model.geodetic import Session
from trigpoint.model.kinds import Role
from trigpoint.model.messages import listed

NO_GRID = (NAN, NAN, NAN)
_SAME_BASE = 0.002  # metres: a base that a collector logs again is rounded again
_SAME_MARK = 30.0  # metres: two files may give a static base two rough positions
_OTHER_SPOT = 0.03  # metres, beyond five sds: a name that is stored again this far away is no repeat
_USUAL_RTK = 0.03, 0.04  # metres in plan and in height, for a position that states no precision
_SAME_GRID = 100e3  # metres: control this near the collector's coordinates is in its grid
_HIGHEST_GEOID = 150.0  # metres; beyond it, the collector's elevations are on a site datum


def geocentric(latitude: float, longitude: float, height: float) -> Floats:
    xyz: Floats = GRS80.geocentric(np.array([latitude]), np.array([longitude]), np.array([height]))[0]
    return xyz


def below(antenna: Floats, height: float) -> Floats:
    """Return X, Y, Z of the mark that lies `height` below an antenna, along the normal."""
    mark: Floats = antenna - height * normals(*GRS80.geographic(antenna[None])[:2])[0]
    return mark


def plan_and_height(horizontal: float, vertical: float) -> Floats | None:
    """Return the covariance along east, north and up. A horizontal precision is the root of both variances."""
    return (
        np.diag([horizontal**2 / 2, horizontal**2 / 2, vertical**2])
        if horizontal > 0 and vertical > 0
        else None
    )


@dataclass(eq=False)
class Base:
    name: str
    mark: Floats | None  # X, Y, Z
    height: float  # of the antenna above the mark
    line: int
    grid: Sequence[float] = NO_GRID  # for a base that has no X, Y, Z


@dataclass(eq=False)
class Shot:
    name: str
    base: Base | None
    values: Floats  # from the base's antenna to the rover's; with no base, the rover's X, Y, Z
    height: float  # of the rover's antenna
    line: int
    covariance: Floats | None = None  # m²
    local: bool = False  # the covariance runs along east, north and up
    resolved: bool = True  # the ambiguities were fixed
    grid: Sequence[float] = NO_GRID  # east, north and elevation, as the collector computed them

    @cached_property
    def mark(self) -> Floats:
        """X, Y, Z, or NaN if the base has none."""
        if self.base is None:
            return below(self.values, self.height)
        if self.base.mark is None:
            return np.full(3, NAN)
        return below(below(self.base.mark, -self.base.height) + self.values, self.height)


@dataclass
class Fieldwork:
    """The shots of one file."""

    shots: list[Shot]
    origin: tuple[int, int]
    crs: str | None = None  # the collector's projection, where the file defines one that PROJ can follow
    overwrites: bool = False  # on the collector, a name that is stored again replaces the earlier point
    static: bool = False  # post-processed: the base's position may be a rough one


@dataclass
class _Rovers:
    """The step that adds every file's shots to the job."""

    assembly: JobAssembly
    files: list[Fieldwork] = field(default_factory=list)
    bases: dict[str, tuple[Base, Fieldwork]] = field(default_factory=dict)

    def __call__(self) -> None:
        assembly = self.assembly
        on_grid = np.array([assembly.given(point)[:2] for point in assembly.index.values()]).reshape(-1, 2)
        on_grid = on_grid[~np.isnan(on_grid).any(axis=1)]
        has_geoid = bool(
            assembly.geodetic.used and (assembly.geodetic.geoid_files or assembly.geodetic.geoid_values)
        )
        for file in self.files:
            with assembly.resuming(file.origin):
                self._adopt_crs(file, on_grid)
        for file in self.files:
            with assembly.resuming(file.origin):
                file.shots = self._usable(file.shots, bool(len(on_grid)))
                if file.shots:
                    self._observe(file)
                    self._remark(file.shots)
                    if assembly.setting("crs") and not len(on_grid):
                        self._check_calibration(file)
                    if not has_geoid and not assembly.states("geoid"):
                        self._recover_geoid(file.shots)
        self._hold_bases()

    def _adopt_crs(self, file: Fieldwork, control: Floats) -> None:
        assembly, recorded = self.assembly, np.array([shot.grid[:2] for shot in file.shots])
        if file.crs is None or assembly.states("crs") or np.isnan(recorded).all():
            return
        near = (np.abs(control - np.nanmedian(recorded, axis=0)) < _SAME_GRID).all()
        if near and reproduces(file.crs, np.array([shot.mark for shot in file.shots]), recorded):
            assembly.set("crs", file.crs, None, weak=True)

    def _usable(self, shots: list[Shot], on_grid: bool) -> list[Shot]:
        """With no `crs`, GNSS cannot be joined to grid coordinates, whether the job's or a base's."""
        if self.assembly.setting("crs"):
            return shots
        usable = [] if on_grid else [shot for shot in shots if not shot.base or shot.base.mark is not None]
        if lost := len(shots) - len(usable):
            message = (
                f"{self.assembly.path} has {counted(lost, 'GNSS shot')}, not adjusted because the "
                f"{'control' if on_grid else 'base'} is on an unnamed grid. A `crs` line would name it."
            )
            self.assembly.note(
                "not-applied", message, shots[0].line, "info" if self.assembly.has_observations else "warning"
            )
        return usable

    def _observe(self, file: Fieldwork) -> None:
        assembly, geodetic = self.assembly, self.assembly.geodetic
        latest, replaced = {shot.name: shot for shot in file.shots}, []
        shot_at = {name: shot.mark for name, shot in latest.items()}
        if unstated := [shot for shot in file.shots if shot.covariance is None and shot.base is None]:
            for shot in unstated:
                shot.covariance, shot.local = plan_and_height(*_USUAL_RTK), True
            message = (
                f"{assembly.path} gives no precision for {listed(_names(unstated))}, so that of ordinary RTK is "
                f"taken: {1000 * _USUAL_RTK[0]:g} mm in plan and {1000 * _USUAL_RTK[1]:g} mm in height."
            )
            assembly.note("default-sigma", message, unstated[0].line, "warning")
        for shot in file.shots:
            with assembly.at(shot.line):
                station, hi = (
                    (self._name(shot.base, file, shot_at), shot.base.height) if shot.base else (None, 0.0)
                )
                member = Member(station, shot.name, shot.values.tolist(), shot.line, hi, shot.height)
                row = geodetic.cluster([member], shot.covariance, Session(local=shot.local))
                if file.overwrites and _elsewhere(shot, latest[shot.name]):
                    replaced.append(shot)
                    for component in range(3):
                        assembly.exclude(
                            row + component,
                            f"stored again elsewhere, at line {latest[shot.name].line}",
                            shot.line,
                        )
                elif not math.isnan(shot.mark[0]):
                    geodetic.place_geocentric(shot.name, shot.line, Role.NEW, shot.mark.tolist())
        if names := _names(replaced):
            message = f"{assembly.path} stores {listed(names)} at more than one spot. Only the last counts."
            assembly.note("recorded-twice", message, replaced[0].line, "warning", names[:20])

    def _name(self, base: Base, file: Fieldwork, shot_at: dict[str, Floats]) -> str:
        """Return the point that a base stands on. A name that is taken for another position gets a number."""
        name, number = base.name, 1
        if base.mark is not None and math.dist(base.mark, shot_at.get(name, base.mark)) > _SAME_MARK:
            name, number = f"{base.name}#2", 2
        while (known := self.bases.setdefault(name, (base, file))[0]) is not base:
            if base.mark is None or known.mark is None:
                break
            if math.dist(base.mark, known.mark) < (_SAME_MARK if file.static else _SAME_BASE):
                break
            number += 1
            name = f"{base.name}#{number}"
        base.name = name
        return name

    def _remark(self, shots: list[Shot]) -> None:
        assembly = self.assembly
        doubtful = [shot for shot in shots if not shot.resolved]
        note_unresolved(assembly, _names(doubtful), doubtful[0].line if doubtful else None)
        misfit = moved_by_collector(
            np.array([shot.mark for shot in shots]), np.array([shot.grid[:2] for shot in shots])
        )
        if moved := [shots[place] for place in np.argsort(-misfit) if misfit[place]]:
            message = (
                f"Beside the other points, the collector has {listed(_names(moved))} up to {misfit.max():.3f} m from "
                "where the antenna stood. An offset, a tilt or a change of calibration is not applied here."
            )
            assembly.note("not-applied", message, moved[0].line, "warning", _names(moved)[:20])

    def _recover_geoid(self, shots: list[Shot]) -> None:
        """N = h - H, from the elevations that the collector computed with its geoid model and calibration."""
        assembly, latest = self.assembly, list({shot.name: shot for shot in shots}.values())
        marks = np.array([shot.mark for shot in latest])
        separations = (GRS80.geographic(marks)[2] - [shot.grid[2] for shot in latest]).round(5)
        fitting = smooth(marks, separations)
        if odd := [latest[at] for at in np.flatnonzero(~fitting & ~np.isnan(separations))]:
            message = (
                f"The collector's elevations of {listed(_names(odd))} do not follow from the antenna as the others "
                "do. A later change of the pole's height or of the calibration is not applied here."
            )
            assembly.note("not-applied", message, odd[0].line, "warning", _names(odd)[:20])
        known = separations[fitting]
        if not len(known) or not 0.001 < np.abs(known).max() < _HIGHEST_GEOID:
            return
        for at in np.flatnonzero(fitting).tolist():
            if latest[at].name not in assembly.geodetic.geoid_values:
                assembly.geodetic.geoid_at(latest[at].name, float(separations[at]))
        message = (
            f"The job has no geoid, so that of the collector is taken from the elevations in {assembly.path}: "
            f"about {np.median(known):.2f} m above the ellipsoid."
        )
        assembly.note("assumed-height", message, shots[0].line)

    def _check_calibration(self, file: Fieldwork) -> None:
        """Where only the file places its shots, they should come out where the collector has them."""
        assembly = self.assembly
        marks, recorded = (
            np.array([shot.mark for shot in file.shots]),
            np.array([shot.grid[:2] for shot in file.shots]),
        )
        offset = offset_from_collector(assembly.setting("crs"), assembly.setting("frame"), marks, recorded)
        if offset > _OTHER_SPOT:
            message = (
                f"On the job's grid, the shots of {assembly.path} lie {offset:,.3f} m from the collector's "
                "coordinates. Its calibration or datum is not applied: check the `crs`, or hold a point with --fix."
            )
            assembly.note("not-applied", message, file.shots[0].line, "warning")

    def _hold_bases(self) -> None:
        """Hold each base, unless control, or a base before it, already places it or a point that it observed.

        A static base may have a rough position, so there one point is held for each connected network.
        """
        assembly = self.assembly
        reached = defaultdict(set)
        for file in self.files:
            for shot in file.shots:
                if shot.base and shot.name in assembly.index:
                    reached[shot.base.name].add(shot.name)
                    if file.static:
                        reached[shot.name].add(shot.base.name)
        control = {
            name: assembly.role(point) for name, point in assembly.index.items() if any(assembly.role(point))
        }
        tied, held = set[str](), []  # the points that earlier bases observed
        for name, (base, file) in self.bases.items():
            group = _connected(name, reached) if file.static else {name, *reached[name]}
            roles = [
                Role.NEW
                if name in tied or any(control[each][axis] for each in group & control.keys())
                else Role.FIXED
                for axis in range(3)
            ]
            tied |= group
            with assembly.resuming(file.origin), assembly.at(base.line):
                if base.mark is not None:
                    assembly.geodetic.place_geocentric(name, base.line, roles, base.mark.tolist())
                else:
                    grid = [value if role else NAN for value, role in zip(base.grid, roles, strict=True)]
                    assembly.place(name, base.line, Role.FIXED, grid)
            if any(roles) and name not in control:
                held.append(name)
        if held:
            message = (
                f"The GNSS {'base' if len(held) == 1 else 'bases'} {listed(held)} {'is' if len(held) == 1 else 'are'} "
                "held as recorded. If that position was a rough one, give control for the base or a point shot from it."
            )
            with assembly.resuming(self.bases[held[0]][1].origin):
                assembly.note(
                    "held-base",
                    message,
                    self.bases[held[0]][0].line,
                    "warning" if control else "info",
                    held[:20],
                )


def add(assembly: JobAssembly, context: Context, file: Fieldwork) -> None:
    """Add a file's shots to the job, once every file is read."""
    if not file.shots:
        return
    step = next((each for each in context.later if isinstance(each, _Rovers)), None)
    if step is None:
        # First, since a set-up may be oriented on a point that only GNSS measured.
        context.later.insert(0, step := _Rovers(assembly))
    step.files.append(file)
    assembly.placings += 1


def _connected(name: str, neighbours: dict[str, set[str]]) -> set[str]:
    found, edge = {name}, {name}
    while edge := set().union(*(neighbours[each] for each in edge)) - found:
        found |= edge
    return found


def _names(shots: Sequence[Shot]) -> list[str]:
    return list(dict.fromkeys(shot.name for shot in shots))


def _elsewhere(shot: Shot, other: Shot) -> bool:
    variance = sum(each.covariance.trace() for each in (shot, other) if each.covariance is not None)
    apart = (
        math.dist(shot.values, other.values) if shot.base is other.base else math.dist(shot.mark, other.mark)
    )
    return apart > _OTHER_SPOT + 5 * math.sqrt(abs(variance))
