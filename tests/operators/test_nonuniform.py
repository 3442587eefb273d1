"""`NonuniformFourier` against its exact sums."""

import pickle
import sys

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand.operators import Coils, Diagonal, Fourier, NonuniformFourier, Wavelet, _finufft, check_adjoint, vstack
from nonuniform_oracles import exact_sums, radial
from support import random_array

finufft = pytest.importorskip("finufft")

SHAPES = [(1,), (2,), (16,), (37,), (8, 6), (7, 13), (1, 9), (10, 1), (4, 5, 6), (3, 1, 7), (1, 1, 1)]
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)
each_precision = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])


def awkward_points(shape):
    """With repeats, the centre and the edges."""
    rng, d = np.random.default_rng(0), len(shape)
    inside = rng.uniform(-0.5, 0.5, (30, d))
    edges = np.outer([0, 0.5, -0.5, 1, -1, np.nextafter(0.5, 0)], np.ones(d))
    return np.vstack([inside, inside[:3], inside[:1], edges, rng.choice([-1, -0.5, 0.5, 1], (4, d)), 2 * inside[:5]])


def accuracy(dtype, tol=None):
    return max(tol or 0, 4 * float(np.finfo(dtype).eps), 1e-12)


def assert_acts_as(A, M, dtype=complex, tol=None):
    rng = np.random.default_rng(1)
    for operator, matrix in ((A, M), (A.H, M.conj().T)):
        for columns in ((), (3,)):
            x = random_array(rng, (matrix.shape[1], *columns), dtype)
            y = operator @ x
            assert y.dtype == dtype
            assert norm(y - matrix @ x) <= accuracy(dtype, tol) * norm(matrix, 2) * norm(x)


@each_shape
@each_precision
@pytest.mark.parametrize("tol", [None, 1e-2, 1e-5, 1e-10])
@pytest.mark.parametrize("inverse", [False, True])
def test_products_and_every_column_are_the_exact_sums(shape, dtype, tol, inverse):
    points = awkward_points(shape)
    A, M = NonuniformFourier(shape, points, inverse=inverse, tol=tol), exact_sums(shape, points, inverse)
    assert_acts_as(A, M, dtype, tol)
    errors = norm(A @ np.eye(M.shape[1], dtype=dtype) - M, axis=0) / norm(M, axis=0)
    assert errors.max() <= accuracy(dtype, tol)


@pytest.mark.parametrize("shape", [(16,), (50,), (1000,), (16, 16), (25, 18), (1, 16), (16, 16, 16)], ids=str)
def test_the_accuracy_that_certificates_count_on_bounds_every_entry(shape):
    """The worst entries are in the corners of the grid, at a point with the same place in its cell along each axis."""
    places = np.concatenate([np.linspace(0, 1, 65), [1e-9, 0.5 - 1e-9, 0.5 + 1e-9, 1 - 1e-9]])
    points = np.vstack([(places[:, None] + cell) / (2 * np.array(shape)) for cell in (0, 1 - np.array(shape))])
    M = exact_sums(shape, points)
    which = np.ravel_multi_index(np.outer(np.array(shape) - 1, [0, 0.04, 0.1, 0.5, 1]).astype(int), shape)
    impulses = (np.arange(M.shape[1])[:, None] == which).astype(complex)
    for tol in np.geomspace(0.1, 1e-15, 43):
        A = NonuniformFourier(shape, points, tol=tol)
        claimed = _finufft.make_plan(shape, A._angles, tol).accuracy
        assert np.abs(A @ impulses / M[:, which] - 1).max() <= claimed <= max(tol, 2e-15 * sum(shape))
        assert np.abs(A.H @ np.eye(len(M))[0] / M[0].conj() - 1).max() <= claimed


