"""Directions from an 8-antenna radar
==================================

A beamformer with 8 antennas gives wide peaks, and a sparse estimate narrows them. A target keeps its direction while
its phase turns from chirp to chirp. So at each range the chirps form one problem for `argand.lasso` with
``joint=True``: each chirp is a column of b, and all columns share the same few directions.

Data: one measured frame of a 77 GHz FMCW radar from
`PreSenseRadar/OpenRadar <https://github.com/PreSenseRadar/OpenRadar>`__, Apache License 2.0. The script reads an .npz
file with ``adc``, of shape (chirps, antennas, samples). It assumes that the antennas are half a wavelength apart.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

SINES = np.linspace(-1, 1, 128, endpoint=False)
DYNAMIC_RANGE = 35  # dB


def peak_width(profile):
    """Of the highest peak at half its power, in degrees at broadside."""
    strong = np.roll(profile, -np.argmax(profile)) >= profile.max() / np.sqrt(2)
    return np.degrees((np.argmin(strong) + np.argmin(strong[::-1])) * (SINES[1] - SINES[0]))


def decibels(amplitudes):
    return 20 * np.log10(np.maximum(amplitudes / amplitudes.max(), 10 ** (-DYNAMIC_RANGE / 20)))


def draw(maps, chosen, output):
    figure, panels = plt.subplot_mosaic("ab;cc", figsize=(9, 7), height_ratios=[2, 1], layout="constrained")
    axes = list(panels.values())
    for panel, (name, amplitudes) in zip(axes, maps.items(), strict=False):
        image = panel.pcolormesh(SINES, np.arange(len(amplitudes)), decibels(amplitudes), cmap="Blues")
        panel.set(title=name, xlabel="sine of the direction", ylabel="range bin", xticks=[-1, -0.5, 0, 0.5])
        axes[2].plot(SINES, decibels(amplitudes[chosen]), label=name)
    figure.colorbar(image, ax=axes[1], label="dB")
    axes[2].set(title=f"Range bin {chosen}", xlabel="sine of the direction", ylabel="dB")
    axes[2].legend()
    figure.supxlabel("Data: PreSenseRadar/OpenRadar (Apache-2.0)", fontsize="small")
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="radar_fmcw_77ghz.npz")
    parser.add_argument("--output", type=Path, default=Path("out/radar_directions.png"))
    arguments = parser.parse_args()

    adc = np.load(arguments.data)["adc"].astype(complex)
    echoes = np.fft.fft(adc * np.hanning(adc.shape[2])).transpose(2, 1, 0)  # range, antenna, chirp
    antennas = echoes.shape[1]
    steering = np.exp(1j * np.pi * np.outer(np.arange(antennas), SINES)) / np.sqrt(antennas)
    beams = np.linalg.norm(steering.conj().T @ echoes, axis=2)

    start = time.perf_counter()
    A = argand.prepare(steering)
    results = [argand.lasso(A, b, lam_ratio=0.3, joint=True) for b in echoes]
    seconds = time.perf_counter() - start
    sparse = np.array([np.linalg.norm(result.x, axis=1) for result in results])

    chosen = 8 + int(np.argmax(beams[8:-8].max(axis=1)))  # the end bins hold the transmitter's leakage
    print(f"{sum(r.converged for r in results)} of {len(results)} ranges certified in {seconds:.2f} s")
    print(f"worst gap {max(r.gap for r in results):.1e}; {echoes.shape[2]} chirps share each support")
    print(f"directions at a range: median {np.median(np.count_nonzero(sparse, axis=1)):.0f} of {len(SINES)}")
    maps = {"Beamformer": beams, "Joint LASSO": sparse}
    for name, amplitudes in maps.items():
        angle = np.degrees(np.arcsin(SINES[np.argmax(amplitudes[chosen])]))
        print(f"{name}, range bin {chosen}: peak at {angle:.1f}°, {peak_width(amplitudes[chosen]):.1f}° wide")
    draw(maps, chosen, arguments.output)
    print(f"saved {arguments.output}")


if __name__ == "__main__":
    main()
