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
    r"""Compute the mean squared error of soft thresholding, at the best threshold and for the worst sparse signal.

    .. math:: M(\varepsilon) = \min_\tau \max_X \; \mathrm{E} \, |S(X + Z, \tau) - X|^2

    Here S is `argand.soft_threshold`, and Z is Gaussian noise with a mean squared modulus of 1.

    Parameters
    ----------
    epsilon : float or array_like
        The probability ε that X is nonzero, in [0, 1].
    gamma : float or array_like, default inf
        A bound γ on the root mean square of the nonzeros, in units of the noise. The worst X then has all of them at
        modulus γ.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The risk M, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> from argand import theory
    >>> round(theory.minimax_risk(0.1), 4)
    0.2786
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
    """Compute the worst ratio of the LASSO's mean squared error per coefficient to the noise variance, at the best λ.

    It is M/(1 − M/δ), where M is `argand.theory.minimax_risk` of ρδ.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n. It is positive, and may exceed 1.
    rho : float or array_like
        The number of nonzeros for each measurement, ρ = k/m. The product ρδ must be at most 1.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The ratio, in the shape to which the arguments broadcast. It is infinite on and above the phase transition.

    Examples
    --------
    >>> from argand import theory
    >>> round(theory.noise_sensitivity(0.25, 0.1), 4)
    0.1549
    """
    deltas, rhos = broadcast(delta=bounded("delta", delta, zero=False), rho=bounded("rho", rho))
    risk = _unbounded_risk(sparsity(deltas, rhos), dimension(field))
    return unwrap(np.divide(risk, 1 - risk / deltas, out=np.full(risk.shape, math.inf), where=risk < deltas))


def measurements_needed(n: ArrayLike, k: ArrayLike, *, field: Field = "complex") -> Any:
    """Count the noiseless measurements that put k nonzeros among n unknowns at the phase transition.

    With that many, basis pursuit succeeds about half the time, so take more to be safe.

    Parameters
    ----------
    n : int or array_like
        The number of unknowns.
    k : int or array_like
        The number of nonzeros, at most n.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    int or numpy.ndarray
        n times `argand.theory.minimax_risk` of k/n, rounded up, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> from argand import theory
    >>> theory.measurements_needed(1000, 10)
    46
    """
    lengths, nonzeros = broadcast(n=bounded("n", n, zero=False, most=2.0**53), k=bounded("k", k))
    for name, counts in (("n", lengths), ("k", nonzeros)):
        require(name, counts, counts == np.floor(counts), "a whole number")
    require("k", nonzeros, nonzeros <= lengths, "at most n")
    risk = _unbounded_risk(np.asarray(nonzeros / lengths), dimension(field))
    return unwrap(np.ceil(lengths * risk).astype(np.int64))
