"""`max_time`, Ctrl-C and callbacks end the whole of a call that makes many solves in turn."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

import argand
from support import planted

series = pytest.mark.parametrize("function", [argand.lasso_path, argand.lasso_cv])


@series
@pytest.mark.parametrize("masked", [False, True])
def test_a_callback_ends_the_call_at_whatever_iteration_it_asks_to(function, masked):
    A, b, _ = planted(6, 12, 16, 2)
    options = {"lams": [0.3, 0.1], "mask": np.arange(24).reshape(12, 2) % 5 > 0 if masked else None}
    B, states = np.outer(b, [1, 2]), []
    function(A, B, callback=states.append, **options)
    assert len(states) > 3
    for last in range(1, len(states) + 1):
        seen = []
        function(A, B, callback=lambda state, seen=seen, last=last: seen.append(state) or len(seen) == last, **options)
        assert len(seen) == last


def test_cross_validation_that_is_stopped_in_a_fold_says_so():
    A, b, _ = planted(6, 12, 16, 2)
    result = argand.lasso_cv(A, b, lams=[0.1], method="fista", callback=lambda state: True)
    assert result.status == "stopped"
    assert np.isnan(result.errors).all()
    assert result.objective == pytest.approx(np.linalg.norm(b - A @ result.x) ** 2 / 2)


@series
def test_ctrl_c_in_any_product_ends_the_call(function):
    A, b, _ = planted(7, 6, 4, 1)
    left = [0]

    def times(matrix, x):
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt
        return matrix @ x

    operator = SimpleNamespace(
        shape=A.shape, dtype=A.dtype, matvec=lambda x: times(A, x), rmatvec=lambda y: times(A.conj().T, y)
    )
    function(operator, b, lams=[0.1])
    for product in range(-left[0]):
        left[0] = product + 1
        with pytest.raises(KeyboardInterrupt):
            function(operator, b, lams=[0.1])


def spent_on(solve, *arguments, **options):
    began = time.process_time()
    with pytest.warns(argand.ConvergenceWarning, match="max_time"):
        solve(*arguments, max_time=0.02, threads=1, **options)
    return time.process_time() - began


@pytest.mark.timing
@series
@pytest.mark.parametrize(("problems", "lams", "masked"), [(10_000, 500, False), (10_000, 50, True), (1, 20_000, False)])
def test_max_time_holds_however_much_is_left(function, problems, lams, masked):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((30, 40)), rng.standard_normal((30, problems))
    mask = rng.random(B.shape) < 0.8 if masked else None
    assert spent_on(function, A, B, lams=np.geomspace(1, 0.01, lams), mask=mask) < 1.02


@pytest.mark.timing
@pytest.mark.parametrize("options", [{"constraint": "nonnegative"}, {"groups": np.arange(40) // 2}])
def test_an_extended_batch_that_is_solved_in_turn_stops_as_a_whole(options):
    rng = np.random.default_rng(0)
    A, B, states = rng.standard_normal((30, 40)), rng.standard_normal((30, 10_000)), []
    assert spent_on(argand.extended_lasso, A, B, 0.1, np.eye(40), **options) < 1.02
    result = argand.extended_lasso(
        A, B, 0.1, np.eye(40), callback=lambda state: states.append(state) or True, **options
    )
    assert len(states) == 1
    assert np.all(result.status == "stopped")
    assert result.objective[1:] == pytest.approx(np.sum((A @ result.x - B)[:, 1:] ** 2, axis=0) / 2)


@pytest.mark.timing
@pytest.mark.parametrize("solve", [argand.camp, lambda A, B, **more: argand.extended_lasso(A, B, 0.1, A, **more)])
def test_max_time_holds_where_each_of_many_problems_has_its_own_mask(solve):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((30, 40)), rng.standard_normal((30, 10_000))
    assert spent_on(solve, A, B, mask=rng.random(B.shape) < 0.8) < 1.02
