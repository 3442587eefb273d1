"""Wavelet against PyWavelets."""

import pickle

import numpy as np
import pytest

from argand.operators import Wavelet
from argand.operators._filters import daubechies
from support import DTYPES, random_array, tolerance

pywt = pytest.importorskip("pywt")


def test_filters_match_the_tables_to_rounding():
    for moments in range(1, 39):
        np.testing.assert_allclose(daubechies(moments), pywt.Wavelet(f"db{moments}").rec_lo, rtol=0, atol=2e-15)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", ["haar", "db2", "db3", "db4", "db9", "db38"])
@pytest.mark.parametrize(
    ("shape", "levels"),
    [
        ((2,), 1),
        ((64,), 6),
        ((40000,), 4),
        ((24, 40), 3),
        ((256, 128), None),
        ((8, 12, 20), 2),
        ((4, 4, 4, 4), 2),
        ((5,), 0),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Wavelet has 0 levels")
def test_analysis_matches_pywavelets_and_synthesis_undoes_it(shape, levels, name):
    W = Wavelet(shape, name, levels)
    for dtype in DTYPES:
        x = random_array(np.random.default_rng(0), shape, dtype)
        bands = pywt.wavedecn(x.astype(np.result_type(dtype, float)), name, mode="periodization", level=levels)
        expected = pywt.coeffs_to_array(bands)[0].ravel()
        for ours, exact in ((W.rmatvec(x.ravel()), expected), (W @ expected.astype(dtype), x.ravel())):
            assert ours.dtype == dtype
            assert np.linalg.norm(ours - exact) <= tolerance(dtype) * np.linalg.norm(exact)


def test_default_levels_stop_where_the_shape_cannot_be_halved():
    x = np.random.default_rng(1).standard_normal(200)
    expected = np.concatenate(pywt.wavedec(x, "haar", mode="periodization", level=3))
    np.testing.assert_allclose(Wavelet(200, "haar").H @ x, expected, atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((64, 63),), r"\(64, 63\).*odd"),
        ((24, "db2", 4), "levels must be from 0 to 3"),
        ((8, "coif4"), "'haar'.*'coif4'"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        Wavelet(*arguments)


@pytest.mark.filterwarnings("error")
def test_no_levels_by_default_warns_once_and_stays_the_identity():
    with pytest.warns(UserWarning, match=r"0 levels.*up to 2") as caught:
        W = Wavelet((16, 12))
    assert caught[0].filename == __file__
    for same in (pickle.loads(pickle.dumps(W)), Wavelet((16, 12), levels=0)):
        np.testing.assert_array_equal(same @ np.arange(192.0), np.arange(192.0))
