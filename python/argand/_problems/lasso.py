"""The LASSO."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.options import Callback, read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.scalars import non_negative
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method

METHODS = core.lasso_methods


def lasso(
    A: Any,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    lam_ratio: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    ridge: float = 0.0,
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
    r"""Find a sparse x that fits noisy measurements, by the LASSO.

    .. math::

        \min_x \; \tfrac{1}{2} \|Ax - b\|_2^2 + \lambda \sum_j w_j |x_j|
        + \tfrac{1}{2} \, \mathrm{ridge} \, \|x\|_2^2

    The data may be real or complex, and :math:`|x_j|` is the modulus. The squared error is not divided by m. A larger λ
    gives fewer and smaller coefficients.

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
        The weight λ ≥ 0 of the penalty: a number, or one for each problem. Give either ``lam`` or ``lam_ratio``.
    lam_ratio : float or array_like, optional
        λ as a fraction of the least value at which all penalised coefficients are 0: a number, or one for each problem.
        That value is `argand.lam_max`.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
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
    ridge : float, default 0.0
        The weight of the quadratic term, which makes the problem an elastic net.
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free.
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. The names are
        ``"auto"``, ``"working_set"``, ``"cd"``, ``"ista"``, ``"fista"``, ``"subgradient"``,
        ``"accelerated_subgradient"``, ``"admm"``, ``"irls"`` and ``"camp"``.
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
        The solution ``x`` with its certificate. Under ``method="auto"``, entries off the support are exactly 0.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.lasso_cv : Choose λ from the data.
    argand.debias : Undo the shrinkage of the amplitudes.
    argand.basis_pursuit : Give a bound on the noise in place of λ.

    Notes
    -----
    The certificate is the result's ``dual``, a vector u with :math:`|A^H u|_j \le \lambda w_j`. No x has an objective
    below :math:`\operatorname{Re}(u^H b) - \tfrac{1}{2} \|u\|_2^2`, and ``gap`` is the relative distance from the
    objective to that bound.

    With ``groups`` or ``joint``, the limit on Aᴴu applies to the norm of each group or row. Under a ``constraint`` it
    applies to the real part, or for ``"nonnegative"`` to the positive part of that. With a mask, A and b stand for
    diag(mask)·A and mask ∘ b. With ``ridge``, u has no limit, and the bound is lower by
    :math:`\|S(A^H u, \lambda w)\|_2^2 / (2 \, \mathrm{ridge})`, where S is `argand.soft_threshold`.

    Examples
    --------
    Find 3 nonzeros among 100 unknowns from 40 measurements:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> b = A @ x
    >>> result = argand.lasso(A, b, 0.05)
    >>> result.converged, np.flatnonzero(result.x).tolist()
    (True, [7, 30, 62])

    Check the certificate:

    >>> u = result.dual
    >>> bound = np.vdot(u, b).real - np.linalg.norm(u) ** 2 / 2
    >>> print(np.abs(A.conj().T @ u).max() <= 0.05, result.objective - bound <= 1e-6 * result.objective)
    True True
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    values, relative = request.read_lam(lam, lam_ratio)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress, request.work
    )
    if controls.method == "irls" and constraint == "nonnegative":
        raise ValueError("method 'irls' cannot honour constraint 'nonnegative': use any other method")
    result = request.run(
        core.lasso, controls, x0, penalty=penalty, lam=values, relative=relative, ridge=non_negative(ridge, "ridge")
    )
    warn_unless_converged(result, controls.tol)
    return result


def lam_max(
    A: Any,
    b: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    constraint: str | None = None,
) -> Any:
    r"""Find the least λ at which all of the LASSO's penalised coefficients are 0.

    .. math:: \lambda_{\max} = \max_j \frac{|A^H b|_j}{w_j}

    If some weights are 0, those coefficients are fitted first, and the residual of that fit stands for b.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``. An array of shape (K, m, n), or a list of K matrices or operators, gives
        each of K problems its own.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K). With
        ``joint=True``, shape (m, L, K) is K problems of L snapshots each.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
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

    Returns
    -------
    float or numpy.ndarray
        That λ, or one value for each of K problems.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> round(argand.lam_max(np.eye(2), [3 + 4j, 1]), 6)
    5.0
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(METHODS, request.single, max_iter=0)
    return request.run(core.lasso, controls, None, penalty=penalty, lam=np.ones(1), relative=True, ridge=0.0).lam
