import numpy as np
import pytest
import scipy.sparse

import argand
from argand.methods import ADMM
from argand.operators import Convolution, Fourier
from oracles import in_double
from splitting_oracles import assert_robust_certified, cvxpy_robust
from support import DTYPES, graded, line_array, planted, random_array

METHODS = ["auto", "admm"]


def corrupted(seed=0, m=40, n=80, dtype=complex):
    A, b, x = planted(seed, m, n, 4, dtype=dtype)
    b[::13] += 3
    return A, b, x


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(40, 80), (60, 12)])
def test_optimum_matches_cvxpy_under_a_weighted_mask(method, dtype, shape):
    A, b, _ = corrupted(1, *shape, dtype)
    mask = np.arange(len(b)) % 4 / 2
    result = argand.robust_lasso(A, np.where(mask > 0, b, np.nan), 0.8, mask=mask, method=method)
    assert result.x.dtype == dtype
    assert_robust_certified(A, b, result, mask=mask)
    assert result.objective == pytest.approx(cvxpy_robust(A, b, 0.8, mask=mask), rel=max(result.gap * 1.1, 1e-6))


def test_the_x_step_as_printed_misses_the_optimum_that_ours_reaches():
    A, b, _ = corrupted()
    inverse = np.linalg.inv(np.eye(80) + A.conj().T @ A)

    def textbook(sign):
        z, gamma, y, eta = np.zeros(80), 0, 0, 0
        for _ in range(2000):
            x = inverse @ (sign * A.conj().T @ (b - y - eta) + z + gamma)
            y, z = argand.soft_threshold(b - A @ x - eta, 0.1), argand.soft_threshold(x - gamma, 0.1)
            gamma, eta = gamma + z - x, eta + y - b + A @ x
            if np.abs(x).max() > 1e9:
                break
        return np.abs(A @ z - b).sum() + np.abs(z).sum()

    ours = argand.robust_lasso(A, b, 1.0, method=ADMM(rho=10.0)).objective
    assert textbook(+1) == pytest.approx(ours, rel=1e-3)
    assert textbook(-1) > 1.05 * ours


def test_gross_errors_leave_a_noiseless_signal_exact():
    A, b, x = planted(2, 80, 120, 4, noise=0)
    b[::11] += 100
    result = argand.robust_lasso(A, b, 1.5, tol=1e-10)
    assert np.array_equal(result.x != 0, x != 0)
    np.testing.assert_allclose(result.x, x, atol=1e-6)


def test_normalization_changes_the_speed_but_not_the_answer():
    A, b, _ = corrupted()
    A = A * np.logspace(-1, 1, 80)
    default, plain = (argand.robust_lasso(A, b, 1.0, method="admm", normalization=given) for given in (None, 1.0))
    assert default.objective == pytest.approx(plain.objective, rel=2e-6)
    assert default.iterations != plain.iterations


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("uneven", [False, True])
def test_convolutional_dictionary_with_missing_samples(method, dtype, uneven):
    rng = np.random.default_rng(3)
    A = Convolution(random_array(rng, (2, 3, 2), dtype) * [[[1]], [[3]]], (5, 6))
    b, mask = random_array(rng, 30, dtype), rng.random(30) < 0.8
    normalization = rng.uniform(5, 20, 60) if uneven else None
    result = argand.robust_lasso(A, b, 2.0, mask=mask, normalization=normalization, method=method)
    assert_robust_certified(A @ np.eye(60), b, result, mask=mask)


def test_large_operators_and_sparse_matrices_are_certified():
    rng = np.random.default_rng(4)
    sparse = scipy.sparse.random(300, 400, 0.03, random_state=0)
    for A in (Fourier(1024, rng.choice(1024, 400, replace=False)), sparse):
        dense = A @ np.eye(A.shape[1])
        b = dense[:, :8].sum(axis=1) + 0.001 * rng.standard_normal(len(dense))
        b[::20] += 1
        assert_robust_certified(dense, b, argand.robust_lasso(A, b, lam_ratio=0.5))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("a_scale", "b_scale"), [(1e30, 1e-30), (1e-30, 1e30)])
