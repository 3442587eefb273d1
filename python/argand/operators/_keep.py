"""Reads which samples of a grid are kept, from a mask or from indices."""

import math

import numpy as np

from argand._input.arrays import Array, as_array, broadcasts, is_binary

_FEW = 2  # entries, among which 0 and 1 are ordinary indices
_MOST_REPEATS = 8  # entries that may be the indices 0 and 1 over and over. More are a mask of the wrong shape.


def flat_indices(keep: object, grid: tuple[int, ...]) -> Array:
    given, size = as_array(keep, "keep"), math.prod(grid)
    if _is_mask(given, grid):
        return checked_indices(np.flatnonzero(_spread(given, grid)), size)
    if given.ndim == 2 and _is_list(given, grid):
        given = given.ravel()
    return checked_indices(given, size)


def checked_indices(indices: Array, size: int) -> Array:
    """A copy, with negative indices counted from the end."""
    if indices.size == 0:
        raise ValueError("keep is empty: it must select at least one sample")
    wanted = f"keep must hold integers, or a 0 or a 1 for each of the {size} samples"
    if indices.dtype.kind not in "iuf":
        raise TypeError(f"{wanted}, but has dtype {indices.dtype}")
    if indices.dtype.kind == "f" and (broken := indices != np.rint(indices)).any():
        first = int(np.argmax(broken))
        raise TypeError(f"{wanted}, but keep[{first}] is {indices.flat[first]}, which is not whole")
    if indices.ndim > 1:
        raise ValueError(
            f"keep must be a vector of flat indices or a mask of 0 and 1, but holds integers of shape {indices.shape}: "
            "use np.ravel_multi_index for coordinates, or astype(bool) for a mask"
        )
    values = np.atleast_1d(indices).astype(float)
    if (outside := (values < -size) | (values >= size)).any():
        first = int(np.argmax(outside))
        raise ValueError(
            f"keep[{first}] is {indices.flat[first]}, which is out of range: indices run from 0 to {size - 1}, "
            f"or from {-size} to -1 if they count from the end"
        )
    return np.atleast_1d(indices).astype(np.intp) % size


def _is_mask(given: Array, grid: tuple[int, ...]) -> bool:
    """Whether it is meant as one, even if its shape does not fit."""
    size, integers = math.prod(grid), given.dtype.kind in "iu"
    if given.dtype.kind == "b" or not is_binary(given):
        return given.dtype.kind == "b"
    if given.size <= _FEW and given.ndim <= 1:
        return given.size == size and not (integers and given.max() < size)
    if given.size == size or broadcasts(given.shape, grid):
        return True
    fits_no_list = given.size > _FEW and (given.size in grid or given.size not in given.shape or not integers)
    return fits_no_list or (given.size > _MOST_REPEATS and size > _FEW)


def _spread(mask: Array, grid: tuple[int, ...]) -> Array:
    """Over the whole grid. Axes of length 1 in front of the grid's do not count."""
    size, shape = math.prod(grid), mask.shape
    if mask.size == size and mask.squeeze().shape in (tuple(n for n in grid if n > 1), (size,)):
        return mask
    if mask.ndim > 0 and broadcasts(shape, (1,) * mask.ndim + grid):
        return np.broadcast_to(mask.reshape(shape[-len(grid) :]), grid)
    hint = ""
    if mask.ndim == 1 and len(mask) in grid:
        hint = (
            f": to mark axis {grid.index(len(mask))}, pass keep[:{', None' * (len(grid) - 1 - grid.index(len(mask)))}]"
        )
    raise ValueError(
        f"as a mask, keep must have shape {grid}, broadcast to it, or be flat, but has shape {shape}{hint}"
    )


def _is_list(table: Array, grid: tuple[int, ...]) -> bool:
    """Whether it is a column or a row of indices, and neither one point's coordinates nor a mask such as 0 and 255."""
    if table.shape[1] != 1 and (len(table) != 1 or table.shape[1] == len(grid)):
        return False
    return not (table.size > _FEW and broadcasts(table.shape, grid) and np.all((table == 0) | (table == table.max())))
