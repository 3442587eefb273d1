"""The LASSO on a matrix too large for one machine.

The caller solves the LASSO on a working set of columns. One pass over A then tests that solution's dual point against
all the other columns, and brings back the worst offenders, which join the set. Once there are none, the small
problem's certificate is one for the whole problem.
"""

import dataclasses
import time
from typing import Any

import dask.array as da
import numpy as np

from argand._call.options import DEFAULT_MAX_ITER, Callback, Controls, read_controls
from argand._call.request import Request
from argand._input.arrays import Array
from argand._input.penalty import Penalty, read_penalty
from argand._input.scalars import non_negative
from argand._problems.lasso import METHODS
from argand._problems.path import check_method
from argand._result import History, Result, State
from argand._runtime.native import core
from argand._runtime.progress import Bar
from argand.distributed._blocks import BlockMatrix
from argand.distributed._offers import Pricing, dual_norms, pooled

_LEAST_GROWTH = 32  # blocks
_PRODUCT_ERROR = 8  # (Aᴴu)ⱼ is trusted to this many times eps·‖aⱼ‖‖u‖


def solve_wide(
    A: Any,
    b: Any,
    lam: Any = None,
    *,
    lam_ratio: Any = None,
    weights: Any = None,
    groups: Any = None,
    joint: bool = False,
    ridge: float = 0.0,
    constraint: str | None = None,
    method: object = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: Any = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> tuple[Result, float]:
    """The result, of which the caller warns, and the tolerance. Only ``A`` is a Dask array, and it holds numbers."""
    # A stand-in of A's shape and dtype, which takes no memory, gets the usual checks.
    whole = Request(np.broadcast_to(np.zeros((), A.dtype), A.shape), b, joint, constraint)
    penalty, whole.held = read_penalty(A.shape[1], whole.single, weights, groups, constraint)
    if whole.held is not None:
        A = A * da.from_array(~whole.held, (A.chunks[1],))
    controls = read_controls(
        METHODS, whole.single, method, tol, max_iter, max_time, threads, callback, history, progress
    )
    check_method(method, constraint)
    if controls.tol == 0:
        raise ValueError("tol must be positive where A is a Dask array, since each pass solves its working set to tol")
    matrix = BlockMatrix(A, whole.dtype, 1 if threads is None else controls.threads)
    solver = _WorkingSet(matrix, whole, constraint, penalty, non_negative(ridge, "ridge"), controls)
    result = solver.solve(*whole.read_lam(lam, lam_ratio), None if x0 is None else whole.read_start(x0))
    return result, controls.tol


class _WorkingSet:
    """A block is what the penalty takes the norm of. Arrays over blocks have a column for each problem."""

    def __init__(
        self,
        matrix: BlockMatrix,
        whole: Request,
        constraint: str | None,
        penalty: Penalty,
        ridge: float,
        controls: Controls,
    ) -> None:
        self._matrix, self._whole, self._constraint = matrix, whole, constraint
        self._penalty, self._ridge, self._controls = penalty, ridge, controls
        self._began = time.perf_counter()
        self._labels = np.arange(whole.x_shape[0], dtype=np.intp) if penalty.labels is None else penalty.labels
        self._held = np.zeros(self._labels.max() + 1, bool)
        self._weights = np.ones(len(self._held)) if penalty.weights is None else penalty.weights.astype(np.float64)
        self._which = np.empty(0, np.intp)
        self._columns = np.empty((len(whole.b), 0), whole.dtype, "F")
        self._x = np.zeros(whole.x_shape, whole.x_dtype, "F")

    def solve(self, lam: Array, relative: bool, x0: Array | None) -> Result:
        self._choose_first_set(x0)
        controls, records = self._controls, []
        with Bar(1, controls.tol, shown=bool(controls.progress)) as bar:
            while True:
                late = self._left() == 0
                small = self._solve_small(lam, relative, DEFAULT_MAX_ITER if controls.max_iter else 0)
                result, offence = self._without_a_pass(small) if late else self._certify(small)
                records.append((result.objective, result.gap, time.perf_counter() - self._began))
                iteration = min(len(records), controls.max_iter)
                bar(0, float(np.max(result.gap, initial=0)))
                reason = self._reason_to_stop(result, iteration, records[-1][2])
                if reason or not offence.any():
                    break
                self._grow(offence.max(axis=1))
                if self._left() == 0:
                    reason = "max_time"
                    break
            bar(1)
        statuses = np.where(offence.any(axis=0), reason, small.status)
        status = statuses if self._whole.many else str(statuses[0])
        return dataclasses.replace(
            result,
            status=status,
            converged=status == "converged",
            iterations=np.full(self._whole.problems, iteration) if self._whole.many else iteration,
            history=self._history(records[:iteration]) if controls.history else None,
        )

    def _left(self) -> float:
        return max(self._controls.max_time - (time.perf_counter() - self._began), 0.0)

    def _without_a_pass(self, small: Result) -> tuple[Result, Array]:
        """As `_certify`, with the dual point 0, which needs no test."""
        gap = np.ones(self._whole.problems) if self._whole.many else 1.0
        result = dataclasses.replace(small, x=self._x, dual=np.zeros_like(small.dual), gap=gap)
        return result, np.ones((1, self._whole.problems))

    def _choose_first_set(self, x0: Array | None) -> None:
        """It holds the block that sets each problem's `lam_max`, so that the small problems have the same one."""
        free = self._weights == 0
        wanted = np.zeros_like(free)
        if x0 is not None:
            wanted[self._labels[self._as_matrix(x0).any(axis=1)]] = True
        u = self._as_matrix(self._whole.b)
        weights = np.where(free, np.inf, self._weights)[:, None]
        pricing = self._pricing(weights * self._sizes(u), certain=free | wanted)
        correlation, norms = self._matrix.correlate_and_measure(u, pricing)
        self._lengths = pooled(norms[:, None] ** 2, self._penalty.labels)
        self._fetch(free)
        if free.any() and self._left() > 0:
            # At lam_max the dual is the residual of the unpenalised fit.
            u = self._as_matrix(self._solve_small(np.ones(1), True).dual)
            correlation = self._matrix.correlate(u, self._pricing(weights * self._sizes(u), certain=wanted & ~free))
        if x0 is not None:
            self._as_matrix(self._x)[:] = self._as_matrix(x0)
        ratios = self._dual_norms(correlation) / (weights * self._sizes(u))
        wanted[[0] if ratios.size == 0 else ratios.argmax(axis=0)] = True
        self._grow(ratios.max(axis=1, initial=0), wanted)

    def _sizes(self, u: Array) -> Array:
        """The largest modulus for each problem, or 1 if that is 0. It puts the problems on one scale."""
        sizes = np.abs(u).max(axis=0 if self._whole.many else None, initial=0, keepdims=True).astype(np.float64)
        return np.where(sizes > 0, sizes, 1)

    def _growth(self) -> int:
        support = len(np.unique(self._labels[self._as_matrix(self._x).any(axis=1)]))
        return max(_LEAST_GROWTH, support, int(self._held.sum()) // 2)

    def _pricing(self, limits: Array, least: float = 0, certain: Array | None = None) -> Pricing:
        """Asks a pass for the columns that `_grow` is going to want."""
        limits = np.where(self._held[:, None], np.inf, limits)
        certain = np.zeros_like(self._held) if certain is None else certain
        return Pricing(self._labels, limits, certain, self._growth(), least, self._constraint, self._whole.many)

    def _grow(self, scores: Array, wanted: Array | None = None) -> None:
        best = np.argsort(-scores, kind="stable")[: self._growth()]
        wanted = np.zeros_like(self._held) if wanted is None else wanted
        wanted[best[scores[best] > 0]] = True
        self._fetch(wanted & ~self._held)

    def _fetch(self, blocks: Array) -> None:
        new = np.flatnonzero(blocks[self._labels])
        if len(new):
            self._held |= blocks
            self._which = np.concatenate([self._which, new])
            self._columns = np.concatenate([self._columns.T, self._matrix.columns(new).T]).T

    def _solve_small(self, lam: Array, relative: bool, max_iter: int = DEFAULT_MAX_ITER) -> Result:
        weights, labels, nonnegative = self._penalty
        blocks = self._which
        if labels is not None:
            blocks, labels = np.unique(labels[self._which], return_inverse=True)
        penalty = Penalty(None if weights is None else weights[blocks], labels, nonnegative)
        controls = self._controls._replace(
            max_iter=max_iter, max_time=self._left(), history=False, callback=None, progress=None
        )
        request = Request(self._columns, self._whole.b, self._whole.joint, self._constraint)
        small = request.run(
            core.lasso, controls, self._x[self._which], penalty=penalty, lam=lam, relative=relative, ridge=self._ridge
        )
        self._x[self._which] = small.x
        return small

    def _certify(self, small: Result) -> tuple[Result, Array]:
        """``small`` as an answer to the whole problem, and by what share each block outside exceeds its limit."""
        u = self._as_matrix(small.dual)
        limits = np.outer(self._weights, np.asarray(small.lam))
        exact = self._dual_norms(self._matrix.correlate(u, self._pricing(limits, least=1)))
        u = u.astype(np.result_type(u, np.float64))
        squared_norm = self._by_problem(np.abs(u) ** 2).sum(axis=0)
        norms = exact + _PRODUCT_ERROR * np.finfo(small.x.dtype).eps * self._lengths * np.sqrt(squared_norm)
        offends = (norms > limits) & ~self._held[:, None]
        room = np.divide(limits, norms, out=np.ones_like(norms), where=offends)

        # Scaled down, the dual is feasible again.
        scale = room.min(axis=0)
        bound = scale * self._by_problem((u.conj() * self._as_matrix(self._whole.b)).real).sum(axis=0)
        bound -= scale**2 * squared_norm / 2
        if self._ridge > 0:
            bound -= (np.maximum(scale * exact - limits, 0) ** 2).sum(axis=0) / (2 * self._ridge)
        objective = np.atleast_1d(small.objective)
        gap = np.where(scale < 1, 1 - bound / np.where(objective > 0, objective, np.inf), small.gap)
        dual = small.dual * scale.astype(small.dual.real.dtype)
        result = dataclasses.replace(small, x=self._x, dual=dual, gap=gap if self._whole.many else float(gap[0]))
        return result, np.where(offends, norms / np.maximum(limits, 1e-30 * norms.max(0) + 1e-300), 0)

    def _reason_to_stop(self, result: Result, iteration: int, seconds: float) -> str:
        callback = self._controls.callback
        objectives, gaps = np.atleast_1d(result.objective).tolist(), np.atleast_1d(result.gap).tolist()
        for k, (objective, gap) in enumerate(zip(objectives, gaps, strict=True)):
            if callback is None or iteration == 0:
                break
            x = (result.x[:, k] if self._whole.many else result.x).copy()
            answer = callback(State(iteration=iteration, x=x, objective=objective, gap=gap, seconds=seconds, problem=k))
            if answer is True or answer is np.True_:
                return "stopped"
        if iteration >= self._controls.max_iter:
            return "max_iter"
        return "max_time" if seconds >= self._controls.max_time else ""

    def _history(self, records: list[tuple[Any, Any, float]]) -> History | tuple[History, ...]:
        table = np.array([np.broadcast_arrays(*record) for record in records])
        table = table.reshape(len(records), 3, self._whole.problems)
        histories = tuple(History(objective=one[0], gap=one[1], seconds=one[2]) for one in table.T)
        return histories if self._whole.many else histories[0]

    def _dual_norms(self, correlation: Array) -> Array:
        """The norm of each block of Aᴴu, which the dual constraint limits."""
        return dual_norms(correlation, self._penalty.labels, self._constraint, self._whole.many)

    def _by_problem(self, values: Array) -> Array:
        return values if self._whole.many else values.sum(axis=1, keepdims=True)

    @staticmethod
    def _as_matrix(array: Array) -> Array:
        return array if array.ndim == 2 else array[:, None]
