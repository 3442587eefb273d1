"""Finishes the problems that have run out of digits, in double precision and with the most accurate products.

The core solves them again from where they stalled. In single precision it then rounds each answer, and certifies it as
rounded.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVarTuple

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array, is_single, scalar_type
from argand._result import STATUSES
from argand._runtime.native import core

FINEST_IN_SINGLE = 8 * float(np.finfo(np.float32).eps)  # the least tol that survives rounding the answer
_OBJECTIVE, _GAP, _LAM, _ITERATIONS, _STATUS, _METHOD = 0, 1, 2, 4, 5, 6  # rows of the core's table
_CONVERGED, _MAX_TIME, _STALLED, _INFEASIBLE, _STOPPED = map(
    STATUSES.index, ("converged", "max_time", "stalled", "infeasible", "stopped")
)

Widen = Callable[[], tuple[Any, ...]]
Account = tuple[Any, Sequence[str], list[Array]]  # what the core's solvers return
Arguments = TypeVarTuple("Arguments")  # those of one problem alone
Solver: TypeAlias = Callable[[core.Prepared, tuple[Any, ...], Controls, *Arguments], Account]


class Stop:
    """Stands in for a callback through all the stages of a call. Once that has returned True, so does this."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self._callback, self.asked = callback, False

    def __call__(self, *state: Any) -> bool:
        if not self.asked:
            answer = self._callback(*state)
            self.asked = answer is True or answer is np.True_
        return self.asked


def remembering_stop(controls: Controls) -> Controls:
    return controls if controls.callback is None else controls._replace(callback=Stop(controls.callback))


def stopped(controls: Controls) -> bool:
    """Whether the callback has asked to stop. The statuses do not show that if its problem converged just then."""
    return isinstance(controls.callback, Stop) and controls.callback.asked


def with_finish(
    solver: Callable[..., Account], in_double: Callable[[], core.Prepared | None], widen: Widen | None = None
) -> Any:
    """``in_double`` gives the prepared operator in double precision, or ``None`` if it has no more digits to give.

    ``widen`` gives the solver's arguments for it, where converting their arrays is not enough.
    """

    def solve(prepared: core.Prepared, arrays: tuple[Any, ...], controls: Controls, *arguments: object) -> Account:
        began, controls = time.perf_counter(), remembering_stop(controls)
        account = solver(prepared, arrays, controls, *arguments)
        codes = account[0][_STATUS]
        if type(codes) is float and codes != _STALLED:
            return account
        if not np.any(codes == _STALLED) or stopped(controls) or (operator := in_double()) is None:
            return account
        if len(arguments) > 2 and arguments[2] is True:  # (penalty, ratios, True, ...): keep each problem's λ
            arguments = (arguments[0], np.array(account[0][_LAM], ndmin=1), False, *arguments[3:])
        return _finish(
            solver,
            operator,
            arrays,
            controls,
            widen() if widen else _widened(arguments),
            account,
            time.perf_counter() - began,
        )

    return solve


def _widened(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_widened, value))
    if isinstance(value, np.ndarray) and is_single(value.dtype):
        return value.astype(scalar_type(False, value.dtype.kind == "c"), order="F")
    return value


def _finish(
    solver: Callable[..., Account],
    operator: core.Prepared,
    arrays: tuple[Any, ...],
    controls: Controls,
    arguments: tuple[Any, ...],
    account: Account,
    seconds: float,
) -> Account:
    table, names, histories = np.reshape(account[0], (7, -1)), list(account[1]), account[2]
    which = np.flatnonzero(table[_STATUS] == _STALLED)
    b, x, dual = (array.reshape((len(array), -1), order="F") for array in (arrays[0], arrays[3], arrays[4]))
    channels = arrays[1]
    columns = (channels * which[:, None] + np.arange(channels)).ravel()
    wide_b, start, wide_dual = _widened(tuple(np.asfortranarray(one[:, columns]) for one in (b, x, dual)))
    wide_x, skipped = np.empty_like(start), np.full(len(which), False)

    def callback(problem: int, iteration: int, x: Array, objective: float, gap: float, since: float) -> Any:
        assert controls.callback is not None
        iteration += int(table[_ITERATIONS, problem])
        if stop := controls.callback(problem, iteration, x.astype(b.dtype), objective, gap, seconds + since):
            skipped[which > problem] = True
        return stop

    rest = controls._replace(
        max_iter=controls.max_iter - int(table[_ITERATIONS, which].max()),
        max_time=max(controls.max_time - seconds, 0),
        callback=controls.callback and callback,
        progress=None,
    )
    found, new_names, records = solver(
        operator, (wide_b, channels, start, wide_x, wide_dual, which, is_single(b.dtype)), rest, *arguments
    )
    found = np.reshape(found, (7, -1))
    found[_ITERATIONS] += table[_ITERATIONS, which]
    later = [
        names[int(old)] + new_names[int(new)] for old, new in zip(table[_METHOD, which], found[_METHOD], strict=True)
    ]
    found[_METHOD] = len(names) + np.arange(len(which))
    for k, record in zip(which, records, strict=False):
        histories[k] = np.vstack([histories[k], record + np.array([0, 0, seconds])])

    # An answer that was skipped or cut short by the time limit may not have been rounded, and is not to be trusted.
    status = found[_STATUS]
    taken = np.isin(status, (_CONVERGED, _INFEASIBLE, _STOPPED))
    better = found[_GAP] < table[_GAP, which]
    unbounded = (table[_GAP, which] >= 1) & (table[_LAM, which] >= 0)  # with no bound to go by, and no constraint
    better[unbounded] = (found[_OBJECTIVE] <= table[_OBJECTIVE, which])[unbounded]
    taken |= better & (status != _MAX_TIME)
    taken &= ~skipped
    table[_ITERATIONS, which] = found[_ITERATIONS]
    table[_STATUS, which[status == _MAX_TIME]] = _MAX_TIME
    table[_STATUS, which[skipped]] = _STOPPED
    table[:, which[taken]] = found[:, taken]
    kept = taken.repeat(channels)
    x[:, columns[kept]], dual[:, columns[kept]] = wide_x[:, kept], wide_dual[:, kept]
    return table if table.shape[1] > 1 else table[:, 0].tolist(), names + later, histories
