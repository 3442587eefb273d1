"""The factors on the samples of b."""

import numpy as np

from argand._input.arrays import Array, as_array, broadcasts, is_binary
from argand._input.scalars import non_negative_array


def read_mask(mask: object, missing: Array | None, shape: tuple[int, ...], many: bool) -> Array | None:
    """Booleans or non-negative doubles with the rows and axes of a b of this ``shape``, to which they broadcast.

    They are 0 where b itself marks a sample as ``missing``. ``many``: the last axis of b counts problems.
    """
    if mask is None:
        return None if missing is None else ~missing
    given = as_array(mask, "mask")
    spread = mask_shape(given.shape, shape)
    if given.ndim == 1 and len(given) != shape[0] and not is_binary(given):  # more likely indices than factors
        raise ValueError(_misfit(given.shape, shape))
    by_problem = many and given.ndim > 1 and given.shape[-1] > 1
    factors = read_factors(given, -1 if by_problem else None).reshape(spread)
    factors = np.broadcast_to(factors, shape[:1] + spread[1:])
    return factors if missing is None else factors * ~missing


def read_factors(mask: object, problem_axis: int | None = None) -> Array:
    """Booleans or non-negative doubles. Ones and zeros may be complex, as in the files of some MRI tools."""
    given = as_array(mask, "mask")
    if given.dtype.kind == "c" and is_binary(given):
        given = given.real
    return given if given.dtype == bool else non_negative_array(given, "mask", problem_axis=problem_axis)


def mask_shape(given: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of a mask with as many axes as b. Its first axis is read as b's if that fits, and else as NumPy would.

    So against a b of shape (m, L, K), a mask of two axes is (m, K).
    """
    padding = (1,) * (len(shape) - len(given))
    by_rows = shape[:1] + (1,) * (len(shape) - 1) if given == (shape[0], 1) else given[:1] + padding + given[1:]
    for spread in (by_rows, padding + given):
        if broadcasts(spread, shape):
            return spread
    raise ValueError(_misfit(given, shape))


def without_excluded(b: Array, mask: Array) -> Array:
    """A copy of b in Fortran order, with 0 wherever the mask is 0."""
    kept = np.array(b, order="F")
    np.copyto(kept, np.zeros((), b.dtype), where=mask == 0)
    return kept


def without_repeats(table: Array) -> Array:
    """Of length 1 along each later axis on which it does not vary, so that what depends on it can be shared."""
    for axis in range(1, table.ndim):
        if table.shape[axis] == 0:
            return np.ones(table.shape[:1] + (1,) * (table.ndim - 1), table.dtype)
        first = table[(slice(None),) * axis + (slice(1),)]
        if table.shape[axis] > 1 and np.all(table == first):
            table = first
    return table


def equal_columns(table: Array) -> list[Array]:
    """The numbers of its columns, in sets of equal ones."""
    sets: dict[bytes, list[int]] = {}
    for k, column in enumerate(table.T):
        sets.setdefault(column.tobytes(), []).append(k)
    return [np.array(one, np.intp) for one in sets.values()]


def _misfit(given: tuple[int, ...], shape: tuple[int, ...]) -> str:
    valid = list(dict.fromkeys([shape[:1], shape[:1] + shape[1:][-1:], shape]))
    hint = ""
    if given[::-1] in (*valid, (shape[0], 1)):
        hint = "; its transpose mask.T would fit"
    elif len(shape) == 3 and given == shape[:2]:
        hint = "; for one mask on the snapshots of every problem, pass mask[..., None]"
    return f"b has shape {shape}, so mask must have shape {' or '.join(map(str, valid))}, but it has {given}{hint}"
