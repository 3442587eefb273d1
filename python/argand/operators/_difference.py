"""Finite differences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_integers, as_shape
from argand.operators._base import Operator


class Difference(Operator, kind="Difference"):
    """Forward differences x[i + 1] − x[i]: one array of ``shape`` for each axis, stacked along a new first axis.

    Parameters
    ----------
    shape
        Of the signal.
    axes
        Those to take differences along, in the order of the output. By default, all.
    boundary
        The last difference is x[0] − x[−1] under ``"periodic"``, and 0 under ``"neumann"``.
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
        count = len(self._grid)
        given = tuple(range(count)) if axes is None else as_integers(axes, "axes")
        self._axes = tuple(axis % count for axis in given)
        if not given or min(given) < -count or max(given) >= count or len(set(self._axes)) < len(given):
            raise ValueError(f"axes must name one or more different axes of shape {self._grid}, but is {given}")
        size = math.prod(self._grid)
        super().__init__((len(given) * size, size), np.dtype(float), holds_data=False)

    def _build(self, dtype: DType) -> core.Operator:
        return core.difference(dtype.char, self._grid, self._axes, self._boundary == "periodic")

    def _describe(self) -> str:
        return f"Difference({self._grid}, axes={self._axes}, boundary={self._boundary!r})"
