"""The discrete Fourier transform."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_shape
from argand.operators._base import Operator


class Fourier(Operator, kind="Fourier"):
    """The unitary DFT over all axes: A x = ``numpy.fft.fftn(x.reshape(shape), norm="ortho").ravel()[keep]``.

    Parameters
    ----------
    shape
        Of the signal: any lengths, in any number of dimensions.
    keep
        The outputs to keep, in NumPy's order with frequency 0 first: flat indices, which may repeat, or a mask that is
        flat or has the signal's shape. A 0 or a 1 for each sample is a mask in any dtype, except that two integers for
        two samples are indices. By default, all.
    inverse
        Use ``ifftn``, which maps a spectrum to time samples.
    """

    def __init__(self, shape: ShapeLike, keep: ArrayLike | None = None, *, inverse: bool = False) -> None:
        if inverse not in (True, False):
            raise TypeError(f"inverse must be True or False, not {inverse!r}")
        self._grid = as_shape(shape)
        self._keep = None if keep is None else _flat_indices(keep, self._grid)
        self._inverse = bool(inverse)
        size = math.prod(self._grid)
        super().__init__((size if self._keep is None else len(self._keep), size), np.dtype(complex), holds_data=False)

    @classmethod
    def _restore(cls, **arguments: Any) -> Operator:
        """A pickle holds indices, even if they look like a mask."""
        keep = arguments.pop("keep")
        operator = cls(**arguments)
        if keep is not None:
            operator._keep = _checked_indices(as_array(keep, "keep"), operator.shape[1])
            operator.shape = len(operator._keep), operator.shape[1]
        return operator

    def _rows_unsampled(self) -> int:
        return self.shape[1]

    def _build(self, dtype: DType) -> core.Operator:
        return core.fourier(dtype.char, self._grid, self._keep, self._inverse)

    def _describe(self) -> str:
        return f"Fourier({self._grid}{', inverse=True' if self._inverse else ''})"


def _flat_indices(keep: ArrayLike, grid: tuple[int, ...]) -> Array:
    given, size = as_array(keep, "keep"), math.prod(grid)
    # Among one or two samples, 0 and 1 are ordinary indices.
    plain_indices = size <= 2 and given.dtype.kind in "iu" and given.ndim <= 1 and np.all(given < size)
    if given.dtype.kind == "b" or (given.size == size and not plain_indices and np.all((given == 0) | (given == 1))):
        if given.size != size or given.squeeze().shape not in (tuple(n for n in grid if n > 1), (size,)):
            raise ValueError(f"as a mask, keep must have shape {grid}, or be flat, but has shape {given.shape}")
        given = np.flatnonzero(given)
    return _checked_indices(given, size)


def _checked_indices(indices: Array, size: int) -> Array:
    if indices.size == 0:
        raise ValueError("keep is empty: it must select at least one sample")
    if indices.dtype.kind not in "iu":
        raise TypeError(
            f"keep must hold integers, or a 0 or a 1 for each of the {size} samples, but has dtype {indices.dtype}"
        )
    if indices.ndim > 1:
        raise ValueError(
            f"keep must be a vector of flat indices or a mask of 0 and 1, but holds integers of shape {indices.shape}: "
            "use np.ravel_multi_index for coordinates, or astype(bool) for a mask"
        )
    indices = np.atleast_1d(indices)
    if indices.min() < 0 or int(indices.max()) >= size:
        first = int(np.argmax((indices < 0) | (indices >= size)))
        raise ValueError(f"keep[{first}] is {indices[first]}, which is out of range: indices run from 0 to {size - 1}")
    return np.array(indices, np.intp)
