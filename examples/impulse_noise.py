"""Impulse noise removed by L1–L1 with a convolutional dictionary, in a generated recording of echoes.

The mask covers a gap in the recording, and padding that keeps the circular convolution from joining its two ends.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand.operators import Convolution

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("out/impulse_noise.png"))
arguments = parser.parse_args()

rng = np.random.default_rng(0)
length, taps = 2000, 48
filters = np.hanning(taps) * np.exp(2j * np.pi * np.outer([0.03, 0.09, 0.2], np.arange(taps)))
dictionary = Convolution(filters / np.linalg.norm(filters[0]), length + taps)
rows, cols = dictionary.shape

echoes = np.zeros(cols, complex)
echoes[rng.choice(cols, 40, replace=False)] = rng.uniform(2, 5, 40) * np.exp(2j * np.pi * rng.random(40))
clean = dictionary @ echoes
noise = rng.standard_normal(rows) + 1j * rng.standard_normal(rows)
recorded = clean + np.where(rng.random(rows) < 0.1, 2.0, 0.01) * noise
recorded[length:] = recorded[900:915] = np.nan
known = ~np.isnan(recorded)

start = time.perf_counter()
result = argand.robust_lasso(dictionary, recorded, 2.0, mask=known)
print(f"{result.status} in {time.perf_counter() - start:.2f} s, gap {result.gap:.0e}, by {result.method}")

signals = {"Recorded": recorded, "Restored": dictionary @ result.x}
figure, axes = plt.subplots(2, figsize=(11, 6), layout="constrained", sharex=True)
for axis, (name, signal) in zip(axes, signals.items(), strict=True):
    error = np.linalg.norm((signal - clean)[known]) / np.linalg.norm(clean[known])
    print(f"{name}: error {error:.3f}")
    axis.plot(clean[:length].real, color="0.7", linewidth=2.5, label="Clean")
    axis.plot(signal[:length].real, linewidth=0.7, label=name)
    axis.set(title=f"{name}: error {error:.3f}", ylabel="Real part")
    axis.legend(loc="upper right")
axes[1].set_xlabel("Sample")
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=110)
