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
from argand._problems.reconstruct.samples import read_data
from argand._result import Result, State
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._arguments import ShapeLike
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
    r"""Reconstruct a real or complex image from samples that are noisy or incomplete.

    .. math:: \min_x \; \tfrac{1}{2} \|\mathrm{mask} \circ (Ax - b)\|_2^2 + \lambda \, \mathrm{prior}(x)

    Here ∘ multiplies entry by entry. Left to itself, the call uses shift-invariant wavelets as the prior, and chooses
    λ.

    Parameters
    ----------
    A : array_like, sparse matrix, operator or None
        The map from the flattened image to the samples, such as `argand.operators.Fourier` or `argand.operators.Coils`.
        ``None`` is the identity, which gives denoising, or with ``mask`` inpainting.
    b : array_like
        The samples, of shape ``A.output_shape`` or flat. For ``Fourier`` and ``Coils`` it may be the whole grid, and
        what lies outside ``keep`` is then ignored. A further last axis counts K independent problems.
    prior : argand.priors.Prior, optional
        The penalty on the image, from `argand.priors`. By default it is ``Wavelets()``.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the prior: a number, or one for each problem. If neither ``lam`` nor ``sigma`` is given, λ
        is chosen by how well held-out samples are predicted, or for denoising from an estimate of the noise. That takes
        several solves.
    sigma : float or array_like, optional
        In place of ``lam``, minimise prior(x) subject to ‖mask ∘ (Ax − b)‖ ≤ σ.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual, and broadcast to the samples. Where the mask is 0,
        b may be NaN. By default every sample counts fully.
    shape : int or tuple of int, optional
        The shape of the image. By default it is ``A.input_shape``, or with no A the shape of b.
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free.
    seed : int, default 0
        The seed of the random draws that choose λ.
    method : {"auto", "primal_dual"}, default "auto"
        The algorithm. ``"auto"`` runs the primal–dual iteration, except that for a plain ``Sparsity()`` it uses the
        methods of `argand.lasso` and `argand.basis_pursuit`.
    tol : float, optional
        The relative duality gap to reach: by default 1e-2 in either precision, because the image settles long before
        the gap closes. 0 runs ``max_iter`` iterations.
    max_iter : int, optional
        The limit on the iterations of each problem, by default 100,000.
    max_time : float, optional
        The limit on the whole call, in seconds. By default there is none.
    x0 : array_like, optional
        A starting point in the shape of x, such as an earlier solution. By default the solver chooses its own.
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.
    callback : callable, optional
        A function that is called with an `argand.State` after each iteration. It stops the call by returning ``True``.
    history : bool, default False
        Record the objective, the gap and the time of each iteration in the result's ``history``.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    argand.Result
        The image ``x``, in its own shape, with its certificate. Where λ was chosen, ``lam`` is the choice, and ``lams``
        and ``errors`` are the values tried and the error estimated for each.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.plot.image : Show the image beside the zero-filled one.

    Notes
    -----
    Let M = diag(mask)·A, d = mask ∘ b, and ``F, w, groups = prior.expand(shape)``. The certificate is the result's
    ``dual``, a pair (u, v) of flat vectors with :math:`M^H u = F^H v` and :math:`|v|_j \le \lambda w_j`, where
    :math:`|v|_j` is the norm of group j. No image has an objective below
    :math:`\operatorname{Re}(u^H d) - \tfrac{1}{2} \|u\|_2^2`.

    With ``sigma``, λ is 1 and the bound is :math:`\operatorname{Re}(u^H d) - \sigma \|u\|_2`. Under a ``constraint``,
    the real part of Mᴴu − Fᴴv is 0, or at most 0 for ``"nonnegative"``. The certificate is about the objective: it does
    not say that the prior or λ suits the image.

    Examples
    --------
    Recover a rectangle from about 40% of its Fourier coefficients:

    >>> import numpy as np
    >>> import argand
    >>> image = np.zeros((32, 32))
    >>> image[8:20, 10:25] = 1
    >>> keep = np.random.default_rng(0).random(image.shape) < 0.4
    >>> keep[0, 0] = True  # total variation says nothing about the mean
    >>> A = argand.operators.Fourier(image.shape, keep)
    >>> result = argand.reconstruct(A, A @ image.ravel(), argand.priors.TotalVariation(), 0.003)
    >>> result.converged, result.x.shape, np.allclose(result.x, image, atol=0.05)
    (True, (32, 32), True)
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
    operator, grid, samples, weights = read_data(A, b, mask, shape)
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
