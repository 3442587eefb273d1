"""Solves the problem in y that is left of an extended LASSO once x is eliminated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from argand._arrays import Array
from argand._elimination import Elimination, adjoint_times, decompose
from argand._native import core
from argand._options import Controls
from argand._penalty import Penalty
from argand._request import Request
from argand._result import History, Result, State

_POLISHED = 1e-12  # the gap at which an interior point's vanishing entries are plain to see


class Reduced(NamedTuple):
    """``run`` is the core's account of the solve. Each array has a column for each problem."""

    run: Result
    y: Array
    u: Array
    subgradient: Array | None


def solve_reduced(
    elimination: Elimination,
    origin: Array,
    d: Array,
    lam: Array,
    controls: Controls,
    start: Array | None,
    x_for: Callable[[Array, int], Array],
) -> Reduced:
    """Minimise ½‖Bz − d‖² + λ‖y‖₁ over y = origin + Nz. ``x_for`` gives a callback the x of one problem's y."""
    N = elimination.directions
    if (N is not None and N.size == 0) or not lam.any():
        y, u = least_squares(elimination, origin, d)
        signs = np.divide(y, np.abs(y), out=np.zeros_like(y), where=y != 0)
        return Reduced(_without_iterations(len(lam), controls.history), y, u, lam * signs)
    B = elimination.matrix()
    unit = 1.0 if N is None else _unit_of_y(B, origin, d, lam)
    if (callback := controls.callback) is not None:

        def show_x(state: State) -> object:
            y = state.x if N is None else origin[:, state.problem] + N @ state.x / unit
            return callback(replace(state, x=x_for(y, state.problem)))

        controls = controls._replace(callback=show_x)
    if N is None:
        run = Request(B, d).run(core.lasso, controls._replace(tol=controls.tol / 2), start, Penalty(), lam, False, 0.0)
        return Reduced(run, run.x, run.dual, None)

    request = Request(np.vstack([B / unit, N]), np.vstack([d, -unit * origin]))
    z = None if start is None else unit * adjoint_times(N, start - origin)
    run = request.run(core.analysis_lasso, controls._replace(tol=min(controls.tol, _POLISHED)), z, len(d), lam / unit)
    y, subgradient = origin + N @ run.x / unit, -unit * run.dual[len(d) :]
    # Where every multiplier has slack, y vanishes as a whole, and its own size is no guide.
    slack = np.abs(subgradient).max(axis=0) < (1 - 1e-6) * lam
    y[:, slack & (lam * np.abs(y).sum(axis=0) <= 1e-9 * run.objective)] = 0
    return Reduced(run, y, run.dual[: len(d)], subgradient)


def _unit_of_y(B: Array, origin: Array, d: Array, lam: Array) -> float:
    """The factor that puts y in the units of the residual. Where B is 0, λ is all that relates the two."""
    if B.any():
        return float(np.linalg.norm(B, axis=0).max())
    return float(lam.max() / (max(np.abs(d).max(), (lam * np.abs(origin)).max() ** 0.5) or 1))


def least_squares(elimination: Elimination, origin: Array, d: Array) -> tuple[Array, Array]:
    """y and its residual, for λ = 0 or a constraint that leaves y no choice."""
    fit = decompose(elimination.matrix(), elimination.matrix_noise, with_null=False)
    z = fit.inverse @ d
    return z if elimination.directions is None else origin + elimination.directions @ z, fit.outside(fit.outside(d))


def _without_iterations(count: int, history: bool) -> Result:
    empty = History(objective=np.empty(0), gap=np.empty(0), seconds=np.empty(0))
    return Result(
        x=np.empty(0),
        objective=None,
        dual=None,
        gap=None,
        status=np.full(count, "converged"),
        converged=None,
        iterations=np.zeros(count, np.int64),
        method=np.full(count, "least_squares"),
        history=(empty,) * count if history else None,
    )
