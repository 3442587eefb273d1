"""reconstruct against CVXPY, and the ways to call it."""

import itertools
import pickle
import warnings

import cvxpy as cp
import numpy as np
import pytest

import argand
from argand.operators import Coils, Diagonal, Fourier, vstack
from argand.priors import Sparsity, TotalVariation, Wavelets
from support import random_array

SMALL = (5, 4)
GRID = (24, 20)


def dft(x):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(x, (-2, -1)), norm="ortho"), (-2, -1))


def scan(shape=GRID, seed=0):
    """Two coils on a disc with a step in it: the operator, its samples, the image, and what they were made from."""
    rng = np.random.default_rng(seed)
    rows, cols = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    image = (rows**2 + cols**2 < 0.7) * (1 + (cols > 0.1))
    maps = np.array([np.exp(sign * (0.7 * rows + 0.5j * cols)) for sign in (1, -1)]) / 2
    keep = (rng.random((shape[0], 1)) < 0.4) | (np.abs(rows[:, :1]) < 0.3)
    keep = np.broadcast_to(keep, shape)
    whole = dft(maps * image) + 0.05 * random_array(rng, maps.shape)
    return Coils(Fourier(shape, keep, centered=True), maps), whole[:, keep], image, (maps, keep, whole)


def along(matrix, axis):
    return np.kron(matrix, np.eye(SMALL[1])) if axis == 0 else np.kron(np.eye(SMALL[0]), matrix)


def steps(axis, periodic=False):
    n = SMALL[axis]
    matrix = np.roll(np.eye(n), 1, axis=1) - np.eye(n)
    matrix[-1] *= periodic
    return along(matrix, axis)


def isotropic(x):
    return cp.sum(cp.norm(cp.vstack([cp.abs(steps(0) @ x), cp.abs(steps(1) @ x)]), 2, axis=0))


def haar(x):
    """Two undecimated levels."""
    coarse, total = np.eye(20), 0
    for level in (1, 2):
        shifts = [along(np.roll(np.eye(n), level, axis=0), axis) for axis, n in enumerate(SMALL)]
        pairs = [[(np.eye(20) + sign * shift) / 2 for sign in (1, -1)] for shift in shifts]
        coarse, *bands = (first @ second @ coarse for first, second in itertools.product(*pairs))
        total += cp.norm1(np.vstack(bands + [coarse] * (level == 2)) @ x) / 2**level
    return total


def spectrum(x):
    return cp.norm1(along(np.fft.fft(np.eye(4), norm="ortho"), 1) @ x)


PRIORS = {
    "wavelets": (Wavelets("haar", 2), haar),
    "isotropic": (TotalVariation(), isotropic),
    "anisotropic": (
        TotalVariation(isotropic=False, boundary="periodic"),
        lambda x: cp.norm1(np.vstack([steps(0, True), steps(1, True)]) @ x),
    ),
    "plain": (2 * Sparsity(), lambda x: 2 * cp.norm1(x)),
    "groups": (
        Sparsity(groups=np.arange(4), weights=[1, 2, 3, 4]),
        lambda x: sum((k + 1) * cp.norm(x[k::4]) for k in range(4)),
    ),
    "spectrum": (Sparsity(Fourier(SMALL, axes=1)), spectrum),
    "frame and variation": (Wavelets("haar", 2) + 0.5 * TotalVariation(), lambda x: haar(x) + isotropic(x) / 2),
    "space and time": (
        TotalVariation(axes=0) + 0.3 * Sparsity(Fourier(SMALL, axes=1)),
        lambda x: cp.norm1(steps(0) @ x) + 0.3 * spectrum(x),
    ),
}


