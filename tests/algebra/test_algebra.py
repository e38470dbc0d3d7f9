"""The Helmert-block solver against NumPy's dense routines."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csr_array

from trigpoint.algebra.dissection import dissect
from trigpoint.algebra.factor import IllConditioned, factorise
from trigpoint.algebra.inverse import select_inverse
from trigpoint.algebra.ordering import minimum_degree, nested_dissection
from trigpoint.algebra.threads import single_thread
from trigpoint.algebra.tree import HelmertBlock

NODES = 300


@pytest.fixture(params=["metis", "scipy"])
def each_ordering(request, monkeypatch):
    if request.param == "metis":
        pytest.importorskip("pymetis")
    else:
        monkeypatch.setitem(sys.modules, "pymetis", None)


def edges(shape, rng):
    nodes = np.arange(NODES)
    if shape == "grid":
        return [(a, a + step) for a in nodes for step in (1, 17) if a + step < NODES]
    if shape == "chain":
        return [(a, a + 1) for a in nodes[:-1]]
    if shape == "star":
        return [(0, a) for a in nodes[1:]]
    if shape == "islands":
        return [(a, a + 1) for a in nodes[::2]]
    return [tuple(rng.choice(NODES, 2, replace=False)) for _ in range(2 * NODES)] + edges("chain", rng)


def problem(shape, spread=0):
    rng = np.random.default_rng(5)
    rows = []
    for a, b in edges(shape, rng):
        for _ in range(5):
            rows.append(np.zeros(2 * NODES))
            rows[-1][[2 * a, 2 * a + 1, 2 * b, 2 * b + 1]] = rng.normal(size=4) * 10 ** rng.uniform(0, spread)
    return np.array(rows)


def factored(matrix, orthogonal):
    design, count = csr_array(matrix), matrix.shape[1]
    tree = dissect(design, np.arange(count) // 2)
    assert len(tree.blocks) > 3
    return design, factorise(tree, design, np.zeros(count, bool), np.arange(count), orthogonal)


@pytest.mark.usefixtures("each_ordering")
@pytest.mark.parametrize("orthogonal", [False, True])
@pytest.mark.parametrize("shape", ["grid", "chain", "star", "islands", "tangle"])
def test_solution_and_selected_inverse_equal_the_dense_ones(shape, orthogonal):
    matrix = problem(shape)
    design, factor = factored(matrix, orthogonal)
    inverse = np.linalg.inv(matrix.T @ matrix)
    right = np.random.default_rng(1).normal(size=(len(inverse), 2))
    np.testing.assert_allclose(factor.solve(right), inverse @ right, rtol=1e-8, atol=1e-11)
    i, j = np.nonzero(matrix.T @ matrix)
    selected = select_inverse(factor)
    np.testing.assert_allclose(selected.at(i, j), inverse[i, j], rtol=1e-8, atol=1e-11)
    np.testing.assert_allclose(
        selected.variances(design), ((matrix @ inverse) * matrix).sum(axis=1), atol=1e-9
    )


def test_leverages_keep_their_digits_with_weights_sixteen_orders_apart():
    matrix = problem("chain", spread=8)
    _, factor = factored(matrix, True)
    order = np.argsort(-np.abs(matrix).max(axis=1))
    exact = (np.linalg.qr(matrix[order])[0] ** 2).sum(axis=1)
    np.testing.assert_allclose(select_inverse(factor).exact_leverage[order], exact, atol=1e-7)


@pytest.mark.usefixtures("each_ordering")
def test_a_rank_defect_is_refused_by_cholesky_and_located_by_qr():
    matrix = problem("grid")
    matrix[:, 201] = 3 * matrix[:, 200]
    with pytest.raises(IllConditioned):
        factored(matrix, False)
    _, factor = factored(matrix, True)
    assert factor.dropped.sum() == 1
    motions = factor.free_motions()
    assert np.flatnonzero(np.abs(motions).max(axis=1) > 1e-9).tolist() == [200, 201]
    np.testing.assert_allclose(matrix @ motions, 0, atol=1e-10)


@pytest.mark.parametrize("order_of", [minimum_degree, nested_dissection])
def test_an_ordering_keeps_the_factor_of_a_shuffled_grid_sparse(order_of):
    if order_of is nested_dissection:
        pytest.importorskip("pymetis")
    side = 30
    names = np.random.default_rng(2).permutation(side * side).reshape(side, side)
    matrix = np.zeros((side * side, side * side))
    matrix[names[1:], names[:-1]] = matrix[names[:, 1:], names[:, :-1]] = -1
    matrix += matrix.T
    order = order_of(csr_array(matrix))
    assert sorted(order) == list(range(side * side))
    factor = np.linalg.cholesky(matrix[order][:, order] + 4.1 * np.eye(side * side))
    assert np.count_nonzero(factor) < side**3 / 2  # half of what the best band has


def test_flat_indices_do_not_wrap_in_a_block_of_50_000_unknowns():
    columns = np.arange(50_000, dtype=np.int32)
    block = HelmertBlock(0, len(columns), columns, -1, columns[:0])
    assert block.flat(columns[-1:], columns[-1:]).tolist() == [50_000**2 - 1]


@pytest.fixture
def two_threads(monkeypatch):
    """Share even these small problems, and let the threads take turns as often as they can."""

    def switch_on():
        monkeypatch.setattr("trigpoint.algebra.threads._WORTH_TWO_CORES", 2)
        monkeypatch.setattr("trigpoint.algebra.threads._WIDEST_IN_SUBTREE", 80)
        monkeypatch.setattr("trigpoint.algebra.threads._WIDEST_SHARED", 110)
        monkeypatch.setattr("trigpoint.algebra.products._WORTH_TWO_CORES", 2)
        monkeypatch.setattr("trigpoint.algebra.inverse._CHUNK", 10)
        monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
        sys.setswitchinterval(1e-6)

    usual = sys.getswitchinterval()
    yield switch_on
    sys.setswitchinterval(usual)


@pytest.mark.parametrize("shape", ["grid", "chain", "star", "islands", "tangle"])
def test_two_threads_give_the_very_same_figures_also_in_concurrent_calls(shape, two_threads):
    matrix = problem(shape)

    def figures(_=None):
        design, factor = factored(matrix, False)
        return factor.solve(np.arange(2.0 * NODES)).tobytes(), select_inverse(factor).times(design).tobytes()

    with single_thread, ThreadPoolExecutor(3) as callers:  # the last bits of BLAS depend on its own threads
        alone = figures()
        two_threads()
        assert set(callers.map(figures, range(6))) == {alone}
