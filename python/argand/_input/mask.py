"""The factors on the samples of b."""

import numpy as np

from argand._input.arrays import Array, as_array, broadcasts
from argand._input.scalars import non_negative_array


def read_mask(mask: object, shape: tuple[int, ...], many: bool) -> Array:
    """Booleans or non-negative doubles, with as many axes as a b of this ``shape``, to which they broadcast.

    Against a b of shape (m, L, K), a mask of two axes is (m, K). ``many``: the last axis of b counts problems.
    """
    given = as_array(mask, "mask")
    if given.ndim == 1 or given.shape == (shape[0], 1):
        spread = (len(given),) + (1,) * (len(shape) - 1)
    elif given.ndim == 2 and len(shape) == 3:
        spread = len(given), 1, given.shape[1]
    else:
        spread = given.shape
    if len(spread) != len(shape) or spread[0] != shape[0] or not broadcasts(spread, shape):
        raise ValueError(_misfit(given.shape, shape))
    by_problem = many and given.ndim > 1 and given.shape[-1] > 1
    if given.dtype != bool:
        given = non_negative_array(given, "mask", problem_axis=-1 if by_problem else None)
    return given.reshape(spread)


def without_excluded(b: Array, mask: Array) -> Array:
    """A copy of b in Fortran order, with 0 wherever the mask is 0."""
    kept = np.array(b, order="F")
    np.copyto(kept, np.zeros((), b.dtype), where=mask == 0)
    return kept


def _misfit(given: tuple[int, ...], shape: tuple[int, ...]) -> str:
    valid = list(dict.fromkeys([shape[:1], shape[:1] + shape[1:][-1:], shape]))
    hint = ""
    if given[::-1] in (*valid, (shape[0], 1)):
        hint = "; its transpose mask.T would fit"
    elif len(shape) == 3 and given == shape[:2]:
        hint = "; for one mask on the snapshots of every problem, pass mask[..., None]"
    return f"b has shape {shape}, so mask must have shape {' or '.join(map(str, valid))}, but it has {given}{hint}"
