"""`reconstruct` on `NonuniformFourier`, with each certificate worked out again on the exact sums."""

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand.priors import TotalVariation, Wavelets
from nonuniform_oracles import assert_image_certified
from nonuniform_problems import PRIORS, column, scan, tones
from precision_oracles import stall_in_single

pytest.importorskip("finufft")

each_precision = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])


@each_precision
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("coils", [0, 2])
@pytest.mark.parametrize("weighted", [False, True], ids=["unweighted", "weighted"])
@pytest.mark.parametrize("level", ["lam", "sigma"])
def test_reconstruct(dtype, prior, coils, weighted, level):
    A, M, b, errors, weights = scan(dtype, coils)
    options = {"mask": weights if weighted else None}
    options["sigma"] = 1.1 * norm(errors * (weights if weighted else 1)) if level == "sigma" else None
    result = argand.reconstruct(A, b, PRIORS[prior], 0.01 if level == "lam" else None, **options)
    assert (result.x.dtype, result.x.shape) == (dtype, (12, 11))
    assert_image_certified(M, b, result, PRIORS[prior], 1e-2, **options)


@each_precision
@pytest.mark.parametrize("constraint", [None, "real", "nonnegative"])
def test_reconstruct_a_masked_batch(dtype, constraint):
    A, M, b, *_ = scan(dtype)
    B, mask = np.stack([b, 3 * b], axis=1), np.arange(len(b)) % 5 > 0
    B[~mask] = np.nan
    given = B.reshape(*A.output_shape, 2)
    batch = argand.reconstruct(A, given, lam=[0.01, 0.1], mask=mask.reshape(A.output_shape), constraint=constraint)
    for k in range(2):
        assert_image_certified(M, B[:, k], column(batch, k), Wavelets(), 1e-2, mask=mask, constraint=constraint)


@each_precision
@pytest.mark.parametrize("prior", ["wavelets", "plain"])
def test_reconstruct_chooses_lam(dtype, prior):
    A, M, b, _, weights = scan(dtype, power=1)
    assert_image_certified(
        M, b, argand.reconstruct(A, b, PRIORS[prior], mask=weights), PRIORS[prior], 1e-2, mask=weights
    )


@pytest.mark.parametrize("off_the_grid", [False, True])
@pytest.mark.parametrize(("prior", "lam", "tol"), [(Wavelets(), 0.3, 3e-6), (TotalVariation(), 1e-3, 1e-4)])
def test_a_reconstruction_that_stalls_in_single_is_finished_in_double(off_the_grid, prior, lam, tol, monkeypatch):
    A, M, b = scan(np.complex64, power=1)[:3] if isinstance(prior, Wavelets) else tones(np.complex64, m=90, n=31)
    shape = A.input_shape
    if not off_the_grid:
        A = M.astype(np.complex64)
        M = A.astype(complex)
    passes, states = stall_in_single(monkeypatch, 3), []
    result = argand.reconstruct(A, b, prior, lam, shape=shape, tol=tol, history=True, callback=states.append)
    assert passes == [np.float32, np.float64]
    assert {one.dtype for one in (result.x, *result.dual)} == {np.dtype(np.complex64)}
    assert_image_certified(M, b, result, prior, tol)
    assert [state.iteration for state in states] == list(range(1, result.iterations + 1))
    np.testing.assert_array_equal(result.history.objective, [state.objective for state in states])
    assert np.all(np.diff(result.history.seconds) >= 0)
    assert {state.x.dtype for state in states} == {np.dtype(np.complex64)}
    assert np.diff([state.seconds for state in states]).min() >= 0
