"""The L1–L1 problem."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.matrices import read_system
from argand._call.options import Callback, read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, for_core, scalar_type
from argand._input.mask import read_mask, without_excluded
from argand._input.scalars import flag, one_for_each
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method

METHODS = core.robust_methods


def robust_lasso(
    A: Any,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    lam_ratio: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    normalization: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    constraint: str | None = None,
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    r"""Find a sparse x from measurements of which some are grossly wrong.

    .. math:: \min_x \; \sum_i \mathrm{mask}_i \, |(Ax - b)_i| + \lambda \sum_j w_j |x_j|

    This is the L1–L1 problem. The misfit sums the moduli of the residual's entries and not their squares, so a few
    large errors do not pull the fit away. That stays so under ``groups``, ``joint`` and ``constraint``.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``. An array of shape (K, m, n), or a list of K matrices or operators, gives
        each of K problems its own.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K). With
        ``joint=True``, shape (m, L, K) is K problems of L snapshots each.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the penalty: a number, or one for each problem. Give either ``lam`` or ``lam_ratio``. For
        columns of unit length, 1 to 2 is a good first try.
    lam_ratio : float or array_like, optional
        λ as a fraction of :math:`\max_j |A^H (\mathrm{mask} \circ \mathrm{sign}(b))|_j / w_j`, at and above which
        the solution is 0: a number, or one for each problem.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
    normalization : float or array_like, optional
        The positive diagonal Λ in the system AᴴA + Λ that ADMM solves, by default the squared norms of the columns.
        Each group takes the mean of its entries. It changes the speed, never the answer.
    weights : array_like, optional
        The weights w ≥ 0, all 1 by default: one for each coefficient, or for each group in the order of the sorted
        labels. 0 leaves a coefficient unpenalised, and infinity holds it at 0. Shape (n, K), or (groups, K), gives each
        problem its own.
    groups : array_like of int, optional
        A label for each coefficient. The penalty then sums the Euclidean norms of the groups, so that each group is
        kept or dropped as a whole. By default each coefficient stands alone.
    joint : bool, default False
        Treat the columns of b as snapshots of one problem. The columns of x then share one support, because the norm of
        each row of x is penalised.
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free.
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. The names are
        ``"auto"``, ``"working_set"`` and ``"admm"``.
    tol : float, optional
        The relative duality gap to reach: by default 1e-6 in double precision and 1e-4 in single. 0 runs ``max_iter``
        iterations.
    max_iter : int, optional
        The limit on the iterations of each problem, by default 100,000.
    max_time : float, optional
        The limit on the whole call, in seconds. By default there is none.
    x0 : array_like, optional
        A starting point in the shape of x, such as an earlier solution. By default the solver chooses its own.
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.
    callback : callable, optional
        A function that is called with an `argand.State` after each iteration. It stops the call by returning ``True``.
    history : bool, default False
        Record the objective, the gap and the time of each iteration in the result's ``history``.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    argand.Result
        The solution ``x`` with its certificate.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    Notes
    -----
    The certificate is the result's ``dual``, a vector u with :math:`|A^H u|_j \le \lambda w_j` and
    :math:`|u_i| \le \mathrm{mask}_i`. No x has an objective below :math:`\operatorname{Re}(u^H b)`, and ``gap`` is the
    relative distance from the objective to that bound.

    With ``groups`` or ``joint``, the limit on Aᴴu applies to the norm of each group or row. Under a ``constraint`` it
    applies to the real part, or for ``"nonnegative"`` to the positive part of that.

    Examples
    --------
    Two of the 40 measurements are far off, and the signal is still recovered:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> b = A @ x
    >>> b[[3, 20]] += 50
    >>> result = argand.robust_lasso(A, b, 1.5)
    >>> result.converged, np.allclose(result.x, x, atol=1e-2)
    (True, True)
    """
    operator, given, missing = read_system(A, b, flag(joint, "joint"))
    rows = None
    if given.shape[:1] == operator.shape[:1]:  # otherwise the request says what is wrong with b
        rows = read_mask(mask, missing, given.shape, given.ndim == (3 if joint else 2))
    if rows is None:
        rows = np.ones(operator.shape[0])
    else:
        given = without_excluded(given, rows)
    request = read_request(operator, given, joint, constraint, weights)
    if request.paired:
        raise TypeError(
            "A takes complex signals but is linear over the reals only, which this problem cannot use: "
            "lasso and basis_pursuit can, and so can the constraint of admm"
        )
    n = operator.shape[1]
    values, relative = request.read_lam(lam, lam_ratio)
    penalty = request.read_penalty(weights, groups, constraint)
    diagonal = None if normalization is None else np.tile(_read_normalization(normalization, n), request.blocks)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    rows = for_core(_in_columns(rows, given.shape, request.blocks), scalar_type(request.single, False))
    result = request.run(
        core.robust_lasso,
        controls,
        x0,
        penalty=penalty,
        lam=values,
        relative=relative,
        mask=rows,
        normalization=diagonal,
    )
    warn_unless_converged(result, controls.tol)
    return result


def _in_columns(mask: Array, shape: tuple[int, ...], blocks: int) -> Array:
    """One column for all, or one for each of the core's columns of b, each of which holds ``blocks`` snapshots."""
    if mask.size == len(mask):
        return np.tile(mask.ravel(), blocks)
    return np.broadcast_to(mask, shape).reshape((len(mask) * blocks, -1), order="F")


def _read_normalization(normalization: object, n: int) -> Array:
    diagonal = one_for_each(normalization, "normalization", n, "coefficients", or_one=True)
    if diagonal.min() == 0:
        raise ValueError(f"normalization must be positive, but normalization[{diagonal.argmin()}] is 0")
    return np.broadcast_to(diagonal, n).copy()
