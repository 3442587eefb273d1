"""Reads the samples and their mask in any of the shapes that users hold them in."""

import math
import warnings
from typing import Any

import numpy as np

from argand._call.matrices import Listed, Stacked, read_matrices
from argand._input.arrays import Array, as_samples, broadcasts, check_finite
from argand._input.mask import read_factors
from argand._problems.reconstruct.unmeasured import unmeasured_share
from argand.operators._arguments import as_shape
from argand.operators._base import Diagonal, Operator
from argand.operators._fourier import Fourier

_NEAR = 8  # a frequency is near a centre if it is within the length over this
_PLAINLY = 100  # times the mean power near the stated centre, that the power near the other must be
_FEWEST = 16  # samples near each centre, to judge by


def read_data(
    A: object, b: object, mask: object, shape: object
) -> tuple[Operator, tuple[int, ...], Array, Array | None]:
    """The operator, the shape of the image, the samples and their mask. It warns of data that look misdescribed."""
    given, missing = as_samples(b)
    operator, grid = read_operator(A, shape, given)
    samples, weights = (_read_each if isinstance(operator, Listed) else read_samples)(operator, given, mask, missing)
    _warn_if_off_centre(operator, samples)
    _warn_if_unmeasured(operator, samples, weights)
    return operator, grid, samples, weights


def read_operator(A: object, shape: object, b: Array) -> tuple[Operator, tuple[int, ...]]:
    if A is None:
        grid = as_shape(b.shape, "the shape of b") if shape is None else as_shape(shape)
        return Diagonal(np.ones(grid, np.float32)), grid
    operator = read_matrices(A)
    operator = Listed(list(operator.array)) if isinstance(operator, Stacked) else operator
    grid = operator.input_shape if shape is None else as_shape(shape)
    if math.prod(grid) != operator.shape[1]:
        raise ValueError(f"shape is {grid}, but A takes {operator.shape[1]} entries, of shape {operator.input_shape}")
    return operator, grid


def read_samples(A: Operator, b: Array, mask: object, missing: Array | None = None) -> tuple[Array, Array | None]:
    """b as (m,) or (m, K), and 0 where it is masked out; and the mask as (m,), or (m, K) if the problems differ.

    ``missing`` is where b itself is masked.
    """
    layouts = _layouts(A)
    own = b.shape if b.shape in layouts else b.shape[:-1]
    if own not in layouts:
        raise ValueError(_misfit(b.shape, layouts))
    count = b.shape[len(own) :]
    samples = _kept(A, b, own)
    weights = None
    if mask is not None:
        given = read_factors(mask)
        shapes = [(one, extra) for extra in ((), count) for one in (own, *layouts)]
        fitting = [pair for pair in shapes if broadcasts(given.shape, pair[0] + pair[1])]
        if not fitting:
            hint = ": add an axis, as in mask[..., None]" if given.shape == b.shape[: given.ndim] else ""
            raise ValueError(f"mask has shape {given.shape}, which does not broadcast to the samples' {b.shape}{hint}")
        layout, extra = fitting[0]
        extra = extra if given.shape[-1:] != (1,) else ()
        weights = _kept(A, np.broadcast_to(given if extra == fitting[0][1] else given[..., 0], layout + extra), layout)
    if missing is not None and (lost := _kept(A, missing, own)).any():
        present = ~(lost[:, 0] if lost.ndim == 2 and np.all(lost == lost[:, :1]) else lost)
        if weights is None or weights.ndim == present.ndim:
            weights = present * (1.0 if weights is None else weights)
        else:
            weights = weights.reshape(len(lost), -1) * present.reshape(len(lost), -1)
    if weights is not None:
        samples = np.where(weights.T > 0, samples.T, np.zeros((), samples.dtype)).T
    whole = samples.size == b.size
    check_finite(samples.reshape(b.shape) if whole else samples, "b" if whole else "b[keep]")
    return samples, weights


