"""From Gama's XML to columns of attributes, checked against its grammar.

The parser calls Python once for each element, and only to note it. Everything else is done a
column at a time, since a national network has ten million elements.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.draft.files import MOST_FAULTS
from trigpoint.formats.draft.points import are_plain_names
from trigpoint.formats.files.text import clean, shown
from trigpoint.formats.ledger import Ledger
from trigpoint.formats.xmltree import DEEPEST, TOO_DEEP
from trigpoint.model.angles import GON, SECOND, parse_angle
from trigpoint.model.arrays import Bools, Floats, Ints
from trigpoint.model.findings import InputError
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number, parse_numbers

Attributes = dict[str, Any]
CLUSTERS = ("obs", "coordinates", "height-differences", "vectors")
ANGLES = ("direction", "angle", "z-angle", "azimuth")
_SIGHT = "from to val stdev from_dh to_dh extern"
_STDEVS = "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev"
# Each element's parents, attributes and required attributes. Anything else is refused: it could matter.
GRAMMAR = {
    "gama-local": ("/", "version", ""),
    "gama-xml": ("/", "version", ""),
    "network": ("gama-local gama-xml", "axes-xy angles epoch", ""),
    "description": ("network", "", ""),
    "parameters": (
        "network",
        "sigma-apr conf-pr tol-abs sigma-act algorithm language encoding angular angles latitude "
        "ellipsoid cov-band update-constrained-coordinates",
        "",
    ),
    "points-observations": ("network", _STDEVS, ""),
    "point": ("points-observations coordinates", "id x y z fix adj", "id"),
    "obs": ("points-observations", "from orientation from_dh", ""),
    "coordinates": ("points-observations", "extern", ""),
    "height-differences": ("points-observations", "", ""),
    "vectors": ("points-observations", "", ""),
    "cov-mat": (" ".join(CLUSTERS), "dim band", "dim band"),
    "dh": ("height-differences obs", "from to val stdev dist extern", "to val"),
    "vec": ("vectors", "from to dx dy dz from_dh to_dh extern", "from to dx dy dz"),
    **dict.fromkeys((*ANGLES, "distance", "s-distance"), ("obs", _SIGHT, "to val")),
    "angle": ("obs", f"{_SIGHT} bs fs rs bs_dh fs_dh", "val"),
}
_TAGS = [*GRAMMAR, "/", "an unknown element"]
_CODES = defaultdict(lambda: len(_TAGS) - 1, {tag: code for code, tag in enumerate(_TAGS)})
NAMES = ("id", "from", "to", "bs", "fs", "rs")
NUMBERS = ("x", "y", "z", "val", "stdev", "from_dh", "to_dh", "dist", "dx", "dy", "dz")
_MAY_BE_BLANK = ("x", "y", "z", "from", "dist")
_WITH_TEXT = ("description", "cov-mat")
_KEPT_WHOLE = ("network", "parameters", "points-observations", *_WITH_TEXT)
STATUSES = ("", "xy", "XY", "z", "Z", "xyz", "XYZ", "XYz", "xyZ")
_CHUNK = 1 << 17
_TELLING = re.compile(r"=\s*[\"']|\d\.\d")


class Elements:
    """All elements of one tag. Beside their attributes they have `number`, `parent`, `line` and `sound`."""

    def __init__(self, batches: list[dict[str, NDArray[Any]]]) -> None:
        self._batches = batches

    def __len__(self) -> int:
        return sum(len(batch["number"]) for batch in self._batches)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column: NaN for a missing number, -1 for a missing point, else zero."""
        absent = np.nan if name in NUMBERS else -1 if name in NAMES else False
        parts = [
            batch[name] if name in batch else np.full(len(batch["line"]), absent) for batch in self._batches
        ]
        return np.concatenate(parts) if parts else np.zeros(0, float if name in NUMBERS else np.int8)


