"""State evolution: the error of CAMP at each iteration, its limit, and the LASSO which that limit solves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.scalars import Field, dimension
from argand.theory._amplitudes import Distribution, amplitude_rule
from argand.theory._arguments import Floats, bounded, broadcast, sparsity, unwrap
from argand.theory._risk import risk_and_slope, worst_risk
from argand.theory._roots import positive_root

_LARGEST_TAU = 1e40  # far enough below the amplitude that the risk treats as infinite


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StateEvolution:
    """What `argand.theory.state_evolution` predicts.

    If its arguments are arrays, the fields have their common shape. In ``mse`` that follows the axis of the iterations.

    Attributes
    ----------
    mse : numpy.ndarray
        The mean squared error per coefficient at each iteration, from iteration 0, where x = 0.
    fixed_point : float or numpy.ndarray
        The limit of ``mse``, which is the LASSO's error. It is infinite if τ is so small that CAMP diverges.
    lam : float or numpy.ndarray
        The λ of that LASSO. It is negative if τ is too small to match any LASSO, and NaN if CAMP diverges.
    """

    mse: Floats
    fixed_point: Any
    lam: Any

    def __repr__(self) -> str:
        return f"StateEvolution(fixed_point={self.fixed_point}, lam={self.lam}, iterations={len(self.mse) - 1})"


StateEvolution.__module__ = "argand.theory"  # the path that pickles name. Older ones name this file, so it must stay.


@dataclass(frozen=True)
class _Model:
    """One problem. CAMP sees each coefficient in Gaussian noise whose `level` is s = √(σ² + mse/δ)."""

    delta: float
    noise_std: float
    moduli: Floats  # of all the coefficients: the first is 0
    weights: Floats
    d: int

    def initial_mse(self) -> float:
        return float(self.weights @ self.moduli**2)

    def level(self, mse: float) -> float:
        return math.hypot(self.noise_std, math.sqrt(mse / self.delta))

    def denoise(self, level: float, tau: float) -> tuple[float, float]:
        """The mean squared error in units of level², and the Onsager coefficient."""
        with np.errstate(over="ignore"):
            risk, slope = risk_and_slope(self.moduli / level, tau, self.d)
        return float(self.weights @ risk), float(self.weights @ slope) / self.delta

    def trajectory(self, tau: float, iterations: int) -> Floats:
        mse = np.full(iterations + 1, self.initial_mse())
        for t in range(iterations):
            current = float(mse[t])
            level = self.level(current)
            following = self.denoise(level, tau)[0] * level * level if 0 < level < math.inf else level
            mse[t + 1] = following
            if math.isclose(following, current, rel_tol=1e-15):
                mse[t + 1 :] = following
                break
        return mse

    def limit(self, tau: float) -> tuple[float, float]:
        """The fixed point and its λ. The map of the error is concave, so its slopes at 0 and ∞ decide the case."""
        epsilon = self.weights[1:].sum()
        if self.noise_std == 0 and (epsilon == 0 or worst_risk(epsilon, tau, self.d) <= self.delta):
            return 0.0, 0.0
        if worst_risk(0.0, tau, self.d) >= self.delta:
            return math.inf, math.nan

        def unexplained(level: float) -> float:
            noise_share = min(self.noise_std / level, 2.0) ** 2
            return 1 - noise_share - self.denoise(level, tau)[0] / self.delta

        level = positive_root(unexplained, self.noise_std or float(self.moduli.max()))
        if level in (0, math.inf):  # within rounding of one of the two cases above
            return level, math.nan if level else 0.0
        risk, onsager = self.denoise(level, tau)
        return risk * level * level, tau * level * (1 - onsager)

    def tau_for(self, lam: float) -> float:
        """The largest τ whose λ is at most `lam`."""
        if lam == 0 and self.delta >= 1 and self.noise_std > 0:
            return 0.0

        def excess(tau: float) -> float:
            if tau > _LARGEST_TAU:
                return 1.0
            reached = self.limit(tau)[1]
            return (reached - lam) / (reached + lam) if reached > 0 else -1.0

        tau = positive_root(excess, 1.0)
        return tau if tau < _LARGEST_TAU / 2 else math.inf


def _models(
    delta: ArrayLike,
    rho: ArrayLike,
    noise_std: ArrayLike,
    amplitudes: ArrayLike | Distribution,
    field: Field,
    **setting: Floats,
) -> tuple[tuple[int, ...], list[tuple[_Model, float]]]:
    """The arguments' common shape, and for each entry its model and its value of the one `setting`."""
    d = dimension(field)
    deltas, rhos, noises, values = broadcast(
        delta=bounded("delta", delta, zero=False),
        rho=bounded("rho", rho),
        noise_std=bounded("noise_std", noise_std),
        **setting,
    )
    epsilons = sparsity(deltas, rhos)
    nonzero_moduli, shares = amplitude_rule(amplitudes)
    moduli = np.append(0.0, nonzero_moduli)
    cases = []
    for index in np.ndindex(deltas.shape):
        weights = np.append(1 - epsilons[index] * shares.sum(), epsilons[index] * shares)
        cases.append((_Model(float(deltas[index]), float(noises[index]), moduli, weights, d), float(values[index])))
    return deltas.shape, cases


