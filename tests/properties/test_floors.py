"""How many of the random cases each method solves. `test_properties.py` lets a named method fall short on any one.

A named method has 300 iterations. Each floor is the least count over the instruction sets, less 2 for rounding.
"""

from itertools import count, islice

import pytest

from property_checks import FAULTS, case_of, is_large, problem_of, verdicts_of

CASES = {"matrices": 80, "operators": 40}
MAX_TIME = 60  # only so that no case hangs
FLOORS = {
    ("lasso", "matrices"): {
        "auto": 78,
        "working_set": 78,
        "cd": 63,
        "ista": 61,
        "fista": 70,
        "subgradient": 41,
        "accelerated_subgradient": 42,
        "admm": 75,
        "irls": 68,
        "camp": 63,
    },
    ("basis_pursuit", "matrices"): {"auto": 78, "working_set": 78, "admm": 53, "irls": 16},
    ("robust_lasso", "matrices"): {"auto": 73, "working_set": 73, "admm": 57},
    ("extended_lasso", "matrices"): {"auto": 78},
    ("quaternion.lasso", "matrices"): {
        "auto": 78,
        "working_set": 78,
        "cd": 66,
        "ista": 65,
        "fista": 67,
        "subgradient": 48,
        "accelerated_subgradient": 51,
        "admm": 74,
        "irls": 71,
        "camp": 65,
    },
    ("quaternion.basis_pursuit", "matrices"): {"auto": 78, "working_set": 78, "admm": 48, "irls": 14},
    ("camp", "matrices"): {None: 57},
    ("lasso", "operators"): {
        "auto": 38,
        "working_set": 38,
        "cd": 29,
        "ista": 28,
        "fista": 32,
        "subgradient": 13,
        "accelerated_subgradient": 13,
        "admm": 34,
        "irls": 31,
        "camp": 31,
    },
    ("basis_pursuit", "operators"): {"auto": 38, "working_set": 38, "admm": 25, "irls": 9},
    ("robust_lasso", "operators"): {"auto": 37, "working_set": 37, "admm": 20},
    ("extended_lasso", "operators"): {"auto": 38, "admm": 36, "linearized_admm": 36},
}


def numbers_of(name, on):
    return islice((n for n in count() if problem_of(n) == (name, on) and not is_large(n)), CASES[on])


def solved(name, on, method):
    """The cases in which every right-hand side converges or is proved infeasible. No case may have a fault."""
    cases = {number: verdicts_of(number, MAX_TIME, method) for number in numbers_of(name, on)}
    assert not {number: verdicts for number, verdicts in cases.items() if any(kind in FAULTS for kind, _ in verdicts)}
    return sum(all(kind in ("converged", "infeasible") for kind, _ in verdicts) for verdicts in cases.values())


@pytest.mark.parametrize(("name", "on", "method"), [(*row, method) for row in FLOORS for method in FLOORS[row]])
def test_a_method_converges_as_often_as_its_floor(name, on, method):
    assert solved(name, on, method) >= FLOORS[name, on][method]


@pytest.mark.parametrize(("name", "on"), FLOORS)
def test_every_method_has_a_floor(name, on):
    _, task = case_of(next(numbers_of(name, on)))
    assert set(FLOORS[name, on]) >= set(task.methods or [None])
