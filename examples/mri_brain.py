"""A measured brain from a quarter of its lines of k-space, with nothing to set.

The data are a slice from 16 coils, from pulseq/MR-Physics-with-Pulseq (MIT): an .npz file with the centred array
`kspace`, and `maps` that BART's ESPIRiT estimated, both with the coils first.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand import plot
from argand.operators import Coils, Fourier

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("--output", type=Path, default=Path("out/mri_brain.png"))
arguments = parser.parse_args()

data = np.load(arguments.data)
kspace, maps = data["kspace"], data["maps"]
shape = maps.shape[1:]

# The 13 central lines, and others with a chance that falls with their frequency.
distance = np.abs(np.arange(shape[0]) - shape[0] // 2)
chance = np.where(distance <= 6, 1e9, 1 / (distance + 4))
lines = np.zeros((shape[0], 1), bool)
lines[np.random.default_rng(0).choice(shape[0], shape[0] // 4, replace=False, p=chance / chance.sum())] = True

A = Coils(Fourier(shape, lines, centered=True), maps)
result = argand.reconstruct(A, kspace)  # which reads only those lines
print(f"status: {result.status}, at lam = {result.lam:.3g}")

combine = Coils(Fourier(shape, centered=True), maps).H
full, zero_filled = ((combine @ samples.ravel()).reshape(shape) for samples in (kspace, kspace * lines))
seen = maps.any(axis=0)
for name, image in {"zero filling": zero_filled, "the reconstruction": result.x}.items():
    print(f"error of {name}: {np.linalg.norm((image - full)[seen]) / np.linalg.norm(full):.3f}")

figure, axes = plt.subplots(1, 3, figsize=(14, 4), width_ratios=[1, 2, 1.1], layout="constrained")
axes[0].imshow(np.abs(full), cmap="gray", vmin=0, vmax=np.abs(result.x).max())
axes[0].set(title="All lines", xticks=[], yticks=[])
plot.image(result, A, kspace, ax=axes[1]).set_title("A quarter of the lines")
plot.lam_curve(result, ax=axes[2]).set_title("Held-out samples choose λ")
figure.supxlabel("Data: pulseq/MR-Physics-with-Pulseq (MIT)", fontsize="small")
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=110)
