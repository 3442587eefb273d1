"""FISTA's first steps in single precision, on large transforms: all that the caller sees is true in double."""

import functools

import numpy as np
import pytest

import argand
from argand.operators import Fourier, Wavelet
from oracles import assert_lasso_certified, lasso_objective
from pursuit_oracles import assert_pursuit_certified
from support import random_array

N, M, NONZEROS, NOISE, LAM = 4096, 1024, 128, 0.005, 0.01
pytestmark = pytest.mark.heavy


@functools.cache
def problem():
    rng = np.random.default_rng(0)
    rows = np.sort(rng.choice(N, M, replace=False))
    matrix = np.exp(-2j * np.pi * np.arange(N) / N)[np.outer(rows, np.arange(N)) % N] / np.sqrt(N)
    x = np.zeros(N)
    x[rng.choice(N, NONZEROS, replace=False)] = rng.uniform(0.2, 2, NONZEROS)
    return Fourier(N, rows), matrix, matrix @ x + NOISE * random_array(rng, M)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"tol": 1e-2},
        {"tol": 1e-10},
        {"ridge": 0.01},
        {"constraint": "nonnegative"},
        {"groups": np.arange(N) // 2},
        {"weights": np.linspace(0.8, 2, N)},
        {"weights": np.where(np.arange(N) % 64, 1, 1e60)},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_answer_is_certified_in_double(keywords):
    A, matrix, b = problem()
    result = argand.lasso(A, b, LAM, **keywords)
    assert result.stages[0] == "fista"
    assert_lasso_certified(matrix, b, result, **keywords)


@pytest.mark.parametrize(("of_a", "of_b"), [(2j, 1), (1e-7, 1e7), (1e50, 1), (1, 1e-50), (1e-8, 1e-8), (1e8, 1e8)])
def test_any_scale_is_certified(of_a, of_b):
    A, matrix, b = problem()
    result = argand.lasso(of_a * A, of_b * b, LAM * abs(of_a) * of_b)
    assert_lasso_certified(of_a * matrix, of_b * b, result)


def test_product_of_transforms_agrees_with_fista_in_double():
    A, _, b = problem()
    W = Wavelet(N)
    mixed, plain = (argand.lasso(A @ W.H @ W, b, LAM, method=method) for method in ("auto", "fista"))
    assert mixed.objective == pytest.approx(plain.objective, rel=1e-6)


@pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")
@pytest.mark.parametrize("limit", [{"max_iter": 5}, {"callback": lambda state: state.iteration == 5}])
def test_early_end_reports_the_true_objective_and_gap(limit):
    A, matrix, b = problem()
    result = argand.lasso(A, b, LAM, **limit)
    objective, u = lasso_objective(matrix, b, result.x, LAM), result.dual
    assert (result.iterations, result.converged) == (5, False)
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert np.abs(matrix.conj().T @ u).max() <= LAM
    assert result.gap == pytest.approx(1 - (np.vdot(u, b).real - np.vdot(u, u).real / 2) / objective, abs=1e-10)


@pytest.mark.parametrize("keywords", [{"history": True}, {"max_time": 1e3}, {"threads": 1}])
def test_watching_leaves_the_answer_as_it_is(keywords):
    A, _, b = problem()
    np.testing.assert_array_equal(argand.lasso(A, b, LAM, **keywords).x, argand.lasso(A, b, LAM).x)


@pytest.mark.parametrize("history", [False, True])
def test_basis_pursuit_with_noise_is_certified_in_double(history):
    A, matrix, b = problem()
    sigma = 2 * NOISE * np.sqrt(M)
    result = argand.basis_pursuit(A, b, sigma=sigma, history=history)
    assert result.stages[0] == "fista"
    assert_pursuit_certified(matrix, b, result, sigma)
