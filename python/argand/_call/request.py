"""One call of a solver on A and b: checks them, lays them out for the core, runs it, and builds the Result."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np

from argand._call.double import FINEST_IN_SINGLE, Widen, with_finish
from argand._call.options import Callback, Controls
from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type
from argand._input.penalty import Penalty, read_penalty
from argand._input.scalars import choice, flag, one_for_each
from argand._result import STATUSES, History, Result, State, new_result
from argand._runtime.native import core
from argand._runtime.progress import Bar
from argand._runtime.records import Account, Batch, Own, Solver
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._real_linear import as_parts, from_parts, on_parts

_STATUS_ARRAY = np.array(STATUSES)
_SOLVER_ACCURACY_PER_TOL = 1e-5  # of approximate products, whose error a small λ or σ magnifies


def check_measurements(operator: Operator, b: Array, name: str = "b", *, snapshots: bool = False) -> None:
    """Raise unless ``b`` has a row for each row of the operator. ``snapshots``: the caller takes three axes too."""
    shape = operator.shape
    if b.ndim in (1, 2) and b.shape[0] == shape[0]:
        return
    hint = ""
    if b.ndim == 2 and b.shape[1] == shape[0]:
        hint = f"; its transpose {name}.T would fit"
    elif _looks_zero_filled(operator, b):
        hint = f"; {name} looks zero-filled: pass only the samples that A keeps, as in {name}[keep]"
    elif b.ndim in (1, 2) and b.shape[0] == shape[1]:
        hint = "; the transpose of A would fit"
    elif b.size == shape[0]:
        hint = f"; {name}.ravel() would fit"
    valid = f"({shape[0]},) or ({shape[0]}, K)" + (f" or ({shape[0]}, L, K)" if snapshots else "")
    raise ValueError(f"A has shape {shape}, so {name} must have shape {valid}, but it has {b.shape}{hint}")


def _looks_zero_filled(operator: Operator, b: Array) -> bool:
    """Whether ``b`` covers the operator's whole grid, or has as many nonzero samples as the operator has rows."""
    m, whole = operator.shape[0], operator._rows_unsampled()
    if whole != m and any(whole in (math.prod(b.shape[: k + 1]), math.prod(b.shape[k:])) for k in range(b.ndim)):
        return True
    if not isinstance(b, np.ndarray) or b.size <= m:
        return False
    return bool(np.count_nonzero(b) == m or (b.ndim == 2 and np.count_nonzero(b.any(axis=1)) == m))


