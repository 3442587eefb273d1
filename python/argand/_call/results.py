"""The bookkeeping of results for K problems whose dual points are pairs."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from argand._input.arrays import Array
from argand._result import Result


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
