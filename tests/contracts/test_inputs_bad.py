"""Bad input gets an error that names the argument and the cause, from every problem function."""

import numpy as np
import pytest
import scipy.sparse

import argand
from problem_table import ALL, WEIGHTED, WITH_LAM
from support import planted

A, B, _ = planted(0, 12, 20, 2)
ERRORS = (ValueError, TypeError)


def each(problems):
    return pytest.mark.parametrize("solve", problems, ids=lambda problem: problem.name)


def spoilt(array, index, value):
    copy = np.array(array)
    copy[index] = value
    return copy


@each(ALL)
@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf)])
def test_the_first_entry_that_is_not_finite_is_located(solve, value):
    for matrix in (spoilt(A, (3, 5), value), np.asfortranarray(spoilt(A, (3, 5), value))):
        for b in (B, 0 * B):
            with pytest.raises(ValueError, match=r"A\[3, 5\]"):
                solve(matrix, b)
    with pytest.raises(ValueError, match=r"b\[4\]"):
        solve(A, spoilt(B, 4, value))
    with pytest.raises(ValueError, match=r"b\[4, 2\].*column 2"):
        solve(A, spoilt(np.tile(B[:, None], 3), (4, 2), value))
    with pytest.raises(ValueError, match=r"x0\[7\]"):
        solve(A, B, x0=spoilt(np.zeros(20, complex), 7, value))


@each(ALL)
def test_masked_entries_are_located(solve):
    with pytest.raises(ValueError, match=r"masked.*A\[0, 1\]"):
        solve(np.ma.masked_array(A, spoilt(np.zeros(A.shape), (0, 1), 1)), B)


@each(ALL)
def test_shapes_that_do_not_fit_are_both_given(solve):
    with pytest.raises(ValueError, match=r"\(12, 20\).*\(11,\)"):
        solve(A, B[:-1])
    with pytest.raises(ValueError, match=r"\(12, 20\).*\(1, 12\).*transpose"):
        solve(A, B[None])
    with pytest.raises(ValueError, match=r"\(20, 12\).*\(12,\).*transpose"):
        solve(A.T, B)
    with pytest.raises(ValueError, match=r"A is empty.*\(12, 0\)"):
        solve(A[:, :0], B)
    with pytest.raises(ValueError, match=r"x0.*\(20,\).*\(19,\)"):
        solve(A, B, x0=np.zeros(19))


@each(ALL)
def test_strings_and_objects_are_refused(solve):
    with pytest.raises(TypeError, match=r"A must.*strings"):
        solve(A.astype(str), B)
    with pytest.raises(TypeError, match=r"b must.*objects"):
        solve(A, B.astype(object))


@each(ALL)
@pytest.mark.parametrize("level", [-1, 1j, np.nan, np.inf, "0.1", [0.1, 0.2]])
def test_a_bad_level_is_named(solve, level):
    with pytest.raises(ERRORS, match=solve.level_name):
        solve(A, B, level)


@each(ALL)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tol", -1e-3),
        ("tol", 1j),
        ("tol", np.nan),
        ("max_iter", -1),
        ("max_iter", 2.5),
        ("max_time", -1),
        ("threads", 0),
        ("callback", 3),
        ("history", "yes"),
        ("progress", None),
    ],
)
def test_a_bad_option_is_named(solve, name, value):
    with pytest.raises(ERRORS, match=name):
        solve(A, B, **{name: value})


@each(WEIGHTED)
@pytest.mark.parametrize(
    ("value", "message"), [(-1, r"weights\[3\]"), (np.nan, r"weights\[3\]"), (1j, "weights.*complex")]
)
def test_a_bad_weight_is_located(solve, value, message):
    with pytest.raises(ERRORS, match=message):
        solve(A, B, weights=[1, 1, 1, value, *[1] * 16])
    with pytest.raises(ValueError, match=r"weights.*20.*\(19,\)"):
        solve(A, B, weights=np.ones(19))


@each(WEIGHTED)
def test_an_unknown_method_gets_the_choices(solve):
    with pytest.raises(ValueError, match=r"'auto'.*'admm'.*not 'magic'"):
        solve(A, B, method="magic")


@each(WITH_LAM[:2])
def test_exactly_one_of_lam_and_its_ratio_is_needed(solve):
    with pytest.raises(ERRORS, match=r"lam and lam_ratio.*both"):
        solve(A, B, lam_ratio=0.1)
    with pytest.raises(ERRORS, match=r"lam and lam_ratio.*neither"):
        solve.solve(A, B, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": np.arange(19)}, r"groups.*20"),
        ({"groups": np.arange(20) / 3}, "groups.*integer"),
        ({"constraint": "positive"}, "'real', 'nonnegative'"),
        ({"ridge": -1}, "ridge"),
        ({"constraint": "real", "x0": np.full(20, 1j)}, "x0 has imaginary parts"),
    ],
)
def test_bad_structure_is_named(options, message):
    with pytest.raises(ERRORS, match=message):
        argand.lasso(A, B, 0.1, **options)


@each(ALL)
def test_a_users_faulty_operator_is_refused(solve):
    from scipy.sparse.linalg import LinearOperator

    def fails(x):
        raise ZeroDivisionError("the user's own")

    with pytest.raises(ValueError, match="conjugate"):
        solve(LinearOperator(A.shape, A.__matmul__, A.T.__matmul__, dtype=complex), B)
    with pytest.raises(ZeroDivisionError, match="the user's own"):
        solve(LinearOperator(A.shape, fails, fails, dtype=complex), B)


def test_a_factorisation_too_large_for_memory_names_a_method_without_one():
    huge = scipy.sparse.identity(2_000_000, format="csc")
    with pytest.raises(MemoryError, match=r"GB.*method="):
        argand.lasso(huge, np.ones(2_000_000), 0.1, method=argand.methods.IRLS(solver="cholesky"))
