"""Small jobs whose right verdict is known from how they were made."""

from pathlib import Path

import pytest
from adjustment.reference import found
from blunders.test_field_mistakes import MISTAKES

import trigpoint

CASES = Path(__file__).parent / "cases"


def adjusted(name, reject=True):
    (path,) = CASES.glob(f"{name}.*")
    return trigpoint.adjust(trigpoint.read(path), reject=reject)


def place(result, name):
    point = result.points[name]
    return tuple(value for value in (point.e, point.n, point.h) if value is not None)


def mistakes(result):
    return [
        each for each in result.findings if each.code in (*MISTAKES, "rejected") and each.severity != "info"
    ]


def rejected(result):
    return [each for each in result.observations if each.status == "rejected"]


def with_status(result, status):
    return {point.id for point in result.points if point.status == status}


@pytest.mark.parametrize(("name", "height"), [("index-error", 100.0), ("index-error-control-moved", 665.908)])
def test_an_index_error_is_no_mistake(name, height):
    result = adjusted(name)
    assert result.passed and not mistakes(result) and not rejected(result)
    assert result.points["S"].h == pytest.approx(height, abs=0.002)


@pytest.mark.parametrize("name", ["noise-any-fixed-point", "noise-station", "reject-into-hinge"])
def test_hopeful_sigmas_fail_the_global_test_and_blame_nothing(name):
    result = adjusted(name)
    assert result.complete and not result.summary.global_test.passed
    assert not mistakes(result) and not rejected(result)


def test_of_two_reciprocal_distances_both_are_named_and_neither_is_rejected():
    result = adjusted("wrong-twin")
    (finding,) = mistakes(result)
    named = {
        (result.observations[row].station, result.observations[row].target) for row in finding.observations
    }
    assert (finding.code, named) == ("suspect", {("T11", "T12"), ("T12", "T11")})
    assert "would settle it" in finding.message
    assert not rejected(result) and result.points["T10"].status == "suspect"
    assert result.points["T2"].status == "checked"


def test_two_mistakes_at_a_station_with_three_targets():
    result = adjusted("two-errors-three-targets")
    assert {each.code for each in mistakes(result)} == {"wrong-digit", "control-moved"}
    assert place(result, "S")[:2] == pytest.approx((501434.6351, 4051095.9794), abs=0.004)


def test_many_gross_errors_all_go():
    result = adjusted("nothing-rejected")
    assert result.passed and result.summary.sigma0 == pytest.approx(1.02, abs=0.01)
    assert len(rejected(result)) in (16, 17)  # two of one set-up's three directions are one angle


def test_one_short_slope_is_a_digit_and_no_other_target():
    result = adjusted("wrong-target-one-slope")
    assert [each.code for each in mistakes(result)] == ["wrong-digit"]
    assert [(each.kind, each.station, each.target) for each in rejected(result)] == [("slope", "T8", "T1")]


def test_a_target_height_is_named_beside_the_control_that_would_look_the_same():
    (finding,) = mistakes(adjusted("ht-called-moved-control", reject=False))
    assert finding.code == "suspect"
    assert "target height on C1 from S fits as 0.100 m" in finding.message
    assert "fixed point C1" in finding.message


def test_only_the_fixed_point_that_explains_the_misfit_is_named():
    control = [each for each in mistakes(adjusted("false-any-fixed-point")) if "ixed point" in each.message]
    assert [each.points for each in control] == [("G",)]


def test_a_traverse_on_bad_control_rejects_nothing():
    result = adjusted("traverse-bad-control")
    (finding,) = mistakes(result)
    assert finding.code == "suspect" and "fixed point B" in finding.message
    assert not rejected(result) and not result.passed


@pytest.mark.parametrize("reject", [False, True])
def test_one_wrong_name_puts_only_its_point_in_doubt(reject):
    result = adjusted("one-wrong-name", reject)
    doubted = {point.id for point in result.points if point.status not in ("fixed", "checked", "unchecked")}
    assert doubted == (set() if reject else {"X"})
    assert any("The sight from S2 fits W3, not X" in each.message for each in result.findings)
    assert place(result, "S1") == pytest.approx((114.0631, 232.4442, 15.1920), abs=0.001)
    assert place(result, "S2") == pytest.approx((118.8950, 201.8764, 10.3290), abs=0.001)


def test_a_wrong_station_name_is_one_finding():
    (finding,) = mistakes(adjusted("wrong-station-name", reject=False))
    assert finding.code == "wrong-station" and "set-up at R fits Q" in finding.message


def test_the_datum_s_motion_leaves_points_checked():
    result = adjusted("all-unchecked-datum")
    assert with_status(result, "checked") >= set("BCDP")
    assert len(found(result, "unchecked-datum")) == 1
    assert with_status(adjusted("all-unchecked-free"), "unchecked") == {"Z"}


def test_a_hinge_is_named():
    (finding,) = found(adjusted("hinge-called-rotation"), "undetermined")
    assert "hinge at K" in finding.message


def test_a_job_with_no_usable_observation_is_refused():
    with pytest.raises(trigpoint.InputError, match="no observation can be used"):
        adjusted("nothing-used-exit-0")


@pytest.mark.parametrize(
    ("name", "truth", "within"),
    [
        ("trig-levelling", {"P": (52.998,), "Q": (56.997,)}, 0.001),
        ("plumb-shaft", {"U": (1030, 1040, 20.5), "V": (1080, 1045, 20.8)}, 0.004),
        ("plan-only-control", {"P": (1018, 975, 53)}, 0.006),
    ],
)
def test_unusual_but_sound_work_is_solved(name, truth, within):
    result = adjusted(name)
    assert result.complete and result.passed
    for point, position in truth.items():
        assert place(result, point) == pytest.approx(position, abs=within)


def test_rounds_do_not_average_the_centring_away():
    text = (CASES / "shared-centring.trig").read_text()
    shared, meaned, kept = (
        trigpoint.adjust(trigpoint.parse(f"precision apriori\n{line}\n{text}")).points["T6"].ellipse.a
        for line in ("", "faces mean", "faces keep")
    )
    assert shared > 1.8 * kept
    assert shared == pytest.approx(meaned, rel=0.25)
