"""The lines of a job file that set units, sigmas, tests and corrections."""

import re
from collections.abc import Callable, Collection
from typing import Any

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.trig.geodetic import GEODETIC_SETTINGS, geodetic_settings_lines
from trigpoint.formats.trig.tolerances import TOLERANCES, tolerance_lines
from trigpoint.formats.trig.values import Setting, choice, parse_probability, parse_sigma
from trigpoint.model.angles import ANGLE_UNITS
from trigpoint.model.job import CENTRING, SIGMA_NAMES, TITLE_BLOCK, Job, Settings
from trigpoint.model.kinds import ANGULAR, Kind
from trigpoint.model.lines.words import free_text, one_line
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import AXES, LENGTH_UNITS, parse_quantity

UNIT_LINES: dict[str, Collection[str]] = {"angles": ANGLE_UNITS, "lengths": LENGTH_UNITS, "axes": AXES}
_TERMS = {
    **{kind.keyword: ("angular",) if ANGULAR[kind] else ("ppm",) for kind in Kind},
    **dict.fromkeys(CENTRING, ()),
    "dh": ("ppm", "/km"),
}
USUAL_REFRACTION = 0.13


def read_units(keyword: str, words: list[str]) -> dict[str, Any]:
    """Return the fields of `Units` that a line states."""
    if keyword != "angles":
        return {keyword: choice(keyword, words, UNIT_LINES[keyword])}
    anticlockwise = bool(words) and words[-1].lower() == "anticlockwise"
    unit = choice(keyword, words[:-1] if anticlockwise else words, ANGLE_UNITS)
    return {"angles": unit, "clockwise": not anticlockwise}


def _sigma(assembly: JobAssembly, words: list[str], _: int) -> None:
    name = choice("sigma", [word.replace("centering", "centring") for word in words[:1]], SIGMA_NAMES)
    assembly.set_sigma(name, parse_sigma(f"sigma {name}", words[1:], _TERMS[name], name in CENTRING))


def _probability(name: str) -> Setting:
    def setting(assembly: JobAssembly, words: list[str], line: int) -> None:
        assembly.set(name, parse_probability(name.replace("_", " "), " ".join(words)), line)

    return setting


def _precision(assembly: JobAssembly, words: list[str], line: int) -> None:
    assembly.set("precision", choice("precision", words, ("aposteriori", "apriori", "tested")), line)


def _instrument_constant(keyword: str, name: str, parse: Callable[[str], float]) -> Setting:
    def setting(assembly: JobAssembly, words: list[str], line: int) -> None:
        text = " ".join(words).lower()
        if text == "estimate" and name in ("prism", "scale"):
            assembly.set(f"estimate_{name}", True, line)
        elif getattr(assembly.instrument, name) not in (None, parse(text)):
            raise BadValue(
                f"`{keyword}` is given twice", "keep one, or put an `instrument NAME` line between"
            )
        else:
            assembly.set_instrument(**{name: parse(text)})

    return setting


def _parse_scale(text: str) -> float:
    scale = 1 + parse_number(text[:-3]) / 1e6 if text.endswith("ppm") else parse_number(text)
    if not 0.9 < scale < 1.1:
        raise BadValue(f"a scale of {text} is far from 1", "write it like 0.9996 or -400ppm, or `estimate`")
    return scale


def _switch(keyword: str, name: str, choices: dict[str, Any]) -> Setting:
    """A line that takes one of a few words; alone, it means the word "on" if that is among them."""

    def setting(assembly: JobAssembly, words: list[str], line: int) -> None:
        words = words or (["on"] if "on" in choices else [])
        assembly.set(name, choices[choice(keyword, words, choices)], line)

    return setting


def _faces(assembly: JobAssembly, words: list[str], line: int) -> None:
    mean = choice("faces", words or ["on"], ("on", "mean", "keep", "off")) in ("on", "mean")
    assembly.set("mean_faces", mean, line)
    assembly.set("keep_faces", not mean, line)


def _weights(assembly: JobAssembly, words: list[str], line: int) -> None:
    estimate = choice("weights", words, ("estimate", "default")) == "estimate"
    assembly.set("estimate_weights", estimate, line)
    assembly.set("default_weights", not estimate, line)


def _title_line(keyword: str) -> Setting:
    def setting(assembly: JobAssembly, words: list[str], line: int) -> None:
        if not (text := one_line(" ".join(words))):
            raise BadValue(f"`{keyword}` has no text", "add it, in quotes if it starts with #")
        if keyword == "note":
            assembly.append("notes", text)
        else:
            assembly.add_text(keyword, text, line)

    return setting


