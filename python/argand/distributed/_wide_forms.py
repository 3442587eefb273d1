"""Batches on a matrix too large for one machine. Problems that differ in more than b and λ are solved in turn."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import numpy as np

from argand._call.options import Callback
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, check_finite, working_dtype
from argand._input.scalars import non_negative, non_negative_array
from argand._result import History, Result, State
from argand.distributed._cluster import with_known_shape
from argand.distributed._layout import LEVELS, MAY_DIFFER, of_vectors
from argand.distributed._numbering import numbered_from
from argand.distributed._wide import solve_wide


def solve_any_form(A: Any, b: Any, lam: Any, **keywords: Any) -> Result:
    keywords = {"b": b, "lam": lam, **keywords}
    lazy = {name: value for name, value in keywords.items() if dask.is_dask_collection(value)}
    keywords.update(zip(lazy, dask.compute(*lazy.values()), strict=True))
    zero = as_array(np.zeros((), with_known_shape(A, "A").dtype), "A")
    if zero.dtype != A.dtype:  # fields named real and imag
        A = A.map_blocks(as_array, "A", meta=np.empty((0, 0), zero.dtype))
    arrays = {name: as_array(keywords[name], name) for name in MAY_DIFFER if keywords.get(name) is not None}
    arrays["b"] = as_array(keywords["b"], "b")
    keywords |= arrays
    shapes = {name: array.shape for name, array in arrays.items()}
    problems, own, _ = of_vectors(np.broadcast_to(zero, A.shape), shapes=shapes, keywords=keywords)
    if "mask" in arrays:
        keywords["mask"] = non_negative_array(arrays["mask"], "mask")
    if problems and (arrays["b"].ndim == 3 or "weights" in own or "mask" in own):
        result, tol = _in_turn(A, problems, ("b", *own), keywords)
    else:
        result, tol = _masked(A, **keywords)
    warn_unless_converged(result, tol)
    return result


def _masked(A: Any, b: Array, mask: Array | None = None, **keywords: Any) -> tuple[Result, float]:
    if mask is not None:
        rows = _as_column(mask, len(b)).astype(np.finfo(working_dtype(A.dtype, b.dtype)).dtype)
        A, b = A * rows, _weighted(b, rows.reshape(-1, *(1,) * (b.ndim - 1)))
    return solve_wide(A, b, **keywords)


def _as_column(mask: Array, m: int) -> Array:
    if mask.shape[:1] != (m,) or mask.size != m:
        raise ValueError(
            f"where A is chunked by columns, a problem's mask must have one entry for each of the {m} rows, "
            f"the same in every snapshot, but it has shape {mask.shape}"
        )
    return mask.reshape(m, 1)


def _weighted(b: Array, mask: Array) -> Array:
    """mask ∘ b, where b may be NaN if the mask is 0."""
    weighted: Array = np.where(mask > 0, b, np.zeros((), b.dtype)) * mask
    return weighted


def _in_turn(A: Any, problems: int, own: tuple[str, ...], keywords: dict[str, Any]) -> tuple[Result, float]:
    began, b, mask = time.perf_counter(), keywords["b"], keywords.get("mask")
    if mask is not None:
        mask = mask if "mask" in own else _as_column(mask, len(b))
        b = np.where(mask.reshape(len(b), *(1,) * (b.ndim - mask.ndim), *mask.shape[1:]) > 0, b, 0)
    check_finite(b, "b", columns_are_problems=True)
    for name in own:
        if name in LEVELS:
            keywords[name] = non_negative_array(keywords[name], name).ravel()
        elif name == "weights":
            non_negative_array(keywords[name], name, or_infinite=True)
        elif name == "x0":
            check_finite(keywords[name], name, columns_are_problems=True)
    results: list[Result] = []
    callback = _Relay(keywords["callback"]) if callable(keywords.get("callback")) else None
    for k in range(problems):
        one = keywords | {name: keywords[name][..., k] for name in own}
        if one.get("max_time") not in (None, np.inf):
            one["max_time"] = max(non_negative(one["max_time"], "max_time") - (time.perf_counter() - began), 0.0)
        stopped = callback is not None and callback.stopped
        if results and (stopped or one.get("max_time") == 0):
            results.append(_not_begun(results[0], "stopped" if stopped else "max_time", one))
            continue
        if callback is not None:
            one["callback"] = partial(callback.tell, k)
        with numbered_from(k, 1, ()):
            result, tol = _masked(A, **one)
        results.append(result)
    return _stacked(results), tol


class _Relay:
    """Passes the states of all the problems to one callback, and notes whether it has stopped the call."""

    def __init__(self, callback: Callback) -> None:
        self._callback, self.stopped = callback, False

    def tell(self, problem: int, state: State) -> bool:
        answer = self._callback(replace(state, problem=problem))
        self.stopped = answer is True or answer is np.True_
        return self.stopped


def _not_begun(like: Result, status: str, problem: dict[str, Any]) -> Result:
    """The starting point with the dual point 0, which needs no pass over A."""
    mask, x0, lam = map(problem.get, ("mask", "x0", "lam"))
    x, data = np.zeros_like(like.x), np.abs(problem["b"] * 1.0).astype(np.float64).reshape(len(like.dual), -1)
    if x0 is not None:
        x.reshape(len(x), -1)[:] = (x0 if x.dtype.kind == "c" else x0.real).reshape(len(x), -1)
    if mask is not None:
        data = _weighted(data, _as_column(mask, len(data)))
    nothing = np.empty(0)
    return replace(
        like,
        x=x,
        objective=np.nan if x.any() else float(np.sum(data**2)) / 2,
        dual=np.zeros_like(like.dual),
        gap=1.0,
        status=status,
        converged=False,
        iterations=0,
        lam=np.nan if lam is None else float(lam.item()),
        history=None if like.history is None else History(objective=nothing, gap=nothing, seconds=nothing),
        stages=(),
    )


def _stacked(results: list[Result]) -> Result:
    values: dict[str, Any] = {}
    for name, value in vars(results[0]).items():
        if value is not None:
            each = [getattr(one, name) for one in results]
            values[name] = tuple(each) if name in ("history", "stages") else np.stack(each, axis=-1)
    return Result(**values)
