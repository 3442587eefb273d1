"""Limits, warm starts, callbacks, histories and results mean the same in every problem function."""

import dataclasses
import warnings

import numpy as np
import pytest

import argand
from oracles import lasso_objective
from problem_table import ALL, WEIGHTED
from support import planted

A, B, _ = planted(3, 40, 96, 12, noise=0.05)


@pytest.fixture(params=ALL, ids=lambda problem: problem.name)
def solve(request):
    return request.param


def test_a_limit_that_cuts_the_solve_short_warns_once_at_the_caller(solve):
    for limit, status in (({"max_iter": 1}, "max_iter"), ({"max_time": 0}, "max_time")):
        with pytest.warns(argand.ConvergenceWarning, match=status) as caught:
            result = solve(A, np.stack([B, 2 * B], axis=1), **limit)
        assert len(caught) == 1
        assert caught[0].filename.endswith("problem_table.py")
        assert list(result.status) == [status] * 2
        assert not result.converged.any()


def test_no_tolerance_runs_exactly_max_iter_without_a_warning(solve):
    assert solve(A, B, tol=0, max_iter=25).iterations == 25


def test_callback_and_history_see_every_iteration(solve):
    states = []
    result = solve(A, B, callback=states.append, history=True)
    assert [state.iteration for state in states] == list(range(1, result.iterations + 1))
    np.testing.assert_array_equal(result.history.objective, [state.objective for state in states])
    assert len(result.history.gap) == result.iterations
    assert np.all(np.diff(result.history.seconds) >= 0)
    np.testing.assert_allclose(states[-1].x, result.x, atol=1e-12)
    assert result.history.objective[-1] == pytest.approx(result.objective, rel=1e-9)


def test_a_callback_stops_the_solve_without_a_warning(solve):
    result = solve(A, B, callback=lambda state: True)
    assert (result.status, result.converged, result.iterations) == ("stopped", False, 1)


def test_a_callbacks_exception_passes_through(solve):
    with pytest.raises(ZeroDivisionError):
        solve(A, B, callback=lambda state: 1 / 0)


@pytest.mark.parametrize("method", ["working_set", "fista", "admm"])
def test_each_state_has_the_objective_of_its_x(method):
    states = []
    argand.lasso(1e20 * A, 1e-3 * B, 5e15, method=method, callback=states.append)
    expected = [lasso_objective(1e20 * A, 1e-3 * B, state.x, 5e15) for state in states]
    np.testing.assert_allclose([state.objective for state in states], expected, rtol=1e-10)


@pytest.mark.parametrize("solve", WEIGHTED, ids=lambda problem: problem.name)
def test_a_warm_start_is_faster_and_ends_at_the_same_optimum(solve):
    cold = solve(A, B)
    warm = solve(A, B, x0=cold.x)
    assert cold.status == warm.status == "converged"
    assert warm.iterations < cold.iterations
    assert warm.objective == pytest.approx(cold.objective, rel=2e-6)


@pytest.mark.parametrize(
    ("solve", "method"),
    [pytest.param(one, method, id=f"{one.name}-{method}") for one in WEIGHTED for method in one.methods],
)
def test_every_method_takes_its_first_step_from_x0(solve, method):
    x = solve(A, B).x
    warm, cold = (solve(A, B, method=method, x0=x0, tol=0, max_iter=1).x for x0 in (x, None))
    assert np.linalg.norm(warm - x) < np.linalg.norm(cold - x)


def test_a_column_of_a_batch_matches_its_own_solve(solve):
    columns = np.stack([B, 1j * B[::-1], 0 * B], axis=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        together = solve(A, columns)
    np.testing.assert_allclose(together.objective, [solve(A, b).objective for b in columns.T], rtol=3e-6)


def test_a_result_is_frozen_and_prints_one_line(solve):
    result = solve(A, B)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gap = 0
    assert repr(result).startswith("Result(converged, objective=")
    assert "\n" not in repr(result)
