"""The earth's ellipsoid: geocentric and geographic coordinates, and local east, north and up.

Angles are in radians and lengths in metres. Positions are arrays of shape (count, 3).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trigpoint.model.arrays import Floats

EARTH_RADIUS = 6_371_000.0  # the mean one


@dataclass(frozen=True)
class Spheroid:
    major: float  # the semi-major axis, a
    flattening: float

    @property
    def eccentricity2(self) -> float:
        return self.flattening * (2 - self.flattening)

    @property
    def is_global(self) -> bool:
        """Whether this is GRS80 or WGS84, as in every frame of satellite geodesy."""
        return abs(self.major - GRS80.major) < 1 and abs(self.flattening - GRS80.flattening) < 1e-8

    def radii(self, latitude: Floats | float) -> tuple[Any, Any]:
        """Return the radii of curvature M = a (1 - e²) / W³ and N = a / W, with W² = 1 - e² sin² φ."""
        square = 1 - self.eccentricity2 * np.sin(latitude) ** 2
        across = self.major / np.sqrt(square)
        return across * (1 - self.eccentricity2) / square, across

    def foot(self, up: Floats) -> Floats:
        """Return the points of the ellipsoid that have these unit normals: N (ux, uy, (1 - e²) uz)."""
        across = self.major / np.sqrt(1 - self.eccentricity2 * up[:, 2:] ** 2)
        return np.asarray(up * across * (1, 1, 1 - self.eccentricity2))

    def geocentric(self, latitude: Floats, longitude: Floats, height: Floats) -> Floats:
        up = normals(latitude, longitude)
        return self.foot(up) + height[:, None] * up

    def geographic(self, xyz: Floats) -> tuple[Floats, Floats, Floats]:
        """Return latitude, longitude and height, by iterating tan φ = (Z + e² N sin φ) / hypot(X, Y)."""
        x, y, z = xyz.T
        axial, squared = np.hypot(x, y), self.eccentricity2
        latitude = np.arctan2(z, axial * (1 - squared))
        for _ in range(6):  # each round gains a factor of 1 / e² = 150
            latitude = np.arctan2(z + squared * self.radii(latitude)[1] * np.sin(latitude), axial)
        height = axial * np.cos(latitude) + z * np.sin(latitude) - self.major**2 / self.radii(latitude)[1]
        return latitude, np.arctan2(y, x), height


GRS80 = Spheroid(6_378_137.0, 1 / 298.257222101)


def normals(latitude: Floats, longitude: Floats) -> Floats:
    cosine = np.cos(latitude)
    return np.column_stack([cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)])


def local_axes(latitude: Floats, longitude: Floats) -> Floats:
    """Return R, of shape (count, 3, 3), whose rows are the unit vectors east, north and up."""
    up = normals(latitude, longitude)
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    return np.stack([east, np.cross(up, east), up], axis=1)


def horizon(up: Floats, northward: Floats) -> Floats:
    """Return the rows east, north and up of the horizon of `up`, with its north towards `northward`."""
    east = unit(np.cross(northward, up))
    return np.stack([east, np.cross(up, east), up], axis=1)


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors) + 1e-300)[:, None])


def along(axes: Floats, vectors: Floats) -> Floats:
    """Return R v: the components of each vector along its own axes."""
    return np.asarray(np.einsum("pij,pj->pi", axes, vectors))


def from_components(axes: Floats, components: Floats) -> Floats:
    """Return R' c, which undoes `along`."""
    return np.asarray(np.einsum("pij,pi->pj", axes, components))
