"""Priors for `argand.reconstruct`: penalties that say what kind of image to expect.

Use ``Wavelets`` for anatomy and photographs, ``TotalVariation`` for flat regions with sharp edges, and ``Sparsity`` for
point sources or a transform of your own. Priors can be added, scaled, called for their value, and pickled.
"""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array, broadcasts, check_finite, for_core, is_single, working_dtype
from argand._input.penalty import read_penalty
from argand._input.scalars import choice, flag, non_negative, non_negative_array, whole_number
from argand._runtime.native import core
from argand._runtime.records import PriorTerm
from argand._runtime.threads import threads_for
from argand.operators._arguments import ShapeLike, as_axes, as_integers, as_shape
from argand.operators._base import Diagonal, Operator, owned
from argand.operators._coerce import as_operator
from argand.operators._difference import Difference
from argand.operators._filters import read_family, scaling_filter
from argand.operators._stack import vstack
from argand.operators._wavelet import Undecimated

__all__ = ["Prior", "Sparsity", "TotalVariation", "Wavelets"]

_Shape: TypeAlias = tuple[int, ...]
_Expansion: TypeAlias = tuple[Operator, Array | None, Array | None]

_STATE_VERSION = 1
_MOST_LEVELS = 30
_COST = 100  # of a value, for each pixel, in multiply-adds


