"""What solvers return, and what they show to callbacks."""

# Annotations are evaluated here, since `typing` would look their names up in the module that pickles name.
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from argand._input.arrays import Array, bytes_held

# In the order of Status in cpp/argand/runtime/monitor.hpp.
STATUSES = ("converged", "max_iter", "max_time", "stalled", "diverged", "infeasible", "stopped")

_FORMAT = 1


def _fields_from(state: dict[str, Any], kind: str) -> dict[str, Any]:
    if state["version"] > _FORMAT:
        raise ValueError(f"this {kind} was stored in format {state['version']}: upgrade argand to open it")
    return {name: value for name, value in state.items() if name != "version"}


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """One iteration, as a ``callback`` sees it. ``x`` is a copy. ``problem`` is its column of ``b``."""

    iteration: int
    x: Array
    objective: float
    gap: float
    seconds: float
    problem: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """The objective, the gap and the seconds since the call began, after iterations 1, 2, and so on."""

    objective: Array
    gap: Array
    seconds: Array

    def __getitem__(self, name: str) -> Array:
        array: Array = vars(self)[name]
        return array

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_fields_from(state, "History"))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A solution with its certificate. For K problems the scalar fields are arrays of length K.

    Attributes
    ----------
    x, y
        The solution. Only the two-block problems have ``y``.
    objective
        The problem's objective at ``x``.
    dual, gap
        A feasible dual point, and (objective − its lower bound) / objective.
    status, converged
        Why the solve ended, and whether the certificate holds at the tolerance.
    iterations, method, lam
        ``method`` names what really ran. ``lam`` is ``None`` for a problem without one.
    stages
        The algorithms that ran, in order and ending with ``method``: a tuple of names, or one for each problem.
    history
        With ``history=True`` a `History`, or a tuple of them for K problems.
    primal_residual, dual_residual
        The relative residuals of the two-block problems.
    lams, errors
        From `lasso_cv`: the values tried, and the held-out error for each value and fold. From `reconstruct`,
        where it chose λ: the values tried, and the error predicted for each.
    """

    x: Array
    objective: float | Array
    dual: Array | Any  # a pair of arrays where the penalty has an operator: naming that would cost others a cast
    gap: float | Array
    status: str | Array
    converged: bool | Array
    iterations: int | Array
    method: str | Array
    lam: float | Array | None = None
    history: History | tuple[History, ...] | None = None
    y: Array | None = None
    primal_residual: float | Array | None = None
    dual_residual: float | Array | None = None
    lams: Array | None = None
    errors: Array | None = None
    stages: tuple[str, ...] | tuple[tuple[str, ...], ...] | None = None

    def __repr__(self) -> str:
        if not isinstance(self.status, str | np.ndarray):
            return f"Result(lazy, x of shape {self.x.shape})"
        if isinstance(self.status, str):
            return (
                f"Result({self.status}, objective={self.objective:.7g}, gap={self.gap:.1e}, "
                f"iterations={self.iterations}, method={self.method!r}, x of shape {self.x.shape})"
            )
        counts = "".join(
            f", {n} {status}" for status, n in zip(*np.unique(self.status, return_counts=True), strict=True)
        )
        worst = np.max(self.gap, initial=0)
        return f"Result({self.status.size} problems{counts}, worst gap={worst:.1e}, x of shape {self.x.shape})"

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        if isinstance(self.history, tuple):
            state["history"] = [dict(vars(one)) for one in self.history]
        elif self.history is not None:
            state["history"] = dict(vars(self.history))
        return {"version": _FORMAT, **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        values = _fields_from(state, "Result")
        history = values["history"]
        if history is not None:
            many = isinstance(history, list)
            values["history"] = tuple(History(**one) for one in history) if many else History(**history)
        vars(self).update(_UNSET | values)


_UNSET = {field.name: None for field in fields(Result)}


def new_result(values: dict[str, Any]) -> Result:
    """``Result(**values)`` in a fraction of the time, which a small solve would notice."""
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", _UNSET | values)
    return result


# Pickles name the public path, which stays when these classes move.
State.__module__ = History.__module__ = Result.__module__ = "argand"
