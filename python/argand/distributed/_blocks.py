"""A matrix whose blocks of columns lie on the workers."""

from itertools import accumulate, pairwise
from typing import Any

import dask
import numpy as np

from argand._input.arrays import Array, DType, as_array, for_core
from argand._runtime.native import core
from argand.distributed._offers import Offer, Tender, best_of
from argand.operators._matrix import DenseMatrix

_FAN_IN = 8  # offers that one task compares


class BlockMatrix:
    """A pass is one Dask computation, so the scheduler repeats whatever a dying worker takes with it.

    It reads each chunk once: the task that multiplies by a chunk also offers those of its columns that a `Tender` asks
    for, and the best offers come to the caller with the product.
    """

    def __init__(self, A: Any, dtype: DType, threads: int) -> None:
        self._A = A.rechunk({0: -1})
        self._chunks = self._A.to_delayed()[0]
        self._dtype = dtype
        self._threads = threads
        self._at_hand: dict[int, Array] = {}  # the columns that the last pass brought

    def correlate(self, u: Array, tender: Tender) -> Array:
        """Aᴴu, for a u of two dimensions."""
        return self._pass(u, tender, measure=False)[0]

    def correlate_and_measure(self, u: Array, tender: Tender) -> tuple[Array, Array]:
        """Aᴴu and the norms of A's columns, in one pass that also checks A."""
        correlation, norms = self._pass(u, tender, measure=True)
        if not np.isfinite(norms).all():
            j = int(np.argmin(np.isfinite(norms)))
            column = self.columns(np.array([j]))[:, 0]
            i = int(np.argmin(np.isfinite(column)))
            if np.isfinite(column[i]):
                raise ValueError(f"column {j} of A is too large for {self._dtype}")
            raise ValueError(f"A must be finite, but A[{i}, {j}] is {'NaN' if np.isnan(column[i]) else 'infinite'}")
        return correlation, norms

    def columns(self, which: Array) -> Array:
        """The columns ``which``, which rise. Only those that the last pass did not bring are read."""
        if missing := [j for j in which.tolist() if j not in self._at_hand]:
            self._at_hand.update(zip(missing, as_array(self._A[:, missing].compute(), "A").T, strict=True))
        return np.array([self._at_hand[j] for j in which.tolist()], self._dtype).T

    def _pass(self, u: Array, tender: Tender, measure: bool) -> tuple[Array, Array]:
        sent = dask.delayed(for_core(u, self._dtype), traverse=False, pure=False)
        visit, ends = dask.delayed(_visit, pure=False, nout=3), pairwise(accumulate(self._A.chunks[1], initial=0))
        visits = [
            visit(chunk, sent, dask.delayed(tender.within(*span), traverse=False, pure=False), measure, self._threads)
            for chunk, span in zip(self._chunks, ends, strict=True)
        ]
        correlations, norms, offers = zip(*visits, strict=True)
        while len(offers) > 1:
            rivals = (offers[k : k + _FAN_IN] for k in range(0, len(offers), _FAN_IN))
            offers = tuple(dask.delayed(best_of, pure=False)(tender.count, *some) for some in rivals)
        correlations, norms, offer = dask.delayed((correlations, norms, offers[0]), pure=False).compute()
        self._at_hand = dict(zip(offer.which.tolist(), offer.columns.T, strict=True))
        return np.concatenate(correlations), np.concatenate(norms)


def _visit(block: Array, u: Array, tender: Tender, measure: bool, threads: int) -> tuple[Array, Array, Offer]:
    block = as_array(block, "A")
    correlation = _correlate(block, u, threads)
    return correlation, _norms(block, u.dtype) if measure else np.empty(0), tender.offer(block, correlation)


def _correlate(block: Array, u: Array, threads: int) -> Array:
    """blockᴴ u, by the core's product, since NumPy's would start threads of its own."""
    correlation = np.empty((block.shape[1], u.shape[1]), u.dtype, "F")
    if correlation.size:
        operator = DenseMatrix(block)
        core.product(operator._native(u.dtype), True, for_core(u, u.dtype), correlation, threads)
    return correlation


def _norms(block: Array, dtype: DType) -> Array:
    block = np.asarray(block, dtype)
    parts = (block.real, block.imag) if dtype.kind == "c" else (block,)
    norms: Array = np.sqrt(sum(np.einsum("ij,ij->j", part, part, dtype=np.float64) for part in parts))
    return norms
