"""Degenerate problems get a right answer, from every problem function."""

import warnings

import numpy as np
import pytest

import argand
from oracles import assert_lasso_certified
from problem_table import ALL, LASSO, PURSUIT, ROBUST, WEIGHTED, WITH_LAM
from support import planted, random_array

A, B, TRUTH = planted(0, 40, 64, 4, noise=0.02)
EACH_METHOD = [pytest.param(one, method, id=f"{one.name}-{method}") for one in WEIGHTED for method in one.methods]


def each(problems):
    return pytest.mark.parametrize("solve", problems, ids=lambda problem: problem.name)


def assert_zero(result):
    assert result.converged
    assert result.gap == 0
    assert not result.x.any()


@each(ALL)
def test_no_signal_gives_zero(solve):
    assert_zero(solve(A, 0 * B))


@pytest.mark.parametrize("method", LASSO.methods)
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_large_lam_gives_zero_by_any_method_and_from_any_start(method, dtype):
    matrix, b = A.astype(dtype), B.astype(dtype)
    for level in ({"lam_ratio": 1}, {"lam_ratio": 7}, {"lam": argand.lam_max(matrix, b)}, {"lam": 1e300}):
        assert_zero(argand.lasso(matrix, b, method=method, x0=TRUTH, **level))


def test_a_large_level_gives_zero_in_the_other_problems():
    assert_zero(argand.robust_lasso(A, B, lam_ratio=1))
    assert_zero(argand.basis_pursuit(A, B, np.linalg.norm(B)))


@each(WEIGHTED)
def test_zero_and_equal_columns(solve):
    matrix = np.hstack([A, A[:, np.flatnonzero(TRUTH)], np.zeros((40, 1))])
    result = solve(matrix, B, x0=np.ones(69))
    solve.certify(matrix, B, result, solve.usual(1, 1))
    assert result.x[-1] == 0
    assert result.objective == pytest.approx(solve(A, B).objective, rel=3e-6)


@each(WITH_LAM)
def test_a_matrix_of_zeros(solve):
    assert_zero(solve(0 * A, B))


@each(WEIGHTED)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1)])
def test_a_single_row_or_column(solve, shape):
    matrix = random_array(np.random.default_rng(1), shape)
    b = matrix[:, 0] * (2 - 1j)
    solve.certify(matrix, b, solve(matrix, b), solve.usual(1, 1))


@each(ALL)
def test_no_right_hand_sides(solve):
    result = solve(A, np.empty((40, 0)))
    assert result.x.shape == (64, 0)
    assert result.gap.shape == result.status.shape == result.converged.shape == (0,)
    assert "0 problems" in repr(result)


@each(WITH_LAM)
def test_with_no_penalty_left_a_tall_problem_is_a_plain_fit(solve):
    matrix = A[:, :10]
    free, unweighted = solve(matrix, B, 0.0), solve(matrix, B, weights=np.zeros(10))
    solve.certify(matrix, B, free, 0)
    assert unweighted.converged
    assert unweighted.objective == pytest.approx(free.objective, rel=2e-6)
    if solve is not ROBUST:
        np.testing.assert_allclose(free.x, np.linalg.lstsq(matrix, B, rcond=None)[0], atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "cd", "ista", "fista", "admm", "irls"])
def test_unpenalised_entries_are_fitted_by_least_squares(method):
    weights = np.r_[np.zeros(5), np.ones(59)]
    result = argand.lasso(A, B, 0.05, weights=weights, method=method)
    assert_lasso_certified(A, B, result, weights=weights)
    assert np.abs(A[:, :5].conj().T @ (B - A @ result.x)).max() < 1e-3


def test_a_tiny_lam_recovers_a_noiseless_signal():
    result = argand.lasso(A, A @ TRUTH, lam_ratio=1e-6)
    assert np.linalg.norm(result.x - TRUTH) < 1e-5 * np.linalg.norm(TRUTH)


@pytest.mark.parametrize(("solve", "method"), EACH_METHOD)
@pytest.mark.parametrize("shape", [(200_000, 10), (10, 200_000)])
def test_extreme_shapes_need_no_square_of_the_long_side(solve, method, shape):
    """That square would be 320 GB, so finishing shows that it was never formed."""
    matrix = np.random.default_rng(2).standard_normal(shape) / np.sqrt(shape[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", argand.ConvergenceWarning)
        result = solve(matrix, matrix[:, 3] - 2 * matrix[:, 7], method=method, max_iter=2)
    assert result.x.shape == shape[1:]
    assert np.isfinite(result.objective)


def test_dependent_rows_that_agree_are_solved_and_others_are_infeasible():
    matrix = np.vstack([A, A[:5], A[:1] + 2j * A[1:2]])
    b = matrix @ TRUTH
    np.testing.assert_allclose(PURSUIT(matrix, b, 0.0).x, TRUTH, atol=1e-12)
    b[-1] += 1
    least = np.linalg.norm(b - matrix @ np.linalg.lstsq(matrix, b, rcond=None)[0])
    with pytest.warns(argand.ConvergenceWarning, match=f"{least:.6f}"[:4]):
        assert PURSUIT(matrix, b, 0.0).status == "infeasible"


@each(ALL)
def test_single_precision_stalls_short_of_an_impossible_tolerance(solve):
    with pytest.warns(argand.ConvergenceWarning, match="single precision") as caught:
        result = solve(A.astype(np.complex64), B.astype(np.complex64), tol=1e-12)
    assert len(caught) == 1
    assert result.status == "stalled"
    assert result.iterations < 3000
