"""The bookkeeping of results for K problems whose dual points are pairs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array
from argand._result import History, Result


def for_problems(controls: Controls, which: Array) -> Controls:
    """Controls whose callback sees each problem under its number in the whole call."""
    if (callback := controls.callback) is None:
        return controls
    return controls._replace(callback=lambda state: callback(replace(state, problem=int(which[state.problem]))))


def resuming(controls: Controls, earlier: Result) -> Controls:
    """Controls for a solve that goes on from ``earlier``, whose iterations count."""
    done, callback = np.asarray(earlier.iterations), controls.callback
    return controls._replace(
        max_iter=max(controls.max_iter - int(done.max()), 0),
        callback=callback and (lambda at: callback(replace(at, iteration=at.iteration + int(done[at.problem])))),
        progress=None,
    )


def resumed(earlier: Result, later: Result) -> Result:
    """``later``, with the iterations and the history of both."""

    def joined(one: History, other: History) -> History:
        other = replace(other, seconds=other.seconds + one.seconds.max(initial=0))
        return History(**{name: np.concatenate([values, other[name]]) for name, values in vars(one).items()})

    histories: Any = earlier.history, later.history
    history = later.history and tuple(map(joined, *histories))
    return replace(later, iterations=earlier.iterations + later.iterations, history=history)


def stages_of(result: Result) -> tuple[tuple[str, ...], ...]:
    return cast("tuple[tuple[str, ...], ...]", result.stages)


def only_problem(result: Result) -> Result:
    def first(value: Any) -> Any:
        return value[0] if isinstance(value, tuple) else value[:, 0] if value.ndim == 2 else value.item()

    return _field_by_field(first, result)


def merge(whole: Result, part: Result, which: Array, taken: Array | bool) -> Result:
    """``whole``, with those of the problems ``which`` that are ``taken`` from ``part``."""
    source = np.arange(len(whole.status))
    source[which[taken]] = len(source) + np.flatnonzero(taken)
    return select(source, whole, part)


def select(source: Array, *results: Result) -> Result:
    """The problems numbered ``source``, counting through all the results."""

    def chosen(*values: Any) -> Any:
        if isinstance(values[0], tuple):
            return tuple(map(sum(values, ()).__getitem__, source))
        return np.concatenate(values, axis=-1)[..., source]

    return _field_by_field(chosen, *results)


def _field_by_field(function: Callable[..., Any], *results: Result) -> Result:
    names = [name for name, value in vars(results[0]).items() if value is not None and name != "dual"]
    values = {name: function(*(getattr(one, name) for one in results)) for name in names}
    return Result(**values, dual=tuple(map(function, *(one.dual for one in results))))
