"""Triangular and symmetric dense matrices, in NumPy's row order.

LAPACK wants column order, so it is given the transposes, which are views. For a small matrix NumPy's general
product does twice the arithmetic, but lets another thread run meanwhile, as SciPy does not.
"""

import numpy as np
from scipy.linalg import blas, lapack

from trigpoint.model.arrays import Floats

_WORTH_A_CALL = 24  # rows, from which a call of LAPACK for each matrix beats NumPy's general inverse
_LARGE = 600  # rows
_STRIP = 256  # rows; so many columns are transposed within the cache


def inverse_roots(matrices: Floats) -> Floats:
    """Return L^-1, where L L' = C and L is lower triangular, for a stack of positive definite C (count, n, n)."""
    if matrices.shape[1] < _WORTH_A_CALL:
        return np.tril(np.linalg.inv(np.linalg.cholesky(matrices)))
    roots = matrices.copy()
    for root in roots:
        if lapack.dpotrf(root.T, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        lapack.dtrtri(root.T, overwrite_c=True)
    return roots


def lower_square(lower: Floats) -> Floats:
    """Return L'L for a lower triangular L."""
    if len(lower) < _LARGE:
        return lower.T @ lower
    if lower.flags.f_contiguous:
        square: Floats = lapack.dlauum(lower, lower=True)[0].T
        _mirror(square)
    else:
        square = lapack.dlauum(lower.T)[0].T
        _mirror(square.T)
    return square


def _mirror(matrix: Floats) -> None:
    """Copy the upper triangle to the lower, which is zero."""
    for start in range(0, len(matrix), _STRIP):
        stop = start + _STRIP
        matrix[start:stop, start:stop] += np.triu(matrix[start:stop, start:stop], 1).T
        matrix[stop:, start:stop] = matrix[start:stop, stop:].T


def transposed(matrix: Floats) -> Floats:
    """Return a transposed copy, three times as fast as NumPy makes that of a large matrix."""
    copy = np.empty(matrix.shape[::-1])
    for start in range(0, len(matrix), _STRIP):
        copy[:, start : start + _STRIP] = matrix[start : start + _STRIP].T
    return copy


def lower_times(lower: Floats, matrix: Floats, transposed: bool = False) -> Floats:
    """Return L B or L'B for a lower triangular L, which is best given in column order."""
    if len(lower) < _LARGE or not matrix.size:
        return (lower.T if transposed else lower) @ matrix
    return np.asarray(blas.dtrmm(1.0, lower, matrix.T, side=1, lower=True, trans_a=not transposed).T)
