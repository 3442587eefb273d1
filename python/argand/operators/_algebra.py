"""Operators made of others."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from argand._input.arrays import Array, DType, is_single, scalar_type
from argand._runtime.native import core
from argand.operators._base import Operator, is_matrix_free
from argand.operators._coerce import as_operator
from argand.operators._diagonal import Diagonal


class Combination(Operator):
    """Complex if any part is, and single precision if all the data that the parts hold are."""

    def __init__(self, shape: tuple[int, int], parts: Sequence[Operator], *, complex_: bool = False) -> None:
        held = [part.dtype for part in parts if part._holds_data]
        complex_ = complex_ or any(part.dtype.kind == "c" for part in parts)
        super().__init__(shape, scalar_type(bool(held) and all(map(is_single, held)), complex_), holds_data=bool(held))
        self._parts = tuple(parts)
        self._real_linear = any(part._real_linear for part in parts)
        self._real_input = any(part._real_input for part in parts)

    def _has_double(self) -> bool:
        return all(part._has_double() for part in self._parts)

    def _check_finite(self, name: str) -> None:
        for index, part in enumerate(self._parts):
            part._check_finite(name if len(self._parts) == 1 else f"part {index} of {name}")


class Adjoint(Combination, kind="adjoint"):
    def __init__(self, operator: Operator) -> None:
        super().__init__((operator.shape[1], operator.shape[0]), [operator])
        self._real_input = False

    @property
    def H(self) -> Operator:
        return self._parts[0]

    def _arguments(self) -> dict[str, Any]:
        return {"operator": self._parts[0]}

    def _build(self, dtype: DType) -> Any:
        return core.adjoint(self._parts[0]._native(dtype))

    def _describe(self) -> str:
        return f"({self._parts[0]._describe()}).H"


class Multiple(Combination, kind="multiple"):
    def __init__(self, operator: Operator, factor: complex) -> None:
        if not cmath.isfinite(factor):
            raise ValueError(f"an operator's factor must be finite, not {factor}")
        super().__init__(operator.shape, [operator], complex_=factor.imag != 0)
        self._factor = factor

    def _arguments(self) -> dict[str, Any]:
        return {"operator": self._parts[0], "factor": self._factor}

    def _build(self, dtype: DType) -> Any:
        native = self._parts[0]._native(dtype)
        if self._real_linear:  # the core would move the factor's phase to the other side of the adjoint
            return core.composition(core.diagonal(np.full(self.shape[0], self._factor, dtype)), native)
        return core.multiple(native, self._factor.real, self._factor.imag)

    def _rows_unsampled(self) -> int:
        return self._parts[0]._rows_unsampled()

    def _describe(self) -> str:
        return f"{self._factor if self._factor.imag else self._factor.real:g} * {self._parts[0]._describe()}"


class Composition(Combination, kind="composition"):
    def __init__(self, left: Operator, right: Operator) -> None:
        if left.shape[1] != right.shape[0]:
            raise ValueError(f"operators of shapes {left.shape} and {right.shape} cannot be composed")
        super().__init__((left.shape[0], right.shape[1]), [left, right])
        self._real_input = right._real_input or (left._real_input and right.dtype.kind != "c")

    def _arguments(self) -> dict[str, Any]:
        return {"left": self._parts[0], "right": self._parts[1]}

    def _build(self, dtype: DType) -> Any:
        return core.composition(*(part._native(dtype) for part in self._parts))

    def _rows_unsampled(self) -> int:
        left, right = (part._rows_unsampled() for part in self._parts)
        return right if left == self.shape[0] == self._parts[1].shape[0] else left  # as weights on the samples are

    def _describe(self) -> str:
        return " @ ".join(part._describe() for part in self._parts)


class Stack(Combination, kind="stack"):
    def __init__(self, blocks: Sequence[Operator], vertical: bool) -> None:
        self._vertical = vertical
        shapes = [block.shape for block in blocks]
        rows, cols = zip(*shapes, strict=True)
        if len(set(cols if vertical else rows)) > 1:
            shared = "columns" if vertical else "rows"
            raise ValueError(f"blocks must have equally many {shared} to be stacked, but have shapes {shapes}")
        super().__init__((sum(rows), cols[0]) if vertical else (rows[0], sum(cols)), blocks)
        self._real_input &= vertical or all(block._real_input or block.dtype.kind != "c" for block in blocks)

    def _arguments(self) -> dict[str, Any]:
        return {"blocks": list(self._parts), "vertical": self._vertical}

    def _build(self, dtype: DType) -> Any:
        return core.stack(tuple(part._native(dtype) for part in self._parts), self._vertical)

    def _rows_unsampled(self) -> int:
        rows = [part._rows_unsampled() for part in self._parts]
        return sum(rows) if self._vertical else max(rows)

    def _describe(self) -> str:
        return f"{'vstack' if self._vertical else 'hstack'} of {len(self._parts)}"


def owned(value: object, name: str) -> Operator:
    """``value`` as an operator that is finite, and that later changes to the caller's arrays do not reach."""
    operator = as_operator(value, name)._owned()
    if operator is not value:
        operator._check_finite(name)
    return operator


def compose(left: object, right: object) -> Operator:
    return Composition(owned(left, "the left operand of @"), owned(right, "the right operand of @"))


def with_zero_columns(operator: Operator, which: Array) -> Operator:
    return Composition(operator, Diagonal((~which).astype(np.float32)))


def _stack(blocks: Iterable[object], *, vertical: bool) -> Operator:
    if is_matrix_free(blocks) or not np.iterable(blocks):
        raise TypeError(f"blocks must be a sequence of operators or matrices, not a {type(blocks).__name__}")
    operators = [owned(block, f"blocks[{index}]") for index, block in enumerate(blocks)]
    if not operators:
        raise ValueError("blocks is empty: there is nothing to stack")
    return Stack(operators, vertical)


def vstack(blocks: Iterable[object]) -> Operator:
    """[A₁; A₂; …], which maps x to A₁x, A₂x, … end to end. The blocks are operators or matrices, which are copied."""
    return _stack(blocks, vertical=True)


def hstack(blocks: Iterable[object]) -> Operator:
    """[A₁, A₂, …], which maps x₁, x₂, … end to end to Σ Aₖxₖ. Blocks are operators or matrices, which are copied."""
    return _stack(blocks, vertical=False)
