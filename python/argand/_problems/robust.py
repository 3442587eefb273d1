"""The L1–L1 problem."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.matrices import read_system
from argand._call.options import Callback, read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, for_core, scalar_type
from argand._input.mask import read_mask, without_excluded
from argand._input.scalars import flag, one_for_each
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method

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
    groups: ArrayLike | None = None,
    joint: bool = False,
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
) -> Result:
    """Minimise ‖mask ∘ (Ax − b)‖₁ + λ Σ wⱼ|xⱼ|, which gross errors in b do not lead astray, and certify the answer.

    The arguments not listed here are those of `lasso`. Under ``groups``, ``joint`` and ``constraint`` the misfit
    is still the sum of the moduli of the residual's entries.

    Parameters
    ----------
    lam_ratio
        λ as a fraction of max |Aᴴ(mask ∘ sign b)|ⱼ / wⱼ, from which on the solution is 0.
    mask
        Booleans or non-negative weights: of shape (m,), (m, K) or that of b. Where it is 0, b may be NaN.
    normalization
        ADMM's positive diagonal Λ, by default the squared norms of the columns. It changes the speed, never the answer.
        Each group takes the mean of its entries.
    method
        ``"auto"``, ``"working_set"`` or ``"admm"``.

    Returns
    -------
    Result
        Its ``dual`` u has |Aᴴu| ≤ λw and |u| ≤ mask, so Re uᴴb is a lower bound on the optimum. The
        first limit is on each group's or row's norm, and under a constraint on the real part or its positive part.
    """
    operator, given = read_system(A, b, flag(joint, "joint"))
    rows = np.ones(operator.shape[0])
    if mask is not None and given.shape[:1] == operator.shape[:1]:  # otherwise the request says what is wrong with b
        rows = read_mask(mask, given.shape, given.ndim == (3 if joint else 2))
        given = without_excluded(given, rows)
    request = read_request(operator, given, joint, constraint, weights)
    if request.paired:
        raise TypeError(
            "A takes complex signals but is linear over the reals only, which this problem cannot use: "
            "lasso and basis_pursuit can, and so can the constraint of admm"
        )
    n = operator.shape[1]
    values, relative = request.read_lam(lam, lam_ratio)
    penalty = request.read_penalty(weights, groups, constraint)
    diagonal = None if normalization is None else np.tile(_read_normalization(normalization, n), request.blocks)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    rows = for_core(_in_columns(rows, given.shape, request.blocks), scalar_type(request.single, False))
    result = request.run(core.robust_lasso, controls, x0, penalty, values, relative, rows, diagonal)
    warn_unless_converged(result, controls.tol)
    return result


def _in_columns(mask: Array, shape: tuple[int, ...], blocks: int) -> Array:
    """One column for all, or one for each of the core's columns of b, each of which holds ``blocks`` snapshots."""
    if mask.size == len(mask):
        return np.tile(mask.ravel(), blocks)
    return np.broadcast_to(mask, shape).reshape((len(mask) * blocks, -1), order="F")


def _read_normalization(normalization: object, n: int) -> Array:
    diagonal = one_for_each(normalization, "normalization", n, "coefficients", or_one=True)
    if diagonal.min() == 0:
        raise ValueError(f"normalization must be positive, but normalization[{diagonal.argmin()}] is 0")
    return np.broadcast_to(diagonal, n).copy()
