"""Sends each problem of a call to the solver that suits it."""

import time
from dataclasses import replace

import numpy as np

from argand._call.options import DEFAULT_TOL, Controls
from argand._call.results import merge
from argand._call.turns import Allowance, in_turn
from argand._input.arrays import Array, is_single
from argand._problems.reconstruct.choice import MOST_VALUES, choose_lam
from argand._problems.reconstruct.problem import Problem
from argand._result import Result
from argand._runtime.progress import Bar

_TIME_FOR_CHOOSING = 0.7  # of the time that is left
_SETTLING_ITERATIONS = 2000  # of the LASSO's solvers, towards their own default tol


class Routes:
    """One call. Its results have a last axis for the problems. ``start`` has one column, or one for each problem."""

    def __init__(self, problem: Problem, allowance: Allowance, start: Array | None) -> None:
        self._problem, self._allowance, self._start = problem, allowance, start
        self._idle = not any(factor for factor, _ in problem.prior._summands())
        self.unheld = False  # some problem failed because nothing holds a part of its x
        self.caveats: list[str] = []  # about the λ that was chosen, for each problem that was reached

    def with_sigma(self, sigma: Array) -> Result:
        if self._idle:
            raise ValueError("with sigma the prior must not be 0, since nothing else is minimised")
        return replace(self._solve(None, sigma, True, self._start), lam=None)

    def with_lam(self, lam: Array) -> Result:
        """Problems with λ = 0 are least squares, and go apart from the others."""
        alike = (lam == 0) == (lam[:1] == 0)
        if alike.all():
            return replace(self._solve(None, lam, False, self._start), lam=lam)

        def solve(which: Array, _: Controls) -> Result:
            return self._solve(which, lam[which], False, self._start_of(which))

        sets = [np.flatnonzero(alike), np.flatnonzero(~alike)]
        return replace(in_turn(solve, sets, self._allowance, self._start, objective=self._problem.misfits()), lam=lam)

    def choosing_lam(self, seed: int) -> Result:
        """One problem after another. Curves that are shorter than the longest end in NaN."""
        count, controls = self._problem.b.shape[1], self._allowance.controls
        if count == 0:
            return self.with_lam(np.zeros(0))
        with Bar(count, shown=bool(controls.progress) and count > 1) as bar:

            def solve(which: Array, _: Controls) -> Result:
                result = self._choose_and_solve(which, seed)
                bar(len(self.caveats))
                return result

            if count == 1:
                result = self._choose_and_solve(None, seed)
            else:
                sets = list(np.arange(count)[:, None])
                result = in_turn(solve, sets, self._allowance, self._start, objective=self._problem.misfits())
        curves = np.array([result.lams, result.errors])
        curves[..., len(self.caveats) :] = np.nan
        lams, errors = curves[:, np.isfinite(curves[0]).any(axis=1)]
        return replace(result, lams=lams, errors=errors)

    def _choose_and_solve(self, which: Array | None, seed: int) -> Result:
        rest = self._allowance.rest()
        searching = Allowance(rest._replace(max_time=_TIME_FOR_CHOOSING * rest.max_time), time.perf_counter())
        problem = self._problem.some([0] if which is None else which)
        choice = choose_lam(problem, seed, searching.rest)
        lam, start = np.array([choice.lam]), choice.start if self._start is None else self._start_of(which)
        result = self._solve(which, lam, False, start, problem)
        self.caveats.append(choice.caveat if np.all(result.converged) else "")  # a failure has a warning of its own
        curves = np.full((2, MOST_VALUES, 1), np.nan)
        curves[:, : len(choice.lams), 0] = choice.lams, choice.errors
        return replace(result, lam=lam, lams=curves[0], errors=curves[1])

    def _start_of(self, which: Array | None) -> Array | None:
        start = self._start
        return start if start is None or which is None or start.shape[1] == 1 else start[:, which]

    def _solve(
        self, which: Array | None, level: Array, constrained: bool, start: Array | None, problem: Problem | None = None
    ) -> Result:
        """The problems ``which``, or all. ``level`` is λ, or σ if ``constrained``."""
        # A batch whose λ is chosen has a bar of its own.
        shown = self._allowance.controls.progress if which is None or problem is None else None
        problem = problem or (self._problem if which is None else self._problem.some(which))
        controls = self._allowance.rest(which)._replace(progress=shown)
        if self._idle or (not constrained and level.size and not level.any()):
            return problem.as_lasso(level, False, controls, start, idle=True)
        if controls.method == "auto" and problem.has_no_operator_inside():
            if "settle" in controls.settings:
                return self._settle_lasso(problem, which, level, constrained, controls, start)
            return problem.as_lasso(level, constrained, controls, start, idle=False)
        result = problem.solve(level, constrained, controls, start)
        self.unheld |= bool(problem.unheld.any())
        stuck = constrained and "stalled" in result.status
        return problem.with_infeasible(result, level, self._allowance.rest()) if stuck else result

    def _settle_lasso(
        self,
        problem: Problem,
        which: Array | None,
        level: Array,
        constrained: bool,
        controls: Controls,
        start: Array | None,
    ) -> Result:
        """To settle the faint sources, it first tries for the LASSO's own default tol. Only the call's must be met."""
        budget = min(controls.max_iter, _SETTLING_ITERATIONS)
        finer = controls._replace(tol=DEFAULT_TOL[is_single(problem.dtype)], max_iter=budget)
        result = problem.as_lasso(level, constrained, finer, start, idle=False)
        if not constrained:  # then the gap is all of the certificate
            met = (result.gap <= controls.tol / 2) & np.isin(result.status, ("max_iter", "max_time"))
            result = replace(result, status=np.where(met, "converged", result.status), converged=result.converged | met)
        short = np.flatnonzero(np.isin(result.status, ("max_iter", "stalled")))
        if short.size == 0 or self._allowance.spent():
            return result
        spent = np.asarray(result.iterations)[short]
        rest = self._allowance.rest(short if which is None else which[short])
        rest = rest._replace(max_iter=controls.max_iter - int(spent.max()))
        later = problem.some(short).as_lasso(level[short], constrained, rest, result.x[:, short], idle=False)
        return merge(result, replace(later, iterations=later.iterations + spent), short, np.ones(len(short), bool))
