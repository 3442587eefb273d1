"""Users' operators: any object with ``shape``, ``matvec`` and ``rmatvec``."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from argand._arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type
from argand._native import core
from argand.operators._arguments import as_shape
from argand.operators._base import Operator


@dataclass(frozen=True)
class Product:
    """``matvec`` or ``rmatvec``, with its results checked."""

    function: Callable[[Array], Any]
    name: str
    length: int

    def __call__(self, vector: Array) -> Array:
        """A flat result, which may lie in a buffer that the operator will use again. ``vector`` may be overwritten."""
        result = as_array(self.function(vector), f"the result of {self.name}")
        if result.size != self.length:
            raise ValueError(f"{self.name} must return {self.length} entries, but returned shape {result.shape}")
        result = result.reshape(-1)
        # A solver that has diverged reports that itself: only moderate input puts the fault with the operator.
        if not np.isfinite(result).all() and not _has_overflowed(vector, result):
            check_finite(result, f"{self.name}(v)")
        return result

    def real(self, vector: Array) -> Array:
        result = self(vector)
        if result.dtype.kind == "c" and result.imag.any():
            raise ValueError(f"{self.name} returned complex values after real ones: give the operator a complex dtype")
        return result.real


def _has_overflowed(vector: Array, result: Array) -> bool:
    """Whether the input explains a result that is not finite. It cannot, if the result was written over it."""
    return not np.may_share_memory(vector, result) and not np.abs(vector).max() < np.sqrt(np.finfo(vector.dtype).max)


def _call(product: Product, is_real: bool, vector: Array) -> Array:
    """What the core calls. A real operator sees one part of a complex vector at a time, as it might drop the other."""
    if not is_real:
        return for_core(product(vector), vector.dtype)
    if vector.dtype.kind != "c":
        return for_core(product.real(vector), vector.dtype)
    result = np.empty(product.length, vector.dtype)
    result.real = product.real(vector.real.copy())
    result.imag = product.real(vector.imag.copy())
    return result


def probe(matvec: Product, rmatvec: Product, dtype: DType) -> DType:
    """Check the adjoint on random vectors of ``dtype``, and return the dtype that the operator turns out to have."""
    rng = np.random.default_rng(0)
    real = np.finfo(dtype).dtype
    x, y = (
        rng.standard_normal(length * dtype.itemsize // real.itemsize).astype(real).view(dtype)
        for length in (rmatvec.length, matvec.length)
    )
    image, back = matvec(x.copy()).copy(), rmatvec(y.copy()).copy()
    if dtype.kind != "c" and "c" in (image.dtype.kind, back.dtype.kind):
        return probe(matvec, rmatvec, scalar_type(is_single(dtype), True))

    single = [is_single(each) for each in (dtype, image.dtype, back.dtype)]
    unit = max(float(np.abs(image).max()), float(np.abs(back).max())) or 1.0
    image, back = image.astype(complex) / unit, back.astype(complex) / unit
    # Each norm is the typical size of its inner product, so rounding leaves a mismatch of a few ulps at any length.
    forward, backward = np.sum(y.conj() * image), np.sum(back.conj() * x)
    size = np.sqrt(np.sum(np.abs(image) ** 2)) + np.sqrt(np.sum(np.abs(back) ** 2))
    if abs(forward - backward) > size * np.sqrt(np.finfo(np.float32 if any(single) else np.float64).eps):
        if abs(np.sum(y * image) - np.sum(back * x)) < 1e-4 * size:
            cause = "It is the plain transpose: the conjugate is missing."
        elif abs(forward - backward) < 1e-5 * size:
            cause = "If the operator computes in single precision, give it that dtype."
        else:
            cause = "Check its conjugate and its scale, and that neither product drops an imaginary part."
        raise ValueError(
            f"{rmatvec.name} is not the adjoint of {matvec.name}: for random x and y, <Ax, y> and <x, Aᴴy> differ by "
            f"{abs(forward - backward) / size:.1e} of their size. {cause}"
        )
    return scalar_type(all(single), dtype.kind == "c")


def products_of(operator: Any, name: str) -> tuple[Product, Product]:
    for needed in ("shape", "matvec", "rmatvec"):
        if getattr(operator, needed, None) is None:
            raise TypeError(f"{name} has no {needed}: an operator needs shape, matvec and rmatvec (its adjoint)")
    shape = as_shape(operator.shape, f"{name}.shape")
    if len(shape) != 2:
        raise ValueError(f"{name}.shape must be (rows, columns), but is {shape}")
    return Product(operator.matvec, f"{name}.matvec", shape[0]), Product(operator.rmatvec, f"{name}.rmatvec", shape[1])


def _starting_dtype(operator: object, matvec: Product, length: int) -> DType:
    """The declared dtype. An integer one counts as none, since that is what SciPy infers from ``x.dtype``."""
    declared = getattr(operator, "dtype", None)
    with contextlib.suppress(TypeError):
        if declared is not None and (dtype := np.dtype(declared)).kind in "fc":
            return scalar_type(is_single(dtype), dtype.kind == "c")
    return scalar_type(False, _is_complex(matvec, length))


def _is_complex(matvec: Product, length: int) -> bool:
    """Whether real values in a complex array map to complex ones. A real array might just have them cast away."""
    values = np.random.default_rng(1).standard_normal(length).astype(complex)
    try:
        with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
            image = matvec(values).astype(complex)
    except Exception:  # it takes real arrays only, or else fails again on the next call
        return False
    return bool(np.abs(image.imag).max() > 1e-12 * np.abs(image.real).max())  # more than an FFT's rounding


class Foreign(Operator, kind="foreign"):
    """Its dtype is the declared one, widened to whatever the products return."""

    def __init__(self, operator: Any, name: str) -> None:
        self._operator, self._name = operator, name
        self._products = matvec, rmatvec = products_of(operator, name)
        dtype = probe(matvec, rmatvec, _starting_dtype(operator, matvec, rmatvec.length))
        super().__init__((matvec.length, rmatvec.length), dtype, holds_data=True)

    def _arguments(self) -> dict[str, Any]:
        return {"operator": self._operator, "name": self._name}

    def _build(self, dtype: DType) -> Any:
        # The functions must not refer to self: the collector cannot see a cycle through the core's handle.
        calls = (partial(_call, product, self.dtype.kind != "c") for product in self._products)
        return core.foreign(dtype.char, *self.shape, *calls)

    def _describe(self) -> str:
        return type(self._operator).__name__