def title_block_lines(settings: Settings) -> list[str]:
    """Write the title and the title block."""
    texts = [(name, getattr(settings, name)) for name in ("title", *TITLE_BLOCK)]
    texts += [("note", note) for note in settings.notes]
    return [f"{keyword} {free_text(text)}" for keyword, text in texts if one_line(text)]


def _parse_refraction(text: str) -> float:
    if abs(value := parse_number(text)) > 5:
        raise BadValue(f"{text} is no coefficient of refraction", "the usual one is 0.13")
    return value


def _refraction(assembly: JobAssembly, words: list[str], line: int) -> None:
    text = " ".join(words).lower() or "on"
    value = None if text == "off" else USUAL_REFRACTION if text == "on" else _parse_refraction(text)
    assembly.set("refraction", value, line)


def _crs(assembly: JobAssembly, words: list[str], line: int) -> None:
    from trigpoint.geometry.projection import projection

    text = re.sub(r"(?i)^(epsg[: ]*)?(?=\d)", "EPSG:", " ".join(words))
    projection(text)
    assembly.set("crs", text, line)


def _level(name: str, most: float) -> Setting:
    def setting(assembly: JobAssembly, words: list[str], line: int) -> None:
        value = parse_quantity(" ".join(words), False)
        if abs(value) > most:
            raise BadValue(f"`{name} {' '.join(words)}` is not on this earth", f"give at most {most:g}m")
        assembly.set(name, value, line)

    return setting


SETTINGS: dict[str, Setting] = {
    **TOLERANCES,
    **GEODETIC_SETTINGS,
    "sigma": _sigma,
    "instrument": lambda assembly, words, _: assembly.new_instrument(" ".join(words)),
    "precision": _precision,
    "confidence": _probability("confidence"),
    "significance": _probability("significance"),
    "power": _probability("power"),
    "global-test": _probability("test_confidence"),
    "network": _switch("network", "free", {"free": True, "constrained": False}),
    "blunders": _switch("blunders", "reject", {"reject": True, "keep": False}),
    "prism": _instrument_constant("prism", "prism", lambda text: parse_quantity(text, False)),
    "scale": _instrument_constant("scale", "scale", _parse_scale),
    "plan-scale": _instrument_constant("plan-scale", "plan_scale", _parse_scale),
    "sight-refraction": _instrument_constant("sight-refraction", "refraction", _parse_refraction),
    "curvature": _switch("curvature", "curvature", {"on": True, "off": False}),
    "refraction": _refraction,
    "crs": _crs,
    "height": _level("height", 12_000),
    "geoid": _level("geoid", 500),
    "azimuths": _switch("azimuths", "true_azimuths", {"grid": False, "true": True}),
    "faces": _faces,
    "weights": _weights,
    **{name: _title_line(name) for name in (*TITLE_BLOCK, "note")},
    "dimensions": _switch("dimensions", "dimensions", {"2": 2, "3": 3}),
}


def holds_for_any_points(line: str) -> bool:
    """Whether a line is a setting that names no point, so that it may be given to another job too."""
    keyword = "".join(line.lower().split()[:1])
    return keyword in (*SETTINGS, *UNIT_LINES) and keyword not in ("relative", "closure", "tolerance-pairs")


def settings_lines(job: Job) -> list[str]:
    """Write each job-wide setting that is not the default, the title block apart, as its line."""
    settings, default = job.settings, Settings()
    lines = [
        f"{name} {getattr(settings, name)}"
        for name in ("precision", "confidence", "significance", "power", "refraction", "crs", "dimensions")
        if getattr(settings, name) != getattr(default, name)
    ]
    switches = {
        "curvature": settings.curvature,
        f"height {settings.height or 0:.12g}m": settings.height is not None,
        f"geoid {settings.geoid:.12g}m": bool(settings.geoid),
        "azimuths true": settings.true_azimuths,
        "faces mean": settings.mean_faces,
        "faces keep": settings.keep_faces and not settings.mean_faces,
        "weights estimate": settings.estimate_weights,
        "weights default": settings.default_weights and not settings.estimate_weights,
        f"global-test {settings.test_confidence}": settings.test_confidence is not None,
        "network free": settings.free,
        "blunders reject": settings.reject,
        "prism estimate": settings.estimate_prism,
        "scale estimate": settings.estimate_scale,
    }
    return [
        *lines,
        *(line for line, on in switches.items() if on),
        *geodetic_settings_lines(job),
        *tolerance_lines(job),
    ]
