"""Calls in which more than b differs: each problem may have its own matrix, snapshots, weights and mask.

The core builds each problem's operator and penalty as it comes to it, in cpp/argand/engines/family.
"""

from typing import Any

import numpy as np

from argand._call.matrices import Listed, Stacked, read_system
from argand._call.options import Controls
from argand._call.request import Request, check_measurements, in_field_of
from argand._input.arrays import Array, DType, as_array, check_finite, for_core
from argand._input.mask import read_mask, without_excluded, without_repeats
from argand._input.penalty import Penalty, read_penalty
from argand._input.scalars import flag
from argand._result import Result
from argand._runtime.native import core
from argand._runtime.records import Batch, Family, Own, Solver
from argand.operators._base import Operator
from argand.operators._matrix import DenseMatrix
from argand.operators._prepared import Prepared
from argand.operators._real_linear import on_parts
from argand.operators._rows import LARGEST_COPY


def read_request(
    A: object, b: object, joint: object, constraint: object, weights: object = None, mask: object = None
) -> Request:
    """The request of a solver that takes every form of batch. Its residual is ``mask`` ∘ (Ax − b)."""
    if (
        mask is None
        and type(A) is type(b) is np.ndarray
        and A.ndim == 2
        and b.ndim < 3
        and (weights is None or (type(weights) is np.ndarray and weights.ndim == 1))
    ):
        return Request(A, b, joint, constraint)  # the usual case, where every call counts
    joint = joint is not False and flag(joint, "joint")
    return request_for(*read_system(A, b, joint), joint, constraint, weights, mask)


def request_for(
    operator: Operator,
    given: Array,
    missing: Array | None,
    joint: bool,
    constraint: object,
    weights: object,
    mask: object,
) -> Request:
    """As `read_request`, once A and b have been read."""
    one_matrix = not isinstance(operator, Stacked | Listed)
    plain = mask is None and missing is None and one_matrix and given.ndim < 3
    if plain and (weights is None or as_array(weights, "weights").ndim < 2):
        return Request(operator, given, joint, constraint)
    return FamilyRequest(operator, given, joint, constraint, mask, missing)


