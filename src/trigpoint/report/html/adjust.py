"""The page of an adjustment."""

from typing import BinaryIO

from trigpoint.model.kinds import BASELINE
from trigpoint.model.messages import term
from trigpoint.report.content.adjust import describe
from trigpoint.report.content.drawing import delivered_drawing, is_levelling
from trigpoint.report.content.verdict import verdict
from trigpoint.report.html.figures.network_map import map_pictures, write_map
from trigpoint.report.html.figures.plots import residual_figures
from trigpoint.report.html.figures.profile import profile_pictures
from trigpoint.report.html.page import write_page
from trigpoint.report.html.parts import Pictures
from trigpoint.results.result import Result


def write_html(result: Result, stream: BinaryIO) -> None:
    pictures = {"map": network_pictures(result), "residuals": Pictures(residual_figures(result))}
    write_page(result, describe(result), pictures, stream)


def write_svg(result: Result, stream: BinaryIO) -> None:
    write_map(network_pictures(result), result.job.settings.title, verdict(result), stream)


def network_pictures(result: Result, chosen: str | None = None) -> Pictures:
    if is_levelling(result):
        return profile_pictures(result)
    baselines = BASELINE[result.job.observations.kind].any()
    used = term("legend", "sight or baseline") if baselines else term("legend", "sight")
    return map_pictures(delivered_drawing(result), result.job.units, chosen, used=used)
