"""Which arguments of a call hold something for each problem. It is settled for the whole call, from shapes alone."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from argand._call.request import check_measurements
from argand._input.arrays import as_array, broadcasts
from argand._input.mask import mask_shape
from argand._input.scalars import flag, one_for_each
from argand._problems.reconstruct import samples
from argand.operators._coerce import as_operator

Shape: TypeAlias = tuple[int, ...]

LEVELS = ("lam", "lam_ratio", "sigma")
MAY_DIFFER = (*LEVELS, "weights", "mask", "x0")


class Layout(NamedTuple):
    """``problems`` is ``None`` for one problem with scalar fields. ``own`` names the keywords to chunk as b is.

    A chunk whose width is among ``misread`` has a shape that the solver would take for that of a single problem.
    ``mask`` is a shape to give the mask, in which its chunks cannot be misread either.
    """

    problems: int | None
    own: tuple[str, ...] = ()
    misread: frozenset[int] = frozenset()
    mask: Shape | None = None

    def width(self, problems: int) -> int:
        """To which a chunk of so many problems is padded."""
        while problems in self.misread:
            problems += 1
        return problems


# Takes the A of one problem, and by keyword the shapes of b and of those in MAY_DIFFER, and the other keywords.
Reader: TypeAlias = Callable[..., Layout]


def of_vectors(A: Any, *, shapes: dict[str, Shape], keywords: dict[str, Any]) -> Layout:
    """For `lasso`, `basis_pursuit` and `robust_lasso`."""
    operator = as_operator(A[0] if isinstance(A, list) or getattr(A, "ndim", 2) == 3 else A)
    (m, n), b = operator.shape, shapes["b"]
    joint = flag(keywords.get("joint", False), "joint")
    if len(b) != 3:
        check_measurements(operator, _stand_in(b))
    elif not joint or b[0] != m:
        raise ValueError(
            f"A has shape {(m, n)}, so b must have shape ({m},), ({m}, K), or with joint=True ({m}, L, K), "
            f"but it has {b}"
        )
    if len(b) < 2 + joint:
        return Layout(None)
    K, x = b[-1], (n, *b[1:])
    own = _own_levels(shapes, K)
    if len(weights := shapes.get("weights", ())) > 1:
        groups = keywords.get("groups")
        blocks = n if groups is None else len(np.unique(as_array(groups, "groups")))
        if weights == (blocks, K):
            own.append("weights")
        elif math.prod(weights) != blocks:
            raise ValueError(f"weights must have shape {(blocks,)}, or {(blocks, K)} for each problem, not {weights}")
    mask = shapes.get("mask")
    if mask is not None:
        try:
            mask = mask_shape(mask, b)
        except ValueError:
            raise ValueError(f"mask must have shape {(m,)}, or {(m, K)} for each problem, not {mask}") from None
        if mask[-1] == K:
            own.append("mask")
    if (x0 := shapes.get("x0")) == x:
        own.append("x0")
    elif x0 not in (None, (n,), (n, 1), x[:-1]):
        raise ValueError(f"x0 must have the shape of the solution, {x}, not {x0}")
    return Layout(K, tuple(own), mask=mask)


def of_images(A: Any, *, shapes: dict[str, Shape], keywords: dict[str, Any]) -> Layout:
    """For `reconstruct`."""
    b = shapes["b"]
    operator, grid = samples.read_operator(A, keywords.get("shape"), _stand_in(b))
    layouts = samples._layouts(operator)
    if b in layouts:
        return Layout(None)
    if b[:-1] not in layouts:
        raise ValueError(samples._misfit(b, layouts))
    K, size = b[-1], math.prod(grid)
    own = _own_levels(shapes, K)
    misread = {one[-1] for one in layouts if one[:-1] == b[:-1]}
    mask = shapes.get("mask", ())
    if mask[-1:] != (1,) and not any(broadcasts(mask, one) for one in layouts):
        if not any(broadcasts(mask, (*one, K)) for one in layouts):
            hint = ": add an axis, as in mask[..., None]" if mask == b[: len(mask)] else ""
            raise ValueError(f"mask has shape {mask}, which does not broadcast to the samples' {b}{hint}")
        own.append("mask")
        misread |= {k for one in layouts for k in (1, one[-1]) if broadcasts((*mask[:-1], k), one)}
    if (x0 := shapes.get("x0")) in ((*grid, K), (size, K)):
        own.append("x0")
    elif x0 not in (None, grid, (size,)):
        raise ValueError(f"x0 must have the shape of the image, {(*grid, K)}, not {x0}")
    return Layout(K, tuple(own), frozenset(misread))


def _own_levels(shapes: dict[str, Shape], problems: int) -> list[str]:
    names = [name for name in LEVELS if math.prod(shapes.get(name, ())) != 1]
    for name in names:
        one_for_each(_stand_in(shapes[name]), name, problems, "problems", or_one=True)
    return names


def _stand_in(shape: Shape) -> Any:
    """An array that takes no memory."""
    return np.broadcast_to(np.False_, shape)
