"""The data of K extended LASSO problems."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

from argand._input.arrays import Array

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
    labels: Array | None = None  # the group of each entry of y

    def some(self, which: Array) -> Problem[Map]:
        return self._replace(b=self.b[:, which], c=self.c[:, which], lam=self.lam[which])


Matrices = Problem[Array]
