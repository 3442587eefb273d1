"""The `points` of `NonuniformFourier` as quantities with units."""

import numpy as np
import pytest

from argand.operators import NonuniformFourier
from nonuniform_oracles import exact_sums

pytest.importorskip("finufft")

SHAPE = (6, 5)
POINTS = np.random.default_rng(0).uniform(-0.5, 0.5, (12, 2))


@pytest.fixture(scope="module", params=["astropy.units", "pint", "unyt"])
def quantity(request):
    """Makes one from values and the name of a unit."""
    library = pytest.importorskip(request.param)
    return library.unyt_array if request.param == "unyt" else library.Quantity


def assert_samples_at(given, points):
    np.testing.assert_allclose(NonuniformFourier(SHAPE, given) @ np.eye(30), exact_sums(SHAPE, points), atol=1e-12)


@pytest.mark.parametrize(("unit", "scale"), [("km/m", 1000), ("day/hr", 24), ("ms*Hz", 1e-3), ("m/m", 1)])
def test_a_dimensionless_unit_is_applied(quantity, unit, scale):
    assert_samples_at(quantity(POINTS / scale, unit), POINTS)


def test_each_row_of_a_list_has_its_own_unit(quantity):
    rows = [quantity(POINTS[0] / 1000, "km/m"), quantity(POINTS[1] * 100, "cm/m"), POINTS[2]]
    assert_samples_at(rows, POINTS[:3])


def test_the_unit_of_single_precision_is_applied_in_double(quantity):
    values = (POINTS / 24).astype(np.float32)
    assert_samples_at(quantity(values, "day/hr"), 24 * values.astype(float))


@pytest.mark.parametrize(("unit", "name"), [("day", "d"), ("1/m", "m"), ("radian", "rad"), ("degree", "deg")])
def test_any_other_unit_is_refused_by_name(quantity, unit, name):
    for points in (quantity(POINTS, unit), list(quantity(POINTS, unit))):
        with pytest.raises(ValueError, match=f"points has the unit '[^']*{name}[^']*', but must be dimensionless"):
            NonuniformFourier(SHAPE, points)


def test_the_columns_of_an_astropy_table_are_read_with_their_units_and_masks():
    table = pytest.importorskip("astropy.table")
    assert_samples_at(table.Column(POINTS), POINTS)
    assert_samples_at(table.Column(100 * POINTS, unit="%"), POINTS)
    with pytest.raises(ValueError, match="the unit 'BJD'"):
        NonuniformFourier(SHAPE, table.Column(POINTS, unit="BJD"))
    with pytest.raises(ValueError, match="masked"):
        NonuniformFourier(SHAPE, table.MaskedColumn(POINTS, unit="%", mask=POINTS > 0.3))


def test_a_logarithmic_unit_is_not_taken_for_a_factor():
    units = pytest.importorskip("astropy.units")
    with pytest.raises(ValueError, match="the unit 'mag"):
        NonuniformFourier(SHAPE, units.Magnitude(POINTS))
