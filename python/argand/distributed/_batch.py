"""Many problems: one task for each chunk of the last axis of b."""

from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np

from argand._input.arrays import Array, DType, as_array, as_samples, bytes_held, check_finite
from argand._input.scalars import non_negative_array
from argand._result import Result
from argand.distributed._cluster import any_array, as_node, beside, fetched, in_chunks, only_block
from argand.distributed._layout import LEVELS, MAY_DIFFER, Layout, Reader, Shape
from argand.distributed._lazy import Field, fields_like, lazy_result
from argand.distributed._matrices import Matrices
from argand.distributed._numbering import numbered_from


def solve_lazily(solver: Callable[..., Result], read: Reader, A: Matrices, b: Any, keywords: dict[str, Any]) -> Result:
    for name in ("callback", "history", "progress"):
        if keywords.get(name):
            raise ValueError(f"{name} cannot follow a lazy solve: use Dask's dashboard or its progress bars")
    arrays = {name: any_array(keywords[name], name) for name in MAY_DIFFER if keywords.get(name) is not None}
    arrays = {"b": any_array(b, "b") if isinstance(b, da.Array) else _with_its_mask(b), **arrays}
    shared = _computed({name: value for name, value in keywords.items() if name not in arrays})
    if shared.get("threads") is None:
        shared["threads"] = 1

    shapes = {name: array.shape for name, array in arrays.items()}
    layout: Layout = fetched(beside(A.example, read, shapes=shapes, keywords=shared))
    if A.count is not None and shapes["b"][1:][-1:] != (A.count,):
        raise ValueError(
            f"A has a matrix for each of {A.count} problems, so b must have a last axis of {A.count} to count them, "
            f"after those of one problem, but it has shape {shapes['b']}"
        )
    if layout.mask is not None:
        arrays["mask"] = _with_new_axes(arrays["mask"], layout.mask)
    own = {name: arrays.pop(name) for name in ("b", *layout.own)}
    shared |= _computed(arrays)
    for name in own.keys() & LEVELS:
        own[name] = own[name][tuple(0 if length == 1 else slice(None) for length in own[name].shape)]
        if not isinstance(own[name], da.Array):
            non_negative_array(own[name], name)

    b_dtype = as_array(np.zeros((), own["b"].dtype), "b").dtype
    job = _Job(solver, shared, tuple(own), layout, A.count is not None, A.dtype_for(b_dtype))
    fields, prior = fetched(
        beside(A.example, job.rehearse, shapes={name: own[name].shape for name in own}, dtype=b_dtype)
    )

    chunks = None if layout.problems is None else _chunks_of(A, own, layout.problems)
    solved = _tasks(job, A, [in_chunks(array, chunks) for array in own.values()], chunks)
    return lazy_result(solved, fields, prior, layout.problems is not None)


def _with_its_mask(b: object) -> Array:
    """A plain array, or NumPy's masked one, which Dask can cut into chunks."""
    array, missing = as_samples(b)
    return array if missing is None else np.ma.masked_array(array, missing)


def _with_new_axes(array: Any, shape: Shape) -> Any:
    """In a shape that has more axes of length 1. Under query planning, Dask's arrays have no ``reshape``."""
    for axis, length in enumerate(shape):
        if array.shape[axis : axis + 1] != (length,):
            array = array[(slice(None),) * axis + (None,)]
    return array


def _computed(keywords: dict[str, Any]) -> dict[str, Any]:
    """With NumPy arrays that later changes to the caller's do not reach."""
    lazy = {name: value for name, value in keywords.items() if dask.is_dask_collection(value)}
    copies = {name: value.copy() for name, value in keywords.items() if isinstance(value, np.ndarray)}
    return keywords | copies | (dict(zip(lazy, dask.compute(*lazy.values()), strict=True)) if lazy else {})


def _chunks_of(A: Matrices, own: dict[str, Any], problems: int) -> tuple[int, ...]:
    """Those of the first Dask array, but for the empty ones."""
    lazy = (array.chunks[-1] for array in own.values() if isinstance(array, da.Array))
    return tuple(filter(None, A.chunks or next(lazy, ()))) or (problems,)


class _Job:
    """What all chunks share but A. ``names`` are those of the arrays that come with each chunk, b first."""

    def __init__(
        self,
        solver: Callable[..., Result],
        shared: dict[str, Any],
        names: tuple[str, ...],
        layout: Layout,
        stacked: bool,
        dtype: DType | None,
    ) -> None:
        self.solver, self._shared, self._names = solver, shared, names
        self._layout, self._stacked, self._dtype = layout, stacked, dtype

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))

    def rehearse(self, A: Any, *, shapes: dict[str, Shape], dtype: DType) -> tuple[list[Field], Any]:
        """Solving for b = 0 finds bad arguments now, not at ``compute``, and tells the fields and the prior."""
        many = self._layout.problems is not None
        shapes = {name: (*shape[:-1], 1) if many else shape for name, shape in shapes.items()}
        own = {name: np.ones(shape) for name, shape in shapes.items() if name not in ("b", "x0")}
        if (x0 := self._shared.get("x0")) is not None:  # from which the solver might not reach 0 exactly, and warn
            check_finite(x0, "x0")
            own["x0"] = np.zeros_like(x0)
        if self._stacked and not many:
            count = shapes["b"][-1]
            A = A * count if isinstance(A, list) else np.broadcast_to(A, (count, *A.shape[1:]))
        result = self._run(A, {"b": np.zeros(shapes["b"], dtype), **own})
        return fields_like(result, many), result.prior

    def solve(self, A: Any, numbers: Any, *blocks: Any) -> tuple[Result, int | None]:
        """The result, and how many of its problems are not padding."""
        own = dict(zip(self._names, map(only_block, blocks), strict=True))
        if self._stacked:
            A = only_block(A)
            A = list(A) if A.dtype == object and A.ndim == 1 else A
        if numbers is None:
            return self._run(A, own), None
        first = int(numbers[0]) if len(numbers) else 0
        with numbered_from(first, len(numbers), (*own, "A") if self._stacked else own):
            return self._run(A, own), len(numbers)

    def _run(self, A: Any, own: dict[str, Array]) -> Result:
        if (count := own["b"].shape[-1]) in self._layout.misread:
            padded = np.minimum(np.arange(self._layout.width(count)), count - 1)
            own = own | {name: own[name][..., padded] for name in self._names if name in own}
        if self._dtype is not None:
            own = own | {"b": _with_its_mask(own["b"]).astype(self._dtype, copy=False)}
        return self.solver(A, **self._shared | own)


def _tasks(job: _Job, A: Matrices, arrays: list[Any], chunks: tuple[int, ...] | None) -> Any:
    """An array with a block for each chunk, which holds what `_Job.solve` returns. The index k counts the problems."""
    problem = () if chunks is None else ("k",)
    arguments: list[Any] = [*as_node(job), *A.in_graph(chunks or (A.count or 1,))]
    arguments += [None, None] if chunks is None else [da.arange(sum(chunks), chunks=(chunks,)), problem]
    for number, array in enumerate(arrays):
        arguments += [array, (*(f"{number}.{axis}" for axis in range(array.ndim - len(problem))), *problem)]
    meta = np.empty((0,) * len(problem), object)
    return da.blockwise(_Job.solve, problem, *arguments, meta=meta, align_arrays=False, token=job.solver.__name__)
