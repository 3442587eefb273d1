"""A result whose fields are Dask arrays."""

from typing import Any

import dask.array as da
import numpy as np
from dask.base import DaskMethodsMixin
from dask.highlevelgraph import HighLevelGraph

from argand._result import Result


class LazyResult(Result, DaskMethodsMixin):  # type: ignore[misc]
    """Also a Dask collection, so that ``compute`` and ``persist`` get every field from one solve."""

    __dask_optimize__ = staticmethod(da.optimize)
    __dask_scheduler__ = staticmethod(da.Array.__dask_scheduler__)

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def __dask_graph__(self) -> Any:
        return HighLevelGraph.merge(*(array.__dask_graph__() for array in self._arrays().values()))

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(array.name for array in self._arrays().values())

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return self.__dask_layers__()

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._arrays().values()]

    def __dask_postcompute__(self) -> tuple[Any, tuple[Any, ...]]:
        return _join, (tuple(self._arrays()), self._arrays()["x"].__dask_postcompute__()[0])

    def __dask_postpersist__(self) -> tuple[Any, tuple[Any, ...]]:
        return _rebuild, ({name: array.__dask_postpersist__() for name, array in self._arrays().items()},)


def _join(blocks: list[Any], names: tuple[str, ...], concatenate: Any) -> Result:
    arrays = zip(names, map(concatenate, blocks), strict=True)
    values: dict[str, Any] = {name: array if np.ndim(array) else np.asarray(array).item() for name, array in arrays}
    if (stages := values.get("stages")) is not None:
        values["stages"] = tuple(stages.split() if isinstance(stages, str) else (tuple(one.split()) for one in stages))
    return Result(**values)


def _rebuild(graph: Any, builders: dict[str, Any], **options: Any) -> LazyResult:
    return LazyResult(**{name: build(graph, *arguments, **options) for name, (build, arguments) in builders.items()})
