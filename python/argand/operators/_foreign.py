"""Users' operators: any object with ``shape``, ``matvec`` and ``rmatvec``, or with SigPy's interface."""

import contextlib
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from argand._input.arrays import Array, DType, as_array, check_finite, for_core, is_single, scalar_type, working_dtype
from argand._runtime.native import core
from argand.operators._arguments import as_shape
from argand.operators._base import WRAPPERS, Operator


@dataclass(frozen=True)
class Product:
    """``matvec`` or ``rmatvec``, with its results checked."""

    function: Callable[[Array], Any]
    name: str
    length: int
    single: bool | None = None  # the precision that the function must be given, if it takes only one

    def __call__(self, vector: Array) -> Array:
        """A flat result, which may lie in a buffer that the operator will use again. ``vector`` may be overwritten."""
        if self.single is not None:
            vector = vector.astype(scalar_type(self.single, vector.dtype.kind == "c"), copy=False)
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


def _call_on_real_part(product: Product, vector: Array) -> Array:
    return for_core(product(vector.real.copy()), vector.dtype)


def probe(matvec: Product, rmatvec: Product, dtype: DType, real_linear: bool) -> tuple[DType, bool, bool, bool]:
    """Check the adjoint on random vectors of ``dtype``. Returns the true dtype, and the flags that `Foreign` keeps.

    The inner product is the real one if the operator says that it is ``real_linear``, or if either product maps complex
    vectors to real ones. In that case the other product is given real vectors only.
    """
    rng = np.random.default_rng(0)
    real = np.finfo(dtype).dtype
    x, y = (
        rng.standard_normal(length * dtype.itemsize // real.itemsize).astype(real).view(dtype)
        for length in (rmatvec.length, matvec.length)
    )
    try:
        with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
            back, real_output = rmatvec(y.copy()).copy(), False
    except TypeError:  # as NumPy 2 raises where real data are expected. NumPy 1 drops the imaginary part.
        if dtype.kind != "c" or matvec(x.copy()).imag.any():
            raise
        y = y.real
        back, real_linear, real_output = rmatvec(y.copy()).copy(), True, True
    real_input = bool(dtype.kind == "c" and back.any() and not back.imag.any())
    x = x.real if real_input else x
    image = matvec(x.copy()).copy()
    if dtype.kind != "c" and "c" in (image.dtype.kind, back.dtype.kind):
        return probe(matvec, rmatvec, scalar_type(is_single(dtype), True), real_linear)
    real_linear = real_linear or bool(dtype.kind == "c" and not real_input and image.any() and not image.imag.any())
    complex_ = dtype.kind == "c" and not (real_input and image.dtype.kind != "c")

    single = [is_single(each) for each in (dtype, image.dtype, back.dtype)]
    unit = max(float(np.abs(image).max()), float(np.abs(back).max())) or 1.0
    image, back = image.astype(complex) / unit, back.astype(complex) / unit
    # Each norm is the typical size of its inner product, so rounding leaves a mismatch of a few ulps at any length.
    forward, backward = np.sum(y.conj() * image), np.sum(back.conj() * x)
    if real_linear or real_input:
        forward, backward = forward.real, backward.real
    size = np.sqrt(np.sum(np.abs(image) ** 2)) + np.sqrt(np.sum(np.abs(back) ** 2))
    if abs(forward - backward) > size * np.sqrt(np.finfo(np.float32 if any(single) else np.float64).eps):
        if abs(np.sum(y * image) - np.sum(back * x)) < 1e-4 * size:
            cause = "It is the plain transpose: the conjugate is missing."
        elif abs(forward - backward) < 1e-5 * size:
            cause = "If the operator computes in single precision, give it that dtype."
        elif real_input:
            cause = "It drops the imaginary part, which suits real signals only: check its conjugate and its scale."
        else:
            cause = "Check its conjugate and its scale, and that neither product drops an imaginary part."
        raise ValueError(
            f"{rmatvec.name} is not the adjoint of {matvec.name}: for random x and y, <Ax, y> and <x, Aᴴy> differ by "
            f"{abs(forward - backward) / size:.1e} of their size. {cause}"
        )
    real_output = real_output or (real_linear and not image.imag.any())
    dtype = scalar_type(all(single), complex_)
    return (dtype, real_linear or real_input, real_input, real_output) if complex_ else (dtype, False, False, False)


def products_of(operator: Any, name: str) -> tuple[Product, Product]:
    if not hasattr(operator, "matvec"):
        return _sigpy_products(operator, name)
    for needed in ("shape", "matvec", "rmatvec"):
        if getattr(operator, needed, None) is None:
            raise TypeError(f"{name} has no {needed}: an operator needs shape, matvec and rmatvec (its adjoint)")
    shape = as_shape(operator.shape, f"{name}.shape")
    if len(shape) != 2:
        raise ValueError(f"{name}.shape must be (rows, columns), but is {shape}")
    # Libraries with dtypes of their own, such as PyTorch, do not mix precisions.
    dtype, borrowed = _declared_dtype(operator)
    single = is_single(dtype) if dtype is not None and borrowed else None
    return (
        Product(operator.matvec, f"{name}.matvec", shape[0], single),
        Product(operator.rmatvec, f"{name}.rmatvec", shape[1], single),
    )


def _sigpy_products(operator: Any, name: str) -> tuple[Product, Product]:
    if not (callable(operator) and hasattr(operator, "oshape") and hasattr(operator, "H")):
        raise TypeError(f"{name} has no matvec, and to serve as SigPy's operators do it needs oshape, H and __call__")
    inner, outer = as_shape(operator.ishape, f"{name}.ishape"), as_shape(operator.oshape, f"{name}.oshape")
    adjoint = operator.H
    return (
        Product(lambda x: operator(x.reshape(inner)), name, math.prod(outer)),
        Product(lambda y: adjoint(y.reshape(outer)), f"{name}.H", math.prod(inner)),
    )


def _declared_dtype(operator: object) -> tuple[DType | None, bool]:
    """And whether it is another library's. An integer one counts as none: SciPy infers that from ``x.dtype``."""
    declared = getattr(operator, "dtype", None)
    with contextlib.suppress(TypeError, ValueError):
        dtype = np.dtype(declared)
        return working_dtype(dtype) if declared is not None and dtype.kind in "fc" else None, False
    named = re.search("float32|float64|complex64|complex128", str(declared))
    return np.dtype(named[0]) if named else None, True


def _declared_shape(operator: object, names: tuple[str, ...], size: int) -> tuple[int, ...]:
    """Under our name, PyLops' or SigPy's; or none."""
    for name in names:
        with contextlib.suppress(TypeError, ValueError):
            if math.prod(shape := as_shape(getattr(operator, name, None))) == size:
                return shape
    return ()


def _image_of_line(matvec: Product, length: int, direction: complex) -> Array:
    """That of random real multiples of ``direction`` in a complex array, or 0 if no such array is taken."""
    values = np.random.default_rng(1).standard_normal(length) * complex(direction)
    try:
        with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
            return matvec(values).astype(complex)
    except Exception:  # it takes real arrays only, or else fails again on the next call
        return np.zeros(1)


def _is_complex(matvec: Product, length: int) -> bool:
    """Whether real values in a complex array map to complex ones. A real array might just have them cast away."""
    image = _image_of_line(matvec, length, 1)
    return bool(np.abs(image.imag).max() > 1e-12 * np.abs(image.real).max())  # more than an FFT's rounding


class Foreign(Operator, kind="foreign"):
    """Its dtype is the declared one, widened to whatever the products return."""

    def __init__(self, operator: Any, name: str) -> None:
        self._operator, self._name = operator, name
        self._products = matvec, rmatvec = products_of(operator, name)
        declared = _declared_dtype(operator)[0]
        dtype = scalar_type(False, _is_complex(matvec, rmatvec.length)) if declared is None else declared
        real_linear = not getattr(operator, "clinear", True)  # PyLops' word
        dtype, self._real_linear, self._real_input, self._real_output = probe(matvec, rmatvec, dtype, real_linear)
        unexplained = self._real_input and declared is None and not real_linear
        if unexplained and _image_of_line(matvec, rmatvec.length, 1j).any():
            raise ValueError(
                f"{rmatvec.name} is not the adjoint of {matvec.name}, which takes complex signals: it drops the "
                "imaginary part. If the signals are meant to be real, give the operator a real dtype."
            )
        # SigPy's operators have no dtype: they keep single precision, unless they hold data in double.
        keeps_single = not hasattr(operator, "matvec") and is_single(
            matvec(np.zeros(rmatvec.length, scalar_type(True, dtype.kind == "c"))).dtype
        )
        super().__init__((matvec.length, rmatvec.length), dtype, holds_data=is_single(dtype) or not keeps_single)
        self._input = _declared_shape(operator, ("input_shape", "dims", "ishape"), rmatvec.length)
        self._output = _declared_shape(operator, ("output_shape", "dimsd", "oshape"), matvec.length)

    def _build(self, dtype: DType) -> core.Operator:
        # The functions must not refer to self: the collector cannot see a cycle through the core's handle.
        calls = (
            partial(_call_on_real_part, product) if takes_real else partial(_call, product, self.dtype.kind != "c")
            for product, takes_real in zip(self._products, (self._real_input, self._real_output), strict=True)
        )
        return core.foreign(dtype.char, *self.shape, *calls)

    def _has_double(self) -> bool:
        """Rounding to single precision, anywhere inside, shows as a failure of linearity."""
        factor, most_error = 0.7, 1e-11
        rng = np.random.default_rng(2)
        with contextlib.suppress(TypeError, ValueError):  # it may take single precision only
            for product, length in zip((self.matvec, self.rmatvec), self.shape[::-1], strict=True):
                vector = rng.standard_normal(length)
                image = factor * product(vector)
                if np.abs(product(factor * vector) - image).max() > most_error * np.abs(image).max():
                    return False
            return True
        return False

    def _describe(self) -> str:
        return type(self._operator).__name__


WRAPPERS["matvec"] = WRAPPERS["ishape"] = Foreign
