"""Algorithms with their settings, for the ``method`` keyword of the solvers.

The default, ``method="auto"``, needs no tuning and is usually the one to use. To pick an algorithm, pass its name, as
in ``method="admm"``. To change its settings as well, pass an object from this module, as in ``method=ADMM(rho=2.0)``. A
setting left at ``None`` is chosen by the solver. Each solver lists the names that it takes.
"""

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
    """The base of all the methods.

    Each has a class attribute ``name``, the string that selects the same method with its default settings.
    """

    name: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class WorkingSet(Method):
    """The working-set method, ``"working_set"``, which solves on a growing set of columns.

    It adds the columns that violate optimality most. For the LASSO it solves on their Gram matrix, by coordinate
    descent and a second-order finish. `argand.basis_pursuit` solves a few such LASSO problems, and
    `argand.robust_lasso` runs an interior-point method on the set.
    """

    name: ClassVar[str] = "working_set"


@dataclass(frozen=True, kw_only=True)
class CD(Method):
    """Cyclic coordinate descent over all the columns, ``"cd"``.

    It needs the columns of A, so it is slow on a large operator.
    """

    name: ClassVar[str] = "cd"


@dataclass(frozen=True, kw_only=True)
class ISTA(Method):
    """The proximal gradient method, ``"ista"``, with a step length that it finds itself."""

    name: ClassVar[str] = "ista"


@dataclass(frozen=True, kw_only=True)
class FISTA(Method):
    """The accelerated proximal gradient method, ``"fista"``.

    Parameters
    ----------
    restart : bool, default True
        Drop the momentum whenever it points uphill.
    """

    name: ClassVar[str] = "fista"
    restart: bool = True

    def __post_init__(self) -> None:
        flag(self.restart, "restart")


@dataclass(frozen=True, kw_only=True)
class Subgradient(Method):
    """The subgradient method, ``"subgradient"``.

    It is slow, and rarely reaches the default tolerance. It returns the best point that it met.
    """

    name: ClassVar[str] = "subgradient"


@dataclass(frozen=True, kw_only=True)
class AcceleratedSubgradient(Method):
    """The subgradient method with momentum, ``"accelerated_subgradient"``.

    Like the plain method, it rarely reaches the default tolerance, and returns the best point that it met.
    """

    name: ClassVar[str] = "accelerated_subgradient"


@dataclass(frozen=True, kw_only=True)
class ADMM(Method):
    """The alternating direction method of multipliers, ``"admm"``.

    Parameters
    ----------
    rho : float, optional
        The positive penalty parameter ρ of the augmented Lagrangian. A given value is held fixed. By default it adapts.
    relaxation : float, optional
        The relaxation factor, strictly between 0 and 2. With 1 and a given ``rho``, this is the textbook iteration. By
        default the solver chooses it.

    Examples
    --------
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> result = argand.lasso(A, A[:, 7], 0.1, method=argand.methods.ADMM(rho=0.5))
    >>> result.converged, result.method
    (True, 'admm')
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
    """ADMM with one proximal gradient step in place of the exact step in y, ``"linearized_admm"``.

    It is a method of `argand.extended_lasso`.

    Parameters
    ----------
    rho : float, optional
        The positive penalty parameter ρ of the augmented Lagrangian. A given value is held fixed. By default it adapts.
    """

    name: ClassVar[str] = "linearized_admm"
    rho: float | None = None

    def __post_init__(self) -> None:
        if self.rho is not None:
            positive(self.rho, "rho")


@dataclass(frozen=True, kw_only=True)
class IRLS(Method):
    """Iteratively reweighted least squares, ``"irls"``.

    It gives tiny entries in place of exact zeros, and cannot honour ``constraint="nonnegative"``.

    Parameters
    ----------
    form : {"primal", "dual"}, optional
        Whether each iteration solves the n × n system or the equivalent m × m one. By default it is the smaller, except
        that the LASSO takes the primal form for conjugate gradients.
    solver : {"cholesky", "levinson", "cg"}, optional
        How that system is solved: by a Cholesky factor, Levinson's recursion or conjugate gradients. Levinson's
        recursion needs the dual form and a Toeplitz system, as consecutive Fourier rows or a uniform line array give.
        By default the choice follows the structure and the size of A.
    sparsity : int, optional
        The number of nonzeros to expect, which guides the floor ε on the moduli in the weights. By default ε falls with
        the duality gap.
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
    """Complex approximate message passing, ``"camp"``, with its threshold steered to the given λ.

    It is a method of `argand.lasso`. To let it find λ itself, call `argand.camp`.

    Parameters
    ----------
    damping : float, optional
        A number in [0, 1) that shortens each step without moving the fixed points. A given value is held fixed. By
        default it starts at 0, and rises if the iteration proves unstable.
    """

    name: ClassVar[str] = "camp"
    damping: float | None = None

    def __post_init__(self) -> None:
        if self.damping is not None and non_negative(self.damping, "damping") >= 1:
            raise ValueError(f"damping must be at least 0 and below 1, not {self.damping}")
