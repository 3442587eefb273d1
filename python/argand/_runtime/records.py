"""The records that cross the binding. cpp/bindings reads and writes their fields by name."""

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeAlias, TypedDict

from argand._input.arrays import Array
from argand._input.penalty import Penalty


class Controls(NamedTuple):
    """The keywords that steer every solver."""

    method: str
    settings: dict[str, float | str]
    tol: float
    max_iter: int
    max_time: float
    threads: int
    history: bool
    callback: Callable[..., Any] | None
    progress: Any


class Family(NamedTuple):
    """The operators of K problems. Sizes count the parts of numbers where the core solves for those."""

    code: str
    shape: tuple[int, int]
    stack: Array | None
    operators: tuple[Any, ...]
    prepared: tuple[Any, ...]
    blocks: int
    by_snapshot: bool
    mask: Array | None
    held: Array | None


class Plan(NamedTuple):
    """FINUFFT's plan, with its address and those of the functions that run it."""

    shape: tuple[int, ...]
    angles: Array
    address: int
    forward: int | None
    adjoint: int | None
    accuracy: float
    cost: float
    owner: object


class PriorTerm(NamedTuple):
    """One term of a prior. Each kind has only some of the fields."""

    kind: str
    factor: float = 1.0
    axes: tuple[int, ...] = ()
    scaling: Sequence[float] = ()
    levels: int = 0
    coarse: bool = True
    isotropic: bool = False
    periodic: bool = False
    F: Any = None
    penalty: Penalty | None = None


class FunctionTerm(NamedTuple):
    """One function of `argand.prox`. Each kind has only some of the fields."""

    kind: str
    lam: Array | None = None  # one, or one for each problem
    penalty: Penalty | None = None
    A: Any = None
    b: Array | None = None  # one column, or one for each problem
    center: Array | None = None
    radius: float = 0.0
    lower: Array | None = None
    upper: Array | None = None
    prox: Callable[[Array, float], Array] | None = None
    value: Callable[[Array], float] | None = None


class Verdicts(TypedDict):
    """The certificate of each answer of the extended LASSO, as cpp/argand/problems/extended.hpp describes it."""

    objective: Array
    gap: Array
    primal_residual: Array
    dual_residual: Array
    error: Array
    room: Array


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
