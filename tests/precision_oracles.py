"""The reasons of arithmetic for which a problem may have no certificate in its own precision."""

import numpy as np
from numpy.linalg import norm

from oracles import block_norms, in_double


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


def fit_is_nearly_exact(b, objective, eps, tol):
    """The residual of a least-squares fit is so near to rounding error that rounding x moves its square by tol."""
    return eps * norm(in_double(b)[0]) > tol * np.sqrt(objective)


def dual_length(solution):
    return norm(solution.dual[0] if isinstance(solution.dual, tuple) else solution.dual)


def blurred_shares(A, solution, limits, groups, eps):
    """Aᴴu is known to eps·‖aⱼ‖‖u‖. That, as a share of each positive limit."""
    return eps * block_norms(A.T, groups) * dual_length(solution) / np.where(limits > 0, limits, np.inf)


def lam_is_blurred(A, solution, limits, groups=None):
    """Some entry of Aᴴu is not known to within tol of its limit. The certificates that have a λ shrink all of u by
    that share, so this is their limit, though a u that gave way on that entry alone might do.
    """
    eps, tol = eps_and_tol(A)
    return solution.lam is not None and blurred_shares(*in_double(A), solution, limits, groups, eps).max() > tol


def rounding_hides_the_gap(A, b, solution, limits, groups=None, mask=0.0):
    """Rounding the true x and u to A's precision moves what the certificate compares by half of what it allows.

    The residual moves by eps times the sizes of b and of the terms of Ax. The gap moves by ‖u‖ times that, or ‖mask‖
    times for L1–L1. And the rounding of Aᴴu takes its square from a block's limit, or takes most of that limit.
    """
    eps, tol = eps_and_tol(A)
    A, b = in_double(A, b)
    moved = eps * (norm(b) + block_norms(A.T) @ block_norms(solution.x))
    length, shares = dual_length(solution), blurred_shares(A, solution, limits, groups, eps)
    gap = max(length, norm(mask)) * moved + (limits * shares**2 / 2) @ block_norms(solution.x, groups)
    return gap > tol * solution.objective / 2 or moved > tol * norm(b) / 2 or shares.max() > 1 / 2
