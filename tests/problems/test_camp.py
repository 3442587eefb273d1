"""Approximate message passing."""

import numpy as np
import pytest

import argand
from argand.operators import Fourier
from oracles import assert_lasso_certified
from pursuit_oracles import assert_pursuit_certified
from support import DTYPES, line_array, planted, random_array


@pytest.mark.parametrize(("dtype", "d"), [(float, 1), (complex, 2)])
def test_the_onsager_term_of_the_field_is_added(dtype, d):
    A, b, _ = planted(0, 100, 300, 10, dtype=dtype)
    A /= np.linalg.norm(A, axis=0)
    x, z = np.zeros(300), b
    for _ in range(8):
        v, t = x + A.conj().T @ z, 1.5 * np.linalg.norm(z) / 10
        x = argand.soft_threshold(v, t)
        onsager = np.sum(1 - (d - 1) * t / (d * np.abs(v[x != 0]))) / 100
        z = b - A @ x + onsager * z
    result = argand.camp(A, b, 1.5, tol=0, max_iter=8)
    np.testing.assert_allclose(result.x, x, atol=1e-12)
    assert result.lam == pytest.approx(t * (1 - onsager))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(100, 300), (120, 60), (8, 20)])
def test_it_certifies_the_lasso_of_the_lam_that_it_reports(shape, dtype):
    A, b, _ = planted(1, *shape, 6, dtype=dtype, noise=0.05)
    b = np.stack([b, b[::-1], 0 * b], axis=1)
    assert_lasso_certified(A, b, argand.camp(A, b))


@pytest.mark.parametrize("options", [{}, {"weights": np.arange(300) % 100 / 50}, {"groups": np.arange(300) // 3}])
def test_columns_may_have_any_scale(options):
    A, b, _ = planted(2, 100, 300, 8)
    A = 1e20 * A * np.logspace(-3, 3, 300)
    assert_lasso_certified(A, b, argand.camp(A, b, **options), **options)


@pytest.mark.parametrize("dtype", DTYPES)
def test_noiseless_data_get_the_certificate_of_basis_pursuit(dtype):
    A, b, x = planted(3, 100, 250, 15, dtype=dtype, noise=0)
    A, b = A * 2.0**20, b * 2.0**-10
    result = argand.camp(A, b)
    assert (result.lam, result.method) == (0, "camp")
    assert_pursuit_certified(A, b, result)
    np.testing.assert_allclose(result.x * 2.0**30, x, atol=1e-3)


def test_damping_moves_no_fixed_point():
    A, b, _ = planted(4, 200, 500, 15)
    assert argand.camp(A, b, 2, damping=0.4).lam == pytest.approx(argand.camp(A, b, 2).lam, rel=0.02)
    with pytest.raises(ValueError, match="damping"):
        argand.camp(A, b, damping=1)


def test_divergence_is_noticed():
    A = line_array(32, np.linspace(-0.2, 0.2, 200))
    with pytest.warns(argand.ConvergenceWarning, match="diverged"):
        result = argand.camp(A, A[:, 50] + A[:, 120], damping=0)
    assert result.status == "diverged"
    assert np.isfinite(result.x).all()


def test_the_error_and_lam_follow_state_evolution():
    rng = np.random.default_rng(5)
    A = argand.ensembles.matrix(500, 2000, rng=rng)
    x = np.stack([argand.ensembles.signal(2000, 50, rng=rng) for _ in range(12)], axis=1)
    errors = np.zeros(8)

    def record(state):
        errors[state.iteration - 1] += np.mean(np.abs(state.x - x[:, state.problem]) ** 2) / 12

    result = argand.camp(A, A @ x + 0.1 * random_array(rng, (500, 12)), 2, tol=0, max_iter=8, callback=record)
    np.testing.assert_allclose(errors, argand.theory.state_evolution(0.25, 0.1, 0.1, 2).mse[1:9], rtol=0.1)
    assert result.lam.mean() == pytest.approx(0.242381, rel=0.05)


def test_it_works_on_an_operator():
    rng = np.random.default_rng(6)
    A = Fourier(512, rng.choice(512, 128, replace=False))
    matrix = A @ np.eye(512)
    b = matrix[:, ::50] @ random_array(rng, 11) + 0.01 * random_array(rng, 128)
    assert_lasso_certified(matrix, b, argand.camp(A, b))
