"""Answers judged against a minimum found another way, where a recheck of the dual point would miss a false one:
on large unpenalised means, ill-conditioned unpenalised columns and operators, and penalties with a null space.
"""

import numpy as np
import pytest
from numpy.linalg import norm

import argand
import hidden_cases as hidden
from argand.operators import Convolution, vstack
from oracles import in_double
from precision_oracles import eps_and_tol
from property_cases import pick
from splitting_oracles import cvxpy_extended
from support import DTYPES, random_array

pytest.importorskip("cvxpy")

CASES = 40
ORACLE = 1e-7  # CVXPY's own relative error
PROBLEMS = {
    "lasso": lambda rng, case: hidden.lasso(case, method=pick(rng, "auto", "auto", "cd", "admm"), max_iter=500),
    "extended_lasso": lambda rng, case: hidden.extended(case),
    "robust_lasso": lambda rng, case: hidden.robust(case, max_iter=500),
    "basis_pursuit": lambda rng, case: hidden.pursuit(case, 1.0 * (len(case.b) > len(case.weights)), max_iter=500),
}


def on_a_mean(rng, dtype):
    """Up to the mean at which the signal is about eight steps of rounding."""
    return {"mean": float(np.round((0.2 / np.finfo(dtype).eps) ** pick(rng, rng.uniform(0, 0.7), rng.uniform(0.9, 1))))}


def ill_conditioned(rng, dtype):
    """Up to columns that differ by about 20 eps in single precision, and by 400 eps in double."""
    most = 19 if np.finfo(dtype).bits == 32 else 44
    return {"exponents": [pick(rng, rng.integers(1, most), most - rng.integers(2)) for _ in range(pick(rng, 1, 1, 3))]}


def count_converged(outcomes):
    """Each outcome is a result, its objective and the minimum. None may be converged and further apart than tol."""
    wrong = [
        f"{number}: {reached:.6g} against {least:.6g}, gap {result.gap:.1e}"
        for number, (result, reached, least) in enumerate(outcomes)
        if result.converged and abs(reached - least) > (eps_and_tol(result.x)[1] + ORACLE) * reached
    ]
    assert not wrong, "\n".join(wrong)
    return sum(result.converged for result, *_ in outcomes)


@pytest.mark.parametrize("kind", [on_a_mean, ill_conditioned])
@pytest.mark.parametrize("name", PROBLEMS)
def test_what_has_converged_is_at_the_minimum(name, kind):
    """Most of these cases are beyond what their precision can prove."""
    outcomes = []
    for number in range(CASES):
        rng, dtype = np.random.default_rng(number), DTYPES[number % len(DTYPES)]
        case = hidden.twins(number, dtype, shape=pick(rng, (40, 24), (24, 40)), **kind(rng, dtype))
        outcomes.append(PROBLEMS[name](rng, case))
    assert count_converged(outcomes) >= CASES / 10


def test_differences_leave_a_mean_free():
    outcomes = []
    for number in range(CASES):
        rng, dtype = np.random.default_rng(number), DTYPES[number % len(DTYPES)]
        n, mean = 24, on_a_mean(rng, dtype)["mean"]
        b = (np.repeat(rng.standard_normal(3), n // 3) + 0.1 * random_array(rng, n, dtype) + mean).astype(dtype)
        A, F = np.eye(n, dtype=dtype), np.diff(np.eye(n, dtype=dtype), pick(rng, 1, 2), axis=0)
        result = hidden.quietly(argand.extended_lasso, A, b, 0.5, F)
        x, y, centred = in_double(result.x, result.y, b)
        reached = norm(x - centred) ** 2 / 2 + 0.5 * np.abs(y).sum()
        outcomes.append((result, reached, cvxpy_extended(A, centred - mean, 0.5, F)))
    assert count_converged(outcomes) >= CASES / 5


@pytest.mark.parametrize("n", [32, 2048])
def test_least_squares_on_a_filter_with_a_deep_stop_band(n):
    """The filter is invertible, and is applied twice over, so the minimum is what the two copies of b disagree by."""
    outcomes = []
    for number in range(CASES // 2):
        rng, dtype = np.random.default_rng(number), DTYPES[number % len(DTYPES)]
        depth = (50 * np.finfo(dtype).eps) ** pick(rng, rng.uniform(0, 0.5), rng.uniform(0.8, 1))
        taps = np.fft.ifft(np.where(np.abs(np.fft.fftfreq(n)) < 0.25, 1, depth)).real.astype(dtype)
        b = random_array(rng, (2, n), dtype)
        result = hidden.quietly(argand.lasso, vstack([Convolution([taps], (n,))] * 2), b.ravel(), 0.0, max_iter=1000)
        taps, b, x = in_double(taps, b, result.x)
        reached = norm(np.fft.ifft(np.fft.fft(taps) * np.fft.fft(x)) - b) ** 2 / 2
        outcomes.append((result, reached, norm(b[0] - b[1]) ** 2 / 4))
    assert count_converged(outcomes) >= len(outcomes) / 2
