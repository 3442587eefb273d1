"""Judges a batch in which more than b differs, by writing each of its problems out with plain matrices."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import scipy.linalg

import argand
from oracles import assert_lasso_certified, in_double
from pursuit_oracles import assert_pursuit_certified
from splitting_oracles import assert_robust_certified


@dataclass(frozen=True)
class Alone:
    """One problem, with its snapshots in one column, and without the columns that an infinite weight holds."""

    A: np.ndarray
    b: np.ndarray
    options: dict
    free: np.ndarray
    mask: np.ndarray
    unmasked: tuple[np.ndarray, np.ndarray]  # A and b as L1–L1 takes them, beside its mask


def written_out(matrices, b, *, mask=None, weights=None, groups=None, joint=False, constraint=None):
    """``matrices`` is an array of shape (m, n) or (K, m, n)."""
    m, n = matrices.shape[-2:]
    mask = np.ones(m) if mask is None else np.asarray(mask, float)
    if mask.ndim < b.ndim:
        mask = mask.reshape(m, *[1] * (b.ndim - mask.ndim), *mask.shape[1:])
    mask = np.broadcast_to(mask, b.shape)
    data = np.where(mask > 0, b, 0)
    one_problem = b.ndim == 1 or (joint and b.ndim == 2)
    count = 1 if one_problem else b.shape[-1]
    data, mask = data.reshape(m, -1, count), mask.reshape(m, -1, count)
    snapshots = data.shape[1]
    labels = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
    weights = np.ones(labels.max() + 1) if weights is None else np.asarray(weights, float)
    weights = np.broadcast_to(weights.reshape(len(weights), -1), (len(weights), count))
    for k in range(count):
        blocks = [matrices if matrices.ndim == 2 else matrices[j if one_problem else k] for j in range(snapshots)]
        factors = mask[:, :, k].ravel("F")
        finite = np.isfinite(weights[:, k])
        free = np.tile(finite[labels], snapshots)
        options = {"weights": weights[finite, k], "groups": np.tile(labels, snapshots)[free], "constraint": constraint}
        A, samples = scipy.linalg.block_diag(*blocks)[:, free], data[:, :, k].ravel("F")
        yield Alone(factors[:, None] * A, factors * samples, options, free, factors, (A, samples))


def assert_each_solved(result, matrices, b, *, lam=None, lam_ratio=None, sigma=None, tol=None, robust=False, **form):
    """Each certificate holds in NumPy, and each objective is that of the problem solved alone in double precision."""
    problems = list(written_out(matrices, b, **form))
    count = len(problems)
    assert result.x.shape == (matrices.shape[-1], *b.shape[1:])
    assert result.dual.shape == b.shape
    assert np.all(result.converged), result
    tol = tol or (1e-4 if np.finfo(result.x.dtype).eps > 1e-10 else 1e-6)

    def own(values, k):
        return None if values is None else np.broadcast_to(values, count)[k]

    for k, alone in enumerate(problems):
        x, dual = (array.reshape((-1, count), order="F")[:, k] for array in (result.x, result.dual))
        assert not x[~alone.free].any()
        assert not dual[alone.mask == 0].any()
        part = SimpleNamespace(
            x=x[alone.free], dual=dual, converged=True, lam=own(result.lam, k), objective=own(result.objective, k)
        )
        if robust:
            plain, options = in_double(*alone.unmasked), {"mask": alone.mask, **alone.options}
            assert_robust_certified(*plain, part, tol, **options)
            single = argand.robust_lasso(*plain, own(lam, k), lam_ratio=own(lam_ratio, k), **options)
            assert abs(part.lam - single.lam) <= tol * single.lam
        elif sigma is None:
            assert_lasso_certified(alone.A, alone.b, part, tol, **alone.options)
            single = argand.lasso(alone.A, alone.b, own(lam, k), lam_ratio=own(lam_ratio, k), **alone.options)
            assert abs(part.lam - single.lam) <= tol * single.lam
        else:
            assert_pursuit_certified(alone.A, alone.b, part, own(sigma, k), tol, **alone.options)
            single = argand.basis_pursuit(alone.A, alone.b, own(sigma, k), **alone.options)
        assert abs(part.objective - single.objective) <= 2 * max(tol, 1e-6) * single.objective
