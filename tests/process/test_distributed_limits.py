"""`max_time` and callbacks in argand.distributed."""

import time

import dask.array as da
import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand.priors import TotalVariation
from support import random_array

pytestmark = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")

M, N, K, CHUNKS = 20, 90, 6, 3
RNG = np.random.default_rng(0)
A, B = random_array(RNG, (M, N)), random_array(RNG, (M, K))
IN_TURN = {
    "weights": (B, {"weights": 1 + RNG.random((N, K))}),
    "mask": (B, {"mask": RNG.random((M, K)) < 0.8}),
    "joint": (random_array(RNG, (M, 2, K)), {"joint": True}),
}
each_form_in_turn = pytest.mark.parametrize(("b", "keywords"), IN_TURN.values(), ids=IN_TURN)
ENDLESS = {"tol": 0, "max_iter": 10**15}


def counted(reads):
    """A, in chunks that note when they are read."""
    return da.from_array(A, (-1, N // CHUNKS)).map_blocks(lambda block: reads.append(None) or block, meta=A[:0, :0])


@pytest.mark.timing
@pytest.mark.parametrize("matrix", [A, np.stack([A] * K), [A] * K], ids=["shared", "stack", "list"])
@pytest.mark.parametrize(("name", "method"), [("lasso", "fista"), ("basis_pursuit", "admm"), ("robust_lasso", "admm")])
def test_max_time_limits_each_chunk(matrix, name, method):
    began = time.perf_counter()
    lazy = getattr(argand.distributed, name)(
        matrix, da.from_array(B, (-1, 3)), 0.1, method=method, max_time=0.05, **ENDLESS
    )
    result = lazy.compute(scheduler="sync")
    assert "max_time" in result.status[:3]
    assert "max_time" in result.status[3:]
    assert time.perf_counter() - began < 2 * (0.05 + 1)


@pytest.mark.timing
@pytest.mark.parametrize("max_time", [0, 0.05])
@pytest.mark.parametrize("lam", [None, 0.1])
def test_max_time_limits_each_chunk_of_images(max_time, lam):
    frames, began = da.from_array(RNG.random((32, 32, 4)), (-1, -1, 2)), time.perf_counter()
    lazy = argand.distributed.reconstruct(
        None, frames, TotalVariation(), lam, shape=(32, 32), max_time=max_time, **ENDLESS
    )
    result = lazy.compute(scheduler="sync")
    assert result.status.tolist() == ["max_time"] * 4
    assert result.x.shape == (32, 32, 4)
    assert time.perf_counter() - began < 2 * (max_time + 1)


@pytest.mark.parametrize(("b", "keywords"), [(B[:, 0], {}), (B, {}), *IN_TURN.values()], ids=["one", "batch", *IN_TURN])
def test_a_chunked_matrix_is_read_once_at_most_when_the_time_is_up(b, keywords):
    reads = []
    result = argand.distributed.lasso(counted(reads), b, 0.1, max_time=0, **keywords)
    assert len(reads) <= CHUNKS
    assert np.all(result.status == "max_time")
    assert np.all(result.gap == 1)
    assert not result.dual.any()


@each_form_in_turn
def test_a_problem_that_was_not_begun_returns_its_start(b, keywords):
    x0 = random_array(np.random.default_rng(1), (N, *b.shape[1:])) * (np.arange(K) % 2)
    lam = np.linspace(0.1, 0.6, K)
    result = argand.distributed.lasso(counted([]), b, lam, x0=x0, max_time=0, history=True, **keywords)
    np.testing.assert_array_equal(result.x[..., 1:], x0[..., 1:])
    np.testing.assert_array_equal(result.lam, lam)
    assert np.isnan(result.objective[1::2]).all()
    assert result.objective[2] == pytest.approx(norm((keywords.get("mask", 1) * b)[..., 2]) ** 2 / 2)
    assert [len(one.gap) for one in result.history[1:]] == result.iterations[1:].tolist() == [0] * (K - 1)
    assert np.isnan(argand.distributed.lasso(counted([]), b, lam_ratio=0.1, max_time=0, **keywords).lam[1:]).all()


@each_form_in_turn
def test_a_callback_stops_all_the_problems_on_a_chunked_matrix(b, keywords):
    reads, seen = [], []

    def stop_at_the_second(state):
        seen.append((state.problem, len(reads)))
        return state.problem == 1

    result = argand.distributed.lasso(counted(reads), b, 0.1, callback=stop_at_the_second, **keywords)
    assert seen[-1] == (1, len(reads))
    assert [problem for problem, _ in seen].count(1) == 1
    assert result.status.tolist() == ["converged"] + ["stopped"] * (K - 1)
