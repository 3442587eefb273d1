"""Turns whatever users pass as numbers into plain NumPy arrays, or says what is wrong with it."""

import cmath
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from argand._input.masked import unmask

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]

# By (single precision, complex).
_WORKING: dict[tuple[bool, bool], DType] = {
    (True, False): np.dtype(np.float32),
    (True, True): np.dtype(np.complex64),
    (False, False): np.dtype(np.float64),
    (False, True): np.dtype(np.complex128),
}
_FEW = 24  # entries, which Python adds up sooner than NumPy sets to work
_SCAN = 1 << 20  # entries tested at a time, so that a check never needs a copy of a large matrix


def scalar_type(single: bool, complex_: bool) -> DType:
    """One of the four dtypes that the core works in."""
    return _WORKING[single, complex_]


def is_single(dtype: DType) -> bool:
    return dtype.char in "fF"


def working_dtype(*dtypes: DType) -> DType:
    """Single precision only if all are, and complex if any is."""
    return _WORKING[all(map(is_single, dtypes)), any(dtype.kind == "c" for dtype in dtypes)]


def as_array(value: object, name: str) -> Array:
    """``value`` as an array of booleans, integers, real or complex numbers. Only a sparse one is copied."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value
    array, missing = as_samples(value, name)
    refuse_masked(missing, name)
    return array


def refuse_masked(missing: Array | None, name: str, corner: Any = 0) -> None:
    """``corner`` is the index of the first entry, if this is a block of a larger array."""
    if missing is not None:
        first = np.add(np.unravel_index(np.argmax(missing), missing.shape), corner)
        raise ValueError(f"{name} has masked entries, the first at {locate(name, first)}: fill or remove them")


def as_samples(value: object, name: str = "b") -> tuple[Array, Array | None]:
    """As `as_array`, for what may be masked. It also returns where that is, or ``None`` if nowhere."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value, None
    try:
        array, missing = unmask(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.names is not None and sorted(array.dtype.names) == ["imag", "real"]:
        real, imaginary = as_array(array["real"], name), as_array(array["imag"], name)
        array = np.empty_like(real, scalar_type(is_single(real.dtype) and is_single(imaginary.dtype), True))
        array.real, array.imag = real, imaginary
    if array.dtype.kind not in "biufc":
        held = {"U": "strings", "S": "strings", "O": "Python objects"}.get(array.dtype.kind, f"dtype {array.dtype}")
        raise TypeError(f"{name} must be an array of numbers, but this {type(value).__name__} holds {held}")
    return array, missing


def is_binary(array: Array) -> bool:
    """Whether it holds only 0 and 1."""
    return bool(np.all((array == 0) | (array == 1)))


def broadcasts(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return len(shape) <= len(to) and all(n in (1, whole) for n, whole in zip(shape[::-1], to[::-1], strict=False))


def bytes_held(value: object) -> int:
    """For ``__sizeof__``, by which Dask spills and places data. Unlike `sys.getsizeof`, it counts views."""
    if isinstance(value, dict | list | tuple):
        return sum(map(bytes_held, value.values() if isinstance(value, dict) else value))
    return value.nbytes if isinstance(value, np.ndarray) else sys.getsizeof(value)


def locate(name: str, index: Any) -> str:
    """Such as ``A[3, 5]``."""
    return f"{name}[{', '.join(str(int(i)) for i in index)}]" if len(index) else name


def of_problem(index: Any, axis: int | None) -> str:
    """Names the problem that an entry belongs to, if ``axis`` counts problems."""
    return "" if axis is None else f" (problem {index[axis]})"


def check_finite(
    array: Array, name: str, *, columns_are_problems: bool = False, problem_axis: int | None = None
) -> None:
    """Raise an error that says where the first NaN or infinity is."""
    if array.ndim == 1 and len(array) <= _FEW and cmath.isfinite(sum(array.tolist())):
        return
    if array.dtype.kind not in "fc" or (array.size <= _SCAN and np.count_nonzero(np.isfinite(array)) == array.size):
        return
    rows = np.atleast_1d(array)
    step = max(1, _SCAN * len(rows) // rows.size)
    for first in range(0, len(rows), step):
        finite = np.isfinite(rows[first : first + step])
        if not finite.all():
            index = np.array(np.unravel_index(np.argmin(finite), finite.shape))
            index[0] += first
            kind = "NaN" if np.isnan(rows[tuple(index)]) else "infinite"
            whose = of_problem(index, 2 if columns_are_problems and array.ndim == 3 else problem_axis)
            whose = f" (column {index[1]})" if columns_are_problems and array.ndim == 2 else whose
            raise ValueError(f"{name} must be finite, but {locate(name, index[: array.ndim])} is {kind}{whose}")


def for_core(array: Array, dtype: DType) -> Array:
    """``array`` in ``dtype``, aligned and in Fortran order. It is copied only if it has to be."""
    flags = array.flags
    if flags.f_contiguous and flags.aligned and array.dtype == dtype:
        return array
    return np.array(array, dtype, order="F")
