"""Some of the rows of an operator."""

import numpy as np

from argand._input.arrays import Array, DType
from argand._runtime.native import core
from argand.operators._algebra import Combination, Composition
from argand.operators._base import Diagonal, Operator
from argand.operators._matrix import DenseMatrix
from argand.operators._prepared import Prepared
from argand.operators._sparse import SparseMatrix

LARGEST_COPY = 256e6  # bytes of a matrix whose rows are gathered, as in cpp/argand/engines/family/member.cpp


class Rows(Combination):
    """The rows ``which``, which rise. Nothing is copied."""

    def __init__(self, operator: Operator, which: Array) -> None:
        super().__init__((len(which), operator.shape[1]), [operator])
        self._which = np.ascontiguousarray(which, np.intp)

    def _build(self, dtype: DType) -> core.Operator:
        return core.rows(self._operator._native(dtype), self._which)


def scaled_rows(operator: Operator, which: Array, factors: Array) -> Operator:
    """The rows ``which``, each times its factor. A matrix stays one, since solvers have faster routes for those."""
    stored = operator._operator if isinstance(operator, Prepared) else operator
    if isinstance(stored, DenseMatrix) and stored._array.nbytes <= LARGEST_COPY:
        return DenseMatrix(stored._array[which] * factors[:, None])
    if isinstance(stored, SparseMatrix):
        places = np.full(stored.shape[0], -1, np.intp)
        places[which] = np.arange(len(which))
        row_of = places[stored._row_of]
        kept = np.flatnonzero(row_of >= 0)
        starts = np.searchsorted(kept, stored._starts)
        return SparseMatrix(len(which), starts, row_of[kept], stored._values[kept] * factors[row_of[kept]])
    rows = operator if len(which) == operator.shape[0] else Rows(operator, which)
    return rows if np.all(factors == 1) else Composition(Diagonal(factors), rows)
