"""Basis pursuit."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.family import read_request
from argand._call.options import Callback, read_controls
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array
from argand._result import Result
from argand._runtime.native import core
from argand.methods import Method

METHODS = core.pursuit_methods
_RESIDUAL_FLOOR = 3.5  # eps·‖b‖, as in cpp/argand/linear/floors.hpp


def basis_pursuit(
    A: Any,
    b: ArrayLike,
    sigma: ArrayLike = 0.0,
    *,
    mask: ArrayLike | None = None,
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
    """Minimise Σ wⱼ|xⱼ| subject to ‖Ax − b‖ ≤ σ, and certify the answer.

    Parameters
    ----------
    A
        An (m, n) array, a SciPy sparse matrix, or an operator with ``shape``, ``matvec`` and ``rmatvec``.
        An array of shape (K, m, n), or a list of K matrices or operators, gives each problem its own.
    b
        Shape (m,), or (m, K) for K problems solved in parallel. With ``joint``, (m, L, K) is K problems of L snapshots.
    sigma
        The bound σ on the norm of the whole residual: a number, or one for each problem.
    method
        ``"auto"``, ``"working_set"``, ``"admm"``, ``"irls"`` (for σ = 0), or an object from `argand.methods`.
    tol
        Both the relative duality gap to reach, and how far ‖Ax − b‖ may exceed σ: relative to σ, or for σ = 0 to ‖b‖.
    mask, weights, groups, joint, constraint, max_iter, max_time, x0, threads, callback, history, progress
        As in `lasso`.

    Returns
    -------
    Result
        Its ``dual`` u has |Aᴴu| ≤ w, so Re uᴴb − σ‖u‖ is a lower bound on the optimum. If no x meets the constraint,
        the status is ``"infeasible"``, x is a least-squares fit, and the warning gives the least σ that is feasible.
        With a mask, A and b stand for diag(mask)·A and mask ∘ b throughout.
    """
    request = read_request(A, b, joint, constraint, weights, mask)
    radii = request.one_for_each_problem(sigma, "sigma")
    penalty = request.read_penalty(weights, groups, constraint)
    controls = read_controls(
        METHODS, request.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    if controls.method == "irls" and radii.any():
        raise ValueError("method 'irls' needs sigma = 0: for a noise bound use 'auto', 'working_set' or 'admm'")
    result = dataclasses.replace(request.run(core.basis_pursuit, controls, x0, penalty, radii), lam=None)
    if result.converged is not True and not np.all(result.converged):
        sizes = request.sizes()
        floor = _RESIDUAL_FLOOR * np.finfo(request.dtype).eps * sizes
        missed = request.residuals > np.where(radii > 0, radii * (1 + controls.tol) + floor, controls.tol * sizes)
        warn_unless_converged(result, controls.tol, _advice_if_infeasible(result, request.residuals), missed)
    return result


def _advice_if_infeasible(result: Result, residuals: Array) -> dict[str, str]:
    columns = np.flatnonzero(np.atleast_1d(result.status) == "infeasible")
    if columns.size == 0:
        return {}
    worst = columns[np.argmax(residuals[columns])]
    where = "" if isinstance(result.status, str) else f" for column {worst}, which needs the most,"
    # Raised by more than printing can round it down.
    least = residuals[worst] * (1 + 1e-6)
    return {"infeasible": f"No x fits b so closely: the least sigma with a solution{where} is {least:.7g}."}
