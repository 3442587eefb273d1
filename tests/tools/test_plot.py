"""The plots show the numbers they are given."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from argand import plot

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


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"argand\[plot\]"):
        plot.phase_diagram()
