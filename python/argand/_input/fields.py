"""The three number fields, which the theory and the ensembles tell apart only by their real dimension."""

from typing import Literal

Field = Literal["real", "complex", "quaternion"]

_DIMENSIONS = {"real": 1, "complex": 2, "quaternion": 4}


def dimension(field: str) -> int:
    """The number of real parts in one number of the field."""
    if not isinstance(field, str) or field not in _DIMENSIONS:
        raise ValueError(f"field must be one of {', '.join(map(repr, _DIMENSIONS))}, not {field!r}")
    return _DIMENSIONS[field]
