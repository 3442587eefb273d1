"""Complex approximate message passing."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from argand._call.options import Callback, read_controls
from argand._call.request import Request
from argand._call.warnings import warn_unless_converged
from argand._input.scalars import positive
from argand._result import Result
from argand._runtime.native import core
from argand.methods import CAMP
from argand.theory import optimal_threshold

# The minimax threshold falls to 0 as m/n rises to 1, so from there on the default is that of this ratio.
_RATIO_FOR_TALL = 0.5
_UNSUITED = "CAMP suits matrices with independent entries: raise damping or leave it out, or use argand.lasso."


def camp(
    A: Any,
    b: ArrayLike,
    tau: float | None = None,
    *,
    damping: float | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    constraint: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    """Recover a sparse x by approximate message passing, which sets its own λ from the noise that it finds.

    For unit columns it repeats x ← S(x + Aᴴz, t) and z ← b − Ax + o·z, with t = τ‖z‖/√m and the Onsager term o. Once
    t has settled, λ = t(1 − o) is held until its LASSO is certified.

    Parameters
    ----------
    tau
        The threshold, in standard deviations of the effective noise. By default `theory.optimal_threshold` of m/n,
        and for m ≥ n, where that has no value, of ½.
    damping
        In [0, 1): it shortens each step, and moves no fixed point. By default 0, rising if the iteration is unstable.
    A, b, weights, groups, joint, constraint, tol, max_iter, max_time, x0, threads, callback, history, progress
        As in `lasso`.

    Returns
    -------
    Result
        ``lam`` is the λ whose LASSO it solved, with that objective and certificate. On noiseless data that it recovers,
        ``lam`` is 0, and the objective and the certificate are those of `basis_pursuit`.
    """
    request = Request(A, b, joint, constraint)
    penalty = request.read_penalty(weights, groups, constraint)
    threshold = _default_threshold(request) if tau is None else positive(tau, "tau")
    controls = read_controls(
        ("camp",), request.single, CAMP(damping=damping), tol, max_iter, max_time, threads, callback, history, progress
    )
    result = request.run(core.camp, controls, x0, penalty, threshold)
    advice = dict.fromkeys(("diverged", "max_iter"), _UNSUITED)
    if not (request.single and controls.tol < 1e-5):  # there the precision is the likelier cause
        advice["stalled"] = _UNSUITED
    warn_unless_converged(result, controls.tol, advice)
    return result


def _default_threshold(request: Request) -> float:
    m, n = request.operator.shape
    free = n if request.held is None else max(n - int(request.held.sum()), 1)
    complex_ = request.x_dtype.kind == "c"
    ratio = (2 if request.real_unknowns and not complex_ else 1) * m / free
    return float(optimal_threshold(ratio if ratio < 1 else _RATIO_FOR_TALL, field="complex" if complex_ else "real"))
