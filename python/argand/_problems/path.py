"""The regularisation path."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import request_for
from argand._call.options import Callback, Controls, read_controls
from argand._call.request import Request, check_measurements
from argand._call.turns import NO_HISTORY, Allowance
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_samples
from argand._input.penalty import Penalty
from argand._input.scalars import flag, non_negative, non_negative_array
from argand._problems.lasso import METHODS, lasso
from argand._result import Result, new_result
from argand._runtime.native import core
from argand._runtime.progress import Bar
from argand.methods import Method
from argand.operators._coerce import as_operator
from argand.operators._prepared import Prepared

_RATIOS = np.geomspace(1, 1e-3, 50)


def lasso_path(
    A: Any,
    b: ArrayLike,
    lams: ArrayLike | None = None,
    *,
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
) -> list[Result]:
    r"""Solve the LASSO for a falling sequence of λ, starting each solve from the last.

    For each λ it solves the problem of `argand.lasso`:

    .. math::

        \min_x \; \tfrac{1}{2} \|Ax - b\|_2^2 + \lambda \sum_j w_j |x_j|
        + \tfrac{1}{2} \, \mathrm{ridge} \, \|x\|_2^2

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K).
    lams : array_like, optional
        The values of λ, which are sorted to fall: shape (L,), or (L, K) to give each of K problems its own. By default
        there are 50, evenly spaced in the logarithm from each problem's `argand.lam_max` down to a thousandth of that.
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
        The limit on the whole call, in seconds. By default there is none. A λ that is not reached in time has x = 0.
    x0 : array_like, optional
        A starting point in the shape of x, such as an earlier solution. By default the solver chooses its own. It
        starts the first solve.
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.
    callback : callable, optional
        A function that is called with an `argand.State` after each iteration. It stops the call by returning ``True``.
        The path then ends with that result.
    history : bool, default False
        Record the objective, the gap and the time of each iteration in the result's ``history``.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    list of argand.Result
        One result for each λ, from the largest to the smallest.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.plot.path : Draw the coefficients against λ.

    Notes
    -----
    Each result has the certificate of `argand.lasso` for its own ``lam``.

    Examples
    --------
    The largest coefficient enters first:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> path = argand.lasso_path(A, A @ x, [10, 1.5, 0.1])
    >>> [np.flatnonzero(result.x).tolist() for result in path]
    [[], [30], [7, 30, 62]]
    """
    began = time.perf_counter()
    request = read_series(A, b, joint, constraint, weights, mask)
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    check_method(method, constraint)
    ridge = non_negative(ridge, "ridge")
    series = Series(penalty, controls, began)
    values = series.read_lams(request, lams, ridge)
    with series.bar(len(values)):
        results = list(series.path(request, values, ridge, x0))
    series.warn()
    return results


def check_method(method: Any, constraint: str | None) -> None:
    """Raise whatever `lasso` would about this pair, for callers that go to its core directly."""
    lasso(np.ones((1, 1)), np.zeros(1), 1.0, method=method, constraint=constraint)


def read_series(A: object, b: object, joint: object, constraint: object, weights: object, mask: object) -> Request:
    """The request of many solves on one A, which is prepared for the length of the call, so with no copy."""
    operator = A if isinstance(A, Prepared) else Prepared(as_operator(A))
    given, missing = as_samples(b)
    check_measurements(operator, given)
    return request_for(operator, given, missing, flag(joint, "joint"), constraint, weights, mask)


class Series(Allowance):
    """The solves of one call, which also share a progress bar and one warning."""

    def __init__(self, penalty: Penalty, controls: Controls, began: float) -> None:
        super().__init__(controls, began)
        self._penalty = penalty
        self._statuses: list[Any] = []
        self._gaps: list[Any] = []

    def bar(self, solves: int) -> Bar:
        self._bar = Bar(solves, shown=bool(self.controls.progress))
        return self._bar

    def read_lams(self, request: Request, lams: object, ridge: float) -> Array:
        """Falling values of λ, with a column for each problem."""
        if lams is None:
            controls = read_controls(METHODS, request.single, max_iter=0, threads=self.controls.threads)
            controls = controls._replace(max_time=self.rest().max_time)
            largest = request.run(
                core.lasso, controls, None, penalty=self._penalty, lam=np.ones(1), relative=True, ridge=ridge
            ).lam
            return np.outer(_RATIOS, np.asarray(largest))
        values = np.atleast_1d(non_negative_array(lams, "lams"))
        if values.ndim == 2 and len(values) == 1 and values.shape[1] != request.problems:
            values = values[0]  # a row, as MATLAB stores a vector
        if len(values) == 0 or values.shape[1:] not in ((), (1,), (request.problems,)):
            each = f" or (L, {request.problems})" if request.many else ""
            raise ValueError(f"lams must have shape (L,){each} with L at least 1, but has shape {values.shape}")
        falling = np.sort(values if values.ndim == 2 else values[:, None], axis=0)[::-1]
        return np.array(np.broadcast_to(falling, (len(falling), request.problems)), order="C")

    def path(
        self, request: Request, lams: Array, ridge: float, x0: object = None, penalty: Penalty | None = None
    ) -> Iterator[Result]:
        """One result for each λ, unless the callback ends it. ``penalty`` is for a request that has its own."""
        for step, lam in enumerate(lams):
            if (status := self.spent()) and (x0 is None or self._gaps or np.isnan(lam).any()):
                skipped = _not_started(request, lams[step:], status, self.controls)
                yield self._counted(next(skipped))
                yield from skipped
                return
            result = request.run(
                core.lasso, self.rest(), x0, penalty=penalty or self._penalty, lam=lam, relative=False, ridge=ridge
            )
            yield self._counted(result)
            if self.stopped:
                return
            x0 = result.x if np.all(result.status != "diverged") else None

    def _counted(self, result: Result) -> Result:
        self._last = result
        self._statuses.append(result.status)
        self._gaps.append(result.gap)
        self._bar(len(self._gaps))
        return result

    def warn(self) -> None:
        status, gap = np.ravel(self._statuses), np.ravel(self._gaps)
        every_solve = dataclasses.replace(self._last, status=status, converged=status == "converged", gap=gap)
        warn_unless_converged(every_solve, self.controls.tol)


def _not_started(request: Request, lams: Array, status: str, controls: Controls) -> Iterator[Result]:
    """For each λ, x = 0 with the dual point 0. They take no product, and next to no time however many they are."""

    def each(value: Any) -> Any:
        values = np.array(np.broadcast_to(value, request.problems))
        return values if request.many else values.item()

    objective = np.square(request.sizes()) / 2
    shared = {
        "objective": each(objective),
        "gap": each(np.sign(objective)),
        "status": each(status),
        "converged": each(False),
        "iterations": each(0),
        "method": each("none"),
        "stages": (("none",),) * request.problems if request.many else ("none",),
        "history": ((NO_HISTORY,) * request.problems if request.many else NO_HISTORY) if controls.history else None,
    }
    for lam in lams:
        x, dual = np.zeros(request.x_shape, request.x_dtype, "F"), np.zeros(request.b.shape, request.dtype, "F")
        yield new_result(shared | {"x": x, "dual": dual, "lam": lam if request.many else lam.item()})
