"""Checks and broadcasting for arguments that may be scalars or arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from argand._input.arrays import refuse_masked
from argand._input.masked import unmask

Floats = NDArray[np.float64]


def require(name: str, values: NDArray[Any], valid: ArrayLike, condition: str) -> None:
    """Raise a ValueError that quotes the first of `values` that is not `valid`."""
    if np.all(valid):
        return
    index = tuple(int(i) for i in np.argwhere(np.logical_not(valid))[0])
    place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    raise ValueError(f"{name} must be {condition}, not {values[index]}{place}")


def numbers(name: str, value: object, *, allow_complex: bool = False) -> NDArray[Any]:
    """`value` as a numeric array."""
    try:
        array, missing = unmask(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    refuse_masked(missing, name)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        found = f"an array of {array.dtype}" if array.ndim else repr(value)
        raise TypeError(f"{name} must be a {'' if allow_complex else 'real '}number or an array of them, not {found}")
    return array


def bounded(name: str, value: object, *, zero: bool = True, most: float | None = None) -> Floats:
    """`value` in double precision: above 0 (or 0, if `zero`), and finite unless the upper limit `most` is infinite."""
    array = numbers(name, value).astype(np.float64)
    valid = (array >= 0 if zero else array > 0) & (array < math.inf if most is None else array <= most)
    interval = f"{'[' if zero else '('}0, {'inf)' if most is None else f'{most:g}]'}"
    require(name, array, valid, f"in {interval}")
    return array


def broadcast(**arrays: Floats) -> list[Floats]:
    """The arrays at their common shape."""
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast together: {shapes}") from None


def sparsity(delta: Floats, rho: Floats) -> Floats:
    """ε = ρδ, the fraction of the coefficients that are nonzero."""
    epsilon = np.asarray(rho * delta)
    require("rho * delta, the fraction of nonzeros,", epsilon, epsilon <= 1 + 1e-15, "at most 1")
    return np.asarray(np.minimum(epsilon, 1.0))


def unwrap(values: ArrayLike) -> Any:
    """A Python number for scalar arguments, and an array otherwise."""
    array = np.asarray(values)
    return array if array.ndim else array.item()
