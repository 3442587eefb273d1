"""The extended and the generalized LASSO."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._call.kept import read_masked, solve_kept
from argand._call.options import Callback, Controls, read_controls
from argand._call.request import Request
from argand._call.results import only_problem
from argand._call.turns import Allowance
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, check_finite, is_single, scalar_type
from argand._input.penalty import read_penalty
from argand._input.scalars import choice
from argand._problems.extended.admm import by_admm, valued_at_x
from argand._problems.extended.automatic import automatic
from argand._problems.extended.engine import by_engine
from argand._problems.extended.problem import Problem
from argand._problems.two_block import ADVICE
from argand._result import Result
from argand.methods import Method
from argand.operators._base import Operator
from argand.operators._coerce import as_operator
from argand.operators._real_linear import from_parts, in_parts, on_real_part
from argand.operators._sparse import SparseMatrix

METHODS = ("auto", "admm", "linearized_admm")


def extended_lasso(
    A: Any,
    b: ArrayLike,
    lam: ArrayLike,
    F: Any,
    G: Any = None,
    c: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    constraint: str | None = None,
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
    r"""Find an x that fits the measurements and is sparse after a linear transform.

    .. math::

        \min_{x, y} \; \tfrac{1}{2} \|Ax - b\|_2^2 + \lambda \sum_j w_j |y_j|
        \quad \text{subject to} \quad Fx - c = Gy

    With no G and c, this is the generalized LASSO, whose penalty is λ‖Fx‖₁. If F takes differences, that is total
    variation.

    Parameters
    ----------
    A : array_like, sparse matrix or operator
        The measurement matrix, of shape (m, n). An operator is one from `argand.operators`, or any object with
        ``shape``, ``matvec`` and ``rmatvec``.
    b : array_like
        The measurements, of shape (m,). Shape (m, K) is K independent problems, and x then has shape (n, K).
    lam : float or array_like
        The weight λ ≥ 0 of the penalty: a number, or one for each problem.
    F : array_like, sparse matrix or operator
        The transform of x, of shape (p, n).
    G : array_like, sparse matrix or operator, optional
        The matrix that multiplies y, with p rows. By default it is the identity.
    c : array_like, optional
        The offset, of shape (p,), or (p, K) to give each problem its own. By default it is 0.
    mask : array_like, optional
        Booleans or non-negative factors that multiply the residual Ax − b, of shape (m,), (m, K) or that of b. Where
        the mask is 0, b may be NaN. If b is a masked array, its masked samples are left out too. By default every
        measurement counts fully.
    weights : array_like, optional
        The weights w ≥ 0, all 1 by default: one for each entry of y, or for each group in the order of the sorted
        labels. 0 leaves an entry unpenalised, and infinity holds it at 0.
    groups : array_like of int, optional
        A label for each entry of y. The penalty then sums the Euclidean norms of the groups. By default each entry
        stands alone.
    constraint : {"real", "nonnegative"}, optional
        Restrict x to real or to non-negative values, even if the measurements are complex. By default x is free. A
        constraint needs ``method="auto"``, finite weights, and no G or c.
    method : str or argand.methods.Method, default "auto"
        The algorithm, by name or as an object from `argand.methods` that carries its settings. ``"admm"`` takes the
        exact step in y, and ``"linearized_admm"`` one proximal gradient step. ``"auto"`` eliminates x where A, F and G
        are matrices, and otherwise runs one of those two. If that gives up on small operators, it goes on with dense
        copies of them. With no G and c, it solves problems with ``groups`` or a ``constraint`` by the method of
        `argand.reconstruct`.
    tol : float, optional
        The relative duality gap to reach: by default 1e-6 in double precision and 1e-4 in single. 0 runs ``max_iter``
        iterations. It also applies to the relative primal and dual residuals. ADMM stops on those alone.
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
        The solution ``x`` and ``y``, with ``primal_residual``, ``dual_residual`` and, where there is one, the
        certificate.

    Warns
    -----
    argand.ConvergenceWarning
        If a solve ends before it has converged. The message says what to try.

    See Also
    --------
    argand.reconstruct : The same kind of problem for images, with ready-made priors.

    Notes
    -----
    The certificate is the result's ``dual``, a pair (u, v) with :math:`A^H u = F^H v` and
    :math:`|G^H v|_j \le \lambda w_j`. No solution has an objective below
    :math:`\operatorname{Re}(u^H b) - \tfrac{1}{2} \|u\|_2^2 - \operatorname{Re}(v^H c)`. With ``groups``, the limit
    applies to the norm of each group. Under a ``constraint``, the real part of Aᴴu − Fᴴv is 0, or at most 0 for
    ``"nonnegative"``.

    Not every answer has a certificate. ``"auto"`` gives one on matrices, unless ``groups`` come with G, c or an
    infinite weight. On operators it seeks one if there is no G, no c and no infinite weight. An answer without one has
    a ``gap`` of NaN, and has converged when both residuals are below ``tol``.

    Examples
    --------
    Find the two jumps of a piecewise constant signal from 30 measurements:

    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(30, 60, field="real", rng=0)
    >>> b = A @ np.repeat([0.0, 1.0, -1.0], 20)
    >>> result = argand.extended_lasso(A, b, 0.01, np.diff(np.eye(60), axis=0))
    >>> result.converged, np.flatnonzero(np.abs(result.y) > 0.1).tolist()
    (True, [19, 39])
    """
    began = time.perf_counter()
    choice(constraint, "constraint", (None, "real", "nonnegative"))
    operators = _read_operators(A, F, G)
    b, factors = read_masked(operators["A"], b, mask)
    rows = operators["F"].shape[0]
    offset = np.zeros(rows, np.float32) if c is None else _read_offset(c, operators["F"].shape, b)
    real_x = operators["A"]._real_linear or operators["F"]._real_input
    split = real_x and "c" in (operators["A"].dtype.kind, b.dtype.kind)
    if split:
        check_finite(b, "b", columns_are_problems=True)
        operators["A"], b = in_parts(operators["A"], b)
        factors = None if factors is None else factors.repeat(2, axis=0)
    dtype = np.result_type(*(operator._dtype_with(one.dtype) for operator in operators.values() for one in (b, offset)))
    penalty, held = read_penalty(rows if G is None else operators["G"].shape[1], False, weights, groups, None)
    controls = read_controls(
        METHODS, is_single(dtype), method, tol, max_iter, max_time, threads, callback, history, progress
    )
    plain = G is None and held is None and not offset.any() and controls.method == "auto"
    if constraint == "real" and (real_x or dtype.kind != "c"):
        constraint = None
    if constraint is not None and not (plain and not operators["F"]._real_linear):
        raise ValueError(
            f"constraint={constraint!r} needs method='auto', no G, no c, finite weights, and an F that is linear over "
            "the complex numbers or is real: for other problems, give `admm` the constraint from argand.prox"
        )
    if real_x and dtype.kind == "c" and constraint is None:
        operators["F"] = on_real_part(operators["F"])
    request = Request(operators["A"], b.astype(scalar_type(False, dtype.kind == "c")))
    offsets = np.broadcast_to(offset.astype(request.dtype).reshape(rows, offset.size // rows), (rows, request.problems))
    if lam is None:
        raise TypeError("lam must be given: extended_lasso has no lam_ratio")
    lams = np.broadcast_to(request.one_for_each_problem(lam, "lam"), request.problems).copy()
    if held is not None:
        identity = SparseMatrix(rows, np.arange(rows + 1), np.arange(rows), np.ones(rows))
        operators["G"] = operators.get("G", identity)._with_zero_columns(held)
    columns = request.b.reshape(len(b), request.problems)
    start = None if x0 is None else request.read_start(x0).reshape(request.x_shape[0], -1)
    maps = operators["A"], operators["F"], operators.get("G")
    problem = Problem(*maps, columns, offsets.copy(), lams, *penalty[:2], start, dtype)
    grouped = plain and groups is not None and not problem.F._real_linear
    sizes = penalty.weights
    if held is not None and sizes is not None:
        sizes = sizes.copy()
        sizes[held if penalty.labels is None else penalty.labels[held]] = 0

    def solve(operator: Operator, data: Array, which: Array | None, own: Controls) -> Result:
        part = (problem if which is None else problem.some(which))._replace(A=operator, b=data)
        if lams.size and (constraint is not None or grouped):
            found = by_engine(part, constraint, own)
        elif own.method == "auto":
            found = automatic(part, own, began if factors is None else time.perf_counter())
        else:
            found = by_admm(part, own)
        if held is not None:
            np.asarray(found.y)[held] = 0
        return valued_at_x(found, part, sizes) if G is None and constraint is None else found

    if factors is None:
        result = solve(problem.A, columns, None, controls)
    else:
        known = {"lam": lams} | ({"objective": np.full(len(lams), np.nan)} if offset.any() else {})
        result = solve_kept(solve, problem.A, columns, factors, Allowance(controls, began), start, **known)
    result = result if request.many else only_problem(result)
    if split:
        result = replace(result, dual=(from_parts(result.dual[0].real), result.dual[1]))
    warn_unless_converged(result, controls.tol, ADVICE)
    return result


def _read_operators(A: object, F: object, G: object) -> dict[str, Operator]:
    given = {"A": A, "F": F} if G is None else {"A": A, "F": F, "G": G}
    operators = {name: as_operator(value, name) for name, value in given.items()}
    for name, other, axis, what in (("F", "A", 1, "columns"), ("G", "F", 0, "rows")):
        if name in operators and operators[name].shape[axis] != operators[other].shape[axis]:
            own, others = operators[name].shape, operators[other].shape
            hint = f"; the transpose of {name} would fit" if own[1 - axis] == others[axis] else ""
            raise ValueError(f"{name} must have as many {what} as {other} {others}, but has shape {own}{hint}")
    for name, operator in operators.items():
        operator._check_finite(name)
    return operators


def _read_offset(c: object, shape: tuple[int, int], b: Array) -> Array:
    offset = as_array(c, "c")
    rows = shape[0]
    fitting = ((rows,), (rows, 1), (rows, *b.shape[1:]))
    if offset.shape not in fitting:
        hint = "; its transpose c.T would fit" if offset.T.shape in fitting else ""
        raise ValueError(f"F has shape {shape}, so c must have shape {fitting[2]}, but it has {offset.shape}{hint}")
    check_finite(offset, "c", columns_are_problems=True)
    return offset
