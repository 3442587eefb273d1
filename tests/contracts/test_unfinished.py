"""What a solve that ends without a certificate reports."""

import numpy as np
import pytest

import argand
from argand._call.warnings import warn_unless_converged
from support import planted

F = np.diff(np.eye(40), axis=0)


@pytest.mark.parametrize("method", ["auto", "admm", "linearized_admm"])
@pytest.mark.parametrize("F", [F, np.vstack([F, np.eye(40)])], ids=["wide", "tall"])
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_with_no_G_the_objective_is_that_of_x(F, method, dtype):
    A, b, _ = planted(0, 30, 40, 10, dtype=dtype)
    b, lam, weights = np.stack([b, 2 * b], axis=1), np.array([0.05, 0.2]), 1 + np.arange(len(F)) % 2
    c = np.full(len(F), 0.1, dtype)
    result = argand.extended_lasso(A, b, lam, F.astype(dtype), c=c, weights=weights, method=method, tol=0, max_iter=2)
    x = result.x.astype(complex)
    expected = np.linalg.norm(A @ x - b, axis=0) ** 2 / 2 + lam * (weights @ np.abs(F @ x - c[:, None]))
    assert result.objective == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("gap", "residual", "missed", "cause"),
    [
        (1e-3, None, True, "at a gap of 1.0e-03"),
        (1e-9, None, False, "'stalled', because rounding error"),
        (1e-9, None, True, "'stalled', because the constraint's residual"),
        (1e-9, 1e-3, False, "'stalled', because the constraint's residual"),
    ],
)
def test_a_stall_quotes_the_gap_only_if_that_is_what_failed(gap, residual, missed, cause):
    fields = vars(argand.lasso(np.eye(2), [1, 2], 0.5))
    stalled = fields | {"status": "stalled", "converged": False, "gap": gap, "primal_residual": residual}
    with pytest.warns(argand.ConvergenceWarning, match=cause):
        warn_unless_converged(argand.Result(**stalled), 1e-6, None, missed)
