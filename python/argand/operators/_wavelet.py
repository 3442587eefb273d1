"""Orthonormal wavelets."""

import math
import warnings
from typing import Any

import numpy as np

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_axes, as_shape
from argand.operators._base import Operator
from argand.operators._filters import Family, read_family, scaling_filter


class Wavelet(Operator, kind="Wavelet"):
    """Orthonormal periodic wavelet synthesis, from the coefficients to the signal.

    Its adjoint ``.H`` is the analysis, and also its inverse. The coefficients form an array of the signal's shape, with
    the coarsest in the first corner. That is how PyWavelets' ``coeffs_to_array`` lays out
    ``wavedecn(signal, name, mode="periodization", level=levels)``.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal. Each level halves every transformed axis, so each such length must be divisible by
        ``2**levels``.
    name : str or pywt.Wavelet, default "db4"
        The wavelet: ``"haar"``, Daubechies' ``"db1"`` to ``"db38"``, the symlets ``"sym2"`` to ``"sym20"``, or any
        orthogonal wavelet object from PyWavelets.
    levels : int, optional
        The number of levels. By default there are as many as the filter fits and the shape can be halved, with a
        warning if that is none.
    axes : int or tuple of int, optional
        The axes to transform, by default all.

    Examples
    --------
    A constant signal has one nonzero coefficient:

    >>> import numpy as np
    >>> from argand.operators import Wavelet
    >>> np.allclose(Wavelet(4, "haar").H @ np.ones(4), [2, 0, 0, 0])
    True
    """

    def __init__(
        self, shape: ShapeLike, name: Any = "db4", levels: int | None = None, *, axes: ShapeLike | None = None
    ) -> None:
        self._name = read_family(name)
        self._input = self._output = self._grid = as_shape(shape)
        self._axes = tuple(sorted(as_axes(axes, self._grid)))
        self._lengths = tuple(self._grid[axis] for axis in self._axes)
        self._levels = _count_levels(self._lengths, len(scaling_filter(self._name)), levels)
        size = math.prod(self._grid)
        super().__init__((size, size), np.dtype(float), holds_data=False)

    def _build(self, dtype: DType) -> core.Operator:
        one = core.wavelet(dtype.char, self._lengths, scaling_filter(self._name), self._levels)
        return one if math.prod(self._lengths) == self.shape[0] else core.along(one, self._grid, self._axes)

    def _describe(self) -> str:
        name = repr(self._name) if isinstance(self._name, str) else f"{len(self._name)} taps"
        axes = f", axes={self._axes}" if self._lengths != self._grid else ""
        return f"Wavelet({self._grid}, {name}, levels={self._levels}{axes})"


def _count_levels(grid: tuple[int, ...], taps: int, levels: object) -> int:
    halvings = min((length & -length).bit_length() - 1 for length in grid)
    if levels is None:
        if halvings == 0:
            raise ValueError(f"Wavelet cannot halve shape {grid}, which has an odd length: pad, crop or squeeze it")
        levels = min(halvings, max((min(grid) // (taps - 1)).bit_length() - 1, 0))
        if levels == 0:
            warnings.warn(
                f"Wavelet has 0 levels, so it is the identity: a filter of {taps} taps needs {2 * (taps - 1)} samples "
                f"along every axis, and the shape is {grid}. Pass levels (up to {halvings}), or take a shorter filter.",
                stacklevel=3,
            )
    if not isinstance(levels, int | np.integer):
        raise TypeError(f"levels must be an integer or None, not {levels!r}")
    if not 0 <= levels <= halvings:
        raise ValueError(f"levels must be from 0 to {halvings}, as often as shape {grid} can be halved, not {levels}")
    return int(levels)


class Undecimated(Operator, kind="undecimated"):
    """The analysis in the frame of `priors.Wavelets`. For each level come its detail bands, and last the coarse one."""

    def __init__(self, shape: tuple[int, ...], name: Family, levels: int, axes: tuple[int, ...]) -> None:
        self._grid, self._name, self._levels, self._axes = shape, name, levels, axes
        self._input, self._output = shape, (levels * (2 ** len(axes) - 1) + 1, *shape)
        super().__init__((math.prod(self._output), math.prod(shape)), np.dtype(float), holds_data=False)

    def _build(self, dtype: DType) -> core.Operator:
        return core.undecimated(dtype.char, self._grid, self._axes, scaling_filter(self._name), self._levels)