class Request:
    """``problems`` is the number of independent problems, and ``many`` says whether the result's fields are arrays.

    An operator that is linear over the reals only becomes a real problem, unless the solver needs ``products_only``.
    """

    held: Array | None = None  # the coefficients that an infinite weight holds at 0
    mask: Array | None = None  # the factors on the residual, as `read_mask` gives them, where the request takes any
    dual: Array | None = None  # where the dual point goes, if it is more than a vector like b
    widen: Widen | None = None  # the solver's arguments for the finish in double precision
    accuracy: float | None = None  # of approximate products, where it is not the usual share of tol
    blocks = 1  # columns of b that the core sees as one
    paired = False  # x is complex, and the core solves for its parts in groups of two

    def __init__(
        self, A: object, b: object, joint: object = False, constraint: object = None, products_only: bool = False
    ) -> None:
        self.operator = as_operator(A)
        given = as_array(b, "b")
        check_measurements(self.operator, given)
        self.joint = joint is not False and flag(joint, "joint")
        self.many = given.ndim == 2 and not self.joint
        self._lay_out(given, constraint, products_only)

    def _lay_out(self, given: Array, constraint: object, products_only: bool) -> None:
        self.problems = given.shape[-1] if self.many else 1
        check_finite(given, "b", columns_are_problems=True)
        if constraint is not None:
            choice(constraint, "constraint", (None, "real", "nonnegative"))

        self.dtype = self.operator._dtype_with(given.dtype)
        self.single = is_single(self.dtype)
        self.real_unknowns = constraint is not None and self.dtype.kind == "c"
        if self.operator._real_linear and not products_only:
            self.paired = not (self.real_unknowns or self.operator._real_input)
            self.real_unknowns = True
        self.x_dtype = scalar_type(self.single, False) if self.real_unknowns and not self.paired else self.dtype
        self.x_shape = (self.operator.shape[1], *given.shape[1:])
        self.work = self.x_shape[0] * given.size  # of a dense product
        # The core reads b in any layout whose steps are whole entries.
        flags = given.flags
        readable = flags.aligned and flags.forc and given.dtype == self.dtype
        self.b = given if readable and not self.real_unknowns else for_core(given, self.dtype)
        if self.joint and 0 in given.shape[:2]:
            raise ValueError(f"a joint problem needs at least one column in b, which has shape {given.shape}")

    @property
    def residuals(self) -> Array:
        """After `run`, ‖Ax − b‖ for each problem that constrains it."""
        return np.atleast_1d(self._residuals)

    def sizes(self) -> Any:
        """‖b‖ for each problem."""
        return np.linalg.norm(self.b.astype(complex), axis=0 if self.many else None)

    def one_for_each_problem(self, value: object, name: str) -> Array:
        return one_for_each(value, name, self.problems, "problems", or_one=True)

    def read_lam(self, lam: object, lam_ratio: object) -> tuple[Array, bool]:
        """The values given, and whether they are ratios."""
        if (lam is None) == (lam_ratio is None):
            raise TypeError(f"give exactly one of lam and lam_ratio, not {'neither' if lam is None else 'both'}")
        if lam is None:
            return self.one_for_each_problem(lam_ratio, "lam_ratio"), True
        return self.one_for_each_problem(lam, "lam"), False

    def read_penalty(self, weights: object, groups: object, constraint: str | None) -> Penalty:
        """From here on, the operator has zeros in the columns that an infinite weight holds."""
        penalty, held = read_penalty(self.x_shape[0], self.single, weights, groups, constraint)
        if held is not None:
            self.operator._check_finite("A")
            self.operator, self.held = self.operator._with_zero_columns(held), held
        if self.paired:
            labels = np.arange(self.x_shape[0], dtype=np.intp) if penalty.labels is None else penalty.labels
            return penalty._replace(labels=labels.repeat(2))
        return penalty

    def read_start(self, x0: object, name: str = "x0") -> Array:
        """``x0`` in the shape of x. One vector also serves as the start of each of K problems."""
        start = as_array(x0, name)
        n = self.x_shape[0]
        one_vector = start.shape in ((n,), (n, 1)) and (self.many or self.x_shape in ((n,), (n, 1)))
        if start.shape != self.x_shape and not one_vector:
            hint = f"; its transpose {name}.T would fit" if start.T.shape in (self.x_shape, (n, 1)) else ""
            raise ValueError(f"{name} must have the shape of the solution, {self.x_shape}, not {start.shape}{hint}")
        check_finite(start, name, columns_are_problems=True)
        if self.held is not None:
            start = (start.T * ~self.held).T
        return for_core(in_field_of(start, self.x_dtype, name), self.x_dtype)

    def run(
        self, solver: Solver[Own], controls: Controls, x0: object, /, *args: Own.args, **arguments: Own.kwargs
    ) -> Result:
        """Call one of the core's solvers. The caller warns of a failure, since it knows best what to advise."""
        x = np.empty(self.x_shape, self.x_dtype, "F")
        dual = np.empty(self.b.shape, self.dtype, "F") if self.dual is None else self.dual
        start = None if x0 is None else self.read_start(x0)
        operator, unknowns = self.operator, x
        if self.paired:
            unknowns, start = as_parts(x), None if start is None else as_parts(start)
        if self.real_unknowns:
            batch = self._in_columns(as_parts(self.b), start, unknowns, as_parts(dual))
        else:
            batch = self._in_columns(self.b, start, x, dual)
        products = operator._accurate_to(self.accuracy or _SOLVER_ACCURACY_PER_TOL * controls.tol)
        prepared = self._prepare(products, self.dtype)
        if controls.tol >= FINEST_IN_SINGLE if self.single else products is not operator:
            solver = with_finish(solver, partial(self._in_double, operator), self.widen)
        if controls.callback is not None:
            controls = controls._replace(callback=self._adapt(controls.callback))
        bar = None
        if controls.progress:
            bar = Bar(self.problems, controls.tol)
            controls = controls._replace(progress=bar)
        try:
            account = solver(prepared, batch, controls, *args, **arguments)
            if bar is not None:
                bar(self.problems)
        except core.NotFinite:
            self.operator._check_finite("A")
            raise ValueError(f"A is not finite, or is too large for {self.dtype}") from None
        finally:
            if bar is not None:
                bar.close()
        if self.held is not None:
            x[self.held] = 0
        return self._result(x, dual, account, controls.history)

    def _in_columns(self, b: Array, start: Array | None, x: Array, dual: Array) -> Batch:
        """The arrays as the core takes them, with the number of columns for each problem."""
        return Batch(b, b.shape[1] if self.joint and b.ndim == 2 else 1, start, x, dual)

    def _prepare(self, operator: Operator, dtype: DType) -> Any:
        """What the core's solver takes as A."""
        return (on_parts(operator) if self.paired else operator)._prepared(dtype, real_unknowns=self.real_unknowns)

    def _in_double(self, operator: Operator) -> Any:
        wide = scalar_type(False, self.dtype.kind == "c")
        return self._prepare(operator, wide) if operator._has_double() else None

    def _adapt(self, callback: Callback) -> Callable[..., bool]:
        shape = self.x_shape[:-1] if self.many else self.x_shape

        def call(problem: int, iteration: int, x: Array, objective: float, gap: float, seconds: float) -> bool:
            x = (from_parts(x) if self.paired else x).reshape(shape, order="F")
            answer = callback(
                State(iteration=iteration, x=x, objective=objective, gap=gap, seconds=seconds, problem=problem)
            )
            return answer is True or answer is np.True_

        return call

    def _result(self, x: Array, dual: Array, account: Account, recorded: bool) -> Result:
        history: Any = None
        if recorded:
            history = tuple(
                History(objective=one[:, 0], gap=one[:, 1], seconds=one[:, 2]) for one in account["histories"]
            )
            history = history if self.many else history[0]
        self._residuals = account["residual"]
        objective, gap, lam, iterations = account["objective"], account["gap"], account["lam"], account["iterations"]
        code, route = account["status"], account["route"]
        if self.many:
            objective, gap, lam, iterations, code, route = np.atleast_1d(objective, gap, lam, iterations, code, route)
            routes = [_stages(names) for names in account["routes"]]
            status, method = _STATUS_ARRAY[code], np.array([one[-1] for one in routes], str)[route]
            stages: tuple[Any, ...] = tuple(map(routes.__getitem__, route.tolist()))
        else:
            status, stages = STATUSES[code], _stages(account["routes"][route])
            method = stages[-1]
        return new_result(
            {
                "x": x,
                "objective": objective,
                "dual": dual,
                "gap": gap,
                "status": status,
                "converged": code == 0,
                "iterations": iterations,
                "method": method,
                "stages": stages,
                "lam": lam,
                "history": history,
            }
        )


@lru_cache(256)
def _stages(names: str) -> tuple[str, ...]:
    return tuple(name for name, _ in groupby(names.split()))


def in_field_of(array: Array, dtype: DType, name: str) -> Array:
    """``array``, real if ``dtype`` is. An imaginary part is never dropped."""
    if array.dtype.kind != "c" or dtype.kind == "c":
        return array
    if array.imag.any():
        raise TypeError(f"{name} has imaginary parts, but the unknowns of this problem are real")
    return array.real
