"""Shrinkage of the modulus."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import as_array, check_finite, for_core, is_single, scalar_type, working_dtype
from argand._input.scalars import non_negative_array
from argand._runtime.native import core


def soft_threshold(x: ArrayLike, threshold: ArrayLike) -> Any:
    r"""Shrink the modulus of each entry by a threshold, and keep its phase.

    .. math:: S(x, t) = x \, \max(0, \, 1 - t / |x|), \qquad S(0, t) = 0

    Parameters
    ----------
    x : array_like
        Real or complex values.
    threshold : float or array_like
        The threshold t ≥ 0, which broadcasts against x.

    Returns
    -------
    numpy.ndarray or scalar
        The shrunken values, in the precision of x.

    Examples
    --------
    >>> import argand
    >>> argand.soft_threshold([6 + 8j, 1j], 5).round(6)
    array([3.+4.j, 0.+0.j])
    """
    values = as_array(x, "x")
    check_finite(values, "x")
    cuts = non_negative_array(threshold, "threshold")
    try:
        shape = np.broadcast_shapes(values.shape, cuts.shape)
    except ValueError:
        raise ValueError(f"threshold of shape {cuts.shape} does not broadcast against x of {values.shape}") from None
    dtype = working_dtype(values.dtype)
    real = scalar_type(is_single(dtype), False)
    cuts = np.minimum(cuts if cuts.size == 1 else np.broadcast_to(cuts, shape), np.finfo(real).max)
    result = np.empty(shape, dtype)
    flat = np.broadcast_to(values, shape).ravel()
    core.soft_threshold(for_core(flat, dtype), for_core(cuts.ravel(), real), result.reshape(-1))
    return result[()]
