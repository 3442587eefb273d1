"""The extended LASSO on matrices: eliminates x, solves the problem in y that is left, and recovers x."""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from argand._call.options import Controls
from argand._call.request import Request
from argand._call.results import stages_of
from argand._call.turns import NO_HISTORY
from argand._input.arrays import Array, for_core
from argand._input.penalty import Penalty
from argand._problems.extended import interior
from argand._problems.extended.deadline import Deadline
from argand._problems.extended.orthogonal import QR_COST, SVD_COST, OrthogonalElimination, RankTolerance
from argand._problems.extended.problem import Matrices, norms
from argand._result import Result
from argand._runtime.native import core

_ILL_CONDITIONED = 1e3  # from here on the LASSO's methods may crawl
_SINGULAR = 0.01  # the condition number times eps, from which a solve is probably hopeless
_OFFSET_ROUNDING = 64  # in eps·‖c‖: by how much rounding can make the constraint seem to be missed
_NEGLIGIBLE_START = 1e-9  # of the largest entry


class _NativeElimination:
    """The core's elimination, for a wide F, in the terms of `OrthogonalElimination`. Here y is always free."""

    directions, truncation = None, 0.0

    def __init__(self, A: Array, F: Array, G: Array | None, threads: int, deadline: Deadline) -> None:
        (m, n), free = A.shape, F.shape[1] - len(F)
        deadline.afford(F, 2 * n + m)
        deadline.afford(A, free * (1 + QR_COST * free / n))
        deadline.afford(F if G is None else G, m)
        kind, dtype = core.ComplexElimination if A.dtype.kind == "c" else core.RealElimination, A.dtype
        self._core = kind(
            for_core(A.T, dtype), for_core(F.T, dtype), None if G is None else for_core(G.T, dtype), threads
        )
        self._threads, self._size_of_y = threads, len(F) if G is None else G.shape[1]
        self.conditioning = self._core.conditioning

    def origin(self, c: Array, _rounding: Array) -> tuple[Array, Array]:
        return np.zeros((self._size_of_y, c.shape[1]), c.dtype), np.zeros(c.shape[1])

    def matrix(self) -> Array:
        return self._core.matrix(self._threads)

    def data(self, b: Array, c: Array, _origin: Array) -> Array:
        return self._core.data(for_core(b, b.dtype), for_core(c, b.dtype), self._threads)

    def primal(self, b: Array, c: Array, y: Array) -> Array:
        return self._core.primal(for_core(b, b.dtype), for_core(c, b.dtype), for_core(y, b.dtype), self._threads)

    def dual(self, residual: Array, _subgradient: Array | None) -> tuple[Array, Array]:
        return self._core.dual(for_core(residual, residual.dtype), self._threads)


