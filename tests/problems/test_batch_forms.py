"""Batches in which each problem has its own matrix, snapshots, weights or mask."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import argand
from argand._call.double import with_finish
from argand._result import STATUSES
from argand.operators import Fourier
from batch_oracles import assert_each_solved, written_out
from support import DTYPES, random_array

M, N, L, K = 10, 30, 3, 5
RNG = np.random.default_rng(0)
STACK = random_array(RNG, (K, M, N))
A = STACK[0]
B, SNAPSHOTS = random_array(RNG, (M, K)), random_array(RNG, (M, L, K))
MASK, SNAPSHOT_MASK = RNG.random((M, K)) < 0.8, RNG.random((M, L, K)) < 0.8
WEIGHTS = RNG.uniform(0.5, 2, (N, K))
WEIGHTS[3, 1] = WEIGHTS[7, 2] = 0
WEIGHTS[4:9, 0] = WEIGHTS[20, 2] = np.inf
GROUPS = np.arange(N) // 2

FORMS = {
    "stack": (STACK, B, {}),
    "snapshots": (A, SNAPSHOTS, {"joint": True}),
    "weights": (A, B, {"weights": WEIGHTS}),
    "weights of groups": (A, B, {"weights": WEIGHTS[: N // 2], "groups": GROUPS}),
    "one mask": (A, B, {"mask": MASK[:, 0]}),
    "one mask, one problem": (A, B[:, 0], {"mask": MASK[:, 0]}),
    "masks": (A, B, {"mask": MASK}),
    "factors": (A, B, {"mask": MASK * RNG.uniform(0.5, 2, (M, K))}),
    "one mask, own weights": (A, B, {"mask": MASK[:, 0], "weights": 1 + np.isfinite(WEIGHTS)}),
    "a mask for each snapshot": (A, B, {"mask": MASK, "joint": True}),
    "a matrix for each snapshot": (STACK, B, {"joint": True, "weights": WEIGHTS[:, 0]}),
    "all": (STACK, SNAPSHOTS, {"joint": True, "mask": MASK, "weights": WEIGHTS}),
    "all, by snapshot": (STACK, SNAPSHOTS, {"joint": True, "mask": SNAPSHOT_MASK, "weights": WEIGHTS}),
}
each_form = pytest.mark.parametrize(("matrices", "b", "form"), FORMS.values(), ids=FORMS)
each_level = pytest.mark.parametrize("level", [{"lam_ratio": 0.2}, {"sigma": 0.5}], ids=["lasso", "basis_pursuit"])


def solve(A, b, **options):
    return (argand.basis_pursuit if "sigma" in options else argand.lasso)(A, b, **options)


def cast(array, dtype):
    return (array if np.dtype(dtype).kind == "c" else array.real).astype(dtype)


def spoilt(array, index, value=np.nan):
    copy = np.array(array, np.result_type(array, value))
    copy[index] = value
    return copy


@each_form
@each_level
@pytest.mark.parametrize("dtype", DTYPES)
def test_each_form_agrees_with_its_problems_alone(matrices, b, form, level, dtype):
    matrices, b = cast(matrices, dtype), cast(b, dtype)
    result = solve(matrices, b, **level, **form)
    assert result.x.dtype == result.dual.dtype == dtype
    assert_each_solved(result, matrices, b, **level, **form)


@each_form
@pytest.mark.parametrize("constraint", ["real", "nonnegative"])
def test_constraints(matrices, b, form, constraint):
    options = {"lam": 1.0, "constraint": constraint, **form}
    assert_each_solved(solve(matrices, b, **options), matrices, b, **options)


@each_form
@pytest.mark.parametrize("method", ["working_set", "cd", "fista", "admm"])
def test_methods(matrices, b, form, method):
    assert_each_solved(solve(matrices, b, lam=1.0, method=method, **form), matrices, b, lam=1.0, **form)


@each_form
def test_single_precision_reaches_its_finest_tol(matrices, b, form):
    matrices, b = cast(matrices, np.complex64), cast(b, np.complex64)
    options = {"lam_ratio": 0.2, "tol": 1e-6, **form}
    assert_each_solved(solve(matrices, b, **options), matrices, b, **options)


@each_form
@each_level
@pytest.mark.parametrize("constraint", [None, "real"])
def test_the_finish_in_double_takes_up_the_right_problems(matrices, b, form, level, constraint, monkeypatch):
    dtypes = []

    def stalling(solver, *rest):
        """Every other problem from the last stalls at 0 in single precision."""

        def call(prepared, batch, controls, **arguments):
            account = solver(prepared, batch, controls, **arguments)
            dtypes.append(np.finfo(batch.b.dtype).dtype)
            if len(dtypes) == 1:
                account["status"] = np.array(account["status"], ndmin=1)
                account["status"][::-2] = STATUSES.index("stalled")
                batch.x.T.reshape(len(account["status"]), -1)[::-2] = 0
            return account

        return with_finish(call, *rest)

    matrices, b = cast(matrices, np.complex64), cast(b, np.complex64)
    options = {"constraint": constraint, **level, **form}
    with monkeypatch.context() as patch:
        patch.setattr("argand._call.request.with_finish", stalling)
        result = solve(matrices, b, **options)
    assert dtypes == [np.float32, np.float64]
    assert_each_solved(result, matrices, b, **options)


@each_form
@each_level
def test_the_bits_do_not_depend_on_the_threads(matrices, b, form, level):
    one, several = (solve(matrices, b, threads=threads, **level, **form) for threads in (1, 3))
    assert np.array_equal(one.x, several.x)


@each_form
def test_a_start_at_the_answer_saves_the_iterations(matrices, b, form):
    first = solve(matrices, b, lam=1.0, tol=1e-12, **form)
    again = solve(matrices, b, lam=1.0, x0=first.x, method="fista", **form)
    assert np.all(again.iterations <= 1)
    one_problem = first.x.shape[:-1] if np.ndim(first.gap) else first.x.shape
    assert_each_solved(solve(matrices, b, lam=1.0, x0=np.ones(one_problem), **form), matrices, b, lam=1.0, **form)


@each_form
def test_callback_history_and_progress(matrices, b, form, capsys):
    states = []
    result = solve(matrices, b, lam=1.0, method="fista", callback=states.append, history=True, progress=True, **form)
    many = np.ndim(result.gap) == 1
    for k, history in enumerate(result.history if many else [result.history]):
        own = [state for state in states if state.problem == k]
        assert [state.objective for state in own] == list(history.objective)
        np.testing.assert_allclose(own[-1].x, result.x[..., k] if many else result.x, atol=1e-12)
    assert "100%" in capsys.readouterr().err


def test_a_callback_stops_the_problems_that_follow():
    result = argand.lasso(STACK, B, 1.0, method="fista", callback=lambda state: state.problem == 2)
    assert list(result.status) == ["converged"] * 2 + ["stopped"] * 3
    assert not result.x[:, 3:].any()


@each_form
def test_lam_max(matrices, b, form):
    expected = [argand.lam_max(one.A, one.b, **one.options) for one in written_out(matrices, b, **form)]
    np.testing.assert_allclose(np.ravel(argand.lam_max(matrices, b, **form)), expected, rtol=1e-9)


@pytest.mark.parametrize("matrices", [A, STACK], ids=["shared", "stack"])
def test_debias(matrices):
    x = argand.lasso(matrices, B, lam_ratio=0.6, mask=MASK).x
    refit = argand.debias(matrices, np.where(MASK, B, np.nan), x, mask=MASK)
    for k, alone in enumerate(written_out(matrices, B, mask=MASK)):
        np.testing.assert_allclose(refit[:, k], argand.debias(alone.A, alone.b, x[:, k]), atol=1e-10)


LAYOUTS = {
    "Fortran": np.asfortranarray,
    "columns": lambda stack: stack.transpose(0, 2, 1).copy().transpose(0, 2, 1),
    "reversed": lambda stack: stack[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "strided": lambda stack: stack.repeat(2, axis=2)[:, :, ::2],
    "big-endian": lambda stack: stack.astype(">f8"),
    "unaligned": lambda stack: np.frombuffer(b"0" + stack.tobytes(), float, offset=1).reshape(stack.shape),
    "int16": lambda stack: stack.astype(np.int16),
    "nested lists": np.ndarray.tolist,
    "arrays": list,
    "sparse": lambda stack: tuple(map(scipy.sparse.coo_array, stack)),
    "prepared": lambda stack: list(map(argand.prepare, stack)),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("form", [{}, {"mask": MASK, "weights": WEIGHTS}, {"constraint": "real"}])
def test_a_stack_in_any_layout(layout, form):
    stack = np.round(2 * STACK.real)
    assert_each_solved(argand.lasso(layout(stack), B, 1.0, **form), stack, B, lam=1.0, **form)


@each_level
@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("constraint", [None, "real"])
def test_masks_on_a_fourier_operator(level, joint, constraint):
    rng = np.random.default_rng(1)
    mask = rng.random((64, K)) < 0.25
    matrix = np.fft.fft(np.eye(64), norm="ortho")
    b = np.where(mask, matrix @ (rng.random((64, K)) < 0.1), np.nan)
    options = {"mask": mask, "joint": joint, "constraint": constraint, **level}
    assert_each_solved(solve(Fourier(64), b, **options), matrix, b, **options)
    kept = [Fourier(64, 1 + rng.choice(31, M, replace=False)) for _ in range(K)]  # no conjugate pairs
    options["mask"] = MASK
    assert_each_solved(solve(kept, B, **options), np.stack([one @ np.eye(64) for one in kept]), B, **options)


@pytest.mark.parametrize("joint", [False, True])
def test_operators_that_are_linear_over_the_reals_only(joint):
    def conjugating(matrix):
        return SimpleNamespace(
            shape=matrix.shape,
            dtype=matrix.dtype,
            clinear=False,
            matvec=lambda x: matrix @ x.conj(),
            rmatvec=lambda y: matrix.T @ y.conj(),
        )

    form = {"mask": MASK, "joint": joint, "weights": WEIGHTS[:, 0] if joint else WEIGHTS, "tol": 1e-12}
    result = argand.lasso(list(map(conjugating, STACK)), B, 1.0, **form)
    np.testing.assert_allclose(result.x.conj(), argand.lasso(STACK, B, 1.0, **form).x, atol=1e-4)


@each_level
def test_problems_with_nothing_to_fit(level):
    mask, weights = spoilt(MASK, np.s_[:, 1], False), spoilt(WEIGHTS, np.s_[:, 3], np.inf)
    b = spoilt(spoilt(B, np.s_[:, 1]), np.s_[:, 3], 0)
    for matrices in (A, STACK, scipy.sparse.csr_array(A), Fourier(N, np.arange(M))):
        result = solve(matrices, b, mask=mask, weights=weights, x0=np.ones(N), **level)
        assert result.converged.all()
        assert not result.x[:, [1, 3]].any()


@each_level
@pytest.mark.parametrize("count", [0, 1])
def test_no_problems_and_one(level, count):
    form = {"mask": MASK[:, :count], "weights": WEIGHTS[:, :count]}
    for matrices in (A, STACK[:count]):
        for b in (B[:, :count], SNAPSHOTS[:, :, :count]):
            result = solve(matrices, b, joint=b.ndim == 3, **form, **level)
            assert result.x.shape == (N, *b.shape[1:])
            assert result.converged.tolist() == [True] * count


def test_each_matrix_has_its_own_scale():
    stack = STACK * np.geomspace(1e-30, 1e30, K)[:, None, None]
    assert_each_solved(argand.lasso(stack, B, lam_ratio=0.1, mask=MASK), stack, B, lam_ratio=0.1, mask=MASK)


def test_a_problem_that_fails_leaves_the_others_whole():
    stack = spoilt(STACK, np.s_[2, 1], STACK[2, 0])
    with pytest.warns(argand.ConvergenceWarning, match=r"1 of 5 problems.*infeasible.*column 2"):
        result = argand.basis_pursuit(stack, B)
    others = np.arange(K) != 2
    assert np.array_equal(result.converged, others)
    assert np.array_equal(result.x[:, others], argand.basis_pursuit(STACK, B).x[:, others])


def test_problems_that_are_out_of_time_make_no_pass_over_their_matrices():
    calls = []

    def slow(y):
        calls.append(time.sleep(0.4 * running))
        return A.conj().T @ y

    running = False
    operator = argand.prepare(SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=A.__matmul__, rmatvec=slow))
    running = True
    calls.clear()
    with pytest.warns(argand.ConvergenceWarning, match="max_time"):
        result = argand.lasso([operator] * K, np.where(MASK, B, np.nan), 1.0, mask=MASK, max_time=0.01)
    assert len(calls) <= 1
    assert set(result.status) == {"max_time"}
    assert not result.x.any()
    np.testing.assert_allclose(result.objective, np.linalg.norm(MASK * B, axis=0) ** 2 / 2)


def test_inputs_are_not_written_to():
    stack, b, mask, weights = arrays = [
        one.copy("F") for one in (STACK, np.where(MASK, B, np.nan), 2.0 * MASK, WEIGHTS)
    ]
    for array in arrays:
        array.flags.writeable = False
    assert argand.lasso(stack, b, 1.0, mask=mask, weights=weights).converged.all()


ERRORS = [
    (spoilt(STACK, (3, 1, 2)), B, {}, r"A\[3, 1, 2\] is NaN \(problem 3\)"),
    (list(spoilt(STACK, (3, 1, 2), np.inf)), B, {}, r"A\[3\]\[1, 2\] is infinite \(problem 3\)"),
    (list(map(scipy.sparse.csr_array, spoilt(STACK, (3, 1, 2)))), B, {}, r"A\[3\]\[1, 2\] is NaN \(problem 3\)"),
    (spoilt(A, (0, 2)), B, {"mask": np.arange(M) > 0}, r"A\[0, 2\] is NaN"),
    (spoilt(A, (0, 2)), B, {"weights": np.ones((N, K))}, r"A\[0, 2\] is NaN"),
    ([A, A, A[:-1], A, A], B, {}, r"A\[0\] has \(10, 30\) and A\[2\] has \(9, 30\)"),
    ([A, A, A.astype(str), A, A], B, {}, r"A\[2\] must be an array of numbers"),
    (STACK[:, :, :0], B, {}, r"A is empty"),
    (STACK[:4], B, {}, r"\(4, 10, 30\), so b must have shape \(10, 4\), but it has \(10, 5\)"),
    (STACK, B.T, {}, r"b\.T would fit"),
    (STACK, B[:, 0], {}, r"np\.tile"),
    (STACK.transpose(1, 2, 0), B, {}, r"np\.moveaxis"),
    (STACK, SNAPSHOTS, {}, r"joint=True"),
    (A, SNAPSHOTS, {}, r"joint=True"),
    (A, SNAPSHOTS[1:], {"joint": True}, r"\(10, L, K\), but it has \(9, 3, 5\)"),
    (A, SNAPSHOTS[:, :0], {"joint": True}, r"at least one column"),
    (A, spoilt(SNAPSHOTS, (4, 1, 3)), {"joint": True}, r"b\[4, 1, 3\] is NaN \(problem 3\)"),
    (A, spoilt(B, (4, 3)), {"mask": spoilt(MASK, (4, 3), True)}, r"b\[4, 3\] is NaN \(column 3\)"),
    (A, B, {"mask": spoilt(MASK, (4, 3), -1.0)}, r"mask\[4, 3\] is -1 \(problem 3\)"),
    (A, B, {"mask": spoilt(MASK, (4, 3))}, r"mask\[4, 3\] is NaN \(problem 3\)"),
    (A, 1e10 * B, {"mask": spoilt(MASK, (4, 3), 1e305)}, r"\(mask \* b\)\[4, 3\] is infinite \(problem 3\)"),
    (A, B, {"mask": MASK.T}, r"mask\.T would fit"),
    (A, B, {"mask": MASK[1:, 0]}, r"\(10,\) or \(10, 5\), but it has \(9,\)"),
    (A, B, {"mask": 1j * MASK}, r"mask must be real"),
    (A, SNAPSHOTS, {"mask": MASK[:, :L], "joint": True}, r"mask\[\.\.\., None\]"),
    (A, B, {"weights": spoilt(WEIGHTS, (4, 3))}, r"weights\[4, 3\] is NaN \(problem 3\)"),
    (A, B, {"weights": spoilt(WEIGHTS, (4, 3), -2)}, r"weights\[4, 3\] is -2 \(problem 3\)"),
    (A, B, {"weights": WEIGHTS.T}, r"weights\.T would fit"),
    (A, B, {"weights": WEIGHTS, "groups": GROUPS}, r"15 groups.*\(15, 5\)"),
    (A, B, {"weights": WEIGHTS, "joint": True}, r"30 coefficients, but has shape \(30, 5\)"),
    (A, SNAPSHOTS, {"x0": np.zeros((N, K)), "joint": True}, r"x0.*\(30, 3, 5\).*\(30, 3\), not \(30, 5\)"),
    (A, SNAPSHOTS, {"x0": spoilt(np.zeros((N, L, K)), (1, 2, 4)), "joint": True}, r"x0\[1, 2, 4\].*problem 4"),
]


@each_level
@pytest.mark.parametrize(("matrices", "b", "form", "message"), ERRORS, ids=range(len(ERRORS)))
def test_errors_name_the_cause_and_the_problem(matrices, b, form, message, level):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(matrices, b, **level, **form)


@each_form
@pytest.mark.parametrize("constraint", [None, "nonnegative"])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.float64])
def test_l1_l1_agrees_with_its_problems_alone(matrices, b, form, constraint, dtype):
    matrices, b, joint = cast(matrices, dtype), cast(b, dtype), form.get("joint", False)
    result = argand.robust_lasso(matrices, b, 1.5, constraint=constraint, **form)
    assert np.all(result.converged)
    count, mask = K if b.ndim == 2 + joint else 0, np.asarray(form.get("mask", np.ones(M)), float)
    mask = mask.reshape(M, 1, K) if (b.ndim, mask.ndim) == (3, 2) else mask
    mask = np.broadcast_to(mask.T, b.shape[::-1]).T
    weights, tol = form.get("weights"), 1e-4 if dtype == np.complex64 else 1e-6
    for k in range(count or 1):
        own, data, factors, x = (one[..., k] if count else one for one in (result.dual, b, mask, result.x))
        matrix = matrices[k] if count and matrices.ndim == 3 else matrices
        options = {**form, "mask": factors, "weights": weights if np.ndim(weights) < 2 else weights[:, k]}
        if matrix.ndim == 3:  # one problem with a matrix for each snapshot is a grouped one on their direct sum
            matrix, data, own, x = scipy.linalg.block_diag(*matrix), data.ravel("F"), own.ravel("F"), x.ravel("F")
            factors = factors.ravel("F")
            options = {"mask": factors, "weights": weights, "groups": np.tile(np.arange(N), K)}
        alone = argand.robust_lasso(matrix, data, 1.5, constraint=constraint, **options)
        objective = result.objective[k] if count else result.objective
        assert objective == pytest.approx(alone.objective, rel=2 * tol)
        assert np.vdot(own.astype(complex), data).real == pytest.approx(objective, rel=tol)
        misfit = [np.sum(factors * np.abs(matrix @ one - data)) for one in (x, alone.x)]
        assert misfit[0] == pytest.approx(misfit[1], abs=10 * tol**0.5 * objective)
