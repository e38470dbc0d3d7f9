"""The picture of a levelling job: each point's height against its distance along the lines."""

import math
from collections.abc import Iterator

import numpy as np
from markupsafe import Markup
from scipy.sparse import csgraph, csr_array

from trigpoint.algebra.graphs import components
from trigpoint.model.arrays import Floats, argmin_by, max_by, sum_by
from trigpoint.model.kinds import Kind, Role
from trigpoint.model.messages import say, term
from trigpoint.report.content.drawing import drawing, round_down
from trigpoint.report.html.figures import svg
from trigpoint.report.html.figures.network_map import legend, selected, sight_lines
from trigpoint.report.html.parts import Picture, Pictures
from trigpoint.results.result import Result

_WIDTH, _HEIGHT, _MARGIN = 720.0, 380.0, np.array([64.0, 44.0])
_WHISKER = 18.0  # pixels, for the largest sd
_CROWDED = 300  # points; more get no whiskers
_BETWEEN_PARTS = 0.08  # of the longest part


def _distances(result: Result) -> tuple[Floats, bool]:
    """Return how far each point lies from the first benchmark by the shortest line, and whether that is in metres.

    Unless every section has a length, sections are counted. Parts that nothing joins stand side by side.
    """
    table, points = result.job.observations, result.job.points
    count, rows = len(points), np.flatnonzero(table.kind == Kind.DH)
    measured = bool((table.length[rows] > 0).all())
    ends = np.sort(np.column_stack([table.station[rows], table.target[rows]]), axis=1).astype(np.int64)
    keys, section = np.unique(ends[:, 0] * count + ends[:, 1], return_inverse=True)
    first, second = (each.astype(np.int32) for each in np.divmod(keys, count))
    lengths = (
        sum_by(section, table.length[rows], len(keys)) / np.bincount(section)
        if measured
        else np.ones(len(keys))
    )
    parts, part = components(count, first, second)
    first_row = -max_by(ends.ravel(), -np.repeat(rows, 2).astype(float), count, -np.inf)
    starts = argmin_by(part, first_row + len(table) * (points.role[:, 2] == Role.NEW), parts)
    far = csgraph.dijkstra(
        csr_array((lengths, (first, second)), (count, count)), False, starts, min_only=True
    )
    spans = max_by(part, far, parts)
    spans += _BETWEEN_PARTS * spans.max() * (spans > 0)
    return np.where(np.isfinite(first_row), far + (np.cumsum(spans) - spans)[part], np.nan), measured


def profile_pictures(result: Result) -> Pictures:
    units, points = result.job.units, result.points.columns
    along, measured = _distances(result)
    plan = np.column_stack([along / (units.metres if measured else 1.0), points["h"] / units.metres])
    plan[np.isnan(plan).any(axis=1)] = np.nan
    whole = drawing(result, plan)
    if not whole.placed.any():
        return Pictures()
    whole.ellipses[:, 0] = points["sd_h"]
    shown, summarised = selected(whole)
    low, span = shown.plan.min(axis=0), np.maximum(np.ptp(shown.plan, axis=0), (1.0, 0.01))
    scale = ((_WIDTH, _HEIGHT) - 2 * _MARGIN) / span * (1, -1)
    origin = np.array([_MARGIN[0], _HEIGHT - _MARGIN[1]]) - low * scale
    at, labels = origin + shown.plan * scale, svg.Labels(_WIDTH, _HEIGHT)
    labels.avoid(at[:_CROWDED])
    content = [*_graticule(origin, scale, labels, measured), *sight_lines(shown, at)]
    sds, foot = np.nan_to_num(shown.ellipses[:, 0]), []
    key = legend(shown, {"control": term("legend", "benchmark"), "used": term("legend", "section")})
    key.pop("ellipse", None)
    if sds.any() and len(at) <= _CROWDED:
        small = _WHISKER / sds.max()
        whiskers = (
            f"M{x - 3:.1f} {y - reach:.1f}h6m-3 0v{2 * reach:.1f}m-3 0h6"
            for (x, y), reach in zip(at.tolist(), (sds * small).tolist(), strict=True)
            if reach
        )
        content.append(svg.path("whisker", whiskers))
        unit, size = units.small_unit(False)
        in_sds = term("scale bar", "{unit} in the sds").format(unit=unit)
        foot.append(svg.scale_bar(1, _HEIGHT, small, (in_sds, size), "bar small"))
        key["whisker"] = term("legend", "sd of the height")
    content += [
        svg.symbols(symbol, at[shown.symbol == symbol]) for symbol in reversed(key) if symbol in svg.SYMBOLS
    ]
    content += [
        labels.beside(x, y, name) for (x, y), name in zip(at[:_CROWDED].tolist(), shown.names, strict=False)
    ]
    picture = svg.framed(_WIDTH, _HEIGHT, say("Heights along the lines"), content, *foot)
    caption = (
        say(
            "Heights in {unit}, against the distance in {unit} from the first benchmark by the shortest line."
        )
        if measured
        else say(
            "Heights in {unit}, against the number of sections from the first benchmark by the shortest line."
        )
    )
    return Pictures([Picture(picture, caption.format(unit=units.lengths), key, wide=True)], summarised)


def _graticule(origin: Floats, scale: Floats, labels: svg.Labels, measured: bool) -> Iterator[Markup]:
    for axis, size in enumerate((_WIDTH, _HEIGHT)):
        step = max(round_down((160, 110)[axis] / abs(scale[axis])), 0 if axis or measured else 1)
        low, high = sorted((np.array([0, size]) - origin[axis]) / scale[axis])
        for count in range(math.ceil(low / step) if axis else 0, math.floor(high / step) + 1):
            yield labels.graticule(axis, float(origin[axis] + count * step * scale[axis]), count * step)
