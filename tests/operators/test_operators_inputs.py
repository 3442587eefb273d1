"""What solvers accept as A: users' operators, sparse matrices, large matrices in any form, and prepared ones."""

import gc
import pickle
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from argand._runtime.native import core
from argand.operators import _matrix, check_adjoint
from argand.operators._coerce import as_operator
from argand.operators._prepared import prepare
from support import DTYPES, random_array, tolerance

M = random_array(np.random.default_rng(0), (6, 10))


def user(matrix=M, **changes):
    members = {"shape": matrix.shape, "matvec": lambda x: matrix @ x, "rmatvec": lambda y: matrix.conj().T @ y}
    return SimpleNamespace(**(members | changes))


def assert_acts_as(value, matrix, dtype=complex, columns=()):
    rng, A = np.random.default_rng(1), as_operator(value)
    x, y = (random_array(rng, (length, *columns), dtype) for length in matrix.shape[::-1])
    matrix = matrix.astype(complex)
    for ours, expected in ((A.matvec(x), matrix @ x), (A.rmatvec(y), matrix.conj().T @ y)):
        assert np.linalg.norm(ours - expected) <= tolerance(dtype) * np.linalg.norm(expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_scipy_operator_keeps_its_field_and_precision(dtype):
    matrix = random_array(np.random.default_rng(2), (30, 50), dtype)
    assert as_operator(aslinearoperator(matrix)).dtype == dtype
    for data in DTYPES:
        assert_acts_as(aslinearoperator(matrix), matrix, data)


@pytest.mark.filterwarnings("error::numpy.exceptions.ComplexWarning")
def test_pylops_operators_work_on_complex_data():
    pylops = pytest.importorskip("pylops")
    for A in (
        pylops.FirstDerivative((5, 6)),
        pylops.signalprocessing.FFT2D((4, 6)),
        pylops.Identity(7),
        pylops.Restriction(9, [1, 4]),
    ):
        assert_acts_as(A, np.stack([np.ravel(A.matvec(unit)) for unit in np.eye(A.shape[1])], axis=1))


@pytest.mark.parametrize("declared", [{}, {"dtype": None}, {"dtype": float}, {"dtype": np.int8}, {"dtype": "float32"}])
def test_complex_results_overrule_the_declared_dtype(declared):
    assert as_operator(user(**declared)).dtype == complex
    assert_acts_as(user(**declared), M, float)


@pytest.mark.filterwarnings("error")
def test_an_operator_with_no_dtype_gets_the_arrays_that_it_needs():
    cast = user(matvec=lambda x: (M @ x).astype(x.dtype), rmatvec=lambda y: (M.conj().T @ y).astype(y.dtype))
    assert_acts_as(cast, M, float)
    for real_only in (lambda x: np.ldexp(x, 1), lambda x: 2 * x.astype(float)):
        A = user(np.eye(4), matvec=real_only, rmatvec=real_only)
        assert as_operator(A).dtype == float
        assert_acts_as(A, 2 * np.eye(4))


def test_results_may_have_any_shape_and_lie_anywhere():
    assert_acts_as(user(matvec=lambda x: (M @ x)[:, None], rmatvec=lambda y: (M.conj().T @ y).reshape(2, 5)), M)
    buffer = np.empty(4)
    for double in (lambda x: np.multiply(x, 2, out=x), lambda x: np.multiply(x, 2, out=buffer)):
        assert_acts_as(user(np.eye(4), matvec=double, rmatvec=double), 2 * np.eye(4))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"rmatvec": lambda y: M.T @ y}, ValueError, "conjugate is missing"),
        ({"rmatvec": lambda y: (M.conj().T @ y).real}, ValueError, "not the adjoint"),
        ({"rmatvec": lambda y: M.conj().T @ y * 1.00001}, ValueError, "not the adjoint"),
        ({"matvec": lambda x: x}, ValueError, r"A.matvec must return 6 entries.*\(10,\)"),
        ({"matvec": lambda x: np.full(6, np.nan)}, ValueError, r"A.matvec\(v\)\[0\] is NaN"),
        ({"matvec": lambda x: None}, TypeError, "A.matvec"),
        ({"rmatvec": None}, TypeError, "no rmatvec"),
        ({"shape": (6, 10, 1)}, ValueError, "A.shape"),
    ],
)
def test_a_faulty_operator_is_refused_at_once(changes, error, message):
    with pytest.raises(error, match=message):
        check_adjoint(user(**changes))


