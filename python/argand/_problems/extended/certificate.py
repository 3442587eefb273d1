"""Certifies an answer to the extended LASSO on matrices, against the data as given."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from argand._input.arrays import Array
from argand._problems.extended.dense import adjoint_times, minus_product, norms, size, times
from argand._problems.extended.elimination import joint_lengths

_EPS = float(np.finfo(np.float64).eps)


class Matrices(NamedTuple):
    """In double precision. ``b``, ``c`` and ``lam`` have a column for each problem. ``None`` is I, or weights of 1."""

    A: Array
    F: Array
    G: Array | None
    b: Array
    c: Array
    lam: Array
    weights: Array | None


def _dots(left: Array, right: Array) -> Array:
    dots: Array = (left.conj() * right).real.sum(axis=0)
    return dots


def pressure_doubt(G: Array | None, v: Array, eps: float) -> Array:
    """The room that each entry of Gᴴv needs, for rounding v to the result's precision and for whoever recomputes it."""
    sizes: Array = np.abs(v)
    if G is not None:
        squares = np.abs(G)
        sizes = np.sqrt(times(np.square(squares, out=squares).T, sizes**2))
    return 4 * eps * sizes


def certify(problem: Matrices, x: Array, y: Array, u: Array, v: Array) -> tuple[dict[str, Any], Array]:
    """The result's numbers, for x and y as they are returned; and the worst of each problem's relative errors."""
    A, F, G, b, c, lam, weights = problem
    eps = float(np.finfo(x.dtype).eps)
    limits = lam * (1 if weights is None else weights[:, None])
    pressures = np.abs(v if G is None else adjoint_times(G, v)) + pressure_doubt(G, v, eps)
    room = np.divide(limits, pressures, out=np.ones_like(pressures), where=(limits > 0) & (pressures > limits))
    u, v = ((vector * room.min(axis=0, initial=1)).astype(x.dtype) for vector in (u, v))
    fields: dict[str, Any] = {"x": x, "y": y, "dual": (u, v)}
    x, y, u, v = (vector.astype(b.dtype) for vector in (x, y, u, v))

    def relative(residual: Array, rounding: Array, *terms: Array) -> Array:
        largest = np.max([residual, *terms], axis=0)
        ratio: Array = np.divide(residual, largest, out=np.zeros_like(residual), where=~(residual <= rounding))
        return ratio

    of_A, of_F = norms(A)[:, None], norms(F)[:, None]
    Fx, Gy = times(F, x), y if G is None else times(G, y)
    weighed = norms(joint_lengths(of_A, of_F) * x) * max(1, len(x) / (len(A) + len(F))) ** 0.5
    through_A = norms(of_A * x)
    rounding = 16 * np.maximum(_EPS * size(of_F) * weighed, eps * norms(of_F * x))
    if G is not None:
        rounding += 16 * eps * norms(norms(G)[:, None] * y)
    primal = relative(norms(Fx - c - Gy), rounding, norms(Fx), norms(Gy), norms(c))

    # The bound needs the equalities, so they must hold to rounding whatever the tolerance, and column by column.
    Au, Fv = adjoint_times(A, u), adjoint_times(F, v)
    reach = eps * of_A + _EPS * size(of_A) * of_F / (size(of_F) or 1)  # the second term is v's own error
    floors = 16 * (reach * np.maximum(norms(b), norms(u)) + eps * of_F * norms(v))
    dual = relative(norms((Au - Fv) * ~(np.abs(Au - Fv) <= floors)), np.zeros(1), norms(Au), norms(Fv))
    if not limits.all():
        pressures = np.abs(v if G is None else adjoint_times(G, v) / np.maximum(norms(G), 1e-300)[:, None])
        unmet = (pressures * (limits == 0)).max(axis=0)
        dual = np.maximum(dual, relative(unmet, norms(floors) / (size(of_F) or 1), norms(v)))

    objective = norms(minus_product(b, A, x)) ** 2 / 2 + (limits * np.abs(y)).sum(axis=0)
    bound = _dots(u, b) - norms(u) ** 2 / 2 - _dots(v, c)
    scale = norms(b) + np.minimum(through_A, (norms(b) + size(of_A) / (size(of_F) or 1) * norms(c)) / eps**0.25)
    exact = objective <= (7 * eps * scale) ** 2 / 2
    gap = np.divide(objective - bound, objective, out=np.zeros_like(objective), where=~exact)
    gap[(np.abs(gap) <= 16 * eps) & ~y.any(axis=0)] = 0
    fields |= {"objective": objective, "gap": np.maximum(gap, 0), "primal_residual": primal, "dual_residual": dual}
    # Where x is huge, even double precision leaves the objective in doubt.
    noise = _EPS * (norms(b) + through_A) / len(b) ** 0.5
    doubt = np.divide(3 * noise, np.sqrt(objective), out=np.zeros_like(objective), where=~exact & x.any(axis=0))
    return fields, np.max([np.abs(gap) + doubt, primal, np.where(dual == 0, 0, np.inf)], axis=0)
