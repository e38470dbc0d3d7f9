import math
import re

import numpy as np
import pytest

import trigpoint

CONTROL = {"A": (0, 180, 12), "B": (150, -20, -30), "C": (-90, -110, 60), "D": (-0.0005, 60, 1)}
GON = math.pi / 200


def rounds(count=3, collimation=0.0, index=0.0, seed=None, slip=0.0):
    """A free station at the origin, as read in both faces; `slip` spoils one direction to B in face II."""
    random = np.random.default_rng(seed)
    lines = [f"fix {name} {e} {n} {h}" for name, (e, n, h) in CONTROL.items()] + ["station S"]
    for number in range(count):
        for sign in (1, -1):
            for name, (e, n, h) in CONTROL.items():
                noise = random.normal(size=3) * (0.001, 0.001, 0.002) * (seed is not None)
                zenith = math.atan2(math.hypot(e, n), h)
                direction = math.atan2(e, n) / GON + sign * collimation / math.sin(zenith) + 200 * (sign < 0)
                direction += noise[0] + slip * ((number, sign, name) == (1, -1, "B"))
                lines += [
                    f"direction {name} {direction % 400:.8f}",
                    f"zenith {name} {(sign * zenith / GON + index + noise[1]) % 400:.8f}",
                    f"slope {name} {math.hypot(e, n, h) + noise[2]:.7f}",
                ]
    return lines


def adjust(*lines):
    return trigpoint.adjust(trigpoint.parse("\n".join(lines)))


def found(result, code):
    return [finding for finding in result.findings if finding.code == code]


def test_the_instrument_errors_are_reported_and_nothing_is_averaged_unasked():
    result = adjust(*rounds(collimation=0.004, index=-0.0025))
    (faces,) = found(result, "faces")
    assert "collimation error +4.00 mgon" in faces.message and "index error -2.50 mgon" in faces.message
    assert faces.severity == "info" and result.passed and result.summary.sigma0 < 1e-3
    assert result.observations[0].value == pytest.approx(0.004, abs=2e-5)  # as it was read
    kept = adjust("faces keep", *rounds(collimation=0.004, index=-0.0025))
    assert found(kept, "faces")[0].severity == "warning" and not kept.passed
    assert len(result.observations) == 72
    assert not found(result, "bad-pointing") and not found(result, "reduction")


def test_means_cancel_the_errors_even_when_a_face_is_missing_from_a_round():
    result = adjust("faces mean", "sigma direction 1mgon", *rounds(collimation=0.004, index=-0.0025)[:-3])
    assert len(result.observations) == 12
    assert result.summary.sigma0 < 1e-3
    sds = [each.sd for each in result.observations if each.kind == "direction"]
    assert sds == pytest.approx([0.001 / 6**0.5] * 3 + [0.001 * math.sqrt(1 / 3 + 1 / 2) / 2])


def test_means_give_the_position_and_precision_of_all_readings():
    lines = ["precision apriori", "sigma distance 2mm", *rounds(seed=1)]
    kept, meaned = adjust(*lines).points["S"], adjust("faces", *lines).points["S"]
    for name in ("e", "n", "h", "sd_e", "sd_n", "sd_h"):
        assert getattr(meaned, name) == pytest.approx(getattr(kept, name), abs=1e-8)


def test_centring_does_not_average_out_and_typed_sds_do():
    lines = [
        "faces mean",
        "sigma distance 2mm",
        "sigma target-centring 3mm",
        "fix A 0 0",
        "fix B 0 50",
        "fix C 9 0",
    ]
    typed = ["distance C 9.000 sd=1mm", "distance C 9.005 sd=2mm", "distance C 12 off"]
    first, second, off = adjust(*lines, "station A", *["distance B 50"] * 4, *typed).observations
    assert first.sd == pytest.approx(math.hypot(0.001, 0.003))
    assert (second.value, second.sd) == pytest.approx((9.001, 0.001 / 1.25**0.5))
    assert off.status == "off"


def test_the_spread_is_that_of_a_face_pair():
    (spread,) = found(adjust(*rounds(60, 0.004, 0.003, seed=2)), "rounds")
    figures = [float(each) for each in re.findall(r"\d\.\d+", spread.message)]
    assert figures == pytest.approx([0.5**0.5, 0.5**0.5, 2**0.5], rel=0.15)


@pytest.mark.parametrize("setting", ["", "faces mean", "faces mean\ndimensions 2"])
def test_a_bad_pointing_is_named_and_never_averaged_in(setting):
    result = adjust(setting, *rounds(collimation=0.01, seed=3, slip=0.012))
    (bad,) = found(result, "outlier")
    (row,) = bad.observations
    observation = result.observations[row]
    assert (observation.kind, observation.target, observation.source) == ("direction", "B", bad.source)
    assert observation.value == pytest.approx(math.atan2(150, -20) / GON - 0.01 + 0.012, abs=0.003)
    assert sum((each.kind, each.target) == ("direction", "B") for each in result.observations) == 6


def test_of_one_pair_both_readings_are_named():
    lines = rounds(1, collimation=0.01)
    lines[-12] = "direction A 200.05"
    (bad,) = found(adjust(*lines), "bad-pointing")
    assert bad.points == ("S", "A") and len(bad.observations) == 2


def test_clean_rounds_rarely_raise_an_alarm():
    from trigpoint.reduction.prepare import prepare

    jobs = (trigpoint.parse("\n".join(rounds(1 + seed % 3, 0.005, 0.003, seed))) for seed in range(100))
    assert sum(any(note.code == "bad-pointing" for note in prepare(job).notes) for job in jobs) <= 3


@pytest.mark.parametrize("sigma", ["sigma distance 2mm", "sigma slope 2mm"])
def test_a_steep_slope_distance_in_the_plane(sigma):
    lines = ["dimensions 2", "prism 30mm", sigma, "sigma target-centring 1mm", "fix A 0 0 5", "station A"]
    result = adjust(*lines, "azimuth N 0", "zenith N 50", "slope N 499.97", "dh BM 3.2")
    assert result.complete and result.points["N"].h is None
    assert result.points["N"].n == pytest.approx(500 / 2**0.5)
    assert result.points["N"].sd_n == pytest.approx(math.sqrt((0.002**2 + (0.5 * GON) ** 2) / 2 + 0.001**2))
    assert [each.kind for each in result.observations] == ["azimuth", "distance"]


def test_a_slope_distance_with_no_zenith_takes_given_heights_or_is_switched_off():
    lines = [
        "dimensions 2",
        "fix A 0 0 10",
        "fix N h=40",
        "fix B 9 9",
        "station A",
        "zenith B 99",
        "azimuth N 0",
    ]
    result = adjust(*lines, "slope N 50", "station B", "slope N 33")
    assert result.points["N"].n == pytest.approx(40)
    (row,) = found(result, "not-reduced")[0].observations
    assert (result.observations[row].status, result.observations[row].value) == ("off", 33)


def test_a_real_network_in_the_plane(shared, tmp_path):
    settings = tmp_path / "plane.trig"
    settings.write_text("faces keep\ndimensions 2\nsigma direction 1mgon\nsigma distance 2mm\n")
    result = trigpoint.adjust(trigpoint.read(settings, shared / "data/field/network.gsi"), free=True)
    ends = [(result.points[name].e, result.points[name].n) for name in ("BP04", "K1")]
    assert (len(result.points), result.summary.dof) == (22, 2737)
    assert result.summary.sigma0 == pytest.approx(0.741, abs=1e-3)
    assert math.dist(*ends) == pytest.approx(138.1235, abs=1e-4)
