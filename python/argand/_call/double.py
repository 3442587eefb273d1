"""Finishes the problems that have run out of digits, in double precision and with the most accurate products.

The core solves them again from where they stalled. In single precision it then rounds each answer, and certifies it as
rounded.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array, is_single, scalar_type
from argand._input.penalty import Penalty
from argand._result import STATUSES
from argand._runtime.native import core
from argand._runtime.records import Account, Batch

FINEST_IN_SINGLE = 8 * float(np.finfo(np.float32).eps)  # the least tol that survives rounding the answer
_CONVERGED, _MAX_TIME, _STALLED, _INFEASIBLE, _STOPPED = map(
    STATUSES.index, ("converged", "max_time", "stalled", "infeasible", "stopped")
)

_BY_PROBLEM = ("objective", "gap", "lam", "residual", "iterations", "status", "route")

Widen = Callable[[], dict[str, Any]]


def with_finish(
    solver: Callable[..., Account], in_double: Callable[[], core.Prepared | None], widen: Widen | None = None
) -> Any:
    """``in_double`` gives the prepared operator in double precision, or ``None`` if it has no more digits to give.

    ``widen`` gives the solver's arguments for it, where converting their arrays is not enough.
    """

    def solve(prepared: core.Prepared, batch: Batch, controls: Controls, **arguments: Any) -> Account:
        began, answers = time.perf_counter(), [False]  # no status shows a stop on the iteration that converged

        def watch(*state: Any) -> bool:
            assert controls.callback is not None
            answers[0] = answers[0] or controls.callback(*state)
            return answers[0]

        account = solver(
            prepared, batch, controls._replace(callback=watch) if controls.callback else controls, **arguments
        )
        status = account["status"]
        if type(status) is int and status != _STALLED:
            return account
        if not np.any(status == _STALLED) or answers[0] or (operator := in_double()) is None:
            return account
        arguments = widen() if widen else {name: _widened(value) for name, value in arguments.items()}
        if arguments.get("relative"):  # each problem keeps its λ
            arguments |= {"lam": np.array(account["lam"], ndmin=1), "relative": False}
        return _finish(partial(solver, operator, **arguments), batch, controls, account, time.perf_counter() - began)

    return solve


def _widened(value: Any) -> Any:
    if isinstance(value, Penalty):
        return value._replace(weights=_widened(value.weights))
    if isinstance(value, np.ndarray) and is_single(value.dtype):
        return value.astype(scalar_type(False, value.dtype.kind == "c"), order="F")
    return value


def _as_arrays(account: Account) -> dict[str, Array]:
    return {name: np.array(value, ndmin=1) for name, value in account.items() if name in _BY_PROBLEM}


def _finish(
    solver: Callable[[Batch, Controls], Account], batch: Batch, controls: Controls, account: Account, seconds: float
) -> Account:
    table = _as_arrays(account)
    which = np.flatnonzero(table["status"] == _STALLED)
    before = {name: values[which] for name, values in table.items()}
    b, x, dual = (array.reshape((len(array), -1), order="F") for array in (batch.b, batch.x, batch.dual))
    columns = (batch.channels * which[:, None] + np.arange(batch.channels)).ravel()
    wide_b, start, wide_dual = (_widened(np.asfortranarray(one[:, columns])) for one in (b, x, dual))
    wide = Batch(wide_b, batch.channels, start, np.empty_like(start), wide_dual, which, is_single(b.dtype))
    skipped = np.full(len(which), False)

    def callback(problem: int, iteration: int, x: Array, objective: float, gap: float, since: float) -> Any:
        assert controls.callback is not None
        iteration += int(table["iterations"][problem])
        if stop := controls.callback(problem, iteration, x.astype(b.dtype), objective, gap, seconds + since):
            skipped[which > problem] = True
        return stop

    rest = controls._replace(
        max_iter=controls.max_iter - int(before["iterations"].max()),
        max_time=max(controls.max_time - seconds, 0),
        callback=controls.callback and callback,
        progress=None,
    )
    later = solver(wide, rest)
    found, routes, histories = _as_arrays(later), account["routes"], account["histories"]
    found["iterations"] += before["iterations"]
    joined = [routes[old] + later["routes"][new] for old, new in zip(before["route"], found["route"], strict=True)]
    found["route"] = len(routes) + np.arange(len(which))
    for k, record in zip(which, later["histories"], strict=False):
        histories[k] = np.vstack([histories[k], record + np.array([0, 0, seconds])])

    # An answer that was skipped or cut short by the time limit may not have been rounded, and is not to be trusted.
    status = found["status"]
    unbounded = (before["gap"] >= 1) & (before["lam"] >= 0)  # with no bound to go by, and no constraint
    better = np.where(unbounded, found["objective"] <= before["objective"], found["gap"] < before["gap"])
    taken = (np.isin(status, (_CONVERGED, _INFEASIBLE, _STOPPED)) | (better & (status != _MAX_TIME))) & ~skipped
    table["iterations"][which] = found["iterations"]
    table["status"][which[status == _MAX_TIME]] = _MAX_TIME
    table["status"][which[skipped]] = _STOPPED
    for name, values in table.items():
        values[which[taken]] = found[name][taken]
    kept = taken.repeat(batch.channels)
    x[:, columns[kept]], dual[:, columns[kept]] = wide.x[:, kept], wide.dual[:, kept]
    fields = {name: values.item() if values.size == 1 else values for name, values in table.items()}
    return cast("Account", fields | {"routes": routes + joined, "histories": histories})
