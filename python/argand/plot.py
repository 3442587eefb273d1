"""Pictures of solutions, images, convergence, paths and the phase diagram.

Each function draws on the axes ``ax``, or on a new figure, and returns the axes. None of them shows or saves the
figure. They need Matplotlib, which the extra ``plot`` installs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from argand import theory
from argand._input.arrays import as_array, as_samples
from argand._input.scalars import Field
from argand._problems.reconstruct.samples import read_samples
from argand.operators import Diagonal
from argand.operators._coerce import as_operator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "image", "lam_curve", "path", "phase_diagram", "solution"]


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("argand.plot needs Matplotlib: run pip install 'matplotlib>=3.7'") from error
    return plt.subplots(layout="constrained")[1]


def _is_batch(result: object) -> bool:
    return np.ndim(getattr(result, "objective", 0.0)) > 0


def _moduli(name: str, source: object, *, batch: bool = False) -> NDArray[np.float64]:
    """The size of each coefficient of a result or an array: (n,), or (n, K) for a batch.

    Any further axes hold the parts of one coefficient: of a quaternion, or of a row of a joint problem.
    """
    x = np.asarray(getattr(source, "x", source))
    kept = 2 if batch else 1
    if x.dtype.kind in "OSU" or x.ndim < kept or x.size == 0:
        wanted = "a result or a non-empty array of coefficients"
        raise ValueError(f"{name} must be {wanted}, not {x.dtype} of shape {x.shape}")
    parts = np.abs(x).astype(np.float64).reshape(*x.shape[:kept], -1)
    return np.asarray(np.hypot.reduce(parts, axis=-1))


def solution(result: Any, *, truth: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw the moduli of a solution's coefficients as stems.

    A quaternion, or a row of a joint problem, counts as one coefficient. A result of K problems is drawn as an image
    with a row for each.

    Parameters
    ----------
    result : argand.Result or array_like
        A result, or an array of coefficients.
    truth : array_like, optional
        The true coefficients, whose nonzeros are marked with circles.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    batch = _is_batch(result)
    moduli = _moduli("result", result, batch=batch)
    expected = None if truth is None else _moduli("truth", truth, batch=batch)
    if expected is not None and expected.shape != moduli.shape:
        raise ValueError(f"truth has coefficients of shape {expected.shape}, but the solution has {moduli.shape}")

    ax = _axes(ax)
    if batch:
        shown = ax.imshow(moduli.T, aspect="auto", cmap="Blues", vmin=0)
        ax.figure.colorbar(shown, ax=ax, label="modulus")
        ax.locator_params(axis="y", integer=True)
    else:
        support = np.flatnonzero(moduli)
        (heads,) = ax.plot(support, moduli[support], ".", label="solution")
        ax.vlines(support, 0, moduli[support], color=heads.get_color(), linewidth=1)
        ax.plot([0, len(moduli) - 1], [0, 0], color="0.6", linewidth=0.8)
    if expected is not None:
        places = np.nonzero(expected)
        ax.plot(places[0], places[1] if batch else expected[places], "o", color="C3", fillstyle="none", label="truth")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="coefficient", ylabel="problem" if batch else "modulus")
    return ax


def _middle_slice(array: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(array[tuple(length // 2 for length in array.shape[:-2])])


def image(result: Any, A: Any, b: ArrayLike, *, mask: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Show a reconstructed image to the right of the zero-filled one.

    The zero-filled image is Aᴴ(mask² ∘ b), scaled to fit the samples best. Complex images show their moduli, and real
    ones with a last axis of 3 show as colours. A volume shows the middle of its leading axes, and a result of K
    problems shows the middle one.

    Parameters
    ----------
    result : argand.Result or array_like
        The result of `argand.reconstruct`, or its image, of two or more dimensions.
    A : array_like, sparse matrix, operator or None
        The operator that was given to that call.
    b : array_like
        The samples that were given to it.
    mask : array_like, optional
        The mask that was given to it, if any.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    x, (given, missing) = as_array(getattr(result, "x", result), "result"), as_samples(b)
    batch = _is_batch(result)
    shape = x.shape[: x.ndim - batch]
    lengths = [length for length in shape if length > 1]
    if len(lengths) < 2 or x.size == 0:
        raise ValueError(f"result must hold an image of two or more dimensions, not one of shape {x.shape}")
    operator = Diagonal(np.ones(shape, np.float32)) if A is None else as_operator(A)
    samples, weights = read_samples(operator, given, mask, missing)
    if (operator.shape[1], *samples.shape[1:]) != (math.prod(shape), *x.shape[len(shape) :]):
        raise ValueError(
            f"result has shape {x.shape}, but A takes shape {operator.input_shape} and b has {given.shape}"
        )
    weights = np.ones(1) if weights is None else weights
    if batch:
        middle = x.shape[-1] // 2
        x, samples, weights = x[..., middle], samples[:, middle], weights[:, middle] if weights.ndim > 1 else weights
    filled = operator.rmatvec(weights * (weights * samples).astype(np.result_type(samples, float)))
    if size := np.linalg.norm(weights * operator.matvec(filled)):
        filled = filled * (np.linalg.norm(filled) / size) ** 2

    style: dict[str, Any]
    real = x.dtype.kind != "c"
    panels = [(one.real if real else np.abs(one)).reshape(lengths) for one in (filled, x)]
    if real and lengths[2:] == [3]:
        white = 255 if panels[1].max() > 2 else 1
        both, style = (np.hstack(panels) / white).clip(0, 1), {}
    else:
        panels = [_middle_slice(panel) for panel in panels]
        both, style = np.hstack(panels), {"cmap": "gray", "vmin": min(panels[1].min(), 0), "vmax": panels[1].max()}

    ax, width = _axes(ax), panels[1].shape[1]
    ax.imshow(both, **style)
    ax.axvline(width - 0.5, color="white")
    ax.set_xticks([width / 2 - 0.5, 3 * width / 2 - 0.5], ["zero-filled", "reconstructed"])
    ax.set_yticks([])
    ax.tick_params(length=0)
    return ax


def lam_curve(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the errors by which λ was chosen against falling λ, with a line at the choice.

    Parameters
    ----------
    result : argand.Result
        The result of one problem, from `argand.lasso_cv`, or from `argand.reconstruct` where it chose λ.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if getattr(result, "lams", None) is None:
        raise ValueError("result has no lams: it must come from lasso_cv, or from reconstruct with lam left out")
    if _is_batch(result):
        raise ValueError("result is a batch: solve one column of b")
    lams = np.asarray(result.lams)
    errors = np.reshape(result.errors, (len(lams), -1)).mean(axis=1)  # over the folds, if there are any

    ax = _axes(ax)
    ax.plot(lams, errors, marker=".")
    ax.axvline(result.lam, color="C3", linestyle="--", label=f"λ = {result.lam:.3g}")
    ax.set(xscale="log" if lams.min() > 0 else "linear", xlabel="λ", ylabel="estimated error")
    ax.tick_params(axis="x", which="minor", labelrotation=45, labelsize="small")
    ax.xaxis.set_inverted(True)
    ax.legend()
    return ax


def _labelled(results: Any) -> list[tuple[str, Any]]:
    """Results that each have a history, under their keys in a mapping or else the names of their methods."""
    if isinstance(results, Mapping):
        pairs = list(results.items())
    else:
        listed = results if isinstance(results, Iterable) else [results]
        pairs = [(getattr(result, "method", ""), result) for result in listed]
    if not pairs:
        raise ValueError("results is empty")
    for _, result in pairs:
        if not hasattr(result, "history"):
            raise TypeError(f"results must hold the results of solves, not {type(result).__name__}")
        if result.history is None:
            raise ValueError("results has a result with no history: solve with history=True")
    return [(label if isinstance(label, str) else ", ".join(np.unique(label).astype(str)), r) for label, r in pairs]


def convergence(
    results: Any,
    *,
    quantity: Literal["gap", "objective"] | None = None,
    against: Literal["iteration", "seconds"] = "iteration",
    ax: Axes | None = None,
) -> Axes:
    """Draw how the gap or the objective fell during one or several solves.

    Parameters
    ----------
    results : argand.Result, iterable or mapping
        One result, several, or a mapping from labels to results, all solved with ``history=True``. The K problems of
        one result share a colour.
    quantity : {"gap", "objective"}, optional
        What to draw. By default it is the gap, or the objective if a result has no gap.
    against : {"iteration", "seconds"}, default "iteration"
        What the horizontal axis counts.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if quantity not in (None, "gap", "objective"):
        raise ValueError(f"quantity must be 'gap' or 'objective', not {quantity!r}")
    if against not in ("iteration", "seconds"):
        raise ValueError(f"against must be 'iteration' or 'seconds', not {against!r}")
    curves = [
        (label, [result.history] if hasattr(result.history, "gap") else result.history)
        for label, result in _labelled(results)
    ]
    gapless = any(len(history.gap) and np.isnan(history.gap).all() for _, batch in curves for history in batch)
    if gapless and quantity == "gap":
        raise ValueError("results has a result with no duality gap: use quantity='objective'")
    quantity = quantity or ("objective" if gapless else "gap")

    ax = _axes(ax)
    for label, histories in curves:
        style: dict[str, Any] = {"label": label}
        for history in histories:
            values = getattr(history, quantity)
            steps = history.seconds if against == "seconds" else np.arange(1, len(values) + 1)
            (line,) = ax.plot(steps, values, marker="." if len(values) < 30 else "", **style)
            style = {"color": line.get_color()}
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines):
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=against == "iteration")
    ax.set(xlabel=against, ylabel="relative duality gap" if quantity == "gap" else "objective")
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax


