"""A distribution of amplitudes, reduced to a short list of values and weights."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from argand.theory._arguments import Floats, numbers, require

_BIN_WIDTH = 0.25  # in log amplitude
_NODES_PER_BIN = 12


@runtime_checkable
class Distribution(Protocol):
    """Anything with a quantile function, such as a frozen distribution from `scipy.stats`."""

    def ppf(self, q: Floats, /) -> ArrayLike: ...


def amplitude_rule(amplitudes: ArrayLike | Distribution) -> tuple[Floats, Floats]:
    """Positive moduli and weights whose weighted sums are expectations. The weights fall short of 1 by P(0)."""
    given, weights = _quantiles(amplitudes) if isinstance(amplitudes, Distribution) else (amplitudes, None)
    values = numbers("amplitudes", given, allow_complex=True)
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"amplitudes must be a number or a non-empty vector, not of shape {values.shape}")
    require("amplitudes", values, np.isfinite(values), "finite")

    moduli, labels = np.unique(np.abs(values.astype(np.complex128)).ravel(), return_inverse=True)
    totals = np.bincount(labels, weights)
    nonzero = moduli > 0
    return _condense(moduli[nonzero], (totals / totals.sum())[nonzero])


def _quantiles(distribution: Distribution) -> tuple[ArrayLike, Floats]:
    """The trapezoid rule in the log-odds of the probability, which reaches far into both tails."""
    probabilities = 1 / (1 + np.exp(-np.linspace(-32, 32, 1281)))
    values = distribution.ppf(probabilities)
    if hasattr(distribution, "pmf") and hasattr(distribution, "cdf"):  # discrete: each value gets its exact share
        return values, np.diff(distribution.cdf(values), prepend=0.0)
    return values, probabilities * probabilities[::-1]


def _condense(moduli: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Replace each crowd of sorted moduli by Chebyshev nodes that give the same sums of polynomials in log modulus.

    The risk is smooth in log modulus, so a million samples then cost no more than a few hundred.
    """
    angles = np.pi * (np.arange(_NODES_PER_BIN) + 0.5) / _NODES_PER_BIN
    degrees = np.arange(_NODES_PER_BIN)[:, None]
    bins, positions = np.divmod(np.log(moduli) / _BIN_WIDTH, 1.0)
    kept_moduli, kept_weights = [], []
    for members in np.split(np.arange(len(moduli)), np.flatnonzero(np.diff(bins)) + 1):
        if len(members) <= _NODES_PER_BIN:
            kept_moduli.append(moduli[members])
            kept_weights.append(weights[members])
            continue
        moments = np.cos(degrees * np.arccos(2 * positions[members] - 1)) @ weights[members]
        kept_moduli.append(np.exp(_BIN_WIDTH * (bins[members[0]] + (1 + np.cos(angles)) / 2)))
        kept_weights.append(np.linalg.solve(np.cos(degrees * angles), moments))
    return np.concatenate(kept_moduli), np.concatenate(kept_weights)
