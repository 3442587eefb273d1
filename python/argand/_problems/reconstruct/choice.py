"""Chooses λ for one problem, by walking along a path of warm starts until the predicted error turns."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array
from argand._problems.reconstruct.problem import Problem
from argand.operators._filters import scaling_filter

_HELD_OUT = 0.1
_FIRST_SHARE = 0.005  # a little above the best for most scans
_RATIO = 2.0  # between neighbouring values
_MOST_VALUES = 16
_FIRST_ITERATIONS = 24
_ITERATIONS = 12  # for each later value
_LASSO_SHARE = 0.125  # of the λ at which x is 0: where a plain `Sparsity` starts
_LASSO_TOL = 1e-2
_LASSO_ITERATIONS = 500
_FLAT = 0.998  # an error that falls by less than this factor has settled
_NEARLY_AS_GOOD = 1.007  # the largest λ within this factor of the least error wins: rough solves flatter a small one
_PROBE = 0.1  # of the noise: the size of the perturbation that measures the degrees of freedom
_QUARTILE = 0.6745  # the median modulus of a standard normal number


class Choice(NamedTuple):
    lam: float
    start: Array | None
    lams: Array
    errors: Array


class _Path:
    """Rough solves, each from where the last one ended."""

    def __init__(self, problem: Problem, controls: Callable[[], Controls]) -> None:
        self._problem, self._controls = problem, controls
        self._x: Array | None = None
        self._dual = problem.new_dual()
        self._dual[:] = 0
        self._lam = math.inf

    def at(self, lam: float) -> Array:
        count = _FIRST_ITERATIONS if self._x is None else _ITERATIONS
        quiet = self._controls()._replace(callback=None, progress=None, history=False)
        if self._problem.has_no_operator_inside():  # such dictionaries are often too coherent for a few iterations
            quiet = quiet._replace(tol=_LASSO_TOL, max_iter=_LASSO_ITERATIONS)
            self._x = self._problem.as_lasso(np.array([lam]), False, quiet, self._x, idle=False).x
            return self._x
        self._dual *= lam / self._lam
        quiet = quiet._replace(settings={"certify": 0}, tol=0, max_iter=count)
        self._x, self._lam = self._problem.solve(np.array([lam]), False, quiet, self._x, self._dual).x, lam
        return self._x


def choose_lam(problem: Problem, denoising: bool, seed: int, controls: Callable[[], Controls]) -> Choice:
    """``controls`` gives those of the call, with the time that is left for choosing."""
    rng, threads = np.random.default_rng(seed), controls().threads
    first = _first_lam(problem, threads)
    if not 0 < first < math.inf:  # the data leave nothing to choose
        return Choice(1.0, None, np.ones(1), np.zeros(1))
    attempt = _by_stein(problem, rng, controls) if denoising else _by_holding_out(problem, rng, controls)
    errors: dict[int, float] = {}
    best, start, step, direction = 0, None, 0, -1
    while len(errors) < _MOST_VALUES and (not errors or controls().max_time > 0):
        x, errors[step] = attempt(first * _RATIO**step)
        if start is None or errors[step] < errors[best] - (1 - _FLAT) * abs(errors[best]):
            best, start = step, x
        elif best == 0 and direction < 0:
            direction = 1
        else:
            break
        step = best + direction
    steps = np.array(sorted(errors, reverse=True))
    below, at, above = (errors.get(best + k, math.nan) for k in (-1, 0, 1))
    if denoising:
        place = (
            best + np.clip((below - above) / (2 * (below + above - 2 * at)), -1, 1) if below + above > 2 * at else best
        )
    else:
        higher = steps[steps >= best][::-1]
        place = np.interp(_NEARLY_AS_GOOD * at, np.maximum.accumulate([errors[k] for k in higher]), higher)
    lam = first * _RATIO**place * (1 if denoising else 1 - _HELD_OUT)
    return Choice(float(lam), start, first * _RATIO**steps, np.array([errors[k] for k in steps]))


def _first_lam(problem: Problem, threads: int) -> float:
    """A share of the λ at which the prior would just hold x = 0 against a step along Mᴴd."""
    size = float(np.abs(problem.d).max())
    x = problem.M._product(problem.d / (size or 1), adjoint=True, threads=threads)
    gain = float(np.abs(x).max())
    if size * gain == 0:
        return 0
    if problem.has_no_operator_inside():
        peak = np.abs(x) == gain
        weight = problem.prior(peak.reshape(problem.shape)) / int(np.count_nonzero(peak))
        return _LASSO_SHARE * size * gain / (weight or 1)
    x /= gain
    value = problem.prior(x.reshape(problem.shape))
    return _FIRST_SHARE * size * gain * _norm(x) ** 2 / value if value > 0 else 0


def _norm(array: Array) -> float:
    moduli = np.abs(array).astype(float)
    return math.sqrt(np.sum(moduli * moduli))


def _by_holding_out(
    problem: Problem, rng: np.random.Generator, controls: Callable[[], Controls]
) -> Callable[[float], tuple[Array, float]]:
    """The error is the mean square on the held-out samples, which are the same in every coil and take their
    neighbours with them.
    """
    A = problem.A
    labels = np.arange(A.shape[0]) if (F := A._sampling()) is None else F._neighbourhoods()
    weights = np.ones(A.shape[0], np.float32) if problem.mask is None else problem.mask
    usable = np.unique(labels[weights.reshape(-1, len(labels)).any(axis=0)])
    held = np.isin(labels, rng.choice(usable, math.ceil(_HELD_OUT * len(usable)), replace=False))
    held = np.tile(held, A.shape[0] // len(labels))
    path, which = _Path(replace(problem, mask=weights * ~held), controls), np.flatnonzero(held)

    def attempt(lam: float) -> tuple[Array, float]:
        x = path.at(lam)
        predicted = A._product(x[:, 0], adjoint=False, threads=controls().threads)
        return x, _norm(weights[which] * (predicted[which] - problem.b[which, 0])) ** 2 / len(which)

    return attempt


def _by_stein(
    problem: Problem, rng: np.random.Generator, controls: Callable[[], Controls]
) -> Callable[[float], tuple[Array, float]]:
    """The error is Stein's unbiased estimate of the mean square, with one random probe (Ramani et al., 2008)."""
    b, real = problem.d, np.finfo(problem.dtype).dtype
    noise = _noise_in(b.reshape(problem.shape)) or float(np.finfo(real).eps * np.abs(b).max())
    probe = rng.choice(np.array([-1, 1], real), b[:, 0].view(real).shape)
    moved = b + (_PROBE * noise * probe).view(problem.dtype)[:, None]
    paths = [_Path(replace(problem, b=one), controls) for one in (b, moved)]

    def attempt(lam: float) -> tuple[Array, float]:
        x, other = (path.at(lam) for path in paths)
        change = (other - x)[:, 0].astype(problem.dtype).view(real)
        freedom = np.sum(change * probe, dtype=float) / (_PROBE * noise)
        return x, (_norm(x - b) ** 2 + noise**2 * (2 * freedom - probe.size)) / len(b)

    return attempt


def _noise_in(image: Array) -> float:
    """The deviation of each real part, from the median of the finest wavelet details (Donoho and Johnstone, 1994)."""
    taps = np.array(scaling_filter("db2"))[::-1] * [1, -1, 1, -1]
    for axis in np.flatnonzero(np.array(image.shape) >= 2 * len(taps)):
        lines = np.moveaxis(image, axis, 0)
        image = np.moveaxis(np.sum([tap * lines[k : len(lines) - 3 + k : 2] for k, tap in enumerate(taps)], 0), 0, axis)
    parts = [image.real, image.imag] if image.dtype.kind == "c" else [image]
    return float(np.median(np.abs(parts))) / _QUARTILE
