"""An HSQC spectrum from 16 of 64 increments
=========================================

Recording 16 of the 64 increments would save 75% of the measuring time. Each ¹H frequency is a problem of its own, and
one call of `argand.lasso` solves them all.

The States method records a cosine and a sine part of each increment. Either one, taken as a plain complex signal, shows
each peak at +f and at −f. Their combinations cos + i·sin and cos − i·sin show it at +f alone and at −f alone, so the
argument ``groups`` ties those two coefficients together.

For comparison, iterative soft thresholding (IST) runs in NumPy with the same groups, grid and last threshold. Both run
on one thread, and both keep the measured increments. Errors are relative to the fully sampled spectrum, which is itself
noisy.

Data: the measured 600 MHz HSQC of menthol from `cheminfo/nmr-dataset1 <https://github.com/cheminfo/nmr-dataset1>`__,
© 2020 cheminfo, MIT licence. The script reads an .npz file with ``fid``, of shape (increments, 2, points), and with
``sw_hz``, ``obs_mhz`` and ``carrier_ppm`` for ¹³C and ¹H.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

KEPT = 16
GRID = 128  # ¹³C frequencies: twice the increments, so that the signal need not be periodic
MIRROR = -np.arange(GRID) % GRID
SIGNS = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)  # from cos and sin to cos ± i·sin
IST_ITERATIONS = (25, 50, 100, 200)


def bell(length: int) -> np.ndarray:
    return np.cos(np.pi / 2 * np.arange(length) / length)


def draw_schedule(increments: int, rng: np.random.Generator) -> np.ndarray:
    """The first increment and a random choice of the others, denser at early times, which the window favours."""
    chance = bell(increments)[1:] ** 2
    others = rng.choice(np.arange(1, increments), KEPT - 1, replace=False, p=chance / chance.sum())
    return np.sort([0, *others])


def moduli(x: np.ndarray) -> np.ndarray:
    """The norm of each peak's two parts. The axes of ``x`` are the sign, ¹³C and ¹H."""
    power = x.real**2 + x.imag**2
    return np.sqrt(power[0] + power[1, MIRROR])


