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
    product = np.empty((len(left), right.shape[1]), np.result_type(left, right), "F")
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
    rest = for_core(start, dtype) if overwrite else np.array(start, dtype, order="F")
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


def cholesky_qr(matrix: Array) -> tuple[Array, Array] | None:
    """Q and R⁻¹ of a tall matrix, by two Cholesky factorisations. That is accurate up to a condition number of 1e7."""
    rows, cols = matrix.shape
    stack = np.zeros((cols + rows + cols, cols), matrix.dtype, "F")
    gram, q, inverse = stack[:cols], stack[cols : cols + rows], stack[cols + rows :]
    q[...] = matrix
    np.fill_diagonal(inverse, 1)
    for _ in range(2):
        gram[...] = adjoint_times(q, q)
        if not _kernels(stack).cholesky(stack, _threads.get()):  # which divides the rows below by R
            return None
    return np.asfortranarray(q), np.asfortranarray(inverse)


class RightInverse:
    """A matrix F⁻ with FF⁻ = I for a wide F, held as the pivoted LU factors of Fᵀ. It is of use only if ``exists``."""

    def __init__(self, matrix: Array) -> None:
        self._lower = np.array(matrix.T, order="F")
        self._upper_adjoint = np.empty((len(matrix), len(matrix)), matrix.dtype, "F")
        order = _kernels(matrix).lu(self._lower, self._upper_adjoint, _threads.get())
        self.exists = order is not None
        self._pivots, self._others = np.split(np.array(order or [], np.intp), [len(matrix)])

    def _solve(self, lower: Array, sides: Array, adjoint: bool) -> Array:
        """Solve with the top square of ``lower``, for which ``sides`` may lend its memory."""
        sides = for_core(sides, lower.dtype)
        _kernels(lower).solve_lower(lower, adjoint, sides, _threads.get())
        return sides

    def _spread(self, sides: Array) -> Array:
        """The conjugate of L⁻ᴴ sides on the pivot rows, and 0 on the others."""
        answer = np.zeros((len(self._lower), sides.shape[1]), self._lower.dtype, "F")
        answer[self._pivots] = self._solve(self._lower, sides, True).conj()
        return answer

    def times(self, columns: Array) -> Array:
        """F⁻ columns."""
        return self._spread(self._solve(self._upper_adjoint, np.conjugate(columns, order="F"), False))

    def after(self, rows: Array) -> Array:
        """rows F⁻."""
        return self._solve(self._upper_adjoint, self._solve(self._lower, rows.take(self._pivots, 1).T, False), True).T

    def null_space(self) -> Array:
        """A basis, whose singular values are at least 1."""
        basis = self._spread(-self._lower[len(self._pivots) :].conj().T)
        basis[self._others, np.arange(len(self._others))] = 1
        return basis
