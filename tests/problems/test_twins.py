"""Rows that repeat or are conjugate are found in any operator, and no others are."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from argand._problems.twins import twin_labels
from argand.operators import Coils, Diagonal, Fourier, NonuniformFourier, vstack
from argand.operators._coerce import as_operator
from support import DTYPES, random_array


def in_order_of_appearance(keys):
    seen = {}
    return [seen.setdefault(key, len(seen)) for key in np.asarray(keys).tolist()]


def labels_of(A):
    return twin_labels(as_operator(A), 1).tolist()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
def test_repeats_conjugates_and_turned_rows_of_any_size(dtype, form):
    rng = np.random.default_rng(0)
    source = rng.integers(300, size=1000)
    A = (random_array(rng, (300, 40), dtype) * np.geomspace(1e-6, 1e6, 300)[:, None])[source]
    A[::3] = A[::3].conj()
    A *= np.sign(random_array(rng, (1000, 1), float)) if A.dtype.kind == "f" else np.exp(9j * rng.random((1000, 1)))
    assert labels_of(form(A.astype(dtype))) == in_order_of_appearance(source)


def test_zero_rows_and_multiples_are_no_twins():
    assert labels_of([[0, 0], [1, 2], [0, 0], [2, 4], [-1, -2]]) == [0, 1, 2, 3, 1]
    assert labels_of(np.zeros((3, 2))) == [0, 1, 2]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_opposite_frequencies_are_twins_under_real_maps_only(dtype):
    shape, rng = (200, 151), np.random.default_rng(1)
    places = np.indices(shape).reshape(2, -1)
    pairs = np.minimum(*(np.ravel_multi_index(sign * places, shape, mode="wrap") for sign in (1, -1)))
    real = Coils(Fourier(shape), rng.random((1, *shape)).astype(dtype))
    assert labels_of(real) == in_order_of_appearance(pairs)
    complex_ = Coils(Fourier(shape), random_array(rng, (2, *shape), np.result_type(dtype, np.complex64)))
    assert labels_of(complex_) == list(range(2 * pairs.size))


@pytest.mark.parametrize("tol", [None, 1e-8, 1e-5, 1e-2])
def test_points_off_the_grid(tol):
    pytest.importorskip("finufft")
    rng = np.random.default_rng(2)
    source = rng.integers(200, size=500)
    points = rng.uniform(-0.5, 0.5, (200, 2))[source] * rng.choice([-1, 1], (500, 1))
    assert labels_of(NonuniformFourier((16, 21), points, tol=tol)) == in_order_of_appearance(source)


def test_a_million_rows_in_single_precision_have_no_false_twins():
    identity = Diagonal(np.ones(500_000, np.float32))
    assert np.array_equal(twin_labels(vstack([identity, -identity]), 1), np.tile(np.arange(500_000), 2))


def test_the_rows_of_a_finely_sampled_curve_do_not_chain_into_one():
    A = np.vander(np.linspace(0.5, 1, 200_000), 4).astype(np.float32)
    assert np.bincount(labels_of(A)).max() <= 20
