"""Orthonormal wavelets."""

from __future__ import annotations

import functools
import math
import warnings

import numpy as np

from argand._input.arrays import DType
from argand._runtime.native import core
from argand.operators._arguments import ShapeLike, as_shape
from argand.operators._base import Operator

_MOMENTS = {"haar": 1} | {f"db{moments}": moments for moments in range(1, 39)}


class Wavelet(Operator, kind="Wavelet"):
    """Orthonormal periodic wavelet synthesis, from coefficients to the signal. ``.H`` is the analysis, and the inverse.

    The coefficients form an array of the signal's shape, laid out as PyWavelets' ``coeffs_to_array`` lays out
    ``wavedecn(signal, name, mode="periodization", level=levels)``: the coarsest in the first corner.

    Parameters
    ----------
    shape
        Of the signal. Each level halves every axis, so each length must be divisible by 2 ** levels.
    name
        ``"haar"``, or Daubechies' ``"db1"`` to ``"db38"``.
    levels
        By default, as many as the filter fits and the shape can be halved. It warns if that is none.
    """

    def __init__(self, shape: ShapeLike, name: str = "db4", levels: int | None = None) -> None:
        if not isinstance(name, str) or name not in _MOMENTS:
            raise ValueError(f"name must be 'haar' or one of 'db1' to 'db38', not {name!r}")
        self._grid = as_shape(shape)
        self._name = str(name)
        self._levels = _count_levels(self._grid, 2 * _MOMENTS[name], levels)
        size = math.prod(self._grid)
        super().__init__((size, size), np.dtype(float), holds_data=False)

    def _build(self, dtype: DType) -> core.Operator:
        return core.wavelet(dtype.char, self._grid, daubechies(_MOMENTS[self._name]), self._levels)

    def _describe(self) -> str:
        return f"Wavelet({self._grid}, {self._name!r}, levels={self._levels})"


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


@functools.cache
def daubechies(moments: int) -> tuple[float, ...]:
    """The minimum-phase scaling filter with N vanishing moments, to rounding.

    Its response is √2 ((1 + z)/2)ᴺ Q(z) at z = exp(−iω), where |Q|² = Σₖ C(N − 1 + k, k) sin²ᵏ(ω/2) over k < N. That
    sum has no cancellation and no zeros, so the causal half of its cepstrum gives Q, with no roots to find.
    """
    points = 2048
    omega = 2 * np.pi * np.fft.fftfreq(points)
    power = np.polyval([float(math.comb(moments - 1 + k, k)) for k in reversed(range(moments))], np.sin(omega / 2) ** 2)
    cepstrum = np.fft.ifft(np.log(power)).real
    phase = np.fft.fft(cepstrum[: points // 2], points).imag - moments * omega / 2
    response = np.sqrt(2 * power) * np.cos(omega / 2) ** moments * np.exp(1j * phase)
    return tuple(np.fft.ifft(response).real[: 2 * moments].tolist())
