"""Operators set side by side, one above another, or along a diagonal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._algebra import Combination
from argand.operators._base import Operator, is_matrix_free, owned
from argand.operators._coerce import as_operator
from argand.operators._coils import as_coils, build_coils


class Stack(Combination, kind="stack"):
    def __init__(self, blocks: Sequence[Operator], vertical: bool) -> None:
        self._vertical = vertical
        shapes = [block.shape for block in blocks]
        rows, cols = zip(*shapes, strict=True)
        if len(set(cols if vertical else rows)) > 1:
            shared = "columns" if vertical else "rows"
            raise ValueError(f"blocks must have equally many {shared} to be stacked, but have shapes {shapes}")
        super().__init__((sum(rows), cols[0]) if vertical else (rows[0], sum(cols)), blocks)
        inputs, outputs = [block.input_shape for block in blocks], [block.output_shape for block in blocks]
        common, own = (inputs, outputs) if vertical else (outputs, inputs)
        self._input, self._output = (max(common, key=len), _stacked(own))[:: 1 if vertical else -1]
        self._real_input &= vertical or _all_take_real(blocks)

    def _arguments(self) -> dict[str, Any]:
        return {"blocks": list(self._parts), "vertical": self._vertical}

    def _build(self, dtype: DType) -> core.Operator:
        if coils := as_coils(self._parts, self._vertical):
            return build_coils(*coils, dtype)
        return core.stack(tuple(part._native(dtype) for part in self._parts), self._vertical)

    def _sampling(self) -> Any:
        return self._shared_sampling()

    def _rows_unsampled(self) -> int:
        rows = [part._rows_unsampled() for part in self._parts]
        return sum(rows) if self._vertical else max(rows)

    def _describe(self) -> str:
        return f"{'vstack' if self._vertical else 'hstack'} of {len(self._parts)}"


class BlockDiagonal(Combination, kind="block_diag"):
    def __init__(self, blocks: Sequence[Operator]) -> None:
        super().__init__((sum(block.shape[0] for block in blocks), sum(block.shape[1] for block in blocks)), blocks)
        self._input = _stacked([block.input_shape for block in blocks])
        self._output = _stacked([block.output_shape for block in blocks])
        self._real_input &= _all_take_real(blocks)

    def _arguments(self) -> dict[str, Any]:
        return {"blocks": list(self._parts)}

    def _build(self, dtype: DType) -> core.Operator:
        return core.block_diagonal(tuple(part._native(dtype) for part in self._parts))

    def _rows_unsampled(self) -> int:
        return sum(part._rows_unsampled() for part in self._parts)

    def _describe(self) -> str:
        return f"block_diag of {len(self._parts)}"


def _stacked(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    """The shape of such arrays end to end, or none if they differ."""
    return (len(shapes), *shapes[0]) if len(set(shapes)) == 1 else ()


def _all_take_real(blocks: Sequence[Operator]) -> bool:
    return all(block._real_input or block.dtype.kind != "c" for block in blocks)


def _as_blocks(blocks: Iterable[object]) -> list[Operator]:
    if is_matrix_free(blocks) or not np.iterable(blocks):
        raise TypeError(f"blocks must be a sequence of operators or matrices, not a {type(blocks).__name__}")
    operators = [owned(block, f"blocks[{index}]", as_operator) for index, block in enumerate(blocks)]
    if not operators:
        raise ValueError("blocks is empty: there is nothing to stack")
    return operators


def vstack(blocks: Iterable[object]) -> Operator:
    """Stack operators or matrices one above another.

    Parameters
    ----------
    blocks : iterable of array_like, sparse matrix or operator
        The blocks A₁, A₂, …, with equally many columns. Matrices are copied.

    Returns
    -------
    argand.operators.Operator
        The operator that maps x to A₁x, A₂x, …, laid end to end.

    Examples
    --------
    >>> from argand.operators import Difference, Fourier, vstack
    >>> vstack([Fourier(8), Difference(8)]).shape
    (16, 8)
    """
    return Stack(_as_blocks(blocks), vertical=True)


def hstack(blocks: Iterable[object]) -> Operator:
    """Set operators or matrices side by side, as in a union of dictionaries.

    Parameters
    ----------
    blocks : iterable of array_like, sparse matrix or operator
        The blocks A₁, A₂, …, with equally many rows. Matrices are copied.

    Returns
    -------
    argand.operators.Operator
        The operator that maps x₁, x₂, …, laid end to end, to the sum A₁x₁ + A₂x₂ + ….

    Examples
    --------
    A dictionary of spikes and tones:

    >>> import numpy as np
    >>> from argand.operators import Fourier, hstack
    >>> hstack([np.eye(8), Fourier(8, inverse=True)]).shape
    (8, 16)
    """
    return Stack(_as_blocks(blocks), vertical=False)


def block_diag(blocks: Iterable[object]) -> Operator:
    """Set operators or matrices along a diagonal, so that each acts on its own part of x.

    Parameters
    ----------
    blocks : iterable of array_like, sparse matrix or operator
        The blocks A₁, A₂, …, of any shapes. Matrices are copied. The blocks are shared out among the threads.

    Returns
    -------
    argand.operators.Operator
        The operator that maps x₁, x₂, … to A₁x₁, A₂x₂, …, both laid end to end.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import Fourier, block_diag
    >>> block_diag([np.ones((2, 3)), Fourier(8)]).shape
    (10, 11)
    """
    return BlockDiagonal(_as_blocks(blocks))