def completed(x: np.ndarray, samples: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """The signal of the spectrum ``x``, with the measured increments put back."""
    signal = np.fft.ifft(x, axis=1, norm="ortho")
    signal[:, schedule] = samples
    return signal


def ist(samples: np.ndarray, schedule: np.ndarray, lam: float, iterations: int) -> np.ndarray:
    """The threshold falls geometrically, from each column's highest peak to ``lam``."""
    x = np.zeros((2, GRID, samples.shape[-1]), complex)
    highest = moduli(np.fft.fft(completed(x, samples, schedule), axis=1, norm="ortho")).max(axis=0)
    for threshold in np.geomspace(highest.clip(lam), lam, iterations):
        x = np.fft.fft(completed(x, samples, schedule), axis=1, norm="ortho")
        factors = 1 - threshold / np.maximum(moduli(x), threshold)
        x[0] *= factors
        x[1] *= factors[MIRROR]
    return x


def draw(images: dict[str, np.ndarray], carbon: np.ndarray, proton: np.ndarray, top: float, output: Path) -> None:
    figure, panels = plt.subplots(3, 2, sharex=True, sharey=True, figsize=(9, 9.5), layout="constrained")
    for panel, (title, image) in zip(panels.flat, images.items(), strict=True):
        panel.contour(
            proton, carbon, np.fft.fftshift(image), top * np.geomspace(0.05, 1, 7), colors="navy", linewidths=0.6
        )
        panel.set(title=title, xlim=(3.5, 0.4), ylim=(80, 0), xlabel="¹H (ppm)", ylabel="¹³C (ppm)")
        panel.label_outer()
    figure.suptitle(f"The fully sampled spectrum, and five reconstructions from {KEPT} increments")
    figure.supxlabel(
        "Contours from 5% of the highest peak. Data: HSQC of menthol, cheminfo/nmr-dataset1 (MIT)", fontsize="small"
    )
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="nmr_hsqc_menthol.npz")
    parser.add_argument("--seed", type=int, default=0, help="of the schedule")
    parser.add_argument("--output", type=Path, default=Path("out/nmr_hsqc.png"), help="where to save the picture")
    arguments = parser.parse_args()

    # Transform the direct dimension, which is always fully sampled. The axes are then the part, the increment and ¹H.
    data = np.load(arguments.data)
    increments, _, points = data["fid"].shape
    parts = np.fft.fft(data["fid"].swapaxes(0, 1) * bell(points) ** 2, norm="ortho")
    full = np.tensordot(SIGNS, parts, 1)
    schedule = draw_schedule(increments, np.random.default_rng(arguments.seed))
    samples = full[:, schedule]

    keep = np.isin(np.arange(GRID), schedule)
    A = argand.operators.Fourier((2, GRID), keep[None], inverse=True, axes=1)
    groups = np.concatenate([np.arange(GRID), MIRROR])
    b = samples.reshape(-1, points)
    lam = 0.5 * np.median(argand.lam_max(A, b, groups=groups))  # most columns hold only noise

    start = time.process_time()
    result = argand.lasso(A, b, lam, groups=groups, threads=1)
    seconds = {"the group LASSO": time.process_time() - start}
    print(f"certified: {result.converged.sum()} of {points} problems, worst gap {result.gap.max():.1e}")

    shape = 2, GRID, points
    solutions = {"zero filling": np.zeros(shape), "the group LASSO": result.x.reshape(shape)}
    for iterations in IST_ITERATIONS:
        name, start = f"IST in {iterations} iterations", time.process_time()
        solutions[name] = ist(samples, schedule, lam, iterations)
        seconds[name] = time.process_time() - start
    solutions["the LASSO without groups"] = argand.lasso(A, b, lam / np.sqrt(2)).x.reshape(shape)

    window = bell(increments)
    window[0] /= 2  # or each peak stands on a ridge

    def spectrum(signal: np.ndarray) -> np.ndarray:
        return np.fft.fft(signal[:, :increments] * window[:, None], GRID, axis=1)

    reference = spectrum(full)
    spectra = {name: spectrum(completed(x, samples, schedule)) for name, x in solutions.items()}
    errors = {name: np.linalg.norm(found - reference) / np.linalg.norm(reference) for name, found in spectra.items()}
    for name, error in errors.items():
        print(f"error of {name}: {error:.3f}" + (f" in {1e3 * seconds[name]:.0f} ms of CPU" if name in seconds else ""))

    # The mistake: the cosine and sine parts as two plain complex signals.
    recorded = parts[:, schedule]
    x = argand.lasso(A, recorded.reshape(-1, points), lam / np.sqrt(2)).x.reshape(shape)
    plain = np.linalg.norm(spectrum(completed(x, recorded, schedule)), axis=0)

    truth, grouped = moduli(reference), moduli(spectra["the group LASSO"])
    top = truth.max()
    mirrors = (truth[MIRROR] > 0.1 * top) & (truth < 0.02 * top)
    for name, image in {"all increments": truth, "the group LASSO": grouped, "plain complex numbers": plain}.items():
        print(f"highest mirror peak with {name}: {image[mirrors].max() / top:.3f} of the highest peak")

    images = {f"All {increments} increments": truth}
    for name in (
        "zero filling",
        f"IST in {IST_ITERATIONS[-1]} iterations",
        "the LASSO without groups",
        "the group LASSO",
    ):
        images[f"{name[0].upper()}{name[1:]}: error {errors[name]:.3f}"] = moduli(spectra[name])
    images["As plain complex numbers: mirror peaks"] = plain
    carbon, proton = (
        carrier + np.fft.fftshift(np.fft.fftfreq(size)) * width / mhz
        for size, carrier, width, mhz in zip(
            truth.shape, data["carrier_ppm"], data["sw_hz"], data["obs_mhz"], strict=True
        )
    )
    draw(images, carbon, proton, top, arguments.output)
    print(f"picture: {arguments.output}")


if __name__ == "__main__":
    main()
