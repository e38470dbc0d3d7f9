"""Plots without a map under them: the normalised residuals, and bars of shares."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from trigpoint.model.arrays import Floats, argmin_by
from trigpoint.model.kinds import ANGULAR
from trigpoint.model.messages import Message, joined, percent, plural, say, sentences, term
from trigpoint.report.content.drawing import flagged
from trigpoint.report.html.figures import svg
from trigpoint.report.html.parts import Picture
from trigpoint.results.result import Result

_WIDTH, _HEIGHT, _LEFT, _BOTTOM = 420.0, 230.0, 28.0, 22.0
_MOST_DOTS = 1_200
_MOST_BARS = 12
_MEANINGS = {
    "w-angle": term("legend", "angles"),
    "w-length": term("legend", "lengths"),
    "w-suspect": term("legend", "suspect"),
}


def residual_figures(result: Result) -> list[Picture]:
    w, limit = result.observations.columns["w"], result.summary.critical_w
    if limit is None or np.isnan(w).all():
        return []
    reach = math.ceil(np.clip(np.nanmax(np.abs(w)), limit + 0.3, 2.5 * limit))
    return [_in_order(result, w, limit, reach), _histogram(w[~np.isnan(w)], limit, reach)]


def _steps(reach: int) -> list[int]:
    step = 1 if reach <= 5 else 2 if reach <= 10 else 5
    return [value for value in range(-reach, reach + 1) if value % step == 0]


def _in_order(result: Result, w: Floats, limit: float, reach: int) -> Picture:
    table, suspect = result.job.observations, flagged(result)
    rows, caption = np.flatnonzero(~np.isnan(w)), [say("Each observation's w, in the order of the files.")]
    if thinned := len(rows) > _MOST_DOTS:
        runs = np.arange(len(rows)) * _MOST_DOTS // len(rows)
        band = say("Of every {run:,.0f} or so, only the largest is a dot; most lie in the band.")
        caption.append(band.format(run=len(rows) / _MOST_DOTS))
        rows = rows[argmin_by(runs, -np.abs(w[rows]), _MOST_DOTS)]
    if (np.abs(w[rows]) > reach).any():
        caption.append(say("Those beyond {reach} lie on the edge.").format(reach=reach))
    middle, scale = (_HEIGHT - _BOTTOM) / 2 + 3, ((_HEIGHT - _BOTTOM) / 2 - 5) / reach
    x = _LEFT + (rows + 0.5) / len(w) * (_WIDTH - _LEFT - 4)
    y = middle - np.clip(w[rows], -reach, reach) * scale
    content = [svg.path("graticule", (f"M{_LEFT} {middle - v * scale:.1f}H{_WIDTH}" for v in _steps(reach)))]
    content += [svg.text(_LEFT - 6, middle - v * scale + 4, str(v), "tick", "end") for v in _steps(reach)]
    content += [
        *([_band(middle, scale * float(np.median(np.abs(w[rows]))))] if thinned else ()),
        svg.path("bar", [f"M{_LEFT} {middle}H{_WIDTH}"]),
        svg.path("limit", (f"M{_LEFT} {middle + way * limit * scale:.1f}H{_WIDTH}" for way in (-1, 1))),
        svg.text(_LEFT, _HEIGHT - 4, "1", "tick"),
        svg.text((_WIDTH + _LEFT) / 2, _HEIGHT - 4, term("axis of a plot", "observation"), "tick", "middle"),
        svg.text(_WIDTH, _HEIGHT - 4, svg.figure(len(w)), "tick", "end"),
    ]
    kinds = np.where(suspect[rows], "w-suspect", np.where(ANGULAR[table.kind[rows]], "w-angle", "w-length"))
    few = len(rows) <= 150
    if few:
        content.append(svg.path("used", (f"M{a:.1f} {middle}V{b:.1f}" for a, b in zip(x, y, strict=True))))
    for row, across, down, kind in zip(rows.tolist(), x.tolist(), y.tolist(), kinds.tolist(), strict=True):
        hint = svg.hint(say("{reading}: |w| {w:,.2f}").format(reading=result.job.label(row), w=abs(w[row])))
        radius = 4.0 if kind == "w-suspect" else 3.0 if few else 1.5
        content.append(svg.tag("circle", hint, cx=across, cy=down, r=radius, kind=kind))
    legend: dict[str, Message] = {kind: words for kind, words in _MEANINGS.items() if kind in kinds}
    legend["limit"] = term("legend", "limit, {w:.2f}").format(w=limit)
    picture = svg.picture(_WIDTH, _HEIGHT, say("Normalised residuals"), *content)
    return Picture(picture, sentences(*caption), legend)


def _band(middle: float, half: float) -> Markup:
    return svg.tag("rect", kind="spread", x=_LEFT, y=middle - half, width=_WIDTH - _LEFT, height=2 * half)


def _histogram(w: Floats, limit: float, reach: int) -> Picture:
    step = 1.0 if len(w) < 40 else 0.5 if len(w) < 1000 else 0.25
    counts, edges = np.histogram(np.clip(w, -reach, reach), np.arange(-reach, reach + step / 2, step))
    along = np.linspace(-reach, reach, 121)
    expected = len(w) * step * np.exp(-(along**2) / 2) / math.sqrt(2 * math.pi)
    floor, middle, wide = _HEIGHT - _BOTTOM, _WIDTH / 2, (_WIDTH / 2 - 12) / reach
    tall = (floor - 20) / max(counts.max(), expected.max())
    bars = (
        f"M{middle + edge * wide:.1f} {floor}v{-max(count * tall, 1.5):.1f}h{step * wide:.1f}V{floor}z"
        for edge, count in zip(edges.tolist(), counts.tolist(), strict=False)
        if count
    )
    peak = middle + (edges[counts.argmax()] + step / 2) * wide, floor - counts.max() * tall - 5
    content = [
        svg.path("column", bars),
        svg.path("curve", [svg.polyline(np.column_stack([middle + along * wide, floor - expected * tall]))]),
        svg.path("bar", [f"M0 {floor}H{_WIDTH}"]),
        svg.path("limit", (f"M{middle + way * limit * wide:.1f} 8V{floor}" for way in (-1, 1))),
        svg.text(*peak, svg.figure(counts.max()), "label", "middle"),
        *(
            svg.text(middle + value * wide, _HEIGHT - 4, str(value), "tick", "middle")
            for value in _steps(reach)
        ),
    ]
    picture = svg.picture(_WIDTH, _HEIGHT, say("Histogram of the normalised residuals"), *content)
    caption = plural("Where the {count} value lies.", "How the {count} values are spread.", len(w))
    return Picture(picture, caption, {"curve": term("legend", "what the sigmas expect")})


def share_bars(caption: Message, bars: Sequence[tuple[str, float, str]]) -> Picture:
    """Draw a bar for each name, share of one, and remark."""
    content: list[Markup] = []
    for number, (name, share, remark) in enumerate(bars[:_MOST_BARS]):
        y = 32.0 * number
        content += [
            svg.text(0, y + 12, svg.shortened(name, 39), "label"),
            svg.text(_WIDTH, y + 12, joined([remark, percent(share, ".1f")]), "note", "end"),
            svg.tag("rect", kind="track", y=y + 17, width=_WIDTH, height=8),
            svg.tag("rect", kind="share", y=y + 17, width=_WIDTH * min(share, 1.0), height=8),
        ]
    if len(bars) > _MOST_BARS:
        cut = say("The first {shown} of {total}.").format(shown=_MOST_BARS, total=len(bars))
        caption = sentences(caption, cut)
    return Picture(svg.picture(_WIDTH, 32.0 * len(bars[:_MOST_BARS]), caption, *content), caption)
