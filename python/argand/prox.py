"""Convex functions and sets for `argand.admm`, which runs them in C++.

Each function h can be called for its value h(x), and has ``prox(v, step)``, its proximal operator. A set stands for the
function that is 0 on the set, to within rounding error, and infinite off it. Its proximal operator is the projection.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.request import check_measurements
from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type, working_dtype
from argand._input.penalty import Penalty, read_penalty
from argand._input.scalars import non_negative, non_negative_array, positive
from argand._runtime.native import core
from argand._runtime.records import FunctionTerm
from argand._runtime.threads import default_threads
from argand.operators import Diagonal
from argand.operators._coerce import as_operator
from argand.operators._real_linear import in_parts

__all__ = ["L1", "Ball", "Box", "Function", "GroupL1", "LeastSquares", "NonNegative", "Real", "Zero"]

_STATE_VERSION = 1


class Function:
    """The base of the functions and sets in this module.

    A function of your own does not need this base, only ``prox(v, step)`` and ``__call__(x)``.
    """

    _arguments: dict[str, Any]  # the constructor's. Pickles hold them, so their names are kept.
    _real_input = False  # it is defined on real vectors only

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate the function.

        Parameters
        ----------
        x : array_like
            The point, which is flattened.

        Returns
        -------
        float
            The value at x. For a set it is 0 or infinity.
        """
        return self._value(as_array(x, "x").ravel())

    def prox(self, v: ArrayLike, step: float) -> Array:
        """Apply the proximal operator, which finds the x that minimises step·h(x) + ½‖x − v‖².

        Parameters
        ----------
        v : array_like
            The point to start from.
        step : float
            The positive factor on this function h.

        Returns
        -------
        numpy.ndarray
            The minimiser, in the shape of v.
        """
        given = as_array(v, "v")
        check_finite(given, "v")
        dtype = self._dtype_with(working_dtype(given.dtype))
        given = given.real if self._real_input else given
        if (held := self._held(given.size)) is not None:
            given = given * ~held.reshape(given.shape)
        flat = for_core(given.ravel(), scalar_type(False, dtype.kind == "c"))
        out = flat.copy()
        core.prox(self._native(flat.size, flat.dtype), flat, positive(step, "step"), out, default_threads())
        return out.astype(dtype, copy=False).reshape(given.shape)

    def __repr__(self) -> str:
        shown = (
            f"{name}={'...' if hasattr(value, 'shape') and value.shape else value}"
            for name, value in self._arguments.items()
            if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _STATE_VERSION, "arguments": self._arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _STATE_VERSION:
            raise ValueError(f"this function was stored in format {state['version']}: upgrade argand to open it")
        type(self).__init__(self, **state["arguments"])

    def _dtype_with(self, other: DType) -> DType:
        """The dtype of the answer when this function meets data of the dtype ``other``."""
        return other

    def _held(self, size: int) -> Array | None:
        """The entries that must be 0, which `_native` leaves to its caller."""
        return None

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        """What cpp/bindings/splitting.cpp reads, for vectors of this size and dtype."""
        raise NotImplementedError

    def _value(self, x: Array) -> float:
        """That of a set, unless it is overridden."""
        rounding = 16 * np.finfo(working_dtype(x.dtype)).eps * np.linalg.norm(x)
        return 0.0 if np.linalg.norm(self.prox(x, 1.0) - x) <= rounding else math.inf


class L1(Function):
    r"""The weighted ℓ1 norm, :math:`\lambda \sum_j w_j |x_j|`.

    Parameters
    ----------
    lam : float, default 1.0
        The factor λ ≥ 0.
    weights : array_like, optional
        A weight w ≥ 0 for each entry, all 1 by default. An infinite weight holds its entry at 0.

    Examples
    --------
    >>> from argand.prox import L1
    >>> L1(2.0)([3.0, -4.0]), L1(2.0).prox([3.0, -4.0], 0.5).round(6).tolist()
    (14.0, [2.0, -3.0])
    """

    def __init__(self, lam: float = 1.0, *, weights: ArrayLike | None = None) -> None:
        own = None if weights is None else non_negative_array(weights, "weights", or_infinite=True)
        self._arguments = {"lam": non_negative(lam, "lam"), "weights": own}

    def _penalty(self, size: int) -> tuple[Penalty, Array | None]:
        return read_penalty(size, False, self._arguments["weights"], self._arguments.get("groups"), None)

    def _held(self, size: int) -> Array | None:
        return None if self._arguments["weights"] is None else self._penalty(size)[1]

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        return FunctionTerm("norm", lam=np.array(self._arguments["lam"], float), penalty=self._penalty(size)[0])

    def _value(self, x: Array) -> float:
        (weights, labels, _), held = self._penalty(x.size)
        if held is not None and x[held].any():
            return math.inf
        sizes = np.abs(x).astype(np.float64)
        if labels is not None:
            sizes = np.sqrt(np.bincount(labels, sizes**2))
        return float(self._arguments["lam"] * (sizes.sum() if weights is None else sizes @ weights))


class GroupL1(L1):
    """The weighted sum of the Euclidean norms of groups of entries, times λ.

    Parameters
    ----------
    lam : float
        The factor λ ≥ 0.
    groups : array_like of int
        A label for each entry.
    weights : array_like, optional
        A non-negative weight for each group in the order of the sorted labels, all 1 by default. An infinite weight
        holds its group at 0.
    """

    def __init__(self, lam: float, groups: ArrayLike, *, weights: ArrayLike | None = None) -> None:
        super().__init__(lam, weights=weights)
        labels = as_array(groups, "groups").copy()
        self._arguments["groups"] = labels
        self._native(labels.size, labels.dtype)


class LeastSquares(Function):
    """Half the squared error, ½‖Ax − b‖².

    Parameters
    ----------
    A : array_like, sparse matrix, operator or None
        The matrix, of shape (m, n). ``None`` stands for the identity.
    b : array_like
        One vector of shape (m,), which is copied.
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        self._b = as_array(b, "b").copy()
        self._operator = Diagonal(np.ones(self._b.size, np.float32)) if A is None else as_operator(A)
        check_measurements(self._operator, self._b)
        if self._b.size != len(self._b):
            raise ValueError(f"b must be one vector, but has shape {self._b.shape}")
        self._b = self._b.ravel()
        check_finite(self._b, "b")
        self._operator._check_finite("A")
        self._arguments = {"A": None if A is None else self._operator, "b": self._b}
        if self._operator._real_linear:
            (self._operator, self._b), self._real_input = in_parts(self._operator, self._b), True

    def _dtype_with(self, other: DType) -> DType:
        return self._operator._dtype_with(working_dtype(other, self._b.dtype))

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        if size != self._operator.shape[1]:
            raise ValueError(f"LeastSquares has a matrix of shape {self._operator.shape}, but {size} unknowns")
        return FunctionTerm("squares", A=self._operator._prepared(dtype), b=for_core(self._b, dtype))

    def _value(self, x: Array) -> float:
        return float(np.linalg.norm(self._operator.matvec(x) - self._b)) ** 2 / 2


class Ball(Function):
    """The set of x with ‖x − center‖ ≤ radius, in the Euclidean norm.

    Parameters
    ----------
    radius : float, default 1.0
        The non-negative radius.
    center : complex or array_like, default 0.0
        The centre: a vector, or one number for all entries.

    Examples
    --------
    >>> from argand.prox import Ball
    >>> Ball().prox([3.0, 4.0], 1.0).round(6)
    array([0.6, 0.8])
    """

    def __init__(self, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        self._arguments = {"radius": non_negative(radius, "radius"), "center": as_array(center, "center").copy()}
        check_finite(self._arguments["center"], "center")

    def _dtype_with(self, other: DType) -> DType:
        return _widened(other, self._arguments["center"])

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        center = _spread(self._arguments["center"], "center", size, dtype)
        return FunctionTerm("ball", center=center, radius=self._arguments["radius"])


class Box(Function):
    """The set of x with lower ≤ x ≤ upper in every entry.

    Real and imaginary parts are bounded separately, so real bounds make x real.

    Parameters
    ----------
    lower : complex or array_like, default -inf
        The lower bound: a vector, or one number for all entries. It may be infinite.
    upper : complex or array_like, default inf
        The upper bound, given in the same way.
    """

    def __init__(self, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> None:
        low, high = as_array(lower, "lower").flatten(), as_array(upper, "upper").flatten()
        if low.size != high.size and 1 not in (low.size, high.size):
            raise ValueError(f"lower and upper must be equally long, but have {low.size} and {high.size} entries")
        for below, above in ((low.real, high.real), (low.imag, high.imag)):
            wrong = ~((below <= above) & (below < math.inf) & (above > -math.inf))
            if wrong.any():
                raise ValueError(f"lower must not exceed upper or be NaN, but no number fits entry {wrong.argmax()}")
        self._bounds = {"lower": low, "upper": high}
        self._arguments = self._bounds

    def _dtype_with(self, other: DType) -> DType:
        return _widened(other, *self._bounds.values())

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        lower, upper = (_spread(bound, name, size, dtype) for name, bound in self._bounds.items())
        return FunctionTerm("box", lower=lower, upper=upper)


class Real(Box):
    """The set of real vectors."""

    def __init__(self) -> None:
        super().__init__()
        self._arguments = {}


class NonNegative(Box):
    """The set of real vectors with no negative entry."""

    def __init__(self) -> None:
        super().__init__(0.0)
        self._arguments = {}


class Zero(Function):
    """The function 0, which leaves its block free."""

    def __init__(self) -> None:
        self._arguments = {}

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        return FunctionTerm("zero")


def _widened(dtype: DType, *parameters: Array) -> DType:
    """A parameter can make the problem complex, but does not decide its precision."""
    return scalar_type(is_single(dtype), any(one.kind == "c" for one in (dtype, *(p.dtype for p in parameters))))


def _spread(values: Array, name: str, size: int, dtype: DType) -> Array:
    if values.size not in (1, size):
        raise ValueError(f"{name} must hold one number, or one for each of the {size} unknowns, not {values.size}")
    return np.full(size, values.ravel(), dtype)
