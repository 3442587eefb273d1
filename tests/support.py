"""Random problems and measured data for the tests."""

import os
from pathlib import Path

import numpy as np
import pytest

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


def random_array(rng, shape, dtype=complex):
    """Normal entries of unit variance, circular if complex."""
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = (values + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    return values.astype(dtype)


def tolerance(dtype):
    """The relative error allowed to a product or a transform."""
    return 50 * np.finfo(dtype).eps


def planted(seed, m, n, k, *, dtype=complex, noise=0.01):
    """A Gaussian matrix, noisy measurements, and the k-sparse signal behind them."""
    rng = np.random.default_rng(seed)
    A = (random_array(rng, (m, n), dtype) / np.sqrt(m)).astype(dtype)
    x = np.zeros(n, dtype)
    x[rng.choice(n, k, replace=False)] = random_array(rng, k, dtype)
    return A, (A @ x + noise * random_array(rng, m, dtype)).astype(dtype), x


def graded(rng, m, n, condition, dtype=complex):
    """A random matrix whose singular values fall geometrically from 1 to 1 / condition."""
    left, _, right = np.linalg.svd(random_array(rng, (m, n), dtype), full_matrices=False)
    return left * np.geomspace(1, 1 / condition, min(m, n)) @ right


def line_array(m, directions):
    """Steering vectors of m sensors half a wavelength apart, at the given sines of the angle."""
    return np.exp(1j * np.pi * np.outer(np.arange(m), directions)) / np.sqrt(m)


def data_file(name):
    """The path of a measured data set. Skips the test without ARGAND_DATA."""
    folder = os.environ.get("ARGAND_DATA")
    if not folder:
        pytest.skip("ARGAND_DATA is not set")
    return Path(folder) / name
