"""Quaternion arrays as the complex ones that the core solves for.

A quaternion q₁ + q₂j is the pair (q₁, q₂) in a row of A, which needs no copy, and (q₁, −conj q₂) in a vector.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from argand._call.options import Callback
from argand._input.arrays import Array, DType, as_samples, is_single, locate, refuse_masked, scalar_type
from argand._input.mask import read_mask, without_excluded
from argand._input.masked import unmask
from argand._input.penalty import read_penalty
from argand._input.scalars import flag
from argand._result import Result
from argand._runtime.native import core
from argand.operators._base import Operator, is_matrix_free
from argand.operators._matrix import DenseMatrix


class Quaternions:
    """An argument as real ``parts`` with a last axis of 4. ``shape`` counts quaternions, ``given`` is the caller's.

    Only b may be masked. A quaternion is ``missing`` if any of its parts is.
    """

    def __init__(self, value: object, name: str) -> None:
        if name == "A" and is_matrix_free(value):
            raise TypeError(f"{name} must be an array of quaternions, not a {type(value).__name__}")
        array, masked = _read(value, name)
        if name != "b":
            refuse_masked(masked, name)
        self.name = name
        self.dtype = array.dtype if array.dtype.name == "quaternion" else None
        self.parts = array if self.dtype is None else array[..., None].view(np.float64)
        self.given = array.shape
        self.shape = self.parts.shape[:-1]
        if self.parts.dtype.kind == "c":
            raise TypeError(f"{name} must be real with a last axis of 4, or have a quaternion dtype, but is complex")
        if self.parts.shape[-1:] != (4,):
            hint = f"; np.moveaxis({name}, 0, -1) would fit" if self.given[:1] == (4,) else ""
            raise ValueError(f"{name} must have a last axis of 4, for the parts, but has shape {self.given}{hint}")
        self.missing = masked if masked is None or self.dtype is not None else np.asarray(masked.any(axis=-1))

    def written(self, *shape: object) -> str:
        """A shape in quaternions, as this argument would have to have it."""
        axes = [*map(str, shape), *(["4"] if self.dtype is None else [])]
        return f"({', '.join(axes)}{',' * (len(axes) == 1)})"

    def check_finite(self, *, columns_are_problems: bool = False) -> None:
        finite = np.isfinite(self.parts)
        if finite.all():
            return
        index = np.unravel_index(np.argmin(finite), finite.shape)
        kind = "NaN" if np.isnan(self.parts[index]) else "infinite"
        column = f" (column {index[1]})" if columns_are_problems and len(self.shape) == 2 else ""
        where = locate(self.name, index[: len(self.given)])
        raise ValueError(f"{self.name} must be finite, but {where} is {kind}{column}")

    def pairs(self) -> Array:
        """(…, 2) complex, in place where the layout allows."""
        single = is_single(self.parts.dtype)
        parts: Array = np.require(self.parts, scalar_type(single, False), ["C", "A"])
        return parts.view(scalar_type(single, True))

    def columns(self) -> Array:
        """The complex vector, or the matrix with a column for each problem."""
        pairs = np.moveaxis(self.pairs(), -1, 1).copy()
        pairs.real[:, 1] *= -1
        return pairs.reshape(2 * self.shape[0], *self.shape[1:])

    def like(self, columns: Array) -> Array:
        """The inverse of `columns`, in this argument's form."""
        pairs = np.moveaxis(columns.reshape(len(columns) // 2, 2, *columns.shape[1:]), 1, -1).copy()
        parts = pairs.view(pairs.real.dtype)
        parts[..., 2] = 0 - parts[..., 2]  # unlike negation, this makes no negative zeros
        return parts if self.dtype is None else parts.view(self.dtype)[..., 0]


def _read(value: object, name: str) -> tuple[Array, Array | None]:
    """As `as_samples`, but it also takes numpy-quaternion's dtype."""
    try:
        return as_samples(value, name)
    except TypeError:
        array, masked = unmask(value)
        if array.dtype.name != "quaternion":
            raise
        return array, masked


class QuaternionMatrix(Operator):
    """The complex 2m × 2n operator of a quaternion matrix."""

    def __init__(self, matrix: Quaternions) -> None:
        if len(matrix.shape) != 2:
            raise ValueError(f"A must have shape {matrix.written('m', 'n')}, but has {matrix.given}")
        m, n = matrix.shape
        if m * n == 0:
            raise ValueError(f"A is empty: it has shape {matrix.given}")
        self._matrix = matrix
        self._pairs = DenseMatrix(matrix.pairs().reshape(m, 2 * n))
        super().__init__((2 * m, 2 * n), self._pairs.dtype, holds_data=True)

    def _build(self, dtype: DType) -> core.Operator:
        return core.quaternion(self._pairs._native(dtype))

    def _with_zero_columns(self, which: Array) -> Operator:
        return QuaternionMatrix(Quaternions(self._matrix.parts * ~which[::2, None], "A"))

    def _check_finite(self, name: str) -> None:
        self._matrix.check_finite()


def solve_as_complex(
    solver: Callable[..., Result],
    A: object,
    b: object,
    *,
    mask: object,
    weights: object,
    groups: object,
    x0: object,
    callback: Callback | None,
    **options: Any,
) -> Result:
    """Run a complex ``solver`` with groups of two. What it could only describe in complex shapes is checked here."""
    matrix, data = Quaternions(A, "A"), Quaternions(b, "b")
    operator = QuaternionMatrix(matrix)
    _check_measurements(matrix, data)
    many = len(data.shape) == 2 and not flag(options["joint"], "joint")
    if (factors := read_mask(mask, data.missing, data.shape, many)) is not None:
        data.parts = without_excluded(data.parts, factors[..., None])
        options["mask"] = factors.repeat(2, axis=0)
    data.check_finite(columns_are_problems=True)
    n = matrix.shape[1]
    penalty, _ = read_penalty(n, False, weights, groups, None)
    labels = np.arange(n) if penalty.labels is None else penalty.labels
    options["callback"] = callback  # the solver refuses one that cannot be called
    if callable(callback):
        options["callback"] = lambda state: callback(dataclasses.replace(state, x=data.like(state.x)))
    if x0 is not None:
        options["x0"] = _read_start(x0, (n, *data.shape[1:]), options["joint"])
    result = solver(operator, data.columns(), weights=weights, groups=labels.repeat(2), **options)
    return dataclasses.replace(result, x=data.like(result.x), dual=data.like(result.dual))


def _check_measurements(matrix: Quaternions, data: Quaternions) -> None:
    m, n = matrix.shape
    if len(data.shape) in (1, 2) and data.shape[0] == m:
        return
    hint = ""
    if data.shape[1:] == (m,):
        hint = "; its transpose, with the first two axes swapped, would fit"
    elif data.shape[:1] == (n,):
        hint = "; the transpose of A, with its first two axes swapped, would fit"
    raise ValueError(
        f"A has shape {matrix.given}, so b must have shape {data.written(m)} or {data.written(m, 'K')}, "
        f"but it has {data.given}{hint}"
    )


def _read_start(x0: object, shape: tuple[int, ...], joint: object) -> Array:
    start = Quaternions(x0, "x0")
    one_vector = start.shape in (shape[:1], (shape[0], 1)) and (not joint or shape[1:] in ((), (1,)))
    if start.shape != shape and not one_vector:
        raise ValueError(f"x0 must have the shape of the solution, {start.written(*shape)}, not {start.given}")
    start.check_finite(columns_are_problems=True)
    return start.columns()
