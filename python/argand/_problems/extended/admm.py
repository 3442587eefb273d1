"""The extended LASSO as a two-block problem, on any operators."""

from dataclasses import replace

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array, for_core
from argand._input.penalty import Penalty
from argand._problems.extended.problem import Problem, norms
from argand._problems.two_block import Term, never_started, solve_two_block
from argand._result import Result
from argand._runtime.records import FunctionTerm
from argand.operators import Diagonal
from argand.operators._base import Operator

_Y_STEPS = {"auto": "auto", "admm": "exact", "linearized_admm": "linearized"}


def by_admm(problem: Problem[Operator], controls: Controls) -> Result:
    A, F, G, b, c, lam, weights, labels, x0, dtype = problem
    squares = FunctionTerm("squares", A=A._prepared(b.dtype), b=for_core(b, b.dtype))
    f = Term(squares, F, "auto" if F._real_linear else "exact")
    minus_G = Diagonal(np.full(len(c), -1.0)) if G is None else -G
    g = Term(FunctionTerm("norm", lam=lam, penalty=Penalty(weights, labels)), minus_G, _Y_STEPS[controls.method])
    result = solve_two_block(f, g, c, controls, x0, dtype)
    scored = (result.status != "max_time") | ~np.isnan(result.objective)
    u = (b - _times(A, result.x.astype(b.dtype) * scored)) * scored
    objective = np.where(never_started(result), norms(b) ** 2 / 2, result.objective)
    return replace(result, objective=objective, dual=(u.astype(dtype, copy=False), result.dual), lam=lam)


def valued_at_x(result: Result, problem: Problem[Operator], weights: Array | None) -> Result:
    """With no G, y only stands in for Fx − c. Unless a certificate ties the two, its objective can be far too low."""
    kept = (result.converged & np.isfinite(result.gap)) | np.isnan(result.objective)
    if kept.all():
        return result
    F, b, c = problem.F, problem.b, problem.c
    x, y, u, v = (np.array(one, b.dtype) for one in (result.x, result.y, *result.dual))
    x[:, kept] = 0
    with np.errstate(all="ignore"):  # x may have diverged
        # At a stall where the two differ by rounding alone, y is the better value: its zeros are exact.
        tied = (result.status == "stalled") & np.isfinite(result.gap) & (result.primal_residual == 0)
        y = np.where(tied, y, _times(F, x) - c)
        objective = objective_at(problem, x, y, weights)
        bound = (u.conj() * (b - u / 2)).real.sum(axis=0) - (v.conj() * c).real.sum(axis=0)
        gap = np.where(np.isnan(result.gap) | (objective == 0), result.gap, np.maximum(1 - bound / objective, 0))
    return replace(result, objective=np.where(kept, result.objective, objective), gap=np.where(kept, result.gap, gap))


def objective_at(problem: Problem[Operator], x: Array, y: Array, weights: Array | None) -> Array:
    sizes = np.abs(y)
    if problem.labels is not None:
        sizes = np.sqrt(np.column_stack([np.bincount(problem.labels, one**2) for one in sizes.T]))
    penalty = sizes.sum(axis=0) if weights is None else weights @ sizes
    objective: Array = norms(_times(problem.A, x) - problem.b) ** 2 / 2 + problem.lam * penalty
    return objective


def _times(operator: Operator, x: Array) -> Array:
    """The product, at no cost for the columns of x that are 0, as those of problems that were never started are."""
    product, used = np.zeros((operator.shape[0], x.shape[1]), x.dtype), x.any(axis=0)
    if used.any():
        product[:, used] = operator.matmat(x[:, used])
    return product
