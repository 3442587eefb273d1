"""Eliminates x from an extended LASSO on matrices. It is set-up, done once, in double precision.

With F⁻ a generalized inverse and Z the null space of F, the constraint says x = F⁻(Gy + c) + Zw and confines y to an
affine set y₀ + Nz. The free w fits whatever AZ can reach, and P projects that away. What is left is
min ½‖P(b − AF⁻(Gy + c))‖² + λ‖y‖₁ over that set, which is the whole space if F has full row rank. Where an
orthonormal basis of the range of P is at hand, the misfit is written in its coordinates, which are fewer.
"""

from typing import NamedTuple

import numpy as np

from argand._input.arrays import Array
from argand._problems.extended.dense import (
    Reflections,
    RightInverse,
    adjoint_times,
    afford,
    minus_product,
    norms,
    size,
    times,
)

_EPS = float(np.finfo(np.float64).eps)
_WELL_CONDITIONED = 1e6  # the most, as a product of Frobenius norms, that the quick factorisations are trusted with
LU_COST, QR_COST, SVD_COST = 2, 12, 40  # in products of the same size, with the inverse and bases that are formed


class Care(NamedTuple):
    """How x is eliminated. Ranks are judged by ``data_error``, which is relative, or else by the arithmetic's error.

    ``quick`` allows factorisations that are not orthogonal. ``fit_all`` lets the free w use singular values right down
    to rounding, as an exact fit may need. The constraint never does: a huge x could then seem to meet any.
    """

    data_error: float = 0.0
    quick: bool = False
    fit_all: bool = False

    def noise(self, matrix: Array) -> float:
        """The singular value up to which a direction counts as missing."""
        return size(matrix) * max(2 * self.data_error / float(min(matrix.shape)) ** 0.5, 8 * _EPS)


class Inverse(NamedTuple):
    """A pseudo-inverse, as the product of ``left`` and the adjoint of ``right``."""

    left: Array
    right: Array

    def times(self, columns: Array) -> Array:
        return times(self.left, adjoint_times(self.right, columns))

    def after(self, rows: Array) -> Array:
        return times(self.right, times(rows, self.left).conj().T).conj().T


class Decomposition(NamedTuple):
    """An orthonormal basis of a matrix's range, which is ``None`` if it is everything, and one of its null space.

    ``doubt`` is the squared ratio of the largest singular value that counts as 0 to the least that does not. Unless it
    is small, the rank is in doubt, and a far larger x may fit better along the directions that were left out.
    """

    range: Array | None
    null: Array
    inverse: Inverse | RightInverse
    doubt: float = 0.0

    def outside(self, vectors: Array, overwrite: bool = False) -> Array:
        """What is orthogonal to the range."""
        if self.range is None:
            return np.zeros_like(vectors)
        return minus_product(vectors, self.range, adjoint_times(self.range, vectors), overwrite)

    def solve(self, vectors: Array) -> Array:
        return self.inverse.times(vectors)

    def solve_adjoint(self, vectors: Array) -> Array:
        return self.inverse.after(vectors.conj().T).conj().T


def decompose(matrix: Array, noise: float, *, with_null: bool = True) -> tuple[Decomposition, float]:
    """By orthogonal factors, with the size of the inverse. Singular values up to ``noise`` count as 0.

    A matrix of clearly full rank needs only a QR factorisation.
    """
    rows, cols = matrix.shape
    wide = rows <= cols
    columns = cols if wide and with_null else min(rows, cols)
    afford(matrix, QR_COST, columns)
    q, r = np.linalg.qr(matrix.conj().T if wide else matrix, "complete" if wide and with_null else "reduced")
    rank = min(rows, cols)
    if np.all(np.abs(r.diagonal()) > noise):
        with np.errstate(all="ignore"):
            inverse = _invert_triangle(r[:rank])
            gain = size(inverse)
        if 10 * noise * gain < 1:
            if wide:
                return Decomposition(None, q[:, rank:], Inverse(q[:, :rank], inverse)), gain
            return Decomposition(q, r[:, :0], Inverse(inverse, q)), gain
    afford(matrix, SVD_COST, columns)
    left, values, right = np.linalg.svd(matrix, full_matrices=wide and with_null)
    rank = np.count_nonzero(values > noise)
    left, right = left[:, :rank], right.conj().T
    half = right[:, :rank] / values[:rank]
    doubt = float(values[rank] / values[rank - 1]) ** 2 if 0 < rank < len(values) else 0.0
    return Decomposition(None if rank == rows else left, right[:, rank:], Inverse(half, left), doubt), size(half)


