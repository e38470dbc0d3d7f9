"""The page of an explanation."""

from typing import BinaryIO

import numpy as np

from trigpoint.model.messages import say
from trigpoint.report.content.explain import describe, heaviest_lines, short_name
from trigpoint.report.content.record_sheets import numbers
from trigpoint.report.content.verdict import verdict
from trigpoint.report.html.adjust import network_pictures
from trigpoint.report.html.figures.close_up import close_up
from trigpoint.report.html.figures.network_map import write_map
from trigpoint.report.html.figures.plots import share_bars
from trigpoint.report.html.figures.precision_map import Surroundings
from trigpoint.report.html.page import write_page
from trigpoint.report.html.parts import Picture, Pictures
from trigpoint.tasks.explain.records import Explanation

_MOST_ROWS = 100


def write_html(explanation: Explanation, stream: BinaryIO) -> None:
    around = Surroundings(explanation.result, explanation.point, [each.rows for each in explanation.partials])
    pictures = {
        "mean": Pictures([*close_up(explanation), _shares(explanation)] if explanation.mean else []),
        "precision": Pictures(around.precision() + around.sensitivity()),
        "budget": Pictures([_budget(explanation)] if explanation.budget else []),
        "map": network_pictures(explanation.result, explanation.point),
    }
    write_page(explanation, describe(explanation, _MOST_ROWS), pictures, stream)


def write_svg(explanation: Explanation, stream: BinaryIO) -> None:
    result = explanation.result
    write_map(network_pictures(result, explanation.point), result.job.settings.title, verdict(result), stream)


def _shares(explanation: Explanation) -> Picture:
    bars = [(short_name(explanation, line.row), line.share, "") for line in heaviest_lines(explanation)]
    return share_bars(say("The weight of all the partials that use each observation."), bars)


def _budget(explanation: Explanation) -> Picture:
    units, parts = explanation.job.units, explanation.budget[:_MOST_ROWS]
    sds = np.sqrt(np.nansum([numbers(parts, f"sd_{axis}") ** 2 for axis in "enh"], axis=0))
    fixed = say("fixed point {point}")
    bars = [
        (fixed.format(point=part.id) if part.id else say("measurements"), part.share, units.small(sd))
        for part, sd in zip(parts, sds, strict=True)
    ]
    return share_bars(say("Each source's position error, and its share of the variance."), bars)
