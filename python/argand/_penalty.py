"""The keywords that shape the penalty: weights, groups and the constraint."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from argand._arrays import Array, as_array, check_finite, scalar_type
from argand._scalars import one_for_each


class Penalty(NamedTuple):
    """Read by position in cpp/bindings/request.hpp. ``labels`` use every number from 0 up."""

    weights: Array | None = None
    labels: Array | None = None
    nonnegative: bool = False


_PLAIN = Penalty()


def read_penalty(n: int, single: bool, weights: object, groups: object, constraint: str | None) -> Penalty:
    if weights is None and groups is None and constraint is None:
        return _PLAIN
    labels, blocks = (None, n) if groups is None else _read_groups(groups, n)
    values = None
    if weights is not None:
        values = one_for_each(weights, "weights", blocks, "coefficients" if groups is None else "groups")
        dtype = scalar_type(single, False)
        if values.max() > np.finfo(dtype).max:
            raise ValueError(f"weights must fit {dtype}, but the largest is {values.max():g}: scale lam instead")
        values = values.astype(dtype)
    return Penalty(values, labels, constraint == "nonnegative")


def _read_groups(groups: object, n: int) -> tuple[Array, int]:
    given = as_array(groups, "groups")
    if given.size != n or (n > 1 and n not in given.shape):
        raise ValueError(f"groups must hold a label for each of the {n} coefficients, but has shape {given.shape}")
    check_finite(given, "groups")
    if given.dtype.kind == "c" or (given.dtype.kind == "f" and np.any(given != np.round(given))):
        raise TypeError(f"groups must hold integer labels, not {given.dtype} values such as these")
    distinct, labels = np.unique(given.ravel(), return_inverse=True)
    return labels.astype(np.intp), len(distinct)
