"""Mistakes planted in a network of known truth: each is one finding, and its remedy mends the job."""

import math

import numpy as np
import pytest
from adjustment.reference import found

import trigpoint

GON = math.pi / 200
FIXED = {"A": (0, 0, 10), "B": (420, 30, 14), "C": (390, 380, 31), "D": (-20, 350, 6)}
NEW = {"P": (130, 110, 12), "Q": (280, 140, 22), "R": (250, 270, 9), "S": (110, 250, 17)}
SIGMAS = ["angles gon", "sigma direction 0.5mgon", "sigma zenith 0.5mgon", "sigma distance 1mm"]

MISTAKES = (
    "suspect", "wrong-target", "wrong-station", "two-positions", "control-moved", "half-turn", "reversed",
    "wrong-digit", "wrong-height", "antenna-height", "wrong-prism", "circle-disturbed", "prism-constant",
    "distance-scale", "missing-curvature",
)  # fmt: skip


def survey(change=lambda sight: None, size=1.0, booked=None):
    """Every new point sights all others in two faces. `change` spoils a pointing, given as a dict."""
    truth = {name: np.array(place) * (size, size, 1) for name, place in (FIXED | NEW).items()}
    rng = np.random.default_rng(5)
    lines = [*SIGMAS, *(f"fix {name} {' '.join(map(str, truth[name]))}" for name in FIXED)]
    for station in NEW:
        lines.append(f"station {(booked or {}).get(station, station)} hi=1.5")
        for face in (1, 2):
            for target in (name for name in truth if name != station):
                e, n, u = truth[target] - truth[station] + (0, 0, 0.2)
                sight = {"from": station, "to": target, "face": face, "ht": 1.7, "level": math.hypot(e, n)}
                sight["direction"] = math.atan2(e, n) / GON + rng.normal(0, 5e-4)
                sight["zenith"] = math.atan2(sight["level"], u) / GON + rng.normal(0, 5e-4)
                sight["slope"] = math.hypot(e, n, u) + rng.normal(0, 1e-3)
                change(sight)
                to, zenith = sight["to"], sight["zenith"] if face == 1 else 400 - sight["zenith"]
                lines += [
                    f"direction {to} {(sight['direction'] + 200 * (face - 1)) % 400:.5f}",
                    f"zenith {to} {zenith:.5f} ht={sight['ht']}",
                    f"slope {to} {sight['slope']:.4f} ht={sight['ht']}",
                ]
    return "\n".join(lines)


def spoil(key, by, **where):
    def change(sight):
        if all(sight[name.strip("_")] in values for name, values in where.items()):
            sight[key] = by if isinstance(by, str) else sight[key] + (by(sight) if callable(by) else by)

    return change


def errors(result):
    return [each for each in result.findings if each.code in MISTAKES and each.severity == "error"]


def miss(result):
    return max(
        math.dist((result.points[name].e, result.points[name].n, result.points[name].h), place)
        for name, place in NEW.items()
    )


SPOILED = {
    "wrong-prism": survey(spoil("slope", 0.0344, from_="P", to="B")),
    "wrong-height": survey(spoil("ht", 0.3, from_="Q", to="S")),
    "circle-disturbed": survey(spoil("direction", 0.05, from_="R", face=[2], to="CDPQS")),
    "wrong-target": survey(spoil("to", "Z", from_="P", to="C")).replace(" Z ", " R "),
    "wrong-station": survey(booked={"S": "Q"}),
    "control-moved": survey().replace("fix B 420.0 30.0", "fix B 470.0 30.0"),
    "prism-constant": survey(spoil("slope", 0.03)),
}


@pytest.mark.parametrize("code", SPOILED)
def test_a_mistake_is_one_finding_whose_remedy_mends_the_job(code):
    text = SPOILED[code]
    (finding,) = errors(trigpoint.adjust(trigpoint.parse(text)))
    assert finding.code == code
    mended = trigpoint.adjust(trigpoint.parse("\n".join([text, *finding.remedy])))
    assert not errors(mended) and mended.summary.sigma0 < 1.2 and miss(mended) < 0.003


@pytest.mark.parametrize("code", [code for code in SPOILED if code != "prism-constant"])
def test_rejecting_gives_the_right_coordinates(code):
    result = trigpoint.adjust(trigpoint.parse(SPOILED[code]), reject=True)
    assert result.passed and miss(result) < 0.003


def test_a_moved_fixed_point_that_several_set_ups_place_is_adjusted():
    point = trigpoint.adjust(trigpoint.parse(SPOILED["control-moved"]), reject=True).points["B"]
    assert (point.e, point.n, point.plan_status) == (
        pytest.approx(420, abs=0.004),
        pytest.approx(30, abs=0.004),
        "checked",
    )


def test_a_wrong_height_leaves_the_plan_usable_and_its_effect_is_as_stated():
    result, clean = (trigpoint.adjust(trigpoint.parse(text)) for text in (SPOILED["wrong-height"], survey()))
    point = result.points["S"]
    assert (point.plan_status, point.height_status, point.status) == ("checked", "suspect", "suspect")
    words = errors(result)[0].message.split("It moves ")[1].split()
    assert float(words[2]) == pytest.approx(
        1e3 * abs(result.points[words[0]].h - clean.points[words[0]].h), abs=1
    )


