"""A matrix whose blocks of columns lie on the workers."""

from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import dask.array as da
import numpy as np

from argand._input.arrays import Array, DType, as_array, as_samples, bytes_held, for_core, refuse_masked
from argand._runtime.native import core
from argand.distributed._cluster import as_node, only_block
from argand.distributed._offers import Offer, Pricing, best_of
from argand.operators._matrix import DenseMatrix

_FAN_IN = 8  # offers that one task compares


class BlockMatrix:
    """A pass is one Dask computation, so the scheduler repeats whatever a dying worker takes with it.

    It reads each chunk once: the task that multiplies by a chunk also offers those of its columns that a `Pricing` asks
    for, and the best offers come to the caller with the product.
    """

    def __init__(self, A: Any, dtype: DType, threads: int) -> None:
        self._A = A.rechunk({0: -1})
        self._numbers = da.arange(A.shape[1], chunks=(self._A.chunks[1],))
        self._dtype = dtype
        self._threads = threads
        self._at_hand: dict[int, Array] = {}  # the columns that the last pass brought

    def correlate(self, u: Array, pricing: Pricing) -> Array:
        """Aᴴu, for a u of two dimensions."""
        return self._pass(u, pricing, measure=False)[0]

    def correlate_and_measure(self, u: Array, pricing: Pricing) -> tuple[Array, Array]:
        """Aᴴu and the norms of A's columns, in one pass that also checks A."""
        correlation, norms = self._pass(u, pricing, measure=True)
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
            self._at_hand.update(zip(missing, self._read(np.array(missing)).T, strict=True))
        return np.array([self._at_hand[j] for j in which.tolist()], self._dtype).T

    def _read(self, which: Array) -> Array:
        """Chunk by chunk, since Dask cannot index by a list under ``array.query-planning``."""
        pieces = []
        for first, end in pairwise(accumulate(self._A.chunks[1], initial=0)):
            if len(some := which[(first <= which) & (which < end)] - first):
                take, chunks = partial(np.take, indices=some, axis=1), (self._A.chunks[0], (len(some),))
                pieces.append(
                    self._A[:, first:end].map_blocks(take, chunks=chunks, meta=np.empty((0, 0), self._A.dtype))
                )
        return as_array(da.concatenate(pieces, axis=1).compute(), "A")

    def _pass(self, u: Array, pricing: Pricing, measure: bool) -> tuple[Array, Array]:
        sent = as_node(_Visitor(for_core(u, self._dtype), pricing, measure, self._threads))
        meta = np.empty(0, object)
        visits = da.blockwise(
            _Visitor.visit, "j", *sent, self._A, "ij", self._numbers, "j", meta=meta, align_arrays=False
        )
        join = partial(_joined, pricing.count)
        found = da.reduction(
            visits, join, join, dtype=object, split_every=_FAN_IN, concatenate=False, meta=meta
        ).compute()
        self._at_hand = dict(zip(found.offer.which.tolist(), found.offer.columns.T, strict=True))
        return found.correlation, found.norms


class _Findings:
    """From one chunk, or from several neighbours."""

    def __init__(self, correlation: Array, norms: Array, offer: Offer) -> None:
        self.correlation, self.norms, self.offer = correlation, norms, offer

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))


class _Visitor:
    """What the tasks of one pass share."""

    def __init__(self, u: Array, pricing: Pricing, measure: bool, threads: int) -> None:
        self._u, self._pricing, self._measure, self._threads = u, pricing, measure, threads

    def visit(self, chunk: Any, numbers: Array) -> _Findings:
        block, missing = as_samples(only_block(chunk), "A")
        if missing is not None:
            refuse_masked(missing, "A", (0, numbers[0]))
        correlation = _correlate(block, self._u, self._threads)
        norms = _norms(block, self._u.dtype) if self._measure else np.empty(0)
        return _Findings(correlation, norms, self._pricing.offer(numbers, block, correlation))


def _joined(count: int, parts: _Findings | list[_Findings], **_: Any) -> _Findings:
    if not isinstance(parts, list):
        return parts
    correlation, norms = (
        np.concatenate([one.correlation for one in parts]),
        np.concatenate([one.norms for one in parts]),
    )
    return _Findings(correlation, norms, best_of(count, *(one.offer for one in parts)))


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
