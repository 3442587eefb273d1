"""Kronecker products that are never formed."""

import math
import sys
from collections.abc import Sequence
from typing import Any

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._algebra import Combination
from argand.operators._base import Operator, owned
from argand.operators._coerce import as_operator


class Kron(Combination, kind="kron"):
    def __init__(self, factors: Sequence[Operator]) -> None:
        shapes = [factor.shape for factor in factors]
        for index, factor in enumerate(factors):
            if factor._real_linear:
                raise TypeError(
                    f"factors[{index}], of shape {factor.shape}, is linear over the reals only, so it is no complex "
                    "matrix and has no Kronecker product"
                )
        rows, cols = (math.prod(lengths) for lengths in zip(*shapes, strict=True))
        if math.prod(map(max, shapes)) > sys.maxsize:
            raise ValueError(f"the Kronecker product of shapes {shapes} is too large to index: {rows} x {cols}")
        super().__init__((rows, cols), factors)
        self._input = tuple(length for factor in factors for length in factor.input_shape)
        self._output = tuple(length for factor in factors for length in factor.output_shape)

    @property
    def H(self) -> Operator:
        """The adjoint Aᴴ, whose columns also come from the factors."""
        return Kron([part.H for part in self._parts])

    def _arguments(self) -> dict[str, Any]:
        return {"factors": list(self._parts)}

    def _build(self, dtype: DType) -> core.Operator:
        native = self._parts[-1]._native(dtype)
        for part in self._parts[-2::-1]:
            native = core.kron(part._native(dtype), native)
        return native

    def _rows_unsampled(self) -> int:
        return math.prod(part._rows_unsampled() for part in self._parts)

    def _describe(self) -> str:
        return f"kron({', '.join(part._describe() for part in self._parts)})"


def kron(A: object, B: object, *others: object) -> Operator:
    """``np.kron`` of two or more operators or matrices, which are copied. The product is never formed.

    Each factor acts along its own axes of x, so ``kron(A, B) @ X.ravel()`` is ``(A @ X @ B.T).ravel()``.
    ``input_shape`` and ``output_shape`` are those of the factors, joined.
    """
    return Kron([owned(factor, f"factors[{index}]", as_operator) for index, factor in enumerate((A, B, *others))])
