"""The LASSO and basis pursuit over the quaternions.

Arrays are real with a last axis of 4, scalar part first, or have numpy-quaternion's dtype. A is (m, n) quaternions and
multiplies from the left. b is (m,) of them, or (m, K) for K problems. ``x`` and ``dual`` come back in the form of b.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from argand._call.options import Callback
from argand._call.quaternions import solve_as_complex
from argand._problems import lasso as _lasso
from argand._problems import pursuit as _pursuit
from argand._result import Result
from argand.methods import Method

__all__ = ["basis_pursuit", "lasso"]


def lasso(
    A: ArrayLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    lam_ratio: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    ridge: float = 0.0,
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    """Minimise ½‖Ax − b‖² + λ Σ wⱼ|xⱼ| + ½·ridge·‖x‖² over quaternions, and certify the answer.

    The keywords and the certificate are those of `argand.lasso`. A coefficient is one quaternion, and Aᴴ is the
    transpose with every entry conjugated.
    """
    return solve_as_complex(_lasso.lasso, **locals())


def basis_pursuit(
    A: ArrayLike,
    b: ArrayLike,
    sigma: ArrayLike = 0.0,
    *,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    joint: bool = False,
    method: str | Method = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
) -> Result:
    """Minimise Σ wⱼ|xⱼ| subject to ‖Ax − b‖ ≤ σ over quaternions, and certify the answer.

    The keywords and the certificate are those of `argand.basis_pursuit`. A coefficient is one quaternion, and Aᴴ is
    the transpose with every entry conjugated.
    """
    return solve_as_complex(_pursuit.basis_pursuit, **locals())
