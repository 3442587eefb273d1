"""Dense matrices as operators."""

from __future__ import annotations

from typing import Any

import numpy as np

from argand._arrays import Array, DType, check_finite
from argand._native import core
from argand.operators._base import Operator


class DenseMatrix(Operator):
    """Reads the caller's array in place where it is contiguous, in either order, and of the working dtype."""

    def __init__(self, array: Array) -> None:
        super().__init__((array.shape[0], array.shape[1]), array.dtype, holds_data=True)
        self._array = array

    def _build(self, dtype: DType) -> Any:
        array = self._array
        if not (array.flags.forc and array.flags.aligned and array.dtype == dtype):
            array = np.array(array, dtype, order="K")
        return core.dense(array, False) if array.flags.f_contiguous else core.dense(array.T, True)

    def _check_finite(self, name: str) -> None:
        check_finite(self._array, name)
