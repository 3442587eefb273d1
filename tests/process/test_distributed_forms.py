"""Batches on Dask in which more than b differs, against their problems solved one by one."""

import dask.array as da
import numpy as np
import pytest
import scipy.sparse

import argand
from splitting_oracles import assert_robust_certified
from support import random_array

M, N, L, K = 12, 30, 3, 7
LEVELS = {"lasso": "lam", "basis_pursuit": "sigma", "robust_lasso": "lam"}
each_solver = pytest.mark.parametrize("name", LEVELS)

rng = np.random.default_rng(0)
STACK = random_array(rng, (K, M, N))
B = STACK[:, :, :2].sum(axis=2).T + 0.1 * random_array(rng, (M, K))
SNAPSHOTS = random_array(rng, (M, L, K))
LEVEL = np.linspace(0.3, 0.9, K)
WEIGHTS = rng.uniform(0.5, 2, (N, K))
GROUPS = np.arange(N) // 3
MASK = rng.random((M, K)) < 0.8
GAPPY = np.where(MASK, B, np.nan)

# A, b, the keywords that hold something for each problem, and the others.
FORMS = {
    "plain": (STACK[0], B, {}, {}),
    "stack": (STACK, B, {}, {}),
    "joint": (STACK[0], SNAPSHOTS, {"x0": np.ones((N, L, K))}, {"joint": True}),
    "weights": (STACK[0], B, {"weights": WEIGHTS}, {}),
    "weights of groups": (STACK[0], B, {"weights": WEIGHTS[:10]}, {"groups": GROUPS}),
    "one mask": (STACK[0], np.where(MASK[:, :1], B, np.nan), {}, {"mask": MASK[:, 0]}),
    "masks": (STACK[0], GAPPY, {"mask": MASK}, {}),
    "all at once": (STACK, SNAPSHOTS, {"weights": WEIGHTS, "mask": MASK}, {"joint": True}),
}


def chunked(array, width, axis=-1):
    return da.from_array(array, {axis % array.ndim: width})


def assert_as_one_by_one(name, result, A, b, own, shared):
    assert result.x.shape == (N, *b.shape[1:])
    assert result.dual.shape == b.shape
    assert result.converged.all()
    for k in range(K):
        matrix = A if getattr(A, "ndim", 3) == 2 else A[k]
        keywords = {key: value[..., k] for key, value in own.items()}
        alone = getattr(argand, name)(matrix, b[..., k], LEVEL[k], **keywords, **shared)
        assert result.objective[k] == pytest.approx(alone.objective, rel=2e-6)  # each is within tol of the optimum
        assert np.linalg.norm(result.x[..., k] - alone.x) <= 1e-2 * np.linalg.norm(alone.x)


@each_solver
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("all_lazy", [False, True], ids=["b lazy", "all lazy"])
def test_a_form_agrees_with_its_problems(name, form, all_lazy):
    A, b, own, shared = FORMS[form]
    matrices, keywords = A, own | shared
    if all_lazy:  # and chunked each in its own way
        matrices = da.from_array(A, (2, 5, -1)) if A.ndim == 3 else A
        keywords = {key: da.from_array(value, 4) if np.ndim(value) else value for key, value in keywords.items()}
    lazy = getattr(argand.distributed, name)(matrices, chunked(b, 3), LEVEL, **keywords)
    assert lazy.x.chunks[-1] == ((2, 2, 2, 1) if all_lazy and A.ndim == 3 else (3, 3, 1))
    result = lazy.compute()
    assert (lazy.x.shape, lazy.x.dtype, lazy.dual.shape) == (result.x.shape, result.x.dtype, result.dual.shape)
    assert_as_one_by_one(name, result, A, b, own, shared)