@pytest.mark.parametrize("shape", [(37,), (7, 6), (3, 1, 7)], ids=str)
@each_precision
@pytest.mark.parametrize("inverse", [False, True])
def test_a_fit_on_a_few_columns_is_that_of_the_exact_ones(shape, dtype, inverse):
    points = awkward_points(shape)
    M, support = exact_sums(shape, points, inverse), [0, 9, np.prod(shape) - 1]
    x = np.zeros(M.shape[1], dtype)
    x[support] = [1, 2j, -3]
    fit = argand.debias(NonuniformFourier(shape, points, inverse=inverse), (M @ x).astype(dtype), np.abs(x))
    assert norm(fit - x) <= 10 * accuracy(dtype) * norm(x)


@each_shape
@pytest.mark.parametrize("tol", [None, 1e-2, 1e-9])
@pytest.mark.parametrize("inverse", [False, True])
def test_density_sums_the_squared_inner_products(shape, tol, inverse):
    points = awkward_points(shape)
    M, A = exact_sums(shape, points), NonuniformFourier(shape, points, inverse=inverse, tol=tol)
    np.testing.assert_allclose(A.density(), norm(M @ M.conj().T, axis=1) ** 2, rtol=tol or 1e-6)


@pytest.mark.parametrize("tol", [None, 1e-2])
def test_density_is_accurate_beside_a_crowd(tol):
    points = radial(20, 32, power=4)
    M, density = exact_sums((12, 12), points), NonuniformFourier((12, 12), points, tol=tol).density()
    np.testing.assert_allclose(density, (norm(M @ M.conj().T, axis=1) ** 2).reshape(20, 32), rtol=tol or 1e-6)


@each_shape
def test_on_the_grid_it_is_the_centred_transform(shape):
    points = (np.moveaxis(np.indices(shape), 0, -1) - np.array(shape) // 2) / shape
    for inverse in (False, True):
        A = NonuniformFourier(shape, points, inverse=inverse)
        assert_acts_as(A, Fourier(shape, centered=True, inverse=inverse) @ np.eye(A.shape[1]))
        np.testing.assert_allclose(A.density(), np.ones(shape), rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "given", "output"),
    [(8, (5,), (5,)), (8, (5, 1), (5,)), (8, (5, 3), (5, 3)), ((4, 6), (5, 3, 2), (5, 3)), ((4, 6), (2,), (1,))],
)
def test_the_other_axes_of_the_points_are_the_output_shape(shape, given, output):
    A = NonuniformFourier(shape, np.zeros(given))
    assert (A.input_shape, A.output_shape) == (tuple(np.atleast_1d(shape)), output)
    assert A.shape == (np.prod(output), np.prod(shape))
    assert A.density().shape == output


def test_points_are_copied_from_any_layout_and_precision():
    points = np.asfortranarray(awkward_points((5, 6)), np.float32)[::-1]
    A, M = NonuniformFourier((5, 6), points), exact_sums((5, 6), points)
    points[:] = 0
    assert_acts_as(A, M)


@pytest.mark.parametrize("tol", [None, 1e-3])
def test_it_pickles_after_use(tol):
    A, x = NonuniformFourier((5, 6), radial(4, 8), inverse=True, tol=tol), np.arange(30.0)
    argand.lasso(A, A @ x, lam_ratio=0.5, tol=0.1)
    for one in (A, A.H.H, argand.prepare(A), Coils(A, np.ones((2, 5, 6)))):
        copy = pickle.loads(pickle.dumps(one))
        assert (copy.input_shape, copy.output_shape) == (one.input_shape, one.output_shape)
        np.testing.assert_array_equal(copy @ x, one @ x)


@each_precision
def test_it_combines_with_other_operators(dtype):
    shape, points = (8, 4), radial(5, 8)
    maps, W = random_array(np.random.default_rng(2), (3, *shape), dtype), Wavelet(shape, "haar")
    A, M = NonuniformFourier(shape, points), exact_sums(shape, points)
    coils = np.vstack([M * one.ravel() for one in maps])
    assert Coils(A, maps).output_shape == (3, 5, 8)
    for operator, matrix in [
        (A @ W, M @ (W @ np.eye(32))),
        (A.H @ A, M.conj().T @ M),
        (-2j * A, -2j * M),
        (vstack([A, NonuniformFourier(shape, points, inverse=True)]), np.vstack([M, M.conj()])),
        (Coils(A, maps), coils),
        (vstack([A @ Diagonal(one) for one in maps]), coils),
        (argand.prepare(A), M),
    ]:
        assert_acts_as(operator, matrix, dtype)
        check_adjoint(operator)


