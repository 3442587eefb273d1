"""Hands reconstructions to the core."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from argand._call.family import FamilyRequest
from argand._call.matrices import Listed
from argand._call.options import Controls
from argand._call.request import Request
from argand._input.arrays import Array, DType, for_core, scalar_type
from argand._result import Result
from argand._runtime.native import core
from argand.operators._algebra import Composition
from argand.operators._base import Diagonal, Operator
from argand.operators._prepared import Prepared
from argand.operators._real_linear import from_parts
from argand.priors import Prior, Sparsity


class _ProductsOnly(FamilyRequest):
    """For `core.reconstruct`, which needs only products."""

    def _lay_out(self, given: Array, constraint: object, products_only: bool) -> None:
        super()._lay_out(given, constraint, True)


@dataclass(frozen=True)
class Problem:
    """``b`` has a column for each problem, and so has every array in the results. All are in ``dtype``.

    If ``A`` is `Listed`, or ``mask`` has a column for each problem, they are a family, and have no ``M`` or ``d``.
    """

    A: Operator
    b: Array
    mask: Array | None
    prior: Prior
    shape: tuple[int, ...]
    constraint: str | None
    dtype: DType
    accuracy: float | None = None  # as for `Request`

    @cached_property
    def M(self) -> Operator:
        if self.mask is None:
            return self.A if isinstance(self.A, Prepared) else Prepared(self.A)
        return Prepared(Composition(Diagonal(self.mask.astype(self.dtype)), self.A))

    @cached_property
    def d(self) -> Array:
        weighted = self.b if self.mask is None else self.b * self.mask.astype(np.finfo(self.dtype).dtype)[:, None]
        return for_core(weighted, self.dtype)

    @property
    def x_dtype(self) -> DType:
        return self.dtype if self.constraint is None else np.finfo(self.dtype).dtype

    @cached_property
    def unheld(self) -> Array:
        """Which problems `solve` failed on, with some part of x that neither the samples nor the prior hold."""
        return np.zeros(self.b.shape[1], bool)

    def some(self, which: Any) -> "Problem":
        mask = self.mask if self.mask is None or self.mask.ndim == 1 else self.mask[:, which]
        shared = mask if mask is None or mask.shape[1:] != (1,) else mask[:, 0]
        A = self.A
        if isinstance(A, Listed):
            A = A._parts[which[0]] if len(which) == 1 else Listed([A._parts[k] for k in which])
        return self._sharing(replace(self, A=A, b=self.b[:, which], mask=shared))

    def with_samples(self, b: Array) -> "Problem":
        return self._sharing(replace(self, b=b))

    def _sharing(self, other: "Problem") -> "Problem":
        """``other``, which shares the set-up of the operator if it has the same mask."""
        if other.mask is self.mask and not self._is_family():
            vars(other)["M"] = self.M
        return other

    def _is_family(self) -> bool:
        return isinstance(self.A, Listed) or (self.mask is not None and self.mask.ndim == 2)

    def _request(self, products_only: bool) -> Request:
        if not self._is_family():
            return Request(self.M, self.d, False, self.constraint, products_only)
        kind = _ProductsOnly if products_only else FamilyRequest
        return kind(self.A, for_core(self.b, self.dtype), False, self.constraint, self.mask, None)

    def solve(
        self, level: Array, constrained: bool, controls: Controls, x0: Array | None, carried: Array | None = None
    ) -> Result:
        """``level`` is λ, or σ if ``constrained``. ``carried`` is from `new_dual`, and is both read and written."""
        request = self._request(products_only=True)
        request.dual = self.new_dual() if carried is None else carried
        request.accuracy, real = self.accuracy, request.real_unknowns

        def arguments(dtype: DType, warm: bool) -> dict[str, Any]:
            return {
                "shape": self.shape,
                "prior": self.prior._native(self.shape, dtype, real),
                "level": level,
                "constrained": constrained,
                "nonnegative": self.constraint == "nonnegative",
                "warm": warm,
                "unheld": self.unheld,
            }

        request.widen = partial(arguments, scalar_type(False, self.dtype.kind == "c"), True)
        result = request.run(core.reconstruct, controls, x0, **arguments(self.dtype, carried is not None))
        u, v = np.split(result.dual, [len(self.b)])
        return replace(result, dual=(u, self._from_reals(result.dual) if real else v))

    def misfits(self) -> Array:
        """½‖d‖² for each problem."""
        moduli = np.abs(self.b) if self.mask is None else np.abs(self.b) * self.mask.reshape(len(self.b), -1)
        return np.asarray(np.einsum("ik,ik->k", moduli, moduli, dtype=float) / 2)

    def residual(self, x: Array, threads: int) -> Array:
        """d − Mx."""
        residual: Array = self.d - self.M._product(x, adjoint=False, threads=threads)
        return residual

    def new_dual(self) -> Array:
        """Room for u and v."""
        return np.zeros(self._dual_shape(), self.dtype, "F")

    def check_memory(self) -> None:
        advice = "Give the prior fewer axes or levels, take TotalVariation, or solve fewer problems at a time."
        core.require_memory(float(math.prod(self._dual_shape()) * self.dtype.itemsize), "The dual point", advice)

    def _dual_shape(self) -> tuple[int, int]:
        """Where the unknowns are real, the core packs the real entries of v two to a row."""
        rows = [term._rows(self.shape) for _, term in self.prior._summands()]
        if self.constraint is not None and self.dtype.kind == "c":
            rows = [(sum(self._real_rows()) + 1) // 2]
        return len(self.b) + sum(rows), self.b.shape[1]

    def _real_rows(self) -> list[int]:
        return [term._rows(self.shape) * (1 + term._is_complex()) for _, term in self.prior._summands()]

    def _from_reals(self, dual: Array) -> Array:
        reals = dual.T.view(np.finfo(self.dtype).dtype).T[2 * len(self.b) :]
        parts = np.split(reals, np.cumsum(self._real_rows()))
        terms = zip(parts, self.prior._summands(), strict=False)
        parts = [from_parts(part) if term._is_complex() else part for part, (_, term) in terms]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def with_infeasible(self, result: Result, sigma: Array, controls: Controls) -> Result:
        """Marks the stalled problems on which least squares proves that no image comes within σ."""
        quiet = controls._replace(callback=None, progress=None, history=False)
        fit = self.as_lasso(np.zeros(len(sigma)), False, quiet, result.x, idle=True)
        hopeless = (result.status == "stalled") & (2 * fit.objective * (1 - fit.gap) > sigma**2)
        return replace(result, status=np.where(hopeless, "infeasible", result.status))

    def has_no_operator_inside(self) -> bool:
        (_, first), *others = self.prior._summands()
        return not others and isinstance(first, Sparsity) and first._F is None

    def as_lasso(self, level: Array, constrained: bool, controls: Controls, x0: Array | None, idle: bool) -> Result:
        """By the solvers that have no operator in their penalty. An ``idle`` prior has no effect, and v is 0."""
        request = self._request(products_only=False)
        weights, groups = (None, None) if idle else self.prior.expand(self.shape)[1:]
        penalty = request.read_penalty(weights, groups, self.constraint)
        controls = controls._replace(method="auto", settings={})
        if constrained:
            result = request.run(core.basis_pursuit, controls, x0, penalty=penalty, sigma=level)
        else:
            result = request.run(
                core.lasso, controls, x0, penalty=penalty, lam=level * (not idle), relative=False, ridge=0.0
            )
        if idle:
            rows = sum(term._rows(self.shape) for _, term in self.prior._summands())
            return replace(result, dual=(result.dual, np.zeros((rows, self.b.shape[1]), self.dtype)), lam=level)
        v = self._correlate(result.dual, controls.threads)
        v = v if self.constraint is None else v.real if self.constraint == "real" else v.real.clip(0)
        return replace(result, dual=(result.dual, v))

    def _correlate(self, u: Array, threads: int) -> Array:
        """Mᴴu, with no product for the problems that time did not reach."""
        v, live = np.zeros((self.A.shape[1], u.shape[1]), u.dtype, "F"), np.flatnonzero(u.any(axis=0))
        weights = 1 if self.mask is None else self.mask[:, live] if self.mask.ndim == 2 else self.mask[:, None]
        weighted = (weights * u[:, live]).astype(u.dtype)
        if isinstance(self.A, Listed):
            for k, one in zip(live, weighted.T, strict=True):
                v[:, k] = self.A._parts[k]._product(one, adjoint=True, threads=threads)
        else:
            v[:, live] = self.A._product(weighted, adjoint=True, threads=threads)
        return v