@each_solver
def test_a_list_of_operators_works_in_one_dtype_though_a_chunk_is_real(name):
    A = [*map(scipy.sparse.csr_array, STACK[:3].real), *map(argand.prepare, STACK[3:6]), STACK[6]]
    result = getattr(argand.distributed, name)(A, chunked(B.real, 3), LEVEL).compute()
    assert result.x.dtype == complex
    assert_as_one_by_one(name, result, A, B.real, {}, {})


def test_a_list_of_dask_matrices_is_a_stack():
    result = argand.distributed.lasso([da.from_array(one) for one in STACK], B, LEVEL).compute()
    assert_as_one_by_one("lasso", result, STACK, B, {}, {})


@pytest.mark.parametrize("A", [STACK, list(STACK), chunked(STACK, 3, axis=0)], ids=["array", "list", "lazy"])
def test_one_joint_problem_may_have_a_matrix_for_each_snapshot(A):
    result = argand.distributed.lasso(A, chunked(B, 2), 0.5, joint=True).compute()
    assert np.allclose(result.x, argand.lasso(STACK, B, 0.5, joint=True).x)


def test_empty_chunks_hold_no_problems():
    b = da.from_array(B, ((M,), (0, 4, 0, 3)))
    assert_as_one_by_one("lasso", argand.distributed.lasso(list(STACK), b, LEVEL).compute(), STACK, B, {}, {})
    assert argand.distributed.lasso(STACK[0], b[:, :0], 0.5).compute().x.shape == (N, 0)


def test_later_changes_to_the_arguments_do_not_reach_a_lazy_result():
    A, b, mask, weights = STACK[0].copy(), B.copy(), MASK.copy(), WEIGHTS[:, 0].copy()
    lazy = argand.distributed.robust_lasso(A, b, 0.5, mask=mask, weights=weights)
    for array in A, b, mask, weights:
        array[...] = 0
    assert_robust_certified(STACK[0], B[:, 0], first_problem(lazy.compute()), mask=MASK[:, 0], weights=WEIGHTS[:, 0])


def first_problem(result):
    names = "objective", "gap", "status", "converged", "iterations", "method", "lam"
    return argand.Result(x=result.x[:, 0], dual=result.dual[:, 0], **{one: getattr(result, one)[0] for one in names})


def test_one_robust_problem_is_certified():
    lazy = argand.distributed.robust_lasso(
        STACK[0], chunked(GAPPY[:, 0], 5), lam_ratio=0.2, mask=chunked(MASK[:, 0], 4)
    )
    assert_robust_certified(STACK[0], np.nan_to_num(GAPPY[:, 0]), lazy.compute(), mask=MASK[:, 0])


@pytest.mark.parametrize("form", [name for name, (A, *_) in FORMS.items() if A.ndim == 2])
def test_a_matrix_chunked_by_columns_takes_the_forms_too(form):
    A, b, own, shared = FORMS[form]
    keywords = {key: chunked(value, 4) for key, value in own.items()}
    result = argand.distributed.lasso(chunked(A, 15), chunked(b, 3), LEVEL, history=True, **keywords, **shared)
    assert len(result.history) == len(result.stages) == K
    assert_as_one_by_one("lasso", result, A, b, own, shared)


def spoilt(array, index, value=np.nan):
    array = array.astype(np.result_type(array, float))
    array[index] = value
    return array


