"""A result whose fields are Dask arrays."""

from collections import ChainMap
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import DaskMethodsMixin, dont_optimize
from dask.highlevelgraph import HighLevelGraph

from argand._input.arrays import DType
from argand._problems.reconstruct.choice import MOST_VALUES
from argand._result import Result

_WORDS = np.dtype("U32")  # holds any status or method
_PAIR = ("dual_u", "dual_v")  # the names of the two arrays where the dual is a pair
_CURVES = ("lams", "errors")  # their length is known only after the solve, so the lazy ones have the most, and NaN


class Field(NamedTuple):
    """``shape`` is for one problem."""

    name: str
    shape: tuple[int, ...]
    dtype: DType


class LazyResult(Result, DaskMethodsMixin):  # type: ignore[misc]
    """Also a Dask collection, so that ``compute`` and ``persist`` get every field from one solve."""

    __dask_optimize__ = staticmethod(getattr(da.Array, "__dask_optimize__", dont_optimize))
    __dask_scheduler__ = staticmethod(da.Array.__dask_scheduler__)

    def _arrays(self) -> dict[str, Any]:
        return _flat(self)

    def __dask_graph__(self) -> Any:
        graphs = [array.__dask_graph__() for array in self._arrays().values()]
        if isinstance(graphs[0], HighLevelGraph):
            return HighLevelGraph.merge(*graphs)
        return dict(ChainMap(*graphs))  # with query planning, each field has its own copy of the tasks that all share

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(array.name for array in self._arrays().values())

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return self.__dask_layers__()

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._arrays().values()]

    def __dask_postcompute__(self) -> tuple[Any, tuple[Any, ...]]:
        return _join, (tuple(self._arrays()), self._arrays()["x"].__dask_postcompute__()[0], self.prior)

    def __dask_postpersist__(self) -> tuple[Any, tuple[Any, ...]]:
        return _rebuild, ({name: array.__dask_postpersist__() for name, array in self._arrays().items()}, self.prior)


def fields_like(result: Result, many: bool) -> list[Field]:
    fields = []
    for name, value in _flat(result).items():
        array = _as_array(result, name, value)
        shape = (MOST_VALUES,) if name in _CURVES else array.shape[: array.ndim - many]
        fields.append(Field(name, shape, _WORDS if array.dtype.kind == "U" else array.dtype))
    return fields


def lazy_result(solved: Any, fields: list[Field], prior: Any, many: bool) -> LazyResult:
    """Each block of ``solved`` is a result, and how many of its problems count."""
    problem = ("k",) if many else ()
    arrays = {}
    for field in fields:
        axes = {f"axis {axis}": length for axis, length in enumerate(field.shape)}
        meta = np.empty((0,) * (len(axes) + many), field.dtype)
        arrays[field.name] = da.blockwise(
            partial(_block, field), (*axes, *problem), solved, problem, new_axes=axes, meta=meta, token=field.name
        )
    return LazyResult(**_paired(arrays), prior=prior)


def _block(field: Field, solved: tuple[Result, int | None]) -> Any:
    result, problems = solved
    value = _flat(result).get(field.name)
    if value is None:  # an empty chunk chooses no λ
        return np.empty((*field.shape, 0), field.dtype)
    array = _as_array(result, field.name, value)
    if field.name in _CURVES:
        array = np.concatenate([array, np.full((MOST_VALUES - len(array), *array.shape[1:]), np.nan)])
    if array.dtype.kind == "c" and field.dtype.kind != "c":  # where λ is 0, v is 0 in the dtype of b
        array = array.real
    return np.asarray(array if problems is None else array[..., :problems], field.dtype)[()]


def _as_array(result: Result, name: str, value: Any) -> Any:
    if name == "stages":  # an array holds each problem's names as one string
        return np.array([" ".join(one) for one in value] if np.ndim(result.status) else " ".join(value), object)
    return np.asarray(value)


def _flat(result: Result) -> dict[str, Any]:
    values = {name: value for name, value in vars(result).items() if value is not None and name != "prior"}
    if isinstance(result.dual, tuple):
        values.update(zip(_PAIR, values.pop("dual"), strict=True))
    return values


def _paired(values: dict[str, Any]) -> dict[str, Any]:
    if "dual" not in values:
        values["dual"] = tuple(map(values.pop, _PAIR))
    return values


def _join(blocks: list[Any], names: tuple[str, ...], concatenate: Any, prior: Any) -> Result:
    arrays = zip(names, map(concatenate, blocks), strict=True)
    values: dict[str, Any] = {name: array if np.ndim(array) else np.asarray(array).item() for name, array in arrays}
    if (stages := values.get("stages")) is not None:
        values["stages"] = tuple(stages.split() if isinstance(stages, str) else (tuple(one.split()) for one in stages))
    if "lams" in values:
        tried = ~np.isnan(values["lams"]).reshape(MOST_VALUES, -1).all(axis=1)
        values.update({name: values[name][tried] for name in _CURVES})
    return Result(**_paired(values), prior=prior)


def _rebuild(graph: Any, builders: dict[str, Any], prior: Any, **options: Any) -> LazyResult:
    arrays = {name: build(graph, *arguments, **options) for name, (build, arguments) in builders.items()}
    return LazyResult(**_paired(arrays), prior=prior)
