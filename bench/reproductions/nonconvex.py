"""Two non-convex relatives of real basis pursuit, as baselines. Both search locally from the ℓ1 solution.

ℓ1 − ℓ2 is from Lou, Yin, He and Xin (J. Sci. Comput., 2015), and ℓ1/ℓ2 from Rahimi, Wang, Dong and Lou (SIAM J. Sci.
Comput., 2019). A has full row rank.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular

import argand

TOLERANCE = 1e-8  # on the change in x, and on the disagreement of its copies, relative to ‖x‖


def _start(A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The ℓ1 solution, a subgradient of the ℓ1 norm there, and the projection onto Ax = b."""
    factor = cholesky(A @ A.T, lower=True)
    rows, target = solve_triangular(factor, A, lower=True), solve_triangular(factor, b, lower=True)
    result = argand.basis_pursuit(A, b, threads=1)
    return result.x, A.T @ result.dual, lambda v: v - (rows @ v - target) @ rows


def _agree(x: np.ndarray, *others: np.ndarray) -> bool:
    return max(np.linalg.norm(x - other) for other in others) <= TOLERANCE * np.linalg.norm(x)


def l1_minus_l2(A: np.ndarray, b: np.ndarray, *, rounds: int = 10, iterations: int = 500) -> np.ndarray:
    """Minimise ‖x‖₁ − ‖x‖₂ subject to Ax = b. Each round replaces ‖x‖₂ by its tangent, and solves that by ADMM."""
    z, subgradient, project = _start(A, b)
    step = 0.1 * np.abs(z).max()
    u = step * subgradient
    for _ in range(rounds):
        anchor, pull = z, step * z / np.linalg.norm(z)
        for _ in range(iterations):
            x, previous = project(z - u + pull), z
            z = argand.soft_threshold(x + u, step)
            u += x - z
            if _agree(z, x, previous):
                break
        if _agree(z, anchor):
            break
    return z


def l1_over_l2(A: np.ndarray, b: np.ndarray, *, iterations: int = 2000) -> np.ndarray:
    """Minimise ‖x‖₁/‖x‖₂ subject to Ax = b, by ADMM on copies z and y of x for the numerator and the denominator."""
    z, subgradient, project = _start(A, b)
    y, rho = z, 10 * (np.abs(z).sum() / (z @ z)) ** 2  # it must outweigh the curvature of the ratio, or ADMM cycles
    v, w = -np.abs(z).sum() * z / np.linalg.norm(z) ** 3 / rho, subgradient / np.linalg.norm(z) / rho
    for _ in range(iterations):
        x, previous = project((y - v + z - w) / 2), z
        # y is t(x + v), where t³ − t² = D has the one real root that Cardano's formula gives.
        D = np.abs(z).sum() / (rho * np.linalg.norm(x + v) ** 3)
        C = np.cbrt((27 * D + 2 + np.sqrt((27 * D + 2) ** 2 - 4)) / 2)
        y = (1 + C + 1 / C) / 3 * (x + v)
        z = argand.soft_threshold(x + w, 1 / (rho * np.linalg.norm(y)))
        v += x - y
        w += x - z
        if _agree(z, x, y, previous):
            break
    return z
