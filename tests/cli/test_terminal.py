"""What a person at a terminal sees, and where each report puts its routine notes."""

import html
import os
import re
import shlex
import subprocess
import sys
from contextlib import suppress

import openpyxl
import pytest
from click.testing import CliRunner

import trigpoint
from trigpoint.cli import cli
from trigpoint.report.terminal.text import printed_report
from trigpoint.web.office.desk import Desk
from trigpoint.web.office.view import view

DAY = ["mill-lane.gsi", "mill-lane-control.csv"]


@pytest.fixture(autouse=True)
def among_the_examples(examples, monkeypatch):
    monkeypatch.chdir(examples)
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "80")


def on_a_terminal(*words):
    terminal, end = pytest.importorskip("pty").openpty()
    shown = b""
    with subprocess.Popen([sys.executable, "-m", "trigpoint", *words], stdout=end, stderr=subprocess.DEVNULL):
        os.close(end)
        with suppress(OSError):  # how Linux ends a terminal
            while piece := os.read(terminal, 65536):
                shown += piece
    os.close(terminal)
    return shown.decode().replace("\r\n", "\n")


def piped(*words):
    return CliRunner().invoke(cli, words, catch_exceptions=False)


def test_the_first_command_ends_with_its_verdict_and_a_step_that_mends_the_job():
    shown, whole = on_a_terminal("adjust", *DAY), piped("adjust", *DAY).stdout
    lines, verdict = shown.splitlines(), whole.splitlines()[0]
    assert len(lines) < 60 < len(whole.splitlines()) and max(map(len, lines)) <= 80
    assert f"{verdict} Next: " in " ".join(lines[-6:])
    assert re.search(r"(?s)error .*Traverse closures.*\nT4 .*\n107 ", shown)
    assert "\ninfo " not in shown and "Orientations" not in shown
    assert piped("adjust", *DAY, "--strict", *shlex.split(lines[-1])).exit_code == 0

    full = on_a_terminal("adjust", *DAY, "--full")
    assert set(whole.replace("─", "").split()) <= set(full.split()) and full.endswith(lines[-1] + "\n")
    assert piped("adjust", *DAY, "--full").stdout == whole


@pytest.mark.parametrize("name", ["mill-lane.trig", "gnss-and-sights.trig", "site-network.trig"])
def test_no_row_of_the_digest_wraps_and_what_was_asked_for_is_in_it(name):
    result = trigpoint.adjust(trigpoint.read(name), tolerance=(0.05, 50))
    shown = printed_report(result, True, digest=True)
    assert max(map(len, shown.splitlines())) <= 80 and "Relative precision" in shown
    assert all(f"{each.e:.4f}" in shown for each in result.points if each.status == "checked")


@pytest.mark.parametrize(
    "run",
    [
        lambda read: trigpoint.explain(read("free-station.trig"), "N"),
        lambda read: trigpoint.stakeout(read("free-station.trig"), "N", {"P": (3300, 4600)}),
        lambda read: trigpoint.plan(read("planned-traverse.trig")),
        lambda read: trigpoint.transform(read("site-network.trig"), read("site-control.csv")),
        lambda read: trigpoint.compare(
            [read(f"monitoring/{day}.csv", "monitoring/dam.trig") for day in ("2022-05-03", "2023-05-09")]
        ),
    ],
)
def test_every_other_command_ends_with_its_verdict(run):
    result = run(trigpoint.read)
    verdict = next(
        line for line in printed_report(result, False).splitlines() if re.match("[A-Z ]{5,}:", line)
    )
    assert " ".join(printed_report(result, True).split()).endswith(verdict)


def test_routine_notes_follow_the_results_and_the_users_own_changes_do_not(tmp_path):
    result = trigpoint.adjust(trigpoint.read("mill-lane.trig"))
    change = next(each.message for each in result.findings if each.code == "edited")
    routine = next(each.message for each in result.findings if "code blocks" in each.message)
    for name in ("report.txt", "report.html"):
        trigpoint.write(result, tmp_path / name)
        text = " ".join(html.unescape((tmp_path / name).read_text(encoding="utf-8")).split())
        assert (
            text.index(change[:30])
            < text.index("Side shots")
            < text.index("Orientations")
            < text.index(routine[:30])
        )
    trigpoint.write(result, tmp_path / "report.xlsx")
    in_workbook = [row[1] for row in openpyxl.load_workbook(tmp_path / "report.xlsx").worksheets[0].values]
    desk = Desk("mill-lane.trig")
    for messages in (in_workbook, [each["message"] for each in view(desk, desk.current())["findings"]]):
        assert messages.index(change) < messages.index(routine)


@pytest.mark.parametrize("command", [["adjust"], ["adjust", "--free"], ["plan"]])
def test_a_job_that_computes_nothing_does_not_succeed(tmp_path, command):
    (job := tmp_path / "job.trig").write_text(
        "fix A 0 0\nfix B 9 0\nstation A\ndistance B 9 off\ndistance P 5 off\n"
    )
    run = piped(*command, str(job))
    assert run.exit_code in (1, 2) and re.search("INCOMPLETE|error:", run.output)


@pytest.mark.parametrize(("switch", "status"), [("", 0), ("off", 1)])
def test_a_job_with_no_unknowns_is_transformed(tmp_path, switch, status):
    (job := tmp_path / "job.trig").write_text(
        f"fix A 0 0\nfix B 9 0\nfix C 0 9\nstation A\ndistance B 9 {switch}\n"
    )
    (target := tmp_path / "target.trig").write_text("fix A 100 0\nfix B 109 0\nfix C 100 9.001\n")
    assert piped("transform", str(job), str(target)).exit_code == status
