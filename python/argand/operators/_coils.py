"""Several receivers that each see the image through a map of their own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type, working_dtype
from argand._runtime.native import core
from argand.operators._algebra import Combination, Composition
from argand.operators._base import Diagonal, Operator, owned
from argand.operators._coerce import as_operator
from argand.operators._fourier import Fourier

_LARGEST_COPY = 64 << 20  # bytes


class Coils(Combination, kind="Coils"):
    """Several receivers that each see the image through a sensitivity map: the SENSE model of parallel MRI.

    The output is ``F @ (maps[c] * image).ravel()`` for each coil c, one after another.

    Parameters
    ----------
    F : operator or array_like
        What each coil samples, usually an `argand.operators.Fourier` or an `argand.operators.NonuniformFourier`.
    maps : array_like
        The sensitivities, of shape ``(coils, *F.input_shape)``. They are copied up to 64 MB. Larger ones are read in
        place, and must stay unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from argand.operators import Coils, Fourier
    >>> A = Coils(Fourier((16, 16), centered=True), np.ones((4, 16, 16)))
    >>> A.input_shape, A.output_shape
    ((16, 16), (4, 16, 16))
    """

    def __init__(self, F: object, maps: ArrayLike) -> None:
        inner = owned(F, "F", as_operator)
        given, image = as_array(maps, "maps"), inner.input_shape
        if len(image) == 1 and given.ndim > 1 and given[:1].size == image[0]:
            image = given.shape[1:]
        if given.shape[1:] != image or given.size == 0:
            hint = ""
            if given.shape == image:
                hint = ": pass maps[None] for one coil"
            elif given.shape[:-1] == image:
                hint = ": the coils are on its last axis, so pass np.moveaxis(maps, -1, 0)"
            wanted = ", ".join(map(str, image))
            raise ValueError(
                f"F takes shape {image}, so maps must have shape (coils, {wanted}), not {given.shape}{hint}"
            )
        check_finite(given, "maps")
        take = np.array if given.nbytes <= _LARGEST_COPY else np.asarray
        self._maps = take(given, working_dtype(given.dtype), order="C")
        super().__init__((len(given) * inner.shape[0], inner.shape[1]), [inner])
        single = is_single(inner._dtype_with(self._maps.dtype))
        Operator.__init__(
            self, self.shape, scalar_type(single, "c" in (inner.dtype.kind, given.dtype.kind)), holds_data=True
        )
        self._input, self._output = image, (len(given), *inner.output_shape)
        self._real_input &= given.dtype.kind != "c"

    @property
    def _F(self) -> Operator:
        return self._operator

    def _build(self, dtype: DType) -> core.Operator:
        return build_coils(self._F, [list(self._maps)], dtype)

    def _sampling(self) -> Any:
        return self._F._sampling()

    def _describe(self) -> str:
        return f"Coils({self._F._describe()}, {len(self._maps)} maps)"


def build_coils(F: Operator, sets: Sequence[Sequence[Array]], dtype: DType) -> core.Operator:
    maps = tuple(for_core(one.reshape(-1), dtype) for each in sets for one in each)
    return core.coils(F._native(dtype), maps, len(sets))


def as_coils(blocks: Sequence[Operator], vertical: bool) -> tuple[Operator, list[list[Array]]] | None:
    """F and the sets of maps, if the blocks share F: as F @ Diagonal(map) or Coils(F, maps), stacked either way."""
    found = [one for one in map(_parts_of, blocks) if one is not None]
    if len(found) < len(blocks):
        return None
    F, sets = found[0][0], [maps for _, maps in found]
    if not all(own is F or (isinstance(F, Fourier) and F._same_as(own)) for own, _ in found):
        return None
    return F, [[one for maps in sets for one in maps]] if vertical else sets


def _parts_of(block: Operator) -> tuple[Operator, list[Array]] | None:
    if isinstance(block, Coils):
        return block._F, list(block._maps)
    if isinstance(block, Composition) and isinstance(right := block._parts[1], Diagonal):
        return block._parts[0], [right._d]
    return None
