"""The extended LASSO on matrices: tries one route after another, until each problem's answer is certified."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from argand._call.options import DEFAULT_MAX_ITER, Controls
from argand._input.arrays import Array, DType
from argand._problems.extended.certificate import Matrices, certify, pressure_doubt
from argand._problems.extended.dense import OVERRUN, OutOfTimeError, afford, seconds_for, time_left, within
from argand._problems.extended.elimination import Care
from argand._problems.extended.routes import Candidate, by_elimination, directly, has_direct_route
from argand._result import STATUSES, Result

_STATUS = np.array(STATUSES).dtype
_COARSE = 1e-14  # the error of data that a few operations in double precision have made
_FINISHING = 20  # products with each matrix that recover and certify an answer
_LEAST_COLUMNS = 16  # a product with fewer waits for memory, and takes as long


def solve_on_matrices(
    problem: Matrices,
    controls: Controls,
    x0: Array | None,
    dtype: DType,
    deadline: float,
    by_admm: Callable[..., Result],
    first: Result | None,
) -> Result:
    """The result of K problems, in ``dtype``. One that no route certifies keeps its first answer.

    That is the one in ``first``, if ADMM has already run, and then only the problems that it gave up on are solved.
    Where there is no time for the first route, it comes from ``by_admm(b, c, lam, controls, x0)``.
    """
    entries = sum(matrix.size for matrix in problem[:3] if matrix is not None)
    work = _FINISHING * entries * max(len(problem.lam), _LEAST_COLUMNS)
    finishing = seconds_for(work, problem.b.dtype, OVERRUN if controls.max_time < np.inf else np.inf)
    eps = float(np.finfo(dtype).eps)
    result = first and replace(first, status=first.status.astype(_STATUS), method=first.method.astype("U32"))
    wanted = True if first is None else gave_up(first)
    with within(controls.threads, deadline - finishing):
        for which in (np.flatnonzero(wanted & (problem.lam > 0)), np.flatnonzero(wanted & (problem.lam == 0))):
            lam = problem.lam[which]
            for attempt, route in enumerate(_routes(problem._replace(lam=lam), eps)):
                if which.size == 0:
                    break
                part, own = _some(problem, which), _for_problems(controls, which)
                start = x0 if x0 is None or x0.shape[1] == 1 else x0[:, which]
                try:
                    afford(problem.A, 0)
                    candidate = route(part._replace(lam=lam), own, start, dtype)
                except OutOfTimeError:
                    if result is None or (attempt == 0 and first is None):
                        own = own._replace(max_time=max(time_left() + finishing, 0))
                        found = _judge_admm(part, by_admm(part.b, part.c, part.lam, own, start), controls.tol)
                        result = _merge(result, found, which, np.full(len(which), True), len(problem.lam))
                    else:
                        result.status[which] = "max_time"
                    break
                found = _judge(part, candidate, controls, dtype)
                taken = found.converged | (found.status == "stopped") | (attempt == 0 and first is None)
                result = _merge(result, found, which, taken, len(problem.lam))
                if attempt == 0:  # whichever answer is kept, this route knows best why it has no certificate
                    result.status[which] = found.status
                failed = (found.status == "stalled") | (found.status == "infeasible")
                which = which[failed]
                if failed.any():
                    lam = _with_room(problem, problem.lam[which], candidate.v[:, failed], eps)
    assert result is not None
    return result


def gave_up(run: Result) -> Array:
    """The problems on which ADMM fell short, other than at a limit that the caller set."""
    short: Array = (run.status == "stalled") | ((run.status == "max_iter") & (run.iterations >= DEFAULT_MAX_ITER))
    return short


def _routes(problem: Matrices, eps: float) -> list[Callable[[Matrices, Controls, Array | None, DType], Candidate]]:
    """The data are first taken as exact, and only then as rounded."""
    cares = (Care(quick=True), Care(data_error=max(eps, _COARSE)), Care(fit_all=True))
    first, *others = (partial(by_elimination, care=care) for care in cares)
    return [first, directly, *others] if has_direct_route(problem) else [first, *others]


def _judge(problem: Matrices, candidate: Candidate, controls: Controls, dtype: DType) -> Result:
    run, x, y, u, v, infeasible = candidate
    numbers, error = certify(problem, x.astype(dtype), y.astype(dtype), u, v)
    status = run.status.astype(_STATUS)
    status[(status == "converged") | ((status == "max_iter") & (run.iterations < controls.max_iter))] = "stalled"
    status[infeasible] = "infeasible"
    status[error <= controls.tol] = "converged"
    method = run.method.astype("U32")
    return replace(run, **numbers, status=status, converged=status == "converged", method=method, lam=problem.lam)


def _judge_admm(problem: Matrices, run: Result, tol: float) -> Result:
    """Small residuals are no certificate. If ADMM ends without one, time was too short for a route to one."""
    done = np.flatnonzero(run.converged)
    status = np.where(run.converged, "max_time", run.status).astype(_STATUS)
    run = replace(run, status=status, converged=status == "converged", method=run.method.astype("U32"))
    if done.size == 0:
        return run
    numbers, error = certify(_some(problem, done), *(one[:, done] for one in (run.x, run.y, *run.dual)))
    certified = error <= tol
    found = replace(run, **numbers, status=np.full(len(done), "converged"), converged=certified, history=None)
    found = replace(found, iterations=run.iterations[done], method=run.method[done], lam=run.lam[done])
    return replace(_merge(run, found, done, certified, len(status)), history=run.history)


def _some(problem: Matrices, which: Array) -> Matrices:
    return problem._replace(b=problem.b[:, which], c=problem.c[:, which], lam=problem.lam[which])


def _with_room(problem: Matrices, lam: Array, v: Array, eps: float) -> Array:
    """A λ so much smaller that its dual point, if like v, survives rounding. That costs less than scaling the point."""
    doubt = pressure_doubt(problem.G, v, eps)
    if problem.weights is not None:
        doubt /= np.where(problem.weights > 0, problem.weights, np.inf)[:, None]
    room = 1.25 * doubt.max(axis=0)
    return np.where(room < lam, lam - room, lam)


def _for_problems(controls: Controls, which: Array) -> Controls:
    """Controls whose callback sees each problem under its number in the whole call."""
    if (callback := controls.callback) is None:
        return controls
    return controls._replace(callback=lambda state: callback(replace(state, problem=int(which[state.problem]))))


def _merge(whole: Result | None, part: Result, which: Array, taken: Array, count: int) -> Result:
    """``whole``, with those of the problems ``which`` that are ``taken`` from ``part``."""
    if whole is None and len(which) == count:
        return part

    def merged(old: Any, new: Any) -> Any:
        if isinstance(new, np.ndarray):
            values = np.empty((*new.shape[:-1], count), new.dtype) if old is None else old
            values[..., which[taken]] = new[..., taken]
            return values
        return None

    values = {field.name: merged(getattr(whole, field.name, None), getattr(part, field.name)) for field in fields(part)}
    values["dual"] = tuple(map(merged, (None, None) if whole is None else whole.dual, part.dual))
    if part.history is not None:
        history = [None] * count if whole is None else list(whole.history)
        for k in np.flatnonzero(taken):
            history[which[k]] = part.history[k]
        values["history"] = tuple(history)
    return Result(**values)
