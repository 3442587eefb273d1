"""Finds the masked entries of NumPy's, Astropy's and Dask's masked arrays, which `numpy.asarray` would expose."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DEEPEST = 64  # levels of lists: NumPy has no more axes, and refuses the rest itself


def unmask(value: object) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """``value`` as a plain array, and where it is masked, or ``None`` if nowhere. Lists may hold masked arrays."""
    masks: dict[tuple[int, ...], Any] = {}
    array = np.asarray(_bare(value, (), masks))
    if not masks:
        return array, None
    missing = np.zeros(array.shape, bool)
    for index, mask in masks.items():
        missing[index] = mask
    return array, missing


def _bare(value: Any, index: tuple[int, ...], masks: dict[tuple[int, ...], Any]) -> Any:
    """``value``, which lies at ``index`` of the whole, without its masks. Those that hide anything join ``masks``."""
    if isinstance(value, list | tuple):
        if len(index) == _DEEPEST or all(map(_is_plain, set(map(type, value)))):
            return value
        return [_bare(one, (*index, k), masks) for k, one in enumerate(value)]
    if value is getattr(sys.modules.get("numpy.ma"), "masked", NotImplemented):
        masks[index] = True
        return np.False_  # its own dtype would widen a list in single precision
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif hasattr(value, "__dask_graph__") and hasattr(value, "compute"):
        value = value.compute()
    if hasattr(value, "__array__"):
        value = np.asanyarray(value)
    mask: Any = getattr(value, "mask", None)
    if not isinstance(value, np.ndarray) or not hasattr(mask, "dtype"):
        return value
    if mask.dtype.names is not None:
        mask = np.any([mask[name] for name in mask.dtype.names], axis=0)
    if mask.any():
        masks[index] = mask
    return value.unmasked if hasattr(value, "unmasked") else np.asarray(value)


def _is_plain(kind: type) -> bool:
    return kind is np.ndarray or issubclass(kind, int | float | complex | np.generic)
