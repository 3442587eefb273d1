"""``result.stages`` names the algorithms that ran, and ends with ``result.method``."""

import numpy as np
import pytest

import argand
from argand import prox
from argand.operators import Difference
from problem_table import ALL

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((20, 30)) / 20**0.5, RNG.standard_normal((20, 3))
STEPS = np.diff(np.eye(30), axis=0)
SOLVERS = {problem.name: problem for problem in ALL} | {
    "admm": lambda A, b: argand.admm(prox.L1(0.1), prox.L1(), A, -np.eye(20), b),
    "lasso_path": lambda A, b: argand.lasso_path(A, b, [0.5, 0.1])[-1],
    "late_path": lambda A, b: argand.lasso_path(A, b, [0.5, 0.1], max_time=0)[-1],
}
one_and_many = pytest.mark.parametrize("b", [B[:, 0], B[:, :1], B], ids=["vector", "column", "three"])
pytestmark = pytest.mark.filterwarnings("ignore::argand.ConvergenceWarning")


def assert_stages(result):
    assert type(result.stages) is tuple
    many = np.ndim(result.method) > 0
    for stages, method in zip(result.stages if many else [result.stages], np.ravel(result.method), strict=True):
        assert type(stages) is tuple
        assert all(type(name) is str and name.isidentifier() for name in stages)
        assert stages[-1] == method


@one_and_many
@pytest.mark.parametrize("name", SOLVERS)
def test_every_problem_reports_its_stages(name, b):
    assert_stages(SOLVERS[name](A, b))


@pytest.mark.parametrize("method", ["auto", "working_set", "admm"])
def test_a_solve_that_needs_no_method_names_none(method):
    b = B[:, 0]
    for result in (
        argand.lasso(A, b, lam_ratio=1.5, method=method),
        argand.basis_pursuit(A, b, 2 * np.linalg.norm(b), method=method),
    ):
        assert (result.status, result.iterations, result.stages) == ("converged", 0, ("none",))


def test_none_gives_way_to_a_method_that_runs_after_all():
    weights = np.arange(30) // 3  # the fit by three free columns leaves a gap of rounding error, which tol=0 rejects
    result = argand.lasso(A, B[:, 0], lam_ratio=1.5, weights=weights, method="fista", tol=0, max_iter=3)
    assert (result.iterations, result.stages) == (3, ("fista",))


def test_a_lam_that_time_does_not_reach_names_none():
    assert SOLVERS["late_path"](A, B[:, 0]).stages == ("none",)


def test_a_fit_without_a_penalty_is_least_squares():
    result = argand.lasso(A[:, :10], B[:, 0], 0)
    assert (result.status, result.stages) == ("converged", ("least_squares",))


def test_a_guess_of_the_support_is_named_for_where_it_came_from():
    wide = argand.ensembles.matrix(100, 300, rng=0)
    x = argand.ensembles.signal(300, 5, rng=1)
    assert argand.basis_pursuit(wide, wide @ x).stages == ("message_passing",)
    assert argand.basis_pursuit(wide, wide @ x, x0=2 * x).stages == ("least_squares",)


def test_cross_validation_reports_those_of_its_last_fit():
    assert_stages(argand.lasso_cv(A, B[:, 0], lams=[0.5, 0.1]))


@pytest.mark.parametrize("name", ["lasso", "basis_pursuit"])
@pytest.mark.parametrize("shape", [(6, 4), (6, 2, 4)])
def test_quaternions(name, shape):
    rng = np.random.default_rng(1)
    assert_stages(getattr(argand.quaternion, name)(rng.standard_normal((6, 9, 4)), rng.standard_normal(shape), 0.1))


def test_each_extended_problem_has_the_stages_of_its_own_route():
    lam = [0.1, 0, 0.2]
    result = argand.extended_lasso(A, B, lam, STEPS)
    assert_stages(result)
    assert [one[0] for one in result.stages] == ["elimination"] * 3
    assert result.stages[1] == ("elimination", "least_squares")
    tall = np.vstack([STEPS, np.eye(30)])
    assert argand.extended_lasso(A, B[:, 0], 0.1, tall).stages == ("elimination", "interior_point")
    assert argand.extended_lasso(A, B[:, 0], 0.1, Difference(30)).stages == ("admm",)
    assert argand.extended_lasso(A, B[:, 0], 0.1, STEPS, method="linearized_admm").stages == ("linearized_admm",)


@one_and_many
def test_dask_reports_the_stages_of_the_solves(b):
    da = pytest.importorskip("dask.array")
    from argand import distributed

    lazy = distributed.lasso(A, da.from_array(b, chunks=2), 0.1)
    for result in (lazy.compute(), lazy.persist().compute(), distributed.lasso(da.from_array(A, (20, 10)), b, 0.1)):
        assert_stages(result)
