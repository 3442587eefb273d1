"""The L1–L1 problem."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import Callback, read_controls
from argand._call.request import Request, check_measurements, in_field_of
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, for_core, scalar_type
from argand._input.scalars import non_negative_array, one_for_each
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._coerce import as_operator
from argand.operators._real_linear import with_conjugates

METHODS = core.robust_methods


def robust_lasso(
    A: Any,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    lam_ratio: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    normalization: ArrayLike | None = None,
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
    """Minimise ‖mask ∘ (Ax − b)‖₁ + λ Σ wⱼ|xⱼ|, which gross errors in b do not lead astray, and certify the answer.

    The arguments not listed here are those of `lasso`.

    Parameters
    ----------
    lam_ratio
        λ as a fraction of max |Aᴴ(mask ∘ sign b)|ⱼ / wⱼ, from which on the solution is 0.
    mask
        Booleans or non-negative weights: one for each row of A, or for each entry of b. Where it is 0, b may be NaN.
    normalization
        ADMM's positive diagonal Λ, by default the squared norms of the columns. It changes the speed, never the answer.
    method
        ``"auto"``, ``"working_set"`` or ``"admm"``.

    Returns
    -------
    Result
        Its ``dual`` u has |Aᴴu| ≤ λw and |u| ≤ mask, so Re uᴴb is a lower bound on the optimum.
    """
    operator = as_operator(A)
    b = as_array(b, "b")
    check_measurements(operator, b)
    if mask is None:
        rows = np.ones(len(b))
    else:
        rows = _read_mask(mask, b.shape)
        b = np.where((rows if b.ndim == rows.ndim else rows[:, None]) > 0, b, np.zeros((), b.dtype))
    request = Request(operator, b)
    real_x = operator._real_linear
    if real_x:  # the moduli of the residual's entries have no real form that the core solves
        x0 = None if x0 is None else in_field_of(as_array(x0, "x0"), np.dtype(float), "x0")
        request, rows = Request(*with_conjugates(operator, b)), np.concatenate([rows, rows]) / 2
    n = operator.shape[1]
    values, relative = request.read_lam(lam, lam_ratio)
    penalty = request.read_penalty(weights, None, None)
    diagonal = None if normalization is None else _read_normalization(normalization, n)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    rows = for_core(rows, scalar_type(request.single, False))
    if real_x and callback is not None:
        controls = controls._replace(callback=lambda state: callback(replace(state, x=state.x.real)))
    result = request.run(core.robust_lasso, controls, x0, penalty, values, relative, rows, diagonal)
    if real_x:
        result = _real_answer(result, request, rows, penalty.weights)
    warn_unless_converged(result, controls.tol)
    return result


def _real_answer(result: Result, request: Request, rows: Array, weights: Array | None) -> Result:
    """From the answer for `with_conjugates`. The real part of x is no worse, and the folded dual has the same bound."""
    x, (upper, lower) = result.x.real.copy("F"), np.split(result.dual, 2)
    misfit = np.abs(request.operator @ x.astype(np.float64) - request.b).T * rows.T
    sizes = np.abs(x.T, dtype=np.float64) * (1 if weights is None else weights)
    objective = misfit.sum(axis=-1) + result.lam * sizes.sum(axis=-1)
    bound = result.objective * (1 - result.gap)
    gap = np.clip(1 - bound / np.where(objective > 0, objective, np.inf), 0, result.gap)
    if not request.many:
        objective, gap = float(objective), float(gap)
    return replace(result, x=x, dual=upper + lower.conj(), objective=objective, gap=gap)


def _read_mask(mask: object, shape: tuple[int, ...]) -> Array:
    """One weight for each row, or for each entry of a ``b`` of this shape."""
    weights = non_negative_array(mask, "mask")
    if weights.shape in ((shape[0],), (shape[0], 1)):
        return weights.ravel()
    if weights.shape != shape:
        hint = "; its transpose mask.T would fit" if weights.T.shape in (shape, (shape[0], 1)) else ""
        raise ValueError(f"mask must have an entry for each row or entry of b {shape}, but has {weights.shape}{hint}")
    return weights


def _read_normalization(normalization: object, n: int) -> Array:
    diagonal = one_for_each(normalization, "normalization", n, "coefficients", or_one=True)
    if diagonal.min() == 0:
        raise ValueError(f"normalization must be positive, but normalization[{diagonal.argmin()}] is 0")
    return np.broadcast_to(diagonal, n).copy()
