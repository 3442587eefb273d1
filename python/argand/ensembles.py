"""Random matrices and sparse signals for experiments, scaled as `argand.theory` and `argand.camp` assume.

Complex arrays are complex128 and real ones float64. Quaternion arrays are float64 with a last axis of 4, scalar first.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from argand._input.scalars import Field, choice, dimension

if TYPE_CHECKING:
    _Seed = int | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None
    _Sampler = Callable[[np.random.Generator, tuple[int, ...]], NDArray[np.float64]]

__all__ = ["matrix", "signal"]


def _on_sphere(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float64]:
    parts = rng.standard_normal(shape)
    parts /= np.linalg.norm(parts, axis=-1, keepdims=True)
    return parts


# Samplers draw real parts; the last axis of the shape runs over the parts of one number.
_UNIT_VARIANCE_PARTS: dict[str, _Sampler] = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "rademacher": lambda rng, shape: 2.0 * rng.integers(0, 2, shape) - 1.0,
    "ternary": lambda rng, shape: 1.5**0.5 * rng.integers(-1, 2, shape),
}
_NONZEROS: dict[str, _Sampler] = {
    "uniform_phase": _on_sphere,
    "zero_phase": lambda rng, shape: np.tile(np.eye(1, shape[-1]), (shape[0], 1)),
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "uniform": lambda rng, shape: rng.random(shape),
}


def _count(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def _sampler(kind: str, samplers: dict[str, _Sampler]) -> _Sampler:
    choice(kind, "kind", samplers)
    return samplers[kind]


def _generator(rng: _Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a numpy.random.Generator, a non-negative seed or None, not {rng!r}") from None


def _assemble(parts: NDArray[np.float64], field: Field) -> NDArray[Any]:
    if field == "quaternion":
        return parts
    return (parts.view(np.complex128) if field == "complex" else parts)[..., 0]


def matrix(m: int, n: int, kind: str = "gaussian", *, field: Field = "complex", rng: _Seed = None) -> NDArray[Any]:
    """Draw a random matrix whose columns have a norm of about 1.

    The entries are independent, with mean 0 and a mean squared modulus of 1/m. Each has d independent real parts of
    variance 1/(dm), where d is 1, 2 or 4 for real, complex or quaternion entries.

    Parameters
    ----------
    m : int
        The number of rows.
    n : int
        The number of columns.
    kind : {"gaussian", "rademacher", "ternary"}, default "gaussian"
        The distribution of each part: normal; ±√(1/(dm)); or 0 and ±√(3/(2dm)) with equal probability.
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.
    rng : int or numpy.random.Generator, optional
        A seed, a generator, or anything else that `numpy.random.default_rng` takes. By default each call draws afresh.

    Returns
    -------
    numpy.ndarray
        The matrix, of shape (m, n), or (m, n, 4) for quaternions.

    Examples
    --------
    >>> import argand
    >>> A = argand.ensembles.matrix(40, 100, rng=0)
    >>> A.shape, A.dtype.name
    ((40, 100), 'complex128')
    """
    m, n, d = _count("m", m, 1), _count("n", n, 1), dimension(field)
    parts = _sampler(kind, _UNIT_VARIANCE_PARTS)(_generator(rng), (m, n, d))
    parts /= np.sqrt(d * m)
    return _assemble(parts, field)


def signal(n: int, k: int, kind: str = "uniform_phase", *, field: Field = "complex", rng: _Seed = None) -> NDArray[Any]:
    """Draw a sparse vector with exactly k independent nonzeros, at uniformly random places.

    Parameters
    ----------
    n : int
        The length.
    k : int
        The number of nonzeros, at most n.
    kind : {"uniform_phase", "zero_phase", "gaussian", "uniform"}, default "uniform_phase"
        The distribution of each nonzero: of modulus 1 in a uniformly random direction; equal to 1; with standard normal
        parts; or with parts that are uniform on [0, 1].
    field : {"complex", "real", "quaternion"}, default "complex"
        The kind of number in the matrix and the signal.
    rng : int or numpy.random.Generator, optional
        A seed, a generator, or anything else that `numpy.random.default_rng` takes. By default each call draws afresh.

    Returns
    -------
    numpy.ndarray
        The vector, of shape (n,), or (n, 4) for quaternions.

    Examples
    --------
    >>> import argand
    >>> x = argand.ensembles.signal(100, 3, rng=0)
    >>> abs(x[x != 0]).round(6)
    array([1., 1., 1.])
    """
    n, k, d = _count("n", n, 1), _count("k", k, 0), dimension(field)
    if k > n:
        raise ValueError(f"k must be at most n, but k is {k} and n is {n}")
    draw, generator = _sampler(kind, _NONZEROS), _generator(rng)
    parts = np.zeros((n, d))
    support = generator.choice(n, k, replace=False)
    parts[support] = draw(generator, (k, d))
    return _assemble(parts, field)
