"""The inline options of a STAR*NET data file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import LENGTH_UNITS

USUAL_REFRACTION = 0.07  # STAR*NET's coefficient, which is half of k
# Each unit word: its size in metres, and the unit of the reports.
LINEAR_UNITS = {
    "METERS": (1.0, "m"),
    "METRES": (1.0, "m"),
    "FEET": (LENGTH_UNITS["usft"], "usft"),
    "FEETUS": (LENGTH_UNITS["usft"], "usft"),
    "FEETINT": (LENGTH_UNITS["ft"], "ft"),
    "CENTIMETERS": (0.01, "m"),
    "MILLIMETERS": (0.001, "m"),
}
_UNIT_WORDS = (*LINEAR_UNITS, "DMS", "GONS", "GRADS", "MILLIGONS", "CENTESIMAL")
_SAME_UNIT = {"METRES": "METERS", "GRADS": "GONS"}
NOT_ESTABLISHED = "what it does to the result is not established, so the data cannot be run as they stand"
Place = tuple[tuple[int, int], int | None]  # the `origin` of the assembly, and a line
_GROUND_READINGS = ("DISTANCES", "ANGLES", "DIRECTIONS", "ZENITHS")


@dataclass(frozen=True)
class Options:
    """How the lines from here on are written. None stands for what only the project file knows."""

    spatial: bool | None = None
    reduced: bool = False  # of 3D lines, only the angle and the horizontal distance are kept
    delta: bool | None = None  # 3D lines hold horizontal distances and height differences
    metres: float | None = None
    gon: bool | None = None
    centesimal: bool = False  # angular standard errors in cc, not mgon
    multiplier: float = 1.0
    north_first: bool | None = None
    at_first: bool | None = None
    west_positive: bool | None = None
    ellipsoidal: bool = False
    data: bool = True
    separator: str = "-"
    map_mode: str = "OFF"  # or ON, or ANGLECALC
    instrument: str = ""
    refraction: float | None = None  # STAR*NET's coefficient
    refraction_at: Place | None = None
    curve: bool | None = None
    scale: float = 1.0
    prism: float = 0.0  # metres, to be added to distances
    prism_on: bool = True
    propagate: bool = False  # the constant and the ppm of a distance add as squares
    add_centring: bool = False
    gps_correlations: bool = False  # G2 holds sds and G3 correlations
    gps_factors: tuple[float, float] = (1.0, 1.0)  # of the sds, in plan and in height
    gps_side_shots: bool = False
    aliases: Mapping[str, str] = field(default_factory=dict)  # the true name of each
    aliases_on: bool = True
    level_turns: bool | None = None  # L lines hold counts of turns, not lengths
    level_sd: float | None = None  # as .LWEIGHT writes it, in a unit that its size tells

    @property
    def coefficient(self) -> float:
        return USUAL_REFRACTION if self.refraction is None else self.refraction

    def after(self, name: str, words: list[str], project: "Options") -> "Options":
        """Return the options that hold after this line. An option with no words returns to the project's."""
        return replace(self, **(_alias(words, self) if name == "ALIAS" else _CHANGES[name](words, project)))


def misread(code: str, layout: str, remedy: str = "mend it") -> BadValue:
    return BadValue(f"this {code} line does not read `{code} {layout}".rstrip() + "`", remedy)


def expand(word: str, choices: Collection[str], what: str) -> str:
    """Return the choice that a word names, in any case, cut to any unique prefix."""
    word = word.upper()
    matches = {_SAME_UNIT.get(choice, choice) for choice in choices if choice.startswith(word)}
    if word in choices or (word and len(matches) == 1):
        return word if word in choices else matches.pop()
    if matches and word:
        raise BadValue(f"the {what} {word} could be {' or '.join(sorted(matches))}", "write it out")
    remedy = NOT_ESTABLISHED if what.endswith("option") else f"those that are read are {', '.join(choices)}"
    raise BadValue(f"the {what} {word[:40]} is not supported", remedy)


def option_name(word: str) -> str:
    return expand(word, [f".{name}" for name in (*_CHANGES, "ALIAS", *ACTIONS)], "option")[1:]


def unit_words(words: list[str]) -> list[str]:
    # `.UNITS M` is metres, though other words begin so too.
    return [expand("METERS" if word.upper() == "M" else word, _UNIT_WORDS, "unit") for word in words]


def checked_refraction(coefficient: float) -> float:
    if abs(coefficient) > 2.5:
        raise BadValue(f"{coefficient:g} is no coefficient of refraction", "STAR*NET's usual one is 0.07")
    return coefficient


