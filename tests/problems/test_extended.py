import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm
from scipy.sparse.linalg import aslinearoperator

import argand
from argand.methods import LinearizedADMM
from argand.operators import Diagonal, Difference, Fourier, vstack
from splitting_oracles import assert_extended_certified, cvxpy_extended
from support import DTYPES, graded, line_array, random_array

METHODS = ["auto", "admm", "linearized_admm"]


def problem(rows=12, dtype=complex, m=14, n=16, p=20, seed=0):
    """A, b, F, G, c."""
    rng = np.random.default_rng(seed)
    A, F, G, b = (random_array(rng, shape, dtype) for shape in ((m, n), (rows, n), (rows, p), m))
    return A, b, F, G, F @ random_array(rng, n, dtype) - G[:, :3].sum(axis=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rows", [12, 24])
@pytest.mark.parametrize("generalized", [False, True])
def test_optimum_matches_cvxpy_with_F_wide_and_tall(method, dtype, rows, generalized):
    A, b, F, G, c = problem(rows, dtype)
    G, c = (None, None) if generalized else (G, c)
    result = argand.extended_lasso(A, b, 0.3, F, G, c, method=method)
    assert result.converged
    assert result.x.dtype == result.y.dtype == dtype
    tolerance = 1e-3 if np.finfo(dtype).eps > 1e-10 else 1e-5
    assert result.objective == pytest.approx(cvxpy_extended(A, b, 0.3, F, G, c), rel=tolerance)
    pressures = np.abs(result.dual[1] if generalized else G.conj().T @ result.dual[1])
    assert not result.y[pressures < 0.29].any()
    if method == "auto":
        assert_extended_certified(A, b, F, G, c, result)
    else:
        assert (result.method, np.isnan(result.gap)) == (method, True)


@pytest.mark.parametrize("method", METHODS)
def test_A_and_a_rank_deficient_F_may_share_a_null_space(method):
    A, b, F, G, _ = problem()
    onto = np.linalg.qr(F.T[:, :9])[0]
    A, F = (matrix @ onto @ onto.conj().T for matrix in (A, F))
    result = argand.extended_lasso(A, b, 0.3, F, G, method=method)
    assert result.converged
    assert result.objective == pytest.approx(cvxpy_extended(A @ onto, b, 0.3, F @ onto, G), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_constraint_that_cannot_be_met_is_reported(method):
    A, b, F, G, c = problem(rows=30, p=5)
    with pytest.warns(argand.ConvergenceWarning, match="No x and y meet"):
        result = argand.extended_lasso(A, b, 0.3, F, G, c + 1, method=method)
    assert (result.status, result.converged) == ("infeasible", False)


def test_the_conjugated_step_as_printed_misses_the_optimum_that_ours_reaches():
    A, b, F, G, c = problem()
    inverse, gain = np.linalg.inv(A.conj().T @ A + F.conj().T @ F), 1.01 * norm(G, 2) ** 2

    def textbook(alter):
        y, u = np.zeros(20, complex), 0
        for _ in range(3000):
            x = inverse @ (A.conj().T @ b + F.conj().T @ (G @ y + c - u))
            y = argand.soft_threshold(y - alter(G.conj().T @ (G @ y - F @ x - u + c)) / gain, 0.3 / gain)
            u = u + F @ x - G @ y - c
            if norm(y) > 1e9:
                break
        return norm(A @ x - b) ** 2 / 2 + 0.3 * np.abs(y).sum()

    ours = argand.extended_lasso(A, b, 0.3, F, G, c, method=LinearizedADMM(rho=1.0)).objective
    assert textbook(np.asarray) == pytest.approx(ours, rel=1e-4)
    assert textbook(np.conj) > 2 * ours


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
@pytest.mark.parametrize("coils", [1, 3])
def test_total_variation_on_operators_reaches_the_certified_optimum(boundary, coils):
    rng = np.random.default_rng(1)
    A, F = Fourier((8, 6), rng.random((8, 6)) < 0.5), Difference((8, 6), boundary=boundary)
    if coils > 1:
        A = vstack([A @ Diagonal(1 + 0.3 * random_array(rng, 48)) for _ in range(coils)])
    b = A @ np.repeat([1, 2j, 0], 16) + 0.05 * random_array(rng, A.shape[0])
    dense = A @ np.eye(48), b, F @ np.eye(48)
    certified = argand.extended_lasso(dense[0], b, 0.05, scipy.sparse.csr_array(dense[2]))
    assert_extended_certified(*dense, None, None, certified)
    result = argand.extended_lasso(A, b, 0.05, F)
    assert max(result.primal_residual, result.dual_residual) <= 1e-6
    assert result.objective == pytest.approx(certified.objective, rel=2e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_lam_flattens_the_signal_to_its_mean(method):
    b = np.arange(12.0) ** 2
    result = argand.extended_lasso(np.eye(12), b, 1e4, Difference(12) @ np.eye(12), method=method)
    assert (result.converged, result.y.any()) == (True, False)
    np.testing.assert_allclose(result.x, b.mean(), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [12, 24])
def test_the_answer_scales_with_each_matrix(method, rows):
    A, b, F, G, c = problem(rows)
    plain = argand.extended_lasso(A, b, 0.3, F, G, c, method=method)
    scaled = argand.extended_lasso(1e30 * A, 1e-5 * b, 0.3e15, 1e-20 * F, 1e-30 * G, 1e-55 * c, method=method)
    assert scaled.objective == pytest.approx(1e-10 * plain.objective, rel=1e-5, abs=0)
    assert scaled.iterations <= 2 * plain.iterations


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [12, 24])
def test_a_batch_with_weights_and_a_lam_of_zero(method, rows):
    A, b, F, G, c = problem(rows, m=25)
    b, lam, weights = np.c_[b, b.real, 2 * b], [0.3, 0.0, 1.0], np.arange(20) % 5
    result = argand.extended_lasso(A, b, lam, F, G, c, weights=weights, method=method)
    assert result.converged.all()
    optima = [cvxpy_extended(A, b[:, k], lam[k], F, G, c, weights=weights) for k in range(3)]
    np.testing.assert_allclose(result.objective, optima, rtol=2e-5)
    assert argand.extended_lasso(A, b[:, :0], 0.3, F, G, c, method=method).y.shape == (20, 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [12, 24])
def test_callback_history_and_warm_start(method, rows):
    A, b, F, G, c = problem(rows)
    seen = []
    result = argand.extended_lasso(A, b, 0.3, F, G, c, method=method, history=True, callback=seen.append)
    assert len(seen) == len(result.history.objective) == result.iterations
    np.testing.assert_allclose(seen[-1].x, result.x, atol=1e-6)
    again = argand.extended_lasso(A, b, 0.3, F, G, c, method=method, x0=result.x)
    assert result.status == again.status == "converged"
    assert again.objective == pytest.approx(result.objective, rel=1e-5)
    warm, cold = (
        argand.extended_lasso(A, b, 0.3, F, G, c, method=method, x0=x0, tol=0, max_iter=1).x for x0 in (result.x, None)
    )
    assert norm(warm - result.x) < norm(cold - result.x)
    assert argand.extended_lasso(A, b, 0.3, F, G, c, method=method, callback=lambda _: True).iterations == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("m", "n"), [(20_000, 6), (6, 20_000)])
def test_extreme_shapes(method, m, n):
    A, b, F, _, _ = problem(4, float, m, n)
    result = argand.extended_lasso(A, b, 0.3, F, method=method)
    assert result.converged
    assert norm(A.T @ (b - A @ result.x) - F.T @ result.dual[1]) <= 1e-5 * norm(A.T @ b)


def test_a_perfect_fit_leaves_only_the_penalty_at_any_scale():
    A, b, F, G, c = problem(rows=24, m=3)
    F = F[:, :8] @ F[:8]
    c = G[:, :12].sum(axis=1)
    result = argand.extended_lasso(A, b, 1e-90, 1e60 * F, 1e-30 * G, 1e60 * c)
    assert result.converged
    assert result.objective == pytest.approx(cvxpy_extended(A, b, 1.0, F, G, c), rel=1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("m", "n", "rows"), [(150, 170, 130), (90, 75, 75), (200, 140, 70)])
@pytest.mark.parametrize("order", "CF")
def test_matrices_large_enough_for_blocked_factorisations(dtype, m, n, rows, order):
    A, b, F, G, c = (np.asarray(array, order=order) for array in problem(rows, dtype, m, n, 100))
    F[:, :5] = 0 if rows < n else F[:, :5]  # which only pivoting gets past
    result = argand.extended_lasso(A, b, 30.0, F, G, c)
    assert_extended_certified(A, b, F, G, c, result)
    assert np.array_equal(result.x, argand.extended_lasso(A, b, 30.0, F, G, c).x)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("m", "n", "rows"), [(20, 32, 32), (50, 25, 24), (50, 25, 40)])
