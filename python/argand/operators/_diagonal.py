"""Multiplication entry by entry."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from argand._input.arrays import DType, for_core
from argand._runtime.native import core
from argand.operators._arguments import private_copy
from argand.operators._base import Operator


class Diagonal(Operator, kind="Diagonal"):
    """A x = d ∘ x. ``d`` may have any shape: it is copied, and flattened in C order."""

    def __init__(self, d: ArrayLike) -> None:
        self._d = private_copy(d, "d").reshape(-1)
        super().__init__((self._d.size, self._d.size), self._d.dtype, holds_data=True)

    def _arguments(self) -> dict[str, Any]:
        return {"d": self._d}

    def _build(self, dtype: DType) -> Any:
        return core.diagonal(for_core(self._d, dtype))
