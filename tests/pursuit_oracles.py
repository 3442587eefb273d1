"""Independent judges of basis pursuit: its certificate recomputed in NumPy, and its optimum from CVXPY."""

import numpy as np

import oracles


def assert_pursuit_certified(
    A, b, result, sigma=0.0, tol=None, *, weights=1.0, groups=None, constraint=None, joint=False
):
    """The result says that it converged, and in double precision x is feasible and the gap is small on both sides."""
    assert np.all(result.converged), result
    eps = float(np.finfo(result.x.dtype).eps)
    tol = tol or (1e-4 if eps > 1e-10 else 1e-6)
    A, b, x, dual = oracles.in_double(A, b, result.x, result.dual)
    problems = [(b, x, dual, sigma, result.objective)]
    if b.ndim == 2 and not joint:
        problems = zip(b.T, x.T, dual.T, np.broadcast_to(sigma, b.shape[1]), result.objective, strict=True)
    for b, x, u, radius, reported in problems:
        objective = np.sum(weights * oracles.block_norms(x, groups))
        bound = np.vdot(u, b).real - radius * np.linalg.norm(u)
        assert np.linalg.norm(A @ x - b) <= radius + tol * np.linalg.norm(b)
        assert abs(objective - bound) <= tol * objective
        assert abs(reported - objective) <= 100 * eps * objective
        oracles.assert_dual_feasible(A, 0 * b, u, np.asarray(weights), eps, groups, constraint)
        if constraint is not None:
            assert np.isrealobj(x)
            assert constraint == "real" or x.min() >= 0


def cvxpy_pursuit(A, b, sigma=0.0, *, weights=1.0, groups=None, constraint=None, joint=False):
    """The optimal value. The columns of a matrix ``b`` are always joint."""
    import cvxpy as cp

    assert joint or np.ndim(b) == 1
    A, b = oracles.in_double(A, b)
    x = oracles.cvxpy_variable(A, b, constraint)
    fits = cp.norm(cp.vec(A @ x - b, order="F")) <= sigma if sigma else A @ x == b
    return oracles.cvxpy_optimum(oracles.cvxpy_penalty(x, weights, groups), [fits])
