"""A plug-in changes only how a kernel meets a cell: the particles, their copies and the depth are the tool's.

Every kernel here spans many pixels, so each tool's own map is right, whatever it takes to be in view.
"""

import datasets
import numpy as np
import pynbody
import pytest
import sarracen.interpolate as sarracen
import sphgrid
import swiftsimio
import yt
from datasets import Gas, in_pynbody, in_sarracen, in_swiftsimio
from scenes import assert_near, cloud
from swiftsimio.visualisation import projection, volume_render
from swiftsimio.visualisation import slice as slicing

BOX, DENSITY, TILT = 10.0, ("gas", "density"), [1.0, 0.3, 2.0]


def gas(smallest, largest, count):
    pos, support, mass = cloud(count, smallest, largest, seed=3)
    return Gas(BOX * pos, BOX * support, mass * (BOX * support) ** 2, mass, mass, BOX)


# The kernels of the second are wider than the box.
USUAL, HUGE = gas(0.25, 0.4, 12), gas(0.7, 1.6, 5)
# Some of these lie one, two and three boxes away.
STRAY = USUAL._replace(position=USUAL.position + BOX * np.outer(np.arange(12) % 4, [1, 0, -1]))


def compare(tool, render, tolerance=0.015):
    theirs = render(False)
    with sphgrid.plug_into(tool):
        ours = render(True)
    assert not np.array_equal(ours, theirs)
    assert_near(ours, theirs, tolerance)


SOURCES = {
    "everything": lambda data: data.all_data(),
    "a long cylinder": lambda data: data.disk("c", (0, 0, 1), 3, 10),
    "a tilted cylinder": lambda data: data.disk("c", TILT, 4, 12),
    "a sphere at a corner": lambda data: data.sphere([1, 9, 1], 4.5),
    "a slab across the edge": lambda data: data.region([5, 5, 0], [0, 0, -3], [10, 10, 2]),
}


def in_yt(gas, periodicity):
    data = datasets.in_yt(gas, periodicity)
    data.use_sph_normalization = False
    return data


@pytest.mark.parametrize(("width", "centre"), [(10.0, [5, 5, 5]), (6.0, [1, 9, 5]), (26.0, [5, 5, 5])])
@pytest.mark.parametrize("source", SOURCES)
def test_yt_projections(source, width, centre):
    data = in_yt(USUAL, True)
    image = data.proj(DENSITY, "z", data_source=SOURCES[source](data))
    compare("yt", lambda _: image.to_frb(width, 160, center=centre)[DENSITY])


YT = {
    "projection": lambda data: data.proj(DENSITY, "x").to_frb(22.0, 128)[DENSITY],
    "slice": lambda data: data.slice("y", 0.5).to_frb(22.0, 128)[DENSITY],
    "slice of a sphere": lambda data: data.slice("z", 9.0, data_source=data.sphere([4, 4, 8], 4)).to_frb(12.0, 96)[
        DENSITY
    ],
    "grid": lambda data: data.arbitrary_grid([0, 1, 0], [10, 7, 10], [48, 32, 48])[DENSITY],
    "cutting plane": lambda data: data.cutting(TILT, [1, 9, 5]).to_frb(22.0, 128)[DENSITY],
    "off axis": lambda data: yt.off_axis_projection(data, [1, 9, 5], TILT, [22.0] * 3, (128, 128), DENSITY, depth=7.0),
    "off axis from outside": lambda data: yt.off_axis_projection(
        data, [22, 5, 5], TILT, [40.0] * 3, (200, 200), DENSITY
    ),
}


@pytest.mark.parametrize(("gas", "periodicity"), [(USUAL, True), (USUAL, (True, False, False)), (HUGE, True)])
@pytest.mark.parametrize("case", YT)
def test_yt_boxes(case, gas, periodicity):
    data = in_yt(gas, periodicity)
    compare("yt", lambda _: YT[case](data))