@pytest.mark.parametrize("constraint", [None, "real", "nonnegative"])
@pytest.mark.parametrize("level", ["lam", "sigma"])
@pytest.mark.parametrize("name", PRIORS)
def test_agrees_with_cvxpy(name, level, constraint):
    (prior, penalty), (A, b, _, (maps, keep, _)) = PRIORS[name], scan(SMALL)
    matrix = np.array([dft(maps * unit.reshape(SMALL))[:, keep].ravel() for unit in np.eye(20)]).T
    rng, turn = np.random.default_rng(1), list(PRIORS).index(name) + len(constraint or "") + len(level)
    mask = [None, rng.random(b.shape) < 0.8, rng.integers(0, 4, b.shape[1]) / 2][turn % 3]
    weights = np.broadcast_to(1.0 if mask is None else mask, b.shape)
    x = cp.Variable(20, complex=constraint is None, nonneg=constraint == "nonnegative")
    residual = (weights.reshape(-1, 1) * matrix) @ x - (weights * b).ravel()
    if level == "lam":
        value, problem = 0.05, cp.Problem(cp.Minimize(cp.sum_squares(residual) / 2 + 0.05 * penalty(x)))
    else:
        value, problem = 0.5, cp.Problem(cp.Minimize(penalty(x)), [cp.norm(residual) <= 0.5])
    least = problem.solve(cp.CLARABEL)
    assert problem.status == "optimal"
    b = np.where(weights > 0, b, np.nan)
    result = argand.reconstruct(A, b, prior, mask=mask, constraint=constraint, tol=1e-4, **{level: value})
    assert result.status == "converged"
    x.value = result.x.ravel()
    assert problem.objective.value == pytest.approx(result.objective, rel=1e-10)
    gain = 0
    if level == "sigma":  # the residual may be σ(1 + tol), and the multiplier bounds what that gains
        excess = max(np.linalg.norm(residual.value) - value, 0)
        assert excess <= 1e-4 * value
        gain = excess * problem.constraints[0].dual_value
    assert least * (1 - 1e-6) - gain <= result.objective <= least * (1 + 1e-6) / (1 - result.gap)
    assert result.gap <= 1e-4


def solved(*arguments, **options):
    result = argand.reconstruct(*arguments, **options)
    assert np.all(result.status == "converged")
    return result


def error(x, image):
    return np.linalg.norm(x - image) / np.linalg.norm(image)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_defaults_give_a_better_image_than_the_adjoint(dtype):
    _, b, image, (maps, keep, _) = scan()
    A = Coils(Fourier(GRID, keep, centered=True), maps.astype(dtype))
    result = solved(A, b.astype(dtype))
    assert (result.x.shape, result.x.dtype) == (GRID, dtype)
    assert result.gap <= 1e-2
    assert result.lams.shape == result.errors.shape
    assert result.lams.min() / 2 < result.lam < result.lams.max() * 2
    assert error(result.x, image) < error((A.H @ b.ravel()).reshape(GRID), image) / 2


def test_every_layout_of_the_samples_gives_the_same_image():
    A, b, _, (maps, keep, whole) = scan()
    expected = solved(A, b, None, 0.02).x
    stack = vstack([Fourier(GRID, keep, centered=True) @ Diagonal(m) for m in maps])
    for operator in A, stack:
        for given in b.ravel(), np.asfortranarray(b), whole * keep, whole, whole.ravel(), np.where(keep, whole, np.nan):
            np.testing.assert_allclose(solved(operator, given, None, 0.02).x, expected, atol=1e-9)


def test_a_mask_is_the_same_as_fewer_samples():
    A, b, _, (maps, keep, whole) = scan()
    expected = solved(A, b, None, 0.02, tol=1e-4).objective
    full = Coils(Fourier(GRID, centered=True), maps)
    for operator, mask in (full, keep), (full, keep[:, :1]), (A, keep):
        result = solved(operator, np.where(keep, whole, np.nan), None, 0.02, mask=mask, tol=1e-4)
        assert result.objective == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("constraint", [None, "nonnegative"])
@pytest.mark.parametrize("prior", [Wavelets(), TotalVariation(), Sparsity()], ids=repr)
@pytest.mark.parametrize("level", [{"lam": [0.02, 0.1, 0.05]}, {"sigma": [2, 3, 4]}], ids=str)
@pytest.mark.parametrize("masks", ["none", "shared", "own"])
def test_a_batch_is_its_problems(masks, level, prior, constraint):
    A, one, _, _ = scan((10, 9))
    b, ((name, values),) = one[..., None] * [1, 2, 3], level.items()
    kept = np.random.default_rng(2).random(b.shape) < 0.8
    mask = {"none": None, "shared": kept[..., :1], "own": kept}[masks]
    given = b if mask is None else np.where(mask, b, np.nan)
    batch = solved(A, given, prior, mask=mask, constraint=constraint, history=True, **level)
    assert batch.x.shape == (10, 9, 3)
    assert len(batch.history) == batch.dual[0].shape[1] == batch.dual[1].shape[1] == 3
    for k in range(3):
        own = None if mask is None else np.broadcast_to(mask, b.shape)[..., k]
        alone = solved(A, b[..., k], prior, mask=own, constraint=constraint, **{name: values[k]})
        assert batch.objective[k] == pytest.approx(alone.objective, rel=1e-2)
        misfit = np.linalg.norm((A @ batch.x[..., k].ravel() - b[..., k].ravel())[... if own is None else own.ravel()])
        value = prior(batch.x[..., k])
        assert batch.objective[k] == pytest.approx(misfit**2 / 2 + values[k] * value if name == "lam" else value)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_lam_is_chosen_for_each_problem(count):
    A, b, _, _ = scan()
    scales = np.array([1, 64])[:count]
    batch = solved(A, b[..., None] * scales)
    assert batch.x.shape == (*GRID, count)
    np.testing.assert_allclose(batch.lam, solved(A, b).lam * scales, rtol=1e-6)


