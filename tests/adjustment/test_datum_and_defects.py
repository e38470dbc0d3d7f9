"""Weak, singular and awkward jobs: each is solved as far as it can be, and says what is missing."""

import math

import numpy as np
import pytest
from adjustment.reference import adjusted, coordinates, found, run

import trigpoint
from benchmarks import surveys
from trigpoint.adjustment import gauss_newton as iteration

GOOD = "fix A 0 0;fix B 100 0;fix C 0 100;station P;distance A 50;distance B 80.6226;distance C 67.0820;"
TRIANGLE = """station A;direction B 0;direction C 300;distance B 100;distance C 100
station B;direction A 0;direction C 50;distance C 141.421;"""


def message(result, code):
    (finding,) = found(result, code)
    return finding.message


@pytest.mark.parametrize("approximation", ["", "point Q 20 20"])
@pytest.mark.parametrize(
    ("sights", "lacks"),
    [
        ("station A;distance Q 30", "direction or an azimuth"),
        ("station A;distance Q 30;distance Q 30.001", "direction or an azimuth"),
        ("station A;azimuth Q 50", "needs a distance"),
        ("station A;direction B 0;direction Q 350;direction Q 350.001", "needs a distance"),
        ("station A;direction Q 50;distance Q 30", "orient"),
        ("station Q;direction A 50;distance A 30", "second known point"),
        ("station Q;direction A 0;direction B 260", "three known points"),
    ],
)
def test_a_point_short_of_observations_is_named_and_the_rest_is_solved(sights, lacks, approximation):
    result = run(f"{GOOD}{sights};{approximation}")
    assert [finding.points for finding in found(result, "undetermined")] == [("Q",)]
    assert lacks in message(result, "undetermined")
    assert (result.points["Q"].status, result.points["Q"].e, result.points["Q"].sd_e) == (
        "undetermined",
        None,
        None,
    )
    assert (result.points["P"].e, result.points["P"].n) == pytest.approx((30, 40), abs=1e-3)
    assert not result.complete


def test_a_backsight_with_no_position_still_orients_the_set_up():
    result = run("fix A 0 0;station A;azimuth RO 30;direction RO 0;direction P 70;distance P 50")
    assert (result.points["P"].e, result.points["P"].n) == pytest.approx((50, 0), abs=1e-6)
    assert result.points["RO"].status == "azimuth-mark" and result.complete


@pytest.mark.parametrize("approximations", ["", "point B 100 0;point C 0 100"])
def test_one_fixed_point_and_no_azimuth(approximations):
    result = run(f"fix A 0 0;{TRIANGLE}{approximations}")
    text = message(result, "undetermined")
    assert text.startswith("B and C can move together about A") and "Rotation is free: fix a second" in text
    assert "azimuth" in message(result, "undetermined")
    assert result.summary.converged
    assert result.summary.dof == 2
    assert result.points["B"].e is None


def test_no_control_at_all_needs_free():
    assert "Position is free: fix a point. Rotation is free" in message(run(TRIANGLE), "undetermined")
    result = run(TRIANGLE, free=True)
    assert (result.complete, result.summary.defect, result.summary.dof) == (True, 3, 2)
    assert math.dist(*coordinates(result)[:2, :2]) == pytest.approx(100, abs=1e-3)


def test_a_datum_point_completes_a_partial_defect():
    result = run(f"fix A 0 0;datum B 100.02 0;{TRIANGLE}")
    assert result.summary.defect == 1
    assert (result.points["B"].e, result.points["B"].n, result.points["B"].sd_n) == pytest.approx(
        (100, 0, 0), abs=1e-3
    )


def test_free_releases_the_control_and_keeps_its_centre():
    survey = surveys.grid(20)
    survey.given[0, 0] += 0.3
    result = adjusted(survey, free=True)
    assert result.passed
    assert result.points["P0"].role == "datum"
    assert coordinates(result)[:3, :2].mean(axis=0) == pytest.approx(
        survey.given[:3, :2].mean(axis=0), abs=1e-6, rel=0
    )


