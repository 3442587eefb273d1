"""L1–L1 with ``groups``, ``joint`` and ``constraint``. tests/properties mixes them with the other keywords."""

import cvxpy as cp
import numpy as np
import pytest

import argand
from argand.operators import Convolution, Fourier
from oracles import (
    assert_dual_feasible,
    block_norms,
    cvxpy_optimum,
    cvxpy_penalty,
    cvxpy_variable,
    in_double,
    pressures,
)
from support import line_array, random_array

METHODS = ["auto", "working_set", "admm"]
GROUPS = np.arange(48) % 16
KINDS = {
    "groups": {"groups": GROUPS},
    "joint": {"joint": True},
    "real": {"constraint": "real"},
    "nonnegative": {"constraint": "nonnegative"},
    "all": {"groups": GROUPS, "joint": True, "constraint": "nonnegative"},
}
each_kind = pytest.mark.parametrize("options", KINDS.values(), ids=KINDS)


def corrupted(options, dtype=complex, noise=0.01):
    rng = np.random.default_rng(0)
    A = random_array(rng, (40, 48), dtype) / 6
    x = np.zeros((48, 3) if options.get("joint") else 48)
    x[GROUPS == 2] = rng.uniform(1, 2, x[:3].shape)
    b = A @ x
    b += noise * random_array(rng, b.shape, dtype) + 5 * (rng.random(b.shape) < 0.08)
    return A, b.astype(dtype), x


def assert_certified(A, b, result, tol=1e-6, *, mask=1.0, weights=1.0, groups=None, constraint=None, joint=False):
    assert result.converged
    eps = np.finfo(result.x.dtype).eps
    A, b, x, u = in_double(A, b, result.x, result.dual)
    objective = np.sum(mask * np.abs(A @ x - b)) + result.lam * np.sum(weights * block_norms(x, groups))
    assert constraint is None or np.isrealobj(x)
    assert constraint != "nonnegative" or x.min() >= 0
    assert np.all(np.abs(u) <= mask)
    assert_dual_feasible(A, 0, u, result.lam * np.asarray(weights), eps, groups, constraint)
    assert objective - np.vdot(u, b).real <= tol * objective
    assert result.objective == pytest.approx(objective, rel=tol)


def optimum(A, b, lam, *, mask=1.0, groups=None, constraint=None, joint=False):
    x = cvxpy_variable(A, b, constraint)
    return cvxpy_optimum(cp.sum(cp.multiply(mask, cp.abs(A @ x - b))) + lam * cvxpy_penalty(x, 1.0, groups))


@each_kind
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [float, complex])
def test_optimum_matches_cvxpy_with_a_mask_for_each_entry(options, method, dtype):
    A, b, _ = corrupted(options, dtype)
    mask = np.arange(b.size).reshape(b.shape) % 4 / 2
    result = argand.robust_lasso(A, np.where(mask > 0, b, np.nan), 0.8, mask=mask, method=method, **options)
    assert_certified(A, b, result, mask=mask, **options)
    assert result.objective == pytest.approx(optimum(A, b, 0.8, mask=mask, **options), rel=1.1e-6)


@each_kind
def test_gross_errors_leave_a_noiseless_signal_exact(options):
    A, b, x = corrupted(options, noise=0)
    result = argand.robust_lasso(A, b, lam_ratio=0.5, tol=1e-10, **options)
    assert np.array_equal(result.x != 0, x != 0)
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@each_kind
def test_lam_ratio_is_a_share_of_the_lam_at_which_x_vanishes(options):
    A, b, _ = corrupted(options)
    result = argand.robust_lasso(A, b, lam_ratio=1.0, **options)
    assert (result.converged, result.x.any()) == (True, False)
    largest = pressures(A, b / np.abs(b), options.get("groups"), options.get("constraint")).max()
    assert result.lam == pytest.approx(largest)
    assert argand.robust_lasso(A, b, lam_ratio=0.98, **options).x.any()


@each_kind
@pytest.mark.parametrize("method", METHODS)
def test_weights_of_zero_and_infinity(options, method):
    A, b, _ = corrupted(options)
    labels = options.get("groups", np.arange(48))
    weights = np.ones(labels.max() + 1)
    weights[:2], weights[2] = 0, np.inf
    result = argand.robust_lasso(A, b, lam_ratio=0.5, weights=weights, method=method, **options)
    assert not result.x[labels == 2].any()
    assert_certified(A * (labels != 2), b, result, weights=np.minimum(weights, 1), **options)


