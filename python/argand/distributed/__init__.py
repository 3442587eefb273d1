"""The solvers on Dask arrays, for more problems or a larger matrix than one machine should hold.

They take the arguments of the local solvers. They run on the current Dask client, or on Dask's local scheduler if there
is none. This module needs the extra ``dask``. On a cluster, the client, the scheduler and every worker need the same
version of argand.
"""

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
    raise ImportError("argand.distributed needs Dask: run pip install 'dask[array,distributed]'") from error

from argand.distributed._batch import solve_lazily
from argand.distributed._layout import of_images, of_vectors
from argand.distributed._matrices import Matrices, one_matrix, read_matrices
from argand.distributed._wide_forms import solve_any_form

__all__ = ["basis_pursuit", "lasso", "reconstruct", "robust_lasso"]


def lasso(A: Any, b: Any, lam: Any = None, **keywords: Any) -> Result:
    r"""Solve the LASSO on Dask arrays: many problems at once, or one whose matrix is too large for a machine.

    .. math::

        \min_x \; \tfrac{1}{2} \|Ax - b\|_2^2 + \lambda \sum_j w_j |x_j|
        + \tfrac{1}{2} \, \mathrm{ridge} \, \|x\|_2^2

    Many problems are solved lazily, by `argand.lasso` on each chunk of them.

    If A is one matrix and a Dask array, the solve runs at once instead. Products with Aᴴ run where the blocks of A are,
    and only the columns of a working set come to the caller, so the solution should be sparse. An iteration is then one
    pass over A, so persist A if it fits in the cluster's memory.

    Parameters
    ----------
    A : array_like, sparse matrix, operator, dask.array.Array, Future or list
        The measurement matrix, of shape (m, n), which is sent to the cluster once, at this call. An array of shape (K,
        m, n), which may be a Dask array, or a list of K matrices, operators or Futures gives each problem its own. A
        Dask array of shape (m, n) is one large matrix, best chunked by columns.
    b : dask.array.Array or array_like
        The measurements, of shape (m,), (m, K) or, with ``joint=True``, (m, L, K). Each chunk of problems along the
        last axis is one task.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the penalty: a number, or one for each problem. Give either ``lam`` or ``lam_ratio``.
    **keywords : dict
        The keywords of `argand.lasso`, with the same defaults but for ``threads``.
        Those that hold something for each problem may be Dask arrays. ``threads`` is for each task, and is 1 by
        default, since Dask already runs a task on each core. ``max_time`` limits each chunk. A lazy solve refuses
        ``callback``, ``history`` and ``progress``.

    Returns
    -------
    argand.Result
        A lazy result, whose fields are Dask arrays. Its ``compute()`` method gives an ordinary result from one solve,
        and ``persist()`` keeps one on the cluster. If A is one matrix and a Dask array, the result is an ordinary one.

    Notes
    -----
    Each problem has the certificate of `argand.lasso`. In a lazy solve, warnings are raised where the chunk runs, so
    check ``converged``.

    Examples
    --------
    >>> import dask.array as da
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> b = da.from_array(A[:, [7, 30, 62, 90]], chunks=(-1, 2))  # four problems in two tasks
    >>> result = argand.distributed.lasso(A, b, lam_ratio=0.1).compute()
    >>> np.abs(result.x).argmax(axis=0).tolist()
    [7, 30, 62, 90]
    """
    if _is_chunked_matrix(A):
        return solve_any_form(A, b, lam, **keywords)
    return solve_lazily(_lasso.lasso, of_vectors, read_matrices(A), b, {"lam": lam, **keywords})


def basis_pursuit(A: Any, b: Any, sigma: Any = 0.0, **keywords: Any) -> Result:
    r"""Solve many basis pursuit problems lazily on Dask arrays.

    .. math:: \min_x \; \sum_j w_j |x_j| \quad \text{subject to} \quad \|Ax - b\|_2 \le \sigma

    It runs `argand.basis_pursuit` on each chunk of problems.

    Parameters
    ----------
    A : array_like, sparse matrix, operator, dask.array.Array, Future or list
        The measurement matrix, of shape (m, n), which is sent to the cluster once, at this call. An array of shape (K,
        m, n), which may be a Dask array, or a list of K matrices, operators or Futures gives each problem its own. Each
        matrix must fit on one machine.
    b : dask.array.Array or array_like
        The measurements, of shape (m,), (m, K) or, with ``joint=True``, (m, L, K). Each chunk of problems along the
        last axis is one task.
    sigma : float or array_like, default 0.0
        The bound σ on the norm of the whole residual: a number, or one for each problem. For noise of standard
        deviation s in each of m measurements, take σ near s√m.
    **keywords : dict
        The keywords of `argand.basis_pursuit`, with the same defaults but for ``threads``.
        Those that hold something for each problem may be Dask arrays. ``threads`` is for each task, and is 1 by
        default, since Dask already runs a task on each core. ``max_time`` limits each chunk. A lazy solve refuses
        ``callback``, ``history`` and ``progress``.

    Returns
    -------
    argand.Result
        A lazy result, whose fields are Dask arrays. Its ``compute()`` method gives an ordinary result from one solve,
        and ``persist()`` keeps one on the cluster.

    Notes
    -----
    Each problem has the certificate of `argand.basis_pursuit`. Warnings are raised where the chunk runs, so check
    ``converged``.

    Examples
    --------
    >>> import dask.array as da
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> b = da.from_array(A[:, [7, 30, 62, 90]], chunks=(-1, 2))  # four problems in two tasks
    >>> result = argand.distributed.basis_pursuit(A, b).compute()
    >>> np.allclose(result.x, np.eye(100)[:, [7, 30, 62, 90]])
    True
    """
    if _is_chunked_matrix(A):
        raise TypeError("A must fit on one machine for basis_pursuit: pass A.compute(), or use lasso with a small lam")
    return solve_lazily(_pursuit.basis_pursuit, of_vectors, read_matrices(A), b, {"sigma": sigma, **keywords})


