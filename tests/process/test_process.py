"""Every solver in a process: signals, forks, threads, repeatability and memory."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import psutil
import pytest

import argand
from argand._runtime.native import core
from support import planted, random_array

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")


def of_quaternions(solver, *arguments):
    def solve(A, b, **keywords):
        A, b = (np.stack([v.real, v.imag, np.roll(v.real, 1, 0), np.roll(v.imag, 2, 0)], axis=-1) for v in (A, b))
        return solver(A, b, *arguments, **keywords)

    return solve


def extended_lasso(A, b, **keywords):
    return argand.extended_lasso(A, b, 0.01, argand.operators.Difference(A.shape[1]), **keywords)


def admm(A, b, **keywords):
    minus_one = argand.operators.Diagonal(-np.ones(len(b)))
    return argand.admm(argand.prox.L1(0.1), argand.prox.Ball(0.01), A, minus_one, b, **keywords)


SOLVERS = {
    "lasso": lambda A, b, **keywords: argand.lasso(A, b, 0.01, **keywords),
    "basis_pursuit": lambda A, b, **keywords: argand.basis_pursuit(A, b, 0.05, **keywords),
    "camp": lambda A, b, **keywords: argand.camp(A, b, **keywords),
    "robust_lasso": lambda A, b, **keywords: argand.robust_lasso(A, b, 1.0, **keywords),
    "extended_lasso": extended_lasso,
    "admm": admm,
    "quaternion.lasso": of_quaternions(lambda *a, **k: argand.quaternion.lasso(*a, **k), 0.01),
    "quaternion.basis_pursuit": of_quaternions(lambda *a, **k: argand.quaternion.basis_pursuit(*a, **k), 0.05),
}
BATCHED = [name for name in SOLVERS if name != "admm"]
PREPARED = [name for name in SOLVERS if "quaternion" not in name]
# A method of each that never stops by itself when tol is 0.
ITERATIVE = {name: {} if name in ("camp", "admm") else {"method": "admm"} for name in SOLVERS}


def solve(name, A, b, **keywords):
    return SOLVERS[name](A, b, **keywords)


def problem(columns=None, m=48, n=96):
    A, b, _ = planted(0, m, n, m // 12)
    if columns is None:
        return A, b
    return A, b[:, None] + 0.01 * random_array(np.random.default_rng(1), (m, columns))


def bits(result):
    duals = result.dual if isinstance(result.dual, tuple) else (result.dual,)
    return [np.asarray(value).tobytes() for value in (result.x, *duals, result.objective, result.iterations)]


@posix_only
@pytest.mark.parametrize(("name", "columns"), [(name, None) for name in SOLVERS] + [(name, 40) for name in BATCHED])
def test_ctrl_c_ends_an_endless_solve_and_the_next_call_works(name, columns):
    A, b = problem(columns)
    before = solve(name, A, b)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
    # The timer can only fire if the solve has released the GIL.
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    began = time.perf_counter()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(name, A, b, tol=0, max_iter=10**15, max_time=60, threads=2, **ITERATIVE[name])
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.perf_counter() - began < 30, "max_time ended the solve, not the signal"
    assert bits(solve(name, A, b)) == bits(before)


def threaded_solves():
    return [bits(solve(name, *problem(8 if name in BATCHED else None), threads=2)) for name in SOLVERS]


@posix_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_forked_child_solves_and_exits_while_the_parent_is_solving():
    expected, done = threaded_solves(), threading.Event()
    A, B = problem(64)

    def keep_the_pool_busy():
        while not done.is_set():
            argand.lasso(A, B, 0.01, threads=2)

    def child():
        sys.exit(threaded_solves() != expected)

    with ThreadPoolExecutor(1) as background:
        busy = background.submit(keep_the_pool_busy)
        process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
        process.start()
        done.set()
        process.join(120)
    busy.result()
    assert process.exitcode == 0


def test_spawned_and_joblib_workers_take_a_prepared_operator():
    A, B = problem(4)
    prepared = argand.prepare(A)
    argand.lasso(prepared, B, 0.01, threads=2)
    expected = [bits(argand.lasso(prepared, b, 0.01)) for b in B.T]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert list(map(bits, pool.map(argand.lasso, 4 * [prepared], B.T, 4 * [0.01]))) == expected
    results = joblib.Parallel(2)(joblib.delayed(argand.lasso)(prepared, b, 0.01) for b in B.T)
    assert list(map(bits, results)) == expected


@pytest.mark.parametrize("iterative", [False, True], ids=["auto", "iterative"])
@pytest.mark.parametrize("name", PREPARED)
def test_python_threads_that_share_an_operator_get_the_serial_answers(name, iterative):
    A, B = problem(8)
    keywords = ITERATIVE[name] | {"tol": 0, "max_iter": 60} if iterative else {}
    serial, shared = argand.prepare(A), argand.prepare(A)
    expected = [bits(solve(name, serial, b, **keywords)) for b in B.T]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda b: bits(solve(name, shared, b, threads=2, **keywords)), B.T)) == expected


@pytest.mark.parametrize("name", BATCHED)
def test_a_batch_has_the_same_bits_for_any_number_of_threads(name):
    A, B = problem(34, 24, 40)
    first, *others = (solve(name, A, B, threads=threads) for threads in (1, 1, 2, 3, 64))
    assert all(bits(other) == bits(first) for other in others)
    assert first.objective[-1] == pytest.approx(solve(name, A, B[:, -1]).objective, rel=2e-6)


@pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.heavy] * (name == "quaternion.basis_pursuit")) for name in SOLVERS]
)
def test_a_large_problem_has_the_same_bits_for_any_number_of_threads(name):
    A, b = problem(None, 200, 400)
    first, *others = (solve(name, A, b, threads=threads, max_iter=12) for threads in (1, 2, 3, 64))
    assert all(bits(other) == bits(first) for other in others)


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_an_image_has_the_same_bits_for_any_number_of_threads(method):
    rng, shape = np.random.default_rng(0), (128, 256)
    A = argand.operators.Fourier(shape, rng.random(shape) < 0.5) @ argand.operators.Wavelet(shape)
    b = A @ argand.ensembles.signal(A.shape[1], 1000, rng=rng)
    first, *others = (argand.lasso(A, b, 0.01, method=method, tol=0, max_iter=6, threads=k) for k in (1, 2, 3, 64))
    assert all(bits(other) == bits(first) for other in others)


@pytest.mark.memory
@pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")
@pytest.mark.parametrize("name", SOLVERS)
def test_memory_stays_flat_over_many_small_solves(name):
    A, b, _ = planted(0, 3, 4, 1)
    solves = 100_000 if name == "lasso" else 500

    def usage(count):
        for _ in range(count):
            solve(name, A, b, tol=0.5, max_iter=20)
        gc.collect()
        # Not the resident size, which also moves as the system pages libraries in and out.
        return psutil.Process().memory_info().vms, sys.getallocatedblocks(), core.system_allocations()

    before = usage(200)
    mapped, objects, blocks = np.subtract(usage(solves), before)
    assert mapped <= 2**20  # Python maps its objects' memory in arenas of this size
    assert objects < 250
    assert blocks == 0


@pytest.mark.memory
@pytest.mark.parametrize(
    ("name", "keywords"),
    [*ITERATIVE.items(), *(("lasso", {"method": method}) for method in core.lasso_methods)],
    ids=str,
)
def test_iterations_ask_the_system_for_no_memory(name, keywords):
    def allocations(iterations):
        before = core.system_allocations()
        solve(name, *problem(), tol=0, max_iter=iterations, threads=1, **keywords)
        return core.system_allocations() - before

    def in_a_new_thread(iterations):  # which starts with no blocks to reuse
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(allocations, iterations).result()

    assert in_a_new_thread(600) - in_a_new_thread(300) <= 3  # a late change of ρ or of the support may need a block


@pytest.mark.parametrize("name", SOLVERS)
def test_progress_draws_a_bar_on_one_line_only_when_asked(name, capsys):
    A, b = problem(5 if name in BATCHED else None)
    quiet = solve(name, A, b)
    assert capsys.readouterr() == ("", "")
    assert solve(name, A, b, progress=True).objective == pytest.approx(quiet.objective, rel=1e-4)
    out, bar = capsys.readouterr()
    assert (out, bar.count("\n")) == ("", 1)
    assert "100%" in bar.split("\r")[-1]


@pytest.mark.parametrize(("function", "count"), [("lasso_path", "50/50"), ("lasso_cv", "251/251")])
def test_progress_counts_the_solves_of_a_path(function, count, capsys):
    getattr(argand, function)(*problem(), progress=True)
    bar = capsys.readouterr().err
    assert bar.count("\n") == 1
    assert count in bar.split("\r")[-1]
