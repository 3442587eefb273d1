"""Complex approximate message passing."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.kept import Solve, read_masked, solve_kept
from argand._call.options import Callback, Controls, read_controls
from argand._call.request import Request
from argand._call.turns import Allowance
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array
from argand._input.penalty import read_penalty
from argand._input.scalars import flag, positive
from argand._result import Result
from argand._runtime.native import core
from argand.methods import CAMP
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._stack import BlockDiagonal
from argand.theory import optimal_threshold

# The minimax threshold falls to 0 as m/n rises to 1, so from there on the default is that of this ratio.
_RATIO_FOR_TALL = 0.5
_UNSUITED = "CAMP suits matrices with independent entries: raise damping or leave it out, or use argand.lasso."


def camp(
    A: Any,
    b: ArrayLike,
    tau: float | None = None,
    *,
    damping: float | None = None,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    constraint: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    r"""Find a sparse x by complex approximate message passing (CAMP), which needs no λ.

    For a matrix with unit columns, it repeats

    .. math::

        t = \tau \|z\|_2 / \sqrt{m}, \qquad x \leftarrow S(x + A^H z, \, t), \qquad z \leftarrow b - Ax + o \, z

    where S is `argand.soft_threshold` and o is the Onsager coefficient. A fixed point solves the LASSO with
    λ = t(1 − o). Once t has settled, that λ is held until its LASSO is certified. The method suits matrices with
    independent entries, and randomly sampled Fourier operators.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K).
    tau : float, optional
        The threshold τ > 0, in standard deviations of the effective noise. By default it is
        `argand.theory.optimal_threshold` of m/n, or of ½ if m ≥ n.
    damping : float, optional
        A number in [0, 1) that shortens each step without moving the fixed points. A given value is held fixed. By
        default it starts at 0, and rises if the iteration proves unstable.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
    weights : array_like, optional
        The weights w ≥ 0, all 1 by default: one for each coefficient, or for each group in the order of the sorted
        labels. 0 leaves a coefficient unpenalised, and infinity holds it at 0.
    groups : array_like of int, optional
        A label for each coefficient. The penalty then sums the Euclidean norms of the groups, so that each group is
        kept or dropped as a whole. By default each coefficient stands alone.
    joint : bool, default False
        Treat the columns of b as snapshots of one problem. The columns of x then share one support, because the norm of
        each row of x is penalised.
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free.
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
        The solution ``x`` with its certificate. ``lam`` is the λ of the LASSO that it solved.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.theory.state_evolution : Predict the error of each iterate.

    Notes
    -----
    The objective and the certificate are those of `argand.lasso` at the reported ``lam``. On noiseless data that it
    recovers, ``lam`` is 0, and they are those of `argand.basis_pursuit`.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(100, 200, rng=0)
    >>> x = argand.ensembles.signal(200, 10, rng=1)
    >>> result = argand.camp(A, A @ x)
    >>> result.converged, result.lam, np.allclose(result.x, x, atol=1e-3)
    (True, 0.0, True)
    """
    began, operator = time.perf_counter(), as_operator(A)
    given, factors = read_masked(operator, b, mask, flag(joint, "joint"))
    request = Request(operator, given, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    tau = None if tau is None else positive(tau, "tau")
    controls = read_controls(
        ("camp",), request.single, CAMP(damping=damping), tol, max_iter, max_time, threads, callback, history, progress
    )
    if factors is None:
        result = request.run(core.camp, controls, x0, penalty=penalty, tau=tau or _default_threshold(request))
    else:
        start = None if x0 is None else request.read_start(x0)
        solve = partial(_solve, tau=tau, weights=weights, constraint=constraint)
        if joint and factors.shape[1] > 1:
            labels = read_penalty(operator.shape[1], False, None, groups, None)[0].labels
            result = _as_one_column(solve, operator, request.b, factors, labels, start, controls, began)
        else:
            some: Solve = partial(solve, groups=groups, joint=joint, start=start)
            result = solve_kept(some, operator, request.b, factors, Allowance(controls, began), start)
    advice = dict.fromkeys(("diverged", "max_iter"), _UNSUITED)
    if not (request.single and controls.tol < 1e-5):  # there the precision is the likelier cause
        advice["stalled"] = _UNSUITED
    warn_unless_converged(result, controls.tol, advice)
    return result


def _solve(
    operator: Operator,
    b: Array,
    which: Array | None,
    controls: Controls,
    *,
    tau: float | None,
    weights: object,
    constraint: str | None,
    groups: object,
    joint: bool,
    start: Array | None,
) -> Result:
    request = Request(operator, b, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    if start is not None and which is not None and start.size > len(start):
        start = start[:, which]
    return request.run(core.camp, controls, start, penalty=penalty, tau=tau or _default_threshold(request))


def _as_one_column(
    solve: Callable[..., Result],
    operator: Operator,
    b: Array,
    factors: Array,
    labels: Array | None,
    start: Array | None,
    controls: Controls,
    began: float,
) -> Result:
    """A joint problem whose snapshots miss different samples. They are stacked, and each row of x is a group."""
    n, snapshots = operator.shape[1], b.shape[1]

    def unstacked(column: Array) -> Array:
        return column.reshape((-1, snapshots), order="F")

    if (callback := controls.callback) is not None:
        controls = controls._replace(callback=lambda state: callback(replace(state, x=unstacked(state.x))))
    groups = np.tile(np.arange(n) if labels is None else labels, snapshots)
    one = partial(solve, groups=groups, joint=False, start=None if start is None else start.ravel("F"))
    stacked = BlockDiagonal([operator] * snapshots)
    result = solve_kept(
        one, stacked, b.ravel("F"), factors.reshape((-1, 1), order="F"), Allowance(controls, began), None
    )
    return replace(result, x=unstacked(result.x), dual=unstacked(np.asarray(result.dual)))


def _default_threshold(request: Request) -> float:
    m, n = request.operator.shape
    free = n if request.held is None else max(n - int(request.held.sum()), 1)
    complex_ = request.x_dtype.kind == "c"
    ratio = (2 if request.real_unknowns and not complex_ else 1) * m / free
    return float(optimal_threshold(ratio if ratio < 1 else _RATIO_FOR_TALL, field="complex" if complex_ else "real"))
