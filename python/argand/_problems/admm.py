"""The general two-block problem."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.options import Callback, read_controls
from argand._call.request import check_measurements
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type
from argand._input.scalars import choice
from argand._problems.two_block import ADVICE, Term, never_started, solve_two_block
from argand._result import Result
from argand._runtime.records import FunctionTerm
from argand.methods import Method
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._real_linear import on_real_part
from argand.prox import Function

METHODS = ("auto", "admm")
_STEPS = {
    "auto": ("auto", "auto"),
    "x": ("linearized", "exact"),
    "y": ("exact", "linearized"),
    "both": ("linearized", "linearized"),
    "none": ("exact", "exact"),
}


def admm(
    f: Any,
    g: Any,
    A: Any,
    B: Any,
    b: ArrayLike,
    *,
    linearize: str = "auto",
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    r"""Minimise the sum of two convex functions under a linear constraint.

    .. math:: \min_{x, y} \; f(x) + g(y) \quad \text{subject to} \quad Ax + By = b

    It runs the alternating direction method of multipliers (ADMM), which takes a step in x and a step in y in turn.

    Parameters
    ----------
    f : argand.prox.Function or object
        The convex function of x: one from `argand.prox`, or any object with ``prox(v, step)`` and ``__call__(x)``, such
        as those of PyProximal. It is called with flat vectors.
    g : argand.prox.Function or object
        The convex function of y, given in the same way.
    A : array_like, sparse matrix or operator
        The matrix that multiplies x, of shape (m, n).
    B : array_like, sparse matrix or operator
        The matrix that multiplies y. It also has m rows.
    b : array_like
        The right-hand side, of shape (m,), or (m, K) for K independent problems.
    linearize : {"auto", "x", "y", "both", "none"}, default "auto"
        The blocks that take one proximal gradient step in place of an exact step. ``"auto"`` linearizes those whose
        exact step would need an inner iteration with their ``prox``.
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. The names are ``"auto"``
        and ``"admm"``. The penalty parameter adapts, unless ``ADMM(rho=...)`` holds it fixed.
    tol : float, optional
        The relative primal and dual residuals to reach: by default 1e-6 in double precision and 1e-4 in single. 0 runs
        ``max_iter`` iterations.
    max_iter : int, optional
        The limit on the iterations of each problem, by default 100,000.
    max_time : float, optional
        The limit on the whole call, in seconds. By default there is none.
    x0 : array_like, optional
        A starting point in the shape of x, such as an earlier solution. By default the solver chooses its own.
    threads : int, optional
        The number of threads. By default it is that of the CPUs that the process may use, capped by
        ``OMP_NUM_THREADS``.
    callback : callable, optional
        A function that is called with an `argand.State` after each iteration. It stops the call by returning ``True``.
    history : bool, default False
        Record the objective, the gap and the time of each iteration in the result's ``history``.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    argand.Result
        The solution ``x`` and ``y``, with ``primal_residual`` and ``dual_residual``.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    Notes
    -----
    There is no certificate, and ``gap`` is NaN. The solve has converged when both residuals are below ``tol``. The
    result's ``dual`` is the constraint's multiplier v: −Aᴴv and −Bᴴv are subgradients of f and g, to within
    ``dual_residual``.

    Examples
    --------
    Minimise ‖x‖₁ subject to ‖Ax − b‖ ≤ 0.1, with y as the residual:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> x = np.zeros(100, complex)
    >>> x[[7, 30, 62]] = 1, 2j, -1
    >>> result = argand.admm(argand.prox.L1(), argand.prox.Ball(0.1), A, np.eye(40), A @ x)
    >>> result.converged, np.flatnonzero(result.x).tolist()
    (True, [7, 30, 62])
    """
    choice(linearize, "linearize", tuple(_STEPS))
    left, right, b = as_operator(A), as_operator(B, "B"), as_array(b, "b")
    if left.shape[0] != right.shape[0]:
        hint = "; the transpose of B would fit" if right.shape[1] == left.shape[0] else ""
        raise ValueError(f"A and B must have equally many rows, but have shapes {left.shape} and {right.shape}{hint}")
    check_measurements(left, b)
    left._check_finite("A")
    right._check_finite("B")
    first, second = _as_function(f, "f", left.shape[1]), _as_function(g, "g", right.shape[1])
    dtype = second._dtype_with(first._dtype_with(right._dtype_with(left._dtype_with(b.dtype))))
    wide = scalar_type(False, dtype.kind == "c")
    controls = read_controls(
        METHODS, is_single(dtype), method, tol, max_iter, max_time, threads, callback, history, progress
    )
    x_step, y_step = _STEPS[linearize]
    x_term, y_term = _term(first, left, x_step, wide), _term(second, right, y_step, wide)
    result = solve_two_block(x_term, y_term, b.astype(wide), controls, x0, dtype, first._held(left.shape[1]))
    cold = never_started(result)
    if np.any(cold):  # never started, so all have the same value
        at_zero = sum(float(term(np.zeros(K.shape[1], wide))) for term, K in ((f, left), (g, right)))
        result = replace(result, objective=np.where(cold, at_zero, result.objective) if b.ndim == 2 else at_zero)
    warn_unless_converged(result, controls.tol, ADVICE)
    return result


def _term(function: Function, operator: Operator, step: str, dtype: DType) -> Term:
    native, held = function._native(operator.shape[1], dtype), function._held(operator.shape[1])
    if function._real_input and dtype.kind == "c":
        operator = on_real_part(operator)
    return Term(native, operator if held is None else operator._with_zero_columns(held), step)


def _as_function(function: Any, name: str, size: int) -> Function:
    if isinstance(function, Function) and type(function).__module__ == Function.__module__:
        return function
    if isinstance(function, type) or not (callable(function) and callable(getattr(function, "prox", None))):
        raise TypeError(
            f"{name} must be a function from argand.prox, such as L1(0.1), or an object with prox(v, step) and "
            f"__call__(x), not {function!r}"
        )
    return _Foreign(function, name, size)


class _Foreign(Function):
    """A user's function, with its results checked."""

    def __init__(self, function: Any, name: str, size: int) -> None:
        self._function, self._name, self._size = function, name, size

    def _dtype_with(self, other: DType) -> DType:
        """The function's own data may be complex."""
        if other.kind == "c":
            return other
        return scalar_type(is_single(other), self._checked_prox(np.zeros(self._size), 1.0).dtype.kind == "c")

    def _native(self, size: int, dtype: DType) -> FunctionTerm:
        def prox(v: Array, step: float) -> Array:
            result = self._checked_prox(v, step)
            if result.dtype.kind == "c" and dtype.kind != "c":
                raise TypeError(f"{self._name}.prox returned complex values after real ones: make b complex")
            return for_core(result, dtype)

        return FunctionTerm("python", prox=prox, value=self._value)

    def _checked_prox(self, v: Array, step: float) -> Array:
        moderate = np.abs(v).max() < 1e150
        result = as_array(self._function.prox(v, step), f"the result of {self._name}.prox")
        if result.size != self._size:
            raise ValueError(f"{self._name}.prox must return {self._size} entries, but returned shape {result.shape}")
        if moderate:
            check_finite(result, f"{self._name}.prox(v, step)")
        return result.ravel()

    def _value(self, x: Array) -> float:
        """Only rounding can put the result of a projection outside its set, so an indicator counts as 0."""
        value = np.asarray(self._function(x))
        number = 0.0 if value.dtype.kind == "b" else float(value.real.item())
        return 0.0 if number == math.inf else number
