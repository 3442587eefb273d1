"""The extended LASSO on matrices: the attempts at an answer, and the core's certificate of each."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from argand._call.options import Controls
from argand._call.results import merge, select, stages_of
from argand._call.turns import Allowance, in_turn
from argand._input.arrays import Array, DType, for_core, is_single
from argand._problems.extended.admm import by_admm
from argand._problems.extended.deadline import Deadline, OutOfTimeError
from argand._problems.extended.elimination import by_elimination
from argand._problems.extended.interior import can_skip_elimination, without_elimination
from argand._problems.extended.orthogonal import RankTolerance
from argand._problems.extended.problem import Matrices, Problem
from argand._result import Result
from argand._runtime.native import core
from argand.operators._base import Operator
from argand.operators._matrix import DenseMatrix
from argand.operators._prepared import Prepared

_COARSE = 1e-14  # the error of data that a few operations in double precision have made
_FINISHING = 20  # products with each matrix that recover and certify an answer
_LEAST_COLUMNS = 16  # a product with fewer waits for memory, and takes as long
_SPARE_ROOM = 1.25  # a retry lowers λ by this many times the room that rounding took, which beats scaling the dual


def on_matrices(given: Problem[Operator], controls: Controls, until: float) -> Result:
    """Solve with dense copies of the operators, by the time ``until``."""
    A, F, G = given[:3]
    wide = given.b.dtype
    problem = Problem(_dense(A, wide), _dense(F, wide), None if G is None else _dense(G, wide), *given[3:])
    entries = sum(one.size for one in problem[:3] if one is not None)
    deadline = Deadline(until).before(_FINISHING * entries * max(len(given.lam), _LEAST_COLUMNS), wide)

    def solve(which: Array, rest: Controls) -> Result:
        part, allowance = problem.some(which), Allowance(rest._replace(progress=controls.progress), time.perf_counter())
        try:
            run = by_elimination(part, allowance.rest(shown=True), deadline, RankTolerance())
        except OutOfTimeError:
            return _admm_judged(part, by_admm(given.some(which), allowance.rest(shown=True)), controls)
        return _retried(part, *_judged(part, run, controls), allowance, deadline)

    sets = [which for which in map(np.flatnonzero, (given.lam > 0, given.lam == 0)) if which.size]
    allowance = Allowance(Deadline(until).limit(controls), time.perf_counter())
    if len(sets) == 1:
        return solve(sets[0], allowance.rest())
    return in_turn(solve, sets, allowance, given.x0, **given.at_zero())


def _retried(problem: Matrices, result: Result, room: Array, allowance: Allowance, deadline: Deadline) -> Result:
    """Try again on the problems that failed their certificate. The data are first taken as exact, then as rounded."""
    tolerances = RankTolerance(max(float(np.finfo(problem.dtype).eps), _COARSE)), RankTolerance(fit_all=True)
    attempts: list[Callable[[Matrices, Controls, Deadline], Result | None]]
    attempts = [without_elimination] if can_skip_elimination(problem) else []
    attempts += [partial(by_elimination, tolerance=one) for one in tolerances]
    found, which = result, np.arange(len(problem.lam))
    for attempt in attempts:
        failed = np.flatnonzero((found.status == "stalled") | (found.status == "infeasible"))
        if failed.size == 0 or allowance.stopped:
            break
        part, lowered = problem.some(which[failed]), (problem.lam[which] - _SPARE_ROOM * room)[failed]
        try:
            aim = part._replace(lam=np.where(lowered > 0, lowered, part.lam))
            run = attempt(aim, allowance.rest(which[failed], shown=True), deadline)
        except OutOfTimeError:
            return with_status(result, which[failed], "max_time")
        if run is not None:
            found, room = _judged(part, continuing(select(failed, found), run), allowance.controls)
            result = best_of(result, found, which := which[failed], allowance.controls.tol)
    return result


def _judged(problem: Matrices, run: Result, controls: Controls) -> tuple[Result, Array]:
    """The rounded answer, with its certificate's numbers and status; and the room that rounding takes of λ."""
    wide, dtype = problem.b.dtype, problem.dtype
    with np.errstate(over="ignore"):  # a candidate that overflows fails its certificate
        x, y = run.x.astype(dtype), np.array(run.y, dtype)
    u, v = (np.array(one, wide, order="F") for one in run.dual)
    A, F = (DenseMatrix(one)._prepared(wide) for one in problem[:2])
    G = None if problem.G is None else DenseMatrix(problem.G)._prepared(wide)
    b, c, wide_x, wide_y = (for_core(one, wide) for one in (problem.b, problem.c, x, y))
    found = core.certify_extended(
        A=A,
        F=F,
        G=G,
        b=b,
        c=c,
        lam=problem.lam,
        weights=problem.weights,
        x=wide_x,
        y=wide_y,
        u=u,
        v=v,
        single=is_single(dtype),
        threads=controls.threads,
    )
    ended = (run.status == "converged") | ((run.status == "max_iter") & (run.iterations < controls.max_iter))
    status = np.where(found["error"] <= controls.tol, "converged", np.where(ended, "stalled", run.status))
    run = replace(run, x=x, y=y, dual=(u.astype(dtype), v.astype(dtype)), lam=problem.lam)
    run = replace(run, objective=found["objective"], gap=found["gap"], status=status, converged=status == "converged")
    return replace(run, primal_residual=found["primal_residual"], dual_residual=found["dual_residual"]), found["room"]


def _admm_judged(problem: Matrices, run: Result, controls: Controls) -> Result:
    """Small residuals are no certificate. If ADMM ends without one, time was too short to find one."""
    done = np.flatnonzero(run.converged)
    if done.size == 0:
        return run
    found = _judged(problem.some(done), select(done, run), controls)[0]
    return merge(with_status(run, done, "max_time"), found, done, found.converged)


def best_of(result: Result, found: Result, which: Array, tol: float) -> Result:
    """Takes the answers ``found`` for the problems ``which`` if they are final, or have stalled at a better point."""
    stalled = (found.status == "stalled") & (np.asarray(result.status)[which] == "stalled")
    to_beat = np.nan_to_num(np.asarray(result.objective)[which], nan=np.inf)
    better = (found.objective < to_beat) & (np.asarray(found.primal_residual) <= tol)
    return merge(result, found, which, found.converged | (found.status == "stopped") | (stalled & better))


def continuing(earlier: Result, run: Result) -> Result:
    return replace(run, stages=tuple(one + two for one, two in zip(stages_of(earlier), stages_of(run), strict=True)))


def with_status(result: Result, which: Array, status: Array | str) -> Result:
    statuses = np.array(result.status, object)
    statuses[which] = status
    return replace(result, status=statuses.astype(str), converged=statuses == "converged")


def stored(operator: Operator) -> Operator:
    return operator._operator if isinstance(operator, Prepared) else operator


def _dense(operator: Operator, dtype: DType) -> Array:
    matrix, (rows, cols) = stored(operator), operator.shape
    if isinstance(matrix, DenseMatrix):
        return np.asarray(matrix._array, dtype)
    if cols <= rows:
        return matrix.matmat(np.eye(cols, dtype=dtype))
    return matrix.rmatmat(np.eye(rows, dtype=dtype)).conj().T
