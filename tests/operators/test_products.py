"""The dense kernels against NumPy, at sizes that leave every kind of remainder."""

import numpy as np
import pytest

from argand.operators._coerce import as_operator
from support import DTYPES, random_array, tolerance


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (17, 65), (130, 301), (601, 530), (5, 9001), (20001, 3)])
@pytest.mark.parametrize("columns", [(), (2,), (3,), (5,), (53,)])
def test_products_match_numpy(dtype, order, shape, columns):
    rng = np.random.default_rng(0)
    A = np.array(random_array(rng, shape, dtype), order=order)
    x, y = random_array(rng, (shape[1], *columns), dtype), random_array(rng, (shape[0], *columns), dtype)
    op, exact = as_operator(A), A.astype(complex)
    for ours, expected in ((op.matvec(x), exact @ x), (op.rmatvec(y), exact.conj().T @ y)):
        assert ours.dtype == dtype
        assert np.linalg.norm(ours - expected) <= tolerance(dtype) * np.linalg.norm(expected)


@pytest.mark.parametrize("order", "CF")
def test_sparse_vector_product_matches_numpy(order):
    rng = np.random.default_rng(1)
    A = np.array(random_array(rng, (90, 700)), order=order)
    x = np.zeros(700, complex)
    x[[0, 13, 699]] = 1, 2j, -3
    np.testing.assert_allclose(as_operator(A).matvec(x), A @ x, rtol=1e-13)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(512, 304), (2048, 1104)])
def test_product_has_the_same_bits_wherever_the_matrix_begins(dtype, order, shape):
    rng = np.random.default_rng(2)
    A, x = random_array(rng, shape, dtype), random_array(rng, shape[1], dtype)
    products = []
    for offset in range(4):
        moved = np.empty(A.size + offset, dtype)[offset:].reshape(shape, order=order)
        moved[:] = A
        products.append(as_operator(moved).matvec(x))
    expected = A.astype(complex) @ x
    assert np.linalg.norm(products[0] - expected) <= tolerance(dtype) * np.linalg.norm(expected)
    assert all(np.array_equal(products[0], other) for other in products)
