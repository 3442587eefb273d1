"""Batches on a matrix too large for one machine. Problems that differ in more than b and λ are solved in turn."""

import time
from typing import Any

import dask
import numpy as np

from argand._call.options import Controls, read_controls
from argand._call.turns import Allowance, in_turn
from argand._call.warnings import warn_unless_converged
from argand._input.arrays import Array, as_array, as_samples, check_finite, is_single, working_dtype
from argand._input.mask import read_mask, without_excluded, without_repeats
from argand._input.scalars import non_negative_array
from argand._problems.lasso import METHODS
from argand._result import Result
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
    arrays["b"], missing = as_samples(keywords["b"])
    keywords |= arrays
    shapes = {name: array.shape for name, array in arrays.items()}
    problems, own, *_ = of_vectors(np.broadcast_to(zero, A.shape), shapes=shapes, keywords=keywords)
    own = tuple(name for name in own if name != "mask")
    if (mask := read_mask(arrays.get("mask"), missing, shapes["b"], problems is not None)) is not None:
        keywords["b"], keywords["mask"] = without_excluded(arrays["b"], mask), without_repeats(mask)
        own += ("mask",) * bool(problems and keywords["mask"].shape[-1] > 1)
    if problems and (arrays["b"].ndim == 3 or "weights" in own or "mask" in own):
        result, tol = _in_turn(A, problems, ("b", *own), keywords)
    else:
        result, tol = _masked(A, **keywords)
    warn_unless_converged(result, tol)
    return result


def _masked(A: Any, b: Array, mask: Array | None = None, **keywords: Any) -> tuple[Result, float]:
    if mask is not None:
        rows = _as_column(mask, len(b)).astype(np.finfo(working_dtype(A.dtype, b.dtype)).dtype)
        A, b = A * rows, b * rows.reshape(-1, *(1,) * (b.ndim - 1))
    return solve_wide(A, b, **keywords)


def _as_column(mask: Array, m: int) -> Array:
    if mask.shape[:1] != (m,) or mask.size != m:
        raise ValueError(
            f"where A is chunked by columns, a problem's mask must have one entry for each of the {m} rows, "
            f"the same in every snapshot, but it has shape {mask.shape}"
        )
    return mask.reshape(m, 1)


def _in_turn(A: Any, problems: int, own: tuple[str, ...], keywords: dict[str, Any]) -> tuple[Result, float]:
    began, b = time.perf_counter(), keywords["b"]
    check_finite(b, "b", columns_are_problems=True)
    for name in own:
        if name in LEVELS:
            keywords[name] = non_negative_array(keywords[name], name).ravel()
        elif name == "weights":
            non_negative_array(keywords[name], name, or_infinite=True)
        elif name == "x0":
            check_finite(keywords[name], name, columns_are_problems=True)
    given = {name: keywords[name] for name in ("method", "tol", "max_time", "callback") if name in keywords}
    controls = read_controls(METHODS, is_single(working_dtype(A.dtype, b.dtype)), **given)

    def solve(which: Array, rest: Controls) -> Result:
        one = keywords | {name: keywords[name][..., which[0]] for name in own}
        one.update(max_time=rest.max_time, callback=rest.callback)
        with numbered_from(int(which[0]), 1, ()):
            return _as_batch(_masked(A, **one)[0])

    squares = np.square(np.abs(b) * (1 if keywords.get("mask") is None else keywords["mask"]), dtype=float)
    at_zero = {"objective": squares.reshape(-1, problems).sum(axis=0) / 2}
    if keywords["lam"] is not None:
        at_zero["lam"] = np.broadcast_to(non_negative_array(keywords["lam"], "lam").ravel(), problems)
    sets = list(np.arange(problems)[:, None])
    return in_turn(solve, sets, Allowance(controls, began), keywords.get("x0"), **at_zero), controls.tol


def _as_batch(result: Result) -> Result:
    values: dict[str, Any] = {
        name: (value,) if name in ("history", "stages") else np.asarray(value)[..., None]
        for name, value in vars(result).items()
        if value is not None
    }
    return Result(**values)
