"""What a result says of a georeferenced job, beside east, north and height."""

from dataclasses import dataclass

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.geometry.frames import geodetic_frame
from trigpoint.model.angles import GON
from trigpoint.model.arrays import Floats
from trigpoint.results.table import Columns, Layout, Nested


@dataclass(frozen=True)
class GeodeticPosition:
    """Where a point is on the earth, in the job's reference frame. What needs a height is None without one."""

    latitude: float  # degrees
    longitude: float
    height: float | None  # metres above the ellipsoid
    x: float | None
    y: float | None
    z: float | None
    geoid_height: float
    convergence: float  # gon: the true azimuth of grid north
    scale_factor: float  # of the grid
    combined_factor: float  # grid length over ground length


def geodetic_columns(solution: Solution) -> dict[str, Floats]:
    """Return the further columns of the table of points, and `h` anew. A plane job has none.

    The combined factor is the grid's scale times R / (R + h), with R = sqrt(M N).
    """
    job, xyz = solution.job, solution.parameters.xyz
    if not job.georeferenced:
        return {}
    from trigpoint.reduction.geodetic.notes import require_geoid

    frame = geodetic_frame(job)
    require_geoid(job, xyz)
    places = frame.places(xyz)
    in_plan = np.where(np.isnan(xyz[:, :2]).any(axis=1), np.nan, 1.0)
    in_height = np.where(np.isnan(xyz[:, 2]), np.nan, 1.0)
    radius = np.sqrt(np.multiply(*frame.spheroid.radii(places.latitude)))
    scale = frame.grid.scale(places.coordinates[:, :2]) * in_plan
    return {
        # A point held by its ellipsoidal height keeps that, even where it moves over a sloping geoid.
        "h": xyz[:, 2] + (places.height - places.coordinates[:, 2] - places.geoid[:, 0]).round(9),
        "latitude": np.degrees(places.latitude) * in_plan,
        "longitude": ((np.degrees(places.longitude) + 180) % 360 - 180) * in_plan,
        "ellipsoidal_height": places.height * in_plan * in_height,
        **dict(zip("xyz", places.position.T * in_plan * in_height, strict=True)),
        "geoid_height": places.geoid[:, 0] * in_plan,
        "convergence": frame.convergence(places) / GON * in_plan,
        "scale_factor": scale,
        "combined_factor": scale * radius / (radius + places.height),
        "ellipse_turn": frame.turns(xyz) / GON * in_plan,
    }


def geodetic_layout(columns: Columns) -> Layout:
    """Return the `geodetic` entry of each point in the JSON: null for one with no place on the earth."""
    if "latitude" not in columns:
        return {"geodetic": Nested(np.zeros(len(columns["id"]), dtype=bool), {})}
    figures = {**columns, "height": columns["ellipsoidal_height"]}
    entries = {name: figures[name] for name in GeodeticPosition.__annotations__}
    return {"geodetic": Nested(~np.isnan(columns["latitude"]), entries)}
