"""Methods with their settings, for the ``method`` keyword. A setting left at ``None`` is chosen by the solver."""

from dataclasses import dataclass
from typing import ClassVar

from argand._input.scalars import choice, flag, non_negative, positive, whole_number

__all__ = [
    "ADMM",
    "CAMP",
    "CD",
    "FISTA",
    "IRLS",
    "ISTA",
    "AcceleratedSubgradient",
    "LinearizedADMM",
    "Method",
    "Subgradient",
    "WorkingSet",
]


@dataclass(frozen=True, kw_only=True)
class Method:
    """The base of all the methods. ``name`` selects the same method with its default settings."""

    name: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class WorkingSet(Method):
    """A growing set of columns, solved on its Gram matrix by coordinate descent and a second-order finish."""

    name: ClassVar[str] = "working_set"


@dataclass(frozen=True, kw_only=True)
class CD(Method):
    """Cyclic coordinate descent over all the columns."""

    name: ClassVar[str] = "cd"


@dataclass(frozen=True, kw_only=True)
class ISTA(Method):
    """Proximal gradient, with a step that it finds itself."""

    name: ClassVar[str] = "ista"


@dataclass(frozen=True, kw_only=True)
class FISTA(Method):
    """Accelerated proximal gradient. ``restart`` drops the momentum whenever it points uphill."""

    name: ClassVar[str] = "fista"
    restart: bool = True

    def __post_init__(self) -> None:
        flag(self.restart, "restart")


@dataclass(frozen=True, kw_only=True)
class Subgradient(Method):
    """The subgradient method. It is slow, and rarely reaches the default tolerance."""

    name: ClassVar[str] = "subgradient"


@dataclass(frozen=True, kw_only=True)
class AcceleratedSubgradient(Method):
    """The subgradient method with momentum."""

    name: ClassVar[str] = "accelerated_subgradient"


@dataclass(frozen=True, kw_only=True)
class ADMM(Method):
    """The alternating direction method of multipliers.

    A given ``rho`` is held fixed, and otherwise it adapts. ``relaxation`` lies strictly between 0 and 2.
    """

    name: ClassVar[str] = "admm"
    rho: float | None = None
    relaxation: float | None = None

    def __post_init__(self) -> None:
        if self.rho is not None:
            positive(self.rho, "rho")
        if self.relaxation is not None and positive(self.relaxation, "relaxation") >= 2:
            raise ValueError(f"relaxation must lie strictly between 0 and 2, not {self.relaxation}")


@dataclass(frozen=True, kw_only=True)
class LinearizedADMM(Method):
    """ADMM with one proximal gradient step in place of the exact y-step. A given ``rho`` is held fixed."""

    name: ClassVar[str] = "linearized_admm"
    rho: float | None = None

    def __post_init__(self) -> None:
        if self.rho is not None:
            positive(self.rho, "rho")


@dataclass(frozen=True, kw_only=True)
class IRLS(Method):
    """Iteratively reweighted least squares.

    ``form`` is ``"primal"`` (n × n) or ``"dual"`` (m × m), by default the smaller. ``solver`` is ``"cholesky"``,
    ``"levinson"`` or ``"cg"``. ``sparsity`` is the number of nonzeros expected, which guides the smoothing ε.
    """

    name: ClassVar[str] = "irls"
    form: str | None = None
    solver: str | None = None
    sparsity: int | None = None

    def __post_init__(self) -> None:
        choice(self.form, "form", (None, "primal", "dual"))
        choice(self.solver, "solver", (None, "cholesky", "levinson", "cg"))
        if (self.form, self.solver) == ("primal", "levinson"):
            raise ValueError("solver 'levinson' needs form 'dual': the primal matrix is not Toeplitz")
        if self.sparsity is not None:
            whole_number(self.sparsity, "sparsity", 1)


@dataclass(frozen=True, kw_only=True)
class CAMP(Method):
    """Complex approximate message passing, with its threshold steered to the given λ.

    A given ``damping`` in [0, 1) is held fixed. Otherwise it starts at 0, and rises if the iteration proves unstable.
    """

    name: ClassVar[str] = "camp"
    damping: float | None = None

    def __post_init__(self) -> None:
        if self.damping is not None and non_negative(self.damping, "damping") >= 1:
            raise ValueError(f"damping must be at least 0 and below 1, not {self.damping}")
