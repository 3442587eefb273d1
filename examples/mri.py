"""Wavelets and total variation on a phantom
=========================================

A single-coil image is reconstructed from a third of its k-space in two ways. `argand.lasso` finds sparse wavelet
coefficients, and `argand.extended_lasso` finds an image of small total variation. Errors are relative to the image from
all the samples.

Data: a measured 3 T gradient-echo scan of a phantom from `pulseq/tutorials <https://github.com/pulseq/tutorials>`__,
CC0 (Layton et al., MRM 2017). The script reads an .npz file with the centred array ``kspace``.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand.operators import Difference, Fourier, Wavelet

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("data", type=Path)
parser.add_argument("--output", type=Path, default=Path("out/mri.png"))
arguments = parser.parse_args()

centred = np.load(arguments.data)["kspace"].astype(complex)
shape = centred.shape
full = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(centred), norm="ortho"))
kspace = np.fft.fft2(full, norm="ortho")

# Each sample is kept with probability min(1, 0.1 / |f|), for f in cycles per pixel.
frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij"))
keep = np.random.default_rng(0).random(shape) * frequency < 0.1
sampling, b = Fourier(shape, keep), kspace[keep]
wavelet = Wavelet(shape, "db4")
zero_filled = sampling.H @ b
print(f"kept {keep.mean():.0%} of the samples")

start = time.perf_counter()
sparse = argand.lasso(sampling @ wavelet, b, lam_ratio=5e-4)
middle = time.perf_counter()
flat = argand.extended_lasso(sampling, b, 0.01 * np.abs(zero_filled).max(), Difference(shape), tol=1e-4)
print(f"wavelets: {sparse.status} in {middle - start:.1f} s")
print(f"total variation: {flat.status} in {time.perf_counter() - middle:.1f} s")

images = {"All samples": full, "Zero filling": zero_filled, "Wavelets": wavelet @ sparse.x, "Total variation": flat.x}
figure, axes = plt.subplots(2, 2, figsize=(8, 8.5), layout="constrained")
for axis, (name, image) in zip(axes.flat, images.items(), strict=True):
    error = np.linalg.norm(image.ravel() - full.ravel()) / np.linalg.norm(full)
    title = f"{name}: error {error:.3f}" if error else name
    print(title)
    axis.imshow(np.abs(image).reshape(shape), cmap="gray", vmin=0, vmax=0.6 * np.abs(full).max())
    axis.set(title=title, xticks=[], yticks=[])
figure.supxlabel("Data: pulseq/tutorials (CC0)", fontsize="small")
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=90)