def test_a_loose_point_does_not_take_a_free_networks_datum():
    loose = ";".join(["direction X 10"] * 8)
    result = run(f"station S;{loose};direction B 50;distance B 10;direction C 90;distance C 12", free=True)
    assert [point.id for point in result.points if point.e is None] == ["X"]


def test_a_firm_point_is_not_blamed_for_a_loose_neighbour():
    result = run(
        f"{GOOD}point P 30 40;point X 10 0;point Y 0 10;"
        "station A;distance X 10;distance Y 10;station X;distance Y 14.142"
    )
    assert [point.id for point in result.points if point.e is None] == ["X", "Y"]


def test_a_weighted_point_is_the_weighted_mean_of_what_says_where_it_is():
    result = run("precision apriori;fix A h=10;weighted B h=20.010 sd=4mm;station A;dh B 10 sd=3mm")
    point = result.points["B"]
    assert (point.role, point.h, point.sd_h) == ("weighted", pytest.approx(20.0036), pytest.approx(0.0024))


def test_points_of_one_two_and_three_dimensions_share_a_job():
    result = run("fix A 0 0 0.000;fix B 100 0;station A hi=1.5;direction B 0;direction P 300;distance P 10;"
                 "direction Q 200;slope Q 20 ht=1.2;zenith Q 100 ht=1.2;dh BM -2")  # fmt: skip
    expected = [[0, 10, np.nan], [-20, 0, 0.3], [np.nan, np.nan, -2]]
    np.testing.assert_allclose(coordinates(result)[2:], expected, atol=1e-6)
    assert result.complete
    assert result.points["A"].h == 0


def test_control_without_heights_still_gives_the_plan():
    result = run("fix A 0 0;fix B 100 0;station A;direction B 0;direction P 300;slope P 10;zenith P 50")
    assert (result.points["P"].n, result.points["P"].h) == (pytest.approx(50**0.5), None)
    assert "No height is known" in message(result, "no-height-datum")
    assert result.complete


def test_no_redundancy_is_unchecked_and_a_priori():
    result = run("fix A 0 0;sigma distance 5mm;sigma azimuth 1mgon;station A;azimuth P 100;distance P 100")
    assert (result.summary.sigma0, result.summary.global_test, result.summary.scaled_by) == (
        None,
        None,
        "apriori",
    )
    assert (result.points["P"].sd_e, result.points["P"].sd_n) == pytest.approx((0.005, math.pi / 2000))
    assert result.points["P"].status == "unchecked"
    assert (result.observations[0].w, result.observations[0].mdb) == (None, None)


def test_points_that_rest_on_an_unchecked_observation_are_unchecked_however_far_from_it():
    side = "direction A 0;direction Q 100;distance Q 10;station Q;direction P 0;direction R 200;distance R 5"
    result = run(f"{GOOD}{side};direction P 0;direction R 200;distance R 5.001")
    assert found(result, "unchecked")[0].points == ("Q", "R")
    assert result.points["P"].status == "checked"


@pytest.mark.parametrize(
    "sight", ["station A;distance A2 0", "station A;direction B 0;direction A2 17", "station P;distance P 3"]
)
def test_a_sight_of_no_length_is_set_aside(sight):
    result = run(f"{GOOD}fix A2 0 0;{sight}")
    (finding,) = found(result, "coincident")
    assert result.observations[finding.observations[0]].status == "unusable"
    assert result.points["P"].e == pytest.approx(30, abs=1e-3)


def test_the_same_target_twice_counts_twice():
    assert run(GOOD + "distance A 50.001").summary.dof == run(GOOD).summary.dof + 1


def narrow(gon):
    half = gon / 2
    return run(f"fix A -10 0;fix B 10 0;station A;azimuth P {half};station B;azimuth P {400 - half}")


def test_a_grazing_intersection_is_solved_with_a_warning():
    assert "cross at only 8.0 gon" in message(narrow(8), "weak-geometry")
    assert narrow(8).points["P"].n == pytest.approx(10 / math.tan(4 * surveys.GON))
    assert not found(narrow(12), "weak-geometry")


