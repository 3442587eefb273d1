"""The classical LASSO methods, each by name."""

import numpy as np
import pytest
import scipy.sparse

import argand
from argand.methods import ADMM, IRLS
from argand.operators import Diagonal, Fourier, real_form
from oracles import assert_lasso_certified, cvxpy_lasso
from support import DTYPES, planted, random_array

CERTIFYING = ["cd", "admm", "irls", "camp"]
SUBGRADIENT = ["subgradient", "accelerated_subgradient"]
SHAPES = [(24, 60), (60, 24)]


def dense_solution_problem():
    rng = np.random.default_rng(0)
    return np.sqrt(2) * random_array(rng, (32, 96)), np.sqrt(2) * random_array(rng, 32), 4.0


@pytest.mark.parametrize("method", CERTIFYING)
def test_a_method_reaches_the_optimum_of_cvxpy(method):
    A, b, lam = dense_solution_problem()
    result = argand.lasso(A, b, lam, method=method)
    assert result.method == method
    assert result.objective == pytest.approx(cvxpy_lasso(A, b, lam), rel=2e-6)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", CERTIFYING)
def test_a_batch_is_certified_in_every_dtype(method, shape, dtype):
    A, b, _ = planted(1, *shape, 5, dtype=dtype)
    b = np.stack([b, b[::-1]], axis=1)
    assert_lasso_certified(A, b, argand.lasso(A, b, lam_ratio=0.1, method=method))


@pytest.mark.parametrize("keyword", ["weights", "groups", "joint", "ridge", "real", "nonnegative"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", CERTIFYING + SUBGRADIENT)
def test_a_method_honours_each_keyword(method, shape, keyword):
    A, b, _ = planted(2, *shape, 5)
    index = np.arange(shape[1])
    options = {
        "weights": {"weights": index % 13 / 6},
        "groups": {"groups": index % 9},
        "joint": {"joint": True},
        "ridge": {"ridge": 0.3, "weights": index % 13 / 6},
    }.get(keyword, {"constraint": keyword})
    b = np.stack([b, b[::-1]], axis=1) if keyword == "joint" else b
    if (method, keyword) == ("irls", "nonnegative"):
        with pytest.raises(ValueError, match="nonnegative"):
            argand.lasso(A, b, 0.1, method=method, **options)
    elif method in SUBGRADIENT:
        result = argand.lasso(A, b, 0.1, method=method, tol=0, max_iter=4000, **options)
        assert (result.status, result.iterations) == ("max_iter", 4000)
        assert result.objective == pytest.approx(argand.lasso(A, b, 0.1, **options).objective, rel=0.01)
    else:
        assert_lasso_certified(A, b, argand.lasso(A, b, 0.1, method=method, **options), **options)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", CERTIFYING)
def test_column_norms_may_span_six_orders(method, shape):
    A, b, _ = planted(3, *shape, 5)
    A = A * np.logspace(-3, 3, shape[1])
    assert_lasso_certified(A, b, argand.lasso(A, b, 0.1, method=method))


@pytest.mark.parametrize("shape", [(200_000, 10), (10, 200_000), (1, 5), (5, 1)])
@pytest.mark.parametrize("method", CERTIFYING + SUBGRADIENT)
def test_extreme_shapes_need_no_large_matrix(method, shape):
    A, b, _ = planted(4, *shape, 1, dtype=np.float32)
    assert np.isfinite(argand.lasso(A, b, lam_ratio=0.5, method=method, tol=0, max_iter=2).x).all()


def test_a_factorisation_that_cannot_fit_is_refused():
    A, b, _ = planted(4, 2, 1_000_000, 1, dtype=np.float32)
    with pytest.raises(MemoryError, match="1000000 x 1000000"):
        argand.lasso(A, b, lam_ratio=0.5, method=IRLS(form="primal"))


@pytest.mark.parametrize("kind", ["frame", "filtered", "sparse"])
@pytest.mark.parametrize("method", [*CERTIFYING, IRLS(solver="cg"), IRLS(solver="cg", form="dual")], ids=str)
def test_a_method_works_on_operators(method, kind):
    rng = np.random.default_rng(5)
    A = Fourier(1024, rng.choice(1024, 520 if method == "admm" else 100, replace=False))
    if kind == "filtered":
        A = Diagonal(rng.uniform(0.5, 1, A.shape[0])) @ A
    matrix = A @ np.eye(1024)
    if kind == "sparse":
        matrix = matrix * (rng.random(A.shape) < 0.1)
        A = scipy.sparse.csr_array(matrix)
    b = matrix[:, :8] @ random_array(rng, 8)
    assert_lasso_certified(matrix, b, argand.lasso(A, b, lam_ratio=0.2, method=method))


@pytest.mark.parametrize("scale", [1.0, 1e20])
@pytest.mark.parametrize("shape", SHAPES)
def test_admm_updates_its_multiplier_with_the_new_iterates(shape, scale):
    A, b, _ = planted(6, *shape, 5)
    A, lam, rho = scale * A, scale * 0.1, scale**2 * 0.7
    z = u = np.zeros(shape[1])
    for _ in range(12):
        x = np.linalg.solve(A.conj().T @ A + rho * np.eye(shape[1]), A.conj().T @ b + rho * (z - u))
        z = argand.soft_threshold(x + u, lam / rho)
        u = u + x - z
    result = argand.lasso(A, b, lam, method=ADMM(rho=rho, relaxation=1), tol=0, max_iter=12)
    np.testing.assert_allclose(scale * result.x, scale * z, atol=1e-12)


def test_shared_factors_change_no_answer():
    A, b, _ = planted(7, 24, 60, 5)
    prepared = argand.prepare(A)
    first = argand.lasso(prepared, b, 0.05, method="admm")
    for rho in np.logspace(-2, 1, 40):
        argand.lasso(prepared, b, 0.05, method=ADMM(rho=rho), tol=0, max_iter=1)
    np.testing.assert_array_equal(argand.lasso(prepared, b, 0.05, method="admm").x, first.x)


@pytest.mark.parametrize("method", ["admm", "cd", "camp"])
def test_a_warm_start_at_the_solution_stays_there(method):
    A, b, _ = planted(8, 24, 60, 5)
    x = argand.lasso(A, b, 0.05, tol=1e-13).x
    np.testing.assert_allclose(argand.lasso(A, b, 0.05, method=method, x0=x, tol=0, max_iter=2).x, x, atol=1e-3)


@pytest.mark.parametrize("method", SUBGRADIENT)
def test_a_subgradient_method_comes_close_and_says_that_it_has_not_converged(method):
    A, b, lam = dense_solution_problem()
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.lasso(A, b, lam, method=method, max_iter=5000)
    assert result.status == "max_iter"
    assert result.objective == pytest.approx(cvxpy_lasso(A, b, lam), rel=0.01)


@pytest.mark.parametrize(
    ("method", "tol", "status", "error"), [("subgradient", 0, "max_iter", 0.01), ("ista", 1e-6, "converged", 2e-6)]
)
def test_the_real_form_with_groups_of_two_has_the_complex_optimum(method, tol, status, error):
    A, b, lam = dense_solution_problem()
    pairs = np.tile(np.arange(A.shape[1]), 2)
    stacked = np.r_[b.real, b.imag]
    result = argand.lasso(real_form(A), stacked, lam, groups=pairs, method=method, tol=tol, max_iter=10_000)
    assert result.status == status
    assert result.objective == pytest.approx(cvxpy_lasso(A, b, lam), rel=error)
