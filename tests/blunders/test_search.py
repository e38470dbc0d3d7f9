"""Gross mistakes, large jobs and whole-job errors: the verdict is right, and its remedy mends the job."""

import re
import runpy

import numpy as np
import pytest
from adjustment.reference import adjusted, found
from blunders import test_verdicts as verdicts
from blunders.test_field_mistakes import errors, miss, spoil, survey
from blunders.test_verdicts import CASES, mistakes, place, rejected

import trigpoint
from benchmarks import surveys
from trigpoint.blunders import inquiry


def test_a_digit_in_a_towns_traverses_costs_no_good_reading():
    result = verdicts.adjusted("town-digit")
    assert [(each.kind, each.station, each.target) for each in rejected(result)] == [
        ("distance", "T186", "J4_6")
    ]
    assert result.passed and place(result, "T185") == pytest.approx((203254.939, 2340900.638), abs=0.01)


@pytest.mark.parametrize("approximations", [True, False])
def test_half_turns_that_put_the_start_astray(approximations):
    text = (CASES / "two-half-turns-100.trig").read_text()
    result = trigpoint.adjust(
        trigpoint.parse(text if approximations else re.sub("(?m)^point.*", "", text)), reject=True
    )
    assert result.passed and [each.code for each in mistakes(result)] == ["half-turn"] * 2
    assert {(each.station, each.target) for each in rejected(result)} == {("P17", "P59"), ("P72", "P65")}


def test_a_swap_that_fits_either_set_up_rejects_nothing_and_keeps_both_remedies():
    result = verdicts.adjusted("swap-two-setups")
    assert not result.passed and not rejected(result)
    ((message, rivals),) = result.verdict.rivals
    assert message == mistakes(result)[0].message and all(each.text in message for each in rivals)
    text = (CASES / "swap-two-setups.trig").read_text()
    mended = [trigpoint.adjust(trigpoint.parse("\n".join([text, *each.remedy]))) for each in rivals]
    assert all(each.passed for each in mended)
    assert sorted(round(each.points["P"].e) for each in mended) == [12, 18]


@pytest.mark.parametrize(("name", "size"), [("level-bffb-loop", 50), ("level-bffb-wrong-pass", 300)])
def test_any_section_of_a_line_read_twice_may_be_wrong(name, size):
    result = verdicts.adjusted(name)
    (finding,) = mistakes(result)
    assert not result.passed and not rejected(result) and "Levelling that line again" in finding.message
    assert float(re.search(r"large by (\S+) mm", finding.message)[1]) == pytest.approx(size, abs=2)


def test_two_readings_that_disagree_are_a_case_each_in_a_large_job():
    result = verdicts.adjusted("two-readings")
    assert not rejected(result) and len(mistakes(result)) == 24
    assert verdicts.with_status(result, "suspect") == {f"H{number}" for number in range(24)}


@pytest.mark.parametrize(
    ("name", "code", "free", "sizes"),
    [("gyro-bias", "azimuth-constant", False, [-8]), ("mixed-prisms", "wrong-prism", True, [25.5, 14.4] * 4)],
)
def test_an_error_of_many_sights_is_one_finding_with_a_remedy(name, code, free, sizes):
    text = (CASES / f"{name}.trig").read_text()
    (finding,) = [
        each
        for each in trigpoint.adjust(trigpoint.parse(text), free=free).findings
        if each.severity == "error"
    ]
    assert finding.code == code
    assert [float(each) for each in re.findall(r"([-+]\S+) m(?:gon|m)", finding.message)] == pytest.approx(
        sizes, abs=0.7
    )
    assert trigpoint.adjust(trigpoint.parse("\n".join([text, *finding.remedy])), free=free).passed


