"""Statuses come from the facts of the computation, whatever the findings are called."""

import math
from dataclasses import replace

import pytest

import trigpoint
from trigpoint.model.findings import Finding
from trigpoint.results.verdict import Verdict

CONTROL = {"A": (0, 0), "B": (200, 0), "C": (210, 190), "D": (-10, 220), "E": (100, -90), "F": (90, 300)}


def free_station(more="", wrong=0.0, noise=0.0, prism=0.0, circle=400):
    lines = ["angles gon", "sigma direction 1mgon", "sigma distance 2mm", more]
    lines += [f"fix {name} {east} {north}" for name, (east, north) in CONTROL.items()]
    lines.append("station P")
    for number, (name, (east, north)) in enumerate(CONTROL.items()):
        error = prism + wrong * (name == "C") + noise * (-1) ** number
        turn = math.atan2(east - 80, north - 70) / math.tau % 1
        lines.append(f"direction {name} {(turn + noise * (-1) ** number / 800) * circle:.5f}")
        lines.append(f"distance {name} {math.hypot(east - 80, north - 70) + error:.4f}")
    return trigpoint.parse("\n".join(lines))


CASES = {
    "sound": ({}, False, Verdict()),
    "mistake": ({"wrong": 0.2137}, False, Verdict(mistakes=((5,),), residuals_too_large=True)),
    "rejected": ({"wrong": 0.2137}, True, Verdict(rejected=1)),
    "prism": ({"prism": 0.03}, False, Verdict(mistakes=((),), residuals_too_large=True)),
    "degrees": ({"circle": 360}, False, Verdict(misread=True, residuals_too_large=True)),
    "noisy": ({"noise": 0.0035}, False, Verdict(residuals_too_large=True)),
    "tolerance": (
        {"more": "precision apriori\ntolerance 0.1mm"},
        False,
        Verdict(tolerance_missed=True),
    ),
}


def statuses(result):
    points, observations = result.points.columns["status"], result.observations.columns["standing"]
    return result.verdict, result.passed, result.complete, points.tolist(), observations.tolist()


@pytest.mark.parametrize("name", CASES)
def test_statuses_do_not_depend_on_the_codes_of_findings(name, monkeypatch):
    changes, reject, expected = CASES[name]
    result = trigpoint.adjust(free_station(**changes), reject=reject)
    assert result.verdict == expected
    assert result.passed == (name in ("sound", "rejected"))
    assert statuses(replace(result, findings=())) == statuses(result)

    plain = Finding.__init__
    monkeypatch.setattr(
        Finding, "__init__", lambda self, code, *rest, **named: plain(self, "?", *rest, **named)
    )
    scrambled = trigpoint.adjust(free_station(**changes), reject=reject)
    assert {each.code for each in scrambled.findings} <= {"?"}
    assert statuses(scrambled) == statuses(result)
