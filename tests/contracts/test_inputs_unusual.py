"""Inputs in unusual forms get the answer of the clean input, from every problem function."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import argand
from problem_table import ALL, LASSO, PURSUIT, ROBUST, WEIGHTED
from support import data_file, planted, random_array

A, B, _ = planted(0, 40, 64, 4, noise=0.02)


@pytest.fixture(params=ALL, ids=lambda problem: problem.name)
def solve(request):
    return request.param


def assert_same(result, expected, tolerance=1e-7):
    assert np.all(result.converged)
    assert result.x.dtype == expected.x.dtype
    assert np.linalg.norm(result.x - expected.x) <= tolerance * np.linalg.norm(expected.x)


def unaligned(array):
    copy = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def read_only(array):
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def with_fields(array):
    copy = np.empty(array.shape, [("real", "<f8"), ("imag", "<f8")])
    copy["real"], copy["imag"] = array.real, array.imag
    return copy


class ArrayLike:
    def __init__(self, array):
        self.array, self.shape = array, array.shape

    def __array__(self, dtype=None, copy=None):
        return self.array


FORMS = {
    "Fortran order": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    "negative strides": lambda array: np.flip(np.flip(array).copy()),
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "unaligned": unaligned,
    "read-only": read_only,
    "list": np.ndarray.tolist,
    "__array__": ArrayLike,
    "real and imag fields": with_fields,
    "masked array with nothing masked": np.ma.masked_invalid,
    "long double": lambda array: array.astype(np.clongdouble),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_an_array_does_not_matter(solve, form):
    assert_same(solve(FORMS[form](A), FORMS[form](B), tol=1e-10), solve(A, B, tol=1e-10))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_numpy_matrices_give_a_plain_column(solve):
    result = solve(np.matrix(A), np.matrix(B).T, np.array([[solve.usual(1, 1)]]))
    assert type(result.x) is np.ndarray
    assert result.x.shape == (64, 1)
    np.testing.assert_allclose(result.x[:, 0], solve(A, B).x, atol=1e-4)


def test_a_memory_map_is_read_and_no_input_is_written(solve, tmp_path):
    np.save(tmp_path / "A.npy", A)
    b, start = B.copy(), np.ones(64, complex)
    assert_same(solve(np.load(tmp_path / "A.npy", mmap_mode="r"), b, x0=start, tol=1e-10), solve(A, B, tol=1e-10), 1e-4)
    assert np.array_equal(b, B)
    assert np.all(start == 1)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("problem", [LASSO, PURSUIT, ROBUST], ids=lambda problem: problem.name)
def test_a_contiguous_matrix_is_not_copied(problem, order):
    matrix, b, _ = planted(1, 100, 2000, 3, noise=0.001)
    matrix = np.array(matrix, order=order)
    problem(A, B)
    tracemalloc.start()
    problem(matrix, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 4


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float16, bool])
def test_integers_and_half_floats_are_solved_in_double(solve, dtype):
    matrix = (A.real > 0.15) if dtype is bool else np.round(6 * A.real)
    b = (B.real > 0.2) if dtype is bool else np.round(20 * B.real)
    if solve.name == "camp" and dtype is bool:
        pytest.skip("CAMP needs entries of mean 0")
    assert_same(solve(matrix.astype(dtype), b.astype(dtype)), solve(matrix.astype(float), b.astype(float)))


def test_the_dtypes_decide_the_field(solve):
    real_A, real_b = np.sqrt(2) * A.real, B.real
    assert_same(solve(real_A, B, tol=1e-10), solve(real_A + 0j, B, tol=1e-10), 1e-5)
    assert_same(solve(A, real_b, tol=1e-10), solve(A, real_b + 0j, tol=1e-10), 1e-5)
    assert solve(real_A, real_b).x.dtype == np.float64
    assert solve(real_A + 0j, real_b).x.dtype == np.complex128


def test_only_all_single_precision_is_solved_in_single(solve):
    narrow_A, narrow_b = A.astype(np.complex64), B.astype(np.complex64)
    result = solve(narrow_A, narrow_b)
    assert result.x.dtype == np.complex64
    solve.certify(narrow_A, narrow_b, result, solve.usual(1, 1))
    assert_same(solve(narrow_A, B), solve(narrow_A.astype(complex), B))
    assert_same(solve(A, narrow_b), solve(A, narrow_b.astype(complex)))


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr"])
def test_a_sparse_matrix_of_imaginary_entries(solve, form):
    matrix = 1j * np.where(np.abs(A.real) > 0.05, np.sqrt(2) * A.real, 0)
    assert_same(solve(scipy.sparse.coo_array(matrix).asformat(form), B, tol=1e-10), solve(matrix, B, tol=1e-10), 1e-4)


@pytest.mark.parametrize(("dtype", "extreme"), [(np.complex128, 1e30), (np.complex64, 1e12)])
@pytest.mark.parametrize("powers", [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_answer_scales_with_the_data(solve, dtype, extreme, powers):
    a, b = (extreme**power for power in powers)
    plain = solve(A.astype(dtype), B.astype(dtype))
    scaled = solve((a * A).astype(dtype), (b * B).astype(dtype), solve.usual(a, b))
    assert scaled.converged
    assert scaled.iterations <= 1.5 * plain.iterations + 3
    difference = np.linalg.norm(scaled.x.astype(complex) * (a / b) - plain.x) / np.linalg.norm(plain.x)
    assert difference < (1e-3 if dtype == np.complex128 else 2e-2)


@pytest.mark.parametrize("problem", WEIGHTED, ids=lambda problem: problem.name)
def test_column_norms_may_span_six_orders(problem):
    matrix = A * np.logspace(-3, 3, 64)
    problem.certify(matrix, B, problem(matrix, B), problem.usual(1, 1))


@pytest.mark.parametrize("method", ["ista", "fista", "admm"])
def test_nearly_equal_leading_singular_values_do_not_mislead_the_step(method):
    rng = np.random.default_rng(2)
    left, right = (np.linalg.qr(random_array(rng, (size, 40)))[0] for size in (40, 64))
    matrix = (left * np.r_[1, 1 - 1e-9, 1 - 1e-4, np.linspace(0.9, 0.3, 37)]) @ right.conj().T
    LASSO.certify(matrix, B, LASSO(matrix, B, method=method), None)


def test_both_matlab_formats_are_read_as_complex():
    import h5py
    import scipy.io

    expected = argand.soft_threshold([1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j], 0.5)
    with h5py.File(data_file("matjl_v7.3_complex.mat")) as file:
        new = argand.lasso(np.eye(7), file["imaginary"], 0.5)
    old = argand.lasso(np.eye(7), scipy.io.loadmat(data_file("matjl_v7_complex.mat"))["imaginary"].T, 0.5)
    np.testing.assert_allclose([new.x[:, 0], old.x[:, 0]], [expected, expected], atol=1e-12)
