"""The pool, the GIL and the limits of a process. What might hang or abort runs in a process of its own."""

import math
import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import argand
from argand._runtime.native import core
from support import random_array

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PRELUDE = """
import os, signal, sys, threading, time
import numpy as np
from scipy.sparse.linalg import LinearOperator
import argand

rng = np.random.default_rng(0)
A, B = rng.normal(size=(24, 60)), rng.normal(size=(24, 100))
ENDLESS = {"tol": 0, "max_iter": 10**15}

def start(function, *arguments, **keywords):
    thread = threading.Thread(target=function, args=arguments, kwargs=keywords, daemon=True)
    thread.start()
    return thread

def wait_for(condition):
    while not condition():
        time.sleep(0.01)

def tasks():
    return set(map(int, os.listdir("/proc/self/task")))

def ticks(task):
    with open(f"/proc/self/task/{task}/stat") as file:
        return sum(map(int, file.read().rpartition(")")[2].split()[11:13]))

def wait_for_work(count, others):
    '''Until so many threads besides `others` have each computed for longer than any idle worker spins.'''
    before = {task: ticks(task) for task in tasks() - others}
    wait_for(lambda: sum(ticks(task) - before.get(task, 0) >= 3 for task in tasks() - others) >= count)
"""


def run(program, **environment):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(program)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@linux_only
@pytest.mark.parametrize(("problems", "threads"), [(2, 2), (2, 64), (4, 64), (20, 40), (100, 50)])
def test_every_problem_gets_a_thread_while_there_are_threads(problems, threads):
    run(f"""
        others = tasks()
        start(argand.lasso, A, B[:, :{problems}], 0.1, method="cd", threads={threads}, **ENDLESS)
        wait_for_work({min(problems, threads)}, others)
    """)


@linux_only
def test_spare_threads_work_inside_the_problems():
    run("""
        A, B, others = rng.normal(size=(600, 2000)), rng.normal(size=(600, 2)), tasks()
        start(argand.lasso, A, B, 0.1, method="fista", threads=6, **ENDLESS)
        wait_for_work(6, others)
    """)


@linux_only
def test_a_batch_takes_up_the_threads_that_another_lets_go_of():
    run("""
        threads, others = os.cpu_count() + 1, tasks()
        B = rng.normal(size=(24, threads))

        def solve():
            argand.lasso(A, B, 0.1, method="cd", threads=threads, **ENDLESS)

        def start_another_and_interrupt_the_first():
            others.add(threading.get_native_id())
            wait_for_work(threads - 1, others)
            start(solve)
            wait_for_work(threads, others)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        helper = start(start_another_and_interrupt_the_first)
        try:
            solve()
        except KeyboardInterrupt:
            helper.join()
            wait_for_work(threads, others)
    """)


@pytest.mark.parametrize("shape", [(64, 4096), (4096, 64), (300, 700), (33, 20000)])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
@pytest.mark.parametrize("columns", [1, 2, 3, 9])
def test_products_have_the_same_bits_for_any_number_of_threads(shape, dtype, columns):
    rng = np.random.default_rng(0)
    A, B = random_array(rng, shape, dtype), random_array(rng, (shape[0], columns), dtype)
    for matrix in (A, np.asfortranarray(A)):
        options = {"lam_ratio": 0.5, "method": "fista", "tol": 0, "max_iter": 3, "joint": True}
        assert len({argand.lasso(matrix, B, threads=k, **options).x.tobytes() for k in (1, 2, 7, 64)}) == 1


# Another thread is inside the first product of a prepared operator, and so holds its lock, until `go` is set.
SURVEYING = """
        armed, inside, go = threading.Event(), threading.Event(), threading.Event()

        def double(x):
            if armed.is_set():
                inside.set()
                go.wait()
            return 2 * x

        P, b = argand.prepare(LinearOperator((3, 3), double, double, dtype=float)), np.ones(3)
        squares = argand.prox.LeastSquares(P, b)
        armed.set()
        start(argand.lasso, P, b, 1.0)
        inside.wait()
        armed.clear()
"""


