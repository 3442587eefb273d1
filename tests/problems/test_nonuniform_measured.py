"""reconstruct on a measured scan off the grid. Data: imr-framework/OCTOPUS, GPL-3.0."""

import numpy as np

import argand
from argand.operators import Coils, NonuniformFourier
from argand.priors import Wavelets
from support import data_file


def test_a_third_of_the_spiral_shots_gives_the_image_of_them_all() -> None:
    data = np.load(data_file("mri_spiral_8coil.npz"))
    maps, reference = data["maps"], data["reference"]
    F = NonuniformFourier(reference.shape, data["points"][::3])

    result = argand.reconstruct(Coils(F, maps), data["kspace"][:, ::3], Wavelets(), 0.016, mask=F.density() ** -0.5)

    assert result.converged
    assert np.linalg.norm((result.x - reference)[maps.any(axis=0)]) < 0.06 * np.linalg.norm(reference)
