"""Least squares as the weighted mean of the exact solutions of all minimal subsets (Jacobi; Howald 1975).

For whitened equations A x = l, a subset S of as many rows as there are unknowns has the weight
det(A_S)^2. All is worked out on U, where A = U R and U has orthonormal columns: the weights then sum to
one, and metres and radians cannot spoil the conditioning.
"""

import math
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from scipy.linalg import qr

from trigpoint.model.arrays import Floats, Ints, sum_by

MOST_WORK = 8e6  # subsets times unknowns cubed: about half a second
_SINGULAR = 1e-11  # a determinant over the product of the lengths of its rows
_AT_ONCE = 2e6  # numbers
_MOST_SOUGHT = 100
_MOST_EXCHANGES = 12


@dataclass(frozen=True)
class Determinations:
    """`subsets`, `shares` and `solutions` hold the heaviest; the rest covers all."""

    count: int
    regular: int | None  # None where they were too many to solve
    subsets: Ints
    shares: Floats
    solutions: Floats
    totals: Floats  # per row: the shares of the subsets that hold it
    mean: Floats
    scatter: Floats  # the weighted mean of (x_S - mean)(x_S - mean)'
    cofactor: Floats


def determinations(design: Floats, closure: Floats, most: int) -> Determinations:
    """Solve `design x = closure` subset by subset. The design must have full column rank."""
    rows, unknowns = design.shape
    basis, triangle = np.linalg.qr(design)
    back = np.linalg.inv(triangle)
    count = math.comb(rows, unknowns)
    regular: int | None = None
    subsets: Ints
    if count * max(unknowns, 3) ** 3 <= MOST_WORK:
        every = chain.from_iterable(combinations(range(rows), unknowns))
        subsets = np.fromiter(every, np.intp, count * unknowns).reshape(count, unknowns)
        shares, mean, scatter = _moments(basis, closure, subsets)
        totals = sum_by(subsets.ravel(), np.repeat(shares, unknowns), rows)
        regular = int((shares > 0).sum())
        heaviest = _heaviest(shares, most)
        subsets, shares = subsets[heaviest], shares[heaviest]
    else:
        # The Cauchy-Binet formula gives the same sums over all subsets without visiting them.
        mean, totals = basis.T @ closure, (basis**2).sum(axis=1)
        scatter = np.eye(unknowns) * ((closure - basis @ mean) ** 2).sum()
        subsets, shares = search(basis, min(most, _MOST_SOUGHT))
    solutions = np.linalg.solve(basis[subsets], closure[subsets, None])[..., 0] @ back.T
    moments = back @ mean, back @ scatter @ back.T, back @ back.T
    return Determinations(count, regular, subsets, shares, solutions, totals, *moments)


def _heaviest(shares: Floats, most: int) -> Ints:
    order = np.argsort(-shares, kind="stable")[:most]
    return order[shares[order] > 0]


def _determinants(matrices: Floats) -> Floats:
    """Return the determinants, with zero for those that only rounding keeps from it."""
    values = np.linalg.det(matrices)
    return np.where(np.abs(values) > _SINGULAR * np.linalg.norm(matrices, axis=2).prod(axis=1), values, 0.0)


def _moments(basis: Floats, closure: Floats, subsets: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the shares, the mean and the scatter, by Cramer's rule.

    Nothing is divided by a determinant, so a singular subset, which has no solution and no weight,
    still adds to the scatter what its observations disagree by.
    """
    matrices = basis[subsets]
    determinants = _determinants(matrices)
    numerators = np.empty(subsets.shape)
    for column in range(subsets.shape[1]):
        replaced = matrices.copy()
        replaced[:, :, column] = closure[subsets]
        numerators[:, column] = np.linalg.det(replaced)
    total = determinants @ determinants
    mean = determinants @ numerators / total
    deviations = numerators - determinants[:, None] * mean
    return determinants**2 / total, mean, deviations.T @ deviations / total


def search(basis: Floats, most: int) -> tuple[Ints, Floats]:
    """Return heavy subsets and their shares: greedy ones, bettered until no exchange of one row helps."""
    rows, unknowns = basis.shape
    width = int(np.clip(_AT_ONCE // (rows * unknowns * max(unknowns // 4, 1)), 1, 2 * _MOST_SOUGHT))
    subsets, fresh = np.zeros((0, unknowns), np.intp), _greedy(basis, width)
    shares, expanded = np.zeros(0), set[bytes]()
    # With hundreds of unknowns a share is too small for a float, so compare them with the first one's.
    first = float(np.linalg.slogdet(basis[fresh[0]])[1])
    basis = basis * math.exp(-first / unknowns)
    for _ in range(_MOST_EXCHANGES):
        subsets = np.unique(np.vstack([subsets, np.sort(fresh, axis=1)]), axis=0)
        shares = _determinants(basis[subsets]) ** 2
        best = _heaviest(shares, width)
        subsets, shares = subsets[best], shares[best]
        new = np.array([subset.tobytes() not in expanded for subset in subsets])
        if not new.any():
            break
        expanded.update(subset.tobytes() for subset in subsets)
        fresh = _exchanges(basis, subsets[new], shares[new], width * min(unknowns + 2, 8))
    return subsets[:most], shares[:most] * math.exp(2 * first)


def _greedy(basis: Floats, starts: int) -> Ints:
    """From each of the strongest rows, keep adding the row that says most that is new."""
    subsets = []
    for start in np.argsort(-(basis**2).sum(axis=1), kind="stable")[:starts].tolist():
        columns = basis.T.copy()
        columns[:, start] *= 1e3  # so that the pivoting takes it first
        subsets.append(qr(columns, mode="r", pivoting=True, check_finite=False)[1][: len(columns)])
    return np.array(subsets, dtype=np.intp)


def _exchanges(basis: Floats, subsets: Ints, shares: Floats, most: int) -> Ints:
    """Return the heaviest subsets that differ from one of these in one row."""
    # Row r in place j multiplies the determinant by the j-th coefficient of r in the subset's rows.
    weights = (basis @ np.linalg.inv(basis[subsets])) ** 2 * shares[:, None, None]
    weights[np.arange(len(subsets))[:, None], subsets] = 0.0
    best = np.argpartition(-weights.ravel(), min(most, weights.size - 1))[:most]
    parent, row, place = np.unravel_index(best, weights.shape)
    exchanged = subsets[parent]
    exchanged[np.arange(len(best)), place] = row
    return exchanged
