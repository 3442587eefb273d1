"""The manual's translations from SigPy, against SigPy. They share one file, since it compiles in each process."""

import numpy as np
import pytest

from support import random_array
from translations import assert_near, distance, scan, translated


@pytest.fixture(scope="module")
def sigpy():
    pytest.importorskip("sigpy.mri")
    return pytest.importorskip("sigpy")


def test_least_squares_on_a_linop_and_its_own_y(sigpy):
    rng = np.random.default_rng(0)
    A = sigpy.linop.MatMul((20, 3), random_array(rng, (12, 20)) / 12**0.5)
    y, proxg = random_array(rng, (12, 3)), sigpy.prox.L1Reg(A.ishape, 0.2)
    theirs = sigpy.app.LinearLeastSquares(A, y, proxg=proxg, lamda=0.3, max_iter=1000, show_pbar=False).run()
    row = "SigPy LinearLeastSquares(A, y, proxg=L1Reg(A.ishape, l), lamda=r)"
    assert distance(translated(row, A=A, y=y, l=0.2, r=0.3, tol=1e-12).x.reshape(A.ishape), theirs) < 1e-5


@pytest.mark.parametrize("shape", [(32, 32), (33, 30)], ids=str)
def test_wavelets(sigpy, shape):
    truth, names = scan(shape)
    theirs = sigpy.mri.app.L1WaveletRecon(names["kspace"], names["maps"], 0.02, show_pbar=False).run()
    assert_near(translated("SigPy L1WaveletRecon(kspace, maps, l)", l=0.02, **names).x, theirs, truth)


@pytest.mark.parametrize(
    ("row", "weighted"),
    [
        ("SigPy TotalVariationRecon(kspace, maps, l)", False),
        ("SigPy TotalVariationRecon(kspace, maps, l, weights=w)", True),
    ],
)
def test_total_variation(sigpy, row, weighted):
    _, names = scan((13, 14))
    w = np.random.default_rng(0).uniform(0.3, 2, (13, 14)) * names["kspace"].any(axis=0) if weighted else None
    app = sigpy.mri.app.TotalVariationRecon(names["kspace"], names["maps"], 0.02, w, max_iter=1000, show_pbar=False)
    assert distance(translated(row, l=0.02, w=w, tol=1e-7, **names).x, app.run()) < 1e-4


@pytest.mark.parametrize("shape", [(12, 16), (13, 10)], ids=str)
def test_trajectories(sigpy, shape):
    pytest.importorskip("finufft")
    rng = np.random.default_rng(0)
    image, coord = random_array(rng, shape), rng.uniform(-0.5, 0.5, (30, 2)) * shape
    ours = translated("SigPy nufft(image, coord)", shape=shape, coord=coord) @ image.ravel()
    assert distance(ours, sigpy.nufft(image, coord, oversamp=2, width=6)) < 1e-4
