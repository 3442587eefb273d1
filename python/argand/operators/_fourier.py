"""The discrete Fourier transform."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_axes, as_shape
from argand.operators._base import Operator
from argand.operators._keep import checked_indices, flat_indices


class Fourier(Operator, kind="Fourier"):
    """The unitary discrete Fourier transform, at all frequencies or at some.

    ``A @ x`` is ``numpy.fft.fftn(x.reshape(shape), norm="ortho").ravel()[keep]``.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal. It may have any lengths, in any number of dimensions.
    keep : array_like, optional
        The outputs to keep, by default all, in NumPy's order with frequency 0 first. Give flat indices or a mask.
        Indices may repeat, count from the end if negative, be whole floats, and stand in a column. A mask is flat or
        broadcasts to the signal's shape, so that one row or column marks whole lines. Zeros and ones of such a shape
        are a mask in any dtype, except that one or two integers are indices.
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
        self._keep = None if keep is None else flat_indices(keep, self._grid)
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
            operator._keep = checked_indices(as_array(keep, "keep"), operator.shape[1])
            operator.shape = len(operator._keep), operator.shape[1]
            operator._output = ()
        return operator

    def _sampling(self) -> Fourier:
        return self

    def _neighbourhoods(self) -> Array:
        """A label for each sample, shared by those that nearly repeat each other."""
        return np.arange(self.shape[0], dtype=np.intp) if self._keep is None else self._keep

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
            frequency = (np.arange(n, dtype=np.intp) - centre) % n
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