@pytest.mark.parametrize("power", [-1, 0, 1])
def test_columns_of_F_may_span_six_orders_with_or_against_those_of_A(dtype, m, n, rows, power):
    A, b, F, _, _ = problem(rows, dtype, m, n)
    lengths = np.logspace(-3, 3, n)
    A, F = (A * lengths**power).astype(dtype), (F * lengths).astype(dtype)
    for lam in (0.0, 1e-3, 1e-5):
        assert_extended_certified(A, b, F, None, None, argand.extended_lasso(A, b, lam, F))


@pytest.mark.parametrize("seed", range(3))
def test_such_columns_with_a_G_and_weights(seed):
    A, b, F, G, c = problem(24, float, 50, 25, 30, seed)
    A, F, weights = A * np.logspace(3, -3, 25), F * np.logspace(-3, 3, 25), 1.0 + np.arange(30) % 3
    result = argand.extended_lasso(A, b, 1e-4, F, G, c, weights=weights)
    assert_extended_certified(A, b, F, G, c, result, weights=weights)


@pytest.mark.parametrize("m", [16, 21, 28])
def test_an_exact_fit_by_columns_that_are_equal_up_to_rounding(m):
    A = line_array(m, np.linspace(-1, 1, 18, endpoint=False)).real
    for seed in range(20):
        rng = np.random.default_rng(seed)
        b, F = A @ (rng.standard_normal(18) * (rng.random(18) < 0.2)), rng.standard_normal((2, 18))
        assert_extended_certified(A, b, F, None, None, argand.extended_lasso(A, b, 0.1, F))


