"""The extended and the generalized LASSO."""

from __future__ import annotations

import time
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import Callback, Controls, read_controls
from argand._call.request import Request, check_measurements
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type
from argand._input.penalty import read_penalty
from argand._problems.extended.certificate import Matrices
from argand._problems.extended.dense import norms
from argand._problems.extended.matrices import gave_up, solve_on_matrices
from argand._problems.two_block import ADVICE, Term, as_returned, solve_two_block
from argand._result import Result
from argand.methods import Method
from argand.operators import Diagonal
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._matrix import DenseMatrix
from argand.operators._prepared import Prepared
from argand.operators._real_linear import from_parts, in_parts, on_real_part
from argand.operators._sparse import SparseMatrix

METHODS = ("auto", "admm", "linearized_admm")
_Y_STEPS = {"auto": "auto", "admm": "exact", "linearized_admm": "linearized"}
_SMALL = 1 << 22  # entries of a dense matrix that the elimination may form, however small the data


def extended_lasso(
    A: Any,
    b: ArrayLike,
    lam: ArrayLike,
    F: Any,
    G: Any = None,
    c: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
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
    """Minimise ½‖Ax − b‖² + λ Σ wⱼ|yⱼ| subject to Fx − c = Gy. With no G and c, the penalty is λ‖Fx‖₁.

    The arguments not listed here are those of `lasso`.

    Parameters
    ----------
    F, G
        Matrices or operators with equally many rows. G is the identity by default.
    c
        A vector, or one column for each problem. It is 0 by default.
    weights
        One for each entry of y. Infinity holds it at 0.
    method
        ``"admm"`` takes the exact y-step, and ``"linearized_admm"`` one proximal gradient step. ``"auto"`` eliminates x
        where A, F and G are matrices, and otherwise runs one of those two. If that gives up on small operators, it
        goes on with dense copies of them.
    tol
        The relative gap and residuals to reach. ADMM has no gap, and stops on the residuals alone.

    Returns
    -------
    Result
        Its ``dual`` (u, v) has Aᴴu = Fᴴv and |Gᴴv| ≤ λw, so Re uᴴb − ½‖u‖² − Re vᴴc is a lower bound on the optimum.
    """
    began = time.perf_counter()
    operators = _read_operators(A, F, G)
    b = as_array(b, "b")
    check_measurements(operators["A"], b)
    rows = operators["F"].shape[0]
    offset = np.zeros(rows, np.float32) if c is None else _read_offset(c, operators["F"].shape, b)
    real_x = operators["A"]._real_linear or operators["F"]._real_input
    split = real_x and "c" in (operators["A"].dtype.kind, b.dtype.kind)
    if split:
        check_finite(b, "b", columns_are_problems=True)
        operators["A"], b = in_parts(operators["A"], b)
    dtype = np.result_type(*(operator._dtype_with(one.dtype) for operator in operators.values() for one in (b, offset)))
    if real_x and dtype.kind == "c":
        operators["F"] = on_real_part(operators["F"])
    request = Request(operators["A"], b.astype(scalar_type(False, dtype.kind == "c")))
    offsets = np.broadcast_to(offset.astype(request.dtype).reshape(rows, offset.size // rows), (rows, request.problems))
    if lam is None:
        raise TypeError("lam must be given: extended_lasso has no lam_ratio")
    lams = np.broadcast_to(request.one_for_each_problem(lam, "lam"), request.problems).copy()
    penalty, held = read_penalty(rows if G is None else operators["G"].shape[1], False, weights, None, None)
    if held is not None:
        identity = SparseMatrix(rows, np.arange(rows + 1), np.arange(rows), np.ones(rows))
        operators["G"] = operators.get("G", identity)._with_zero_columns(held)
    controls = read_controls(
        METHODS, is_single(dtype), method, tol, max_iter, max_time, threads, callback, history, progress
    )
    deadline, columns = began + controls.max_time, request.b.reshape(len(b), request.problems)

    def by_admm(b: Array, c: Array, lams: Array, controls: Controls, x0: object) -> Result:
        return _by_admm(Request(request.operator, b), controls, x0, operators, c, lams, penalty, dtype)

    def on_matrices(start: Array | None, first: Result | None) -> Result:
        dense = {name: _dense(one, request.dtype) for name, one in stored.items()}
        problem = Matrices(dense["A"], dense["F"], dense.get("G"), columns, offsets.copy(), lams, penalty[0])
        return solve_on_matrices(problem, controls, start, dtype, deadline, by_admm, first)

    stored = {name: one._operator if isinstance(one, Prepared) else one for name, one in operators.items()}
    if controls.method != "auto" or request.problems == 0 or not _fits_as_matrices(stored, weights is not None):
        result = _by_admm(request, controls, x0, operators, offsets, lams, penalty, dtype)
    else:
        start = None if x0 is None else request.read_start(x0).reshape(request.x_shape[0], -1)
        if all(isinstance(one, DenseMatrix | SparseMatrix) for one in stored.values()):
            result = on_matrices(start, None)
        else:
            result = by_admm(columns, offsets, lams, controls, start)
            if _worth_a_copy(stored, result, controls, began):
                result = on_matrices(start, result)
        result = result if request.many else _only_problem(result)
    if held is not None:
        result.y[held] = 0
    if G is None:
        sizes = np.ones(rows) if penalty.weights is None else penalty.weights * (1 if held is None else ~held)
        result = _valued_at_x(result, request, operators["F"], offsets, sizes)
    if split:
        result = replace(result, dual=(from_parts(result.dual[0].real), result.dual[1]))
    warn_unless_converged(result, controls.tol, ADVICE)
    return result


def _valued_at_x(result: Result, request: Request, F: Operator, c: Array, weights: Array) -> Result:
    """With no G, y only stands in for Fx − c. Unless a certificate ties the two, its objective can be far too low."""
    kept = (result.converged & np.isfinite(result.gap)) | np.isnan(result.objective)
    if np.all(kept):
        return result
    x, y, b, u, v = (
        one.reshape(len(one), -1).astype(request.dtype) for one in (result.x, result.y, request.b, *result.dual)
    )
    x[:, np.atleast_1d(kept)] = 0
    with np.errstate(all="ignore"):  # x may have diverged
        # At a stall where the two differ by rounding alone, y is the better value: its zeros are exact.
        tied = (result.status == "stalled") & np.isfinite(result.gap) & (result.primal_residual == 0)
        y = np.where(tied, y, _times(F, x) - c)
        objective = norms(_times(request.operator, x) - b) ** 2 / 2 + result.lam * (weights @ np.abs(y))
        bound = (u.conj() * (b - u / 2)).real.sum(axis=0) - (v.conj() * c).real.sum(axis=0)
        gap = np.where(np.isnan(result.gap) | (objective == 0), result.gap, np.maximum(1 - bound / objective, 0))
    objective, gap = np.where(kept, result.objective, objective), np.where(kept, result.gap, gap)
    return replace(
        result, objective=objective if request.many else objective.item(), gap=gap if request.many else gap.item()
    )


def _times(operator: Operator, x: Array) -> Array:
    """The product, at no cost for the columns of x that are 0, as those of problems that were never started are."""
    product, used = np.zeros((operator.shape[0], x.shape[1]), x.dtype), x.any(axis=0)
    if used.any():
        product[:, used] = operator.matmat(x[:, used])
    return product


def _read_operators(A: object, F: object, G: object) -> dict[str, Operator]:
    given = {"A": A, "F": F} if G is None else {"A": A, "F": F, "G": G}
    operators = {name: as_operator(value, name) for name, value in given.items()}
    for name, other, axis, what in (("F", "A", 1, "columns"), ("G", "F", 0, "rows")):
        if name in operators and operators[name].shape[axis] != operators[other].shape[axis]:
            own, others = operators[name].shape, operators[other].shape
            hint = f"; the transpose of {name} would fit" if own[1 - axis] == others[axis] else ""
            raise ValueError(f"{name} must have as many {what} as {other} {others}, but has shape {own}{hint}")
    for name, operator in operators.items():
        operator._check_finite(name)
    return operators


def _read_offset(c: object, shape: tuple[int, int], b: Array) -> Array:
    offset = as_array(c, "c")
    rows = shape[0]
    fitting = ((rows,), (rows, 1), (rows, *b.shape[1:]))
    if offset.shape not in fitting:
        hint = "; its transpose c.T would fit" if offset.T.shape in fitting else ""
        raise ValueError(f"F has shape {shape}, so c must have shape {fitting[2]}, but it has {offset.shape}{hint}")
    check_finite(offset, "c", columns_are_problems=True)
    return offset


def _fits_as_matrices(stored: dict[str, Operator], weighted: bool) -> bool:
    """Whether the elimination needs little memory, or memory of the order of that which the matrices take."""
    sizes = [one.shape[0] * one.shape[1] for one in stored.values()]
    held = sum(size for size, one in zip(sizes, stored.values(), strict=True) if isinstance(one, DenseMatrix))
    (m, n), rows = stored["A"].shape, stored["F"].shape[0]
    if "G" in stored or weighted:
        p = stored["G"].shape[1] if "G" in stored else rows
        sizes += [m * p, rows * p, p * p if rows > n else 0]
    return max(sizes) <= max(_SMALL, 4 * held)


def _worth_a_copy(stored: dict[str, Operator], run: Result, controls: Controls, began: float) -> bool:
    """Whether ADMM gave up by itself, and there is time for dense copies, at about one iteration for each column."""
    if controls.tol == 0 or "stopped" in run.status or any(one._real_linear for one in stored.values()):
        return False
    spent, products = time.perf_counter() - began, max(min(one.shape) for one in stored.values())
    return bool(gave_up(run).any() and spent * (1 + products / max(run.iterations.sum(), 1)) < controls.max_time)


def _dense(matrix: Operator, dtype: DType) -> Array:
    if isinstance(matrix, DenseMatrix):
        return np.asarray(matrix._array, dtype)
    rows, cols = matrix.shape
    return (
        matrix.matmat(np.eye(cols, dtype=dtype)) if cols <= rows else matrix.rmatmat(np.eye(rows, dtype=dtype)).conj().T
    )


def _only_problem(result: Result) -> Result:
    def first(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value[:, 0] if value.ndim == 2 else value.item()
        return None if value is None else value[0]

    values = {field.name: first(getattr(result, field.name)) for field in fields(result) if field.name != "dual"}
    return Result(**values, dual=tuple(map(first, result.dual)))


def _by_admm(
    request: Request,
    controls: Controls,
    x0: object,
    operators: dict[str, Operator],
    offsets: Array,
    lams: Array,
    penalty: object,
    dtype: DType,
) -> Result:
    A, F, wide = operators["A"], operators["F"], request.dtype
    minus_G = -operators["G"] if "G" in operators else Diagonal(np.full(F.shape[0], -1.0))
    prepared, b = A._prepared(wide), for_core(request.b.reshape(A.shape[0], request.problems), wide)
    f = Term(lambda k: ("squares", prepared, b[:, k]), F, "auto" if F._real_linear else "exact")
    g = Term(lambda k: ("norm", lams[k], penalty), minus_G, _Y_STEPS[controls.method])
    result = solve_two_block(request, controls, x0, f, g, offsets, dtype)
    x = result.x.reshape(A.shape[1], request.problems).astype(wide)
    unscored = np.atleast_1d((result.status == "max_time") & np.isnan(result.objective))
    cold = unscored & ~x.any(axis=0) & ~result.y.reshape(len(result.y), request.problems).any(axis=0)
    u = as_returned((b - _times(A, x * ~unscored)) * ~unscored, request, dtype)
    objective = np.where(cold, norms(b) ** 2 / 2, result.objective)
    if controls.method == "linearized_admm":  # which is the exact step too, where GᴴG is a multiple of I
        result = replace(result, method=np.full(len(lams), controls.method) if request.many else controls.method)
    objective, lam = (objective, lams) if request.many else (objective.item(), lams.item())
    return replace(result, objective=objective, dual=(u, result.dual), lam=lam)
