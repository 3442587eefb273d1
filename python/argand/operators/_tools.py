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
    """Check that an operator's ``rmatvec`` is the adjoint of its ``matvec``.

    It tests ⟨Ax, y⟩ = ⟨x, Aᴴy⟩ for random x and y, to half the digits of the operator's precision. For an operator that
    is linear over the reals only, the real parts must agree. Solvers make the same check on an operator of your own
    before they use it.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The operator to check.

    Raises
    ------
    ValueError
        If the two sides differ. The message names the likely cause.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import check_adjoint
    >>> class CumulativeSum:
    ...     shape = (10, 10)
    ...
    ...     def matvec(self, x):
    ...         return np.cumsum(x)
    ...
    ...     def rmatvec(self, y):
    ...         return np.cumsum(y[::-1])[::-1]
    >>> check_adjoint(CumulativeSum())
    """
    operator = as_operator(A)
    if operator is A or not isinstance(operator, Foreign):  # which was checked as it was wrapped
        probe(*products_of(operator, "A"), operator._dtype_with(operator.dtype), operator._real_linear)


def real_form(A: object) -> Any:
    """Write a complex matrix as the real one that maps [Re x; Im x] to [Re Ax; Im Ax].

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The matrix, of shape (m, n). An operator is written out in full.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csc_array
        The matrix [[Re A, −Im A], [Im A, Re A]], of shape (2m, 2n). It is sparse if A is.

    Examples
    --------
    >>> from argand.operators import real_form
    >>> real_form([[1 + 2j]]).tolist()
    [[1.0, -2.0], [2.0, 1.0]]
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
