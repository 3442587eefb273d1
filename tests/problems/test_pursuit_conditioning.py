"""Basis pursuit on matrices that are ill-conditioned, badly scaled, or singular to rounding."""

import numpy as np
import pytest

import argand
import operator_models as models
from pursuit_oracles import assert_infeasible, assert_pursuit_certified, cvxpy_pursuit
from support import graded, line_array, random_array


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("seed", range(4))
def test_a_wide_blur_is_undone(seed, dtype):
    rng = np.random.default_rng(seed)
    A = np.exp(-((np.subtract.outer(np.linspace(0, 1, 25), np.linspace(0, 1, 50)) / 0.2) ** 2))
    b = A[:, rng.choice(50, 8)] @ random_array(rng, 8, dtype)
    assert_pursuit_certified(A, b, argand.basis_pursuit(A, b))


STRUCTURES = {
    "plain": {},
    "groups": {"groups": np.arange(40) % 15, "weights": np.arange(15) / 5},
    "joint": {"joint": True},
    "real": {"constraint": "real"},
    "nonnegative": {"constraint": "nonnegative", "weights": np.arange(40) % 13 / 6},
    "nonnegative groups": {"constraint": "nonnegative", "groups": np.arange(40) // 2, "joint": True},
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_mixing_the_rows_badly_does_not_move_the_optimum(structure):
    rng, options = np.random.default_rng(0), STRUCTURES[structure]
    A, mixing = random_array(rng, (8, 40)), graded(rng, 8, 8, 1e7)
    x = random_array(rng, (40, 2) if "joint" in options else 40, float if "constraint" in options else complex)
    b = A @ (np.abs(x) if "nonnegative" in structure else x)
    result = argand.basis_pursuit(mixing @ A, mixing @ b, **options)
    assert_pursuit_certified(mixing @ A, mixing @ b, result, **options)
    assert result.objective == pytest.approx(cvxpy_pursuit(A, b, **options), rel=3e-6)


@pytest.mark.parametrize("share", [0, 0.1])
def test_noise_along_the_weakest_directions_is_fitted(share):
    rng = np.random.default_rng(1)
    A, b = graded(rng, 20, 40, 1e8), random_array(rng, 20)
    sigma = share * np.linalg.norm(b)
    result = argand.basis_pursuit(A, b, sigma)
    assert_pursuit_certified(A, b, result, sigma)
    assert result.method == "interior_point"
    assert np.count_nonzero(result.x) < 40
    last = result.iterations - 1
    stopped = argand.basis_pursuit(A, b, sigma, callback=lambda state: state.iteration == last)
    assert (stopped.status, stopped.method) == ("stopped", "interior_point")
    assert stopped.objective == pytest.approx(np.abs(stopped.x).sum())


@pytest.mark.parametrize("groups", [None, np.arange(40) // 3])
@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision_bears_columns_that_span_six_orders(dtype, groups):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A = (random_array(rng, (20, 40), dtype) * 10 ** rng.uniform(-3, 3, 40)).astype(dtype)
        b = random_array(rng, 20, dtype)
        assert_pursuit_certified(A, b, argand.basis_pursuit(A, b, 0.01, groups=groups), 0.01, groups=groups)


@pytest.mark.parametrize("method", ["auto", "working_set"])
@pytest.mark.parametrize("shape", [(28, 45), (23, 3), (12, 19)])
def test_columns_that_differ_by_rounding_are_not_independent(shape, method):
    m, n = shape
    A = line_array(m, np.linspace(-1, 1, n, endpoint=False)).real  # opposite directions have the same cosines
    b = np.random.default_rng(2).standard_normal(m)
    with pytest.warns(argand.ConvergenceWarning, match="least sigma"):
        result = argand.basis_pursuit(A, b, method=method)
    assert_infeasible(A, b, result)


def test_a_non_negative_fit_by_dependent_columns_is_refuted_in_single_precision():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A = (random_array(rng, (18, 10)) @ rng.standard_normal((10, 30))).astype(np.complex64)
        b = random_array(rng, 18, np.complex64)
        with pytest.warns(argand.ConvergenceWarning, match="least sigma"):
            result = argand.basis_pursuit(A, b, constraint="nonnegative")
        assert_infeasible(A, b, result, constraint="nonnegative")


@pytest.mark.parametrize("dtype", [np.complex64, complex])
@pytest.mark.parametrize("share", [0, 0.01])
def test_a_free_wavelet_that_no_sample_sees_stays_zero(share, dtype):
    """The finest details have no energy at frequency 0 alone, and the coarser ones none at 0 and n / 2."""
    model = models.product(models.fourier((16,), np.arange(16) % 8 == 0), models.wavelet((16,), "db2", 2))
    A = model.dense()
    unseen = np.linalg.norm(A, axis=0) < 1e-14
    assert A[:, unseen].any()  # as rounding error
    b, weights = np.array([1 + 2j, 3 - 1j], dtype), 1.0 * ~unseen
    sigma = share * float(np.linalg.norm(b))
    result = argand.basis_pursuit(models.users_own(model, dtype, True).given, b, sigma, weights=weights)
    assert_pursuit_certified(A * ~unseen, b, result, sigma, weights=weights)
    assert np.abs(result.x).max() < 10


def test_joint_data_are_refuted_when_only_some_channels_fit():
    rng = np.random.default_rng(0)
    A = random_array(rng, (17, 3), float)
    b = A @ random_array(rng, (3, 3), float) + random_array(rng, (17, 3), float) * [1e-2, 1e-4, 1e-4]
    sigma = 0.9 * np.linalg.norm(A @ np.linalg.lstsq(A, b, rcond=None)[0] - b)
    with pytest.warns(argand.ConvergenceWarning, match="least sigma"):
        assert_infeasible(A, b, argand.basis_pursuit(A, b, sigma, joint=True), sigma)


@pytest.mark.parametrize("n", [16, 1024, 2048])
def test_a_nonnegative_fit_is_refuted_though_rounding_pulls_on_its_zeros(n):
    model, x = models.fourier((n,), np.ones(n, bool)), np.zeros(n)
    x[3] = 1
    b = model @ (x + 1e-5j * np.random.default_rng(0).standard_normal(n))
    with pytest.warns(argand.ConvergenceWarning, match="least sigma"):
        result = argand.basis_pursuit(model.given, b, constraint="nonnegative")
    assert result.status == "infeasible"
    assert np.abs(result.x - x).max() < 1e-12
