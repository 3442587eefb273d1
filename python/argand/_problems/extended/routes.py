"""The two ways to a candidate answer of the extended LASSO on matrices: with x eliminated, or directly.

Each returns the core's account of its solve, with x, y and the dual point (u, v) in double precision and uncertified.
"""

from dataclasses import replace

import numpy as np

from argand._call.options import Controls
from argand._call.request import Request
from argand._call.results import stages_of
from argand._input.arrays import Array, DType
from argand._problems.extended.dense import adjoint_times, afford, minus_product, norms, size, times
from argand._problems.extended.elimination import SVD_COST, Care, Elimination, decompose
from argand._problems.extended.problem import Matrices
from argand._problems.extended.reduced import interior_point, showing_x, solve_reduced
from argand._result import Result

_BRIEF = 200  # iterations, for a solve that may be hopeless
_ILL_CONDITIONED = 1e3  # from here on the LASSO's methods may crawl
_USUAL_TOL = 1e-6  # stands in for a tol of 0
_MOST_DIRECT = 1500  # unknowns, beyond which the direct route takes too long


def has_direct_route(problem: Matrices) -> bool:
    A, F, G = problem.A, problem.F, problem.G
    unknowns = min(A.shape[1], len(A) + len(F)) if G is None else A.shape[1] + G.shape[1]
    return bool(problem.lam.all()) and unknowns <= _MOST_DIRECT


def directly(problem: Matrices, controls: Controls, x0: Array | None, dtype: DType) -> Result:
    """An interior-point method that never inverts F, and to which the lengths of the columns do not matter.

    Its unknown t is x, or with a G it is (x, y) subject to Kt = c. Then St − h is Ax − b above a multiple of y.
    """
    A, F, G, b, c, lam, weights, _ = problem
    (m, n), size_of_y = A.shape, len(F) if G is None else G.shape[1]
    # In these units the two parts of the dual point are equally large, so neither is lost in the other's rounding.
    unit = size(lam) * size_of_y**0.5 / (size(b) or size(lam * c) ** 0.5 or 1)
    factors = unit * (np.ones((size_of_y, 1)) if weights is None else weights[:, None])
    if G is None:
        S, h = np.vstack([A, factors * F]), np.vstack([b, factors * c])
        lengths = _positive(norms(S))
        S = reduced = S / lengths
    else:
        S = np.block([[A, np.zeros((m, size_of_y))], [np.zeros((size_of_y, n)), np.diag(factors[:, 0])]])
        unit_of_K = unit * size_of_y**0.5 / (size(G) or 1)
        K = unit_of_K * np.hstack([F, -G])
        lengths = _positive(np.hypot(norms(S), norms(K)))
        S, K = S / lengths, K / lengths
        constraint = decompose(K, Care().noise(K))[0]
        afford(S, 1, constraint.null.shape[1])
        origin = constraint.inverse.times(unit_of_K * c)
        reduced, h = S @ constraint.null, np.vstack([b, np.zeros((size_of_y, len(lam)))]) - S @ origin
    factored = decompose(reduced, Care().noise(S), with_null=False)[0]
    basis = np.eye(len(S), dtype=S.dtype) if factored.range is None else factored.range
    if basis.size == 0:  # there is nothing to choose
        return by_elimination(problem, controls, x0, dtype, Care())

    def t_for(z: Array, which: slice) -> Array:
        t = factored.inverse.times(times(basis, z))
        unscaled: Array = (t if G is None else origin[:, which] + constraint.null @ t) / lengths[:, None]
        return unscaled

    controls = showing_x(_brief(controls), lambda z, k: t_for(z[:, None], slice(k, k + 1))[:n, 0].astype(dtype))
    run = interior_point(Request(basis, h), controls, None, m, lam / unit, True)
    t = t_for(run.x, slice(None))
    if G is None:
        y, v = times(F, t) - c, -factors * run.dual[m:]
    else:
        y, v = t[n:], unit_of_K * constraint.solve_adjoint(adjoint_times(S, run.dual))
    _drop_specks(y, G, controls.tol)
    return replace(run, x=t[:n], y=y, dual=_trusted(run.dual[:m], v, factored.doubt, controls.tol))


def _trusted(u: Array, v: Array, doubt: float, tol: float) -> tuple[Array, Array]:
    """The dual point, or 0 if its equality rests on a rank that is in doubt. Only an exact fit can then converge."""
    return (u, v) if doubt <= (tol or _USUAL_TOL) else (np.zeros_like(u), np.zeros_like(v))


def _positive(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1)


