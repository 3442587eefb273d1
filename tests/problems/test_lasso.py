"""The LASSO's optima against CVXPY and closed forms, with certificates recomputed in NumPy."""

import numpy as np
import pytest

import argand
from oracles import assert_lasso_certified, cvxpy_lasso, lasso_objective
from support import DTYPES, line_array, planted, random_array


def coherent_problem(seed, m=16, n=192):
    rng = np.random.default_rng(seed)
    A = line_array(m, np.linspace(-1, 1, n, endpoint=False))
    return A, line_array(m, rng.uniform(-0.9, 0.9, 3)) @ random_array(rng, 3) + 0.02 * random_array(rng, m)


PROBLEMS = {
    "wide": lambda: planted(0, 24, 70, 5)[:2],
    "tall": lambda: planted(1, 70, 24, 5, noise=0.1)[:2],
    "coherent": lambda: coherent_problem(2),
    "real wide": lambda: planted(3, 24, 70, 5, dtype=float)[:2],
    "real coherent": lambda: tuple(part.real for part in coherent_problem(4)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("ratio", [0.3, 0.01])
def test_optimum_agrees_with_cvxpy(name, ratio):
    A, b = PROBLEMS[name]()
    lam = ratio * np.abs(A.conj().T @ b).max()
    expected = cvxpy_lasso(A, b, lam)
    for method in ("auto", "working_set", "fista"):
        result = argand.lasso(A, b, lam, method=method)
        assert_lasso_certified(A, b, result)
        assert result.objective == pytest.approx(expected, rel=2e-6)


def test_reference_problem_has_its_known_optimum():
    rng = np.random.default_rng(0)
    A, b = np.sqrt(2) * random_array(rng, (64, 256)), np.sqrt(2) * random_array(rng, 64)
    assert argand.lasso(A, b, 4.0, tol=1e-9).objective == pytest.approx(24.710112, abs=5e-7)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("ratio", [0.5, 1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_every_precision_is_certified_at_any_lam(dtype, order, ratio, noise):
    A, b, _ = planted(5, 60, 200, 8, dtype=dtype, noise=noise)
    result = argand.lasso(np.array(A, order=order), b, lam_ratio=ratio)
    assert result.x.dtype == result.dual.dtype == dtype
    assert_lasso_certified(A, b, result)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("ratio", [0.1, 1e-3, 1e-5])
def test_coherent_columns_are_certified(dtype, ratio):
    A, b = (part.astype(dtype) for part in coherent_problem(6, 32, 1024))
    assert_lasso_certified(A, b, argand.lasso(A, b, lam_ratio=ratio))


def test_unitary_matrix_gives_the_shrunk_coefficients():
    rng = np.random.default_rng(7)
    Q, b = np.linalg.qr(random_array(rng, (30, 30)))[0], random_array(rng, 30)
    c = Q.conj().T @ b
    x = argand.lasso(Q, b, 0.7, tol=1e-12).x
    np.testing.assert_allclose(x, c * np.maximum(0, 1 - 0.7 / np.abs(c)), atol=1e-12)
    assert np.array_equal(x == 0, np.abs(c) <= 0.7)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 3, 70])
def test_batch_certifies_each_column_at_its_own_lam(dtype, count):
    rng = np.random.default_rng(8)
    A = planted(8, 30, 90, 1, dtype=dtype)[0]
    B = (random_array(rng, (30, count), dtype) * np.logspace(-3, 3, count)).astype(dtype)
    ratios = np.linspace(0.02, 1.1, count)
    result = argand.lasso(A, B, lam_ratio=ratios)
    np.testing.assert_allclose(result.lam, ratios * np.abs(A.conj().T @ B).max(axis=0), rtol=1e-5)
    assert_lasso_certified(A, B, result)


STRUCTURES = {
    "weights": {"weights": np.linspace(0.2, 3, 48)},
    "zero weights": {"weights": np.arange(48) % 9 / 4},
    "groups": {"groups": np.arange(48) * 7 % 11 - 3},
    "weighted groups": {"groups": np.arange(48) // 4, "weights": np.arange(12) / 6},
    "ridge": {"ridge": 0.3},
    "ridge and zero weights": {"ridge": 1e-3, "weights": np.arange(48) % 9 / 4},
    "real": {"constraint": "real"},
    "nonnegative": {"constraint": "nonnegative"},
    "nonnegative zero weights": {"constraint": "nonnegative", "weights": np.arange(48) % 5 / 4},
    "nonnegative groups": {"constraint": "nonnegative", "groups": np.arange(48) // 3},
    "joint": {"joint": True},
    "joint groups": {"joint": True, "groups": np.arange(48) // 2, "ridge": 0.01},
    "joint real": {"joint": True, "constraint": "real"},
}


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("dtype", [float, complex])
def test_structured_optimum_agrees_with_cvxpy(name, dtype):
    options = STRUCTURES[name]
    A, b, _ = planted(9, 20, 48, 6, dtype=dtype, noise=0.1)
    if options.get("joint"):
        b = b[:, None] + 0.2 * random_array(np.random.default_rng(9), (20, 3), dtype)
    expected = cvxpy_lasso(A, b, 0.05, **options)
    for method in ("auto", "fista"):
        result = argand.lasso(A, b, 0.05, method=method, **options)
        assert_lasso_certified(A, b, result, **options)
        assert result.objective == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("name", STRUCTURES)
def test_structure_is_certified_on_coherent_columns(name):
    options = STRUCTURES[name]
    A, b = coherent_problem(10, 8, 48)
    if options.get("joint"):
        b = b[:, None] + 0.2 * random_array(np.random.default_rng(9), (8, 3))
    assert_lasso_certified(A, b, argand.lasso(A, b, 0.01, **options), **options)


@pytest.mark.parametrize("name", [name for name in STRUCTURES if "ridge" not in STRUCTURES[name]])
def test_lam_max_is_where_the_penalised_coefficients_vanish(name):
    options = STRUCTURES[name]
    A, b, _ = planted(11, 20, 48, 6, noise=0.1)
    b = np.stack([b, b.conj()], axis=1) if options.get("joint") else b
    limit = argand.lam_max(A, b, **options)
    shape = {key: options[key] for key in ("weights", "groups") if key in options}

    def penalty(lam):
        x = argand.lasso(A, b, lam, tol=1e-12, **options).x
        return lasso_objective(0 * A, 0 * b, x, 1, **shape)

    assert penalty(limit * 1.0001) == 0
    assert penalty(limit * 0.999) > 0


@pytest.mark.parametrize("shape", [(40, 10), (10, 40), (30, 30), (400, 300)])
@pytest.mark.parametrize("dtype", DTYPES)
def test_zero_lam_is_least_squares(shape, dtype):
    A, b, _ = planted(12, *shape, 3, dtype=dtype, noise=0.3)
    result = argand.lasso(A, b, 0)
    assert_lasso_certified(A, b, result)
    np.testing.assert_allclose(A @ result.x, A @ np.linalg.lstsq(A, b, rcond=None)[0], atol=3e3 * np.finfo(dtype).eps)


def test_zero_lam_under_the_constraint_is_nonnegative_least_squares():
    from scipy.optimize import nnls

    A, b, _ = planted(13, 40, 25, 10, dtype=float, noise=0.3)
    result = argand.lasso(A, b, 0, constraint="nonnegative")
    assert_lasso_certified(A, b, result, constraint="nonnegative")
    np.testing.assert_allclose(result.x, nnls(A, b)[0], atol=1e-6)


def test_soft_threshold_shrinks_the_modulus():
    assert argand.soft_threshold(0j, 1) == argand.soft_threshold(0j, 0) == 0
    assert argand.soft_threshold(3 + 4j, 1) == pytest.approx(2.4 + 3.2j, rel=1e-15)
    assert argand.soft_threshold(3e200 + 4e200j, 1e200) == pytest.approx(2.4e200 + 3.2e200j, rel=1e-15)
    assert argand.soft_threshold(3e-200 + 4e-200j, 1e-200) / 1e-200 == pytest.approx(2.4 + 3.2j, rel=1e-15)
    assert argand.soft_threshold(1e200, 1) == 1e200
    assert argand.soft_threshold([[-3, 1], [2, 5]], [1, 2]).tolist() == [[-2, 0], [1, 3]]
    assert argand.soft_threshold(np.ones(3, np.complex64), 0.5).dtype == np.complex64
