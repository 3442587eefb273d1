"""Finite differences."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_axes, as_shape
from argand.operators._base import Operator


class Difference(Operator, kind="Difference"):
    """Forward differences ``x[i + 1] - x[i]`` along each axis of a signal.

    The output holds one array of ``shape`` for each axis, stacked along a new first axis.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal.
    axes : int or sequence of int, optional
        The axes to take differences along, in the order of the output. By default, all.
    boundary : {"periodic", "neumann"}, default "periodic"
        The last difference is ``x[0] - x[-1]`` under ``"periodic"``, and 0 under ``"neumann"``.

    Examples
    --------
    >>> from argand.operators import Difference
    >>> Difference(4) @ [1.0, 2.0, 4.0, 8.0]
    array([ 1.,  2.,  4., -7.])
    """

    def __init__(
        self,
        shape: ShapeLike,
        *,
        axes: int | Sequence[int] | None = None,
        boundary: Literal["periodic", "neumann"] = "periodic",
    ) -> None:
        if boundary not in ("periodic", "neumann"):
            raise ValueError(f"boundary must be 'periodic' or 'neumann', not {boundary!r}")
        self._grid = as_shape(shape)
        self._boundary = str(boundary)
        self._axes = as_axes(axes, self._grid)
        self._input, self._output = self._grid, (len(self._axes), *self._grid)
        size = math.prod(self._grid)
        super().__init__((len(self._axes) * size, size), np.dtype(float), holds_data=False)

    def _build(self, dtype: DType) -> core.Operator:
        return core.difference(dtype.char, self._grid, self._axes, self._boundary == "periodic")

    def _describe(self) -> str:
        return f"Difference({self._grid}, axes={self._axes}, boundary={self._boundary!r})"
