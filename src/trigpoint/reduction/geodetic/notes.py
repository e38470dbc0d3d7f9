"""What a georeferenced job assumes about heights, and what that can cost."""

from collections.abc import Iterator

import numpy as np

from trigpoint.geometry.equations import needed_coordinates
from trigpoint.geometry.geodetic import geodetic_frame
from trigpoint.model.angles import SECOND
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding, counted
from trigpoint.model.geodetic import Geodetic
from trigpoint.model.job import Job
from trigpoint.model.kinds import GNSS, POSITION, Kind, Role, among
from trigpoint.model.messages import listed

_USUAL_SLOPE = 10 * SECOND  # of the geoid against the ellipsoid; mountains have several times that
_NEGLIGIBLE = 0.01  # metres of geoid height
_ELLIPSOIDAL = POSITION | among(Kind.ELLIPSOIDAL_HEIGHT)
_BY_GRAVITY = among(Kind.DH, Kind.ZENITH, Kind.WEIGHTED_H, Kind.VECTOR_H)


def require_geoid(job: Job, xyz: Floats) -> None:
    """Refuse a job that observes a point outside its geoid grids."""
    frame = geodetic_frame(job)
    if not frame.geoid.grids or not job.geodetic:
        return
    table = job.observations
    observed = needed_coordinates(table.take(~table.off), len(xyz)).any(axis=1)
    points = np.flatnonzero(observed & ~np.isnan(xyz[:, :2]).any(axis=1))
    longitude, latitude = frame.grid.geographic(xyz[points, :2])
    outside = np.flatnonzero(np.isnan(frame.geoid.known(points, latitude, longitude)[:, 0]))
    if len(outside):
        names, first = job.names(points[outside]), outside[0]
        cause = (
            f"{listed(names)} {'lies' if len(names) == 1 else 'lie'} outside the geoid grid "
            f"{listed([file.path for file in job.geodetic.geoid_files])}, {names[0]} at latitude "
            f"{np.degrees(latitude[first]):.4f}° and longitude {np.degrees(longitude[first]):.4f}°"
        )
        raise job.refuse(
            job.points, int(points[first]), cause, "give a grid that covers the job, or check its position"
        )


def geoid_notes(job: Job) -> Iterator[Finding]:
    geodetic, settings, points = job.geodetic or Geodetic(), job.settings, job.points
    require_geoid(job, np.where(points.role != Role.NEW, points.given, np.nan))
    if geodetic.geoid_files:
        files = listed([each.path for each in geodetic.geoid_files])
        message = f"Geoid heights and deflections of the vertical come from {files}."
        yield Finding("geoid", "info", message)
        if settings.geoid or settings.deflection:
            yield Finding(
                "idle-setting", "warning", "A constant `geoid` or `deflection` has no effect beside a grid."
            )
    if geodetic.geoid_values:
        yield from _stated(job, geodetic)
    if not (geodetic.geoid_files or geodetic.geoid_values or settings.deflection):
        yield from _missing(job, geodetic)


def _stated(job: Job, geodetic: Geodetic) -> Iterator[Finding]:
    frame, table = geodetic_frame(job), job.observations
    geoid = frame.geoid
    observed = needed_coordinates(table.take(~table.off), len(job.points)).any(axis=1)
    own = ~np.isnan(geoid.stated[:, 0])
    if not own.any():
        message = (
            f"The geoid is stated for {listed(list(geodetic.geoid_values))}, but the job has no such point."
        )
        yield Finding("no-geoid", "warning", message)
        return
    yield Finding("geoid", "info", f"The geoid is stated for {counted(int(own.sum()), 'point')}, one by one.")
    if (names := job.names(np.flatnonzero(observed & ~own))) and not geoid.grids:
        source = "that of the nearest point that has one" if geoid.borrows else "the job's constant"
        # A point held by its ellipsoidal height passes nothing of its own geoid on.
        matters = (
            observed & ~own & ~np.array([name in geodetic.separations for name in job.points.id.tolist()])
        )
        up = frame.places(job.points.given).true[matters, 2]
        near = geoid.borrows and geoid.nearest(up)[0].max(initial=0) * _USUAL_SLOPE < _NEGLIGIBLE
        message = f"No geoid is stated for {listed(names)}: {source} is taken."
        yield Finding("no-geoid", "info" if near else "warning", message, names)


def _missing(job: Job, geodetic: Geodetic) -> Iterator[Finding]:
    """Ellipsoidal heights meet heights that follow gravity, and nothing says how the two differ."""
    table, points, units = job.observations.take(~job.observations.off), job.points, job.units
    control = ~np.isnan(points.given[:, 2]) & np.isin(points.role[:, 2], (Role.FIXED, Role.DATUM))
    orthometric = [name not in geodetic.separations for name in job.names(np.flatnonzero(control))]
    lifted = np.array([each.orthometric for each in geodetic.sessions])[
        geodetic.session[table.gnss[table.gnss >= 0]]
    ]
    observed = _ELLIPSOIDAL[table.kind].sum() > lifted.sum()
    absolute = (observed or not all(orthometric)) and not job.settings.geoid
    satellite = (GNSS | among(Kind.ELLIPSOIDAL_DH))[table.kind].any() or len(orthometric) - sum(
        orthometric
    ) > 1
    if not (satellite or absolute) or job.settings.dimensions == 2:
        return
    remedy = "Give a geoid grid, or `geoid` lines for the points."
    if absolute and (any(orthometric) or lifted.any() or (table.kind == Kind.WEIGHTED_H).any()):
        message = (
            "Ellipsoidal heights are mixed with heights above sea level, and the job has no geoid. "
            f"The two differ by up to {units.length(100, 0)} {units.lengths}, which bends the network. {remedy}"
        )
        yield Finding("no-geoid", "warning", message)
    elif satellite and (_BY_GRAVITY[table.kind].any() or any(orthometric)):
        spans = np.linalg.norm(table.value[GNSS[table.kind] & ~POSITION[table.kind]].reshape(-1, 3), axis=1)
        plan = points.given[~np.isnan(points.given[:, :2]).any(axis=1), :2]
        across = max(np.nanmax(spans, initial=0), np.hypot(*np.ptp(plan, axis=0)) if len(plan) else 0.0)
        message = (
            "GNSS heights are mixed with levelling, zeniths or heights above sea level, and the geoid is taken as "
            f'parallel to the ellipsoid. An ordinary slope of 10" costs {units.amount(_USUAL_SLOPE * across)} in '
            f"height over this job's {across / 1000:,.1f} km, and mountains several times that. {remedy}"
        )
        tilted = job.settings.estimate_gnss_rotations  # which takes up an even slope
        yield Finding("no-geoid", "info" if tilted else "warning", message)
    elif absolute:
        yield Finding(
            "no-geoid", "info", "The job has no geoid, so all its heights count from the ellipsoid."
        )
