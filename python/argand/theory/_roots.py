"""Roots of monotone functions."""

import math
from collections.abc import Callable

import numpy as np

from argand.theory._arguments import Floats

_LOG_RANGE = 690.0  # exp of this, and of its negative, is a normal double


def newton(function: Callable[[Floats], tuple[Floats, Floats]], target: Floats, start: Floats) -> Floats:
    """Solve function = target for each entry, given the value and slope of a concave, falling function.

    On such a function Newton's method overshoots at most once, and then approaches the root from the right.
    """
    tolerance = 2e-14 * (1 + np.abs(target))
    x = start
    for _ in range(100):
        value, slope = function(x)
        pending = np.abs(value - target) > tolerance
        if not pending.any():
            return x
        x = np.asarray(x - (value - target) * pending / np.where(pending, slope, 1.0))
    raise ArithmeticError("Newton's method did not converge")


def positive_root(rising: Callable[[float], float], guess: float) -> float:
    """Where a function of x > 0 turns from negative to positive: 0 if it is always positive, inf if it never is."""
    from scipy.optimize import brentq

    def of_log(u: float) -> float:
        return rising(math.exp(u))

    near = math.log(guess)
    above = of_log(near) > 0
    step = -0.5 if above else 0.5
    while True:
        far = min(max(near + step, -_LOG_RANGE), _LOG_RANGE)
        if (of_log(far) > 0) != above:
            return math.exp(brentq(of_log, near, far, xtol=1e-14, maxiter=500))
        if abs(far) == _LOG_RANGE:
            return 0.0 if above else math.inf
        near, step = far, 2 * step
