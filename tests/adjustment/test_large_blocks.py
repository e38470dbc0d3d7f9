"""Large blocks of correlated observations, against the textbook's dense formulas."""

from dataclasses import replace

import numpy as np
import pytest

import trigpoint
from benchmarks import surveys
from trigpoint.adjustment import whitening
from trigpoint.model.job import Correlations


def chained(rows, coefficient=0.45):
    return Correlations(rows[:-1], rows[1:], np.full(len(rows) - 1, coefficient))


@pytest.mark.parametrize("step", [1, 2], ids=["all rows", "every other row"])
def test_a_level_network_with_a_large_block(step):
    rng = np.random.default_rng(step)
    points, count = 650, 1400
    station = np.r_[: points - 1, rng.integers(0, points, count - points + 1)]
    target = np.r_[1:points, (station[points - 1 :] + rng.integers(1, 9, count - points + 1)) % points]
    value, sd = rng.normal(0, 0.0005, count).round(6), rng.integers(1, 4, count) / 1000
    lines = ["fix P0 h=0", "precision apriori"]
    lines += [
        f"station P{station[n]}\ndh P{target[n]} {value[n]:.6f} sd={sd[n] * 1000:g}mm label=l{n}"
        for n in range(count)
    ]
    correlation = np.eye(count)
    for n in range(step, count, step):
        lines.append(f"correlation l{n - step} l{n} 0.45")
        correlation[n, n - step] = correlation[n - step, n] = 0.45
    result = trigpoint.adjust(trigpoint.parse("\n".join(lines)))
    assert result.solution.fit.equations.whitener.large

    design = (np.eye(points)[target] - np.eye(points)[station])[:, 1:]
    weights = np.linalg.inv(correlation * np.outer(sd, sd))
    cofactors = np.linalg.inv(design.T @ weights @ design)
    response = cofactors @ design.T @ weights
    residual = design @ response @ value - value
    visible = np.diag(weights - weights @ design @ response)
    moves = np.abs(np.vstack([np.zeros(count), response]))
    columns = result.observations.columns
    assert result.points.columns["h"][1:] == pytest.approx(response @ value, abs=1e-9)
    assert result.points.columns["sd_h"][1:] == pytest.approx(np.diag(cofactors) ** 0.5, rel=1e-8)
    assert columns["redundancy"] == pytest.approx(1 - np.diag(design @ response), abs=1e-8)
    tested = visible > 1e-5 * np.diag(weights)
    assert columns["w"][tested] == pytest.approx(
        (weights @ residual)[tested] / visible[tested] ** 0.5, abs=1e-6
    )
    most = np.maximum(moves[station, np.arange(count)], moves[target, np.arange(count)])
    assert (columns["mdb_shift"] / columns["mdb"])[tested] == pytest.approx(most[tested], abs=1e-8)


@pytest.mark.parametrize("free", [False, True])
def test_dense_and_sparse_algebra_agree_in_a_plane_network(free, monkeypatch):
    job = trigpoint.parse(surveys.grid(150, approximate=True, free=free).trig())
    rows = np.arange(len(job.observations))
    chains = [chained(rows[:700:2], 0.2), chained(rows[1:700:2], -0.2), chained(rows[800:805], 0.3)]
    pairs = (np.concatenate([getattr(each, name) for each in chains]) for name in vars(chains[0]))
    job = replace(job, correlations=Correlations(*pairs))
    dense = trigpoint.adjust(job)
    monkeypatch.setattr(whitening, "_LARGE_BLOCK", 10_000)
    sparse = trigpoint.adjust(job)
    assert [len(each.solution.fit.equations.whitener.large) for each in (dense, sparse)] == [2, 0]
    assert dense.observations.columns["redundancy"].sum() == pytest.approx(dense.summary.dof, abs=1e-7)
    for name in ("redundancy", "w", "mdb", "mdb_shift"):
        np.testing.assert_allclose(
            dense.observations.columns[name], sparse.observations.columns[name], atol=1e-8
        )
