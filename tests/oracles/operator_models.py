"""Operators in pairs: what a solver is given, and a double-precision model in NumPy that judges the answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import prod

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from argand import operators

ROOT_3 = np.sqrt(3)
FILTERS = {
    "haar": np.ones(2) / np.sqrt(2),
    "db2": np.array([1 + ROOT_3, 3 + ROOT_3, 3 - ROOT_3, 1 - ROOT_3]) / np.sqrt(32),
}


@dataclass
class Model:
    """``forward`` and ``adjoint`` act on each column of a matrix, and never call ``given``."""

    given: object
    shape: tuple
    forward: Callable
    adjoint: Callable

    def __matmul__(self, x):
        return self.forward(x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])

    def adjoint_times(self, u):
        return self.adjoint(u.reshape(len(u), -1)).reshape(-1, *u.shape[1:])

    def dense(self):
        return self.forward(np.eye(self.shape[1]))

    @cached_property
    def column_lengths(self):
        """Estimated from random signs, which is close enough for a rounding floor."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.shape[0], 16))
        return np.sqrt(np.mean(np.abs(self.adjoint(signs)) ** 2, axis=1))


def widened(array):
    return array.astype(np.result_type(array.dtype, float))


def fourier(shape, keep, inverse=False):
    """``keep`` is a boolean mask."""
    n, axes, rows = prod(shape), tuple(range(len(shape))), np.flatnonzero(keep)
    there, back = (np.fft.ifftn, np.fft.fftn) if inverse else (np.fft.fftn, np.fft.ifftn)

    def transform(function, x):
        return function(x.reshape(*shape, -1), axes=axes, norm="ortho").reshape(n, -1)

    def adjoint(u):
        filled = np.zeros((n, u.shape[1]), complex)
        filled[rows] = u
        return transform(back, filled)

    given = operators.Fourier(shape, keep, inverse=inverse)
    return Model(given, (len(rows), n), lambda x: transform(there, x)[rows], adjoint)


def diagonal(d):
    column = widened(d).reshape(-1, 1)
    return Model(operators.Diagonal(d.ravel()), (d.size, d.size), lambda x: column * x, lambda u: column.conj() * u)


