"""The tones in a simulated, noisy complex series that is observed only on some nights, at uneven times.

The daily rhythm gives each tone aliases one cycle per day away, and in the periodogram those of the strong tones
outgrow the weak ones. The LASSO explains the samples by few frequencies, and `debias` undoes its shrinkage. The tones
lie between the grid's frequencies, so each is read from a run of neighbouring coefficients.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import argand
from argand.operators import NonuniformFourier

TONES = {0.6137: 1.0, 1.2871: 0.25, 2.3519: 0.6, 3.1044: 0.15}  # cycles per day, and amplitude
DAYS, NIGHTS, SAMPLES, NOISE = 60, 40, 200, 0.1
SIZE, STEP = 4096, 1 / 512  # the grid spans ±4 cycles per day, over 8 times finer than 1 / DAYS
FREQUENCIES = STEP * (np.arange(SIZE) - SIZE // 2)


def observe(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The times, in days from the middle of the season, and the samples."""
    nights = rng.choice(DAYS, NIGHTS, replace=False) - DAYS // 2
    times = np.sort(rng.choice(nights, SAMPLES) + rng.uniform(0, 0.4, SAMPLES))
    series = sum(size * np.exp(2j * np.pi * (frequency * times + rng.random())) for frequency, size in TONES.items())
    return times, series + NOISE / np.sqrt(2) * rng.standard_normal(2 * SAMPLES).view(complex)


def read_tones(spectrum: np.ndarray) -> np.ndarray:
    """Rows of a frequency and an amplitude. Coefficients closer than the season can resolve are one tone."""
    support = np.flatnonzero(spectrum)
    runs = np.split(support, 1 + np.flatnonzero(np.diff(FREQUENCIES[support]) > 1 / DAYS))
    return np.array([(np.average(FREQUENCIES[r], weights=np.abs(spectrum[r])), abs(spectrum[r].sum())) for r in runs])


def draw(times: np.ndarray, series: np.ndarray, periodogram: np.ndarray, tones: np.ndarray, output: Path) -> None:
    figure, axes = plt.subplot_mosaic(
        [["series", "series"], ["periodogram", "lasso"]], figsize=(13, 6), height_ratios=[1, 2], layout="constrained"
    )
    axes["series"].plot(times, series.real, ".")
    axes["series"].set(title=f"{SAMPLES} samples at night", xlabel="days", ylabel="real part")
    axes["periodogram"].plot(FREQUENCIES, periodogram, linewidth=0.8, label="estimate")
    axes["lasso"].stem(*tones.T, markerfmt=".", basefmt=" ", label="estimate")
    for name, title in {"periodogram": "Periodogram", "lasso": "LASSO, debiased"}.items():
        axes[name].plot(list(TONES), list(TONES.values()), "o", color="C3", fillstyle="none", ms=9, label="true tones")
        axes[name].set(title=title, xlabel="cycles per day", ylabel="amplitude", xlim=(-4, 4), ylim=(0, 1.1))
        axes[name].legend(loc="upper left")
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--output", type=Path, default=Path("out/uneven_series.png"))
    output = parser.parse_args().output

    times, series = observe(np.random.default_rng(0))

    # A point is the cycles by which one step of the grid turns a sample. The factor makes x the tones' amplitudes.
    A = np.sqrt(SIZE) * NonuniformFourier(SIZE, STEP * times, inverse=True)
    lam = 1.5 * NOISE * np.sqrt(SAMPLES * np.log(SIZE))  # above the noise's largest correlation with a frequency
    result = argand.lasso(A, series, lam)
    print(f"status: {result.status}")

    tones = read_tones(argand.debias(A, series, result.x))
    for frequency, amplitude in tones:
        print(f"tone at {frequency:.4f} cycles per day, of amplitude {amplitude:.3f}")
    draw(times, series, np.abs(A.H @ series) / SAMPLES, tones, output)
    print(f"saved {output}")


if __name__ == "__main__":
    main()
