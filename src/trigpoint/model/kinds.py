"""The kinds of observation, a record for each, and the roles a coordinate can have.

A kind's number only indexes tables. All that is known of it comes from its record, or from the masks below.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from trigpoint.model.angles import GON
from trigpoint.model.arrays import Bools
from trigpoint.model.messages import Message, joined, term


@dataclass(frozen=True)
class Sigma:
    """A standard deviation: `constant + ppm * distance`, plus `per_root_km` for levelled sections."""

    constant: float
    ppm: float = 0.0
    per_root_km: float = 0.0


class VarianceGroup(NamedTuple):
    """Observations whose sigmas are estimated together, within these multiples of their default."""

    name: Message
    least: float  # what the best instrument on a tripod gives
    most: float  # and the worst


_DIRECTIONS = VarianceGroup(term("variance group", "directions"), 0.15, 10)
_ZENITHS = VarianceGroup(term("variance group", "zeniths"), 0.15, 15)
_DISTANCES = VarianceGroup(term("variance group", "distances"), 0.25, 5)
_LEVELS = VarianceGroup(term("variance group", "height differences"), 0.1, 10)
_PARALLAXES = VarianceGroup(term("variance group", "parallaxes"), 0.1, 10)
_VECTORS = VarianceGroup(term("variance group", "vectors"), 0.2, 10)
_GNSS_PLAN = VarianceGroup(term("variance group", "GNSS in plan"), 0.1, 100)
_GNSS_HEIGHT = VarianceGroup(term("variance group", "GNSS in height"), 0.1, 100)
_UNNAMED = Message()


@dataclass(frozen=True)
class KindRecord:
    """What a kind of observation is."""

    measures: str  # its function of a sight: a key of `geometry.equations.MEASURES`
    label: Message = _UNNAMED
    unit: Literal["length", "angle", "clockwise"] = "length"  # the last is an angle in the job's sense
    ends: Literal[1, 2, 3] = 2  # with three, it is the value to the target less that to the backsight
    spatial: bool = False  # runs from the instrument to the target, so that their heights count
    axis: int | None = None  # of a coordinate, or of a difference of coordinates
    # Of one of three components that are observed together. GNSS is read geocentric, and adjusted local.
    frame: Literal["grid", "geocentric", "local"] | None = None
    geodetic: bool = False  # needs the job's place on the earth
    repeats: bool = False  # its readings from one set-up, in faces, rounds or BFFB, are one measurement
    centred: bool = False  # takes the errors of centring
    sigma: Sigma | None = None  # by default
    borrows: tuple[str, float] | None = None  # with no sigma of its own, that of this keyword, times a factor
    group: VarianceGroup | None = None

    def named(self, label: Message, **changes: Any) -> "KindRecord":
        return replace(self, label=label, **changes)


_POINTED: dict[str, Any] = {"repeats": True, "centred": True}
_BEARING = KindRecord("azimuth", unit="clockwise", borrows=("direction", 1.0), group=_DIRECTIONS)
_TRUE_BEARING = replace(_BEARING, geodetic=True, borrows=("azimuth", 1.0), repeats=True)
_LENGTH = KindRecord("distance", borrows=("distance", 1.0), group=_DISTANCES)
_SLOPE = replace(_LENGTH, measures="slope", spatial=True)
_PARALLAX = KindRecord("distance", ends=3, group=_PARALLAXES, **_POINTED)
_RISE = KindRecord("component", axis=2, group=_LEVELS)
_VECTOR = KindRecord("component", term("kind", "vector"), sigma=Sigma(0.005, ppm=1), group=_VECTORS)
_WEIGHTED = KindRecord("component", term("kind", "weighted"), ends=1)
_BASELINE = KindRecord("component", term("kind", "baseline"), geodetic=True, centred=True, group=_GNSS_PLAN)
_POSITION = _BASELINE.named(term("kind", "position"), ends=1)
_LATITUDE = KindRecord("latitude", unit="angle", ends=1, geodetic=True)
_LONGITUDE = replace(_LATITUDE, measures="longitude")


def _three(record: KindRecord, frame: Literal["grid", "geocentric", "local"]) -> list[KindRecord]:
    groups = (record.group, record.group, _GNSS_HEIGHT if frame == "local" else record.group)
    return [replace(record, frame=frame, axis=axis, group=group) for axis, group in enumerate(groups)]


class Kind(IntEnum):
    """One row of the observation table. Vectors, weighted points and GNSS take a row per component."""

    record: KindRecord

    def __new__(cls, record: Any) -> "Kind":  # a KindRecord; once made, `Kind(number)` looks one up
        kind = int.__new__(cls, len(cls.__members__))
        kind._value_, kind.record = int(kind), record
        return kind

    DIRECTION = _BEARING.named(term("kind", "direction"), sigma=Sigma(GON / 1000), borrows=None, **_POINTED)
    AZIMUTH = _BEARING.named(term("kind", "azimuth"), **_POINTED)
    ANGLE = _BEARING.named(term("kind", "angle"), ends=3, borrows=("direction", math.sqrt(2)), **_POINTED)
    ZENITH = KindRecord("zenith", unit="angle", spatial=True).named(
        term("kind", "zenith"), sigma=Sigma(GON / 1000), group=_ZENITHS, **_POINTED
    )
    DISTANCE = _LENGTH.named(term("kind", "distance"), sigma=Sigma(0.002, ppm=2), borrows=None, **_POINTED)
    SLOPE = _SLOPE.named(term("kind", "slope"), **_POINTED)
    DH = _RISE.named(term("kind", "dh"), sigma=Sigma(0.002), repeats=True)
    PARALLAX = _PARALLAX.named(term("kind", "parallax"), sigma=Sigma(0.001))
    SLOPE_PARALLAX = _PARALLAX.named(
        term("kind", "slope-parallax"), measures="slope", spatial=True, borrows=("parallax", 1.0)
    )
    VECTOR_E, VECTOR_N, VECTOR_H = _three(_VECTOR, "grid")
    WEIGHTED_E, WEIGHTED_N, WEIGHTED_H = _three(_WEIGHTED, "grid")
    BASELINE_X, BASELINE_Y, BASELINE_Z = _three(_BASELINE, "geocentric")
    POSITION_X, POSITION_Y, POSITION_Z = _three(_POSITION, "geocentric")
    BASELINE_E, BASELINE_N, BASELINE_H = _three(_BASELINE, "local")
    POSITION_E, POSITION_N, POSITION_H = _three(_POSITION, "local")
    GEODETIC_AZIMUTH = _TRUE_BEARING.named(term("kind", "geodetic-azimuth"))
    ASTRONOMIC_AZIMUTH = _TRUE_BEARING.named(term("kind", "astronomic-azimuth"))
    ELLIPSOID_CHORD = _LENGTH.named(term("kind", "ellipsoid-chord"), geodetic=True)
    ELLIPSOID_ARC = _LENGTH.named(term("kind", "ellipsoid-arc"), geodetic=True)
    SEA_LEVEL_ARC = _LENGTH.named(term("kind", "sea-level-arc"), geodetic=True)
    ELLIPSOIDAL_DH = _RISE.named(term("kind", "ellipsoidal-dh"), geodetic=True, borrows=("dh", 1.0))
    ELLIPSOIDAL_HEIGHT = _RISE.named(term("kind", "ellipsoidal-height"), geodetic=True, ends=1, group=None)
    LATITUDE = _LATITUDE.named(term("kind", "latitude"))
    LONGITUDE = _LONGITUDE.named(term("kind", "longitude"))
    ASTRONOMIC_LATITUDE = _LATITUDE.named(term("kind", "astronomic-latitude"))
    ASTRONOMIC_LONGITUDE = _LONGITUDE.named(term("kind", "astronomic-longitude"))

    @cached_property
    def component(self) -> str | None:
        return self.name[-1].lower() if self.record.frame else None

    @cached_property
    def keyword(self) -> str:
        """The word for it in a job file: its label, in English."""
        return str(self.record.label)

    @cached_property
    def label(self) -> Message:
        return joined([self.record.label, self.component], " ")

    @cached_property
    def parts(self) -> tuple["Kind", ...]:
        """The three components that it is one of, by axis; or else itself alone."""
        return tuple(
            each for each in Kind if (each.keyword, each.record.frame) == (self.keyword, self.record.frame)
        )


class Role(IntEnum):
    """What the adjustment may do with one coordinate of a point."""

    NEW = 0
    FIXED = 1
    WEIGHTED = 2
    DATUM = 3
    IGNORED = 4  # observations that need it are left out


def among(*kinds: Kind) -> Bools:
    """Return a table that, indexed by a column of kinds, tells which are among these."""
    return np.array([kind in kinds for kind in Kind])


def having(test: Callable[[KindRecord], object]) -> Bools:
    """Return such a table for the kinds whose record passes a test."""
    return np.array([bool(test(kind.record)) for kind in Kind])


@cache
def lenders(keyword: str) -> list[tuple[str, float]]:
    """Return the sigma lines that serve a kind, its own first, each with its factor."""
    borrows = next((kind.record.borrows for kind in Kind if kind.keyword == keyword), None)
    further = [(name, factor * borrows[1]) for name, factor in lenders(borrows[0])] if borrows else []
    return [(keyword, 1.0), *further]


KEYWORD = np.array([kind.keyword for kind in Kind])
AXIS = np.array([-1 if kind.record.axis is None else kind.record.axis for kind in Kind])
GROUPS = list(dict.fromkeys(kind.record.group for kind in Kind if kind.record.group))
GROUP_OF = np.array([GROUPS.index(kind.record.group) if kind.record.group else -1 for kind in Kind])
# PARTS[kind, axis] is the kind of another component of the same observation.
PARTS = np.array([(kind.parts * 3)[:3] for kind in Kind], dtype=np.int8)

GEODETIC = having(lambda kind: kind.geodetic)
WEIGHTED = having(lambda kind: kind.ends == 1)  # observed of one point
HAS_BACKSIGHT = having(lambda kind: kind.ends == 3)
ANGULAR = having(lambda kind: kind.unit != "length")
HORIZONTAL_ANGLE = having(lambda kind: kind.unit == "clockwise")
SPATIAL = having(lambda kind: kind.spatial)
REPEATED = having(lambda kind: kind.repeats)
POINTED = having(lambda kind: kind.repeats and kind.centred)  # read through a telescope over a mark
COMPONENT = having(lambda kind: kind.frame)
LOCAL = having(lambda kind: kind.frame == "local")
GNSS = COMPONENT & GEODETIC
BASELINE, POSITION = GNSS & ~WEIGHTED, GNSS & WEIGHTED
VECTOR, GRID_COORDINATE = COMPONENT & ~GNSS & ~WEIGHTED, COMPONENT & ~GNSS & WEIGHTED
CLASSICAL = ~COMPONENT & ~GEODETIC  # the sights and levels of a plane survey
AZIMUTHS = HORIZONTAL_ANGLE & ~HAS_BACKSIGHT & ~among(Kind.DIRECTION)
LINEAR = WEIGHTED | (AXIS >= 0)
SCALED = ~ANGULAR & ~LINEAR  # lengths, on which an instrument's scale acts
RANGE = SCALED & ~HAS_BACKSIGHT
PARALLAXES = SCALED & HAS_BACKSIGHT
SIGNED = HAS_BACKSIGHT | (LINEAR & ~WEIGHTED)  # changes its sign when its ends are swapped
NEEDS_PLAN = GNSS | (AXIS != 2)
NEEDS_HEIGHT = SPATIAL | GNSS | ~NEEDS_PLAN
