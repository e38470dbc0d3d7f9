"""Reading the XML input of GNU Gama's `gama-local`."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import clean, decode
from trigpoint.formats.gama import observations, points
from trigpoint.formats.gama.elements import ANGLES, Attributes, Elements, scan
from trigpoint.model.lines.values import choice, parse_probability
from trigpoint.model.messages import say
from trigpoint.model.units import AXES, Units


def stated_units(data: bytes) -> dict[str, Any]:
    axes = re.search(r"<network[^>]*axes-xy\s*=\s*[\"']\s*(\w+)", decode(data[:65536])[0])
    return {"lengths": "m", "axes": axes[1] if axes and axes[1] in AXES else "ne"}


def read(assembly: JobAssembly, data: bytes, context: Context) -> None:
    earlier = len(assembly.index)
    elements = scan(assembly, _as_utf8(assembly, data))
    if elements is None:
        return
    units, sigma_apr = _settings(assembly, elements)
    position = points.positions(assembly, elements["point"], units)
    observed = np.isin(elements["point"]["parent"], elements["coordinates"]["number"])
    points.place(assembly, elements["point"], position, observed, earlier)
    observations.ClusterReader(assembly, elements, units, sigma_apr).read(position, observed)
    in_degrees = np.concatenate([elements[tag]["in_degrees"] for tag in ANGLES])
    if 2 * in_degrees.sum() > len(in_degrees):
        units = replace(units, angles="dms")
    context.implied = asdict(units) | context.implied


def _as_utf8(assembly: JobAssembly, data: bytes) -> bytes:
    """Decode by the byte-order mark, else the declaration, else as any other text file."""
    if data.isascii() and b"\0" not in data[:400]:
        return data
    text, encoding = decode(data)
    declared = re.match(r"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w-]+)", text)
    if encoding.startswith("utf"):
        return clean(text).encode()
    if declared and not declared[1].lower().startswith("utf"):
        try:
            return codecs.decode(data, declared[1].lower().replace("cp-", "cp")).encode()
        except (LookupError, ValueError, AttributeError):
            assembly.fault(1, f"the file is not in its declared encoding, {declared[1]}", "save it as UTF-8")
    message = say("The file is not UTF-8 and declares no other encoding: read as {encoding}.")
    assembly.note("encoding", message.format(encoding=encoding))
    return clean(text).encode()


def _whole(elements: Elements) -> Iterator[tuple[int, Attributes]]:
    return zip(elements["line"].tolist(), elements["attributes"], strict=True)


def _settings(assembly: JobAssembly, elements: dict[str, Elements]) -> tuple[Units, float]:
    """Read the network's axes, title and parameters. Return its units and sigma-apr."""
    units, sigma_apr = Units(axes="ne"), 10.0
    for number, (line, network) in enumerate(_whole(elements["network"])):
        if number:
            assembly.fault(line, "the file has a second <network>", "give each its own file")
        with assembly.at(line):
            axes = choice("axes-xy", network.get("axes-xy", "ne").split(), AXES)
            hand = choice(
                "angles", network.get("angles", "left-handed").split(), ("left-handed", "right-handed")
            )
            units = Units(axes=axes, clockwise=hand == "left-handed")
    for line, description in _whole(elements["description"]):
        lines = map(str.strip, "".join(description[""]).splitlines())
        assembly.set("title", next(filter(None, lines), ""), line, weak=True)
    assembly.set("keep_faces", True, None, weak=True)  # to Gama, every reading is independent
    for line, parameters in _whole(elements["parameters"]):
        with assembly.at(line):
            sigma_apr = observations.positive(parameters.get("sigma-apr", "10"), "sigma-apr")
            if "sigma-act" in parameters:
                precision = choice("sigma-act", parameters["sigma-act"].split(), ("aposteriori", "apriori"))
                assembly.set("precision", precision, line, weak=True)
            if "conf-pr" in parameters:
                confidence = parse_probability("confidence", parameters["conf-pr"].strip())
                assembly.set("confidence", confidence, line, weak=True)
        if str(parameters.get("angular", parameters.get("angles"))).strip() == "360":
            units = replace(units, angles="dms")
        if "latitude" in parameters or "ellipsoid" in parameters:
            assembly.note("not-applied", say("The latitude and ellipsoid are not applied."), line, "warning")
    return units, sigma_apr
