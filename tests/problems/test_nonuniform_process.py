"""Solves on `NonuniformFourier` among threads, forks and signals."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import argand
from argand._runtime.native import core
from argand.operators import Coils, NonuniformFourier
from nonuniform_oracles import radial
from nonuniform_problems import scan, tones
from support import random_array

pytest.importorskip("finufft")

FORKS = 40  # without a guard, about one child in eight inherits the lock of a plan in the making

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")


def bits(result):
    return [np.asarray(value).tobytes() for value in (result.x, *result.dual, result.objective, result.iterations)]


def threaded_solves(threads):
    rng, shape = np.random.default_rng(0), (64, 64)
    F = NonuniformFourier(shape, radial(40, 128))
    A = Coils(F, random_array(rng, (4, *shape), np.complex64))
    b, controls = random_array(rng, A.shape[0], np.complex64), {"tol": 0, "max_iter": 4, "threads": threads}
    series, _, samples = tones(complex)
    batch = argand.lasso(series, samples[:, None] + 0.01 * random_array(rng, (40, 8)), 0.05, threads=threads)
    return bits(argand.reconstruct(A, b, lam=0.1, **controls)), bits(argand.lasso(A, b, 1.0, **controls)), bits(batch)


def test_the_same_bits_for_any_number_of_threads():
    assert threaded_solves(1) == threaded_solves(4)


@posix_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_forked_child_solves_with_the_plans_of_its_parent_and_with_new_ones():
    A, _, b, *_ = scan(complex)

    def solves():
        return bits(argand.reconstruct(A, b, lam=0.01, threads=2)), threaded_solves(2)

    expected = solves()
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(solves() != expected), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


@posix_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("work", ["plans", "plans that the collector frees", "densities", "shared products"])
def test_a_child_that_is_forked_while_another_thread_uses_finufft_can_use_it(work):
    points, x, done = radial(10, 20), np.ones(2880, complex), threading.Event()
    shared = NonuniformFourier((48, 60), points)
    expected = shared @ x

    def once():
        A = shared if work == "shared products" else NonuniformFourier((48, 60), points)
        if work == "densities":
            A.density()
        elif work == "plans that the collector frees":
            cycle = [A]
            cycle.append(cycle)
        return np.array_equal(A @ x, expected)

    def keep_busy():
        while not done.is_set():
            once()

    thread = threading.Thread(target=keep_busy)
    thread.start()
    try:
        for _ in range(FORKS):
            time.sleep(0.002)
            if not (child := os.fork()):
                try:
                    signal.signal(signal.SIGALRM, signal.SIG_DFL)
                    signal.alarm(30)
                    os._exit(not once())
                finally:
                    os._exit(2)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        thread.join()


@pytest.mark.memory
def test_plans_that_are_no_longer_used_give_their_memory_back():
    process = pytest.importorskip("psutil").Process()
    points, sizes = np.linspace(-0.5, 0.5, 250_000), []  # a plan holds 2 MB for them, and its operator 4 MB
    for _ in range(40):
        NonuniformFourier(4, points, tol=0.1) @ np.ones(4)
        sizes.append(process.memory_info().rss)
    assert sizes[-1] - sizes[9] < 20e6


@pytest.mark.parametrize(
    "call",
    [
        lambda A, b: A.H @ b,
        lambda A, b: A.density(),
        lambda A, b: argand.lasso(A, b, 0.1),
        lambda A, b: argand.basis_pursuit(A, b),
        lambda A, b: argand.reconstruct(A, b, lam=0.1),
    ],
    ids=["product", "density", "lasso", "basis_pursuit", "reconstruct"],
)
@pytest.mark.parametrize("shape", [(128, 128, 128), (1, 1, 200_000)], ids=str)
def test_a_transform_that_would_not_fit_is_refused_with_its_size(monkeypatch, call, shape):
    """The finer grid is at least two kernels long, even along an axis of length 1."""
    monkeypatch.setattr(core, "memory_limit", lambda: 3e8)
    with pytest.raises(MemoryError, match=r"would need [\d.]+ GB, and this process can have 0.3 GB"):
        call(NonuniformFourier(shape, np.zeros((5, 3))), np.ones(5, complex))


@pytest.mark.memory
@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS to be enforced")
@pytest.mark.parametrize("planned", [False, True], ids=["first product", "later product"])
def test_running_out_of_memory_inside_finufft_is_a_memory_error(planned):
    """The finer grid takes 64 MB, which is too little to be refused beforehand."""
    code = f"""
import resource, numpy as np, psutil
from argand.operators import NonuniformFourier
A, y = NonuniformFourier((80, 80, 80), np.zeros((5, 3))), np.ones(5, complex)
if {planned}:
    A.H @ y
limits = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 40_000_000, limits[1]))
try:
    A.H @ y
except MemoryError:
    resource.setrlimit(resource.RLIMIT_AS, limits)
    print(np.allclose(A.H @ y, 5 / 80**1.5))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == "True", done.stderr


@posix_only
@pytest.mark.parametrize(("solver", "method"), [(argand.lasso, "fista"), (argand.reconstruct, "auto")])
def test_ctrl_c_ends_an_endless_solve_and_the_next_call_works(solver, method):
    A, _, b, *_ = scan(complex)
    before = solver(A, b, lam=0.1)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
    timer, began = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solver(A, b, lam=0.1, method=method, tol=0, max_iter=10**15, max_time=60, threads=2)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.perf_counter() - began < 30, "max_time ended the solve, not the signal"
    assert bits(solver(A, b, lam=0.1)) == bits(before)


@pytest.mark.timing
@pytest.mark.parametrize(("solver", "method"), [(argand.lasso, "fista"), (argand.reconstruct, "auto")])
def test_iterations_go_on_while_another_thread_keeps_the_gil(solver, method):
    A, _, b = tones(complex)
    results, interval = [], sys.getswitchinterval()
    controls = {"method": method, "tol": 0, "max_iter": 10**15, "max_time": 1}
    solver(A, b, lam=0.1, **controls | {"max_iter": 1})
    thread = threading.Thread(target=lambda: results.append(solver(A, b, lam=0.1, **controls)))
    sys.setswitchinterval(0.05)  # each wait for the GIL takes this long, so a second has room for 20
    try:
        thread.start()
        while thread.is_alive():
            pass
    finally:
        sys.setswitchinterval(interval)
    assert results[0].iterations > 100
