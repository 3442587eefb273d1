"""Independent judges of basis pursuit: its certificate recomputed in NumPy, and its optimum from CVXPY."""

import numpy as np
from scipy.optimize import lsq_linear

import oracles
from precision_oracles import eps_and_tol


def assert_pursuit_certified(
    A, b, result, sigma=0.0, tol=None, *, weights=1.0, groups=None, constraint=None, joint=False
):
    """The result says that it converged, and in double precision x is feasible and the gap is small on both sides."""
    assert np.all(result.converged), result
    eps, usual = eps_and_tol(result.x)
    tol = tol or usual
    A, b, x, dual = oracles.in_double(A, b, result.x, result.dual)
    problems = [(b, x, dual, sigma, result.objective)]
    if b.ndim == 2 and not joint:
        problems = zip(b.T, x.T, dual.T, np.broadcast_to(sigma, b.shape[1]), result.objective, strict=True)
    for b, x, u, radius, reported in problems:
        objective = np.sum(weights * oracles.block_norms(x, groups))
        bound = np.vdot(u, b).real - radius * np.linalg.norm(u)
        size = np.linalg.norm(b)
        allowed = radius * (1 + tol) + 4 * eps * size if radius else tol * size
        assert np.linalg.norm(A @ x - b) <= allowed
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


def least_residual(A, b, ridge, constraint=None):
    """Of the closest fit under a ridge on the scaled columns, which keeps it from resting on A's rounding error."""
    b, n, size = b.reshape(len(b), -1), A.shape[1], np.linalg.norm(b)
    if constraint is not None:
        A, b = np.vstack([A.real, A.imag]), np.vstack([b.real, b.imag])
    lengths = np.linalg.norm(A, axis=0)
    unit = A / np.where(lengths > 0, lengths, 1)
    ridged, padded = np.vstack([unit, ridge * np.eye(n)]), np.pad(b / size, [(0, n), (0, 0)])
    if constraint == "nonnegative":
        fit = np.transpose([lsq_linear(ridged, one, (0, np.inf), "bvls", tol=1e-15).x for one in padded.T])
    else:
        fit = np.linalg.lstsq(ridged, padded, rcond=0)[0]
    return np.linalg.norm(unit @ fit * size - b)


def assert_infeasible(A, b, result, sigma=0.0, *, constraint=None, **_):
    """No x of a size that the precision can carry fits b to within sigma, and the result's x is the closest fit."""
    assert result.status == "infeasible"
    eps, tol = eps_and_tol(result.x)
    A, b, x = oracles.in_double(A, b, result.x)
    assert least_residual(A, b, eps**0.75, constraint) > sigma + eps * np.linalg.norm(b)
    allowed = tol * np.linalg.norm(b) + eps * oracles.block_norms(A.T) @ oracles.block_norms(x)
    assert np.linalg.norm(A @ x - b) <= least_residual(A, b, eps / tol, constraint) + allowed
