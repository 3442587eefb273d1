"""Over random shapes, dtypes, layouts, scales and methods: a call raises a clear error, or says that it has not
converged, or its certificate holds when recomputed in NumPy. And ``auto`` converges on every ordinary problem.

ARGAND_CASES sets the number of cases for each problem function.
"""

import os
import warnings
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import argand
from oracles import assert_lasso_certified
from problem_table import LASSO, PURSUIT, ROBUST
from pursuit_oracles import assert_pursuit_certified
from splitting_oracles import assert_extended_certified, assert_robust_certified
from support import DTYPES, line_array, random_array

CASES = int(os.environ.get("ARGAND_CASES", "200"))
seeded = settings(
    max_examples=CASES,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

MATRICES = {
    "gaussian": lambda rng, A: A,
    "line array": lambda rng, A: line_array(len(A), np.linspace(-1, 1, A.shape[1], endpoint=False)),
    "low rank": lambda rng, A: (
        A[:, : 1 + min(A.shape) // 2] @ rng.standard_normal((min(A.shape[1], 1 + min(A.shape) // 2), A.shape[1]))
    ),
    "equal and zero columns": lambda rng, A: (
        A[:, rng.integers(A.shape[1], size=A.shape[1])] * (rng.random(A.shape[1]) > 0.1)
    ),
    "uneven columns": lambda rng, A: A * 10 ** rng.uniform(-3, 3, A.shape[1]),
    "correlated": lambda rng, A: A + 3 * A[:, :1],
    "mostly zeros": lambda rng, A: A * (rng.random(A.shape) < 0.3),
    "binary": lambda rng, A: 1.0 * (A.real > 0),
}
LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "sparse": scipy.sparse.csr_array,
    "prepared": argand.prepare,
}


@dataclass
class Case:
    rng: np.random.Generator
    A: np.ndarray
    b: np.ndarray
    layout: str
    kind: str
    ratio: float

    @property
    def given(self):
        return LAYOUTS[self.layout](self.A)

    def ordinary(self, must_fit):
        """Single precision has not the digits for the smallest λ, nor either for a fit by nearly dependent columns."""
        single = self.A.dtype.char in "fF"
        if (must_fit or self.ratio == 0) and (self.kind == "line array" or (single and self.kind != "gaussian")):
            return False
        return not single or self.ratio >= 1e-2


def pick(rng, *options):
    return options[rng.integers(len(options))]


def cases(columns=((),)):
    """A case is made from its number alone, so it is the same on every machine and in any order of tests."""
    return st.integers(0, CASES - 1).map(lambda number: make_case(number, columns))


def make_case(number, columns):
    rng = np.random.default_rng(number)
    dtype, kind = np.dtype(pick(rng, *DTYPES)), pick(rng, *MATRICES)
    m, n = (rng.integers(1, pick(rng, 4, most, most) + 1) for most in (30, 50))
    A = MATRICES[kind](rng, random_array(rng, (m, n)))
    A = A if dtype.kind == "c" else A.real
    shape = pick(rng, *columns)
    b = A @ (random_array(rng, (n, *shape), dtype) * (rng.random((n, *shape)) < 0.2))
    b = b + pick(rng, 0, 1e-2, 1) * (np.abs(b).max() or 1) * random_array(rng, b.shape, dtype)
    widest = 9 if dtype.char in "fF" else 27
    A, b = ((part * 10.0 ** pick(rng, 0, rng.uniform(-widest, widest))).astype(dtype) for part in (A, b))
    ratio = pick(rng, 1, 0.5, 0.1, 0.1, 1e-2, 1e-4, 1e-6, 0)
    return Case(rng, A, b, pick(rng, *LAYOUTS), kind, ratio)


def structure_for(case):
    rng, n = case.rng, case.A.shape[1]
    options = {"joint": case.b.ndim == 2 and rng.random() < 0.5}
    if rng.random() < 0.25:
        options["groups"] = rng.integers(1 + n // 3, size=n)
        n = len(np.unique(options["groups"]))
    if rng.random() < 0.3:
        options["weights"] = rng.uniform(0.1, 3, n) * (rng.random(n) >= pick(rng, 0, 0.2))
    if rng.random() < 0.2:
        options["constraint"] = pick(rng, "real", "nonnegative")
    return options


def attempt(case, solver, methods, *arguments, may_end=(), **options):
    """The result if it converged. Only a named method may refuse, or fall short on an ordinary problem."""
    method = pick(case.rng, "auto", pick(case.rng, *methods))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", argand.ConvergenceWarning)
        try:
            result = solver(
                case.given, case.b, *arguments, method=method, max_iter=None if method == "auto" else 300, **options
            )
        except (ValueError, TypeError) as error:
            if method != "auto" and method in str(error).lower():
                return None
            raise
    assert len(caught) == (not np.all(result.converged)), [str(one.message) for one in caught]
    assert np.isfinite(result.x).all()
    must_fit = not np.all(options.get("weights", 1)) or (solver is argand.basis_pursuit and case.A.dtype.char in "fF")
    if method == "auto" and case.ordinary(must_fit):
        assert np.isin(result.status, ["converged", *may_end]).all(), result
    return result if np.all(result.converged) else None


@seeded
@given(cases(columns=((), (), (1,), (3,))))
def test_lasso(case):
    options = structure_for(case)
    if case.rng.random() < 0.15:
        options["ridge"] = float(np.abs(case.A).max()) ** 2 * pick(case.rng, 1, 1e-3)
    if result := attempt(case, argand.lasso, LASSO.methods, lam_ratio=case.ratio, **options):
        assert_lasso_certified(case.A, case.b, result, **options)


@seeded
@given(cases(columns=((), (), (3,))))
def test_basis_pursuit(case):
    options = structure_for(case)
    sigma = case.ratio * float(np.linalg.norm(case.b.astype(complex)))
    methods = (*PURSUIT.methods, "irls")
    if result := attempt(case, argand.basis_pursuit, methods, sigma, may_end=["infeasible"], **options):
        assert_pursuit_certified(case.A, case.b, result, sigma, **options)


@seeded
@given(cases())
def test_robust_lasso(case):
    m = len(case.b)
    mask = pick(case.rng, np.ones(m), case.rng.random(m) > 0.2, case.rng.uniform(0.1, 2, m).astype(np.float32))
    if result := attempt(case, argand.robust_lasso, ROBUST.methods, lam_ratio=case.ratio, mask=mask):
        assert_robust_certified(case.A, case.b, result, mask=mask)


@seeded
@given(cases())
def test_extended_lasso(case):
    n = case.A.shape[1]
    F = random_array(case.rng, (case.rng.integers(1, 2 * n + 1), n), case.A.dtype)
    lam = case.ratio * float(argand.lam_max(case.A, case.b))
    if result := attempt(case, argand.extended_lasso, ["auto"], lam, F):
        assert_extended_certified(case.A, case.b, F, None, None, result)
