"""Toeplitz systems."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, as_array, check_finite, for_core, working_dtype
from argand._runtime.native import core


def levinson(column: ArrayLike, b: ArrayLike) -> Array:
    """Solve Tx = b by Levinson's recursion, in O(n²) time and O(n) memory.

    T is the Hermitian positive definite Toeplitz matrix with T[i, j] = ``column[i − j]`` for i ≥ j. ``b`` has shape
    (n,) or (n, K), and so has x. If T is not positive definite, this raises `numpy.linalg.LinAlgError`, which is a
    ``ValueError``. Unlike a Cholesky solve's, the residual grows with the condition number.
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
