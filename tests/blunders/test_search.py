"""Gross mistakes, large jobs and whole-job errors: the verdict is right, and its remedy mends the job."""

import re
import runpy
from itertools import pairwise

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
    assert float(re.search(r"out by (\S+) mm somewhere", finding.message)[1]) == pytest.approx(size, abs=2)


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


def test_two_marks_of_one_name_in_a_free_network_put_no_other_point_in_doubt():
    twice = [
        f"direction X {at}\nzenith X {up}\nslope X {far}"
        for at, up, far in ((50, 99, 100), (53.2371, 101.3189, 79.637))
    ]
    result = trigpoint.adjust(trigpoint.parse("\n".join([survey(), *twice])), free=True)
    (finding,) = errors(result)
    assert verdicts.with_status(result, "suspect") == {"X"}
    assert "at least" not in finding.message and finding.message.count("The sight from S") == 1
    assert re.search(r"on line \d+, but the fault may as well be on line \d+\.", finding.message)


def test_angles_that_miss_while_the_distance_fits_are_rejected_in_a_free_network():
    def astray(sight):
        if (sight["from"], sight["to"], sight["face"]) == ("P", "C", 2):
            sight["direction"] -= 15.3172
            sight["zenith"] -= 19.4861

    result = trigpoint.adjust(trigpoint.parse(survey(astray)), free=True, reject=True)
    assert result.passed and "though the distance fits" in mistakes(result)[0].message
    assert {(each.kind, each.target) for each in rejected(result)} == {("direction", "C"), ("zenith", "C")}


def test_a_level_line_is_told_once_from_junction_to_junction():
    """Three lines join J and K. The long one has more sections than any list of rivals holds."""
    long = ["J", *(f"T{number}" for number in range(60)), "K"]
    lines = ["sigma dh 0.3mm", "fix J h=0", "station J", "dh K 6.1", "dh M 3", "station M", "dh K 3.1"]
    lines += [
        f"station {one}\ndh {other} {0.1 + 0.0837 * (one == 'T7'):.4f}" for one, other in pairwise(long)
    ]
    (finding,) = errors(trigpoint.adjust(trigpoint.parse("\n".join(lines))))
    assert finding.message.startswith(
        "The levelling is out by 83.7 mm somewhere between J and K, by way of T"
    )
    assert len(finding.message) < 200


def test_other_prisms_on_the_tie_points_of_a_line_are_not_called_a_constant_of_all_distances():
    """Between stations in a line, 30 mm on the ties misclose just as 60 mm on every distance would."""
    places = {f"S{n}": 100.0 * n for n in range(4)} | {f"T{n}": 100.0 * n + 45 + 3j for n in range(3)}
    lines = ["angles gon", "sigma direction 1mgon", "sigma distance 1mm"]
    for station in (name for name in places if "S" in name):
        lines.append(f"station {station}")
        for name, at in places.items():
            if 0 < abs(line := at - places[station]) < 101:
                lines.append(f"direction {name} {np.angle(line) * 200 / np.pi % 400:.5f}")
                lines.append(f"distance {name} {abs(line) - 0.03 * ('T' in name):.4f}")
    (finding,) = errors(trigpoint.adjust(trigpoint.parse("\n".join(lines)), free=True))
    assert finding.code != "prism-constant" and "T0, T1 and T2 fit with +30.0 mm" in finding.message


def test_a_false_minimum_gives_way_to_the_one_that_the_search_finds():
    """Slopes alone tie B's height to A's, and its approximation is 400 m too low."""
    truth = {
        "A": (0, 0, 400),
        "B": (150, 0, 401),
        "C": (200, 60, 403),
        "D": (210, -50, 399),
        "E": (40, 50, 402),
    }
    lines = ["faces keep", "fix R 0 100", "fix A 0 0", "point A h=400", "point B h=0"]
    for station, targets in (("A", "BE"), ("B", "ACD"), ("C", "BD")):
        lines += [f"station {station} hi=1.7", *["direction R 0"] * (station == "A")]
        for target in targets * 2:
            e, n, h = np.subtract(truth[target], truth[station]) - (0, 0, 1.6)
            lines += [f"direction {target} {np.arctan2(e, n) * 200 / np.pi % 400:.6f}"]
            lines += [f"slope {target} {np.linalg.norm([e, n, h]):.6f} ht=0.1"]
            if {station, target} != {"A", "B"}:
                lines += [f"zenith {target} {np.arctan2(np.hypot(e, n), h) * 200 / np.pi:.6f} ht=0.1"]
    result = trigpoint.adjust(trigpoint.parse("\n".join(lines)))
    assert result.passed and place(result, "B")[:2] == pytest.approx((150, 0), abs=0.01)


def test_a_second_shot_beside_a_point_is_not_taken_for_the_point_that_was_meant():
    text = survey(spoil("slope", 0.0837, from_=("S",), to=("R",)))
    again = [line.replace(" R ", " R2 ") for line in text.split("station S")[1].splitlines() if " R " in line]
    (finding,) = errors(trigpoint.adjust(trigpoint.parse("\n".join([text, *again]))))
    assert "fits R2" not in finding.message and set(finding.points) == {"S", "R"}


def test_two_half_turns_in_a_thousand_points(shared):
    result = trigpoint.adjust(trigpoint.read(shared / "cases/search/two-half-turns-1000.trig"), reject=True)
    assert result.passed and [each.code for each in mistakes(result)] == ["half-turn"] * 2


def test_one_direction_of_four_is_outvoted_in_a_long_traverse(shared):
    job = trigpoint.read(*(shared / f"cases/search/one-of-four.{ending}" for ending in ("gsi", "csv")))
    assert not trigpoint.adjust(job).passed
    result = trigpoint.adjust(job, reject=True)
    rejected = [
        (each.kind, each.station, each.target) for each in result.observations if each.status == "rejected"
    ]
    assert result.passed and result.complete and rejected == [("direction", "S51", "S52")]
