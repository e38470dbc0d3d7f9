"""The command in a report gives the same result, wherever the report was written from."""

import html
import json
import re
import shlex
from dataclasses import replace

import pytest
from click.testing import CliRunner

import trigpoint
from trigpoint import adjust, compare, explain, plan, read, transform
from trigpoint.cli import cli
from trigpoint.web.office.app import create_app
from trigpoint.web.office.desk import Desk

RUNS = {
    "adjust": lambda: adjust(
        read("site-network.trig", settings=["precision apriori"]),
        free=True,
        confidence=0.99,
        relative=[("A", "E")],
        tolerance=(0.02, 50),
    ),
    "two files": lambda: adjust(read("mill-lane.gsi", "mill-lane-control.csv"), reject=True),
    "explain": lambda: explain(
        adjust(read("adjoined-point.trig"), confidence=0.9), "F", shifts={"A": (0.1, 0)}, by_length=True
    ),
    "plan": lambda: plan(read("planned-traverse.trig"), tolerance=0.01, most=3),
    "transform": lambda: transform(
        read("site-network.trig"), read("site-control.csv"), model="rigid", reject=True
    ),
    "compare": lambda: compare(
        [read(f"monitoring/{day}.csv", "monitoring/dam.trig") for day in ("2022-05-03", "2023-05-09")],
        free=True,
    ),
}


def repeated(page):
    words = shlex.split(html.unescape(re.search("<code>trigpoint (.*?)</code>", page)[1]))
    return json.loads(CliRunner().invoke(cli, [*words, "--json"], catch_exceptions=False).stdout)


@pytest.mark.parametrize("run", RUNS)
def test_a_report_from_python(run, examples, written, monkeypatch):
    monkeypatch.chdir(examples)
    result = RUNS[run]()
    page = written(result, "report.html").read_text(encoding="utf-8")
    again, first = repeated(page), json.loads(written(result, "result.json").read_bytes())
    # An argument for which the command has no option becomes a line of `--set`, which counts as an input.
    assert again | {"inputs": None} == first | {"inputs": None}


def test_a_report_from_the_office_page(examples, monkeypatch):
    monkeypatch.chdir(examples)  # as `trigpoint open` does
    client = create_app(Desk("mill-lane.trig"), "key").test_client()
    page = client.get("/key/download/html").text
    assert "<code>trigpoint adjust mill-lane.trig</code>" in page
    assert repeated(page) == json.loads(client.get("/key/download/json").data)


def test_no_command_is_given_for_a_job_that_no_file_holds(examples, written):
    path = examples / "resection.trig"
    job = read(path)
    changed = replace(job, settings=replace(job.settings, confidence=0.5))
    for each in (changed, trigpoint.parse(path.read_text(encoding="utf-8"))):
        page = written(adjust(each), "report.html").read_text(encoding="utf-8")
        assert "No command repeats this run" in page and "<code>trigpoint adjust" not in page
