"""The radio sky from one LOFAR station
====================================

The sky at 68 MHz is imaged from the covariances of 48 antennas. Each pair of antennas measures the sky's Fourier
transform at its baseline, which lies off any grid, so the operator is `argand.operators.NonuniformFourier`. The sky is
taken to be a few sources of positive power, and the beamformer is shown for comparison. The catalogue's positions serve
only to name the peaks and to measure their errors.

Data: measured covariances from `lofar-astron/lofarimaging <https://github.com/lofar-astron/lofarimaging>`__, Apache
License 2.0. The script reads an .npz file with ``cov``, of shape (polarisations, antennas, antennas), with ``pos_m``,
``valid`` and ``freq_hz``, and with the catalogue in ``source_name`` and ``source_lmn``.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import PowerNorm

import argand
from argand.operators import Diagonal, NonuniformFourier
from argand.priors import Sparsity

LIGHT = 299_792_458  # m/s
SIDE = 256
STEP = 2 / SIDE
COSINES = STEP * (np.arange(SIDE) - SIDE // 2)
BLUR = 1.5  # pixels, in the picture alone
SOURCES = 3
APART = 15  # degrees, within which peaks count as one source


def station_axes(positions: np.ndarray) -> np.ndarray:
    """As rows: two axes in the plane that fits the antennas best, near east and north, and its upward normal."""
    normal = np.linalg.svd(positions - positions.mean(axis=0))[2][-1]
    normal *= np.sign(normal[2])
    east = np.cross([0, 1, 0], normal)
    east /= np.linalg.norm(east)
    return np.array([east, np.cross(normal, east), normal])


def degrees_between(directions: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return np.degrees(np.arccos(np.clip(directions @ direction, -1, 1)))


def brightest(image: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The directions of the highest peaks."""
    peaks = []
    for _ in range(SOURCES):
        peaks.append(directions[np.unravel_index(np.argmax(image), image.shape)])
        image = np.where(degrees_between(directions, peaks[-1]) < APART, -np.inf, image)
    return np.array(peaks)


def widened(image: np.ndarray) -> np.ndarray:
    """Blurred, since single pixels are too small to see."""
    kernel = np.exp(-(((COSINES[:, None] - COSINES) / (BLUR * STEP)) ** 2) / 2)
    return kernel @ image @ kernel


def draw(images: dict[str, np.ndarray], visible: np.ndarray, catalogue: dict[str, np.ndarray], output: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(10, 4.7), layout="constrained")
    for panel, (title, image) in zip(axes, images.items(), strict=True):
        shown = np.where(visible, image.clip(0) / image.max(), np.nan)
        mesh = panel.pcolormesh(COSINES, COSINES, shown.T, cmap="magma", norm=PowerNorm(0.5, 0, 1))
        for name, (east, north, _) in catalogue.items():
            panel.add_patch(plt.Circle((east, north), 0.07, fill=False, color="cyan", linewidth=0.8))
            panel.text(east, north - 0.09, name, color="cyan", ha="center", va="top")
        panel.set(title=title, xlabel="direction cosine, east", ylabel="direction cosine, north", aspect="equal")
        panel.locator_params(nbins=4)
        panel.invert_xaxis()  # as seen from below
    figure.colorbar(mesh, ax=axes, label="power, relative to the peak", shrink=0.8)
    figure.supxlabel(
        "Circles: catalogue positions. The rim is the horizon. Data: lofar-astron/lofarimaging (Apache-2.0)",
        fontsize="small",
    )
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="lofar_station.npz")
    parser.add_argument("--output", type=Path, default=Path("out/lofar_sky.png"))
    arguments = parser.parse_args()

    data = np.load(arguments.data)
    covariances, valid = data["cov"].sum(axis=0), data["valid"]
    pairs = np.outer(valid, valid) & ~np.eye(len(valid), dtype=bool)  # an antenna's own power is mostly noise

    # The station is flat but not level. In its own axes the heights vanish, and two dimensions are enough.
    axes = station_axes(data["pos_m"])
    positions = data["pos_m"] @ axes.T * data["freq_hz"] / LIGHT  # in wavelengths
    baselines = positions[:, None] - positions
    print(f"tilt of the station: {np.degrees(np.arccos(axes[2, 2])):.2f}°")
    print(f"heights over its plane: {np.ptp(positions[:, 2]):.1e} wavelengths")

    # The grid's corners are no directions at all. With their columns zeroed, the prior holds them at 0.
    east, north = np.meshgrid(COSINES, COSINES, indexing="ij")
    directions = np.stack([east, north, np.sqrt((1 - east**2 - north**2).clip(0))], axis=-1)
    visible = (np.hypot(east, north) < 1) & (directions @ axes[:, 2] > 0)
    A = NonuniformFourier(visible.shape, STEP * baselines[..., :2], inverse=True) @ Diagonal(visible)

    beams = (A.H @ (pairs * covariances).ravel()).real.reshape(visible.shape)
    lam = 0.25 * beams.max()  # from beams.max() up, the sky is empty
    result = argand.reconstruct(A, covariances, Sparsity(), lam, mask=pairs, constraint="nonnegative", tol=1e-4)
    print(f"status: {result.status}, with {np.count_nonzero(result.x)} of {visible.sum()} pixels lit")

    catalogue = dict(zip(data["source_name"], data["source_lmn"] @ axes.T, strict=True))
    for title, image in {"Beamformer": beams, "Sparse reconstruction": result.x}.items():
        peaks = brightest(image, directions)
        for name, direction in catalogue.items():
            print(f"{title}, degrees from {name}: {degrees_between(peaks, direction).min():.2f}")
    images = {"Beamformer": beams, f"Sparse reconstruction, {BLUR}-pixel blur": widened(result.x)}
    draw(images, visible, catalogue, arguments.output)
    print(f"saved {arguments.output}")


if __name__ == "__main__":
    main()
