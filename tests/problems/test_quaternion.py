import numpy as np
import pytest
import quaternion

import argand
import oracles
from argand._call.quaternions import QuaternionMatrix, Quaternions
from argand._runtime.native import core
from pursuit_oracles import assert_pursuit_certified, cvxpy_pursuit
from quaternion_oracles import flat, real_matrix


def product(A, x):
    """By numpy-quaternion."""
    return quaternion.as_float_array((quaternion.as_quat_array(A) * quaternion.as_quat_array(x)).sum(axis=1))


def planted(seed, m, n, s):
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((m, n, 4)) / np.sqrt(m), np.zeros((n, 4))
    support = rng.choice(n, s, replace=False)
    x[support] = rng.standard_normal((s, 4))
    return A, product(A[:, support], x[support]), x


def test_products_are_those_of_numpy_quaternion():
    A, b, x = planted(0, 7, 11, 11)
    operator, vector, image = QuaternionMatrix(Quaternions(A, "A")), Quaternions(x, "x"), Quaternions(b, "b")
    assert np.allclose(image.like(operator.matvec(vector.columns())), product(A, x))
    adjoint = A.transpose(1, 0, 2) * [1, -1, -1, -1]
    assert np.allclose(vector.like(operator.rmatvec(image.columns())), product(adjoint, b))


@pytest.mark.parametrize("paired", [True, False])
def test_columns_norms_and_gram_matrix_agree_with_the_products(paired):
    operator = QuaternionMatrix(Quaternions(planted(1, 5, 150, 1)[0], "A"))
    matrix, native = operator @ np.eye(300), operator._native(operator.dtype)
    which, columns = np.array([3, 2, 8, 9, 299, 0]), np.empty((10, 6), complex, "F")
    core.columns(native, which, columns, 1)
    assert np.allclose(columns, matrix[:, which])
    assert np.allclose(core.operator_squared_norms(native), np.linalg.norm(matrix, axis=0) ** 2)
    weights, gram = np.arange(300.0) // (2 if paired else 1), np.empty((10, 10), complex, "F")
    core.operator_gram(native, True, weights, gram, 1)
    assert np.allclose(np.tril(gram), np.tril(matrix * weights @ matrix.conj().T))


def test_recovery_at_the_published_size_is_right_to_rounding():
    for seed in range(100):
        A, b, truth = planted(seed, 147, 800, 20)
        result = argand.quaternion.basis_pursuit(A, b)
        assert result.converged
        assert np.linalg.norm(result.x - truth) < 1e-14 * np.linalg.norm(truth)


@pytest.mark.parametrize("sigma", [0, 0.5])
@pytest.mark.parametrize("method", ["auto", "working_set", "admm"])
def test_basis_pursuit_has_the_optimum_of_cvxpy(method, sigma):
    A, b, _ = planted(2, 6, 16, 8)
    result = argand.quaternion.basis_pursuit(A, b, sigma, method=method)
    groups = np.arange(16).repeat(4)
    assert_pursuit_certified(real_matrix(A), b.ravel(), flat(result), sigma, groups=groups)
    assert result.objective == pytest.approx(cvxpy_pursuit(real_matrix(A), b.ravel(), sigma, groups=groups), rel=3e-6)


@pytest.mark.parametrize(
    "options", [{}, {"ridge": 0.3}, {"weights": np.arange(16) / 8}, {"groups": np.arange(16) % 5}], ids=str
)
@pytest.mark.parametrize("method", ["auto", "fista"])
def test_lasso_has_the_optimum_of_cvxpy(method, options):
    A, b, _ = planted(3, 8, 16, 3)
    result = argand.quaternion.lasso(A, b, 0.4, method=method, **options)
    real = options | {"groups": options.get("groups", np.arange(16)).repeat(4)}
    oracles.assert_lasso_certified(real_matrix(A), b.ravel(), flat(result), **real)
    assert result.objective == pytest.approx(oracles.cvxpy_lasso(real_matrix(A), b.ravel(), 0.4, **real), rel=3e-6)


