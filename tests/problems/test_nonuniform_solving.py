"""Every solver on `NonuniformFourier`, with each certificate worked out again on the exact sums."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from numpy.linalg import norm

import argand
from argand import prox
from argand._call import double
from argand.operators import Coils, Diagonal, Difference, Fourier, NonuniformFourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from nonuniform_oracles import assert_certified, assert_image_certified, exact_sums, radial
from support import random_array

pytest.importorskip("finufft")

each_precision = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")
may_fall_short = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")
TOL = {np.complex64: 1e-4, np.complex128: 1e-6}
PRIORS = {
    "wavelets": Wavelets(),
    "variation": TotalVariation(),
    "plain": Sparsity(),
    "spectrum": Sparsity(Fourier((12, 11))),
    "sum": Wavelets("haar", 1) + 0.5 * TotalVariation(),
}


def tones(dtype, m=40, n=63, noise=0.01, tol=None):
    """Uneven samples of four tones: the operator, its matrix and the samples."""
    rng = np.random.default_rng(0)
    times, x = rng.uniform(-0.5, 0.5, m), np.zeros(n)
    x[[0, 7, n // 2, n - 2]] = [1, 2, 0.5, 1.5]
    M = exact_sums((n,), times, inverse=True)
    return NonuniformFourier(n, times, inverse=True, tol=tol), M, (M @ x + noise * random_array(rng, m)).astype(dtype)


def scan(dtype, coils=2, noise=0.01, tol=None, power=3):
    """Crowded spokes: the operator, its matrix, the samples, their noise and their density weights."""
    rng, points = np.random.default_rng(0), radial(9, 20, power)
    rows, columns = np.mgrid[-1:1:12j, -1:1:11j]
    image = (np.hypot(rows, columns) < 0.8) - 0.5 * (np.hypot(rows - 0.2, columns) < 0.3)
    A, M = NonuniformFourier(image.shape, points, tol=tol), exact_sums(image.shape, points)
    weights = np.tile(A.density().ravel() ** -0.5, coils or 1)
    if coils:
        maps = np.array([np.exp(1j * c * columns - (rows - c) ** 2) for c in np.linspace(-1, 1, coils)], dtype)
        A, M = Coils(A, maps), np.vstack([M * one.ravel() for one in maps])
    errors = noise * random_array(rng, len(M))
    return A, M, (M @ image.ravel() + errors).astype(dtype), errors, weights


def column(result, k):
    dual = tuple(one[:, k] for one in result.dual) if isinstance(result.dual, tuple) else result.dual[:, k]
    fields = {name: getattr(result, name)[k] for name in ("objective", "gap", "lam", "status", "converged")}
    return replace(result, x=result.x[..., k], dual=dual, **fields)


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


@may_fall_short
@each_precision
@pytest.mark.parametrize("coarse", [1e-2, 1e-3])
@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-4])
@pytest.mark.parametrize("problem", ["lasso", "unpenalised", "exact", "sigma", "robust", "extended", "camp"])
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
    if result.converged and problem == "extended":
        if not np.isnan(result.gap):  # without a gap it claims small residuals alone
            assert_image_certified(M, b, result, Sparsity(Difference(63)), tol)
    elif result.converged:
        assert_certified(M, b, result, tol, **options | ({"sigma": 0} if result.lam == 0 else {}))


@may_fall_short
@each_precision
@pytest.mark.parametrize("coarse", [1e-2, 1e-3])
@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-4])
@pytest.mark.parametrize("prior", ["wavelets", "variation", "plain"])
@pytest.mark.parametrize(("lam", "sigma"), [(0.1, None), (None, 0.5)])
def test_coarse_products_never_pass_for_an_image(dtype, coarse, tol, prior, lam, sigma):
    A, M, b, *_ = scan(dtype, coils=0, tol=coarse)
    result = argand.reconstruct(A, b, PRIORS[prior], lam, sigma=sigma, tol=tol, max_iter=300)
    if result.converged:
        assert_image_certified(M, b, result, PRIORS[prior], tol, sigma=sigma)


def crowded(seed, m, n, tol=None):
    """An operator of a huge condition number, its matrix, and a dense signal."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-0.5, 0.5, m) * rng.random(m) ** 2
    return NonuniformFourier(n, points, tol=tol), exact_sums((n,), points), random_array(rng, n)


@may_fall_short
@pytest.mark.parametrize(
    ("seed", "m", "n", "coarse", "tol"),
    [(1120, 12, 16, None, 0.1), (119, 18, 24, None, 1e-2), (610, 12, 16, 1e-3, 0.1)],
)
def test_a_huge_dual_point_is_held_to_its_limits(seed, m, n, coarse, tol):
    A, M, x = crowded(seed, m, n, coarse)
    result = argand.basis_pursuit(A, M @ x, tol=tol)
    assert result.converged or coarse
    if result.converged:
        assert (1 - tol) * result.objective <= np.abs(x).sum()
        assert_certified(M, M @ x, result, tol, sigma=0)


@may_fall_short
@each_precision
def test_a_lam_below_the_error_of_the_products_still_limits_the_dual_point(dtype):
    A, M, x = crowded(0, 16, 8, 1e-2)
    b = (M @ x + 0.1 * random_array(np.random.default_rng(1), 16)).astype(dtype)
    result = argand.lasso(A, b, lam_ratio=1e-5, tol=1e-2)
    if result.converged:
        assert_certified(M, b, result, 1e-2)


