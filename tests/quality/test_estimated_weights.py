"""Sigmas from a job's own data, against those that made the data."""

import math
import re

import numpy as np
import pytest
from adjustment.reference import found

import trigpoint

GON = math.pi / 200


def network(seed, angle=0.4, distance=0.8, centring=0.4, heights=1.5, rounds=2):
    """Twenty stations in a mesh of 40 m, in both faces. The sigmas are in mgon and mm."""
    rng = np.random.default_rng(seed)
    truth = np.array([[40 * (i % 5), 40 * (i // 5), 0] for i in range(20)]) + rng.uniform(
        -12, 12, (20, 3)
    ) * (1, 1, 0.2)
    lines = ["angles gon", *(f"fix P{i} {' '.join(map(str, truth[i]))}" for i in (0, 4, 15, 19))]
    for station, here in enumerate(truth):
        off = rng.normal(size=(20, 3)) * (centring, centring, heights) / 1e3
        lines.append(f"station P{station}")
        for face in (0, 1) * rounds:
            for target in np.argsort(np.linalg.norm(truth - here, axis=1))[1:6]:
                e, n, u = truth[target] + off[target] - here - off[station]
                direction, zenith, slope = rng.normal(size=3) * (angle, angle, distance) / 1e3
                zenith += math.atan2(math.hypot(e, n), u) / GON
                lines += [
                    f"direction P{target} {(math.atan2(e, n) / GON + direction + 200 * face) % 400:.6f}",
                    f"zenith P{target} {400 - zenith if face else zenith:.6f}",
                    f"slope P{target} {math.hypot(e, n, u) + slope:.5f}",
                ]
    return "\n".join(lines), truth


def adjusted(text, **options):
    return trigpoint.adjust(trigpoint.parse(text), **options)


def lines_of(result):
    return re.findall("`(.*?)`", found(result, "weights")[0].message)


def sigmas(result):
    return {line.split()[1]: float(re.match(r"[\d.]+", line.split()[2])[0]) for line in lines_of(result)}


@pytest.mark.parametrize("seed", range(2))
def test_a_job_with_no_sigmas_gets_those_that_made_it(seed):
    result = adjusted(network(seed)[0])
    assert (result.summary.weights, result.passed) == ("estimated", True)
    estimated = sigmas(result)
    assert estimated["target-centring"] == pytest.approx(0.4, rel=0.25)
    assert estimated["vertical-centring"] == pytest.approx(1.5, rel=0.25)
    # Where the centring outweighs a pointing, the network can only raise what the rounds show.
    assert 0.34 < estimated["direction"] < 0.7 and 0.68 < estimated["slope"] < 1.1
    assert len(result.observations) == 1200


def test_the_lines_that_it_prints_give_the_same_result():
    text = network(2)[0]
    estimated = adjusted(text)
    stated = adjusted("\n".join([*lines_of(estimated), text]))
    assert stated.summary.weights == "stated"
    for column in ("e", "h"):
        np.testing.assert_allclose(stated.points.columns[column], estimated.points.columns[column], atol=1e-6)
    np.testing.assert_allclose(
        stated.observations.columns["sd"], estimated.observations.columns["sd"], rtol=1e-4
    )


def test_a_blunder_is_not_absorbed():
    text = network(3)[0]
    spoiled = adjusted(text.replace("station P7\n", "station P7 hi=0.08\n"))
    assert found(spoiled, "wrong-height")
    assert sigmas(spoiled)["vertical-centring"] == pytest.approx(
        sigmas(adjusted(text))["vertical-centring"], rel=0.2
    )


def test_stated_sigmas_are_kept_unless_asked():
    text = "sigma direction 3mgon\nsigma zenith 3mgon\nsigma distance 5mm\n" + network(4)[0]
    assert adjusted(text).summary.weights == "stated"
    for result in (adjusted(text, estimate_weights=True), adjusted(f"weights estimate\n{text}")):
        assert result.summary.weights == "estimated" and sigmas(result)["direction"] < 0.8


def test_what_no_tripod_gives_is_a_failure_and_no_fit():
    result = adjusted(network(5, centring=25, rounds=1)[0])
    assert not result.passed


def test_copied_records_shrink_no_ellipse():
    shot = "direction P 50\nzenith P 99\nslope P 80\n"
    once, thrice = (
        adjusted("fix A 0 0 0\nfix B 0 90 0\nstation A\ndirection B 0\n" + shot * n) for n in (1, 3)
    )
    assert thrice.points["P"].ellipse.a == pytest.approx(once.points["P"].ellipse.a, rel=1e-3)
    assert (thrice.summary.sigma0, thrice.points["P"].status) == (None, "unchecked")


def test_the_ellipses_hold_the_truth_when_rounds_share_the_centring():
    stated = "sigma direction 0.4mgon\nsigma zenith 0.4mgon\nsigma distance 0.8mm\n"
    stated += "sigma instrument-centring 1mm\nsigma target-centring 1mm\nsigma vertical-centring 1.5mm\n"
    squares = []
    for seed in range(8):
        text, truth = network(seed, centring=1, rounds=1)
        result = adjusted(stated + text)
        names = [point.id for point in result.points if point.role == "new"]
        error = np.concatenate(
            [
                np.subtract((p.e, p.n, p.h), truth[int(p.id[1:])])
                for p in map(result.points.__getitem__, names)
            ]
        )
        squares.append(error @ np.linalg.solve(result.covariance(names), error) / len(error))
    assert np.mean(squares) == pytest.approx(1, abs=0.2)


def test_a_real_raw_network_passes_with_honest_sds(shared):
    result = trigpoint.adjust(trigpoint.read(shared / "data/field/network.gsi"), free=True)
    assert result.passed and sum(each.severity != "info" for each in result.findings) <= 3
    assert 0.0003 < np.median(result.points.columns["sd_h"]) < 0.0007


def test_real_side_shots_stored_twice_get_the_sds_of_one(shared):
    result = trigpoint.adjust(trigpoint.read(shared / "data/field/side-shots-dms.gsi"), free=True)
    assert np.median(result.points.columns["ellipse_a"]) > 0.002
    assert "checked" not in result.points.columns["status"]


def test_gnss_scales_are_estimated_for_plan_and_height(shared):
    path = shared / "data/geodetic/ghilani-gnss/ghilani-gnss-v1.xml"
    estimated = trigpoint.adjust(trigpoint.read(path, settings=["gnss sigmas estimate"]))
    (line,) = lines_of(estimated)
    again = trigpoint.adjust(trigpoint.read(path, settings=[line]))
    assert (
        abs(again.summary.sigma0 - 1) < 0.15 < abs(trigpoint.adjust(trigpoint.read(path)).summary.sigma0 - 1)
    )
