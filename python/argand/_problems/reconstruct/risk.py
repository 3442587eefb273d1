"""Two estimates of how well the image for a given λ would predict new samples.

Held-out samples show how well gaps are filled. Generalized cross-validation shows the noise that stays in the samples
that were fitted.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from argand._call.options import DEFAULT_MAX_ITER, DEFAULT_TOL, Controls
from argand._input.arrays import Array, DType, is_single
from argand._problems.reconstruct.problem import Problem
from argand._problems.twins import twin_labels
from argand.operators._base import Diagonal

_HELD_OUT = 0.1  # the share of the samples
_STRONGEST = 0.02  # the share that always stays, such as the centre of k-space, since it would own the error
_TRIMMED = 0.02  # the share of the errors that is left out of their mean
_REDUNDANT = 1.8  # samples for each pixel, as from many coils, at which no fit can keep their noise
_OVERFIT = 0.7  # the mean square on the fitted samples, over that on the others
_ROUGH_TOL = 2e-2
_LASSO_ITERATIONS = 500  # at most
_QUICK_ITERATIONS = 8
_HOLDING_OUT_ITERATIONS = 12  # at least, so that a warm start forgets its λ
_PROBING_ITERATIONS = 20  # the same: the response to a probe settles more slowly than the image
_PROBE = 0.3  # its size, relative to the residual
_COST_OF_FREEDOM = 1.015  # above 1, it makes the curve rise where the fit interpolates, and is otherwise flat
_PROBED_NUMBERS = 3000  # that the probes should move between them, for a steady estimate
_MOST_PROBES = 8
_COPY = 1e-4  # twins whose moduli agree to this hold one measurement, with one draw of the noise


@dataclass
class Path:
    """Rough solves, each from where the last one ended. ``controls`` gives the call's, with the time that is left."""

    problem: Problem
    controls: Callable[[], Controls]
    dual: Array
    x: Array | None = None
    lam: float = math.inf

    def advance(self, lam: float, iterations: int, exactly: bool = False) -> tuple[Array, int]:
        """Solves at λ, in at least so many iterations. Returns x, and how many it took."""
        problem, level = self.problem, np.full(self.problem.b.shape[1], lam)
        quiet = self.controls()._replace(callback=None, progress=None, history=False, settings={})
        if problem.has_no_operator_inside():
            quiet = quiet._replace(tol=DEFAULT_TOL[is_single(problem.dtype)], max_iter=_LASSO_ITERATIONS)
            result = problem.as_lasso(level, False, quiet, self.x, idle=False)
        else:
            self.dual *= lam / self.lam if lam <= self.lam else 0
            tol, most = (0, iterations) if exactly else (_ROUGH_TOL, DEFAULT_MAX_ITER)
            quiet = quiet._replace(settings={"certify": 0, "least_iterations": iterations}, tol=tol, max_iter=most)
            result = problem.solve(level, False, quiet, self.x, self.dual)
        self.x, self.lam = result.x, lam
        return result.x, int(np.max(result.iterations))


