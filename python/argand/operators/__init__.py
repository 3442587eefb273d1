"""Linear operators that run wholly in C++. They act on flat vectors in C order, and compose with ``@``."""

from argand.operators import _prepared  # noqa: F401  (registers its kind, which a pickle may name)
from argand.operators._algebra import hstack, vstack
from argand.operators._base import Operator
from argand.operators._convolution import Convolution
from argand.operators._diagonal import Diagonal
from argand.operators._difference import Difference
from argand.operators._fourier import Fourier
from argand.operators._tools import check_adjoint, real_form
from argand.operators._wavelet import Wavelet

__all__ = [
    "Convolution",
    "Diagonal",
    "Difference",
    "Fourier",
    "Operator",
    "Wavelet",
    "check_adjoint",
    "hstack",
    "real_form",
    "vstack",
]
