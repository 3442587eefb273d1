"""The transition and the minimax figures, against published values and closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from argand import theory

DIMENSIONS = {"real": 1, "complex": 2, "quaternion": 4}
every_field = pytest.mark.parametrize("field", DIMENSIONS)


def chi_1_and_2(tau):
    decay, scaled = np.exp(-(tau**2)), math.sqrt(math.pi) * special.erfcx(tau)
    return -decay * scaled / 4, decay * (1 - tau * scaled) / 2


@pytest.mark.parametrize(
    ("delta", "rho", "tau", "real_rho"),
    [
        (0.05, 0.224572, 1.632951, 0.154361),
        (0.10, 0.264340, 1.426231, 0.189429),
        (0.25, 0.345633, 1.105439, 0.267384),
        (0.50, 0.457893, 0.789160, 0.385690),
        (0.90, 0.715807, 0.319033, 0.678169),
    ],
)
def test_transition_has_the_reference_values(delta, rho, tau, real_rho):
    assert round(theory.phase_transition(delta), 6) == rho
    assert round(theory.optimal_threshold(delta), 6) == tau
    assert round(theory.phase_transition(delta, field="real"), 6) == real_rho


def test_risk_and_sensitivity_have_the_reference_values():
    assert round(theory.minimax_risk(0.01), 7) == 0.0454526
    assert round(theory.minimax_risk(0.1), 7) == 0.2786145
    assert round(theory.noise_sensitivity(0.25, 0.1), 6) == 0.154921


def test_complex_transition_obeys_the_corrected_theorem_and_not_the_printed_one():
    delta = np.array([0.5, 1 - 1e-9, 0.99, 1e-2, 1e-4, 1e-8, 1e-30])
    tau = theory.optimal_threshold(delta)
    chi1, chi2 = chi_1_and_2(tau)
    numerator = (1 + tau**2) * chi1 - tau * chi2
    assert_allclose(4 * numerator / (-2 * tau + 4 * chi1), delta, rtol=1e-11)
    assert_allclose(theory.phase_transition(delta), chi1 / numerator, rtol=1e-12)
    printed = 4 * numerator / (-2 * tau + 4 * chi2)
    assert round(printed[0], 3) == 0.822


def test_real_transition_is_donoho_and_tanners():
    tau = np.array([0.01, 0.5, 2.0, 5.8])
    density, tail = stats.norm.pdf(tau), stats.norm.sf(tau)
    delta = 2 * density / (tau + 2 * (density - tau * tail))
    assert_allclose(theory.optimal_threshold(delta, field="real"), tau, rtol=1e-9)
    assert_allclose(theory.phase_transition(delta, field="real"), 1 - tau * tail / density, rtol=1e-10)


def test_complex_transition_approaches_its_asymptote():
    # ρ·log(1/2δ) → 1 only as log log / log, so the test follows the next term too: 1/ρ ≈ τ² + 2, δ ≈ exp(−τ²)/2.
    delta = 10.0 ** -np.array([2, 3, 4, 5, 6, 7, 8, 16, 64, 300])
    logarithm = np.log(1 / (2 * delta))
    rho = theory.phase_transition(delta)
    ratio = rho * logarithm
    assert np.all(np.diff(ratio) > 0)
    assert np.all(ratio < 1)
    assert ratio[-1] > 0.997
    assert np.all(np.abs(1 / rho - logarithm - 2) < 1 / logarithm)


@pytest.mark.parametrize(("field", "gain"), [("complex", 2), ("quaternion", 4)])
def test_advantage_over_real_numbers_rises_to_the_dimension(field, gain):
    delta = 10.0 ** -np.array([0.1, 1, 2, 4, 8, 32, 300])
    ratio = theory.phase_transition(delta, field=field) / theory.phase_transition(delta, field="real")
    assert np.all(np.diff(ratio) > 0)
    assert ratio[0] > 1
    assert 0.98 * gain < ratio[-1] < gain


@every_field
@pytest.mark.parametrize("epsilon", [1e-9, 0.02, 0.7])
def test_minimax_risk_is_the_statistical_dimension_of_the_descent_cone(field, epsilon):
    d = DIMENSIONS[field]
    noise = stats.chi(d, scale=d**-0.5)

    def risk(tau):
        r = np.linspace(tau, tau + 10, 4097)
        return epsilon * (1 + tau**2) + (1 - epsilon) * integrate.romb((r - tau) ** 2 * noise.pdf(r), r[1] - r[0])

    best = optimize.minimize_scalar(risk, bounds=(0, 8), options={"xatol": 1e-7})
    assert_allclose(theory.minimax_risk(epsilon, field=field), best.fun, rtol=1e-9)


@every_field
def test_every_figure_agrees_on_where_the_transition_is(field):
    delta = np.concatenate([np.logspace(-300, -1, 60), 1 - np.logspace(-16, -0.1, 60)])
    rho = theory.phase_transition(delta, field=field)
    assert_allclose(theory.minimax_risk(rho * delta, field=field), delta, rtol=1e-10)
    assert_allclose(theory.convergence_rate(delta, rho, field=field), 1, rtol=1e-10)
    assert np.isfinite(theory.noise_sensitivity(delta, 0.999 * rho, field=field)).all()
    assert np.isposinf(theory.noise_sensitivity(delta[:60], 1.001 * rho[:60], field=field)).all()


@every_field
@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_no_other_threshold_reaches_the_transition(field, factor):
    rho, tau = theory.phase_transition(0.3, field=field), theory.optimal_threshold(0.3, field=field)
    assert theory.convergence_rate(0.3, rho, factor * tau, field=field) > 1


def test_convergence_rate_has_its_closed_form():
    assert_allclose(theory.convergence_rate(0.25, 0.1, 2.0), (0.025 * 5 + 0.975 * 2 * chi_1_and_2(2.0)[1]) / 0.25)


@pytest.mark.parametrize(("epsilon", "gamma"), [(0.1, 0.5), (0.1, 2.0), (1e-6, 5.0), (0.01, 30.0), (1.0, 1.0)])
def test_bounded_real_risk_has_its_closed_form(epsilon, gamma):
    tau, normal = np.linspace(0, 12, 120_001), stats.norm

    def risk(mu):
        inside = (mu**2 - 1 - tau**2) * (normal.sf(tau - mu) + normal.sf(tau + mu))
        return mu**2 - inside - (tau - mu) * normal.pdf(tau + mu) - (tau + mu) * normal.pdf(tau - mu)

    best = np.min((1 - epsilon) * risk(0.0) + epsilon * risk(gamma))
    assert_allclose(theory.minimax_risk(epsilon, gamma, field="real"), best, rtol=1e-8)


@every_field
def test_bounded_risk_rises_from_the_signal_energy_to_the_unbounded_risk(field):
    gamma = np.array([0, 1e-6, 0.5, 1, 2, 4, 1e12, 1e300])
    risk = theory.minimax_risk(0.1, gamma, field=field)
    assert np.all(np.diff(risk[:-1]) > 0)
    assert_allclose(risk[:2], 0.1 * gamma[:2] ** 2, rtol=1e-9)
    assert_allclose(risk[-2:], theory.minimax_risk(0.1, field=field), rtol=1e-10)


@every_field
def test_measurements_needed_is_the_first_count_below_the_transition(field):
    n, k = np.array([100, 1000, 1000, 10**9]), np.array([1, 50, 700, 10])
    m = theory.measurements_needed(n, k, field=field)
    assert m.dtype == np.int64
    assert np.all(k / m <= theory.phase_transition(m / n, field=field))
    assert np.all(k / (m - 1) > theory.phase_transition((m - 1) / n, field=field))


@every_field
def test_the_edges_have_their_limits(field):
    assert theory.phase_transition(1, field=field) == 1
    assert theory.optimal_threshold(1.0, field=field) == 0
    assert theory.minimax_risk([0, 1], field=field).tolist() == [0, 1]
    assert theory.minimax_risk(0, 3.0, field=field) == 0
    assert theory.noise_sensitivity([0.5, 0.5, 1], [0, 1.5, 1], field=field).tolist() == [0, math.inf, math.inf]
    assert theory.noise_sensitivity(2, 0.5, field=field) == 2  # least squares: δ/(δ − 1)
    assert theory.measurements_needed(50, [0, 50], field=field).tolist() == [0, 50]


def test_scalars_give_python_numbers_and_arrays_broadcast():
    assert type(theory.phase_transition(np.float32(0.5))) is float
    assert type(theory.measurements_needed(1e4, 10)) is int
    assert theory.phase_transition([]).shape == (0,)
    for function in (theory.noise_sensitivity, theory.convergence_rate, theory.minimax_risk):
        expected = [[function(first, second) for second in (0.1, 0.2, 0.9)] for first in (0.2, 0.6)]
        assert_allclose(function([[0.2], [0.6]], [0.1, 0.2, 0.9]), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (theory.phase_transition, (0.0,), ValueError, r"delta must be in \(0, 1\]"),
        (theory.optimal_threshold, (1.5,), ValueError, "delta.*1.5"),
        (theory.optimal_threshold, ([0.5, math.nan],), ValueError, "delta.*nan at index 1"),
        (theory.phase_transition, ("0.5",), TypeError, "delta"),
        (theory.phase_transition, (0.5j,), TypeError, "delta"),
        (theory.phase_transition, (np.ma.array([0.1, 0.2], mask=[0, 1]),), ValueError, "delta has masked"),
        (theory.minimax_risk, (1.1,), ValueError, "epsilon"),
        (theory.minimax_risk, (0.1, -1), ValueError, "gamma"),
        (theory.noise_sensitivity, (0.5, 3), ValueError, r"rho \* delta"),
        (theory.noise_sensitivity, ([0.1, 0.2], [0.1] * 3), ValueError, r"delta \(2,\), rho \(3,\)"),
        (theory.convergence_rate, (0.5, 0.1, math.inf), ValueError, "tau"),
        (theory.measurements_needed, (10, 11), ValueError, "k must be at most n"),
        (theory.measurements_needed, (100, 0.1), ValueError, "k must be a whole number"),
    ],
)
def test_bad_arguments_are_named(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


def test_an_unknown_field_lists_the_choices():
    with pytest.raises(ValueError, match=r"field.*'quaternion'"):
        theory.phase_transition(0.5, field="octonion")


def test_the_default_threshold_needs_neither_scipy_nor_matplotlib():
    program = (
        "import sys, argand.plot, argand.ensembles, argand.theory as t; t.optimal_threshold(0.3);"
        "print([name for name in ('scipy', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
