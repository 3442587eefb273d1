"""Shrinkage of the modulus."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import as_array, check_finite, for_core, is_single, scalar_type, working_dtype
from argand._input.scalars import non_negative_array
from argand._runtime.native import core


def soft_threshold(x: ArrayLike, threshold: ArrayLike) -> Any:
    """S(x, t) = x·max(0, 1 − t/|x|), entry by entry, and S(0, t) = 0.

    ``threshold`` is non-negative and broadcasts against ``x``. The result has the precision of ``x``.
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
