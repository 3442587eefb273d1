"""The solvers on Dask arrays. They run on the current client, or on Dask's local scheduler if there is none."""

from typing import Any

from argand._problems import lasso as _lasso
from argand._problems import pursuit as _pursuit
from argand._problems import robust as _robust
from argand._problems.reconstruct import entry as _reconstruct
from argand._result import Result
from argand.priors import Prior

try:
    import dask.array as da
except ImportError as error:
    raise ImportError("argand.distributed needs Dask: install argand with its extra 'dask'") from error

from argand.distributed._batch import solve_lazily
from argand.distributed._layout import of_images, of_vectors
from argand.distributed._matrices import Matrices, one_matrix, read_matrices
from argand.distributed._wide_forms import solve_any_form

__all__ = ["basis_pursuit", "lasso", "reconstruct", "robust_lasso"]


def lasso(A: Any, b: Any, lam: Any = None, **keywords: Any) -> Result:
    """`argand.lasso`, with its keywords and its forms of batch, on Dask arrays.

    Each chunk of problems is one task, and the result's fields are lazy Dask arrays. ``result.compute()`` gives them
    all from one solve. ``b``, a stack ``A`` of shape (K, m, n), and whatever else holds something for each problem may
    be Dask arrays. ``A`` may also be a Future, or a list of them. It goes to the cluster once, at this call.
    ``max_time`` limits each chunk; ``callback``, ``history`` and ``progress`` are refused.

    If ``A`` is one matrix and a Dask array, products with Aᴴ run where its blocks are, only the columns of a working
    set come to the caller, and the result is an ordinary one. An iteration is one pass over ``A``, so persist it if it
    fits.

    ``threads`` is for each task. It is 1 by default, since Dask already runs a task on each core.
    """
    if _is_chunked_matrix(A):
        return solve_any_form(A, b, lam, **keywords)
    return solve_lazily(_lasso.lasso, of_vectors, read_matrices(A), b, {"lam": lam, **keywords})


def basis_pursuit(A: Any, b: Any, sigma: Any = 0.0, **keywords: Any) -> Result:
    """`argand.basis_pursuit` on each chunk of problems, lazily, as `lasso` describes."""
    if _is_chunked_matrix(A):
        raise TypeError("A must fit on one machine for basis_pursuit: pass A.compute(), or use lasso with a small lam")
    return solve_lazily(_pursuit.basis_pursuit, of_vectors, read_matrices(A), b, {"sigma": sigma, **keywords})


def robust_lasso(A: Any, b: Any, lam: Any = None, **keywords: Any) -> Result:
    """`argand.robust_lasso` on each chunk of problems, lazily, as `lasso` describes."""
    if _is_chunked_matrix(A):
        raise TypeError("A must fit on one machine for robust_lasso: pass A.compute()")
    return solve_lazily(_robust.robust_lasso, of_vectors, read_matrices(A), b, {"lam": lam, **keywords})


def reconstruct(A: Any, b: Any, prior: Prior | None = None, lam: Any = None, **keywords: Any) -> Result:
    """`argand.reconstruct` on each chunk of the last axis of ``b``, lazily, as `lasso` describes.

    The problems share ``A``. The result's ``dual`` is a pair of Dask arrays. With neither ``lam`` nor ``sigma``, each
    problem chooses its own λ.
    """
    if isinstance(A, da.Array):
        raise TypeError("A must fit on one machine for reconstruct: pass A.compute()")
    matrix = Matrices(None) if A is None else one_matrix(A)
    return solve_lazily(_reconstruct.reconstruct, of_images, matrix, b, {"prior": prior, "lam": lam, **keywords})


def _is_chunked_matrix(A: object) -> bool:
    return isinstance(A, da.Array) and A.ndim == 2
