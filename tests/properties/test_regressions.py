"""Random cases that once went wrong. Those on matrices are stored, so that no change to a generator loses them."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

import argand
from oracles import assert_lasso_certified
from property_cases import Case
from property_checks import FAULTS, Task, describe, judge, verdicts_of
from pursuit_oracles import assert_pursuit_certified
from quaternion_oracles import on_real_forms
from splitting_oracles import assert_extended_certified, assert_robust_certified

STORED = Path(__file__).parents[1] / "stored" / "cases"  # each file has A, b and the keywords of the call
MAX_TIME = 60  # only so that no case hangs

MUST_CONVERGE = {  # with the layout of A. The LASSO's have dependent columns.
    "lasso_binary_columns": "C",
    "lasso_tall_without_penalty": "sparse",
    "lasso_two_rows_in_groups": "prepared",
    "lasso_two_rows_constrained": "prepared",
    "lasso_mostly_zeros": "C",
    "lasso_line_array_tiny_lam": "F",
    "lasso_line_array_without_penalty": "sparse",
    "extended_low_rank_without_penalty": "sparse",
    "extended_low_rank_large_lam": "sparse",
    "robust_low_rank_without_penalty": "sparse",
}
AT_THE_EDGE_OF_ROUNDING = {  # with the layout and the method
    "extended_line_array_tiny_lam": ("sparse", "auto"),
    "quaternion_pursuit_line_array": ("C", "auto"),
    "quaternion_pursuit_uneven_columns": ("C", "working_set"),
}

# These depend on the rounding of an operator's own products, so they are generated. Each has its description, which
# shows if a generator has changed, and its verdicts, or None where rounding decides among those that are no fault.
ON_OPERATORS = {
    95431: ("extended_lasso, convolution 24×48, operator, complex128, lam=0.0032", ["converged"]),
    188069: ("extended_lasso, Fourier 3×4, operator, complex128, lam=0.4", ["converged"]),
    85937: ("robust_lasso, Fourier 15×16, prepared operator, complex64, lam_ratio=1e-05, mask", None),
    165121: ("robust_lasso, coils times wavelets 24×8, operator, complex64, lam_ratio=0, mask", None),
    191159: ("basis_pursuit, coils 12×12, user's own, complex64, sigma=0, groups", None),
    199831: ("lasso, sines and spikes 31×62, user's own, complex64, lam_ratio=1e-05, groups, constraint", None),
    2007987: ("lasso, nested 14×84, operator, float64, lam_ratio=1e-05, weights", None),
    301251: (
        "basis_pursuit, sum 4×8, operator, complex64, sigma=0, weights, constraint",
        ["infeasible", "infeasible", "converged"],
    ),
}


def verdicts_on(name, layout, method):
    with np.load(STORED / f"{name}.npz") as file:
        options = {key: value if value.ndim else value.item() for key, value in file.items()}
    A, b, F = options.pop("A"), options.pop("b"), options.pop("F", None)
    level = {key: options.pop(key) for key in ("lam", "lam_ratio", "sigma") if key in options}
    solver, certify = {
        "lasso": (argand.lasso, partial(assert_lasso_certified, A, **options)),
        "robust": (argand.robust_lasso, partial(assert_robust_certified, A, **options)),
        "extended": (
            partial(argand.extended_lasso, F=F),
            lambda b, result: assert_extended_certified(A, b, F, None, None, result),
        ),
        "quaternion": (
            on_real_forms(argand.quaternion.basis_pursuit),
            partial(assert_pursuit_certified, A, **level, **options),
        ),
    }[name.split("_")[0]]
    case = Case(rng=None, A=A, b=b, layout=layout, kind=name, ratio=None)
    return judge(case, Task(solver, (method,), level, options, certify), MAX_TIME, method)


@pytest.mark.parametrize("name", MUST_CONVERGE)
def test_auto_converges(name):
    assert {verdict.kind for verdict in verdicts_on(name, MUST_CONVERGE[name], "auto")} == {"converged"}


@pytest.mark.parametrize("name", AT_THE_EDGE_OF_ROUNDING)
def test_no_false_certificate_and_no_stall_without_an_excuse(name):
    assert [verdict for verdict in verdicts_on(name, *AT_THE_EDGE_OF_ROUNDING[name]) if verdict.kind in FAULTS] == []


@pytest.mark.parametrize("number", ON_OPERATORS)
def test_on_operators(number):
    (description, expected), verdicts = ON_OPERATORS[number], verdicts_of(number, MAX_TIME)
    assert describe(number) == description
    assert [verdict for verdict in verdicts if verdict.kind in FAULTS] == []
    assert expected is None or [verdict.kind for verdict in verdicts] == expected
