import re

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

import argand
from pursuit_oracles import assert_pursuit_certified, cvxpy_pursuit
from support import DTYPES, line_array, planted, random_array

METHODS = ["auto", "working_set", "admm"]


def assert_exact(x, truth):
    assert np.array_equal(x != 0, truth != 0)
    assert np.linalg.norm(x - truth) <= 100 * np.finfo(x.dtype).eps * np.linalg.norm(truth)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["auto", "working_set"])
def test_a_sparse_answer_is_right_to_rounding(method, dtype):
    A, b, truth = planted(0, 80, 200, 15, dtype=dtype, noise=0)
    result = argand.basis_pursuit(A, b, method=method)
    assert_pursuit_certified(A, b, result)
    assert_exact(result.x, truth)
    assert result.x.dtype == dtype
    assert result.lam is None


def test_entries_far_below_the_tolerance_are_found():
    A, _, truth = planted(1, 80, 200, 12, noise=0)
    truth[truth != 0] *= np.logspace(0, -10, 12)
    assert_exact(argand.basis_pursuit(A, A @ truth).x, truth)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("share", [0, 1e-3, 0.3, 0.95])
@pytest.mark.parametrize("method", METHODS)
def test_an_answer_that_is_not_sparse_has_the_optimum_of_cvxpy(method, share, dtype):
    A, b, _ = planted(2, 12, 30, 30, dtype=dtype)
    sigma = share * np.linalg.norm(b)
    result = argand.basis_pursuit(A, b, sigma, method=method)
    assert_pursuit_certified(A, b, result, sigma)
    assert result.objective == pytest.approx(cvxpy_pursuit(A, b, sigma), rel=3e-6)


@pytest.mark.parametrize("dtype", [float, complex])
def test_above_the_transition_the_planted_signal_is_not_the_answer(dtype):
    A, b, truth = planted(3, 60, 200, 30, dtype=dtype, noise=0)
    result = argand.basis_pursuit(A, b)
    assert_pursuit_certified(A, b, result)
    assert result.objective < 0.999 * np.abs(truth).sum()


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_coherent_columns(sigma):
    A = line_array(16, np.linspace(-1, 1, 400, endpoint=False))
    b = line_array(16, [0.1012, 0.1531, -0.6]) @ [1, 1j, 0.5]
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, sigma), sigma)


STRUCTURES = {
    "weights": {"weights": np.linspace(0.5, 2, 40)},
    "zero weights": {"weights": np.arange(40) % 13 / 6},
    "groups": {"groups": np.arange(40) % 15, "weights": np.arange(15) / 5},
    "joint": {"joint": True},
    "real": {"constraint": "real"},
    "nonnegative": {"constraint": "nonnegative", "weights": np.arange(40) % 13 / 6},
}


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("sigma", [0, 0.2])
@pytest.mark.parametrize("method", METHODS)
def test_structure_has_the_optimum_of_cvxpy(method, sigma, structure):
    options = STRUCTURES[structure]
    A, _, truth = planted(4, 14, 40, 6)
    b = A @ (np.c_[truth, truth**2] if "joint" in options else np.abs(truth))
    result = argand.basis_pursuit(A, b, sigma, method=method, **options)
    assert_pursuit_certified(A, b, result, sigma, **options)
    assert result.objective == pytest.approx(cvxpy_pursuit(A, b, sigma, **options), rel=3e-6)


@pytest.mark.parametrize("method", METHODS)
def test_unpenalised_columns_that_explain_b_cost_nothing(method):
    A, b, truth = planted(5, 20, 50, 4, noise=0)
    result = argand.basis_pursuit(A, b, weights=truth == 0, method=method)
    assert (result.converged, result.objective, result.gap) == (True, 0, 0)
    assert_exact(result.x, truth)


@pytest.mark.parametrize("kind", ["fourier", "sparse", "scipy", "prepared"])
@pytest.mark.parametrize("sigma", [0, 0.1])
@pytest.mark.parametrize("method", METHODS)
def test_operators(method, sigma, kind):
    rows = np.random.default_rng(6).choice(128, 50, replace=False)
    A = np.fft.fft(np.eye(128), norm="ortho")[rows]
    truth = planted(6, 1, 128, 8)[2]
    wrap = {"sparse": csr_array, "scipy": aslinearoperator, "prepared": argand.prepare}.get(kind)
    operator = wrap(A) if wrap else argand.operators.Fourier(128, rows)
    result = argand.basis_pursuit(operator, A @ truth, sigma, method=method)
    assert_pursuit_certified(A, A @ truth, result, sigma)
    if sigma == 0 and method == "auto":
        assert_exact(result.x, truth)


def test_a_support_too_large_to_hold_is_still_exact():
    n = 2**15
    A = argand.operators.Fourier(n, np.random.default_rng(7).choice(n, n // 4, replace=False))
    truth = planted(7, 1, n, 1200)[2]
    result = argand.basis_pursuit(A, A @ truth)
    assert result.converged
    assert_exact(result.x, truth)


def test_each_column_has_its_own_sigma():
    A = planted(8, 20, 50, 1)[0]
    b = random_array(np.random.default_rng(8), (20, 4))
    sigma = np.array([0, 0.1, 2, 100])
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, sigma), sigma)


@pytest.mark.parametrize("method", METHODS)
def test_a_sigma_that_covers_b_gives_zero(method):
    A, b, truth = planted(9, 20, 50, 4)
    for data, sigma in [(b, np.linalg.norm(b)), (b, 1e300), (0 * b, 0)]:
        result = argand.basis_pursuit(A, data, sigma, method=method, x0=truth, tol=0)
        assert (result.converged, result.gap, result.x.any()) == (True, 0, False)


