"""Calls that make several solves in turn, under one time limit and one callback."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array
from argand._result import History, Result, State

NO_HISTORY = History(objective=np.empty(0), gap=np.empty(0), seconds=np.empty(0))


class Allowance:
    """It runs out at ``max_time`` after the call ``began``, or when the callback returns ``True``."""

    def __init__(self, controls: Controls, began: float) -> None:
        self.controls = controls
        self.deadline = began + controls.max_time
        self.stopped = False

    def spent(self) -> str | None:
        """The status of whatever has not started, once it has run out."""
        return "stopped" if self.stopped else "max_time" if time.perf_counter() > self.deadline else None

    def rest(self, which: Array | None = None, *, shown: bool = False) -> Controls:
        """The controls of the next solve, whose problems have the numbers ``which`` in the whole call.

        It has the call's progress bar only if it is ``shown``.
        """
        left = max(self.deadline - time.perf_counter(), 0.0)
        controls = self.controls._replace(max_time=left, progress=self.controls.progress if shown else None)
        if (callback := controls.callback) is None:
            return controls

        def watch(state: State) -> bool:
            if not self.stopped:
                answer = callback(state if which is None else replace(state, problem=int(which[state.problem])))
                self.stopped = answer is True or answer is np.True_
            return self.stopped

        return controls._replace(callback=watch)


def in_turn(
    solve: Callable[[Array, Controls], Result],
    sets: Sequence[Array],
    allowance: Allowance,
    start: Array | None,
    **at_zero: Array,
) -> Result:
    """One result for all the problems, where ``solve`` gives that of the batch with the numbers in one of the sets.

    Sets that are not reached keep their ``start``, which lacks the last axes of x or has them of length 1 if it is
    shared. ``at_zero`` holds what is known of each problem's fields at x = 0, the objective at least.
    """
    results: list[Result] = []
    blank = None
    for number, which in enumerate(sets):
        if results and (status := allowance.spent()):
            rest = np.concatenate(sets[number:])
            known = {name: values[rest] for name, values in at_zero.items()}
            blank = _not_reached(results[0], len(rest), status)
            if start is not None:
                own = np.expand_dims(start, tuple(range(start.ndim, blank.x.ndim)))
                own = own if own.shape[-1] == 1 else own[..., rest]
                blank.x[...] = own if blank.x.dtype.kind == "c" else own.real
                known["objective"] = np.where(
                    blank.x.any(axis=tuple(range(blank.x.ndim - 1))), np.nan, known["objective"]
                )
            results.append(blank := replace(blank, **known))
            break
        results.append(solve(which, allowance.rest(which)))
    order = np.argsort(np.concatenate(sets))
    places = [*sets[: len(results) - 1], np.concatenate(sets[len(results) - 1 :])]

    def joined(name: str, parts: Sequence[Any]) -> Any:
        if not isinstance(parts[0], tuple):
            whole = np.zeros((*parts[0].shape[:-1], len(order)), np.result_type(*{one.dtype for one in parts}), "F")
            for part, which, result in zip(parts, places, results, strict=True):
                if not (result is blank and name == ""):  # its dual point is 0, and may be very large
                    whole[..., which] = part
            return whole
        if name == "dual":
            return tuple(joined("", halves) for halves in zip(*parts, strict=True))
        return tuple(map(list(chain(*parts)).__getitem__, order))

    names = [name for name, value in vars(results[0]).items() if value is not None]
    return Result(**{name: joined(name, [getattr(one, name) for one in results]) for name in names})


def _not_reached(like: Result, count: int, status: str) -> Result:
    def blank(value: Array) -> Array:
        return np.full(count, np.nan) if value.ndim == 1 else np.zeros((*value.shape[:-1], count), value.dtype, "F")

    values: dict[str, Any] = {name: blank(value) for name, value in vars(like).items() if isinstance(value, np.ndarray)}
    if isinstance(like.dual, tuple):
        values["dual"] = tuple(map(blank, like.dual))
    each = {"gap": 1.0, "status": status, "converged": False, "iterations": 0, "method": "none"}
    values |= {name: np.full(count, value) for name, value in each.items()}
    return Result(**values, stages=(("none",),) * count, history=like.history and (NO_HISTORY,) * count)
