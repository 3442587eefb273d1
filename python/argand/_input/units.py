"""The units of other libraries' quantities, which NumPy drops in silence. None of those libraries is imported."""

from typing import Any

import numpy as np

from argand._input.arrays import Array, as_array


def as_pure_numbers(value: object, name: str, advice: str) -> Array:
    """As `as_array`, with a dimensionless unit such as km/m applied. Any other is refused, with ``advice``."""
    return as_array(_applied(value, name, advice), name)


def _applied(value: Any, name: str, advice: str) -> object:
    if isinstance(value, list | tuple):
        return [one if isinstance(one, float | int) else _applied(one, name, advice) for one in value]
    unit, scale = _unit_of(value)
    if unit is None:
        return value
    if scale is None:
        raise ValueError(f"{name} has the unit '{unit}', but must be dimensionless: {advice}")
    return as_array(getattr(value, "magnitude", value), name) * np.array(scale, float, ndmin=np.ndim(value))


def _unit_of(value: object) -> tuple[object, float | None]:
    """The unit, if there is one, and the number that it stands for, if it is one. An angle is not."""
    astropy: Any = getattr(value, "unit", None)
    other: Any = getattr(value, "units", None)
    if hasattr(astropy, "decompose"):
        base = astropy.decompose()
        return astropy, base.scale if getattr(base, "bases", None) == [] else None
    if hasattr(other, "base_value"):  # unyt's
        return other, other.base_value if other.is_dimensionless else None
    if other is not None and hasattr(value, "to_root_units"):  # Pint's
        root = (1.0 * other).to_root_units()
        return other, root.magnitude if root.unitless else None
    return None, None
