"""The extended LASSO on matrices by the core's interior-point method, after an elimination or without one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from argand._call.options import Controls
from argand._call.request import Request
from argand._input.arrays import Array
from argand._problems.extended.deadline import Deadline
from argand._problems.extended.orthogonal import RankTolerance, adjoint_times, decompose
from argand._problems.extended.problem import Matrices
from argand._result import Result
from argand._runtime.native import core

_POLISHED = 1e-12  # the gap at which an interior point's vanishing entries are plain to see
_USUAL_TOL = 1e-6  # stands in for a tol of 0
_NEGLIGIBLE = 1e-9  # of the objective: what setting y to 0 may change
_BRIEF = 200  # iterations, for a solve that may be hopeless
_MOST_UNKNOWNS = 1500  # beyond which a solve without elimination takes too long


def over_affine_set(
    B: Array, D: Array, origin: Array, d: Array, lam: Array, controls: Controls, start: Array | None
) -> tuple[Result, Array]:
    """Minimise ½‖Bz − d‖² + λ‖y‖₁ over y = origin + Dz.

    The result's ``x`` is y, as is the callback's, and its ``dual`` is the residual. With it comes a subgradient at y.
    """
    # This factor puts y in the units of the residual. Where B is 0, λ is all that relates the two.
    unit = norm(B, axis=0).max() or lam.max() / (max(np.abs(d).max(), (lam * np.abs(origin)).max() ** 0.5) or 1)
    controls = showing_x(controls, lambda z, k: origin[:, k] + D @ z / unit)
    z = None if start is None else unit * adjoint_times(D, start - origin)
    run = _solve(np.vstack([B / unit, D]), np.vstack([d, -unit * origin]), controls, z, len(d), lam / unit, False)
    y, subgradient = origin + D @ run.x / unit, -unit * run.dual[len(d) :]
    # Where every multiplier has slack, y vanishes as a whole, and its own size is no guide.
    slack = np.abs(subgradient).max(axis=0) < (1 - _USUAL_TOL) * lam
    changes = np.maximum(lam * np.abs(y).sum(axis=0), norm(d, axis=0) ** 2 / 2 - run.objective)
    y[:, slack & (changes <= _NEGLIGIBLE * run.objective)] = 0
    return replace(run, x=y, dual=run.dual[: len(d)]), subgradient


def can_skip_elimination(problem: Matrices) -> bool:
    A, F, G = problem.A, problem.F, problem.G
    unknowns = min(A.shape[1], len(A) + len(F)) if G is None else A.shape[1] + G.shape[1]
    return bool(problem.lam.all()) and unknowns <= _MOST_UNKNOWNS


def without_elimination(problem: Matrices, controls: Controls, deadline: Deadline) -> Result | None:
    """It never inverts F, and the lengths of the columns do not matter to it. ``None`` if there is nothing to choose.

    Its unknown t is x, or with a G it is (x, y) subject to Kt = c. Then St − h is Ax − b above a multiple of y.
    """
    A, F, G, b, c, lam, weights, *_ = problem
    (m, n), size_of_y, cutoff = A.shape, len(F) if G is None else G.shape[1], RankTolerance().cutoff
    # In these units the two parts of the dual point are equally large, so neither is lost in the other's rounding.
    unit = norm(lam) * size_of_y**0.5 / (norm(b) or norm(lam * c) ** 0.5 or 1)
    factors = unit * (np.ones((size_of_y, 1)) if weights is None else weights[:, None])
    if G is None:
        S, h = np.vstack([A, factors * F]), np.vstack([b, factors * c])
        lengths = _positive(norm(S, axis=0))
        S = reduced = S / lengths
    else:
        S = np.block([[A, np.zeros((m, size_of_y))], [np.zeros((size_of_y, n)), np.diag(factors[:, 0])]])
        unit_of_K = unit * size_of_y**0.5 / (norm(G) or 1)
        K = unit_of_K * np.hstack([F, -G])
        lengths = _positive(np.hypot(norm(S, axis=0), norm(K, axis=0)))
        S, K = S / lengths, K / lengths
        constraint = decompose(K, cutoff(K), deadline)
        deadline.afford(S, constraint.null.shape[1])
        origin = constraint.solve(unit_of_K * c)
        reduced, h = S @ constraint.null, np.vstack([b, np.zeros((size_of_y, len(lam)))]) - S @ origin
    factored = decompose(reduced, cutoff(S), deadline, with_null=False)
    basis = np.eye(len(S), dtype=S.dtype) if factored.range is None else factored.range
    if basis.size == 0:
        return None

    def t_for(z: Array, which: slice) -> Array:
        t = factored.solve(basis @ z)
        return np.asarray((t if G is None else origin[:, which] + constraint.null @ t) / lengths[:, None])

    controls = showing_x(controls, lambda z, k: t_for(z[:, None], slice(k, k + 1))[:n, 0].astype(problem.dtype))
    run = _solve(basis, h, deadline.limit(brief(controls)), None, m, lam / unit, True)
    t = t_for(run.x, slice(None))
    if G is None:
        y, v = F @ t - c, -factors * run.dual[m:]
    else:
        y, v = t[n:], unit_of_K * constraint.solve_adjoint(adjoint_times(S, run.dual))
    drop_small_entries(y, G, controls.tol)
    return replace(run, x=t[:n], y=y, dual=trusted(run.dual[:m], v, factored.truncation, controls.tol))


def _solve(a: Array, b: Array, controls: Controls, z: Array | None, top: int, lam: Array, whole: bool) -> Result:
    """The arguments are those of cpp/argand/solvers/analysis/interior_point.hpp."""
    controls = controls._replace(tol=min(controls.tol, _POLISHED))
    return Request(a, b).run(core.analysis_lasso, controls, z, squared_rows=top, lam=lam, whole=whole)


def _positive(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1)


def trusted(u: Array, v: Array, truncation: float, tol: float) -> tuple[Array, Array]:
    """The dual point, or 0 if its equality rests on an uncertain rank. Only an exact fit can then converge."""
    return (u, v) if truncation <= (tol or _USUAL_TOL) else (np.zeros_like(u), np.zeros_like(v))


def brief(controls: Controls) -> Controls:
    return controls._replace(max_iter=min(controls.max_iter, _BRIEF)) if controls.tol > 0 else controls


def showing_x(controls: Controls, x_for: Callable[[Array, int], Array]) -> Controls:
    """Controls whose callback sees the x that ``x_for`` makes of the solver's iterate and the problem's number."""
    if (callback := controls.callback) is None:
        return controls
    return controls._replace(callback=lambda state: callback(replace(state, x=x_for(state.x, state.problem))))


def drop_small_entries(y: Array, G: Array | None, tol: float) -> None:
    """Set to 0 the smallest entries, as many as move Gy by a tenth of the tolerance."""
    tolerance = min(tol or _USUAL_TOL, _USUAL_TOL)
    effects = np.abs(y) if G is None else np.abs(y) * norm(G, axis=0)[:, None]
    ordered = np.sort(effects, axis=0)
    allowed = np.sqrt(np.cumsum(ordered**2, axis=0)) <= 0.1 * tolerance * norm(y if G is None else G @ y, axis=0)
    small = np.abs(y) <= tolerance * np.abs(y).max(axis=0)
    y[small & (effects <= (ordered * allowed).max(axis=0))] = 0
