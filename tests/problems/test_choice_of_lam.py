"""The λ that reconstruct chooses, judged against the truth and against the best λ of a grid."""

import pickle
import time
import warnings

import numpy as np
import pytest

import argand
from argand.operators import Convolution, Fourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from support import random_array

SIDE = 56
ROWS, COLUMNS = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
IMAGE = (np.hypot(ROWS, COLUMNS) < 0.8) * (0.7 + 0.3 * np.sin(4 * ROWS)) - 0.4 * (np.abs(ROWS - COLUMNS) < 0.2)


def noisy(rng, level=0.1):
    return IMAGE + level * rng.standard_normal(IMAGE.shape)


def pixels(rng, known=1.0, dtype=float, **options):
    mask = rng.permutation(IMAGE.size).reshape(IMAGE.shape) < known * IMAGE.size
    return IMAGE, 0.1, {"A": None, "b": noisy(rng).astype(dtype), "mask": None if known == 1 else mask, **options}


def margin(rng):
    return np.pad(IMAGE, 20), 0.1, {"A": None, "b": np.pad(noisy(rng), 20), "prior": TotalVariation()}


def spectrum(rng, share, copies=1):
    keep = np.flatnonzero((rng.random(IMAGE.shape) < share) | (np.hypot(ROWS, COLUMNS) < 0.3))
    b = Fourier(IMAGE.shape, keep, centered=True) @ IMAGE.ravel() + 0.1 * random_array(rng, len(keep))
    return IMAGE, 0.1, {"A": Fourier(IMAGE.shape, np.tile(keep, copies), centered=True), "b": np.tile(b, copies)}


def sources(rng, noise):
    truth = argand.ensembles.signal(1500, 15, rng=rng)
    A = Fourier(1500, rng.random(1500) < 0.3)
    return truth, noise, {"A": A, "b": A @ truth + noise * random_array(rng, A.shape[0]), "prior": Sparsity()}


def blurred(rng):
    line = np.exp(-((np.fft.fftfreq(SIDE) * SIDE) ** 2) / 4)
    A = Convolution(np.outer(line, line)[None] / line.sum() ** 2, IMAGE.shape)
    b = A @ IMAGE.ravel() + 0.02 * rng.standard_normal(IMAGE.size)
    return IMAGE, 0.004, {"A": A, "b": b, "prior": TotalVariation(), "shape": IMAGE.shape}


KINDS = {
    "denoising": pixels,
    "total variation": lambda rng: pixels(rng, prior=TotalVariation()),
    "stored as complex": lambda rng: pixels(rng, dtype=np.complex64),
    "a dead pixel": lambda rng: pixels(rng, known=0.9997),
    "half the pixels": lambda rng: pixels(rng, known=0.5),
    "a blank margin": margin,
    "the whole spectrum": lambda rng: spectrum(rng, 1),
    "a third of it": lambda rng: spectrum(rng, 0.3),
    "each sample twice": lambda rng: spectrum(rng, 0.8, copies=2),
    "clean sources": lambda rng: sources(rng, 1e-5),
    "noisy sources": lambda rng: sources(rng, 0.02),
    "blurred": blurred,
}


@pytest.mark.heavy
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_the_error_is_near_the_least_that_any_lam_gives(kind):
    ratios = []
    for seed in range(3):
        truth, near, call = KINDS[kind](np.random.default_rng(seed))
        errors = [np.linalg.norm(argand.reconstruct(**call, lam=near * 2**k).x - truth) for k in np.arange(-3, 2, 0.5)]
        result = argand.reconstruct(**call, seed=seed)
        assert result.lams.min() < result.lam < result.lams.max()
        ratios.append(np.linalg.norm(result.x - truth) / min(errors))
    assert np.median(ratios) < 1.12
    assert max(ratios) < 1.3


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("known", [1, 0.6])
@pytest.mark.parametrize("prior", [None, TotalVariation()], ids=repr)
def test_a_baseline_changes_nothing_else(prior, known, dtype):
    _, _, call = pixels(np.random.default_rng(0), known, dtype, prior=prior)
    plain, raised = argand.reconstruct(**call), argand.reconstruct(**call | {"b": call["b"] + dtype(1000)})
    assert raised.lam == pytest.approx(plain.lam, rel=0.05)
    assert np.linalg.norm(raised.x - 1000 - plain.x) < 0.2 * np.linalg.norm(plain.x - IMAGE)


