"""State evolution and its calibration, against reference values, direct integration and a NumPy AMP."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from argand import ensembles, theory

DIMENSIONS = {"real": 1, "complex": 2, "quaternion": 4}
every_field = pytest.mark.parametrize("field", DIMENSIONS)


def draw_problem(m, n, k, field, rng):
    """A matrix on real or complex numbers, and a signal with a column for each coefficient."""
    A, x = ensembles.matrix(m, n, field=field, rng=rng), ensembles.signal(n, k, field=field, rng=rng)
    if field != "quaternion":
        return A, x[None]
    (A1, A2), (x1, x2) = np.moveaxis(A.view(complex), -1, 0), x.view(complex).T
    return np.block([[A1, -A2], [A2.conj(), A1.conj()]]), np.stack([x1, x2.conj()])


def simulate(delta, rho, noise_std, tau, field, *, n, iterations, seed, onsager_sign=1):
    """The mean squared error of AMP at each iteration, and its last λ."""
    rng, d, m = np.random.default_rng(seed), DIMENSIONS[field], round(delta * n)
    A, truth = draw_problem(m, n, round(rho * m), field, rng)
    b = A @ truth.ravel() + noise_std * rng.standard_normal(d * m).view(A.dtype) / math.sqrt(d)
    x, z = np.zeros_like(truth), b
    mse = [np.linalg.norm(truth) ** 2 / n]
    for _ in range(iterations):
        v = x + (z.conj() @ A).conj().reshape(x.shape)
        t = tau * np.linalg.norm(z) / math.sqrt(m)
        ratio = t / np.linalg.norm(v, axis=0)
        x = v * np.maximum(1 - ratio, 0)
        onsager = np.sum(1 - (d - 1) / d * ratio[ratio < 1]) / m
        z = b - A @ x.ravel() + onsager_sign * onsager * z
        mse.append(np.linalg.norm(x - truth) ** 2 / n)
    return np.array(mse), t * (1 - onsager)


def test_state_evolution_has_the_reference_values():
    prediction = theory.state_evolution(0.25, 0.1, 0.1, 2.0)
    assert prediction.mse[:4].round(7).tolist() == [0.025, 0.0117700, 0.0065377, 0.0042330]
    assert round(prediction.fixed_point, 8) == 0.00229771
    assert round(prediction.lam, 6) == 0.242381  # with √mse for the noise level, as printed, it would be 0.083
    assert_allclose(prediction.mse[-1], prediction.fixed_point, rtol=1e-12)


@pytest.mark.parametrize(("field", "n"), [("real", 1600), ("complex", 800), ("quaternion", 400)])
def test_simulated_amp_follows_the_prediction(field, n):
    setting = (0.4, 0.15, 0.1, 1.5)
    # One draw scatters by about 20%, and so the mean of these by 3%.
    runs = [simulate(*setting, field, n=n, iterations=12, seed=seed) for seed in range(50)]
    prediction = theory.state_evolution(*setting, field=field, iterations=12)
    assert_allclose(np.mean([mse for mse, _ in runs], axis=0), prediction.mse, rtol=0.1)
    assert_allclose(np.mean([lam for _, lam in runs]), prediction.lam, rtol=0.05)


def test_amp_with_the_printed_sign_of_the_onsager_term_leaves_the_prediction():
    setting = (0.4, 0.15, 0.1, 1.5)
    mse, _ = simulate(*setting, "complex", n=1000, iterations=4, seed=0, onsager_sign=-1)
    assert np.max(mse / theory.state_evolution(*setting, iterations=4).mse) > 1.5


@pytest.mark.parametrize("seed", range(2))
def test_simulated_quaternion_recovery_turns_at_the_predicted_transition(seed):
    rho, tau = theory.phase_transition(0.25, field="quaternion"), theory.optimal_threshold(0.25, field="quaternion")
    below, above = (
        simulate(0.25, rho + shift, 0, tau, "quaternion", n=1000, iterations=200, seed=seed)[0][-1]
        for shift in (-0.04, 0.04)
    )
    assert rho - 0.04 > theory.phase_transition(0.25)  # the complex theory would have predicted a failure
    assert below < 1e-6
    assert above > 1e-3


@pytest.mark.parametrize("field", ["complex", "quaternion"])
@pytest.mark.parametrize(("amplitude", "tau"), [(0.2, 3.0), (1.0, 0.3), (2.5, 1.5), (7.0, 1.0), (40.0, 2.0)])
def test_one_step_is_the_integral_of_the_squared_error(field, amplitude, tau):
    # All coefficients are nonzero, and the noise brings the effective level to 1.
    d, delta = DIMENSIONS[field], 2 * amplitude**2
    along, across = np.linspace(-7, 7, 1400)[:, None], np.linspace(0, 7, 700)
    shrink = 1 - tau / np.maximum(np.hypot(amplitude + along, across), tau)
    error = (shrink * (amplitude + along) - amplitude) ** 2 + (shrink * across) ** 2
    density = stats.norm.pdf(along, scale=d**-0.5) * stats.chi.pdf(across, d - 1, scale=d**-0.5)
    expected = integrate.trapezoid(integrate.trapezoid(error * density, across), along[:, 0])
    prediction = theory.state_evolution(delta, 1 / delta, 0.5**0.5, tau, amplitude, field=field, iterations=1)
    assert_allclose(prediction.mse[1], expected, rtol=1e-5)


def test_gaussian_coefficients_have_their_closed_form():
    # X + sZ is Gaussian, so each expectation is one over pure noise at a rescaled threshold.
    delta, epsilon, power, noise_std, tau = 0.5, 0.1, 2.0, 0.3, 1.2
    variance = noise_std**2 + epsilon * power / delta

    def error(signal_power):
        total = signal_power + variance
        t = tau * math.sqrt(variance / total)
        first = math.sqrt(math.pi) / 2 * math.erfc(t)
        second = math.exp(-t * t) - 2 * t * first
        return signal_power + total * second - 2 * signal_power * (second + t * first)

    prediction = theory.state_evolution(delta, epsilon / delta, noise_std, tau, stats.rayleigh(), iterations=1)
    assert_allclose(prediction.mse, [epsilon * power, epsilon * error(power) + (1 - epsilon) * error(0)], rtol=1e-10)


@every_field
def test_many_samples_give_the_mean_of_their_single_predictions(field):
    samples = np.random.default_rng(0).uniform(1, 3, 150)

    def first_step(amplitudes):  # δ is so large that the effective noise does not depend on the signal
        return theory.state_evolution(1e14, 5e-15, 0.5, 3.5, amplitudes, field=field, iterations=1).mse

    assert_allclose(first_step(samples), np.mean([first_step(sample) for sample in samples], axis=0), rtol=1e-9)


def test_equal_distributions_of_the_modulus_give_equal_predictions():
    def predict(rho, amplitudes):
        return theory.state_evolution(0.3, rho, 0.1, 1.5, amplitudes, iterations=5).mse

    expected = predict(0.1, [1, 2, 3])
    assert_allclose(predict(0.1, [3j, -1, 2, 2j, 1, -3]), expected, rtol=1e-12)
    assert_allclose(predict(0.1, stats.randint(1, 4)), expected, rtol=1e-12)
    assert_allclose(predict(0.2, [0, 0, 0, 1, 2, 3]), expected, rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_predictions_scale_with_the_data(scale):
    unit, scaled = (theory.state_evolution(0.25, 0.1, 0.1 * s, 2.0, s) for s in (1, scale))
    assert_allclose(scaled.mse, scale**2 * unit.mse, rtol=1e-10)
    assert_allclose([scaled.fixed_point, scaled.lam], [scale**2 * unit.fixed_point, scale * unit.lam], rtol=1e-10)
    assert_allclose(theory.tau_for_lam(0.25, 0.1, 0.1 * scale, scaled.lam, scale), 2.0, rtol=1e-10)


@every_field
@pytest.mark.parametrize("delta", [1e-8, 0.3])
def test_noiseless_error_vanishes_at_the_convergence_rate_only_below_the_transition(field, delta):
    rho, tau = theory.phase_transition(delta, field=field), theory.optimal_threshold(delta, field=field)
    below = theory.state_evolution(delta, 0.7 * rho, 0, tau, field=field)
    assert (below.fixed_point, below.lam) == (0, 0)
    assert_allclose(below.mse[-1] / below.mse[-2], theory.convergence_rate(delta, 0.7 * rho, field=field), rtol=1e-8)
    above = theory.state_evolution(delta, 1.3 * rho, 0, tau, field=field)
    assert above.fixed_point > 0
    assert_allclose(above.mse[-1], above.fixed_point, rtol=1e-8)


@every_field
def test_noise_sensitivity_is_the_best_error_on_huge_coefficients(field):
    errors = theory.state_evolution(0.25, 0.1, 1, np.linspace(1.1, 1.8, 71), 1e9, field=field, iterations=0).fixed_point
    assert_allclose(errors.min(), theory.noise_sensitivity(0.25, 0.1, field=field), rtol=1e-4)


@every_field
def test_equal_moduli_are_the_worst_signal_of_their_power(field):
    spreads = np.linspace(0, 1, 6)
    errors = [
        theory.state_evolution(0.3, 0.2, 0.3, 1.5, np.sqrt([1 - s, 1 + s]), field=field, iterations=0).fixed_point
        for s in spreads
    ]
    assert np.all(np.diff(errors) < 0)


@every_field
@pytest.mark.parametrize(
    ("delta", "rho", "noise_std"),
    [(0.25, 0.1, 0.1), (0.25, 0.8, 0), (1e-8, 0.02, 0.1), (1, 0.3, 1), (3, 0.1, 1)],
)
def test_calibration_inverts(field, delta, rho, noise_std):
    lam = np.array([1e-4, 0.3, 1e3])
    tau = theory.tau_for_lam(delta, rho, noise_std, lam, field=field)
    assert np.all(np.diff(tau) > 0)
    assert_allclose(theory.state_evolution(delta, rho, noise_std, tau, field=field, iterations=0).lam, lam, rtol=1e-7)


@every_field
def test_noiseless_calibration_starts_at_the_last_threshold_that_recovers(field):
    first, later = theory.tau_for_lam(0.25, 0.1, 0, [0, 0.5], field=field)
    assert_allclose(theory.convergence_rate(0.25, 0.1, first, field=field), 1, rtol=1e-10)
    assert first > theory.optimal_threshold(0.25, field=field)
    assert_allclose(theory.state_evolution(0.25, 0.1, 0, later, field=field, iterations=0).lam, 0.5, rtol=1e-7)


@pytest.mark.parametrize(("delta", "noise_std"), [(0.25, 0.1), (0.25, 0), (1, 0.1), (2, 0.1), (2, 0)])
def test_zero_lam_is_the_limit_of_small_ones(delta, noise_std):
    assert_allclose(*theory.tau_for_lam(delta, 0.1, noise_std, [0, 1e-12]), atol=1e-6)


def test_the_edges_have_their_limits():
    diverging = theory.state_evolution(0.01, 0.1, 0.1, 0.1)
    assert diverging.fixed_point == diverging.mse[-1] == math.inf
    assert math.isnan(diverging.lam)
    nothing = theory.state_evolution(0.25, 0.1, 0, 0.1, amplitudes=0)
    assert (nothing.mse.max(), nothing.fixed_point, nothing.lam) == (0, 0, 0)
    assert theory.tau_for_lam(0.25, 0, 0, 1.0) == math.inf
    assert_allclose(theory.state_evolution(4, 0.25, 1, 0).fixed_point, 4 / 3)  # least squares
    assert_allclose(theory.state_evolution(0.25, 0.1, 1e9, 1e6).fixed_point, 0.025)  # x stays 0


def test_arrays_broadcast_after_the_axis_of_iterations_and_pickle():
    grid = pickle.loads(pickle.dumps(theory.state_evolution([[0.25], [0.5]], 0.1, 0.1, [1.5, 2, 3], iterations=4)))
    single = theory.state_evolution(0.5, 0.1, 0.1, 3, iterations=4)
    assert grid.mse.shape == (5, 2, 3)
    assert grid.mse[:, 1, 2].tolist() == single.mse.tolist()
    assert (grid.fixed_point[1, 2], grid.lam[1, 2]) == (single.fixed_point, single.lam)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("delta", 0),
        ("rho", -0.1),
        ("noise_std", math.inf),
        ("tau", None),
        ("amplitudes", []),
        ("amplitudes", [1, math.nan]),
        ("amplitudes", np.ones((3, 4))),
        ("amplitudes", "gaussian"),
        ("iterations", -1),
        ("iterations", 2.5),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        theory.state_evolution(**{"delta": 0.25, "rho": 0.1, "noise_std": 0.1, "tau": 2.0, name: value})
