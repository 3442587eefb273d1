"""Linear operators that stand in for a matrix and run wholly in C++.

Wherever a solver takes a matrix, it takes one of these. They act on flat vectors in C order, so pass ``image.ravel()``.
They compose with ``@``, add, scale and pickle, and SciPy's iterative solvers accept them. `argand.operators.Operator`
lists what they all can do.

``Fourier``, ``NonuniformFourier``, ``Wavelet`` and ``Difference`` work in the precision of the data that they meet. The
others work in single precision only if their own data are single too.
"""

from argand.operators import _algebra, _foreign, _prepared, _sparse  # noqa: F401  (they enter their kinds and wrappers)
from argand.operators._base import Diagonal, Operator
from argand.operators._coils import Coils
from argand.operators._convolution import Convolution
from argand.operators._difference import Difference
from argand.operators._fourier import Fourier
from argand.operators._kron import kron
from argand.operators._nonuniform import NonuniformFourier
from argand.operators._stack import block_diag, hstack, vstack
from argand.operators._tools import check_adjoint, real_form
from argand.operators._wavelet import Wavelet

__all__ = [
    "Coils",
    "Convolution",
    "Diagonal",
    "Difference",
    "Fourier",
    "NonuniformFourier",
    "Operator",
    "Wavelet",
    "block_diag",
    "check_adjoint",
    "hstack",
    "kron",
    "real_form",
    "vstack",
]
