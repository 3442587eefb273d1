import pickle

import numpy as np
import pytest

from argand import prox

V = np.array([3 + 4j, -1, 0])
CASES = [
    (prox.L1(0.5, weights=[1, 0, 1]), [2.4 + 3.2j, -1, 0], 2.5),
    (prox.GroupL1(0.5, [7, 2, 7]), [2.4 + 3.2j, 0, 0], 3),
    (prox.LeastSquares(2 * np.eye(3), np.ones(3)), (V + 4) / 9, 49.5),
    (prox.LeastSquares(None, np.ones(3)), (V + 2) / 3, 12.5),
    (prox.Ball(1, center=[0, -1, 0]), [0.6 + 0.8j, -1, 0], np.inf),
    (prox.Box(-0.5, [2, 2, np.inf]), [2, -0.5, 0], np.inf),
    (prox.Box(-1 - 1j, 1 + 1j), [1 + 1j, -1, 0], np.inf),
    (prox.Real(), [3, -1, 0], np.inf),
    (prox.NonNegative(), [3, 0, 0], np.inf),
    (prox.Zero(), V, 0),
]


@pytest.mark.parametrize(("function", "nearest", "value"), CASES)
def test_closed_forms_hold_before_and_after_pickling(function, nearest, value):
    for one in (function, pickle.loads(pickle.dumps(function))):
        np.testing.assert_allclose(one.prox(V, 2.0), nearest, atol=1e-14)
        assert one(V) == pytest.approx(value)
        assert np.isfinite(one(one.prox(V, 2.0)))


def test_the_precision_and_shape_of_the_argument_are_kept():
    result = prox.L1().prox(np.full((2, 3), 3, np.float32), 1)
    assert (result.dtype, result.tolist()) == (np.float32, [[2] * 3] * 2)


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match="upgrade argand"):
        prox.Zero().__setstate__({"version": 99, "arguments": {}})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prox.L1(-1), "lam must be non-negative"),
        (lambda: prox.Box(1, 0), "lower must not exceed upper"),
        (lambda: prox.Ball(center=np.ones(2)).prox(V, 1), "center must hold"),
        (lambda: prox.LeastSquares(np.eye(2), np.ones(2)).prox(V, 1), "3 unknowns"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
