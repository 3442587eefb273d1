"""Anything that a solver accepts as A, as an Operator."""

import numpy as np

from argand._input.arrays import as_array
from argand.operators._arguments import check_matrix
from argand.operators._base import WRAPPERS, Operator, is_matrix_free, wrapped
from argand.operators._matrix import DenseMatrix


def as_operator(value: object, name: str = "A") -> Operator:
    """Wrap an array, a sparse matrix or a user's operator. ``name`` is the argument's, for errors."""
    if type(value) is np.ndarray and value.ndim == 2 and value.size and value.dtype.kind in "fc":
        return DenseMatrix(value)  # the usual case, where every call counts
    if isinstance(value, Operator):
        return value
    if is_matrix_free(value):
        return wrapped(value, name)
    array = as_array(value, name)
    check_matrix(array.shape, name)
    return DenseMatrix(array)


WRAPPERS["__array__"] = as_operator
