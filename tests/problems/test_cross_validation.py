"""How `lasso_cv` deals twins and masked samples."""

import numpy as np
import pytest

import argand
from argand.operators import Fourier
from support import planted, random_array

TIGHT = {"tol": 1e-11}
series = pytest.mark.parametrize("function", [argand.lasso_path, argand.lasso_cv])


def test_a_measurement_that_is_given_twice_counts_once():
    """Doubling every row doubles the squared error, which twice the λ makes up for."""
    A, b, _ = planted(0, 30, 50, 3, noise=0.1)
    lams = np.array([0.5, 0.1, 0.01])
    once = argand.lasso_cv(A, b, lams=lams, **TIGHT)
    twice = argand.lasso_cv(np.vstack([A, 1j * A]), np.r_[b, 1j * b], lams=2 * lams, **TIGHT)
    np.testing.assert_allclose(twice.errors, once.errors, rtol=1e-3)


def test_twins_are_held_out_together_and_their_errors_averaged():
    A, b, _ = planted(1, 12, 20, 2)
    source = np.r_[0:12, 3, 3, 7]
    A, b = A[source], b[source] + 0.1 * random_array(np.random.default_rng(0), 15)
    result = argand.lasso_cv(A, b, folds=3, lams=[0.1], **TIGHT)
    for error, fold in zip(result.errors[0], np.array_split(np.random.default_rng(0).permutation(12), 3), strict=True):
        train = ~np.isin(source, fold)
        squares = abs(A @ argand.lasso(A[train], b[train], 0.1 * train.mean(), **TIGHT).x - b) ** 2
        assert error == pytest.approx(np.mean([squares[source == row].mean() for row in fold]), rel=1e-4)


def test_conjugate_samples_of_a_real_signal_do_not_lower_lam_into_the_noise():
    rng = np.random.default_rng(0)
    x = 1.0 * (np.arange(128) % 32 == 5)
    A = Fourier(128)
    b = A @ (x + 0.1 * rng.standard_normal(128))
    least = min(np.linalg.norm(fit.x - x) for fit in argand.lasso_path(A, b))
    assert np.linalg.norm(argand.lasso_cv(A, b).x - x) < 1.3 * least


def test_there_are_no_more_folds_than_distinct_rows():
    A, b, _ = planted(2, 3, 4, 1)
    assert argand.lasso_cv(np.tile(A, (4, 1)), np.tile(b, 4), folds=12, lams=[0.1]).errors.shape == (1, 3)
    mean = argand.lasso_cv(np.ones((6, 1)), np.arange(6.0), folds=6, lams=[0.0])
    assert sorted(mean.errors[0]) == pytest.approx(sorted((1.2 * (np.arange(6) - 2.5)) ** 2))


def test_a_problem_with_few_samples_or_none_does_not_affect_the_others():
    A, b, _ = planted(3, 20, 30, 2)
    mask = np.arange(20)[:, None] < [20, 3, 0]
    result = argand.lasso_cv(A, np.tile(b[:, None], 3), mask=mask, lams=[0.3, 0.03], **TIGHT)
    np.testing.assert_allclose(result.errors[..., 0], argand.lasso_cv(A, b, lams=[0.3, 0.03], **TIGHT).errors, 1e-3)
    assert np.isfinite(result.errors[0]).sum(axis=0).tolist() == [5, 3, 0]
    assert not result.x[:, 2].any()
    with pytest.raises(ValueError, match="folds must be at most the number of measurements, 3"):
        argand.lasso_cv(A, b, mask=mask[:, 1])


def test_snapshots_that_miss_different_samples():
    A, b, _ = planted(4, 18, 24, 2)
    rng = np.random.default_rng(0)
    B, mask = np.outer(b, [1, 2j]), rng.random((18, 2)) < [2, 0.6]
    options = {"joint": True, "weights": np.where(np.arange(24) == 1, np.inf, 1), **TIGHT}
    result = argand.lasso_cv(A, np.where(mask, B, np.nan), mask=mask, folds=2, lams=[0.1], **options)
    for error, test in zip(result.errors[0], np.array_split(np.random.default_rng(0).permutation(18), 2), strict=True):
        x = argand.lasso(*(np.delete(one, test, 0) for one in (A, B)), 0.05, mask=np.delete(mask, test, 0), **options).x
        assert error == pytest.approx(np.mean(abs(A @ x - B)[test][mask[test]] ** 2), rel=1e-4)


@series
def test_each_problem_may_have_its_own_weights(function):
    A, b, _ = planted(5, 20, 30, 2)
    weights = np.random.default_rng(0).uniform(0.5, 2, (30, 2))

    def solve(b, weights):
        result = function(A, b, lams=[0.1], weights=weights, **TIGHT)
        return result[0].x if function is argand.lasso_path else result.errors

    expected = np.stack([solve(b, one) for one in weights.T], axis=-1)
    np.testing.assert_allclose(solve(np.tile(b[:, None], 2), weights), expected, atol=1e-5)