def _decompose_quickly(A: Array, F: Array) -> tuple[Decomposition, Reflections, float] | None:
    """Those of F and AZ by LU and QR factors, and about the size of F⁻; if both have clearly full rank."""
    if not 0 <= (free := F.shape[1] - len(F)) < len(A):
        return None
    afford(F, LU_COST, F.shape[1])
    if not (inverse := RightInverse(F)).exists:
        return None
    probes = np.cos(np.arange(2.0 * len(F)) ** 2).reshape(-1, 2)  # like noise, so that they keep the size of F⁻
    with np.errstate(all="ignore"):
        gain = size(inverse.times(probes))
        if not size(F) * gain < _WELL_CONDITIONED:
            return None
        null = inverse.null_space()
        afford(A, 1 + QR_COST * free / F.shape[1], free)
        if not (fitted := Reflections(times(A, null))).exists:
            return None
        half = fitted.inverse_of_r
        if not size(A) * size(null) * size(half) < _WELL_CONDITIONED * max(len(half), 1) ** 0.5:
            return None
    return Decomposition(None, null, inverse), fitted, gain


def _invert_triangle(upper: Array) -> Array:
    half = len(upper) // 2
    if half < 32:
        return np.linalg.inv(upper)
    inverse = np.zeros_like(upper)
    inverse[:half, :half] = top = _invert_triangle(upper[:half, :half])
    inverse[half:, half:] = bottom = _invert_triangle(upper[half:, half:])
    inverse[:half, half:] = -top @ upper[:half, half:] @ bottom
    return inverse


