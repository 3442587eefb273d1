"""Centred and partial transforms, coils, and the shapes of operators, against NumPy and PyWavelets."""

import pickle

import numpy as np
import pytest

import argand
from argand.operators import Coils, Diagonal, Difference, Fourier, Wavelet, hstack, vstack
from support import DTYPES, random_array, tolerance

GRIDS = [
    ((1,), None),
    ((7,), None),
    ((6,), None),
    ((8, 6), None),
    ((5, 9), None),
    ((5, 6), 0),
    ((6, 7), -1),
    ((4, 1, 5), None),
    ((3, 4, 5), (2, 0)),
    ((3, 4, 5), 1),
    ((2, 3, 4, 5), None),
    ((2, 3, 4, 5), (1, 2)),
]
KEEPS = ["all", "mask", "lines", "indices"]


def dft(x, axes, centered, inverse=False):
    axes = tuple(range(x.ndim)) if axes is None else tuple(np.atleast_1d(axes))
    x = x.astype(complex)
    y = (np.fft.ifftn if inverse else np.fft.fftn)(
        np.fft.ifftshift(x, axes) if centered else x, axes=axes, norm="ortho"
    )
    return np.fft.fftshift(y, axes) if centered else y


def sampling(rng, shape, kind):
    """The argument `keep`, and the flat indices that it stands for."""
    size = int(np.prod(shape))
    if kind == "all":
        return None, np.arange(size)
    if kind == "indices":
        return (rng.integers(size, size=size // 2 + 1),) * 2
    mask = rng.random(shape if kind == "mask" else (shape[0],) + (1,) * (len(shape) - 1)) < 0.5
    mask.flat[-1] = True
    return mask, np.flatnonzero(np.broadcast_to(mask, shape))


def matrix_of(function, shape):
    return np.array([np.ravel(function(unit.reshape(shape))) for unit in np.eye(np.prod(shape))]).T


def assert_acts_as(A, matrix):
    """Both products, of vectors and of matrices, in every dtype, and after a pickle."""
    rng, norm = np.random.default_rng(0), np.linalg.norm(matrix, 2)
    copy = pickle.loads(pickle.dumps(A))
    assert (copy.shape, copy.input_shape, copy.output_shape) == (matrix.shape, A.input_shape, A.output_shape)
    for dtype in DTYPES:
        for ours, theirs in [(A, matrix), (A.H, matrix.conj().T), (copy, matrix)]:
            for extra in [(), (3,)]:
                x = random_array(rng, (theirs.shape[1], *extra), dtype)
                y = ours @ x
                assert np.linalg.norm(y - theirs @ x) <= tolerance(y.dtype) * np.linalg.norm(x) * norm


@pytest.mark.parametrize("kind", KEEPS)
@pytest.mark.parametrize(("shape", "axes"), GRIDS)
def test_fourier(shape, axes, kind):
    keep, kept = sampling(np.random.default_rng(1), shape, kind)
    for centered, inverse in [(False, False), (True, False), (False, True), (True, True)]:
        A = Fourier(shape, keep, centered=centered, inverse=inverse, axes=axes)
        assert (A.input_shape, A.output_shape) == (shape, shape if keep is None else kept.shape)
        assert_acts_as(A, matrix_of(lambda x, c=centered, i=inverse: dft(x, axes, c, i), shape)[kept])


@pytest.mark.parametrize("kind", KEEPS)
@pytest.mark.parametrize(("shape", "axes"), GRIDS)
def test_coils_and_their_stack(shape, axes, kind):
    rng = np.random.default_rng(2)
    keep, kept = sampling(rng, shape, kind)
    for centered, inverse, coils, dtype in [
        (False, False, 1, float),
        (True, False, 3, complex),
        (True, True, 2, complex),
    ]:
        maps = random_array(rng, (coils, *shape), dtype)
        F = Fourier(shape, keep, centered=centered, inverse=inverse, axes=axes)
        one = matrix_of(lambda x, c=centered, i=inverse: dft(x, axes, c, i), shape)[kept]
        for A in Coils(F, maps), vstack([F @ Diagonal(m) for m in maps]):
            assert (A.input_shape, A.output_shape) == (shape, (coils, *F.output_shape))
            assert_acts_as(A, np.vstack([one * m.ravel() for m in maps]))


@pytest.mark.parametrize("kind", KEEPS)
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_coils_large_enough_for_threads(kind, dtype):
    rng, shape = np.random.default_rng(3), (96, 75)
    keep, kept = sampling(rng, shape, kind)
    maps, x = random_array(rng, (5, *shape), dtype), random_array(rng, shape, dtype)
    A = Coils(Fourier(shape, keep, centered=True), maps)
    expected = np.concatenate([dft(m * x, None, True).ravel()[kept] for m in maps])
    y = A @ x.ravel()
    assert y.dtype == dtype
    assert np.linalg.norm(y - expected) <= tolerance(dtype) * np.linalg.norm(expected)
    grid = np.zeros((5, x.size), complex)
    np.add.at(grid, (slice(None), kept), y.reshape(5, -1))
    back = sum(m.conj() * dft(one.reshape(shape), None, True, True) for m, one in zip(maps, grid, strict=True))
    assert np.linalg.norm(A.H @ y - back.ravel()) <= tolerance(dtype) * np.linalg.norm(back)


@pytest.mark.parametrize("dtype", [float, complex])
def test_coils_of_a_matrix(dtype):
    rng = np.random.default_rng(4)
    F, maps = random_array(rng, (5, 12), dtype), random_array(rng, (2, 3, 4), dtype)
    A = Coils(F, maps)
    assert (A.input_shape, A.output_shape, A.dtype) == ((3, 4), (2, 5), dtype)
    assert_acts_as(A, np.vstack([F * m.ravel() for m in maps]))


def test_a_stack_of_different_samplings_keeps_each():
    maps = random_array(np.random.default_rng(5), (2, 6))
    for other in [{"keep": [0, 3]}, {"keep": [0, 2], "centered": True}, {"keep": [1, 2], "inverse": True}]:
        A = vstack([Fourier(6, [1, 2]) @ Diagonal(maps[0]), Fourier(6, **other) @ Diagonal(maps[1])])
        second = matrix_of(lambda x, o=other: dft(x, None, "centered" in o, "inverse" in o), (6,))[other["keep"]]
        assert_acts_as(A, np.vstack([np.fft.fft(np.eye(6), norm="ortho")[1:3] * maps[0], second * maps[1]]))


def test_coils_copy_small_maps():
    maps = np.ones((2, 4), complex)
    A = Coils(Fourier(4), maps)
    maps[:] = 0
    np.testing.assert_allclose(A @ np.ones(4), [2, 0, 0, 0] * 2, atol=1e-15)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", ["haar", "db3", "sym4", "coif1"])
@pytest.mark.parametrize(
    ("shape", "axes", "levels"),
    [((16,), None, 2), ((8, 5), (0,), 3), ((3, 8), (-1,), 2), ((4, 3, 8), (2, 0), 2), ((3, 4, 2, 1), (1, 2), 1)],
)
def test_wavelet_over_axes(shape, axes, levels, name):
    pywt = pytest.importorskip("pywt")

    def analyse(x):
        return pywt.coeffs_to_array(pywt.wavedecn(x, name, "periodization", levels, axes), axes=axes)[0]

    A = Wavelet(shape, pywt.Wavelet(name) if name == "coif1" else name, levels, axes=axes)
    assert A.input_shape == A.output_shape == shape
    matrix = A @ np.eye(A.shape[0])
    np.testing.assert_allclose(matrix.T, matrix_of(analyse, shape), rtol=0, atol=1e-11)  # the tables' own accuracy
    np.testing.assert_allclose(matrix.T @ matrix, np.eye(len(matrix)), rtol=0, atol=1e-14)
    assert_acts_as(A, matrix)


@pytest.mark.parametrize("name", [f"sym{n}" for n in range(2, 21)] + ["coif3", "db7"])
def test_filters_by_name_and_by_object(name):
    pywt = pytest.importorskip("pywt")
    expected = np.concatenate(pywt.dwt(np.eye(48), name, "periodization", axis=0))
    for given in [pywt.Wavelet(name)] + [name] * (name != "coif3"):
        matrix = Wavelet(48, given, 1).H @ np.eye(48)
        np.testing.assert_allclose(matrix, expected, rtol=0, atol=1e-9)  # the tables' own accuracy
        np.testing.assert_allclose(matrix.T @ matrix, np.eye(48), rtol=0, atol=1e-14)


def test_shapes_pass_through_combinations():
    F, W, D = Fourier((4, 8), [1, 2, 5]), Wavelet((4, 8), "haar"), Difference((4, 8))
    C = Coils(F, np.ones((2, 4, 8)))
    for A, takes, gives in [
        (D, (4, 8), (2, 4, 8)),
        (D.H, (2, 4, 8), (4, 8)),
        (C @ W, (4, 8), (2, 3)),
        (C.H @ C, (4, 8), (4, 8)),
        (-2j * C / 3, (4, 8), (2, 3)),
        (argand.prepare(C), (4, 8), (2, 3)),
        (Diagonal(np.ones(6)) @ C @ Diagonal(np.ones(32)), (4, 8), (2, 3)),
        (vstack([W, W]), (4, 8), (2, 4, 8)),
        (vstack([F, W]), (4, 8), (35,)),
        (hstack([W, W]), (2, 4, 8), (4, 8)),
        (argand.prepare(np.ones((3, 5))), (5,), (3,)),
    ]:
        for one in A, pickle.loads(pickle.dumps(A)):
            assert (one.input_shape, one.output_shape) == (takes, gives), A


@pytest.mark.parametrize("constraint", [None, "nonnegative"])
@pytest.mark.parametrize("form", ["fourier", "coils", "stack", "wavelet"])
@pytest.mark.parametrize("kind", KEEPS)
def test_lasso_is_certified_on_the_matrix(form, kind, constraint):
    rng, shape = np.random.default_rng(6), (8, 5)
    keep, kept = sampling(rng, shape, kind)
    axes = 0 if form == "fourier" else None
    A = F = Fourier(shape, keep, centered=True, axes=axes)
    matrix, maps = matrix_of(lambda x: dft(x, axes, True), shape)[kept], random_array(rng, (3, *shape))
    if form != "fourier":
        A = vstack([F @ Diagonal(m) for m in maps]) if form == "stack" else Coils(F, maps)
        matrix = np.vstack([matrix * m.ravel() for m in maps])
    if form == "wavelet":
        W = Wavelet(shape, "sym4", 2, axes=0)
        A, matrix = A @ W, matrix @ (W @ np.eye(40))
    b = random_array(rng, len(matrix))
    result = argand.lasso(A, b, 0.3, constraint=constraint, tol=1e-6)
    assert result.status == "converged"
    u, objective = result.dual, np.linalg.norm(matrix @ result.x - b) ** 2 / 2 + 0.3 * np.abs(result.x).sum()
    pull = matrix.conj().T @ u
    assert (pull.real if constraint else np.abs(pull)).max() <= 0.3 * (1 + 1e-12)
    assert objective - np.vdot(u, b - u / 2).real <= 1e-6 * objective


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Coils(Fourier((4, 6)), np.ones((2, 4, 5))), ValueError, r"\(coils, 4, 6\), not \(2, 4, 5\)"),
        (lambda: Coils(Fourier((4, 6)), np.ones((4, 6, 2))), ValueError, r"\(4, 6, 2\).*moveaxis"),
        (lambda: Coils(Fourier((4, 6)), np.ones((4, 6))), ValueError, r"maps\[None\]"),
        (lambda: Coils(Fourier((4, 6)), np.ones((0, 4, 6))), ValueError, r"\(0, 4, 6\)"),
        (lambda: Coils(Fourier(4), 1.0), ValueError, "maps must have shape"),
        (lambda: Coils(Fourier((4, 6)), np.full((2, 4, 6), np.nan)), ValueError, "maps"),
        (lambda: Fourier((4, 6), np.ones((6, 1), bool)), ValueError, r"\(4, 6\).*\(6, 1\)"),
        (lambda: Fourier((4, 6), np.ones((6, 4), bool)), ValueError, r"\(4, 6\).*\(6, 4\)"),
        (lambda: Fourier((4, 6), np.zeros((4, 1), bool)), ValueError, "empty"),
        (lambda: Fourier((4, 6), axes=2), ValueError, r"axes.*\(4, 6\)"),
        (lambda: Fourier((4, 6), axes=(0, -2)), ValueError, "different axes"),
        (lambda: Fourier((4, 6), axes=()), ValueError, "one or more"),
        (lambda: Fourier((4, 6), axes=0.5), TypeError, "axes"),
        (lambda: Fourier((4, 6), centered="yes"), TypeError, "centered"),
        (lambda: Wavelet((8, 5), "haar", axes=1), ValueError, "odd length"),
        (lambda: Wavelet((8, 5), "haar", 4, axes=0), ValueError, "from 0 to 3"),
        (lambda: Wavelet(8, "sym21"), ValueError, "sym21"),
        (lambda: Wavelet(8, pytest.importorskip("pywt").Wavelet("bior2.2")), ValueError, "orthogonal"),
    ],
)
def test_bad_input(make, error, words):
    with pytest.raises(error, match=words):
        make()
