"""Solves the problem in y that is left of an extended LASSO once x is eliminated."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from argand._call.options import Controls
from argand._call.request import Request
from argand._input.arrays import Array
from argand._input.penalty import Penalty
from argand._problems.extended.dense import adjoint_times, norms, time_left
from argand._problems.extended.elimination import Elimination
from argand._result import History, Result
from argand._runtime.native import core

_POLISHED = 1e-12  # the gap at which an interior point's vanishing entries are plain to see


def solve_reduced(
    elimination: Elimination,
    origin: Array,
    d: Array,
    lam: Array,
    controls: Controls,
    start: Array | None,
    x_for: Callable[[Array, int], Array],
) -> tuple[Result, Array, Array, Array | None]:
    """Minimise ½‖Bz − d‖² + λ‖y‖₁ over y = origin + Nz. ``x_for`` gives a callback the x of one problem's y.

    Returns the core's account of the solve, y, the residual, and the penalty's subgradient if that is known.
    λ is positive throughout, or else 0 throughout, and then G must be 0.
    """
    N = elimination.directions
    if (N is not None and N.size == 0) or not lam.any():  # y has no choice, or has no part left to play
        signs = np.divide(origin, np.abs(origin), out=np.zeros_like(origin), where=origin != 0)
        return _without_iterations(len(lam), controls.history), origin, d, lam * signs
    B = elimination.matrix()
    unit = 1.0 if N is None else _unit_of_y(B, origin, d, lam)
    controls = showing_x(controls, lambda z, k: x_for(z if N is None else origin[:, k] + N @ z / unit, k))
    if N is None:
        controls = controls._replace(tol=controls.tol / 2, max_time=max(time_left(), 0))
        run = Request(B, elimination.compress(d)).run(
            core.lasso, controls, start, penalty=Penalty(), lam=lam, relative=False, ridge=0.0
        )
        return run, run.x, elimination.expand(run.dual), None

    request = Request(np.vstack([B / unit, N]), np.vstack([d, -unit * origin]))
    z = None if start is None else unit * adjoint_times(N, start - origin)
    run = interior_point(request, controls, z, len(d), lam / unit, False)
    y, subgradient = origin + N @ run.x / unit, -unit * run.dual[len(d) :]
    # Where every multiplier has slack, y vanishes as a whole, and its own size is no guide.
    slack = np.abs(subgradient).max(axis=0) < (1 - 1e-6) * lam
    changes = np.maximum(lam * np.abs(y).sum(axis=0), norms(d) ** 2 / 2 - run.objective)
    y[:, slack & (changes <= 1e-9 * run.objective)] = 0
    return run, y, run.dual[: len(d)], subgradient


def interior_point(request: Request, controls: Controls, z: Array | None, top: int, lam: Array, whole: bool) -> Result:
    """The arguments are those of cpp/argand/solvers/analysis/interior_point.hpp."""
    controls = controls._replace(tol=min(controls.tol, _POLISHED), max_time=max(time_left(), 0))
    return request.run(core.analysis_lasso, controls, z, top, lam, whole)


def showing_x(controls: Controls, x_for: Callable[[Array, int], Array]) -> Controls:
    """Controls whose callback sees the x that ``x_for`` makes of the core's iterate and the problem's number."""
    if (callback := controls.callback) is None:
        return controls
    return controls._replace(callback=lambda state: callback(replace(state, x=x_for(state.x, state.problem))))


def _unit_of_y(B: Array, origin: Array, d: Array, lam: Array) -> float:
    """The factor that puts y in the units of the residual. Where B is 0, λ is all that relates the two."""
    if B.any():
        return float(np.linalg.norm(B, axis=0).max())
    return float(lam.max() / (max(np.abs(d).max(), (lam * np.abs(origin)).max() ** 0.5) or 1))


def _without_iterations(count: int, history: bool) -> Result:
    empty = History(objective=np.empty(0), gap=np.empty(0), seconds=np.empty(0))
    return Result(
        x=np.empty(0),
        objective=np.full(count, np.nan),
        dual=None,
        gap=np.full(count, np.nan),
        status=np.full(count, "converged"),
        converged=np.full(count, True),
        iterations=np.zeros(count, np.int64),
        method=np.full(count, "least_squares"),
        stages=(("least_squares",),) * count,
        history=(empty,) * count if history else None,
    )
