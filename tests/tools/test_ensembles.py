"""The random ensembles have the distributions and scales that they state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from argand import ensembles


@pytest.mark.parametrize("kind", ["gaussian", "rademacher", "ternary"])
@pytest.mark.parametrize(("field", "d"), [("real", 1), ("complex", 2), ("quaternion", 4)])
def test_matrices_have_uncorrelated_parts_and_unit_columns(kind, field, d):
    A = ensembles.matrix(200, 300, kind, field=field, rng=0)
    assert A.shape == ((200, 300, 4) if d == 4 else (200, 300))
    assert A.dtype == (np.complex128 if d == 2 else np.float64)
    assert A.flags.c_contiguous
    parts = A.view(np.float64).reshape(-1, d) * np.sqrt(200 * d)
    assert_allclose(parts.mean(axis=0), 0, atol=0.02)
    assert_allclose(parts.T @ parts / len(parts), np.eye(d), atol=0.02)  # the printed ternary size would give 2


@pytest.mark.parametrize(("kind", "levels"), [("rademacher", [-1, 1]), ("ternary", [-(1.5**0.5), 0, 1.5**0.5])])
def test_discrete_matrices_take_their_values_equally_often(kind, levels):
    values, counts = np.unique(ensembles.matrix(50, 400, kind, rng=1).view(float), return_counts=True)
    assert_allclose(values, np.array(levels) / 10)
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("kind", ["uniform_phase", "zero_phase", "gaussian", "uniform"])
@pytest.mark.parametrize("field", ["real", "complex", "quaternion"])
@pytest.mark.parametrize("k", [0, 7, 40])
def test_signals_have_exactly_k_nonzeros(kind, field, k):
    x = ensembles.signal(40, k, kind, field=field, rng=2)
    assert x.shape == ((40, 4) if field == "quaternion" else (40,))
    assert x.reshape(40, -1).any(axis=1).sum() == k


def test_nonzeros_have_their_distributions():
    def nonzeros(kind):
        x = ensembles.signal(4000, 2000, kind, rng=3)
        return x[x != 0]

    assert_allclose(np.abs(nonzeros("uniform_phase")), 1)
    assert_array_equal(nonzeros("zero_phase"), 1)
    for sample, distribution in [
        (np.angle(nonzeros("uniform_phase")), stats.uniform(-np.pi, 2 * np.pi)),
        (nonzeros("gaussian").view(float), stats.norm()),
        (nonzeros("uniform").view(float), stats.uniform()),
        (np.flatnonzero(ensembles.signal(10**5, 1000, rng=3)), stats.uniform(0, 10**5)),
    ]:
        assert stats.kstest(sample, distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize("draw", [ensembles.matrix, ensembles.signal])
def test_a_seed_repeats_and_a_generator_advances(draw):
    rng = np.random.default_rng(4)
    first = draw(9, 5, rng=rng)
    assert_array_equal(first, draw(9, 5, rng=4))
    assert not np.array_equal(first, draw(9, 5, rng=rng))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ensembles.matrix(0, 3), ValueError, "m must be at least 1"),
        (lambda: ensembles.matrix(3, 2.5), TypeError, "n must be an integer"),
        (lambda: ensembles.matrix(3, 3, "uniform"), ValueError, "kind.*'ternary'"),
        (lambda: ensembles.matrix(3, 3, rng="seed"), TypeError, "rng"),
        (lambda: ensembles.signal(3, 4), ValueError, "k must be at most n"),
        (lambda: ensembles.signal(3, 1, field="integer"), ValueError, "field"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
