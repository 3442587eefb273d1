"""Runs the core's two-block ADMM, in double precision, on each problem of a request."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from argand._call.double import FINEST_IN_SINGLE
from argand._call.options import Controls
from argand._call.request import Request
from argand._input.arrays import Array, DType, for_core, is_single
from argand._result import STATUSES, Result
from argand._runtime.native import core
from argand.operators._base import Operator
from argand.operators._real_linear import on_real_part

_STEPS = ("auto", "exact", "linearized")  # in the order of StepKind in cpp/argand/solvers/two_block/steps.hpp

ADVICE = {
    "max_iter": "Raise max_iter, or loosen tol.",
    "infeasible": "No x and y meet the constraint.",
    "diverged": "The iterates did not stay finite: check that the functions are convex and their sum is bounded below.",
}


class Term(NamedTuple):
    """One block: the native function of each problem, the operator, and the kind of step."""

    function: Callable[[int], tuple[Any, ...]]
    operator: Operator
    step: str

    def for_core(self, dtype: DType) -> tuple[Any, int]:
        """Only a linearized step needs nothing but products, so only it suits an operator that is real-linear."""
        operator = on_real_part(self.operator) if self.operator._real_input else self.operator
        if operator._real_linear and self.step == "exact":
            raise ValueError("an operator that is linear over the reals only has no exact step: let it be linearized")
        return operator._prepared(dtype), _STEPS.index("linearized" if operator._real_linear else self.step)

    def returned(self, unknowns: Array) -> Array:
        return unknowns.real.copy("F") if self.operator._real_input else unknowns


def solve_two_block(
    request: Request, controls: Controls, x0: object, f: Term, g: Term, b: Array, dtype: DType
) -> Result:
    """Minimise f(x) + g(y) subject to Ax + By = b, where ``b`` has a column for each problem.

    The result's ``dual`` is the constraint's multiplier. ``dtype`` is that in which it will be returned.
    """
    n, count = f.operator.shape[1], request.problems
    x_step, y_step = f.for_core(request.dtype), g.for_core(request.dtype)
    y = np.zeros((g.operator.shape[1], count), request.dtype, "F")
    multiplier = np.zeros(b.shape, request.dtype, "F")
    residuals = np.full((2, count), np.nan)
    too_fine = is_single(dtype) and 0 < controls.tol < FINEST_IN_SINGLE

    def solver(_: object, arrays: tuple[Any, ...], controls: Controls) -> tuple[Any, list[str], list[Array]]:
        start, x = arrays[2], arrays[3].reshape((n, count), order="F")
        x[...] = 0 if start is None else start.reshape(n, -1)
        table, methods, histories = np.empty((7, count)), [], []
        deadline = time.perf_counter() + controls.max_time
        stopped = False
        for k in range(count):
            if k > 0 and time.perf_counter() > deadline:  # the rest keep their starts, unscored
                code = STATUSES.index("stopped" if stopped else "max_time")
                table[:, k:] = np.array([np.nan, np.nan, np.nan, np.nan, 0, code, 0])[:, None]
                histories += [np.empty((0, 3))] * (count - k)
                break
            own = controls._replace(
                tol=FINEST_IN_SINGLE if too_fine else controls.tol,
                max_iter=0 if stopped else controls.max_iter,
                max_time=deadline - time.perf_counter(),
                callback=controls.callback and partial(_for_problem, controls.callback, k),
                progress=controls.progress and partial(_for_problem, controls.progress, k),
            )
            (column, methods, history), residuals[:, k] = core.two_block(
                (f.function(k), *x_step, x[:, k]),
                (g.function(k), *y_step, y[:, k]),
                (for_core(b[:, k], request.dtype), 1, None, x[:, k], multiplier[:, k]),
                own,
            )
            status = STATUSES[int(column[5])]
            status = "stopped" if stopped and status == "max_iter" else status
            status = "stalled" if too_fine and status == "converged" else status
            stopped = stopped or status == "stopped"
            table[:, k] = column
            table[5, k] = STATUSES.index(status)
            histories += history
        return table if request.many else table[:, 0].tolist(), methods, histories

    result = request.run(solver, controls, x0)
    primal, dual = residuals if request.many else residuals[:, 0].tolist()
    x, y, multiplier = (as_returned(array, request, dtype) for array in (result.x, y, multiplier))
    x, y = f.returned(x), g.returned(y)
    return replace(result, x=x, y=y, dual=multiplier, lam=None, primal_residual=primal, dual_residual=dual)


def as_returned(columns: Array, request: Request, dtype: DType) -> Array:
    """A vector for one problem, and a matrix for many."""
    return (columns if request.many else columns.ravel()).astype(dtype, copy=False)


def _for_problem(function: Callable[..., Any], problem: int, _: int, *rest: object) -> Any:
    return function(problem, *rest)