def path(results: Iterable[Any], *, ax: Axes | None = None) -> Axes:
    """Draw the modulus of every coefficient that is ever nonzero along a LASSO path, against falling λ.

    Parameters
    ----------
    results : iterable of argand.Result
        What `argand.lasso_path` returned for one problem.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    listed = list(results) if isinstance(results, Iterable) else [None]
    if not all(hasattr(result, "lam") for result in listed):
        raise TypeError("results must be a sequence of results, as lasso_path returns")
    if not listed:
        raise ValueError("results is empty")
    if any(map(_is_batch, listed)):
        raise ValueError("results is the path of a batch: solve the path of one column of b")
    lams = np.array([result.lam for result in listed], dtype=np.float64)
    order = np.argsort(lams)
    moduli = np.array([_moduli("results", listed[i]) for i in order])

    ax = _axes(ax)
    ever_nonzero = moduli[:, moduli.any(axis=0)]
    if ever_nonzero.size:
        ax.plot(lams[order], ever_nonzero, linewidth=1, marker="." if len(lams) == 1 else "")
    ax.set(xscale="log" if lams.min() > 0 else "linear", xlabel="λ", ylabel="modulus")
    ax.xaxis.set_inverted(True)
    return ax


def phase_diagram(
    delta: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    success: ArrayLike | None = None,
    *,
    field: Field | Sequence[Field] = ("quaternion", "complex", "real"),
    ax: Axes | None = None,
) -> Axes:
    """Draw the phase transition, below which recovery is exact, and mark problems on it.

    Parameters
    ----------
    delta : array_like, optional
        The ratio δ = m/n of each problem to mark. By default none are marked.
    rho : array_like, optional
        The ratio ρ = k/m of each. Give it together with ``delta``.
    success : array_like, optional
        The fraction of trials that recovered each problem, which colours its mark. It broadcasts with ``delta`` and
        ``rho``.
    field : str or sequence of str, default ("quaternion", "complex", "real")
        The kinds of number whose transitions are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if (delta is None) != (rho is None) or (delta is None and success is not None):
        raise ValueError("delta and rho must be given together, and success needs both")
    given = [np.asarray(value, dtype=np.float64) for value in (delta, rho, success) if value is not None]
    try:
        points = [values.ravel() for values in np.broadcast_arrays(*given)]
    except ValueError:
        raise ValueError(f"delta, rho and success do not broadcast together: {[v.shape for v in given]}") from None
    deltas = np.sin(np.linspace(1e-3, np.pi / 2, 200)) ** 2  # dense at both ends, where the curves are steep
    fields = [field] if isinstance(field, str) else field
    curves = {name: theory.phase_transition(deltas, field=name) for name in fields}

    ax = _axes(ax)
    for name, rhos in curves.items():
        ax.plot(deltas, rhos, label=name)
    if success is not None:
        marks = ax.scatter(points[0], points[1], c=points[2], cmap="Greys", vmin=0, vmax=1, s=20, edgecolors="0.6")
        ax.figure.colorbar(marks, ax=ax, label="fraction recovered")
    elif points:
        ax.scatter(points[0], points[1], color="black", s=20, zorder=3)
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="δ = m/n", ylabel="ρ = k/m")
    ax.legend(loc="upper left")
    return ax
