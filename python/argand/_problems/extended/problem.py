"""The data of K extended LASSO problems."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from argand._input.arrays import Array, DType

Map = TypeVar("Map")


class Problem(NamedTuple, Generic[Map]):
    """In double precision. ``b``, ``c`` and ``lam`` have a column for each problem. ``None`` is I, or weights of 1."""

    A: Map
    F: Map
    G: Map | None
    b: Array
    c: Array
    lam: Array
    weights: Array | None
    labels: Array | None  # the group of each entry of y
    x0: Array | None  # it has one column if it is shared
    dtype: DType  # in which the answer is returned

    def some(self, which: Array) -> Problem[Map]:
        x0 = self.x0 if self.x0 is None or self.x0.shape[1] == 1 else self.x0[:, which]
        return self._replace(b=self.b[:, which], c=self.c[:, which], lam=self.lam[which], x0=x0)

    def at_zero(self) -> dict[str, Array]:
        """What a result holds at x = 0. With an offset, y and so the objective are unknown there."""
        return {"lam": self.lam, "objective": np.where(self.c.any(axis=0), np.nan, norms(self.b) ** 2 / 2)}


Matrices = Problem[Array]


def norms(columns: Array) -> Array:
    """The norm of each column, without a temporary copy or BLAS's threads."""
    parts = (columns.real, columns.imag) if columns.dtype.kind == "c" else (columns,)
    lengths: Array = np.sqrt(sum(np.einsum("ij,ij->j", part, part) for part in parts))
    return lengths
