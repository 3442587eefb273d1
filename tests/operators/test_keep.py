"""Fourier's `keep`, as masks and schedules come from files."""

import pickle

import numpy as np
import pytest

from argand.operators import Fourier
from support import random_array

VOLUME = random_array(np.random.default_rng(0), (3, 5, 6))
SPECTRUM = np.fft.fftn(VOLUME, norm="ortho")


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32, np.complex64])
@pytest.mark.parametrize("shape", [(6,), (1, 6), (5, 1), (5, 6), (3, 1, 1), (3, 1, 6), (1, 1, 1, 6)])
def test_a_mask_broadcasts_in_any_dtype(dtype, shape):
    mask = np.arange(np.prod(shape)).reshape(shape) % 3 != 1
    A = Fourier(VOLUME.shape, mask.astype(dtype))
    for one in (A, pickle.loads(pickle.dumps(A))):
        np.testing.assert_allclose(one @ VOLUME.ravel(), SPECTRUM[None][np.broadcast_to(mask, (1, 3, 5, 6))])


@pytest.mark.parametrize("keep", [[0, 1], [1, 0], [1.0, 0.0], [1], [0.0], 1])
def test_one_or_two_entries_are_indices_even_where_they_would_broadcast(keep):
    expected = np.fft.fft2(VOLUME[0, :, :2], norm="ortho").ravel()[np.array(keep, int, ndmin=1)]
    np.testing.assert_allclose(Fourier((5, 2), keep) @ VOLUME[0, :, :2].ravel(), expected)


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float16, float])
@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1)])
def test_indices_may_be_floats_or_negative_or_in_a_column(dtype, shape, centered):
    indices, signal = np.array([0, 79, -1, -128, 5, 5]), random_array(np.random.default_rng(0), 200)
    shift, unshift = (np.fft.fftshift, np.fft.ifftshift) if centered else (np.asarray, np.asarray)
    expected = shift(np.fft.fft(unshift(signal), norm="ortho"))[indices]
    keep = indices.astype(dtype).reshape(shape)
    for form in (keep, keep.tolist()):
        A = Fourier(200, form, centered=centered)
        np.testing.assert_allclose(pickle.loads(pickle.dumps(A)) @ signal, expected)


@pytest.mark.parametrize(
    ("keep", "error", "message"),
    [
        ([3, -91], ValueError, r"keep\[1\] is -91, which is out of range"),
        ([3, np.inf], ValueError, "out of range"),
        (np.array([2**64 - 1], np.uint64), ValueError, "out of range"),
        ([3, 4.5], TypeError, r"keep\[1\] is 4.5, which is not whole"),
        ([np.nan], TypeError, "not whole"),
        ([1, 0, 1, 1, 0], ValueError, r"as a mask.*keep\[:, None\]"),
        ([1, 0] * 7, ValueError, r"as a mask.*\(14,\)"),
        ([1.0, 0.0, 0.0, 1.0], ValueError, "as a mask"),
        ([0] * 6, ValueError, "empty"),
        ([[2, 3, 4]], ValueError, "ravel_multi_index"),
        ([[0], [9], [9], [0], [9]], ValueError, r"astype\(bool\)"),
    ],
)
def test_what_is_neither_is_refused(keep, error, message):
    with pytest.raises(error, match=message):
        Fourier(VOLUME.shape, keep)
