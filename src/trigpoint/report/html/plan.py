"""The page of a plan."""

from typing import BinaryIO

from trigpoint.report.content.plan import describe, plan_verdict
from trigpoint.report.html.adjust import network_pictures
from trigpoint.report.html.figures.network_map import write_map
from trigpoint.report.html.figures.precision_map import Surroundings
from trigpoint.report.html.page import write_page
from trigpoint.report.html.parts import Pictures
from trigpoint.tasks.plan.planning import Plan


def write_html(plan: Plan, stream: BinaryIO) -> None:
    precision = Surroundings(plan.result, plan.point, []).precision() if plan.point else []
    pictures = {"map": network_pictures(plan.result), "precision": Pictures(precision)}
    write_page(plan, describe(plan), pictures, stream)


def write_svg(plan: Plan, stream: BinaryIO) -> None:
    write_map(network_pictures(plan.result), plan.job.settings.title, plan_verdict(plan), stream)
