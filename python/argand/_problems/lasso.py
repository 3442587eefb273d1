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
    """Minimise ½‖Ax − b‖² + λ Σ wⱼ|xⱼ| + ½·ridge·‖x‖², and certify the answer.

    Parameters
    ----------
    A
        An (m, n) array, a SciPy sparse matrix, or an operator with ``shape``, ``matvec`` and ``rmatvec``.
        An array of shape (K, m, n), or a list of K matrices or operators, gives each problem its own.
    b
        Shape (m,), or (m, K) for K problems solved in parallel. With ``joint``, (m, L, K) is K problems of L snapshots.
    lam, lam_ratio
        λ, or λ as a fraction of `lam_max`. Give one of them: a number, or one for each problem.
    mask
        Booleans or non-negative factors, of shape (m,), (m, K) or that of b: the residual is mask ∘ (Ax − b). Where it
        is 0, b may be NaN.
    weights
        One for each coefficient, or for each group in the order of the sorted labels. 0 leaves it unpenalised, and
        infinity holds it at 0. Shape (n, K), or (groups, K), gives each problem its own.
    groups
        An integer label for each coefficient. The penalty is then the sum of the groups' Euclidean norms.
    joint
        The K columns of x share one support: one problem, with the norm of each row penalised.
    ridge
        The weight of the elastic net's quadratic term.
    constraint
        ``"real"`` or ``"nonnegative"``: such unknowns, under measurements that may be complex.
    method
        ``"auto"``, the name of a method, or an object from `argand.methods`.
    tol
        The relative duality gap to reach: 1e-6 in double precision and 1e-4 in single. 0 runs ``max_iter``.
    max_iter, max_time
        Limits on the iterations of each problem (100,000) and on the seconds of the whole call (none).
    x0
        A warm start.
    threads
        By default the CPUs that the process may use, capped by ``OMP_NUM_THREADS``.
    callback
        Called with each iteration's `State`. It stops the solve by returning ``True``.
    history
        Record the objective, the gap and the time of each iteration.
    progress
        Show a progress bar.

    Returns
    -------
    Result
        Its ``dual`` u has |Aᴴu| ≤ λw, so Re uᴴb − ½‖u‖² is a lower bound on the optimum. With a mask, A and b
        there stand for diag(mask)·A and mask ∘ b.
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    values, relative = request.read_lam(lam, lam_ratio)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress, request.work
    )
    if controls.method == "irls" and constraint == "nonnegative":
        raise ValueError("method 'irls' cannot honour constraint 'nonnegative': use any other method")
    result = request.run(core.lasso, controls, x0, penalty, values, relative, non_negative(ridge, "ridge"))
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
    """The least λ at which all of the LASSO's penalised coefficients are 0: max |Aᴴb|ⱼ / wⱼ.

    Unpenalised coefficients are fitted first. The arguments are those of `lasso`. It returns a float, or an array
    with one value for each problem.
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(METHODS, request.single, max_iter=0)
    return request.run(core.lasso, controls, None, penalty, np.ones(1), True, 0.0).lam
