"""A COSY spectrum from 48 of 128 increments
=========================================

Recording 48 of the 128 increments of this 2-D spectrum would save 62% of the measuring time. Each directly detected
frequency is a LASSO of its own, and one call of `argand.lasso` solves all 955. Errors are relative to the fully sampled
spectrum.

Data: the measured 500 MHz COSY of cyclosporin from
`cheminfo/bruker-data-test <https://github.com/cheminfo/bruker-data-test>`__, © 2022 cheminfo, MIT licence, with the
digital filter removed. The script reads an .npz file whose array ``fid`` has a row for each increment.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

KEPT = 48

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("data", type=Path, help="the .npz file")
parser.add_argument("--output", type=Path, default=Path("out/nmr_cosy.png"), help="where to save the picture")
arguments = parser.parse_args()

# Apodise both dimensions with a sine bell, and transform the direct one, which is always fully sampled.
fid = np.load(arguments.data)["fid"].astype(complex)
increments, points = fid.shape
indirect, direct = (np.sin(np.pi * (np.arange(length) + 0.5) / length) for length in fid.shape)
interferograms = np.fft.fft(fid * indirect[:, None] * direct, norm="ortho")
reference = np.fft.fft(interferograms, axis=0, norm="ortho")

schedule = np.sort(np.random.default_rng(0).choice(increments, KEPT, replace=False))
A = argand.operators.Fourier(increments, schedule, inverse=True)
b = interferograms[schedule]
lam = 1e-3 * argand.lam_max(A, b).max()  # one λ for all columns, since the noise is the same in all

start = time.perf_counter()
result = argand.lasso(A, b, lam)
seconds = time.perf_counter() - start

spectra = {f"All {increments} increments": reference, "Zero filling": A.H @ b, "LASSO": result.x}
errors = {name: np.linalg.norm(spectrum - reference) / np.linalg.norm(reference) for name, spectrum in spectra.items()}
print(f"certified: {result.converged.sum()} of {points} problems, worst gap {result.gap.max():.1e}")
print(f"summed objective: {result.objective.sum():.6e}")
print(f"error of the LASSO: {errors['LASSO']:.3f}")
print(f"error of zero filling: {errors['Zero filling']:.2f}")
print(f"time: {1e3 * seconds:.0f} ms")

figure, panels = plt.subplots(1, 3, sharey=True, figsize=(10, 4.4), layout="constrained")
for panel, (name, spectrum) in zip(panels, spectra.items(), strict=True):
    decibels = 20 * np.log10(np.maximum(np.abs(np.fft.fftshift(spectrum)) / np.abs(reference).max(), 1e-6))
    image = panel.imshow(decibels, vmin=-65, vmax=-15, cmap="Blues", aspect="auto", origin="lower")
    title = f"{name} from {KEPT}\nerror {errors[name]:.3f}" if errors[name] else name
    panel.set(title=title, xlabel="direct frequency bin")
panels[0].set_ylabel("indirect frequency bin")
figure.colorbar(image, label="dB from the highest peak")
figure.supxlabel("Data: COSY of cyclosporin, cheminfo/bruker-data-test (MIT)", fontsize="small")
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=100)
print(f"picture: {arguments.output}")
