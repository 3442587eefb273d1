"""Tells samples that were never measured, and were filled with 0, from those that a simulated image has at 0.

The transform of a box or of stripes is exactly 0 in many places. But floating-point numbers are rational, so if it is 0
at the frequency k, it is also 0 at u·k, for each u that is 1 modulo 4 and prime to the grid's lengths. Gaps in a scan
have no such symmetry, unless they are perfectly regular.
"""

import math
from itertools import count, islice

import numpy as np

from argand._input.arrays import Array
from argand.operators._base import Operator
from argand.operators._fourier import Fourier

_MANY = 0.05  # of the samples
_FEWEST = 8  # zeros, to judge by
_MOST = 1 << 14  # zeros that are judged
_MULTIPLIERS = 8
_ROUNDING = 1e-6  # of the largest sample: smaller ones might be 0 but for rounding
_REGULAR = (0.11, 0.55)  # the share of the samples that is left where only every second to eighth line is measured
_LONG = 16  # an axis, that such lines may be counted along


def unmeasured_share(A: Operator, samples: Array, weights: Array | None) -> float:
    """The share of the fitted samples that are 0 in every coil, if they are many and look unmeasured. Otherwise 0."""
    F = A._sampling()
    if F is None or samples.size == 0:
        return 0
    coils = samples.reshape(-1, F.shape[0], samples.size // len(samples))
    if np.count_nonzero(coils[0]) > coils[0].size - _FEWEST:
        return 0
    fitted = np.ones((F.shape[0], 1), bool)
    if weights is not None:
        fitted = weights.reshape(len(coils), F.shape[0], -1).max(axis=0) > 0
    signal = coils.any(axis=0)
    shares = (fitted & ~signal).sum(axis=0) / np.maximum(fitted.sum(axis=0), 1) * signal.any(axis=0)
    worst = int(shares.argmax())  # among the problems that are not blank
    rows = np.flatnonzero(fitted[:, worst if fitted.shape[1] > 1 else 0])
    if shares[worst] < _MANY or shares[worst] * len(rows) < _FEWEST:
        return 0
    if isinstance(F, Fourier):
        places = rows if F._keep is None else F._keep[rows]
        sizes = np.zeros(F.shape[1])
        for coil in coils[:, :, worst]:
            sizes[places] = np.maximum(sizes[places], np.abs(coil[rows]))
        zeros, plain = places[sizes[places] == 0], (sizes > _ROUNDING * sizes.max()).reshape(F.input_shape)
        regular = _REGULAR[0] <= plain.sum() / len(rows) <= _REGULAR[1] and (len(F._axes) > 1 or len(coils) > 1)
        if _asymmetric_share(F, zeros, plain) * shares[worst] < _MANY and not (regular and _skips_lines(F, zeros)):
            return 0
    return float(shares[worst])


def _asymmetric_share(F: Fourier, zeros: Array, plain: Array) -> float:
    """Of the zeros, those with a multiple of their frequency at which the sample is plainly not 0."""
    lengths = [F.input_shape[axis] for axis in F._axes]
    multipliers = islice((u for u in count(5, 4) if math.gcd(u, math.prod(lengths)) == 1), _MULTIPLIERS)
    judged = zeros if len(zeros) <= _MOST else np.random.default_rng(0).choice(zeros, _MOST)
    places = np.array(np.unravel_index(judged, F.input_shape))
    found = np.zeros(len(judged), bool)
    for u in multipliers:
        moved = places.copy()
        for axis, n in zip(F._axes, lengths, strict=True):
            centre = n // 2 if F._centered else 0
            moved[axis] = (u * (places[axis] - centre) + centre) % n
        found |= plain[tuple(moved)]
    return float(found.mean()) if len(found) else 0


def _skips_lines(F: Fourier, zeros: Array) -> bool:
    """Whether all the samples at one of the two lowest frequencies of a long axis are 0, as those of a box are not."""
    empty = np.zeros(F.input_shape, bool)
    empty.flat[zeros] = True
    return any(
        empty.take((n // 2 if F._centered else 0) + frequency, axis).all()
        for axis in F._axes
        if (n := F.input_shape[axis]) >= _LONG
        for frequency in (0, 1)
    )
