"""Runs the core's two-block ADMM, in double precision, on each problem of a request."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from argand._call.double import FINEST_IN_SINGLE
from argand._call.options import Controls
from argand._call.request import Request
from argand._input.arrays import Array, DType, is_single
from argand._result import Result
from argand._runtime.native import core
from argand._runtime.records import FunctionTerm
from argand.operators._base import Operator
from argand.operators._real_linear import on_real_part

_STEPS = ("auto", "exact", "linearized")  # in the order of StepKind in cpp/argand/solvers/two_block/steps.hpp

ADVICE = {
    "max_iter": "Raise max_iter, or loosen tol.",
    "infeasible": "No x and y meet the constraint.",
    "diverged": "The iterates did not stay finite: check that the functions are convex and their sum is bounded below.",
}


class Term(NamedTuple):
    """One block: the native function, the operator, and the kind of step."""

    function: FunctionTerm
    operator: Operator
    step: str

    def for_core(self) -> tuple[Operator, int]:
        """Only a linearized step needs nothing but products, so only it suits an operator that is real-linear."""
        operator = on_real_part(self.operator) if self.operator._real_input else self.operator
        if operator._real_linear and self.step == "exact":
            raise ValueError("an operator that is linear over the reals only has no exact step: let it be linearized")
        return operator, _STEPS.index("linearized" if operator._real_linear else self.step)

    def returned(self, unknowns: Array, dtype: DType) -> Array:
        unknowns = unknowns.astype(dtype, copy=False)
        return unknowns.real.copy("F") if self.operator._real_input else unknowns


def solve_two_block(
    f: Term, g: Term, b: Array, controls: Controls, x0: object, dtype: DType, held: Array | None = None
) -> Result:
    """Minimise f(x) + g(y) subject to Ax + By = b. The entries ``held`` of x stay at 0.

    The result's ``dual`` is the constraint's multiplier. ``dtype`` is that in which it will be returned.
    """
    (A, first), (B, second) = f.for_core(), g.for_core()
    request = Request(A, b, products_only=True)
    request.held = held
    y = np.zeros((B.shape[1], *b.shape[1:]), request.dtype, "F")
    residuals = np.full((2, *b.shape[1:]), np.nan, order="F")
    too_fine = is_single(dtype) and 0 < controls.tol < FINEST_IN_SINGLE
    controls = controls._replace(tol=FINEST_IN_SINGLE) if too_fine else controls
    result = request.run(
        core.two_block,
        controls,
        x0,
        f=f.function,
        f_step=first,
        g=g.function,
        g_step=second,
        B=B._prepared(request.dtype),
        y=y,
        residuals=residuals,
    )
    if too_fine:
        status = np.where(result.converged, "stalled", result.status)
        result = replace(result, status=status if request.many else status.item(), converged=result.converged & False)
    primal, dual = residuals if request.many else residuals.tolist()
    x, y, multiplier = f.returned(result.x, dtype), g.returned(y, dtype), result.dual.astype(dtype, copy=False)
    return replace(result, x=x, y=y, dual=multiplier, lam=None, primal_residual=primal, dual_residual=dual)


def never_started(result: Result) -> Any:
    """For each problem, whether time ran out before its first score and left x and y at 0."""
    assert result.y is not None
    return (result.status == "max_time") & np.isnan(result.objective) & ~result.x.any(axis=0) & ~result.y.any(axis=0)
