"""Where the search for λ begins. That must not depend on a part of the image that the prior ignores."""

from dataclasses import replace
from typing import Any

import numpy as np

from argand._problems.reconstruct.problem import Problem
from argand._problems.reconstruct.risk import squared_norm
from argand.operators._base import Diagonal

_SHARE = 0.5  # of the λ at which the prior would just hold x at 0 against a step along the gradient
_ROUNDING = 16  # times eps: all that is left of the samples of a constant
_MOST = 256  # times the λ that would do so for white noise that is as rough as that gradient


def centred(problem: Problem, threads: int) -> tuple[Problem, Any]:
    """The problem without the constant that fits it best, if the prior ignores that; and the constant.

    Where the samples are pixels, each colour or frame that the prior treats alone has its own.
    """
    A, shape = problem.A, problem.shape
    if not problem.prior._ignores_mean(shape, problem.dtype):
        return problem, 0
    if (
        problem.constraint == "nonnegative"
        and isinstance(A, Diagonal)
        and (A._d.real.min() >= 0 <= problem.b.real.min())
    ):
        problem = replace(problem, constraint="real")  # such pixels stay positive by themselves
    flat = A._product(np.ones(A.shape[1], problem.dtype), adjoint=False, threads=threads)
    seen = flat if problem.mask is None else flat * problem.mask
    grid, axes = (shape, tuple(problem.prior._blind_axes(shape))) if isinstance(A, Diagonal) else (len(flat), 0)
    along, energy = (
        np.sum((seen.conj() * one).reshape(grid), axes, np.result_type(problem.dtype, float), keepdims=True)
        for one in (problem.d[:, 0], seen)
    )
    mean = along / np.where(energy == 0, 1, energy)
    mean = (mean.real if problem.constraint else mean).astype(problem.x_dtype)
    mean = mean.item() if mean.size == 1 else np.broadcast_to(mean, shape).reshape(-1, 1)
    rest = (problem.b - mean * flat[:, None]).astype(problem.dtype)
    return problem.with_samples(
        rest * (np.abs(rest) > _ROUNDING * np.finfo(rest.dtype).eps * np.abs(problem.b)).any()
    ), mean


def first_lam(problem: Problem, threads: int) -> float:
    """One at which the image is nearly blank, or 0 if the data leave nothing to choose."""
    size = float(np.abs(problem.d).max())
    x = problem.M._product(problem.d / (size or 1), adjoint=True, threads=threads)
    gain = float(np.abs(x).max())
    if size * gain == 0:
        return 0
    if problem.has_no_operator_inside():
        peak = np.abs(x) == gain
        weight = problem.prior(peak.reshape(problem.shape)) / int(np.count_nonzero(peak))
        return _SHARE * size * gain / (weight or 1)
    x /= gain
    value = problem.prior(x.reshape(problem.shape))
    if value == 0:
        return 0
    of_noise = problem.prior(np.random.default_rng(0).integers(2, size=problem.shape, dtype=np.int8) * 2 - 1)
    most = _MOST * value * x.size / of_noise**2 if of_noise > 0 else np.inf
    return _SHARE * size * gain * min(squared_norm(x) / value, most)
