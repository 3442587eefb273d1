"""Fast, certified sparse recovery for complex and quaternion data."""

from argand import operators

__all__ = ["operators"]
