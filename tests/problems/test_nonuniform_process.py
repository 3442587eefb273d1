"""Solves on `NonuniformFourier` among threads, forks and signals."""

import multiprocessing
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest

import argand
from argand.operators import Coils, NonuniformFourier
from nonuniform_oracles import radial
from nonuniform_problems import scan, tones
from support import random_array

pytest.importorskip("finufft")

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
