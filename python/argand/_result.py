"""What solvers return, and what they show to callbacks."""

# Annotations are evaluated here, since `typing` would look their names up in the module that pickles name.
import pickle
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


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value, protocol=5, buffer_callback=lambda _: False)  # arrays are not copied
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """One iteration of a solve, as a ``callback`` sees it.

    Attributes
    ----------
    iteration : int
        The number of the iteration, from 1.
    x : numpy.ndarray
        A copy of the current iterate.
    objective : float
        The objective at this iterate.
    gap : float
        The relative duality gap, or NaN if the method has none.
    seconds : float
        The time since the call began.
    problem : int
        Which problem this is, as an index on the last axis of b. It is 0 if there is only one.
    """

    iteration: int
    x: Array
    objective: float
    gap: float
    seconds: float
    problem: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """The record of a solve with ``history=True``.

    Each array has an entry for iterations 1, 2, and so on. ``history["gap"]`` is the same as ``history.gap``.

    Attributes
    ----------
    objective : numpy.ndarray
        The objective after each iteration.
    gap : numpy.ndarray
        The relative duality gap after each iteration, or NaN if the method has none.
    seconds : numpy.ndarray
        The time from the beginning of the call to the end of each iteration.
    """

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
    """What a solver returns: the solution, its certificate, and how the solve went.

    It is a frozen dataclass, and it pickles. For K problems, each scalar field is an array of length K, and the last
    axis of ``x`` counts the problems.

    Attributes
    ----------
    x : numpy.ndarray
        The solution.
    objective : float or numpy.ndarray
        The value of the problem's objective at the solution.
    dual : numpy.ndarray or tuple of numpy.ndarray
        The dual point. Where there is a ``gap``, it is feasible and gives a lower bound on the optimum, by the formula
        that each solver states. From `argand.extended_lasso` and `argand.reconstruct` it is a pair (u, v).
    gap : float or numpy.ndarray
        The relative duality gap, (objective − lower bound) / objective. It is NaN where there is no certificate: always
        from `argand.admm`, and in some cases from `argand.extended_lasso`.
    status : str or numpy.ndarray
        Why the solve ended: ``"converged"``; ``"max_iter"`` or ``"max_time"`` at a limit; ``"stalled"`` if it made no
        more progress; ``"diverged"`` if the iterates did not stay bounded; ``"infeasible"`` if no x meets the
        constraint; or ``"stopped"`` by the callback.
    converged : bool or numpy.ndarray
        Whether the certificate holds at ``tol``. Where there is no gap, whether both residuals are below ``tol``.
    iterations : int or numpy.ndarray
        The number of iterations.
    method : str or numpy.ndarray
        The name of the algorithm that ran last, or ``"none"`` if none did.
    lam : float, numpy.ndarray or None
        The λ that was used, or ``None`` for a problem without one.
    history : argand.History, tuple of argand.History or None
        With ``history=True``, the record of the iterations. K problems give a tuple.
    y : numpy.ndarray or None
        The second block of unknowns, from `argand.admm` and `argand.extended_lasso`.
    primal_residual : float, numpy.ndarray or None
        From those two solvers, the relative error in the constraint.
    dual_residual : float, numpy.ndarray or None
        From those two solvers, the relative error in the optimality conditions.
    lams : numpy.ndarray or None
        The values of λ that were tried, from `argand.lasso_cv`, and from `argand.reconstruct` where it chose λ.
    errors : numpy.ndarray or None
        The estimated error at each of ``lams``. From `argand.lasso_cv` it has a column for each fold.
    stages : tuple or None
        The names of the algorithms that ran, in order and ending with ``method``. K problems give a tuple of such
        tuples. It is ``None`` in results that were pickled without it.
    prior : argand.priors.Prior or None
        From `argand.reconstruct`, the prior of the objective and of the certificate. A pickle leaves it out only if it
        holds an operator of your own that does not pickle.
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
    prior: Any | None = None  # an argand.priors.Prior, which is built on this module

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
        if self.prior is not None and not _pickles(self.prior):
            state["prior"] = None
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
