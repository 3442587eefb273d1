"""The keywords that steer every solver."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

from argand._input.scalars import flag, non_negative, whole_number
from argand._result import State
from argand._runtime.records import Controls as Controls
from argand._runtime.threads import default_threads, threads_for, threads_given
from argand.methods import Method

Callback: TypeAlias = Callable[[State], Any]

DEFAULT_MAX_ITER = 100_000
DEFAULT_TOL = {True: 1e-4, False: 1e-6}  # by whether the precision is single
_MOST_THREADS = 1024


def read_method(method: object, names: tuple[str, ...]) -> tuple[str, dict[str, float | str]]:
    """The name of a method among ``names``, and the settings that were given with it."""
    name = getattr(method, "name", None) if isinstance(method, Method) else method
    if not isinstance(name, str) or name not in names:
        error = ValueError if isinstance(name, str) else TypeError
        raise error(
            f"method must be one of {', '.join(map(repr, names))}, or its object from argand.methods, not {method!r}"
        )
    if not isinstance(method, Method):
        return name, {}
    given = {key: value for key, value in vars(method).items() if value is not None}
    return name, {key: value if isinstance(value, str) else non_negative(value, key) for key, value in given.items()}


@functools.cache
def _defaults(method: str, single: bool, threads: int) -> Controls:
    return Controls(method, {}, DEFAULT_TOL[single], DEFAULT_MAX_ITER, math.inf, threads, False, None, None)


def read_controls(
    names: tuple[str, ...],
    single: bool,
    method: object = "auto",
    tol: object = None,
    max_iter: object = None,
    max_time: object = None,
    threads: object = None,
    callback: Callback | None = None,
    history: object = False,
    progress: object = False,
    work: float = math.inf,
) -> Controls:
    """Check the shared keywords and fill in their defaults.

    ``names`` are the methods that the problem has, and ``work`` is at least the cost of a product with its matrix.
    """
    nothing_given = tol is max_iter is max_time is threads is callback is None and history is progress is False
    if nothing_given and type(method) is str and method in names:  # spares the smallest solves a tenth of their time
        return _defaults(method, single, threads_for(work))
    name, settings = read_method(method, names)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one argument, the state, not {callback!r}")
    unlimited = max_time is None or (isinstance(max_time, float) and max_time == math.inf)
    return Controls(
        name,
        settings,
        DEFAULT_TOL[single] if tol is None else non_negative(tol, "tol"),
        DEFAULT_MAX_ITER if max_iter is None else min(whole_number(max_iter, "max_iter", 0), 2**60),
        math.inf if unlimited else non_negative(max_time, "max_time"),
        default_threads()
        if threads is None
        else threads_given(min(whole_number(threads, "threads", 1), _MOST_THREADS)),
        flag(history, "history"),
        callback,
        flag(progress, "progress") or None,
    )
