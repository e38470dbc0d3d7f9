"""Planted errors are found, and only those; what cannot be told apart is not guessed."""

import numpy as np
import pytest
from adjustment.reference import adjusted, coordinates, found, run
from scipy.stats import norm

import trigpoint
from benchmarks import blunders, surveys
from trigpoint.adjustment.attempt import _attempt
from trigpoint.adjustment.problem import set_up_problem
from trigpoint.adjustment.solution import iteration_for
from trigpoint.reduction.prepare import prepare


def rejected(result):
    return np.flatnonzero(result.observations.columns["status"] == "rejected").tolist()


def test_leveilles_wrong_azimuth(examples):
    text = (examples / "free-station.trig").read_text()
    clean, plain, cleaned = (
        run(text),
        run(text.replace(" off ", " ")),
        run(text.replace(" off ", " "), reject=True),
    )
    (suspect,) = found(plain, "suspect")
    assert (suspect.source, suspect.points, suspect.observations) == ("job.trig:23", ("3", "N"), (6,))
    assert plain.observations[6].status == "used"
    assert (plain.passed, plain.points["N"].status, cleaned.points["N"].status) == (
        False,
        "suspect",
        "checked",
    )
    (shift,) = plain.without_suspects.shifts
    assert (plain.points["N"].e + shift.e, plain.points["N"].n + shift.n) == pytest.approx(
        (3251.62479, 4572.79518), abs=1e-4
    )
    assert plain.without_suspects.sigma0 == pytest.approx(0.38103, abs=1e-4)
    assert rejected(cleaned) == [6]
    assert cleaned.passed
    assert cleaned.observations[6].residual == pytest.approx(clean.observations[6].residual)
    np.testing.assert_allclose(coordinates(cleaned), coordinates(clean), atol=1e-7, rtol=0)


def test_the_simulation_meets_its_targets():
    for outcomes in (
        blunders.in_one_job(200, 11),
        blunders.one_by_one(lambda seed: surveys.free_stations(1, seed), 48, 500),
    ):
        assert np.mean([score.close for _, score in outcomes]) >= 0.98
        assert np.mean([score.exact for _, score in outcomes]) >= 0.95


@pytest.mark.parametrize("approximate", [False, True])
@pytest.mark.parametrize("make", [surveys.grid, surveys.spatial, surveys.levelling])
def test_many_gross_errors_in_a_network(make, approximate):
    survey = make(300, approximate=approximate)
    sights = survey.sights()
    inner = [
        i
        for i, sight in enumerate(sights)
        if np.abs(survey.truth[sight.target] - survey.truth.mean(axis=0)).max() < 1200
    ]
    rows = sorted(survey.rng.choice(inner, 8, replace=False).tolist())
    for row, error in zip(rows, [200, 90, 0.1, 1, 0.3, 10, 50, 0.08], strict=True):
        sights[row].value += error if sights[row].kind != "zenith" else error / 10
    result = adjusted(survey, reject=True)
    # One noise in a hundred jobs fails the test too.
    assert set(rows) <= set(rejected(result)) and len(rejected(result)) <= len(rows) + 1
    assert result.summary.sigma0 == pytest.approx(1, abs=0.1)
    kept = adjusted(survey)
    told = {row for each in kept.findings if each.severity != "info" for row in each.observations}
    assert set(rows) <= told and kept.observations.columns["suspect"][rows[:2]].all()


def test_errors_that_mask_each_other():
    survey = surveys.free_stations(1, 4)
    for row in (1, 3):
        survey.sights()[row].value += 0.05
    assert rejected(adjusted(survey, reject=True)) == [1, 3]