@pytest.mark.parametrize("method", METHODS)
def test_dependent_rows_that_agree_are_solved(method):
    A, _, truth = planted(10, 30, 60, 5)
    A = np.vstack([A, A[:10], A[:25] + 2j * A[5:]])
    for rows in (A[:40], A):
        result = argand.basis_pursuit(rows, rows @ truth, method=method)
        assert_pursuit_certified(rows, rows @ truth, result)
        assert np.allclose(result.x, truth, atol=1e-5)


def least_sigma(A, b, **options):
    with pytest.warns(argand.ConvergenceWarning, match="least sigma") as caught:
        result = argand.basis_pursuit(A, b, **options)
    assert len(caught) == 1
    assert np.all(result.status == "infeasible")
    return float(re.search(r"is (\S+)\.$", str(caught[0].message))[1])


@pytest.mark.parametrize("shape", ["tall", "repeated rows"])
@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_system_gives_the_least_sigma(method, shape):
    A, b, _ = planted(11, 40, 10 if shape == "tall" else 80, 4)
    A[-3:] = A[:3]
    least = np.linalg.norm(A @ np.linalg.lstsq(A, b, rcond=None)[0] - b)
    for sigma in (0, 0.99 * least):
        told = least_sigma(A, b, sigma=sigma, method=method)
        assert told == pytest.approx(least, rel=1e-5)
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, told), told)


def test_a_sign_constraint_can_be_what_is_infeasible():
    A, b, _ = planted(12, 20, 25, 8, dtype=float)
    assert least_sigma(A, b, constraint="nonnegative") == pytest.approx(nnls(A, b)[1], rel=1e-5)


def test_a_zero_matrix_is_infeasible():
    assert least_sigma(np.zeros((2, 5)), [3.0, 4.0]) == pytest.approx(5, rel=1e-5)


def test_an_infeasible_start_of_low_objective_is_not_converged():
    A, b, truth = planted(13, 30, 60, 5, noise=0)
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.basis_pursuit(A, b, x0=(1 - 1e-5) * truth, max_iter=0)
    assert result.status == "max_iter"
    np.testing.assert_allclose(result.x, (1 - 1e-5) * truth, rtol=1e-12)


@pytest.mark.parametrize("sigma", [0, 0.05])
@pytest.mark.parametrize(("a_scale", "b_scale"), [(1e-30, 1e30), (1e30, 1), (1e-6, 1e-6)])
@pytest.mark.parametrize("method", METHODS)
def test_the_answer_scales_with_the_data(method, a_scale, b_scale, sigma):
    A, b, _ = planted(14, 30, 60, 5, noise=0)
    plain = argand.basis_pursuit(A, b, sigma, method=method)
    scaled = argand.basis_pursuit(a_scale * A, b_scale * b, b_scale * sigma, method=method)
    assert_pursuit_certified(a_scale * A, b_scale * b, scaled, b_scale * sigma)
    assert scaled.objective == pytest.approx(plain.objective * b_scale / a_scale, rel=2e-6)
    assert scaled.iterations <= 2 * plain.iterations


@pytest.mark.parametrize("sigma", [0, 0.05])
@pytest.mark.parametrize("method", METHODS)
def test_the_shared_controls(method, sigma):
    A, b, _ = planted(15, 40, 100, 30)
    stopped = argand.basis_pursuit(A, b, sigma, method=method, callback=lambda state: state.iteration == 2)
    assert (stopped.status, stopped.iterations) == ("stopped", 2)
    assert stopped.objective == pytest.approx(np.abs(stopped.x).sum())
    fixed = argand.basis_pursuit(A, b, sigma, method=method, tol=0, max_iter=40, history=True)
    assert fixed.iterations == len(fixed.history.gap) == 40


def test_a_given_rho_is_in_the_callers_units():
    A, b, _ = planted(17, 20, 50, 4, noise=0)
    first, second = (
        argand.basis_pursuit(A, size * b, method=argand.methods.ADMM(rho=10 / size), tol=0, max_iter=5).x / size
        for size in (1, 1000)
    )
    assert first.any()
    assert np.allclose(first, second)


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_single_precision_stalls_short_of_an_impossible_tolerance(sigma):
    A, b, _ = planted(16, 40, 100, 6, dtype=np.complex64, noise=0)
    with pytest.warns(argand.ConvergenceWarning, match="single precision"):
        result = argand.basis_pursuit(A, b, sigma, tol=1e-12)
    assert result.status == "stalled"
    assert result.gap < 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": -1.0}, "sigma must be non-negative"),
        ({"sigma": 1j}, "sigma must be real"),
        ({"sigma": [1, 2]}, "sigma must hold"),
        ({"sigma": 0.1, "method": "irls"}, "needs sigma = 0"),
        ({"method": "fista"}, "'working_set', 'admm', 'irls'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        argand.basis_pursuit(np.eye(3), np.ones(3), **options)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("share", [1e-3, 0.05, 0.9])
@pytest.mark.parametrize("options", [{}, {"groups": np.arange(1024) // 2}, {"constraint": "real"}])
def test_a_sigma_on_orthogonal_rows(dtype, share, options):
    rng = np.random.default_rng(0)
    keep, x = rng.choice(1024, 256, replace=False), np.zeros(1024)
    x[rng.choice(1024, 20, replace=False)] = rng.standard_normal(20)
    M = np.exp(-2j * np.pi * (np.outer(keep, np.arange(1024)) % 1024) / 1024) / 32
    b = (M @ (x + 0.003 * rng.standard_normal(1024))).astype(dtype)
    sigma = share * float(np.linalg.norm(b))
    result = argand.basis_pursuit(argand.operators.Fourier(1024, keep), b, sigma, **options)
    assert_pursuit_certified(M, b, result, sigma, **options)
    assert share < 0.05 or "constraint" in options or result.stages == ("fista",)
