"""Iteratively reweighted least squares: its forms and solvers, and basis pursuit."""

import numpy as np
import pytest

import argand
from argand.methods import IRLS
from argand.operators import Fourier
from oracles import assert_lasso_certified
from pursuit_oracles import assert_pursuit_certified
from support import DTYPES, line_array, planted, random_array


def after_ten(A, b, **settings):
    return argand.lasso(A, b, lam_ratio=0.1, method=IRLS(**settings), tol=0, max_iter=10).x


@pytest.mark.parametrize("A", [Fourier(128, np.arange(9, 41)), line_array(32, np.linspace(-1, 0.9, 100))])
def test_forms_and_solvers_give_the_same_iterates(A):
    b = random_array(np.random.default_rng(0), 32)
    by_levinson = after_ten(A, b, solver="levinson")
    np.testing.assert_array_equal(after_ten(A, b), by_levinson)
    for form in ("primal", "dual"):
        np.testing.assert_allclose(after_ten(A, b, form=form, solver="cholesky"), by_levinson, atol=1e-9)


def test_levinson_is_refused_for_scattered_fourier_rows():
    with pytest.raises(ValueError, match="Toeplitz"):
        after_ten(Fourier(64, [0, 1, 2, 4]), np.ones(4), solver="levinson")
    with pytest.raises(ValueError, match="Toeplitz"):
        IRLS(form="primal", solver="levinson")


def test_an_entry_that_starts_at_zero_can_leave_it():
    A, b, x = planted(1, 24, 60, 5)
    start = {"method": "irls", "x0": 1.0 * (x == 0)}
    np.testing.assert_array_equal(argand.lasso(A, b, 0.05, tol=0, max_iter=0, **start).x, start["x0"])
    assert_lasso_certified(A, b, argand.lasso(A, b, 0.05, **start))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(30, 60), (60, 20)])
@pytest.mark.parametrize("method", [IRLS(), IRLS(sparsity=4), IRLS(sparsity=1), IRLS(solver="cg")], ids=str)
def test_basis_pursuit_is_certified(method, shape, dtype):
    A, b, _ = planted(2, *shape, 4, dtype=dtype, noise=0)
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, method=method))


def test_basis_pursuit_finds_an_answer_that_is_not_sparse():
    A, b, _ = planted(3, 12, 30, 30)
    weights = np.arange(30) % 16 / 8
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, method="irls", weights=weights), weights=weights)


def test_a_toeplitz_system_that_turns_singular_keeps_its_answer():
    A, x = Fourier(128, np.arange(48)), np.zeros(128, complex)
    x[[5, 40, 90]] = 1, 2j, -1
    np.testing.assert_allclose(argand.basis_pursuit(A, A @ x, method="irls", tol=0, max_iter=300).x, x, atol=1e-9)


@pytest.mark.heavy
@pytest.mark.parametrize("sparsity", [None, 20])
def test_fifty_iterations_recover_a_quaternion_signal(sparsity):
    rng = np.random.default_rng(4)
    first, second = random_array(rng, (2, 147, 800))
    A = np.block([[first, -second], [second.conj(), first.conj()]])
    x = np.zeros((2, 800), complex)
    x[:, :20] = random_array(rng, (2, 20))
    pairs = np.tile(np.arange(800), 2)
    result = argand.basis_pursuit(A, A @ x.ravel(), groups=pairs, method=IRLS(sparsity=sparsity), tol=0, max_iter=50)
    assert np.linalg.norm(result.x - x.ravel()) < 4.8e-8 * np.linalg.norm(x)
