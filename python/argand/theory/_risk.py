"""Soft thresholding in Gaussian noise, in d real dimensions: the one calculation that the whole theory rests on.

Z has d independent normal parts and E|Z|² = 1. A coefficient X of modulus μ is seen as V = X + Z and estimated by
S(V, τ). Every expectation below is an integral over |V| > τ, taken by Gauss–Legendre quadrature. The closed forms in
erfc subtract nearly equal terms at large τ, and exist only for μ = 0.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from argand.theory._arguments import Floats

_DECAY = 45.0  # integrals stop where the Gaussian factor has fallen by exp(-_DECAY)
_HUGE_AMPLITUDE = 1e50  # as good as infinite, and its powers do not overflow


def reach(d: int) -> float:
    """The size that the noise Z exceeds with a probability below rounding error."""
    return math.sqrt(2 * _DECAY / d)


@functools.cache
def _unit_rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(64)  # type: ignore[no-untyped-call, unused-ignore]
    return (nodes + 1) / 2, weights / 2


def _gaussian_rule(start: Floats, d: int) -> tuple[Floats, Floats]:
    """Steps s and weights, on a new last axis, for ∫ f(s)·c·exp(−d((start + s)² − start₊²)/2) ds over s > 0.

    c is the constant in the density c·rᵈ⁻¹·exp(−dr²/2) of |Z|. Requires start ≥ −reach(d).
    """
    nodes, weights = _unit_rule()
    ahead, behind = np.maximum(start, 0)[..., None], np.minimum(start, 0)[..., None]
    length = reach(d) ** 2 / (np.hypot(ahead, reach(d)) + ahead) - behind
    steps = length * nodes
    constant = 2 * (d / 2) ** (d / 2) / math.gamma(d / 2)
    return steps, constant * length * weights * np.exp(-d / 2 * ((steps + behind) ** 2 + 2 * ahead * steps))


class Tail(NamedTuple):
    """The moments eⱼ = E (|Z| − τ)₊ʲ for j = 0, 1, 2, each divided by exp(`log_scale`) so that none underflows."""

    log_scale: Floats
    e0: Floats
    e1: Floats
    e2: Floats


def noise_tail(tau: Floats, d: int) -> Tail:
    """How far pure noise overshoots the threshold."""
    steps, weights = _gaussian_rule(tau, d)
    mass = weights * (tau[..., None] + steps) ** (d - 1)
    overshoot = mass * steps
    return Tail(-d / 2 * tau**2, mass.sum(-1), overshoot.sum(-1), (overshoot * steps).sum(-1))


def worst_risk(epsilon: ArrayLike, tau: ArrayLike, d: int) -> Floats:
    """M(ε, τ) = ε(1 + τ²) + (1 − ε)e₂(τ): the risk when a fraction ε of the coefficients are huge and the rest 0."""
    fraction, threshold = np.asarray(epsilon), np.asarray(tau)
    tail = noise_tail(threshold, d)
    null_risk = np.where(threshold > 0, np.exp(tail.log_scale) * tail.e2, 1.0)
    return np.asarray(fraction * (1 + threshold**2) + (1 - fraction) * null_risk)


def _direction_average(kappa: Floats, d: int) -> Floats:
    """The mean of exp(κ(cos θ − 1)) over the unit sphere in d dimensions."""
    from scipy.special import i0e, i1e

    if d == 1:
        return np.asarray((1 + np.exp(-2 * kappa)) / 2)
    if d == 2:
        return np.asarray(i0e(kappa))
    kappa = np.maximum(kappa, 1e-100)
    return np.asarray(2 * i1e(kappa) / kappa)


def risk_and_slope(mu: ArrayLike, tau: ArrayLike, d: int) -> tuple[Floats, Floats]:
    """The risk E|S(V, τ) − X|², and the mean slope E div S / d, which is one coefficient's share of the Onsager term.

    The slope is 1 − (d − 1)τ/(d|V|) where |V| > τ. By Stein's lemma the risk is E min(|V|, τ)² − 1 + 2·slope.
    """
    amplitude, threshold = np.broadcast_arrays(np.minimum(mu, _HUGE_AMPLITUDE), tau)
    always_passes = amplitude - threshold > reach(d)
    start = np.where(always_passes, -reach(d), threshold - amplitude)
    steps, weights = _gaussian_rule(start, d)
    t = threshold[..., None]
    v = np.where(always_passes, amplitude + start, threshold)[..., None] + steps
    mass = weights * v ** (d - 1) * _direction_average(d * amplitude[..., None] * v, d)
    mass *= np.exp(-d / 2 * np.maximum(start, 0) ** 2)[..., None]

    slope = (mass * (1 - (d - 1) / d * t / v)).sum(-1)
    # E|V|² = 1 + μ² turns the first two terms into an integral over the tail, which keeps a tiny risk accurate.
    clipped = np.where(always_passes, threshold**2 - 1, amplitude**2 - (mass * (v - t) * (v + t)).sum(-1))
    return clipped + 2 * slope, slope
