"""What a skilled user would write in NumPy, with penalties tuned to the workloads. Each yields its iterates.

The norm of a matrix and the real form of a quaternion one are given free. Factorisations are on the clock.
"""

from functools import partial

import numpy as np
import scipy.linalg

from suite.problems import Extended, Lasso, Pursuit, QuaternionPursuit, Robust, inner


def soft(v, threshold):
    return v * (1 - threshold / np.maximum(np.abs(v), threshold))


def restarted_fista(problem, lipschitz):
    A, b = problem.A, problem.b
    x = ahead = np.zeros((A.shape[1], *b.shape[1:]), complex)
    age = np.zeros(b.shape[1:])  # steps since each column's momentum last pointed uphill
    while True:
        previous, x = x, soft(ahead + A.rmatvec((b - A.matvec(ahead)) / lipschitz), problem.lam / lipschitz)
        yield x
        step = x - previous
        age = (age + 1) * (inner(x - ahead, step) >= 0)
        ahead = x + age / (age + 3) * step


def projection_admm(problem):
    """Douglas–Rachford between the L1 norm and the solutions of Ax = b."""
    A = problem.A.array
    lower = np.linalg.cholesky(A @ A.conj().T)
    whitened = scipy.linalg.solve_triangular(lower, np.column_stack([A, problem.b]), lower=True, check_finite=False)
    rows, b = whitened[:, :-1], whitened[:, -1]
    v = (b.conj() @ rows).conj()
    threshold = np.abs(v).mean()
    while True:
        x = soft(v, threshold)
        yield x
        v = x + ((b - rows @ (2 * x - v)).conj() @ rows).conj()


def l1_l1_admm(problem, rho=100.0):
    """ADMM on the copies (x, Ax − b), stacked."""
    A, b, (m, n) = problem.A.array, problem.b, problem.A.shape
    adjoint = np.ascontiguousarray(A.conj().T)
    inverse = np.linalg.inv(adjoint @ A + np.eye(n))
    thresholds = np.repeat([problem.lam / rho, 1 / rho], [n, m])
    copies = multipliers = np.zeros(n + m, complex)
    while True:
        target = copies - multipliers
        x = inverse @ (target[:n] + adjoint @ (target[n:] + b))
        shifted = np.concatenate([x, A @ x - b]) + multipliers
        copies = soft(shifted, thresholds)
        multipliers = shifted - copies
        yield copies[:n]


def quaternion_irls(problem, real_form):
    """Reweighted least squares on the real form, smoothed by the tail beyond the true number of nonzeros."""
    n = len(problem.planted)
    zeros = n - np.count_nonzero(problem.A.moduli(problem.planted))
    weights, smoothing = np.ones(n), np.inf
    while True:
        roots = np.repeat(np.sqrt(weights), 4)
        scaled = real_form * roots
        factor = scipy.linalg.cho_factor(scaled @ scaled.T, check_finite=False)
        x = (scipy.linalg.cho_solve(factor, problem.b.ravel()) @ scaled * roots).reshape(n, 4)
        yield x
        moduli = problem.A.moduli(x)
        smoothing = max(1e-12, min(smoothing, np.partition(moduli, zeros)[:zeros].sum() / n))
        weights = moduli.clip(min=smoothing)


def linearized_admm(problem, lipschitz, rho=0.03):
    """An exact step in x and a proximal gradient step in y, which it yields."""
    A, F, G, c = problem.A, problem.F, problem.G, problem.c
    sides = np.column_stack([rho * F.conj().T, A.conj().T @ problem.b])
    solved = np.linalg.solve(A.conj().T @ A + sides[:, :-1] @ F, sides)
    response, rest = np.ascontiguousarray(solved[:, :-1]), solved[:, -1]
    y, multiplier, image = np.zeros(G.shape[1], complex), 0, c  # image is Gy + c
    while True:
        shifted = F @ (rest + response @ (image - multiplier)) + multiplier
        y = soft(y + ((shifted - image).conj() @ G).conj() / lipschitz, problem.lam / (rho * lipschitz))
        yield y
        image = G @ y + c
        multiplier = shifted - image


def numpy_time(problem, stopwatch):
    starts = {
        Lasso: lambda: partial(restarted_fista, problem, problem.A.squared_norm),
        Pursuit: lambda: partial(projection_admm, problem),
        Robust: lambda: partial(l1_l1_admm, problem),
        QuaternionPursuit: lambda: partial(quaternion_irls, problem, problem.A.real_form),
        Extended: lambda: partial(linearized_admm, problem, 1.01 * np.linalg.norm(problem.G, 2) ** 2),
    }
    return stopwatch.iterating(starts[type(problem)]())
