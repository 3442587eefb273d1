"""What every solver of the core takes and returns, beside A and the controls. cpp/bindings/request.cpp reads it."""

from collections.abc import Callable
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeAlias, TypedDict

from argand._call.options import Controls
from argand._input.arrays import Array


class Batch(NamedTuple):
    """Each problem has ``channels`` columns in each array. The core writes to ``x`` and ``dual``."""

    b: Array
    channels: int
    x0: Array | None
    x: Array
    dual: Array
    numbers: Array | None = None  # where these are only some of a call's problems, the number of each in that call
    rounded: bool = False  # the answers will be rounded to single precision, and must be certified so


class Account(TypedDict):
    """The first fields have an entry for each problem, or are plain numbers if there is exactly one."""

    objective: Any
    gap: Any
    lam: Any
    residual: Any  # ‖Ax − b‖, of the problems that constrain it
    iterations: Any
    status: Any  # a place in STATUSES
    route: Any  # a place in ``routes``
    routes: list[str]  # the distinct sequences of stages, each as names with spaces between
    histories: list[Array]  # empty, or for each problem the columns objective, gap and seconds


Own = ParamSpec("Own")  # the arguments of one solver alone
Solver: TypeAlias = Callable[Concatenate[Any, Batch, Controls, Own], Account]
