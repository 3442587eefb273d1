"""SciPy's sparse matrices as operators."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from argand._input.arrays import Array, DType, for_core, locate
from argand._runtime.native import core
from argand.operators._arguments import check_matrix
from argand.operators._base import WRAPPERS, Operator


class SparseMatrix(Operator, kind="sparse"):
    """Compressed columns, each with its rows in order and none twice. They may be the caller's own arrays."""

    def __init__(self, rows: int, starts: Array, row_of: Array, values: Array) -> None:
        super().__init__((rows, len(starts) - 1), values.dtype, holds_data=True)
        self._rows, self._starts, self._row_of, self._values = rows, starts, row_of, values

    @staticmethod
    def from_scipy(matrix: Any, name: str) -> SparseMatrix:
        check_matrix(matrix.shape, name)
        given = matrix.tocsc()
        # A new object, since SciPy's checks alter the one they are called on, and trust its possibly stale flags.
        columns = importlib.import_module("scipy.sparse").csc_array(
            (given.data, given.indices, given.indptr), shape=given.shape
        )
        columns.check_format(full_check=True)
        if not columns.has_canonical_format:
            columns = columns.copy()
            columns.sum_duplicates()
        return SparseMatrix(int(columns.shape[0]), columns.indptr, columns.indices, columns.data)

    def _build(self, dtype: DType) -> core.Operator:
        index = np.dtype(np.int32 if self._starts.itemsize == self._row_of.itemsize == 4 else np.int64)
        starts, row_of = for_core(self._starts, index), for_core(self._row_of, index)
        return core.sparse(self.shape[0], starts, row_of, for_core(self._values, dtype))

    def _owned(self) -> Operator:
        return SparseMatrix(self.shape[0], self._starts.copy(), self._row_of.copy(), self._values.copy())

    def _with_zero_columns(self, which: Array) -> Operator:
        values = self._values * np.repeat(~which, np.diff(self._starts))
        return SparseMatrix(self.shape[0], self._starts, self._row_of, values)

    def _check_finite(self, name: str) -> None:
        bad = np.flatnonzero(~np.isfinite(self._values))
        if bad.size:
            first = bad[np.argmin(self._row_of[bad])]
            where = locate(name, (self._row_of[first], np.searchsorted(self._starts, first, side="right") - 1))
            kind = "NaN" if np.isnan(self._values[first]) else "infinite"
            raise ValueError(f"{name} must be finite, but {where} is {kind}")


WRAPPERS["tocsc"] = SparseMatrix.from_scipy
