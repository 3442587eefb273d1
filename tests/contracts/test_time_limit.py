"""`max_time` holds to within a second in every long stage, and what is returned is what it claims to be."""

import time
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import norm

import argand
import operator_models as models
from argand import prox
from argand.operators import Difference
from operator_cases import coils
from oracles import adjoint_times
from problem_table import ALL, LASSO, PURSUIT
from quaternion_oracles import real_matrix, stacked
from support import planted, random_array

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")]

LIMIT, SLACK = 0.05, 1.0
EVERY_METHOD = [
    pytest.param(problem, {"method": method} if method else {}, id=f"{problem.name}-{method}")
    for problem in ALL
    for method in (*(problem.methods or [None]), *["irls"] * (problem is PURSUIT))
]


def level_of(problem, options, scale=1):
    """λ, σ or τ. IRLS takes no σ."""
    return 0.0 if problem is PURSUIT and options["method"] == "irls" else problem.usual(scale, 1)


def timed(solve, *arguments, max_time=LIMIT, **options):
    began = time.perf_counter()
    result = solve(*arguments, max_time=max_time, **options)
    assert time.perf_counter() - began <= max_time + SLACK
    return result


def assert_honest(name, A, b, result, F=None):
    """Out of time, with a finite x, the objective of that x, and a feasible dual point. F is I by default."""
    assert np.any(result.status == "max_time")
    assert np.all((result.status == "max_time") | result.converged)
    x, u = result.x, result.dual
    assert np.isfinite(x).all()
    misfit, size = np.abs(A @ x - b), np.abs(x if F is None else F @ x).sum(axis=0)
    lam = 1 if name == "basis_pursuit" else np.nan_to_num(result.lam)  # CAMP has none before its first step
    fit = {"basis_pursuit": 0, "robust_lasso": misfit.sum(axis=0)}.get(name, (misfit**2).sum(axis=0) / 2)
    assert result.objective == pytest.approx(fit + lam * size, rel=1e-9)
    floor = 1e-11 * norm(b)
    if name == "extended_lasso":  # ADMM claims a dual point only where it gives a gap
        u, v = (part * np.isfinite(result.gap) for part in u)
        assert norm(adjoint_times(A, u) - (v if F is None else F.T @ v)) <= floor
        assert np.all(np.abs(v) <= lam)
    else:
        assert np.all(np.abs(adjoint_times(A, u)) <= lam * (1 + 1e-12) + floor)
        assert name != "robust_lasso" or np.abs(u).max() <= 1


@cache
def dense(m=1500, n=2000):
    return planted(0, m, n, m // 2, dtype=float)[:2]


@cache
def scan():
    """Several coils with more samples than unknowns, so that noisy data have no exact fit."""
    rng = np.random.default_rng(0)
    model = next(one for one in iter(lambda: coils(rng, (96, 96), complex), None) if one.shape[0] > 1.1 * 96**2)
    return model, random_array(rng, model.shape[0])


def slow(A, seconds=0.01):
    def after_a_wait(matrix):
        return lambda x: time.sleep(seconds) or matrix @ x

    return SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=after_a_wait(A), rmatvec=after_a_wait(A.conj().T))


@pytest.mark.timing
@pytest.mark.parametrize(("problem", "options"), EVERY_METHOD)
def test_a_large_dense_matrix(problem, options):
    A, b = dense()
    assert_honest(problem.name, A, b, timed(problem, A, b, level_of(problem, options, 0.02), tol=0, **options))


@pytest.mark.timing
@pytest.mark.parametrize(("problem", "options"), EVERY_METHOD)
def test_an_operator_with_slow_products(problem, options):
    A, b = dense(150, 200)
    assert_honest(problem.name, A, b, timed(problem, slow(A), b, level_of(problem, options), tol=0, **options))


@pytest.mark.timing
@pytest.mark.parametrize(("problem", "options"), EVERY_METHOD)
def test_a_batch_of_many_problems(problem, options):
    A, b = dense(30, 40)[0], random_array(np.random.default_rng(0), (30, 10_000), float)
    assert_honest(problem.name, A, b, timed(problem, A, b, level_of(problem, options), max_time=0.01, **options))


@pytest.mark.timing
@pytest.mark.parametrize(("problem", "options"), [one for one in EVERY_METHOD if one.values[0] in (LASSO, PURSUIT)])
def test_least_squares_and_infeasible_pursuit_on_several_coils(problem, options):
    model, b = scan()
    assert_honest(problem.name, model, b, timed(problem, model.given, b, 0.0, **options))


