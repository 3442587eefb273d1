"""The Toeplitz solve."""

import numpy as np
import pytest
import scipy.linalg

import argand
from support import DTYPES, random_array, tolerance


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(1,), (2, 3), (37,), (130, 2), (4, 0)])
def test_it_solves_the_hermitian_toeplitz_system(shape, dtype):
    rng = np.random.default_rng(0)
    column = random_array(rng, shape[0], dtype)
    column[0] = 1 + 2 * np.abs(column[1:]).sum()
    b = random_array(rng, shape, dtype)
    x = argand.levinson(column, b)
    assert (x.shape, x.dtype) == (shape, dtype)
    assert np.linalg.norm(scipy.linalg.toeplitz(column) @ x - b) <= tolerance(dtype) * np.linalg.norm(b)


@pytest.mark.parametrize(
    ("column", "b", "message"),
    [
        ([1, 2], [1, 1], "positive definite"),
        ([0], [1], "positive definite"),
        ([1 + 1j, 0], [1, 1], "must be real"),
        ([2, 1], [1, 1, 1], "shape"),
        ([2, np.nan], [1, 1], r"column\[1\]"),
    ],
)
def test_bad_input_is_named(column, b, message):
    with pytest.raises(ValueError, match=message):
        argand.levinson(column, b)