class Sampling:
    """Which samples say the same. The labels are those of one coil, and serve every coil."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        A, F = problem.A, problem.A._sampling()
        deadline = time.perf_counter() + controls.max_time
        pixels = isinstance(A, Diagonal)
        self.twins = np.arange(A.shape[0]) if pixels else twin_labels(F or A, controls.threads, deadline=deadline)
        self.neighbours = self.twins
        if F is not None:
            near = F._neighbourhoods()
            least = np.full(len(near), near.max())
            np.minimum.at(least, self.twins, near)
            self.neighbours = least[self.twins]


class HeldOut:
    """The mean square error on a share of the samples, which the fit leaves out with their twins and neighbours."""

    def __init__(
        self, problem: Problem, sampling: Sampling, rng: np.random.Generator, controls: Callable[[], Controls]
    ) -> None:
        labels, rows = sampling.neighbours, problem.A.shape[0]
        weights = np.ones(rows, np.float32) if problem.mask is None else problem.mask
        usable = np.bincount(labels, weights.reshape(-1, len(labels)).any(axis=0)) > 0
        strength = np.bincount(labels, np.abs(problem.d).reshape(-1, len(labels)).sum(axis=0))
        usable &= strength <= np.quantile(strength[usable], 1 - _STRONGEST, method="higher")
        drawn = np.zeros_like(usable)
        drawn[rng.choice(np.flatnonzero(usable), math.ceil(_HELD_OUT * usable.sum()), replace=False)] = True
        held = np.tile(drawn[labels], rows // len(labels))
        self.path = Path(replace(problem, mask=weights * ~held), controls, problem.new_dual())
        self._problem, self._which = problem, np.flatnonzero(held & (weights > 0))
        self.count = len(self._which)
        self._fitted = np.flatnonzero(~held & (weights > 0))[:: round(1 / _HELD_OUT) - 1]
        self.overfits = False  # the last image lies clearly nearer to the fitted samples than to the others
        distinct = np.count_nonzero(np.bincount(sampling.twins, weights[: len(labels)])) * (rows // len(labels))
        self.redundant = bool(distinct >= _REDUNDANT * problem.A.shape[1])

    def __call__(self, lam: float, quick: bool) -> tuple[float, Array]:
        """The error, and the image. A ``quick`` solve stops after a few iterations, however far it has come."""
        x, _ = self.path.advance(lam, _QUICK_ITERATIONS if quick else _HOLDING_OUT_ITERATIONS, exactly=quick)
        residual = self._problem.residual(x, self.path.controls().threads)[:, 0]
        error = self._mean_square(residual[self._which])
        self.overfits = self._mean_square(residual[self._fitted]) < _OVERFIT * error
        return error, x

    def _mean_square(self, residual: Array) -> float:
        """Without the largest few, such as those beside a hot pixel; unless no other estimate will refine this one."""
        kept = len(residual) - int(_TRIMMED * len(residual) * (not self.redundant))
        return squared_norm(np.partition(np.abs(residual), kept - 1)[:kept]) / kept if kept else 0.0


class Generalized:
    """Generalized cross-validation (Craven and Wahba, 1979), with degrees of freedom from random probes (Girard, 1989).

    It fits all the samples, and starts from the image ``x``. ``measured`` is b as it was given.
    """

    def __init__(
        self,
        problem: Problem,
        x: Array,
        sampling: Sampling,
        measured: Array,
        rng: np.random.Generator,
        controls: Callable[[], Controls],
    ) -> None:
        self.path = Path(replace(problem, A=problem.M, b=problem.d, mask=None), controls, problem.new_dual(), x)
        self._probes = _probes(_with_zeros_of(measured, problem.b, problem.dtype), sampling.twins, rng)
        self._moved: Path | None = None
        self._size = 0.0

    def __call__(self, lam: float) -> tuple[float, Array]:
        """The error, and the image. Both paths take as many steps, so that they differ by the probes alone."""
        path, probes = self.path, self._probes
        threads, count, energy = path.controls().threads, probes.shape[1], squared_norm(probes)
        x = path.x
        solved, iterations = path.advance(lam, _PROBING_ITERATIONS)
        residual = path.problem.residual(solved, threads)
        misfit = squared_norm(residual)
        if self._moved is None:
            self._size = _PROBE * math.sqrt(misfit * count / energy)
            moved = path.problem.with_samples(path.problem.b + self._size * probes)
            self._moved = Path(moved, path.controls, moved.new_dual(), x)
        other = self._moved.problem.residual(self._moved.advance(lam, iterations, exactly=True)[0], threads)
        unfitted = inner(probes, other - residual) / (self._size * energy or 1)
        unfitted = 1 - _COST_OF_FREEDOM * (1 - unfitted)
        return misfit * count / energy / (unfitted * unfitted) if unfitted > 0 else math.inf, solved


def _with_zeros_of(measured: Array, b: Array, dtype: DType) -> Array:
    parts, own = (one.astype(dtype).ravel().view(np.finfo(dtype).dtype) for one in (measured, b))
    return np.where(parts == 0, parts, own).view(dtype)


def _probes(b: Array, twins: Array, rng: np.random.Generator) -> Array:
    """Random signs times those of the parts of b. So copies of a sample move as one, and exact zeros do not move."""
    by_coil, source = np.ascontiguousarray(b).reshape(-1, len(twins)), np.arange(len(twins))
    if twins.max() + 1 < len(twins):
        moduli = np.abs(by_coil).sum(axis=0)
        order = np.lexsort((moduli, twins))
        fresh = (np.diff(twins[order]) != 0) | (np.diff(moduli[order]) > _COPY * moduli[order[1:]])
        source[order] = np.cumsum(np.r_[0, fresh])
    parts = np.sign(by_coil.view(b.real.dtype)).reshape(*by_coil.shape, -1)
    numbers = np.count_nonzero(parts) * (source.max() + 1) / len(source)
    count = min(math.ceil(_PROBED_NUMBERS / max(numbers, 1)), _MOST_PROBES)
    signs = 2 * rng.integers(2, size=(count, *parts.shape), dtype=np.int8) - 1
    probes: Array = (parts * signs.take(source, axis=2)).reshape(count, -1).view(b.dtype).T
    return probes


def inner(a: Array, b: Array) -> float:
    """Re aᴴb, in double precision, and without waking the threads of NumPy's BLAS."""
    a, b = (one.ravel("F").view(one.real.dtype) for one in (a, b))
    return float(np.einsum("i,i", a, b, dtype=float))


def squared_norm(array: Array) -> float:
    return inner(array, array)
