"""Where else a point could stand: its predicted precision, the danger circle, and the sensitivity of an angle."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from contourpy import contour_generator
from markupsafe import Markup

from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.kinds import NEEDS_PLAN, Kind
from trigpoint.model.messages import listed
from trigpoint.report.content.drawing import drawing
from trigpoint.report.html.figures import svg
from trigpoint.report.html.parts import Figure
from trigpoint.results.result import Result
from trigpoint.tasks.explain.grid import precision_grid

_SIDE = 420.0
_BANDS = 7  # as in figure.css
_MOST_WORK = 300_000  # nodes times observations
_FINE, _COARSE = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 2, 5)


class Surroundings:
    """A point with those that it is observed with. `preferred` lists sets of observations, the best first."""

    def __init__(self, result: Result, name: str, preferred: list[list[int]]) -> None:
        self.result, self.name, self.units = result, name, result.job.units
        self.point, self.preferred = result.job.point_named(name), preferred
        self.shown, table = drawing(result), result.job.observations
        own = (table.station == self.point) | (table.target == self.point) | (table.back == self.point)
        self.rows = np.flatnonzero(
            own & NEEDS_PLAN[table.kind] & (result.observations.columns["status"] == "used")
        )
        self.ends = self._ends(self.rows)
        self.view = None
        if self.ends and (result.solution.network.unknowns.column[self.point, :2] >= 0).all():
            # A point on its danger circle has no coordinates in the result, and needs this picture most.
            self.shown.plan[self.point] = result.solution.fit.parameters.xyz[self.point, :2]
            self.view = svg.View.around(self.shown.plan[[self.point, *self.ends]], _SIDE, _SIDE, 0.2 * _SIDE)

    def _ends(self, rows: Ints) -> list[int]:
        table = self.result.job.observations
        ends = np.concatenate([table.station[rows], table.target[rows], table.back[rows]]).tolist()
        return [end for end in dict.fromkeys(ends) if end not in (-1, self.point) and self.shown.placed[end]]

    def _resected(self, count: int) -> list[int]:
        """This many of the targets whose directions are read at the point, from the best set that has them."""
        table = self.result.job.observations
        read = (table.station == self.point) & np.isin(table.kind, (Kind.DIRECTION, Kind.ANGLE))
        for rows in (*(np.array(each) for each in self.preferred[:50]), self.rows):
            if len(ends := self._ends(rows[read[rows]])) >= count:
                return ends[:count]
        return []

    def precision(self) -> list[Figure]:
        if (view := self.view) is None:
            return []
        size = int(np.clip(math.sqrt(_MOST_WORK / len(self.rows)), 15, 121))
        east, north = _nodes(view, size)
        unit, metres = self.units.small_unit(False)
        reach = precision_grid(self.result, self.name, east=east, north=north).a / metres
        if np.isnan(reach).all():
            return []
        levels = _levels(reach)
        content, legend = [], {}
        # In logarithms, since the error grows without bound towards a danger circle.
        heights = np.log(np.clip(np.nan_to_num(reach, nan=np.inf), 1e-12, 20 * levels[-1]))
        tracer = _tracer(heights)
        content.append(svg.tag("rect", kind="band0", width=_SIDE, height=_SIDE))
        legend["band0"] = f"under {svg.figure(levels[0])}"
        for number, level in enumerate(levels, 1):
            kind = f"band{round(number * (_BANDS - 1) / len(levels))}"
            rings = (
                points[start:end]
                for points, offsets in zip(*tracer.filled(math.log(level), np.inf), strict=True)
                for start, end in pairwise(offsets)
            )
            content.append(svg.path(kind, (svg.polyline(ring) + "z" for ring in rings)))
            above = f"to {svg.figure(levels[number])}" if number < len(levels) else f"{unit} or more"
            legend[kind] = f"{svg.figure(level)} {above}"
        caption = (
            f"The major semi-axis, a priori and at one sigma, that {self.name} would have at each place "
            "with the same sights, were the other points free of error."
        )
        if three := self._resected(3):
            content.append(svg.path("danger", [_circle(view.pixels(self.shown.plan[three]))]))
            legend["danger"] = "danger circle"
            names = listed(self.result.job.names(np.array(three)))
            caption += f" On the circle, the directions to {names} alone fix nothing."
        return [Figure(self._picture(view, view.labels(), "Predicted precision", content), caption, legend)]

    def sensitivity(self) -> list[Figure]:
        pair = self._resected(2) or self.ends[:2]
        if (view := self.view) is None or len(pair) < 2:
            return []
        first, second = self.shown.plan[pair]
        if (base := math.dist(first, second)) == 0:
            return []
        (length, metres), (angle, radians) = self.units.small_unit(False), self.units.small_unit(True)

        def at(east: Any, north: Any) -> Any:
            """The sensitivity AF · BF / AB at F, in the job's small length for each of its small angles."""
            product = np.hypot(east - first[0], north - first[1]) * np.hypot(
                east - second[0], north - second[1]
            )
            return product / base * radians / metres

        field = at(*np.meshgrid(*_nodes(view, 141)))
        tracer, labels = _tracer(field), view.labels()
        labels.avoid(view.pixels(self.shown.plan[[self.point, *self.ends]]), 5)
        content, figures = [], []
        for level in [each for each in _ladder(field.max() / 80, _COARSE) if each < field.max()][:8]:
            lines = tracer.lines(level)
            content.append(svg.path("contour", map(svg.polyline, lines)))
            for line in lines:
                spots = line[np.argsort(np.abs(line[:, 0] - _SIDE / 2) + line[:, 1] / 4)][::3]
                figures.append((spots, svg.figure(level)))
        content.append(svg.path("position", [_circle(view.pixels(self.shown.plan[[*pair, self.point]]))]))
        names = listed(self.result.job.names(np.array(pair)))
        caption = (
            f"How far the circle through {names} and a point moves there, in {length} for each {angle} of the "
            f"angle between them. At {self.name} it is {at(*self.shown.plan[self.point]):.3g}."
        )
        legend = {"contour": f"equal sensitivity, {length}/{angle}", "position": "circle of position"}
        return [Figure(self._picture(view, labels, "Sensitivity", content, figures), caption, legend)]

    def _picture(
        self,
        view: svg.View,
        labels: svg.Labels,
        title: str,
        content: list[Markup],
        figures: list[tuple[Floats, str]] | None = None,
    ) -> Markup:
        points = [self.point, *self.ends]
        at, symbol = view.pixels(self.shown.plan[points]), self.shown.symbol[points]
        labels.avoid(at)
        marks = [svg.path("ray", (svg.polyline(at[[0, k]]) for k in range(1, len(at))))]
        marks += [svg.symbols(kind, at[symbol == kind]) for kind in dict.fromkeys(symbol)]
        marks += [
            labels.beside(x, y, name)
            for (x, y), name in zip(at.tolist(), self.shown.names[points], strict=True)
        ]
        for spots, words in figures or ():
            marks.append(
                next(filter(None, (labels.centred(x, y, words, "label quiet") for x, y in spots)), Markup())
            )
        window = svg.clipped(_SIDE, _SIDE, *content, *marks, view.north_arrow())
        return svg.picture(
            _SIDE,
            _SIDE + 28,
            title,
            window,
            svg.scale_bar(1, _SIDE + 19, view.scale, svg.own_unit(self.units)),
        )


