"""Judges of the L1–L1 problem and the extended LASSO: certificates recomputed in NumPy, and optima from CVXPY."""

import numpy as np
from numpy.linalg import norm

from oracles import assert_dual_feasible, cvxpy_optimum, cvxpy_penalty, cvxpy_variable, in_double


def precision(result, tol):
    eps = float(np.finfo(result.x.dtype).eps)
    return eps, tol or (1e-4 if eps > 1e-10 else 1e-6)


def assert_robust_certified(A, b, result, tol=None, *, mask=1.0, weights=1.0):
    assert result.converged
    eps, tol = precision(result, tol)
    A, b, x, u, mask = in_double(A, b, result.x, result.dual, np.broadcast_to(mask, np.shape(b)))
    b = np.where(mask > 0, b, 0)
    objective = mask @ np.abs(A @ x - b) + result.lam * np.sum(weights * np.abs(x))
    assert np.all(np.abs(u) <= mask)
    assert_dual_feasible(A, 0, u, result.lam * np.broadcast_to(weights, x.shape), eps)
    if objective > 8 * eps * (mask @ np.abs(b) + norm(mask) * norm(norm(A, axis=0) * x)):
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
    if objective > (8 * eps * (norm(b) + norm(norm(A, axis=0) * x))) ** 2 / 2:
        bound = np.vdot(u, b).real - norm(u) ** 2 / 2 - np.vdot(v, c).real
        assert abs(objective - bound) <= 1.001 * tol * objective
        assert abs(result.objective - objective) <= tol * objective


def cvxpy_extended(A, b, lam, F, G=None, c=None, *, weights=1.0):
    import cvxpy as cp

    G, c = with_defaults(F, G, c)
    field = np.zeros(len(b), np.result_type(A, b, F, G, c))
    x, y = cvxpy_variable(A, field), cvxpy_variable(G, field)
    return cvxpy_optimum(cp.sum_squares(A @ x - b) / 2 + lam * cvxpy_penalty(y, weights), [F @ x - c == G @ y])
