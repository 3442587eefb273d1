"""Every operator against its matrix, built with NumPy: products, columns, Gram matrices and all that it claims."""

import pickle
import pickletools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from argand._runtime.native import core
from argand.operators import (
    Convolution,
    Diagonal,
    Difference,
    Fourier,
    Operator,
    Wavelet,
    block_diag,
    check_adjoint,
    hstack,
    kron,
    real_form,
    vstack,
)
from argand.operators._coerce import as_operator
from argand.operators._prepared import prepare
from support import DTYPES, random_array, tolerance


def matrix_of(function, shape):
    return np.stack([np.ravel(function(unit.reshape(shape))) for unit in np.eye(np.prod(shape))], axis=1)


def dft(shape):
    return matrix_of(lambda x: np.fft.fftn(x, norm="ortho"), shape)


def differences(shape, axes, end):
    return matrix_of(lambda x: [np.diff(x, axis=a, append=x.take([end], a)) for a in axes], shape)


def dictionary(filters, shape):
    def convolve(x, d):
        return sum(d[at] * np.roll(x, at, range(x.ndim)) for at in np.ndindex(d.shape))

    return np.hstack([matrix_of(lambda x, d=d: convolve(x, d), shape) for d in filters])


def catalogue():
    """By name: the operator, its matrix, and what it should know about itself. The data are exact in single."""
    rng = np.random.default_rng(0)
    M, d = random_array(rng, (7, 24), np.complex64), random_array(rng, 24, np.float32)
    taps, patches = random_array(rng, (3, 4), np.float32), random_array(rng, (2, 2, 3), np.complex64)
    sparse = random_array(rng, (40, 24), np.float32) * (rng.random((40, 24)) < 0.08)
    keep, grid = [3, 0, 17, 22, 8], (4, 6)
    F, rows = Fourier(grid, keep), dft(grid)[keep]
    W, pair = Wavelet(grid, "haar"), lambda n: np.hstack([np.kron(np.eye(n), [[1], [s]]) for s in (1, -1)])
    haar = np.kron(pair(2), pair(3)) / 2
    D, gradient = Difference(grid), differences(grid, (0, 1), 0)
    C, atoms = Convolution(patches, grid), dictionary(patches, grid)
    phases = np.complex64(1j) ** np.arange(24, dtype=np.int8) * 2
    phases = np.round(phases).astype(np.complex64)
    user = scipy.sparse.linalg.aslinearoperator(M)
    P, Q = random_array(rng, (2, 5), np.complex64), random_array(rng, (4, 3), np.float32)
    wide_P, wide_Q, wide_M = P.astype(complex), Q.astype(float), M.astype(complex)
    few, ring = dft((5,))[[0, 3]], differences((3,), (0,), 0)
    diagonal = scipy.linalg.block_diag
    return {
        "kron": (kron(P, Q), np.kron(wide_P, Q), {"norms"}),
        "kron turned": (kron(Q, P), np.kron(Q, wide_P), {"norms"}),
        "real kron": (kron(Q.T, Q), np.kron(wide_Q.T, Q), {"norms"}),
        "kron of three": (kron(P, Q, Fourier(5, [0, 3])), np.kron(np.kron(wide_P, Q), few), {"norms"}),
        "kron of vectors": (kron(P[:1], Q[:, :1], P[:1, :1]), np.kron(wide_P[:1], Q[:, :1]) * P[0, 0], {"norms"}),
        "kron of frames": (
            kron(Fourier(5, [0, 3]), 2 * W),
            np.kron(few, 2 * haar),
            {"coisometry", "column_grid", "norms"},
        ),
        "kron of grids": (kron(Difference(3), F), np.kron(ring, rows), {"column_grid", "norms"}),
        "kron adjoint": (kron(Fourier(5, [0, 3]), F).H, np.kron(few, rows).conj().T, {"isometry", "row_grid"}),
        "kron of others": (kron(scipy.sparse.csr_array(Q), user), np.kron(Q, wide_M), set()),
        "stacked kron": (vstack([kron(P, Q), kron(Q, P)]), np.vstack([np.kron(wide_P, Q), np.kron(Q, wide_P)]), set()),
        "blocks": (block_diag([P, Q, Diagonal(d)]), diagonal(P, Q, np.diag(d)), {"stored", "norms"}),
        "blocks of frames": (block_diag([F, W]), diagonal(rows, haar), {"coisometry", "norms"}),
        "unitary blocks": (block_diag([W, Fourier(3)]), diagonal(haar, dft((3,))), {"coisometry", "isometry"}),
        "unequal frames": (block_diag([W, 2 * W]), diagonal(haar, 2 * haar), {"norms"}),
        "other blocks": (block_diag([user, kron(P, Q), D]), diagonal(M, np.kron(wide_P, Q), gradient), set()),
        "one block": (block_diag([F]), rows, {"coisometry"}),
        "sum": (W + Fourier(grid), haar + dft(grid), set()),
        "difference of two": (M[:5] - F, M[:5] - rows, set()),
        "stored sum": (
            Diagonal(d) - scipy.sparse.csr_array(sparse[:24]),
            np.diag(d) - sparse[:24].astype(float),
            {"stored", "norms"},
        ),
        "sum of three": (sum([prepare(M), user, M]), 3 * wide_M, set()),
        "fourier": (F, rows, {"coisometry", "column_grid", "norms"}),
        "repeated": (Fourier(9, [1, 5, 1], inverse=True), dft((9,)).conj()[[1, 5, 1]], {"column_grid", "norms"}),
        "twice": (Fourier(3, [0, 1, 2] * 2), dft((3,))[[0, 1, 2] * 2], {"isometry"}),
        "wavelet": (W, haar, {"coisometry", "isometry", "norms"}),
        "difference": (D, gradient, {"column_grid", "norms"}),
        "thin difference": (Difference((2, 1, 3)), differences((2, 1, 3), (0, 1, 2), 0), {"column_grid", "norms"}),
        "neumann": (
            Difference((3, 5, 2), axes=(-1, 1), boundary="neumann"),
            differences((3, 5, 2), (2, 1), -1),
            {"norms"},
        ),
        "real convolution": (Convolution(taps, 11), dictionary(taps, (11,)), {"row_grid", "norms"}),
        "convolution": (C, atoms, {"row_grid", "norms"}),
        "blur": (Convolution(taps[:1], 4), dictionary(taps[:1], (4,)), {"row_grid", "column_grid"}),
        "diagonal": (Diagonal(d.reshape(grid)), np.diag(d), {"stored", "norms"}),
        "phases": (F @ Diagonal(phases), rows * phases, {"coisometry"}),
        "sparse": (as_operator(scipy.sparse.csr_array(sparse)), sparse, {"stored", "norms"}),
        "prepared": (prepare(M), M, {"stored", "norms"}),
        "mri": (F @ W, rows @ haar, {"coisometry"}),
        "adjoint": (F.H, rows.conj().T, {"isometry", "row_grid", "norms"}),
        "multiple": (np.float64(-3) * F / 2, -1.5 * rows, {"coisometry", "column_grid", "norms"}),
        "rotated": (-D * (3 + 4j), -(3 + 4j) * gradient, {"column_grid", "norms"}),
        "whitened": (Fourier(48) @ D, dft((48,)) @ gradient, {"column_grid", "norms"}),
        "mixed dictionary": (C @ Fourier(48), atoms @ dft((48,)), {"row_grid"}),
        "sparse after": (scipy.sparse.coo_array(sparse) @ W, sparse @ haar, set()),
        "user before": (F.H @ Fourier(7, range(5)) @ user, rows.conj().T @ dft((7,))[:5] @ M, set()),
        "coils": (vstack([F @ Diagonal(d), F]), np.vstack([rows * d, rows]), set()),
        "regularised": (vstack([F, D, W]), np.vstack([rows, gradient, haar]), {"column_grid", "norms"}),
        "two grids": (vstack([F, Difference(24)]), np.vstack([rows, differences((24,), (0,), 0)]), set()),
        "union": (hstack([W, Fourier(grid)]), np.hstack([haar, dft(grid)]), {"coisometry", "norms"}),
        "augmented": (hstack([M, Diagonal(d[:7])]), np.hstack([M, np.diag(d[:7])]), {"stored", "norms"}),
    }


