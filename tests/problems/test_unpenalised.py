"""A large unpenalised part of b hides no signal, and is still an exact fit where there is none."""

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand.operators import Convolution, Fourier
from oracles import in_double, lasso_objective
from precision_oracles import eps_and_tol
from problem_table import LASSO
from support import DTYPES, random_array

pytestmark = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")

M, N, TONE, LAM = 200, 64, 20, 10.0
WEIGHTS = 1.0 * (np.arange(N) > 0)
each_mean = pytest.mark.parametrize(("dtype", "mean"), [(np.float32, 1e6), (float, 1e13), (float, 1e15)])


def tone_on(mean, dtype):
    """Cosines at uneven times, of which the first is constant; and one of them on the mean."""
    A = np.cos(np.outer(np.random.default_rng(0).uniform(0, np.pi, M), np.arange(N)))
    return A.astype(dtype), (A[:, TONE] + mean).astype(dtype)


def assert_found(x):
    """λ shrinks the tone by about a tenth."""
    assert norm(x[TONE]) == pytest.approx(0.9, abs=0.1)


@each_mean
@pytest.mark.parametrize("method", LASSO.methods)
def test_no_method_takes_a_tone_on_a_mean_for_an_exact_fit(dtype, mean, method):
    A, b = tone_on(mean, dtype)
    result = argand.lasso(A, b, LAM, weights=WEIGHTS, method=method, max_iter=1000)
    A, b, x = in_double(A, b, result.x)
    reached = lasso_objective(A, b - mean, x - mean * (1 - WEIGHTS), LAM, weights=WEIGHTS)
    least = argand.lasso(A, b - mean, LAM, weights=WEIGHTS, tol=1e-12).objective
    assert reached * (1 - (eps_and_tol(result.x)[1] if result.converged else result.gap)) <= least * (1 + 1e-6)


@each_mean
def test_every_form_of_the_lasso_finds_the_tone(dtype, mean):
    A, b = tone_on(mean, dtype)
    assert_found(argand.lasso(A, b, LAM, weights=WEIGHTS).x)
    assert_found(argand.lasso(A, b, LAM, weights=WEIGHTS, constraint="nonnegative").x)
    assert_found(argand.lasso(A, b, LAM, weights=WEIGHTS, mask=np.arange(M) > 3).x)
    assert_found(argand.lasso(A, b, LAM, weights=WEIGHTS[: N // 2 + 1], groups=(np.arange(N) + 1) // 2).x)
    assert_found(argand.extended_lasso(A, b, LAM, np.eye(N, dtype=dtype)[1:]).x)
    assert_found(argand.lasso(A, np.c_[b, b], LAM, weights=WEIGHTS, joint=True).x[:, 1])
    assert_found(argand.lasso_path(A, b, lams=[2 * LAM, LAM], weights=WEIGHTS)[1].x)
    turned = argand.quaternion.lasso(
        A[..., None] * np.eye(4, dtype=dtype)[0], b[:, None] * np.eye(4, dtype=dtype)[2], LAM, weights=WEIGHTS
    )
    assert_found(turned.x)


@pytest.mark.parametrize(("dtype", "mean"), [(np.float32, 1e6), (float, 1e15)])
def test_robust_lasso_takes_no_tone_for_an_exact_fit(dtype, mean):
    result = argand.robust_lasso(*tone_on(mean, dtype), LAM, weights=WEIGHTS)
    assert not result.converged
    assert dtype is float or result.x[TONE] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("dtype", "mean"), [(np.float32, 1e4), (np.float32, 1e6), (float, 1e7)])
def test_basis_pursuit_measures_its_residual_against_what_the_mean_leaves(dtype, mean):
    A, b = tone_on(mean, dtype)
    result, centred = (argand.basis_pursuit(A[:40], one[:40], weights=WEIGHTS) for one in (b, b - mean))
    assert result.objective == pytest.approx(centred.objective, rel=2e-4)


def test_least_squares_with_a_sign_constraint_finds_the_tone():
    result = argand.lasso(*tone_on(1e6, np.float32), 0.0, weights=WEIGHTS, constraint="nonnegative", method="fista")
    assert result.x[TONE] == pytest.approx(1, abs=0.15)  # the floor of an exact fit, along this column


def test_a_tone_in_single_precision_is_as_good_as_without_its_mean():
    A, b = tone_on(1e6, np.float32)
    (x,), best = in_double(argand.lasso(A, b, LAM, weights=WEIGHTS).x), argand.lasso(A, b - 1e6, LAM, weights=WEIGHTS).x
    np.testing.assert_allclose(x[1:], best[1:], atol=2e-3)
    assert x[0] - 1e6 == pytest.approx(best[0], abs=1 / 16)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("free", [1, 5])
@pytest.mark.parametrize("shape", [(40, 80), (200, 20), "fourier"], ids=str)
def test_what_the_unpenalised_columns_fit_exactly_has_converged(dtype, free, shape):
    rng = np.random.default_rng(0)
    if shape == "fourier":
        A, dtype = Fourier(1000), np.result_type(dtype, np.complex64)
    else:
        A = random_array(rng, shape, dtype)
    weights = np.ones(A.shape[1])
    weights[rng.choice(A.shape[1], free, replace=False)] = 0
    b = A @ (1e3 * random_array(rng, A.shape[1], dtype) * (weights == 0))
    for result in (
        argand.lasso(A, b, 0.1, weights=weights),
        argand.lasso(A, b, lam_ratio=0.1, weights=weights),
        argand.lasso(A, b, lam_ratio=0.1, weights=weights, x0=weights),
        argand.robust_lasso(A, b, 0.5, weights=weights),
        argand.basis_pursuit(A, b, weights=weights),
    ):
        assert (result.converged, result.gap, (result.x * weights).any()) == (True, 0, False)


def test_a_stop_band_that_conjugate_gradients_overlook_is_not_taken_for_a_null_space():
    """The filter is invertible, so the minimum is 0. Its stop band holds half of b, and barely shows in any column."""
    n = 2**15
    taps = np.fft.ifft(np.where(np.abs(np.fft.fftfreq(n)) < 0.25, 1, 40 * np.finfo(float).eps)).real
    b = np.random.default_rng(0).standard_normal(n)
    result = argand.lasso(Convolution([taps], (n,)), b, 0.0, max_iter=100)
    assert not result.converged or result.objective < 0.01 * b @ b
