"""The discrete Fourier transform."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array, broadcasts
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_axes, as_shape
from argand.operators._base import Operator


class Fourier(Operator, kind="Fourier"):
    """The unitary discrete Fourier transform, at all frequencies or at some.

    ``A @ x`` is ``numpy.fft.fftn(x.reshape(shape), norm="ortho").ravel()[keep]``.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal. It may have any lengths, in any number of dimensions.
    keep : array_like, optional
        The outputs to keep, by default all, in NumPy's order with frequency 0 first. Give flat indices, which may
        repeat, or a mask. A mask is flat or broadcasts to the signal's shape, so that one column marks whole lines. A 0
        or a 1 for each sample is a mask in any dtype, except that two integers for two samples are indices.
    inverse : bool, default False
        Use ``ifftn``, which maps a spectrum to time samples.
    centered : bool, default False
        Use ``fftshift(fftn(ifftshift(x)))``, which puts frequency 0 in the middle, as scanners do. ``keep`` is then in
        that order too.
    axes : int or tuple of int, optional
        The axes to transform, by default all.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import Fourier
    >>> A = Fourier(8, keep=[0, 2, 5])
    >>> x = np.arange(8.0)
    >>> A.shape, np.allclose(A @ x, np.fft.fft(x, norm="ortho")[[0, 2, 5]])
    ((3, 8), True)
    """

    def __init__(
        self,
        shape: ShapeLike,
        keep: ArrayLike | None = None,
        *,
        inverse: bool = False,
        centered: bool = False,
        axes: ShapeLike | None = None,
    ) -> None:
        for name, value in (("inverse", inverse), ("centered", centered)):
            if value not in (True, False):
                raise TypeError(f"{name} must be True or False, not {value!r}")
        self._grid = as_shape(shape)
        self._keep = None if keep is None else _flat_indices(keep, self._grid)
        self._inverse, self._centered = bool(inverse), bool(centered)
        self._axes = tuple(sorted(as_axes(axes, self._grid)))
        self._input, self._output = self._grid, self._grid if keep is None else ()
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
            operator._output = ()
        return operator

    def _sampling(self) -> Fourier:
        return self

    def _neighbourhoods(self) -> Array:
        """A label for each sample, shared by those that nearly repeat each other."""
        return np.arange(self.shape[0]) if self._keep is None else self._keep

    def _same_as(self, other: object) -> bool:
        if other is self or not isinstance(other, Fourier):
            return other is self
        return all(map(np.array_equal, self._arguments().values(), other._arguments().values()))

    def _build(self, dtype: DType) -> core.Operator:
        if not self._centered:
            return core.fourier(dtype.char, self._grid, self._axes, self._keep, self._inverse)
        # Shifting the output relabels it, and shifting the input multiplies it by a phase.
        places, phases = [], []
        for axis, n in enumerate(self._grid):
            centre = n // 2 if axis in self._axes else 0
            frequency = (np.arange(n) - centre) % n
            turns = frequency * centre % n / (-n if self._inverse else n)
            places.append(frequency * math.prod(self._grid[axis + 1 :]))
            phases.append((np.exp(2j * np.pi * turns) if n % 2 else np.rint(np.cos(2 * np.pi * turns))).astype(dtype))
        kept = slice(None) if self._keep is None else self._keep
        keep = functools.reduce(np.add.outer, places).reshape(-1)[kept]
        phase = functools.reduce(np.multiply.outer, phases).reshape(-1)[kept]
        return core.composition(
            core.diagonal(phase), core.fourier(dtype.char, self._grid, self._axes, keep, self._inverse)
        )

    def _describe(self) -> str:
        words = [f"{name}=True" for name in ("inverse", "centered") if getattr(self, f"_{name}")]
        words += [f"axes={self._axes}"] * (len(self._axes) < len(self._grid))
        return f"Fourier({', '.join([str(self._grid), *words])})"


def _flat_indices(keep: ArrayLike, grid: tuple[int, ...]) -> Array:
    given, size = as_array(keep, "keep"), math.prod(grid)
    # Among one or two samples, 0 and 1 are ordinary indices.
    plain_indices = size <= 2 and given.dtype.kind in "iu" and given.ndim <= 1 and np.all(given < size)
    could_be_mask = given.size == size or (given.ndim > 1 and broadcasts(given.shape, grid))
    if given.dtype.kind == "b" or (could_be_mask and not plain_indices and np.all((given == 0) | (given == 1))):
        if given.size != size and given.ndim > 0 and broadcasts(given.shape, grid):
            given = np.broadcast_to(given, grid)
        if given.size != size or given.squeeze().shape not in (tuple(n for n in grid if n > 1), (size,)):
            raise ValueError(
                f"as a mask, keep must have shape {grid}, broadcast to it, or be flat, but has shape {given.shape}"
            )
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
