"""Products and factorisations of double-precision arrays, on the core's own threads.

NumPy's would leave OpenBLAS's threads spinning, which halves the speed of whatever the core does next.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from argand._input.arrays import Array, DType, for_core
from argand._runtime.native import core

_SMALL = 2048  # entries, below which NumPy is quicker and starts no threads
OVERRUN = 0.5  # seconds past the deadline by which a step that cannot be interrupted should end
_PROBE = 192  # the side of the product that measures the machine's speed, in about a millisecond
_SLOWEST = 1e8  # multiplications a second. Work that fits even at this speed needs no measurement.
_threads = ContextVar("threads", default=1)
_deadline = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """A step that cannot be interrupted was not started, since it would end too late."""


@contextmanager
def within(threads: int, deadline: float) -> Iterator[None]:
    tokens = _threads.set(threads), _deadline.set(deadline)
    try:
        yield
    finally:
        _threads.reset(tokens[0])
        _deadline.reset(tokens[1])


def seconds_for(work: float, dtype: DType, negligible: float) -> float:
    """About how long a product of ``work`` multiplications takes now; or 0, if that is surely ``negligible``."""
    if work <= _SLOWEST * negligible:
        return 0.0
    probe, clock = np.ones((_PROBE, _PROBE), dtype, "F"), [time.perf_counter()]
    for _ in range(3):
        times(probe, probe)
        clock.append(time.perf_counter())
    return work * float(np.diff(clock).min()) / _PROBE**3


def time_left() -> float:
    return _deadline.get() - time.perf_counter()


def afford(matrix: Array, products: float, columns: int | None = None) -> None:
    """Raise unless there is time for so many products of ``matrix`` with ``columns`` vectors, or its shorter side."""
    left = time_left() + OVERRUN
    work = products * matrix.size * (min(matrix.shape) if columns is None else columns)
    if left < 0 or seconds_for(work, matrix.dtype, left) > left:
        raise OutOfTimeError


def _kernels(array: Array) -> Any:
    return core.complex if array.dtype.kind == "c" else core.real


def _empty(rows: int, cols: int, dtype: DType) -> Array:
    """In column order, and in the core's scratch memory unless it is small."""
    if rows * cols < _SMALL:
        return np.empty((rows, cols), dtype, "F")
    return core.scratch(rows * cols * dtype.itemsize).view(dtype).reshape((rows, cols), order="F")


def _copy(matrix: Array, dtype: DType) -> Array:
    copy = _empty(len(matrix), matrix.shape[1], dtype)
    copy[...] = matrix
    return copy


def _multiply(left: Array, right: Array, out: Array, subtract: bool) -> None:
    factors: list[object] = []
    for factor in (left, right):
        transposed = not factor.flags.f_contiguous
        factors += [for_core(factor.T if transposed else factor, out.dtype), transposed]
    _kernels(out).multiply(*factors, out, subtract, _threads.get())


def _is_small(left: Array, right: Array) -> bool:
    return max(left.size, right.size) < _SMALL or left.size * right.size == 0


def times(left: Array, right: Array) -> Array:
    """The product of two matrices."""
    if _is_small(left, right):
        small: Array = left @ right
        return small
    product = _empty(len(left), right.shape[1], np.result_type(left, right))
    _multiply(left, right, product, False)
    return product


def minus_product(start: Array, left: Array, right: Array, overwrite: bool = False) -> Array:
    """start − left right, for which ``start`` may lend its memory."""
    if _is_small(left, right):
        small: Array = start - left @ right
        return small
    if not start.flags.f_contiguous and start.flags.c_contiguous:
        return minus_product(start.T, right.T, left.T, overwrite).T
    dtype = np.result_type(start, left, right)
    rest = for_core(start, dtype) if overwrite else _copy(start, dtype)
    _multiply(left, right, rest, True)
    return rest


def adjoint_times(matrix: Array, vectors: Array) -> Array:
    """matrixᴴ vectors, with a conjugated copy of the smaller one only."""
    if matrix.size < vectors.size:
        return times(matrix.conj().T, vectors)
    return times(matrix.T, vectors.conj()).conj()


def norms(columns: Array) -> Array:
    """The norm of each column."""
    rows = columns if columns.flags.c_contiguous else np.ascontiguousarray(columns.T)
    parts = rows.view(rows.real.dtype)  # NumPy is quick only along contiguous reals
    if rows is columns:
        squares = np.einsum("ij,ij->j", parts, parts)
        squares = squares[::2] + squares[1::2] if columns.dtype.kind == "c" else squares
    else:
        squares = np.einsum("ij,ij->i", parts, parts)
    lengths: Array = np.sqrt(squares)
    return lengths


