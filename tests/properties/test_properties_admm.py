"""Over random functions, matrices and kinds of step, `admm` says that it has not converged, or else its primal and dual
residuals are small when recomputed in NumPy.
"""

import numpy as np
from numpy.linalg import norm

import argand
from argand import prox
from oracles import in_double
from precision_oracles import eps_and_tol
from property_cases import CASES, make_case, pick, run
from pursuit_oracles import least_residual
from support import random_array

# Each makes a function for unknowns of about this size, and gives its subgradient at x that is nearest to p, with the
# size of the terms that this was computed from.


def zero(rng, n, size, dtype):
    return prox.Zero(), lambda x, p: (0 * p, 0)


def l1(rng, n, size, dtype):
    limits = size * rng.uniform(0.1, 1, n)

    def nearest(x, p):
        towards = np.where(x != 0, x, p)
        sizes = np.where(x != 0, limits, np.minimum(np.abs(p), limits))
        return sizes * towards / np.where(towards != 0, np.abs(towards), 1), norm(sizes)

    return prox.L1(size, weights=limits / size), nearest


def least_squares(rng, n, size, dtype):
    M = random_array(rng, (rng.integers(1, 2 * n + 1), n), dtype)
    d = (size * random_array(rng, len(M), dtype)).astype(dtype)
    function = prox.LeastSquares(M, d)
    M, d = in_double(M, d)
    return function, lambda x, p: (M.conj().T @ (M @ x - d), norm(M) * (norm(M) * norm(x) + norm(d)))


def non_negative(rng, n, size, dtype):
    def nearest(x, p):
        assert np.array_equal(x, np.abs(x))
        return p - np.where(x != 0, p.real, np.maximum(p.real, 0)), 0

    return prox.NonNegative(), nearest


def ball(rng, n, size, dtype):
    def nearest(x, p):
        outside = norm(x) / size - 1
        assert outside <= 16 * np.finfo(dtype).eps
        on_edge = outside >= -16 * np.finfo(dtype).eps
        return on_edge * max(np.vdot(x / size, p).real, 0) * (x / size), norm(p)

    return prox.Ball(size), nearest


def check_admm(case):
    """The status, once what it claims has been checked."""
    rng, dtype, m = case.rng, case.A.dtype, len(case.b)
    A, b = in_double(case.A, case.b)
    gain = np.abs(A).max() or 1
    B = (gain * pick(rng, -np.eye(m), random_array(rng, (m, rng.integers(1, 2 * m + 1)), dtype))).astype(dtype)
    size = (np.abs(b).max() or 1) / gain
    (f, f_nearest), (g, g_nearest) = (
        pick(rng, zero, l1, l1, least_squares, non_negative, ball)(rng, K.shape[1], size, dtype) for K in (A, B)
    )
    linearize = pick(rng, "auto", "auto", "x", "y", "both", "none")
    result = run(argand.admm, f, g, case.given, B, case.b, linearize=linearize, max_iter=500)
    eps, tol = eps_and_tol(result.x)
    B, x, y, v = in_double(B, result.x, result.y, result.dual)
    if result.status == "infeasible":
        assert least_residual(np.hstack([A, B]), b, eps**0.75) > 1e-8 * norm(b)
    if not result.converged:
        return result.status
    # Terms that vanish at the solution leave only rounding error, so they count as a small share of the data's size.
    terms = max(norm(A @ x), norm(B @ y), norm(b), 1e-3 * gain * size)
    assert norm(A @ x + B @ y - b) <= tol * terms + 16 * eps * (norm(A) * norm(x) + norm(B) * norm(y))
    if not {type(f), type(g)} & {prox.L1, prox.LeastSquares}:
        return result.status  # any point of both sets is optimal
    for K, point, nearest in ((A, x, f_nearest), (B, y, g_nearest)):
        pull, reach = -K.conj().T @ v, norm(K, axis=0).max() * norm(v)
        subgradient, rounded = nearest(point, pull)
        terms = max(norm(pull), norm(subgradient), 0.01 * reach, 1e-3 * size)
        # The solver's own subgradient may be longer than the nearest, by its residual.
        assert norm(pull - subgradient) <= tol / (1 - tol) * terms + 16 * eps * (rounded + norm(K) * norm(v))
    return result.status


def test_admm_converges_on_most_random_problems_and_never_falsely():
    statuses = []
    for number in range(CASES):
        print("case", number)  # pytest shows the last one on a failure
        statuses.append(check_admm(make_case(number)))
    assert statuses.count("converged") > CASES / 2
    assert sum(status != "converged" for status in statuses[:200]) <= 42  # 40 are infeasible, or need more iterations
