"""Reconstructions whose objective hides a part of the image: a null space, a bright patch, or a long smooth stretch."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import argand
from argand.operators import Coils, Difference, Fourier
from argand.priors import Sparsity, TotalVariation, Wavelets


def differences(n, order):
    return scipy.sparse.csr_array(np.diff(np.eye(n), order, axis=0))


def kinked(n, seed=0):
    t = np.linspace(0, 1, n)
    return np.interp(t, [0, 0.2, 0.6, 1], [0, 1, -0.5, 0.3]) + 0.05 * np.random.default_rng(seed).standard_normal(n)


@pytest.mark.parametrize(("order", "lam"), [(2, 20.0), (3, 500.0)])
@pytest.mark.parametrize("form", ["lam", "sigma", "gaps", "single", "periodic operator"])
def test_higher_differences_converge_to_the_minimum(form, order, lam):
    b, D = kinked(300), differences(300, order)
    F, mask = D, np.ones(300)
    if form == "periodic operator":
        F = Difference(300) @ Difference(300)
        F = F if order == 2 else Difference(300) @ F
        D = F @ np.eye(300)
    if form == "gaps":
        mask[100:125] = mask[::3] = 0
    x = cp.Variable(300)
    misfit = cp.norm(cp.multiply(mask, x - b))
    if form == "sigma":
        level, problem = {"sigma": 1.0}, cp.Problem(cp.Minimize(lam * cp.norm1(D @ x)), [misfit <= 1])
    else:
        level, problem = {"lam": lam}, cp.Problem(cp.Minimize(misfit**2 / 2 + lam * cp.norm1(D @ x)))
    least = problem.solve(cp.CLARABEL) / (lam if form == "sigma" else 1)
    if form == "single":
        b, F = b.astype(np.float32), D.astype(np.float32)
    result = argand.reconstruct(None, b, Sparsity(F), mask=mask, shape=300, **level)
    assert result.converged
    assert result.objective == pytest.approx(least, rel=0.02 if form == "sigma" else 0.0102)
    assert form == "single" or result.iterations < 1000


@pytest.mark.parametrize("brightness", [1e3, 1e5])
@pytest.mark.parametrize("prior", [TotalVariation(), Wavelets(), Sparsity()], ids=repr)
def test_a_bright_patch_leaves_the_rest_as_good(prior, brightness):
    rng, (rows, columns) = np.random.default_rng(0), np.mgrid[-1:1:32j, -1:1:32j]
    faint = 0.5 * (np.hypot(rows - 0.2, columns - 0.2) < (0.2 if isinstance(prior, Sparsity) else 0.6))
    truth = faint + brightness * (np.maximum(abs(rows + 0.8), abs(columns + 0.8)) < 0.1)
    maps = np.array([np.exp(-((rows - side) ** 2) + 1j * side * columns) for side in (-0.8, 0, 0.8)])
    A = Coils(Fourier(truth.shape, (np.arange(32) % 2 == 0)[:, None] | (abs(rows) < 0.2), centered=True), maps)
    b = A @ truth.ravel() + 0.02 * rng.standard_normal(A.shape[0])
    usual, tight = argand.reconstruct(A, b, prior, 0.01), argand.reconstruct(A, b, prior, 0.01, tol=0, max_iter=4000)
    far = (rows > -0.3) | (columns > -0.3)
    assert usual.converged
    assert np.linalg.norm((usual.x - truth)[far]) < 1.1 * np.linalg.norm((tight.x - truth)[far])


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("prior", [TotalVariation(axes=0), Sparsity(Difference((3, 24), axes=0), weights=2)], ids=str)
def test_a_failure_says_when_another_prior_is_needed(prior, dtype):
    """Two smooth coils and a third of the lines hardly hold the mean over the frames, and the prior not at all."""
    rng, place = np.random.default_rng(0), np.linspace(-1, 1, 24)
    maps = np.broadcast_to(np.array([np.exp(-((place - side) ** 2)) for side in (-1, 0, 1)])[:, None], (3, 3, 24))
    A = Coils(Fourier((3, 24), np.abs(np.arange(24) - 12) < 5, centered=True, axes=1), maps.astype(dtype))
    b = (A @ np.ones(72) + 0.01 * rng.standard_normal(A.shape[0])).astype(dtype)
    with pytest.warns(argand.ConvergenceWarning, match="Neither the samples nor the prior.*add a prior"):
        argand.reconstruct(A, b, prior, 0.01, max_iter=150, tol=1e-5)
    with pytest.warns(argand.ConvergenceWarning, match="Raise max_iter"):
        argand.reconstruct(A, b, prior + Wavelets(axes=1), 0.01, max_iter=150, tol=1e-12)


@pytest.mark.parametrize("prior", [None, TotalVariation()], ids=repr)
@pytest.mark.parametrize(("dtype", "mean"), [(np.float32, 1e6), (np.float64, 1e13)])
def test_a_faint_image_on_a_large_mean_is_no_exact_fit(dtype, mean, prior):
    image = np.repeat([0, 0.75, 0.25, 0.5], 16)
    with warnings.catch_warnings(action="ignore"):
        result = argand.reconstruct(None, (image + mean).astype(dtype), prior, 0.01, x0=np.full(64, mean, dtype))
    assert np.abs(result.x.astype(float) - mean - image).max() < 0.13


@pytest.mark.parametrize("shape", [(2,) * 22, (2,) + (1,) * 31])
def test_wavelets_with_too_many_bands_are_refused(shape):
    prior = Wavelets(axes=range(len(shape)), levels=30)
    with pytest.raises(MemoryError, match=r"GB.*fewer axes"):
        argand.reconstruct(None, np.zeros(shape, np.float32), prior)
    with pytest.raises(MemoryError, match=r"GB.*fewer axes"):
        prior(np.zeros(shape))
