"""Anything that a solver accepts as A, as an Operator."""

from __future__ import annotations

from typing import Any

import numpy as np

from argand._input.arrays import as_array
from argand.operators._base import Operator
from argand.operators._foreign import Foreign
from argand.operators._matrix import DenseMatrix
from argand.operators._sparse import SparseMatrix


def as_operator(value: object, name: str = "A") -> Operator:
    """Wrap an array, a sparse matrix or a user's operator. ``name`` is the argument's, for errors."""
    if type(value) is np.ndarray and value.ndim == 2 and value.size and value.dtype.kind in "fc":
        return DenseMatrix(value)  # the usual case, where every call counts
    if isinstance(value, Operator):
        return value
    if hasattr(value, "matvec") or hasattr(value, "ishape"):
        return Foreign(value, name)
    if hasattr(value, "tocsc"):
        _check_shape(value, name)
        return SparseMatrix.from_scipy(value)
    array = as_array(value, name)
    _check_shape(array, name)
    return DenseMatrix(array)


def _check_shape(matrix: Any, name: str) -> None:
    shape = matrix.shape
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")
