"""A colour image from quaternion measurements
===========================================

A pixel is the quaternion r i + g j + b k. Each 8 × 8 tile is measured by the same 24 random quaternion combinations of
its 64 pixels. `argand.quaternion.basis_pursuit` finds the tiles' cosine coefficients, whose three colours vanish
together. The weights grow with frequency, because a photograph has most of its energy at low frequencies.

Data: the photograph of the astronaut Eileen Collins by NASA, in the public domain, as scikit-image ships it.
The script generates the measurements.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.fft import idct
from skimage.data import astronaut

import argand

TILE = 8
MEASUREMENTS = 24
SIDE = 256


def left_product(A):
    """The real matrix by which the quaternion matrix A acts on vectors whose parts are flattened."""
    w, x, y, z = np.moveaxis(A, -1, 0)
    blocks = np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
    return blocks.transpose(2, 0, 3, 1).reshape(4 * len(A), -1)


def through(matrix, quaternions):
    """A real matrix of `left_product`'s kind, applied to each column of an (n, K, 4) array."""
    count = quaternions.shape[1]
    return (matrix @ quaternions.transpose(0, 2, 1).reshape(-1, count)).reshape(-1, 4, count).transpose(0, 2, 1)


def to_tiles(image):
    """(pixel, tile, part), with a scalar part of 0."""
    tiles = image.reshape(SIDE // TILE, TILE, SIDE // TILE, TILE, 3).transpose(1, 3, 0, 2, 4).reshape(TILE**2, -1, 3)
    return np.pad(tiles, ((0, 0), (0, 0), (1, 0)))


def to_image(tiles):
    grid = tiles[..., 1:].reshape(TILE, TILE, SIDE // TILE, SIDE // TILE, 3)
    return grid.transpose(2, 0, 3, 1, 4).reshape(SIDE, SIDE, 3).clip(0, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--output", type=Path, default=Path("out/colour_image.png"))
    output = parser.parse_args().output

    image = astronaut()[:SIDE, 96 : 96 + SIDE] / 255
    sensing = np.random.default_rng(0).standard_normal((MEASUREMENTS, TILE**2, 4))
    b = through(left_product(sensing), to_tiles(image))

    cosines = idct(np.eye(TILE), axis=0, norm="ortho")
    synthesis = np.kron(cosines, cosines)
    A = np.einsum("mpq,pn->mnq", sensing, synthesis)
    weights = 1 + np.hypot(*np.indices((TILE, TILE))).ravel()
    start = time.perf_counter()
    result = argand.quaternion.basis_pursuit(A, b, weights=weights, tol=1e-4)
    print(f"{result.converged.sum()} of {b.shape[1]} tiles certified in {time.perf_counter() - start:.2f} s")

    recovered = {
        "Least norm": to_image(through(np.linalg.pinv(left_product(sensing)), b)),
        "Quaternion basis pursuit": to_image(np.tensordot(synthesis, result.x, 1)),
    }
    figure, axes = plt.subplots(1, 3, figsize=(9, 3.8), layout="constrained")
    figure.suptitle(f"{MEASUREMENTS} quaternion measurements for each {TILE**2} pixels")
    panels = {"Original": image}
    for name, picture in recovered.items():
        title = f"{name}: PSNR {-10 * np.log10(np.mean((picture - image) ** 2)):.1f} dB"
        panels[title] = picture
        print(title)
    for panel, (title, picture) in zip(axes, panels.items(), strict=True):
        panel.imshow(picture)
        panel.set_title(title.replace(": ", "\n"))
        panel.set_axis_off()
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=110)
    print(f"saved {output}")


if __name__ == "__main__":
    main()
