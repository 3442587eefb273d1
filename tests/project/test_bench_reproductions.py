"""The tools that the reproductions measure with."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import argand
from argand import ensembles


@pytest.fixture(autouse=True)
def _bench_on_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")


def test_the_logistic_fit_finds_the_midpoint_that_made_the_outcomes():
    from reproductions.logistic import midpoint

    rho = np.linspace(0.2, 0.4, 4000)
    middle, error = midpoint(rho, np.random.default_rng(0).random(rho.size) < expit((0.27 - rho) / 0.01))
    assert abs(middle - 0.27) < 3 * error < 0.003


def test_the_logistic_fit_takes_separated_outcomes_and_refuses_equal_ones():
    from reproductions.logistic import midpoint

    rho = np.linspace(0.2, 0.4, 10)
    assert midpoint(rho, rho < 0.3)[0] == pytest.approx(0.3, abs=1e-4)
    assert np.isnan(midpoint(rho, rho < 1)).all()


@pytest.mark.parametrize("name", ["l1_minus_l2", "l1_over_l2"])
def test_a_nonconvex_baseline_recovers_signals_that_basis_pursuit_loses(name):
    from reproductions import nonconvex

    rng, gained = np.random.default_rng(0), 0
    for _ in range(12):
        A = ensembles.matrix(30, 100, field="real", rng=rng)
        x = ensembles.signal(100, 10, "gaussian", field="real", rng=rng)
        gained += np.allclose(getattr(nonconvex, name)(A, A @ x), x, atol=1e-5)
        gained -= np.allclose(argand.basis_pursuit(A, A @ x).x, x, atol=1e-5)
    assert gained > 0