CATALOGUE = catalogue()
every_operator = pytest.mark.parametrize(("A", "matrix", "knows"), CATALOGUE.values(), ids=CATALOGUE)


def assert_close(ours, expected, dtype=complex):
    assert ours.shape == expected.shape
    assert np.linalg.norm(ours - expected) <= tolerance(dtype) * np.linalg.norm(expected)


@every_operator
def test_products_match_the_matrix(A, matrix, knows):
    rng = np.random.default_rng(1)
    check_adjoint(A)
    for dtype in DTYPES:
        for columns in ((), (1,), (3,)):
            x, y = (random_array(rng, (length, *columns), dtype) for length in A.shape[::-1])
            assert (A @ x).dtype == np.result_type(dtype, np.complex64 if matrix.dtype.kind == "c" else np.float32)
            assert_close(A @ x, matrix.astype(complex) @ x, dtype)
            assert_close(A.rmatvec(y), matrix.astype(complex).conj().T @ y, dtype)
            assert_close(y.T @ A, y.T @ matrix.astype(complex), dtype)


@every_operator
def test_columns_and_gram_matrices_match_the_matrix(A, matrix, knows):
    rng, matrix, (m, n) = np.random.default_rng(2), matrix.astype(complex), A.shape
    dtype = A._dtype_with(np.dtype(float))
    native, which, weights = A._native(dtype), rng.integers(n, size=9).astype(np.intp), rng.random(n)
    columns, outer, inner = (np.zeros(shape, dtype, order="F") for shape in ((m, 9), (m, m), (n, n)))
    core.columns(native, which, columns, 2)
    assert_close(columns, matrix[:, which])
    for given in (weights, None):
        core.operator_gram(native, True, given, outer, 2)
        assert_close(np.tril(outer), np.tril(matrix * (1 if given is None else given) @ matrix.conj().T))
    core.operator_gram(native, False, None, inner, 2)
    assert_close(np.tril(inner), np.tril(matrix.conj().T @ matrix))


