"""Operators that are linear over the reals only. The judges work on their matrices, written out by hand."""

import pickle
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import LinearOperator

import argand
from argand import prox
from argand.operators import (
    Diagonal,
    Difference,
    Fourier,
    Wavelet,
    block_diag,
    check_adjoint,
    hstack,
    kron,
    real_form,
    vstack,
)
from oracles import assert_lasso_certified, cvxpy_optimum
from problem_table import LASSO
from pursuit_oracles import assert_pursuit_certified
from support import random_array

N, ROWS = 32, np.array([0, 1, 2, 4, 7, 9, 12, 15])
MATRIX = np.fft.rfft(np.eye(N), axis=0, norm="ortho")[ROWS]
RNG = np.random.default_rng(0)
B = MATRIX[:, 5] - 2 * MATRIX[:, 20] + 0.02 * random_array(RNG, 8)
GAINS = random_array(RNG, 8)


def forward(x):
    return np.fft.rfft(x, norm="ortho")[ROWS].astype(np.result_type(x, np.complex64))  # NumPy 1 gives double


def backward(y):
    return (MATRIX.conj().T @ y).real.astype(y.real.dtype)


def rfft(dtype=complex):
    return LinearOperator(MATRIX.shape, forward, backward, dtype=dtype)


def combinations():
    A, W = argand.prepare(rfft()), Wavelet(N, "haar")
    yield rfft(), MATRIX
    yield rfft(float), MATRIX
    yield SimpleNamespace(shape=MATRIX.shape, matvec=forward, rmatvec=backward), MATRIX
    yield SimpleNamespace(shape=MATRIX.shape, matvec=MATRIX.dot, rmatvec=backward, dtype=float), MATRIX
    yield pickle.loads(pickle.dumps(A)), MATRIX
    yield Diagonal(GAINS) @ rfft() @ W, GAINS[:, None] * MATRIX @ (W @ np.eye(N))
    yield (1 + 2j) * A, (1 + 2j) * MATRIX
    yield vstack([A, Fourier(N, [3, 5])]), np.vstack([MATRIX, np.fft.fft(np.eye(N), norm="ortho")[[3, 5]]])
    yield hstack([A, np.eye(8)]), np.hstack([MATRIX, np.eye(8)])
    yield block_diag([A, np.eye(3)]), scipy.linalg.block_diag(MATRIX, np.eye(3))
    yield Fourier(N, range(8)) - rfft(), np.fft.fft(np.eye(N), norm="ortho")[:8] - MATRIX


@pytest.mark.parametrize(("A", "matrix"), list(combinations()))
def test_the_unknown_is_real_through_every_combination(A, matrix):
    check_adjoint(A)
    b = matrix[:, 5] - 2 * matrix[:, 20] + 0.01 * np.resize(GAINS, len(matrix))
    assert_lasso_certified(matrix, b, argand.lasso(A, b, 0.02), constraint="real")
    assert_pursuit_certified(matrix, b, argand.basis_pursuit(A, b, 0.1), 0.1, constraint="real")


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_fft_of_pylops_with_a_real_dtype(real, dtype):
    pylops = pytest.importorskip("pylops")
    transform = pylops.signalprocessing.FFT(N, real=real, dtype=dtype, engine="scipy")
    A = pylops.Restriction(transform.shape[0], ROWS, dtype=transform.dtype) @ transform
    matrix = np.stack([A @ column for column in np.eye(N, dtype=dtype)], axis=1)
    result = argand.lasso(A, B.astype(transform.dtype), 0.05)
    assert result.x.dtype == dtype
    assert_lasso_certified(matrix, B.astype(transform.dtype), result, constraint="real")


@pytest.mark.parametrize("method", [name for name in LASSO.methods if "subgradient" not in name])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_every_method_solves_a_batch(method, dtype):
    b = np.stack([B, 2 * B], axis=1).astype(dtype)
    result = argand.lasso(rfft(dtype), b, 0.1, method=method)
    assert result.x.dtype == b.real.dtype
    assert_lasso_certified(MATRIX, b, result, constraint="real")


def test_paths_and_refits_are_real():
    assert argand.lam_max(rfft(), B) == pytest.approx(np.abs(backward(B)).max())
    for result in (argand.lasso_path(rfft(), B)[20], argand.lasso_cv(rfft(), B, folds=2), argand.camp(rfft(), B, 2)):
        assert_lasso_certified(MATRIX, B, result, constraint="real")
    assert_lasso_certified(MATRIX, B, argand.lasso(rfft(), B, 0.1, constraint="nonnegative"), constraint="nonnegative")
    column = MATRIX[:, 5]
    assert argand.debias(rfft(), B, np.eye(N)[5])[5] == pytest.approx(
        (np.vdot(column, B) / np.vdot(column, column)).real
    )


