"""How time and memory follow threads, precision, size and storage."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import argand
from suite import workloads
from suite.measure import profile, settled_time
from suite.models import Dense
from suite.problems import TOLERANCE, Lasso
from suite.session import figure, megabytes, milliseconds, row, table, times

SINGLE_TOLERANCE = 1e-4


def run(session):
    for part in (threads, precision, overhead, growth, storage):
        part(session)


def _certified_time(session, name, problem, tol=TOLERANCE, **options):
    solve = partial(problem.solve, tol=tol, **options)
    session.require(name, problem.gap(solve()), tol)
    return settled_time(solve, session.budget(0.5))


def threads(session):
    table("Threads", "Milliseconds.", "Workload", "One thread", "Two threads", "Gain")
    problem = workloads.batch(session.seed, session.shrink)
    one, two = (_certified_time(session, f"batch, threads={count}", problem, threads=count) for count in (1, 2))
    row("batch", milliseconds(one), milliseconds(two), times(one / two))


def precision(session):
    table("Precision", f"Milliseconds to a gap of {SINGLE_TOLERANCE:g}.", "Workload", "Double", "Single", "Gain")
    for workload in (workloads.dense, workloads.fourier):
        name, problem = workload.__name__, workload(session.seed, session.shrink)
        double = _certified_time(session, f"{name} in double precision", problem, SINGLE_TOLERANCE)
        single = _certified_time(session, f"{name} in single precision", problem.single(), SINGLE_TOLERANCE)
        row(name, milliseconds(double), milliseconds(single), times(double / single))


def overhead(session):
    note = "Microseconds for a prepared 8 × 32 problem with λ above `lam_max`, and for adding 8 numbers."
    table("The cost of a call", note, "`lasso`", "`np.add`", "Ratio")
    rng = np.random.default_rng(session.seed)
    A, b, v = workloads.gaussian(rng, 8, 32), workloads.noise(rng, 8), rng.random(8)
    problem = Lasso(Dense(A), b, 2 * argand.lam_max(A, b))
    names = {"lasso": argand.lasso, "A": argand.prepare(A), "b": b, "lam": problem.lam, "add": np.add, "v": v}
    session.require("a prepared call", problem.gap(argand.lasso(names["A"], b, problem.lam)))
    ours, add = (
        settled_time(partial(timeit.Timer(call, globals=names).timeit, 200), session.budget(0.3)) / 200
        for call in ("lasso(A, b, lam)", "add(v, v)")
    )
    row(figure(1e6 * ours), figure(1e6 * add), times(ours / add))


def _profile(session, name, make):
    measured = profile(make, session.budget(0.2))
    session.require(name, measured.gap)
    return measured


def growth(session):
    note = "Milliseconds, and the megabytes that a first call adds in a fresh process, its result included."
    table("Ten times the size", note, "Workload", "Time", "At ten times", "Growth", "Peak", "At ten times", "Growth")
    for workload, size in ((workloads.dense, "n"), (workloads.fourier, "m and n"), (workloads.batch, "K")):
        name = f"{workload.__name__}, in {size}"
        usual, large = (_profile(session, name, partial(workload, session.seed, session.shrink, k)) for k in (1, 10))
        clock = milliseconds(usual.seconds), milliseconds(large.seconds), times(large.seconds / usual.seconds)
        row(name, *clock, megabytes(usual.peak), megabytes(large.peak), times(large.peak / max(usual.peak, 1)))


def _stored(path, b, lam, mode):
    A = np.load(path, mmap_mode=mode)
    A.sum()  # makes a map resident now, so that its pages cannot hide an earlier peak
    return Lasso(Dense(A), b, lam)


def storage(session):
    problem = workloads.dense(session.seed, session.shrink)
    A = problem.A.array
    note = f"The anonymous memory that `auto` adds on `dense` in a fresh process. A has {megabytes(A.nbytes)} MB."
    table("Memory beside A", note, "A", "Order", "Time, ms", "Peak, MB", "Share of A")
    with tempfile.TemporaryDirectory() as folder:
        for order in "CF":
            path = Path(folder, f"{order}.npy")
            np.save(path, np.asarray(A, order=order))
            for kind, mode in (("In memory", None), ("Memory map", "r")):
                ours = _profile(session, f"{kind}, order {order}", partial(_stored, path, problem.b, problem.lam, mode))
                row(kind, order, milliseconds(ours.seconds), megabytes(ours.peak), f"{ours.peak / A.nbytes:.0%}")
