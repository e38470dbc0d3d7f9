"""The report on a terminal."""

import re

from report.jobs import network, troubled

import trigpoint
from trigpoint.report.terminal.text import printed_report


def test_a_terminal_gets_the_same_words_in_colour_and_at_its_own_width(monkeypatch):
    result = troubled()
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    plain, coloured = printed_report(result, False), printed_report(result, True)
    assert "\n\x1b[1;31mFAILED" in coloured and "\x1b" not in plain
    monkeypatch.setenv("NO_COLOR", "1")
    narrow = printed_report(result, True)
    assert re.sub("\x1b\\[[0-9;]+m", "", coloured) == narrow
    but_next_step = narrow.rpartition("Next:")[0]
    assert sorted(but_next_step.replace("─", "").split()) == sorted(plain.replace("─", "").split())
    findings = narrow.partition("Findings\n")[2].partition("\n\n")[0].splitlines()
    assert max(len(line) for line in findings if not line.startswith(" " * 10)) <= 60


def test_wide_letters_keep_their_columns_and_control_codes_are_disarmed():
    job = network({"測点": (1100, 2200, 5), "ABCD": (1300, 2300, 6)}, "title \x1b[2Jgone")
    lines = printed_report(trigpoint.adjust(job), False).splitlines()
    assert "\x1b" not in lines[0] and "gone" in lines[0]
    wide, narrow = (next(line for line in lines if line.startswith(name)) for name in ("測点", "ABCD"))
    assert wide.index(".") + 2 == narrow.index(".")
