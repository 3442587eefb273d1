"""Basis pursuit."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.options import Callback, read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method

METHODS = core.pursuit_methods
_RESIDUAL_FLOOR = 3.5  # eps·‖b‖, as in cpp/argand/linear/floors.hpp


def basis_pursuit(
    A: Any,
    b: ArrayLike,
    sigma: ArrayLike = 0.0,
    *,
    mask: ArrayLike | None = None,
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
    r"""Find the x of least ℓ1 norm that fits the measurements, exactly or to within σ.

    .. math:: \min_x \; \sum_j w_j |x_j| \quad \text{subject to} \quad \|Ax - b\|_2 \le \sigma

    The data may be real or complex, and :math:`|x_j|` is the modulus. For σ = 0 the default method ends with least
    squares on the support, so a sparse answer is right to rounding error.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``. An array of shape (K, m, n), or a list of K matrices or operators, gives
        each of K problems its own.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K). With
        ``joint=True``, shape (m, L, K) is K problems of L snapshots each.
    sigma : float or array_like, default 0.0
        The bound σ on the norm of the whole residual: a number, or one for each problem. For noise of standard
        deviation s in each of m measurements, take σ near s√m.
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
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. The names are
        ``"auto"``, ``"working_set"``, ``"admm"`` and, for σ = 0 only, ``"irls"``.
    tol : float, optional
        The relative duality gap to reach: by default 1e-6 in double precision and 1e-4 in single. 0 runs ``max_iter``
        iterations. It also limits how far ‖Ax − b‖ may exceed σ: relative to σ, or for σ = 0 to ‖b‖.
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
        The solution ``x`` with its certificate. If no x meets the constraint, the status is ``"infeasible"``, x is a
        least-squares fit, and the warning gives the least σ that has a solution.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    Notes
    -----
    The certificate is the result's ``dual``, a vector u with :math:`|A^H u|_j \le w_j`. No x that meets the constraint
    has an objective below :math:`\operatorname{Re}(u^H b) - \sigma \|u\|_2`. The solve has converged when the objective
    is within ``tol`` of that bound and x meets the constraint to within ``tol``.

    With ``groups`` or ``joint``, the limit on Aᴴu applies to the norm of each group or row. Under a ``constraint`` it
    applies to the real part, or for ``"nonnegative"`` to the positive part of that. With a mask, A and b stand for
    diag(mask)·A and mask ∘ b throughout.

    Examples
    --------
    Recover 3 nonzeros among 100 unknowns exactly from 40 measurements:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> result = argand.basis_pursuit(A, A @ x)
    >>> result.converged, np.allclose(result.x, x)
    (True, True)
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    radii = request.one_for_each_problem(sigma, "sigma")
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    if controls.method == "irls" and radii.any():
        raise ValueError("method 'irls' needs sigma = 0: for a noise bound use 'auto', 'working_set' or 'admm'")
    result = dataclasses.replace(request.run(core.basis_pursuit, controls, x0, penalty=penalty, sigma=radii), lam=None)
    if result.converged is not True and not np.all(result.converged):
        sizes = request.sizes()
        floor = _RESIDUAL_FLOOR * np.finfo(request.dtype).eps * sizes
        missed = request.residuals > np.where(radii > 0, radii * (1 + controls.tol) + floor, controls.tol * sizes)
        warn_unless_converged(result, controls.tol, _advice_if_infeasible(result, request.residuals), missed)
    return result


def _advice_if_infeasible(result: Result, residuals: Array) -> dict[str, str]:
    columns = np.flatnonzero(np.atleast_1d(result.status) == "infeasible")
    if columns.size == 0:
        return {}
    worst = columns[np.argmax(residuals[columns])]
    where = "" if isinstance(result.status, str) else f" for column {worst}, which needs the most,"
    # Raised by more than printing can round it down.
    least = residuals[worst] * (1 + 1e-6)
    return {"infeasible": f"No x fits b so closely: the least sigma with a solution{where} is {least:.7g}."}
