"""The LASSO on every kind of operator, with its certificate recomputed from the matrix."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import argand
from argand.operators import Convolution, Fourier, Wavelet, _matrix, block_diag, hstack, kron
from support import random_array

RNG = np.random.default_rng(0)
M = RNG.standard_normal((40, 64)) * (RNG.random((40, 64)) < 0.3)
KINDS = {
    "fourier": Fourier(64, RNG.choice(64, 24, replace=False)),
    "repeated": Fourier(67, RNG.integers(67, size=40)),
    "mri": Fourier((8, 8), RNG.random((8, 8)) < 0.5) @ Wavelet((8, 8), "db2"),
    "convolution": Convolution(RNG.standard_normal((3, 4)), 32),
    "union": hstack([Fourier(32), Wavelet(32, "haar")]),
    "kron": kron(M[:5, :9], Fourier(8, [0, 1, 2, 5])),
    "tiny kron": kron(1e-20 * M[:6, :9], 1e-10 * M[6:12, :9]),
    "blocks": block_diag([M[:10, :20], Fourier(16, range(6)), aslinearoperator(M)]),
    "sum": Fourier(64, range(40)) - M,
    "stored sum": argand.prepare(M) + scipy.sparse.csr_array(M[::-1]),
    "tiny": 1e-20j * Fourier(64, range(0, 60, 3)),
    "sparse": scipy.sparse.csr_array(M),
    "user": aslinearoperator(M),
    "prepared": argand.prepare(M),
    "streamed": (4 * M).astype(">i2"),
}


@pytest.mark.parametrize("A", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_lasso_is_certified(A, dtype, monkeypatch):
    monkeypatch.setattr(_matrix, "_LARGEST_COPY", 0)
    matrix, b = A @ np.eye(A.shape[1]), random_array(np.random.default_rng(1), A.shape[0], dtype)
    lam = 0.2 * np.abs(matrix.conj().T @ b).max()
    result = argand.lasso(A, b, lam)
    objective = np.linalg.norm(matrix @ result.x - b) ** 2 / 2 + lam * np.abs(result.x).sum()
    assert np.abs(matrix.conj().T @ result.dual).max() <= lam * (1 + 1e-12)
    assert objective - (np.vdot(result.dual, b).real - np.linalg.norm(result.dual) ** 2 / 2) <= 1e-6 * objective


def test_a_nan_in_a_sparse_matrix_is_located():
    with pytest.raises(ValueError, match=r"A\[1, 0\] is NaN"):
        argand.lasso(scipy.sparse.coo_array([[1, 0], [np.nan, 2]]), np.ones(2), 0.1)
