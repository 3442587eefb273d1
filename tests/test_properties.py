"""Over random shapes, dtypes, layouts, scales and methods: a call raises a clear error, or says that it has not
converged, or its certificate holds when recomputed in NumPy. And ``auto`` converges on every problem whose precision
can carry a certificate.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import argand
from oracles import assert_lasso_certified, in_double
from precision_oracles import eps_and_tol, fit_is_nearly_exact, fit_lacks_digits, lam_is_blurred, rounding_hides_the_gap
from problem_table import LASSO, PURSUIT, ROBUST
from property_cases import cases, make_case, over_quaternions, pick, run, seeded, structure_for
from pursuit_oracles import assert_infeasible, assert_pursuit_certified
from quaternion_oracles import on_real_forms
from splitting_oracles import assert_extended_certified, assert_robust_certified
from support import random_array

LASSO_COLUMNS = (), (), (1,), (3,)


def problems(b, result):
    """Each right-hand side that is a problem of its own, with its result."""
    if isinstance(result.status, str):
        return [(b, result)]
    fields = {name: value for name, value in vars(result).items() if isinstance(value, np.ndarray)}
    return [
        (b[:, k], replace(result, **{name: value.T[k] for name, value in fields.items()})) for k in range(b.shape[1])
    ]


def beyond_precision(A, b, result, solver, arguments, options):
    """Whether arithmetic excuses a failure. A single-precision problem is measured by its solution in double."""
    groups = options.get("groups")
    blocks = np.arange(A.shape[1]) if groups is None else np.unique(groups, return_inverse=True)[1]
    limits = np.ones(blocks.max() + 1) * options.get("weights", 1) * (1 if result.lam is None else result.lam)
    columns = np.vstack([A.real, A.imag]) if options.get("constraint") else A
    columns = columns[options["mask"] > 0] if "mask" in options else columns
    if fit_lacks_digits(columns[:, limits[blocks] == 0], *eps_and_tol(A)):
        return True
    if A.dtype.char in "dD":
        if solver is argand.extended_lasso:
            return fit_is_nearly_exact(b, result.objective, *eps_and_tol(A))
        return result.lam is None and fit_lacks_digits(columns, *eps_and_tol(A))
    solution = run(solver, *in_double(A, b), *arguments, **options)
    if not solution.gap < 1e-2:
        return fit_lacks_digits(columns, *eps_and_tol(A))
    mask = options.get("mask", 0.0)
    return rounding_hides_the_gap(A, b, solution, limits, groups, mask) or lam_is_blurred(A, solution, limits, groups)


def attempt(case, solver, methods, *arguments, may_end=(), **options):
    """The problems that converged or ended as they may. Only a named method may refuse, or fall short unexcused."""
    method = pick(case.rng, "auto", pick(case.rng, *methods))
    try:
        limit = None if method == "auto" else 300
        whole = run(solver, case.given, case.b, *arguments, method=method, max_iter=limit, **options)
    except (ValueError, TypeError) as error:
        if method != "auto" and method in str(error).lower():
            return []
        raise
    ended = []
    for b, result in problems(case.b, whole):
        if result.status in ("converged", *may_end):
            ended.append((b, result))
        elif method == "auto":
            assert result.status == "stalled", result
            assert beyond_precision(case.A, b, result, solver, arguments, options), result
    return ended


def check_lasso(case, solver, options):
    if case.rng.random() < 0.15:
        options["ridge"] = float(np.abs(case.A).max()) ** 2 * pick(case.rng, 1, 1e-3)
    for b, result in attempt(case, solver, LASSO.methods, lam_ratio=case.ratio, **options):
        assert_lasso_certified(case.A, b, result, **options)


def check_pursuit(case, solver, options):
    sigma = case.ratio * float(np.linalg.norm(case.b.astype(complex)))
    for b, result in attempt(case, solver, (*PURSUIT.methods, "irls"), sigma, may_end=["infeasible"], **options):
        (assert_pursuit_certified if result.converged else assert_infeasible)(case.A, b, result, sigma, **options)


@seeded
@given(cases(columns=LASSO_COLUMNS))
def test_lasso(case):
    check_lasso(case, argand.lasso, structure_for(case))


@pytest.mark.parametrize("number", [205, 103667, 202550, 203719, 223315, 232222, 247781])
def test_lasso_is_not_led_astray_by_dependent_columns(number):
    case = make_case(number, LASSO_COLUMNS)
    check_lasso(case, argand.lasso, structure_for(case))


@seeded
@given(cases(columns=((), (), (3,))))
def test_basis_pursuit(case):
    check_pursuit(case, argand.basis_pursuit, structure_for(case))


@seeded
@given(cases(columns=((), (), (3,))))
def test_quaternion_lasso(case):
    case = over_quaternions(case)
    check_lasso(case, on_real_forms(argand.quaternion.lasso), structure_for(case, 4))


@seeded
@given(cases(columns=((), (), (3,))))
def test_quaternion_basis_pursuit(case):
    case = over_quaternions(case)
    check_pursuit(case, on_real_forms(argand.quaternion.basis_pursuit), structure_for(case, 4))


@seeded
@given(cases(columns=((), (), (3,))))
def test_camp(case):
    options = structure_for(case)
    tau, damping = pick(case.rng, None, None, 0.5, 3), pick(case.rng, None, None, 0, 0.5)
    whole = run(argand.camp, case.given, case.b, tau, damping=damping, max_iter=300, **options)
    for b, result in problems(case.b, whole):
        if result.converged:
            (assert_lasso_certified if result.lam > 0 else assert_pursuit_certified)(case.A, b, result, **options)


@seeded
@given(cases())
def test_robust_lasso(case):
    m = len(case.b)
    mask = pick(case.rng, np.ones(m), case.rng.random(m) > 0.2, case.rng.uniform(0.1, 2, m).astype(np.float32))
    for b, result in attempt(case, argand.robust_lasso, ROBUST.methods, lam_ratio=case.ratio, mask=mask):
        assert_robust_certified(case.A, b, result, mask=mask)


@seeded
@given(cases())
def test_extended_lasso(case):
    n = case.A.shape[1]
    F = random_array(case.rng, (case.rng.integers(1, 2 * n + 1), n), case.A.dtype)
    lam = case.ratio * float(argand.lam_max(case.A, case.b))
    for b, result in attempt(case, argand.extended_lasso, ["auto"], lam, F):
        assert_extended_certified(case.A, b, F, None, None, result)
