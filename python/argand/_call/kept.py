"""Gives ``mask`` to the solvers that the core runs on one operator only, by solving on the rows that it keeps."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from argand._call.options import Controls
from argand._call.request import check_measurements
from argand._call.turns import Allowance, in_turn
from argand._input.arrays import Array, as_samples, check_finite
from argand._input.mask import equal_columns, read_mask, without_excluded, without_repeats
from argand._result import Result
from argand._runtime.progress import Bar
from argand.operators._base import Operator
from argand.operators._rows import scaled_rows

# Takes an operator, its measurements, the numbers of their problems in the whole call or None for all, and controls.
Solve: TypeAlias = Callable[[Operator, Array, Array | None, Controls], Result]


def read_masked(operator: Operator, b: object, mask: object, joint: bool = False) -> tuple[Array, Array | None]:
    """b with 0 for the samples that are left out; and the mask, which has one column if it is the same for all."""
    given, missing = as_samples(b)
    check_measurements(operator, given)
    if mask is None and missing is None:
        return given, None
    factors = read_mask(mask, missing, given.shape, given.ndim == 2 and not joint)
    assert factors is not None
    operator._check_finite("A")  # also in the rows that are left out
    return without_excluded(given, factors), without_repeats(factors).reshape(len(given), -1)


def solve_kept(
    solve: Solve, operator: Operator, b: Array, mask: Array, allowance: Allowance, start: Array | None, **known: Array
) -> Result:
    """The result for the residual mask ∘ (Ax − b). Problems with the same mask are solved together.

    ``start`` and ``known`` are as for `in_turn`, and by default the objective is half the squared norm of the masked b.
    """
    dtype = operator._dtype_with(b.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        factors = mask.astype(np.finfo(dtype).dtype)
        data = b.astype(dtype) * (factors if b.ndim == 2 else factors[:, 0])
    check_finite(data, "(mask * b)", columns_are_problems=True)
    if factors.shape[1] == 1:
        controls = allowance.rest()._replace(progress=allowance.controls.progress)
        return _on_rows(solve, operator, data, factors[:, 0], None, controls)
    finished = 0

    def solve_set(which: Array, controls: Controls) -> Result:
        nonlocal finished
        result = _on_rows(solve, operator, data[:, which], factors[:, which[0]], which, controls)
        finished += len(which)
        bar(finished)
        return result

    known = {"objective": np.square(np.abs(data), dtype=float).sum(axis=0) / 2} | known
    with Bar(b.shape[1], shown=bool(allowance.controls.progress)) as bar:
        return in_turn(solve_set, equal_columns(factors), allowance, start, **known)


def _on_rows(
    solve: Solve, operator: Operator, data: Array, factors: Array, which: Array | None, controls: Controls
) -> Result:
    rows = np.flatnonzero(factors) if factors.any() else np.zeros(1, np.intp)  # no operator is empty
    result = solve(scaled_rows(operator, rows, factors[rows]), data[rows], which, controls)
    found, *others = result.dual if isinstance(result.dual, tuple) else [result.dual]
    dual = np.zeros(data.shape, found.dtype, "F")
    dual[rows] = found
    return replace(result, dual=(dual, *others) if others else dual)
