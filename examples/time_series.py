"""A simulated beating heart, from different lines of k-space in each frame.

The frames are one image with time as its first axis. Each is flat between its edges, which total variation in space
rewards. Each pixel is still or periodic, which makes its spectrum along time sparse.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand import plot
from argand.operators import Fourier
from argand.priors import Sparsity, TotalVariation

FRAMES, SIDE, BEATS = 24, 64, 3

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("out/time_series.png"))
output = parser.parse_args().output

rng = np.random.default_rng(0)
y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
radius = 0.28 + 0.08 * np.cos(2 * np.pi * BEATS * np.arange(FRAMES) / FRAMES)[:, None, None]
body = 0.4 * (np.hypot(x / 0.9, y / 0.75) < 1) + 0.3 * (np.hypot(x + 0.5, y - 0.2) < 0.15)
truth = body + 0.6 * np.clip(0.5 + 20 * (radius - np.hypot(x - 0.15, y)), 0, 1)

lines = rng.random((FRAMES, SIDE, 1)) * np.abs(np.arange(SIDE) - SIDE // 2)[:, None] < 1.7
A = Fourier(truth.shape, lines, centered=True, axes=(1, 2))
b = A @ truth.ravel() + 0.01 * (rng.standard_normal(A.shape[0]) + 1j * rng.standard_normal(A.shape[0]))
print(f"kept {lines.mean():.0%} of the lines")

in_space, in_time = TotalVariation(axes=(1, 2)), Sparsity(Fourier(truth.shape, axes=0))
result = argand.reconstruct(A, b, in_space + 2 * in_time, 0.003)
print(f"status: {result.status}")

images = {
    "zero filling": (A.H @ b).reshape(truth.shape),
    "total variation alone": argand.reconstruct(A, b, in_space, 0.003).x,
    "the reconstruction": result.x,
}
for name, image in images.items():
    print(f"error of {name}: {np.linalg.norm(image - truth) / np.linalg.norm(truth):.3f}")

figure, axes = plt.subplot_mosaic([["frame", name] for name in images], figsize=(12, 4.5), width_ratios=[2.6, 1])
figure.set_layout_engine("constrained")
plot.image(result, A, b, ax=axes["frame"]).set_title("The middle frame")
for name, image in images.items():
    axes[name].imshow(np.abs(image[:, :, SIDE * 4 // 7]), cmap="gray", vmin=0, vmax=1)
    axes[name].set(title=f"One column: {name}", ylabel="time", xticks=[], yticks=[])
output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(output, dpi=110)
