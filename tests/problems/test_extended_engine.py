"""`extended_lasso` with groups and constraints, and its gap on operators."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import argand
from argand._problems.extended import engine
from argand.operators import Diagonal, Difference, Fourier, Wavelet

SHAPE, N, LAM = (4, 6), 24, 0.2
PIXELS = np.tile(np.arange(N), 2)
PENALTIES = {
    "anisotropic": (Difference(SHAPE), None, None),
    "isotropic": (Difference(SHAPE, axes=(1, 0), boundary="neumann"), None, 7 - PIXELS),
    "scaled": (Difference(SHAPE, axes=(1, 0)), np.full(2 * N, 1.5), None),
    "weighted": (Difference(SHAPE), 1 + np.arange(N) % 3, PIXELS),
    "frame": (Wavelet(SHAPE, "haar", 1), None, np.arange(N) // 3),
    "matrix": (np.random.default_rng(1).standard_normal((30, N)), np.arange(10) / 5, np.arange(30) % 10),
}


def data(dtype=float):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((30, N)) + (1j * rng.standard_normal((30, N)) if np.dtype(dtype).kind == "c" else 0)
    return (A / 5).astype(dtype), (A @ np.repeat([1, -1, 2], 8) / 5 + rng.standard_normal(30) / 5).astype(dtype)


def blocks(F, weights, groups):
    """F as a matrix, and the weight and the rows of each group."""
    F = F @ np.eye(N)
    labels = np.arange(len(F)) if groups is None else groups
    rows = [np.flatnonzero(labels == one) for one in np.unique(labels)]
    return F, list(zip(np.ones(len(rows)) if weights is None else weights, rows, strict=True))


def optimum(A, b, F, weights, groups, constraint=None, c=0):
    F, parts = blocks(F, weights, groups)
    x = cp.Variable(N, complex=A.dtype.kind == "c" and constraint is None)
    y = F @ x - c
    penalty = sum(w * cp.norm(y[rows]) for w, rows in parts if w < np.inf)
    limits = [y[rows] == 0 for w, rows in parts if w == np.inf] + ([x >= 0] if constraint == "nonnegative" else [])
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + LAM * penalty), limits).solve(cp.CLARABEL)


def assert_certified(A, b, F, weights, groups, constraint, result, tol=1e-6):
    F, parts = blocks(F, weights, groups)
    x, (u, v) = result.x.astype(complex), (one.astype(complex) for one in result.dual)
    objective = np.linalg.norm(A @ x - b) ** 2 / 2 + LAM * sum(w * np.linalg.norm(F[rows] @ x) for w, rows in parts)
    rest = A.conj().T @ u - F.conj().T @ v
    rest = {None: rest, "real": rest.real, "nonnegative": rest.real.clip(0)}[constraint]
    assert result.converged
    assert np.abs(rest).max() <= tol / 10
    assert all(np.linalg.norm(v[rows]) <= LAM * w * (1 + tol / 100) for w, rows in parts)
    assert result.objective == pytest.approx(objective, rel=tol / 100)
    assert result.gap == pytest.approx(1 - np.vdot(u, b - u / 2).real / objective, abs=tol / 10)
    assert result.gap <= tol
    np.testing.assert_allclose(result.y, F @ x, atol=100 * tol)


@pytest.fixture
def _patient(monkeypatch):
    monkeypatch.setattr(engine, "_SHARE", 10)


@pytest.mark.usefixtures("_patient")
@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize(
    ("dtype", "constraint"),
    [(float, None), (float, "nonnegative"), (complex, None), (complex, "real"), (np.complex64, "nonnegative")],
)
def test_the_answer_is_optimal_and_certified(name, dtype, constraint):
    (A, b), (F, weights, groups) = data(dtype), PENALTIES[name]
    F = F.astype(dtype) if name == "matrix" else F
    tol = 1e-4 if dtype is np.complex64 else 1e-6
    result = argand.extended_lasso(A, b, LAM, F, weights=weights, groups=groups, constraint=constraint)
    assert result.x.dtype == (np.finfo(dtype).dtype if constraint else dtype)
    assert constraint != "nonnegative" or result.x.min() >= 0
    assert_certified(A, b, F, weights, groups, constraint, result, tol)
    assert result.objective == pytest.approx(optimum(A, b, F, weights, groups, constraint), rel=2 * tol)


@pytest.mark.usefixtures("_patient")
def test_sampled_frequencies_have_a_gap_and_y_keeps_its_zeros():
    A, F = Fourier(SHAPE, np.arange(N).reshape(SHAPE) % 5 < 3), Difference(SHAPE)
    b = A @ np.repeat([0.0, 4.0], 12)
    result = argand.extended_lasso(A, b, LAM, F)
    assert_certified(A @ np.eye(N), b, F, None, None, None, result)
    assert np.array_equal(result.y == 0, argand.extended_lasso(A, b, LAM, F, method="admm").y == 0)


def test_an_answer_without_a_certificate_stays_as_admm_left_it(monkeypatch):
    solve = engine._solve

    def failing(*given, **named):
        result, state = solve(*given, **named)
        return replace(result, converged=np.array([False])), state

    monkeypatch.setattr(engine, "_solve", failing)
    result = argand.extended_lasso(*data(), LAM, Difference(SHAPE))
    assert result.converged
    assert np.isnan(result.gap)


@pytest.mark.parametrize("keywords", [{"groups": PIXELS}, {"constraint": "nonnegative"}])
def test_many_problems_may_include_a_lam_of_zero(keywords):
    (A, b), F = data(), Difference(SHAPE)
    B, lams = np.column_stack([b, 2 * b, -b]), [LAM, 0, 1]
    result = argand.extended_lasso(A, B, lams, F, **keywords)
    alone = [argand.extended_lasso(A, B[:, k], lams[k], F, **keywords).objective for k in range(3)]
    assert result.converged.all()
    assert result.objective == pytest.approx(alone, rel=1e-5)
    assert argand.extended_lasso(A, B[:, :0], LAM, F, **keywords).x.shape == (N, 0)


@pytest.mark.parametrize(
    "keywords",
    [
        {"c": np.linspace(0, 1, 2 * N)},
        {"G": np.eye(2 * N)},
        {"method": "admm"},
        {"method": "linearized_admm"},
        {"weights": np.where(np.arange(N) == 3, np.inf, 1)},
    ],
)
def test_admm_takes_groups_but_no_constraint(keywords):
    (A, b), F = data(), Difference(SHAPE)
    result = argand.extended_lasso(A, b, LAM, F, groups=PIXELS, **keywords)
    expected = optimum(A, b, F, keywords.get("weights"), PIXELS, c=keywords.get("c", 0))
    assert result.converged
    assert result.objective == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ValueError, match="needs method='auto', no G, no c"):
        argand.extended_lasso(A, b, LAM, F, groups=PIXELS, constraint="nonnegative", **keywords)


@pytest.mark.parametrize("limit", [{"max_iter": 3}, {"max_time": 0}])
def test_an_unfinished_solve_is_not_converged(limit):
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.extended_lasso(*data(), LAM, Difference(SHAPE), groups=PIXELS, **limit)
    assert result.status in limit
    assert result.gap > 1e-6


def test_a_callback_sees_each_problem_under_its_number_and_can_stop_it():
    (A, b), seen = data(), []
    B = np.column_stack([b, -b, b])
    result = argand.extended_lasso(
        A,
        B,
        LAM,
        Difference(SHAPE),
        groups=PIXELS,
        callback=lambda state: seen.append(state.problem) or state.problem == 1,
    )
    assert (set(seen), seen.count(1)) == ({0, 1}, 1)
    assert result.status.tolist() == ["converged", "stopped", "stopped"]


@pytest.mark.parametrize(("m", "n", "lam"), [(2, 12, 1e-6), (4, 20, 1e-4)])
def test_admm_finishes_a_stalled_solve_before_restarts_use_up_the_iterations(m, n, lam):
    A, b = np.cos(np.outer(np.arange(1, m + 1), np.arange(n))), np.arange(1.0, m + 1)
    result = argand.extended_lasso(A, b, lam, Difference(n), groups=np.arange(n) // 2, max_iter=20_000)
    assert result.converged
    assert result.gap <= 1e-6


def test_bad_groups_and_constraints_are_refused():
    A, b = data()
    with pytest.raises(ValueError, match="a label for each of the 24"):
        argand.extended_lasso(A, b, LAM, Diagonal(np.ones(N)), groups=PIXELS)
    with pytest.raises(ValueError, match="constraint must be"):
        argand.extended_lasso(A, b, LAM, Diagonal(np.ones(N)), constraint="positive")
