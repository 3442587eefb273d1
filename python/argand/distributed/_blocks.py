"""A matrix whose blocks of columns lie on the workers."""

from typing import Any

import dask
import numpy as np

from argand._input.arrays import Array, DType, as_array, for_core
from argand._runtime.native import core
from argand.distributed._batch import with_known_shape
from argand.operators._matrix import DenseMatrix


class BlockMatrix:
    """Each method is one Dask computation, so the scheduler repeats whatever a dying worker takes with it."""

    def __init__(self, A: Any, dtype: DType, threads: int) -> None:
        self._A = with_known_shape(A, "A").rechunk({0: -1})
        self._dtype = dtype
        self._threads = threads

    def correlate(self, u: Array) -> Array:
        """Aᴴu, for a u of two dimensions."""
        return self._correlation(u).compute().T  # type: ignore[no-any-return]

    def correlate_and_measure(self, u: Array) -> tuple[Array, Array]:
        """Aᴴu and the norms of A's columns, in one pass that also checks A."""
        lazy_norms = self._A.map_blocks(_norms, self._dtype, drop_axis=0, meta=np.empty(0))
        correlation, norms = dask.compute(self._correlation(u), lazy_norms)
        if not np.isfinite(norms).all():
            j = int(np.argmin(np.isfinite(norms)))
            column = self.columns(np.array([j]))[:, 0]
            i = int(np.argmin(np.isfinite(column)))
            if np.isfinite(column[i]):
                raise ValueError(f"column {j} of A is too large for {self._dtype}")
            raise ValueError(f"A must be finite, but A[{i}, {j}] is {'NaN' if np.isnan(column[i]) else 'infinite'}")
        return correlation.T, norms

    def columns(self, which: Array) -> Array:
        """Brings the columns ``which``, which rise, to the caller."""
        return for_core(as_array(self._A[:, which].compute(), "A"), self._dtype)

    def _correlation(self, u: Array) -> Any:
        sent = dask.delayed(for_core(u, self._dtype), traverse=False, pure=False)
        chunks = ((u.shape[1],), self._A.chunks[1])
        return self._A.map_blocks(_correlate, sent, self._threads, chunks=chunks, meta=np.empty((0, 0), self._dtype))


def _correlate(block: Array, u: Array, threads: int) -> Array:
    """(blockᴴ u)ᵀ, by the core's product, since NumPy's would start threads of its own."""
    correlation = np.empty((block.shape[1], u.shape[1]), u.dtype, "F")
    if correlation.size:
        operator = DenseMatrix(as_array(block, "A"))
        core.product(operator._native(u.dtype), True, for_core(u, u.dtype), correlation, threads)
    return correlation.T


def _norms(block: Array, dtype: DType) -> Array:
    block = np.asarray(block, dtype)
    parts = (block.real, block.imag) if dtype.kind == "c" else (block,)
    norms: Array = np.sqrt(sum(np.einsum("ij,ij->j", part, part, dtype=np.float64) for part in parts))
    return norms
