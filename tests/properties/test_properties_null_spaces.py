"""Random reconstructions whose prior has a null space, judged against a minimiser that is found another way.

A dual point that passes every check can still prove nothing, if the minimiser is far larger than the answer. So the
null space is fitted exactly here, by a projection, and CVXPY solves the well-conditioned problem that remains.
"""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg

import argand
from argand.operators import Difference
from argand.priors import Sparsity, TotalVariation, Wavelets

FRAMES, PIXELS = SHAPE = 3, 8
PRIORS = {
    "along time": TotalVariation(axes=0),
    "both axes": TotalVariation(isotropic=False),
    "no coarse band": Wavelets("haar", 1, axes=0, coarse=False),
    "second differences": Sparsity(Difference(SHAPE, axes=1) @ Difference(SHAPE, axes=1)),
    "zero weights": Sparsity(np.eye(FRAMES * PIXELS)[::-1], weights=np.arange(FRAMES * PIXELS) % 3),
}
# The least singular value of A on the null space, the size of the image there, and how many of 6 cases must converge.
# Where A is weak there, the minimiser lies far away, and only the priors whose null space is known reach it soon.
KINDS = {
    "easy": (0.3, 1, 6),
    "large mean": (0.3, 1e3, 5),
    "weak": (1e-3, 1, 3),
    "blind": (1e-7, 1, 0),
    "zero": (0, 1, 6),
}
KNOWN = ["along time", "both axes"]


def draw(seed, prior, least, size, dtype):
    """A, b, the weighted F, and an orthonormal basis of its null space."""
    rng, n = np.random.default_rng(seed), FRAMES * PIXELS
    F, weights, _ = prior.expand(SHAPE)
    F = (F @ np.eye(n)) * (1 if weights is None else weights[:, None])
    null = scipy.linalg.null_space(F)
    A = rng.standard_normal((2 * n, n)) / np.sqrt(2 * n)
    if least > 0:
        gains = np.geomspace(least, 1, null.shape[1])
        A += A @ null @ np.diag(gains - 1) @ null.T
    else:  # exactly blind to one direction, in either precision
        A = np.round(64 * rng.standard_normal((2 * n, FRAMES, PIXELS))) / 512
        A[..., 0] = 0
        A = A.reshape(-1, n)
    truth = rng.standard_normal(n) + size * null @ rng.standard_normal(null.shape[1])
    return A.astype(dtype), (A @ truth + 0.3 * rng.standard_normal(2 * n)).astype(dtype), F, null


def minimum(A, b, F, null, lam):
    fitted = scipy.linalg.orth(A @ null, rcond=1e-12) if np.abs(A @ null).max() > 1e-12 else np.zeros((len(b), 0))
    rest, others = scipy.linalg.null_space(fitted.T).T, scipy.linalg.null_space(null.T)
    y = cp.Variable(others.shape[1])
    objective = cp.sum_squares(rest @ A @ others @ y - rest @ b) / 2 + lam * cp.norm1(F @ others @ y)
    return cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", PRIORS)
def test_a_converged_answer_is_within_tol_of_the_minimum(name, kind):
    (least, size, floor), converged = KINDS[kind], 0
    for seed in range(6):
        dtype, tol = (np.float32, np.float64)[seed % 2], (1e-2, 1e-3, None)[seed % 3]
        A, b, F, null = draw(seed, PRIORS[name], least, size, dtype)
        with warnings.catch_warnings(action="ignore"):
            result = argand.reconstruct(A, b, PRIORS[name], 0.1, shape=SHAPE, tol=tol, max_iter=3000)
        A, b, x = A.astype(float), b.astype(float), result.x.ravel().astype(float)
        reached = np.sum((A @ x - b) ** 2) / 2 + 0.1 * np.abs(F @ x).sum()
        if result.converged:
            assert reached - minimum(A, b, F, null, 0.1) <= (tol or 1e-2) * reached
        else:
            assert result.status in ("max_iter", "stalled")
        converged += result.converged
    assert converged >= (floor if kind != "weak" or name in KNOWN else 0)
