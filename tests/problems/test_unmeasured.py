"""Zero-filled samples that are fitted draw a warning, and the exact zeros of a simulation do not."""

import warnings

import numpy as np
import pytest

import argand
from argand.operators import Coils, Fourier, NonuniformFourier
from support import random_array

SHAPE = ROWS, COLUMNS = 64, 48
RNG = np.random.default_rng(0)
Y, X = np.mgrid[:ROWS, :COLUMNS]
DISC = (np.hypot(Y - 30, X - 25) < 17) + 0.5 * (np.hypot(Y - 25, X - 22) < 6)
BOX = 1.0 * ((Y >= 16) & (Y < 48) & (X >= 12) & (X < 36))
MAPS = np.exp([-(((Y - y) / 50) ** 2) - ((X - x) / 50) ** 2 + 0.02j * X for y, x in ((0, 0), (60, 10), (30, 50))])
CENTRE = abs(X - COLUMNS // 2) < 3
PATTERNS = {
    "random lines": (RNG.random(COLUMNS) < 0.3) | CENTRE,
    "random samples": (RNG.random(SHAPE) < 0.2) | CENTRE,
    "regular with a centre": (X % 4 == 0) | CENTRE,
    "every second": X % 2 == 0,
    "every other second": Y % 2 == 1,
    "every third": X % 3 == 0,
    "partial": Y >= 8,
}
SIMULATIONS = {
    "blank": 0 * BOX,
    "constant": 0 * BOX + 1,
    "box": BOX,
    "complex boxes": (1 + 2j) * BOX + 1j * (Y < 8) * (X < 6),
    "stripes": 1.0 * (X % 8 < 4),
    "checkerboard": 1.0 * ((X // 8 + Y // 8) % 2),
    "wave": np.cos(2 * np.pi * (3 * X / COLUMNS + 5 * Y / ROWS)),
    "ramp": X + 2.0 * Y,
    "blocks": np.kron(RNG.random((8, 6)), np.ones((8, 8))),
    "two points": 1.0 * (X % 24 == 5) * (Y % 32 == 3) * ((X < 24) == (Y < 32)),
    "disc": DISC,
}


def warned(A, b, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        argand.reconstruct(A, b, argand.priors.Sparsity(), 1.0, max_iter=0, **options)
    found = [one for one in caught if "look unmeasured" in str(one.message)]
    assert all(one.filename == __file__ for one in found)
    return bool(found)


def transform(images, centered=True):
    if not centered:
        return np.fft.fft2(images, norm="ortho")
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, (-2, -1)), norm="ortho"), (-2, -1))


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
@pytest.mark.parametrize("coils", [1, 3])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_zero_filled_samples_warn_unless_they_are_left_out(pattern, coils, noise):
    full = transform(MAPS[:coils] * DISC)
    b = (full + noise * random_array(np.random.default_rng(1), full.shape)) * pattern
    A = Coils(Fourier(SHAPE, centered=True), MAPS[:coils])
    assert warned(A, b)
    assert warned(A, np.stack([0 * b, full, b], axis=-1))
    assert not warned(A, b, mask=pattern)
    assert not warned(A, np.ma.masked_equal(b, 0))
    assert not warned(Coils(Fourier(SHAPE, pattern, centered=True), MAPS[:coils]), b)


def test_a_keep_that_does_not_match_the_data_warns():
    keep = PATTERNS["random lines"]
    assert warned(Fourier(SHAPE, np.roll(keep, 1, axis=1), centered=True), transform(DISC) * keep)


def test_samples_off_the_grid_warn():
    pytest.importorskip("finufft")
    rng = np.random.default_rng(2)
    assert warned(NonuniformFourier((8, 8), rng.uniform(-0.5, 0.5, (90, 2))), rng.random(90) * (np.arange(90) < 60))


@pytest.mark.parametrize("image", SIMULATIONS.values(), ids=SIMULATIONS)
@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_noiseless_simulations_do_not_warn(image, centered, dtype):
    for keep in (None, PATTERNS["random lines"], PATTERNS["random samples"]):
        F = Fourier(SHAPE, keep, centered=centered)
        assert not warned(F, transform(image.astype(dtype), centered))
        for A in (F, Coils(F, np.ones((2, *SHAPE), dtype))):
            assert not warned(A, A @ image.astype(dtype).ravel())


def test_blank_slices_and_dead_coils_do_not_warn():
    volume = transform(np.stack([0 * DISC, DISC, 0 * DISC, 2 * DISC]))
    assert not warned(Fourier(volume.shape, centered=True, axes=(1, 2)), volume)
    assert not warned(Fourier(SHAPE, centered=True), np.moveaxis(volume, 0, -1))
    assert not warned(Coils(Fourier(SHAPE, centered=True), np.ones((4, *SHAPE))), volume)
