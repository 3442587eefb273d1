"""The solvers on `NonuniformFourier`, with each certificate worked out again on the exact sums."""

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand import prox
from argand.operators import Diagonal, Difference
from argand.priors import Sparsity
from nonuniform_oracles import assert_certified, assert_image_certified
from nonuniform_problems import column, scan, tones

pytest.importorskip("finufft")

each_precision = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
TOL = {np.complex64: 1e-4, np.complex128: 1e-6}


@each_precision
@pytest.mark.parametrize("method", ["auto", "working_set", "cd", "ista", "fista", "admm", "irls", "camp"])
def test_lasso_methods(dtype, method):
    A, M, b = tones(dtype)
    result = argand.lasso(A, b, lam_ratio=0.1, method=method)
    assert result.x.dtype == dtype
    assert_certified(M, b, result, TOL[dtype])


@each_precision
@pytest.mark.parametrize("method", ["subgradient", "accelerated_subgradient"])
def test_subgradient_methods(dtype, method):
    A, M, b = tones(dtype)
    assert_certified(M, b, argand.lasso(A, b, lam_ratio=0.3, method=method, tol=0.05), 0.05)


@each_precision
@pytest.mark.parametrize(
    "options",
    [
        {"weights": 1.0 * (np.arange(63) % 9 > 0)},
        {"groups": np.arange(63) // 3},
        {"constraint": "real"},
        {"constraint": "nonnegative"},
    ],
    ids=["zero weights", "groups", "real", "nonnegative"],
)
def test_penalties(dtype, options):
    A, M, b = tones(dtype)
    assert_certified(M, b, argand.lasso(A, b, 0.02, **options), TOL[dtype], **options)
    assert_certified(M, b, argand.basis_pursuit(A, b, 0.08, **options), TOL[dtype], sigma=0.08, **options)


@each_precision
def test_joint_problems_and_batches_on_a_prepared_operator(dtype):
    A, M, b = tones(dtype)
    A, B = argand.prepare(A), np.stack([b, 2j * b, b[::-1]], axis=1)
    assert_certified(M, B, argand.lasso(A, B, 0.05, joint=True), TOL[dtype])
    batch = argand.lasso(A, B, 0.05)
    for k in range(3):
        assert_certified(M, B[:, k], column(batch, k), TOL[dtype])


@each_precision
def test_least_squares(dtype):
    A, M, b = tones(dtype, m=90, n=31)
    result = argand.lasso(A, b, 0.0)
    assert_certified(M, b, result, TOL[dtype])
    assert result.objective == pytest.approx(np.linalg.lstsq(M, b, rcond=None)[1][0] / 2, rel=TOL[dtype])


@each_precision
def test_choosing_lam_and_refitting(dtype):
    A, M, b = tones(dtype)
    largest = argand.lam_max(A, b)
    assert largest == pytest.approx(np.abs(M.conj().T @ b).max(), rel=TOL[dtype])
    assert not argand.lasso(A, b, largest).x.any()
    lams = largest * np.geomspace(1, 0.01, 5)
    for result in [*argand.lasso_path(A, b, lams), argand.lasso_cv(A, b, lams=lams, folds=3)]:
        assert_certified(M, b, result, TOL[dtype])
    x = argand.lasso(A, b, lam_ratio=0.1).x
    fit = np.linalg.lstsq(M[:, x != 0], b, rcond=None)[0]
    assert norm(argand.debias(A, b, x)[x != 0] - fit) <= TOL[dtype] * norm(fit)


@each_precision
@pytest.mark.parametrize("noise", [0, 1e-2, 1e-4])
def test_basis_pursuit(dtype, noise):
    A, M, b = tones(dtype, noise=noise)
    assert_certified(M, b, argand.basis_pursuit(A, b, 7 * noise), TOL[dtype], sigma=7 * noise)


@each_precision
def test_robust_lasso(dtype):
    A, M, b = tones(dtype)
    b[::9] += 3
    mask = np.arange(len(b)) % 7 > 0
    assert_certified(M, b, argand.robust_lasso(A, b, 0.5, mask=mask), TOL[dtype], mask=mask)


@each_precision
def test_camp(dtype):
    A, M, b = tones(dtype)
    assert_certified(M, b, argand.camp(A, b), TOL[dtype])


@each_precision
@pytest.mark.parametrize("constraint", [None, "real"])
def test_extended_lasso(dtype, constraint):
    A, M, b = tones(dtype)
    result = argand.extended_lasso(A, b, 0.02, Difference(63), constraint=constraint, tol=1e-4)
    assert_image_certified(M, b, result, Sparsity(Difference(63)), 1e-4, constraint=constraint)


@each_precision
def test_admm(dtype):
    A, M, b = tones(dtype)
    result = argand.admm(prox.L1(), prox.Ball(0.08), A, Diagonal(np.ones(len(b), dtype)), b)
    assert result.converged
    assert norm(M @ result.x + result.y - b) <= 2 * TOL[dtype] * norm(b)
    assert result.objective == pytest.approx(argand.basis_pursuit(M, b, 0.08).objective, rel=10 * TOL[dtype])


@each_precision
def test_lasso_on_coils(dtype):
    A, M, b, *_ = scan(dtype)
    assert_certified(M, b, argand.lasso(A, b, lam_ratio=0.05), TOL[dtype])