def test_no_penalty_is_least_squares():
    rng = np.random.default_rng(3)
    A, b = random_array(rng, (30, 12)), random_array(rng, (30, 2))
    fit = np.linalg.lstsq(A, b, rcond=None)[0].reshape(3, 4, 2)
    np.testing.assert_allclose(solved(A, b, None, 0, shape=(3, 4), tol=1e-10).x, fit, atol=1e-4)
    np.testing.assert_allclose(solved(A, b, 0 * Wavelets(), 1, shape=(3, 4), tol=1e-10).x, fit, atol=1e-4)
    mixed = solved(A, b, None, [0.5, 0], shape=(3, 4), tol=1e-6)
    np.testing.assert_allclose(mixed.x[..., 1], fit[..., 1], atol=1e-2)
    np.testing.assert_array_equal(mixed.lam, [0.5, 0])
    assert mixed.objective[0] == pytest.approx(solved(A, b[:, 0], None, 0.5, shape=(3, 4), tol=1e-6).objective)


@pytest.mark.parametrize("prior", [Wavelets(), TotalVariation(), Sparsity()], ids=repr)
@pytest.mark.parametrize("level", [{}, {"lam": 1}, {"sigma": 1}], ids=str)
def test_no_signal_gives_no_image(prior, level):
    A, b, _, _ = scan(SMALL)
    assert not solved(A, 0 * b, prior, **level).x.any()


def test_a_large_lam_leaves_the_mean():
    b = np.random.default_rng(4).random((7, 6))
    np.testing.assert_allclose(solved(None, b, TotalVariation(), 100, tol=1e-8).x, b.mean(), atol=1e-4)


@pytest.mark.parametrize("prior", [Wavelets(), TotalVariation()], ids=repr)
@pytest.mark.parametrize(("gain", "scale"), [(1, 1e-7), (1e4, 1), (1e-3, 1e5)])
def test_the_chosen_lam_follows_the_scale(prior, gain, scale):
    A, b, _, _ = scan()
    plain, scaled = solved(A, b, prior), solved(gain * A, scale * b, prior)
    assert scaled.lam == pytest.approx(plain.lam * gain * scale, rel=1e-3)
    assert error(scaled.x * gain / scale, plain.x) < 1e-2


@pytest.mark.parametrize("prior", [Wavelets(), TotalVariation()], ids=repr)
def test_denoising_and_inpainting(prior):
    rng, image = np.random.default_rng(5), scan((40, 37))[2]
    noisy = (image + 0.2 * rng.standard_normal(image.shape)).astype(np.float32)
    result = solved(None, noisy, prior)
    assert result.x.dtype == np.float32
    assert error(result.x, image) < 0.7 * error(noisy, image)
    assert solved(None, noisy * 1024, prior).lam == pytest.approx(1024 * result.lam, rel=1e-3)
    seen = rng.random(image.shape) < 0.6
    filled = solved(None, np.where(seen, noisy, np.nan), prior, mask=seen)
    assert error(filled.x, image) < error(seen * noisy, image) / 2


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_the_scale_of_the_operator_does_not_slow_it(gain):
    A, b, _, _ = scan()
    assert solved(gain * A, b, None, 0.02 * gain).iterations <= 1.2 * solved(A, b, None, 0.02).iterations


@pytest.mark.parametrize("level", [{"lam": 0.02}, {"sigma": 0.5}], ids=str)
@pytest.mark.parametrize("axes", [None, 1])
def test_what_neither_the_samples_nor_the_prior_see_does_no_harm(axes, level):
    image, keep = scan((15, 13))[2], np.random.default_rng(8).random((15, 13)) < 0.6
    keep[7, 6] = False  # the mean
    result = solved(Fourier((15, 13), keep, centered=True), dft(image), TotalVariation(axes=axes), **level)
    assert np.abs(result.x).max() < 2 * image.max()


