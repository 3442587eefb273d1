"""Recover 40 complex tones among 4,096 frequencies from 400 noisy samples taken at random times."""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("out/demo.png"), help="where to save the picture")
output = parser.parse_args().output

n, m, k = 4096, 400, 40
rng = np.random.default_rng(0)
truth = np.zeros(n, complex)
truth[rng.choice(n, k, replace=False)] = rng.uniform(0.3, 1, k) * np.exp(2j * np.pi * rng.random(k))
A = argand.operators.Fourier(n, rng.choice(n, m, replace=False), inverse=True)
b = A @ truth + 3e-4 * (rng.standard_normal(m) + 1j * rng.standard_normal(m))

start = time.perf_counter()
result = argand.lasso(A, b, lam_ratio=0.005)
seconds = time.perf_counter() - start

error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
print(f"{k} tones among {n} frequencies, from {m} noisy samples")
print(f"status: {result.status}, by {result.method} on {argand.build_info()['simd']}")
print(f"relative error: {error:.4f}")
print(f"duality gap: {result.gap:.1e}")
print(f"time: {1e3 * seconds:.1f} ms")

figure, (top, bottom) = plt.subplots(2, sharex=True, sharey=True, figsize=(9, 5), layout="constrained")
top.plot(np.abs(A.H @ b) * n / m, color="0.55", linewidth=0.6)
top.set(title=f"Zero filling: {m} of {n} samples", ylabel="modulus")
bottom.plot(np.abs(result.x), linewidth=0.9)
bottom.set(title=f"argand.lasso: relative error {error:.1%}", xlabel="frequency bin", ylabel="modulus")
for axes in top, bottom:
    axes.plot(np.flatnonzero(truth), np.abs(truth[truth != 0]), "o", color="C3", fillstyle="none", label="true tones")
figure.legend(*bottom.get_legend_handles_labels(), loc="outside upper right", frameon=False)
output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(output, dpi=110)
print(f"picture: {output}")
