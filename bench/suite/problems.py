"""The kinds of problem: how argand is called, and how answers are judged in NumPy.

``gap(result)`` is the relative duality gap of argand's result, worked out afresh: the worst of a batch, and infinite
if the result is infeasible or does not claim to have converged. ``judge()`` gives the test of a rival's answer, which
needs no certificate and only has to be within `TOLERANCE` of the optimum.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import norm

import argand

TOLERANCE = 1e-6


def inner(u, v):
    """Re uᴴv, column by column."""
    return (u.conj() * v).real.sum(axis=0)


def _gap(result, objective, bound, feasible=True):
    return float(np.max(1 - bound / objective)) if feasible and np.all(result.converged) else np.inf


def _no_worse_than(best, objective):
    allowed = (1 + TOLERANCE) * objective(best)
    return lambda x: np.all(objective(x) <= allowed)


@dataclass
class Lasso:
    A: Any
    b: np.ndarray
    lam: float

    @property
    def count(self):
        return self.b[0].size

    def single(self):
        return replace(self, A=self.A.single(), b=self.b.astype(np.complex64))

    def solve(self, **options):
        return argand.lasso(self.A.native(), self.b, self.lam, **options)

    def objective(self, x):
        misfit = self.A.matvec(x) - self.b
        return inner(misfit, misfit) / 2 + self.lam * np.abs(x).sum(axis=0)

    def gap(self, result):
        u = result.dual.astype(complex)
        u /= np.maximum(1, np.abs(self.A.rmatvec(u)).max(axis=0) / self.lam)
        return _gap(result, self.objective(result.x.astype(complex)), inner(u, self.b - u / 2))

    def judge(self):
        return _no_worse_than(self.solve(tol=1e-9).x, self.objective)


class Robust(Lasso):
    def solve(self, **options):
        return argand.robust_lasso(self.A.native(), self.b, self.lam, **options)

    def objective(self, x):
        return norm(self.A.matvec(x) - self.b, 1) + self.lam * norm(x, 1)

    def gap(self, result):
        u = result.dual
        excess = max(1, norm(u, np.inf), norm(self.A.rmatvec(u), np.inf) / self.lam)
        return _gap(result, self.objective(result.x), inner(u, self.b) / excess)

    def judge(self):
        return _no_worse_than(self.solve(tol=1e-8).x, self.objective)


@dataclass
class Pursuit:
    """Exact basis pursuit, whose answer is the sparse vector ``planted``."""

    A: Any
    b: np.ndarray
    planted: np.ndarray
    count = 1

    def solve(self):
        return argand.basis_pursuit(self.A.native(), self.b)

    def gap(self, result):
        A, x, u = self.A, result.x, result.dual
        bound = np.vdot(u, self.b).real / max(1, A.moduli(A.rmatvec(u)).max())
        return _gap(result, A.moduli(x).sum(), bound, norm(A.matvec(x) - self.b) <= TOLERANCE * norm(self.b))

    def judge(self):
        return lambda x: norm(x - self.planted) <= TOLERANCE * norm(self.planted)


class QuaternionPursuit(Pursuit):
    def solve(self):
        return argand.quaternion.basis_pursuit(self.A.native(), self.b)


@dataclass
class Extended:
    """The extended LASSO, with a wide F of full rank."""

    A: np.ndarray
    b: np.ndarray
    lam: float
    F: np.ndarray
    G: np.ndarray
    c: np.ndarray
    count = 1

    def solve(self, **options):
        return argand.extended_lasso(self.A, self.b, self.lam, self.F, self.G, self.c, **options)

    def _objective(self, misfit, y):
        return norm(misfit) ** 2 / 2 + self.lam * norm(y, 1)

    def gap(self, result):
        u, v = result.dual
        excess = max(1, norm(v.conj() @ self.G, np.inf) / self.lam)
        u, v, Fx = u / excess, v / excess, self.F @ result.x
        # An error in either equality moves the gap by no more than these amounts.
        slack = norm(u.conj() @ self.A - v.conj() @ self.F) * norm(result.x)
        slack += norm(Fx - self.c - self.G @ result.y) * norm(v)
        bound = inner(u, self.b - u / 2) - inner(v, self.c) - slack
        feasible = norm(Fx - self.c - self.G @ result.y) <= TOLERANCE * norm(Fx)
        return _gap(result, self._objective(self.A @ result.x - self.b, result.y), bound, feasible)

    def judge(self):
        """A rival gives y alone, and is credited with the best x for it."""
        rows = len(self.F)
        Q, R = np.linalg.qr(self.F.conj().T, mode="complete")
        fixed, free = Q[:, :rows] @ np.linalg.inv(R[:rows].conj().T), np.linalg.qr(self.A @ Q[:, rows:])[0]

        def objective(y):
            misfit = self.A @ (fixed @ (self.G @ y + self.c)) - self.b
            return self._objective(misfit - free @ (free.conj().T @ misfit), y)

        return _no_worse_than(self.solve(tol=1e-8).y, objective)
