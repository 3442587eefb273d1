"""The extended LASSO's ``auto``: elimination on matrices, and ADMM on operators."""

import time

import numpy as np

from argand._call.options import DEFAULT_MAX_ITER, Controls
from argand._call.results import select
from argand._call.turns import Allowance
from argand._input.arrays import Array
from argand._problems.extended.admm import by_admm
from argand._problems.extended.engine import with_certificate
from argand._problems.extended.matrices import best_of, continuing, on_matrices, stored, with_status
from argand._problems.extended.problem import Problem
from argand._result import Result
from argand.operators._base import Operator
from argand.operators._matrix import DenseMatrix
from argand.operators._sparse import SparseMatrix

_SMALL = 1 << 22  # entries of a dense matrix that the elimination may form, however small the data


def automatic(problem: Problem[Operator], controls: Controls, began: float) -> Result:
    """If ADMM gives up on small operators, it goes on with dense copies of them."""
    maps, allowance = [stored(one) for one in problem[:3] if one is not None], Allowance(controls, began)
    fits = problem.lam.size > 0 and problem.labels is None and _fits_as_matrices(maps, problem.weights is not None)
    if fits and all(isinstance(one, DenseMatrix | SparseMatrix) for one in maps):
        return on_matrices(problem, controls, allowance.deadline)
    first = with_certificate(problem, by_admm(problem, allowance.rest(shown=True)), allowance)
    if not fits or allowance.stopped or not _worth_a_copy(maps, first, controls, began):
        return first
    which = np.flatnonzero(_gave_up(first))
    found = on_matrices(problem.some(which), allowance.rest(which, shown=True), allowance.deadline)
    first = with_status(first, which, found.status)  # whichever answer is kept, this says why it has no certificate
    return best_of(first, continuing(select(which, first), found), which, controls.tol)


def _gave_up(run: Result) -> Array:
    """The problems on which ADMM fell short, other than at a limit that the caller set."""
    return np.asarray((run.status == "stalled") | ((run.status == "max_iter") & (run.iterations >= DEFAULT_MAX_ITER)))


def _fits_as_matrices(maps: list[Operator], weighted: bool) -> bool:
    """Whether the elimination needs little memory, or memory of the order of that which the matrices take."""
    sizes = [one.shape[0] * one.shape[1] for one in maps]
    held = sum(size for size, one in zip(sizes, maps, strict=True) if isinstance(one, DenseMatrix))
    (m, n), (rows, _), *of_G = (one.shape for one in maps)
    if of_G or weighted:
        p = of_G[0][1] if of_G else rows
        sizes += [m * p, rows * p, p * p if rows > n else 0]
    return max(sizes) <= max(_SMALL, 4 * held)


def _worth_a_copy(maps: list[Operator], run: Result, controls: Controls, began: float) -> bool:
    """Whether ADMM gave up by itself, and there is time for dense copies, at about one iteration for each column."""
    if controls.tol == 0 or any(one._real_linear for one in maps):
        return False
    spent, products = time.perf_counter() - began, max(min(one.shape) for one in maps)
    return bool(_gave_up(run).any() and spent * (1 + products / max(np.sum(run.iterations), 1)) < controls.max_time)
