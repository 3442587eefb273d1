"""The routes that ``auto`` takes through the LASSO's methods: each ends with a certificate that NumPy confirms."""

import numpy as np
import pytest

import argand
from argand.operators import Fourier
from oracles import assert_lasso_certified
from support import DTYPES, line_array, planted, random_array


def correlated(rng, m, n):
    A = random_array(rng, (m, n)) / np.sqrt(m)
    for j in range(1, n):
        A[:, j] = 0.95 * A[:, j - 1] + 0.3 * A[:, j]
    return A


def measure(rng, A, k, noise, columns=()):
    n = A.shape[1]
    x = random_array(rng, (n, *columns), A.dtype) * (rng.random((n, *columns)) < k / n)
    return (A @ x + noise * random_array(rng, (A.shape[0], *columns), A.dtype)).astype(A.dtype)


def sampled_fourier(rng, m, n):
    """The operator, and the same as a matrix."""
    rows = np.sort(rng.choice(n, m, replace=False))
    return Fourier(n, rows), np.exp(-2j * np.pi * (np.outer(rows, np.arange(n)) % n) / n) / np.sqrt(n)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("constraint", [None, "nonnegative"])
@pytest.mark.parametrize("kind", ["gaussian", "correlated", "line array", "uneven"])
def test_batch_on_a_shared_gram_matrix_is_certified(kind, constraint, dtype):
    rng = np.random.default_rng(0)
    A = line_array(40, np.linspace(-1, 1, 150)) if kind == "line array" else random_array(rng, (40, 150))
    A = {"correlated": correlated(rng, 40, 150), "uneven": A * 10 ** rng.uniform(-2, 2, 150)}.get(kind, A)
    A = (A if np.dtype(dtype).kind == "c" else A.real + A.imag).astype(dtype)
    b = measure(rng, A, 5, 0.01, (24,))
    result = argand.lasso(A, b, lam_ratio=np.geomspace(0.9, 0.01, 24), constraint=constraint)
    assert_lasso_certified(A, b, result, constraint=constraint)


@pytest.mark.parametrize("shape", [(64, 256), (128, 128), (300, 80)])
@pytest.mark.parametrize(("noise", "method"), [(0.03, "admm"), (0, "working_set")])
def test_dense_matrix_goes_to_admm_only_to_fit_noise(shape, noise, method):
    rng = np.random.default_rng(1)
    A = correlated(rng, *shape)
    b = measure(rng, A, 6, noise)
    result = argand.lasso(A, b, lam_ratio=1e-4)
    assert result.method == method
    assert_lasso_certified(A, b, result)


def test_tall_and_well_conditioned_matrix_keeps_its_working_set():
    A, b, _ = planted(2, 400, 100, 10)
    result = argand.lasso(A, b, lam_ratio=1e-4)
    assert result.method == "working_set"
    assert_lasso_certified(A, b, result)


@pytest.mark.parametrize(("k", "ratio", "method"), [(4, 0.5, "working_set"), (80, 1e-2, "fista"), (80, 1e-4, "admm")])
def test_fourier_method_follows_the_size_of_the_support(k, ratio, method):
    rng = np.random.default_rng(3)
    operator, A = sampled_fourier(rng, 640, 2048)
    b = measure(rng, A, k, 0.002)
    result = argand.lasso(operator, b, lam_ratio=ratio)
    assert result.method == method
    assert_lasso_certified(A, b, result)


@pytest.mark.parametrize("options", [{}, {"weights": np.linspace(0.5, 2, 2048)}, {"groups": np.arange(2048) // 2}])
def test_falling_lam_spares_fista_most_iterations(options):
    rng = np.random.default_rng(4)
    operator, A = sampled_fourier(rng, 1024, 2048)
    b = measure(rng, A, 100, 0)
    auto, plain = (argand.lasso(operator, b, lam_ratio=1e-4, method=name, **options) for name in ("auto", "fista"))
    assert_lasso_certified(A, b, auto, **options)
    assert 2 * auto.iterations < plain.iterations