def robust_lasso(A: Any, b: Any, lam: Any = None, **keywords: Any) -> Result:
    r"""Solve many problems with gross errors in their measurements lazily on Dask arrays.

    .. math:: \min_x \; \sum_i \mathrm{mask}_i \, |(Ax - b)_i| + \lambda \sum_j w_j |x_j|

    It runs `argand.robust_lasso` on each chunk of problems.

    Parameters
    ----------
    A : array_like, sparse matrix, operator, dask.array.Array, Future or list
        The measurement matrix, of shape (m, n), which is sent to the cluster once, at this call. An array of shape (K,
        m, n), which may be a Dask array, or a list of K matrices, operators or Futures gives each problem its own. Each
        matrix must fit on one machine.
    b : dask.array.Array or array_like
        The measurements, of shape (m,), (m, K) or, with ``joint=True``, (m, L, K). Each chunk of problems along the
        last axis is one task.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the penalty: a number, or one for each problem. Give either ``lam`` or ``lam_ratio``.
    **keywords : dict
        The keywords of `argand.robust_lasso`, with the same defaults but for ``threads``.
        Those that hold something for each problem may be Dask arrays. ``threads`` is for each task, and is 1 by
        default, since Dask already runs a task on each core. ``max_time`` limits each chunk. A lazy solve refuses
        ``callback``, ``history`` and ``progress``.

    Returns
    -------
    argand.Result
        A lazy result, whose fields are Dask arrays. Its ``compute()`` method gives an ordinary result from one solve,
        and ``persist()`` keeps one on the cluster.

    Notes
    -----
    Each problem has the certificate of `argand.robust_lasso`. Warnings are raised where the chunk runs, so check
    ``converged``.

    Examples
    --------
    >>> import dask.array as da
    >>> import numpy as np
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> b = da.from_array(A[:, [7, 30, 62, 90]], chunks=(-1, 2))  # four problems in two tasks
    >>> b[3] += 50  # one sensor is faulty
    >>> result = argand.distributed.robust_lasso(A, b, 1.5).compute()
    >>> np.abs(result.x).argmax(axis=0).tolist()
    [7, 30, 62, 90]
    """
    if _is_chunked_matrix(A):
        raise TypeError("A must fit on one machine for robust_lasso: pass A.compute()")
    return solve_lazily(_robust.robust_lasso, of_vectors, read_matrices(A), b, {"lam": lam, **keywords})


def reconstruct(A: Any, b: Any, prior: Prior | None = None, lam: Any = None, **keywords: Any) -> Result:
    r"""Reconstruct many slices or frames lazily on Dask arrays.

    .. math:: \min_x \; \tfrac{1}{2} \|\mathrm{mask} \circ (Ax - b)\|_2^2 + \lambda \, \mathrm{prior}(x)

    It runs `argand.reconstruct` on each chunk of images. They share A and the prior.

    Parameters
    ----------
    A : array_like, sparse matrix, operator, Future or None
        The map from a flattened image to its samples, which must fit on one machine. ``None`` is the identity.
    b : dask.array.Array or array_like
        The samples, as for `argand.reconstruct`, with a last axis that counts the images. Each chunk of that axis is
        one task.
    prior : argand.priors.Prior, optional
        The penalty on each image. By default it is ``Wavelets()``.
    lam : float or array_like, optional
        The weight λ ≥ 0 of the prior: a number, or one for each image. If neither ``lam`` nor ``sigma`` is given, each
        image chooses its own λ.
    **keywords : dict
        The keywords of `argand.reconstruct`, with the same defaults but for ``threads``.
        Those that hold something for each problem may be Dask arrays. ``threads`` is for each task, and is 1 by
        default, since Dask already runs a task on each core. ``max_time`` limits each chunk. A lazy solve refuses
        ``callback``, ``history`` and ``progress``.

    Returns
    -------
    argand.Result
        A lazy result, whose fields are Dask arrays. Its ``compute()`` method gives an ordinary result from one solve,
        and ``persist()`` keeps one on the cluster. The lazy ``dual`` is a pair of Dask arrays.

    Notes
    -----
    Each image has the certificate of `argand.reconstruct`. Warnings are raised where the chunk runs, so check
    ``converged``.

    Examples
    --------
    >>> import dask.array as da
    >>> import numpy as np
    >>> import argand
    >>> A = argand.operators.Fourier((8, 8))
    >>> frames = np.random.default_rng(0).random((64, 4))
    >>> b = da.from_array(A @ frames, chunks=(-1, 2))
    >>> result = argand.distributed.reconstruct(A, b, argand.priors.TotalVariation(), 0.01).compute()
    >>> result.x.shape, result.converged.tolist()
    ((8, 8, 4), [True, True, True, True])
    """
    if isinstance(A, da.Array):
        raise TypeError("A must fit on one machine for reconstruct: pass A.compute()")
    matrix = Matrices(None) if A is None else one_matrix(A)
    return solve_lazily(_reconstruct.reconstruct, of_images, matrix, b, {"prior": prior, "lam": lam, **keywords})


def _is_chunked_matrix(A: object) -> bool:
    return isinstance(A, da.Array) and A.ndim == 2