def _nodes(view: svg.View, size: int) -> tuple[Floats, Floats]:
    steps = np.linspace(-0.5, 0.5, size) * _SIDE / view.scale
    return view.centre[0] + steps, view.centre[1] + steps


def _tracer(values: Floats) -> Any:
    """Traces contours, in pixels, of values at `_nodes`."""
    steps = np.linspace(0, _SIDE, len(values))
    return contour_generator(steps, steps[::-1], values, line_type="Separate", fill_type="OuterOffset")


def _ladder(least: float, steps: tuple[float, ...]) -> Iterator[float]:
    """Round numbers from `least` upwards, over a few powers of ten."""
    first = math.floor(math.log10(least))
    return (
        value for power in range(first, first + 7) for step in steps if (value := step * 10.0**power) > least
    )


def _levels(reach: Floats) -> list[float]:
    """Round limits that give the bands about equal areas."""
    quantiles = np.nanquantile(reach, (0.06, 0.2, 0.4, 0.6, 0.8, 0.94))
    return sorted({next(_ladder(max(float(value), 1e-6), _FINE)) for value in quantiles})


def _circle(through: Floats) -> str:
    """The outline of the circle through three points, which is a line if they lie in one.

    With a and b the chords from the first point, as complex pixels, the centre is i (a |b|² - b |a|²) / (2 a × b).
    """
    first, second, third = (complex(*point) for point in through.tolist())
    a, b = second - first, third - first
    cross = (a.conjugate() * b).imag
    if abs(cross) < 1e-3 * abs(a) * abs(b) + 1e-9:
        along = max(a, b, key=abs)
        along *= 2 * _SIDE / max(abs(along), 1e-9)
        return svg.polyline(np.array([[end.real, end.imag] for end in (first - along, first + along)]))
    centre = first + 1j * (a * abs(b) ** 2 - b * abs(a) ** 2) / (2 * cross)
    radius = round(abs(centre - first), 1)
    arc = f"a{radius:.1f} {radius:.1f} 0 0 0 {{:.1f}} 0"
    return f"M{centre.real - radius:.1f} {centre.imag:.1f}{arc.format(2 * radius)}{arc.format(-2 * radius)}"