@pytest.mark.parametrize("method", ["auto", "working_set", "admm"])
def test_l1_l1_keeps_the_moduli_of_the_residual(method):
    x, mask = cp.Variable(N), np.arange(8.0)
    b = np.stack([B, GAINS], axis=1)
    b[0] = np.nan
    result = argand.robust_lasso(rfft(), b, 0.7, mask=mask, method=method)
    assert result.x.dtype == float
    for data, found, u, value in zip(np.nan_to_num(b.T), result.x.T, result.dual.T, result.objective, strict=True):
        assert value == pytest.approx(cvxpy_optimum(mask @ cp.abs(MATRIX @ x - data) + 0.7 * cp.norm1(x)), rel=2e-6)
        assert value == pytest.approx(mask @ np.abs(MATRIX @ found - data) + 0.7 * np.abs(found).sum())
        assert np.all(np.abs(u) <= mask)
        assert np.abs(backward(u)).max() <= 0.7
        assert value - np.vdot(u, data).real <= 1e-6 * value
    largest = np.abs(backward(B / np.abs(B))).max()
    assert argand.robust_lasso(rfft(), B, lam_ratio=0.5, method=method).lam == pytest.approx(largest / 2)


@pytest.mark.parametrize(
    ("A", "F", "of_F"),
    [
        (rfft(), Difference(N), np.roll(np.eye(N), 1, axis=1) - np.eye(N)),
        (rfft(), Diagonal(np.resize(GAINS, N)), np.diag(np.resize(GAINS, N))),
        (MATRIX, rfft(), MATRIX),
    ],
)
def test_the_extended_lasso_has_a_real_x(A, F, of_F):
    x = cp.Variable(N)
    result = argand.extended_lasso(A, B, 0.02, F, tol=1e-9)
    assert result.x.dtype == float
    optimum = cvxpy_optimum(cp.sum_squares(MATRIX @ x - B) / 2 + 0.02 * cp.sum(cp.abs(of_F @ x)))
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    np.testing.assert_allclose(result.dual[0], B - MATRIX @ result.x, atol=1e-12)


def test_admm_takes_one_in_the_constraint_or_in_a_least_squares_term():
    x = cp.Variable(N)
    optimum = cvxpy_optimum(cp.sum_squares(MATRIX @ x - B) / 2 + 0.02 * cp.norm1(x))
    terms = prox.L1(0.02), prox.LeastSquares(None, np.zeros(8)), rfft(), np.eye(8), B
    results = [argand.admm(*terms, tol=1e-9)]
    for unit in (np.eye(N), 1j * np.eye(N)):
        results += [argand.admm(prox.LeastSquares(rfft(), B), prox.L1(0.02), unit, -np.eye(N), np.zeros(N), tol=1e-9)]
    for result in results:
        assert result.x.dtype == float
        assert result.objective == pytest.approx(optimum, rel=1e-5)
    with pytest.raises(ValueError, match="over the reals only"):
        argand.admm(*terms, linearize="none")


@pytest.mark.parametrize("A", [argand.prepare(rfft()).H, rfft().H])
def test_complex_unknowns_behind_real_samples_are_penalised_by_their_moduli(A):
    matrix = MATRIX.conj().T
    b, z, seen = backward(GAINS * (np.arange(8) % 3 == 1)), cp.Variable(8, complex=True), []
    result = argand.lasso(A, b, 0.1, x0=GAINS, callback=lambda state: seen.append(state.x))
    optimum = cvxpy_optimum(cp.sum_squares(cp.real(matrix @ z) - b) / 2 + 0.1 * cp.sum(cp.abs(z)))
    value = np.linalg.norm(backward(result.x) - b) ** 2 / 2 + 0.1 * np.abs(result.x).sum()
    assert [result.objective, value] == pytest.approx([optimum] * 2, rel=1e-5)
    np.testing.assert_allclose(seen[-1], result.x, atol=1e-3)
    np.testing.assert_allclose(backward(argand.debias(A, b, np.arange(8) % 3 == 1)), b, atol=1e-12)
    np.testing.assert_allclose(backward(argand.basis_pursuit(A, b).x), b, atol=1e-6)
    assert argand.lasso_cv(A, b).x.dtype == complex
    for refuse in (lambda: argand.robust_lasso(A, b, 1), lambda: argand.extended_lasso(A, b, 1, np.eye(8))):
        with pytest.raises(TypeError, match="over the reals only"):
            refuse()


def test_a_complex_block_beside_one_keeps_its_complex_unknowns():
    x, y = RNG.standard_normal(N), GAINS[:4]
    A = block_diag([rfft(), Fourier(4)])
    check_adjoint(A)
    b = np.concatenate([MATRIX @ x, np.fft.fft(y, norm="ortho")])
    np.testing.assert_allclose(argand.basis_pursuit(A, b, tol=1e-9).x[N:], y, atol=1e-6)


def test_it_has_no_kronecker_product():
    with pytest.raises(TypeError, match=r"factors\[1\], of shape \(8, 32\), is linear over the reals only"):
        kron(np.eye(2), rfft())


def test_a_wrong_adjoint_is_still_refused():
    for wrong in (lambda y: (MATRIX.T @ y).real, lambda y: 2 * backward(y)):
        with pytest.raises(ValueError, match="not the adjoint"):
            check_adjoint(LinearOperator(MATRIX.shape, forward, wrong, dtype=complex))
    with pytest.raises(TypeError, match="over the reals only"):
        real_form(rfft())