PYNBODY = {
    "projection": {"width": 10.0, "out_units": "g cm^-2"},
    "wide projection": {"width": 34.0, "out_units": "g cm^-2", "resolution": 300},
    "slab": {"width": 7.0, "out_units": "g cm^-2", "restrict_depth": True},
    "oblong slice": {"width": 24.0, "nx": 240, "ny": 60},
    "grid": {"width": 11.0, "target": "volume", "resolution": 64},
}


@pytest.mark.parametrize(("gas", "is_periodic"), [(STRAY, True), (STRAY, False), (HUGE, True)])
@pytest.mark.parametrize("case", PYNBODY)
def test_pynbody(case, gas, is_periodic):
    settings = {"resolution": 100, "approximate_fast": False, **PYNBODY[case]}
    pipeline = pynbody.sph.renderers.make_render_pipeline
    # pynbody reads its kernel from a table without interpolating.
    compare("pynbody", lambda _: pipeline(in_pynbody(gas, is_periodic), **settings).render(), 0.04)


def kpc(values):
    return swiftsimio.cosmo_array(values, "kpc", comoving=True, scale_factor=1.0, scale_exponent=1)


SWIFTSIMIO = {
    "wide projection": (projection.project_gas, "fast", {"resolution": 160, "region": kpc([-8, 18, -3, 23])}),
    "slab across the edge": (projection.project_gas, "fast", {"resolution": 64, "region": kpc([5, 13, 0, 8, -3, 4])}),
    "masked": (projection.project_gas, "fast", {"resolution": 64, "mask": np.array([0, 3, 4])}),
    "wide slice": (
        slicing.slice_gas,
        "sph",
        {"resolution": 160, "z_slice": kpc([2])[0], "region": kpc([-8, 18, 0, 13])},
    ),
    "grid at a corner": (volume_render.render_gas, "scatter", {"resolution": 32, "region": kpc([-2, 5] * 3)}),
}


@pytest.mark.parametrize(("gas", "is_periodic"), [(STRAY, True), (USUAL, False), (HUGE, True)])
@pytest.mark.parametrize("case", SWIFTSIMIO)
def test_swiftsimio(case, gas, is_periodic, tmp_path):
    (call, default, settings), data = SWIFTSIMIO[case], in_swiftsimio(gas, tmp_path)
    settings = {"periodic": is_periodic, **settings}
    compare("swiftsimio", lambda ours: call(data, backend="sphgrid" if ours else default, **settings))


@pytest.mark.parametrize("parallel", [False, True])
def test_swiftsimios_oblong_projection_is_part_of_the_square_one(parallel, tmp_path):
    def render(height, backend):
        region = kpc([0, 10, 0, height])
        return projection.project_gas(data, 64, region=region, backend=backend, parallel=parallel and backend != "fast")

    data = in_swiftsimio(USUAL, tmp_path)
    before = render(2.5, "fast")
    with sphgrid.plug_into("swiftsimio"):
        ours, theirs = render(2.5, "sphgrid"), render(2.5, "fast")
    square = render(10, "fast")
    assert (ours.units, ours.cosmo_factor) == (square.units, square.cosmo_factor)
    assert_near(ours, square[:, :16], 0.015)
    assert np.array_equal(theirs, before)


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        (sarracen.interpolate_3d_proj, {"xlim": (-8, 38), "ylim": (0, 12), "x_pixels": 300}),
        (sarracen.interpolate_3d_cross, {"xlim": (-8, 38), "ylim": (0, 12), "x_pixels": 300, "z_slice": 4.0}),
        (sarracen.interpolate_3d_grid, {"xlim": (2, 8), "ylim": (0, 6), "zlim": (4, 7), "x_pixels": 32}),
    ],
)
def test_sarracen(call, settings):
    compare("sarracen", lambda _: call(in_sarracen(USUAL), "rho", normalize=False, **settings))
