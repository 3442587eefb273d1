"""Independent judges of an answer: certificates recomputed in NumPy, and optima from CVXPY."""

import numpy as np


def block_norms(values, groups=None):
    """The norm of each row of a vector or matrix, pooled over the groups in the order of their sorted labels."""
    squares = (np.abs(values) ** 2).reshape(len(values), -1).sum(axis=1)
    if groups is not None:
        squares = np.bincount(np.unique(groups, return_inverse=True)[1], squares)
    return np.sqrt(squares)


def is_model(A):
    """An operator too large for a matrix is judged by its `operator_models.Model`."""
    return hasattr(A, "adjoint_times")


def in_double(*arrays):
    return [one if is_model(one) else np.asarray(one).astype(np.result_type(np.asarray(one), float)) for one in arrays]


def adjoint_times(A, u):
    return A.adjoint_times(u) if is_model(A) else A.conj().T @ u


def column_norms(A, groups=None):
    return block_norms(A.column_lengths if is_model(A) else A.T, groups)


def pressures(A, u, groups=None, constraint=None):
    """What the dual constraint limits, for each block."""
    c = adjoint_times(A, u)
    c = {None: c, "real": c.real, "nonnegative": np.maximum(c.real, 0)}[constraint]
    return block_norms(c, groups)


def assert_dual_feasible(A, b, u, limits, eps, groups=None, constraint=None):
    """Limits hold as they stand, but for those below the rounding floor, which hold to the floor."""
    floor = 16 * eps * column_norms(A, groups) * max(np.linalg.norm(b), np.linalg.norm(u))
    allowed = np.where(limits > floor, limits * (1 + 8 * eps) + floor / 16, limits + floor)
    assert np.all(pressures(A, u, groups, constraint) <= allowed)


def lasso_objective(A, b, x, lam, *, weights=1.0, groups=None, ridge=0.0):
    A, b, x = in_double(A, b, x)
    penalty = lam * np.sum(weights * block_norms(x, groups))
    return np.linalg.norm(A @ x - b) ** 2 / 2 + penalty + ridge * np.linalg.norm(x) ** 2 / 2


def assert_lasso_certified(
    A, b, result, tol=None, *, weights=1.0, groups=None, ridge=0.0, constraint=None, joint=False
):
    """The result says that it converged, and its certificate holds when recomputed in double precision."""
    assert np.all(result.converged)
    eps = float(np.finfo(result.x.dtype).eps)
    tol = tol or (1e-4 if eps > 1e-10 else 1e-6)
    A, b, x, dual = in_double(A, b, result.x, result.dual)
    problems = [(b, x, dual, result.lam, result.objective)]
    if b.ndim == 2 and not joint:
        problems = zip(b.T, x.T, dual.T, result.lam, result.objective, strict=True)
    for b, x, u, lam, reported in problems:
        objective = lasso_objective(A, b, x, lam, weights=weights, groups=groups, ridge=ridge)
        bound = np.vdot(u, b).real - np.linalg.norm(u) ** 2 / 2
        if ridge:
            excess = np.maximum(pressures(A, u, groups, constraint) - lam * np.asarray(weights), 0)
            bound -= np.sum(excess**2) / (2 * ridge)
        else:
            assert_dual_feasible(A, b, u, lam * np.asarray(weights), eps, groups, constraint)
        if constraint is not None:
            assert np.isrealobj(x)
            assert constraint == "real" or x.min() >= 0
        size = np.linalg.norm(b) + np.linalg.norm(column_norms(A) * block_norms(x))
        if objective > (8 * eps * size) ** 2 / 2:
            assert objective - bound <= tol * objective
            assert abs(reported - objective) <= max(tol, 1e3 * eps) * objective


def cvxpy_variable(A, b, constraint=None):
    import cvxpy as cp

    field = {"complex": True} if constraint is None and (np.iscomplexobj(A) or np.iscomplexobj(b)) else {}
    return cp.Variable((A.shape[1], *np.shape(b)[1:]), nonneg=constraint == "nonnegative", **field)


def cvxpy_penalty(x, weights=1.0, groups=None):
    import cvxpy as cp

    if groups is not None:
        norms = cp.hstack([cp.norm(cp.vec(x[groups == label], order="F")) for label in np.unique(groups)])
    else:
        norms = cp.abs(x) if x.ndim == 1 else cp.norm(x, axis=1)
    return cp.sum(cp.multiply(weights, norms))


def cvxpy_optimum(objective, constraints=()):
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    return problem.solve(solver="CLARABEL")


def cvxpy_lasso(A, b, lam, *, weights=1.0, groups=None, ridge=0.0, constraint=None, joint=False):
    """The optimal value. The columns of a matrix ``b`` are always joint."""
    import cvxpy as cp

    assert joint or np.ndim(b) == 1
    A, b = in_double(A, b)
    x = cvxpy_variable(A, b, constraint)
    objective = cp.sum_squares(A @ x - b) / 2 + lam * cvxpy_penalty(x, weights, groups)
    return cvxpy_optimum(objective + ridge * cp.sum_squares(x) / 2 if ridge else objective)
