"""Products with dense parts, against NumPy."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from trigpoint.algebra import products
from trigpoint.algebra.products import inner_product, on_pattern


def matrix(sizes, rng):
    """Dense blocks of these sizes among short rows, with empty columns, and with the columns shuffled."""
    blocks = block_diag(*(rng.normal(size=(size + 10, size)) for size in sizes))
    short = rng.normal(size=(600, blocks.shape[1])) * (
        rng.random((600, blocks.shape[1])) < 2 / blocks.shape[1]
    )
    whole = np.pad(np.vstack([short[:200], blocks, short[200:]]), ((0, 0), (0, 50)))
    return whole[:, rng.permutation(whole.shape[1])]


@pytest.mark.parametrize("sizes", [(300,), (300, 20, 200), (100,) * 12])
def test_dense_parts_go_to_blas_and_give_the_same_product(sizes, monkeypatch):
    expanded, shapes = products._expanded, []
    monkeypatch.setattr(
        products, "_expanded", lambda dense, *rest: shapes.append(dense.shape) or expanded(dense, *rest)
    )
    rng = np.random.default_rng(3)
    first = matrix(sizes, rng)
    second = (first * rng.normal(size=first.shape))[:, 7:]
    left = csr_array(first)
    np.testing.assert_allclose(inner_product(left, left).toarray(), first.T @ first, atol=1e-10)
    np.testing.assert_allclose(inner_product(left, csr_array(second)).toarray(), first.T @ second, atol=1e-10)
    assert shapes
    assert len(sizes) < 10 or max(shapes)[0] <= sum(sizes) / 2


@pytest.mark.parametrize("share", [0.0, 0.02, 0.6])
def test_a_matrix_takes_a_pattern(share):
    rng = np.random.default_rng(1)
    values, wanted = rng.normal(size=(40, 30)) * (rng.random((40, 30)) < 0.5), rng.random((40, 30)) < share
    found = on_pattern(csr_array(values), csr_array(wanted))
    assert found.nnz == wanted.sum()
    np.testing.assert_array_equal(found.toarray(), values * wanted)


def test_two_cores_give_the_same_products(monkeypatch):
    monkeypatch.setattr(products, "_WORTH_TWO_CORES", 10)
    rng = np.random.default_rng(4)
    dense = rng.normal(size=(300, 200)) * (rng.random((300, 200)) < 0.02)
    sparse, vector = csr_array(dense), rng.normal(size=200)
    np.testing.assert_allclose(inner_product(sparse, sparse).toarray(), dense.T @ dense, atol=1e-12)
    np.testing.assert_allclose(products.multiplier(sparse)(vector), dense @ vector, atol=1e-12)
