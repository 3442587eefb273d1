"""Solves a random case and judges how it ended, for each problem function."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

import argand
from operator_cases import analysis_for, is_compound, make_operator_case
from oracles import adjoint_times, assert_lasso_certified, in_double
from precision_oracles import eps_and_tol, fit_is_nearly_exact, fit_lacks_digits, misfit_survives, rounded_to_single
from problem_table import EXTENDED, LASSO, PURSUIT, ROBUST
from property_cases import make_case, over_quaternions, pick, run, structure_for, with_wide_range
from pursuit_oracles import assert_infeasible, assert_pursuit_certified
from quaternion_oracles import on_real_forms
from splitting_oracles import assert_extended_certified, assert_generalized_converged, assert_robust_certified
from support import random_array

WRONG, OVERRUN, UNEXCUSED, MEMORY, ERROR = FAULTS = "wrong certificate", "overrun", "unexcused", "memory", "error"
LARGE_MAX_TIME = 1.0
LARGE_EVERY = 1999  # cases on operators. It is prime, so large cases fall on every problem.


class Verdict(NamedTuple):
    kind: str
    detail: str = ""


@dataclass
class Task:
    """``solver(A, b, **level, **options)``, judged by ``certify(b, result)``. ``level`` holds λ or σ."""

    solver: Callable
    methods: tuple
    level: dict
    options: dict
    certify: Callable


def lasso(case, solver=argand.lasso, width=1):
    options = {} if case.large else structure_for(case, width)
    if case.rng.random() < 0.15 and not case.large:
        options["ridge"] = float(np.abs(case.A).max()) ** 2 * pick(case.rng, 1, 1e-3)
    certify = partial(assert_lasso_certified, case.A, **options)
    return Task(solver, LASSO.methods, {"lam_ratio": case.ratio}, options, certify)


def pursuit(case, solver=argand.basis_pursuit, width=1):
    options = {} if case.large else structure_for(case, width)
    sigma = case.ratio * float(norm(*in_double(case.b)))
    if case.noise is not None:
        sigma = pick(case.rng, 0.0, sigma, 1.1 * case.noise, 1.1 * case.noise, 0.3 * case.noise)

    def certify(b, result):
        if result.converged:
            assert_pursuit_certified(case.A, b, result, sigma, **options)
        elif case.large:  # too large for a least-squares fit, but the planted signal is one candidate
            assert sigma < min(case.noise, norm(case.A @ in_double(result.x)[0] - b))
        else:
            assert_infeasible(case.A, b, result, sigma, **options)

    return Task(solver, (*PURSUIT.methods, "irls"), {"sigma": sigma}, options, certify)


def camp(case):
    options = structure_for(case)
    level = {"tau": pick(case.rng, None, None, 0.5, 3), "damping": pick(case.rng, None, None, 0, 0.5)}

    def certify(b, result):
        (assert_lasso_certified if result.lam > 0 else assert_pursuit_certified)(case.A, b, result, **options)

    return Task(argand.camp, (), level, options, certify)


def robust(case):
    m = len(case.b)
    mask = pick(case.rng, np.ones(m), case.rng.random(m) > 0.2, case.rng.uniform(0.1, 2, m).astype(np.float32))
    certify = partial(assert_robust_certified, case.A, mask=mask)
    return Task(argand.robust_lasso, ROBUST.methods, {"lam_ratio": case.ratio}, {"mask": mask}, certify)


def extended(case):
    n = case.A.shape[1]
    level = {"lam": case.ratio * float(np.abs(adjoint_times(*in_double(case.A, case.b))).max())}
    if case.operator is not None:
        F = analysis_for(case)
        certify = partial(assert_generalized_converged, case.A, F)
        return Task(partial(argand.extended_lasso, F=F.given), EXTENDED.methods, level, {}, certify)
    F = random_array(case.rng, (case.rng.integers(1, 2 * n + 1), n), case.A.dtype)

    def certify(b, result):
        assert_extended_certified(case.A, b, F, None, None, result)

    return Task(partial(argand.extended_lasso, F=F), ("auto",), level, {}, certify)


ONE, SOME = ((),), ((), (), (3,))
PROBLEMS = {  # the task, and the shapes of a row of b
    "lasso": (lasso, ((), (), (1,), (3,))),
    "basis_pursuit": (pursuit, SOME),
    "robust_lasso": (robust, ONE),
    "extended_lasso": (extended, ONE),
    "quaternion.lasso": (partial(lasso, solver=on_real_forms(argand.quaternion.lasso), width=4), SOME),
    "quaternion.basis_pursuit": (
        partial(pursuit, solver=on_real_forms(argand.quaternion.basis_pursuit), width=4),
        SOME,
    ),
    "camp": (camp, SOME),
}
ON_MATRICES = [*PROBLEMS, "lasso", "basis_pursuit"]
ON_OPERATORS = ["lasso", "basis_pursuit", "robust_lasso", "extended_lasso", "lasso", "basis_pursuit", "basis_pursuit"]


def is_large(number):
    return number % (2 * LARGE_EVERY) == 2 * LARGE_EVERY - 1


def problem_of(number):
    """Even numbers are on matrices, and odd ones on operators. A third of those are `kron`, `block_diag` or sums."""
    names = ON_OPERATORS if number % 2 else ON_MATRICES
    on = "matrices" if number % 2 == 0 else "compounds" if is_compound(number) else "operators"
    return names[number // 2 % len(names)], on


def case_of(number):
    name, on = problem_of(number)
    make_task, columns = PROBLEMS[name]
    if on != "matrices":
        case = make_operator_case(number, columns, is_large(number))
    else:
        case = make_case(number, columns)
        case = with_wide_range(case) if case.rng.random() < 0.2 else case
        case = over_quaternions(case) if name.startswith("quaternion") else case
    return case, make_task(case)


def problems(b, result):
    """Each right-hand side that is a problem of its own, with its result."""
    if isinstance(result.status, str):
        return [(b, result)]
    fields = {name: value for name, value in vars(result).items() if isinstance(value, np.ndarray)}
    return [
        (b[:, k], replace(result, **{name: value.T[k] for name, value in fields.items()})) for k in range(b.shape[1])
    ]


def objection(task, b, result):
    """The first check of the certificate that fails, if one does."""
    try:
        task.certify(b, result)
    except AssertionError as error:
        return traceback.extract_tb(error.__traceback__)[-1].line
    return None


def excuse(case, task, b, result, max_time):
    """Why arithmetic leaves a stalled problem without a certificate, or None.

    A single-precision problem is solved again in double. If that answer has a certificate once rounded, nothing
    excuses the stall.
    """
    A, options = case.A, task.options
    groups = options.get("groups")
    blocks = np.arange(A.shape[1]) if groups is None else np.unique(groups, return_inverse=True)[1]
    limits = np.ones(blocks.max() + 1) * options.get("weights", 1) * (1 if result.lam is None else result.lam)
    columns = np.vstack([A.real, A.imag]) if options.get("constraint") else A
    columns = columns[options["mask"] > 0] if "mask" in options else columns
    precision = eps_and_tol(b)
    if b.dtype.char in "fF":
        level = task.level if result.lam is None else {"lam": result.lam}
        solution = run(task.solver, *in_double(A, b), **level, **options, max_time=max_time)
        if solution.converged:
            rounded = rounded_to_single(A, solution, limits, **options)
            certified = not objection(task, b, rounded) and misfit_survives(A, b, solution, rounded, **options)
            return None if certified else "rounding the double answer loses its certificate"
        if solution.status != "infeasible":
            result, precision = solution, eps_and_tol(solution.x)
    if fit_lacks_digits(columns if result.lam is None else columns[:, limits[blocks] == 0], *precision):
        return "the fitted columns are nearly dependent"
    if result.lam is not None and fit_is_nearly_exact(b, result.objective, *precision, options.get("mask")):
        return "the fit is nearly exact"
    return None


def judge_one(case, task, method, b, result, max_time):
    if result.converged or (result.status == "infeasible" and "sigma" in task.level):
        failed = objection(task, b, result)
        return (
            Verdict(WRONG, f"{result.status} by {result.method}: {failed}") if failed else Verdict(str(result.status))
        )
    if method != "auto":
        return Verdict("named method fell short")
    if case.large and result.status == "max_time":
        return Verdict("large and out of time")
    reason = result.status == "stalled" and not case.large and excuse(case, task, b, result, max_time)
    detail = f"{result.status} in {result.method} after {result.iterations} iterations, gap {result.gap:.1e}"
    return Verdict(f"excused: {reason}" if reason else UNEXCUSED, detail)


def judge(case, task, max_time, method=None):
    """A verdict for each right-hand side. Only a named method may refuse, or fall short unexcused."""
    if method is None and task.methods:
        method = pick(case.rng, "auto", pick(case.rng, *task.methods))
    if case.large:
        method, max_time = pick(case.rng, "auto", method), LARGE_MAX_TIME
    controls = {"max_time": max_time, "max_iter": None if method == "auto" else 300}
    controls |= {"method": method} if method else {}
    given, start = case.given, time.perf_counter()
    try:
        whole = run(task.solver, given, case.b, **task.level, **task.options, **controls)
    except (ValueError, TypeError, MemoryError) as error:
        by_name = method not in ("auto", None)
        if by_name and (method in str(error).lower() or (case.large and isinstance(error, MemoryError))):
            return [Verdict("named method refused")]
        raise
    seconds = time.perf_counter() - start
    assert np.finfo(whole.x.dtype).eps == np.finfo(case.b.dtype).eps
    verdicts = [judge_one(case, task, method, b, result, max_time) for b, result in problems(case.b, whole)]
    if seconds > max_time + 1:
        verdicts.append(Verdict(OVERRUN, f"{method} took {seconds:.1f} s with max_time={max_time}"))
    return verdicts


def describe(number):
    case, task = case_of(number)
    level = ", ".join(f"{name}={value:.2g}" for name, value in task.level.items() if value is not None)
    options = [name for name, value in task.options.items() if value is not False]
    shape = "×".join(map(str, case.A.shape))
    return ", ".join([problem_of(number)[0], f"{case.kind} {shape}", case.layout, str(case.b.dtype), level, *options])


def verdicts_of(number, max_time, method=None):
    """Never raises: an exception is a verdict too."""
    try:
        return judge(*case_of(number), max_time, method)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1].line
        return [Verdict(MEMORY if isinstance(error, MemoryError) else ERROR, f"{error!r:.150} at {place}")]