@pytest.mark.parametrize(
    ("points", "error", "advice"),
    [
        (2 * np.pi * radial(4, 8), ValueError, r"radians, divide by 2 \* np.pi"),
        (16 * radial(4, 8), ValueError, r"BART's and SigPy's units.*divide by shape, which is \(16, 16\)"),
        (np.zeros((2, 9)), ValueError, r"np.moveaxis\(points, 0, -1\)"),
        (np.zeros((3, 8, 4)), ValueError, r"BART's pass np.moveaxis\(traj.real, 0, -1\)\[..., :2\] / shape"),
        (np.zeros(9, complex), TypeError, r"np.stack\(\[k.real, k.imag\], axis=-1\)"),
        ([[0, 0], [0, np.nan]], ValueError, r"points\[1\] is NaN.*mask"),
        ([[np.inf, 0]], ValueError, r"points\[0\] is NaN or infinite"),
        (np.zeros((0, 2)), ValueError, "at least one point"),
    ],
)
def test_bad_points_get_advice(points, error, advice):
    with pytest.raises(error, match=advice):
        NonuniformFourier((16, 16), points)


@pytest.mark.parametrize(
    ("shape", "points", "where"),
    [
        (64, np.linspace(2459000.5, 2459027.5, 9), "they lie between 2459000.5 and 2459027.5"),
        (64, np.linspace(59000, 59027, 9) / 128, "they lie between 460.9375 and 461.1484375"),
        (64, np.linspace(-40.25, -40, 9), "they lie between -40.25 and -40"),
        ((8, 8), [[-0.4, 7.25], [0.4, 7.5]], r"points\[..., 1\] lies between 7.25 and 7.5"),
    ],
)
def test_points_far_from_0_are_told_to_subtract_an_origin_and_not_to_divide(shape, points, where):
    with pytest.raises(ValueError, match=f"{where}, far from 0. Subtract an origin") as refusal:
        NonuniformFourier(shape, points)
    assert "divide" not in str(refusal.value)


def test_subtracting_an_origin_changes_only_the_phases_of_x():
    points = np.random.default_rng(0).uniform(0, 0.8, 40)
    b = exact_sums((32,), points + 460)[:, [5, 20]] @ [1, 2j]
    x = argand.basis_pursuit(NonuniformFourier(32, points - 0.4), b).x
    np.testing.assert_allclose(np.abs(x), np.eye(32)[5] + 2 * np.eye(32)[20], atol=1e-5)


@pytest.mark.parametrize("tol", [0, 1, -1e-3, np.nan])
def test_a_bad_tol_is_refused(tol):
    with pytest.raises(ValueError, match="tol"):
        NonuniformFourier(8, [0.1], tol=tol)


def test_four_dimensions_are_refused():
    with pytest.raises(ValueError, match="one to three dimensions"):
        NonuniformFourier((2, 2, 2, 2), np.zeros((3, 4)))


@pytest.mark.parametrize("version", ["2.2.0", "2.7.0", "2.60.1", "3.6.0"])
def test_another_release_of_finufft_is_refused(monkeypatch, version):
    monkeypatch.setattr(finufft, "__version__", version)
    with pytest.raises(ImportError, match=rf"not {version}: run pip install 'finufft==2\.6\.\*'"):
        NonuniformFourier(8, [0.1])


def test_a_missing_finufft_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "finufft", None)
    with pytest.raises(ImportError, match="needs FINUFFT: run pip install 'finufft"):
        NonuniformFourier(8, [0.1])