def checked_scale(scale: float) -> float:
    if not 0.9 < scale < 1.1:
        raise BadValue(f"a scale of {scale:g} is far from 1", "a scale factor is written like 0.9996")
    return scale


Changes = dict[str, Any]
Change = Callable[[list[str], Options], Changes]


def _one_of(name: str, words: list[str], choices: Collection[str]) -> str:
    if len(words) != 1:
        raise BadValue(f".{name} needs one of {', '.join(choices)}", "add it")
    return expand(words[0], choices, f".{name} setting")


def _choice(name: str, key: str, on: str = "ON", off: str = "OFF", resets: bool = True) -> Change:
    def change(words: list[str], project: Options) -> Changes:
        if not words and resets:
            return {key: getattr(project, key)}
        return {key: _one_of(name, words, (on, off)) == on}

    return change


def _number(name: str, key: str, checked: Callable[[float], float]) -> Change:
    def change(words: list[str], project: Options) -> Changes:
        if len(words) > 1:
            raise BadValue(f".{name} takes one number", "start a comment with #")
        return {key: checked(parse_number(words[0])) if words else getattr(project, key)}

    return change


def _checked_multiplier(multiplier: float) -> float:
    if not 1e-6 < multiplier < 1e6:
        raise BadValue(f"a multiplier of {multiplier:g} converts no unit", "check the number")
    return multiplier


def _units(words: list[str], project: Options) -> Changes:
    changes: Changes = {} if words else {"metres": project.metres, "gon": project.gon, "centesimal": False}
    for word in unit_words(words):
        if word in LINEAR_UNITS:
            changes["metres"] = LINEAR_UNITS[word][0]
        elif word in ("MILLIGONS", "CENTESIMAL"):
            changes["centesimal"] = word == "CENTESIMAL"
        else:
            changes["gon"] = word != "DMS"
    return changes


def _order(words: list[str], project: Options) -> Changes:
    changes: Changes = {} if words else {"north_first": project.north_first, "at_first": project.at_first}
    for word in words:
        order = expand(word.replace("-", ""), ("NE", "EN", "ATFROMTO", "FROMATTO"), "order")
        changes["north_first" if len(order) == 2 else "at_first"] = order in ("NE", "ATFROMTO")
    return changes


def _reduce(words: list[str], _: Options) -> Changes:
    if words and _one_of("3REDUCE", words, ("ON", "OFF")) == "OFF":
        return {"reduced": False}
    return {"spatial": True, "reduced": True}


def _map_mode(words: list[str], _: Options) -> Changes:
    mode = _one_of("MAPMODE", words[:1], ("ON", "OFF"))
    return {"map_mode": _one_of("MAPMODE", words[1:], ("ANGLECALC",)) if mode == "ON" and words[1:] else mode}


def _prism(words: list[str], _: Options) -> Changes:
    """Millimetres: one constant, or the right one and the one that was used."""
    if not words or words[0][0].isalpha():
        word = _one_of("PRISM", words, ("ON", "OFF", "CLEAR"))
        return {"prism": 0.0} if word == "CLEAR" else {"prism_on": word == "ON"}
    right, *used = map(parse_number, words)
    if len(used) > 1 or abs(right - sum(used)) > 1000:
        raise misread(".PRISM", "Right [Used]", "give them in millimetres")
    return {"prism": (right - sum(used)) / 1000, "prism_on": True}


def _alias(words: list[str], options: Options) -> Changes:
    """`NAME P P1 P2` adds to the aliases that are in force, and makes P1 and P2 names of P."""
    mode = expand("".join(words[:1]), ("NAME", "ON", "OFF", "CLEAR"), ".ALIAS option")
    if (len(words) < 3) if mode == "NAME" else words[1:]:
        raise misread(".ALIAS", "NAME Station Alias [Alias ...]", "or follow it with only ON, OFF or CLEAR")
    if mode != "NAME":
        return {"aliases": {}} if mode == "CLEAR" else {"aliases_on": mode == "ON"}
    true = options.aliases.get(words[1], words[1])
    if taken := [name for name in words[2:] if options.aliases.get(name, true) != true]:
        raise BadValue(
            f"{taken[0][:40]} is already an alias of {options.aliases[taken[0]][:40]}",
            "put `.ALIAS CLEAR` first",
        )
    new = {name: true for name in words[2:] if name != true}
    return {"aliases": {alias: new.get(name, name) for alias, name in options.aliases.items()} | new}


