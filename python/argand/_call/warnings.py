"""The warning for a solve that ended without a certificate."""

import sys
import warnings
from types import FrameType

import numpy as np

from argand._input.arrays import Array, is_single
from argand._result import Result


class ConvergenceWarning(UserWarning):
    """A solve ended before it had converged.

    The message says why, and what to try. A call warns at most once, however many of its problems fall short, and still
    returns its result. There is no warning where a callback stopped the solve, or where ``tol=0`` ran to a limit.
    """


ConvergenceWarning.__module__ = "argand"

_ADVICE = {
    "max_iter": "Raise max_iter, loosen tol, or use method='auto'.",
    "max_time": "Raise max_time, loosen tol, or pass this x as x0 to carry on.",
    "stalled": "Rounding error or poor conditioning stops further progress: loosen tol, or use method='auto'.",
    "diverged": "The iterates did not stay finite or bounded: use method='auto', or rescale A and b.",
    "infeasible": "No x meets the constraint.",
}
_STALLED_IN_SINGLE = "Rounding error in single precision stops further progress: loosen tol, or use double precision."


def warn_unless_converged(
    result: Result, tol: float, advice: dict[str, str] | None = None, misses_constraint: Array | bool = False
) -> None:
    """Warn once about every status that the caller did not ask for. ``advice`` replaces the usual, by status.

    ``misses_constraint`` says, for each problem, that x is too far from its constraint whatever the gap.
    """
    if result.converged is True or np.all(result.converged):
        return
    asked_for = ["converged", "stopped", *(["max_iter", "max_time"] if tol == 0 else [])]
    statuses = np.atleast_1d(result.status)
    failed = ~np.isin(statuses, asked_for)
    if not failed.any():
        return
    texts = _ADVICE | ({"stalled": _STALLED_IN_SINGLE} if is_single(result.x.dtype) else {}) | (advice or {})
    kinds = [str(kind) for kind in np.unique(statuses[failed])]
    who = "The solve" if isinstance(result.status, str) else f"{failed.sum()} of {failed.size} problems"
    gap = np.atleast_1d(result.gap)[failed].max()
    if not np.isfinite(gap) or kinds == ["infeasible"]:
        reached = ""
    elif gap > tol:
        reached = f" at a gap of {gap:.1e} (tol={tol:g})"
    else:  # the gap is not what failed
        if result.primal_residual is not None:
            misses_constraint = result.primal_residual > tol
        missed = np.any(failed & misses_constraint)
        cause = "the constraint's residual is too large for" if missed else "rounding error leaves no proof of"
        reached = f", because {cause} tol={tol:g}"
    message = f"{who} ended with status {' or '.join(map(repr, kinds))}{reached}. {' '.join(texts[k] for k in kinds)}"
    warnings.warn(message, ConvergenceWarning, stacklevel=depth_of_caller())


def depth_of_caller() -> int:
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "argand":
        frame, depth = frame.f_back, depth + 1
    return depth
