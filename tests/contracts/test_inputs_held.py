"""An infinite weight holds its entry at 0: the answer is that of the problem without those columns."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import argand
from argand import prox
from oracles import assert_lasso_certified, cvxpy_lasso
from problem_table import ALL, LASSO, PURSUIT, ROBUST
from pursuit_oracles import assert_pursuit_certified
from splitting_oracles import assert_robust_certified, cvxpy_extended
from support import DTYPES, planted, random_array

A, B, X = planted(0, 30, 50, 4)
FREE = np.arange(50) % 7 != np.flatnonzero(X)[0] % 7  # holds an entry that the answer would otherwise use
WEIGHTS = np.where(FREE, 1 + np.arange(50) % 3 / 2, np.inf)
FORMS = [np.asarray, scipy.sparse.csr_array, aslinearoperator, argand.prepare]


def assert_certified(problem, matrix, b, result, level=None):
    assert not result.x[~FREE].any()
    reduced = argand.Result(**vars(result) | {"x": result.x[FREE]})
    if problem is PURSUIT:
        assert_pursuit_certified(matrix[:, FREE], b, reduced, level, weights=WEIGHTS[FREE])
    else:
        judge = assert_robust_certified if problem is ROBUST else assert_lasso_certified
        judge(matrix[:, FREE], b, reduced, weights=WEIGHTS[FREE])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("problem", "method"),
    [(one, name) for one in (LASSO, PURSUIT, ROBUST) for name in one.methods if "subgradient" not in name],
    ids=lambda value: getattr(value, "name", value),
)
def test_every_method_certifies_the_problem_without_those_columns(problem, method, dtype):
    matrix, b, _ = planted(0, 30, 50, 4, dtype=dtype)
    level = 0.2 if problem is not ROBUST else 1.5
    result = problem(matrix, b, level, weights=WEIGHTS, method=method, x0=np.ones(50))
    assert result.x.dtype == dtype
    assert_certified(problem, matrix, b, result, level)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("problem", "level"), [(LASSO, 0.0), (LASSO, 0.1), (PURSUIT, 0.0), (ROBUST, 0.0)])
def test_every_form_of_matrix_and_a_level_of_zero(problem, level, form):
    matrix, b = (A, B) if problem is PURSUIT else planted(0, 70, 50, 4)[:2]
    given = form(matrix)
    assert_certified(problem, matrix, b, problem(given, b, level, weights=WEIGHTS, x0=np.ones(50)), level)
    np.testing.assert_allclose(given @ np.eye(50), matrix)


def test_lam_max_paths_and_camp_ignore_those_columns():
    largest = np.max(np.abs(A.conj().T @ B) / WEIGHTS)
    assert argand.lam_max(A, B, weights=WEIGHTS) == pytest.approx(largest)
    assert argand.lasso(A, B, lam_ratio=0.5, weights=WEIGHTS).lam == pytest.approx(largest / 2)
    path = argand.lasso_path(A, B, weights=WEIGHTS)
    assert path[0].lam == pytest.approx(largest)
    best = argand.lasso_cv(A, B, weights=WEIGHTS)
    for result in (*path, best, argand.camp(A, B, weights=WEIGHTS)):
        assert_certified(LASSO, A, B, result)
    np.testing.assert_allclose(best.errors, argand.lasso_cv(A[:, FREE], B, weights=WEIGHTS[FREE]).errors, rtol=1e-2)


@pytest.mark.parametrize("options", [{"joint": True}, {"constraint": "nonnegative"}, {"ridge": 0.3}], ids=str)
def test_a_whole_group_is_held(options):
    groups, weights = np.arange(50) % 7, np.where(FREE[:7], np.arange(7.0), np.inf)
    b = np.stack([B, B[::-1]], axis=1) if "joint" in options else B
    result = argand.lasso(A, b, 0.05, groups=groups, weights=weights, **options)
    assert not result.x[~FREE].any()
    optimum = cvxpy_lasso(A[:, FREE], b, 0.05, groups=groups[FREE], weights=weights[FREE[:7]], **options)
    assert result.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("problem", ALL, ids=lambda problem: problem.name)
def test_with_every_entry_held_the_answer_is_zero(problem, form):
    weights = np.full(50, np.inf)
    if problem is PURSUIT:
        with pytest.warns(argand.ConvergenceWarning, match=f"least sigma.*{np.linalg.norm(B):.3f}"[:-1]):
            result = problem(form(A), B, weights=weights)
    else:
        result = problem(form(A), B, weights=weights)
        assert result.objective == pytest.approx(np.abs(B).sum() if problem is ROBUST else np.vdot(B, B).real / 2, 1e-5)
    assert np.abs(result.x).max() <= (1e-6 if problem.name == "extended_lasso" else 0)


def test_with_every_entry_held_lam_max_is_zero():
    weights = np.full(50, np.inf)
    assert argand.lam_max(A, B, weights=weights) == 0
    assert not argand.lasso_cv(A, B, weights=weights).x.any()
    assert not argand.robust_lasso(A, B, lam_ratio=0.5, weights=weights).x.any()


@pytest.mark.parametrize("method", ["auto", "admm", "linearized_admm"])
@pytest.mark.parametrize("lam", [0, 0.1])
@pytest.mark.parametrize("with_G", [False, True])
def test_the_extended_lasso_holds_entries_of_y(with_G, lam, method):
    matrix, b, _ = planted(0, 70, 50, 4)
    F = np.eye(50) - np.eye(50, k=1)
    G = np.eye(50) + 0.3 * np.eye(50, k=-1) if with_G else np.eye(50)
    result = argand.extended_lasso(matrix, b, lam, F, G if with_G else None, weights=WEIGHTS, method=method, tol=1e-8)
    assert not result.y[~FREE].any()
    optimum = cvxpy_extended(matrix, b, lam, F, G[:, FREE], weights=WEIGHTS[FREE])
    assert result.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("lam", [0, 0.1])
def test_the_norms_of_prox_hold_entries_too(lam):
    norm = pickle.loads(pickle.dumps(prox.L1(lam, weights=[np.inf, 1])))
    assert norm.prox([3, 3], 1) == pytest.approx([0, 3 - lam])
    assert (norm([0, 2]), norm([1, 2])) == (pytest.approx(2 * lam), np.inf)
    assert prox.GroupL1(lam, [5, 2, 5], weights=[1, np.inf]).prox([3, 3, 3], 1) == pytest.approx([0, 3 - lam, 0])

    matrix, b, _ = planted(0, 70, 50, 4)
    optimum = cvxpy_lasso(matrix[:, FREE], b, lam, weights=WEIGHTS[FREE])
    terms = prox.L1(lam, weights=WEIGHTS), prox.LeastSquares(matrix, b)
    first = argand.admm(*terms, np.eye(50), -np.eye(50), np.zeros(50), x0=np.ones(50), tol=1e-8)
    second = argand.admm(*terms[::-1], np.eye(50), -np.eye(50), np.zeros(50), tol=1e-8)
    assert not np.any([first.x[~FREE], second.y[~FREE]])
    assert [first.objective, second.objective] == pytest.approx([optimum] * 2, rel=1e-5)


@pytest.mark.parametrize("solve", [argand.quaternion.lasso, argand.quaternion.basis_pursuit])
def test_a_quaternion_is_held(solve):
    rng = np.random.default_rng(0)
    matrix, b = random_array(rng, (10, 50, 4), float), random_array(rng, (10, 4), float)
    result = solve(matrix, b, 0.5, weights=WEIGHTS, x0=np.ones((50, 4)))
    assert not result.x[~FREE].any()
    assert result.objective == pytest.approx(solve(matrix[:, FREE], b, 0.5, weights=WEIGHTS[FREE]).objective, rel=2e-6)


@pytest.mark.parametrize("lam", [0, 0.1])
def test_on_dask(lam):
    da = pytest.importorskip("dask.array")
    matrix, b, _ = planted(0, 70, 50, 4)
    wide = argand.distributed.lasso(da.from_array(matrix, (-1, 20)), b, lam, weights=WEIGHTS, x0=np.ones(50))
    assert_certified(LASSO, matrix, b, wide)
    assert_certified(LASSO, matrix, b, argand.distributed.lasso(matrix, b, lam, weights=WEIGHTS).compute())


def test_a_held_column_must_still_be_finite_and_a_weight_not_negative():
    with pytest.raises(ValueError, match=r"A\[0, 0\] is NaN"):
        argand.lasso([[np.nan, 1]], [1], 1, weights=[np.inf, 1])
    with pytest.raises(ValueError, match=r"weights\[1\] is -inf"):
        argand.lasso([[1, 1]], [1], 1, weights=[np.inf, -np.inf])