@pytest.mark.parametrize("constraint", [None, "nonnegative"])
@pytest.mark.parametrize("prior", [TotalVariation(axes=(0, 1)), Wavelets(axes=(0, 1), coarse=False)], ids=repr)
def test_each_colour_may_have_its_own_baseline(prior, constraint):
    b, levels = np.stack([noisy(np.random.default_rng(k)) for k in range(3)], axis=-1), [5, 100, 1000]
    plain, raised = (
        argand.reconstruct(None, b, prior),
        argand.reconstruct(None, b + levels, prior, constraint=constraint),
    )
    errors = [np.linalg.norm(x - IMAGE[..., None]) for x in (plain.x, raised.x - levels)]
    assert errors[1] < 1.1 * errors[0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("level", [{}, {"lam": 1}, {"sigma": 0.1}], ids=str)
@pytest.mark.parametrize(("shape", "known"), [((1,), 1), ((16, 12), 192), ((16, 12), 1)])
def test_a_constant_is_its_own_answer_at_once(shape, known, level, dtype):
    mask = np.arange(np.prod(shape)).reshape(shape) < known
    result = argand.reconstruct(None, np.full(shape, 0.3, dtype), mask=mask, **level)
    assert result.iterations < 10
    np.testing.assert_allclose(result.x, 0.3, atol=0.1001 if "sigma" in level else 1e-6)


def test_the_default_prior_ignores_a_constant_only_where_the_samples_are_pixels():
    b = noisy(np.random.default_rng(0))
    of_pixels, of_spectrum = argand.reconstruct(None, b, lam=0.1), argand.reconstruct(Fourier(b.shape), b, lam=0.1)
    assert of_pixels.prior(b + 7) == pytest.approx(of_pixels.prior(b))
    assert of_spectrum.prior(b) == Wavelets()(b)
    assert of_pixels.objective == pytest.approx(np.sum((of_pixels.x - b) ** 2) / 2 + 0.1 * of_pixels.prior(of_pixels.x))
    assert pickle.loads(pickle.dumps(of_pixels)).prior(b) == of_pixels.prior(b)


def test_a_result_pickles_even_if_its_prior_cannot():
    linalg = pytest.importorskip("scipy.sparse.linalg")
    F = linalg.LinearOperator((8, 8), lambda x: 2 * x, lambda y: 2 * y, dtype=float)
    result = argand.reconstruct(None, np.arange(8.0), Sparsity(F), 0.1)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.prior is None
    np.testing.assert_array_equal(copy.x, result.x)


def test_data_with_no_noise_take_the_search_to_its_lower_edge():
    truth, _, call = sources(np.random.default_rng(0), 0)
    with pytest.warns(UserWarning, match="lower edge.*sigma=0") as caught:
        result = argand.reconstruct(**call)
    assert [one.filename for one in caught] == [__file__]
    assert result.lam < 1e-6 * result.lams.max()
    np.testing.assert_allclose(result.x, truth, atol=1e-6)


def test_noise_alone_warns_exactly_where_the_choice_is_at_the_upper_edge():
    b = np.random.default_rng(0).standard_normal((500, 8))
    with pytest.warns(UserWarning, match="upper edge") as caught:
        result = argand.reconstruct(None, b, Sparsity(Fourier(500)), shape=500)
    at_edge = np.count_nonzero(result.lam == np.nanmax(result.lams, axis=0))
    assert len(caught) == 1
    assert f"for {at_edge} of 8 problems" in str(caught[0].message)
    assert np.linalg.norm(result.x) < 0.15 * np.linalg.norm(b)


def test_a_callback_stops_a_batch_before_the_other_searches():
    b, seen = np.stack([noisy(np.random.default_rng(k)) for k in range(4)], axis=-1), []
    result = argand.reconstruct(None, b, shape=IMAGE.shape, callback=lambda state: seen.append(state) or True)
    assert len(seen) == 1
    assert result.status.tolist() == ["stopped"] * 4
    assert np.isnan(result.lam[1:]).all()


@pytest.mark.timing
@pytest.mark.heavy
@pytest.mark.parametrize("prior", [None, TotalVariation(), Sparsity()], ids=repr)
@pytest.mark.parametrize(
    "level", [{}, {"lam": 0.1}, {"lam": np.arange(5000) % 2 / 10}, {"sigma": 1}], ids=["auto", "lam", "mixed", "sigma"]
)
@pytest.mark.parametrize("own_masks", [False, True])
def test_max_time_holds_for_a_large_batch(own_masks, level, prior):
    b = np.random.default_rng(0).random((16, 16, 5000), np.float32)
    mask = b < 0.7 if own_masks else b[..., :1] < 0.7
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = argand.reconstruct(None, b, prior, mask=mask, shape=(16, 16), max_time=0.01, threads=1, **level)
    assert time.process_time() - began < 1.01
    assert "max_time" in result.status
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("prior", [TotalVariation(), Sparsity()], ids=repr)
@pytest.mark.parametrize("lam", [0.1, [0.1, 0, 0.1]], ids=str)
def test_a_callback_stops_problems_that_have_their_own_masks(lam, prior):
    rng, seen = np.random.default_rng(0), []
    A, b = rng.standard_normal((30, 40)), rng.standard_normal((30, 3))
    stop = lambda state: seen.append(state.problem) or True  # noqa: E731
    result = argand.reconstruct(A, b, prior, lam, mask=rng.random(b.shape) < 0.8, callback=stop)
    assert seen == [0]
    assert result.status[1:].tolist() == ["stopped"] * 2