def test_an_instrument_height_left_at_zero_blames_no_distance():
    text = survey(size=0.2).replace("station P hi=1.5", "station P")
    (finding,) = errors(trigpoint.adjust(trigpoint.parse(text)))
    assert "instrument height on P fits as 1.500 m" in finding.message and "slope" not in finding.message


def test_missing_curvature():
    text = survey(spoil("zenith", lambda sight: 0.87 * sight["level"] / 2 / 6_371_000 / GON), size=4)
    (finding,) = errors(trigpoint.adjust(trigpoint.parse(text)))
    assert (finding.code, finding.remedy) == ("missing-curvature", ("refraction 0.13",))


def test_a_name_used_for_two_points():
    shot = {"P": (180, 180, 15), "Q": (180, 180, 15), "R": (200, 330, 12), "S": (200, 330, 12)}
    text = survey()
    for station, place in shot.items():
        e, n, u = np.subtract(place, NEW[station]) - (0, 0, 1.5)
        lines = f"direction X {math.atan2(e, n) / GON % 400:.5f}\nzenith X {math.atan2(math.hypot(e, n), u) / GON:.5f}"
        opening = f"station {station} hi=1.5"
        text = text.replace(opening, f"{opening}\n{lines}\nslope X {math.hypot(e, n, u):.4f}")
    result = trigpoint.adjust(trigpoint.parse(text), reject=True)
    (finding,) = errors(result)
    assert "name X stands for two points 151." in finding.message
    assert result.points["X"].e is None and miss(result) < 0.003


def vectors(wrong):
    lines = ["fix A 0 0 10", "fix B 420 30 14"]
    for station in "AB":
        lines.append(f"station {station}")
        for name, place in NEW.items():
            sign = -1 if (station, name) == wrong else 1
            lines.append(
                f"vector {name} {' '.join(map(str, sign * np.subtract(place, FIXED[station])))} sd=4mm"
            )
    return "\n".join(lines)


def test_a_reversed_vector():
    result = trigpoint.adjust(trigpoint.parse(vectors(("B", "R"))), reject=True)
    assert len(found(result, "reversed")[0].observations) == 3 and miss(result) < 1e-6


def test_feet_in_a_network_of_distances():
    places = FIXED | NEW
    lines = ["sigma distance 2mm", *(f"fix {name} {e} {n}" for name, (e, n, _) in FIXED.items())]
    for station, here in NEW.items():
        lines += [f"station {station}"]
        lines += [
            f"distance {name} {math.dist(here[:2], there[:2]) / 0.3048:.4f}"
            for name, there in places.items()
            if name != station
        ]
    assert "in feet" in found(trigpoint.adjust(trigpoint.parse("\n".join(lines))), "length-unit")[0].message


def test_one_gross_distance_in_a_free_network_is_no_wrong_unit(examples):
    text = (examples / "site-network.trig").read_text().replace("234.306", "234.406")
    result = trigpoint.adjust(trigpoint.parse(text))
    assert not found(result, "length-unit")
    assert any(each.suspect and each.value == 234.406 for each in result.observations)


def test_a_misread_check_between_fixed_points():
    result = trigpoint.adjust(trigpoint.parse("fix A 0 0 0\nfix B 0 50 0\nstation A\nzenith B 95"))
    assert not result.passed and result.observations[0].suspect


@pytest.fixture(scope="module")
def baselines(shared):
    return trigpoint.read(shared / "data/geodetic/ghilani-gnss/ghilani-gnss-v1.xml")


def test_a_baseline_is_rejected_whole(baselines):
    value = baselines.observations.value.copy()
    value[3] += 0.4
    result = trigpoint.adjust(baselines.with_observations(value=value), reject=True)
    assert [row for row, each in enumerate(result.observations) if each.status == "rejected"] == [3, 4, 5]


def test_a_wrong_antenna_height_is_named(baselines):
    table = baselines.observations
    result = trigpoint.adjust(baselines.with_observations(ht=table.ht + 1.6 * (table.gnss == table.gnss[3])))
    (finding,) = errors(result)
    assert finding.code == "antenna-height" and finding.observations == (3, 4, 5)


def test_a_wrong_prism_that_stays_on_its_mark():
    text = survey(spoil("slope", 0.0344, to="Q"))
    (finding,) = errors(trigpoint.adjust(trigpoint.parse(text)))
    assert finding.code == "wrong-prism" and "All distances to Q are 34." in finding.message
    assert miss(trigpoint.adjust(trigpoint.parse("\n".join([text, *finding.remedy])))) < 0.003
    assert miss(trigpoint.adjust(trigpoint.parse(text), reject=True)) < 0.003


def test_a_job_read_wholly_wrong_is_not_blamed_on_a_pile_of_mistakes():
    rng = np.random.default_rng(1)

    def scramble(sight):
        sight["direction"] += 37 * (ord(sight["to"]) * ord(sight["from"]) % 11)
        sight["slope"] *= 1 + ord(sight["to"]) * ord(sight["from"]) % 7 / 10 + rng.normal(0, 1e-6)

    result = trigpoint.adjust(trigpoint.parse(survey(scramble)), reject=True)
    (finding,) = errors(result)
    assert not result.passed and "No simple set of mistakes" in finding.message


@pytest.mark.parametrize(("east", "warned"), [(420.3, False), (402.0, True)])
def test_a_mistyped_datum_point(east, warned):
    result = trigpoint.adjust(trigpoint.parse(survey().replace("fix B 420.0", f"fix B {east}")), free=True)
    assert [each.points for each in found(result, "datum-misfit")] == [("B",)] * warned
