"""Masks, data and operators as MATLAB, scanners, SigPy, PyTorch and Dask hand them over."""

import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import argand
from argand.operators import Diagonal, Fourier, Operator, Wavelet, check_adjoint, hstack, vstack
from oracles import assert_lasso_certified
from problem_table import ALL
from support import planted, random_array

KEEP = np.random.default_rng(0).random((4, 6)) < 0.6
IMAGE = random_array(np.random.default_rng(1), (4, 6))
every_problem = pytest.mark.parametrize("solve", ALL, ids=lambda problem: problem.name)


@pytest.mark.parametrize("dtype", [bool, np.uint8, int, np.float16, float, np.complex64])
@pytest.mark.parametrize("shape", [(4, 6), (24,), (24, 1), (1, 24), (1, 4, 6)])
def test_zeros_and_ones_are_a_mask(dtype, shape):
    mask = KEEP.astype(dtype).reshape(shape)
    for form in (mask, mask.tolist()):
        np.testing.assert_allclose(Fourier((4, 6), form) @ IMAGE.ravel(), np.fft.fft2(IMAGE, norm="ortho")[KEEP])


@pytest.mark.parametrize(
    ("size", "keep", "rows"),
    [(2, [1, 0], [1, 0]), (2, [1, 1], [1, 1]), (2, [True, False], [0]), (1, [0], [0]), (4, [0, 1, 1], [0, 1, 1])],
)
def test_where_zeros_and_ones_are_indices(size, keep, rows):
    np.testing.assert_allclose(Fourier(size, keep) @ np.eye(size), np.fft.fft(np.eye(size), norm="ortho")[rows])


def test_a_transposed_mask_is_refused():
    with pytest.raises(ValueError, match=r"mask.*\(4, 6\).*\(6, 4\)"):
        Fourier((4, 6), KEEP.T.astype(int))


@pytest.mark.parametrize("rows", [[0, 1, 1, 0], [0, 0, 0, 0]])
def test_pickled_indices_stay_indices(rows):
    arguments = {"shape": (4,), "keep": np.array(rows), "inverse": False}
    stored = Operator.from_state({"version": 1, "kind": "Fourier", "arguments": arguments})
    for A in (stored, pickle.loads(pickle.dumps(stored))):
        np.testing.assert_allclose(A @ np.eye(4), np.fft.fft(np.eye(4), norm="ortho")[rows])


@every_problem
def test_zero_filled_data_are_named_as_such(solve):
    F, weights = Fourier((4, 6), KEEP), Diagonal(np.ones(KEEP.sum()))
    coils = argand.prepare(vstack([F @ Diagonal(IMAGE), 2 * F]) @ Wavelet((4, 6), "haar"))
    cases = [(A, shape) for A in (F, weights @ F, hstack([F, F])) for shape in ((24,), (4, 6), (24, 3), (3, 4, 6))]
    for A, shape in [*cases, (coils, (48,)), (coils, (2, 4, 6)), (coils, (48, 3))]:
        with pytest.raises(ValueError, match=r"zero-filled.*b\[keep\]"):
            solve(A, np.ones(shape))
    with pytest.raises(ValueError, match="zero-filled"):
        solve(F @ np.eye(24), (IMAGE * KEEP).ravel())


@every_problem
@pytest.mark.parametrize("form", [scipy.sparse.coo_array, scipy.sparse.csr_matrix, scipy.sparse.dok_array])
def test_b_may_be_sparse(solve, form):
    A, b, _ = planted(0, 30, 50, 3)
    np.testing.assert_array_equal(solve(A, form(b[:, None])).x, solve(A, b[:, None]).x)


def test_the_parts_of_a_quaternion_b_may_be_sparse():
    A, b = (random_array(np.random.default_rng(0), shape, float) for shape in ((5, 8, 4), (5, 4)))
    sparse = argand.quaternion.lasso(A, scipy.sparse.csr_array(b), 0.1)
    np.testing.assert_array_equal(sparse.x, argand.quaternion.lasso(A, b, 0.1).x)