@each_solver
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": spoilt(B, (2, 5))}, r"b\[2, 5\] is NaN \((column|problem) 5\)"),
        ({"b": spoilt(B, (2, 6))}, r"b\[2, 6\] is NaN"),
        ({"b": spoilt(SNAPSHOTS, (2, 1, 5)), "joint": True}, r"b\[2, 1, 5\] is NaN"),
        ({"A": chunked(spoilt(STACK, (5, 1, 2)), 3, axis=0)}, r"A\[5(, |\]\[)1, 2\] is NaN"),
        ({"A": spoilt(STACK, (5, 1, 2))}, r"A\[5, 1, 2\] is NaN"),
        ({"A": list(spoilt(STACK, (5, 1, 2)))}, r"A\[5\]\[1, 2\] is NaN"),
        ({"weights": chunked(spoilt(WEIGHTS, (4, 5), -1), 2)}, r"weights\[4, 5\] is -1"),
        ({"weights": spoilt(WEIGHTS, (4, 6), -1)}, r"weights\[4, 6\] is -1"),
        ({"mask": chunked(spoilt(MASK, (4, 5), -1), 2)}, r"mask\[4, 5\] is -1"),
        ({"x0": spoilt(WEIGHTS, (4, 5))}, r"x0\[4, 5\] is NaN"),
        ({"level": chunked(spoilt(LEVEL, 5, -1), 2)}, r"(lam|sigma)\[5\] is -1"),
    ],
)
def test_an_error_names_the_problem_by_its_number_in_the_whole_call(name, arguments, message):
    keywords = {"A": STACK[0], "b": B, "level": 0.5} | arguments
    A, b, level = map(keywords.pop, ("A", "b", "level"))
    with pytest.raises(ValueError, match=message) as caught:
        getattr(argand.distributed, name)(A, chunked(b, 3), level, **keywords).compute()
    assert "problem 2" not in str(caught.value)


def test_an_overflow_under_the_mask_names_its_problem():
    lazy = argand.distributed.lasso(STACK[0], chunked(spoilt(B, (2, 5), 1e300), 3), 0.5, mask=np.full(M, 1e10))
    with pytest.raises(ValueError, match=r"\[2, 5\] is infinite \(problem 5\)"):
        lazy.compute()


def test_an_error_from_an_operator_of_the_callers_keeps_its_words():
    class Fragile:
        shape, dtype = (M, N), np.dtype(complex)

        def matvec(self, x):
            return STACK[4] @ x

        def rmatvec(self, y):
            if broken:
                raise ValueError("b[0, 0] is out of range")
            return STACK[4].conj().T @ y

    broken = False
    lazy = argand.distributed.lasso([*STACK[:4], Fragile(), *STACK[5:]], chunked(B, 3), 0.5)
    broken = True
    with pytest.raises(ValueError, match=r"b\[0, 0\] is out of range") as caught:
        lazy.compute()
    assert caught.value.__notes__ == ["This arose in solving problems 3 to 5."]


@pytest.mark.parametrize(
    ("A", "b", "keywords", "message"),
    [
        (STACK[1:], B, {}, "each of 6 problems"),
        (STACK, B[:, 0], {}, "each of 7 problems"),
        ([STACK[0], STACK[1, 1:]], B[:, :2], {}, r"A\[1\] has \(11, 30\)"),
        (da.from_array(STACK[None]), B, {}, r"stack of shape \(K, m, n\)"),
        (STACK[0], SNAPSHOTS, {}, "joint=True"),
        (STACK[0], B, {"weights": WEIGHTS[:, :3]}, r"\(30, 7\) for each problem"),
        (STACK[0], B, {"mask": MASK[:, :3]}, r"\(12, 7\) for each problem"),
        (STACK[0], B, {"x0": WEIGHTS[:, :3]}, r"solution, \(30, 7\)"),
        (chunked(STACK[0], 15), spoilt(B, (2, 5)), {"weights": WEIGHTS}, r"b\[2, 5\] is NaN"),
        (chunked(STACK[0], 15), B, {"weights": spoilt(WEIGHTS, (4, 5), -1)}, r"weights\[4, 5\] is -1"),
    ],
)
def test_what_does_not_fit_the_whole_call_is_refused_at_once(A, b, keywords, message):
    with pytest.raises(ValueError, match=message):
        argand.distributed.lasso(A, chunked(b, 3), 0.5, **keywords)


@pytest.mark.parametrize("name", ["basis_pursuit", "robust_lasso", "reconstruct"])
def test_only_the_lasso_takes_one_matrix_in_chunks(name):
    with pytest.raises(TypeError, match="must fit on one machine"):
        getattr(argand.distributed, name)(chunked(STACK[0], 15), B)
