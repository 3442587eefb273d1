"""The error of `NonuniformFourier`'s products never passes for a certificate, nor stands in the way of one."""

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand.operators import Difference, NonuniformFourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from nonuniform_oracles import assert_certified, assert_image_certified, exact_sums
from nonuniform_problems import PRIORS, scan, tones
from support import random_array

pytest.importorskip("finufft")

each_precision = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
may_fall_short = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")

# A certificate allows for the error of the products, which each problem magnifies. So for each tol in TOLS, these are
# the coarsest products with which the solve must converge. With coarser ones, that allowance may use up all of tol.
TOLS = 0.3, 1e-2, 1e-4
COARSE = 1e-2, 1e-3, 1e-8, 1e-13
COARSEST = {
    "lasso": (1e-2, 1e-3, 1e-8),
    "unpenalised": (1e-13, 1e-13, 1e-13),  # a limit of zero leaves the dual point room for rounding alone
    "exact": (1e-2, 1e-3, 1e-8),
    "sigma": (1e-2, 1e-8, 1e-8),
    "robust": (1e-2, 1e-3, 1e-8),
    "extended": (1e-2, 1e-2, 1e-8),
    "camp": (1e-2, 1e-3, 1e-8),
}
COARSEST_FOR_IMAGES = {  # by prior and σ
    ("wavelets", None): (1e-3, 1e-8, 1e-8),
    ("variation", None): (1e-8, 1e-8, 1e-8),
    ("plain", None): (1e-2, 1e-3, 1e-8),
    ("wavelets", 0.5): (1e-3, 1e-8, 1e-8),
    ("variation", 0.5): (1e-8, 1e-8, 1e-8),
    ("plain", 0.5): (1e-3, 1e-3, 1e-8),
}


def assert_converges_where_it_must(result, coarse, tol, coarsest):
    assert result.status in (
        ["converged", "stalled", "max_iter"] if coarse > coarsest[TOLS.index(tol)] else ["converged"]
    )


@may_fall_short
@each_precision
@pytest.mark.parametrize("coarse", COARSE)
@pytest.mark.parametrize("tol", TOLS)
@pytest.mark.parametrize("problem", COARSEST)
def test_coarse_products_never_pass_for_a_certificate(dtype, coarse, tol, problem):
    A, M, b = tones(dtype, tol=coarse, noise=0.01 * (problem != "exact"))
    solver, arguments, options = {
        "lasso": (argand.lasso, [0.1], {}),
        "unpenalised": (argand.lasso, [0.1], {"weights": 1.0 * (np.arange(63) > 7)}),
        "exact": (argand.basis_pursuit, [], {"sigma": 0}),
        "sigma": (argand.basis_pursuit, [], {"sigma": 0.08}),
        "robust": (argand.robust_lasso, [0.5], {"mask": np.ones(len(b))}),
        "extended": (argand.extended_lasso, [0.02, Difference(63)], {}),
        "camp": (argand.camp, [], {}),
    }[problem]
    result = solver(A, b, *arguments, **options, tol=tol, max_iter=1000)
    assert_converges_where_it_must(result, coarse, tol, COARSEST[problem])
    if result.converged and problem == "extended":
        if not np.isnan(result.gap):  # without a gap it claims small residuals alone
            assert_image_certified(M, b, result, Sparsity(Difference(63)), tol)
    elif result.converged:
        assert_certified(M, b, result, tol, **options | ({"sigma": 0} if result.lam == 0 else {}))


@may_fall_short
@each_precision
@pytest.mark.parametrize("coarse", COARSE)
@pytest.mark.parametrize("tol", TOLS)
@pytest.mark.parametrize(("prior", "sigma"), COARSEST_FOR_IMAGES)
def test_coarse_products_never_pass_for_an_image(dtype, coarse, tol, prior, sigma):
    A, M, b, *_ = scan(dtype, coils=0, tol=coarse)
    limit = 300 if coarse > 1e-8 else None
    result = argand.reconstruct(A, b, PRIORS[prior], None if sigma else 0.1, sigma=sigma, tol=tol, max_iter=limit)
    assert_converges_where_it_must(result, coarse, tol, COARSEST_FOR_IMAGES[prior, sigma])
    if result.converged:
        assert_image_certified(M, b, result, PRIORS[prior], tol, sigma=sigma)