@cache
def wavelet_level(n, name):
    """One level of periodic analysis, the averages above the details, and its transpose."""
    low = FILTERS[name]
    high = low[::-1] * (-1) ** np.arange(len(low))
    k, j = (index.ravel() for index in np.indices((n // 2, len(low))))
    columns = (2 * k + j + 1 - len(low) // 2) % n
    level = scipy.sparse.csr_array((np.r_[low[j], high[j]], (np.r_[k, k + n // 2], np.r_[columns, columns])), (n, n))
    return level, level.T.tocsr()


def wavelet(shape, name, levels):
    n = prod(shape)

    def transform(x, synthesis):
        x = widened(x).reshape(*shape, -1)
        for level in reversed(range(levels)) if synthesis else range(levels):
            corner = x[tuple(slice(size >> level) for size in shape)]
            for axis in range(len(shape)):
                lines = corner.swapaxes(0, axis)
                step = wavelet_level(len(lines), name)[synthesis]
                lines[...] = (step @ lines.reshape(len(lines), -1)).reshape(lines.shape)
        return x.reshape(n, -1)

    given = operators.Wavelet(shape, name, levels)
    return Model(given, (n, n), lambda x: transform(x, True), lambda u: transform(u, False))


def convolution(filters, shape):
    n, count, axes = prod(shape), len(filters), tuple(range(1, len(shape) + 1))
    spectra = np.fft.fftn(widened(filters), shape, axes)[..., None]

    def filtered(x, gains):
        y = np.fft.ifftn(gains * np.fft.fftn(x, axes=axes), axes=axes)
        return y.real if np.isrealobj(x) and np.isrealobj(filters) else y

    return Model(
        operators.Convolution(filters, shape),
        (n, count * n),
        lambda x: filtered(x.reshape(count, *shape, -1), spectra).sum(axis=0).reshape(n, -1),
        lambda u: filtered(u.reshape(1, *shape, -1), spectra.conj()).reshape(count * n, -1),
    )


def difference(n):
    return Model(operators.Difference(n), (n, n), lambda x: np.roll(x, -1, 0) - x, lambda u: np.roll(u, 1, 0) - u)


def stored(matrix):
    """An array or a sparse matrix."""
    wide = widened(matrix)
    return Model(matrix, matrix.shape, lambda x: wide @ x, lambda u: wide.conj().T @ u)


def product(left, right):
    return Model(
        left.given @ right.given,
        (left.shape[0], right.shape[1]),
        lambda x: left.forward(right.forward(x)),
        lambda u: right.adjoint(left.adjoint(u)),
    )


def vstack(parts):
    *cuts, m = np.cumsum([part.shape[0] for part in parts]).tolist()
    return Model(
        operators.vstack([part.given for part in parts]),
        (m, parts[0].shape[1]),
        lambda x: np.vstack([part.forward(x) for part in parts]),
        lambda u: sum(part.adjoint(piece) for part, piece in zip(parts, np.split(u, cuts), strict=True)),
    )


def hstack(parts):
    *cuts, n = np.cumsum([part.shape[1] for part in parts]).tolist()
    return Model(
        operators.hstack([part.given for part in parts]),
        (parts[0].shape[0], n),
        lambda x: sum(part.forward(piece) for part, piece in zip(parts, np.split(x, cuts), strict=True)),
        lambda u: np.vstack([part.adjoint(u) for part in parts]),
    )


def block_diag(parts: Sequence[Model]) -> Model:
    (*row_cuts, m), (*column_cuts, n) = np.cumsum([part.shape for part in parts], axis=0).T.tolist()
    return Model(
        operators.block_diag([part.given for part in parts]),
        (m, n),
        lambda x: np.vstack([part.forward(piece) for part, piece in zip(parts, np.split(x, column_cuts), strict=True)]),
        lambda u: np.vstack([part.adjoint(piece) for part, piece in zip(parts, np.split(u, row_cuts), strict=True)]),
    )


def kron(parts: Sequence[Model]) -> Model:
    rows, cols = zip(*(part.shape for part in parts), strict=True)

    def along_axes(functions: Sequence[Callable], lengths: Sequence[int], x: np.ndarray) -> np.ndarray:
        x = x.reshape(*lengths, -1)
        for axis, function in enumerate(functions):
            lines = x.swapaxes(0, axis)
            x = function(lines.reshape(len(lines), -1)).reshape(-1, *lines.shape[1:]).swapaxes(0, axis)
        return x.reshape(-1, x.shape[-1])

    return Model(
        operators.kron(*(part.given for part in parts)),
        (prod(rows), prod(cols)),
        partial(along_axes, [part.forward for part in parts], cols),
        partial(along_axes, [part.adjoint for part in parts], rows),
    )


def added(left: Model, right: Model, sign: int = 1) -> Model:
    """The sum, or with a ``sign`` of -1 the difference."""
    return Model(
        left.given + right.given if sign > 0 else left.given - right.given,
        left.shape,
        lambda x: left.forward(x) + sign * right.forward(x),
        lambda u: left.adjoint(u) + sign * right.adjoint(u),
    )


def users_own(model, dtype, small):
    """The model as a SciPy operator, which answers in the precision that it is asked in."""
    forward, adjoint = model.__matmul__, model.adjoint_times
    if small:
        matrix = model.dense()
        forward, adjoint = matrix.__matmul__, matrix.conj().T.__matmul__

    def rounded(function):
        return lambda x: function(widened(x)).astype(np.result_type(x.dtype, dtype))

    given = LinearOperator(model.shape, rounded(forward), rounded(adjoint), dtype=dtype)
    return Model(given, model.shape, model.forward, model.adjoint)
