"""Anything that a solver accepts as A, as an Operator."""

from __future__ import annotations

from argand._arrays import as_array
from argand.operators._base import Operator
from argand.operators._matrix import DenseMatrix


def as_operator(value: object, name: str = "A") -> Operator:
    """Wrap an array, a sparse matrix or a user's operator. ``name`` is the argument's, for errors."""
    if isinstance(value, Operator):
        return value
    array = as_array(value, name)
    if array.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    return DenseMatrix(array)
