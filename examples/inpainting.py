"""A colour photograph from 40% of its pixels.

With no operator, the mask says which pixels are known. The wavelets run along the rows and columns only.

Image: the astronaut Eileen Collins, NASA, public domain, as scikit-image ships it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import argand
from argand import plot
from argand.priors import Wavelets

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--output", type=Path, default=Path("out/inpainting.png"))
output = parser.parse_args().output

photograph = astronaut()[:256, 96:352].astype(np.float32) / 255
known = np.random.default_rng(0).random((256, 256, 1)) < 0.4  # the same in each colour
damaged = np.where(known, photograph, np.nan)

result = argand.reconstruct(None, damaged, Wavelets(axes=(0, 1)), 0.01, mask=known)
print(f"status: {result.status}")
for name, image in {"zero filling": photograph * known, "the reconstruction": result.x}.items():
    print(f"error of {name}: {np.linalg.norm(image - photograph) / np.linalg.norm(photograph):.3f}")

figure, axes = plt.subplots(1, 2, figsize=(12, 4.5), width_ratios=[1, 2], layout="constrained")
axes[0].imshow(photograph)
axes[0].set(title="Original (NASA)", xticks=[], yticks=[])
plot.image(result, None, damaged, mask=known, ax=axes[1]).set_title(f"From {known.mean():.0%} of the pixels")
output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(output, dpi=110)
