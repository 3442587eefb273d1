"""The extended LASSO on matrices: tries one route after another, until each problem's answer is certified."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from argand._arrays import Array, DType
from argand._dense import using_threads
from argand._elimination import Care
from argand._extended_certificate import Matrices, certify, pressure_doubt
from argand._extended_routes import Candidate, by_elimination, directly, has_direct_route
from argand._options import Controls
from argand._result import STATUSES, Result

_STATUS = np.array(STATUSES).dtype
_COARSE = 1e-14  # the error of data that a few operations in double precision have made


def solve_on_matrices(problem: Matrices, controls: Controls, x0: Array | None, dtype: DType) -> Result:
    """The result of K problems, in ``dtype``. One that no route certifies keeps its first answer."""
    deadline = time.perf_counter() + controls.max_time
    eps = float(np.finfo(dtype).eps)
    result = None
    with using_threads(controls.threads):
        for which in (np.flatnonzero(problem.lam > 0), np.flatnonzero(problem.lam == 0)):
            lam = problem.lam[which]
            for attempt, route in enumerate(_routes(problem._replace(lam=lam), eps)):
                if which.size == 0:
                    break
                part = problem._replace(b=problem.b[:, which], c=problem.c[:, which], lam=problem.lam[which])
                own = _for_problems(controls, which)._replace(max_time=max(deadline - time.perf_counter(), 0))
                start = x0 if x0 is None or x0.shape[1] == 1 else x0[:, which]
                candidate = route(part._replace(lam=lam), own, start, dtype)
                found = _judge(part, candidate, controls, dtype)
                taken = found.converged | (found.status == "stopped") | (attempt == 0)
                result = _merge(result, found, which, taken, len(problem.lam))
                failed = (found.status == "stalled") | (found.status == "infeasible")
                which = which[failed]
                if failed.any():
                    lam = _with_room(problem, problem.lam[which], candidate.v[:, failed], eps)
    assert result is not None
    return result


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
