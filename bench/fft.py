"""Time argand's FFT against SciPy's: ``python bench/fft.py [shape ...]``, with shapes such as 1009 or 256x256.

Both are timed as a user calls them, with their plans already made, as the best of many calls.
"""

import argparse
import os
from functools import partial

import numpy as np
import scipy.fft
from suite.measure import best_time

from argand.operators import Fourier

SHAPES = "16 97 1000 1009 4096 4757 10007 30030 65536 65537 1048576 31x31 256x256 257x257 320x368 64x64x64 3x50000"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES.split())
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seconds", type=float, default=0.05, help="spent on each timing")
    options = parser.parse_args()

    settings = [(np.dtype(dtype), threads) for dtype in (np.complex128, np.complex64) for threads in options.threads]
    print("Microseconds for argand, and how many times as long SciPy takes.")
    print(f"{'shape':>10}" + "".join(f"{f'{dtype}, {threads} thr':>20}" for dtype, threads in settings))
    rng = np.random.default_rng(0)
    for name in options.shapes:
        shape = tuple(map(int, name.split("x")))
        signal, A, cells = rng.standard_normal(shape) + 1j * rng.standard_normal(shape), Fourier(shape), []
        rival = scipy.fft.fftn if len(shape) > 1 else scipy.fft.fft
        for dtype, threads in settings:
            os.environ["OMP_NUM_THREADS"] = str(threads)  # argand reads it at each call
            x = signal.astype(dtype)
            ours = best_time(partial(A.matvec, x.ravel()), options.seconds)
            theirs = best_time(partial(rival, x, norm="ortho", workers=threads), options.seconds)
            cells.append(f"{1e6 * ours:13.1f} {theirs / ours:5.1f}x")
        print(f"{name:>10}" + "".join(cells), flush=True)


if __name__ == "__main__":
    main()
