"""``method="auto"`` against the best named method, over shape, coherence and λ."""

import math
import warnings
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import argand
from suite import workloads
from suite.benchmark import milliseconds, row, table, times
from suite.measure import best_time, timed
from suite.models import Dense, SampledFourier
from suite.problems import Lasso

# The two subgradient methods are left out, since they do not reach the tolerance.
METHODS = "working_set", "cd", "ista", "fista", "admm", "irls", "camp"
SHAPES = (32, 512), (64, 256), (200, 800), (128, 128), (400, 100)
LAM_RATIOS = 0.5, 0.1, 1e-2, 1e-3, 1e-4
SHOWN = 12

NOTE = """\
The {shown} worst of {count} problems, in milliseconds. `auto` took over twice as long as a named method on {slow}. Each
named method is stopped at the time that `auto` took, and counts only if it has certified its answer by then."""


class Outcome(NamedTuple):
    ratio: float
    cells: tuple


def correlated(rng, m, n, neighbours=0.95):
    """Gaussian columns, each with the given correlation to the one before."""
    A = workloads.gaussian(rng, m, n)
    for j in range(1, n):
        A[:, j] = neighbours * A[:, j - 1] + math.sqrt(1 - neighbours**2) * A[:, j]
    return A


def models(rng, shrink):
    for m, n in ((m // shrink, n // shrink) for m, n in SHAPES):
        yield "Gaussian", Dense(workloads.gaussian(rng, m, n))
        yield "Correlated", Dense(correlated(rng, m, n))
        if n > m:
            yield "Line array", Dense(workloads.line_array(m, n))
    n = 2048 // shrink**2
    yield "Fourier", SampledFourier((n,), workloads.some_rows(rng, n, n // 4))


@threadpool_limits.wrap(limits=1, user_api="blas")  # or NumPy's checks would leave threads spinning
def run(benchmark):
    rng, outcomes = np.random.default_rng(benchmark.seed), []
    ratios = LAM_RATIOS[:: 2 if benchmark.quick else 1]
    for (kind, A), ratio in product(models(rng, benchmark.shrink), ratios):
        m, n = A.shape
        b = workloads.observe(rng, A, workloads.spikes(rng, n, min(m, n) // 8), 0.01)
        case = kind, f"{m} × {n}", f"{ratio:g}"
        with warnings.catch_warnings(action="ignore", category=argand.ConvergenceWarning):
            outcomes.append(_compare(benchmark, case, Lasso(A, b, ratio * np.abs(A.rmatvec(b)).max())))

    note = NOTE.format(shown=SHOWN, count=len(outcomes), slow=sum(outcome.ratio > 2 for outcome in outcomes))
    columns = "A", "Size", "`lam_ratio`", "`auto` ran", "Time", "Best named", "Time", "Ratio"
    table("`auto` against the named methods", note, *columns)
    for outcome in sorted(outcomes, reverse=True)[:SHOWN]:
        row(*outcome.cells)


def _compare(benchmark, case, problem):
    budget = benchmark.budget(0.02)
    results = {"auto": problem.solve()}
    auto = best_time(problem.solve, budget)
    named = {}
    for method in METHODS:
        if method == "cd" and not isinstance(problem.A, Dense):
            continue
        solve = partial(problem.solve, method=method, max_time=auto)
        result, seconds = timed(solve)
        if result.converged:
            results[method], named[method] = result, min(seconds, best_time(solve, budget))
    if named:  # they ran on warmer caches
        auto = min(auto, best_time(problem.solve, budget))
    for method, result in results.items():
        benchmark.require(f"{method} on {', '.join(case)}", problem.gap(result))

    cells = *case, results["auto"].method, milliseconds(auto)
    if not named:
        return Outcome(0, (*cells, "none in time", "–", "< 1×"))
    best = min(named, key=named.get)
    return Outcome(auto / named[best], (*cells, best, milliseconds(named[best]), times(auto / named[best])))