def scan(assembly: JobAssembly, data: bytes) -> dict[str, Elements] | None:
    """Return the elements by tag, or None if the XML is malformed."""
    # Editors leave blank lines before the declaration, which XML forbids.
    blank = len(data[:4096]) - len(data[:4096].lstrip())
    skipped = data[:blank].count(b"\n")
    parser, columns = expat.ParserCreate("utf-8"), _ElementColumns(assembly, skipped)
    opened: list[Any] = []
    closed: list[str] = []
    between: set[str] = set()  # the distinct texts outside the elements that take any

    def start(tag: str, attributes: Attributes) -> None:
        opened.extend((tag, attributes, parser.CurrentLineNumber, len(closed)))
        if tag in _WITH_TEXT:
            parser.CharacterDataHandler = attributes.setdefault("", []).append
            parser.EndElementHandler = end_of_text

    def end_of_text(tag: str) -> None:
        closed.append(tag)
        parser.CharacterDataHandler, parser.EndElementHandler = between.add, closed.append

    def entity(name: str, *_: object) -> None:
        assembly.fault(
            parser.CurrentLineNumber + skipped,
            f"the XML entity {name!r} is not expanded",
            "write its text in place",
        )
        raise InputError(assembly.faults)

    parser.StartElementHandler, parser.EndElementHandler = start, closed.append
    parser.CharacterDataHandler = between.add
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    for first in range(blank, len(data) + 1, _CHUNK):
        try:
            parser.Parse(data[first : first + _CHUNK], first + _CHUNK > len(data))
        except expat.ExpatError as error:
            columns.add(opened, len(closed))
            cause = f"the XML is malformed ({expat.ErrorString(error.code)})"
            assembly.fault(error.lineno + skipped, cause, "mend it at or before this line")
            return None
        columns.add(opened, len(closed))
        opened.clear()
        closed.clear()
    _account_for_text(assembly, data, between)
    return {tag: Elements(columns.batches[tag]) for tag in GRAMMAR}


def _account_for_text(assembly: JobAssembly, data: bytes, texts: set[str]) -> None:
    """Text with an attribute or a decimal in it may be an element that lost its `<`. Other text is a remark."""
    ledger = Ledger(assembly)
    for text in sorted(filter(_TELLING.search, map(str.strip, texts)))[:MOST_FAULTS]:
        line = data.count(b"\n", 0, max(data.find(text.encode()), 0)) + 1
        ledger.add(say("the text {text} between elements").format(text=shown(text)), line, "warning")
    ledger.report()


class _ElementColumns:
    def __init__(self, assembly: JobAssembly, skipped: int) -> None:
        self.assembly, self.skipped = assembly, skipped
        self.batches: dict[str, list[dict[str, NDArray[Any]]]] = defaultdict(list)
        self.count = self.depth = 0
        # The number and the tag of the latest element at each depth, after those of the root's parent.
        self.latest = np.full((DEEPEST + 2, 2), (-1, _CODES["/"]))

    def add(self, opened: list[Any], closed: int) -> None:
        """Take a chunk. `opened` has four entries per element: tag, attributes, line, and elements closed so far.

        An element's depth is the number opened before it less the number closed, and its parent is the latest
        element that lies one level higher.
        """
        tags, count = opened[::4], len(opened) // 4
        line = np.array(opened[2::4], np.int32) + self.skipped
        depth = self.depth + np.arange(count) - np.array(opened[3::4], np.intp)
        self.depth += count - closed
        code = np.fromiter(map(_CODES.copy().__getitem__, tags), np.int8, count)
        for stray in np.flatnonzero((depth >= DEEPEST) | ((depth == 0) & (code > 1)))[:1].tolist():
            foreign = f"<{tags[stray]}> is not gama-local input", "give a <gama-local> file"
            self.assembly.fault(int(line[stray]), *(TOO_DEEP if depth[stray] else foreign))
            raise InputError(self.assembly.faults)
        identity = np.column_stack([self.count + np.arange(count), code])
        self.count += count
        parent = np.empty_like(identity)
        levels = [np.flatnonzero(depth == level) for level in range(int(depth.max(initial=-1)) + 1)]
        for level, members in enumerate(levels):
            above = levels[level - 1] if level else members[:0]
            parent[members] = np.vstack([self.latest[level], identity[above]])[above.searchsorted(members)]
        for level, members in enumerate(levels):
            self.latest[level + 1] = identity[members[-1]] if len(members) else self.latest[level + 1]

        attributes = np.fromiter(opened[1::4], object, count)
        for each in np.unique(code).tolist():
            own, tag = np.flatnonzero(code == each), _TAGS[each]
            fits = np.isin(parent[own, 1], [_CODES[name] for name in GRAMMAR.get(tag, ("",))[0].split()])
            for stray in own[~fits].tolist():
                cause = f"<{tags[stray]}> does not belong in <{_TAGS[parent[stray, 1]]}>"
                self.assembly.fault(int(line[stray]), cause, "move, rename or remove it")
            if len(own := own[fits]):
                batch = _Batch(self.assembly, tag, attributes[own].tolist(), line[own]).columns()
                self.batches[tag].append(batch | {"number": identity[own, 0], "parent": parent[own, 0]})