def by_elimination(problem: Matrices, controls: Controls, deadline: Deadline, tolerance: RankTolerance) -> Result:
    """A candidate x, y and (u, v), in double precision. λ is positive for all the problems, or 0 for all."""
    A, F, G, b, c, lam, weights, _, x0, dtype = problem
    n, first_attempt = A.shape[1], tolerance == RankTolerance()
    unconstrained = G is None and not lam.any()  # y just follows x
    if unconstrained:
        F, c, weights = np.zeros((1, n), F.dtype), np.zeros_like(c[:1]), None
    elif not lam.any():
        weights = np.zeros(len(F) if G is None else G.shape[1])
    if weights is not None:  # they rescale y, and its unpenalised entries join x
        G, free = np.eye(len(F), dtype=F.dtype) if G is None else G, weights == 0
        unit = (norm(norms(F)) or 1) / (norm(norms(G)) or 1)
        A, F = np.hstack([A, np.zeros((len(A), free.sum()))]), np.hstack([F, -unit * G[:, free]])
        G = G / np.where(free, np.inf, weights)
    A, F, scales = _equilibrated(A, F)

    elimination: _NativeElimination | OrthogonalElimination | None = None
    if first_attempt and 0 <= F.shape[1] - len(F) < len(A):
        elimination = _NativeElimination(A, F, G, controls.threads, deadline)
    if elimination is None or elimination.conditioning == np.inf:
        elimination = OrthogonalElimination(A, F, G, tolerance, deadline)
    # Leave time for another attempt, where this one may well fail.
    singular = elimination.conditioning * np.finfo(dtype if first_attempt else float).eps > _SINGULAR
    crawls = first_attempt and elimination.conditioning > _ILL_CONDITIONED and interior.can_skip_elimination(problem)
    controls = interior.brief(controls) if singular or crawls else controls

    def x_for(y: Array, k: int) -> Array:
        return np.asarray(scales * elimination.primal(b[:, k, None], c[:, k, None], y[:, None]), dtype)[:n, 0]

    rounding = _OFFSET_ROUNDING * float(np.finfo(dtype).eps) * norms(c)
    origin, missed = elimination.origin(c, rounding)
    d, D, controls = elimination.data(b, c, origin), elimination.directions, interior.showing_x(controls, x_for)
    subgradient = None
    if not lam.any() or (D is not None and D.size == 0):  # y has no part left to play, or no choice
        run = _without_iterations(origin, d, controls.history)
        subgradient = lam * np.divide(origin, np.abs(origin), out=np.zeros_like(origin), where=origin != 0)
    else:
        B, start = elimination.matrix(), None if x0 is None else _start(problem, G, x0, deadline)
        if D is None:
            own = deadline.limit(controls._replace(tol=controls.tol / 2))
            run = Request(B, d).run(core.lasso, own, start, penalty=Penalty(), lam=lam, relative=False, ridge=0.0)
        else:
            run, subgradient = interior.over_affine_set(B, D, origin, d, lam, deadline.limit(controls), start)

    y, x, (u, v) = run.x, scales * elimination.primal(b, c, run.x), elimination.dual(run.dual, subgradient)
    if D is not None and lam.any():
        interior.drop_small_entries(y, G, controls.tol)
    if unconstrained:
        y, v = problem.F @ x - problem.c, np.zeros_like(problem.c)
    elif weights is not None:
        y /= np.where(free, 1, weights)[:, None]
        x, y[free] = x[:n], unit * x[n:]
        if not problem.F.any():  # then nothing gives a scale by which the rounding in y could be told
            y[:, ~c.any(axis=0)] = 0
    status = np.where(missed > np.maximum(controls.tol * norms(c), rounding), "infeasible", run.status)
    dual = interior.trusted(u, v, elimination.truncation, controls.tol)
    return replace(
        run, x=x, y=y, dual=dual, status=status, stages=tuple(("elimination", *one) for one in stages_of(run))
    )


def _equilibrated(A: Array, F: Array) -> tuple[Array, Array, Array]:
    """Both with scaled columns, so that the unknowns weigh about equally whatever their units; and the scales."""
    of_A, of_F = norms(A), norms(F)
    lengths = of_A / (norm(of_A) or 1) + of_F / (norm(of_F) or 1)
    if lengths.max() < 2 * lengths.min():
        return A, F, np.ones((1, 1))
    scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    return A * scales, F * scales, scales[:, None]


def _start(problem: Matrices, G: Array | None, x0: Array, deadline: Deadline) -> Array:
    """A y to go with x0. Where G leaves a choice, the least-squares one is dense, and its largest entries are kept."""
    y: Array = problem.F @ x0 - problem.c
    if G is not None:
        deadline.afford(G, SVD_COST * min(G.shape))
        y = np.linalg.lstsq(G, y, rcond=None)[0]
    sizes, kept = np.abs(y), min(len(y), len(problem.A), len(problem.F))
    return np.where((sizes >= np.sort(sizes, axis=0)[-kept]) & (sizes > _NEGLIGIBLE_START * sizes.max(axis=0)), y, 0)


def _without_iterations(y: Array, residual: Array, history: bool) -> Result:
    count = y.shape[1]
    each = {"objective": np.nan, "gap": np.nan, "status": "converged", "converged": True, "iterations": 0}
    return Result(
        x=y,
        dual=residual,
        method=np.full(count, "least_squares"),
        stages=(("least_squares",),) * count,
        history=(NO_HISTORY,) * count if history else None,
        **{name: np.full(count, value) for name, value in each.items()},
    )
