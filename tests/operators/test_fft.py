"""The Fourier operator against SciPy in extended precision, over every path of the FFT."""

import numpy as np
import pytest
import scipy.fft

from argand._runtime.native import core
from argand.operators import Fourier
from support import random_array

COMPLEX = [np.complex64, np.complex128]
LONG = [1009, 2 * 509, 83 * 83, 89 * 97, 4 * 1031, 4096, 3**8, 5**6, 7**5, 30030, 65536, 65537, 100000]
GRIDS = [
    (1, 1),
    (2, 3),
    (1, 70, 1),
    (16, 16),
    (33, 50),
    (89, 6),
    (3, 101),
    (256, 256),
    (5, 6, 7),
    (2, 3, 4, 9),
    (3000, 2),
    (2, 3, 2100),
    (3, 1009, 3),
    (2050, 17),
]


def assert_close(ours, expected, dtype):
    assert ours.dtype == dtype
    ulp = np.finfo(dtype).eps + np.finfo(expected.dtype).eps  # long double is only double on some platforms
    assert np.linalg.norm(ours - expected) <= 5 * ulp * np.linalg.norm(expected)


def check_against_scipy(shape, dtype, inverse, sampled):
    rng = np.random.default_rng(0)
    x = random_array(rng, shape, dtype)
    keep = rng.integers(x.size, size=x.size // 2 + 8) if sampled else np.arange(x.size)
    y = random_array(rng, len(keep), dtype)
    filled = np.zeros(x.size, np.clongdouble)
    np.add.at(filled, keep, y)
    there, back = (scipy.fft.ifftn, scipy.fft.fftn) if inverse else (scipy.fft.fftn, scipy.fft.ifftn)
    A = Fourier(shape, keep if sampled else None, inverse=inverse)
    assert_close(A.matvec(x.ravel()), there(x.astype(np.clongdouble), norm="ortho").ravel()[keep], dtype)
    assert_close(A.rmatvec(y), back(filled.reshape(shape), norm="ortho").ravel(), dtype)


@pytest.mark.parametrize("dtype", COMPLEX)
@pytest.mark.parametrize("sampled", [False, True])
def test_every_short_length_matches_scipy(dtype, sampled):
    for n in range(1, 400):
        check_against_scipy((n,), dtype, n % 3 == 0, sampled)


@pytest.mark.parametrize("dtype", COMPLEX)
@pytest.mark.parametrize(("inverse", "sampled"), [(False, True), (True, False)])
@pytest.mark.parametrize("shape", [(n,) for n in LONG] + GRIDS, ids=str)
def test_long_lines_and_grids_match_scipy(shape, dtype, inverse, sampled):
    check_against_scipy(shape, dtype, inverse, sampled)


@pytest.mark.parametrize("shape", [65536, (200, 180), 20011])
def test_threads_do_not_change_the_bits(shape):
    A = Fourier(shape)
    x = random_array(np.random.default_rng(1), A.shape[1])
    alone, shared = np.empty_like(x), np.empty_like(x)
    core.product(A._native(x.dtype), False, x, alone, 1)
    core.product(A._native(x.dtype), False, x, shared, 3)
    np.testing.assert_array_equal(alone, shared)


@pytest.mark.memory
def test_a_second_transform_allocates_nothing():
    A = Fourier(20011, np.arange(0, 20011, 3))
    native, x, y = A._native(A.dtype), np.ones(A.shape[1], complex), np.empty(A.shape[0], complex)
    core.product(native, False, x, y, 1)
    before = core.system_allocations()
    core.product(native, False, x, y, 1)
    assert core.system_allocations() == before


def test_a_mask_keeps_its_true_entries():
    rng = np.random.default_rng(2)
    x, mask = random_array(rng, (6, 9)), rng.random((6, 9)) < 0.4
    for keep in (mask, mask.ravel(), np.asfortranarray(mask), np.flatnonzero(mask).astype(">u2")):
        np.testing.assert_allclose(Fourier(x.shape, keep) @ x.ravel(), np.fft.fft2(x, norm="ortho")[mask])


@pytest.mark.parametrize(
    ("keep", "error", "message"),
    [
        ([0, 12], ValueError, r"keep\[1\] is 12.*0 to 11"),
        ([-13], ValueError, "out of range"),
        ([0.0, 1.5], TypeError, "integers"),
        ([], ValueError, "empty"),
        (np.zeros(12, bool), ValueError, "empty"),
        (np.ones((4, 3), bool), ValueError, r"\(3, 4\).*\(4, 3\)"),
        (np.full((3, 4), 2), ValueError, "astype"),
    ],
)
def test_bad_indices_are_named(keep, error, message):
    with pytest.raises(error, match=message):
        Fourier((3, 4), keep)