def test_rounds_of_a_short_polar_sight_are_not_weak_geometry():
    assert not found(run("fix A 0 0;station A" + ";azimuth P 0;distance P 2" * 4), "weak-geometry")


def test_a_short_polar_sight_is_not_weak_geometry():
    assert not found(run("fix A 0 0;station A;azimuth P 50;distance P 2"), "weak-geometry")


def resected(radius):
    targets = {"A": (-100, 0), "B": (0, 100), "C": (80, 60)}
    lines = [f"fix {name} {e} {n}" for name, (e, n) in targets.items()] + ["station P"]
    lines += [
        f"direction {name} {math.atan2(e, n + radius) / surveys.GON % 400:.6f}"
        for name, (e, n) in targets.items()
    ]
    return run(";".join(lines))


def test_the_danger_circle():
    assert "danger circle" in message(resected(103), "weak-geometry")
    assert resected(103).points["P"].n == pytest.approx(-103, abs=0.01)
    assert "danger circle" in message(resected(100), "undetermined")
    assert resected(100).points["P"].e is None
    assert not found(resected(20), "weak-geometry")


def test_circles_that_barely_miss_settle_instead_of_oscillating():
    result = run(f"{GOOD}station Q;distance A 49.995;distance B 49.995;point Q 50 1")
    assert result.summary.converged
    assert result.points["Q"].status == "undetermined"


@pytest.mark.parametrize("approximations", ["", "point Q 80 5;point P 100 0"])
def test_distances_that_cannot_meet_are_said_to_and_drag_no_neighbour(approximations):
    result = run(
        f"fix A 0 0;station A;azimuth P 100;distance P 100;station Q;distance A 50;distance P 20;{approximations}"
    )
    assert "cannot meet" in message(result, "undetermined")
    assert result.points["P"].e == pytest.approx(100)


def test_large_residuals_are_damped_until_they_settle():
    from scipy.optimize import least_squares

    corners, lengths = np.array([[0, 0], [100, 0], [30, 90]]), np.array([5.0, 8.0, 6.0])
    lines = [f"fix F{i} {e} {n}" for i, (e, n) in enumerate(corners)] + ["point P 20 50", "station P"]
    result = run(";".join(lines + [f"distance F{i} {length} sd=1m" for i, length in enumerate(lengths)]))
    want = least_squares(lambda p: np.hypot(*(corners - p).T) - lengths, [20, 50], xtol=1e-14, ftol=1e-14).x
    assert result.summary.converged
    assert coordinates(result)[3, :2] == pytest.approx(want, abs=2e-3)


def test_convergence_on_the_last_allowed_iteration_is_success_and_one_fewer_is_flagged(monkeypatch, tmp_path):
    text = GOOD + "point P 30.5 40.5"
    needed = run(text).summary.iterations
    monkeypatch.setattr(iteration, "MOST_ITERATIONS", needed)
    assert run(text).summary.converged
    monkeypatch.setattr(iteration, "MOST_ITERATIONS", 1)
    result = run("fix A 0 0;fix B 100 0;fix C 30 90;station P;distance A 30;distance B 40;distance C 20")
    assert not result.summary.converged
    assert not result.complete
    assert found(result, "not-converged")[0].points == ("P",)
    for name in ("points.csv", "report.txt", "result.json"):
        trigpoint.write(result, tmp_path / name)
        assert "not-converged" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_free_network_says_when_its_datum_is_arbitrary():
    assert "rotation" in message(run(f"fix A 0 0;{TRIANGLE}", free=True), "arbitrary-datum")
    assert not found(run(f"fix A 0 0;fix B 100 0;{TRIANGLE}", free=True), "arbitrary-datum")


def test_heights_tied_only_to_each_other_cost_no_position():
    result = run(
        "fix A 0 0 10;fix B 0 100 10;station A;direction B 0;direction P 100;distance P 10;direction Q 50;"
        "slope Q 10;zenith Q 100;station P;azimuth R 0;distance R 5;zenith R 100"
    )
    assert result.complete and result.points["R"].h is None and result.points["Q"].h == pytest.approx(10)
    assert [each.points for each in result.findings if each.code == "no-height-datum"] == [("P", "R")]