def _level_weight(words: list[str], _: Options) -> Changes:
    """What L lines are weighted by, or the standard error of one unit of that, or both."""
    changes: Changes = {"level_sd": None} if words else {"level_sd": None, "level_turns": None}
    if words and words[0][0].isalpha():
        changes["level_turns"] = (
            expand(words[0], ("LENGTH", "DISTANCE", "TURNS"), ".LWEIGHT option") == "TURNS"
        )
        words = words[1:]
    if words:
        changes["level_sd"] = parse_number(words[0])
        if words[1:] or changes["level_sd"] <= 0:
            raise misread(".LWEIGHT", "[LENGTH or TURNS] [StdError]", "give one positive standard error")
    return changes


def _gps(words: list[str], project: Options) -> Changes:
    names = ("WEIGHT", "FACTOR", "NETWORK", "SIDESHOT", "ADDHIHT")
    name, rest = expand("".join(words[:1]), names, ".GPS option"), words[1:]
    if name == "WEIGHT":
        choices = ("COVARIANCE", "STDERRCORRELATION")
        return {"gps_correlations": _one_of("GPS WEIGHT", rest, choices) != "COVARIANCE"}
    if name == "FACTOR":
        return {"gps_factors": _gps_factors(rest) if rest else project.gps_factors}
    if name in ("NETWORK", "SIDESHOT") and not rest:
        return {"gps_side_shots": name == "SIDESHOT"}
    if name == "ADDHIHT" and [word.upper() for word in rest] == ["OFF"]:
        return {}
    raise BadValue(f"the option .GPS {' '.join([name, *rest])[:60]} is not supported", NOT_ESTABLISHED)


def _gps_factors(words: list[str]) -> tuple[float, float]:
    if len(words) == 3 and "VERTICAL".startswith(words[1].upper()):
        words = words[::2]
    elif len(words) != 1:
        raise misread(".GPS FACTOR", "Value [VERT Value]")
    plan, height = parse_number(words[0]), parse_number(words[-1])
    if min(plan, height) <= 0:
        raise BadValue("a GPS factor is zero or negative", "give a positive one")
    return plan, height


def _restating(name: str, usual: Collection[str]) -> Change:
    """An option that is accepted only where it asks for what is done anyway."""

    def change(words: list[str], _: Options) -> Changes:
        if not words or not all(any(each.startswith(word.upper()) for each in usual) for word in words):
            raise BadValue(f"the option .{' '.join([name, *words])[:60]} is not supported", NOT_ESTABLISHED)
        return {}

    return change


_CHANGES: dict[str, Change] = {
    "2D": lambda *_: {"spatial": False, "reduced": False},
    "3D": lambda *_: {"spatial": True, "reduced": False},
    "3REDUCE": _reduce,
    "UNITS": _units,
    "ORDER": _order,
    "DELTA": _choice("DELTA", "delta"),
    "DATA": _choice("DATA", "data", resets=False),
    "SEPARATOR": lambda words, _: {"separator": words[0][0] if words else "-"},
    "MULTIPLIER": _number("MULTIPLIER", "multiplier", _checked_multiplier),
    "LONGITUDE": _choice("LONGITUDE", "west_positive", "POSITIVEWEST", "NEGATIVEWEST"),
    "ELEVATION": _choice("ELEVATION", "ellipsoidal", "ELLIPSOIDAL", "ORTHOMETRIC"),
    "MAPMODE": _map_mode,
    "INSTRUMENT": lambda words, _: {"instrument": " ".join(words).strip('"')},
    "REFRACTION": _number("REFRACTION", "refraction", checked_refraction),
    "CURVE": _choice("CURVE", "curve"),
    "SCALE": _number("SCALE", "scale", checked_scale),
    "PRISM": _prism,
    "EDM": _choice("EDM", "propagate", "PROPAGATED", "ADDITIVE"),
    "ADDCENTERING": _choice("ADDCENTERING", "add_centring", resets=False),
    "GPS": _gps,
    "MEASURED": _restating("MEASURED", _GROUND_READINGS),
    "GRID": _restating("GRID", ("BEARINGS", "AZIMUTHS")),
    "NORMALIZE": _restating("NORMALIZE", ("ON",)),
    "LWEIGHT": _level_weight,
    "PACKED": _restating("PACKED", ()),
    # These shape STAR*NET's listing alone.
    **dict.fromkeys(("ELLIPSE", "COPYINPUT", "LOSTSTATIONS"), lambda *_: {}),
}
# Options that do something once, instead of holding for the lines that follow.
ACTIONS = ("INCLUDE", "END", "RELATIVE", "PTOLERANCE", "FIX", "FLOAT")
