"""Random problems on operators for the property tests. A case is made from its number alone."""

from collections.abc import Callable
from math import prod

import numpy as np
import scipy.sparse

import argand
import operator_models as models
from property_cases import Case, pick, signal_and_noise
from support import DTYPES, line_array, random_array

SMALL_GRIDS = (4,), (7,), (12,), (16,), (24,), (31,), (32,), (2, 4), (3, 5), (4, 4), (4, 6), (4, 8)
# On the first two a dense copy fits in memory but takes long to factorise. On the others it takes gigabytes.
LARGE_GRIDS = (48, 48), (64, 64), (1 << 15,), (160, 160)
LONGEST_DENSE = 200  # side of a part that is an array

Grid = tuple[int, ...]
Maker = Callable[[np.random.Generator, Grid, np.dtype], models.Model]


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
    return models.stored(scipy.sparse.csr_array((random_array(rng, count, dtype), places), (m, n)))


def times_wavelet(make):
    return lambda *arguments: models.product(make(*arguments), wavelet(*arguments))


def sines_and_spikes(rng, shape, dtype):
    return models.hstack([models.fourier(shape, np.ones(shape, bool), True), spikes(rng, shape, dtype)])


def wavelets_and_spikes(*arguments):
    return models.hstack([wavelet(*arguments), spikes(*arguments)])


def gaussian(rng: np.random.Generator, shape: Grid, dtype: np.dtype) -> models.Model:
    n = prod(shape)
    return models.stored(random_array(rng, (max(1, int(n * pick(rng, 0.5, 0.8, 1.5))), n), dtype))


def steering(rng: np.random.Generator, shape: Grid, dtype: np.dtype) -> models.Model:
    n = prod(shape)
    sensors = max(2, n // pick(rng, 1, 2, 4))
    return models.stored(line_array(sensors, np.linspace(-1, 1, n, endpoint=False)).astype(dtype))


def simple_part(rng: np.random.Generator, shape: Grid, dtype: np.dtype, *, matrices: bool = True) -> models.Model:
    """Any kind that the grid and the dtype allow."""
    makers: list[Maker] = [spikes, convolution]
    if dtype.kind == "c":
        makers += [fourier, fourier]
    if not any(size % 2 for size in shape):
        makers += [wavelet]
    if matrices:
        makers += [sparse]
    if matrices and prod(shape) <= LONGEST_DENSE:
        makers += [gaussian, steering if dtype.kind == "c" else gaussian]
    return pick(rng, *makers)(rng, shape, dtype)


def kron(rng: np.random.Generator, shape: Grid, dtype: np.dtype, part: Maker = simple_part) -> models.Model:
    """A factor for each axis. A line, and at times a small plane, gains a short axis."""
    lengths = list(shape)
    if len(shape) == 1 or (prod(shape) <= 16 and rng.random() < 0.4):
        lengths.insert(rng.integers(len(shape) + 1), 2)
    makers = [part, *[simple_part] * (len(lengths) - 1)]
    return models.kron([make(rng, (length,), dtype) for make, length in zip(makers, lengths, strict=True)])


def block_diag(rng: np.random.Generator, shape: Grid, dtype: np.dtype, part: Maker = simple_part) -> models.Model:
    """Blocks of unlike kinds and sizes, or one block twice."""
    first = part(rng, shape, dtype)
    if rng.random() < 0.2:
        return models.block_diag([first, first])
    blocks = [simple_part(rng, pick(rng, shape, (2,), (5,), (8,)), dtype) for _ in range(pick(rng, 1, 1, 2))]
    blocks.insert(rng.integers(len(blocks) + 1), first)
    return models.block_diag(blocks)


def term_like(rng: np.random.Generator, first: models.Model, dtype: np.dtype) -> models.Model:
    """A sparse or dense matrix of that shape, the operator with other gains, or if it is square a diagonal."""
    (m, n), kind = first.shape, pick(rng, "sparse", "dense", "gains", "diagonal")
    if kind == "dense" and max(m, n) <= LONGEST_DENSE:
        return models.stored(pick(rng, 1, 0.01) * random_array(rng, (m, n), dtype))
    if kind == "sparse":
        places = rng.integers(m, size=n), rng.integers(n, size=n)
        return models.stored(scipy.sparse.csr_array((random_array(rng, n, dtype), places), (m, n)))
    gains = models.diagonal(random_array(rng, n, dtype))
    return gains if kind == "diagonal" and m == n else models.product(first, gains)


def added(rng: np.random.Generator, shape: Grid, dtype: np.dtype, part: Maker | None = None) -> models.Model:
    """Two or three terms with either sign, in any order. One is an operator, or the sum would be a plain matrix."""
    total = first = part(rng, shape, dtype) if part else simple_part(rng, shape, dtype, matrices=False)
    for _ in range(pick(rng, 1, 1, 2)):
        terms = total, term_like(rng, first, dtype)
        total = models.added(*terms[:: pick(rng, 1, -1)], pick(rng, 1, -1))
    return total


def nested(rng: np.random.Generator, shape: Grid, dtype: np.dtype) -> models.Model:
    """One of the three within another, or beside spikes."""
    inner = pick(rng, kron, block_diag, added)
    if rng.random() < 0.25:
        model = inner(rng, shape, dtype)
        return models.hstack([model, spikes(rng, model.shape[:1], dtype)])
    return pick(rng, *(outer for outer in (kron, block_diag, added) if outer is not inner))(rng, shape, dtype, inner)


# Tests name cases by their numbers, and a new entry in one of these tables changes every case that draws from it.
COMPLEX_KINDS = {
    "Fourier": fourier,
    "Fourier times wavelets": times_wavelet(fourier),
    "coils": coils,
    "coils times wavelets": times_wavelet(coils),
    "sines and spikes": sines_and_spikes,
}
KINDS = {**COMPLEX_KINDS, "wavelets and spikes": wavelets_and_spikes, "convolution": convolution, "sparse": sparse}
COMPOUND_KINDS = {"kron": kron, "block_diag": block_diag, "sum": added, "nested": nested}


def is_compound(number: int) -> bool:
    return number % 3 == 0


def make_model(rng, large=False, compound=False):
    """The kind, the dtype of the data, and the model."""
    kinds = COMPOUND_KINDS if compound else KINDS
    kind = pick(rng, *kinds)
    dtype = np.dtype(pick(rng, *(DTYPES[2:] if kind in COMPLEX_KINDS else DTYPES)))
    grids = LARGE_GRIDS if large else SMALL_GRIDS
    shape = pick(rng, *(grid for grid in grids if "wavelets" not in kind or not any(size % 2 for size in grid)))
    return kind, dtype, kinds[kind](rng, shape, dtype)


def without_rounding_columns(A):
    """A wavelet whose spectrum misses every sample has a column of 0, which NumPy's FFT gives as rounding error."""
    lengths = np.linalg.norm(A, axis=0)
    return A * (lengths > 4 * np.finfo(float).eps * lengths.max())


def make_operator_case(number, columns=((),), large=False):
    """The case's ``A`` is the model as a matrix, or for a large case the model itself."""
    rng = np.random.default_rng([number, 1])
    kind, dtype, model = make_model(rng, large, is_compound(number))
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