def state_evolution(
    delta: ArrayLike,
    rho: ArrayLike,
    noise_std: ArrayLike,
    tau: ArrayLike,
    amplitudes: ArrayLike | Distribution = 1.0,
    *,
    field: Field = "complex",
    iterations: int = 200,
) -> StateEvolution:
    r"""Predict the mean squared error of CAMP at each iteration, and of the LASSO that it converges to.

    CAMP sees each coefficient X in Gaussian noise sZ, where Z has a mean squared modulus of 1. From the error of x = 0,
    the recursion is

    .. math::

        s^2 = \sigma^2 + \mathrm{mse}_t / \delta, \qquad
        \mathrm{mse}_{t+1} = \mathrm{E} \, |S(X + sZ, \tau s) - X|^2

    where S is `argand.soft_threshold`. At the fixed point λ = τs(1 − o), where o is the Onsager coefficient.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n. It is positive, and may exceed 1.
    rho : float or array_like
        The number of nonzeros for each measurement, ρ = k/m. The product ρδ must be at most 1.
    noise_std : float or array_like
        The standard deviation σ of the noise in one measurement, so that its mean squared modulus is σ².
    tau : float or array_like
        CAMP's threshold τ, in units of s.
    amplitudes : float, array_like or distribution, default 1.0
        The nonzeros of the signal, of which only the moduli matter: one value, a vector of equally likely values, or a
        frozen distribution from ``scipy.stats``.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.
    iterations : int, default 200
        The last iteration in ``mse``. The fixed point does not depend on it.

    Returns
    -------
    argand.theory.StateEvolution
        The error at each iteration, its limit, and the λ of the LASSO with that error.

    Examples
    --------
    >>> from argand import theory
    >>> predicted = theory.state_evolution(0.25, 0.1, noise_std=0.1, tau=2.0)
    >>> round(predicted.fixed_point, 5), round(predicted.lam, 4)
    (0.0023, 0.2424)
    """
    if isinstance(iterations, bool) or not isinstance(iterations, int | np.integer):
        raise TypeError(f"iterations must be an integer, not {iterations!r}")
    bounded("iterations", iterations)
    shape, cases = _models(delta, rho, noise_std, amplitudes, field, tau=bounded("tau", tau, most=_LARGEST_TAU))
    mse = np.reshape([model.trajectory(value, iterations) for model, value in cases], (*shape, iterations + 1))
    limits = np.reshape([model.limit(value) for model, value in cases], (*shape, 2))
    return StateEvolution(mse=np.moveaxis(mse, -1, 0), fixed_point=unwrap(limits[..., 0]), lam=unwrap(limits[..., 1]))


def tau_for_lam(
    delta: ArrayLike,
    rho: ArrayLike,
    noise_std: ArrayLike,
    lam: ArrayLike,
    amplitudes: ArrayLike | Distribution = 1.0,
    *,
    field: Field = "complex",
) -> Any:
    """Find the threshold τ with which CAMP converges to the LASSO of a given λ.

    This inverts the ``lam`` of `argand.theory.state_evolution`, with the same other arguments.

    Parameters
    ----------
    delta : float or array_like
        The undersampling ratio δ = m/n. It is positive, and may exceed 1.
    rho : float or array_like
        The number of nonzeros for each measurement, ρ = k/m. The product ρδ must be at most 1.
    noise_std : float or array_like
        The standard deviation σ of the noise in one measurement, so that its mean squared modulus is σ².
    lam : float or array_like
        The LASSO's λ ≥ 0.
    amplitudes : float, array_like or distribution, default 1.0
        The nonzeros of the signal, of which only the moduli matter: one value, a vector of equally likely values, or a
        frozen distribution from ``scipy.stats``.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.

    Returns
    -------
    float or numpy.ndarray
        The threshold τ, in the shape to which the first four arguments broadcast.

    Notes
    -----
    Without noise, every τ that recovers the signal has λ = 0. Then ``lam=0`` gives the largest, which is the limit as λ
    falls. With neither noise nor signal, no τ has λ > 0, and the answer is infinite.

    Examples
    --------
    >>> from argand import theory
    >>> round(theory.tau_for_lam(0.25, 0.1, noise_std=0.1, lam=0.2424), 2)
    2.0
    """
    shape, cases = _models(delta, rho, noise_std, amplitudes, field, lam=bounded("lam", lam))
    return unwrap(np.reshape([model.tau_for(value) for model, value in cases], shape))