def _read_each(A: Any, b: Array, mask: object, missing: Array | None) -> tuple[Array, Array | None]:
    """For an operator for each problem. Each may keep other samples of a whole grid."""
    layouts = _layouts(A._parts[0])
    if b.shape[-1:] != (len(A),) or b.shape[:-1] not in layouts:
        raise ValueError(
            f"A holds an operator for each of {len(A)} problems, so b must have shape {(*layouts[0], len(A))}, "
            f"with a last axis that counts them, but it has {b.shape}"
        )
    if b.shape[:-1] in _layouts(A) and b.shape not in _layouts(A):
        return read_samples(A, b, mask, missing)
    factors = None if mask is None else read_factors(mask)
    if factors is not None and not broadcasts(factors.shape, b.shape[:-1]):
        if not broadcasts(factors.shape, b.shape):
            raise ValueError(f"mask has shape {factors.shape}, which does not broadcast to the samples' {b.shape}")
        factors = np.broadcast_to(factors, b.shape)
    samples, weights = [], []
    for k, part in enumerate(A._parts):
        own = factors if factors is None or factors.ndim < b.ndim else factors[..., k]
        try:
            one, kept = read_samples(part, b[..., k], own, None if missing is None else missing[..., k])
        except ValueError as error:
            raise ValueError(f"{error} (problem {k})") from None
        samples.append(one)
        weights.append(np.ones(len(one), bool) if kept is None else kept)
    return np.array(samples).T, None if factors is None and missing is None else np.array(weights).T


def _layouts(A: Operator) -> list[tuple[int, ...]]:
    """The shapes of one problem's samples: those that A gives, and those of the whole grid."""
    layouts = [A.output_shape, A.shape[:1]]
    if (F := A._sampling()) is not None and F._keep is not None:
        coils = A.output_shape[:-1] if A.output_shape[-1] == F.shape[0] else (A.shape[0] // F.shape[0],)
        layouts += [(*coils, *F.input_shape), (*coils, F.shape[1]), (math.prod(coils) * F.shape[1],)]
    return layouts


def _kept(A: Operator, array: Array, layout: tuple[int, ...]) -> Array:
    count = array.shape[len(layout) :]
    if layout not in (A.output_shape, A.shape[:1]):
        F = A._sampling()
        array = array.reshape(A.shape[0] // F.shape[0], F.shape[1], *count).take(F._keep, axis=1)
    return array.reshape(A.shape[0], *count)


def _misfit(shape: tuple[int, ...], layouts: list[tuple[int, ...]]) -> str:
    whole = f", or {layouts[2]} for the whole grid" if len(layouts) > 2 else ""
    moved = len(shape) > 1 and (shape[-1], *shape[:-1]) in layouts
    hint = ": the coils seem to be on its last axis, so pass np.moveaxis(b, -1, 0)" if moved else ""
    return f"b must have shape {layouts[0]}{whole}, and a further axis for several problems, but it has {shape}{hint}"


def _warn_if_unmeasured(A: Operator, samples: Array, weights: Array | None) -> None:
    if share := unmeasured_share(A, samples, weights):
        cure = "keep or mask" if isinstance(A._sampling(), Fourier) else "mask"
        warnings.warn(
            f"{share:.0%} of the samples are exactly 0 in every coil, so they look unmeasured, but they are fitted as "
            f"measurements of zero: if b is zero-filled, leave them out with {cure}, as in mask=(b != 0)",
            stacklevel=4,
        )


def _warn_if_off_centre(A: Operator, samples: Array) -> None:
    """An image has its energy at low frequencies. With the centre in the wrong place, that of x is at the highest."""
    F = A._sampling()
    if not isinstance(F, Fourier) or F._inverse or samples.size == 0:
        return
    every = max(1, F.shape[0] // 2**16) | 1  # enough to judge by
    places = np.unravel_index(np.arange(0, F.shape[0], every) if F._keep is None else F._keep[::every], F.input_shape)
    near = np.ones((2, len(places[0])), bool)  # the centre as `centered` has it, and the other
    for axis in F._axes:
        n = F.input_shape[axis]
        from_zero = np.abs((np.arange(n) + n // 2) % n - n // 2) * _NEAR <= n
        both = np.array([from_zero, np.roll(from_zero, n // 2)])
        near &= both[:: -1 if F._centered else 1].take(places[axis], axis=1)
    coil = np.asarray(samples if samples.ndim == 1 else samples[:, 0]).reshape(-1, F.shape[0])[:, ::every]
    if near[1].sum() < _FEWEST:
        return
    power = np.abs(coil[:4]).astype(float).sum(axis=0) ** 2
    rest = power[near[0]] if near[0].any() else power[~near[1]]
    if rest.size and power[near[1]].mean() > _PLAINLY * rest.mean():
        where = "at the corners" if F._centered else "in the middle"
        warnings.warn(
            f"the k-space has its energy {where} of the grid, but Fourier has centered={F._centered}, so the image "
            f"will be wrong: pass centered={not F._centered}, with keep in the same order as the data",
            stacklevel=4,
        )
