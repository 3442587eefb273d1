"""The machine's limits, as the best that NumPy and SciPy reach on it, and the least work of each problem."""

from functools import partial

import numpy as np
import scipy.fft

import argand
from suite.benchmark import figure, milliseconds, row, table
from suite.measure import best_time
from suite.models import SampledFourier
from suite.problems import Extended


class Hardware:
    def __init__(self, benchmark):
        self._budget = benchmark.budget(0.3)
        self._shrink = benchmark.shrink
        side = 1024 // benchmark.shrink
        square = np.full((side, side), 1 + 1j)
        self._flops = 8 * side**3 / best_time(lambda: square @ square, benchmark.budget(1.5))

    def read_seconds(self, size):
        """One pass over ``size`` bytes, from whichever cache holds that many."""
        block = np.ones((max(1, size // 8192), 1024))
        passes = partial(np.dot, block, np.ones(1024)), partial(np.dot, np.ones(len(block)), block)
        return min(best_time(one, self._budget / 2) for one in passes) * size / block.nbytes

    def fft_seconds(self, n):
        """One complex FFT, as if it spread perfectly over the threads."""
        return best_time(partial(scipy.fft.fft, np.full(n, 1j)), self._budget) / argand.build_info()["threads"]

    def least_work(self, problem):
        """Work that no solver can skip, since the certificate alone needs it: its name and its seconds."""
        if isinstance(problem, Extended):
            return "a pass over A, F, G", self.read_seconds(problem.A.nbytes + problem.F.nbytes + problem.G.nbytes)
        if isinstance(problem.A, SampledFourier):
            return "two FFTs", 2 * self.fft_seconds(problem.A.shape[1])
        if problem.count > 1:
            return "AᴴB", 8 * problem.A.array.size * problem.count / self._flops
        return "a pass over A", self.read_seconds(problem.A.array.nbytes)

    def show(self):
        size, n = 2**28 // self._shrink**2, 65536 // self._shrink
        table("The machine", "Measured through NumPy and SciPy, in double precision.", "Limit", "Measured")
        row(f"Reading {size / 1e6:.0f} MB", f"{figure(size / self.read_seconds(size) / 1e9)} GB/s")
        row("Complex matrix product", f"{figure(self._flops / 1e9)} GFLOP/s")
        row(f"FFT of {n:,} points on one thread, divided by the threads", f"{milliseconds(self.fft_seconds(n))} ms")