class Elimination:
    """``G`` may be ``None``, the identity. All vectors have a column for each problem.

    ``directions`` is N, or ``None`` where y is free. ``conditioning`` is about F's condition number, and ``doubt``
    is that of the rank of AZ.
    """

    def __init__(self, A: Array, F: Array, G: Array | None, care: Care) -> None:
        # How much each unknown weighs in A and F together, whatever their units.
        of_A, of_F = norms(A), norms(F)
        lengths = of_A / (size(of_A) or 1) + of_F / (size(of_F) or 1)
        self._scales = np.ones((len(lengths), 1))
        if not lengths.max() < 2 * lengths.min():
            self._scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)[:, None]
            A, F = A * self._scales.T, F * self._scales.T
        self._basis = None
        if A.shape[1] > 2 * (len(A) + len(F)):  # only the row space matters
            afford(both := np.vstack([A, F]), QR_COST)
            self._basis = np.linalg.qr(both.conj().T)[0]
            A, F = A @ self._basis, F @ self._basis
        self._A, self._G, self._rows = A, G, len(F)
        self._fitted: Decomposition | Reflections
        self._demands: Decomposition | None = None
        self.directions: Array | None = None
        self.doubt = 0.0
        found = _decompose_quickly(A, F) if care.quick else None
        self._F, gain = decompose(F, care.noise(F)) if found is None else (found[0], found[2])
        self.conditioning = conditioning = 1 + size(F) * gain / min(F.shape)
        if found is not None:
            self._fitted = found[1]
            return
        unfitted = _EPS * size(A) if care.fit_all else care.noise(A) * conditioning
        afford(A, 1, self._F.null.shape[1])
        self._fitted = decompose(A @ self._F.null, unfitted, with_null=False)[0]
        self.directions, self.doubt = self._F.range, self._fitted.doubt
        if G is not None and self._F.range is not None:
            afford(G, 2, self._F.range.shape[1])
            self._demands, gain = decompose(self._F.outside(G), care.noise(G) * conditioning)
            self.directions = self._demands.null if gain > 0 else None

    def through_G(self, y: Array) -> Array:
        return y if self._G is None else times(self._G, y)

    def origin(self, c: Array) -> tuple[Array, Array]:
        """The least y that meets the constraint, or comes closest; and the norm by which it misses."""
        wanted = -self._F.outside(c)
        if self._G is None:
            return wanted, np.zeros(c.shape[1])
        if self._demands is None:
            return np.zeros((self._G.shape[1], c.shape[1]), c.dtype), np.zeros(c.shape[1])
        y = self._demands.inverse.times(wanted)
        return y, norms(self._F.outside(self.through_G(y) + c))

    def compress(self, residuals: Array) -> Array:
        """The coordinates of vectors in the range of P."""
        return self._fitted.compress(residuals) if isinstance(self._fitted, Reflections) else residuals

    def expand(self, coordinates: Array) -> Array:
        """The vectors that have those coordinates."""
        return self._fitted.expand(coordinates) if isinstance(self._fitted, Reflections) else coordinates

    def matrix(self) -> Array:
        """The coordinates of P A F⁻ G N."""
        afford(self._A, 3, self._rows)  # F⁻ and P
        if self._G is not None:
            afford(self._G, 2, max(self._A.shape))
        if self.directions is not None:
            afford(self.directions, 3, max(self._A.shape) if self._G is None else max(*self._A.shape, self._rows))
            return self._fitted.outside(times(self._A, self._F.inverse.times(self.through_G(self.directions))))
        inverse = self._F.inverse
        if isinstance(self._fitted, Reflections):
            assert isinstance(inverse, RightInverse)
            matrix = inverse.after_pivots(self._fitted.compress(inverse.pivot_columns(self._A), overwrite=True))
        else:
            matrix = self._fitted.outside(inverse.after(self._A), overwrite=True)
        return matrix if self._G is None else times(matrix, self._G)

    def residual(self, b: Array, c: Array, y: Array) -> Array:
        """b − Ax at the best x for this y."""
        return self._fitted.outside(minus_product(b, self._A, self._F.inverse.times(self.through_G(y) + c)))

    def primal(self, b: Array, c: Array, y: Array) -> Array:
        """That x."""
        x = self._F.inverse.times(self.through_G(y) + c)
        for _ in range(2):
            x = x + times(self._F.null, self._fitted.solve(minus_product(b, self._A, x)))
        scaled: Array = self._scales * (x if self._basis is None else times(self._basis, x))
        return scaled

    def dual(self, u: Array, subgradient: Array | None) -> tuple[Array, Array]:
        """(u, v) with Aᴴu = Fᴴv, and with Gᴴv = ``subgradient`` where y is not free."""
        u = self._fitted.outside(u)
        v = self._F.solve_adjoint(adjoint_times(self._A, u))
        if subgradient is None:
            return u, v
        if self._G is None:
            return u, v + self._F.outside(subgradient - v)
        if self._demands is not None:
            v = v + self._F.outside(self._demands.solve_adjoint(subgradient - adjoint_times(self._G, v)))
        return u, v

    def refine_dual(self, u: Array, v: Array, error: Array) -> tuple[Array, Array]:
        """Take the ``error`` Aᴴu − Fᴴv out of (u, v)."""
        error = self._scales * error
        error = error if self._basis is None else adjoint_times(self._basis, error)
        excess = self._fitted.solve_adjoint(adjoint_times(self._F.null, error))
        return u - excess, v + self._F.solve_adjoint(error - adjoint_times(self._A, excess))
