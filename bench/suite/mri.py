"""Wavelet MRI of a generated phantom, against the imaging libraries."""

from functools import partial

import numpy as np
import pywt

from argand.operators import Wavelet
from suite.benchmark import milliseconds, row, table
from suite.measure import settled_time
from suite.models import SampledFourier
from suite.problems import Lasso
from suite.rivals import contest, pylops_iterates
from suite.workloads import observe

WAVELET = {"wavelet": "db4", "mode": "periodization"}
LAM_RATIO = 5e-4

NOTE = """\
Milliseconds for a {side} × {side} phantom from {share:.0%} of its k-space, with db4 wavelets and `lam_ratio={ratio:g}`.
argand certifies a gap of 1e-6. The rivals run their FISTA until the same objective is within 1e-6 of its optimum.
SigPy is given PyWavelets' periodic transform, since its own pads the image and so poses another problem."""


class WaveletScan:
    """From the wavelet coefficients of an image to its sampled k-space."""

    def __init__(self, scan):
        self.scan, self.grid = scan, scan.grid
        self.levels = pywt.dwt_max_level(min(self.grid), WAVELET["wavelet"])
        self._layout = pywt.coeffs_to_array(pywt.wavedec2(np.zeros(self.grid), level=self.levels, **WAVELET))[1]

    def native(self):
        return self.scan.native() @ Wavelet(self.grid, WAVELET["wavelet"], self.levels)

    def synthesise(self, x):
        return pywt.waverec2(pywt.array_to_coeffs(x.reshape(self.grid), self._layout, "wavedec2"), **WAVELET)

    def analyse(self, image):
        return pywt.coeffs_to_array(pywt.wavedec2(image.reshape(self.grid), level=self.levels, **WAVELET))[0].ravel()

    def matvec(self, x):
        return self.scan.matvec(self.synthesise(x))

    def rmatvec(self, y):
        return self.analyse(self.scan.rmatvec(y))


def phantom(rng, side):
    """A bright rim around random ellipses, under a smooth phase."""
    axis = np.linspace(-1, 1, side)
    z = axis + 1j * axis[:, None]

    def ellipse(centre, width, height, angle):
        turned = (z - centre) * np.exp(-1j * angle)
        return np.hypot(turned.real / width, turned.imag / height) < 1

    image = ellipse(0, 0.75, 0.92, 0) - 0.6 * ellipse(0, 0.69, 0.86, 0)
    for _ in range(12):
        centre = complex(*rng.uniform(-0.4, 0.4, 2))
        image += rng.uniform(-0.2, 0.3) * ellipse(centre, *rng.uniform(0.03, 0.25, 2), rng.uniform(0, np.pi))
    return image * np.exp(1j * (z.real + np.abs(z) ** 2))


def scan_problem(rng, side):
    """Each sample is kept with the probability min(1, 0.1/|f|), for f in cycles per pixel."""
    f = np.fft.fftfreq(side)
    scan = SampledFourier((side, side), np.flatnonzero(rng.random((side, side)) * np.hypot(f, f[:, None]) < 0.1))
    A, b = WaveletScan(scan), observe(rng, scan, phantom(rng, side), 0.01)
    return Lasso(A, b, LAM_RATIO * np.abs(A.rmatvec(b)).max())


def pylops_time(problem, stopwatch):
    import pylops
    from pylops.signalprocessing import DWT2D, FFT2D

    A = problem.A
    keep = pylops.Restriction(A.scan.shape[1], A.scan.rows, dtype=complex)
    fft = FFT2D(A.grid, norm="ortho", engine="scipy", dtype=complex)
    wavelets = DWT2D(A.grid, wavelet=WAVELET["wavelet"], level=A.levels, dtype=complex)
    return stopwatch.iterating(partial(pylops_iterates, keep @ fft @ wavelets.H, problem, 1.0))


def sigpy_time(problem, stopwatch):
    import sigpy

    A, n = problem.A, problem.A.scan.shape[1]
    fft, samples = sigpy.linop.FFT(A.grid, center=False), A.scan.zero_filled(problem.b)
    mask = A.scan.zero_filled(1).real

    def gradient(x):
        return A.analyse(fft.H(mask * fft(A.synthesise(x)) - samples))

    def iterates():
        x = np.zeros(n, complex)
        solver = sigpy.alg.GradientMethod(gradient, x, 1.0, sigpy.prox.L1Reg([n], problem.lam), accelerate=True)
        while True:
            solver.update()
            yield x

    next(iterates())  # compiles its kernels
    return stopwatch.iterating(iterates)


def run(benchmark):
    side = 256 // benchmark.shrink
    problem = scan_problem(np.random.default_rng(benchmark.seed), side)
    rivals = {"PyLops": pylops_time, "SigPy": sigpy_time}
    note = NOTE.format(side=side, share=len(problem.b) / side**2, ratio=LAM_RATIO)
    table("Wavelet MRI", note, "argand", *rivals, "Lead over the fastest")
    benchmark.require("mri", problem.gap(problem.solve()))
    ours = settled_time(problem.solve, benchmark.budget(1.0))
    shown, lead = contest(benchmark, problem, rivals, ours)
    row(milliseconds(ours), *shown.values(), lead)
