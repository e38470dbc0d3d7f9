"""Where else a point could stand: its predicted precision, the danger circle, and the sensitivity of an angle."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from contourpy import contour_generator
from markupsafe import Markup

from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.kinds import NEEDS_PLAN, Kind
from trigpoint.model.messages import Message, listed, say, sentences, term
from trigpoint.report.content.drawing import drawing
from trigpoint.report.html.figures import svg
from trigpoint.report.html.parts import Picture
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

    def precision(self) -> list[Picture]:
        if (view := self.view) is None:
            return []
        size = int(np.clip(math.sqrt(_MOST_WORK / len(self.rows)), 15, 121))
        east, north = _nodes(view, size)
        unit, metres = self.units.small_unit(False)
        reach = precision_grid(self.result, self.name, east=east, north=north).a / metres
        if np.isnan(reach).all():
            return []
        levels = _levels(reach)
        # In logarithms, since the error grows without bound towards a danger circle.
        heights = np.log(np.clip(np.nan_to_num(reach, nan=np.inf), 1e-12, 20 * levels[-1]))
        tracer = _tracer(heights)
        content = [svg.tag("rect", kind="band0", width=_SIDE, height=_SIDE)]
        limits = [svg.figure(level) for level in levels]
        legend = {"band0": term("legend", "under {high}").format(high=limits[0])}
        for number, level in enumerate(levels, 1):
            kind = f"band{round(number * (_BANDS - 1) / len(levels))}"
            rings = (
                points[start:end]
                for points, offsets in zip(*tracer.filled(math.log(level), np.inf), strict=True)
                for start, end in pairwise(offsets)
            )
            content.append(svg.path(kind, (svg.polyline(ring) + "z" for ring in rings)))
            if number < len(levels):
                band = term("legend", "{low} to {high}").format(high=limits[number])
            else:
                band = term("legend", "{low} {unit} or more").format(unit=unit)
            legend[kind] = band.format(low=limits[number - 1])
        caption: Message = say(
            "The major semi-axis, a priori and at one sigma, that {point} would have at each place "
            "with the same sights, were the other points free of error."
        ).format(point=self.name)
        if three := self._resected(3):
            content.append(svg.path("danger", [_circle(view.pixels(self.shown.plan[three]))]))
            legend["danger"] = term("legend", "danger circle")
            danger = say("On the circle, the directions to {names} alone fix nothing.")
            caption = sentences(caption, danger.format(names=listed(self.shown.names[three].tolist())))
        picture = self._picture(view, view.labels(), say("Predicted precision"), content)
        return [Picture(picture, caption, legend)]

    def sensitivity(self) -> list[Picture]:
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
        names, own = listed(self.shown.names[pair].tolist()), at(*self.shown.plan[self.point])
        caption = say(
            "How far the circle through {names} and a point moves there, in {length} for each {angle} of the "
            "angle between them. At {point} it is {sensitivity:.3g}."
        ).format(names=names, length=length, angle=angle, point=self.name, sensitivity=own)
        contour = term("legend", "equal sensitivity, {length}/{angle}").format(length=length, angle=angle)
        legend = {"contour": contour, "position": term("legend", "circle of position")}
        return [Picture(self._picture(view, labels, say("Sensitivity"), content, figures), caption, legend)]

    def _picture(
        self,
        view: svg.View,
        labels: svg.Labels,
        title: str,
        content: list[Markup],
        figures: Sequence[tuple[Floats, str]] = (),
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
        for spots, words in figures:
            marks.append(
                next(filter(None, (labels.centred(x, y, words, "label quiet") for x, y in spots)), Markup())
            )
        bar = svg.scale_bar(1, _SIDE, view.scale, svg.own_unit(self.units))
        return svg.framed(_SIDE, _SIDE, title, [*content, *marks, view.north_arrow()], bar)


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
