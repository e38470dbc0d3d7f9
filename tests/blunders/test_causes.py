"""Each usual mistake is named, with the value that would fit, and only when it does fit."""

import re

import pytest
from adjustment.reference import adjusted, found, run

from benchmarks import surveys
from benchmarks.blunders import CAUSES


def causes(result):
    return [finding for finding in result.findings if finding.code in CAUSES]


def only_cause(result, code):
    assert [finding.code for finding in causes(result)] == [code]
    return causes(result)[0]


@pytest.fixture
def station():
    return surveys.free_stations(1, seed=2)


def test_wrong_target(station):
    for row in (0, 1):
        station.sights()[row].target = 4
    cause = only_cause(adjusted(station), "wrong-target")
    assert "fits P1, not P4" in cause.message
    assert cause.points == ("P4", "P1")


def test_one_reading_that_fits_another_point_is_no_wrong_target_if_the_rest_of_its_sight_fits(station):
    station.sights()[7].value = station.sights()[1].value
    result = adjusted(station)
    assert (causes(result), found(result, "suspect")[0].observations) == ([], (7,))


def test_swapped_names(station):
    for sight in station.sights():
        sight.target = {2: 5, 5: 2}.get(sight.target, sight.target)
    cause = only_cause(adjusted(station), "wrong-target")
    assert (set(cause.points), len(cause.observations)) == ({"P2", "P5"}, 4)
    assert "swapped" in cause.message


@pytest.mark.parametrize("make", [lambda: surveys.free_stations(1), lambda: surveys.grid(500)])
def test_moved_control(make):
    survey = make()
    survey.given[2, :2] += 0.4, -0.3
    cause = only_cause(adjusted(survey, reject=True), "control-moved")
    assert cause.points == ("P2",)
    east, north = map(float, re.search(r"is (\S+) mm east and (\S+) mm north", cause.message).groups())
    assert (east, north) == pytest.approx((-400, 300), abs=25)


def test_moved_benchmark():
    survey = surveys.levelling(40)
    survey.given[1, 2] += 0.05
    assert only_cause(adjusted(survey), "control-moved").points == ("P1",)


def test_of_two_fixed_points_either_may_have_moved():
    survey = surveys.grid(12)
    survey.fixed = {0, 1}
    survey.given[1, :2] += (survey.truth[1] - survey.truth[0])[:2] * 1e-3
    result = adjusted(survey, reject=True)
    (suspect,) = found(result, "suspect")
    assert not causes(result)
    assert all(words in suspect.message for words in ("fixed point P0", "fixed point P1", "a scale of +100"))
    assert "rejected" not in result.observations.columns["status"]
    assert not result.passed


def test_half_turn(station):
    station.sights()[4].value += 200
    assert only_cause(adjusted(station), "half-turn").observations == (4,)


def test_a_reversed_height_difference():
    survey = surveys.levelling(30)
    survey.sights()[20].value *= -1
    assert only_cause(adjusted(survey), "reversed").observations == (20,)


@pytest.mark.parametrize(
    ("typed", "mistyped", "words"),
    [
        ("1485.83", "1458.83", "transposed: 1485.8300 fits"),
        ("101.3664", "101.8664", "wrong digit: 101.36640 fits"),
    ],
)
def test_digits(examples, typed, mistyped, words):
    text = (examples / "free-station.trig").read_text().replace(typed, mistyped)
    text += "station 7\nazimuth N 378.8625\ndistance N 975.82"
    assert words in only_cause(run(text), "wrong-digit").message


def test_an_error_with_no_usual_cause_gets_none(station):
    station.sights()[3].value += 37.4567
    result = adjusted(station)
    assert (causes(result), len(found(result, "suspect"))) == ([], 1)


def test_target_height():
    text = surveys.spatial(12).trig()
    target = re.search(r"station P0\n(?:.*\n)*?slope (P\d+)", text)[1]
    head, tail = text.split("station P0\n")
    tail = re.sub(rf"(?m)^(zenith|slope) {target} \S+", r"\g<0> ht=0.5", tail, count=2)
    cause = only_cause(run(f"{head}station P0\n{tail}"), "wrong-height")
    assert float(
        re.search(r"target height .* fits as (\S+) m, not 0.500", cause.message)[1]
    ) == pytest.approx(0, abs=0.015)


def test_instrument_height():
    result = run(surveys.spatial(25).trig().replace("station P7\n", "station P7 hi=0.3\n"), reject=True)
    height = re.search(
        r"instrument height on P7 fits as (\S+) m, not 0.300", only_cause(result, "wrong-height").message
    )
    assert float(height[1]) == pytest.approx(0, abs=0.015)
    assert {each.station for each in result.observations if each.status == "rejected"} == {"P7"}


@pytest.mark.parametrize(
    ("change", "code", "pattern", "size"),
    [
        (lambda value: value + 0.03, "prism-constant", r"prism constant of (\S+) mm", -30),
        (lambda value: value * 1.0004, "distance-scale", r"scale of (\S+) ppm", -400),
    ],
)
@pytest.mark.parametrize("make", [lambda: surveys.free_stations(1, 2), lambda: surveys.grid(60)])
def test_an_error_common_to_all_distances(make, change, code, pattern, size):
    survey = make()
    for sight in survey.sights():
        sight.value = change(sight.value) if sight.kind == "distance" else sight.value
    result = adjusted(survey, reject=True)
    cause = only_cause(result, code)
    assert float(re.search(pattern, cause.message)[1]) == pytest.approx(size, rel=0.1)
    assert ("projection" in cause.message) == (code == "distance-scale")
    assert "rejected" not in result.observations.columns["status"]
    # Targets all round a free station leave it where it is.
    assert (
        result.passed == (cause.severity == "warning") == ("no point beyond its precision" in cause.message)
    )


@pytest.mark.parametrize("name", ["free-station", "resection", "intersection"])
@pytest.mark.parametrize(
    ("mistake", "code", "words"),
    [
        ("angles deg", "angle-unit", "in gon, but were taken for degrees"),
        ("angles gon\naxes ne", "axes-swapped", "East and north are swapped"),
    ],
)
def test_a_whole_job_misread(examples, name, mistake, code, words):
    result = run((examples / f"{name}.trig").read_text().replace("angles gon", mistake), reject=True)
    assert words in only_cause(result, code).message
    assert not result.passed


def test_degrees_taken_for_gon(station):
    for sight in station.sights()[::2]:
        sight.value *= 0.9
    assert "in degrees, but were taken for gon" in only_cause(adjusted(station), "angle-unit").message


@pytest.mark.parametrize("taken", ["gon", "deg"])
def test_packed_degrees_taken_for_decimals(station, taken):
    for sight in station.sights()[::2]:
        minutes, seconds = divmod(round(sight.value * 0.9 * 3600), 60)
        sight.value = minutes // 60 + minutes % 60 / 100 + seconds / 1e4
    assert "dd.mmss" in only_cause(run(f"angles {taken}\n{station.trig()}"), "angle-unit").message


def test_feet_taken_for_metres(station):
    for sight in station.sights()[1::2]:
        sight.value /= 0.3048
    assert "in feet" in only_cause(adjusted(station), "length-unit").message


def test_east_and_north_swapped_in_one_point(station):
    station.given[3, :2] = station.given[3, 1::-1]
    assert (
        "East and north are swapped in fixed point P3"
        in only_cause(adjusted(station), "control-moved").message
    )
