"""The solvers on Dask arrays. They run on the current client, or on Dask's local scheduler if there is none."""

from typing import Any

from argand._problems import lasso as _lasso
from argand._problems import pursuit as _pursuit
from argand._result import Result

try:
    import dask.array as da
except ImportError as error:
    raise ImportError("argand.distributed needs Dask: install argand with its extra 'dask'") from error

from argand.distributed._batch import solve_lazily
from argand.distributed._wide import solve_wide

__all__ = ["basis_pursuit", "lasso"]


def lasso(A: Any, b: Any, lam: Any = None, **keywords: Any) -> Result:
    """`argand.lasso`, with its keywords, where ``A`` or ``b`` is a Dask array chunked by columns.

    If ``A`` is not a Dask array, each chunk of ``b`` is one task, and the result's fields are lazy Dask arrays.
    ``result.compute()`` gives them all from one solve. ``A`` is sent to each worker once, and prepared there once.
    ``max_time`` limits each chunk; ``callback``, ``history`` and ``progress`` are refused.

    If ``A`` is a Dask array, products with Aᴴ run where its blocks are, only the columns of a working set come to the
    caller, and the result is an ordinary one. An iteration is one pass over ``A``, so persist it if it fits.

    ``threads`` is for each task. It is 1 by default, since Dask already runs a task on each core.
    """
    if isinstance(A, da.Array):
        return solve_wide(A, b, lam, **keywords)
    return solve_lazily(_lasso.lasso, A, b, {"lam": lam, **keywords})


def basis_pursuit(A: Any, b: Any, sigma: Any = 0.0, **keywords: Any) -> Result:
    """`argand.basis_pursuit` on each chunk of the columns of ``b``, lazily, as `lasso` describes."""
    if isinstance(A, da.Array):
        raise TypeError("A must fit on one machine for basis_pursuit: pass A.compute(), or use lasso with a small lam")
    return solve_lazily(_pursuit.basis_pursuit, A, b, {"sigma": sigma, **keywords})