def size(matrix: Array) -> float:
    """The Frobenius norm."""
    parts = matrix.ravel("K").view(matrix.real.dtype)
    return float(np.sqrt(np.einsum("i,i", parts, parts)))


def _solve(packed: Array, sides: Array, *, upper: bool, transposed: bool = False) -> Array:
    """Solve with the upper or the unit lower triangle in the top square, for which ``sides`` may lend its memory."""
    sides = for_core(sides, packed.dtype)
    _kernels(packed).solve(packed, upper, transposed, sides, _threads.get())
    return sides


class Reflections:
    """The QR factors of a tall matrix, which lends its memory. They are of use only if ``exists``.

    Q = I − YTYᴴ is square, so it also holds an orthonormal basis N of all that is orthogonal to the matrix's range.
    """

    def __init__(self, matrix: Array) -> None:
        self._rank = rank = matrix.shape[1]
        self._y = for_core(matrix, matrix.dtype)
        self._t, upper = (np.zeros((rank, rank), matrix.dtype, "F") for _ in range(2))
        self.exists = _kernels(matrix).qr(self._y, self._t, upper, _threads.get())
        self._y_adjoint, self._t_adjoint = self._y.conj().T, self._t.conj().T
        self.inverse_of_r = _solve(upper, np.eye(rank, dtype=matrix.dtype, order="F"), upper=True)

    def _rotated(self, vectors: Array, rows: slice, overwrite: bool = False) -> Array:
        """Those rows of Qᴴ vectors."""
        amounts = times(self._t_adjoint, times(self._y_adjoint, vectors))
        return minus_product(vectors[rows], self._y[rows], amounts, overwrite)

    def _combined(self, coordinates: Array, rows: slice) -> Array:
        """Those columns of Q, times ``coordinates``."""
        padded = np.zeros((len(self._y), coordinates.shape[1]), self._y.dtype, "F")
        padded[rows] = coordinates
        return minus_product(padded, self._y, times(self._t, times(self._y_adjoint, padded)), overwrite=True)

    def compress(self, vectors: Array, overwrite: bool = False) -> Array:
        """Nᴴ vectors."""
        return self._rotated(vectors, slice(self._rank, None), overwrite)

    def expand(self, coordinates: Array) -> Array:
        """N coordinates."""
        return self._combined(coordinates, slice(self._rank, None))

    def outside(self, vectors: Array) -> Array:
        """What is orthogonal to the range."""
        return self.expand(self.compress(vectors))

    def solve(self, vectors: Array) -> Array:
        """The pseudo-inverse times ``vectors``."""
        return times(self.inverse_of_r, self._rotated(vectors, slice(self._rank)))

    def solve_adjoint(self, vectors: Array) -> Array:
        return self._combined(adjoint_times(self.inverse_of_r, vectors), slice(self._rank))


class RightInverse:
    """A matrix F⁻ with FF⁻ = I for a wide F, held as the pivoted LU factors of Fᵀ. It is of use only if ``exists``.

    Its rows other than the pivots are 0.
    """

    def __init__(self, matrix: Array) -> None:
        self._factors = _copy(matrix.T, matrix.dtype)
        order = _kernels(matrix).lu(self._factors, _threads.get())
        self.exists = order is not None
        self.pivots, self._others = np.split(np.array(order or [], np.intp), [len(matrix)])

    def _spread(self, sides: Array) -> Array:
        """L⁻ᵀ sides on the pivot rows, and 0 on the others."""
        answer = _empty(len(self._factors), sides.shape[1], self._factors.dtype)
        answer[self._others] = 0
        answer[self.pivots] = _solve(self._factors, sides, upper=False, transposed=True)
        return answer

    def times(self, columns: Array) -> Array:
        """F⁻ columns."""
        return self._spread(_solve(self._factors, np.array(columns, order="F"), upper=True, transposed=True))

    def after(self, rows: Array) -> Array:
        """rows F⁻."""
        return self.after_pivots(self.pivot_columns(rows))

    def pivot_columns(self, rows: Array) -> Array:
        taken = _empty(len(self.pivots), len(rows), rows.dtype).T
        return rows.take(self.pivots, 1, taken, "clip")  # any other mode goes through a buffer

    def after_pivots(self, rows: Array) -> Array:
        """The same from the pivot columns of the rows, which may lend their memory."""
        return _solve(self._factors, _solve(self._factors, rows.T, upper=False), upper=True).T

    def null_space(self) -> Array:
        """A basis, whose singular values are at least 1."""
        basis = self._spread(-self._factors[len(self.pivots) :].T)
        basis[self._others, np.arange(len(self._others))] = 1
        return basis