@every_operator
def test_what_it_claims_is_true_and_nothing_useful_is_lost(A, matrix, knows):
    native, matrix = A._native(np.dtype(complex)), matrix.astype(complex)
    claims = core.structure(native) | {"norms": core.operator_squared_norms(native)}
    assert all(np.any(claims[name]) for name in knows)
    if claims["norms"] is not None:
        assert_close(claims["norms"], np.sum(abs(matrix) ** 2, axis=0))
    for multiple, grid, gram in (
        (claims["coisometry"], claims["row_grid"], matrix @ matrix.conj().T),
        (claims["isometry"], claims["column_grid"], matrix.conj().T @ matrix),
    ):
        if multiple:
            assert_close(gram, multiple * np.eye(len(gram)))
        if grid:
            diagonalised = dft(grid) @ gram @ dft(grid).conj().T
            assert_close(diagonalised, np.diag(np.diag(diagonalised)))


@every_operator
def test_a_pickle_gives_the_same_operator_and_names_nothing_private(A, matrix, knows):
    stored = pickle.dumps(A)
    names = {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str) and "argand" in word}
    assert names == {"argand.operators"}
    assert_close(pickle.loads(stored) @ np.eye(A.shape[1]), matrix)
    assert f"{A.shape[0]}x{A.shape[1]}" in repr(A)


@every_operator
def test_real_form_is_the_block_matrix(A, matrix, knows):
    ours = real_form(scipy.sparse.coo_matrix(matrix)).toarray()
    expected = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    np.testing.assert_array_equal(ours, expected)
    np.testing.assert_array_equal(real_form(matrix), expected)
    assert_close(real_form(A), expected, A.dtype)


def test_the_first_state_version_loads_and_a_newer_one_is_refused():
    state = {"version": 1, "kind": "Fourier", "arguments": {"shape": (4,), "keep": [1], "inverse": False}}
    assert_close(Operator.from_state(state) @ np.eye(4), dft((4,))[[1]])
    with pytest.raises(ValueError, match="newer argand"):
        Operator.from_state(state | {"version": 2})