class Prior:
    """The base of all priors.

    For priors p and q and a number c ≥ 0, ``p + q`` and ``c * p`` are priors too.

    Examples
    --------
    >>> from argand.priors import Sparsity, TotalVariation
    >>> prior = TotalVariation() + 2 * Sparsity()
    >>> round(prior([0.0, 3.0, 3.0]), 6)
    15.0
    """

    __array_ufunc__ = None  # makes NumPy leave `scalar * prior` to us

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate the prior.

        Parameters
        ----------
        x : array_like
            The image, in its own shape.

        Returns
        -------
        float
            The value of the prior at x.
        """
        image = np.atleast_1d(as_array(x, "x"))
        shape = as_shape(image.shape, "the shape of x")
        check_finite(image, "x")
        dtype = self._dtype_with(working_dtype(image.dtype, np.dtype(float)))
        flat = for_core(image.reshape(-1), dtype)
        return core.prior_value(shape, self._native(shape, dtype, False), flat, threads_for(_COST * flat.size))

    def expand(self, shape: ShapeLike) -> _Expansion:
        """Write the prior as the penalty of `argand.lasso`, applied to a transform Fx of the image.

        Parameters
        ----------
        shape : int or tuple of int
            The shape of the image.

        Returns
        -------
        F : argand.operators.Operator
            The transform.
        weights : numpy.ndarray or None
            The weight of each entry of Fx, or of each group. ``None`` means that all are 1.
        groups : numpy.ndarray or None
            The group of each entry of Fx. ``None`` means that each entry stands alone.
        """
        return self._expand(as_shape(shape))

    def __add__(self, other: Prior) -> Prior:
        return _Sum([*self._summands(), *other._summands()]) if isinstance(other, Prior) else NotImplemented

    def __radd__(self, other: object) -> Prior:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # as `sum` begins

    def __mul__(self, factor: float) -> Prior:
        if not isinstance(factor, numbers.Number):
            return NotImplemented
        scale = non_negative(factor, "a prior's factor")
        return _Sum([(scale * own, term) for own, term in self._summands()])

    __rmul__ = __mul__

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._arguments().items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        terms = [(factor, type(term).__name__, term._arguments()) for factor, term in self._summands()]
        return Prior.from_state, ({"version": _STATE_VERSION, "terms": terms},)

    @staticmethod
    def from_state(state: dict[str, Any]) -> Prior:
        """Rebuild a prior from its pickled state, as ``pickle`` does when it loads one.

        Parameters
        ----------
        state : dict
            The state that was pickled, with the version of its format.

        Returns
        -------
        argand.priors.Prior
            The prior.
        """
        if state["version"] > _STATE_VERSION or any(kind not in __all__ for _, kind, _ in state["terms"]):
            raise ValueError("this prior was pickled by a newer argand: upgrade argand to load it")
        terms = [(factor, globals()[kind](**arguments)) for factor, kind, arguments in state["terms"]]
        return terms[0][1] if len(terms) == 1 and terms[0][0] == 1 else _Sum(terms)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, f"_{name}") for name in inspect.signature(type(self)).parameters}

    def _summands(self) -> Sequence[tuple[float, Prior]]:
        return [(1.0, self)]

    def _dtype_with(self, dtype: DType) -> DType:
        """Complex if ``dtype`` or any operator inside is. The precision stays."""
        complex_ = any(term._is_complex() for _, term in self._summands())
        return np.result_type(dtype, np.complex64) if complex_ else dtype

    def _native(self, shape: _Shape, dtype: DType, real_unknowns: bool) -> list[PriorTerm]:
        """With ``real_unknowns``, the image is real in any ``dtype``."""
        return [term._kernel(shape, dtype, real_unknowns)._replace(factor=factor) for factor, term in self._summands()]

    def _is_complex(self) -> bool:
        return False

    def _ignores_mean(self, shape: _Shape, dtype: DType) -> bool:
        """Whether adding a constant to an image leaves the value as it is."""
        return core.prior_ignores_mean(dtype.char, shape, self._native(shape, dtype, False))

    def _blind_axes(self, shape: _Shape) -> set[int]:
        """If it ignores the mean: the axes along which an image must be constant, to be ignored for certain."""
        terms = (term for _, term in self._summands())
        return {axis for term in terms for axis in _axes_in(shape, getattr(term, "_axes", None))}

    def _rows(self, shape: _Shape) -> int:
        raise NotImplementedError

    def _kernel(self, shape: _Shape, dtype: DType, real_unknowns: bool) -> PriorTerm:
        raise NotImplementedError

    def _expand(self, shape: _Shape) -> _Expansion:
        raise NotImplementedError


def _axes_in(shape: _Shape, axes: _Shape | None) -> _Shape:
    if axes is None:
        return tuple(axis for axis, length in enumerate(shape) if length > 1) or (0,)
    return tuple(sorted(as_axes(axes, shape)))


class Wavelets(Prior):
    """A weighted ℓ1 norm of the undecimated periodic wavelet transform, for images of any size.

    With d axes, level j has the weight :math:`2^{-jd/2}`, and the coarse band counts with the last level. Where
    ``2**levels`` divides the size, that is the orthonormal transform's ℓ1 norm averaged over all shifts of the image,
    so it leaves no block artefacts.

    Parameters
    ----------
    name : str or pywt.Wavelet, default "db2"
        The wavelet, as for `argand.operators.Wavelet`.
    levels : int, default 3
        The number of levels, from 1 to 30.
    axes : int or tuple of int, optional
        The axes to transform, by default all that are longer than 1. Name them if the image has colours or frames.
    coarse : bool, default True
        Whether the coarse band counts. If not, the prior ignores a constant, and does not pull missing pixels to 0.

    Examples
    --------
    Shifting an image does not change the value:

    >>> import numpy as np
    >>> from argand.priors import Wavelets
    >>> prior, image = Wavelets(), np.random.default_rng(0).random((16, 16))
    >>> np.allclose(prior(image), prior(np.roll(image, 1, axis=0)))
    True
    """

    def __init__(
        self, name: Any = "db2", levels: int = 3, *, axes: ShapeLike | None = None, coarse: bool = True
    ) -> None:
        self._coarse = flag(coarse, "coarse")
        self._name = read_family(name)
        self._levels = whole_number(levels, "levels", 1)
        if self._levels > _MOST_LEVELS:
            raise ValueError(f"levels must be from 1 to {_MOST_LEVELS}, not {levels}")
        self._axes = None if axes is None else as_integers(axes, "axes")

    def _frame(self, shape: _Shape) -> Undecimated:
        return Undecimated(shape, self._name, self._levels, _axes_in(shape, self._axes))

    def _rows(self, shape: _Shape) -> int:
        return self._frame(shape).shape[0]

    def _kernel(self, shape: _Shape, dtype: DType, real_unknowns: bool) -> PriorTerm:
        axes, scaling = _axes_in(shape, self._axes), scaling_filter(self._name)
        return PriorTerm("wavelets", axes=axes, scaling=scaling, levels=self._levels, coarse=self._coarse)

    def _expand(self, shape: _Shape) -> _Expansion:
        d = len(_axes_in(shape, self._axes))
        levels = np.append(np.arange(1, self._levels + 1).repeat(2**d - 1), self._levels)
        weights = 2.0 ** (-levels * d / 2)
        weights[-1] *= self._coarse
        return self._frame(shape), weights.repeat(math.prod(shape)), None


class TotalVariation(Prior):
    """Total variation: the sum over all pixels of the size of the forward differences.

    Parameters
    ----------
    axes : int or tuple of int, optional
        The axes to take differences along, by default all that are longer than 1. Name them if the image has colours or
        frames.
    isotropic : bool, default True
        If true, the size is the Euclidean norm of a pixel's differences. Otherwise it is the sum of their moduli.
    boundary : {"neumann", "periodic"}, default "neumann"
        ``"neumann"`` takes no difference across the border, and ``"periodic"`` wraps round.

    Examples
    --------
    >>> from argand.priors import TotalVariation
    >>> round(TotalVariation()([0.0, 0.0, 2.0, 2.0, 1.0]), 6)
    3.0
    """

    def __init__(self, *, axes: ShapeLike | None = None, isotropic: bool = True, boundary: str = "neumann") -> None:
        choice(boundary, "boundary", ("neumann", "periodic"))
        self._axes = None if axes is None else as_integers(axes, "axes")
        self._isotropic = flag(isotropic, "isotropic")
        self._boundary: Any = str(boundary)

    def _rows(self, shape: _Shape) -> int:
        return math.prod(shape) * len(_axes_in(shape, self._axes))

    def _kernel(self, shape: _Shape, dtype: DType, real_unknowns: bool) -> PriorTerm:
        axes = _axes_in(shape, self._axes)
        return PriorTerm("variation", axes=axes, isotropic=self._isotropic, periodic=self._boundary == "periodic")

    def _expand(self, shape: _Shape) -> _Expansion:
        axes = _axes_in(shape, self._axes)
        groups = np.tile(np.arange(math.prod(shape)), len(axes)) if self._isotropic and len(axes) > 1 else None
        return Difference(shape, axes=axes, boundary=self._boundary), None, groups


class Sparsity(Prior):
    """The penalty of `argand.lasso`, applied to the image or to a transform Fx of it.

    Parameters
    ----------
    F : array_like, sparse matrix or operator, optional
        The transform of the flattened image, such as an `argand.operators.Fourier` along time. By default it is the
        identity.
    weights : array_like, optional
        Finite, non-negative weights, all 1 by default. Give one for each group, or with no groups an array that is flat
        or broadcasts to the output of F.
    groups : array_like of int, optional
        A label for each entry of Fx, in an array that is flat or broadcasts to the output of F. The penalty then sums
        the Euclidean norms of the groups. By default each entry stands alone.

    Examples
    --------
    >>> from argand.priors import Sparsity
    >>> round(Sparsity()([3.0, -4.0]), 6), round(Sparsity(groups=[0, 0])([3.0, -4.0]), 6)
    (7.0, 5.0)
    """

    def __init__(self, F: Any = None, *, weights: ArrayLike | None = None, groups: ArrayLike | None = None) -> None:
        self._F = None if F is None else owned(F, "F", as_operator)
        self._weights = None if weights is None else non_negative_array(weights, "weights")
        self._groups = None if groups is None else as_array(groups, "groups").copy()

    def _is_complex(self) -> bool:
        return self._F is not None and self._F.dtype.kind == "c"

    def _rows(self, shape: _Shape) -> int:
        if self._F is not None and self._F.shape[1] != math.prod(shape):
            raise ValueError(f"the F of Sparsity takes shape {self._F.input_shape}, but the image has shape {shape}")
        return math.prod(shape) if self._F is None else self._F.shape[0]

    def _kernel(self, shape: _Shape, dtype: DType, real_unknowns: bool) -> PriorTerm:
        F, weights, groups = self._expand(shape)
        if (
            isinstance(F, Difference)
            and weights is groups is None
            and (F.input_shape, F._axes) == (shape, tuple(sorted(F._axes)))
        ):  # for which FᴴF can be inverted
            return PriorTerm("variation", axes=F._axes, periodic=F._boundary == "periodic")
        penalty = read_penalty(F.shape[0], is_single(dtype), weights, groups, None)[0]
        if not (real_unknowns and self._is_complex()):
            return PriorTerm(
                "sparsity", F=F._native(np.finfo(dtype).dtype if real_unknowns else dtype), penalty=penalty
            )
        labels = np.arange(F.shape[0], dtype=np.intp) if penalty.labels is None else penalty.labels
        penalty = penalty._replace(labels=labels.repeat(2))
        return PriorTerm("sparsity", F=core.real_unknowns(F._native(dtype)), penalty=penalty)

    def _expand(self, shape: _Shape) -> _Expansion:
        rows = self._rows(shape)
        F = self._F or Diagonal(np.ones(shape, np.float32))

        def spread(array: Array | None) -> Array | None:
            if array is not None and broadcasts(array.shape, F.output_shape):
                return np.broadcast_to(array, F.output_shape).reshape(-1)
            return array

        groups = spread(self._groups)
        penalty = read_penalty(rows, False, spread(self._weights) if groups is None else self._weights, groups, None)[0]
        return F, penalty.weights, penalty.labels


class _Sum(Prior):
    def __init__(self, terms: Sequence[tuple[float, Prior]]) -> None:
        self._terms = tuple(terms)

    def __repr__(self) -> str:
        return " + ".join(repr(term) if factor == 1 else f"{factor:g} * {term!r}" for factor, term in self._terms)

    def _summands(self) -> Sequence[tuple[float, Prior]]:
        return self._terms

    def _expand(self, shape: _Shape) -> _Expansion:
        parts = [term._expand(shape) for _, term in self._terms]
        weights: list[Array] = []
        labels = []
        for (factor, _), (F, own, groups) in zip(self._terms, parts, strict=True):
            numbered = np.arange(F.shape[0]) if groups is None else groups
            labels.append(numbered + sum(map(len, weights)))
            weights.append(factor * (np.ones(numbered.max() + 1) if own is None else own))
        F = parts[0][0] if len(parts) == 1 else vstack([part[0] for part in parts])
        return F, np.concatenate(weights), np.concatenate(labels) if any(p[2] is not None for p in parts) else None
