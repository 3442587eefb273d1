"""Choosing λ by cross-validation."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import FamilyRequest, request_for
from argand._call.options import Callback, read_controls
from argand._call.request import Request
from argand._input.arrays import Array, for_core
from argand._input.mask import equal_columns
from argand._input.scalars import non_negative
from argand._problems.folds import NO_FOLD, counted_once, deal, read_folds
from argand._problems.lasso import METHODS
from argand._problems.path import Series, check_method, read_series
from argand._problems.twins import twin_labels
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._prepared import Prepared
from argand.operators._rows import Rows

_WORK_AT_ONCE = 1e9  # multiply-adds of a prediction, between looks at the clock


def lasso_cv(
    A: Any,
    b: ArrayLike,
    *,
    folds: int = 5,
    seed: int | np.random.Generator | None = 0,
    lams: ArrayLike | None = None,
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
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    r"""Solve the LASSO at the λ that best predicts held-out measurements.

    The measurements are dealt at random into folds. Each fold I in turn is held out, and `argand.lasso_path` is fitted
    to the rest, which gives :math:`x_I(\lambda)`. The choice is

    .. math::

        \hat\lambda = \arg\min_\lambda \; \sum_I \frac{1}{|I|} \sum_{i \in I} |(A x_I(\lambda) - b)_i|^2

    The LASSO's squared error is not divided by m, so a fit to a fraction f of the rows uses f·λ and f·ridge.

    Rows of A that are equal or conjugate, up to a factor of modulus 1, measure the same thing. They share a fold, and
    count as one measurement, whose squared error is their mean. With ``mask``, all this is of the residual
    mask ∘ (Ax − b) at the samples that it keeps.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K). Each
        problem gets its own λ.
    folds : int, default 5
        The number of folds, from 2 to m. There are fewer if A has fewer distinct rows.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the folds, which are ``np.array_split(np.random.default_rng(seed).permutation(m), folds)``. Here m
        counts the distinct rows that ``mask`` keeps.
    lams : array_like, optional
        The values of λ to try, as for `argand.lasso_path`. By default there are 50, from `argand.lam_max` down to a
        thousandth of that.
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
    callback : callable, optional
        A function that is called with an `argand.State` after each iteration. It stops the call by returning ``True``.
        It sees the fits to the folds too. If it stops one of those, the result has x = 0.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    argand.Result
        The fit to all the measurements at the chosen ``lam``. Its ``lams`` has shape (L,), and its ``errors`` has shape
        (L, folds) and holds the mean squared error on each held-out fold. For K problems both have a last axis of K. An
        error is NaN where its fold is empty, or the call ended before it.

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
    began = time.perf_counter()
    request = read_series(A, b, joint, constraint, weights, mask)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, progress=progress
    )
    check_method(method, constraint)
    ridge = non_negative(ridge, "ridge")
    series = Series(penalty, controls, began)
    factors = np.ones((len(request.b), 1), bool) if request.mask is None else request.mask.reshape(len(request.b), -1)
    kept = (factors if request.many else factors.max(axis=1, keepdims=True)) > 0
    folds, seed = read_folds(folds, seed, int(kept.sum(axis=0).max()))
    values = series.read_lams(request, lams, ridge)
    twins = twin_labels(request.operator, controls.threads, deadline=series.deadline)
    dealt = np.full(kept.shape, NO_FOLD, np.intp)
    for which in equal_columns(kept):
        if not series.spent():
            dealt[:, which] = deal(twins, kept[:, which[0]], folds, seed)[:, None]
    folds = folds if series.spent() else int(dealt.max()) + 1

    errors = np.full((len(values), folds, request.problems), np.nan)
    finished = reached = 0  # folds, and values of λ in any fold
    with series.bar(len(values) * folds + 1):
        while finished < folds and not series.spent():
            test = dealt == finished
            train = kept & ~test
            part = _training_part(request, factors * train, constraint, weights)
            own = part.read_penalty(weights, groups, constraint) if isinstance(request, FamilyRequest) else None
            share = train.sum(axis=0) / np.maximum(kept.sum(axis=0), 1)
            judge = _Judge(request, factors * test, twins, series)
            for step, fit in enumerate(series.path(part, share * values, _ridge_for(share, ridge), penalty=own)):
                if (error := judge.error_of(fit.x)) is None:
                    break
                errors[step, finished], reached = error, max(reached, step + 1)
            else:
                finished += 1
        best = _least(errors[: max(reached, 1), : max(finished, 1)])
        (result,) = series.path(request, np.take_along_axis(values, best[None], axis=0), ridge)
    series.warn()
    if not request.many:
        values, errors = values[:, 0], errors[:, :, 0]
    return dataclasses.replace(result, lams=values, errors=errors)


def _training_part(request: Request, factors: Array, constraint: str | None, weights: object) -> Request:
    """On the rows that any problem fits, so that problems which fit the same ones share their set-up."""
    rows = np.flatnonzero(factors.any(axis=1)) if factors.any() else np.zeros(1, np.intp)  # no operator is empty
    mask = None if np.all(factors[rows] == 1) else factors[rows]
    operator = Prepared(Rows(request.operator, rows))
    return request_for(operator, request.b[rows], None, request.joint, constraint, weights, mask)


def _ridge_for(share: Array, ridge: float) -> float:
    """A batch has one ridge. Where its masks differ, each problem fits nearly the same share of its rows."""
    return ridge * float(share[share > 0].mean()) if share.any() else ridge


def _least(errors: Array) -> Array:
    """For each problem, the step at which the mean over its folds is least. Empty folds do not count."""
    used = ~np.isnan(errors).all(axis=0)
    best: Array = np.argmin(np.nan_to_num(errors.sum(axis=1, where=used), nan=np.inf), axis=0)
    return best


class _Judge:
    """The samples of one fold, which are those where ``factors`` is not 0."""

    def __init__(self, request: Request, factors: Array, twins: Array, series: Series) -> None:
        self._request, self._series = request, series
        self._rows = np.flatnonzero(factors.any(axis=1))
        self._b = request.b[self._rows].reshape(len(self._rows), -1)
        shares = np.broadcast_to(counted_once(twins[self._rows], factors[self._rows] > 0), self._b.shape)
        self._weights = shares * np.square(factors[self._rows], dtype=float)
        total = shares.sum(axis=0 if request.many else None)
        self._total = np.where(total > 0, total, np.nan)
        known = core.structure(request.operator._native(request.dtype))
        self._width = max(1, int(_WORK_AT_ONCE / max(known["cost"], 1))) if known["concurrent"] else 1

    def error_of(self, x: Array) -> Any:
        """The mean of |mask ∘ (Ax − b)|² for each problem, or ``None`` if the call ends first."""
        request, threads = self._request, self._series.controls.threads
        columns, sums = for_core(x, request.dtype).reshape(len(x), -1), np.empty(self._b.shape[1])
        for first in range(0, len(sums), self._width):
            if self._series.spent():
                return None
            some = slice(first, first + self._width)
            predicted = request.operator._product(columns[:, some], adjoint=False, threads=threads)
            squares = np.square(np.abs(predicted[self._rows] - self._b[:, some]), dtype=float)
            sums[some] = np.sum(self._weights[:, some] * squares, axis=0)
        return (sums if request.many else sums.sum()) / self._total