def test_the_seed_fixes_the_choice():
    A, b, _, _ = scan()
    first, again, other = (solved(A, b, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.x, again.x)
    assert first.lam == again.lam != other.lam


def test_a_start_at_the_answer_reaches_it_again():
    A, b, _, _ = scan()
    cold = solved(A, b, None, 0.02, tol=1e-3)
    for x0 in cold.x, cold.x.ravel():
        seen = []
        warm = solved(A, b, None, 0.02, tol=1e-3, x0=x0, callback=seen.append)
        assert warm.objective == pytest.approx(cold.objective, rel=1e-3)
        assert error(seen[0].x, cold.x) < error((A.H @ b.ravel()).reshape(GRID), cold.x) / 2


def test_callback_and_history():
    A, b, _, _ = scan()
    seen = []
    result = solved(A, b, None, 0.02, callback=seen.append, history=True)
    assert [state.iteration for state in seen] == list(range(1, result.iterations + 1))
    assert {state.x.shape for state in seen} == {GRID}
    assert len(result.history.objective) == len(result.history.gap) == result.iterations
    assert result.history.gap[-1] == pytest.approx(result.gap)
    seen.clear()
    solved(A, np.stack([b, b], -1), None, 0.02, mask=np.ones((*b.shape, 2)), callback=seen.append)
    assert {state.problem for state in seen} == {0, 1}


def test_a_callback_stops_it():
    A, b, _, _ = scan()
    result = argand.reconstruct(A, b, None, 0.02, tol=1e-9, callback=lambda state: state.iteration == 3)
    assert (result.status, result.iterations) == ("stopped", 3)


@pytest.mark.parametrize("level", [{}, {"lam": 0.02}, {"sigma": 1.0}], ids=str)
@pytest.mark.parametrize(("limit", "value"), [("max_iter", 3), ("max_time", 1e-9)])
def test_limits(limit, value, level):
    A, b, _, _ = scan()
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.reconstruct(A, b, tol=1e-9, **level, **{limit: value})
    assert (result.status, result.converged) == (limit, False)
    assert result.iterations <= 3
    assert np.isfinite(result.x).all()


def test_a_sigma_that_nothing_meets_is_infeasible():
    rng = np.random.default_rng(6)
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.reconstruct(rng.standard_normal((30, 6)), rng.standard_normal(30), sigma=0.1)
    assert result.status == "infeasible"


def test_results_pickle():
    A, b, _, _ = scan()
    result = solved(A, b, history=True)
    copy = pickle.loads(pickle.dumps(result))
    for name in "x", "lam", "lams", "errors", "gap", "status", "dual":
        np.testing.assert_equal(getattr(copy, name), getattr(result, name))


@pytest.mark.parametrize("centered", [True, False])
def test_warns_of_a_misplaced_centre(centered):
    image = scan((32, 32))[2]
    right, wrong = (dft(image), np.fft.fft2(image, norm="ortho"))[:: 1 if centered else -1]
    A = Fourier((32, 32), centered=centered)
    with pytest.warns(UserWarning, match=f"pass centered={not centered}") as caught:
        solved(A, wrong, None, 0.02)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        solved(A, right, None, 0.02)
        solved(A, random_array(np.random.default_rng(7), (32, 32)), None, 0.02)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"b": np.ones((2, 7))}, ValueError, r"\(2, 5, 4\) for the whole grid.*\(2, 7\)"),
        ({"b": np.ones((5, 4, 2))}, ValueError, "moveaxis"),
        ({"b": np.full((2, 5, 4), np.nan)}, ValueError, "b"),
        ({"mask": np.ones(7, bool)}, ValueError, r"mask has shape \(7,\)"),
        ({"mask": -1.0}, ValueError, "mask"),
        ({"mask": np.nan}, ValueError, "mask"),
        ({"prior": 0.1}, TypeError, "lam is the fourth"),
        ({"prior": Wavelets}, TypeError, "argand.priors"),
        ({"prior": Sparsity(np.eye(3))}, ValueError, r"\(3,\).*\(5, 4\)"),
        ({"prior": 0 * Wavelets(), "lam": None, "sigma": 1}, ValueError, "must not be 0"),
        ({"sigma": 1}, TypeError, "not both"),
        ({"lam": -1}, ValueError, "lam"),
        ({"lam": [1, 2]}, ValueError, "lam"),
        ({"lam": None, "sigma": np.nan}, ValueError, "sigma"),
        ({"shape": (3, 3)}, ValueError, r"\(3, 3\).*\(5, 4\)"),
        ({"x0": np.ones((4, 5))}, ValueError, r"\(5, 4\), not \(4, 5\)"),
        ({"x0": np.full(SMALL, np.inf)}, ValueError, "x0"),
        ({"constraint": "positive"}, ValueError, "constraint"),
        ({"method": "simplex"}, ValueError, "method"),
        ({"seed": -1}, ValueError, "seed"),
    ],
)
def test_bad_input(change, kind, words):
    A, b, _, _ = scan(SMALL)
    with pytest.raises(kind, match=words):
        argand.reconstruct(**{"A": A, "b": b, "lam": 0.1} | change)


