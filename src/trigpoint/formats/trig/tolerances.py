"""The lines of a job file that ask for relative precisions and closures, and set their limits."""

from collections.abc import Iterator

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.trig.values import Setting, choice, parse_probability, parse_sigma, parse_tolerance
from trigpoint.model.job import Chain, Job
from trigpoint.model.kinds import Sigma
from trigpoint.model.lines.words import quote
from trigpoint.model.numbers import BadValue, parse_number


def _tolerance(assembly: JobAssembly, words: list[str], line: int) -> None:
    if words and words[-1].endswith("%"):
        assembly.set("tolerance_confidence", parse_probability("confidence", words.pop()), line)
    assembly.set("tolerance", parse_tolerance(" ".join(words)), line)


def _relative(assembly: JobAssembly, words: list[str], line: int) -> None:
    if len(words) < 2 and [word.lower() for word in words] != ["observed"]:
        raise BadValue("`relative` needs two or more points", "write `relative A B`, or `relative observed`")
    assembly.append("relative", Chain(tuple(map(str, words)) if len(words) > 1 else (), assembly.path, line))


def _tolerance_pairs(assembly: JobAssembly, words: list[str], line: int) -> None:
    if len(words) < 2:
        raise BadValue("`tolerance-pairs` needs two or more points", "write `tolerance-pairs A B`")
    assembly.append("relative", Chain(tuple(map(str, words)), assembly.path, line, tested=True))


def _closure(assembly: JobAssembly, words: list[str], line: int) -> None:
    if len(words) < 2:
        raise BadValue("`closure` needs the points of a route, in order", "write `closure A 1 2 3 B`")
    assembly.append("routes", Chain(tuple(map(str, words)), assembly.path, line))


def _closure_tolerance(assembly: JobAssembly, words: list[str], line: int) -> None:
    name = choice("closure-tolerance", words[:1], ("angular", "linear", "ratio", "level"))
    limit: float | Sigma
    if name == "ratio":
        text = "".join(words[1:]).removeprefix("1:").removeprefix("1/")
        if "," in text or (limit := parse_number(text)) < 100:
            raise BadValue(f"{' '.join(words[1:])[:40]!r} is no ratio of closure", "write it like 1:10000")
    else:
        form = {"angular": "angular", "linear": "ppm", "level": "/km"}[name]
        sigma = parse_sigma(f"closure-tolerance {name}", words[1:], [form])
        limit = sigma.constant if name == "angular" else sigma
    assembly.set(f"{name}_closure", limit, line)


TOLERANCES: dict[str, Setting] = {
    "tolerance": _tolerance,
    "tolerance-pairs": _tolerance_pairs,
    "relative": _relative,
    "closure": _closure,
    "closure-tolerance": _closure_tolerance,
}


def _plain(value: float) -> str:
    """A number with no exponent, whose plus sign would part two terms."""
    return f"{value:.12f}".rstrip("0").rstrip(".")


def tolerance_lines(job: Job) -> Iterator[str]:
    settings = job.settings
    if limit := settings.tolerance:
        level = f" {settings.tolerance_confidence * 100:.12g}%" if settings.tolerance_confidence else ""
        yield f"tolerance {_plain(limit.constant * 1e3)}mm {_plain(limit.ppm)}ppm{level}"
    for keyword, chains in (("relative", settings.relative), ("closure", settings.routes)):
        for chain in chains:
            names = " ".join(map(quote, chain.names)) or "observed"
            yield f"{'tolerance-pairs' if chain.tested else keyword} {names}"
    if settings.angular_closure:
        unit, size = job.units.small_unit(angular=True)
        yield f"closure-tolerance angular {settings.angular_closure / size:.12g}{unit}"
    if limit := settings.linear_closure:
        yield f"closure-tolerance linear {_plain(limit.constant * 1e3)}mm {_plain(limit.ppm)}ppm"
    if settings.ratio_closure:
        yield f"closure-tolerance ratio 1:{_plain(settings.ratio_closure)}"
    if limit := settings.level_closure:
        yield f"closure-tolerance level {_plain(limit.constant * 1e3)}mm {_plain(limit.per_root_km * 1e3)}mm/km"
