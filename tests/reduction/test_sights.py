"""Readings, sights and the network: against a dense adjustment of every reading, by simulation, and on field cases."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import trigpoint
from trigpoint.model.kinds import Kind, lenders
from trigpoint.reduction.side_shots import side_shots
from trigpoint.reduction.sights import Sights
from trigpoint.reduction.sigmas import sigma_for

CASES, ROOT = Path(__file__).parent / "cases", Path(__file__).parents[2]
GON = np.pi / 200
PLACES = {
    "A": (0, 0, 10), "B": (90, 5, 14), "C": (40, 80, 6), "D": (-30, 50, 12),
    "P": (30, 30, 9), "Q": (65, 45, 18), "R": (10, 55, 11), "X": (45, 10, 8),
}  # fmt: skip
NEW, KINDS = "PQRX", ("direction", "zenith", "slope")
SETUPS = {"P": "ABQRX", "Q": "BCPR", "R": "ACDPQ"}  # X is a side shot
POINTING, CENTRING = (0.0005 * GON, 0.0007 * GON, 0.001), (0.0008, 0.0005, 0.001)
SIGMAS = (
    "sigma direction 0.5mgon", "sigma zenith 0.7mgon", "sigma distance 1mm",
    "sigma instrument-centring 0.8mm", "sigma target-centring 0.5mm", "sigma vertical-centring 1mm",
)  # fmt: skip


def polar(vector):
    e, n, u = vector
    return np.array([np.arctan2(e, n), np.arctan2(np.hypot(e, n), u), np.linalg.norm(vector)])


def observe(seed, rounds=2, aim=0.0, rough=None):
    """Return (station, target, face, three values) for each pointing."""
    rng, (stand, target, up), pointings = np.random.default_rng(seed), CENTRING, []
    for station, targets in SETUPS.items():
        origin = PLACES[station] + rng.normal(0, (stand, stand, up))
        ends = {name: PLACES[name] + rng.normal(0, (target, target, up)) for name in targets}
        for face in (1, 2) * rounds:
            for name, end in ends.items():
                values = polar(end - origin) + rng.normal(0, POINTING) * (rough or {}).get(station, 1)
                values[:2] += rng.normal(0, aim / values[2], 2)
                pointings.append((station, name, face, values))
    return pointings


def job_of(pointings, *settings, sections=False):
    lines, setup = [*settings, *("fix {} {} {} {}".format(name, *PLACES[name]) for name in "ABCD")], None
    for station, target, face, values in pointings:
        if station != setup:
            lines += [f"instrument at{station}"] * sections + [f"station {(setup := station)}"]
        shown = values[0] / GON % 400, values[1] / GON, values[2]
        lines += [
            f"{kind} {target} {value:.9f} face={face}" for kind, value in zip(KINDS, shown, strict=True)
        ]
    return trigpoint.parse("\n".join(lines))


def dense(pointings):
    """Every reading is a row, with the full covariance of what it shares with its sight and its set-up."""
    count, stations = 3 * len(pointings), list(SETUPS)
    x = np.r_[np.ravel([PLACES[name] for name in NEW]), np.zeros(3)]
    for _ in range(4):
        at = {name: np.array(place, float) for name, place in PLACES.items()}
        at |= dict(zip(NEW, x[:12].reshape(4, 3), strict=True))
        design, closure, shared = np.zeros((count, 15)), np.zeros(count), {}
        for number, (station, target, _, values) in enumerate(pointings):
            rows, vector = slice(3 * number, 3 * number + 3), at[target] - at[station]
            slopes = (
                np.array([polar(vector + step) - polar(vector - step) for step in 1e-4 * np.eye(3)]).T / 2e-4
            )
            for name, sign in ((target, 1), (station, -1)):
                if name in NEW:
                    design[rows, 3 * NEW.index(name) :][:, :3] = sign * slopes
            design[3 * number, 12 + stations.index(station)] = -1
            closure[rows] = polar(vector) - values - (x[12 + stations.index(station)], 0, 0)
            shared.setdefault(station, np.zeros((count, 3)))[rows] = slopes * np.take(CENTRING, [0, 0, 2])
            for kind, slope in enumerate(slopes * np.take(CENTRING, [1, 1, 2])):
                shared.setdefault((station, target, kind), np.zeros((count, 3)))[3 * number + kind] = slope
        covariance = np.diag(np.tile(POINTING, len(pointings)) ** 2) + sum(
            each @ each.T for each in shared.values()
        )
        weight = np.linalg.inv(covariance)
        cofactor = np.linalg.inv(design.T @ weight @ design)
        x -= cofactor @ design.T @ weight @ closure
    return x, cofactor, closure, weight, (covariance - design @ cofactor @ design.T) @ weight


def found(result, code):
    return [each for each in result.findings if each.code == code]


def alarms(result):
    return [each.code for each in result.findings if each.severity != "info" and each.code != "unchecked"]


def coordinates(result):
    return np.array([result.points.columns[axis] for axis in "enh"], float).T


def test_the_means_give_what_adjusting_every_reading_would():
    pointings = observe(1)
    result = trigpoint.adjust(job_of(pointings, *SIGMAS, "precision apriori"))
    x, cofactor, residual, weight, redundancy = dense(pointings)
    assert len(result.solution.network.rows) == 3 * 14 and len(result.observations) == 4 * 3 * 14
    assert np.ravel(
        [[getattr(result.points[name], axis) for axis in "enh"] for name in NEW]
    ) == pytest.approx(x[:12], abs=1e-7)
    np.testing.assert_allclose(result.covariance(list(NEW)), cofactor[:12, :12], rtol=1e-4, atol=1e-12)
    columns, unit = result.observations.columns, np.tile([GON, GON, 1], len(pointings))
    visible, shot = np.diag(weight @ redundancy), columns["target"] == "X"
    np.testing.assert_allclose(columns["redundancy"], np.diag(redundancy), atol=1e-5)
    np.testing.assert_allclose(columns["w"], weight @ residual / visible**0.5, atol=1e-3)
    np.testing.assert_allclose(
        columns["estimated_error"] * unit, -weight @ residual / visible, rtol=1e-3, atol=1e-8
    )
    np.testing.assert_allclose((columns["residual"] * unit)[~shot], residual[~shot], atol=1e-7)
    assert np.abs(columns["residual"][shot].reshape(-1, 3).mean(axis=0)).max() < 1e-8
    summary = result.summary
    assert (summary.observations, summary.unknowns, summary.dof) == (168, 15, 153)
    assert columns["redundancy"].sum() == pytest.approx(153)
    # The square sum of the sights is the whole one, less that of the readings about their means.
    groups = [
        [k for k, each in enumerate(pointings) if each[:2] == (s, t)] for s in SETUPS for t in SETUPS[s]
    ]
    within = sum(
        (4 * np.var([pointings[k][3] for k in group], axis=0) / np.square(POINTING)).sum() for group in groups
    )
    assert summary.global_test.statistic == pytest.approx(residual @ weight @ residual - within, rel=1e-4)


@pytest.mark.parametrize("sigmas", [SIGMAS, ()], ids=["stated", "estimated"])
def test_confidence_ellipses_hold_the_truth(sigmas):
    inside = []
    for seed in range(40):
        result = trigpoint.adjust(job_of(observe(seed), *sigmas))
        for name in NEW:
            point = result.points[name]
            error = np.array([point.e, point.n]) - PLACES[name][:2]
            limit = point.confidence_ellipse.a / point.ellipse.a
            inside.append(error @ np.linalg.solve(result.covariance([name], "en"), error) < limit**2)
    assert 0.9 <= np.mean(inside) <= 0.99


def spoiled(pointings, by, *which):
    chosen = [number for number, each in enumerate(pointings) if each[:2] == ("P", "X")]
    for number in which:
        pointings[chosen[number]][3][:] += by
    return pointings, [3 * chosen[number] + int(np.argmax(np.abs(by))) for number in which]


@pytest.mark.parametrize("by", [(10 * GON, 0, 0), (0, -0.1 * GON, 0), (0, 0, 1.0)])
@pytest.mark.parametrize("which", range(4))
def test_one_reading_against_three_is_settled_in_its_sight(by, which):
    pointings, rows = spoiled(observe(2), by, which)
    job = job_of(pointings, *SIGMAS)
    kept, rejected = trigpoint.adjust(job), trigpoint.adjust(job, reject=True)
    (finding,) = found(kept, "suspect")
    assert not kept.passed and list(finding.observations) == rows and kept.observations[rows[0]].suspect
    assert [each.id for each in kept.points if each.status == "suspect"] == ["X"]
    assert kept.points["P"].sd_e == pytest.approx(rejected.points["P"].sd_e, rel=0.01)
    assert rejected.passed and rejected.summary.observations == 167
    assert [k for k, each in enumerate(rejected.observations) if each.status == "rejected"] == rows
    assert abs(rejected.observations[rows[0]].residual) == pytest.approx(
        np.abs(by).max() / (GON if by[2] == 0 else 1), rel=0.02
    )
    mended = trigpoint.adjust(job_of(pointings, *SIGMAS, *finding.remedy))
    assert mended.passed and coordinates(mended) == pytest.approx(coordinates(rejected), abs=1e-6)


def test_a_reading_that_moves_nothing_fails_no_job():
    pointings, rows = spoiled(observe(2), (0, 0, 0.007), 1)
    result = trigpoint.adjust(job_of(pointings, *SIGMAS))
    assert result.passed and [list(each.observations) for each in found(result, "outlier")] == [rows]


@pytest.mark.parametrize(("rounds", "which"), [(1, [0]), (2, [0, 1]), (3, [0, 1])])
def test_no_reading_is_rejected_without_a_clear_majority(rounds, which):
    pointings, _ = spoiled(observe(3, rounds), (0, 0, 0.05), *which)
    result = trigpoint.adjust(job_of(pointings, *SIGMAS), reject=True)
    assert not result.passed and result.points["X"].status == "suspect"
    assert {each.status for each in result.observations} == {"used"}


def test_a_set_that_is_stored_twice_counts_once():
    once = observe(4, 1)
    twice = [each for station in SETUPS for each in 2 * [one for one in once if one[0] == station]]
    first, second = (trigpoint.adjust(job_of(each, *SIGMAS)) for each in (once, twice))
    assert second.covariance(list(NEW)) == pytest.approx(first.covariance(list(NEW)), rel=1e-6)


def test_aiming_is_estimated_where_the_readings_prove_it():
    assert "aiming" not in found(trigpoint.adjust(job_of(observe(5, 6))), "weights")[0].message
    result = trigpoint.adjust(job_of(observe(5, 6, aim=0.001)))
    (aim,) = re.findall(r"`sigma aiming ([\d.]+)mm`", found(result, "weights")[0].message)
    assert result.passed and float(aim) == pytest.approx(1, rel=0.25)


def test_each_instrument_gets_its_own_sigmas():
    result = trigpoint.adjust(job_of(observe(6, 8, rough={"Q": 4}), sections=True))
    sigmas = {each.name: each.sigmas["zenith"].constant for each in result.job.instruments if each.sigmas}
    assert [sigmas[f"at{name}"] / POINTING[1] for name in "PQR"] == pytest.approx([1, 4, 1], rel=0.3)
    assert result.passed and "For atQ alone: `sigma direction" in found(result, "weights")[0].message


def test_only_side_shots_are_kept_out_of_the_estimation():
    job = Sights(job_of(observe(1))).job
    assert set(job.names(job.observations.target[side_shots(job)])) == {"X"}


@pytest.mark.parametrize("case", ["one-bad-face", "one-rough-pointing", "short-sights-two-faces"])
def test_good_two_face_work_passes(case):
    result = trigpoint.adjust(trigpoint.read(CASES / f"{case}.trig"), free=True)
    assert result.passed and alarms(result) == ["outlier"] * case.startswith("one")
    assert "`sigma target-centring 0.7mm`" in found(result, "weights")[0].message


class TestLevellingReadTwice:
    def test_an_open_line_is_unchecked(self):
        result = trigpoint.adjust(trigpoint.read(CASES / "level-bffb-open.trig"))
        assert {each.status for each in result.points} == {"fixed", "unchecked"}
        assert result.points["P12"].sd_h == pytest.approx(0.002 * 0.72**0.5)

    @pytest.mark.parametrize("case", ["loop", "wrong-pass"])
    def test_any_section_of_a_line_may_be_wrong(self, case):
        result = trigpoint.adjust(trigpoint.read(CASES / f"level-bffb-{case}.trig"), reject=True)
        assert not result.passed and len(result.verdict.mistakes) == 1
        assert {each.status for each in result.observations} == {"used"}

    @pytest.mark.parametrize("again", ["station B\ndh A -1.001", "station A\ndh B 1.001"])
    def test_another_run_checks_a_section(self, again):
        result = trigpoint.adjust(trigpoint.parse(f"fix A h=0\nstation A\ndh B 1.000\n{again}"))
        assert result.points["B"].status == "checked"


def test_hopeful_gnss_sds_are_estimated():
    result = trigpoint.adjust(trigpoint.read(CASES / "hopeful-gnss.trig"))
    assert result.passed and result.job.settings.gnss_sigmas == pytest.approx((20, 20), rel=0.25)


def test_estimating_is_never_dropped_in_silence():
    result = trigpoint.adjust(trigpoint.parse("fix A h=0\nstation A\ndh B 1.000"), estimate_weights=True)
    assert [each.severity for each in found(result, "weights")] == ["warning"]


SAMPLES = [
    *(
        [path]
        for path in sorted([*CASES.glob("*.trig"), *ROOT.glob("examples/*.trig")])
        if "plan" not in path.name
    ),
    *([path] for path in sorted(ROOT.glob("tests/release2/*-*.trig"))),
]


@pytest.mark.parametrize("flat", [False, True])
def test_stating_the_printed_sigmas_gives_the_same_result(flat):
    compared = 0
    for paths in SAMPLES:
        settings = ["dimensions 2"] * flat
        try:
            first = trigpoint.adjust(
                trigpoint.read(*paths, settings=settings), estimate_weights=True, free=True
            )
        except trigpoint.InputError:
            continue  # levelling has no plane
        message = found(first, "weights")[0].message
        if first.summary.weights != "estimated" or "typed are multiplied" in message:
            continue
        job = trigpoint.read(*paths, settings=[*settings, *re.findall("`(.+?)`", message)])
        job = replace(job, settings=replace(job.settings, estimate_gnss_sigmas=False))
        second, compared = trigpoint.adjust(job, free=True), compared + 1
        assert second.passed == first.passed, paths
        for column in ("e", "n", "h", "sd_e", "sd_h"):
            ours, theirs = (each.points.columns[column] for each in (first, second))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6, err_msg=f"{paths} {column}")
    assert compared >= 4


@pytest.mark.parametrize(
    "kind", [kind for kind in Kind if kind.record.borrows], ids=lambda kind: kind.keyword
)
def test_the_nearest_sigma_line_serves_a_kind_and_one_that_is_set_comes_first(kind, tmp_path):
    unit, size = ("mm", 1e-3) if kind.record.unit == "length" else ("mgon", GON / 1000)
    names = [name for name, _ in lenders(kind.keyword)]
    for first, (name, factor) in enumerate(lenders(kind.keyword)):
        lines = [f"sigma {each} {3 + place}{unit}" for place, each in enumerate(names[first:])]
        (path := tmp_path / "job.trig").write_text(
            "\n".join([*lines, "fix A h=0", "station A", "dh B 1", ""])
        )
        for settings, wanted in (([], 3 * factor), ([f"sigma {kind.keyword} 9{unit}"], 9)):
            job = trigpoint.read(path, settings=settings)
            sigma = sigma_for(job, int(job.observations.instrument[0]), kind.keyword)
            assert sigma.constant == pytest.approx(wanted * size), name


def test_a_gyro_takes_the_sigma_of_azimuths():
    (pair,) = trigpoint.plan(trigpoint.read(CASES / "gyro-plan.trig")).result.relative([("BW", "BE")])
    assert pair.precision == pytest.approx(0.1042, abs=1e-4)


def test_a_job_that_keeps_its_readings_as_they_stand_adds_no_centring_to_gnss():
    result = trigpoint.adjust(trigpoint.read(CASES / "gnss-centring.trig", settings=["faces keep"]))
    assert result.observations.columns["sd"] == pytest.approx(0.0005)


def test_centring_counts_on_baselines():
    result = trigpoint.adjust(trigpoint.read(CASES / "gnss-centring.trig"))
    assert result.passed and result.points["B"].sd_h == pytest.approx(((0.5**2 + 2 * 3**2) / 2) ** 0.5 / 1000)