@may_fall_short
@each_precision
@pytest.mark.parametrize("coarse", [1e-2, 1e-3])
def test_a_sigma_below_the_error_of_the_products_is_met_by_the_exact_sums(dtype, coarse):
    A, M, b = tones(dtype, m=12, n=20, noise=0, tol=coarse)
    result = argand.basis_pursuit(A, b, 1e-4, tol=0.1)
    if result.converged:
        assert_certified(M, b, result, 0.1, sigma=1e-4)


@may_fall_short
@each_precision
def test_coarse_products_do_not_make_a_problem_infeasible(dtype):
    A, _, b, errors, _ = scan(dtype, noise=1e-4, tol=1e-2, power=1)
    assert argand.basis_pursuit(A, b, 1.2 * norm(errors), tol=0.1).status != "infeasible"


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


def bits(result):
    return [np.asarray(value).tobytes() for value in (result.x, *result.dual, result.objective, result.iterations)]


def threaded_solves(threads):
    rng, shape = np.random.default_rng(0), (64, 64)
    F = NonuniformFourier(shape, radial(40, 128))
    A = Coils(F, random_array(rng, (4, *shape), np.complex64))
    b, controls = random_array(rng, A.shape[0], np.complex64), {"tol": 0, "max_iter": 4, "threads": threads}
    series, _, samples = tones(complex)
    batch = argand.lasso(series, samples[:, None] + 0.01 * random_array(rng, (40, 8)), 0.05, threads=threads)
    return bits(argand.reconstruct(A, b, lam=0.1, **controls)), bits(argand.lasso(A, b, 1.0, **controls)), bits(batch)


def test_the_same_bits_for_any_number_of_threads():
    assert threaded_solves(1) == threaded_solves(4)


@posix_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_forked_child_solves_with_the_plans_of_its_parent_and_with_new_ones():
    A, _, b, *_ = scan(complex)

    def solves():
        return bits(argand.reconstruct(A, b, lam=0.01, threads=2)), threaded_solves(2)

    expected = solves()
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(solves() != expected), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


@posix_only
@pytest.mark.parametrize(("solver", "method"), [(argand.lasso, "fista"), (argand.reconstruct, "auto")])
def test_ctrl_c_ends_an_endless_solve_and_the_next_call_works(solver, method):
    A, _, b, *_ = scan(complex)
    before = solver(A, b, lam=0.1)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
    timer, began = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solver(A, b, lam=0.1, method=method, tol=0, max_iter=10**15, max_time=60, threads=2)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.perf_counter() - began < 30, "max_time ended the solve, not the signal"
    assert bits(solver(A, b, lam=0.1)) == bits(before)


@pytest.mark.parametrize(("solver", "method"), [(argand.lasso, "fista"), (argand.reconstruct, "auto")])
def test_iterations_go_on_while_another_thread_keeps_the_gil(solver, method):
    A, _, b = tones(complex)
    results, interval = [], sys.getswitchinterval()
    controls = {"method": method, "tol": 0, "max_iter": 10**15, "max_time": 1}
    solver(A, b, lam=0.1, **controls | {"max_iter": 1})
    thread = threading.Thread(target=lambda: results.append(solver(A, b, lam=0.1, **controls)))
    sys.setswitchinterval(0.05)  # each wait for the GIL takes this long, so a second has room for 20
    try:
        thread.start()
        while thread.is_alive():
            pass
    finally:
        sys.setswitchinterval(interval)
    assert results[0].iterations > 100


@pytest.mark.parametrize("off_the_grid", [False, True])
@pytest.mark.parametrize(("prior", "lam", "tol"), [(Wavelets(), 0.3, 3e-6), (TotalVariation(), 1e-3, 1e-4)])
def test_a_reconstruction_that_stalls_in_single_is_finished_in_double(off_the_grid, prior, lam, tol, monkeypatch):
    A, M, b = scan(np.complex64, power=1)[:3] if isinstance(prior, Wavelets) else tones(np.complex64, m=90, n=31)
    shape = A.input_shape
    if not off_the_grid:
        A = M.astype(np.complex64)
        M = A.astype(complex)
    finishes, states, finish = [], [], double._finish
    monkeypatch.setattr(double, "_finish", lambda *arguments: finishes.append(True) or finish(*arguments))
    result = argand.reconstruct(A, b, prior, lam, shape=shape, tol=tol, history=True, callback=states.append)
    assert finishes == [True]
    assert {one.dtype for one in (result.x, *result.dual)} == {np.dtype(np.complex64)}
    assert_image_certified(M, b, result, prior, tol)
    assert [state.iteration for state in states] == list(range(1, result.iterations + 1))
    np.testing.assert_array_equal(result.history.objective, [state.objective for state in states])
    assert np.all(np.diff(result.history.seconds) >= 0)


def states_of_a_finish_in_double():
    (A, _, b, *_), states = scan(np.complex64, power=1), []
    argand.reconstruct(A, b, Wavelets(), 0.3, tol=3e-6, callback=states.append)
    return states


def test_the_callback_sees_single_precision_throughout():
    assert {state.x.dtype for state in states_of_a_finish_in_double()} == {np.dtype(np.complex64)}


def test_the_clock_of_the_callback_runs_on_in_double():
    assert np.diff([state.seconds for state in states_of_a_finish_in_double()]).min() >= 0
