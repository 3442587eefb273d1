"""Recasts operators that are linear over the reals only, for solvers that need more than that."""

from types import SimpleNamespace

import numpy as np

from argand._input.arrays import Array, DType, for_core, is_single, scalar_type
from argand._runtime.native import core
from argand.operators._algebra import Composition
from argand.operators._base import Operator
from argand.operators._foreign import Foreign
from argand.operators._sparse import SparseMatrix


def as_parts(array: Array) -> Array:
    """A complex array in Fortran order, with each entry's two parts as rows of their own."""
    return array.T.view(scalar_type(is_single(array.dtype), False)).T


def from_parts(parts: Array) -> Array:
    return np.asfortranarray(parts).T.view(scalar_type(is_single(parts.dtype), True)).T


def on_parts(A: Operator) -> Operator:
    """The map from `as_parts` of x to Ax."""
    n = A.shape[1]
    join = SparseMatrix(n, np.arange(2 * n + 1), np.arange(n).repeat(2), np.tile(np.array([1, 1j], np.complex64), n))
    return Composition(A, join)


def on_real_part(A: Operator) -> Operator:
    """x ↦ A Re x."""
    return Composition(A, _RealPart((A.shape[1], A.shape[1]), np.dtype(complex), holds_data=False))


class _RealPart(Operator):
    _real_linear = _real_input = True

    def _build(self, dtype: DType) -> core.Operator:
        return core.foreign(dtype.char, *self.shape, *[lambda x: x.real.astype(dtype)] * 2)


def in_parts(A: Operator, b: Array) -> tuple[Operator, Array]:
    """A real operator and real data with twice the rows, whose residual at a real x has the norm of Ax − b."""
    dtype = _complex_dtype(A, b)
    parts = as_parts(for_core(b, dtype))
    real = SimpleNamespace(
        shape=(2 * A.shape[0], A.shape[1]),
        dtype=parts.dtype,
        matvec=lambda x: as_parts(A.matvec(x + 0j)),
        rmatvec=lambda y: A.rmatvec(from_parts(y)).real,
    )
    return Foreign(real, "A"), parts


def _complex_dtype(A: Operator, b: Array) -> DType:
    if A._real_linear and not A._real_input:
        raise TypeError(
            "A takes complex signals but is linear over the reals only, which this problem cannot use: "
            "lasso and basis_pursuit can, and so can the constraint of admm"
        )
    return scalar_type(is_single(A._dtype_with(b.dtype)), True)
