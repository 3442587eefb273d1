"""Random problems on operators for the property tests. A case is made from its number alone."""

from math import prod

import numpy as np
import scipy.sparse

import argand
import operator_models as models
from property_cases import Case, pick, signal_and_noise
from support import DTYPES, random_array

SMALL_GRIDS = (4,), (7,), (12,), (16,), (24,), (31,), (32,), (2, 4), (3, 5), (4, 4), (4, 6), (4, 8)
# On the first two a dense copy fits in memory but takes long to factorise. On the others it takes gigabytes.
LARGE_GRIDS = (48, 48), (64, 64), (1 << 15,), (160, 160)


def sampling(rng, shape, share):
    keep = rng.random(shape) < share
    keep.flat[rng.integers(keep.size)] = True
    return keep


def fourier(rng, shape, dtype):
    keep = sampling(rng, shape, pick(rng, 0.3, 0.5, 0.8, 1))
    if rng.random() < 0.2:  # a band, whose neighbouring columns are alike
        keep = np.arange(keep.size).reshape(shape) < keep.sum()
    return models.fourier(shape, keep, rng.random() < 0.5)


def coils(rng, shape, dtype):
    """Smooth sensitivities from around the field of view, all sampled alike."""
    axes = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    count, sampled = pick(rng, 2, 3, 4), models.fourier(shape, sampling(rng, shape, pick(rng, 0.3, 0.5)))
    maps = (
        np.exp(1j * angle - (axes[0] - np.cos(angle)) ** 2 - (axes[-1] - np.sin(angle)) ** 2)
        for angle in rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(count) / count
    )
    return models.vstack([models.product(sampled, models.diagonal(one.astype(dtype))) for one in maps])


def wavelet(rng, shape, dtype):
    halvings = min((size & -size).bit_length() - 1 for size in shape)
    return models.wavelet(shape, pick(rng, *models.FILTERS), int(rng.integers(1, min(halvings, 4) + 1)))


def spikes(rng, shape, dtype):
    return models.diagonal(np.full(shape, pick(rng, 1, 1, 0.1, 10), dtype))


def convolution(rng, shape, dtype):
    size = [rng.integers(1, min(length, 7) + 1) for length in shape]
    filters = random_array(rng, (pick(rng, 1, 2, 3), *size), dtype)
    return models.convolution(pick(rng, filters, np.abs(filters).astype(dtype)), shape)


def sparse(rng, shape, dtype):
    n = prod(shape)
    m, count = int(n * pick(rng, 0.5, 0.8, 1.5)), n * pick(rng, 2, 5)
    places = rng.integers(m, size=count), rng.integers(n, size=count)
    return models.sparse(scipy.sparse.csr_array((random_array(rng, count, dtype), places), (m, n)))


def times_wavelet(make):
    return lambda *arguments: models.product(make(*arguments), wavelet(*arguments))


def sines_and_spikes(rng, shape, dtype):
    return models.hstack([models.fourier(shape, np.ones(shape, bool), True), spikes(rng, shape, dtype)])


def wavelets_and_spikes(*arguments):
    return models.hstack([wavelet(*arguments), spikes(*arguments)])


COMPLEX_KINDS = {
    "Fourier": fourier,
    "Fourier times wavelets": times_wavelet(fourier),
    "coils": coils,
    "coils times wavelets": times_wavelet(coils),
    "sines and spikes": sines_and_spikes,
}
KINDS = {**COMPLEX_KINDS, "wavelets and spikes": wavelets_and_spikes, "convolution": convolution, "sparse": sparse}


def make_model(rng, large=False):
    """The kind, the dtype of the data, and the model."""
    kind = pick(rng, *KINDS)
    dtype = np.dtype(pick(rng, *(DTYPES[2:] if kind in COMPLEX_KINDS else DTYPES)))
    grids = LARGE_GRIDS if large else SMALL_GRIDS
    shape = pick(rng, *(grid for grid in grids if "wavelets" not in kind or not any(size % 2 for size in grid)))
    return kind, dtype, KINDS[kind](rng, shape, dtype)


def without_rounding_columns(A):
    """A wavelet whose spectrum misses every sample has a column of 0, which NumPy's FFT gives as rounding error."""
    lengths = np.linalg.norm(A, axis=0)
    return A * (lengths > 4 * np.finfo(float).eps * lengths.max())


def make_operator_case(number, columns=((),), large=False):
    """The case's ``A`` is the model as a matrix, or for a large case the model itself."""
    rng = np.random.default_rng([number, 1])
    kind, dtype, model = make_model(rng, large)
    A = model if large else without_rounding_columns(model.dense())
    layout = pick(rng, "operator", "operator", "operator", "prepared operator", "user's own")
    given = models.users_own(model, dtype, not large).given if layout == "user's own" else model.given
    given = argand.prepare(given) if layout == "prepared operator" else given
    spread = 0 if large else pick(rng, 0, 0, 1)
    b, noise = signal_and_noise(rng, A, dtype, () if large else pick(rng, *columns), spread, 0.01 if large else 0.15)
    scale = 10.0 ** pick(rng, 0, 0, rng.uniform(-8, 8))
    ratio = pick(rng, 0.1, 1e-2, 0) if large else pick(rng, 1, 0.5, 0.1, 0.1, 0.1, 1e-2, 1e-2, 1e-3, 1e-5, 0)
    return Case(rng, A, (scale * b).astype(dtype), layout, kind, ratio, given, scale * noise, large)


def analysis_for(case):
    """A model of F for the generalized LASSO."""
    n = case.A.shape[1]
    if case.rng.random() < 0.6:
        return models.difference(n)
    return models.diagonal(case.rng.uniform(0.5, 2, n).astype(case.b.real.dtype))
