"""The best threshold against the worst signal: minimax risk, and the two design figures that follow from it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.scalars import Field, dimension
from argand.theory._arguments import Floats, bounded, broadcast, require, sparsity, unwrap
from argand.theory._risk import noise_tail, reach, risk_and_slope, worst_risk
from argand.theory._roots import newton


def _minimax_tau(epsilon: Floats, d: int) -> Floats:
    """The τ that minimises M(ε, τ) for 0 < ε < 1, where e₁(τ)/τ = ε/(1 − ε)."""

    def log_odds(log_tau: Floats) -> tuple[Floats, Floats]:
        tau = np.exp(log_tau)
        tail = noise_tail(tau, d)
        return tail.log_scale + np.log(tail.e1) - log_tau, -1 - tau * tail.e0 / tail.e1

    target = np.log(epsilon) - np.log1p(-epsilon)
    start = np.minimum(-target, np.log1p(-2 / d * np.log(epsilon)) / 2)
    return np.exp(newton(log_odds, target, start))


def _unbounded_risk(epsilon: Floats, d: int) -> Floats:
    risk = np.array(epsilon)  # right as it stands at ε = 0 and ε = 1
    inside = (epsilon > 0) & (epsilon < 1)
    risk[inside] = np.minimum(worst_risk(epsilon[inside], _minimax_tau(epsilon[inside], d), d), 1.0)
    return risk


def _bounded_risk(epsilon: float, gamma: float, d: int) -> float:
    """The least risk over τ when every nonzero has modulus γ, for ε > 0.

    The risk levels off at εγ² for large τ, where a line search would get lost, so a grid closes in on the minimum.
    """
    low, high = 0.0, math.sqrt(-2 / d * math.log(epsilon)) + 2 * reach(d)
    for _ in range(8):
        taus = np.linspace(low, high, 33)
        risks = np.array([1 - epsilon, epsilon]) @ risk_and_slope([[0.0], [gamma]], taus, d)[0]
        best = int(risks.argmin())
        low, high = taus[max(best - 1, 0)], taus[min(best + 1, len(taus) - 1)]
    return min(float(risks[best]), epsilon * gamma * gamma)


def minimax_risk(epsilon: ArrayLike, gamma: ArrayLike = math.inf, *, field: Field = "complex") -> Any:
    """M(ε) = min over τ of max over X of E|S(X + Z, τ) − X|², for Gaussian noise with E|Z|² = 1.

    X is nonzero with probability `epsilon`, in [0, 1]. `gamma` bounds the root mean square of its nonzeros, in units
    of the noise; the worst X then has all of them at modulus γ.
    """
    d = dimension(field)
    epsilons, gammas = broadcast(
        epsilon=bounded("epsilon", epsilon, most=1), gamma=bounded("gamma", gamma, most=math.inf)
    )
    risk = _unbounded_risk(epsilons, d)
    limited = np.isfinite(gammas) & (epsilons > 0)
    pairs = zip(epsilons[limited].tolist(), gammas[limited].tolist(), strict=True)
    risk[limited] = np.minimum(risk[limited], [_bounded_risk(*pair, d) for pair in pairs])
    return unwrap(risk)


def noise_sensitivity(delta: ArrayLike, rho: ArrayLike, *, field: Field = "complex") -> Any:
    """The worst ratio of the LASSO's mean squared error per coefficient to the noise variance, at the best λ.

    It is M/(1 − M/δ) with M = minimax_risk(ρδ), and infinite on and above the phase transition.
    """
    deltas, rhos = broadcast(delta=bounded("delta", delta, zero=False), rho=bounded("rho", rho))
    risk = _unbounded_risk(sparsity(deltas, rhos), dimension(field))
    return unwrap(np.divide(risk, 1 - risk / deltas, out=np.full(risk.shape, math.inf), where=risk < deltas))


def measurements_needed(n: ArrayLike, k: ArrayLike, *, field: Field = "complex") -> Any:
    """⌈n·minimax_risk(k/n)⌉, the number of noiseless measurements that puts k nonzeros among n at the transition.

    There basis pursuit succeeds about half the time: take more to be safe.
    """
    lengths, nonzeros = broadcast(n=bounded("n", n, zero=False, most=2.0**53), k=bounded("k", k))
    for name, counts in (("n", lengths), ("k", nonzeros)):
        require(name, counts, counts == np.floor(counts), "a whole number")
    require("k", nonzeros, nonzeros <= lengths, "at most n")
    risk = _unbounded_risk(np.asarray(nonzeros / lengths), dimension(field))
    return unwrap(np.ceil(lengths * risk).astype(np.int64))
