"""Other libraries' solvers, and the contest between all that can take a problem.

A rival is a function of the problem and a `Stopwatch` that returns seconds. Conversions of A are off the clock.
"""

import contextlib
import importlib.util
import io
import logging
import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from suite.baselines import numpy_time
from suite.benchmark import milliseconds, times
from suite.effort import Stopwatch
from suite.models import Dense
from suite.problems import Lasso, Pursuit

PATIENCE = 12.0  # seconds for one solve
OUTCLASSED = 3  # a rival is stopped at this multiple of the best time so far
SAMPLE = 20  # columns of a batch given to a rival that takes them one at a time
FALLING_TOLERANCES = np.logspace(-1, -14, 27)
RISING_ITERATIONS = np.unique(np.geomspace(4, 1e5, 60).astype(int)).tolist()


def _scipy_operator(A):
    return LinearOperator(A.shape, matvec=A.matvec, rmatvec=A.rmatvec, dtype=complex)


def pylops_iterates(operator, problem, lipschitz):
    """PyLops' FISTA. Its least-squares term has no ½."""
    from pylops.optimization.cls_sparsity import FISTA

    solver = FISTA(operator)
    x = solver.setup(problem.b.ravel(), eps=2 * problem.lam, alpha=1 / lipschitz, tol=0)
    ahead = x.copy()
    while True:
        x, ahead, _ = solver.step(x, ahead)
        yield x.reshape(-1, *problem.b.shape[1:])


def pylops_time(problem, stopwatch):
    import pylops

    A = problem.A
    if isinstance(A, Dense):
        operator = pylops.MatrixMult(A.array, otherdims=problem.b.shape[1:] or None, dtype=complex)
    else:
        operator = pylops.aslinearoperator(_scipy_operator(A))
    return stopwatch.iterating(partial(pylops_iterates, operator, problem, A.squared_norm))


def spgl1_time(problem, stopwatch):
    """For the LASSO it is told the L1 norm of the answer, which is the bound that it takes in place of λ."""
    from spgl1 import spgl1

    solve = partial(spgl1, _scipy_operator(problem.A), problem.b, iscomplex=True)
    if isinstance(problem, Pursuit):
        return stopwatch.restarting(lambda tol: solve(iter_lim=10**4, opt_tol=tol, bp_tol=tol)[0], FALLING_TOLERANCES)
    never = dict.fromkeys(["opt_tol", "bp_tol", "ls_tol", "dec_tol"], 1e-14)
    bound = np.abs(problem.solve(tol=1e-9).x).sum()
    return stopwatch.restarting(lambda steps: solve(tau=bound, iter_lim=steps, **never)[0], RISING_ITERATIONS)


def celer_time(problem, stopwatch):
    """A real group LASSO, whose groups are the two parts of each coefficient."""
    from celer import GroupLasso

    scale = 1
    if problem.count > SAMPLE:
        scale, problem = (
            problem.count / SAMPLE,
            replace(problem, b=problem.b[:, :: problem.count // SAMPLE][:, :SAMPLE]),
        )
        stopwatch = replace(stopwatch, good=problem.judge())
    A = problem.A.array
    design = np.asfortranarray(np.kron(A.real, np.eye(2)) + np.kron(A.imag, [[0, -1], [1, 0]]))
    targets = np.ascontiguousarray(problem.b.T).view(float).reshape(problem.count, -1)

    def solve(tol):
        model = partial(GroupLasso, groups=2, alpha=problem.lam / len(design), tol=tol, fit_intercept=False)
        x = np.array([model().fit(design, target).coef_ for target in targets]).view(complex)
        return x.T.reshape(-1, *problem.b.shape[1:])

    return scale * stopwatch.restarting(solve, FALLING_TOLERANCES)


def entrants(problem):
    """The rivals that can take ``problem``, by the names of their packages."""
    rivals = {"NumPy": numpy_time}
    if type(problem) in (Lasso, Pursuit) and problem.count == 1:
        rivals["spgl1"] = spgl1_time
    if type(problem) is Lasso:
        if isinstance(problem.A, Dense):
            rivals["celer"] = celer_time
        rivals["PyLops"] = pylops_time
    return rivals


def contest(benchmark, problem, rivals, ours):
    """As text: the milliseconds of each of the ``rivals``, and the lead over the fastest of ``ours`` seconds."""
    good, best, shown = problem.judge(), math.inf, {}
    least = math.inf  # no rival took less, counting those that were cut off
    for name, rival in rivals.items():
        if not importlib.util.find_spec(name.lower()):
            shown[name] = "not installed"
            continue
        limit = min(benchmark.budget(PATIENCE), OUTCLASSED * best)
        with _silence():
            seconds = rival(problem, Stopwatch(good, limit, benchmark.budget(0.5)))
        best = min(best, seconds)
        shown[name] = milliseconds(seconds) if math.isfinite(seconds) else f"> {milliseconds(limit)}"
        least = min(least, seconds if math.isfinite(seconds) else limit)
    if not math.isfinite(least):
        return shown, "n/a"
    return shown, times(best / ours) if best == least else f"> {times(least / ours)}"


@contextlib.contextmanager
def _silence():
    """Rivals complain of being stopped early."""
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        logging.disable(logging.NOTSET)