def test_the_answer_scales_with_the_data(method, a_scale, b_scale):
    A, b, _ = corrupted()
    plain = argand.robust_lasso(A, b, 1.0, method=method)
    scaled = argand.robust_lasso(A * a_scale, b * b_scale, a_scale, method=method)
    assert scaled.objective == pytest.approx(plain.objective * b_scale, rel=2e-6, abs=0)
    assert scaled.iterations <= 2 * plain.iterations


@pytest.mark.parametrize("method", METHODS)
def test_zero_is_certified_from_the_critical_lam_on(method):
    A, b, _ = corrupted()
    result = argand.robust_lasso(A, b, lam_ratio=1.0, method=method)
    assert (result.converged, result.gap, result.x.any()) == (True, 0, False)
    assert result.lam == pytest.approx(np.abs(A.conj().T @ (b / np.abs(b))).max())
    assert argand.robust_lasso(A, 0 * b, 1.0, method=method).gap == 0


@pytest.mark.parametrize("method", METHODS)
def test_unpenalised_coefficients(method):
    b = np.array([1.0, 2, 7, 9, 100])
    assert argand.robust_lasso(np.ones((5, 1)), b, 0.0, method=method).x[0] == pytest.approx(7, abs=1e-3)
    A, b, _ = corrupted()
    weights, mask = np.arange(80) % 9, np.arange(40) % 7 > 0
    result = argand.robust_lasso(A, b, lam_ratio=0.5, weights=weights, mask=mask, method=method)
    assert_robust_certified(A, b, result, weights=weights, mask=mask)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, 0.0, method=method))


def low_rank(seed, m, n, rank, dtype):
    rng = np.random.default_rng(seed)
    A = random_array(rng, (m, rank), dtype) @ random_array(rng, (rank, n), dtype)
    return A, A @ random_array(rng, n, dtype), random_array(rng, m, dtype)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("m", "n", "rank"), [(50, 30, 10), (30, 70, 15), (700, 12, 5)])
@pytest.mark.parametrize("free", [0, 4])
def test_an_exact_fit_by_dependent_columns_at_a_tiny_lam(dtype, m, n, rank, free):
    A, b, _ = low_rank(0, m, n, rank, dtype)
    weights = 1.0 * (np.arange(n) >= free)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, 1e-5, weights=weights, max_iter=500), weights=weights)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("seed", range(3))
def test_unpenalised_columns_that_are_dependent_up_to_rounding(dtype, seed):
    A, b, noise = low_rank(seed, 50, 30, 10, dtype)
    result = argand.robust_lasso(A, b + noise, 0.0)
    assert_robust_certified(A, b + noise, result)
    assert result.objective == pytest.approx(cvxpy_robust(A[:, :10], b + noise, 0.0), rel=2e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("shape", [(30, 70, 15), (200, 12, 5), (20, 8, 7)])
def test_the_rounding_of_single_precision_columns_is_not_used_to_fit_b(dtype, shape):
    for seed in range(40):
        A, b, noise = low_rank(seed, *shape, dtype)
        result = argand.robust_lasso(A, b + noise, 0.0)
        assert_robust_certified(A, b + noise, result)
        assert np.linalg.norm(result.x) < 100 * np.linalg.norm(np.linalg.lstsq(A, b + noise, rcond=1e-5)[0])


@pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")
@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_an_objective_that_meets_the_bound_by_chance_has_not_converged(dtype):
    converged = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        A, b = graded(rng, 30, 20, 1e5, dtype).astype(dtype), random_array(rng, 30, dtype)
        result = argand.robust_lasso(A, b, 0.0)
        if result.converged:
            converged += 1
            basis = np.linalg.qr(*in_double(A))[0]
            assert result.objective == pytest.approx(cvxpy_robust(basis, b, 0.0), rel=1e-4)
        else:
            assert result.status == "stalled"
    assert converged


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision_at_a_small_lam_reports_the_objective_of_the_rounded_x(dtype):
    A, b, _ = corrupted(0, 60, 12, dtype)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, lam_ratio=1e-4))
    A, b, _ = corrupted(0, 20, 40, dtype)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, lam_ratio=1e-3))


