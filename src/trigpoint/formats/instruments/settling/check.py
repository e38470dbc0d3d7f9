"""The instrument's own coordinates and heights, as a check on our reading of its file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigpoint.formats.instruments.raw.levels import Section
from trigpoint.formats.instruments.raw.placing import TOLERANCE, placing, plan_tolerance
from trigpoint.formats.instruments.raw.setups import NOWHERE, RawSetup, Shot
from trigpoint.formats.instruments.raw.survey import RawSurvey
from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.model import angles
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding, counted
from trigpoint.model.job import Job
from trigpoint.model.messages import listed

_USUAL_REFRACTION = 0.13
_LEVEL_TOLERANCE = 0.001  # metres
_TURNED = 0.05 * angles.GON  # far more than a mean of several backsights differs from one


class _Gap(NamedTuple):
    """How far the recorded position of one target lies from where its readings put it."""

    size: float
    tolerance: float
    station: str
    target: str
    line: int


class RecordedCheck:
    """Whether the coordinates and heights in one file are those that we get from its readings."""

    def __init__(self, job: Job, survey: RawSurvey) -> None:
        self._job, self._path = job, survey.path
        self._plan: list[_Gap] = []
        self._heights = list(_level_gaps(survey.level.sections))
        self._stations: list[_Gap] = []
        self._backsights: list[_Gap] = []
        self._scales: list[float] = []  # that the instrument applied, and the job does not
        self._curved: list[float] = []  # likewise, the largest corrections for curvature
        for setup in survey.setups:
            self._check_plan(setup)
            self._check_heights(setup)

    def _check_plan(self, setup: RawSetup) -> None:
        if (fit := placing(setup)) is None:
            return
        # If the targets fit only among themselves, it is the station's record that is wrong.
        if not fit.agrees and (own := placing(replace(setup, position=NOWHERE))) and own.agrees:
            gap = abs(own.station - fit.station)
            self._stations.append(_Gap(gap, TOLERANCE, setup.station, setup.station, setup.line))
            fit = own
        tolerance = plan_tolerance(fit.lengths)
        scaled = np.count_nonzero(fit.scaled_gaps > tolerance) < np.count_nonzero(fit.gaps > tolerance)
        self._plan += _gaps(setup, fit.shots, fit.scaled_gaps if scaled else fit.gaps, tolerance)
        job = self._job
        own_scale = job.instruments[job.observations.instrument[fit.shots[0].row]].plan_scale or 1.0
        stated = (
            job.settings.crs or own_scale != fit.shots[0].scale or any(each.scale for each in job.instruments)
        )
        if scaled and not stated:
            self._scales.append(fit.scale * own_scale)
        if (back := setup.backsight) and back.name and fit.agrees:
            readings = (shot.direction for shot in setup.shots if shot.target == back.name and not shot.off)
            turn = abs(angles.signed(fit.zero + next(readings, back.circle) - back.azimuth))
            if turn > _TURNED and turn * fit.lengths.max() > tolerance.max():
                self._backsights.append(_Gap(turn, 0.0, setup.station, back.name, back.line))

    def _check_heights(self, setup: RawSetup) -> None:
        shots = [shot for shot in setup.shots if not shot.off and abs(shot.position[2] + shot.rise) >= 0]
        if any(shot.position[2] for shot in shots):  # a job in plan records every height as 0
            flat, round_, tolerance = _height_gaps(setup, shots)
            curves = np.count_nonzero(round_ > tolerance) < np.count_nonzero(flat > tolerance)
            self._heights += _gaps(setup, shots, round_ if curves else flat, tolerance)
            if curves and not self._job.settings.round_earth:
                self._curved.append(float(flat.max()))

    def findings(self) -> list[Finding]:
        warnings = [*self._unstated_corrections(), *self._wrong_setups(), *self._wrong_points()]
        gaps = self._plan + self._heights
        if warnings or not gaps:
            return warnings
        nouns = (self._plan, "position"), (self._heights, "height")
        message = (
            f"The readings in {self._path} give the {listed([counted(len(g), noun) for g, noun in nouns if g])} "
            f"that the instrument recorded, within {self._job.units.amount(max(gaps).size)}."
        )
        return [Finding("recorded-check", "info", message, (), self._path)]

    def _warning(self, message: str, gap: _Gap | None = None, remedy: tuple[str, ...] = ()) -> Finding:
        points = tuple(dict.fromkeys((gap.station, gap.target))) if gap else ()
        where = f"{self._path}:{gap.line}" if gap else self._path
        return Finding("recorded-check", "warning", message, points, where, remedy=remedy)

    def _unstated_corrections(self) -> Iterator[Finding]:
        if self._scales:
            scale = f"{np.median(self._scales):.6f}"
            yield self._warning(
                f"The instrument computed the coordinates in {self._path} with a scale of {scale}, which the file "
                f'does not state. Give the `crs` of its map grid, or --set "plan-scale {scale}".'
            )
        if self._curved:
            yield self._warning(
                f"The heights recorded in {self._path} allow for curvature and refraction, by up to "
                f"{self._job.units.amount(max(self._curved))}, and this job does not. Add `refraction 0.13`.",
                remedy=("refraction 0.13",),
            )

    def _wrong_setups(self) -> Iterator[Finding]:
        units = self._job.units
        if gaps := self._stations:
            yield self._warning(
                f"In {self._path}, the targets of {_stations(gaps)} were computed from another place than the station "
                f"record gives, up to {units.amount(max(gaps).size)} away. Do not hold a station at such a record.",
                max(gaps),
            )
        if gaps := self._backsights:
            yield self._warning(
                f"In {self._path}, the targets of {_stations(gaps)} were computed with another orientation than the "
                f"backsight record gives, by up to {units.amount(max(gaps).size, True)}. Check the backsight.",
                max(gaps),
            )

    def _wrong_points(self) -> Iterator[Finding]:
        for gaps, what, suspects in (
            (self._plan, "positions", "the station, the prism constant and any offsets"),
            (self._heights, "heights", "the heights of the station, the instrument and the target"),
        ):
            if wrong := [gap for gap in gaps if gap.size > gap.tolerance]:
                worst = max(wrong)
                yield self._warning(
                    f"The readings in {self._path} do not give the {what} that the instrument recorded, for "
                    f"{len(wrong):,} of {len(gaps):,} sights, from {_stations(wrong)}. The worst is {worst.target}, by "
                    f"{self._job.units.amount(worst.size)}. The readings are used: check {suspects}.",
                    worst,
                )


def _stations(gaps: list[_Gap]) -> str:
    return listed(list(dict.fromkeys(gap.station for gap in gaps)), 4)


def _gaps(setup: RawSetup, shots: list[Shot], sizes: Floats, tolerances: Floats) -> Iterator[_Gap]:
    for shot, size, tolerance in zip(shots, sizes.tolist(), tolerances.tolist(), strict=True):
        yield _Gap(size, tolerance, setup.station, shot.target, shot.line)


def _height_gaps(setup: RawSetup, shots: list[Shot]) -> tuple[Floats, Floats, Floats]:
    """Return the gaps over a flat earth, those with (1 - k) d² / 2R added to each rise, and their tolerances."""
    lengths = np.nan_to_num(np.array([shot.flat for shot in shots]))
    implied = np.array([shot.position[2] - shot.rise for shot in shots])
    bulge = (1 - _USUAL_REFRACTION) * lengths**2 / (2 * EARTH_RADIUS)
    flat, round_ = (
        np.abs(each - (np.median(each) if np.isnan(setup.position[2]) else setup.position[2]))
        for each in (implied, implied - bulge)
    )
    return flat, round_, TOLERANCE + 0.1 * bulge


def _level_gaps(sections: Sequence[Section]) -> Iterator[_Gap]:
    by_end: dict[int, list[Section]] = {}
    for section in sections:
        by_end.setdefault(id(section.end), []).append(section)
    for first, *others in by_end.values():
        rise = sum(each.rise for each in (first, *others)) / (1 + len(others))
        if (gap := abs(first.end.height - first.start.height - rise)) == gap:
            yield _Gap(gap, _LEVEL_TOLERANCE, first.back.name, first.fore.name, first.fore.line)
