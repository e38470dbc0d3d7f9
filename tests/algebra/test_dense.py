"""Triangular products, against NumPy's general ones."""

import numpy as np
import pytest

from trigpoint.algebra.dense import inverse_roots, lower_square, lower_times, transposed


@pytest.mark.parametrize("size", [3, 60])
def test_inverse_roots_whiten(size):
    spread = np.random.default_rng(2).normal(size=(2, size, 2 * size))
    covariances = spread @ spread.mT
    roots = inverse_roots(covariances)
    np.testing.assert_allclose(roots @ covariances @ roots.mT, [np.eye(size)] * 2, atol=1e-10)
    assert not np.triu(roots, 1).any()
    with pytest.raises(np.linalg.LinAlgError):
        inverse_roots(-covariances)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", [5, 700])
def test_triangular_products(size, order):
    rng = np.random.default_rng(size)
    lower, other = np.array(np.tril(rng.normal(size=(size, size))), order=order), rng.normal(size=(size, 9))
    kept = lower.copy(), other.copy()
    np.testing.assert_allclose(lower_square(lower), lower.T @ lower, atol=1e-10)
    np.testing.assert_allclose(lower_times(lower, other), lower @ other, atol=1e-10)
    np.testing.assert_allclose(lower_times(lower, other[:, 2:], True), lower.T @ other[:, 2:], atol=1e-10)
    assert lower_times(lower, other[:, :0]).shape == (size, 0)
    assert np.array_equal(transposed(other), other.T)
    assert np.array_equal(lower, kept[0])
    assert np.array_equal(other, kept[1])
