"""The call that turns samples into an image."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import Callback, Controls, read_controls
from argand._call.results import for_problems, only_problem, select
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, is_single
from argand._input.scalars import choice, one_for_each, whole_number
from argand._problems.reconstruct.choice import Choice, choose_lam
from argand._problems.reconstruct.problem import Problem
from argand._problems.reconstruct.samples import read_samples, warn_if_off_centre
from argand._result import Result, State
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._arguments import ShapeLike, as_shape
from argand.operators._base import Diagonal, Operator
from argand.operators._coerce import as_operator
from argand.priors import Prior, Wavelets

METHODS = core.reconstruct_methods

_DEFAULT_TOL = 1e-2  # by then an image's error has settled to within 1%
_IMAGE_ACCURACY_PER_TOL = 1e-4  # of approximate products
_TIME_FOR_CHOOSING = 0.7  # of max_time


def reconstruct(
    A: Any,
    b: ArrayLike,
    prior: Prior | None = None,
    lam: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    shape: ShapeLike | None = None,
    constraint: str | None = None,
    seed: int = 0,
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    """Minimise ½‖mask ∘ (Ax − b)‖² + λ·prior(x) for an image x, and certify the answer.

    The arguments not listed here are those of `lasso`.

    Parameters
    ----------
    A
        Anything that `lasso` takes. ``None`` is the identity: denoising, or with ``mask`` inpainting.
    b
        Of shape ``A.output_shape``, or flat. For `Fourier` and `Coils` it may be the whole grid, of which what lies
        outside ``keep`` is ignored. A further last axis counts K problems.
    prior
        From `argand.priors`. By default ``Wavelets()``.
    lam
        A number, or one for each problem. Left out, with ``sigma`` too, it is chosen by how well held-out samples are
        predicted, or for denoising from an estimate of the noise.
    sigma
        In place of ``lam``: minimise prior(x) subject to ‖mask ∘ (Ax − b)‖ ≤ σ.
    mask
        Booleans or non-negative weights that broadcast to the samples. Entries that it excludes may be NaN.
    shape
        Of x. By default ``A.input_shape``, or with no A the shape of b.
    seed
        Draws the held-out samples.
    tol
        The relative duality gap to reach: 1e-2 in either precision.

    Returns
    -------
    Result
        With M = diag(mask)·A, d = mask ∘ b and ``F, weights, groups = prior.expand(shape)``, its ``dual`` (u, v) has
        Mᴴu = Fᴴv and |v| ≤ λ·weights, so Re uᴴd − ½‖u‖² is a lower bound on the optimum. With ``sigma``, λ is 1 and
        the bound is Re uᴴd − σ‖u‖. Where λ was chosen, it has ``lams`` and ``errors``.
    """
    began = time.perf_counter()
    prior = Wavelets() if prior is None else prior
    if not isinstance(prior, Prior):
        hint = ": lam is the fourth argument" if np.isscalar(prior) else ""
        raise TypeError(f"prior must come from argand.priors, as Wavelets() does, but is {prior!r}{hint}")
    if lam is not None and sigma is not None:
        raise TypeError("give lam or sigma, not both")
    choice(constraint, "constraint", (None, "real", "nonnegative"))
    seed = whole_number(seed, "seed", 0)
    given = as_array(b, "b")
    operator, grid = _read_operator(A, shape, given)
    samples, weights = read_samples(operator, given, mask)
    warn_if_off_centre(operator, samples)
    dtype = prior._dtype_with(operator._dtype_with(samples.dtype))
    many = samples.ndim == 2
    columns = samples if many else samples[:, None]
    count, constrained = columns.shape[1], sigma is not None
    shown = _showing_images(callback, grid)
    tol = _DEFAULT_TOL if tol is None else tol
    controls = read_controls(
        METHODS, is_single(dtype), method, tol, max_iter, max_time, threads, shown, history, progress
    )
    constraint = constraint or ("real" if operator._real_input else None)
    accuracy = _IMAGE_ACCURACY_PER_TOL * controls.tol
    problem = Problem(operator, columns, weights, prior, grid, constraint, dtype, accuracy)
    start = None if x0 is None else _read_start(x0, grid, count if many else None)

    def left(share: float = 1) -> Controls:
        return controls._replace(max_time=max(share * controls.max_time - (time.perf_counter() - began), 0))

    choices: list[Choice] = []
    if lam is None and sigma is None:
        denoising = A is None and (weights is None or np.ptp(weights) == 0 == weights.max() - 1)
        for k in range(count):
            share = _TIME_FOR_CHOOSING * (k + 1) / count
            choices.append(choose_lam(_some(problem, [k]), denoising, seed, partial(left, share)))
        level = np.array([one.lam for one in choices])
        if start is None and choices and all(one.start is not None for one in choices):
            start = np.hstack([one.start for one in choices if one.start is not None])
    else:
        name, value = ("sigma", sigma) if constrained else ("lam", lam)
        level = np.broadcast_to(one_for_each(value, name, count, "problems", or_one=True), count).copy()

    idle = ((level == 0) & (not constrained)) | (not any(factor for factor, _ in prior._summands()))
    if constrained and idle.any():
        raise ValueError("with sigma the prior must not be 0, since nothing else is minimised")
    apart = (weights is not None and weights.ndim == 2) or idle.any() != idle.all()
    results = []
    for which in np.arange(count)[:, None] if apart and count else [np.arange(count)]:
        part, own = (_some(problem, which), for_problems(left(), which)) if apart else (problem, left())
        first = start if start is None or start.shape[1] == 1 or not apart else start[:, which]
        if idle[which].any() or (controls.method == "auto" and part.has_no_operator_inside()):
            results.append(part.as_lasso(level[which], constrained, own, first, bool(idle[which].any())))
            continue
        found = part.solve(level[which], constrained, own, first)
        stuck = constrained and np.any(found.status == "stalled")
        results.append(part.with_infeasible(found, level[which], left()) if stuck else found)
    result = select(np.arange(count), *results) if len(results) > 1 else results[0]
    result = replace(result, lam=None if constrained else level, **_curves(choices))
    result = result if many else only_problem(result)
    result = replace(result, x=result.x.reshape(*grid, *samples.shape[1:]))
    warn_unless_converged(result, controls.tol)
    return result


def _read_operator(A: object, shape: object, b: Array) -> tuple[Operator, tuple[int, ...]]:
    if A is None:
        grid = as_shape(b.shape, "the shape of b") if shape is None else as_shape(shape)
        return Diagonal(np.ones(grid, np.float32)), grid
    operator = as_operator(A)
    grid = operator.input_shape if shape is None else as_shape(shape)
    if math.prod(grid) != operator.shape[1]:
        raise ValueError(f"shape is {grid}, but A takes {operator.shape[1]} entries, of shape {operator.input_shape}")
    return operator, grid


def _read_start(x0: object, grid: tuple[int, ...], count: int | None) -> Array:
    """With one column, or one for each problem."""
    start, size = as_array(x0, "x0"), math.prod(grid)
    if start.shape not in (grid, (size,), (*grid, count), (size, count)):
        wanted = grid if count is None else (*grid, count)
        raise ValueError(f"x0 must have the shape of the image, {wanted}, not {start.shape}")
    return start.reshape(size, start.size // size)


def _showing_images(callback: Callback | None, grid: tuple[int, ...]) -> Callback | None:
    if callback is None or not callable(callback):
        return callback

    def show(state: State) -> Any:
        return callback(replace(state, x=state.x.reshape(grid)))

    return show


def _some(problem: Problem, which: Any) -> Problem:
    """Problems that share a mask."""
    mask = problem.mask
    return replace(problem, b=problem.b[:, which], mask=mask if mask is None or mask.ndim == 1 else mask[:, which[0]])


def _curves(choices: list[Choice]) -> dict[str, Any]:
    """A column for each problem. The shorter ones end in NaN."""
    if not choices:
        return {}
    table = np.full((2, max(len(one.lams) for one in choices), len(choices)), np.nan)
    for k, one in enumerate(choices):
        table[:, : len(one.lams), k] = one.lams, one.errors
    return {"lams": table[0], "errors": table[1]}
