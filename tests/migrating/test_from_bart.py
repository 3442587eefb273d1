"""The manual's translations from BART, against its program."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import argand
from support import random_array
from translations import assert_near, defined, distance, quoted, scan, translated

pytestmark = pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")


@pytest.fixture
def bart(tmp_path):
    """Runs a command on arrays, which it names 0, 1 and so on. The result has no axes of length 1."""

    def run(command, *arrays):
        for name, array in enumerate(arrays):
            (tmp_path / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))}\n")
            array.astype(np.complex64).T.tofile(tmp_path / f"{name}.cfl")
        words, environment = ["bart", *command.split(), "0", "1", "out"], os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, check=True, timeout=120)
        shape = list(map(int, (tmp_path / "out.hdr").read_text().splitlines()[1].split()))
        return np.fromfile(tmp_path / "out.cfl", np.complex64).reshape(shape, order="F").squeeze()

    return run


@pytest.fixture
def release_of_the_notes():
    if not subprocess.run(["bart", "version"], capture_output=True, text=True).stdout.startswith("v0.8"):
        pytest.skip("the manual describes the odd sizes of BART 0.8")


def pics(bart, options, *, kspace, maps, **_):
    sizes = (*kspace.shape[1:], 1)[:3]
    return bart(f"pics {options}", *(np.moveaxis(one, 0, -1).reshape(*sizes, -1) for one in (kspace, maps)))


def test_wavelets(bart):
    truth, names = scan((32, 32))
    theirs = pics(bart, "-w1 -i100 -R W:3:0:0.01", **names)
    assert_near(translated("bart pics -w1 -R W:3:0:l", l=0.01, **names).x, theirs, truth)


def test_total_variation_is_near_and_differs_inside_the_image(bart):
    truth, names = scan((32, 32))
    theirs = pics(bart, "-w1 -i500 -R T:3:0:0.03", **names)
    ours = translated("bart pics -w1 -R T:3:0:l", l=0.03, tol=1e-5, **names).x
    assert_near(ours, theirs, truth)
    assert distance(ours[8:-8, 8:-8], theirs[8:-8, 8:-8]) > 1e-3


@pytest.mark.parametrize(("shape", "axes"), [((16, 20), 3), ((8, 12, 8), 7)], ids=["slice", "volume"])
def test_backward_differences_give_the_same_image(bart, shape, axes):
    _, names = scan(shape)
    ours = argand.reconstruct(names["A"], names["kspace"], defined("backward_variation")(shape), 0.03, tol=1e-6)
    assert distance(ours.x, pics(bart, f"-w1 -i1000 -R T:{axes}:0:0.03", **names)) < 1e-4


def test_without_w1_the_data_are_rescaled(bart):
    _, names = scan((16, 16))
    images = (pics(bart, "-R T:3:0:0.03", kspace=scale * names["kspace"], maps=names["maps"]) for scale in (1, 100))
    assert distance(*images) < 1e-4


@pytest.mark.usefixtures("release_of_the_notes")
@pytest.mark.parametrize(
    ("shape", "sign", "shift"),
    [((16, 20), 1, 0), ((18, 18), 1, 0), ((18, 16), -1, 0), ((17, 16), None, 1), ((19, 16), None, 1)],
)
def test_pics_negates_or_shifts_the_image_on_some_sizes(bart, shape, sign, shift):
    image = random_array(np.random.default_rng(0), shape)
    kspace = (argand.operators.Fourier(shape, centered=True) @ image.ravel()).reshape(1, *shape)
    theirs = pics(bart, "-w1 -l2 -r0", kspace=kspace, maps=np.ones_like(kspace))
    if sign is None:
        assert distance(np.roll(np.abs(image), shift, axis=0), np.abs(theirs)) < 1e-4
        assert distance(np.roll(image, shift, axis=0), theirs) > 1
    else:
        assert distance(sign * image, theirs) < 1e-4


def sampled(shape):
    """An image, a trajectory of BART's, and argand's samples."""
    pytest.importorskip("finufft")
    rng, traj = np.random.default_rng(0), np.zeros((3, 6, 5), complex)
    image = random_array(rng, shape)
    traj[: len(shape)] = rng.uniform(-0.3, 0.3, (len(shape), 6, 5)) * np.reshape(shape, (-1, 1, 1))
    return image, traj, translated("BART nufft", shape=shape, traj=traj) @ image.ravel()


@pytest.mark.parametrize("shape", [(16, 20), (18, 16), (16, 20, 16)], ids=str)
def test_trajectories(bart, shape):
    image, traj, ours = sampled(shape)
    assert distance(ours, bart("nufft", traj, image)) < 5e-3  # the accuracy of BART's gridding


@pytest.mark.usefixtures("release_of_the_notes")
@pytest.mark.parametrize("shape", [(17, 16), (17, 19)], ids=str)
def test_the_origin_of_an_odd_axis(bart, shape):
    image, traj, ours = sampled(shape)
    points = np.moveaxis(traj.real, 0, -1)[..., :2] / shape
    turn = quoted("np.exp(-1j * np.pi * points @ (np.array(shape) % 2))", points=points, shape=shape)
    assert distance(ours, turn * bart("nufft -s", traj, image) / image.size**0.5) < 1e-4
