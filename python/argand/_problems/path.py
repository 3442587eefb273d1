"""Choosing λ: the regularisation path, cross-validation, and the refit that removes the shrinkage."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.options import Callback, Controls, read_controls
from argand._call.request import Request
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, DType, for_core
from argand._input.penalty import Penalty
from argand._input.scalars import choice, non_negative, non_negative_array, whole_number
from argand._problems.lasso import METHODS, lasso
from argand._result import History, Result
from argand._runtime.native import core
from argand._runtime.progress import Bar
from argand.methods import Method
from argand.operators._algebra import Combination
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._prepared import Prepared

_RATIOS = np.geomspace(1, 1e-3, 50)


def lasso_path(
    A: Any,
    b: ArrayLike,
    lams: ArrayLike | None = None,
    *,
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
) -> list[Result]:
    """The results of `lasso` for falling λ, each started from the last.

    ``lams`` has shape (L,), or (L, K) for a sequence of its own for each of K problems, and is sorted to fall. By
    default it is 50 values, evenly spaced in the logarithm from each problem's `lam_max` down to a thousandth of that.

    The keywords are those of `lasso`. ``max_time`` limits the whole path, ``x0`` starts the first solve, and a
    ``callback`` that stops a solve ends the path there. A λ that is not reached in time has x = 0.
    """
    request = Request(_shared(A), b, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    check_method(method, constraint)
    ridge = non_negative(ridge, "ridge")
    series = _Series(penalty, controls)
    values = series.read_lams(request, lams, ridge)
    with series.bar(len(values)):
        results = list(series.path(request, values, ridge, x0))
    series.warn()
    return results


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
    """The result of `lasso` at the λ that best predicts held-out measurements.

    The rows are dealt into ``folds`` by ``np.array_split(np.random.default_rng(seed).permutation(m), folds)``. Each
    fold in turn is held out while a `lasso_path` is fitted to the rest. The objective has no 1/m, so a fit to a
    fraction f of the rows uses f·λ and f·ridge. ``lams`` and the other keywords are those of `lasso_path`.

    Returns
    -------
    Result
        On all the rows, with ``lams`` of shape (L,), and ``errors`` of shape (L, folds): the mean of |Ax − b|² over
        the held-out entries. K problems each get their own λ, and both arrays then have a last axis of K. An error is
        NaN where ``max_time`` left no time for it.
    """
    request = Request(_shared(A), b, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(METHODS, request.single, method, tol, max_iter, max_time, threads, progress=progress)
    check_method(method, constraint)
    ridge = non_negative(ridge, "ridge")
    held_out = _deal(len(request.b), folds, seed)
    series = _Series(penalty, controls)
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


def debias(
    A: Any,
    b: ArrayLike,
    x: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    constraint: str | None = None,
    threads: int | None = None,
) -> Array:
    """The z that minimises ‖Az − b‖ among those that are 0 wherever ``x`` is: ``x`` without the LASSO's shrinkage.

    Each column of a ``b`` of shape (m, K) is refitted on the support of its own column of ``x``. Where the support's
    columns of A are dependent, any minimiser may be returned. ``constraint="real"`` keeps z real. As in `lasso`, each
    problem may have its own matrix in ``A``, and its own ``mask``.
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


def check_method(method: Any, constraint: str | None) -> None:
    """Raise whatever `lasso` would about this pair, for callers that go to its core directly."""
    lasso(np.ones((1, 1)), np.zeros(1), 1.0, method=method, constraint=constraint)


class _Series:
    """The solves of one call, which share a deadline, a progress bar and one warning."""

    def __init__(self, penalty: Penalty, controls: Controls) -> None:
        self._penalty = penalty
        self._controls = controls
        self._deadline = time.perf_counter() + controls.max_time
        self._statuses: list[Any] = []
        self._gaps: list[Any] = []

    def bar(self, solves: int) -> Bar:
        self._bar = Bar(solves, shown=bool(self._controls.progress))
        return self._bar

    def late(self) -> bool:
        return time.perf_counter() > self._deadline

    def _left(self) -> float:
        return max(self._deadline - time.perf_counter(), 0.0)

    def read_lams(self, request: Request, lams: object, ridge: float) -> Array:
        """Falling values of λ, with a column for each problem."""
        if lams is None:
            controls = read_controls(METHODS, request.single, max_iter=0, threads=self._controls.threads)
            controls = controls._replace(max_time=self._left())
            largest = request.run(core.lasso, controls, None, self._penalty, np.ones(1), True, ridge).lam
            return np.outer(_RATIOS, np.asarray(largest))
        values = np.atleast_1d(non_negative_array(lams, "lams"))
        if values.ndim == 2 and len(values) == 1 and values.shape[1] != request.problems:
            values = values[0]  # a row, as MATLAB stores a vector
        if len(values) == 0 or values.shape[1:] not in ((), (1,), (request.problems,)):
            each = f" or (L, {request.problems})" if request.many else ""
            raise ValueError(f"lams must have shape (L,){each} with L at least 1, but has shape {values.shape}")
        falling = np.sort(values if values.ndim == 2 else values[:, None], axis=0)[::-1]
        return np.array(np.broadcast_to(falling, (len(falling), request.problems)), order="C")

    def path(self, request: Request, lams: Array, ridge: float, x0: object = None) -> Iterator[Result]:
        for lam in lams:
            if self.late() and (x0 is None or self._gaps or np.isnan(lam).any()):
                self._last = _not_started(request, lam, self._controls)
            else:
                controls = self._controls._replace(max_time=self._left(), progress=None)
                self._last = request.run(core.lasso, controls, x0, self._penalty, lam, False, ridge)
            self._statuses.append(self._last.status)
            self._gaps.append(self._last.gap)
            self._bar(len(self._gaps))
            yield self._last
            if np.any(self._last.status == "stopped"):
                return
            x0 = self._last.x if np.all(self._last.status != "diverged") else None

    def warn(self) -> None:
        status, gap = np.ravel(self._statuses), np.ravel(self._gaps)
        every_solve = dataclasses.replace(self._last, status=status, converged=status == "converged", gap=gap)
        warn_unless_converged(every_solve, self._controls.tol)


def _not_started(request: Request, lam: Array, controls: Controls) -> Result:
    """x = 0 with the dual point 0, whose objective and gap take no product."""

    def each(value: Any) -> Any:
        values = np.array(np.broadcast_to(value, request.problems))
        return values if request.many else values.item()

    objective = np.square(np.abs(request.b), dtype=float).sum(axis=0 if request.many else None) / 2
    empty = History(objective=np.empty(0), gap=np.empty(0), seconds=np.empty(0))
    return Result(
        x=np.zeros(request.x_shape, request.x_dtype, "F"),
        objective=each(objective),
        dual=np.zeros(request.b.shape, request.dtype, "F"),
        gap=each(np.sign(objective)),
        status=each("max_time"),
        converged=each(False),
        iterations=each(0),
        method=each(controls.method),
        stages=((controls.method,),) * request.problems if request.many else (controls.method,),
        lam=each(lam),
        history=((empty,) * request.problems if request.many else empty) if controls.history else None,
    )


class _Rows(Combination):
    """Some rows of an operator, in rising order."""

    def __init__(self, operator: Operator, which: Array) -> None:
        super().__init__((len(which), operator.shape[1]), [operator])
        self._which = which

    def _build(self, dtype: DType) -> core.Operator:
        return core.rows(self._operator._native(dtype), self._which)


def _shared(A: object) -> Operator:
    """A, prepared for the length of one call, so with no copy."""
    return A if isinstance(A, Prepared) else Prepared(as_operator(A))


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