@pytest.mark.timing
@pytest.mark.parametrize(("rows", "rank"), [(1999, 1999), (1999, 1000), (2500, 2000)])
def test_an_elimination_that_would_end_too_late_is_not_started(rows, rank):
    A, b = dense()
    F = random_array(np.random.default_rng(0), (rank, 2000), float)[np.arange(rows) % rank]
    assert_honest("extended_lasso", A, b, timed(argand.extended_lasso, A, b, 1e-4, F, tol=1e-12), F)


def test_a_generous_limit_changes_nothing():
    A, b = dense(150, 200)
    F = np.vstack([np.diff(np.eye(200), axis=0), np.eye(200)])
    free, limited = (argand.extended_lasso(A, b, 0.05, F, max_time=limit) for limit in (None, 100))
    assert limited.converged
    assert np.array_equal(free.x, limited.x)


@pytest.mark.timing
def test_a_batch_on_a_slow_operator_spends_no_products_on_problems_that_never_start():
    A, b = dense(30, 40)[0], random_array(np.random.default_rng(0), (30, 500), float)
    result = timed(argand.extended_lasso, slow(A, 0.005), b, 0.1, Difference(40), history=True)
    assert_honest("extended_lasso", A, b, result, models.difference(40).dense())
    assert len(result.history) == 500


@pytest.mark.timing
@pytest.mark.parametrize("case", ["dense", "slow", "batch"])
def test_two_block_admm(case):
    A, b = dense() if case == "dense" else dense(30, 40)
    b = np.outer(b, np.ones(50_000)) if case == "batch" else b
    minus_I = argand.operators.Diagonal(-np.ones(len(A)))
    result = timed(argand.admm, prox.L1(0.1), prox.L1(), slow(A) if case == "slow" else A, minus_I, b, tol=0)
    assert np.all(result.status == "max_time")
    assert result.objective == pytest.approx(0.1 * np.abs(result.x).sum(axis=0) + np.abs(result.y).sum(axis=0))


@pytest.mark.timing
@pytest.mark.parametrize("weights", [None, np.arange(200) % 2], ids=["plain", "unpenalised"])
def test_a_path_starts_nothing_past_the_deadline(weights):
    A, b = dense(150, 200)
    path = timed(argand.lasso_path, slow(A), b, weights=weights, history=True)
    assert len(path) == 50
    for result in path[1:]:
        assert_honest("lasso", A, b, result)


@pytest.mark.timing
def test_cross_validation_starts_no_fold_past_the_deadline():
    A, b = dense(150, 200)
    result = timed(argand.lasso_cv, slow(A), b, folds=20)
    assert_honest("lasso", A, b, result)
    assert np.isnan(result.errors[:, 1:]).all()


@pytest.mark.timing
@pytest.mark.parametrize("name", ["lasso", "basis_pursuit"])
def test_quaternions(name):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((300, 500, 4)), rng.standard_normal((300, 4))
    result = timed(getattr(argand.quaternion, name), A, b, 0.01)
    assert result.status == "max_time"
    size = norm(result.x, axis=-1).sum()
    real = real_matrix(A)
    fit = norm(real @ stacked(result.x) - stacked(b)) ** 2 / 2
    assert result.objective == pytest.approx(fit + 0.01 * size if name == "lasso" else size)
    assert norm((real.T @ stacked(result.dual)).reshape(-1, 4), axis=1).max() <= (0.01 if name == "lasso" else 1)


@pytest.mark.timing
def test_a_dask_matrix_gets_no_new_pass_past_the_deadline():
    da = pytest.importorskip("dask.array")
    A, b = dense(150, 200)
    argand.distributed.lasso(da.from_array(A), b, 10.0)  # Dask imports much on first use
    passes = []
    lazy = da.from_array(A).map_blocks(lambda block: passes.append(time.sleep(0.1)) or block, meta=A[:0, :0])
    assert_honest("lasso", A, b, timed(argand.distributed.lasso, lazy, b, 1e-3))
    assert len(passes) == 1  # the one that checks A


@pytest.mark.timing
def test_each_chunk_of_a_lazy_batch():
    da = pytest.importorskip("dask.array")
    A, b = dense(30, 40)[0], random_array(np.random.default_rng(0), (30, 20_000), float)
    lazy = argand.distributed.lasso(A, da.from_array(b, (30, 10_000)), 1e-3, max_time=LIMIT)
    assert_honest("lasso", A, b, timed(lambda max_time: lazy.compute(), max_time=2 * LIMIT))
