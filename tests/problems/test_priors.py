"""The priors' values and expansions, against their definitions."""

import itertools
import pickle

import numpy as np
import pytest

from argand.operators import Difference, Fourier
from argand.priors import Prior, Sparsity, TotalVariation, Wavelets
from support import DTYPES, random_array

GRIDS = [
    ((1,), None),
    ((2,), None),
    ((13,), None),
    ((70,), None),
    ((1, 1), None),
    ((2, 3), None),
    ((9, 7), None),
    ((16, 35), None),
    ((6, 1), None),
    ((6, 1), (0, 1)),
    ((5, 6), (0,)),
    ((5, 6), (-1,)),
    ((4, 1, 5), None),
    ((3, 5, 4), None),
    ((3, 5, 4), (2, 0)),
    ((2, 3, 4, 3), None),
    ((2, 3, 4, 3), (1, 2)),
]


def chosen(shape, axes):
    return axes or [axis for axis, n in enumerate(shape) if n > 1] or [0]


def wavelet_norm(x, name, levels, axes):
    """Each band is a circular convolution, taken here through the FFT."""
    wavelet, total = pytest.importorskip("pywt").Wavelet(name), 0
    coarse, frequencies = np.fft.fftn(x), np.meshgrid(*map(np.fft.fftfreq, x.shape), indexing="ij")
    for level in range(1, levels + 1):
        delays = [np.exp(-1j * np.pi * 2**level * frequencies[axis]) for axis in axes]
        pairs = [[np.polyval(taps[::-1], z) / 2**0.5 for taps in (wavelet.dec_lo, wavelet.dec_hi)] for z in delays]
        coarse, *bands = (coarse * np.prod(choice, axis=0) for choice in itertools.product(*pairs))
        bands += [coarse] * (level == levels)
        total += 2 ** (-level * len(axes) / 2) * sum(np.abs(np.fft.ifftn(band)).sum() for band in bands)
    return total


def variation(x, axes, isotropic=True, boundary="neumann"):
    ends = [0] if boundary == "periodic" else [-1]
    steps = np.abs([np.diff(x, axis=axis, append=x.take(ends, axis)) for axis in axes])
    return np.linalg.norm(steps, axis=0).sum() if isotropic else steps.sum()


def assert_has_value(prior, x, expected, rel=1e-12):
    """When called, when expanded, and after a pickle."""
    for one in prior, pickle.loads(pickle.dumps(prior)):
        F, weights, groups = one.expand(x.shape)
        squares = np.abs(F @ x.ravel().astype(np.result_type(x, float))) ** 2
        sizes = np.sqrt(squares if groups is None else np.bincount(groups, squares))
        assert np.sum(sizes if weights is None else weights * sizes) == pytest.approx(expected, rel=rel)
        assert one(x) == pytest.approx(expected, rel=rel)
        assert repr(one) == repr(prior)


@pytest.mark.parametrize(("name", "levels"), [("db2", 3), ("haar", 1), ("db5", 2), ("sym4", 5)])
@pytest.mark.parametrize(("shape", "axes"), GRIDS)
def test_wavelets(shape, axes, name, levels):
    rng, prior = np.random.default_rng(0), Wavelets(name, levels, axes=axes)
    for dtype in float, complex:
        x = random_array(rng, shape, dtype)
        rel = 1e-10 if name == "sym4" else 1e-12  # PyWavelets' symlets have about 12 digits
        assert_has_value(prior, x, wavelet_norm(x, name, levels, chosen(shape, axes)), rel)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("shape", "axes"), GRIDS)
def test_wavelets_are_a_parseval_frame(shape, axes, dtype):
    rng, F = np.random.default_rng(1), Wavelets(axes=axes).expand(shape)[0]
    x, y, eps = random_array(rng, F.shape[1], dtype), random_array(rng, F.shape[0], dtype), np.finfo(dtype).eps
    assert F.input_shape == shape
    assert (F @ x).dtype == dtype
    assert np.linalg.norm(F.H @ (F @ x) - x) <= 50 * eps * np.linalg.norm(x)
    assert abs(np.vdot(y, F @ x) - np.vdot(F.H @ y, x)) <= 50 * eps * np.linalg.norm(x) * np.linalg.norm(y)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(F)) @ x, F @ x)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", ["db2", "coif1"])
def test_wavelets_are_the_mean_over_shifts(name):
    pywt, x = pytest.importorskip("pywt"), random_array(np.random.default_rng(2), (8, 12))
    shifted = [np.roll(x, shift, (0, 1)) for shift in np.ndindex(4, 4)]
    norms = [np.abs(pywt.coeffs_to_array(pywt.wavedecn(one, name, "periodization", 2))[0]).sum() for one in shifted]
    assert_has_value(Wavelets(pywt.Wavelet(name), 2), x, np.mean(norms))