class Linop:
    """SigPy's interface: arrays of exact shapes, and no dtype."""

    def __init__(self, matrix, oshape, ishape):
        self.matrix, self.oshape, self.ishape = matrix, oshape, ishape

    @property
    def H(self):
        return Linop(self.matrix.conj().T, self.ishape, self.oshape)

    def __call__(self, x):
        assert list(x.shape) == self.ishape
        return (self.matrix @ x.ravel()).reshape(self.oshape)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_an_operator_of_sigpy(dtype):
    A, b, _ = planted(0, 30, 50, 3, dtype=dtype)
    linop = Linop(A, [5, 6], [2, 25])
    for form in (linop, linop @ Diagonal(np.ones(50, dtype)), pickle.loads(pickle.dumps(vstack([linop])))):
        result = argand.lasso(form, b, 0.05)
        assert result.x.dtype == dtype
        assert_lasso_certified(A, b, result)
    check_adjoint(linop)
    with pytest.raises(ValueError, match=r"b\.ravel\(\)"):
        argand.lasso(linop, b.reshape(5, 6), 0.05)


@pytest.mark.parametrize("name", ["float32", "float64", "complex64", "complex128"])
def test_an_operator_whose_dtype_is_that_of_pytorch(name):
    A, b, _ = planted(0, 30, 50, 3, dtype=name)

    class TorchDtype:
        def __repr__(self):
            return f"torch.{name}"

    def product(matrix, x):
        assert x.dtype == name  # PyTorch does not mix dtypes
        return matrix @ x

    operator = SimpleNamespace(
        shape=A.shape, dtype=TorchDtype(), matvec=lambda x: product(A, x), rmatvec=lambda y: product(A.conj().T, y)
    )
    result = argand.lasso(operator, b, 0.05)
    assert result.x.dtype == name
    assert_lasso_certified(A, b, result)
    assert argand.extended_lasso(operator, b, 0.05, np.eye(50, dtype=name)).converged


@pytest.mark.parametrize("part", [np.float32, np.float64])
def test_the_fields_of_matlab_on_dask(part):
    da = pytest.importorskip("dask.array")
    A, b, _ = planted(0, 30, 50, 3, dtype=np.result_type(part, np.complex64))
    stored_A, stored_b = (da.from_array(one.view([("real", part), ("imag", part)]), 20) for one in (A, b))
    for result in (
        argand.distributed.lasso(stored_A, stored_b, 0.05),
        argand.distributed.lasso(A, stored_b, 0.05).compute(),
    ):
        assert result.x.dtype == A.dtype
        assert_lasso_certified(A, b, result)


def test_the_size_that_a_scheduler_sees_counts_the_arrays():
    A, b, _ = planted(0, 100, 200, 3)
    for held in (argand.prepare(A), vstack([scipy.sparse.csr_array(A)]).H, Diagonal(A)):
        assert A.nbytes <= sys.getsizeof(held) <= 2 * A.nbytes
    assert sys.getsizeof(argand.lasso(A, b, 0.1)) >= 300 * 16


@every_problem
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_operators_of_sigpy_itself(solve, dtype):
    linop = pytest.importorskip("sigpy.linop")
    A, b, _ = planted(0, 30, 48, 3, dtype=dtype)
    operator = linop.MatMul([48, 1], A) * linop.Reshape([48, 1], [6, 8]) * linop.FFT([6, 8], center=False)
    matrix = A @ np.kron(*(np.fft.fft(np.eye(n), norm="ortho") for n in (6, 8)))
    b = (matrix[:, [3, 20]].sum(axis=1) + 0.01 * b).astype(dtype)
    result = solve(operator, b)
    np.testing.assert_allclose(result.x, solve(matrix, b).x, atol=2e-2)
    assert argand.lasso(operator, b, 0.05).x.dtype == dtype
