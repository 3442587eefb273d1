"""The extended LASSO's ``auto``: ADMM on operators, and on matrices one route after another until one is certified."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from argand._call.double import remembering_stop, stopped
from argand._call.options import DEFAULT_MAX_ITER, Controls
from argand._call.results import for_problems, merge, select, stages_of
from argand._input.arrays import Array, DType, for_core, is_single
from argand._problems.extended.admm import by_admm
from argand._problems.extended.dense import OVERRUN, OutOfTimeError, afford, seconds_for, time_left, within
from argand._problems.extended.elimination import Care
from argand._problems.extended.engine import with_certificate
from argand._problems.extended.problem import Matrices, Problem
from argand._problems.extended.routes import by_elimination, directly, has_direct_route
from argand._result import Result
from argand._runtime.native import core
from argand.operators._base import Operator
from argand.operators._matrix import DenseMatrix
from argand.operators._prepared import Prepared
from argand.operators._sparse import SparseMatrix

_SMALL = 1 << 22  # entries of a dense matrix that the elimination may form, however small the data
_COARSE = 1e-14  # the error of data that a few operations in double precision have made
_FINISHING = 20  # products with each matrix that recover and certify an answer
_LEAST_COLUMNS = 16  # a product with fewer waits for memory, and takes as long
_SPARE_ROOM = 1.25  # a retry lowers λ by this many times the room that rounding took, which beats scaling the dual


def automatic(problem: Problem[Operator], controls: Controls, x0: Array | None, dtype: DType, began: float) -> Result:
    stored = [_stored(one) for one in problem[:3] if one is not None]
    fits = problem.lam.size > 0 and problem.labels is None and _fits_as_matrices(stored, problem.weights is not None)
    first, deadline, controls = None, began + controls.max_time, remembering_stop(controls)
    if not fits or not all(isinstance(one, DenseMatrix | SparseMatrix) for one in stored):
        first = with_certificate(problem, by_admm(problem, controls, x0, dtype), controls, dtype, deadline)
        if not fits or not _worth_a_copy(stored, first, controls, began):
            return first
    return _on_matrices(problem, controls, x0, dtype, deadline, first)


def _on_matrices(
    given: Problem[Operator], controls: Controls, x0: Array | None, dtype: DType, deadline: float, first: Result | None
) -> Result:
    """Solve the problems that ADMM gave up on in ``first``, or all. If no route certifies, the best answer stays."""
    wide, count = given.b.dtype, len(given.lam)
    A, F, G = given[:3]
    problem = Problem(_dense(A, wide), _dense(F, wide), None if G is None else _dense(G, wide), *given[3:])
    work = _FINISHING * sum(one.size for one in problem[:3] if one is not None) * max(count, _LEAST_COLUMNS)
    finishing = seconds_for(work, wide, OVERRUN if controls.max_time < np.inf else np.inf)
    result, wanted = first, True if first is None else _gave_up(first)
    stages = dict(enumerate(stages_of(first) if first else [()] * count))
    with within(controls.threads, deadline - finishing):
        for which in (np.flatnonzero(wanted & (problem.lam > 0)), np.flatnonzero(wanted & (problem.lam == 0))):
            lam = problem.lam[which]
            for attempt, route in enumerate(_routes(problem._replace(lam=lam), dtype)):
                unanswered = attempt == 0 and first is None
                if which.size == 0 or (stopped(controls) and not unanswered):
                    break
                part, own = problem.some(which), for_problems(controls, which)
                start = x0 if x0 is None or x0.shape[1] == 1 else x0[:, which]
                try:
                    afford(problem.A, 0)
                    found, room = _judge(part, route(part._replace(lam=lam), own, start, dtype), controls, dtype)
                    failed = (found.status == "stalled") | (found.status == "infeasible")
                except OutOfTimeError:
                    if result is not None and not unanswered:
                        result = _with_status(result, which, "max_time")
                        break
                    run = by_admm(
                        given.some(which), own._replace(max_time=max(time_left() + finishing, 0)), start, dtype
                    )
                    found, room, failed = _judge_admm(part, run, controls, dtype), lam, np.full(len(which), False)
                stages |= {k: stages[k] + names for k, names in zip(which.tolist(), stages_of(found), strict=True)}
                found = replace(found, stages=tuple(map(stages.__getitem__, which.tolist())))
                if result is None and len(which) == count:
                    result = found
                else:
                    taken = found.converged | (found.status == "stopped") | unanswered
                    if result is not None:
                        taken |= _improves(found, result, which, controls.tol)
                    result = merge(result or select(np.zeros(count, np.intp), found), found, which, taken)
                if attempt == 0 and first:  # whichever answer is kept, this route knows best why it has no certificate
                    result = _with_status(result, which, found.status)
                lam = np.where(_SPARE_ROOM * room < part.lam, part.lam - _SPARE_ROOM * room, part.lam)[failed]
                which = which[failed]
    assert result is not None
    return result


def _routes(problem: Matrices, dtype: DType) -> list[Callable[[Matrices, Controls, Array | None, DType], Result]]:
    """The data are first taken as exact, and only then as rounded."""
    cares = (Care(quick=True), Care(data_error=max(float(np.finfo(dtype).eps), _COARSE)), Care(fit_all=True))
    first, *others = (partial(by_elimination, care=care) for care in cares)
    return [first, directly, *others] if has_direct_route(problem) else [first, *others]


def _judge(problem: Matrices, run: Result, controls: Controls, dtype: DType) -> tuple[Result, Array]:
    """The answer in ``dtype`` with its certificate's numbers and status; and the room that rounding takes of λ."""
    wide, numbers = problem.b.dtype, np.empty((len(problem.lam), 6)).T
    x, y = run.x.astype(dtype), np.array(run.y, dtype)
    u, v = (np.array(one, wide, order="F") for one in run.dual)
    A, F = (DenseMatrix(one)._prepared(wide) for one in problem[:2])
    G = None if problem.G is None else DenseMatrix(problem.G)._prepared(wide)
    data = (for_core(problem.b, wide), for_core(problem.c, wide), problem.lam, problem.weights)
    answer = (for_core(x, wide), for_core(y, wide), u, v)
    core.certify_extended(A, F, G, data, answer, is_single(dtype), numbers, controls.threads)
    objective, gap, primal, dual, error, room = numbers.copy()
    ended = run.status == "converged"
    ended |= (run.status == "max_iter") & (run.iterations < controls.max_iter)
    status = np.where(error <= controls.tol, "converged", np.where(ended, "stalled", run.status))
    run = replace(run, x=x, y=y, dual=(u.astype(dtype), v.astype(dtype)), objective=objective, gap=gap, lam=problem.lam)
    return replace(
        run, primal_residual=primal, dual_residual=dual, status=status, converged=status == "converged"
    ), room


