"""Path delays of a Wi-Fi channel
==============================

A channel's frequency response is the sum of a few delayed paths. In this capture the 16 pilot tones read 0, which is a
gross error. `argand.robust_lasso`, the L1–L1 problem, fits the other tones with or without a mask over the pilots. The
ordinary LASSO is shown for comparison.

Data: a measured 80 MHz 802.11ax capture from `Gi-z/CSIKit <https://github.com/Gi-z/CSIKit>`__, © 2020 Glenn Forbes, MIT
licence. The script reads an .npz file with ``csi``, ``subcarrier``, ``valid`` and ``spacing_hz``.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("data", type=Path)
parser.add_argument("--output", type=Path, default=Path("out/wifi_delays.png"))
arguments = parser.parse_args()

data = np.load(arguments.data)
b, valid = data["csi"][0, 0, 0].astype(complex), data["valid"].astype(bool)
frequencies = data["subcarrier"] * data["spacing_hz"]
delays = np.arange(-400, 200, 3.125) * 1e-9  # from the receiver's own timing, four to a resolution cell
A = np.exp(-2j * np.pi * np.outer(frequencies, delays))

start = time.perf_counter()
masked = argand.robust_lasso(A, b, lam_ratio=0.03, mask=valid)
unmasked = argand.robust_lasso(A, b, masked.lam)
print(f"both L1–L1 problems took {time.perf_counter() - start:.2f} s")
results = {
    "L1–L1 with the mask": masked,
    "L1–L1 without it": unmasked,
    "LASSO without it": argand.lasso(A, b, lam_ratio=0.003),
}

figure, (above, below) = plt.subplots(2, figsize=(9, 6.5), layout="constrained")
above.plot(frequencies[valid] / 1e6, np.abs(b[valid]), ".", color="0.7", markersize=3, label="Measured")
above.plot(frequencies[~valid] / 1e6, np.abs(b[~valid]), "v", color="C3", label="Pilots, which read 0")
for (name, result), marker, width in zip(results.items(), "ox+", (3.5, 1.2, 1.2), strict=True):
    fit, paths = A @ result.x, np.flatnonzero(result.x)
    misfit = np.linalg.norm((fit - b)[valid]) / np.linalg.norm(b)
    strongest = delays[np.abs(result.x).argmax()] * 1e9
    print(f"{name}: {result.status}, {len(paths)} taps, strongest at {strongest:.1f} ns, live-tone misfit {misfit:.4f}")
    above.plot(frequencies / 1e6, np.abs(fit), linewidth=width, label=name)
    below.semilogy(delays[paths] * 1e9, np.abs(result.x[paths]), marker, fillstyle="none", label=name)
above.set(xlabel="Frequency offset (MHz)", ylabel="Channel gain")
below.set(xlabel="Delay (ns)", ylabel="Amplitude")
above.legend(loc="lower center", bbox_to_anchor=(0.5, 0.1), ncols=2)
below.legend()
figure.supxlabel("Data: Gi-z/CSIKit (MIT)", fontsize="small")
arguments.output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.output, dpi=110)
