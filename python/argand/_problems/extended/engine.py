"""The generalized LASSO, which has no G and no c, by the engine of `reconstruct`."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from argand._call.double import FINEST_IN_SINGLE
from argand._call.options import Controls
from argand._call.results import select
from argand._call.turns import Allowance, in_turn
from argand._input.arrays import Array, is_single
from argand._problems.extended.admm import by_admm, objective_at
from argand._problems.extended.matrices import continuing
from argand._problems.extended.problem import Problem, norms
from argand._problems.reconstruct.problem import Problem as Reconstruction
from argand._result import Result
from argand.operators._base import Operator
from argand.operators._difference import Difference
from argand.priors import Prior, Sparsity, TotalVariation

_MOST_RESTARTS = 8  # of a solve that stalls, while each halves the gap
_BEFORE_ROUNDING = 0.9  # of tol: the rest is left for rounding the answer to single precision
_SHARE = 0.75  # of ADMM's iterations, that its certificate may take. A limit in seconds would make answers vary.


class _State(NamedTuple):
    """Where a solve ended, before rounding. The dual point is packed as the core reads it."""

    x: Array
    dual: Array


def by_engine(problem: Problem[Operator], constraint: str | None, controls: Controls) -> Result:
    """With y = Fx. A solve that stalls goes on by ADMM if there is no constraint, and otherwise restarts."""

    def solve(which: Array, rest: Controls) -> Result:
        part, allowance = problem.some(which), Allowance(rest._replace(progress=controls.progress), time.perf_counter())
        result, state = _solve(part, constraint, allowance.rest(shown=True))
        left = controls.max_iter
        for restart in range(_MOST_RESTARTS):
            if "stalled" not in result.status or controls.tol == 0 or allowance.stopped:
                break
            part = part._replace(x0=state.x)
            if constraint is None and restart == 0:
                run = with_certificate(part, by_admm(part, allowance.rest(shown=True)), allowance)
                if "stopped" in run.status or np.all(run.converged & np.isfinite(run.gap)):
                    return continuing(result, run)
            if (left := left - int(np.sum(result.iterations))) <= 0 or not part.lam.any():
                break
            run, state = _solve(part, constraint, allowance.rest(shown=True)._replace(max_iter=left), state.dual)
            if "stopped" not in run.status and not np.all(run.converged | (run.gap < result.gap / 2)):
                return continuing(result, run) if np.all(run.gap < result.gap) else result
            result = continuing(result, run)
        return result

    sets = list(np.arange(len(problem.lam))[:, None])
    return in_turn(solve, sets, Allowance(controls, time.perf_counter()), problem.x0, **problem.at_zero())


def with_certificate(problem: Problem[Operator], run: Result, allowance: Allowance) -> Result:
    """ADMM's answers, with a gap where the engine can close it in fewer iterations than ADMM took."""
    A, F, G, _, c, lam, *_ = problem
    if G is not None or c.any() or any(one._real_linear or one._real_input for one in (A, F)):
        return run
    source, certified, tol = np.arange(len(lam)), list[Result](), allowance.controls.tol
    for which in np.flatnonzero(run.converged & (lam > 0))[:, None]:
        if allowance.spent():
            break
        own = select(which, run)
        part = problem.some(which)._replace(x0=own.x.astype(problem.b.dtype))
        quiet = allowance.rest()._replace(max_iter=int(_SHARE * np.sum(own.iterations)), callback=None, history=False)
        found = _solve(part, None, quiet, v0=own.dual[1])[0]
        if not np.all(found.converged):
            continue
        own = _valued(part, replace(own, dual=found.dual), found.objective * (1 - found.gap))
        if not np.all(own.gap <= tol):  # then it takes the engine's x, and if they fit the zeros of its own y
            y = np.where(own.y == 0, 0, np.asarray(found.y))
            missed = norms(found.y - y) / np.maximum(norms(np.asarray(found.y)), np.finfo(problem.dtype).tiny)
            if missed[0] > tol:
                y, missed = np.asarray(found.y), np.zeros(1)
            own = replace(own, x=found.x, y=y, objective=found.objective, gap=found.gap, primal_residual=missed)
        source[which] = len(lam) + len(certified)
        certified.append(own)
    return select(source, run, *certified)


def _solve(
    problem: Problem[Operator],
    constraint: str | None,
    controls: Controls,
    carried: Array | None = None,
    v0: Array | None = None,
) -> tuple[Result, _State]:
    """One problem, solved in double precision and judged in the answer's precision."""
    A, F, _, b, _, lam, _, _, x0, dtype = problem
    prior, shape, order = _as_prior(problem)
    image = Reconstruction(A, b, None, prior, shape, constraint, b.dtype)
    tol, single = controls.tol, is_single(dtype)
    aim = _BEFORE_ROUNDING * max(tol, FINEST_IN_SINGLE) if single and tol else tol
    controls = controls._replace(tol=aim, settings={})
    carried = image.new_dual() if carried is None else carried
    if v0 is not None:
        carried[len(b) + order] = v0
    if lam.any():
        run = image.solve(lam, False, controls, x0, carried)
    else:
        run = image.as_lasso(lam, False, controls, x0, True)
    state, x = _State(run.x, carried), run.x.astype(dtype if run.x.dtype.kind == "c" else np.finfo(dtype).dtype)
    y = F.matmat(x.astype(b.dtype)).astype(dtype)
    room = 1 - 4 * float(np.finfo(dtype).eps) * single  # so that rounding leaves v within its limits
    dual = (room * run.dual[0]).astype(dtype), (room * run.dual[1][order]).astype(dtype)
    run = replace(run, x=x, y=y, dual=dual, primal_residual=np.zeros(1), dual_residual=np.zeros(1))
    if not single or not np.all(run.gap > 0):
        return run, state
    u = dual[0].astype(b.dtype)
    run = _valued(problem, run, (u.conj() * (b - u / 2)).real.sum(axis=0))
    status = np.where(run.converged & (run.gap > tol), "stalled", run.status)
    return replace(run, status=status, converged=status == "converged"), state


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
