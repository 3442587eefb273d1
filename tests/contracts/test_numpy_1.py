"""What NumPy 1 does differently, simulated so that it is tested under any version."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import argand
from argand.operators import Difference, Fourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from support import planted

A, B, _ = planted(0, 20, 36, 3)
SNAPSHOTS, IMAGE = A[:, :3], np.random.default_rng(0).random((6, 6))
MASK = np.arange(60).reshape(20, 3) % 7 > 0
GROUPS = np.arange(36, dtype=np.int32) // 2
CONJUGATE = SimpleNamespace(shape=(20, 20), dtype=complex, matvec=np.conj, rmatvec=np.conj, clinear=False)


def on_dask():
    return argand.distributed.lasso(pytest.importorskip("dask.array").from_array(A, (20, 10)), B, 0.1)


CALLS = {
    "cross-validation": lambda: argand.lasso_cv(A, SNAPSHOTS, lams=[0.1], mask=MASK),
    "joint mask": lambda: argand.basis_pursuit(A, SNAPSHOTS, 0.1, joint=True, mask=MASK),
    "joint stack": lambda: argand.robust_lasso([A] * 3, SNAPSHOTS, 1.0, joint=True),
    "real-linear": lambda: argand.lasso(CONJUGATE, B, 0.1),
    "real-linear mask": lambda: argand.lasso(CONJUGATE, SNAPSHOTS, 0.1, mask=MASK),
    "camp": lambda: argand.camp(A, SNAPSHOTS, 2.0, joint=True, mask=MASK),
    "quaternions": lambda: argand.quaternion.lasso(A.view(float).reshape(20, 18, 4), A.real[:, :4], 0.1),
    "centred": lambda: argand.lasso(Fourier(36, np.arange(20, dtype=np.int32), centered=True), B, 0.1),
    "extended": lambda: argand.extended_lasso(A, B, 0.1, Difference(36), groups=GROUPS),
    "held": lambda: argand.extended_lasso(A, B, 0.1, np.eye(36), weights=np.where(GROUPS, 1, np.inf)),
    "priors": lambda: argand.reconstruct(None, IMAGE, TotalVariation() + Wavelets() + Sparsity(groups=GROUPS), 0.1),
    "chosen": lambda: argand.reconstruct(Fourier((6, 6), centered=True), IMAGE),
    "images": lambda: argand.reconstruct(A, SNAPSHOTS, Sparsity(), 0.1, mask=MASK),
    "dask": on_dask,
}


@pytest.mark.filterwarnings("ignore:.*edge")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_default_integer_of_32_bits_changes_nothing(call, monkeypatch):
    expected = call().x

    def narrowed(function):
        def replacement(*values, **options):
            made = function(*values, **options)
            ours = sys._getframe(1).f_globals["__name__"].startswith("argand")
            typed = "dtype" in options or any(isinstance(one, np.ndarray | np.generic | type) for one in values)
            return made.astype(np.int32) if ours and made.dtype == np.int64 and not typed else made

        return replacement

    for name in ("arange", "array", "full"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    np.testing.assert_array_equal(call().x, expected)


@pytest.mark.parametrize("real_part", [lambda x: x.astype(float), np.real], ids=["with a warning", "silently"])
@pytest.mark.parametrize("dtype", [complex, float, None])
def test_an_adjoint_that_takes_the_real_part_of_its_data(real_part, dtype):
    """NumPy 1's real FFT casts complex input, where NumPy 2's refuses it."""
    matrix = np.fft.rfft(np.eye(16), axis=0)[:6].conj().T
    operator = SimpleNamespace(
        shape=matrix.shape,
        dtype=dtype,
        matvec=lambda x: (matrix @ x).real,
        rmatvec=lambda y: np.fft.rfft(real_part(y))[:6],
    )
    b = np.random.default_rng(0).standard_normal(16)
    parts = argand.lasso(np.hstack([matrix.real, -matrix.imag]), b, 1.0, groups=np.arange(12) % 6, tol=1e-12).x
    np.testing.assert_allclose(argand.lasso(operator, b, 1.0, tol=1e-12).x, parts[:6] + 1j * parts[6:], atol=1e-5)
