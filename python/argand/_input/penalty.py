"""The keywords that shape the penalty: weights, groups and the constraint."""

from typing import NamedTuple

import numpy as np

from argand._input.arrays import Array, as_array, check_finite, for_core, of_problem, scalar_type
from argand._input.scalars import non_negative_array, one_for_each


class Penalty(NamedTuple):
    """Read in cpp/bindings/request.hpp. ``labels`` use every number from 0 up."""

    weights: Array | None = None
    labels: Array | None = None
    nonnegative: bool = False


_PLAIN = Penalty(), None


def read_penalty(
    n: int, single: bool, weights: object, groups: object, constraint: str | None, problems: int = 1
) -> tuple[Penalty, Array | None]:
    """The penalty, and which coefficients an infinite weight holds at 0, or ``None`` if none does.

    The core sees only finite weights. The caller holds those coefficients by setting their columns to 0, which leaves
    every shape as it was: they then fit nothing, and put no limit on the dual point.

    With several ``problems`` the weights may have a column for each, and then the held coefficients do too.
    """
    if weights is None and groups is None and constraint is None:
        return _PLAIN
    labels, blocks = (None, n) if groups is None else _read_groups(groups, n)
    values = held = None
    if weights is not None:
        values = _read_weights(weights, blocks, "coefficients" if groups is None else "groups", problems)
        dtype = scalar_type(single, False)
        largest = values.max(initial=0)
        if largest == np.inf:
            infinite = values == largest
            held = infinite if labels is None else infinite[labels]
            finite = values.max(axis=0, initial=0, where=~infinite)
            values = np.where(infinite, np.where(finite > 0, finite, 1), values)
            largest = values.max()
        if largest > np.finfo(dtype).max:
            where = of_problem(np.unravel_index(values.argmax(), values.shape), 1 if values.ndim == 2 else None)
            raise ValueError(f"weights must fit {dtype}, but the largest is {largest:g}{where}: scale lam instead")
        if values.ndim == 1:  # the core reads a table where it lies
            values = for_core(values, dtype)
    return Penalty(values, labels, constraint == "nonnegative"), held


def _read_weights(weights: object, blocks: int, what: str, problems: int) -> Array:
    """Of shape (blocks,) or (blocks, problems)."""
    given = as_array(weights, "weights")
    if problems != 1 and given.shape == (blocks, problems):
        return non_negative_array(
            given, "weights", or_infinite=True, problem_axis=1, convert=given.dtype.char not in "fd"
        )
    if problems != 1 and given.ndim > 1 and given.size != blocks:
        hint = "; its transpose weights.T would fit" if given.shape == (problems, blocks) else ""
        raise ValueError(
            f"weights must hold one for each of the {blocks} {what}, or have shape ({blocks}, {problems}) "
            f"with a column for each problem, but has shape {given.shape}{hint}"
        )
    return one_for_each(given, "weights", blocks, what, or_infinite=True)


def _read_groups(groups: object, n: int) -> tuple[Array, int]:
    given = as_array(groups, "groups")
    if given.size != n or (n > 1 and n not in given.shape):
        raise ValueError(f"groups must hold a label for each of the {n} coefficients, but has shape {given.shape}")
    check_finite(given, "groups")
    if given.dtype.kind == "c" or (given.dtype.kind == "f" and np.any(given != np.round(given))):
        raise TypeError(f"groups must hold integer labels, not {given.dtype} values such as these")
    distinct, labels = np.unique(given.ravel(), return_inverse=True)
    return labels.astype(np.intp), len(distinct)
