"""The keywords that shape the penalty: weights, groups and the constraint."""

from typing import NamedTuple

import numpy as np

from argand._input.arrays import Array, as_array, check_finite, scalar_type
from argand._input.scalars import one_for_each


class Penalty(NamedTuple):
    """Read by position in cpp/bindings/request.hpp. ``labels`` use every number from 0 up."""

    weights: Array | None = None
    labels: Array | None = None
    nonnegative: bool = False


_PLAIN = Penalty(), None


def read_penalty(
    n: int, single: bool, weights: object, groups: object, constraint: str | None
) -> tuple[Penalty, Array | None]:
    """The penalty, and which coefficients an infinite weight holds at 0, or ``None`` if none does.

    The core sees only finite weights. The caller holds those coefficients by setting their columns to 0, which leaves
    every shape as it was: they then fit nothing, and put no limit on the dual point.
    """
    if weights is None and groups is None and constraint is None:
        return _PLAIN
    labels, blocks = (None, n) if groups is None else _read_groups(groups, n)
    values = held = None
    if weights is not None:
        values = one_for_each(
            weights, "weights", blocks, "coefficients" if groups is None else "groups", or_infinite=True
        )
        dtype = scalar_type(single, False)
        largest = values.max()
        if largest == np.inf:
            infinite = values == largest
            held = infinite if labels is None else infinite[labels]
            values[infinite] = largest = values[~infinite].max(initial=0) or 1
        if largest > np.finfo(dtype).max:
            raise ValueError(f"weights must fit {dtype}, but the largest is {largest:g}: scale lam instead")
        values = values.astype(dtype)
    return Penalty(values, labels, constraint == "nonnegative"), held


def _read_groups(groups: object, n: int) -> tuple[Array, int]:
    given = as_array(groups, "groups")
    if given.size != n or (n > 1 and n not in given.shape):
        raise ValueError(f"groups must hold a label for each of the {n} coefficients, but has shape {given.shape}")
    check_finite(given, "groups")
    if given.dtype.kind == "c" or (given.dtype.kind == "f" and np.any(given != np.round(given))):
        raise TypeError(f"groups must hold integer labels, not {given.dtype} values such as these")
    distinct, labels = np.unique(given.ravel(), return_inverse=True)
    return labels.astype(np.intp), len(distinct)