def test_faults_that_come_later_surface_unchanged():
    outcomes = [np.ones(1), KeyError("mine"), np.array([np.nan]), np.array([1j])]

    def matvec(x):
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome * x

    A, mine = as_operator(user(np.eye(1), matvec=matvec, dtype=float)), outcomes[0]
    with pytest.raises(KeyError) as caught:
        A.matvec([1.0])
    assert caught.value is mine
    for message in ("NaN", "complex dtype"):
        with pytest.raises(ValueError, match=message):
            A.matvec([1.0])


def test_a_users_operator_is_freed():
    own = LinearOperator(M.shape, lambda x: M @ x, lambda y: M.conj().T @ y, dtype=complex)
    as_operator(own).matvec(np.ones(10))
    alive = weakref.ref(own)
    del own
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_every_sparse_format_acts_as_its_matrix(form, kind):
    for matrix in (1j * M.real * (M.imag > 0), (M.real > 0), (10 * M.real).astype(np.int16), np.zeros((3, 2))):
        assert_acts_as(getattr(scipy.sparse, f"{form}_{kind}")(matrix), matrix)


@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_unsorted_and_repeated_sparse_entries_add_up_and_stay_untouched(index):
    arrays = np.array([1.0, 2, 3, 4]), np.array([2, 0, 2, 1], index), np.array([0, 3, 4], index)
    for array in arrays:
        array.flags.writeable = False
    A = scipy.sparse.csc_array(arrays, shape=(3, 2))
    assert_acts_as(A, np.array([[2, 0], [0, 4], [4, 0]]))
    np.testing.assert_array_equal(core.operator_squared_norms(as_operator(A)._native(A.dtype)), [20, 16])
    np.testing.assert_array_equal(A.indices, [2, 0, 2, 1])


@pytest.mark.parametrize("columns", [(), (5,)])
def test_a_sparse_matrix_large_enough_for_threads_matches_numpy(columns):
    rng = np.random.default_rng(3)
    matrix = random_array(rng, (700, 400)) * (rng.random((700, 400)) < 0.2)
    assert_acts_as(scipy.sparse.csr_array(matrix), matrix, columns=columns)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_prepare_says_where_a_nan_is(form):
    matrix = np.eye(4, 6)
    matrix[2, 5] = matrix[3, 0] = np.nan
    with pytest.raises(ValueError, match=r"A\[2, 5\] is NaN"):
        prepare(form(matrix))


def test_threads_share_one_preparation_and_a_pickle_drops_it():
    A = prepare(M)
    with ThreadPoolExecutor(4) as pool:
        handles = list(pool.map(lambda _: A._prepared(M.dtype), range(16)))
    assert all(handle is handles[0] for handle in handles)
    assert A._prepared(M.dtype, real_unknowns=True) is not handles[0]
    assert prepare(A) is A
    assert_acts_as(pickle.loads(pickle.dumps(A)), M)


@pytest.mark.parametrize("stored", ["?", "i1", "u2", ">i4", "i8", "f2", "f4", ">f4", "f8", "g", "c8", ">c16", "c16"])
@pytest.mark.parametrize("layout", [np.s_[:, :], np.s_[::-1, ::2], np.s_[3:, 1:]], ids=["whole", "strided", "block"])
def test_a_streamed_matrix_acts_as_its_values(stored, layout, monkeypatch):
    monkeypatch.setattr(_matrix, "_LARGEST_COPY", 0)
    kind = np.dtype(stored).kind
    values = 9 * random_array(np.random.default_rng(4), (203, 530), complex if kind == "c" else float)
    held = (abs(values).round() if kind in "bu" else values).astype(stored)[layout]
    for matrix in (held, held.T):
        for dtype, columns in ((np.float32, ()), (np.complex64, (2,)), (complex, ()), (float, (9,))):
            assert_acts_as(matrix, matrix, dtype, columns)
        A, exact = as_operator(matrix), matrix.astype(complex)
        np.testing.assert_allclose(core.operator_squared_norms(A._native(exact.dtype)), np.sum(abs(exact) ** 2, 0))
        np.testing.assert_array_equal(A @ np.eye(A.shape[1])[7], exact[:, 7])


def test_a_large_memory_map_is_neither_converted_nor_loaded(tmp_path):
    np.full((1200, 2000), 2, np.int16).tofile(tmp_path / "A")
    mapped = np.memmap(tmp_path / "A", np.int16, "r", shape=(1200, 2000))
    tracemalloc.start()
    image = prepare(mapped) @ np.full(2000, 1j)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(image, 4000j)
    assert peak < mapped.nbytes / 4
