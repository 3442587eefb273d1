"""The scaling filters of orthonormal wavelets."""

import functools
import math
from typing import Any, TypeAlias

import numpy as np

Family: TypeAlias = str | tuple[float, ...]  # a name, or the scaling filter itself

_MOMENTS = {"haar": 1} | {f"db{moments}": moments for moments in range(1, 39)}
_MOST_TAPS = 80  # as in cpp/argand/kernels/filter_bank.hpp
_TABULATION_ERROR = 1e-9  # PyWavelets' longer symlets are orthonormal to about 1e-11
# Which zeros of each published symlet lie outside the unit circle, in the order of `_symlet`.
_OUTSIDE = "0 0 01 10 101 100 0101 0110 10101 01100 101010 001110 0011010 0011100 10011010 01110001 101100101 001011100"
_SYMLETS = {f"sym{n}": bits for n, bits in enumerate([*_OUTSIDE.split(), "1010011010"], 2)}


def read_family(name: Any) -> Family:
    """A name that we know, or the filter of an orthogonal wavelet from PyWavelets."""
    if isinstance(name, str) and (name in _MOMENTS or name in _SYMLETS):
        return str(name)
    if not (hasattr(name, "rec_lo") or isinstance(name, tuple)):
        raise ValueError(
            "name must be 'haar', one of 'db1' to 'db38' or 'sym2' to 'sym20', or an orthogonal pywt.Wavelet, "
            f"not {name!r}"
        )
    taps = np.array(getattr(name, "rec_lo", name), float)
    label = getattr(name, "name", "the filter")
    if not 0 < len(taps) <= _MOST_TAPS or len(taps) % 2:
        raise ValueError(f"a wavelet needs an even number of taps up to {_MOST_TAPS}, but {label} has {len(taps)}")
    if not np.abs(_defects(taps)).max() < _TABULATION_ERROR:
        raise ValueError(f"the wavelet must be orthogonal, and {label} is not")
    return tuple(taps.tolist())


@functools.lru_cache(64)
def scaling_filter(family: Family) -> tuple[float, ...]:
    """The low-pass synthesis filter, orthonormal to rounding, since certificates rely on that."""
    if isinstance(family, str):
        return daubechies(_MOMENTS[family]) if family in _MOMENTS else _symlet(int(family[3:]), _SYMLETS[family])
    taps = np.array(family)
    padded, count = np.pad(taps, len(taps)), len(taps)
    slopes = [padded[count + lag :][:count] + padded[count - lag :][:count] for lag in range(0, count, 2)]
    return tuple((taps - np.linalg.lstsq(slopes, _defects(taps), rcond=_TABULATION_ERROR**0.5)[0]).tolist())


def _defects(taps: Any) -> Any:
    """The filter's inner products with its even shifts, less those of an orthonormal one."""
    return np.correlate(taps, taps, "full")[len(taps) - 1 :: 2] - np.eye(len(taps) // 2)[0]


def _symlet(moments: int, outside: str) -> tuple[float, ...]:
    """It has the modulus of `daubechies`, and some of Q's zeros reflected in the unit circle."""
    scaled = [math.comb(moments - 1 + k, k) / 4**k for k in reversed(range(moments))]  # in 4 sin², well conditioned
    roots = np.sort_complex(np.roots(scaled))
    cosines = 1 - roots[roots.imag >= 0] / 2
    zeros = cosines - np.sqrt(cosines**2 - 1)
    zeros = np.where((np.abs(zeros) > 1) == np.array([bit == "1" for bit in outside]), zeros, 1 / zeros)
    zeros = np.concatenate([zeros, zeros[zeros.imag != 0].conj()])[:, None]
    z = np.exp(-1j * np.pi * np.arange(2 * moments) / moments)
    response = np.sqrt(2) * ((1 + z) / 2) ** moments * np.prod((1 - zeros * z) / (1 - zeros), axis=0)
    return tuple(np.fft.ifft(response).real.tolist())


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