class FamilyRequest(Request):
    """Where the snapshots of a joint problem have different operators, the core sees ``blocks`` of them as one column.

    It then solves for all of x as one vector, with a group for each row.
    """

    def __init__(
        self, operator: Operator, b: Array, joint: bool, constraint: object, mask: object, missing: Array | None
    ) -> None:
        self.operator, self.joint = operator, joint
        if b.ndim == 3 and len(b) == operator.shape[0]:
            if not joint:
                raise ValueError(
                    f"b must have shape ({len(b)},) or ({len(b)}, K), but it has {b.shape}; "
                    "pass joint=True for K problems of L snapshots each, in shape (m, L, K)"
                )
        else:
            check_measurements(operator, b, snapshots=joint)
        self.many = b.ndim == (3 if joint else 2)
        self._snapshots = b.shape[1] if joint and b.ndim > 1 else 1
        self.mask = read_mask(mask, missing, b.shape, self.many)
        self._own_held: Array | None = None  # (n, K) or (n, 1), for the core to hold
        self._own_weights = False
        self._lay_out(b if self.mask is None else without_excluded(b, self.mask), constraint, False)

        self._one_matrix = not isinstance(operator, Stacked | Listed)
        self._by_snapshot = not self._one_matrix and not self.many
        if self.mask is not None:
            self._check_masked_b(self.mask)
            self.mask = without_repeats(self.mask)
        uneven = joint and self.mask is not None and b.ndim > 1 and self.mask.shape[1] > 1
        self.blocks = self._snapshots if uneven or self._by_snapshot else 1
        if self.mask is not None or not self._one_matrix:
            operator._check_finite("A")  # the core would come upon it late, or never in the rows that it leaves out

    def sizes(self) -> Any:
        return np.linalg.norm(self._masked_b().reshape((len(self.b) * self._snapshots, -1), order="F"), axis=0)

    def read_penalty(self, weights: object, groups: object, constraint: str | None) -> Penalty:
        n = self.x_shape[0]
        penalty, held = read_penalty(n, self.single, weights, groups, constraint, self.problems)
        self._own_weights = penalty.weights is not None and penalty.weights.ndim == 2
        if held is not None:
            self.operator._check_finite("A")
            held = without_repeats(held.reshape(n, -1))
            if self._one_matrix and held.shape[1] == 1:
                self.operator, self.held = self.operator._with_zero_columns(held[:, 0]), held[:, 0]
            else:
                self._own_held = held
        if not self.paired and self.blocks == 1:
            return penalty
        labels = np.arange(n, dtype=np.intp) if penalty.labels is None else penalty.labels
        return penalty._replace(labels=np.tile(labels.repeat(2 if self.paired else 1), self.blocks))

    def read_start(self, x0: object, name: str = "x0") -> Array:
        """``x0`` in the shape of x, or of one problem's part of it."""
        if len(self.x_shape) < 3:
            start = super().read_start(x0, name)
        else:
            start = as_array(x0, name)
            if start.shape not in (self.x_shape, self.x_shape[:2]):
                raise ValueError(
                    f"{name} must have the shape of the solution, {self.x_shape}, or of one problem's, "
                    f"{self.x_shape[:2]}, not {start.shape}"
                )
            check_finite(start, name, columns_are_problems=start.ndim == 3)
            start = in_field_of(start if self.held is None else (start.T * ~self.held).T, self.x_dtype, name)
        if (held := self._held_in_x()) is not None:
            start = np.where(held, 0, start.reshape(start.shape + (1,) * (held.ndim - start.ndim)))
        return for_core(start, self.x_dtype)

    def run(
        self, solver: Solver[Own], controls: Controls, x0: object, /, *args: Own.args, **arguments: Own.kwargs
    ) -> Result:
        result = super().run(solver, controls, x0, *args, **arguments)
        if (held := self._held_in_x()) is not None:
            np.copyto(result.x, 0, where=held)
        return result

    def _held_in_x(self) -> Array | None:
        held = self._own_held
        return held[:, None] if held is not None and len(self.x_shape) == 3 else held

    def _masked_b(self) -> Array:
        b = self.b.astype(np.result_type(self.dtype, np.float64))
        return b if self.mask is None else b * self.mask

    def _check_masked_b(self, mask: Array) -> None:
        if mask.max(initial=0) > 1:
            with np.errstate(over="ignore", invalid="ignore"):
                product = self._masked_b().astype(self.dtype)
            check_finite(product, "(mask * b)", problem_axis=-1 if self.many else None)

    def _in_columns(self, b: Array, start: Array | None, x: Array, dual: Array) -> Batch:
        def fold(array: Array) -> Array:
            rows = len(array) * self.blocks
            return array.reshape((rows, array.size // rows), order="F")

        return Batch(
            fold(b), self._snapshots // self.blocks, None if start is None else fold(start), fold(x), fold(dual)
        )

    def _is_gathered_often(self, operator: Operator) -> bool:
        """Whether the core will copy a matrix for each problem, and would do so sooner from contiguous columns."""
        if not isinstance(operator, DenseMatrix) or operator._array.flags.f_contiguous:
            return False
        differs = any(table is not None and table.size > len(table) for table in (self.mask, self._own_held))
        return differs and operator._array.nbytes <= LARGEST_COPY

    def _prepare(self, operator: Operator, dtype: DType) -> Any:
        shared = self._one_matrix and self.mask is None and self._own_held is None
        if shared and not self._own_weights:
            return super()._prepare(operator, dtype)
        if self._is_gathered_often(operator):
            operator = operator._owned()
        real = self.real_unknowns
        row_parts, column_parts = 2 if real else 1, 2 if self.paired else 1
        parts = () if isinstance(operator, Stacked) else operator._parts if isinstance(operator, Listed) else [operator]
        parts = [on_parts(part) if self.paired else part for part in parts]
        natives = (part._native(dtype) for part in parts)
        mask, held = self.mask, self._own_held
        if mask is not None:
            mask = mask.reshape(len(mask), -1, mask.shape[-1] if self.many else 1)
            mask = np.broadcast_to(mask, (len(mask), self.blocks, mask.shape[-1]))
            mask = _in_parts(mask.reshape((-1, mask.shape[-1]), order="F"), row_parts)
        return Family(
            code=dtype.char.lower() if real else dtype.char,
            shape=(row_parts * operator.shape[0], column_parts * operator.shape[1]),
            stack=operator.array if isinstance(operator, Stacked) else None,
            operators=tuple(map(core.real_unknowns, natives) if real else natives),
            prepared=tuple(
                part._prepared(dtype, real_unknowns=real) if self._one_matrix or isinstance(part, Prepared) else None
                for part in parts
            ),
            blocks=self.blocks,
            by_snapshot=self._by_snapshot,
            mask=mask,
            held=None if held is None else _in_parts(held, column_parts),
        )


def _in_parts(table: Array, parts: int) -> Array:
    """In Fortran order, with each row once for each part of a number."""
    return for_core(table if parts == 1 else table.T.repeat(parts, axis=1).T, table.dtype)