def by_elimination(problem: Matrices, controls: Controls, x0: Array | None, dtype: DType, care: Care) -> Result:
    """λ is positive for all the problems, or 0 for all."""
    A, F, G, b, c, lam, weights, _ = problem
    n = A.shape[1]
    unconstrained = G is None and not lam.any()  # y just follows x
    if unconstrained:
        F, c, weights = np.zeros((1, n), F.dtype), np.zeros_like(c[:1]), None
    elif not lam.any():
        weights = np.zeros(len(F) if G is None else G.shape[1])
    if weights is not None:  # they rescale y, and its unpenalised entries join x
        G, free = np.eye(len(F), dtype=F.dtype) if G is None else G, weights == 0
        unit = (size(F) or 1) / (size(G) or 1)
        A, F = np.hstack([A, np.zeros((len(A), free.sum()))]), np.hstack([F, -unit * G[:, free]])
        G = G / np.where(free, np.inf, weights)
    elimination = Elimination(A, F, G, care)
    # Leave time for the other routes, where this one may well be the wrong one.
    singular = elimination.conditioning * np.finfo(dtype if care.quick else float).eps > 0.01
    crawls = care.quick and elimination.conditioning > _ILL_CONDITIONED and has_direct_route(problem)
    controls = _brief(controls) if singular or crawls else controls
    origin, missed = elimination.origin(c)
    rounding = 64 * float(np.finfo(dtype).eps) * norms(c)
    origin[:, norms(elimination.through_G(origin)) <= rounding] = 0

    def x_for(y: Array, k: int) -> Array:
        return elimination.primal(b[:, k, None], c[:, k, None], y[:, None])[:n, 0].astype(dtype)

    start = None if x0 is None or not lam.any() else _start(problem, G, x0)
    d = elimination.residual(b, c, origin)
    run, y, residual, subgradient = solve_reduced(elimination, origin, d, lam, controls, start, x_for)

    # An exact fit, and the dual's equality, are certified only once they are refined to rounding.
    x = elimination.primal(b, c, y)
    x += elimination.primal(minus_product(b, A, x), minus_product(c, F, x), y)
    u, v = elimination.dual(residual, subgradient)
    u, v = elimination.refine_dual(u, v, adjoint_times(A, u) - adjoint_times(F, v))
    if elimination.directions is not None and lam.any():
        _drop_specks(y, G, controls.tol)
    if unconstrained:
        y, v = times(problem.F, x) - problem.c, np.zeros_like(problem.c)
    elif weights is not None:
        y /= np.where(free, 1, weights)[:, None]
        x, y[free] = x[:n], unit * x[n:]
        if not problem.F.any():  # then nothing gives a scale by which the rounding in y could be told
            y[:, ~c.any(axis=0)] = 0
    status = np.where(missed > np.maximum(controls.tol * norms(c), rounding), "infeasible", run.status)
    stages = tuple(("elimination", *one) for one in stages_of(run))
    return replace(run, x=x, y=y, dual=_trusted(u, v, elimination.doubt, controls.tol), status=status, stages=stages)


def _brief(controls: Controls) -> Controls:
    return controls._replace(max_iter=min(controls.max_iter, _BRIEF)) if controls.tol > 0 else controls


def _start(problem: Matrices, G: Array | None, x0: Array) -> Array:
    """A y to go with x0. Where G leaves a choice, the least-squares one is dense, and its largest entries are kept."""
    wanted: Array = problem.F @ x0 - problem.c
    if G is not None:
        afford(G, SVD_COST)
    y = wanted if G is None else np.linalg.lstsq(G, wanted, rcond=None)[0]
    sizes = np.abs(y)
    kept = min(len(y), len(problem.A), len(problem.F))
    return np.where((sizes >= np.sort(sizes, axis=0)[-kept]) & (sizes > 1e-9 * sizes.max(axis=0)), y, 0)


def _drop_specks(y: Array, G: Array | None, tol: float) -> None:
    """Set to 0 the smallest entries, as many as move Gy by a tenth of the tolerance."""
    tolerance = min(tol or _USUAL_TOL, _USUAL_TOL)
    effects = np.abs(y) if G is None else np.abs(y) * norms(G)[:, None]
    ordered = np.sort(effects, axis=0)
    allowed = np.sqrt(np.cumsum(ordered**2, axis=0)) <= 0.1 * tolerance * norms(y if G is None else G @ y)
    small = np.abs(y) <= tolerance * np.abs(y).max(axis=0)
    y[small & (effects <= (ordered * allowed).max(axis=0))] = 0
