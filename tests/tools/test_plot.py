"""The plots show the numbers they are given."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import argand
from argand import plot
from argand.operators import Coils, Fourier

plt = pytest.importorskip("matplotlib.pyplot")
plt.switch_backend("Agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def result(x=(1.0,), **fields):
    return SimpleNamespace(x=np.array(x), **{"objective": 1.0, "lam": 1.0, "method": "cd", "history": None, **fields})


def history(*gap):
    steps = np.arange(len(gap))
    return SimpleNamespace(gap=np.array(gap), objective=9.0 - steps, seconds=0.5 * steps)


@pytest.mark.parametrize(
    "x", [[0, 3 + 4j, 0, -2], [[0, 0, 0, 0], [0, 3, 0, 4], [0, 0, 0, 0], [1, -1, 1, 1]]], ids=["complex", "quaternion"]
)
def test_solution_shows_the_moduli_of_the_nonzeros(x):
    ax = plot.solution(result(x), truth=2 * np.array(x))
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert_allclose(lines["solution"], [[1, 5], [3, 2]])
    assert_allclose(lines["truth"], [[1, 10], [3, 4]])


def test_solution_of_a_batch_is_an_image():
    x = np.array([[1j, 0], [0, -2], [0, 0]])
    assert_array_equal(plot.solution(result(x, objective=np.ones(2))).images[0].get_array(), np.abs(x).T)


def test_solution_draws_a_bare_array_of_zeros_on_the_given_axes():
    _, ax = plt.subplots()
    assert plot.solution(np.zeros(50), ax=ax) is ax
    assert ax.get_xlim()[1] >= 49


def test_convergence_shows_each_gap_under_its_method():
    ax = plot.convergence([result(history=history(1, 0.1, 0)), result(history=history(0.5), method="fista")])
    assert [line.get_label() for line in ax.lines] == ["cd", "fista"]
    assert_allclose(ax.lines[0].get_xydata(), [[1, 1], [2, 0.1], [3, 0]])
    assert ax.get_yscale() == "log"


def test_convergence_gives_a_batch_one_colour_and_one_label():
    ax = plot.convergence({"mine": result(history=(history(1, 0.1), history(1, 0.2)))}, against="seconds")
    assert ax.lines[0].get_color() == ax.lines[1].get_color()
    assert ax.get_legend_handles_labels()[1] == ["mine"]
    assert_allclose(ax.lines[1].get_xydata(), [[0, 1], [0.5, 0.2]])


def test_convergence_falls_back_to_the_objective_where_there_is_no_gap():
    ax = plot.convergence(result(history=history(np.nan, np.nan)))
    assert ax.get_ylabel() == "objective"
    assert_allclose(ax.lines[0].get_ydata(), [9, 8])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("gaps", [(), (0.0,)])
def test_convergence_of_a_trivial_solve_draws_without_warning(gaps):
    ax = plot.convergence(result(history=history(*gaps)))
    ax.figure.canvas.draw()
    assert ax.get_yscale() == "linear"


def test_path_follows_the_coefficients_that_enter():
    ax = plot.path([result([0, 0, 0], lam=4), result([1j, 0, 0], lam=2), result([3, 0, -1], lam=1)])
    assert_allclose([line.get_xydata().T for line in ax.lines], [[[1, 2, 4], [3, 1, 0]], [[1, 2, 4], [1, 0, 0]]])
    assert ax.xaxis_inverted()


def halves(ax):
    return np.split(np.asarray(ax.images[0].get_array()), 2, axis=1)


@pytest.mark.parametrize("whole_grid", [False, True])
def test_image_shows_the_middle_slice_beside_the_zero_filled_one_at_any_gain(whole_grid):
    rng = np.random.default_rng(0)
    x, keep = 1j * rng.random((5, 4, 6)), rng.random((5, 4, 6)) < 0.5
    A, kspace = Coils(Fourier(x.shape, keep), np.full((1, *x.shape), 7)), 7 * np.fft.fftn(x, norm="ortho")[None]
    left, right = halves(plot.image(result(x), A, kspace if whole_grid else kspace[:, keep]))
    assert_allclose(left, np.abs(np.fft.ifftn(kspace[0] * keep, norm="ortho"))[2] / 7)
    assert_allclose(right, np.abs(x[2]))


@pytest.mark.parametrize("white", [1, 255])
def test_image_shows_colours_with_the_missing_pixels_black(white):
    rng = np.random.default_rng(0)
    x, known = rng.random((4, 5, 3)), rng.random((4, 5, 1)) < 0.5
    left, right = halves(plot.image(result(white * x), None, np.where(known, white * x, np.nan), mask=known))
    assert_allclose(left, x * known)
    assert_allclose(right, x)


def test_image_of_a_batch_shows_its_middle_problem_with_its_signs():
    x = np.random.default_rng(0).standard_normal((4, 5, 3))
    left, right = halves(plot.image(result(x, objective=np.ones(3)), None, 2 * x))
    assert_allclose(left, 2 * x[..., 1])
    assert_allclose(right, x[..., 1])


@pytest.mark.parametrize(
    "solve", [lambda b: argand.reconstruct(None, b), lambda b: argand.lasso_cv(np.vander(b, 3), b)], ids=["image", "cv"]
)
def test_lam_curve_shows_the_errors_and_the_choice(solve):
    solved = solve(np.repeat([0, 1], 32) + np.random.default_rng(0).normal(0, 0.1, 64))
    curve, choice = plot.lam_curve(solved).lines
    assert_allclose(curve.get_data(), [solved.lams, np.atleast_2d(solved.errors.T).mean(axis=0)])
    assert_allclose(choice.get_xdata(), solved.lam)


def test_phase_diagram_shows_the_transition_and_the_trials():
    ax = plot.phase_diagram([[0.2], [0.5]], [0.1, 0.6], [[1, 0], [1, 0.25]], field="complex")
    assert np.interp(0.5, *ax.lines[0].get_data()) == pytest.approx(0.457893, abs=1e-4)
    assert_allclose(ax.collections[0].get_offsets(), [[0.2, 0.1], [0.2, 0.6], [0.5, 0.1], [0.5, 0.6]])
    assert_allclose(ax.collections[0].get_array(), [1, 0, 1, 0.25])
    assert [line.get_label() for line in plot.phase_diagram().lines] == ["quaternion", "complex", "real"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.solution(None), "result must be"),
        (lambda: plot.solution([1, 2], truth=[1]), "truth"),
        (lambda: plot.convergence(result()), "history=True"),
        (lambda: plot.convergence(np.ones(3)), "results must hold"),
        (lambda: plot.convergence(result(history=history(np.nan)), quantity="gap"), "no duality gap"),
        (lambda: plot.convergence(result(history=history(1)), against="time"), "'seconds'"),
        (lambda: plot.image(result([1, 2]), None, [1, 2]), "two or more dimensions"),
        (lambda: plot.image(result(np.eye(2)), np.eye(3), np.ones(3)), r"shape \(2, 2\)"),
        (lambda: plot.lam_curve(result()), "lam left out"),
        (lambda: plot.lam_curve(result(lams=np.eye(2), objective=np.ones(2))), "batch"),
        (lambda: plot.path([]), "empty"),
        (lambda: plot.path(result()), "sequence"),
        (lambda: plot.phase_diagram(0.5), "together"),
        (lambda: plot.phase_diagram(field="octonion"), "field"),
    ],
)
def test_bad_arguments_are_named_before_a_figure_opens(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
    assert not plt.get_fignums()


def test_a_missing_matplotlib_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install 'matplotlib"):
        plot.phase_diagram()
