"""Convolutional dictionaries."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from argand._input.arrays import DType, for_core
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_shape, private_copy
from argand.operators._base import Operator


class Convolution(Operator, kind="Convolution"):
    """A convolutional dictionary, which convolves each filter with its own coefficient map and sums the results.

    The convolutions are circular. The input is an array of shape ``(len(filters), *shape)``, flattened.

    Parameters
    ----------
    filters : array_like
        The filters, which are copied. The first axis counts them, and the others correspond to those of ``shape`` and
        are no longer. A filter's origin is its first sample.
    shape : int or tuple of int
        The shape of the signal. Each coefficient map has it too.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import Convolution
    >>> A = Convolution([[1.0, 2.0, 3.0]], 5)
    >>> np.allclose(A @ [0, 0, 0, 1, 0], [3, 0, 0, 1, 2])
    True
    """

    def __init__(self, filters: ArrayLike, shape: ShapeLike) -> None:
        self._grid = as_shape(shape)
        self._filters = private_copy(filters, "filters")
        given = self._filters.shape
        if len(given) != len(self._grid) + 1:
            raise ValueError(
                f"filters must have a first axis that counts them and then one for each axis of shape {self._grid}, "
                f"but has shape {given}" + (": pass [filter] for a single one" if len(given) == len(self._grid) else "")
            )
        if any(taps > length for taps, length in zip(given[1:], self._grid, strict=True)):
            raise ValueError(f"filters of shape {given[1:]} do not fit in a signal of shape {self._grid}")
        self._input, self._output = (given[0], *self._grid), self._grid
        size = math.prod(self._grid)
        super().__init__((size, given[0] * size), self._filters.dtype, holds_data=True)

    def _build(self, dtype: DType) -> core.Operator:
        columns = for_core(self._filters.reshape(len(self._filters), -1).T, dtype)
        return core.convolution(columns, self._filters.shape[1:], self._grid)

    def _describe(self) -> str:
        return f"Convolution({len(self._filters)} filters, {self._grid})"
