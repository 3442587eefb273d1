"""Single precision that runs out of digits is finished in double, and comes back certified in single."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import argand
from argand.operators import Diagonal, Fourier, Wavelet, vstack
from oracles import assert_lasso_certified
from precision_oracles import stall_in_single
from pursuit_oracles import assert_pursuit_certified
from support import random_array

SIDE = 16


@pytest.fixture(scope="module")
def scan():
    """Three coils on a bright image: the operator, its matrix, and data whose noise is 1e-3 of the image."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
    maps = [np.exp(-((y - np.cos(a)) ** 2) - (x - np.sin(a)) ** 2 + 1j * a).astype(np.complex64) for a in (0, 2, 4)]
    sampling = Fourier((SIDE, SIDE), rng.random((SIDE, SIDE)) < 0.6)
    coils = vstack([sampling @ Diagonal(one) for one in maps])
    A = coils @ Wavelet((SIDE, SIDE), "db2")
    b = coils @ (10.0 + (x**2 + y**2 < 0.5)).ravel() + 0.01 * random_array(rng, A.shape[0], complex)
    return A, A @ np.eye(SIDE**2, dtype=complex), b.astype(np.complex64)


@pytest.mark.parametrize("method", ["auto", "fista", "admm"])
@pytest.mark.parametrize("options", [{}, {"constraint": "real"}, {"weights": np.arange(SIDE**2) % 3 + 1.0}])
def test_a_small_lam_on_several_coils_is_certified_in_single(scan, method, options):
    A, matrix, b = scan
    result = argand.lasso(A, b, lam_ratio=1e-5, method=method, **options)
    assert np.finfo(result.x.dtype).dtype == np.float32
    assert result.dual.dtype == np.complex64
    assert_lasso_certified(matrix, b, result, **options)


def test_only_the_stalled_problems_of_a_batch_are_solved_again(scan, monkeypatch):
    A, matrix, b = scan
    passes = stall_in_single(monkeypatch, 200)
    B, seen = np.stack([b, 2 * b, 3 * b], axis=1), []
    result = argand.lasso(A, B, lam_ratio=[0.5, 1e-5, 0.3], method="fista", history=True, callback=seen.append)
    assert passes == [np.float32, np.float64]
    assert_lasso_certified(matrix, B, result)
    assert result.lam == pytest.approx(argand.lam_max(A, B) * [0.5, 1e-5, 0.3])
    for k in range(3):
        assert [state.iteration for state in seen if state.problem == k] == list(range(1, result.iterations[k] + 1))
        assert len(result.history[k].gap) == result.iterations[k]
    assert {state.x.dtype for state in seen} == {np.dtype(np.complex64)}


def test_a_noise_bound_on_several_coils_is_certified_in_single(scan):
    A, matrix, b = scan
    sigma = 0.01 * np.sqrt(len(b))
    assert_pursuit_certified(matrix, b, argand.basis_pursuit(A, b, sigma), sigma)


def test_an_operator_with_no_more_digits_to_give_stalls(scan):
    _, matrix, b = scan
    single = matrix.astype(np.complex64)
    A = LinearOperator(
        single.shape,
        lambda x: single @ x.astype(np.complex64),
        lambda y: single.conj().T @ y.astype(np.complex64),
        dtype=np.complex64,
    )
    with pytest.warns(argand.ConvergenceWarning, match="single precision"):
        assert argand.lasso(A, b, lam_ratio=1e-5, method="fista").status == "stalled"
