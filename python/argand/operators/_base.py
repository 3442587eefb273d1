"""What all operators share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._arrays import Array, DType, as_array, for_core, is_single, scalar_type
from argand._native import core
from argand._threads import default_threads


class Operator:
    """A linear map on flat vectors, applied in C++."""

    shape: tuple[int, int]
    dtype: DType

    def __init__(self, shape: tuple[int, int], dtype: DType, *, holds_data: bool) -> None:
        """An operator that holds no data of its own works in the precision of whatever it meets."""
        self.shape = shape
        self.dtype = dtype
        self._holds_data = holds_data
        self._handles: dict[str, Any] = {}

    def matvec(self, x: ArrayLike) -> Array:
        """A x."""
        return self._product(as_array(x, "x"), adjoint=False)

    def rmatvec(self, y: ArrayLike) -> Array:
        """Aᴴ y."""
        return self._product(as_array(y, "y"), adjoint=True)

    def _build(self, dtype: DType) -> Any:
        """The core's operator in ``dtype``, which is complex if this operator is."""
        raise NotImplementedError

    def _check_finite(self, name: str) -> None:
        """Say where the NaN or infinity is that the core came upon."""

    def _dtype_with(self, other: DType) -> DType:
        """The dtype to work in when this operator meets data of the dtype ``other``."""
        single = is_single(other) and (not self._holds_data or is_single(self.dtype))
        return scalar_type(single, other.kind == "c" or self.dtype.kind == "c")

    def _native(self, dtype: DType) -> Any:
        handle = self._handles.get(dtype.char)
        if handle is None:
            handle = self._handles.setdefault(dtype.char, self._build(dtype))
        return handle

    def _prepared(self, dtype: DType, *, real_unknowns: bool = False, kept: bool = False) -> Any:
        """What solvers take. With ``real_unknowns``, a complex ``dtype`` gives a real operator of twice the rows."""
        native = self._native(dtype)
        return core.prepare(core.real_unknowns(native) if real_unknowns else native, kept)

    def _product(self, vectors: Array, *, adjoint: bool) -> Array:
        rows, cols = self.shape[::-1] if adjoint else self.shape
        if vectors.ndim not in (1, 2) or len(vectors) != cols:
            which = "the adjoint of an operator" if adjoint else "an operator"
            raise ValueError(f"{which} of shape {self.shape} takes {cols} entries, not shape {vectors.shape}")
        dtype = self._dtype_with(vectors.dtype)
        result = np.empty((rows, *vectors.shape[1:]), dtype, order="F")
        core.product(self._native(dtype), adjoint, for_core(vectors, dtype), result, default_threads())
        return result
