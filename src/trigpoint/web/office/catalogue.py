"""What there is to choose from: settings, classes of instrument, and coordinate systems by name."""

from functools import cache

from trigpoint.model.kinds import CLASSICAL, Kind
from trigpoint.model.settings import SETTINGS, Setting
from trigpoint.web.office.choices import single_setting
from trigpoint.web.server import Json

_MOST_FOUND = 40
_TRIPOD = {"instrument-centring": "1mm", "target-centring": "1mm", "vertical-centring": "1mm"}
_PILLAR = {"instrument-centring": "0.1mm", "target-centring": "0.1mm", "vertical-centring": "0.2mm"}


def _examples(setting: Setting) -> tuple[str, ...]:
    """A number's default is its best example: the probabilities share a form, but differ widely."""
    default = setting.value_in(setting.holder())
    return (f"{default:g}",) if isinstance(default, float) and default else setting.form.examples


# The kinds that take the sigma of another, unless they have their own.
_BORROWED = {f"sigma {kind.keyword}": kind.record.borrows for kind in Kind if CLASSICAL[kind]}
# Each line that a job may have once. `prism estimate` and the like share the box of their value.
SETTING_BOXES = [
    {
        "keyword": each.keyword,
        "label": each.label,
        "examples": _examples(each),
        "closed": each.form.choices.keys() >= set(each.form.examples),
        "follows": (_BORROWED.get(each.keyword) or [None])[0],
    }
    for each in SETTINGS
    if each.group != "title" and single_setting(each.keyword.split()) is each
]


def _total_station(seconds: float, mgon: float, distance: str, centring: dict[str, str]) -> Json:
    place = "pillars" if centring is _PILLAR else "tripods"
    name = f"Total station {seconds:g}″ ({mgon:g} mgon), {distance.replace(' ', ' + ')}, on {place}"
    angles = {"gon": f"{mgon:g}mgon", "deg": f"{seconds:g}sec"}
    return {
        "name": name,
        **{
            unit: {"direction": angle, "zenith": angle, "distance": distance, **centring}
            for unit, angle in angles.items()
        },
    }


def _other(name: str, **sigmas: str) -> Json:
    return {"name": name, "gon": sigmas, "deg": sigmas}


# The classes in which makers sell them. Each has its sigmas for a job in gon, and for one in degrees.
INSTRUMENTS = [
    _total_station(0.5, 0.15, "0.6mm 1ppm", _PILLAR),
    _total_station(1, 0.3, "1mm 1.5ppm", _TRIPOD),
    _total_station(2, 0.6, "2mm 2ppm", _TRIPOD),
    _total_station(3, 1, "2mm 2ppm", _TRIPOD),
    _total_station(5, 1.5, "2mm 2ppm", _TRIPOD),
    _total_station(10, 3, "3mm 3ppm", _TRIPOD),
    _other("Digital level, invar staff, 0.5 mm per root km", dh="0.05mm 0.5mm/km"),
    _other("Digital level, 1.5 mm per root km", dh="0.1mm 1.5mm/km"),
    _other("Builder’s level, 4 mm per root km", dh="0.5mm 4mm/km"),
]


@cache
def _systems() -> list[tuple[str, str, str]]:
    from pyproj.database import query_crs_info

    found = query_crs_info(auth_name="EPSG", pj_types=["PROJECTED_CRS"])  # type: ignore[list-item]
    return [(f"EPSG:{each.code}", each.name, getattr(each.area_of_use, "name", "")) for each in found]


def find_systems(text: str) -> list[tuple[str, str, str]]:
    """The code, name and area of the map projections that have every word, those with it in their name first."""
    words, ranked = text.casefold().split(), []
    for system in _systems() if words else ():
        code, name, area = (each.casefold() for each in system)
        if all(word in f"{code} {name} {area}" for word in words):
            is_code = any(code in (word, f"epsg:{word}") for word in words)
            ranked.append((not is_code, -sum(word in name for word in words), len(name), system))
    return [each[-1] for each in sorted(ranked)[:_MOST_FOUND]]


def system_name(code: str) -> str:
    from trigpoint.geometry.projection import projection

    return str(projection(code).crs.name)