@pytest.mark.parametrize("shape", [(32,), (16, 16), (8, 16, 8)], ids=str)
@pytest.mark.parametrize("place", [0, 0.25])
def test_the_dual_point_is_feasible_where_the_errors_of_all_points_agree(shape, place):
    """Each point has the same place in its cell, and the signal is in the corner of the grid."""
    cells = np.random.default_rng(0).integers(0, shape, (60, len(shape)))
    points = (cells + place) / shape - 0.5
    M = exact_sums(shape, points)
    lam = 0.5 * norm(M[:, 0]) ** 2
    for coarse in np.geomspace(1e-4, 1e-9, 21):
        result = argand.lasso(NonuniformFourier(shape, points, tol=coarse), M[:, 0], lam, tol=1e-2)
        assert result.converged
        assert np.abs(M.conj().T @ result.dual).max() <= lam


def crowded(seed, m, n, tol=None):
    """An operator of a huge condition number, its matrix, and a dense signal."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-0.5, 0.5, m) * rng.random(m) ** 2
    return NonuniformFourier(n, points, tol=tol), exact_sums((n,), points), random_array(rng, n)


@pytest.mark.parametrize(
    ("seed", "m", "n", "coarse", "tol"),
    [(1120, 12, 16, None, 0.1), (119, 18, 24, None, 1e-2), (610, 12, 16, 1e-3, 0.1)],
)
def test_a_huge_dual_point_is_held_to_its_limits(seed, m, n, coarse, tol):
    A, M, x = crowded(seed, m, n, coarse)
    result = argand.basis_pursuit(A, M @ x, tol=tol)
    assert result.converged
    assert (1 - tol) * result.objective <= np.abs(x).sum()
    assert_certified(M, M @ x, result, tol, sigma=0)


@may_fall_short
@each_precision
@pytest.mark.parametrize(("coarse", "status"), [(1e-2, "stalled"), (1e-9, "converged")])
def test_a_lam_below_the_error_of_the_products_gives_no_certificate(dtype, coarse, status):
    A, M, x = crowded(0, 16, 8, coarse)
    b = (M @ x + 0.1 * random_array(np.random.default_rng(1), 16)).astype(dtype)
    result = argand.lasso(A, b, lam_ratio=1e-5, tol=1e-2)
    assert result.status == status
    if result.converged:
        assert_certified(M, b, result, 1e-2)


@may_fall_short
@each_precision
@pytest.mark.parametrize(("coarse", "status"), [(1e-2, "stalled"), (1e-3, "stalled"), (1e-8, "converged")])
def test_a_sigma_below_the_error_of_the_products_gives_no_certificate(dtype, coarse, status):
    A, M, b = tones(dtype, m=12, n=20, noise=0, tol=coarse)
    result = argand.basis_pursuit(A, b, 1e-4, tol=0.1)
    assert result.status == status
    if result.converged:
        assert_certified(M, b, result, 0.1, sigma=1e-4)


@may_fall_short
@each_precision
def test_coarse_products_do_not_make_a_problem_infeasible(dtype):
    """It cannot converge, since σ is far below their error."""
    A, _, b, errors, _ = scan(dtype, noise=1e-4, tol=1e-2, power=1)
    assert argand.basis_pursuit(A, b, 1.2 * norm(errors), tol=0.1).status == "stalled"


@pytest.mark.parametrize("small", [1e-6, 1e-8])
def test_a_tiny_lam_or_sigma_gets_the_finest_products(small):
    A, M, b = tones(complex, m=90, n=31, noise=small / 12)
    assert_certified(M, b, argand.lasso(A, b, small, tol=1e-2), 1e-2)
    assert_certified(M, b, argand.basis_pursuit(A, b, small, tol=1e-2), 1e-2, sigma=small)
    for prior in (Wavelets(), TotalVariation()):
        assert_image_certified(M, b, argand.reconstruct(A, b, prior, small), prior, 1e-2)


@pytest.mark.parametrize("prior", ["wavelets", "variation"])
@pytest.mark.parametrize("sigma", [1e-3, 1e-4, 1e-6])
def test_reconstruct_with_a_tiny_sigma(prior, sigma):
    A, M, b = tones(complex, m=90, n=31, noise=sigma / 12)
    result = argand.reconstruct(A, b, PRIORS[prior], sigma=sigma)
    assert_image_certified(M, b, result, PRIORS[prior], 1e-2, sigma=sigma)
