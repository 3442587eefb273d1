"""Dense matrices as operators."""

import numpy as np

from argand._input.arrays import Array, DType, check_finite, working_dtype
from argand._runtime.native import core
from argand.operators._base import Operator

_LARGEST_COPY = 16 << 20  # bytes. A matrix that needs converting is streamed if the result would be larger.


class DenseMatrix(Operator, kind="dense"):
    """Reads the caller's array in place, unless it is small and not in the layout or dtype that the core needs."""

    def __init__(self, array: Array) -> None:
        Operator.__init__(self, array.shape, array.dtype, holds_data=True)
        self._array = array

    def _build(self, dtype: DType) -> core.Operator:
        array = self._array
        if not (array.flags.forc and array.flags.aligned and array.dtype == dtype):
            if array.size * dtype.itemsize > _LARGEST_COPY:
                return _in_place(array, dtype)
            array = np.array(array, dtype, order="K")
        return core.dense(array, False) if array.flags.f_contiguous else core.dense(array.T, True)

    def _owned(self) -> Operator:
        if _is_read_only_map(self._array):
            return self
        return DenseMatrix(np.array(self._array, working_dtype(self.dtype), order="F"))  # columns become contiguous

    def _with_zero_columns(self, which: Array) -> Operator:
        if _is_read_only_map(self._array) and self._array.nbytes > _LARGEST_COPY:
            return super()._with_zero_columns(which)
        return DenseMatrix(np.where(which, np.zeros((), self.dtype), self._array))

    def _check_finite(self, name: str) -> None:
        check_finite(self._array, name)


def _in_place(array: Array, dtype: DType) -> core.Operator:
    """The core's operator on an array of any layout and dtype, with no copy."""
    down, across = (
        abs(stride) if length > 1 else np.inf for stride, length in zip(array.strides, array.shape, strict=True)
    )
    transposed = bool(across < down)
    columns = array.T if transposed else array
    step, stride = columns.strides
    if array.dtype == dtype and array.flags.aligned and step == dtype.itemsize and stride > 0 and stride % step == 0:
        return core.dense(columns, transposed)  # a block of a larger matrix
    return core.streamed(dtype.char, columns, transposed)


def _is_read_only_map(array: object) -> bool:
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and array.mode == "r":
            return True
        array = array.base
    return False
