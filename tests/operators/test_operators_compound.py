"""What kron, block_diag and sums do beyond the table in test_operators.py: shapes, large sizes, and solves."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import argand
from argand._runtime.native import core
from argand.operators import Diagonal, Difference, Fourier, NonuniformFourier, Operator, block_diag, kron
from oracles import assert_lasso_certified
from pursuit_oracles import assert_pursuit_certified
from support import line_array, random_array, tolerance


def assert_close(ours, expected):
    assert np.linalg.norm(ours - expected) <= tolerance(complex) * np.linalg.norm(expected)


def planar_scene(dtype=complex):
    """The factors for a grid four times as fine as the resolution, and a noisy snapshot of sources off it."""
    rng = np.random.default_rng(0)
    factors = [line_array(m, np.linspace(-1, 1, 4 * m, endpoint=False)).astype(dtype) for m in (12, 10)]
    b = sum(np.kron(line_array(12, [u]), line_array(10, [v]))[:, 0] for u, v in rng.uniform(-1, 1, (3, 2)))
    return factors, (b + 0.005 * random_array(rng, 120)).astype(dtype)


def test_shapes_are_joined_stacked_and_kept():
    A = kron(Difference((2, 3)), np.ones((4, 5)), Fourier(6, [1]))
    assert (A.input_shape, A.output_shape) == ((2, 3, 5, 6), (2, 2, 3, 4, 1))
    assert (A.H.input_shape, A.H.output_shape) == (A.output_shape, A.input_shape)
    for same in (np.ones(A.shape) + A, A - A, pickle.loads(pickle.dumps(A))):
        assert (same.input_shape, same.output_shape) == (A.input_shape, A.output_shape)
    equal, unequal = block_diag([Difference((2, 3))] * 4), block_diag([Fourier((2, 3)), np.ones((1, 2))])
    assert (equal.input_shape, equal.output_shape) == ((4, 2, 3), (4, 2, 2, 3))
    assert (unequal.input_shape, unequal.output_shape) == ((8,), (7,))


@pytest.mark.parametrize("combine", [kron, lambda *two: block_diag(two), lambda A, B: A + B])
def test_fields_and_precisions_mix(combine):
    single = Diagonal(np.ones(2, np.float32))
    assert combine(single, np.eye(2, dtype=np.float32)).dtype == np.float32
    assert combine(single, Fourier(2)).dtype == np.complex64
    assert combine(single, np.eye(2, dtype=int)).dtype == np.float64
    assert combine(np.eye(2), 1j * single).dtype == np.complex128


@pytest.mark.parametrize(
    "kind", [np.array, np.ndarray.tolist, scipy.sparse.csr_array, scipy.sparse.coo_matrix, aslinearoperator]
)
def test_a_matrix_may_stand_on_either_side(kind):
    M, unit = np.arange(9.0).reshape(3, 3), np.eye(3)
    A, matrix = Fourier(3), np.fft.fft(unit, norm="ortho")
    results = A + kind(M), kind(M) + A, A - kind(M), kind(M) - A, 0 - A
    for ours, expected in zip(results, (matrix + M, matrix + M, matrix - M, M - matrix, -matrix), strict=True):
        assert isinstance(ours, Operator)
        assert_close(ours @ unit, expected)


def test_a_long_sum_pickles():
    A = sum(Diagonal([k, 1.0]) for k in range(1200))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(A)) @ np.ones(2), [1199 * 600, 1200])


def test_the_first_state_version_loads():
    parts = [Diagonal([1, 2]), Diagonal([3, 4])]
    for kind, name, d in [
        ("kron", "factors", [3, 4, 6, 8]),
        ("block_diag", "blocks", [1, 2, 3, 4]),
        ("sum", "terms", [4, 6]),
    ]:
        A = Operator.from_state({"version": 1, "kind": kind, "arguments": {name: parts}})
        np.testing.assert_array_equal(A @ np.eye(len(d)), np.diag(d))


def test_many_columns_give_the_same_bits_on_any_number_of_threads():
    rng = np.random.default_rng(1)
    P, Q, blocks = random_array(rng, (19, 37)), random_array(rng, (21, 13)), random_array(rng, (9, 30, 50))
    formed = np.kron(P, Q)
    for A, matrix in [
        (kron(P, Q), formed),
        (block_diag(blocks), scipy.linalg.block_diag(*blocks)),
        (kron(P, Q) + formed, 2 * formed),
    ]:
        x, y = (random_array(rng, (length, 300)) for length in A.shape[::-1])
        for adjoint, given, expected in [(False, x, matrix @ x), (True, y, matrix.conj().T @ y)]:
            one, three = (A._product(given, adjoint=adjoint, threads=threads) for threads in (1, 3))
            assert_close(one, expected)
            np.testing.assert_array_equal(one, three)
        columns = np.empty(A.shape, complex, order="F")
        core.columns(A._native(columns.dtype), np.arange(A.shape[1], dtype=np.intp), columns, 3)
        assert_close(columns, matrix)


def test_a_kron_too_large_to_form_has_products():
    rng = np.random.default_rng(2)
    factors, x = rng.standard_normal((3, 60, 80)), rng.standard_normal((80, 80, 80))
    assert_close(kron(*factors) @ x.ravel(), np.einsum("ai,bj,ck,ijk->abc", *factors, x, optimize=True).ravel())


def test_a_users_operator_stays_on_one_thread():
    user = aslinearoperator(np.eye(2))
    for A in (kron(np.eye(2), user), block_diag([np.eye(2), user]), Fourier(2) + user):
        assert not core.structure(A._native(np.dtype(complex)))["concurrent"]


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("constraint", [None, "nonnegative"])
def test_a_fine_grid_goes_straight_to_the_working_set(dtype, constraint):
    factors, b = planar_scene(dtype)
    result = argand.lasso(kron(*factors), b, lam_ratio=0.05, constraint=constraint)
    assert set(result.stages) == {"working_set"}
    assert_lasso_certified(np.kron(*(one.astype(complex) for one in factors)), b, result, constraint=constraint)


def test_an_incoherent_kron_with_a_large_support_starts_with_a_first_order_method():
    rng = np.random.default_rng(3)
    A = kron(*rng.standard_normal((2, 48, 64)))
    assert argand.lasso(A, rng.standard_normal(48 * 48), lam_ratio=0.2).stages[0] == "fista"


def test_basis_pursuit_on_a_fine_grid():
    factors, b = planar_scene()
    assert_pursuit_certified(np.kron(*factors), b, argand.basis_pursuit(kron(*factors), b, 0.1), 0.1)


def test_approximate_parts_are_as_accurate_as_the_solve_needs():
    pytest.importorskip("finufft")
    rng = np.random.default_rng(4)
    points, M = rng.uniform(-0.5, 0.5, 12), rng.standard_normal((12, 16))
    N, exact = NonuniformFourier(16, points), np.exp(-2j * np.pi * np.outer(points, np.arange(16) - 8)) / 4
    for A, matrix in [
        (kron(M[:2, :3], N), np.kron(M[:2, :3], exact)),
        (block_diag([N, M]), scipy.linalg.block_diag(exact, M)),
        (N + M, exact + M),
        (N - (exact - 1e-3 * M), 1e-3 * M),
    ]:
        x, b = (random_array(rng, length) for length in A.shape[::-1])
        assert np.linalg.norm(A._accurate_to(1e-3) @ x - matrix @ x) > 100 * np.linalg.norm(A @ x - matrix @ x)
        assert_lasso_certified(matrix, b, argand.lasso(A, b, lam_ratio=0.2))
