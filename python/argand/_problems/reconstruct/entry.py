"""The call that turns samples into an image."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import Callback, read_controls
from argand._call.results import only_problem
from argand._call.turns import Allowance
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, is_single
from argand._input.scalars import choice, one_for_each, whole_number
from argand._problems.reconstruct.choice import warn_of_caveats
from argand._problems.reconstruct.problem import Problem
from argand._problems.reconstruct.routes import Routes
from argand._problems.reconstruct.samples import read_data
from argand._result import Result, State
from argand._runtime.native import core
from argand.methods import Method
from argand.operators._arguments import ShapeLike
from argand.priors import Prior, Wavelets

METHODS = core.reconstruct_methods

_DEFAULT_TOL = 1e-2  # by then an image's error has settled to within 1%
_IMAGE_ACCURACY_PER_TOL = 1e-4  # of approximate products
_UNHELD = (
    "Neither the samples nor the prior hold some part of x, so more time will not help: add a prior that acts on that "
    "part, such as Wavelets() along the other axes."
)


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
        ``None`` is the identity, which gives denoising, or with ``mask`` inpainting. A list of K operators of one
        shape, or an array of K matrices, gives each problem its own.
    b : array_like
        The samples, of shape ``A.output_shape`` or flat. For ``Fourier`` and ``Coils`` it may be the whole grid, and
        what lies outside ``keep`` is then ignored. A further last axis counts K independent problems.
    prior : argand.priors.Prior, optional
        The penalty on the image, from `argand.priors`. By default it is ``Wavelets()``, or with no A
        ``Wavelets(coarse=False)``, which ignores a constant.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the prior: a number, or one for each problem. If neither ``lam`` nor ``sigma`` is given, λ
        is chosen by held-out samples and by generalized cross-validation. That takes several solves.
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
        the gap closes. If it is left out, the solve also goes on until the faint parts of a bright image have settled.
        0 runs ``max_iter`` iterations.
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
        The image ``x``, in its own shape, with its ``prior`` and its certificate. Where λ was chosen, ``lam`` is the
        choice, and ``lams`` and ``errors`` are the values tried and the error estimated for each.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.
    UserWarning
        If λ was chosen at the edge of what was searched, or by a search that ``max_time`` cut short.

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
    prior = Wavelets(coarse=A is not None) if prior is None else prior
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
    count = columns.shape[1]
    shown = _showing_images(callback, grid)
    controls = read_controls(
        METHODS,
        is_single(dtype),
        method,
        _DEFAULT_TOL if tol is None else tol,
        max_iter,
        max_time,
        threads,
        shown,
        history,
        progress,
    )
    if tol is None:
        controls = controls._replace(settings={**controls.settings, "settle": 1})
    constraint = constraint or ("real" if operator._real_input else None)
    accuracy = _IMAGE_ACCURACY_PER_TOL * controls.tol
    problem = Problem(operator, columns, weights, prior, grid, constraint, dtype, accuracy)
    start = None if x0 is None else _read_start(x0, grid, count if many else None)
    problem.check_memory()

    routes = Routes(problem, Allowance(controls, began), start)
    if lam is None and sigma is None:
        result = routes.choosing_lam(seed)
    else:
        name, value = ("lam", lam) if sigma is None else ("sigma", sigma)
        level = np.broadcast_to(one_for_each(value, name, count, "problems", or_one=True), count).copy()
        result = routes.with_lam(level) if sigma is None else routes.with_sigma(level)
    result = result if many else only_problem(result)
    result = replace(result, x=result.x.reshape(*grid, *samples.shape[1:]), prior=prior)
    warn_unless_converged(
        result, controls.tol, dict.fromkeys(("stalled", "max_iter"), _UNHELD) if routes.unheld else None
    )
    warn_of_caveats(routes.caveats)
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