@pytest.mark.parametrize(("dtype", "garbage"), [(np.float32, 1e7), (np.float64, 1e17)])
def test_huge_entries_in_masked_rows_change_nothing(dtype, garbage):
    A, b, _ = corrupted(0, 40, 20, dtype)
    A[:3] *= garbage
    result = argand.robust_lasso(A, b, 0.5, mask=np.arange(40) >= 3)
    assert result.converged
    assert result.objective == pytest.approx(cvxpy_robust(A[3:], b[3:], 0.5), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_columns_whose_squares_underflow(method):
    A, b = np.exp(-(np.arange(45) ** 2) / 17)[None].astype(np.complex64), np.complex64([0.5j])
    result = argand.robust_lasso(A, b, 0.5, method=method)
    assert (result.converged, result.objective) == (True, pytest.approx(0.25, rel=2e-4))


@pytest.mark.parametrize("seed", range(3))
def test_dependent_free_columns_and_one_that_the_mask_empties(seed):
    rng = np.random.default_rng(seed)
    A, b = random_array(rng, (15, 26)), random_array(rng, 15)
    A[:, 1], A[1:, 2] = A[:, 0], 0
    options = {"weights": 1.0 * (np.arange(26) > 11), "mask": np.arange(15) > 0}
    assert_robust_certified(A, b, argand.robust_lasso(A, b, 1e-6, **options), **options)


def test_a_batch_takes_a_mask_and_a_lam_for_each_problem():
    rng = np.random.default_rng(5)
    A, b = line_array(16, np.linspace(-1, 1, 200)), rng.standard_normal((16, 3))
    mask, lam = rng.random((16, 3)) < 0.8, [0.5, 1.0, 1.5]
    batch = argand.robust_lasso(A, b, lam, mask=mask)
    alone = [cvxpy_robust(A, b[:, k], lam[k], mask=1.0 * mask[:, k]) for k in range(3)]
    np.testing.assert_allclose(batch.objective, alone, rtol=2e-6)


@pytest.mark.parametrize("shape", [(20_000, 5), (5, 20_000)])
def test_extreme_shapes(shape):
    A, b, _ = corrupted(6, *shape, float)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, lam_ratio=0.1))


@pytest.mark.parametrize("method", METHODS)
def test_callback_history_and_warm_start(method):
    A, b, _ = corrupted()
    seen = []
    result = argand.robust_lasso(A, b, 1.0, method=method, history=True, callback=seen.append)
    assert len(seen) == len(result.history.gap) == result.iterations
    assert seen[3].objective == pytest.approx(np.abs(A @ seen[3].x - b).sum() + np.abs(seen[3].x).sum())
    stopped = argand.robust_lasso(A, b, 1.0, method=method, x0=result.x, max_iter=0, tol=0)
    assert stopped.objective == pytest.approx(result.objective)


def test_entries_as_tiny_as_the_residual_are_kept():
    """Rounding to single precision is the only noise, and the rows repeat, so tiny entries can fit all of it."""
    A = line_array(17, np.linspace(-1, 1, 3, endpoint=False)).astype(np.complex64)
    b = A[:, 1] * np.complex64(1.3892676 + 0.74448633j)
    A, b = A.astype(complex), b.astype(complex)
    assert_robust_certified(A, b, argand.robust_lasso(A, b, lam_ratio=1e-6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": np.ones(3)}, "mask must have"),
        ({"mask": -np.ones(40)}, "mask must be non-negative"),
        ({"normalization": np.zeros(80)}, "normalization must be positive"),
        ({"method": "fista"}, "'admm'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        argand.robust_lasso(*corrupted()[:2], 1.0, **options)
