"""A brain from a quarter of k-space
=================================

A slice of a brain is reconstructed from 32 of its 128 lines of k-space, as if the scan had been four times as short.
`argand.reconstruct` is given only the coil sensitivities and the samples. It uses a wavelet prior, and chooses λ by
holding some samples out. Errors are relative to the image from all the lines.

Data: a measured 16-coil scan from `pulseq/MR-Physics-with-Pulseq <https://github.com/pulseq/MR-Physics-with-Pulseq>`__,
© 2024 pulseq, MIT licence. The script reads an .npz file with the centred array ``kspace`` and the sensitivities
``maps``, which BART's ESPIRiT estimated. Both have the shape (coils, rows, columns).
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand.operators import Coils, Fourier

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("data", type=Path)
parser.add_argument("--output", type=Path, default=Path("out/mri_brain.png"))
arguments = parser.parse_args()

data = np.load(arguments.data)
kspace, maps = data["kspace"], data["maps"]
shape = maps.shape[1:]

# A quarter of the lines: neighbours at the centre of k-space, and ever further apart towards its edges.
even = np.linspace(-1, 1, shape[0] // 4)
place = 0.2 * even + 0.8 * even * np.abs(even)
lines = np.zeros((shape[0], 1), bool)
lines[np.round((1 + place) * (shape[0] - 1) / 2).astype(int)] = True

A = Coils(Fourier(shape, lines, centered=True), maps)
result = argand.reconstruct(A, kspace)  # which reads only those lines
print(f"status: {result.status}, at lam = {result.lam:.3g}")

combine = Coils(Fourier(shape, centered=True), maps).H
full, zero_filled = ((combine @ samples.ravel()).reshape(shape) for samples in (kspace, kspace * lines))
seen = maps.any(axis=0)
images = {"zero filling": zero_filled, "the reconstruction": result.x}
errors = {name: np.linalg.norm((image - full)[seen]) / np.linalg.norm(full) for name, image in images.items()}
for name, error in errors.items():
    print(f"error of {name}: {error:.3f}")

some = f"{lines.sum()} of {len(lines)} lines"
panels = [
    (zero_filled, "Zero filling", f"{some}, error {errors['zero filling']:.1%}"),
    (result.x, "argand.reconstruct", f"{some}, error {errors['the reconstruction']:.1%}"),
    (full, "Fully sampled", f"all {len(lines)} lines"),
]
white = np.percentile(np.abs(full[seen]), 99.5)
head = np.ix_(seen.any(axis=1), seen.any(axis=0))
figure, axes = plt.subplots(1, 3, figsize=(12, 6), facecolor="black", layout="constrained")
for panel, (image, title, caption) in zip(axes, panels, strict=True):
    panel.imshow(np.abs(image[head]), cmap="gray", vmin=0, vmax=white, interpolation="lanczos")
    panel.set_title(title, color="white", fontsize=19)
    panel.set_xlabel(caption, color="0.85", fontsize=15)
    panel.set(xticks=[], yticks=[])
figure.supxlabel("Data: 16-coil brain, pulseq/MR-Physics-with-Pulseq (MIT)", color="0.6", fontsize=10)
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=100)
