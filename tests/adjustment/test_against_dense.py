"""Whole adjustments, large enough for many blocks, against the dense reference."""

import numpy as np
import pytest
from adjustment.reference import adjusted, coordinates, dense, found

import trigpoint
from benchmarks import surveys
from trigpoint.algebra import memory

SHAPES = {
    "plane": lambda: surveys.grid(90),
    "with approximations": lambda: surveys.grid(90, approximate=True),
    "free": lambda: surveys.grid(90, free=True),
    "free without scale": lambda: surveys.grid(70, lengths=(), free=True),
    "spatial": lambda: surveys.spatial(50),
    "free in space": lambda: surveys.spatial(40, free=True),
    "levelling": lambda: surveys.levelling(300),
    "free levelling": lambda: surveys.levelling(200, free=True),
    "traverse": lambda: surveys.traverse(120),
    "polar": lambda: surveys.polar(150),
    "free stations": lambda: surveys.free_stations(60),
}


def compare(survey, result, want, rtol=1e-6):
    assert len(result.solution.network.tree.blocks) > 1
    assert result.summary.dof == want.dof
    assert result.summary.sigma0 == pytest.approx(want.sigma0, rel=rtol)
    axes = ["enh".index(axis) for axis in survey.axes]
    np.testing.assert_allclose(coordinates(result)[:, axes], want.xyz[:, axes], rtol=0, atol=2e-7)
    keys = [key for key in want.column if isinstance(key, tuple)]
    sds = [result.points.columns["sd_" + "enh"[axis]][point] for point, axis in keys]
    # What the search takes for a mistake does not scale the precision.
    scale = want.sigma0 if result.passed else result.solution.scaling.sigma0
    np.testing.assert_allclose(sds, scale * np.sqrt(np.diag(want.cofactor))[: len(keys)], rtol=rtol)
    np.testing.assert_allclose(result.observations.columns["redundancy"], want.redundancy, atol=rtol)
    np.testing.assert_allclose(result.observations.columns["residual"], want.residual, atol=2e-7)
    assert result.observations.columns["redundancy"].sum() == pytest.approx(want.dof, abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_coordinates_precision_and_redundancy(shape):
    survey = SHAPES[shape]()
    result, want = adjusted(survey), dense(survey)
    compare(survey, result, want)
    new = [point for point in range(len(survey.truth)) if (point, "enh".index(survey.axes[0])) in want.column]
    far_apart = [new[0], new[len(new) // 2], new[-1]]
    columns = [want.column[point, "enh".index(axis)] for point in far_apart for axis in survey.axes]
    expected = want.cofactor[np.ix_(columns, columns)] * want.sigma0**2
    matrix = result.covariance([f"P{point}" for point in far_apart])
    np.testing.assert_allclose(matrix, expected, atol=1e-6 * expected.max())
    turning = [column for key, column in want.column.items() if not isinstance(key, tuple)]
    expected_sds = want.sigma0 * np.sqrt(np.diag(want.cofactor)[turning])
    np.testing.assert_allclose(result.orientations.columns["sd"], expected_sds, rtol=1e-6)


def test_weights_eight_orders_of_magnitude_apart():
    survey = surveys.grid(80)
    sights = survey.sights()
    factor = 10 ** np.random.default_rng(3).uniform(-2, 2, len(sights))
    job = trigpoint.parse(survey.trig()).with_observations(weight=factor**-2.0)
    want = dense(survey, factor * [surveys.SIGMAS[sight.kind] for sight in sights])
    compare(survey, trigpoint.adjust(job), want, rtol=1e-5)


def test_a_traverse_too_long_for_the_normal_equations_keeps_its_redundancy():
    result = adjusted(surveys.traverse(2500))
    assert result.solution.fit.equations.factor.orthogonal
    assert result.complete
    assert result.summary.dof == 3
    assert result.observations.columns["redundancy"].sum() == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize("free", [False, True])
def test_a_rank_defect_in_a_large_network_names_its_points(free):
    survey = surveys.grid(600, approximate=True, free=free)
    e, n, _ = survey.truth[300]
    hinge = f"point X {e + 30} {n}\npoint Y {e} {n + 40}\n"
    hinge += "station P300\ndistance X 30\ndistance Y 40\nstation X\ndistance Y 50"
    result = trigpoint.adjust(trigpoint.parse(survey.trig() + hinge))
    assert [finding.points for finding in found(result, "undetermined")] == [("X", "Y")]
    assert result.points["X"].e is None
    np.testing.assert_allclose(
        coordinates(result)[:600, :2], coordinates(adjusted(survey))[:, :2], atol=1e-6, rtol=0
    )


def test_a_job_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    assert memory.available_memory() > 1e8
    monkeypatch.setattr(memory, "available_memory", lambda: 1e4)
    with pytest.raises(trigpoint.InputError, match=r"adjusting 29\d unknowns needs about 1 MB more memory"):
        adjusted(surveys.grid(100))