def test_lam_ratio_is_relative_to_the_largest_correlation():
    A, b, _ = planted(4, 8, 16, 3)
    largest = np.linalg.norm((b.ravel() @ real_matrix(A)).reshape(-1, 4), axis=1).max()
    assert argand.quaternion.lasso(A, b, lam_ratio=0.25).lam == pytest.approx(largest / 4)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("count", [1, 4])
def test_several_right_hand_sides(count, joint):
    A, _, x = planted(5, 12, 30, 2)
    truth = np.stack([np.roll(x, k, axis=1) for k in range(count)], axis=1)
    b = np.stack([product(A, truth[:, k]) for k in range(count)], axis=1)
    result = argand.quaternion.basis_pursuit(A, b, joint=joint)
    assert result.dual.shape == b.shape
    assert result.x == pytest.approx(truth, abs=1e-13)


def test_answers_and_states_take_the_form_of_b():
    A, b, truth = planted(6, 12, 30, 2)
    states = []
    result = argand.quaternion.basis_pursuit(A, quaternion.as_quat_array(b), callback=states.append)
    assert result.x.dtype == result.dual.dtype == states[0].x.dtype == np.quaternion
    assert (result.x.shape, result.dual.shape, states[0].x.shape) == ((30,), (12,), (30,))
    assert np.allclose(quaternion.as_float_array(result.x), truth)
    warm = argand.quaternion.basis_pursuit(quaternion.as_quat_array(A), b, x0=result.x)
    assert warm.iterations <= 1
    assert np.allclose(warm.x, truth)


def test_any_layout_and_precision():
    A, b, truth = planted(7, 12, 30, 2)
    transposed = np.asfortranarray(quaternion.as_quat_array(A))
    for matrix in (np.asfortranarray(A), A.astype(">f8"), A.tolist(), A.repeat(2, axis=1)[:, ::2], transposed):
        assert np.allclose(argand.quaternion.basis_pursuit(matrix, b[::-1].copy()[::-1]).x, truth)
    single = argand.quaternion.basis_pursuit(A.astype(np.float32), b.astype(np.float32)).x
    assert single.dtype == np.float32
    assert np.allclose(single, truth, atol=1e-5)
    assert argand.quaternion.basis_pursuit(A.astype(np.float32), b).x.dtype == np.float64
    assert argand.quaternion.basis_pursuit(A, np.zeros((12, 0, 4))).x.shape == (30, 0, 4)


def spoilt(shape, index):
    array = np.ones(shape)
    array[index] = np.nan
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": spoilt((3, 5, 4), (2, 4, 1))}, r"A\[2, 4, 1\] is NaN"),
        ({"b": spoilt((3, 2, 4), (2, 1, 3))}, r"b\[2, 1, 3\] is NaN \(column 1\)"),
        ({"x0": spoilt((5, 4), (4, 0))}, r"x0\[4, 0\] is NaN"),
        ({"A": np.ones((3, 5, 3))}, r"last axis of 4.*\(3, 5, 3\)"),
        ({"A": np.ones((3, 4))}, r"\(m, n, 4\)"),
        ({"A": np.ones((3, 0, 4))}, "empty"),
        ({"b": np.ones((5, 4))}, r"\(3, 5, 4\).*\(3, 4\).*\(5, 4\).*transpose"),
        ({"b": np.ones((3, 4), complex)}, "b must be real"),
        ({"x0": np.ones((3, 4))}, r"x0.*\(5, 4\), not \(3, 4\)"),
        ({"weights": np.ones(10)}, "each of the 5 coefficients"),
        ({"groups": np.arange(10)}, "each of the 5 coefficients"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_errors_speak_of_the_callers_arrays(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        argand.quaternion.lasso(**({"A": np.ones((3, 5, 4)), "b": np.ones((3, 4)), "lam": 1.0} | arguments))
