"""The generalized LASSO, which has no G and no c, by the engine of `reconstruct`."""

import time
from dataclasses import replace

import numpy as np

from argand._call.double import FINEST_IN_SINGLE, remembering_stop, stopped
from argand._call.options import Controls
from argand._call.results import select, stages_of
from argand._call.turns import Allowance, in_turn
from argand._input.arrays import Array, DType, is_single
from argand._problems.extended.admm import by_admm, objective_at
from argand._problems.extended.dense import norms
from argand._problems.extended.problem import Problem
from argand._problems.reconstruct.problem import Problem as Reconstruction
from argand._result import Result
from argand.operators._base import Operator
from argand.operators._difference import Difference
from argand.priors import Prior, Sparsity, TotalVariation

_MOST_RESTARTS = 8  # of a solve that stalls, while each halves the gap
_SHARE = 0.75  # of ADMM's iterations, that its certificate may take. A limit in seconds would make answers vary.


def by_engine(
    problem: Problem[Operator], constraint: str | None, controls: Controls, x0: Array | None, dtype: DType
) -> Result:
    """With y = Fx. A problem without a constraint goes on by ADMM if it stalls."""
    allowance = Allowance(controls, time.perf_counter())
    deadline = allowance.deadline

    def solve(which: Array, rest: Controls) -> Result:
        part, own = problem.some(which), remembering_stop(rest._replace(progress=controls.progress))
        start = x0 if x0 is None or x0.shape[1] == 1 else x0[:, which]
        result = _solve(part, constraint, own, start, None, dtype, deadline)
        if constraint is None and "stalled" in result.status and controls.tol > 0 and not stopped(own):
            run = by_admm(part, _until(own, deadline), result.x.astype(part.b.dtype), dtype)
            run = with_certificate(part, run, own, dtype, deadline)
            if "stopped" in run.status or np.all(run.converged & np.isfinite(run.gap)):
                result = replace(run, stages=(stages_of(result)[0] + stages_of(run)[0],))
        return result

    sets = list(np.arange(len(problem.lam))[:, None])
    return in_turn(solve, sets, allowance, x0, lam=problem.lam, objective=np.sum(np.abs(problem.b) ** 2, axis=0) / 2)


def with_certificate(
    problem: Problem[Operator], run: Result, controls: Controls, dtype: DType, deadline: float
) -> Result:
    """ADMM's answers, with a gap where the engine can close it in fewer iterations than ADMM took."""
    A, F, G, _, c, lam, _, _ = problem
    if G is not None or c.any() or any(one._real_linear or one._real_input for one in (A, F)):
        return run
    source, certified = np.arange(len(lam)), list[Result]()
    for which in np.flatnonzero(run.converged & (lam > 0))[:, None]:
        if stopped(controls) or time.perf_counter() >= deadline:
            break
        part, own = problem.some(which), select(which, run)
        budget = int(_SHARE * np.sum(own.iterations))
        quiet = controls._replace(max_iter=budget, callback=None, progress=None, history=False)
        found = _solve(part, None, quiet, own.x.astype(part.b.dtype), own.dual[1], dtype, deadline)
        if not np.all(found.converged):
            continue
        own = _valued(part, replace(own, dual=found.dual), found.objective * (1 - found.gap))
        if not np.all(own.gap <= controls.tol):  # then it takes the engine's x, and if they fit the zeros of its own y
            y = np.where(own.y == 0, 0, np.asarray(found.y))
            missed = norms(found.y - y) / np.maximum(norms(np.asarray(found.y)), np.finfo(dtype).tiny)
            if missed[0] > controls.tol:
                y, missed = np.asarray(found.y), np.zeros(1)
            own = replace(own, x=found.x, y=y, objective=found.objective, gap=found.gap, primal_residual=missed)
        source[which] = len(lam) + len(certified)
        certified.append(own)
    return select(source, run, *certified)


