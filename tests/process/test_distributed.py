"""argand.distributed, on Dask's local scheduler."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest

import argand
from oracles import assert_dual_feasible, assert_lasso_certified, lasso_objective
from support import DTYPES, planted, random_array

M, N = 40, 600
KEYWORDS = {
    "plain": {},
    "weights": {"weights": (np.arange(N) % 251 > 0) * (1 + np.arange(N) % 3)},
    "groups across chunks": {"groups": np.arange(N) % 150, "weights": np.arange(150) ** 0.1},
    "ridge": {"ridge": 0.2},
    "real": {"constraint": "real"},
    "nonnegative": {"constraint": "nonnegative"},
}


def batch(problems=12, dtype=complex, n=80):
    rng = np.random.default_rng(0)
    A = random_array(rng, (M, n), dtype)
    X = random_array(rng, (n, problems), dtype) * (rng.random((n, problems)) < 4 / n)
    X[0] = 1
    return A, A @ X, X


def by_columns(array, width):
    return da.from_array(array, chunks=(-1, width))


@pytest.mark.parametrize("dtype", DTYPES)
def test_fields_are_lazy_and_of_the_shapes_and_dtypes_that_they_promise(dtype):
    A, B, _ = batch(dtype=dtype)
    lazy = argand.distributed.lasso(A, da.from_array(B, chunks=(15, 5)), lam_ratio=np.linspace(0.05, 0.5, 12))
    (result,) = dask.compute(lazy)
    for name in "x", "dual", "objective", "gap", "status", "converged", "iterations", "method", "lam":
        promised, given = getattr(lazy, name), getattr(result, name)
        assert isinstance(promised, da.Array)
        assert (promised.shape, promised.dtype) == (given.shape, given.dtype)
    assert np.allclose(result.lam, np.linspace(0.05, 0.5, 12) * abs(A.conj().T @ B).max(axis=0))
    assert_lasso_certified(A, B, result)


def test_each_chunk_is_solved_once_on_one_thread_and_only_when_asked(monkeypatch):
    A, B, _ = batch()
    calls, lasso = [], argand.lasso

    def watched(A, b, **keywords):
        calls.append((b.shape[1], keywords["threads"], id(A)))
        return lasso(A, b, **keywords)

    monkeypatch.setattr("argand._problems.lasso.lasso", watched)
    lazy = argand.distributed.lasso(A, by_columns(B, 4), 0.5)
    assert [call[0] for call in calls] == [1]  # the check of the arguments
    dask.compute(lazy.x, lazy.gap, lazy.status)
    assert calls[1:] == 3 * [(4, 1, calls[0][2])]


def test_lazy_values_of_lam_and_starts_go_with_their_columns():
    A, B, _ = batch()
    lam = np.linspace(0.1, 2, 12)
    x0 = argand.lasso(A, B, lam, tol=1e-12).x
    lazy = argand.distributed.lasso(A, by_columns(B, 5), da.from_array(lam, 7), x0=by_columns(x0, 3), max_iter=0)
    assert_lasso_certified(A, B, *dask.compute(lazy))


@pytest.mark.parametrize("joint", [False, True])
def test_one_lazy_problem_has_scalar_fields(joint):
    A, B, _ = batch()
    b = B if joint else B[:, 0]
    lazy = argand.distributed.lasso(A, da.from_array(b, chunks=7), 0.5, joint=joint)
    assert lazy.gap.shape == ()
    assert lazy.status.compute() == "converged"
    assert_lasso_certified(A, b, *dask.compute(lazy), joint=joint)


def test_basis_pursuit_recovers_every_column():
    A, B, X = batch()
    lazy = argand.distributed.basis_pursuit(A, by_columns(B, 5))
    assert np.allclose(lazy.x.compute(), X, atol=1e-4)
    sigma = np.linspace(0.1, 1, 12)
    x = argand.distributed.basis_pursuit(A, by_columns(B, 5), sigma).x.compute()
    assert np.allclose(np.linalg.norm(A @ x - B, axis=0), sigma, rtol=1e-3)


@pytest.mark.parametrize("keywords", KEYWORDS.values(), ids=KEYWORDS)
def test_a_chunked_matrix_gives_a_certificate_for_all_its_columns(keywords):
    A, b, _ = planted(1, M, N, 6)
    result = argand.distributed.lasso(by_columns(A, 170), b, lam_ratio=0.02, **keywords)
    assert result.converged is True
    assert result.lam == pytest.approx(argand.lasso(A, b, lam_ratio=0.02, **keywords).lam)
    assert_lasso_certified(A, b, result, **keywords)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("joint", [False, True])
def test_a_chunked_matrix_serves_several_columns(dtype, joint):
    A, B, _ = batch(3, dtype, N)
    result = argand.distributed.lasso(da.from_array(A, chunks=(25, 250)), by_columns(B, 2), 2.0, joint=joint)
    assert result.x.dtype == dtype
    assert_lasso_certified(A, B, result, joint=joint)


def test_a_chunked_matrix_gives_zero_from_lam_max_on_and_fits_exactly_at_zero():
    A, b, _ = planted(1, M, N, 6)
    for result in (
        argand.distributed.lasso(by_columns(A, 200), b, lam_ratio=1),
        argand.distributed.lasso(by_columns(A, 200), 0 * b, 1.0),
    ):
        assert (result.status, result.gap, result.x.any()) == ("converged", 0, False)
    assert np.allclose(A @ argand.distributed.lasso(by_columns(A, 200), b, 0).x, b)


def test_only_a_working_set_comes_to_the_caller():
    A, b, _ = planted(2, M, 5000, 4)
    arrived = []

    def watched(*arguments, **options):
        values = dask.get(*arguments, **options)
        arrived.append(len(pickle.dumps(values)))
        return values

    with dask.config.set(scheduler=watched):
        result = argand.distributed.lasso(by_columns(A, 250), b, lam_ratio=0.05)
    assert_lasso_certified(A, b, result)
    vectors = (result.iterations + 1) * A[0].nbytes + A[0].real.nbytes  # the products, and the columns' norms
    assert 0 < sum(arrived) - vectors < A.nbytes / 25


@pytest.mark.parametrize("problems", [1, 3])
@pytest.mark.parametrize(
    ("keywords", "first_passes"),
    [
        ({}, 1),
        ({"groups": np.arange(N) // 5, "constraint": "nonnegative"}, 1),
        ({"joint": True}, 1),
        (KEYWORDS["weights"], 2),
    ],
    ids=["plain", "groups", "joint", "unpenalised"],
)
def test_a_pass_reads_each_chunk_once(keywords, first_passes, problems):
    A, B, _ = batch(problems, n=N)
    B += random_array(np.random.default_rng(1), B.shape)
    reads = []
    chunked = by_columns(A, 60).map_blocks(lambda block: reads.append(None) or block, meta=A[:0, :0])
    result = argand.distributed.lasso(chunked, B, lam_ratio=0.01, **keywords)
    assert_lasso_certified(A, B, result, **keywords)
    passes = np.max(result.iterations)
    assert passes > 1
    assert len(reads) == 10 * (first_passes + passes)


def test_a_solve_that_is_cut_short_still_reports_a_true_gap(capsys):
    A, b, _ = planted(3, M, N, 12)
    states = []
    with pytest.warns(argand.ConvergenceWarning, match="max_iter"):
        result = argand.distributed.lasso(
            by_columns(A, 200), b, 0.01, max_iter=1, history=True, progress=True, callback=states.append
        )
    u = result.dual
    assert_dual_feasible(A, b, u, 0.01, np.finfo(float).eps)
    bound = np.vdot(u, b).real - np.vdot(u, u).real / 2
    assert result.gap == pytest.approx(1 - bound / lasso_objective(A, b, result.x, 0.01))
    assert [state.gap for state in states] == list(result.history.gap) == [result.gap]
    assert "100%" in capsys.readouterr().err


def of_unknown_width(B):
    return by_columns(B, -1).map_blocks(np.copy, chunks=((len(B),), (np.nan,)), dtype=B.dtype)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda A, B: argand.distributed.lasso(A, by_columns(B.T, 5), 1.0), "transpose"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), np.ones(5)), "each of the 12 problems"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), 1.0, method="best"), "method must be"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), 1.0, history=True), "history cannot"),
        (lambda A, B: argand.distributed.lasso(A, of_unknown_width(B), 1.0), "unknown size"),
        (lambda A, B: argand.distributed.lasso(by_columns(A, 30), B[1:], 1.0), r"A has shape \(40, 80\)"),
        (
            lambda A, B: argand.distributed.lasso(by_columns(np.where(np.eye(M, 80, 45), np.nan, A), 30), B, 1.0),
            r"A\[0, 45\] is NaN",
        ),
    ],
)
def test_bad_arguments_are_refused_at_once(call, message):
    with pytest.raises(ValueError, match=message):
        call(*batch()[:2])
