"""Units are converted and come out on the result, or are refused by name."""

import astropy.units
import dask.array
import numpy as np
import pynbody
import pytest
import sphgrid
import unyt
from astropy.nddata import NDDataArray
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked
from scenes import CUBE, SQUARE, assert_near, cloud
from sphgrid import Chunks, Field


class Unyt:
    def given(self, values, unit):
        return unyt.unyt_array(values, unit)

    def taken(self, array, unit):
        return array.to_value(unit)


class Astropy:
    def given(self, values, unit):
        return astropy.units.Quantity(values, unit)

    taken = Unyt.taken


class Pynbody:
    def given(self, values, unit):
        return pynbody.array.SimArray(values, unit.replace("**", "^").replace("*", " "))

    def taken(self, array, unit):
        return np.asarray(array.in_units(unit.replace("**", "^").replace("*", " ")))


libraries = pytest.mark.parametrize("library", [Unyt(), Astropy(), Pynbody()], ids=lambda kind: type(kind).__name__)


@libraries
def test_mixed_units_are_converted(library):
    (pos, support, mass), given = cloud(), library.given
    plain = sphgrid.deposit(pos, support, mass, cells=8, period=1, values=[mass], **SQUARE)
    view = {"lower": (0, 0, -np.inf), "upper": [given(1e3, "m"), given(1e5, "cm"), np.inf], "period": given(1e3, "m")}
    particles = given(pos, "km"), given(support * 1e3, "m"), given(mass, "kg")
    alone = sphgrid.deposit(*particles, cells=8, **view)
    assert_near(library.taken(alone, "g*m**-2"), plain[:1] * 1e-3, 1e-6)
    density, heat = sphgrid.deposit(*particles, cells=8, values=[given(mass, "K")], **view)
    assert_near(library.taken(heat, "kg*K*km**-2"), plain[1], 1e-6)
    assert_near(library.taken(sphgrid.weighted_mean(heat, density), "K"), plain[1] / plain[0], 1e-6)


@libraries
def test_volumes_divisors_chunks_and_sizes(library):
    given = library.given
    view = {"output": "volume", "cells": 1, "lower": (0, 0, 0), "upper": given([2.0] * 3, "m")}
    pieces = [{"pos": given([[1.0] * 3], "m"), "mass": given([8.0], "kg")}]
    pieces += [{"pos": given([[150.0] * 3], "cm"), "mass": given([8e3], "g")}]
    fields = [Field(given(3.0, "K"), divisor=given(2.0, "kg*m**-3"))]
    assert_near(
        library.taken(sphgrid.deposit(Chunks(pieces), method="ngp", fields=fields, **view), "K"), [[[[3]]]], 1e-9
    )

    pos, walls = given([[0.5, 1, 1], [1.5, 1, 1]], "m"), {"lower": (0, 0, 0), "upper": given([200.0] * 3, "cm")}
    assert_near(library.taken(sphgrid.neighbour_distances(pos, 1), "cm"), [100, 100], 1e-9)
    assert_near(library.taken(sphgrid.voronoi_volumes(pos, **walls), "m**3"), [4, 4], 1e-9)
    report = sphgrid.Report()
    grid = sphgrid.estimate(pos, 4, estimator="tess", cell_volumes=given(5e6, "cm**3"), report=report, **view)
    assert_near(library.taken(grid, "m**-3"), [[[[1]]]], 1e-9)
    assert report.trimmed == 0


