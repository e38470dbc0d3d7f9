"""Saying which corrections apply to a job, and what they had to assume."""

from collections.abc import Iterator

import numpy as np

from trigpoint.geometry.equations import needed_coordinates
from trigpoint.geometry.frames import usual_height
from trigpoint.model.findings import Finding, counted
from trigpoint.model.job import CENTRING, Job
from trigpoint.model.kinds import ANGULAR, BASELINE, POSITION, RANGE, SCALED, Kind
from trigpoint.model.messages import listed
from trigpoint.reduction.corrections import prisms, scales
from trigpoint.reduction.rows import grouped

_MORE_THAN_AN_INSTRUMENT = 50e-6  # such a scale is probably that of a projection


def correction_notes(job: Job) -> Iterator[Finding]:
    settings = job.settings
    placed = job.georeferenced
    if placed:
        from trigpoint.reduction.geodetic.grid import grid_notes
        from trigpoint.reduction.geodetic.notes import geoid_notes

        yield from grid_notes(job)
        yield from geoid_notes(job)
    if settings.round_earth:
        yield from _curvature(job)
        yield from _missing_heights(job)
    yield from _constants(job)
    yield from _plan_scales(job)
    yield from _shared_centring(job)
    idle = {
        "`height` has no effect without `crs` or `curvature`.": settings.height is not None
        and not settings.round_earth,
        "`geoid` has no effect without `crs`.": settings.geoid and not placed,
        "`deflection` has no effect without `crs`.": settings.deflection and not placed,
        "`frame` has no effect without GNSS or geodetic coordinates.": settings.frame and not job.geodetic,
        "`azimuths true` has no effect without `crs`.": settings.true_azimuths and not placed,
        "`sight-refraction` has no effect without `curvature`.": not settings.round_earth
        and any(each.refraction is not None for each in job.instruments),
        "`plan-scale` has no effect with `crs`.": placed and any(each.plan_scale for each in job.instruments),
        "The `gnss` lines have no effect without GNSS observations.": (
            settings.gnss_sigmas != (1, 1)
            or settings.estimate_gnss_sigmas
            or settings.estimate_gnss_rotations
            or settings.estimate_gnss_scale
        )
        and not (job.geodetic and len(job.geodetic.session)),
    }
    yield from (Finding("idle-setting", "warning", message) for message, found in idle.items() if found)


def _shared_centring(job: Job) -> Iterator[Finding]:
    table = job.observations
    stated = (
        each.sigmas[name].constant for each in job.instruments for name in CENTRING if name in each.sigmas
    )
    if not job.settings.keep_faces or not any(stated):
        return
    table = table.take((ANGULAR | RANGE)[table.kind] & (table.setup >= 0) & ~table.off & np.isnan(table.sd))
    if len(table) and grouped(table.kind, table.target, table.back, table.setup)[1] < len(table):
        message = (
            "Repeated readings each get a centring error of their own, though they share one, so the precision "
            "is too good. Without `faces keep`, it counts once."
        )
        yield Finding("shared-centring", "info" if job.settings.precision == "tested" else "warning", message)


def _curvature(job: Job) -> Iterator[Finding]:
    settings, units = job.settings, job.units
    table = job.observations
    used = np.unique(table.instrument[table.kind == Kind.ZENITH]).tolist()
    own = [job.instruments[number].refraction for number in used]
    if used:
        coefficients = sorted({(settings.refraction or 0.0) if each is None else each for each in own})
        message = "Zeniths are corrected for the earth's curvature" + (
            ", but not for refraction; `refraction 0.13` would add that."
            if settings.refraction is None and set(own) == {None}
            else f", and for refraction with a coefficient of {listed([f'{k:g}' for k in coefficients], 6, 'or')}."
        )
        yield Finding("reduction", "info", message)
    if settings.height is not None and not job.georeferenced:
        message = f"Distances are reduced to a height of {units.length(settings.height, 1)} {units.lengths}."
        yield Finding("reduction", "info", message)


def _missing_heights(job: Job) -> Iterator[Finding]:
    table, units, stated = job.observations, job.units, job.settings.height is not None
    if not (job.georeferenced or stated):
        return
    given = ~np.isnan(job.points.given[:, 2])
    # A baseline, too, spans less of the ellipsoid the higher it lies. `dimensions 2` has made vectors of them.
    scaled = (SCALED | BASELINE)[table.kind]
    if job.settings.dimensions == 2 and job.geodetic and len(job.geodetic.session):
        scaled |= table.kind == Kind.VECTOR_E
    ranged = needed_coordinates(table.take(scaled & ~table.off), len(given))[:, 0]
    found = needed_coordinates(table.take(~table.off), len(given))[:, 2]
    found &= given.any() or (POSITION[table.kind] | (table.kind == Kind.ELLIPSOIDAL_HEIGHT)).any()
    if names := job.names(np.flatnonzero(ranged & ~given & ~found)):
        origin = (
            "the `height` line" if stated else "the mean of the given heights" if given.any() else "sea level"
        )
        message = (
            f"No height for {listed(names)}: distances there are reduced from "
            f"{units.length(usual_height(job), 1)} {units.lengths}, {origin}."
        )
        if not stated:
            message += " An error of 64 m (210 ft) makes 10 ppm: give their heights, or a `height` line."
        yield Finding("assumed-height", "info" if stated else "warning", message, names)


def _plan_scales(job: Job) -> Iterator[Finding]:
    table = job.observations
    if job.georeferenced or not any(each.plan_scale for each in job.instruments):
        return
    scale = np.array([each.plan_scale or 1.0 for each in job.instruments])[
        table.instrument[SCALED[table.kind]]
    ]
    values, counts = np.unique(scale[scale != 1], return_counts=True)
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        message = f"The horizontal part of {counted(count, 'distance')} is multiplied by {value:.7f}."
        yield Finding("reduction", "info", message)


def _constants(job: Job) -> Iterator[Finding]:
    table, prism, scale = job.observations, prisms(job), scales(job)
    if not prism.any() and (scale == 1).all():
        return
    values, counts = np.unique(prism[table.instrument[RANGE[table.kind]]], return_counts=True)
    for value, count in zip(values[values != 0].tolist(), counts[values != 0].tolist(), strict=True):
        message = f"A prism constant of {job.units.small(value, sign=True)} is added to {counted(count, 'distance')}."
        yield Finding("reduction", "info", message)
    values, counts = np.unique(scale[table.instrument[SCALED[table.kind]]], return_counts=True)
    for value, count in zip(values[values != 1].tolist(), counts[values != 1].tolist(), strict=True):
        message = (
            f"A scale of {value:.7f} ({(value - 1) * 1e6:+.1f} ppm) multiplies {counted(count, 'distance')}."
        )
        large = abs(value - 1) > _MORE_THAN_AN_INSTRUMENT
        if large and job.georeferenced:
            message += " The `crs` brings its own scale: if this one stands for the projection, remove it."
        elif large and (table.kind == Kind.SLOPE).any():
            message += " It scales height differences from slope distances too, which a `crs` line would not."
        yield Finding("reduction", "warning" if large and job.georeferenced else "info", message)
