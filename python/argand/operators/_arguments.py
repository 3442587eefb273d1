"""Checks on the arguments that operators share."""

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from argand._input.arrays import Array, as_array, check_finite, working_dtype

ShapeLike: TypeAlias = int | Sequence[int]


def as_integers(value: Any, name: str) -> tuple[int, ...]:
    """One integer or several."""
    try:
        return tuple(map(operator.index, value if np.iterable(value) else [value]))
    except TypeError:
        raise TypeError(f"{name} must be an integer or a sequence of integers, not {value!r}") from None


def as_shape(value: object, name: str = "shape") -> tuple[int, ...]:
    shape = as_integers(value, name)
    if not shape or min(shape) < 1:
        raise ValueError(f"{name} must have at least one axis, and positive lengths, but is {shape}")
    return shape


def as_axes(value: object, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Different axes of ``shape``, counted from 0, in the order given. ``None`` is all of them."""
    count = len(shape)
    given = tuple(range(count)) if value is None else as_integers(value, "axes")
    axes = tuple(axis % count for axis in given)
    if not given or min(given) < -count or max(given) >= count or len(set(axes)) < len(given):
        raise ValueError(f"axes must name one or more different axes of shape {shape}, but is {given}")
    return axes


def check_matrix(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")


def private_copy(value: object, name: str) -> Array:
    """A finite, contiguous copy in one of the core's dtypes."""
    array = as_array(value, name)
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    check_finite(array, name)
    return np.array(array, working_dtype(array.dtype), order="C")