@pytest.mark.parametrize("station", [2, 3, 4, 5, 6, 7, 8])
def test_a_half_turn_in_a_traverse_is_found_at_its_station(station):
    survey = surveys.traverse(8)
    clean = adjusted(survey)
    survey.setups[station - 1][1][1].value += 200
    result = adjusted(survey, reject=True)
    assert [result.observations[row].station for row in rejected(result)] == [f"P{station}"]
    assert found(result, "half-turn")
    np.testing.assert_allclose(coordinates(result), coordinates(clean), atol=0.02, rtol=0)


@pytest.mark.parametrize(
    "text",
    [
        "fix A 0 0;fix B 100 0;fix C 0 100;station P;distance A 50.2;distance B 80.6226;distance C 67.0820",
        "fix A 0 0;station A;azimuth P 50;distance P 100;distance P 190",
        "fix A h=0;station A;dh P 1;station P;dh Q 1;station Q;dh A -2.1",
    ],
)
def test_observations_that_cannot_be_told_apart_are_all_named_and_none_is_rejected(text):
    result = run(text, reject=True)
    (suspect,) = found(result, "suspect")
    assert any(doubt in suspect.message for doubt in ("cannot tell", "may as well be", "somewhere"))
    assert len(suspect.observations) == sum(each.redundancy > 0.01 for each in result.observations)
    assert rejected(result) == []
    assert not result.passed
    assert result.points["P"].status != "undetermined"


