"""The few millimetres around a point: its lines of position, its partial determinations and their mean."""

import math

import numpy as np
from markupsafe import Markup

from trigpoint.model.angles import GON
from trigpoint.model.arrays import Floats
from trigpoint.model.messages import joined, percent, say, sentences, term
from trigpoint.report.content.drawing import ellipse_turns, flagged
from trigpoint.report.content.explain import short_name
from trigpoint.report.content.record_sheets import numbers
from trigpoint.report.html.figures import svg
from trigpoint.report.html.parts import Picture
from trigpoint.tasks.explain.records import Explanation, Line

_SIDE = 420.0
_MOST_LINES, _MOST_PARTIALS, _NUMBERED = 30, 400, 9
_SHARE_IN_VIEW = 0.95
_LEAST_TILT = 0.3  # a plane of position that is nearly level says nothing about the plan
_LEGEND = {
    "position": term("legend", "line of position"),
    "suspect": term("legend", "suspect"),
    "partial": term("legend", "partial"),
    "mean": term("legend", "mean"),
    "ellipse": term("legend", "its ellipse"),
}
_HINT = say("{number:d}: {readings} ({share})")


def close_up(explanation: Explanation) -> list[Picture]:
    mean, point = explanation.mean, explanation.least_squares
    if mean is None or mean.e is None or mean.n is None or point.e is None or point.n is None:
        return []
    origin, partials = np.array([point.e, point.n]), explanation.partials[:_MOST_PARTIALS]
    centre = np.array([mean.e, mean.n]) - origin
    plan = np.column_stack([numbers(partials, "e"), numbers(partials, "n")]) - origin
    shares = numbers(partials, "share")
    radius = max(_reach(plan - centre, shares), 1.5 * mean.ellipse.a if mean.ellipse else 0.0, 1e-4)
    view = svg.View(centre, _SIDE / 2 / (1.25 * radius), _SIDE, _SIDE)
    labels, at, (x, y) = view.labels(), view.pixels(plan), view.pixels(centre)
    sizes = np.maximum(14 * np.sqrt(shares / shares.max(initial=1e-30)), 1.2) * (
        1 if len(shares) < 50 else 0.6
    )
    inside = [k for k in range(len(at)) if view.holds(at[k])]
    labels.avoid(np.array([[x, y]]))

    names = [
        labels.centred(at[k, 0], at[k, 1], str(k + 1), "number") for k in inside[:_NUMBERED] if sizes[k] > 6
    ]
    for k in inside[:_NUMBERED]:
        labels.avoid(at[[k]], sizes[k])
    suspects = flagged(explanation.result)
    lines = sorted(explanation.lines, key=lambda line: -line.share)[:_MOST_LINES]
    content, kinds = [], []
    for line in lines:
        if (ends := _across(line, view)) is not None:
            kinds.append("suspect" if suspects[line.row] else "position")
            content.append(svg.path(kinds[-1], [svg.polyline(ends)]))
            names.append(_name_line(labels, ends, svg.shortened(short_name(explanation, line.row))))
    for k in inside:
        readings = joined(map(explanation.job.label, partials[k].rows), "; ")
        hint = svg.hint(_HINT.format(number=k + 1, readings=readings, share=percent(shares[k], ".1f")))
        content.append(svg.tag("circle", hint, cx=at[k, 0], cy=at[k, 1], r=sizes[k], kind="partial"))
    if shape := mean.ellipse:
        turn = ellipse_turns(explanation.result)[explanation.job.points.index[explanation.point]]
        outline = svg.ellipse(x, y, shape.a * view.scale, shape.b * view.scale, shape.azimuth * GON + turn)
        content.append(svg.path("ellipse", [outline]))
    content.append(svg.tag("circle", cx=x, cy=y, r=3, kind="mean"))

    notes = [say("Each partial determination is a disc whose area is its weight, numbered as in the table.")]
    if (rest := 1 - shares[inside].sum()) > 0.001:
        notes.append(say("Those not shown hold {share} of the weight.").format(share=percent(rest, ".1f")))
    if unseen := len(explanation.lines) - len(kinds):
        notes.append(say("Lines not shown: {lines}.").format(lines=unseen))
    if mean.orientation is not None:
        notes.append(say("Directions are drawn at the adjusted orientation, while each partial has its own."))
    if mean.h is not None:
        notes.append(say("The lines are where the surfaces of position cut the level of the point."))
    legend = {kind: words for kind, words in _LEGEND.items() if kind != "suspect" or kind in kinds}
    units, title = explanation.job.units, say("Close-up of {point}").format(point=explanation.point)
    bar = svg.scale_bar(1, _SIDE, view.scale, units.small_unit(False) if radius < 2 else svg.own_unit(units))
    picture = svg.framed(_SIDE, _SIDE, title, [*content, *names, view.north_arrow()], bar)
    return [Picture(picture, sentences(*notes), legend)]


def _reach(offsets: Floats, shares: Floats) -> float:
    """The half side of the square that holds most of the weight; light partials can lie very far out."""
    if not len(shares):
        return 0.0
    distance = np.abs(offsets).max(axis=1)
    order = np.argsort(distance)
    return float(distance[order[np.searchsorted(np.cumsum(shares[order]), _SHARE_IN_VIEW * shares.sum())]])


def _across(line: Line, view: svg.View) -> Floats | None:
    """Return where a line enters and leaves the view, in pixels, shape (2, 2).

    The line is n · x = offset, with n the plan part of its normal, so its foot is n offset / |n|².
    """
    normal = np.array([line.normal.e or 0.0, line.normal.n or 0.0])
    tilt = math.hypot(*normal)
    if line.offset is None or tilt < _LEAST_TILT:
        return None
    foot, along = view.pixels(normal * line.offset / tilt**2), normal[::-1] / tilt
    along = np.where(np.abs(along) < 1e-12, 1e-12, along)
    edges = np.sort(np.array([-foot / along, (_SIDE - foot) / along]), axis=0)
    enter, leave = edges[0].max(), edges[1].min()
    return np.array([foot + enter * along, foot + leave * along]) if enter < leave else None


def _name_line(labels: svg.Labels, ends: Floats, words: str) -> Markup:
    for inward in np.arange(0.03, 0.45, 0.03):
        for share in (inward, 1 - inward):
            x, y = ends[0] + share * (ends[1] - ends[0])
            if placed := labels.centred(x, y, words, "label quiet"):
                return placed
    return Markup()
