"""argand.distributed on a cluster of worker processes."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path

import cloudpickle
import dask
import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from distributed import Client, LocalCluster

import argand
from oracles import assert_lasso_certified
from support import planted, random_array

M, N = 40, 600


def batch(problems=12, n=80):
    rng = np.random.default_rng(0)
    A = random_array(rng, (M, n))
    X = random_array(rng, (n, problems)) * (rng.random((n, problems)) < 4 / n)
    X[0] = 1
    return A, A @ X, X


def by_columns(array, width):
    return da.from_array(array, chunks=(-1, width))


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    settings = {
        "distributed.scheduler.active-memory-manager.start": False,  # it drops spare copies, on a timer
        "distributed.comm.timeouts.connect": "5s",  # how long a worker keeps asking a dead one for data
    }
    with dask.config.set(settings), LocalCluster(processes=True, silence_logs=50, **options) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=120)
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


@pytest.mark.parametrize("scattered", [False, True], ids=["two computes", "two calls"])
def test_each_worker_receives_the_operator_once(client, tmp_path, scattered):
    A, B, _ = batch(12)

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

    operator = client.scatter(argand.prepare(Logged()), broadcast=True, hash=False) if scattered else Logged()
    lazy = argand.distributed.lasso(operator, by_columns(B, 2), lam_ratio=0.3)
    assert_lasso_certified(A, B, *dask.compute(lazy))
    if scattered:
        lazy = argand.distributed.lasso(operator, by_columns(B, 2), lam_ratio=0.2)
    assert_lasso_certified(A, B, *dask.compute(lazy))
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


def graph_bytes(lazy):
    return len(cloudpickle.dumps(lazy.__dask_graph__()))


def test_a_compute_does_not_send_the_matrix_again(client):
    A, B, _ = batch(n=N)
    lazy = argand.distributed.lasso(A, by_columns(B, 5), 0.5)
    assert graph_bytes(lazy) < A.nbytes / 10
    for _ in range(2):
        assert_lasso_certified(A, B, lazy.compute())


def test_a_matrix_that_was_sent_outlives_the_workers_that_held_it(client):
    A, B, _ = batch()
    lazy = argand.distributed.lasso(A, by_columns(B, 5), 0.5)
    assert lazy.converged.all().compute()
    busy = [worker for worker, keys in client.has_what().items() if keys]
    assert busy
    for pid in client.run(os.getpid, workers=busy).values():
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    assert_lasso_certified(A, B, lazy.compute())


def test_an_optimized_result_keeps_its_matrix(client):
    A, B, _ = batch()
    (lazy,) = dask.optimize(argand.distributed.lasso(A, by_columns(B, 5), 0.5))
    gc.collect()
    assert_lasso_certified(A, B, lazy.compute())


@pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")
def test_another_scheduler_that_is_set_is_used(client):
    A, B, _ = batch()
    with dask.config.set(scheduler="sync"):
        assert_lasso_certified(A, B, argand.distributed.lasso(A, by_columns(B, 5), 0.5).compute())


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, argand.prepare])
def test_a_scattered_matrix_stays_on_the_cluster(client, form):
    A, B, _ = batch(n=N)
    lazy = argand.distributed.lasso(client.scatter(form(A), hash=False), by_columns(B, 5), 0.5)
    assert graph_bytes(lazy) < A.nbytes / 10
    assert_lasso_certified(A, B, lazy.compute())


def test_bad_arguments_beside_a_future_are_refused_at_once(client):
    A, B, _ = batch()
    scattered = client.scatter(A, hash=False)
    with pytest.raises(ValueError, match="transpose"):
        argand.distributed.basis_pursuit(scattered, by_columns(B.T, 5))
    with pytest.raises(ValueError, match="method must be"):
        argand.distributed.robust_lasso(scattered, by_columns(B, 5), 1.0, method="best")


def test_images_from_a_scattered_operator(client):
    A = argand.operators.Fourier((8, 8), np.arange(0, 64, 2))
    b = random_array(np.random.default_rng(0), (32, 3))
    result = argand.distributed.reconstruct(client.scatter(A, hash=False), by_columns(b, 2), lam=0.1).compute()
    assert np.allclose(result.x, argand.reconstruct(A, b, lam=0.1).x)


@pytest.mark.parametrize("form", ["array", "list", "future", "futures", "future of a list"])
def test_a_compute_does_not_send_a_stack_again(client, form):
    stack = random_array(np.random.default_rng(0), (5, M, 200))
    B = stack[:, :, :3].sum(axis=2).T
    A = {
        "array": lambda: stack,
        "list": lambda: list(stack),
        "future": lambda: client.scatter(stack, hash=False),
        "futures": lambda: client.scatter(list(stack), hash=False),
        "future of a list": lambda: client.scatter([list(stack)], hash=False)[0],
    }[form]()
    lazy = argand.distributed.lasso(A, by_columns(B, 2), 0.5)
    assert graph_bytes(lazy) < stack.nbytes / 10
    assert np.allclose(lazy.compute().objective, [argand.lasso(stack[k], B[:, k], 0.5).objective for k in range(5)])


def test_an_error_from_a_worker_names_its_problem(client):
    A, B, _ = batch()
    B[3, 7] = np.nan
    with pytest.raises(ValueError, match=r"b\[3, 7\] is NaN"):
        argand.distributed.lasso(A, by_columns(B, 5), 0.5).compute()


def holders(client, future):
    return client.who_has([future])[future.key]


def drop_spare_copies(client, future):
    """As the Active Memory Manager does every two seconds."""
    deadline = time.monotonic() + 60
    while len(holders(client, future)) > 1:
        assert time.monotonic() < deadline
        client.amm.run_once()
        time.sleep(0.05)


def test_a_broadcast_matrix_keeps_only_one_copy_as_the_manual_says(client):
    scattered = client.scatter(argand.prepare(batch()[0]), broadcast=True, hash=False)
    assert len(holders(client, scattered)) == 2
    drop_spare_copies(client, scattered)
    assert len(holders(client, scattered)) == 1


def test_a_submitted_matrix_outlives_the_one_worker_that_kept_it(client):
    """It is the last to use the cluster, which does not replace a worker that is killed while it starts."""
    A, B, _ = batch()
    shared = client.submit(argand.prepare, A, pure=False)
    assert_lasso_certified(A, B, argand.distributed.lasso(shared, by_columns(B, 2), 0.5).compute())
    drop_spare_copies(client, shared)
    (pid,) = client.run(os.getpid, workers=list(holders(client, shared))).values()
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    assert_lasso_certified(A, B, argand.distributed.lasso(shared, by_columns(B, 2), 0.2).compute())


SCHEDULER_WITHOUT_ARGAND = """
import asyncio, sys
sys.modules["argand"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", dashboard=False) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


def test_the_scheduler_needs_argand_as_the_manual_says():
    manual = (Path(__file__).parents[2] / "docs" / "dask.md").read_text(encoding="utf-8")
    assert "the scheduler and every worker" in manual
    A, B, _ = batch()
    with subprocess.Popen(
        [sys.executable, "-c", SCHEDULER_WITHOUT_ARGAND], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            with Client(server.stdout.readline().strip()) as connected:
                future = connected.compute(argand.distributed.lasso(A, by_columns(B, 5), 0.5).x)
                with pytest.raises(RuntimeError, match="deserialization of the task graph"):
                    future.result(timeout=30)
        finally:
            server.kill()
