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
    """Compute the threshold with which `argand.camp` reaches the phase transition.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n, in (0, 1].
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The threshold τ for each δ, in standard deviations of the effective noise. It falls to 0 at δ = 1.

    Examples
    --------
    >>> from argand import theory
    >>> round(theory.optimal_threshold(0.25), 4)
    1.1054
    """
    if isinstance(delta, float):
        return _remembered_threshold(delta, dimension(field))
    return unwrap(_critical_tau(_undersampling(delta), dimension(field)))


def phase_transition(delta: ArrayLike, *, field: Field = "complex") -> Any:
    """Compute the sparsity below which basis pursuit and CAMP recover a signal exactly from noiseless measurements.

    It is the ρ at which `argand.theory.minimax_risk` of ρδ equals δ, and does not depend on the values of the nonzeros.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n, in (0, 1].
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The critical ρ = k/m for each δ.

    Examples
    --------
    >>> from argand import theory
    >>> round(theory.phase_transition(0.5), 4), round(theory.phase_transition(0.5, field="real"), 4)
    (0.4579, 0.3857)
    """
    tau = np.asarray(optimal_threshold(delta, field=field))
    return unwrap(_critical_rho(tau, noise_tail(tau, dimension(field))))


def convergence_rate(
    delta: ArrayLike, rho: ArrayLike, tau: ArrayLike | None = None, *, field: Field = "complex"
) -> Any:
    r"""Compute the factor by which an iteration of CAMP multiplies the mean squared error on noiseless data, at worst.

    .. math::

        \frac{\varepsilon (1 + \tau^2) + (1 - \varepsilon) \, \mathrm{E} \, (|Z| - \tau)_+^2}{\delta},
        \qquad \varepsilon = \rho \delta

    Here Z is Gaussian noise with a mean squared modulus of 1.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n. It is positive, and may exceed 1.
    rho : float or array_like
        The number of nonzeros for each measurement, ρ = k/m. The product ρδ must be at most 1.
    tau : float or array_like, optional
        CAMP's threshold τ. By default it is `argand.theory.optimal_threshold` of δ, so it must be given for δ > 1.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The factor, in the shape to which the arguments broadcast. Above 1, CAMP does not recover the signal.

    Examples
    --------
    >>> from argand import theory
    >>> (theory.convergence_rate(0.5, [0.3, 0.6]) < 1).tolist()
    [True, False]
    """
    deltas, rhos, taus = broadcast(
        delta=bounded("delta", delta, zero=False),
        rho=bounded("rho", rho),
        tau=bounded("tau", optimal_threshold(delta, field=field) if tau is None else tau),
    )
    return unwrap(worst_risk(sparsity(deltas, rhos), taus, dimension(field)) / deltas)
