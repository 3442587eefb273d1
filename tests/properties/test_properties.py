"""Over random matrices, operators, dtypes, layouts, scales and methods: a call raises a clear error, or says that it
has not converged, or its certificate holds when recomputed in NumPy. And ``auto`` converges wherever the precision
can carry a certificate. `sweep.py` runs the same cases in bulk, and replays one by its number.
"""

import subprocess
import sys
from functools import reduce
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import operator_models as models
from operator_cases import make_model, simple_part
from property_cases import CASES, Case
from property_checks import (
    FAULTS,
    ON_OPERATORS,
    PROBLEMS,
    describe,
    excuse,
    is_large,
    lasso,
    problem_of,
    robust,
    verdicts_of,
)
from support import planted, random_array, tolerance

MAX_TIME = 60  # only so that no case hangs
ROWS = [(name, "matrices") for name in PROBLEMS]
ROWS += [(name, on) for on in ("operators", "compounds") for name in dict.fromkeys(ON_OPERATORS)]


@pytest.mark.parametrize("row", ROWS, ids=" on ".join)
def test_random_problems_end_with_a_certificate_or_an_excuse(row):
    numbers = islice((n for n in count() if problem_of(n) == row and not is_large(n)), CASES)
    verdicts = [(number, *verdict) for number in numbers for verdict in verdicts_of(number, MAX_TIME)]
    faults = [f"{number}: {kind}: {describe(number)}: {detail}" for number, kind, detail in verdicts if kind in FAULTS]
    assert not faults, "\n".join(faults)
    assert sum(kind == "converged" for _, kind, _ in verdicts) > len(verdicts) / 2


@pytest.mark.timing
@pytest.mark.heavy
@pytest.mark.memory
@pytest.mark.skipif(sys.platform != "linux", reason="the sweep measures memory as Linux reports it")
def test_large_operators_keep_to_max_time_and_are_not_copied():
    numbers = islice(filter(is_large, count()), len(ON_OPERATORS))
    command = [sys.executable, Path(__file__).with_name("sweep.py"), "--case", *map(str, numbers)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("make_task", "ratio", "excused"), [(lasso, 0.1, False), (robust, 0.1, False), (robust, 1e-5, True)]
)
def test_a_stall_is_excused_only_where_rounding_loses_the_certificate(make_task, ratio, excused):
    """At the smallest λ, L1–L1 fits b exactly, and the residual of a rounded x is far above tol times the penalty."""
    A, b, _ = planted(0, 20, 40, 4, dtype=np.complex64)
    case = Case(np.random.default_rng(0), A, b, "C", "gaussian", ratio)
    task = make_task(case)
    result = task.solver(A, b, **task.level, **task.options, tol=0, max_iter=1)
    assert bool(excuse(case, task, b, result, MAX_TIME)) == excused


@pytest.mark.parametrize("compound", [False, True], ids=["operators", "compounds"])
def test_the_models_are_the_operators_that_they_judge(compound):
    for number in range(100):
        rng = np.random.default_rng(number)
        _, dtype, model = make_model(rng, compound=compound)
        A, (u, x) = model.dense(), (random_array(rng, size, dtype) for size in model.shape)
        error = tolerance(dtype) * np.linalg.norm(A)
        assert np.linalg.norm(model.given @ x - A @ x) <= error * np.linalg.norm(x)
        assert np.linalg.norm(model.adjoint_times(u) - A.conj().T @ u) <= error * np.linalg.norm(u)


def test_the_compound_models_are_numpys_dense_forms() -> None:
    for number in range(30):
        rng = np.random.default_rng(number)
        parts = [simple_part(rng, (size,), np.dtype(complex)) for size in (2, 5, 4)]
        matrices = [part.dense() for part in parts]
        np.testing.assert_allclose(models.kron(parts).dense(), reduce(np.kron, matrices), atol=1e-12)
        np.testing.assert_allclose(models.block_diag(parts).dense(), scipy.linalg.block_diag(*matrices), atol=1e-12)
