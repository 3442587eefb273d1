"""How time and memory follow threads, precision, size and storage."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import argand
from suite import workloads
from suite.benchmark import figure, megabytes, milliseconds, row, table, times
from suite.measure import best_time, profile, settled_time, timed
from suite.models import Dense
from suite.problems import TOLERANCE, Lasso

SINGLE_TOLERANCE = 1e-4
TURNS = 25
IN_TURNS = f"Milliseconds, as the median of {TURNS} calls made in turns"


def run(benchmark):
    for part in (threads, precision, overhead, growth, storage):
        part(benchmark)


def _certified_call(benchmark, name, problem, tol=TOLERANCE, **options):
    solve = partial(problem.solve, tol=tol, **options)
    benchmark.require(name, problem.gap(solve()), tol)
    return solve


def _in_turns(benchmark, calls):
    """The median time of each. They alternate, so that a slow or fast spell of the machine falls on all alike."""
    calls = list(calls)
    settled_time(calls[0], benchmark.budget(0.1))
    return np.median([[timed(call)[1] for call in calls] for _ in range(1 if benchmark.quick else TURNS)], axis=0)


def threads(benchmark):
    table("Threads", f"{IN_TURNS}.", "Workload", "One thread", "Two threads", "Gain")
    problem = workloads.batch(benchmark.seed, benchmark.shrink)
    one, two = _in_turns(benchmark, (_certified_call(benchmark, "batch", problem, threads=k) for k in (1, 2)))
    row("batch", milliseconds(one), milliseconds(two), times(one / two))


def precision(benchmark):
    table("Precision", f"{IN_TURNS}, to a gap of {SINGLE_TOLERANCE:g}.", "Workload", "Double", "Single", "Gain")
    for workload in (workloads.dense, workloads.fourier):
        name, problem = workload.__name__, workload(benchmark.seed, benchmark.shrink)
        calls = (_certified_call(benchmark, name, one, SINGLE_TOLERANCE) for one in (problem, problem.single()))
        double, single = _in_turns(benchmark, calls)
        row(name, milliseconds(double), milliseconds(single), times(double / single))


def overhead(benchmark):
    note = "Median microseconds for a prepared 8 × 32 problem with λ above `lam_max`, and for adding 8 numbers."
    table("The cost of a call", note, "`lasso`", "`np.add`", "Ratio")
    rng = np.random.default_rng(benchmark.seed)
    A, b, v = workloads.gaussian(rng, 8, 32), workloads.noise(rng, 8), rng.random(8)
    problem = Lasso(Dense(A), b, 2 * argand.lam_max(A, b))
    names = {"lasso": argand.lasso, "A": argand.prepare(A), "b": b, "lam": problem.lam, "add": np.add, "v": v}
    benchmark.require("a prepared call", problem.gap(argand.lasso(names["A"], b, problem.lam)))
    # Bursts of about equal length, in turns.
    bursts = [
        (timeit.Timer(call, globals=names), count) for call, count in (("lasso(A, b, lam)", 50), ("add(v, v)", 2000))
    ]
    rounds = [[timer.timeit(count) / count for timer, count in bursts] for _ in range(2 if benchmark.quick else 200)]
    ours, add = np.median(rounds, axis=0)
    row(figure(1e6 * ours), figure(1e6 * add), times(ours / add))


def _profile(benchmark, name, make, budget=0.2):
    measured = profile(make, benchmark.budget(budget))
    benchmark.require(name, measured.gap)
    return measured


def growth(benchmark):
    note = (
        "Milliseconds, and the megabytes that a first call adds in a fresh process, its result included. The work is "
        "Aᴴb in\nNumPy or SciPy. It grows more than ten times where the data leave a cache, and by the FFT's logarithm."
    )
    columns = "Time", "At ten times", "Growth", "Growth of the work", "Peak", "At ten times", "Growth"
    table("Ten times the size", note, "Workload", *columns)
    for workload, size in ((workloads.dense, "n"), (workloads.fourier, "m and n"), (workloads.batch, "K")):
        name = f"{workload.__name__}, in {size}"
        makers = [partial(workload, benchmark.seed, benchmark.shrink, k) for k in (1, 10)]
        usual, large = (_profile(benchmark, name, make, 2.0) for make in makers)
        work, more = (_product_time(benchmark, make()) for make in makers)
        clock = milliseconds(usual.seconds), milliseconds(large.seconds), times(large.seconds / usual.seconds)
        memory = megabytes(usual.peak), megabytes(large.peak), times(large.peak / max(usual.peak, 1))
        row(name, *clock, times(more / work), *memory)


def _product_time(benchmark, problem):
    return best_time(partial(problem.A.rmatvec, problem.b), benchmark.budget(0.5))


def _stored(path, b, lam, mode):
    A = np.load(path, mmap_mode=mode)
    A.sum()  # makes a map resident now, so that its pages cannot hide an earlier peak
    return Lasso(Dense(A), b, lam)


def storage(benchmark):
    problem = workloads.dense(benchmark.seed, benchmark.shrink)
    A = problem.A.array
    note = f"The anonymous memory that `auto` adds on `dense` in a fresh process. A has {megabytes(A.nbytes)} MB."
    table("Memory beside A", note, "A", "Order", "Time, ms", "Peak, MB", "Share of A")
    with tempfile.TemporaryDirectory() as folder:
        for order in "CF":
            path = Path(folder, f"{order}.npy")
            np.save(path, np.asarray(A, order=order))
            for kind, mode in (("In memory", None), ("Memory map", "r")):
                ours = _profile(
                    benchmark, f"{kind}, order {order}", partial(_stored, path, problem.b, problem.lam, mode)
                )
                row(kind, order, milliseconds(ours.seconds), megabytes(ours.peak), f"{ours.peak / A.nbytes:.0%}")
