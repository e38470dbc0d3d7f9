"""What ties a job to the earth, beyond its tables: GNSS sessions, geodetic control and the geoid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from trigpoint.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Session:
    """How a GNSS baseline or position was delivered."""

    frame: str | None = None  # such as ITRF2014 or EPSG:7789; None is the job's own
    epoch: float | None = None  # a decimal year
    variance_scale: tuple[float, float, float] = (1.0, 1.0, 1.0)  # for east, north and up
    local: bool = False  # the covariance runs along east, north and up, not X, Y and Z
    orthometric: bool = False  # of a position: its height counts from the geoid


class GeoidValue(NamedTuple):
    """The geoid at one point."""

    height: float  # N, in metres above the ellipsoid
    xi: float = 0.0  # the deflection of the vertical to the north, in radians
    eta: float = 0.0  # and to the east


@dataclass(frozen=True, eq=False)
class GeoidFile:
    """A grid of geoid heights, as it was read."""

    path: str
    data: bytes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Geodetic:
    """The geodetic part of a job. Points go by name here, so that a job may gain or lose some.

    `Points.given` stays east, north and orthometric height: on the job's `crs`, or else on `grid`.
    """

    grid: str | None = None  # the projection that was chosen for a job with no `crs`
    frame: str | None = None  # the job's reference frame, where it is not simply that of the `crs`
    near: tuple[float, float] = (0.0, 0.0)  # the job's longitude and latitude, roughly, in degrees
    located: bool = True  # baselines alone are not: they can be converted, but not adjusted
    sessions: tuple[Session, ...] = (Session(),)
    # These three are indexed by `Observations.gnss`.
    session: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    # Once prepared, the rows read `axes @ baseline`, or `axes @ (position - origins)`.
    axes: Floats | None = None  # (count, 3, 3): the rows east, north and up, in X, Y and Z
    origins: Floats | None = None  # such that a position reads its own east, north and height
    forms: Mapping[str, str] = field(default_factory=dict)  # "geographic" or "geocentric": how it was given
    # For a point given by its ellipsoidal height: the geoid height that was taken off.
    separations: Mapping[str, float] = field(default_factory=dict)
    # For control given by its latitude and longitude: the height at which a datum shift put it on the grid.
    shifted_at: Mapping[str, float] = field(default_factory=dict)
    geoid_values: Mapping[str, GeoidValue] = field(default_factory=dict)
    # Once prepared: a rough east and north for those of these points that only GNSS places.
    geoid_places: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    geoid_files: tuple[GeoidFile, ...] = ()


def decimal_year(day: date) -> float:
    """Return the epoch of the start of a day."""
    first = date(day.year, 1, 1).toordinal()
    return day.year + (day.toordinal() - first) / (date(day.year + 1, 1, 1).toordinal() - first)
