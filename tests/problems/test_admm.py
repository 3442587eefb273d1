import numpy as np
import pyproximal
import pytest
from numpy.linalg import norm

import argand
from argand import prox
from oracles import cvxpy_lasso, cvxpy_optimum
from splitting_oracles import cvxpy_robust
from support import planted, random_array


@pytest.mark.parametrize("linearize", ["auto", "x", "y", "both", "none"])
def test_every_kind_of_step_matches_cvxpy(linearize):
    import cvxpy as cp

    rng = np.random.default_rng(0)
    M, d, A, B, b = (random_array(rng, shape) for shape in ((12, 10), 12, (8, 10), (8, 14), 8))
    result = argand.admm(prox.LeastSquares(M, d), prox.L1(0.5), A, B, b, linearize=linearize)
    x, y = cp.Variable(10, complex=True), cp.Variable(14, complex=True)
    optimum = cvxpy_optimum(cp.sum_squares(M @ x - d) / 2 + 0.5 * cp.norm1(y), [A @ x + B @ y == b])
    assert (result.converged, np.isnan(result.gap)) == (True, True)
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    terms = A @ result.x, B @ result.y, b
    assert norm(terms[0] + terms[1] - b) / max(map(norm, terms)) == pytest.approx(result.primal_residual, rel=1e-3)
    assert norm(M.conj().T @ (M @ result.x - d) + A.conj().T @ result.dual) <= 2e-6 * norm(A.conj().T @ result.dual)


@pytest.mark.parametrize(
    ("g", "options"),
    [
        (prox.GroupL1(0.1, np.arange(12) // 3), {"lam": 0.1, "groups": np.arange(12) // 3}),
        (prox.NonNegative(), {"lam": 0.0, "constraint": "nonnegative"}),
        (prox.Real(), {"lam": 0.0, "constraint": "real"}),
        (prox.Zero(), {"lam": 0.0}),
        (pyproximal.L1(sigma=0.1), {"lam": 0.1}),
    ],
)
def test_least_squares_with_each_penalty(g, options):
    M, d, _ = planted(1, 20, 12, 4, noise=0.1)
    result = argand.admm(prox.LeastSquares(M, d), g, np.eye(12), -np.eye(12), np.zeros(12))
    assert result.converged
    assert result.objective == pytest.approx(cvxpy_lasso(M, d, **options), rel=1e-5)


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_a_ball_gives_basis_pursuit_at_any_scale(scale):
    import cvxpy as cp

    A, b, _ = planted(2, 15, 30, 3)
    result = argand.admm(prox.L1(), prox.Ball(0.1 * scale), A, np.eye(15), b * scale)
    x = cp.Variable(30, complex=True)
    assert result.converged
    assert result.objective / scale == pytest.approx(cvxpy_optimum(cp.norm1(x), [cp.norm(A @ x - b) <= 0.1]), rel=1e-5)


def test_a_free_block_gives_least_absolute_deviations():
    A, b, _ = planted(3, 30, 5, 5, dtype=float, noise=0.3)
    result = argand.admm(prox.Zero(), prox.L1(), A, np.eye(30), b)
    assert result.converged
    assert result.objective == pytest.approx(cvxpy_robust(A, b, 0.0), rel=1e-5)


def test_pyproximal_indicators_count_as_zero():
    d = np.linspace(-2, 2, 9)
    result = argand.admm(pyproximal.L2(b=d), pyproximal.Box(-1, 1), np.eye(9), -np.eye(9), np.zeros(9))
    np.testing.assert_allclose(result.y, d.clip(-1, 1), atol=1e-5)
    assert result.objective == pytest.approx(1.25, rel=1e-5)


def test_a_batch_in_single_precision():
    A, b, _ = planted(4, 15, 30, 3, dtype=np.complex64)
    arguments = prox.L1(), prox.L1(2.0), A, np.eye(15, dtype=np.float32), np.c_[b, 2 * b]
    result = argand.admm(*arguments)
    assert (result.x.dtype, result.y.shape) == (np.complex64, (15, 2))
    np.testing.assert_allclose(result.objective, np.array([2, 4]) * cvxpy_robust(A, b, 0.5), rtol=2e-3)
    with pytest.warns(argand.ConvergenceWarning, match="single precision"):
        assert (argand.admm(*arguments, tol=1e-12).status == "stalled").all()


@pytest.mark.parametrize("rho", [1e-25, 1e25])
def test_a_wild_rho_cannot_pass_rounding_off_as_convergence(rho):
    A, b, _ = planted(5, 6, 9, 2)
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.admm(prox.L1(), prox.L1(), A, np.eye(6), b, method=argand.methods.ADMM(rho=rho), max_iter=500)
    assert result.status == "max_iter"


def test_sets_that_do_not_meet_never_converge():
    with pytest.warns(argand.ConvergenceWarning):
        result = argand.admm(prox.Box(0, 1), prox.Box(2, 3), np.eye(2), -np.eye(2), np.zeros(2))
    assert result.status == "stalled"


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        (lambda v: v[1:], ValueError, "g.prox must return 3 entries"),
        (lambda v: v * np.nan, ValueError, "g.prox.* is NaN"),
        (lambda v: {}["mine"], KeyError, "mine"),
    ],
)
def test_a_faulty_prox_is_named_and_its_own_exception_passes(step, error, message):
    class Mine:
        def prox(self, v, _):
            return step(v)

        def __call__(self, x):
            return 0.0

    with pytest.raises(error, match=message):
        argand.admm(prox.L1(), Mine(), np.eye(3), np.eye(3), np.ones(3, complex))
