"""Data that may lie with the caller or on the workers."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler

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


def as_node(value: Any) -> Any:
    """An argument of many tasks, which Dask does not look into.

    On a cluster it is a Future, so that the copies which workers take of it stay from one ``compute`` to the next.
    """
    if is_future(value):
        return value
    node = dask.delayed(value, traverse=False, pure=False)
    return node if (client := _client()) is None else client.futures_of(node.persist())[0]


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
