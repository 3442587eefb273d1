"""Reconstruct a simulated 3-D NMR spectrum from a schedule that holds an eighth of its 32 × 32 increments.

The States method records a cosine and a sine part in each indirect dimension, so each increment has four components.
Each one, taken as a plain complex signal, shows a peak four times, at (±f₁, ±f₂). Combining cos ± i·sin in both
dimensions gives four signals that show it once each, and `groups` ties those four coefficients together. Each directly
detected frequency is a plane with a problem of its own, and all are solved in one call.

The rival is iterative soft thresholding (IST) in NumPy, with the same groups, grid and last threshold. Both run on one
thread, and both keep the measured increments. Errors are against the fully sampled spectrum without noise.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand

INCREMENTS = 32  # in each indirect dimension
POINTS = 32  # in the direct one
KEPT = INCREMENTS**2 // 8
GRID = 2 * INCREMENTS  # so that the signal need not be periodic
SIZES = np.array([GRID, GRID, POINTS])
PEAKS = 30
NOISE = 0.1  # in each recorded number, where the peaks start at 0.3 to 1
FLOOR = 0.12  # of the highest peak, for picking peaks and drawing them
IST_ITERATIONS = (25, 50, 100)

SIGNS = np.kron(*2 * [[[1, 1j], [1, -1j]]]) / 2  # from cc, cs, sc and ss to the signs ++, +−, −+ and −−
UP, DOWN = np.arange(GRID), -np.arange(GRID) % GRID
# For each pair of signs and each coefficient, the flat index of the peak that it belongs to.
GROUPS = np.array([GRID * first[:, None] + second for first, second in product((UP, DOWN), repeat=2)])


def bell(length: int) -> np.ndarray:
    return np.cos(np.pi / 2 * np.arange(length) / length)


def simulate(frequencies: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Decaying lines at these frequencies, in cycles per sample. The axes are the component, t₁, t₂ and direct time."""
    rates = 2j * np.pi * frequencies - rng.uniform(0.01, 0.04, frequencies.shape)
    first, second, direct = (
        np.exp(np.outer(rate, np.arange(length)))
        for rate, length in zip(rates.T, (INCREMENTS, INCREMENTS, POINTS), strict=True)
    )
    first, second = (np.array([wave.real, wave.imag]) for wave in (first, second))  # cosine and sine parts
    fid = np.einsum("api,bpj,pk,p->abijk", first, second, direct, rng.uniform(0.3, 1, PEAKS), optimize=True)
    return fid.reshape(4, INCREMENTS, INCREMENTS, POINTS)


def draw_schedule(rng: np.random.Generator) -> np.ndarray:
    """A mask of the grid's increments, denser at early times, where the signal is strong."""
    chance = np.outer(bell(INCREMENTS), bell(INCREMENTS)).ravel() ** 2
    chosen = rng.choice(chance.size, KEPT, replace=False, p=chance / chance.sum())
    keep = np.zeros((GRID, GRID), bool)
    keep[np.divmod(chosen, INCREMENTS)] = True
    return keep


def moduli(x: np.ndarray) -> np.ndarray:
    """The norm of each peak's four parts. The axes of ``x`` are the signs, f₁, f₂ and the direct frequency."""
    power = (x.real**2 + x.imag**2).reshape(4, GRID**2, -1)
    return np.sqrt(sum(part[labels] for part, labels in zip(power, GROUPS, strict=True)))


