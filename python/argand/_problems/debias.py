"""The refit that removes the LASSO's shrinkage."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.options import read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array
from argand._input.scalars import choice
from argand._problems.lasso import METHODS
from argand._result import Result
from argand._runtime.native import core


def debias(
    A: Any,
    b: ArrayLike,
    x: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    constraint: str | None = None,
    threads: int | None = None,
) -> Array:
    r"""Refit a sparse solution by least squares on its support, which undoes the LASSO's shrinkage.

    .. math:: \min_z \; \|Az - b\|_2 \quad \text{subject to} \quad z_j = 0 \text{ wherever } x_j = 0

    It helps when the support is right and much smaller than m. Where the columns of A on the support are dependent, any
    minimiser may be returned.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``. An array of shape (K, m, n), or a list of K matrices or operators, gives
        each of K problems its own.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K).
    x : array_like or argand.Result
        The solution whose nonzeros give the support. Each column of b is refitted on its own column of x.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
    constraint : {"real"}, optional
        Keep the fit real, even if the measurements are complex. By default it is free.
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.

    Returns
    -------
    numpy.ndarray
        The refitted coefficients z, of shape (n,) or (n, K).

    Warns
    -----
    argand.ConvergenceWarning
        If the support is too ill-conditioned for a fit on a large operator.

    Notes
    -----
    It returns a plain array, with no certificate.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> shrunken = argand.lasso(A, A @ x, 0.1).x
    >>> np.allclose(shrunken, x), np.allclose(argand.debias(A, A @ x, shrunken), x)
    (False, True)
    """
    choice(constraint, "constraint", (None, "real"))
    request = read_request(A, b, False, constraint, mask=mask)
    start = request.read_start(x.x if isinstance(x, Result) else x, "x")
    if request.paired:  # an entry's two parts are both in the support
        start = (start != 0) * (1 + 1j)
    if request.many:
        start = np.broadcast_to(start.reshape(len(start), -1 if start.size else 0), request.x_shape)
    result = request.run(core.debias, read_controls(METHODS, request.single, tol=0, threads=threads), start)
    warn_unless_converged(
        result, 0, {"stalled": "The support is too ill-conditioned for a fit on so large an operator."}
    )
    return result.x
