"""Functions of any operator or matrix."""

import importlib
from typing import Any

import numpy as np

from argand._runtime.native import core
from argand._runtime.threads import default_threads
from argand.operators._coerce import as_operator
from argand.operators._foreign import Foreign, probe, products_of
from argand.operators._sparse import SparseMatrix


def check_adjoint(A: object) -> None:
    """Raise ``ValueError`` unless ⟨Ax, y⟩ = ⟨x, Aᴴy⟩ for random x and y, to half the digits of A's precision.

    For an operator that is linear over the reals only, their real parts must agree. Solvers make the same check on an
    operator of your own before they use it.
    """
    operator = as_operator(A)
    if operator is A or not isinstance(operator, Foreign):  # which was checked as it was wrapped
        probe(*products_of(operator, "A"), operator._dtype_with(operator.dtype), operator._real_linear)


def real_form(A: object) -> Any:
    """The real matrix [[Re A, −Im A], [Im A, Re A]], which maps [Re x; Im x] to [Re Ax; Im Ax].

    It is a SciPy sparse array if ``A`` is sparse, and otherwise a NumPy array. An operator is written out in full.
    """
    operator = as_operator(A)
    operator._check_finite("A")
    if operator._real_linear:
        raise TypeError("A is linear over the reals only, so it is no complex matrix and has no such real form")
    dtype = operator._dtype_with(operator.dtype)
    if isinstance(operator, SparseMatrix):
        sparse = importlib.import_module("scipy.sparse")
        held = sparse.csc_array((operator._values.astype(dtype), operator._row_of, operator._starts), operator.shape)
        result = sparse.csc_array(sparse.bmat([[held.real, -held.imag], [held.imag, held.real]]))
        result.eliminate_zeros()
        return result
    matrix = np.empty(operator.shape, dtype, order="F")
    core.columns(operator._native(dtype), np.arange(operator.shape[1], dtype=np.intp), matrix, default_threads())
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
