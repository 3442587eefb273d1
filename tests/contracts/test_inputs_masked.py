"""Masks in any dtype and shape, and masked arrays, in every call that fits samples."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import argand
from argand.operators import Coils, Diagonal, Fourier
from argand.priors import Sparsity, TotalVariation
from problem_table import ALL, CAMP, EXTENDED, LASSO, ROBUST
from support import planted, random_array

M, N = 40, 60
A, B, X = planted(0, M, N, 3)
BATCH = np.stack([B, A[:, 4] + 0.02 * random_array(np.random.default_rng(1), M), -2 * B, B + A[:, 7]], axis=1)
LOST = np.arange(M) % 7 == 2
LOST_BY_PROBLEM = np.stack([LOST, np.roll(LOST, 3), LOST, np.zeros(M, bool)], axis=1)
TIGHT = {"tol": 1e-10}

# Each gives the solution, or what stands for it.
CALLS = {
    **{one.name: lambda A, b, one=one, **mask: one(A, b, **TIGHT, **mask).x for one in ALL},
    "lam_max": argand.lam_max,
    "debias": lambda A, b, **mask: argand.debias(A, b, X, **mask),
    "lasso_path": lambda A, b, **mask: argand.lasso_path(A, b, [0.3, 0.05], **TIGHT, **mask)[-1].x,
    "lasso_cv": lambda A, b, **mask: argand.lasso_cv(A, b, folds=3, lams=[0.3, 0.05], **TIGHT, **mask).errors,
    "reconstruct": lambda A, b, **mask: argand.reconstruct(A, b, Sparsity(), 0.05, **TIGHT, **mask).x,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
every_problem = pytest.mark.parametrize("solve", ALL, ids=lambda problem: problem.name)


def of_astropy(values, lost):
    return pytest.importorskip("astropy.utils.masked").Masked(values, mask=lost)


def of_dask(values, lost):
    return pytest.importorskip("dask.array").from_array(np.ma.masked_array(values, lost), 2 * len(values) // 3 + 1)


FORMS = {
    "numpy": np.ma.masked_array,
    "list": lambda values, lost: list(np.ma.masked_array(values, lost)),
    "astropy": of_astropy,
    "astropy rows": lambda values, lost: list(of_astropy(values, lost)),
    "quantity": lambda values, lost: of_astropy(values * pytest.importorskip("astropy.units").Jy, lost),
    "column": lambda values, lost: pytest.importorskip("astropy.table").MaskedColumn(values, mask=lost),
    "dask": of_dask,
    "dask rows": lambda values, lost: [of_dask(values, lost)[k] for k in range(len(values))],
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def spoilt(b, lost):
    return np.where(lost, np.nan, b)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4 * np.abs(expected).max())


def each_without_its_lost_rows(call, lost=LOST_BY_PROBLEM):
    return np.stack([call(A[~gone], b[~gone]) for b, gone in zip(BATCH.T, lost.T, strict=True)], axis=-1)


@every_call
@every_form
def test_masked_samples_are_left_out(call, form):
    assert_close(call(A, form(B + 100 * LOST, LOST)), call(A[~LOST], B[~LOST]))


@every_call
def test_each_problem_joins_its_masked_samples_to_the_mask(call):
    also = np.arange(M) == 5
    expected = each_without_its_lost_rows(call, LOST_BY_PROBLEM | also[:, None])
    b = np.ma.masked_invalid(spoilt(BATCH, LOST_BY_PROBLEM))
    assert_close(call(A, b, mask=~also), expected)
    assert_close(call(A, list(b), mask=np.tile(~also[:, None], 4)), expected)


@every_call
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float16, np.complex64])
def test_a_mask_of_any_dtype(call, dtype):
    assert_close(call(A, spoilt(B, LOST), mask=(~LOST).astype(dtype)), call(A[~LOST], B[~LOST]))


@pytest.mark.parametrize("name", [name for name in CALLS if name not in ("robust_lasso", "camp")])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, aslinearoperator, argand.prepare])
def test_factors_scale_the_rows(name, form):
    factors = np.random.default_rng(0).uniform(0.5, 1.5, M) * ~LOST
    expected = CALLS[name]((factors[:, None] * A)[~LOST], (factors * B)[~LOST])
    assert_close(CALLS[name](form(A), spoilt(B, LOST), mask=factors), expected)


@every_problem
@pytest.mark.parametrize("shape", [(4,), (1, 4)])
def test_a_mask_with_one_entry_for_each_column(solve, shape):
    seen = np.array([1, 0, 1, 1], np.uint8)
    result = solve(A, spoilt(BATCH, seen == 0), mask=seen.reshape(shape), **TIGHT)
    assert_close(result.x, solve(A, BATCH, **TIGHT).x * seen)


def test_indices_are_not_taken_for_a_factor_on_each_column():
    with pytest.raises(ValueError, match="mask must have shape"):
        argand.lasso(A, BATCH, 0.1, mask=[3, 5, 8, 13])


@pytest.mark.parametrize("solve", [CAMP, EXTENDED], ids=lambda problem: problem.name)
def test_the_certificate_is_that_of_the_masked_problem(solve):
    start, states = np.zeros((N, 4)), []
    result = solve(A, spoilt(BATCH, LOST_BY_PROBLEM), mask=~LOST_BY_PROBLEM, x0=start, callback=states.append)
    assert {state.problem for state in states} == {0, 1, 2, 3}
    u = result.dual[0] if solve is EXTENDED else result.dual
    assert not u[LOST_BY_PROBLEM].any()
    misfit = np.linalg.norm(~LOST_BY_PROBLEM * (A @ result.x - BATCH), axis=0)
    objective = misfit**2 / 2 + result.lam * np.abs(result.x).sum(axis=0)
    assert np.all(np.abs(A.conj().T @ u) <= result.lam * (1 + 1e-9))
    assert (u.conj() * (BATCH - u / 2)).real.sum(axis=0) == pytest.approx(objective, rel=2e-6)


@pytest.mark.parametrize("solve", [CAMP, EXTENDED], ids=lambda problem: problem.name)
def test_a_callback_stops_the_problems_with_other_masks_too(solve):
    states = []
    result = solve(A, BATCH, mask=~LOST_BY_PROBLEM, history=True, callback=lambda state: states.append(state) or True)
    assert len(states) == 1
    assert result.status[[1, 3]].tolist() == ["stopped"] * 2
    assert not result.x[:, [1, 3]].any()
    assert result.objective[3] == pytest.approx(np.linalg.norm(BATCH[:, 3]) ** 2 / 2)
    assert len(result.history) == len(result.stages) == 4


def test_camp_on_snapshots_that_miss_different_samples_solves_that_lasso():
    b, states = np.ma.masked_array(np.outer(B, [1, 1j, -2, 0.5]), LOST_BY_PROBLEM), []
    result = argand.camp(A, b, 1.8, joint=True, x0=np.zeros((N, 4)), callback=states.append, **TIGHT)
    assert result.x.shape == states[0].x.shape == (N, 4)
    correlation = A.conj().T @ (b - A @ result.x).filled(0)
    sizes = np.linalg.norm(result.x, axis=1)
    assert_close(correlation[sizes > 0], result.lam * result.x[sizes > 0] / sizes[sizes > 0, None])
    assert np.linalg.norm(correlation, axis=1).max() <= result.lam * (1 + 1e-4)


def test_an_operator_from_real_signals_in_the_extended_lasso():
    real = SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=A.dot, rmatvec=lambda y: (A.conj().T @ y).real)
    expected = argand.lasso(A[~LOST], B[~LOST], 0.05, constraint="real", **TIGHT).x
    assert_close(EXTENDED(real, spoilt(B, LOST), mask=~LOST, **TIGHT).x, expected)


@every_problem
def test_masks_keep_single_precision(solve):
    b = list(np.ma.masked_array(B.astype(np.complex64), LOST))
    assert solve(A.astype(np.complex64), b, mask=np.ones(M)).x.dtype == np.complex64


def test_the_fields_of_matlab_may_be_masked():
    b = np.ma.masked_array(spoilt(B, LOST).view([("real", float), ("imag", float)]), LOST)
    assert_close(CALLS["lasso"](A, b), CALLS["lasso"](A[~LOST], B[~LOST]))


@pytest.mark.parametrize("solve", [argand.quaternion.lasso, argand.quaternion.basis_pursuit])
def test_a_quaternion_with_a_masked_part_is_left_out(solve):
    rng = np.random.default_rng(0)
    matrix, b = rng.standard_normal((M, 50, 4)), rng.standard_normal((M, 4))
    expected = solve(matrix[~LOST], b[~LOST], 3.0, **TIGHT).x
    hidden = np.outer(LOST, [0, 0, 1, 0]) > 0
    assert_close(solve(matrix, np.ma.masked_invalid(spoilt(b, hidden)), 3.0, **TIGHT).x, expected)
    assert_close(solve(matrix, spoilt(b, hidden), 3.0, mask=~LOST, **TIGHT).x, expected)
    with pytest.raises(ValueError, match=r"masked.*A\[2, 0, 2\]"):
        solve(np.ma.masked_array(matrix, np.repeat(hidden[:, None], 50, axis=1)), b, 3.0)


@every_form
def test_masked_pixels_and_k_space(form):
    rng = np.random.default_rng(0)
    image, lost = rng.random((8, 6)), rng.random((2, 8, 6)) < 0.2
    options = {"prior": TotalVariation(), "lam": 0.05}
    expected = argand.reconstruct(None, image, mask=~lost[0], **options).x
    assert np.array_equal(argand.reconstruct(None, form(spoilt(image, lost[0]), lost[0]), **options).x, expected)
    scan = Coils(Fourier((8, 6), np.arange(6) != 3), random_array(rng, (2, 8, 6)))
    kspace = random_array(rng, (2, 8, 6))
    expected = argand.reconstruct(scan, kspace, mask=~lost, **options).x
    assert np.array_equal(argand.reconstruct(scan, form(spoilt(kspace, lost), lost), **options).x, expected)


@every_form
@pytest.mark.parametrize("name", ["A", "x0", "weights", "mask", "groups"])
def test_masked_entries_elsewhere_are_located(form, name):
    arguments = {"A": A[:6, :5], "x0": np.ones(5), "weights": np.ones(5), "mask": np.ones(6), "groups": np.arange(5)}
    lost = np.arange(arguments[name].size).reshape(arguments[name].shape) % 5 == 3
    with pytest.raises(ValueError, match=rf"masked.*{name}\[(0, )?3\]"):
        argand.lasso(b=B[:6], lam=0.1, **arguments | {name: form(arguments[name], lost)})


@every_form
def test_operators_refuse_masked_entries(form):
    values = form(np.arange(4.0), np.arange(4) == 2)
    for make in (Diagonal, lambda keep: Fourier(8, keep), Fourier(4).matvec):
        with pytest.raises(ValueError, match=r"masked.*\[2\]"):
            make(values)


@pytest.mark.parametrize("form", ["numpy", "list", "astropy", "dask"])
@pytest.mark.parametrize("name", ["lasso", "basis_pursuit", "robust_lasso", "reconstruct"])
def test_masked_samples_on_dask(name, form):
    pytest.importorskip("dask.array")
    levels = {"reconstruct": (Sparsity(), 0.05), "robust_lasso": (ROBUST.usual(1, 1),)}.get(name, (0.05,))
    b = FORMS[form](spoilt(BATCH, LOST_BY_PROBLEM), LOST_BY_PROBLEM)
    b = b.rechunk((15, 3)) if form == "dask" else b
    result = getattr(argand.distributed, name)(A, b, *levels, **TIGHT).compute()
    assert_close(result.x, each_without_its_lost_rows(CALLS[name]))


def test_masks_beside_a_matrix_on_dask():
    da = pytest.importorskip("dask.array")
    solve, lazy = argand.distributed.lasso, da.from_array(A, (M, 25))
    assert_close(solve(lazy, of_dask(spoilt(B, LOST), LOST), 0.05, **TIGHT).x, CALLS["lasso"](A[~LOST], B[~LOST]))
    b = np.ma.masked_invalid(spoilt(BATCH, LOST_BY_PROBLEM))
    assert_close(solve(lazy, b, 0.05, **TIGHT).x, each_without_its_lost_rows(CALLS["lasso"]))
    states = []
    stopped = solve(lazy, b, 0.05, callback=lambda state: states.append(state) or True)
    assert (len(states), stopped.status[1:].tolist()) == (1, ["stopped"] * 3)
    with pytest.raises(ValueError, match=r"masked.*A\[0, 31\]"):
        solve(of_dask(A, np.arange(M * N).reshape(M, N) == 31), B, 0.05)


def test_a_mask_for_each_column_is_cut_into_the_chunks_of_b():
    da = pytest.importorskip("dask.array")
    seen = np.array([1, 0, 1, 1])
    result = argand.distributed.lasso(A, da.from_array(BATCH, (M, 3)), 0.05, mask=seen, **TIGHT).compute()
    assert_close(result.x, LASSO(A, BATCH, **TIGHT).x * seen)
