"""Eliminates x from an extended LASSO on matrices. It is set-up, done once by LAPACK, in double precision.

With F⁺ the pseudo-inverse and Z the null space of F, the constraint says x = F⁺(Gy + c) + Zw and confines y to an
affine set y₀ + Nz. The free w fits whatever AZ can reach, and P projects that away. What is left is
min ½‖P(b − AF⁺(Gy + c))‖² + λ‖y‖₁ over that set, which is the whole space if F has full row rank.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from argand._arrays import Array

_EPS = float(np.finfo(np.float64).eps)


def size(matrix: Array) -> float:
    return float(np.linalg.norm(matrix))


def adjoint_times(matrix: Array, vectors: Array) -> Array:
    """matrixᴴ vectors, without a conjugated copy of the matrix."""
    product: Array = (matrix.T @ vectors.conj()).conj()
    return product


def joint_lengths(A: Array, F: Array) -> Array:
    """How much each unknown weighs in A and F together, whatever their units."""
    lengths: Array = np.linalg.norm(A, axis=0) / (size(A) or 1) + np.linalg.norm(F, axis=0) / (size(F) or 1)
    return lengths


class Decomposition(NamedTuple):
    """Orthonormal bases of a matrix's range, which is ``None`` if it is everything, and of its null space."""

    range: Array | None
    null: Array
    inverse: Array

    def outside(self, vectors: Array) -> Array:
        """What is orthogonal to the range."""
        if self.range is None:
            return np.zeros_like(vectors)
        rest: Array = vectors - self.range @ (self.range.conj().T @ vectors)
        return rest


def decompose(matrix: Array, noise: float, *, with_null: bool = True) -> Decomposition:
    """Singular values up to ``noise`` count as 0. A matrix of clearly full rank needs only a QR factorisation."""
    rows, cols = matrix.shape
    wide = rows <= cols
    q, r = np.linalg.qr(matrix.conj().T if wide else matrix, "complete" if wide and with_null else "reduced")
    rank = min(rows, cols)
    if np.all(np.abs(r.diagonal()) > noise):
        with np.errstate(all="ignore"):
            inverse = _invert_triangle(r[:rank])
            clear = 10 * noise * size(inverse) < 1
        if clear:
            half = q[:, :rank] @ inverse.conj().T
            return Decomposition(None, q[:, rank:], half) if wide else Decomposition(q, r[:, :0], half.conj().T)
    left, values, right = np.linalg.svd(matrix, full_matrices=wide and with_null)
    rank = np.count_nonzero(values > noise)
    left, right = left[:, :rank], right.conj().T
    return Decomposition(
        None if rank == rows else left, right[:, rank:], right[:, :rank] / values[:rank] @ left.conj().T
    )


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
    """``G`` may be ``None``, the identity. ``eps`` is the relative error of the data, which decides the ranks.

    ``directions`` is N, or ``None`` where y is free. All vectors have a column for each problem.
    """

    def __init__(self, A: Array, F: Array, G: Array | None, eps: float) -> None:
        lengths = joint_lengths(A, F)
        self._scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)[:, None]
        A, F = A * self._scales.T, F * self._scales.T
        self._basis = None
        if A.shape[1] > 2 * (len(A) + len(F)):  # only the row space matters
            self._basis = np.linalg.qr(np.vstack([A, F]).conj().T)[0]
            A, F = A @ self._basis, F @ self._basis
        self._A, self._G = A, G

        def noise(matrix: Array) -> float:
            return size(matrix) * max(2 * eps / min(matrix.shape) ** 0.5, 8 * _EPS)

        self._F = decompose(F, noise(F))
        conditioning = 1 + size(F) * size(self._F.inverse) / min(F.shape)
        self._fitted = decompose(A @ self._F.null, noise(A) * conditioning, with_null=False)
        gain = size(self._F.inverse) / min(F.shape) ** 0.5 * (1 if G is None else size(G) / min(G.shape) ** 0.5)
        self.matrix_noise = noise(A) * conditioning * gain
        self._demands = None
        self.directions = self._F.range
        if G is not None and self._F.range is not None:
            self._demands = decompose(self._F.outside(G), noise(G) * conditioning)
            self.directions = self._demands.null if self._demands.inverse.any() else None

    def through_G(self, y: Array) -> Array:
        return y if self._G is None else self._G @ y

    def origin(self, c: Array) -> tuple[Array, Array]:
        """The least y that meets the constraint, or comes closest; and the norm by which it misses."""
        wanted = -self._F.outside(c)
        if self._G is None:
            return wanted, np.zeros(c.shape[1])
        y = (
            np.zeros((self._G.shape[1], c.shape[1]), c.dtype)
            if self._demands is None
            else self._demands.inverse @ wanted
        )
        return y, np.linalg.norm(self._F.outside(self._G @ y + c), axis=0)

    def matrix(self) -> Array:
        """P A F⁺ G N."""
        if self.directions is not None:
            return self._fitted.outside(self._A @ (self._F.inverse @ self.through_G(self.directions)))
        matrix = self._fitted.outside(self._A @ self._F.inverse)
        return matrix if self._G is None else (self._G.T @ matrix.T).T  # in Fortran order

    def residual(self, b: Array, c: Array, y: Array) -> Array:
        """b − Ax at the best x for this y."""
        return self._fitted.outside(b - self._A @ (self._F.inverse @ (self.through_G(y) + c)))

    def primal(self, b: Array, c: Array, y: Array) -> Array:
        """That x."""
        x = self._F.inverse @ (self.through_G(y) + c)
        for _ in range(2):
            x = x + self._F.null @ (self._fitted.inverse @ (b - self._A @ x))
        scaled: Array = self._scales * (x if self._basis is None else self._basis @ x)
        return scaled

    def dual(self, u: Array, subgradient: Array | None) -> tuple[Array, Array]:
        """(u, v) with Aᴴu = Fᴴv, and with Gᴴv = ``subgradient`` where y is not free."""
        u = self._fitted.outside(u)
        v = adjoint_times(self._F.inverse, adjoint_times(self._A, u))
        if subgradient is None:
            return u, v
        if self._G is None:
            return u, v + self._F.outside(subgradient - v)
        if self._demands is not None:
            v = v + self._F.outside(adjoint_times(self._demands.inverse, subgradient - adjoint_times(self._G, v)))
        return u, v
