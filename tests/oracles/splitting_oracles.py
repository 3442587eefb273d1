"""Judges of the L1–L1 problem and the extended LASSO: certificates recomputed in NumPy, and optima from CVXPY."""

import numpy as np
from numpy.linalg import norm

from oracles import (
    adjoint_times,
    assert_dual_feasible,
    block_norms,
    column_norms,
    cvxpy_optimum,
    cvxpy_penalty,
    cvxpy_variable,
    in_double,
)


def precision(result, tol):
    eps = float(np.finfo(result.x.dtype).eps)
    return eps, tol or (1e-4 if eps > 1e-10 else 1e-6)


def assert_robust_certified(A, b, result, tol=None, *, mask=1.0, weights=1.0, groups=None, constraint=None):
    assert result.converged
    eps, tol = precision(result, tol)
    A, b, x, u, mask = in_double(A, b, result.x, result.dual, np.broadcast_to(mask, np.shape(b)))
    b = np.where(mask > 0, b, 0)
    sizes = block_norms(x, groups)
    objective = mask @ np.abs(A @ x - b) + result.lam * np.sum(weights * sizes)
    assert constraint is None or np.isrealobj(x)
    assert constraint != "nonnegative" or x.min() >= 0
    assert np.all(np.abs(u) <= mask)
    assert_dual_feasible(A, 0, u, result.lam * np.broadcast_to(weights, sizes.shape), eps, groups, constraint)
    if objective > 4 * eps * (mask @ np.abs(b) + norm(mask) * norm(column_norms(A) * x)):
        assert objective - np.vdot(u, b).real <= tol * objective
        assert abs(result.objective - objective) <= tol * objective


def cvxpy_robust(A, b, lam, *, mask=1.0, weights=1.0):
    x = cvxpy_variable(A, b)
    return cvxpy_optimum(cvxpy_penalty(A @ x - b, mask) + lam * cvxpy_penalty(x, weights))


def with_defaults(F, G, c):
    return np.eye(len(F)) if G is None else G, np.zeros(len(F)) if c is None else c


def assert_extended_certified(A, b, F, G, c, result, tol=None, *, weights=1.0):
    assert result.converged
    eps, tol = precision(result, tol)
    A, b, F, G, c, x, y, u, v = in_double(A, b, F, *with_defaults(F, G, c), result.x, result.y, *result.dual)
    assert norm(F @ x - c - G @ y) <= tol * max(norm(F @ x), norm(G @ y), norm(c)) + 16 * eps * norm(F) * norm(x)
    floor = 1e3 * eps * (norm(A) * max(norm(b), norm(u)) + norm(F) * norm(v))
    assert norm(A.conj().T @ u - F.conj().T @ v) <= floor
    limits = result.lam * np.broadcast_to(weights, y.shape)
    equality = norm(G, axis=0) * (1e3 * eps * norm(v) + floor / (norm(F) or 1))
    assert np.all(np.abs(G.conj().T @ v) <= np.where(limits > 0, limits, equality))
    objective = norm(A @ x - b) ** 2 / 2 + limits @ np.abs(y)
    exact = 7 * eps + np.finfo(float).eps  # the documented floor, and the error of this recomputation
    if objective > (exact * (norm(b) + norm(norm(A, axis=0) * x))) ** 2 / 2:
        bound = np.vdot(u, b).real - norm(u) ** 2 / 2 - np.vdot(v, c).real
        assert abs(objective - bound) <= 1.001 * tol * objective
        assert abs(result.objective - objective) <= tol * objective


def assert_generalized_converged(A, F, b, result):
    """On operators, with no G: the residuals are small. A gap may lie above tol, but must be a true one."""
    assert result.converged
    eps, tol = precision(result, None)
    A, F, b, x, y, u, v = in_double(A, F, b, result.x, result.y, *result.dual)
    of_A, of_F = column_norms(A), column_norms(F)
    Fx, Au, Fv = F @ x, adjoint_times(A, u), adjoint_times(F, v)
    # Terms that vanish at the solution leave only rounding error, so they count as a small share of the data's size.
    least = 1e-3 * of_F.max() * norm(b) / (of_A.max() or 1)
    assert norm(Fx - y) <= tol * max(norm(Fx), norm(y), least) + 16 * eps * norm(of_F * x)
    objective = norm(A @ x - b) ** 2 / 2 + result.lam * np.abs(Fx).sum()
    size = norm(b) + norm(of_A * x)
    rounding = 16 * eps * (size * norm(A @ x - b) + result.lam * (of_F @ np.abs(x))) + (8 * eps * size) ** 2 / 2
    assert abs(result.objective - objective) <= tol * objective + rounding
    floor = 16 * eps * (norm(of_A) * size + norm(of_F) * norm(v))
    if np.isnan(result.gap):
        terms = max(norm(Au), norm(Fv), 0.01 * of_F.max() * norm(v), 1e-3 * of_A.max() * norm(b))
        assert norm(Au - Fv) <= tol / (1 - tol) * terms + floor
        assert norm(u - (b - A @ x)) <= 16 * eps * size
        assert np.abs(v).max() <= result.lam + tol * norm(v) + floor
    else:
        assert max(result.primal_residual, result.dual_residual) <= tol
        assert norm(Au - Fv) <= floor
        assert np.abs(v).max() <= (result.lam or floor)
        assert objective - (np.vdot(u, b).real - norm(u) ** 2 / 2) <= (result.gap + tol) * objective + rounding


def cvxpy_extended(A, b, lam, F, G=None, c=None, *, weights=1.0):
    import cvxpy as cp

    G, c = with_defaults(F, G, c)
    field = np.zeros(len(b), np.result_type(A, b, F, G, c))
    x, y = cvxpy_variable(A, field), cvxpy_variable(G, field)
    return cvxpy_optimum(cp.sum_squares(A @ x - b) / 2 + lam * cvxpy_penalty(y, weights), [F @ x - c == G @ y])