class _Batch:
    """Some elements of one tag."""

    def __init__(self, assembly: JobAssembly, tag: str, elements: list[Attributes], line: Ints) -> None:
        self.assembly = assembly
        self.tag, self.elements, self.line = tag, elements, line
        self.sound: Bools = np.ones(len(line), dtype=bool)
        self.in_degrees: Bools = np.zeros(len(line), dtype=bool)

    def _refuse(self, position: int, cause: str, remedy: str) -> None:
        self.sound[position] = False
        self.assembly.fault(int(self.line[position]), cause, remedy)

    def columns(self) -> dict[str, NDArray[Any]]:
        allowed, required = (text.split() for text in GRAMMAR[self.tag][1:])
        found: dict[str, NDArray[Any]] = {
            "line": self.line,
            "sound": self.sound,
            "in_degrees": self.in_degrees,
        }
        for name in sorted(set(required).union(*self.elements) - {""}):
            try:
                texts, having = list(map(itemgetter(name), self.elements)), np.arange(len(self.elements))
            except KeyError:
                having = np.flatnonzero([name in element for element in self.elements])
                texts = [element[name] for element in self.elements if name in element]
            if name not in allowed and not name.startswith(("xmlns", "xsi:")):
                for position in having.tolist():
                    cause = f"<{self.tag}> has an unknown attribute {name!r}"
                    self._refuse(position, cause, f"it takes {', '.join(sorted(allowed)) or 'none'}")
                continue
            if name in required and len(having) < len(self.elements):
                for position in np.setdiff1d(np.arange(len(self.elements)), having).tolist():
                    self._refuse(position, f"<{self.tag}> has no attribute {name!r}", "add it")
            if name in (*NAMES, *NUMBERS, "fix", "adj"):
                found[name] = np.full(len(self.elements), np.nan if name in NUMBERS else -(name in NAMES))
                found[name][having] = self._converted(name, texts, having)
        if self.tag in _KEPT_WHOLE:
            found["attributes"] = np.fromiter(self.elements, object, len(self.elements))
        return found

    def _converted(self, name: str, texts: list[str], having: Ints) -> Floats | Ints | Sequence[float]:
        if name in NAMES:
            if name == "id" and self._plain_and_new(texts):
                self.assembly.add_points(texts, self.line[having])
                return np.arange(len(self.assembly.index) - len(texts), len(self.assembly.index))
            try:
                return np.fromiter(map(self.assembly.index.__getitem__, texts), np.intp, len(texts))
            except KeyError:
                return self._each(name, texts, having, self._point, -1)
        if name not in NUMBERS:
            if set(texts) <= set(STATUSES):
                return list(map(STATUSES.index, texts))
            return self._each(name, texts, having, _status, 0)
        angular = name == "val" and self.tag in ANGLES
        try:
            return parse_numbers(texts) * (GON if angular else 1.0)
        except BadValue:  # find out which, and why
            convert = self._angle if angular else lambda text, _: parse_number(text)
            return self._each(name, texts, having, convert, np.nan)

    def _each(
        self, name: str, texts: list[str], having: Ints, convert: Callable[[str, int], float], absent: float
    ) -> list[float]:
        values, optional = [], name in _MAY_BE_BLANK
        for position, text in zip(having.tolist(), texts, strict=True):
            try:
                values.append(absent if optional and not text.strip() else convert(text, position))
            except BadValue as bad:
                values.append(absent)
                self._refuse(position, bad.cause, bad.remedy)
        return values

    def _plain_and_new(self, names: list[str]) -> bool:
        distinct = set(names)
        plain = "".join(names).isascii() and are_plain_names(names)
        return plain and len(distinct) == len(names) and self.assembly.index.keys().isdisjoint(distinct)

    def _point(self, text: str, position: int) -> int:
        if text in self.assembly.index:
            return self.assembly.index[text]
        return self.assembly.point(" ".join(clean(text).split()), self.line.item(position))

    def _angle(self, text: str, position: int) -> float:
        try:
            return parse_number(text) * GON
        except BadValue:
            self.in_degrees[position] = True
        # Gama itself rounds to 60 seconds without carrying, and reads that back.
        if rounded := re.fullmatch(r"\s*((-?)\d+-\d+)-60(?:\.0*)?\s*", text):
            message = say("{angle} is read as the next whole minute.").format(angle=text.strip())
            self.assembly.note("sixty-seconds", message, int(self.line[position]))
            return parse_angle(f"{rounded[1]}-00", "gon") + (-60 if rounded[2] else 60) * SECOND
        return parse_angle(text, "gon")


def _status(text: str, _: int) -> int:
    if text.strip() not in STATUSES:
        raise BadValue(f"the status {text!r} is not understood", "write xy, z or xyz; capitals for datum")
    return STATUSES.index(text.strip())