def _solve(
    problem: Problem[Operator],
    constraint: str | None,
    controls: Controls,
    x0: Array | None,
    v0: Array | None,
    dtype: DType,
    deadline: float,
) -> Result:
    """One problem, solved in double precision and judged in ``dtype``."""
    A, F, _, b, _, lam, _, _ = problem
    prior, shape, order = _as_prior(problem)
    image = Reconstruction(A, b, None, prior, shape, constraint, b.dtype)
    tol, single = controls.tol, is_single(dtype)
    controls = controls._replace(tol=0.9 * max(tol, FINEST_IN_SINGLE) if single and tol else tol, settings={})
    if not lam.any():
        run = image.as_lasso(lam, False, _until(controls, deadline), x0, True)
    else:
        carried = image.new_dual()
        carried[...] = 0
        if v0 is not None:
            carried[len(b) + order] = v0
        run = image.solve(lam, False, _until(controls, deadline), x0, carried)
        for _ in range(_MOST_RESTARTS):
            controls = controls._replace(max_iter=controls.max_iter - int(np.sum(run.iterations)))
            if "stalled" not in run.status or controls.max_iter <= 0 or stopped(controls):
                break
            last = replace(run, dual=tuple(one.copy() for one in run.dual))
            run = image.solve(lam, False, _until(controls, deadline), run.x, carried)
            run = replace(run, stages=(stages_of(last)[0] + stages_of(run)[0],))
            if "stopped" not in run.status and not np.all(run.converged | (run.gap < last.gap / 2)):
                run = run if np.all(run.gap < last.gap) else last
                break
    x = run.x.astype(dtype if run.x.dtype.kind == "c" else np.finfo(dtype).dtype)
    y = F.matmat(x.astype(b.dtype)).astype(dtype)
    room = 1 - 4 * float(np.finfo(dtype).eps) * single  # so that rounding leaves v within its limits
    dual = (room * run.dual[0]).astype(dtype), (room * run.dual[1][order]).astype(dtype)
    run = replace(run, x=x, y=y, dual=dual, primal_residual=np.zeros(1), dual_residual=np.zeros(1))
    if not single or not np.all(run.gap > 0):
        return run
    u = dual[0].astype(b.dtype)
    run = _valued(problem, run, (u.conj() * (b - u / 2)).real.sum(axis=0))
    status = np.where(run.converged & (run.gap > tol), "stalled", run.status)
    return replace(run, status=status, converged=status == "converged")


def _until(controls: Controls, deadline: float) -> Controls:
    return controls._replace(max_time=max(deadline - time.perf_counter(), 0))


def _valued(problem: Problem[Operator], run: Result, bound: Array | float) -> Result:
    x = run.x.astype(problem.b.dtype)
    objective = objective_at(problem, x, problem.F.matmat(x), problem.weights)
    gap = np.maximum(objective - bound, 0) / np.where(objective > 0, objective, 1)
    return replace(run, objective=objective, gap=gap)


def _as_prior(problem: Problem[Operator]) -> tuple[Prior, tuple[int, ...], Array]:
    """The penalty, the shape of x, and for each row of F its row in the prior."""
    F, weights, labels = problem.F, problem.weights, problem.labels
    rows = np.arange(F.shape[0])
    if isinstance(F, Difference) and F._axes and (weights is None or np.ptp(weights) == 0 < weights[0]):
        by_axis = (rows if labels is None else labels).reshape(len(F._axes), -1)
        distinct = by_axis.max() + 1
        isotropic = bool(distinct == F.shape[1] and (by_axis == by_axis[0]).all())
        if isotropic or distinct == len(rows):
            prior = TotalVariation(axes=F._axes, isotropic=isotropic, boundary=F._boundary)
            order = rows.reshape(by_axis.shape)[np.argsort(np.argsort(F._axes))].ravel()
            return prior if weights is None else float(weights[0]) * prior, F.input_shape, order
    sparsity = Sparsity(weights=weights, groups=labels)
    sparsity._F = F  # it does not outlive the call, so it needs no copy
    return sparsity, (F.shape[1],), rows
