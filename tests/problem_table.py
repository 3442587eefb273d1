"""Every problem function behind one signature, so that a rule about inputs is tested on all of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse

import argand
from oracles import assert_lasso_certified
from pursuit_oracles import assert_pursuit_certified
from splitting_oracles import assert_extended_certified, assert_robust_certified


@dataclass(frozen=True)
class Problem:
    """``solve(A, b, level, **options)``. ``level`` is λ or σ, and ``usual(a, b)`` its usual value at these scales."""

    name: str
    solve: Callable
    certify: Callable
    usual: Callable = lambda a, b: 0.05 * a * b
    level_name: str = "lam"
    methods: tuple = ("auto",)

    def __call__(self, A, b, level=None, **options):
        return self.solve(A, b, self.usual(1, 1) if level is None else level, **options)


def columns_of(A):
    if hasattr(A, "ishape"):
        return np.prod(A.ishape)
    return A.shape[1] if hasattr(A, "shape") and len(A.shape) == 2 else len(A[0])


def identity_for(A):
    """In the precision of A, which it then leaves as it is."""
    single = getattr(A, "dtype", None) in (np.float32, np.complex64)
    n = columns_of(A)
    return (np.eye if n < 1000 else scipy.sparse.identity)(n, dtype=np.float32 if single else float)


def certify_camp(A, b, result, level):
    if result.lam == 0:
        assert_pursuit_certified(A, b, result)
    else:
        assert_lasso_certified(A, b, result)


LASSO = Problem(
    "lasso",
    argand.lasso,
    lambda A, b, result, level: assert_lasso_certified(A, b, result),
    methods=(
        "auto",
        "working_set",
        "cd",
        "ista",
        "fista",
        "subgradient",
        "accelerated_subgradient",
        "admm",
        "irls",
        "camp",
    ),
)
PURSUIT = Problem(
    "basis_pursuit",
    argand.basis_pursuit,
    assert_pursuit_certified,
    lambda a, b: 0.05 * b,
    "sigma",
    ("auto", "working_set", "admm"),
)
ROBUST = Problem(
    "robust_lasso",
    argand.robust_lasso,
    lambda A, b, result, level: assert_robust_certified(A, b, result),
    lambda a, b: 1.5 * a,
    methods=("auto", "admm"),
)
EXTENDED = Problem(
    "extended_lasso",
    lambda A, b, level, **options: argand.extended_lasso(A, b, level, identity_for(A), **options),
    lambda A, b, result, level: assert_extended_certified(A, b, identity_for(A), None, None, result),
    methods=("auto", "admm", "linearized_admm"),
)
CAMP = Problem(
    "camp",
    lambda A, b, level, **options: argand.camp(A, b, level, **options),
    certify_camp,
    lambda a, b: 1.8,
    "tau",
    (),
)

WITH_LAM = [LASSO, ROBUST, EXTENDED]
WEIGHTED = [*WITH_LAM, PURSUIT]
ALL = [*WEIGHTED, CAMP]
