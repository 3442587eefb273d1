"""The A of a lazy solve: one that all problems share, or one for each."""

import operator
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from argand._input.arrays import Array, DType, as_array, check_finite, working_dtype
from argand.distributed._cluster import (
    as_node,
    beside,
    fetched,
    in_chunks,
    is_future,
    one_block,
    sent_once,
    with_known_shape,
)
from argand.operators._arguments import check_matrix
from argand.operators._base import Operator, is_matrix_free, owned
from argand.operators._coerce import as_operator
from argand.operators._prepared import Prepared, prepare


class Matrices:
    """One A for all problems. Its subclasses have one for each problem, or for each snapshot of one joint problem."""

    count: int | None = None  # of the matrices, where there are several
    chunks: tuple[int, ...] | None = None  # of the problems, where the caller has chunked A

    def __init__(self, example: Any) -> None:
        self.example = example  # an A of this form that holds one matrix, or its Future

    def dtype_for(self, b: DType) -> DType | None:
        """What b must be converted to, if the chunks would otherwise work in different dtypes."""
        return None

    def in_graph(self, chunks: tuple[int, ...]) -> tuple[Any, tuple[str, ...] | None]:
        """One node, or an array whose first axis k has these chunks; and its index for ``blockwise``."""
        return (None, None) if self.example is None else as_node(self.example)


class _Stack(Matrices):
    def __init__(self, stack: Any, chunked: bool = False) -> None:
        check_matrix(stack.shape[1:], "each matrix of A")
        super().__init__(np.broadcast_to(as_array(np.ones((), stack.dtype), "A"), (1, *stack.shape[1:])))
        self._stack, self.count = stack, len(stack)
        self.chunks = stack.chunks[0] if chunked else None

    def in_graph(self, chunks: tuple[int, ...]) -> tuple[Any, tuple[str, ...]]:
        pieces = in_chunks(self._stack, chunks, axis=0)
        return pieces if isinstance(self._stack, da.Array) else sent_once(pieces), ("k", "m", "n")


class _List(Matrices):
    def __init__(self, given: Any) -> None:
        self._operators = [beside(one, _own, name=f"A[{k}]") for k, one in enumerate(given)]
        pending = [beside(one, _traits) for one in self._operators]
        traits: list[_Traits] = list(map(fetched, pending))
        for k, one in enumerate(traits):
            if one.shape != traits[0].shape:
                raise ValueError(
                    f"the matrices in A must have one shape, but A[0] has {traits[0].shape} and A[{k}] has {one.shape}"
                )
            if one.field != traits[0].field:
                raise TypeError(
                    f"A[0] and A[{k}] must take the same kind of signal, and be linear over the same numbers"
                )
        super().__init__(beside(self._operators[0], _alone))
        self.count, self._dtypes = len(given), {one.dtype for one in traits}

    def dtype_for(self, b: DType) -> DType:
        return working_dtype(b, *self._dtypes)

    def in_graph(self, chunks: tuple[int, ...]) -> tuple[Any, tuple[str, ...]]:
        parts = (self._operators[first:end] for first, end in pairwise(accumulate(chunks, initial=0)))
        pieces = [one_block(_as_objects, some, (len(some),), object) for some in parts]
        return sent_once(da.concatenate(pieces)), ("k",)


class _Traits(NamedTuple):
    """Of an operator in a list. ``dtype`` is the narrowest that it works in."""

    shape: tuple[int, int]
    field: tuple[bool, bool]
    dtype: DType


class _Outline(NamedTuple):
    """Of an A that lies on a worker. A list has the shape (K,), and one operator ()."""

    shape: tuple[int, ...]
    dtype: DType | None = None


def read_matrices(A: Any) -> Matrices:
    """Of any ``A`` but a Dask array of two dimensions."""
    if is_future(A):
        return _read_future(A)
    if _is_list(A):
        return read_matrices(da.stack(A)) if any(isinstance(one, da.Array) for one in A) else _List(A)
    if isinstance(A, da.Array):
        if A.ndim != 3:
            raise ValueError(f"A must be a matrix or a stack of shape (K, m, n), but has shape {A.shape}")
        return _Stack(with_known_shape(A, "A"), chunked=True)
    if not is_matrix_free(A) and (A := as_array(A, "A")).ndim == 3:
        check_finite(A, "A")
        return _Stack(A)
    return one_matrix(A)


def one_matrix(A: Any) -> Matrices:
    if is_future(A) and fetched(beside(A, _is_prepared)):
        return Matrices(A)  # whose copies on the workers keep their set-up from call to call
    return Matrices(beside(A, prepare))


def _is_prepared(A: object) -> bool:
    return isinstance(A, Prepared)


def _read_future(A: Any) -> Matrices:
    shape, dtype = fetched(beside(A, _outline))
    if len(shape) == 3:
        return _Stack(one_block(partial(as_array, name="A"), [A], shape, dtype))
    if len(shape) == 1:
        return _List([beside(A, operator.itemgetter(k)) for k in range(shape[0])])
    return one_matrix(A)


def _outline(A: Any) -> _Outline:
    if _is_list(A):
        return _Outline((len(A),))
    if is_matrix_free(A) or (A := np.asarray(A)).ndim != 3:
        return _Outline(())
    return _Outline(A.shape, A.dtype)


def _is_list(A: Any) -> bool:
    """As opposed to the rows of one matrix."""
    return isinstance(A, list | tuple) and any(
        is_future(one) or is_matrix_free(one) or getattr(one, "ndim", 0) == 2 for one in A
    )


_own = partial(owned, coerce=as_operator)


def _traits(one: Operator) -> _Traits:
    return _Traits(one.shape, (one._real_linear, one._real_input), one._dtype_with(np.dtype(np.float32)))


def _alone(one: Operator) -> list[Operator]:
    return [one]


def _as_objects(*operators: Operator) -> Array:
    array = np.empty(len(operators), object)
    for k, one in enumerate(operators):
        array[k] = one
    return array