@pytest.mark.parametrize(
    "call",
    [
        "squares.prox(b, 1.0)",
        "argand.admm(squares, argand.prox.L1(0.1), np.eye(3), -np.eye(3), 0 * b)",
        "argand.lasso(P, b, 1.0)",
        "argand.basis_pursuit(P, b)",
        "argand.extended_lasso(P, b, 0.1, np.eye(3))",
    ],
)
def test_no_call_waits_for_a_prepared_operator_with_the_gil(call):
    run(f"{SURVEYING}\n        threading.Timer(0.2, go.set).start()\n        {call}")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_wait_for_set_up_that_another_makes():
    program = """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            argand.lasso(P, b, 1.0)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run(SURVEYING + program) == "interrupted\n"


@pytest.mark.parametrize(
    "call",
    [
        "argand.lasso(A, B[:, 0], 1.0)",
        "argand.lasso(A, B, 0.1, method='cd', threads=3, **ENDLESS)",
        "argand.lasso(A, B[:, 0], 0.1, method='fista', callback=lambda *_: time.sleep(0.001), **ENDLESS)",
        "argand.lasso(LinearOperator(A.shape, A.dot, A.T.dot), B[:, 0], 0.1, method='fista', **ENDLESS)",
        "argand.lasso(LinearOperator(A.shape, lambda x: F @ x, lambda y: F.H @ y), B[:, 0], 0.1)",
    ],
    ids=["short solves", "batch", "callback", "operator", "nested call"],
)
def test_the_interpreter_exits_while_a_daemon_solves(call):
    run(f"""
        class Slow:  # keeps the interpreter in its exit until the solves have asked for the GIL
            def __del__(self, sleep=time.sleep):
                sleep(0.2)

        F, sys.modules["slow"] = argand.prepare(A), Slow()
        for _ in range(2):
            start(lambda: [{call}.gap for _ in range(10**9)])
        time.sleep(0.2)
    """)


@linux_only
def test_idle_workers_end_before_a_fork_and_come_back():
    run("""
        alone = tasks()
        for _ in range(20):
            expected = argand.lasso(A, B, 1.0, threads=4).x
            assert len(tasks()) >= len(alone) + 3
            child = os.fork()
            if child == 0:
                os._exit(not np.array_equal(argand.lasso(A, B, 1.0, threads=4).x, expected))
            assert tasks() == alone
            assert os.waitpid(child, 0)[1] == 0
    """)


@linux_only
@pytest.mark.parametrize("threads", [None, 2])
def test_workers_use_every_cpu_after_openmp_has_bound_the_caller(threads):
    program = f"""
        import ctypes
        cpus = os.sched_getaffinity(0)
        try:
            ctypes.CDLL("libgomp.so.1")
        except OSError:
            sys.exit()
        bound, others = os.sched_getaffinity(0), tasks()
        argand.lasso(A, B, 1.0, threads={threads})
        wait_for(lambda: all(os.sched_getaffinity(task) == cpus for task in tasks() - others))
        assert os.sched_getaffinity(0) == bound
        print(argand.build_info()["threads"])
    """
    told = run(program, OMP_PROC_BIND="true")
    if not told:
        pytest.skip("needs GNU OpenMP")
    assert int(told) == argand.build_info()["threads"]


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/job/step\n", {"job/step/memory.max": "max", "job/memory.max": "3000", "memory.max": "5000"}, 3000),
        ("0::/job/step\n", {"job/step/memory.max": "2000", "job/memory.max": "3000", "other/memory.max": "1"}, 2000),
        ("0::/seen/from/the/host\n", {"memory.max": "5000"}, 5000),
        (
            "5:cpu:/a\n4:memory:/a:b\n",
            {"memory/a:b/memory.limit_in_bytes": "7", "memory/a/memory.limit_in_bytes": "1"},
            7,
        ),
        ("4:blkio,memory:/\n", {"memory/memory.limit_in_bytes": "9000"}, 9000),
        ("", {}, math.inf),
    ],
)
@linux_only
def test_the_memory_limit_is_read_from_either_version_of_control_groups(tmp_path, membership, files, expected):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert core.group_memory_limit(str(tmp_path / "membership"), str(tmp_path)) == expected


@linux_only
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_factorisation_is_refused_under_a_resource_limit(limit):
    program = f"""
        import resource, scipy.sparse
        resource.setrlimit(resource.{limit}, (10**9, 10**9))
        A, method = scipy.sparse.identity(9000, format="csc"), argand.methods.IRLS(solver="cholesky")
        try:
            argand.lasso(A, np.ones(9000), 0.1, method=method, threads=1)
        except MemoryError as error:
            print(error)
    """
    assert "can have 1.0 GB" in run(program)