def test_a_crs_that_does_not_suit_the_coordinates():
    """Ground coordinates near UTM's central meridian, where its scale is 400 ppm below one."""
    text = re.sub(
        r"(fix \w) (\S+) (\S+)", lambda m: f"{m[1]} {float(m[2]) + 5e5} {float(m[3]) + 55e5}", survey()
    )
    (finding,) = errors(trigpoint.adjust(trigpoint.parse("crs EPSG:25832\n" + text)))
    assert finding.code == "distance-scale" and "likely cause is `crs EPSG:25832`" in finding.message


def _one_reading(text, rng, kind, change):
    lines = text.splitlines()
    number = rng.choice([number for number, line in enumerate(lines) if line.startswith(kind + " ")])
    word, target, value, *rest = lines[number].split()
    lines[number] = " ".join([word, target, f"{change(float(value)):.5f}", *rest])
    return "\n".join(lines)


SLIPS = [
    ("half-turn", surveys.grid, "direction", lambda value: (value + 200) % 400),
    ("wrong-digit", surveys.grid, "direction", lambda value: (value + 10) % 400),
    ("wrong-digit", surveys.grid, "distance", lambda value: value + 3),
    ("reversed", surveys.levelling, "dh", lambda value: -value),
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("code", "make", "kind", "change"), SLIPS)
def test_the_remedy_of_a_known_size_gives_back_the_sound_job(code, make, kind, change, seed):
    sound = make(25, seed).trig()
    text = _one_reading(sound, np.random.default_rng(seed), kind, change)
    (finding,) = errors(trigpoint.adjust(trigpoint.parse(text)))
    assert finding.code == code
    mended, clean = (
        trigpoint.adjust(trigpoint.parse(each)) for each in ("\n".join([text, *finding.remedy]), sound)
    )
    assert not errors(mended) and mended.summary.dof == clean.summary.dof
    assert mended.summary.sigma0 == pytest.approx(clean.summary.sigma0, abs=0.01)


def test_the_remedy_of_two_swapped_names():
    def swap(sight):
        sight["to"] = (
            {"A": "C", "C": "A"}.get(sight["to"], sight["to"]) if sight["from"] == "Q" else sight["to"]
        )

    (finding,) = errors(trigpoint.adjust(trigpoint.parse(survey(swap))))
    mended = trigpoint.adjust(trigpoint.parse("\n".join([survey(swap), *finding.remedy])))
    assert "swapped" in finding.message and not errors(mended) and miss(mended) < 0.003


def test_a_mistake_that_is_left_in_inflates_no_sd():
    spoiled, clean = (
        trigpoint.adjust(trigpoint.parse(survey(*each)))
        for each in ([spoil("ht", 0.3, from_="Q", to="S")], [])
    )
    assert spoiled.points["P"].sd_e == pytest.approx(clean.points["P"].sd_e, rel=0.1)


@pytest.mark.parametrize("name", ["noise-any-fixed-point", "noise-station", "reject-into-hinge"])
def test_a_failed_global_test_says_where_to_look(name):
    result = verdicts.adjusted(name)
    (finding,) = found(result, "worst-fit")
    worst = np.nanargmax(np.abs(result.observations.columns["w"]))
    assert result.observations[worst].station in finding.points


def test_a_collapsed_patch_is_a_misfit_that_is_not_explained(monkeypatch):
    def collapse(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(inquiry, "Search", collapse)
    station = surveys.free_stations(1)
    station.sights()[3].value += 1
    result = adjusted(station, reject=True)
    assert not result.passed and 3 in found(result, "suspect")[0].observations


def test_order_names_and_approximations_change_no_verdict(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    tool = runpy.run_path(str(shared / "tools/invariance.py"))
    families, changes = (
        ["traverse2d", "triangulation", "level2"],
        ["reordered", "renamed", "approximated", "beside"],
    )
    counts = tool["score"](families, ["half-turn", "swap", "control"], changes, [400])
    assert counts["alone"]["wrong"] == counts["alone"]["exception"] == 0 < counts["alone"]["passed"]
    assert all(set(counts[change]) <= {"jobs", "passed", "named"} for change in changes), counts