@each_kind
def test_no_penalty(options):
    A, b, _ = corrupted(options)
    options = options | {"groups": None}
    assert_certified(A[:, :20], b, argand.robust_lasso(A[:, :20], b, 0.0, **options), **options)


@pytest.mark.parametrize("seed", range(10))
def test_an_exact_fit_by_many_nonnegative_columns_with_no_penalty(seed):
    rng = np.random.default_rng(seed)
    A, b = random_array(rng, (5, 48), float), random_array(rng, (5, 3), float)
    result = argand.robust_lasso(A, b, 0.0, **KINDS["all"])
    assert (result.converged, result.x.min() >= 0) == (True, True)
    np.testing.assert_allclose(A @ result.x, b, atol=1e-12)


@each_kind
def test_single_precision_is_finished_in_double(options):
    A, b, _ = corrupted(options, np.complex64)
    assert_certified(A, b, argand.robust_lasso(A, b, lam_ratio=0.1, tol=3e-6, **options), 3e-6, **options)


@pytest.mark.parametrize("method", METHODS)
def test_columns_that_all_point_away_from_b(method):
    A, b = np.arange(1.0, 13).reshape(4, 3), -np.ones(4)
    result = argand.robust_lasso(A, b, lam_ratio=0.5, constraint="nonnegative", method=method, x0=-np.ones(3))
    assert (result.converged, result.lam, result.objective, result.x.any()) == (True, 0, 4, False)


@pytest.mark.parametrize("constraint", ["real", "nonnegative"])
def test_a_batch_of_constrained_problems_takes_a_mask_and_a_lam_for_each(constraint):
    A, b, _ = corrupted({"joint": True})
    mask, lam = np.arange(120).reshape(40, 3) % 7 / 4, [0.5, 1.0, 1.5]
    options = {"groups": GROUPS, "constraint": constraint}
    alone = [optimum(A, b[:, k], lam[k], mask=mask[:, k], **options) for k in range(3)]
    np.testing.assert_allclose(argand.robust_lasso(A, b, lam, mask=mask, **options).objective, alone, rtol=2e-6)


def test_many_snapshots_on_a_fine_grid():
    rng = np.random.default_rng(1)
    A = line_array(16, np.linspace(-1, 1, 200))
    b = A[:, [40, 90, 97]] @ random_array(rng, (3, 40)) + 0.01 * random_array(rng, (16, 40))
    b += 10 * (rng.random(b.shape) < 0.03)
    assert_certified(A, b, argand.robust_lasso(A, b, lam_ratio=0.5, joint=True))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("constraint", [None, "nonnegative"])
def test_operators(method, constraint):
    rng = np.random.default_rng(2)
    for A in (Fourier(64, rng.choice(64, 30, replace=False)), Convolution(random_array(rng, (2, 3), float), (32,))):
        dense = A @ np.eye(64)
        b = dense[:, :4] @ rng.random((4, 2)) + 3 * (rng.random((len(dense), 2)) < 0.1)
        options = {"groups": np.arange(64) // 2, "joint": True, "constraint": constraint}
        assert_certified(dense, b, argand.robust_lasso(A, b, lam_ratio=0.4, method=method, **options), **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_callback_sees_feasible_points_with_their_objectives(method):
    options = KINDS["all"]
    A, b, x = corrupted(options)
    seen = []
    argand.robust_lasso(A, b, 1.0, method=method, x0=x - 0.01, callback=seen.append, **options)
    for state in seen[:20]:
        assert state.x.min() >= 0
        assert state.objective == pytest.approx(np.abs(A @ state.x - b).sum() + block_norms(state.x, GROUPS).sum())


def test_a_normalization_that_varies_within_a_group_leaves_the_answer():
    A, b, _ = corrupted({})
    result = argand.robust_lasso(A, b, 1.0, groups=GROUPS, normalization=np.linspace(0.2, 5, 48), method="admm")
    assert_certified(A, b, result, groups=GROUPS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": np.arange(5)}, "groups must hold a label"),
        ({"constraint": "positive"}, "'nonnegative'"),
        ({"joint": True, "mask": np.ones((40, 2))}, "mask must have"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        argand.robust_lasso(*corrupted({"joint": True})[:2], 1.0, **options)