def test_scipy_solves_with_it():
    rng = np.random.default_rng(3)
    A = vstack([Fourier(32, range(8)) @ Wavelet(32, "db2"), Difference(32)])
    x = random_array(rng, 32)
    np.testing.assert_allclose(
        scipy.sparse.linalg.lsqr(A, A @ x, atol=1e-13, btol=1e-13, iter_lim=500)[0], x, atol=1e-8
    )
    np.testing.assert_allclose(scipy.sparse.linalg.cg(A.H @ A, A.H @ (A @ x))[0], x, atol=1e-2)


def test_later_changes_to_the_callers_arrays_do_not_reach_it():
    data, keep = np.ones((2, 2)), np.array([0, 1])
    sparse = scipy.sparse.csc_array(data)
    made = [Diagonal(data), Convolution(data, 4), Fourier(4, keep), vstack([data]), prepare(data), Fourier(2) @ sparse]
    made += [kron(data, sparse), block_diag([data, sparse]), Fourier(2) + data, sparse - Fourier(2)]
    copies = pickle.loads(pickle.dumps(made))
    data[:], keep[:], sparse.data[:] = 5, 3, 7
    for A, copy in zip(made, copies, strict=True):
        np.testing.assert_array_equal(A @ np.eye(A.shape[1]), copy @ np.eye(A.shape[1]))


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_large_differences_match_numpy(boundary):
    rng = np.random.default_rng(4)
    x, A = random_array(rng, (151, 173)), Difference((151, 173), boundary=boundary)
    expected = [np.diff(x, axis=a, append=x.take([0 if boundary == "periodic" else -1], a)) for a in (0, 1)]
    np.testing.assert_array_equal(A @ x.ravel(), np.ravel(expected))
    check_adjoint(A)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Fourier(0), ValueError, "shape"),
        (lambda: Fourier(8.0), TypeError, "shape"),
        (lambda: Fourier((2, 4)) @ np.ones((2, 4)), ValueError, "ravel"),
        (lambda: Fourier(4) @ Fourier(5), ValueError, r"\(4, 4\) and \(5, 5\)"),
        (lambda: Fourier(4) * np.ones(4), TypeError, "use @"),
        (lambda: Fourier(4) * np.nan, ValueError, "finite"),
        (lambda: Diagonal([1, np.nan]), ValueError, r"d\[1\] is NaN"),
        (lambda: Difference((3, 3), axes=(0, -2)), ValueError, "axes"),
        (lambda: Difference(3, axes=1), ValueError, "axes"),
        (lambda: Difference(3, boundary="zero"), ValueError, "neumann"),
        (lambda: Convolution(np.ones(3), 8), ValueError, r"\[filter\]"),
        (lambda: Convolution(np.ones((1, 9)), 8), ValueError, "do not fit"),
        (lambda: Fourier(4) + Fourier(5), ValueError, r"\(4, 4\) and \(5, 5\)"),
        (lambda: np.ones((4, 3)) - Fourier(4), ValueError, r"\(4, 3\) and \(4, 4\)"),
        (lambda: Fourier(4) + np.ones(4), ValueError, r"right operand of \+ must be a matrix.*\(4,\)"),
        (lambda: 1 - Fourier(4), TypeError, "left operand of -.*Diagonal"),
        (lambda: Fourier(1) + np.full((1, 1), np.nan), ValueError, "is NaN"),
        (lambda: kron(np.eye(2), np.ones(3)), ValueError, r"factors\[1\] must be a matrix.*\(3,\)"),
        (lambda: kron([[np.nan]], np.eye(2)), ValueError, r"factors\[0\]\[0, 0\] is NaN"),
        (lambda: kron(*[np.ones((1, 256))] * 8), ValueError, r"\(1, 256\).*too large"),
        (lambda: block_diag([]), ValueError, "empty"),
        (lambda: block_diag(Fourier(3)), TypeError, "sequence"),
        (lambda: block_diag([np.eye(2), np.ones((0, 2))]), ValueError, r"blocks\[1\] is empty"),
        (lambda: vstack([]), ValueError, "empty"),
        (lambda: hstack([Fourier(3), np.eye(4)]), ValueError, "rows"),
        (lambda: vstack([Fourier(1), [[np.inf]]]), ValueError, r"blocks\[1\]\[0, 0\] is infinite"),
    ],
)
def test_bad_arguments_are_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