def test_history_leaves_a_non_negative_solve_as_it_is():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((30, 40))
    b = A @ np.repeat([0, 1, 0, 2], 10) + rng.standard_normal(30)
    plain, recorded = (
        argand.reconstruct(A, b, TotalVariation(), 1.0, constraint="nonnegative", history=on) for on in (False, True)
    )
    assert recorded.converged
    assert np.array_equal(plain.x, recorded.x)


@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize("shape", [(48, 48), (45, 39), (21, 18, 15)])
def test_total_variation_crosses_a_wide_region_that_no_coil_sees(shape, boundary):
    """A constant image has no variation and fits the samples, so it is the answer everywhere."""
    radius = np.linalg.norm(np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij"), axis=0)
    A = Coils(Fourier(shape), (radius < 0.4)[None] * 1.0)
    noise = 0.01 * np.random.default_rng(0).standard_normal(A.shape[0])
    result = argand.reconstruct(A, A @ np.ones(A.shape[1]) + noise, TotalVariation(boundary=boundary), 0.05)
    assert result.converged
    assert result.iterations < 200
    assert np.abs(result.x - 1).max() < 0.01


def test_no_data_gives_zero_from_any_start():
    mask = np.random.default_rng(0).random(GRID) < 0.5
    result = argand.reconstruct(None, np.zeros(GRID), TotalVariation(), 0.1, mask=mask, x0=mask * 1.0)
    assert result.converged
    assert not result.x.any()


def slices(same_lines):
    """Three scans with their own maps: the operators, and the zero-filled k-spaces along a last axis."""
    _, _, image, (maps, keep, _) = scan()
    own = [(np.roll(keep, 0 if same_lines else k, axis=0), maps * (1 + k) * 1j**k) for k in range(3)]
    noise = 0.05 * random_array(np.random.default_rng(1), maps.shape)
    whole = np.stack([(dft(each * image) + noise) * lines for lines, each in own], axis=-1)
    return [Coils(Fourier(GRID, lines, centered=True), each) for lines, each in own], whole


@pytest.mark.parametrize("prior", [None, TotalVariation(), Sparsity()], ids=repr)
@pytest.mark.parametrize("level", [{}, {"lam": [0.02, 0.1, 0.05]}, {"sigma": [2, 3, 4]}], ids=str)
@pytest.mark.parametrize(("same_lines", "masked", "constraint"), [(True, False, None), (False, True, "real")])
def test_each_problem_may_have_its_own_operator(same_lines, masked, constraint, level, prior):
    operators, whole = slices(same_lines)
    mask = np.random.default_rng(2).random((*GRID, 3)) < 0.9 if masked else None
    batch = solved(operators, whole, prior, mask=mask, constraint=constraint, tol=1e-4, **level)
    assert batch.x.shape == (*GRID, 3)
    for k, A in enumerate(operators):
        own = {name: values[k] for name, values in level.items()} | {"mask": mask[..., k] if masked else None}
        alone = solved(A, whole[..., k], prior, constraint=constraint, tol=1e-4, **own)
        assert batch.objective[k] == pytest.approx(alone.objective, rel=1e-3)
        np.testing.assert_allclose(batch.dual[0][:, k], alone.dual[0], atol=0.05 * np.abs(alone.dual[0]).max())


def test_a_stack_of_matrices_is_a_list_of_them_and_must_match_b():
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((2, 30, 12)), rng.standard_normal((30, 2))
    result = solved(A, b, TotalVariation(), [0, 0.5], tol=1e-8)
    np.testing.assert_allclose(result.x[:, 0], np.linalg.lstsq(A[0], b[:, 0], rcond=None)[0], atol=1e-3)
    assert result.objective[1] == pytest.approx(solved(A[1], b[:, 1], TotalVariation(), 0.5, tol=1e-8).objective)
    with pytest.raises(ValueError, match=r"each of 2 problems.*\(30, 2\).*\(30,\)"):
        argand.reconstruct(A, b[:, 0], lam=0.1)
