"""Many right-hand sides: one task for each chunk of b's columns."""

from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np

from argand._call.request import check_measurements
from argand._input.arrays import Array, DType, as_array, bytes_held
from argand._input.scalars import flag, one_for_each
from argand._result import Result
from argand.distributed._lazy import LazyResult
from argand.operators._base import Operator
from argand.operators._prepared import prepare

_FOR_EACH_PROBLEM = ("lam", "lam_ratio", "sigma")
_SCALAR_FIELDS = ("objective", "gap", "status", "converged", "iterations", "method", "stages", "lam")
_WORDS = np.dtype("U32")  # holds any status or method


def solve_lazily(solver: Callable[..., Result], A: object, b: Any, keywords: dict[str, Any]) -> Result:
    for name in ("callback", "history", "progress"):
        if keywords.get(name):
            raise ValueError(f"{name} cannot follow a lazy solve: use Dask's dashboard or its progress bars")
    operator = prepare(A)
    b = with_known_shape(b, "b") if isinstance(b, da.Array) else da.from_array(as_array(b, "b").copy(), name=False)
    check_measurements(operator, b)
    many = b.ndim == 2 and not flag(keywords.get("joint", False), "joint")
    b = b.rechunk({0: -1} if many else -1)

    chunked = _chunked_keywords(keywords, b, operator.shape[1]) if many else {}
    shared = {name: value for name, value in keywords.items() if name not in chunked}
    (shared,) = dask.compute(shared) if any(map(dask.is_dask_collection, shared.values())) else (shared,)
    if shared.get("threads") is None:
        shared["threads"] = 1
    # Solving for b = 0 finds bad arguments now, not on a worker, and tells the dtypes.
    nothing = np.zeros((len(b), 1) if many else b.shape, b.dtype)
    sample = solver(operator, nothing, **shared, **{name: 1.0 for name in chunked if name != "x0"})

    problem = "k" if many else ""
    job = dask.delayed(_Job(solver, operator, shared, tuple(chunked)), traverse=False, pure=False)
    first = (da.arange(b.shape[1], chunks=(b.chunks[1],)), "k") if many else (None, None)
    arguments = [part for value in chunked.values() for part in (value, "nk"[-value.ndim :])]
    solved = da.blockwise(
        _Job.solve,
        "mk"[: b.ndim],
        *(job, None, b, "mk"[: b.ndim], *first, *arguments),
        meta=np.empty((0,) * b.ndim, object),
        concatenate=True,
        align_arrays=False,
        token=solver.__name__,
    )

    def field(name: str, axes: str, **new_axes: int) -> Any:
        value = getattr(sample, name)
        if value is None:
            return None
        dtype = np.dtype(object) if name == "stages" else np.asarray(value).dtype
        dtype = _WORDS if dtype.kind == "U" else dtype
        return da.blockwise(
            _field,
            axes,
            *(solved, "mk"[: b.ndim], name, None, dtype, None),
            new_axes=new_axes,
            meta=np.empty((0,) * len(axes), dtype),
            token=name,
        )

    return LazyResult(
        x=field("x", "nk"[: b.ndim], n=operator.shape[1]),
        dual=field("dual", "mk"[: b.ndim]),
        **{name: field(name, problem) for name in _SCALAR_FIELDS},
    )


def with_known_shape(array: Any, name: str) -> Any:
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has chunks of unknown size: call {name}.compute_chunk_sizes() first")
    return array


class _Job:
    """What all chunks share. It is one node of the graph, so a worker gets it once, and can get it again if lost."""

    def __init__(self, solver: Callable[..., Result], A: Operator, shared: dict[str, Any], names: tuple[str, ...]):
        self._solver, self._A, self._shared, self._names = solver, A, shared, names

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))

    def solve(self, b: Array, columns: Array | None, *values: Array) -> Result:
        try:
            return self._solver(self._A, b, **self._shared, **dict(zip(self._names, values, strict=True)))
        except ValueError as error:
            if columns is not None and len(columns):
                error.add_note(f"Columns are counted from the start of this chunk, which is column {columns[0]} of b.")
            raise


def _chunked_keywords(keywords: dict[str, Any], b: Any, n: int) -> dict[str, Any]:
    """The keywords that hold something for each problem, chunked as b is."""
    problems, chunked = b.shape[1], {}
    for name in (*_FOR_EACH_PROBLEM, "x0"):
        value = keywords.get(name)
        if value is None:
            continue
        lazy = isinstance(value, da.Array)
        value = with_known_shape(value, name) if lazy else as_array(value, name).copy()
        if name == "x0":
            if value.shape == (n, problems):
                chunked[name] = da.asarray(value).rechunk((n, b.chunks[1]))
            elif value.shape not in ((n,), (n, 1)):
                raise ValueError(f"x0 must have the shape of the solution, {(n, problems)}, not {value.shape}")
        elif value.size != 1:
            one_for_each(np.zeros(value.shape) if lazy else value, name, problems, "problems", or_one=True)
            chunked[name] = da.asarray(value.ravel()).rechunk((b.chunks[1],))
    return chunked


def _field(result: Any, name: str, dtype: DType) -> Any:
    while isinstance(result, list):  # Dask wraps a block once for each axis that the field lacks
        (result,) = result
    if name == "stages":  # an array holds each problem's names as one string
        many = np.ndim(result.status) > 0
        return np.array([" ".join(one) for one in result.stages] if many else " ".join(result.stages), dtype)
    return np.asarray(getattr(result, name), dtype)[()]
