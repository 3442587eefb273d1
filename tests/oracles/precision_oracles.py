"""The reasons of arithmetic for which a problem may have no certificate in its own precision."""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from argand._call.double import with_finish
from argand._result import STATUSES
from oracles import block_norms, column_norms, in_double, pressures


def stall_in_single(monkeypatch, iterations):
    """Every solve in single precision stalls after so many iterations, whichever way the processor rounds.

    Returns a list that gets the precision of each pass through the core.
    """
    passes = []

    def stalling(solver, *rest):
        def call(prepared, batch, controls, **arguments):
            passes.append(np.finfo(batch.b.dtype).dtype)
            if len(passes) > 1:
                return solver(prepared, batch, controls, **arguments)
            account = solver(prepared, batch, controls._replace(max_iter=iterations), **arguments)
            cut_short = np.atleast_1d(account["status"]) == STATUSES.index("max_iter")
            status = np.where(cut_short, STATUSES.index("stalled"), account["status"])
            return account | {"status": status.item() if status.size == 1 else status}

        return with_finish(call, *rest)

    monkeypatch.setattr("argand._call.request.with_finish", stalling)
    return passes


def eps_and_tol(array):
    eps = float(np.finfo(array.dtype).eps)
    return eps, 1e-4 if eps > 1e-10 else 1e-6


def fit_lacks_digits(columns, eps, tol):
    """The columns are nearly dependent, but not exactly: their condition number times eps exceeds tol."""
    (columns,) = in_double(columns)
    lengths = norm(columns, axis=0)
    if not lengths.any():
        return False
    values = np.linalg.svd(columns[:, lengths > 0] / lengths[lengths > 0], compute_uv=False)
    return bool(np.any((values > 2 * np.finfo(float).eps * values[0]) & (values < eps / tol * values[0])))


def fit_is_nearly_exact(b, objective, eps, tol, mask=None):
    """The residual is so near to rounding error that rounding x moves the objective by tol. L1–L1 has a ``mask``."""
    (b,) = in_double(b)
    return eps * norm(b) > tol * np.sqrt(objective) if mask is None else eps * (mask @ np.abs(b)) > tol * objective


def in_single(array):
    return None if array is None else array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def overshoot(A, dual, limits, *, groups=None, constraint=None, mask=None, ridge=0.0, **_):
    """The factor by which a dual point exceeds its limits. Those that only hold to the rounding floor do not count."""
    if isinstance(dual, tuple):
        return np.abs(*in_double(dual[1])).max() / limits.max() if limits.any() else 0.0
    eps, (A, u) = eps_and_tol(dual)[0], in_double(A, dual)
    binding = (limits > 8 * eps * column_norms(A, groups) * norm(u)) & (not ridge)
    shares = pressures(A, u, groups, constraint)[binding] / limits[binding]
    if mask is not None:
        shares = np.r_[shares, np.abs(u[mask > 0]) / mask[mask > 0]]
    return shares.max(initial=0)


def rounded_to_single(A, solution, limits, **options):
    """A double-precision result in single precision, with its dual point shrunk until it is feasible as rounded."""
    scale = 1.0
    for _ in range(20):
        if isinstance(solution.dual, tuple):
            dual = tuple(in_single(scale * part) for part in solution.dual)
        else:
            dual = in_single(scale * solution.dual)
        excess = overshoot(A, dual, limits, **options)
        if excess <= 1:
            break
        scale /= excess * (1 + np.finfo(np.float32).eps.item())
    return replace(solution, x=in_single(solution.x), y=in_single(solution.y), dual=dual)


def misfit_survives(A, b, solution, rounded, *, mask=None, **_):
    """Rounding x leaves the objective within tol of the optimum, or under the documented floor of an exact fit.

    The certificates' own oracles leave more room at that floor, since they must not fault a right answer.
    """
    if solution.lam is None:
        return True
    (eps, tol), (A, b, x) = eps_and_tol(rounded.x), in_double(A, b, rounded.x)
    size = norm(column_norms(A) * block_norms(x))
    if mask is None:
        before, after = (norm(A @ one - b) ** 2 / 2 for one in (solution.x, x))
        floor = ((4 if solution.y is None else 7) * eps * (norm(b) + min(size, norm(b) / eps**0.25))) ** 2 / 2
    else:
        before, after = (mask @ np.abs(A @ one - b) for one in (solution.x, x))
        floor = 4 * eps * (mask @ np.abs(b) + min(norm(mask) * size, mask @ np.abs(b) / eps**0.25))
    objective = solution.objective + after - before
    return objective <= floor or after - before <= tol * objective
