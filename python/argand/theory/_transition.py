"""Noiseless recovery: the phase transition, the threshold that attains it, and the speed of convergence.

The worst risk M(ε, τ) is least over τ where ε = e₁/(τ + e₁), and recovery is exact while that least value is below δ.
So τ traces out the transition:

    δ = (e₁(1 + τ²) + τe₂) / (τ + e₁),    ρ = ε/δ = 1 / (1 + τ² + τe₂/e₁).
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.scalars import Field, dimension
from argand.theory._arguments import Floats, bounded, broadcast, sparsity, unwrap
from argand.theory._risk import Tail, noise_tail, worst_risk
from argand.theory._roots import newton


def _critical_rho(tau: Floats, tail: Tail) -> Floats:
    return np.asarray(1 / (1 + tau**2 + tau * tail.e2 / tail.e1))


def _critical_tau(delta: Floats, d: int) -> Floats:
    def log_delta(tau: Floats) -> tuple[Floats, Floats]:
        tail = noise_tail(tau, d)
        scale, rho = np.exp(tail.log_scale), _critical_rho(tau, tail)
        total = tau + scale * tail.e1
        # dδ/dτ = (∂M/∂ε)(dε/dτ), because ∂M/∂τ = 0 along the curve.
        slope = -(1 + tau**2 - scale * tail.e2) * (1 + tau * tail.e0 / tail.e1) * rho / total
        return tail.log_scale + np.log(tail.e1 / (rho * total)), slope

    target = np.log(delta)
    return newton(log_delta, target, np.asarray(np.sqrt(np.abs(target))))  # δ ≈ exp(−τ²) near δ = 1


@functools.lru_cache(maxsize=256)
def _remembered_threshold(delta: float, d: int) -> float:
    return float(_critical_tau(_undersampling(delta), d))


def _undersampling(delta: ArrayLike) -> Floats:
    return bounded("delta", delta, zero=False, most=1)


def optimal_threshold(delta: ArrayLike, *, field: Field = "complex") -> Any:
    """The threshold τ, in standard deviations of the effective noise, with which CAMP reaches the phase transition.

    `delta` is m/n, in (0, 1]. The threshold falls to 0 at δ = 1.
    """
    if isinstance(delta, float):
        return _remembered_threshold(delta, dimension(field))
    return unwrap(_critical_tau(_undersampling(delta), dimension(field)))


def phase_transition(delta: ArrayLike, *, field: Field = "complex") -> Any:
    """The ρ = k/m below which basis pursuit and CAMP recover k nonzeros exactly from noiseless measurements.

    It solves minimax_risk(ρδ) = δ, for `delta` = m/n in (0, 1], and does not depend on the values of the nonzeros.
    """
    tau = np.asarray(optimal_threshold(delta, field=field))
    return unwrap(_critical_rho(tau, noise_tail(tau, dimension(field))))


def convergence_rate(
    delta: ArrayLike, rho: ArrayLike, tau: ArrayLike | None = None, *, field: Field = "complex"
) -> Any:
    """The factor by which an iteration of CAMP multiplies the mean squared error on noiseless data, at worst.

    It is (ε(1 + τ²) + (1 − ε)·E(|Z| − τ)₊²) / δ with ε = ρδ. Above 1, CAMP does not recover the signal.
    `tau` defaults to `optimal_threshold(delta)`, and so must be given for δ > 1.
    """
    deltas, rhos, taus = broadcast(
        delta=bounded("delta", delta, zero=False),
        rho=bounded("rho", rho),
        tau=bounded("tau", optimal_threshold(delta, field=field) if tau is None else tau),
    )
    return unwrap(worst_risk(sparsity(deltas, rhos), taus, dimension(field)) / deltas)
