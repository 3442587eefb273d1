"""Operators that keep what solves have worked out about them."""

from typing import Any

from argand._input.arrays import Array, DType
from argand._runtime.native import core
from argand.operators._algebra import Combination
from argand.operators._base import Operator, owned
from argand.operators._coerce import as_operator


class Prepared(Combination, kind="prepared"):
    """A pickle holds the operator only: the rest is worked out again where it is loaded."""

    def __init__(self, operator: Operator) -> None:
        super().__init__(operator.shape, [operator])
        self.dtype = operator.dtype
        self._kept: dict[tuple[str, bool], core.Prepared] = {}

    def _build(self, dtype: DType) -> core.Operator:
        return self._operator._native(dtype)

    def _adjust(self, accuracy: float) -> None:
        super()._adjust(accuracy)
        self._kept = {}

    def _describe(self) -> str:
        return f"prepared {self._operator._describe()}"

    def _sampling(self) -> Any:
        return self._operator._sampling()

    def _with_zero_columns(self, which: Array) -> Operator:
        return Prepared(self._operator._with_zero_columns(which))

    def _prepared(self, dtype: DType, *, real_unknowns: bool = False, kept: bool = False) -> core.Prepared:
        key = dtype.char, real_unknowns
        handle = self._kept.get(key)
        if handle is None:  # threads that race here all end with the first one's handle
            handle = self._kept.setdefault(key, super()._prepared(dtype, real_unknowns=real_unknowns, kept=True))
        return handle


def prepare(A: object) -> Operator:
    """Make an operator that keeps what solves work out about a matrix.

    It keeps norms, the Gram matrix and Cholesky factors from call to call. Pass it in place of A when right-hand sides
    arrive one at a time. Threads may share it. Its pickle holds A alone.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The matrix. An array or a sparse matrix is copied, so later changes to it have no effect. A read-only memory map
        is not loaded, and must stay unchanged, as must an operator of your own.

    Returns
    -------
    argand.operators.Operator
        An operator with the same products as A.

    Examples
    --------
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> prepared = argand.prepare(A)
    >>> [argand.lasso(prepared, A[:, j], 0.1).converged for j in range(3)]
    [True, True, True]
    """
    return A if isinstance(A, Prepared) else Prepared(owned(A, "A", as_operator))
