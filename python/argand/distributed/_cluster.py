"""Data that may lie with the caller or on the workers.

With Dask's ``array.query-planning``, arrays cannot depend on a ``Delayed``, and lack ``from_delayed``, ``ravel`` and
much else. So this package builds its graphs from ``blockwise``.
"""

import sys
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler
from numpy.typing import DTypeLike

from argand._input.arrays import as_array


def is_future(value: object) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(value, distributed.Future)


def beside(value: Any, function: Callable[..., Any], **keywords: Any) -> Any:
    """``function(value, **keywords)``, run where ``value`` is. A Future gives a Future."""
    if not is_future(value):
        return function(value, **keywords)
    return value.client.submit(partial(function, **keywords), value, pure=False)


def fetched(value: Any) -> Any:
    return value.result() if is_future(value) else value


def sent_once(collection: Any) -> Any:
    """On a cluster, a collection whose graph names its data and no longer holds them.

    Unlike scattered data, they outlive the worker that has them, since the scheduler keeps the task that made them.
    """
    return collection if _client() is None else collection.persist()


def _client() -> Any:
    """The client that a ``compute`` would use now, or ``None``."""
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scatter") else None


def as_node(value: Any) -> tuple[Any, tuple[()] | None]:
    """An argument of many tasks, which Dask does not look into, and its index for ``blockwise``.

    On a cluster it is a Future, so that the copies which workers take of it stay from one ``compute`` to the next.
    Elsewhere it is the one block of an array with no axes.
    """
    if is_future(value):
        return value, None
    if (client := _client()) is None:
        return one_block(_itself, [value], (), object), ()
    return client.futures_of(dask.delayed(value, traverse=False, pure=False).persist())[0], None


def one_block(function: Callable[..., Any], values: Sequence[Any], shape: tuple[int, ...], dtype: DTypeLike) -> Any:
    """``function(*values)`` as a Dask array of one chunk. Some of the values may be Futures."""
    axes = {f"axis {axis}": length for axis, length in enumerate(shape)}
    futures = (part for one in values if is_future(one) for part in (one, None))
    meta = np.empty((0,) * len(shape), dtype)
    return da.blockwise(_Call(function, values), tuple(axes), *futures, new_axes=axes, meta=meta, token="given")


class _Call:
    """Holds the values that are not Futures, so that Dask neither hashes nor looks into them."""

    def __init__(self, function: Callable[..., Any], values: Sequence[Any]) -> None:
        self._function, self._token = function, uuid.uuid4().hex
        self._held = [() if is_future(one) else (one,) for one in values]

    def __call__(self, *results: Any) -> Any:
        arrived = iter(results)
        return self._function(*(held[0] if held else next(arrived) for held in self._held))

    def __dask_tokenize__(self) -> str:
        return self._token


def _itself(value: object) -> object:
    return value


def with_known_shape(array: Any, name: str) -> Any:
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has chunks of unknown size: call {name}.compute_chunk_sizes() first")
    return array


def any_array(value: object, name: str) -> Any:
    """A Dask array of known shape, or else a NumPy array."""
    return with_known_shape(value, name) if isinstance(value, da.Array) else as_array(value, name)


def in_chunks(array: Any, chunks: tuple[int, ...] | None, axis: int = -1) -> Any:
    """A Dask array that is cut along ``axis`` alone, or with no ``chunks`` not at all. A NumPy array is copied."""
    cuts: list[Any] = [(length,) for length in array.shape]
    if chunks is not None:
        cuts[axis] = chunks
    if isinstance(array, da.Array):
        return array.rechunk(tuple(cuts))
    return da.from_array(array.copy(), tuple(cuts), name=False)


def only_block(block: Any) -> Any:
    """Dask wraps a block in a list for each of its axes that the task's output lacks."""
    while isinstance(block, list):
        (block,) = block
    return block
