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
    """Make the Kronecker product of two or more operators or matrices, without ever forming it.

    It acts as `numpy.kron` of the factors would. Each factor acts along its own axes of x, so
    ``kron(A, B) @ X.ravel()`` is ``(A @ X @ B.T).ravel()``. Matrices are copied.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The first factor.
    B : array_like, sparse matrix or operator
        The second factor.
    *others : array_like, sparse matrix or operator
        Any further factors.

    Returns
    -------
    argand.operators.Operator
        The product. Its ``input_shape`` and ``output_shape`` are those of the factors, joined.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import kron
    >>> A = kron(np.ones((2, 5)), np.ones((3, 7)))
    >>> A.shape, A.input_shape, A.output_shape
    ((6, 35), (5, 7), (2, 3))
    """
    return Kron([owned(factor, f"factors[{index}]", as_operator) for index, factor in enumerate((A, B, *others))])
