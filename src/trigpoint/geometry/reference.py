"""Reference frames by name."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from pyproj import CRS
from pyproj.crs import GeographicCRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from trigpoint.geometry.ellipsoid import Spheroid
from trigpoint.model.numbers import BadValue

_BARE_ELLIPSOID = re.compile(r"(?i)ellipsoid a=([\d.]+) rf=([\d.]+)")
_SHORT_ITRF = re.compile(r"^itrf(?=[0-2]\d$)")  # ITRF08 is ITRF2008
_LONG_ITRF = re.compile(r"^itrf19(?=\d\d$)")  # and ITRF1997 is ITRF97
_ALIASES = {"wgs84": "EPSG:4978", "wgs1984": "EPSG:4978"}


@dataclass(frozen=True)
class ReferenceFrame:
    """A geodetic datum: what latitudes, longitudes and X, Y, Z refer to."""

    name: str
    crs: Any  # any geodetic CRS on it; a bound one if it comes with its own shift, as by `+towgs84`

    @cached_property
    def spheroid(self) -> Spheroid:
        shape = self.crs.ellipsoid
        return Spheroid(shape.semi_major_metre, 1 - shape.semi_minor_metre / shape.semi_major_metre)

    @cached_property
    def _datum(self) -> Any:
        return self.crs.datum

    @cached_property
    def geographic(self) -> CRS:
        """Longitude and latitude in degrees."""
        return GeographicCRS(self.name, datum=self._datum)

    @cached_property
    def spatial(self) -> CRS:
        """Latitude, longitude and height. PROJ finds the most operations from EPSG's own such CRS."""
        if not self.crs.is_geocentric:
            return CRS(self.crs.to_3d())
        code = _codes(PJType.GEOGRAPHIC_3D_CRS).get(_key(self.crs.name))
        return CRS(code or self.geographic.to_3d())

    @property
    def named(self) -> bool:
        """False for a bare ellipsoid, which has no place among the other frames."""
        return self.crs.is_bound or not self._datum.name.lower().startswith("unknown")

    @property
    def has_geocentric_axes(self) -> bool:
        """Whether EPSG gives it X, Y and Z, as it does for the frames that satellites have realised."""
        return _key(self.crs.name) in _codes(PJType.GEOCENTRIC_CRS)

    @property
    def dynamic(self) -> bool:
        """Whether the plates move in it, as in the ITRFs."""
        return "Dynamic" in self._datum.type_name

    def same_as(self, other: "ReferenceFrame") -> bool:
        # Two CRSs of one datum may call it an ensemble or not.
        mine, theirs = (each._datum.name.removesuffix(" ensemble") for each in (self, other))
        return bool(mine == theirs and self.spheroid == other.spheroid)


def _key(name: str) -> str:
    return _LONG_ITRF.sub("itrf", _SHORT_ITRF.sub("itrf20", re.sub(r"[^a-z0-9+]", "", name.lower())))


@lru_cache(maxsize=3)
def _codes(kind: PJType) -> dict[str, str]:
    return {_key(each.name): f"EPSG:{each.code}" for each in query_crs_info("EPSG", kind)}


@lru_cache(maxsize=64)
def reference_frame(name: str) -> ReferenceFrame:
    """Return the frame of this exact name or code, or raise `BadValue`. PROJ's own search would guess."""
    text: str | None
    if bare := _BARE_ELLIPSOID.fullmatch(name):
        text = f"+proj=longlat +a={bare[1]} +rf={bare[2]}"
    elif ":" in name:
        text = name
    else:
        key = _key(name)
        text = _ALIASES.get(key) or _codes(PJType.GEOCENTRIC_CRS).get(key)
        text = text or _codes(PJType.GEOGRAPHIC_2D_CRS).get(key)
    try:
        crs = CRS.from_user_input(text).geodetic_crs if text else None
    except ProjError:
        crs = None
    if crs is None:
        raise BadValue(
            f"the reference frame {name[:60]!r} is not known",
            "name it as EPSG does, such as ITRF2014, ETRS89 or NAD83(2011), or give a code such as EPSG:7912",
        )
    return ReferenceFrame(name if bare else crs.name, crs)
