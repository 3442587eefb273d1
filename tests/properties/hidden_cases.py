"""Problems in which rounding can hide a better x, each with a twin in which it cannot.

The unpenalised columns are a₀ and a₀ + 2⁻ᵏaⱼ for whole-numbered aⱼ, and b holds a multiple of a₀ = 1, its mean. The
twin has the columns aⱼ and no mean. Both changes are exact, so the two have the same minimum, which CVXPY can find.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import norm

import argand
from oracles import cvxpy_lasso, in_double
from pursuit_oracles import cvxpy_pursuit
from splitting_oracles import cvxpy_robust
from support import random_array


@dataclass
class Twins:
    A: np.ndarray
    b: np.ndarray
    weights: np.ndarray
    mean: float
    steps: np.ndarray  # the factors 2⁻ᵏ
    plain: np.ndarray  # the twin's matrix

    @cached_property
    def centred(self):
        return in_double(self.b)[0] - self.mean

    def residual(self, x):
        if not np.isfinite(x).all():  # a named method may diverge
            return np.full(len(self.b), np.inf)
        (z,) = in_double(x)
        free = z[: len(self.steps) + 1].copy()
        z[0] = math.fsum([*free.real, -self.mean]) + (1j * math.fsum(free.imag) if z.dtype.kind == "c" else 0)
        z[1 : len(free)] *= self.steps
        return self.plain @ z - self.centred

    def penalty(self, x):
        return self.weights @ np.abs(*in_double(x))


def twins(seed, dtype, mean=0.0, exponents=(), shape=(40, 24), noise=0.05):
    """Two coefficients of size 1, and noise. ``exponents`` are the k."""
    rng, (m, n), free = np.random.default_rng(seed), shape, len(exponents) + 1
    (plain,) = in_double(random_array(rng, shape, dtype))
    plain[:, 0], plain[:, 1:free] = 1, rng.integers(-2, 3, (m, free - 1))
    steps, A = 0.5 ** np.array(exponents, float), plain.copy()
    A[:, 1:free] = 1 + steps * plain[:, 1:free]
    assert np.array_equal(A, A.astype(dtype))
    signal = plain[:, rng.choice(np.arange(free, n), 2, replace=False)].sum(axis=1) / 2
    b = signal + plain[:, 1:free].sum(axis=1) * noise + noise * random_array(rng, m, dtype) + mean
    return Twins(A.astype(dtype), b.astype(dtype), 1.0 * (np.arange(n) >= free), mean, steps, plain)


def quietly(solver, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", argand.ConvergenceWarning)
        return solver(*arguments, **options)


def lasso(case, lam=2.0, solver=argand.lasso, **options):
    """The result, its objective, and the minimum; as for the other problems."""
    result = quietly(solver, case.A, case.b, lam, weights=case.weights, **options)
    reached = norm(case.residual(result.x)) ** 2 / 2 + lam * case.penalty(result.x)
    return result, reached, cvxpy_lasso(case.plain, case.centred, lam, weights=case.weights)


def extended(case, lam=2.0, **options):
    def solver(A, b, lam, weights, **options):
        return argand.extended_lasso(A, b, lam, np.eye(len(weights), dtype=A.dtype)[weights > 0], **options)

    return lasso(case, lam, solver, **options)


def robust(case, lam=2.0, **options):
    result = quietly(argand.robust_lasso, case.A, case.b, lam, weights=case.weights, **options)
    reached = np.abs(case.residual(result.x)).sum() + lam * case.penalty(result.x)
    return result, reached, cvxpy_robust(case.plain, case.centred, lam, weights=case.weights)


def pursuit(case, sigma=1.0, **options):
    """An x that misses the constraint can lie below the minimum."""
    result = quietly(argand.basis_pursuit, case.A, case.b, sigma, weights=case.weights, **options)
    return result, case.penalty(result.x), cvxpy_pursuit(case.plain, case.centred, sigma, weights=case.weights)
