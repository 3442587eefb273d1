"""Reads an A that holds a matrix for each problem."""

from collections.abc import Sequence
from typing import Any

from argand._input.arrays import Array, as_array, as_samples, check_finite
from argand.operators._algebra import Combination
from argand.operators._base import Operator, is_matrix_free
from argand.operators._coerce import as_operator

_QUATERNION_PARTS = 4


class Stacked(Operator):
    """An array of shape (K, m, n). It has the shape and the dtype of one matrix, and no products."""

    def __init__(self, array: Array) -> None:
        super().__init__(array.shape[1:], array.dtype, holds_data=True)
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def _check_finite(self, name: str) -> None:
        check_finite(self.array, name, problem_axis=0)


class Listed(Combination):
    """K operators. It has their shape and a dtype that serves them all, and no products."""

    def __init__(self, given: Sequence[object]) -> None:
        parts = [as_operator(one, f"A[{k}]") for k, one in enumerate(given)]
        first = parts[0]
        for k, part in enumerate(parts):
            if part.shape != first.shape:
                raise ValueError(
                    f"the matrices in A must have one shape, but A[0] has {first.shape} and A[{k}] has {part.shape}"
                )
            if (part._real_linear, part._real_input) != (first._real_linear, first._real_input):
                raise TypeError(
                    f"A[0] and A[{k}] must take the same kind of signal, real or complex, "
                    "and be linear over the same numbers"
                )
        super().__init__(first.shape, parts)
        self._input, self._output = first.input_shape, first.output_shape

    def __len__(self) -> int:
        return len(self._parts)

    def _sampling(self) -> Any:
        return self._shared_sampling()

    def _check_finite(self, name: str) -> None:
        for k, part in enumerate(self._parts):
            try:
                part._check_finite(f"{name}[{k}]")
            except ValueError as error:
                raise ValueError(f"{error} (problem {k})") from None


def read_matrices(A: object) -> Operator:
    """A as an operator, which may be `Stacked` or `Listed`."""
    if isinstance(A, list | tuple) and any(is_matrix_free(one) or getattr(one, "ndim", 0) == 2 for one in A):
        return Listed(A)
    if is_matrix_free(A):
        return as_operator(A)
    array = as_array(A, "A")
    return Stacked(array) if array.ndim == 3 else as_operator(array)


def read_system(A: object, b: object, joint: bool) -> tuple[Operator, Array, Array | None]:
    """A, as `read_matrices` gives it; b, whose shape fits a matrix for each problem; and where b is masked."""
    operator, (given, missing) = read_matrices(A), as_samples(b)
    if isinstance(operator, Stacked | Listed):
        _check_shapes(operator, given.shape, joint)
    return operator, given, missing


def _check_shapes(matrices: Stacked | Listed, b_shape: tuple[int, ...], joint: bool) -> None:
    count, (m, n) = len(matrices), matrices.shape
    shape = count, m, n
    if 0 in (m, n):
        raise ValueError(f"A is empty: it has shape {shape}")
    if len(b_shape) in ((2, 3) if joint else (2,)) and (b_shape[0], b_shape[-1]) == (m, count):
        return
    hint = ""
    if isinstance(matrices, Stacked) and n == _QUATERNION_PARTS and b_shape[:1] + b_shape[-1:] == (count, n):
        hint = "; for quaternions use argand.quaternion"
    elif b_shape == (count, m):
        hint = "; its transpose b.T would fit"
    elif len(b_shape) == 3 and (b_shape[0], b_shape[-1]) == (m, count):
        hint = "; pass joint=True for problems of several snapshots"
    elif b_shape == (count, n):
        hint = "; if the last axis of A counts the problems, np.moveaxis(A, -1, 0) would fit"
    elif b_shape == (m,):
        hint = f"; to give every problem this b, pass np.tile(b[:, None], {count})"
    snapshots = f" or ({m}, L, {count})" if joint else ""
    raise ValueError(
        f"A must be a matrix, or hold one for each problem: it has shape {shape}, "
        f"so b must have shape ({m}, {count}){snapshots}, but it has {b_shape}{hint}"
    )