@libraries
def test_what_cannot_be_converted_is_refused_by_name(library):
    given = library.given
    call = {"pos": given([[0.5] * 3], "m"), "h": given(0.1, "m"), "mass": 1, "cells": 4}
    call |= {"lower": (0, 0), "upper": given([1.0, 1.0], "m")}
    other = Astropy() if isinstance(library, Unyt) else Unyt()
    for change, cause in [
        ({"h": 0.1}, "pos is in .*'m' but h has no unit"),
        ({"upper": (1, 1)}, "upper has no unit"),
        ({"upper": [given(1.0, "m"), 1.0]}, "upper has no unit"),
        ({"pos": [[0.5] * 3]}, "h is in .* but pos has no unit"),
        ({"h": given(0.1, "s")}, "h is in .*'s', which does not convert"),
        ({"mass": other.given(1.0, "kg")}, "one library's units"),
        ({"support_per_h": given(1.0, "m")}, "support_per_h must be plain"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sphgrid.deposit(**{**call, **change})


def test_other_kinds_of_units_are_refused():
    import swiftsimio

    class Labelled(np.ndarray):
        units = "furlong"

    comoving = swiftsimio.cosmo_array([1.0], "kg", comoving=True, scale_factor=0.5, scale_exponent=0)
    for values, cause in [
        (np.ones(1).view(Labelled), "Labelled in 'furlong'"),
        (comoving, "cosmo_array, which may be comoving"),
        (astropy.units.Magnitude([1.0] * astropy.units.W), r"values\[0\] is in .*not proportional"),
        (unyt.unyt_array([20.0], "degC"), r"values\[0\] is in .*not proportional"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sphgrid.deposit([[0.5] * 3], 0.1, 1, cells=4, values=[values], **SQUARE)


def test_pynbody_converts_comoving_units_by_its_snapshot():
    snapshot = pynbody.new(gas=1)
    snapshot.properties["a"] = 0.5
    snapshot["pos"], snapshot["mass"] = np.array([[1.0, 1, 1]]), np.array([8.0])
    snapshot["pos"].units, snapshot["mass"].units = "kpc a", "Msol"
    view = {"cells": 1, "lower": (0, 0), "upper": pynbody.array.SimArray([1.0, 1.0], "kpc")}
    part = snapshot.gas[[0]]
    image = sphgrid.deposit(part["pos"], mass=snapshot["mass"], method="ngp", **view)
    assert_near(image.in_units("Msol kpc^-2"), [[[8]]], 1e-9)


class Holder:
    """Any object that NumPy can turn into an array."""

    def __init__(self, array):
        self.array, self.shape = array, array.shape

    def __array__(self, dtype=None, copy=None):
        return self.array


def lazy(array):
    return dask.array.from_array(array, chunks=1, asarray=False)


HIDDEN = [False, True]
MASKED = {
    "np.ma": lambda mass: np.ma.array(mass, mask=HIDDEN),
    "np.ma in dask": lambda mass: lazy(np.ma.array(mass, mask=HIDDEN)),
    "np.ma in an object": lambda mass: Holder(np.ma.array(mass, mask=HIDDEN)),
    "np.ma in a list": lambda mass: [mass[0], np.ma.masked],
}


def total(mass):
    return sphgrid.deposit([[0.5] * 3] * 2, mass=mass, method="ngp", cells=1, **SQUARE)


@pytest.mark.parametrize("wrap", MASKED)
def test_no_wrapper_loses_a_mask(wrap):
    assert total(MASKED[wrap](np.array([1.0, 2.0]))).item() == 1
    assert sphgrid.weighted_mean(MASKED[wrap](np.array([1.0, 2.0])), [2, 2], fill=-1).tolist() == [0.5, -1]
    grid = sphgrid.estimate([[0.2] * 3, [0.7] * 3], MASKED[wrap](np.ones(2)), estimator="tess", cells=1, **CUBE)
    assert_near(grid, [[[1]]], 1e-12)


@libraries
@pytest.mark.parametrize("wrap", MASKED)
def test_no_wrapper_loses_a_unit(library, wrap):
    mass = library.given([1.0, 2.0], "kg")
    # An element of pynbody's array is a plain number.
    if not (isinstance(library, Pynbody) and "list" in wrap):
        assert_near(library.taken(total(MASKED[wrap](mass)), "g"), [[[1000]]], 1e-9)


def test_astropy_masks():
    kg = astropy.units.kg
    for mass in (Masked([1.0, 2.0] * kg, HIDDEN), MaskedColumn([1.0, 2.0], mask=HIDDEN, unit=kg)):
        assert total(mass).item() == 1 * kg
    assert total(NDDataArray([1.0, 2.0], mask=np.array(HIDDEN), unit=kg)).item() == 1 * kg


def test_a_masked_setting_is_refused():
    with pytest.raises(ValueError, match="upper has masked entries"):
        sphgrid.deposit([[0.5] * 3], 0.1, 1, cells=1, lower=(0, 0), upper=np.ma.array([1, 1], mask=HIDDEN))


def test_chunks_agree_on_their_units():
    view, pos = {"method": "ngp", "cells": 1, **SQUARE}, [[0.5] * 3]
    pieces = [{"pos": [], "mass": []}, {"pos": pos, "mass": [2.0] * astropy.units.kg}]
    assert sphgrid.deposit(Chunks(pieces), **view).item() == 2 * astropy.units.kg
    with pytest.raises(ValueError, match="mass has no unit"):
        sphgrid.deposit(Chunks([*pieces, {"pos": pos, "mass": 1}]), **view)
    with pytest.raises(ValueError, match="same factors"):
        sphgrid.deposit(Chunks([*pieces, {"pos": pos, "fields": [Field(mass=False)]}]), **view)
