"""Small problems on `NonuniformFourier`, each with the matrix of its exact sums."""

from dataclasses import replace

import numpy as np

from argand.operators import Coils, Fourier, NonuniformFourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from nonuniform_oracles import exact_sums, radial
from support import random_array

PRIORS = {
    "wavelets": Wavelets(),
    "variation": TotalVariation(),
    "plain": Sparsity(),
    "spectrum": Sparsity(Fourier((12, 11))),
    "sum": Wavelets("haar", 1) + 0.5 * TotalVariation(),
}


def tones(dtype, m=40, n=63, noise=0.01, tol=None):
    """Uneven samples of four tones: the operator, its matrix and the samples."""
    rng = np.random.default_rng(0)
    times, x = rng.uniform(-0.5, 0.5, m), np.zeros(n)
    x[[0, 7, n // 2, n - 2]] = [1, 2, 0.5, 1.5]
    M = exact_sums((n,), times, inverse=True)
    return NonuniformFourier(n, times, inverse=True, tol=tol), M, (M @ x + noise * random_array(rng, m)).astype(dtype)


def scan(dtype, coils=2, noise=0.01, tol=None, power=3):
    """Crowded spokes: the operator, its matrix, the samples, their noise and their density weights."""
    rng, points = np.random.default_rng(0), radial(9, 20, power)
    rows, columns = np.mgrid[-1:1:12j, -1:1:11j]
    image = (np.hypot(rows, columns) < 0.8) - 0.5 * (np.hypot(rows - 0.2, columns) < 0.3)
    A, M = NonuniformFourier(image.shape, points, tol=tol), exact_sums(image.shape, points)
    weights = np.tile(A.density().ravel() ** -0.5, coils or 1)
    if coils:
        maps = np.array([np.exp(1j * c * columns - (rows - c) ** 2) for c in np.linspace(-1, 1, coils)], dtype)
        A, M = Coils(A, maps), np.vstack([M * one.ravel() for one in maps])
    errors = noise * random_array(rng, len(M))
    return A, M, (M @ image.ravel() + errors).astype(dtype), errors, weights


def column(result, k):
    dual = tuple(one[:, k] for one in result.dual) if isinstance(result.dual, tuple) else result.dual[:, k]
    fields = {name: getattr(result, name)[k] for name in ("objective", "gap", "lam", "status", "converged")}
    return replace(result, x=result.x[..., k], dual=dual, **fields)