def completed(x: np.ndarray, samples: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """The signal of the spectrum ``x``, with the measured increments put back."""
    signal = np.fft.ifft2(x, axes=(1, 2), norm="ortho")
    signal[:, keep] = samples
    return signal


def ist(samples: np.ndarray, keep: np.ndarray, lam: float, iterations: int) -> np.ndarray:
    """The threshold falls geometrically, from each plane's highest peak to ``lam``."""
    x = np.zeros((4, *SIZES), complex)
    highest = moduli(np.fft.fft2(completed(x, samples, keep), axes=(1, 2), norm="ortho")).max(axis=(0, 1))
    for threshold in np.geomspace(highest.clip(lam), lam, iterations):
        x = np.fft.fft2(completed(x, samples, keep), axes=(1, 2), norm="ortho")
        x *= (1 - threshold / np.maximum(moduli(x), threshold)).reshape(GRID**2, -1)[GROUPS]
    return x


def spectrum(signal: np.ndarray) -> np.ndarray:
    window = bell(INCREMENTS)
    window[0] /= 2  # or each peak stands on ridges
    windowed = signal[:, :INCREMENTS, :INCREMENTS] * np.outer(window, window)[..., None]
    return np.fft.fft2(windowed, (GRID, GRID), axes=(1, 2))


def picked(image: np.ndarray) -> np.ndarray:
    """The frequencies of the local maxima above the floor."""
    around = image
    for axis in range(3):
        around = np.max([np.roll(around, shift, axis) for shift in (-1, 0, 1)], axis=0)
    return np.argwhere((image == around) & (image > FLOOR * image.max())) / SIZES


def near(peaks: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each of the peaks is within a bin of one of the others."""
    offsets = (peaks[:, None] - others + 0.5) % 1 - 0.5
    return (np.abs(offsets * SIZES) <= 1).all(axis=2).any(axis=1)


def draw(images: dict[str, np.ndarray], keep: np.ndarray, planted: np.ndarray, output: Path) -> None:
    figure, panels = plt.subplots(2, 3, figsize=(13, 9), layout="constrained")
    first, *others = panels.flat
    first.plot(*np.nonzero(keep)[::-1], "s", color="navy", markersize=5)
    first.set(
        title=f"Schedule: {KEPT} of {INCREMENTS**2} increments", xlabel="increment of t₂", ylabel="increment of t₁"
    )
    axis = np.fft.fftshift(np.fft.fftfreq(GRID))
    for panel, (title, image) in zip(others, images.items(), strict=True):
        projection = np.fft.fftshift(image.max(axis=2)) / image.max()
        panel.contour(axis, axis, projection, np.geomspace(FLOOR, 1, 6), colors="navy", linewidths=0.6)
        panel.plot(planted[:, 1], planted[:, 0], "+", color="red", markersize=5)
        panel.set(title=title, xlabel="f₂ (cycles per increment)", ylabel="f₁ (cycles per increment)")
    figure.supxlabel(
        f"The maximum over the direct dimension, with contours from {FLOOR:.0%} of the highest peak. "
        "Crosses: the planted peaks.",
        fontsize="small",
    )
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0, help="of the peaks, the noise and the schedule")
    parser.add_argument("--output", type=Path, default=Path("out/nmr_3d.png"), help="where to save the picture")
    arguments = parser.parse_args()

    rng = np.random.default_rng(arguments.seed)
    planted = rng.uniform(-0.45, 0.45, (PEAKS, 3))
    fid, keep = simulate(planted, rng), draw_schedule(rng)
    measured = fid[:, keep[:INCREMENTS, :INCREMENTS]]
    measured += rng.normal(0, NOISE, (*measured.shape, 2)) @ [1, 1j]

    # Transform the direct dimension, which is always fully sampled, and combine the components.
    full, recorded = (np.fft.fft(signal * bell(POINTS), norm="ortho") for signal in (fid, measured))
    samples = np.tensordot(SIGNS, recorded, 1)

    A = argand.operators.Fourier((4, GRID, GRID), keep[None], inverse=True, axes=(1, 2))
    b = samples.reshape(-1, POINTS)
    noise = NOISE * np.sqrt(2 * np.mean(bell(POINTS) ** 2))  # in each entry of b
    lam = 2 * noise * np.sqrt(4 * KEPT) / GRID  # twice the noise in a group of Aᴴb

    shape = 4, *SIZES
    solutions, seconds = {"zero filling": np.zeros(shape)}, {}
    for name, tol in {"the group LASSO": 1e-6, "the group LASSO to a gap of 1%": 1e-2}.items():
        start = time.process_time()
        result = argand.lasso(A, b, lam, groups=GROUPS.ravel(), tol=tol, threads=1)
        solutions[name], seconds[name] = result.x.reshape(shape), time.process_time() - start
        print(f"certified: {result.converged.sum()} of {POINTS} planes, worst gap {result.gap.max():.1e}")
    for iterations in IST_ITERATIONS:
        name, start = f"IST in {iterations} iterations", time.process_time()
        solutions[name] = ist(samples, keep, lam, iterations)
        seconds[name] = time.process_time() - start

    reference = spectrum(np.tensordot(SIGNS, full, 1))
    spectra = {name: spectrum(completed(x, samples, keep)) for name, x in solutions.items()}
    errors = {name: np.linalg.norm(found - reference) / np.linalg.norm(reference) for name, found in spectra.items()}
    for name, error in errors.items():
        print(f"error of {name}: {error:.3f}" + (f" in {1e3 * seconds[name]:.0f} ms of CPU" if name in seconds else ""))

    # The mistake: the four components as plain complex signals.
    x = argand.lasso(A, recorded.reshape(-1, POINTS), lam / 2, tol=1e-3).x.reshape(shape)
    plain = np.linalg.norm(spectrum(completed(x, recorded, keep)), axis=0)

    mirrors = np.concatenate([planted * signs for signs in ([-1, 1, 1], [1, -1, 1], [-1, -1, 1])])
    for name, image in {"the group LASSO": moduli(spectra["the group LASSO"]), "plain complex numbers": plain}.items():
        peaks = picked(image)
        false = peaks[~near(peaks, planted)]
        print(f"planted peaks found with {name}: {near(planted, peaks).sum()} of {PEAKS}")
        print(f"false peaks with {name}: {len(false)}")
        print(f"mirror peaks with {name}: {near(false, mirrors).sum()}")

    images = {"All increments, without noise": moduli(reference)}
    for name in ("zero filling", f"IST in {IST_ITERATIONS[-1]} iterations", "the group LASSO"):
        images[f"{name[0].upper()}{name[1:]}: error {errors[name]:.3f}"] = moduli(spectra[name])
    images["As plain complex numbers: mirror peaks"] = plain
    draw(images, keep, planted, arguments.output)
    print(f"picture: {arguments.output}")


if __name__ == "__main__":
    main()
