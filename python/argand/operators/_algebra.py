"""Operators made of others, and those that an operator's own methods make: adjoints, multiples, products and sums."""

import cmath
from collections.abc import Sequence
from typing import Any

import numpy as np

from argand._input.arrays import DType, is_single, scalar_type
from argand._runtime.native import core
from argand.operators._base import Diagonal, Operator


class Combination(Operator):
    """Complex if any part is, and single precision if all the data that the parts hold are."""

    def __init__(self, shape: tuple[int, int], parts: Sequence[Operator], *, complex_: bool = False) -> None:
        held = [part.dtype for part in parts if part._holds_data]
        complex_ = complex_ or any(part.dtype.kind == "c" for part in parts)
        super().__init__(shape, scalar_type(bool(held) and all(map(is_single, held)), complex_), holds_data=bool(held))
        self._parts = tuple(parts)
        if len(parts) == 1 and parts[0].shape == shape:
            self._input, self._output = parts[0]._input, parts[0]._output
        self._real_linear = any(part._real_linear for part in parts)
        self._real_input = any(part._real_input for part in parts)
        self._adjustable = any(part._adjustable for part in parts)

    @property
    def _operator(self) -> Operator:
        return self._parts[0]

    def _adjust(self, accuracy: float) -> None:
        self._parts = tuple(part._accurate_to(accuracy) for part in self._parts)

    def _shared_sampling(self) -> Any:
        """The `_sampling` of the parts, if they all have the same."""
        first, *others = (part._sampling() for part in self._parts)
        return first if first is not None and all(map(first._same_as, others)) else None

    def _has_double(self) -> bool:
        return all(part._has_double() for part in self._parts)

    def _check_finite(self, name: str) -> None:
        for index, part in enumerate(self._parts):
            part._check_finite(name if len(self._parts) == 1 else f"part {index} of {name}")


class Adjoint(Combination, kind="adjoint"):
    def __init__(self, operator: Operator) -> None:
        super().__init__((operator.shape[1], operator.shape[0]), [operator])
        self._input, self._output = operator._output, operator._input
        self._real_input = False

    @property
    def H(self) -> Operator:
        return self._operator

    def _build(self, dtype: DType) -> core.Operator:
        return core.adjoint(self._operator._native(dtype))

    def _describe(self) -> str:
        return f"({self._operator._describe()}).H"


class Multiple(Combination, kind="multiple"):
    def __init__(self, operator: Operator, factor: complex) -> None:
        if not cmath.isfinite(factor):
            raise ValueError(f"an operator's factor must be finite, not {factor}")
        super().__init__(operator.shape, [operator], complex_=factor.imag != 0)
        self._factor = factor

    def _build(self, dtype: DType) -> core.Operator:
        native = self._operator._native(dtype)
        if self._real_linear:  # the core would move the factor's phase to the other side of the adjoint
            return core.composition(core.diagonal(np.full(self.shape[0], self._factor, dtype)), native)
        return core.multiple(native, self._factor.real, self._factor.imag)

    def _sampling(self) -> Any:
        return self._operator._sampling()

    def _describe(self) -> str:
        return f"{self._factor if self._factor.imag else self._factor.real:g} * {self._operator._describe()}"


class Composition(Combination, kind="composition"):
    def __init__(self, left: Operator, right: Operator) -> None:
        if left.shape[1] != right.shape[0]:
            raise ValueError(f"operators of shapes {left.shape} and {right.shape} cannot be composed")
        super().__init__((left.shape[0], right.shape[1]), [left, right])
        # A square part with flat vectors, such as a matrix, passes on the other's shape.
        self._input = (left if _is_flat_square(right) else right)._input
        self._output = (right if _is_flat_square(left) else left)._output
        self._real_input = right._real_input or (left._real_input and right.dtype.kind != "c")

    def _arguments(self) -> dict[str, Any]:
        return {"left": self._parts[0], "right": self._parts[1]}

    def _build(self, dtype: DType) -> core.Operator:
        return core.composition(*(part._native(dtype) for part in self._parts))

    def _sampling(self) -> Any:
        left, right = self._parts
        return (right if isinstance(left, Diagonal) else left)._sampling()

    def _describe(self) -> str:
        return " @ ".join(part._describe() for part in self._parts)


class Sum(Combination, kind="sum"):
    def __init__(self, terms: Sequence[Operator]) -> None:
        shapes = [term.shape for term in terms]
        if len(set(shapes)) > 1:
            raise ValueError(f"operators of shapes {' and '.join(map(str, shapes))} cannot be added or subtracted")
        # One level, however many terms `sum` adds.
        super().__init__(shapes[0], [one for term in terms for one in (term._parts if type(term) is Sum else [term])])
        self._input = max((term.input_shape for term in terms), key=len)
        self._output = max((term.output_shape for term in terms), key=len)

    def _arguments(self) -> dict[str, Any]:
        return {"terms": list(self._parts)}

    def _build(self, dtype: DType) -> core.Operator:
        return core.operator_sum(tuple(part._native(dtype) for part in self._parts))

    def _sampling(self) -> Any:
        return self._shared_sampling()

    def _describe(self) -> str:
        return f"({' + '.join(part._describe() for part in self._parts)})"


def _is_flat_square(operator: Operator) -> bool:
    return operator.input_shape == operator.output_shape == operator.shape[:1]
