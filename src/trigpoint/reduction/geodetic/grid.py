"""Whether a job's coordinates suit its CRS, and what the projection does to its sights."""

import math
from collections.abc import Iterator

import numpy as np

from trigpoint.geometry.ellipsoid import EARTH_RADIUS
from trigpoint.geometry.frames import usual_height
from trigpoint.geometry.geodetic import GeodeticFrame, geodetic_frame
from trigpoint.geometry.projection import Projection
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding, counted, refusal
from trigpoint.model.job import Job
from trigpoint.model.kinds import LINEAR, NEEDS_PLAN, SCALED, Kind, Role
from trigpoint.model.messages import listed
from trigpoint.model.units import LENGTH_UNITS

_NEAR, _FAR = 0.1, 15.0  # degrees outside the area of use: worth a warning, and surely a mistake
_CONFORMAL = 5e-6  # radians


def grid_notes(job: Job) -> Iterator[Finding]:
    """Describe the job's place on its grid, or refuse a CRS that does not fit."""
    frame = geodetic_frame(job)
    grid = frame.grid
    if np.isnan(frame.centre).any():
        if (NEEDS_PLAN & ~LINEAR)[job.observations.kind].any():
            raise refusal(
                f"no point has coordinates, so the job's place in {grid.name} is not known",
                "give one point its coordinates, or remove the `crs` line",
            )
        return
    if job.settings.crs:
        yield from _area(job, grid)
        yield from _unit(job, grid)
    yield from _applied(job, frame)
    if grid.shift:
        accuracy = f", which is good to {grid.shift.accuracy:g} m" if grid.shift.accuracy else ""
        message = f'The grid is tied to {grid.frame.name} by "{grid.shift.name}"{accuracy}.'
        yield Finding("frame", "info" if (grid.shift.accuracy or 0) <= 0.1 else "warning", message)


def _unit(job: Job, grid: Projection) -> Iterator[Finding]:
    if not math.isclose(grid.metres, job.units.metres, rel_tol=1e-9):
        message = (
            f"The unit of {grid.name} is the {grid.unit}, but the job's coordinates are read in "
            f"{job.units.lengths}, and converted. If that is wrong, change the `lengths` line."
        )
        # Metres read as feet would lie far outside the area. The two feet, and a default, are easily mistaken.
        meant = grid.metres == 1 and grid.crs.area_of_use is not None
        yield Finding("crs-unit", "info" if meant else "warning", message)


def _area(job: Job, grid: Projection) -> Iterator[Finding]:
    points = job.points
    placed = ~np.isnan(points.given[:, :2]).any(axis=1)
    control = placed & (points.role[:, 0] != Role.NEW) & (points.role[:, 0] != Role.IGNORED)
    rows = np.flatnonzero(control if control.any() else placed)
    beyond = grid.outside(points.given[rows, :2])
    if beyond.max(initial=0) <= _NEAR:
        return
    names, worst = job.names(rows[beyond > _NEAR]), int(rows[beyond.argmax()])
    remedy = _likely_slip(job, grid, points.given[rows[beyond > _NEAR], :2]) if beyond.max() > 1 else ""
    # Coordinates that were given on the earth are right wherever the grid shows them.
    typed = job.geodetic is None or not job.geodetic.forms.keys() >= set(names)
    lie = f"{listed(names)} {'lies' if len(names) == 1 else 'lie'}"
    if typed and (remedy or beyond.max() > _FAR):
        cause = f"{lie} far outside the area of {grid.name}"
        raise job.refuse(points, worst, cause, remedy or "check the `crs`, `axes` and `lengths` lines")
    message = (
        f"{lie} up to {math.radians(beyond.max()) * EARTH_RADIUS / 1000:,.0f} km outside the area of use of "
        f"{grid.name}. The adjustment holds there too, if this is the right CRS."
    )
    yield Finding("crs-area", "warning", message, names, job.where(points, worst))


def _likely_slip(job: Job, grid: Projection, plan: Floats) -> str:
    trials = {
        "east and north seem swapped: check the `axes` line": plan[:, ::-1],
        "its axes point west and south: write `axes ws` or `axes sw`": -plan,
        "its axes point south and west: write `axes sw` or `axes ws`": -plan[:, ::-1],
    }
    for name, size in LENGTH_UNITS.items():
        if math.isclose(size, grid.metres, rel_tol=1e-9) and name != job.units.lengths:
            trials[f"its unit is the {grid.unit}: write `lengths {name}`"] = plan * size / job.units.metres
    return next((remedy for remedy, trial in trials.items() if grid.outside(trial).max() <= _NEAR), "")


def _applied(job: Job, frame: GeodeticFrame) -> Iterator[Finding]:
    settings, units, kind, grid = job.settings, job.units, job.observations.kind, frame.grid
    message = (
        f"The job is adjusted on the ellipsoid of {grid.frame.name}, and east and north are on {grid.name}"
    )
    message += "." if settings.crs else ", as there is no `crs` line."
    scale, conformal = float(grid.scale(frame.centre)[0]), grid.distortion(frame.centre)[0] < _CONFORMAL
    if SCALED[kind].any():
        height, geoid = usual_height(job), float(np.nanmedian(frame.places(job.points.given).geoid[:, 0]))
        change = scale * EARTH_RADIUS / (EARTH_RADIUS + height + geoid) - 1
        if conformal:
            message += (
                f" In the middle of the job the scale is {scale:.7f}, and with a height of "
                f"{units.length(height, 0)} {units.lengths} distances change by {change * 1e6:+.1f} ppm."
            )
        message += (
            f" The geoid lies {units.length(geoid, 1)} {units.lengths} above the ellipsoid."
            if geoid
            else " Heights count from the ellipsoid, as there is no `geoid` line."
        )
    if vectors := int((kind == Kind.VECTOR_E).sum()):
        message += f" {counted(vectors, 'vector')}: taken as differences of grid coordinates, unchanged."
    if frame.true_north:
        message += " Sds and ellipses count from true north."
    yield Finding("reduction", "info", message)
    if (kind == Kind.AZIMUTH).any():
        message = (
            "Azimuths count from true north."
            if settings.true_azimuths
            else "Azimuths are taken as grid bearings; `azimuths true` would count them from true north."
        )
        yield Finding("reduction", "info", message)
    if not conformal:
        message = (
            f"{grid.name} does not keep angles, so its scale depends on the direction. The coordinates are right, "
            "but lengths and angles computed from them are not those on the ground."
        )
        yield Finding("crs-scale", "warning", message)
    elif abs(scale - 1) > 0.01:
        message = (
            f"The scale of {grid.name} is {scale:.3f} here. Sds are lengths on the ground, so on the grid they "
            f"differ by {abs(scale - 1):.0%}."
        )
        yield Finding("crs-scale", "warning", message)
