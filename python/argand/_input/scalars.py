"""Checks on the numeric options."""

import math
import operator
from collections.abc import Collection
from typing import Any, Literal

import numpy as np

from argand._input.arrays import Array, as_array, check_finite, locate, of_problem

Field = Literal["real", "complex", "quaternion"]
_DIMENSIONS = {"real": 1, "complex": 2, "quaternion": 4}


def non_negative_array(
    value: object, name: str, *, or_infinite: bool = False, problem_axis: int | None = None, convert: bool = True
) -> Array:
    """``value`` as non-negative numbers, which are finite unless ``or_infinite``. ``convert``: copied as doubles."""
    array = as_array(value, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real and non-negative, not complex")
    if not or_infinite:
        check_finite(array, name, problem_axis=problem_axis)
    if convert:
        array = array.astype(np.float64)
    if array.size and not array.min() >= 0:
        index = np.unravel_index(np.argmin(array >= 0), array.shape)
        found = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
        raise ValueError(
            f"{name} must be non-negative, but {locate(name, index)} is {found}{of_problem(index, problem_axis)}"
        )
    return array


def non_negative(value: object, name: str) -> float:
    """One finite, non-negative number, which may come in an array of one entry."""
    if isinstance(value, float) and 0 <= value < math.inf:
        return value
    array = non_negative_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def positive(value: object, name: str) -> float:
    number = non_negative(value, name)
    if number == 0:
        raise ValueError(f"{name} must be positive, not 0")
    return number


def one_for_each(
    value: object, name: str, count: int, what: str, *, or_one: bool = False, or_infinite: bool = False
) -> Array:
    """A non-negative vector of ``count`` entries, given as a row or a column. With ``or_one``, or of one entry."""
    if or_one and isinstance(value, float) and 0 <= value < math.inf:
        return np.array((value,))
    array = non_negative_array(value, name, or_infinite=or_infinite)
    if not ((array.size == count and (count <= 1 or count in array.shape)) or (or_one and array.size == 1)):
        either = "one number, or " if or_one else ""
        raise ValueError(f"{name} must hold {either}one for each of the {count} {what}, but has shape {array.shape}")
    return array.ravel()


def whole_number(value: Any, name: str, least: int) -> int:
    """An integer of at least ``least``. A float such as 1e4 counts."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer of at least {least}, not {value!r}")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def flag(value: object, name: str) -> bool:
    if value is True or value is False:
        return value
    if isinstance(value, np.bool_ | int) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {value!r}")


def choice(value: object, name: str, choices: Collection[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def dimension(field: str) -> int:
    """The number of real parts in one number of the field."""
    choice(field, "field", _DIMENSIONS)
    return _DIMENSIONS[field]