@pytest.mark.parametrize("seed", range(16))
def test_rejection_never_costs_a_point(seed):
    survey = (
        surveys.traverse(4, seed) if seed % 2 else surveys.free_stations(1, seed, targets=2 + seed % 4 // 2)
    )
    blunders.spoil(survey, survey.setups, "two at once")
    result = adjusted(survey, reject=True)
    assert not rejected(result) or "undetermined" not in result.points.columns["status"]


def test_a_statistic_of_a_billion_is_reported():
    survey = surveys.free_stations(1)
    survey.sights()[1].value += 3e6
    (suspect,) = found(adjusted(survey), "suspect")
    assert suspect.observations == (1,)


def test_a_wrong_vector_among_correlated_ones():
    lines = ["fix A 0 0 0", "station A"]
    for number, north in enumerate([30.001, 29.998, 30.5, 30.002]):
        lines += [f"vector P 40 {north} 2 sd=3mm label=v{number}", f"correlation v{number}.e v{number}.n 0.8"]
    result = run(";".join(lines), reject=True)
    assert rejected(result) == [7]
    assert (result.points["P"].e, result.points["P"].n) == pytest.approx((40, 30.0003), abs=1e-4)


def test_sigmas_that_are_merely_too_small_reject_nothing():
    text = surveys.grid(40).trig().replace("1mgon", "0.2mgon").replace("3mm", "0.6mm")
    result = run(text, reject=True)
    assert rejected(result) == []
    assert not result.summary.global_test.passed


def total_station(setups, fixed, **options):
    """Both faces to every target, as lines of text. The points lie along a zigzag, with S beside P3."""
    truth = [[140 * i, 60 * (i % 2) + 7 * i * i, 3 * (i % 3)] for i in range(7)] + [[400, 200, 2]]
    survey = surveys.Survey(
        surveys.ORIGIN + np.array(truth), fixed, np.random.default_rng(2), "enh", **options
    )
    for station, targets in setups.items():
        survey.observe(
            station, [(kind, t) for _ in "12" for t in targets for kind in ("direction", "zenith", "slope")]
        )
    return survey


TRAVERSE = {1: [0, 2], 2: [1, 3], 3: [2, 4, 7], 4: [3, 5], 5: [4, 6]}


def never_wrong_in_silence(survey, text=None):
    result = run(text or survey.trig(), reject=True)
    far = np.abs(coordinates(result) - survey.truth).max(axis=1) > 0.03
    assert set(result.points.columns["status"][far]) <= {"suspect", "undetermined", "ambiguous", "fixed"}
    assert not (far.any() and result.passed and result.complete)
    return result


def test_a_side_shot_in_two_faces_is_still_unchecked():
    result = adjusted(total_station(TRAVERSE, {0, 1, 5, 6}))
    assert [point.status for point in result.points if point.role == "new"] == [*["checked"] * 3, "unchecked"]


def test_one_wrong_face_loses_only_itself():
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    for sight in survey.setups[1][1][6::3]:
        sight.value = (sight.value + 200) % 400
    survey.setups[1][1][0].value += 1
    assert rejected(never_wrong_in_silence(survey)) == [12]


@pytest.mark.parametrize("station", [2, 3, 4])
@pytest.mark.parametrize("height", [-1.6, 0.2])
def test_a_wrong_instrument_height_is_not_mended_by_rejecting_the_other_side(station, height):
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    never_wrong_in_silence(
        survey, survey.trig().replace(f"station P{station}\n", f"station P{station} hi={height}\n")
    )


def test_backsight_and_foresight_swapped():
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    for sight in survey.setups[2][1]:
        sight.target = {2: 4, 4: 2}.get(sight.target, sight.target)
    never_wrong_in_silence(survey)


def test_a_wrong_prism_at_one_set_up_taints_its_side_shots():
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    for sight in survey.setups[2][1]:
        sight.value += 0.06 * (sight.kind == "slope")
    assert never_wrong_in_silence(survey).points["P7"].status == "suspect"


def test_the_direction_of_a_misnamed_backsight_is_suspect_too():
    text = "fix A 0 0;fix B 0 100;fix C 150 50;station A;direction C 0;distance C 100;direction P 100;distance P 70"
    result = run(text, reject=True)
    assert "fits B, not C" in found(result, "wrong-target")[0].message
    assert (result.points["P"].status, result.passed) == ("suspect", False)


def test_swapped_axes_are_not_rejected_away():
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    result = run("axes ne;" + survey.trig(), reject=True)
    assert (rejected(result), len(found(result, "axes-swapped"))) == ([], 1)


def test_degrees_in_two_faces_taken_for_gon():
    survey = total_station(TRAVERSE, {0, 1, 5, 6})
    for _, sights in survey.setups:
        for number, sight in enumerate(sights):
            second = 2 * number >= len(sights)
            if sight.kind == "direction":
                sight.value = 0.9 * ((sight.value + 200 * second) % 400)
            elif sight.kind == "zenith":
                sight.value = 0.9 * (400 - sight.value if second else sight.value)
    assert found(adjusted(survey), "angle-unit")


def test_a_blunder_in_a_network_of_distances():
    survey = surveys.grid(36, angles=())
    survey.sights()[40].value += 1
    assert rejected(adjusted(survey, reject=True)) == [40]


def test_a_moved_fixed_point_does_not_split_its_neighbour():
    survey = surveys.grid(25, 1_000_039)
    blunders.spoil(survey, survey.setups, "moved control")
    score = blunders.scores(survey, [("moved control", survey.setups)])[0]
    assert score.close and score.right_cause


@pytest.mark.parametrize(("closing", "status"), [("", "suspect"), (";direction C 100", "unchecked")])
def test_side_shots_after_a_failed_backsight_need_a_good_one_to_follow(closing, status):
    text = "fix A 0 0;fix B 0 100;fix C 100 0;fix D -100 0;station A;direction B 0;direction C 100;direction D 300;"
    result = run(text + "direction B 0.537;direction P 50;distance P 70" + closing, reject=True)
    assert result.points["P"].status == status and result.passed == (status == "unchecked")


def test_the_limit_of_w_is_shared_among_all_readings_even_where_the_first_adjustment_fails():
    survey = surveys.grid(400)
    survey.sights()[1000].value += 200
    problem = set_up_problem(prepare(trigpoint.parse(survey.trig())))
    hurried = _attempt(problem, iteration_for(problem), problem.parameters, 1)
    assert not hurried.solution.converged
    assert hurried.critical == pytest.approx(norm.isf(0.01 / 2 / len(survey.sights())), abs=0.01)