@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize(("shape", "axes"), GRIDS)
def test_total_variation(shape, axes, isotropic, boundary):
    prior = TotalVariation(axes=axes, isotropic=isotropic, boundary=boundary)
    for dtype in DTYPES:
        x = random_array(np.random.default_rng(3), shape, dtype)
        assert_has_value(prior, x, variation(x.astype(complex), chosen(shape, axes), isotropic, boundary))


@pytest.mark.parametrize("dtype", [float, complex])
def test_sparsity(dtype):
    rng = np.random.default_rng(4)
    x, matrix, weights = random_array(rng, (3, 5), dtype), random_array(rng, (7, 15)), rng.random(5)
    spectrum = np.abs(np.fft.fft(x, norm="ortho"))
    for prior, expected in [
        (Sparsity(), np.abs(x).sum()),
        (Sparsity(weights=2.0), 2 * np.abs(x).sum()),
        (Sparsity(weights=weights), np.sum(np.abs(x) * weights)),
        (Sparsity(weights=np.tile(weights, 3)), np.sum(np.abs(x) * weights)),
        (Sparsity(groups=[[7], [-2], [3]]), np.linalg.norm(x, axis=1).sum()),
        (Sparsity(groups=np.arange(5), weights=weights), np.linalg.norm(x, axis=0) @ weights),
        (Sparsity(matrix), np.abs(matrix @ x.ravel()).sum()),
        (Sparsity(Fourier((3, 5), axes=1), weights=weights), np.sum(spectrum * weights)),
        (Sparsity(Difference((3, 5)), groups=np.arange(15).reshape(3, 5)), variation(x, (0, 1), True, "periodic")),
    ]:
        assert_has_value(prior, x, expected)


@pytest.mark.parametrize("dtype", [float, complex])
def test_sums_and_multiples(dtype):
    x = random_array(np.random.default_rng(5), (6, 5), dtype)
    W, T, S = Wavelets(), TotalVariation(), Sparsity(Fourier((6, 5), axes=0))
    w, t, s = wavelet_norm(x, "db2", 3, (0, 1)), variation(x, (0, 1)), np.abs(np.fft.fft(x.T, norm="ortho")).sum()
    for prior, expected in [
        (W + T, w + t),
        (T + T, 2 * t),
        (W * 3, 3 * w),
        (np.float32(0.5) * T, t / 2),
        (0 * W + S, s),
        (2 * (S + 0.25 * T) + W, 2 * s + t / 2 + w),
        (sum([T, S, W]), t + s + w),
    ]:
        assert isinstance(prior, Prior)
        assert_has_value(prior, x, expected)


def test_any_layout_and_dtype_of_image():
    x = np.arange(24).reshape(4, 6) ** 2 % 7
    for one in x, x.T, x[::-1, ::2], x.astype(np.uint8), x.tolist(), x > 2:
        assert TotalVariation()(one) == pytest.approx(variation(np.array(one, float), (0, 1)), rel=1e-12)


def test_later_changes_to_the_arguments_have_no_effect():
    F, weights, groups = np.eye(3), np.ones(3), np.arange(3)
    prior = Sparsity(F, weights=weights, groups=groups)
    F[:] = weights[:] = groups[:] = 0
    assert prior([1, -2, 3]) == 6


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Wavelets("db99"), ValueError, "db99"),
        (lambda: Wavelets(levels=0), ValueError, "levels"),
        (lambda: Wavelets(levels=31), ValueError, "levels"),
        (lambda: Wavelets(axes=2)(np.ones((3, 4))), ValueError, r"axes.*\(3, 4\)"),
        (lambda: Wavelets()([1, np.nan]), ValueError, "x"),
        (lambda: Wavelets()([]), ValueError, "shape"),
        (lambda: TotalVariation(boundary="zero"), ValueError, "boundary"),
        (lambda: TotalVariation(isotropic="no"), TypeError, "isotropic"),
        (lambda: TotalVariation(axes=(0, 0)).expand((3, 4)), ValueError, "different axes"),
        (lambda: Sparsity(np.eye(5))(np.ones((3, 4))), ValueError, r"\(5,\).*\(3, 4\)"),
        (lambda: Sparsity(weights=[1, -1]), ValueError, "weights"),
        (lambda: Sparsity(weights=[1, np.inf]), ValueError, "weights"),
        (lambda: Sparsity(weights=[1, 2]).expand(3), ValueError, "weights"),
        (lambda: Sparsity(groups=[1, 2]).expand(3), ValueError, "groups"),
        (lambda: -1 * Wavelets(), ValueError, "factor"),
        (lambda: np.nan * Wavelets(), ValueError, "factor"),
        (lambda: Wavelets() + 1, TypeError, "unsupported"),
        (lambda: Wavelets() * Wavelets(), TypeError, "unsupported"),
        (lambda: Prior.from_state({"version": 99, "terms": []}), ValueError, "newer argand"),
    ],
)
def test_bad_input(make, error, words):
    with pytest.raises(error, match=words):
        make()
