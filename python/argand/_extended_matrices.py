"""The extended LASSO on matrices: eliminate x, solve for y, and certify the answer against the data as given."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from argand._arrays import Array, DType
from argand._elimination import Elimination, adjoint_times, joint_lengths, size
from argand._extended_reduced import least_squares, solve_reduced
from argand._options import Controls
from argand._result import STATUSES, Result

_STATUS = np.array(STATUSES).dtype


class Matrices(NamedTuple):
    """In double precision. ``b``, ``c`` and ``lam`` have a column for each problem. ``None`` is I, or weights of 1."""

    A: Array
    F: Array
    G: Array | None
    b: Array
    c: Array
    lam: Array
    weights: Array | None


def solve_on_matrices(problem: Matrices, controls: Controls, x0: Array | None, dtype: DType) -> Result:
    """The result of K problems, in ``dtype``.

    The data are first taken as exact. Where that fails in single precision, ranks are judged by its rounding instead.
    """
    result = _solve(problem, controls, x0, dtype, 0.0)
    eps = float(np.finfo(dtype).eps)
    if eps > 1e-10 and np.isin(result.status, ("stalled", "infeasible")).any():
        again = _solve(problem, controls, x0, dtype, eps)
        return again if again.converged.sum() >= result.converged.sum() else result
    return result


def _solve(problem: Matrices, controls: Controls, x0: Array | None, dtype: DType, eps: float) -> Result:
    A, F, G, b, c, lam, weights = problem
    n = A.shape[1]
    if weights is not None:  # they rescale y, and its unpenalised entries join x
        G, free = np.eye(len(F)) if G is None else G, weights == 0
        unit = (size(F) or 1) / (size(G) or 1)
        A, F = np.hstack([A, np.zeros((len(A), free.sum()))]), np.hstack([F, -unit * G[:, free]])
        G = G / np.where(free, np.inf, weights)
    elimination = Elimination(A, F, G, eps)
    origin, missed = elimination.origin(c)
    rounding = 64 * float(np.finfo(dtype).eps) * _norms(c)
    origin[:, _norms(elimination.through_G(origin)) <= rounding] = 0
    d = elimination.residual(b, c, origin)
    start = None if x0 is None else _start(problem, G, x0)

    y, u, v = np.empty_like(origin), np.empty_like(b), np.empty_like(c)
    count = b.shape[1]
    status, method, iterations = np.empty(count, _STATUS), np.empty(count, "U32"), np.empty(count, np.int64)
    history: dict[int, Any] = {}
    for which in (np.flatnonzero(lam > 0), np.flatnonzero(lam == 0)):
        if which.size == 0:
            continue

        def x_for(y: Array, k: int, which: Array = which) -> Array:
            return elimination.primal(b[:, which[k], None], c[:, which[k], None], y[:, None])[:n, 0].astype(dtype)

        own = None if start is None else start[:, which]
        run, y[:, which], residual, subgradient = solve_reduced(
            elimination, origin[:, which], d[:, which], lam[which], controls, own, x_for
        )
        u[:, which], v[:, which] = elimination.dual(residual, subgradient)
        status[which], method[which], iterations[which] = run.status, run.method, run.iterations
        history.update(zip(which.tolist(), run.history or (), strict=False))

    # An exact fit is certified only once it is refined to rounding.
    x = elimination.primal(b, c, y)
    x += elimination.primal(b - A @ x, c - F @ x, y)
    if not lam.all():
        plain = lam == 0
        left, unmet = (b - A @ x)[:, plain], (c + elimination.through_G(y) - F @ x)[:, plain]
        more = elimination.origin(unmet)[0]
        more = least_squares(elimination, more, elimination.residual(left, unmet, more))[0]
        x[:, plain] += elimination.primal(left, unmet, more)
        y[:, plain] += more
    if elimination.directions is not None:
        _drop_specks(y, G, min(controls.tol or 1e-6, 1e-6) * (lam > 0))
    if weights is not None:
        y /= np.where(free, 1, weights)[:, None]
        x, y[free] = x[:n], unit * x[n:]
    fields, error = _certify(problem, x.astype(dtype), y.astype(dtype), u, v)
    infeasible = missed > np.maximum(controls.tol * _norms(c), rounding)
    status[status == "converged"] = "stalled"
    status[error <= controls.tol] = "converged"
    status[infeasible & (error > controls.tol)] = "infeasible"
    return Result(
        **fields,
        status=status,
        converged=status == "converged",
        iterations=iterations,
        method=method,
        lam=lam,
        history=tuple(history[k] for k in range(count)) if controls.history else None,
    )


def _norms(columns: Array) -> Array:
    norms: Array = np.linalg.norm(columns, axis=0)
    return norms


def _dots(left: Array, right: Array) -> Array:
    dots: Array = (left.conj() * right).real.sum(axis=0)
    return dots


def _start(problem: Matrices, G: Array | None, x0: Array) -> Array:
    """A y to go with x0. Where G leaves a choice, the least-squares one is dense, and its largest entries are kept."""
    wanted: Array = problem.F @ x0 - problem.c
    y = wanted if G is None else np.linalg.lstsq(G, wanted, rcond=None)[0]
    sizes = np.abs(y)
    kept = min(len(y), len(problem.A), len(problem.F))
    return np.where((sizes >= np.sort(sizes, axis=0)[-kept]) & (sizes > 1e-9 * sizes.max(axis=0)), y, 0)


def _drop_specks(y: Array, G: Array | None, tolerances: Array) -> None:
    """Set to 0 the smallest entries, as many as move Gy by a tenth of the tolerance."""
    effects = np.abs(y) if G is None else np.abs(y) * _norms(G)[:, None]
    ordered = np.sort(effects, axis=0)
    allowed = np.sqrt(np.cumsum(ordered**2, axis=0)) <= 0.1 * tolerances * _norms(y if G is None else G @ y)
    small = np.abs(y) <= tolerances * np.abs(y).max(axis=0)
    y[small & (effects <= (ordered * allowed).max(axis=0))] = 0


def _certify(problem: Matrices, x: Array, y: Array, u: Array, v: Array) -> tuple[dict[str, Any], Array]:
    """The result's numbers, for x and y as they are returned; and the worst of each problem's relative errors."""
    A, F, G, b, c, lam, weights = problem
    eps = float(np.finfo(x.dtype).eps)
    limits = lam * (1 if weights is None else weights[:, None])
    # Room for rounding v to the result's precision, and for whoever recomputes Gᴴv.
    doubt = 4 * eps * (np.abs(v) if G is None else np.sqrt((np.abs(G) ** 2).T @ np.abs(v) ** 2))
    pressures = np.abs(v if G is None else adjoint_times(G, v)) + doubt
    room = np.divide(limits, pressures, out=np.ones_like(pressures), where=(limits > 0) & (pressures > limits))
    u, v = ((vector * room.min(axis=0, initial=1)).astype(x.dtype) for vector in (u, v))
    fields: dict[str, Any] = {"x": x, "y": y, "dual": (u, v)}
    x, y, u, v = (vector.astype(b.dtype) for vector in (x, y, u, v))

    def relative(residual: Array, rounding: Array, *terms: Array) -> Array:
        largest = np.max([residual, *terms], axis=0)
        ratio: Array = np.divide(residual, largest, out=np.zeros_like(residual), where=~(residual <= rounding))
        return ratio

    Fx, Gy = F @ x, y if G is None else G @ y
    weighed = _norms(joint_lengths(A, F)[:, None] * x) * max(1, len(x) / (len(A) + len(F))) ** 0.5
    through_F, through_A = size(F) * weighed, _norms(_norms(A)[:, None] * x)
    primal = relative(_norms(Fx - c - Gy), 16 * eps * through_F, _norms(Fx), _norms(Gy), _norms(c))
    Au, Fv = adjoint_times(A, u), adjoint_times(F, v)
    floor = 16 * eps * (size(A) * np.maximum(_norms(b), _norms(u)) + size(F) * _norms(v))
    dual = relative(_norms(Au - Fv), floor, _norms(Au), _norms(Fv))
    if not limits.all():
        pressures = np.abs(v if G is None else adjoint_times(G, v) / np.maximum(_norms(G), 1e-300)[:, None])
        unmet = (pressures * (limits == 0)).max(axis=0)
        dual = np.maximum(dual, relative(unmet, floor / (size(F) or 1), _norms(v)))

    objective = _norms(A @ x - b) ** 2 / 2 + (limits * np.abs(y)).sum(axis=0)
    bound = _dots(u, b) - _norms(u) ** 2 / 2 - _dots(v, c)
    scale = _norms(b) + np.minimum(through_A, (_norms(b) + size(A) / (size(F) or 1) * _norms(c)) / eps**0.25)
    exact = objective <= (8 * eps * scale) ** 2 / 2
    gap = np.divide(objective - bound, objective, out=np.zeros_like(objective), where=~exact)
    gap[(np.abs(gap) <= 16 * eps) & ~y.any(axis=0)] = 0
    fields |= {"objective": objective, "gap": np.maximum(gap, 0), "primal_residual": primal, "dual_residual": dual}
    # Where x is huge, even double precision leaves the objective in doubt.
    noise = np.finfo(float).eps * (_norms(b) + through_A) / len(b) ** 0.5
    doubt = np.divide(3 * noise, np.sqrt(objective), out=np.zeros_like(objective), where=~exact & x.any(axis=0))
    return fields, np.max([np.abs(gap) + doubt, primal, dual], axis=0)
