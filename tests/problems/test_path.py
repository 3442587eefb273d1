"""lasso_path, lasso_cv and debias."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import argand
from oracles import assert_lasso_certified
from support import DTYPES, planted, random_array, tolerance

N = 60
KEYWORDS = {
    "plain": {},
    "weights": {"weights": np.arange(N) % 4 / 2 + (np.arange(N) > 8)},
    "groups": {"groups": np.arange(N) % 20},
    "ridge": {"ridge": 0.3},
    "nonnegative": {"constraint": "nonnegative"},
}


def three_columns(seed=0):
    A, b, _ = planted(seed, 30, N, 4)
    return A, np.stack([b, 100 * A[:, :3].sum(axis=1), random_array(np.random.default_rng(seed), 30)], axis=1)


@pytest.mark.parametrize("keywords", KEYWORDS.values(), ids=KEYWORDS)
def test_a_path_falls_from_zero_and_is_certified_throughout(keywords):
    A, b, _ = planted(0, 30, N, 4)
    path = argand.lasso_path(A, b, **keywords)
    assert np.allclose([result.lam / path[0].lam for result in path], np.geomspace(1, 1e-3, 50))
    penalised = keywords.get("weights", np.ones(N)) > 0
    assert not path[0].x[penalised].any()
    assert path[1].x[penalised].any()
    for result in path:
        assert_lasso_certified(A, b, result, **keywords)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_path_of_an_identity_is_soft_thresholding_in_falling_order(dtype):
    b = random_array(np.random.default_rng(0), 20, dtype)
    path = argand.lasso_path(np.eye(20, dtype=dtype), b, [0.1, 1.0, 0.5])
    assert [result.lam for result in path] == [1.0, 0.5, 0.1]
    for result in path:
        assert result.x.dtype == dtype
        assert np.allclose(result.x, b * np.maximum(1 - result.lam / np.abs(b), 0), atol=1e-4)


@pytest.mark.parametrize("joint", [False, True])
def test_each_column_has_a_path_of_its_own_unless_they_are_joint(joint):
    A, B = three_columns()
    path = argand.lasso_path(A, B, joint=joint)
    correlation = A.conj().T @ B
    assert np.allclose(path[0].lam, np.linalg.norm(correlation, axis=1).max() if joint else abs(correlation).max(0))
    for result in path[::7]:
        assert_lasso_certified(A, B, result, joint=joint)


def test_each_solve_starts_from_the_last():
    A, b, _ = planted(1, 30, N, 4)
    first, again = argand.lasso_path(A, b, [0.05, 0.05], method="fista", tol=1e-3)
    assert again.iterations < first.iterations / 2


def test_a_callback_that_stops_a_solve_ends_the_path():
    A, b, _ = planted(1, 30, N, 4)
    path = argand.lasso_path(A, b, [100, 0.01, 0.001], method="fista", callback=lambda state: True)
    assert [result.status for result in path] == ["converged", "stopped"]


@pytest.mark.parametrize("function", [argand.lasso_path, argand.lasso_cv])
@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"max_time": 0}], ids=["max_iter", "max_time"])
def test_many_failures_give_one_warning(function, limit):
    with pytest.warns(argand.ConvergenceWarning, match=next(iter(limit))) as caught:
        function(*three_columns(), method="ista", **limit)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("shape", [(30,), (30, 0), (30, 2)])
def test_nothing_measured_gives_zeros(shape):
    A, _ = three_columns()
    b = np.zeros(shape)
    for x in argand.lasso_path(A, b)[-1].x, argand.lasso_cv(A, b).x, argand.debias(A, b, np.zeros((N, *shape[1:]))):
        assert np.array_equal(x, np.zeros((N, *shape[1:])))


@pytest.mark.parametrize("keywords", KEYWORDS.values(), ids=KEYWORDS)
def test_held_out_errors_are_those_of_fits_to_the_other_rows(keywords):
    A, b, _ = planted(2, 41, N, 4, noise=0.05)
    result = argand.lasso_cv(A, b, folds=3, seed=7, lams=[0.3, 0.1, 0.01], tol=1e-11, **keywords)
    for fold, test in enumerate(np.array_split(np.random.default_rng(7).permutation(41), 3)):
        share = 1 - len(test) / 41
        scaled = keywords | {"ridge": share * keywords.get("ridge", 0)}
        for step, lam in enumerate(result.lams):
            x = argand.lasso(np.delete(A, test, 0), np.delete(b, test), share * lam, tol=1e-11, **scaled).x
            assert result.errors[step, fold] == pytest.approx(np.mean(abs(A[test] @ x - b[test]) ** 2), rel=1e-4)
    assert result.lam == result.lams[result.errors.mean(axis=1).argmin()]
    assert_lasso_certified(A, b, result, **keywords)


def test_the_chosen_lam_is_nearly_the_one_closest_to_the_truth():
    A, b, x = planted(3, 120, 200, 8, noise=0.05)
    result = argand.lasso_cv(A, b)
    assert result.errors.shape == (50, 5)
    least = min(np.linalg.norm(fit.x - x) for fit in argand.lasso_path(A, b))
    assert np.linalg.norm(result.x - x) < 1.2 * least


def test_operators_are_cross_validated_as_their_matrices_are():
    keep = np.random.default_rng(4).choice(64, 40, replace=False)
    A = np.fft.fft(np.eye(64), norm="ortho")[keep]
    b = A[:, [3, 20, 41]].sum(axis=1) + 0.02 * random_array(np.random.default_rng(4), 40)
    options = {"lams": [0.2, 0.05, 0.02], "tol": 1e-10}
    expected = argand.lasso_cv(A, b, **options)
    for form in argand.operators.Fourier(64, keep), scipy.sparse.csr_array(A), aslinearoperator(A), argand.prepare(A):
        assert np.allclose(argand.lasso_cv(form, b, **options).errors, expected.errors, rtol=1e-3, atol=0)


def test_each_column_is_cross_validated_as_if_alone():
    A, B = three_columns()
    result = argand.lasso_cv(A, B, folds=3)
    assert (result.lams.shape, result.errors.shape) == ((50, 3), (50, 3, 3))
    assert result.lam == pytest.approx([argand.lasso_cv(A, b, folds=3).lam for b in B.T])
    assert argand.lasso_cv(A, B, folds=3, joint=True).errors.shape == (50, 3)


@pytest.mark.parametrize("dtype", DTYPES)
def test_debias_is_least_squares_on_the_support_of_each_column(dtype):
    rng = np.random.default_rng(5)
    A, B = random_array(rng, (30, N), dtype), random_array(rng, (30, 3), dtype)
    X = random_array(rng, (N, 3), dtype) * (rng.random((N, 3)) < 0.15)
    refitted = argand.debias(A, B, X)
    assert refitted.dtype == dtype
    for b, x, z in zip(B.T, X.T, refitted.T, strict=True):
        expected = np.zeros_like(x)
        expected[x != 0] = np.linalg.lstsq(A[:, x != 0], b, rcond=None)[0]
        assert np.allclose(z, expected, rtol=0, atol=tolerance(dtype))
        assert np.allclose(argand.debias(aslinearoperator(A), b, x), expected, rtol=0, atol=tolerance(dtype))
        assert not z[x == 0].any()


def test_debias_keeps_real_unknowns_real_and_shares_one_support():
    A, B = three_columns()
    z = argand.debias(A, B, np.arange(N) < 5, constraint="real")
    expected = np.linalg.lstsq(np.vstack([A.real, A.imag])[:, :5], np.vstack([B.real, B.imag]), rcond=None)[0]
    assert np.isrealobj(z)
    assert np.allclose(z[:5], expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda A, b: argand.lasso_path(A, b, []), "lams must have shape"),
        (lambda A, b: argand.lasso_path(A, b, np.ones((2, 2))), "lams must have shape"),
        (lambda A, b: argand.lasso_path(A, b, [1, -1]), r"lams\[1\] is -1"),
        (lambda A, b: argand.lasso_cv(A, b, folds=1), "folds must be at least 2"),
        (lambda A, b: argand.lasso_cv(A, b, folds=31), "folds must be at most"),
        (lambda A, b: argand.lasso_cv(A, b, seed=-1), "seed must be"),
        (lambda A, b: argand.lasso_cv(np.where(np.eye(30, N, 2), np.nan, A), b, lams=[1]), r"A\[0, 2\] is NaN"),
        (lambda A, b: argand.debias(A, b, np.ones(N + 1)), "x must have the shape"),
        (lambda A, b: argand.debias(A, b, np.ones(N), constraint="nonnegative"), "constraint must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    A, b, _ = planted(0, 30, N, 4)
    with pytest.raises(ValueError, match=message):
        call(A, b)