def test_a_tiny_penalty_on_a_slight_fit_does_not_erase_y():
    A, F = np.array([[1.0], [0.0]]), np.array([[1.0], [2.0]])
    result = argand.extended_lasso(A, [0.02, 1.0], 2e-9, F)
    assert result.converged
    np.testing.assert_allclose(result.y, [0.02, 0.04], rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_single_precision_with_an_F_that_is_singular_up_to_rounding(seed):
    A, b, F, G, _ = problem(24, np.float32, 22, 24, 30, seed)
    F = F[:, :12] @ F[:12]
    result = argand.extended_lasso(A, b, 1e-3, F, G)
    assert_extended_certified(A, b, F, G, None, result)
    assert result.iterations < 1000


def test_a_callback_sees_each_problem_under_its_own_number():
    A, b, F, G, c = problem()
    seen = []
    argand.extended_lasso(A, np.c_[b, b], [0.0, 0.3], F, G, c, callback=seen.append)
    assert {state.problem for state in seen} == {1}


def test_bad_arguments_are_named():
    A, b, F, G, c = problem()
    for arguments, message in [
        ((F.T,), "transpose of F would fit"),
        ((F, G.T), "transpose of G would fit"),
        ((F, G, c[1:]), "c must have shape"),
        ((F, G * np.nan), r"G\[0, 0\] is NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            argand.extended_lasso(A, b, 0.3, *arguments)


@pytest.mark.parametrize("many", [False, True])
def test_auto_copies_small_operators_once_admm_gives_up(many):
    """ADMM crawls on ill-conditioned least squares. A second problem that it does solve keeps its answer."""
    rng = np.random.default_rng(0)
    A, b = graded(rng, 20, 12, 1e8, float), rng.standard_normal((20, 2) if many else 20)
    lam = np.array([0, 0.1]) if many else 0
    result = argand.extended_lasso(aslinearoperator(A), b, lam, Difference(12))
    assert np.all(result.converged)
    assert np.ravel(result.method).tolist() == ["least_squares", "admm"][: 1 + many]
    first = b.reshape(20, -1)[:, 0]
    assert np.ravel(result.objective)[0] == pytest.approx(np.linalg.lstsq(A, first, rcond=None)[1][0] / 2, rel=1e-6)


def test_a_stall_at_a_nearly_exact_fit_does_not_count_the_rounding_in_Fx():
    rng = np.random.default_rng(0)
    A, F = rng.standard_normal((12, 6)), rng.standard_normal((2, 6))
    b = A @ np.linalg.svd(F)[2][-1] + 1e-13 * rng.standard_normal(12)
    with pytest.warns(argand.ConvergenceWarning, match="stalled"):
        result = argand.extended_lasso(A, b, 1.0, F)
    assert not result.y.any()
    assert result.objective == pytest.approx(norm(A @ result.x - b) ** 2 / 2, rel=0.05, abs=0)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("free", [0, 1, 37, 109])
def test_any_number_of_free_unknowns_leaves_a_certified_answer(dtype, free):
    A, b, F, G, c = problem(70, dtype, m=110, n=70 + free, p=90)
    result = argand.extended_lasso(A, b, 0.3, F, G, c)
    assert result.stages.count("elimination") == 1
    assert "interior_point" not in result.stages
    assert_extended_certified(A, b, F, G, c, result)
