"""Measurement models. Each has ``native()``, which argand is given, and products that owe nothing to argand."""

from functools import cached_property

import numpy as np

from argand.operators import Fourier

# The unit e_a in the product of the units b and c has the sign HAMILTON[a, b, c]. The units are 1, i, j, k.
HAMILTON = np.zeros((4, 4, 4))
for _b, _signs in enumerate(([1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1])):
    HAMILTON[_b ^ np.arange(4), _b, np.arange(4)] = _signs


class Dense:
    def __init__(self, array):
        self.array, self.shape = array, array.shape[:2]

    def native(self):
        return self.array

    def single(self):
        return Dense(self.array.astype(np.complex64))

    def matvec(self, x):
        return self.array @ x

    def rmatvec(self, y):
        return (y.T.conj() @ self.array).T.conj()

    def moduli(self, x):
        return np.abs(x)

    @cached_property
    def squared_norm(self):
        return np.linalg.eigvalsh(self.array @ self.array.conj().T)[-1]


class QuaternionDense(Dense):
    """An array of shape (m, n, 4), which acts on vectors of shape (n, 4)."""

    @cached_property
    def real_form(self):
        """The 4m × 4n matrix that does the same to raveled vectors."""
        return np.einsum("abc,ijb->iajc", HAMILTON, self.array, optimize=True).reshape(4 * self.shape[0], -1)

    def matvec(self, x):
        return (self.real_form @ x.ravel()).reshape(-1, 4)

    def rmatvec(self, y):
        return (y.ravel() @ self.real_form).reshape(-1, 4)

    def moduli(self, x):
        return np.linalg.norm(x, axis=1)


class SampledFourier:
    """The unitary DFT of an array of the shape ``grid``, kept at the flat indices ``rows``."""

    squared_norm = 1.0

    def __init__(self, grid, rows):
        self.grid, self.rows, self.shape = grid, rows, (len(rows), int(np.prod(grid)))

    def native(self):
        return Fourier(self.grid, self.rows)

    def single(self):
        return self

    def matvec(self, x):
        return np.fft.fftn(x.reshape(self.grid), norm="ortho").ravel()[self.rows]

    def rmatvec(self, y):
        return np.fft.ifftn(self.zero_filled(y), norm="ortho").ravel()

    def zero_filled(self, y):
        spectrum = np.zeros(self.grid, complex)
        spectrum.ravel()[self.rows] = y
        return spectrum
