"""distributed.reconstruct, against the local call."""

import dask.array as da
import numpy as np
import pytest

import argand
from argand.operators import Coils, Fourier
from argand.priors import Sparsity, TotalVariation
from support import random_array

K, GRID = 5, (8, 8)

rng = np.random.default_rng(0)
IMAGES = np.kron(random_array(rng, (2, 2, K)), np.ones((4, 4, 1))) + 0.1 * random_array(rng, (*GRID, K))
KEEP = rng.random(GRID) < 0.6
F = Fourier(GRID, KEEP)
COILS = Coils(F, random_array(rng, (2, *GRID)))
SAMPLES = F @ IMAGES.reshape(-1, K)
SPECTRA = np.fft.fft2(IMAGES, axes=(0, 1), norm="ortho")
MASKS = rng.random((*GRID, K)) < 0.8
LAM = np.linspace(0.05, 0.2, K)

CALLS = {
    "flat": (F, SAMPLES, {"lam": LAM}),
    "single precision": (F, SAMPLES.astype(np.complex64), {"lam": 0.1}),
    "whole grid": (F, SPECTRA, {"lam": 0.1, "x0": IMAGES}),
    "coils": (COILS, (COILS @ IMAGES.reshape(-1, K)).reshape(*COILS.output_shape, K), {"lam": 0.1}),
    "sigma": (F, SAMPLES, {"prior": TotalVariation(), "sigma": 5 * LAM}),
    "lam left out": (F, SAMPLES, {"seed": 3}),
    "denoising": (None, IMAGES.real, {"shape": GRID}),
    "one mask": (None, IMAGES, {"shape": GRID, "lam": 0.1, "mask": MASKS[..., 0], "x0": IMAGES[..., 0]}),
    "masks": (None, np.where(MASKS, IMAGES, np.nan), {"shape": GRID, "lam": 0.1, "mask": MASKS}),
    "masks of lines": (None, IMAGES, {"shape": GRID, "lam": 0.1, "mask": MASKS[0]}),
    "real": (F, SAMPLES, {"prior": Sparsity(), "lam": LAM, "constraint": "real"}),
    "one image": (F, SPECTRA[..., 0], {"lam": 0.1}),
    "one image and no lam": (None, IMAGES[..., 0], {}),
}


def fields(result):
    values = {name: value for name, value in vars(result).items() if value is not None}
    values["u"], values["v"] = values.pop("dual")
    return values


def assert_same(result, local):
    given, wanted = fields(result), fields(local)
    assert given.keys() == wanted.keys()
    assert repr(given.pop("prior")) == repr(wanted.pop("prior"))
    assert given.pop("stages") == wanted.pop("stages")
    for name, value in wanted.items():
        if np.asarray(value).dtype.kind == "U":
            assert np.array_equal(given[name], value)
        else:
            assert (np.shape(given[name]), np.asarray(given[name]).dtype) == (np.shape(value), np.asarray(value).dtype)
            np.testing.assert_allclose(given[name], value, rtol=1e-7, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("call", CALLS)
def test_a_lazy_reconstruction_is_the_local_one(call):
    A, b, keywords = CALLS[call]
    chunked = {key: da.from_array(one, 3) if isinstance(one, np.ndarray) else one for key, one in keywords.items()}
    lazy = argand.distributed.reconstruct(A, da.from_array(b, (*(5,) * (b.ndim - 1), 2)), **chunked)
    local = argand.reconstruct(A, b, **keywords)
    assert_same(lazy.compute(), local)
    for promised, given in zip((lazy.x, *lazy.dual), (local.x, *local.dual), strict=True):
        assert (promised.shape, promised.dtype) == (given.shape, given.dtype)


def test_a_persisted_result_keeps_its_pair_and_its_curves():
    kept = argand.distributed.reconstruct(F, da.from_array(SAMPLES, (-1, 2))).persist()
    local = argand.reconstruct(F, SAMPLES)
    assert_same(kept.compute(), local)
    lams = kept.lams.compute()
    assert lams.shape == kept.lams.shape
    assert np.array_equal(lams[: len(local.lams)], local.lams, equal_nan=True)
    assert np.isnan(lams[len(local.lams) :]).all()


def test_a_chunk_with_the_shape_of_the_grid_is_still_several_problems():
    A = Fourier((4, 4), [0, 1, 4, 5])
    b = random_array(np.random.default_rng(1), (4, 9))
    lazy = argand.distributed.reconstruct(A, da.from_array(b, 4), lam=0.1)
    assert_same(lazy.compute(), argand.reconstruct(A, b, lam=0.1))


def test_an_error_names_the_image_by_its_number_in_the_whole_call():
    b = IMAGES.copy()
    b[1, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"b\[1, 2, 3\] is NaN"):
        argand.distributed.reconstruct(None, da.from_array(b, (-1, -1, 2)), lam=0.1, shape=GRID).compute()


@pytest.mark.parametrize(
    ("b", "keywords", "error", "message"),
    [
        (SAMPLES[1:], {}, ValueError, "b must have shape"),
        (SAMPLES, {"lam": LAM[1:]}, ValueError, "each of the 5 problems"),
        (SAMPLES, {"lam": LAM, "sigma": 1.0}, TypeError, "not both"),
        (SAMPLES, {"prior": 0.1}, TypeError, "lam is the fourth"),
        (SPECTRA, {"mask": MASKS[..., :2]}, ValueError, "does not broadcast"),
        (SPECTRA, {"x0": IMAGES[..., :2]}, ValueError, r"\(8, 8, 5\)"),
    ],
)
def test_bad_arguments_are_refused_at_once(b, keywords, error, message):
    with pytest.raises(error, match=message):
        argand.distributed.reconstruct(F, da.from_array(b, 2), **keywords)
