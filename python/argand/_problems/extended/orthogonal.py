"""The elimination of x for matrices of any rank, by NumPy's orthogonal factorisations.

It extends that of cpp/argand/solvers/analysis/elimination.hpp, in the same notation. F⁻ is now the pseudo-inverse, P
projects away the range of AZ, and the constraint confines y to an affine set y₀ + Dz. What is left is
min ½‖P(b − AF⁻(Gy + c))‖² + λ‖y‖₁ over that set.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from argand._input.arrays import Array
from argand._problems.extended.deadline import Deadline

_EPS = float(np.finfo(np.float64).eps)
_FULL_RANK_MARGIN = 10  # by which the least singular value must exceed the cutoff, for QR factors to be enough
QR_COST, SVD_COST = 12, 40  # in products of the same size, with the inverse and bases that are formed


class RankTolerance(NamedTuple):
    """Ranks are judged by ``data_error``, which is relative, or else by the arithmetic's error.

    ``fit_all`` lets the free w use singular values right down to rounding, as an exact fit may need. The constraint
    never does: a huge x could then seem to meet any.
    """

    data_error: float = 0.0
    fit_all: bool = False

    def cutoff(self, matrix: Array) -> float:
        """The singular value up to which a direction counts as missing."""
        return float(norm(matrix)) * max(2 * self.data_error / float(min(matrix.shape)) ** 0.5, 8 * _EPS)


class Decomposition(NamedTuple):
    """Orthonormal bases of a matrix's range, which is ``None`` if it is everything, and of its null space.

    The pseudo-inverse is ``left`` times the adjoint of ``right``, and ``inverse_norm`` is its Frobenius norm.
    ``truncation`` is the squared ratio of the largest singular value that counts as 0 to the least that does not.
    Unless it is small, a far larger x may fit better along the directions that were left out.
    """

    range: Array | None
    null: Array
    left: Array
    right: Array
    inverse_norm: float
    truncation: float = 0.0

    def outside(self, vectors: Array) -> Array:
        """What is orthogonal to the range."""
        if self.range is None:
            return np.zeros_like(vectors)
        return np.asarray(vectors - self.range @ adjoint_times(self.range, vectors))

    def solve(self, vectors: Array) -> Array:
        return np.asarray(self.left @ adjoint_times(self.right, vectors))

    def solve_adjoint(self, vectors: Array) -> Array:
        return np.asarray(self.right @ adjoint_times(self.left, vectors))


def adjoint_times(matrix: Array, vectors: Array) -> Array:
    return np.asarray(matrix.T @ vectors.conj()).conj()


def decompose(matrix: Array, cutoff: float, deadline: Deadline, *, with_null: bool = True) -> Decomposition:
    """Singular values up to ``cutoff`` count as 0. A matrix of clearly full rank needs only a QR factorisation."""
    rows, cols = matrix.shape
    wide, rank = rows <= cols, min(rows, cols)
    columns = cols if wide and with_null else rank
    deadline.afford(matrix, QR_COST * columns)
    q, r = np.linalg.qr(matrix.conj().T if wide else matrix, "complete" if wide and with_null else "reduced")
    if np.all(np.abs(r.diagonal()) > cutoff):
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(r[:rank])
            size = float(norm(inverse))
        if _FULL_RANK_MARGIN * cutoff * size < 1:
            if wide:
                return Decomposition(None, q[:, rank:], q[:, :rank], inverse, size)
            return Decomposition(q, r[:, :0], inverse, q, size)
    deadline.afford(matrix, SVD_COST * columns)
    left, values, right = np.linalg.svd(matrix, full_matrices=wide and with_null)
    rank = np.count_nonzero(values > cutoff)
    left, right = left[:, :rank], right.conj().T
    half = right[:, :rank] / values[:rank]
    truncation = float(values[rank] / values[rank - 1]) ** 2 if 0 < rank < len(values) else 0.0
    return Decomposition(None if rank == rows else left, right[:, rank:], half, left, float(norm(half)), truncation)


class OrthogonalElimination:
    """``G`` may be ``None``, the identity. All vectors have a column for each problem.

    ``directions`` is D, or ``None`` where y is free. ``conditioning`` is about F's condition number, and
    ``truncation`` is that of AZ.
    """

    def __init__(self, A: Array, F: Array, G: Array | None, tolerance: RankTolerance, deadline: Deadline) -> None:
        self._given, self._basis = (A, F), None
        if A.shape[1] > 2 * (len(A) + len(F)):  # only the row space matters
            deadline.afford(both := np.vstack([A, F]), QR_COST * len(both))
            self._basis = np.linalg.qr(both.conj().T)[0]
            A, F = A @ self._basis, F @ self._basis
        self._A, self._G, self._deadline = A, G, deadline
        self._of_F = of_F = decompose(F, tolerance.cutoff(F), deadline)
        self.conditioning = 1 + float(norm(F)) * of_F.inverse_norm / min(F.shape)
        cutoff = _EPS * float(norm(A)) if tolerance.fit_all else tolerance.cutoff(A) * self.conditioning
        deadline.afford(A, of_F.null.shape[1])
        self._of_AZ = decompose(A @ of_F.null, cutoff, deadline, with_null=False)
        self.directions, self.truncation = of_F.range, self._of_AZ.truncation
        self._of_G: Decomposition | None = None  # of its part outside the range of F
        if G is not None and of_F.range is not None:
            deadline.afford(G, 2 * of_F.range.shape[1])
            self._of_G = decompose(of_F.outside(G), tolerance.cutoff(G) * self.conditioning, deadline)
            self.directions = self._of_G.null if self._of_G.inverse_norm > 0 else None

    def _through_G(self, y: Array) -> Array:
        return y if self._G is None else np.asarray(self._G @ y)

    def origin(self, c: Array, rounding: Array) -> tuple[Array, Array]:
        """The least y that meets the constraint, or comes closest; and the norm by which it misses.

        That y is 0 if Gy is within ``rounding``.
        """
        y, missed = -self._of_F.outside(c), np.zeros(c.shape[1])
        if self._of_G is not None:
            y = self._of_G.solve(y)
            missed = norm(self._of_F.outside(self._through_G(y) + c), axis=0)
        elif self._G is not None:
            y = np.zeros((self._G.shape[1], c.shape[1]), c.dtype)
        y[:, norm(self._through_G(y), axis=0) <= rounding] = 0
        return y, missed

    def matrix(self) -> Array:
        """P A F⁻ G D."""
        self._deadline.afford(self._A, 3 * len(self._given[1]))
        for factor in (self._G, self.directions):
            if factor is not None:
                self._deadline.afford(factor, 3 * max(*self._A.shape, len(self._given[1])))
        if self.directions is not None:
            return self._of_AZ.outside(self._A @ self._of_F.solve(self._through_G(self.directions)))
        matrix = self._of_AZ.outside(self._of_F.solve_adjoint(self._A.conj().T).conj().T)
        return matrix if self._G is None else matrix @ self._G

    def data(self, b: Array, c: Array, origin: Array) -> Array:
        """P(b − AF⁻(Gy₀ + c))."""
        return self._of_AZ.outside(b - self._A @ self._of_F.solve(self._through_G(origin) + c))

    def primal(self, b: Array, c: Array, y: Array) -> Array:
        """The best x for this y, with a step of iterative refinement."""
        (A, F), image = self._given, self._through_G(y) + c
        x = self._fit(b, image)
        return np.asarray(x + self._fit(b - A @ x, image - F @ x))

    def _fit(self, b: Array, image: Array) -> Array:
        x = self._of_F.solve(image)
        for _ in range(2):
            x = x + self._of_F.null @ self._of_AZ.solve(b - self._A @ x)
        return x if self._basis is None else np.asarray(self._basis @ x)

    def dual(self, residual: Array, subgradient: Array | None) -> tuple[Array, Array]:
        """(u, v) with Aᴴu = Fᴴv, refined likewise, and with Gᴴv = ``subgradient`` where y is not free."""
        A, of_F = self._A, self._of_F
        u = self._of_AZ.outside(residual)
        v = of_F.solve_adjoint(adjoint_times(A, u))
        if subgradient is not None and self._G is None:
            v += of_F.outside(subgradient - v)
        elif subgradient is not None and self._G is not None and self._of_G is not None:
            v += of_F.outside(self._of_G.solve_adjoint(subgradient - adjoint_times(self._G, v)))
        error = adjoint_times(self._given[0], u) - adjoint_times(self._given[1], v)
        error = error if self._basis is None else adjoint_times(self._basis, error)
        excess = self._of_AZ.solve_adjoint(adjoint_times(of_F.null, error))
        return u - excess, v + of_F.solve_adjoint(error - adjoint_times(A, excess))
