"""The pieces that every figure is drawn with. Whatever is not `Markup` is escaped, and a text is put into words."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from markupsafe import Markup, escape

from trigpoint.model.arrays import Floats
from trigpoint.model.messages import Figure, joined, worded
from trigpoint.model.units import Units
from trigpoint.report.content.drawing import round_down
from trigpoint.report.html.parts import SCRIPT_WORDS

Box = tuple[float, float, float, float]  # left, top, right, bottom
LETTER = 12.0  # the size of labels, as in figure.css
_BULGE = 0.5523  # makes a cubic curve a quarter of a circle
_CELL, _FOOT = 64, 28
_LONGEST_LABEL = 24
# Outlines about a point. map.js draws the same ones.
SYMBOLS = {
    "control": "m0-7l6.1 10.5h-12.2z",
    "new": "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z",
    "unchecked": "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z",
    "doubtful": "m0-5l5 5l-5 5l-5-5z",
    "failed": "m-5-5l10 10m0-10l-10 10",
    "dot": "h.01",
}


def tag(name: str, *content: str, **attributes: str | float) -> Markup:
    """Return an element. In attribute names `_` stands for `-`, and `kind` for `class`."""
    pairs = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="'
        f'{f"{value:z.1f}".removesuffix(".0") if isinstance(value, float) else escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{''.join(map(escape, content))}</{name}>")


def picture(width: float, height: float, title: str, *content: str) -> Markup:
    size = f"0 0 {width:g} {height:g}"
    return tag(
        "svg",
        *content,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=size,
        kind="fig",
        role="img",
        aria_label=worded(title),
    )


def framed(width: float, height: float, title: str, content: Iterable[str], *bars: str) -> Markup:
    """A picture whose frame cuts off what leaves it, with its scale bars below."""
    window = tag("svg", *content, width=width, height=height)
    frame = tag("rect", kind="frame", width=width, height=height)
    return picture(width, height + _FOOT, title, window, frame, *bars)


def hint(words: str) -> Markup:
    """What the pointer shows over a mark."""
    return tag("title", worded(words))


def path(kind: str, pieces: Iterable[str]) -> Markup:
    outline = "".join(pieces)
    return tag("path", kind=kind, d=outline) if outline else Markup()


def text(x: float, y: float, words: str, kind: str = "note", anchor: str = "start") -> Markup:
    return tag("text", worded(words), x=float(x), y=float(y), kind=kind, text_anchor=anchor)


def polyline(points: Floats) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


def symbols(kind: str, points: Floats, shape: str = "") -> Markup:
    return path(
        f"{kind} {shape}".strip(), (f"M{x:.1f} {y:.1f}{SYMBOLS[shape or kind]}" for x, y in points.tolist())
    )


def ellipse(x: float, y: float, a: float, b: float, azimuth: float) -> str:
    """The outline of an ellipse whose semi-axis `a` has this azimuth, with north up."""
    major, minor = a * cmath.exp(1j * azimuth) * -1j, b * cmath.exp(1j * azimuth)
    # Curves, since SVG's own arcs swell when the ends of a thin ellipse are rounded.
    ends = major, minor, -major, -minor, major
    spots = [major, major + _BULGE * minor]
    for start, end in pairwise(ends):
        spots += end + _BULGE * start, end
    return "M{}C{} {} {}S{} {} {} {} {} {}z".format(
        *(f"{x + each.real:.1f} {y + each.imag:.1f}" for each in spots)
    )


def figure(value: float, grouped: bool = True) -> Figure:
    """Write a round number without an exponent."""
    return Figure(format(value, "z,.9f" if grouped else "z.9f").rstrip("0").rstrip("."))


@dataclass(frozen=True)
class View:
    """A window on the plane, north up."""

    centre: Floats
    scale: float  # pixels to the metre
    width: float
    height: float

    @classmethod
    def around(cls, plan: Floats, width: float, height: float, margin: float) -> "View":
        low, high = np.nanmin(plan, axis=0), np.nanmax(plan, axis=0)
        metres = float(((high - low) / (width - 2 * margin, height - 2 * margin)).max())
        return cls((low + high) / 2, 1 / (metres or 0.1), width, height)

    def pixels(self, plan: Floats) -> Floats:
        return np.asarray(
            (plan - self.centre) * (self.scale, -self.scale) + (self.width / 2, self.height / 2)
        )

    def holds(self, pixels: Floats) -> bool:
        return bool(0 <= pixels[0] <= self.width and 0 <= pixels[1] <= self.height)

    def north_arrow(self) -> Markup:
        x = self.width - 20
        return path("north", [f"M{x:g} 24l6 22l-6-6l-6 6z"]) + text(
            x, 19, SCRIPT_WORDS["north"], "label", "middle"
        )

    def labels(self) -> "Labels":
        labels = Labels(self.width, self.height)
        labels.block((self.width - 32, 0, self.width, 50))
        return labels


def scale_bar(x: float, height: float, scale: float, unit: tuple[str, float], kind: str = "bar") -> Markup:
    """A bar of a round length, under a frame of this height. `unit` is a label and its size in metres."""
    length = round_down(110 / scale / unit[1])
    width = length * unit[1] * scale
    bar = path(kind, [f"M{x:.1f} {height + 13:.1f}v6h{width:.1f}v-6"])
    return bar + text(x + width + 6, height + 20, joined([figure(length), unit[0]], " "))


def own_unit(units: Units) -> tuple[str, float]:
    return units.lengths, units.metres


def shortened(name: str, most: int = _LONGEST_LABEL) -> str:
    return words if len(words := worded(name)) <= most else words[: most - 1] + "…"


def text_width(words: str) -> float:
    """No less than any common sans-serif font needs."""
    return LETTER * sum(
        0.36
        if each in " .,:il-"
        else 1.05
        if each in "MWmw@%" or each > "\u024f"
        else 0.8
        if each < "a" and not each.isdigit()
        else 0.65
        for each in worded(words)
    )


class Labels:
    """Places texts beside their points, first come first served, and leaves out those that find no room."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._boxes: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def _cells(self, box: Box) -> Iterator[list[Box]]:
        left, top, right, bottom = (int(edge // _CELL) for edge in box)
        return (self._boxes[i, j] for i in range(left, right + 1) for j in range(top, bottom + 1))

    def block(self, box: Box) -> None:
        for cell in self._cells(box):
            cell.append(box)

    def avoid(self, points: Floats, reach: float = 4.0) -> None:
        for x, y in points.tolist():
            self.block((x - reach, y - reach, x + reach, y + reach))

    def at(self, left: float, top: float, words: str, kind: str = "label") -> Markup:
        right, bottom = left + text_width(words), top + LETTER + 2
        box = left, top, right, bottom
        if left < 2 or top < 2 or right > self.width - 2 or bottom > self.height - 2:
            return Markup()
        for cell in self._cells(box):
            if any(
                left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
                for other in cell
            ):
                return Markup()
        self.block(box)
        return text((left + right) / 2, top + LETTER - 1, words, kind, "middle")

    def graticule(self, axis: int, at: float, value: float) -> Markup:
        """A line across the frame, with its value where there is room."""
        line = path("graticule", [f"M0 {at:.1f}H{self.width}" if axis else f"M{at:.1f} 0V{self.height}"])
        left, top = (3, at - 15) if axis else (at + 2, self.height - 17)
        return line + self.at(left, top, figure(value, grouped=False), "tick")

    def centred(self, x: float, y: float, words: str, kind: str = "label") -> Markup:
        return self.at(x - text_width(words) / 2, y - LETTER / 2 - 1, words, kind)

    def beside(self, x: float, y: float, name: str, kind: str = "label", gap: float = 6.0) -> Markup:
        words = shortened(name)
        width = text_width(words)
        for down in (-LETTER - gap, gap - 2, -LETTER / 2):
            for across in (gap, -gap - width):
                if placed := self.at(x + across, y + down, words, kind):
                    return placed
        return Markup()


def swatch(kind: str) -> Markup:
    """A sample for a legend, 24 by 16 pixels."""
    if kind in SYMBOLS:
        return symbols(kind, np.array([[12.0, 9.0]]))
    if kind in ("ellipse", "partial", "mean") or kind.startswith("w-"):
        a, b = {"ellipse": (10, 5), "partial": (6, 6)}.get(kind, (3, 3))
        return path(kind, [ellipse(12, 8, a, b, 1.3)])
    return (
        tag("rect", kind=kind, width=24, height=14, y=1)
        if kind.startswith("band")
        else path(kind, ["M0 8h24"])
    )
