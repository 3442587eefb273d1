"""The Fourier transform at points off the grid."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType
from argand._input.scalars import flag, non_negative
from argand._input.units import as_pure_numbers
from argand._runtime.native import core
from argand._runtime.threads import threads_for
from argand.operators import _finufft
from argand.operators._arguments import ShapeLike, as_shape
from argand.operators._base import Operator

_MOST_AXES = 3
_STRETCH = 3  # grid cells along each axis, within which samples say much the same
_BEYOND_SINGLE = 2e-8  # products this accurate can finish what single precision began
_DENSITY_ACCURACY = 1e-6  # by default
_FROM_UNITS = (
    "points are in cycles per sample. Multiply times or positions by the grid's step in frequency, and frequencies by "
    "the size of a pixel, each with its unit. Divide angles by a full turn"
)


class NonuniformFourier(Operator, kind="NonuniformFourier"):
    r"""The Fourier transform at points off the grid, as in radial scans and unevenly sampled series.

    For a grid of N entries with the lengths n, its value at the point p is

    .. math:: \frac{1}{\sqrt{N}} \sum_k x_k \exp\left(-2 \pi i \, p \cdot (k - \lfloor n/2 \rfloor)\right)

    On the grid's own frequencies that is `argand.operators.Fourier` with ``centered=True``. It needs FINUFFT, which the
    extra ``nufft`` installs.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal. It has one to three dimensions.
    points : array_like
        The real points p, in cycles per sample: the grid spans ±½, and values beyond ±1 are refused. The last axis
        counts the dimensions, and may be left out in one dimension. The other axes are ``output_shape``. The points are
        copied. For a series they are the times, less an origin, times the spectrum's step in frequency. A dimensionless
        unit from Astropy, Pint or unyt, such as day/hour, is applied, and any other is refused.
    inverse : bool, default False
        Use +2πi, which maps a spectrum to samples at uneven times. This is not the inverse of the operator.
    tol : float, optional
        The relative accuracy of the products, between 0 and 1. By default it is what each solve needs, and outside a
        solve as fine as the precision allows. Certificates are for the exact sums in either case.

    Examples
    --------
    An impulse one sample past the centre has the transform exp(−2πip)/√N:

    >>> import numpy as np
    >>> from argand.operators import NonuniformFourier
    >>> points = np.array([-0.31, 0.02, 0.4])
    >>> np.allclose(NonuniformFourier(16, points) @ np.eye(16)[9], np.exp(-2j * np.pi * points) / 4)
    True
    """

    def __init__(self, shape: ShapeLike, points: ArrayLike, *, inverse: bool = False, tol: float | None = None) -> None:
        self._grid = self._input = as_shape(shape)
        if len(self._grid) > _MOST_AXES:
            raise ValueError(f"NonuniformFourier takes one to three dimensions, but shape is {self._grid}")
        self._points = _read_points(points, self._grid)
        self._inverse = flag(inverse, "inverse")
        self._tol = None if tol is None else non_negative(tol, "tol")
        if self._tol is not None and not 0 < self._tol < 1:
            raise ValueError(f"tol is a relative accuracy, so it must lie between 0 and 1, but is {tol}")
        _finufft.load()
        self._output, self._adjustable = self._points.shape[:-1], tol is None
        flat = self._points.reshape(-1, len(self._grid))
        self._angles = np.asfortranarray((flat - np.rint(flat)) * (2 * np.pi if inverse else -2 * np.pi))
        super().__init__((len(flat), math.prod(self._grid)), np.dtype(complex), holds_data=False)

    def density(self) -> Array:
        """Measure how densely the points crowd around each point.

        The density at a point is the sum of the squared moduli of its row's inner products with all the rows. It is 1
        where the point has no neighbour. Passing ``mask=A.density() ** -0.5`` to a solver is density compensation.

        Returns
        -------
        numpy.ndarray
            The densities, of shape ``output_shape``. Their relative accuracy is ``tol``, by default 1e-6 or better.
        """
        # The error at each point follows the largest density, which is at most the number of points.
        plan = _finufft.make_plan(self._grid, self._angles, (self._tol or _DENSITY_ACCURACY) / self.shape[0])
        density = np.empty(self.shape[0])
        core.nonuniform_density(plan, density, threads_for(plan.cost))
        return density.reshape(self.output_shape)

    def _build(self, dtype: DType) -> core.Operator:
        accuracy = max(self._tol or 0, float(np.finfo(dtype).eps) / 4)
        return core.nonuniform(dtype.char, _finufft.make_plan(self._grid, self._angles, accuracy))

    def _has_double(self) -> bool:
        return (self._tol or 0) <= _BEYOND_SINGLE

    def _adjust(self, accuracy: float) -> None:
        self._tol = accuracy

    def _sampling(self) -> NonuniformFourier:
        return self

    _keep = None

    def _same_as(self, other: object) -> bool:
        return other is self

    def _neighbourhoods(self) -> Array:
        boxes = np.rint(self._angles / (2 * np.pi) * self._grid / _STRETCH).astype(np.intp)
        labels: Array = np.ravel_multi_index(tuple(boxes.T), self._grid, mode="wrap")
        return labels

    def _describe(self) -> str:
        return f"NonuniformFourier({self._grid}, {self.shape[0]} points{', inverse=True' * self._inverse})"


def _read_points(points: object, grid: tuple[int, ...]) -> Array:
    """A copy in double precision, whose last axis counts the dimensions."""
    given, d = as_pure_numbers(points, "points", _FROM_UNITS), len(grid)
    from_bart = f"np.moveaxis(traj.real, 0, -1)[..., :{d}] / shape"
    if given.dtype.kind == "c":
        raise TypeError(
            "points must be real: for kx + i·ky pass np.stack([k.real, k.imag], axis=-1), "
            f"and for a trajectory of BART's pass {from_bart}"
        )
    if d == 1 and given.shape[1:][-1:] != (1,):
        given = np.atleast_1d(given)[..., None]
    if given.shape[-1:] != (d,):
        hint = ""
        if given.shape[:1] == (d,):
            hint = ": the dimensions are on its first axis, so pass np.moveaxis(points, 0, -1)"
        elif given.shape[:1] == (_MOST_AXES,):
            hint = f": for a trajectory of BART's pass {from_bart}"
        raise ValueError(f"for shape {grid}, the last axis of points must be {d} long, but it has {given.shape}{hint}")
    if given.size == 0:
        raise ValueError(f"points is empty, with shape {given.shape}: it must hold at least one point")
    copied = np.array(given, float, order="C", ndmin=2)
    if not np.isfinite(copied).all():
        where = ", ".join(map(str, np.argwhere(~np.isfinite(copied))[0][:-1]))
        raise ValueError(
            f"points[{where}] is NaN or infinite: drop such points with their samples, or pass np.nan_to_num(points, "
            "posinf=0, neginf=0) and exclude them with mask"
        )
    if np.abs(copied).max() > 1:
        raise ValueError(f"points must be in cycles per sample, where the grid spans ±0.5, but {_excess(copied, grid)}")
    return copied


def _excess(points: Array, grid: tuple[int, ...]) -> str:
    """How the points leave their range, and the cure that this suggests."""
    for axis, values in enumerate(points.reshape(-1, len(grid)).T):
        low, high = values.min(), values.max()
        if np.abs(values).max() > 1 and np.abs(values).min() > high - low:
            which = "they lie" if len(grid) == 1 else f"points[..., {axis}] lies"
            return (
                f"{which} between {low:.10g} and {high:.10g}, far from 0. Subtract an origin, such as their midpoint, "
                "which changes only the phases of x. Times or positions must also be multiplied by the grid's step in "
                "frequency"
            )
    return (
        f"they reach {np.abs(points).max():.4g}. From radians, divide by 2 * np.pi. From BART's and SigPy's units, in "
        f"which the grid spans ±n/2, divide by shape, which is {grid}. From times or positions, subtract an origin and "
        "multiply by the grid's step in frequency"
    )
