"""Toeplitz systems."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, as_array, check_finite, for_core, working_dtype
from argand._runtime.native import core


def levinson(column: ArrayLike, b: ArrayLike) -> Array:
    """Solve a Hermitian positive definite Toeplitz system Tx = b by Levinson's recursion.

    It takes O(n²) time and O(n) memory. Unlike that of a Cholesky solve, the residual grows with the condition number.

    Parameters
    ----------
    column : array_like
        The first column of T, of shape (n,), so that ``T[i, j] = column[i - j]`` for i ≥ j. Its first entry is real.
    b : array_like
        The right-hand side, of shape (n,) or (n, K).

    Returns
    -------
    numpy.ndarray
        The solution x, in the shape of b.

    Raises
    ------
    numpy.linalg.LinAlgError
        If T is not positive definite. This is a kind of ``ValueError``.

    Examples
    --------
    >>> import argand
    >>> argand.levinson([2.0, 1.0], [4.0, 5.0]).round(6)
    array([1., 2.])
    """
    first, right = as_array(column, "column"), as_array(b, "b")
    if first.ndim != 1 or first.size == 0:
        raise ValueError(f"column must be a vector with at least one entry, but has shape {first.shape}")
    n = first.size
    if right.ndim not in (1, 2) or len(right) != n:
        raise ValueError(f"column has shape ({n},), so b must have shape ({n},) or ({n}, K), but it has {right.shape}")
    check_finite(first, "column")
    check_finite(right, "b", columns_are_problems=True)
    dtype = working_dtype(first.dtype, right.dtype)
    first = for_core(first, dtype)
    if abs(first[0].imag) > 100 * np.finfo(dtype).eps * abs(first[0].real):
        raise ValueError(f"column[0] is the diagonal of a Hermitian matrix, so it must be real, not {first[0]}")
    x = np.array(right, dtype, order="F")
    if not core.levinson(first, x):
        raise np.linalg.LinAlgError("column does not give a positive definite Toeplitz matrix, to rounding")
    return x
