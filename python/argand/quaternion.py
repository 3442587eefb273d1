"""The LASSO and basis pursuit over the quaternions.

An array of quaternions is either real with a last axis of 4, scalar part first, or has numpy-quaternion's dtype. The
matrix A multiplies from the left, and Aᴴ is its transpose with every entry conjugated. A result's ``x`` and ``dual``
come back in the form of b.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from argand._call.options import Callback
from argand._call.quaternions import solve_as_complex
from argand._problems import lasso as _lasso
from argand._problems import pursuit as _pursuit
from argand._result import Result
from argand.methods import Method

__all__ = ["basis_pursuit", "lasso"]


def lasso(
    A: ArrayLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    lam_ratio: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    ridge: float = 0.0,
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
    r"""Find a sparse vector of quaternions that fits noisy measurements, by the LASSO.

    .. math::

        \min_x \; \tfrac{1}{2} \|Ax - b\|_2^2 + \lambda \sum_j w_j |x_j|
        + \tfrac{1}{2} \, \mathrm{ridge} \, \|x\|_2^2

    Each coefficient is one quaternion, and :math:`|x_j|` is the Euclidean norm of its four parts.

    Parameters
    ----------
    A : array_like
        The m × n matrix of quaternions: real with shape (m, n, 4) and the scalar part first, or of shape (m, n) with
        numpy-quaternion's dtype. It multiplies x from the left.
    b : array_like
        The m measurements: real with shape (m, 4), or (m, K, 4) for K problems. With numpy-quaternion's dtype, the last
        axis is left out.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the penalty: a number, or one for each problem. Give either ``lam`` or ``lam_ratio``.
    lam_ratio : float or array_like, optional
        λ as a fraction of the least value at which all penalised coefficients are 0: a number, or one for each problem.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully. The mask has no axis for the parts, and a quaternion is masked if any part is.
    weights : array_like, optional
        The weights w ≥ 0, all 1 by default: one for each coefficient, or for each group in the order of the sorted
        labels. 0 leaves a coefficient unpenalised, and infinity holds it at 0.
    groups : array_like of int, optional
        A label for each coefficient. The penalty then sums the Euclidean norms of the groups, so that each group is
        kept or dropped as a whole. By default each coefficient stands alone.
    joint : bool, default False
        Treat the columns of b as snapshots of one problem. The columns of x then share one support, because the norm of
        each row of x is penalised.
    ridge : float, default 0.0
        The weight of the quadratic term, which makes the problem an elastic net.
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. The names are those of
        `argand.lasso`.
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
        The solution ``x`` with its certificate. ``x`` and ``dual`` have the form of b, so a real ``x`` has shape (n, 4)
        or (n, K, 4).

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    Notes
    -----
    The certificate is the result's ``dual``, a vector u with :math:`|A^H u|_j \le \lambda w_j`. No x has an objective
    below :math:`\operatorname{Re}(u^H b) - \tfrac{1}{2} \|u\|_2^2`, and ``gap`` is the relative distance from the
    objective to that bound. Here Aᴴ is the transpose with every entry conjugated, and Re is the scalar part.
    ``groups``, ``joint`` and ``ridge`` change the certificate as they do in `argand.lasso`.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(30, 80, field="quaternion", rng=0)
    >>> b = 2 * A[:, 7] - A[:, 50]
    >>> result = argand.quaternion.lasso(A, b, lam_ratio=0.05)
    >>> result.x.shape, np.flatnonzero(result.x.any(axis=1)).tolist()
    ((80, 4), [7, 50])
    """
    return solve_as_complex(_lasso.lasso, **locals())


def basis_pursuit(
    A: ArrayLike,
    b: ArrayLike,
    sigma: ArrayLike = 0.0,
    *,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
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
    r"""Find the vector of quaternions of least ℓ1 norm that fits the measurements, exactly or to within σ.

    .. math:: \min_x \; \sum_j w_j |x_j| \quad \text{subject to} \quad \|Ax - b\|_2 \le \sigma

    Each coefficient is one quaternion, and :math:`|x_j|` is the Euclidean norm of its four parts.

    Parameters
    ----------
    A : array_like
        The m × n matrix of quaternions: real with shape (m, n, 4) and the scalar part first, or of shape (m, n) with
        numpy-quaternion's dtype. It multiplies x from the left.
    b : array_like
        The m measurements: real with shape (m, 4), or (m, K, 4) for K problems. With numpy-quaternion's dtype, the last
        axis is left out.
    sigma : float or array_like, default 0.0
        The bound σ on the norm of the whole residual: a number, or one for each problem. For noise of standard
        deviation s in each of m measurements, take σ near s√m.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully. The mask has no axis for the parts, and a quaternion is masked if any part is.
    weights : array_like, optional
        The weights w ≥ 0, all 1 by default: one for each coefficient, or for each group in the order of the sorted
        labels. 0 leaves a coefficient unpenalised, and infinity holds it at 0.
    groups : array_like of int, optional
        A label for each coefficient. The penalty then sums the Euclidean norms of the groups, so that each group is
        kept or dropped as a whole. By default each coefficient stands alone.
    joint : bool, default False
        Treat the columns of b as snapshots of one problem. The columns of x then share one support, because the norm of
        each row of x is penalised.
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
        The solution ``x`` with its certificate. ``x`` and ``dual`` have the form of b, so a real ``x`` has shape (n, 4)
        or (n, K, 4). If no x meets the constraint, the status is ``"infeasible"``.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    Notes
    -----
    The certificate is the result's ``dual``, a vector u with :math:`|A^H u|_j \le w_j`. No x that meets the constraint
    has an objective below :math:`\operatorname{Re}(u^H b) - \sigma \|u\|_2`. The solve has converged when the objective
    is within ``tol`` of that bound and x meets the constraint to within ``tol``. Here Aᴴ is the transpose with every
    entry conjugated, and Re is the scalar part. With ``groups`` or ``joint``, the limit applies to the norm of each
    group or row.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(30, 80, field="quaternion", rng=0)
    >>> b = 2 * A[:, 7] - A[:, 50]
    >>> result = argand.quaternion.basis_pursuit(A, b)
    >>> result.converged, np.allclose(result.x[[7, 50]], [[2, 0, 0, 0], [-1, 0, 0, 0]])
    (True, True)
    """
    return solve_as_complex(_pursuit.basis_pursuit, **locals())
