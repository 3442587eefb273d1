"""Choosing λ by cross-validation."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import read_controls
from argand._call.request import Request
from argand._input.arrays import Array, DType, for_core
from argand._input.scalars import non_negative, whole_number
from argand._problems.lasso import METHODS
from argand._problems.path import Series, check_method, prepared_for_call
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._algebra import Combination
from argand.operators._base import Operator
from argand.operators._prepared import Prepared


def lasso_cv(
    A: Any,
    b: ArrayLike,
    *,
    folds: int = 5,
    seed: int | np.random.Generator | None = 0,
    lams: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    ridge: float = 0.0,
    constraint: str | None = None,
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    r"""Solve the LASSO at the λ that best predicts held-out measurements.

    The measurements are dealt at random into folds. Each fold I in turn is held out, and `argand.lasso_path` is fitted
    to the rest, which gives :math:`x_I(\lambda)`. The choice is

    .. math::

        \hat\lambda = \arg\min_\lambda \; \sum_I \frac{1}{|I|} \sum_{i \in I} |(A x_I(\lambda) - b)_i|^2

    The LASSO's squared error is not divided by m, so a fit to a fraction f of the rows uses f·λ and f·ridge.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K). Each
        problem gets its own λ.
    folds : int, default 5
        The number of folds, from 2 to m.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the folds, which are ``np.array_split(np.random.default_rng(seed).permutation(m), folds)``.
    lams : array_like, optional
        The values of λ to try, as for `argand.lasso_path`. By default there are 50, from `argand.lam_max` down to a
        thousandth of that.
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
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free.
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
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    argand.Result
        The fit to all the measurements at the chosen ``lam``. Its ``lams`` has shape (L,), and its ``errors`` has shape
        (L, folds) and holds the mean squared error on each held-out fold. For K problems both have a last axis of K. An
        error is NaN where ``max_time`` left no time for it.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.plot.lam_curve : Draw the errors against λ.

    Notes
    -----
    The result has the certificate of `argand.lasso` for the chosen λ. The choice itself is an estimate, and has none.

    Examples
    --------
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> b = A @ x + 0.02 * np.random.default_rng(1).standard_normal(40)
    >>> result = argand.lasso_cv(A, b, lams=np.geomspace(1, 0.01, 8))
    >>> result.errors.shape
    (8, 5)
    >>> np.flatnonzero(np.abs(result.x) > 0.5).tolist()
    [7, 30, 62]
    """
    request = Request(prepared_for_call(A), b, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(METHODS, request.single, method, tol, max_iter, max_time, threads, progress=progress)
    check_method(method, constraint)
    ridge = non_negative(ridge, "ridge")
    held_out = _deal(len(request.b), folds, seed)
    series = Series(penalty, controls)
    values = series.read_lams(request, lams, ridge)

    errors = np.full((len(values), len(held_out), request.problems), np.nan)
    finished = 0  # folds
    with series.bar(len(values) * len(held_out) + 1):
        for fold, test in enumerate(held_out):
            if series.late():
                break
            train = np.setdiff1d(np.arange(len(request.b)), test)
            share = len(train) / len(request.b)
            part = Request(Prepared(_Rows(request.operator, train)), request.b[train], joint, constraint)
            for step, fit in enumerate(series.path(part, share * values, share * ridge)):
                if series.late():
                    break
                errors[step, fold] = _prediction_error(request, fit.x, test, controls.threads)
            else:
                finished += 1
        best = np.argmin(np.nan_to_num(errors[:, : max(finished, 1)].mean(axis=1), nan=np.inf), axis=0)
        (result,) = series.path(request, np.take_along_axis(values, best[None], axis=0), ridge)
    series.warn()
    if not request.many:
        values, errors = values[:, 0], errors[:, :, 0]
    return dataclasses.replace(result, lams=values, errors=errors)


class _Rows(Combination):
    """Some rows of an operator, in rising order."""

    def __init__(self, operator: Operator, which: Array) -> None:
        super().__init__((len(which), operator.shape[1]), [operator])
        self._which = which

    def _build(self, dtype: DType) -> core.Operator:
        return core.rows(self._operator._native(dtype), self._which)


def _deal(rows: int, folds: object, seed: Any) -> list[Array]:
    count = whole_number(folds, "folds", 2)
    if count > rows:
        raise ValueError(f"folds must be at most the number of measurements, {rows}, not {count}")
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = whole_number(seed, "seed", 0)
    return np.array_split(np.random.default_rng(seed).permutation(rows), count)


def _prediction_error(request: Request, x: Array, rows: Array, threads: int) -> Any:
    """The mean of |Ax − b|² over ``rows``, for each problem."""
    predicted = request.operator._product(for_core(x, request.dtype), adjoint=False, threads=threads)
    squares = np.abs(predicted[rows] - request.b[rows]).astype(np.float64) ** 2
    return squares.mean(axis=0 if request.many else None)
