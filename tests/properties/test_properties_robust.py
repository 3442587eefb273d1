"""L1–L1 with groups, joint columns and constraints, on random problems that mix every keyword."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm
from scipy.sparse.linalg import aslinearoperator

import argand
from oracles import (
    assert_dual_feasible,
    block_norms,
    column_norms,
    cvxpy_optimum,
    cvxpy_penalty,
    cvxpy_variable,
    in_double,
)
from support import DTYPES, line_array, random_array

FORMS = [np.asarray, np.asarray, scipy.sparse.csc_array, aslinearoperator]


@dataclass
class Case:
    A: np.ndarray
    b: np.ndarray
    form: Any
    options: dict[str, Any]

    def solve(self, **more: Any) -> argand.Result:
        return argand.robust_lasso(self.form(self.A), np.where(self.mask > 0, self.b, np.nan), **self.options, **more)

    @property
    def mask(self) -> np.ndarray:
        given = np.asarray(self.options.get("mask", 1.0), float)
        return np.broadcast_to(given.T, self.b.T.shape).T

    def objective(self, x: np.ndarray, lam: float) -> float:
        A, b, x = in_double(self.A, self.b, x)
        sizes = self.options.get("weights", 1.0) * block_norms(x, self.options["groups"])
        return np.sum(self.mask * np.abs(A @ x - b)) + lam * sizes.sum()

    def optimum(self, lam: float) -> float:
        A, b = in_double(self.A, self.b)
        x = cvxpy_variable(A, b, self.options["constraint"])
        penalty = cvxpy_penalty(x, self.options.get("weights", 1.0), self.options["groups"])
        return cvxpy_optimum(cp.sum(cp.multiply(self.mask, cp.abs(A @ x - b))) + lam * penalty)


def draw(seed: int, largest: int = 30) -> Case:
    rng = np.random.default_rng(seed)
    dtype = DTYPES[rng.integers(4)]
    m, n = rng.integers(2, largest), rng.integers(2, 2 * largest)
    joint = rng.random() < 0.5
    channels = (rng.integers(2, 6),) if joint else ()
    A = random_array(rng, (m, n), dtype) / np.sqrt(m)
    if rng.random() < 0.25:
        A = line_array(m, np.linspace(-1, 1, n, endpoint=False))
        A = A if np.dtype(dtype).kind == "c" else A.real
    if rng.random() < 0.25:
        A = A * 10 ** rng.uniform(-1, 1, n)
    constraint = [None, "real", "nonnegative"][rng.integers(3)]
    x = (random_array(rng, (n, *channels), dtype).T * (rng.random(n) < 0.15)).T
    b = A @ {None: x, "real": x.real, "nonnegative": np.abs(x)}[constraint]
    b = b + rng.choice([0, 0.01, 0.3]) * random_array(rng, b.shape, dtype)
    b = b + 5 * (rng.random(b.shape) < 0.1) * random_array(rng, b.shape, dtype)
    groups = 3 * rng.integers(1 + n // rng.integers(2, 6), size=n) - 4 if rng.random() < 0.5 else None
    options = {"joint": joint, "groups": groups, "constraint": constraint}
    if rng.random() < 0.4:
        blocks = n if groups is None else len(np.unique(groups))
        options["weights"] = rng.integers(1, 9, blocks) / 4 * (rng.random(blocks) > rng.choice([0, 0.1]))
    if rng.random() < 0.6:
        options["mask"] = rng.integers(0, 5, b.shape if rng.random() < 0.5 else m) / 2
    options["lam_ratio" if rng.random() < 0.5 else "lam"] = 10 ** rng.uniform(-2, 0)
    if rng.random() < 0.25:
        start = random_array(rng, x.shape, dtype)
        options["x0"] = start.real if constraint else start
    return Case(A.astype(dtype), b.astype(dtype), FORMS[rng.integers(len(FORMS))], options)


def assert_certified(case: Case, result: argand.Result, tol: float | None = None) -> None:
    assert result.converged
    eps = float(np.finfo(case.b.dtype).eps)
    tol = tol or (1e-4 if eps > 1e-10 else 1e-6)
    A, b, x, u = in_double(case.A, case.b, result.x, result.dual)
    groups, constraint, mask = case.options["groups"], case.options["constraint"], case.mask
    assert result.x.dtype == (case.b.real if constraint else case.b).dtype
    assert constraint != "nonnegative" or x.min() >= 0
    assert np.all(np.abs(u) <= mask)
    limits = result.lam * case.options.get("weights", np.ones_like(block_norms(x, groups)))
    assert_dual_feasible(A, 0, u, limits, eps, groups, constraint)
    objective = case.objective(x, result.lam)
    if objective > 4 * eps * (np.sum(mask * np.abs(b)) + norm(mask) * norm(column_norms(A) * block_norms(x))):
        assert objective - np.vdot(u, b).real <= tol * objective
        assert abs(result.objective - objective) <= tol * objective


@pytest.mark.parametrize("seed", range(60))
def test_auto_is_certified_and_agrees_with_cvxpy(seed):
    case = draw(seed)
    result = case.solve()
    assert_certified(case, result)
    assert result.objective == pytest.approx(case.optimum(result.lam), rel=max(1.1 * result.gap, 1e-6), abs=1e-6)


@pytest.mark.parametrize("method", ["working_set", "admm"])
@pytest.mark.parametrize("seed", range(60, 90))
def test_each_method_is_certified(seed, method):
    case = draw(seed, 16)
    assert_certified(case, case.solve(method=method))
