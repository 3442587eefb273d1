"""`max_time`, callbacks and Ctrl-C reach every stage of a large batch, whatever differs among its problems."""

import signal
import time
from functools import partial

import numpy as np
import pytest

import argand
from argand import prox
from argand.operators import Difference
from precision_oracles import stall_in_single

pytestmark = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")

M, N, K = 20, 30, 10_000
RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((M, N)), RNG.standard_normal((M, K))
D = np.diff(np.eye(N), axis=0)
FORMS = {
    "": {},
    " with own masks": {"mask": RNG.random((M, K)) < 0.8},
    " with own weights": {"weights": RNG.random((N, K)) * (RNG.random((N, K)) < 0.9)},
}
SOLVERS = (argand.lasso, argand.basis_pursuit, argand.robust_lasso)
CALLS = {
    **{one.__name__ + name: partial(one, A, B, 0.3, **form) for one in SOLVERS for name, form in FORMS.items()},
    **{one.__name__ + " with own matrices": partial(one, np.broadcast_to(A, (K, M, N)), B, 0.3) for one in SOLVERS},
    "camp": partial(argand.camp, A, B),
    "admm": partial(argand.admm, prox.L1(), prox.L1(), A, -np.eye(M), B),
    "elimination": partial(argand.extended_lasso, A, B, 0.3 * (np.arange(K) % 2 == 0), D),
    "extended on operators": partial(argand.extended_lasso, A, B, 0.3, Difference(N)),
    "extended with groups": partial(argand.extended_lasso, A, B, 0.3, D, groups=np.arange(N - 1) // 2),
    "extended with a constraint": partial(argand.extended_lasso, A, B, 0.3, Difference(N), constraint="nonnegative"),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def timed(call, **options):
    began = time.process_time()
    return call(threads=1, **options), time.process_time() - began


@each_call
def test_max_time(call):
    result, seconds = timed(call, max_time=0.02)
    assert seconds <= 1.02
    assert "max_time" in result.status
    assert np.isfinite(result.x).all()


@each_call
def test_a_callback_stops_the_whole_call(call):
    seen = []
    result, _ = timed(call, callback=lambda state: seen.append(state) or len(seen) == 1)
    assert len(seen) == 1
    assert "stopped" in result.status
    assert result.iterations.sum() <= 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of processor time")
@each_call
def test_ctrl_c(call):
    before, began = signal.signal(signal.SIGPROF, signal.default_int_handler), time.process_time()
    try:
        signal.setitimer(signal.ITIMER_PROF, 0.03)
        with pytest.raises(KeyboardInterrupt):
            call(threads=1)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    assert time.process_time() - began <= 1.03


@pytest.mark.heavy
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_callback_stops_the_finish_in_double(solver, form, monkeypatch):
    passes, seen = stall_in_single(monkeypatch, 0), []
    call = partial(solver, A.astype(np.float32), B.astype(np.float32), 0.3, **form)
    result, seconds = timed(call, callback=lambda state: seen.append(state) or True)
    assert (passes, len(seen)) == ([np.float32, np.float64], 1)
    assert set(result.status[seen[0].problem + 1 :]) <= {"stopped", "converged"}
    assert seconds <= 2  # two passes over every problem's start


@pytest.mark.parametrize("solver", SOLVERS)
def test_max_time_holds_in_the_finish_in_double(solver, monkeypatch):
    passes = stall_in_single(monkeypatch, 0)
    result, seconds = timed(partial(solver, A.astype(np.float32), B.astype(np.float32), 0.3), max_time=0.1)
    assert passes == [np.float32, np.float64]
    assert "max_time" in result.status
    assert seconds <= 1.1


def test_a_stop_at_the_iteration_that_converges_still_ends_the_call(monkeypatch):
    """The first problem stalls, and the callback stops the second just as it converges."""
    matrix, b = np.eye(2, dtype=np.float32) + np.float32(0.5), np.float32([[1, 1.5], [2, 0.5]])
    passes = stall_in_single(monkeypatch, 1)
    result = argand.lasso(matrix, b, [1e-3, 2.0], method="cd", callback=lambda state: state.problem == 1)
    assert (passes, result.status.tolist()) == ([np.float32], ["stalled", "converged"])
