"""A photograph from 40% of its pixels
===================================

`argand.reconstruct` fills in the missing pixels of a colour photograph. It needs no operator, since the mask says which
pixels are known. The wavelets run along the rows and columns, and not across the colours.

Data: the photograph of the astronaut Eileen Collins by NASA, in the public domain, as scikit-image ships it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage.data import astronaut

import argand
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

panels = {"Original (NASA)": photograph, f"{known.mean():.0%} of the pixels": photograph * known, "Restored": result.x}
figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for panel, (title, image) in zip(axes, panels.items(), strict=True):
    panel.imshow(image.clip(0, 1))
    panel.set(title=title, xticks=[], yticks=[])
output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(output, dpi=110)