def _judge_admm(problem: Matrices, run: Result, controls: Controls, dtype: DType) -> Result:
    """Small residuals are no certificate. If ADMM ends without one, time was too short for a route to one."""
    done = np.flatnonzero(run.converged)
    if done.size == 0:
        return run
    found = _judge(problem.some(done), select(done, run), controls, dtype)[0]
    return merge(_with_status(run, done, "max_time"), found, done, found.converged)


def _improves(found: Result, result: Result, which: Array, tol: float) -> Array:
    """Of two stalled answers, the one that meets the constraint at the lower objective is kept."""
    stalled = (found.status == "stalled") & (np.asarray(result.status)[which] == "stalled")
    lower = np.asarray(found.objective) < np.asarray(result.objective)[which]
    return np.asarray(stalled & lower & (np.asarray(found.primal_residual) <= tol))


def _with_status(result: Result, which: Array, status: Array | str) -> Result:
    statuses = np.array(result.status, object)
    statuses[which] = status
    return replace(result, status=statuses.astype(str), converged=statuses == "converged")


def _gave_up(run: Result) -> Array:
    """The problems on which ADMM fell short, other than at a limit that the caller set."""
    return np.asarray((run.status == "stalled") | ((run.status == "max_iter") & (run.iterations >= DEFAULT_MAX_ITER)))


def _fits_as_matrices(stored: list[Operator], weighted: bool) -> bool:
    """Whether the elimination needs little memory, or memory of the order of that which the matrices take."""
    sizes = [one.shape[0] * one.shape[1] for one in stored]
    held = sum(size for size, one in zip(sizes, stored, strict=True) if isinstance(one, DenseMatrix))
    (m, n), (rows, _), *of_G = (one.shape for one in stored)
    if of_G or weighted:
        p = of_G[0][1] if of_G else rows
        sizes += [m * p, rows * p, p * p if rows > n else 0]
    return max(sizes) <= max(_SMALL, 4 * held)


def _worth_a_copy(stored: list[Operator], run: Result, controls: Controls, began: float) -> bool:
    """Whether ADMM gave up by itself, and there is time for dense copies, at about one iteration for each column."""
    if controls.tol == 0 or stopped(controls) or any(one._real_linear for one in stored):
        return False
    spent, products = time.perf_counter() - began, max(min(one.shape) for one in stored)
    return bool(_gave_up(run).any() and spent * (1 + products / max(np.sum(run.iterations), 1)) < controls.max_time)


def _stored(operator: Operator) -> Operator:
    return operator._operator if isinstance(operator, Prepared) else operator


def _dense(operator: Operator, dtype: DType) -> Array:
    matrix, (rows, cols) = _stored(operator), operator.shape
    if isinstance(matrix, DenseMatrix):
        return np.asarray(matrix._array, dtype)
    if cols <= rows:
        return matrix.matmat(np.eye(cols, dtype=dtype))
    return matrix.rmatmat(np.eye(rows, dtype=dtype)).conj().T
