"""argand.distributed, on Dask's local scheduler and on a cluster of worker processes."""

import os
import threading
import uuid
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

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


def test_only_a_working_set_comes_to_the_caller(monkeypatch):
    A, b, _ = planted(2, M, 5000, 4)
    arrived, compute = [], da.Array.compute

    def watched(array):
        arrived.append(array.size)
        return compute(array)

    monkeypatch.setattr(da.Array, "compute", watched)
    result = argand.distributed.lasso(by_columns(A, 1000), b, lam_ratio=0.05)
    assert_lasso_certified(A, b, result)
    assert 0 < sum(size for size in arrived if size != 5000) < A.size / 25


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


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda A, B: argand.distributed.lasso(A, by_columns(B.T, 5), 1.0), "transpose"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), np.ones(5)), "each of the 12 problems"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), 1.0, method="best"), "method must be"),
        (lambda A, B: argand.distributed.lasso(A, by_columns(B, 5), 1.0, history=True), "history cannot"),
        (lambda A, B: argand.distributed.lasso(A, (b := by_columns(B, 5))[:, b[0] != 0], 1.0), "unknown size"),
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


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(processes=True, silence_logs=50, **options) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def fatal_once(marker, at_call):
    """A function of a block that kills its worker, once in all, on that worker's ``at_call``-th call."""
    marker = str(marker)

    def passing(block):
        thread = threading.current_thread()
        calls = vars(thread).setdefault(marker, [])
        calls.append(None)
        if len(calls) == at_call and not os.path.exists(marker):
            Path(marker).touch()
            os._exit(1)
        return block

    return passing


def test_each_worker_receives_the_operator_once(client, tmp_path):
    A, B, _ = batch(32)

    class Logged:
        shape, dtype = A.shape, A.dtype

        def __init__(self):
            self.folder = tmp_path

        def matvec(self, x):
            self.note()
            return A @ x

        def rmatvec(self, y):
            return A.conj().T @ y

        def note(self):
            """One file for each copy of this operator that has been used."""
            (self.folder / f"{os.getpid()}-{vars(self).setdefault(str(os.getpid()), uuid.uuid4())}").touch()

    (result,) = dask.compute(argand.distributed.lasso(Logged(), by_columns(B, 2), lam_ratio=0.3))
    assert_lasso_certified(A, B, result)
    processes = [int(file.name.partition("-")[0]) for file in tmp_path.iterdir()]
    assert len(set(processes)) == len(processes)
    assert set(processes) & set(client.run(os.getpid).values())


def test_no_column_is_lost_when_a_worker_dies(client, tmp_path):
    A, B, _ = batch(24)
    b = by_columns(B, 2).map_blocks(fatal_once(tmp_path / "died", 4), meta=B[:0, :0])
    (result,) = dask.compute(argand.distributed.lasso(A, b, lam_ratio=0.1))
    assert (tmp_path / "died").exists()
    assert_lasso_certified(A, B, result)


def test_a_chunked_matrix_is_solved_though_a_worker_dies(client, tmp_path):
    A, b, _ = planted(4, M, N, 8)
    chunked = by_columns(A, 150).map_blocks(fatal_once(tmp_path / "died", 6), meta=A[:0, :0])
    result = argand.distributed.lasso(chunked, b, lam_ratio=0.02)
    assert (tmp_path / "died").exists()
    assert_lasso_certified(A, b, result)


def test_a_persisted_result_stays_lazy_on_the_cluster(client):
    A, B, _ = batch()
    kept = argand.distributed.lasso(A, by_columns(B, 5), 0.5).persist()
    assert kept.converged.all().compute()
    assert_lasso_certified(A, B, kept.compute())
