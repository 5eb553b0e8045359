"""Plugged in, each tool's call gives the tool's own result where that is right, and a converged one where it is not."""

import warnings

import datasets
import numpy as np
import pynbody
import pytest
import sarracen.interpolate as sarracen
import sphgrid
import swiftsimio
import yt
from datasets import Gas, in_pynbody, in_sarracen, in_swiftsimio
from scenes import assert_near, cloud, halved
from sphgrid import HandedBackWarning, _plugins
from swiftsimio.visualisation import projection, volume_render
from swiftsimio.visualisation import slice as slicing

BOX = 10.0
DENSITY, HEAT = ("gas", "density"), ("gas", "temperature")
CENTRE, NORMAL = [4.0, 5.5, 5.0], [1.0, 0.3, 2.0]


def gas(smallest, largest, count):
    pos, support, mass = cloud(count, smallest, largest)
    return Gas(BOX * pos, BOX * support, mass, 1 / mass, 10 ** (2 * mass), BOX)


# The tools resolve every kernel of the first, and miss most of the second.
SMOOTH, SHARP = gas(0.3, 0.45, 40), gas(0.005, 0.2, 300)


# yt's objects hold their dataset weakly.
loaded = []


def in_yt(*arguments):
    loaded.append(datasets.in_yt(*arguments))
    return loaded[-1]


def kpc(values):
    return swiftsimio.cosmo_array(values, "kpc", comoving=True, scale_factor=1.0, scale_exponent=1)


def backend(default):
    return "sphgrid" if _plugins.plugs.get("swiftsimio") else default


def pipeline(data, n, **settings):
    return pynbody.sph.renderers.make_render_pipeline(data, **{"width": 9.0, "resolution": n, **settings}).render()


def limits(n, **more):
    return {"x_pixels": n, "y_pixels": n * 3 // 4, "xlim": (1, 9), "ylim": (2, 9), **more}


def unnormalised(data):
    data.use_sph_normalization = False
    return data


def gathering(data):
    data.sph_smoothing_style, data.num_neighbors = "gather", 8
    return data


def with_kernel(data, name):
    data.kernel_name = name
    return data


TURN = sphgrid.rotation_towards(NORMAL)

# Each is a function of the gas, the resolution and a folder. These are linear in the particles.
SUMS = {
    "swiftsimio projection": lambda gas, n, folder: projection.project_gas(
        in_swiftsimio(gas, folder), n, region=kpc([1, 9, 0, 8, 2, 7]), backend=backend("fast")
    ),
    "swiftsimio rotated": lambda gas, n, folder: projection.project_gas(
        in_swiftsimio(gas, folder),
        n,
        rotation_matrix=TURN,
        rotation_center=kpc(CENTRE),
        periodic=False,
        parallel=backend("") != "",
        backend=backend("fast"),
    ),
    "swiftsimio slice": lambda gas, n, folder: slicing.slice_gas(
        in_swiftsimio(gas, folder), n, kpc([0.5])[0], region=kpc([1, 9, 4, 8]), backend=backend("sph")
    ),
    "swiftsimio grid": lambda gas, n, folder: volume_render.render_gas(
        in_swiftsimio(gas, folder), n, backend=backend("scatter")
    ),
    "yt projection": lambda gas, n, _: in_yt(gas, True).proj(DENSITY, "y").to_frb(9.0, (n, n * 3 // 4))[DENSITY],
    "yt other kernel": lambda gas, n, _: with_kernel(in_yt(gas), "wendland4").proj(HEAT, "x").to_frb(9.0, n)[HEAT],
    "yt off axis": lambda gas, n, _: yt.off_axis_projection(
        in_yt(gas, True), CENTRE, NORMAL, [8.0, 6.0, 1.0], (n, n * 3 // 4), DENSITY, north_vector=[0, 1, 0], depth=5.0
    ),
    "yt from behind": lambda gas, n, _: yt.off_axis_projection(in_yt(gas), CENTRE, [0, 0, -1], [8.0] * 3, (n, n), HEAT),
    "yt slice": lambda gas, n, _: unnormalised(in_yt(gas, True)).slice("x", 0.5).to_frb(9.0, n)[DENSITY],
    "yt cutting plane": lambda gas, n, _: unnormalised(in_yt(gas, True)).cutting(NORMAL, CENTRE).to_frb(8.0, n)[HEAT],
    "yt grid": lambda gas, n, _: unnormalised(in_yt(gas)).arbitrary_grid([1, 2, 3], [9, 8, 7], [n, n * 3 // 4, n // 2])[
        DENSITY
    ],
    "pynbody projection": lambda gas, n, _: pipeline(in_pynbody(gas, True), n, out_units="g cm^-2", threaded=True),
    "pynbody slab": lambda gas, n, _: pipeline(
        in_pynbody(gas), n, width=6.0, out_units="Msol pc^-2", restrict_depth=True, kernel="WendlandC2", threaded=False
    ),
    "pynbody slice": lambda gas, n, _: pipeline(in_pynbody(gas), n, quantity="temp", nx=n, ny=n * 3 // 4),
    "pynbody grid": lambda gas, n, _: pynbody.sph.render_3d_grid(in_pynbody(gas, True), nx=n, width=8.0),
    "sarracen projection": lambda gas, n, _: sarracen.interpolate_3d_proj(
        in_sarracen(gas), "T", rotation=[10, 20, 30], rot_origin=CENTRE, **limits(n, normalize=False)
    ),
    "sarracen slice": lambda gas, n, _: sarracen.interpolate_3d_cross(
        in_sarracen(gas), "rho", z_slice=4.0, **limits(n, normalize=False)
    ),
    "sarracen vectors": lambda gas, n, _: sarracen.interpolate_3d_cross_vec(
        in_sarracen(gas), "m", "T", "rho", z_slice=4.0, **limits(n, normalize=False)
    )[1],
    "sarracen grid": lambda gas, n, _: sarracen.interpolate_3d_grid(
        in_sarracen(gas), "rho", z_pixels=n // 2, zlim=(3, 7), **limits(n, normalize=False)
    ),
    "sarracen flat": lambda gas, n, _: sarracen.interpolate_2d(in_sarracen(gas, 2), "T", **limits(n, normalize=False)),
}
MEANS = {
    "yt": lambda gas, n, _: in_yt(gas, True).proj(HEAT, "z", weight_field=DENSITY).to_frb(9.0, n)[HEAT],
    "yt off axis": lambda gas, n, _: yt.off_axis_projection(
        in_yt(gas), CENTRE, NORMAL, [4.0] * 3, (n, n), HEAT, weight=DENSITY
    ),
    "yt slice plot": lambda gas, n, _: yt.SlicePlot(in_yt(gas, True), "y", HEAT, buff_size=(n, n)).frb[HEAT],
    "pynbody": lambda gas, n, _: pipeline(in_pynbody(gas, True), n, quantity="temp", weight="rho"),
    "pynbody denoised": lambda gas, n, _: pynbody.plot.sph.image(
        in_pynbody(gas, True), "temp", width=9.0, resolution=n, denoise=True, noplot=True
    ),
    "sarracen": lambda gas, n, _: sarracen.interpolate_3d_cross(
        in_sarracen(gas), "T", z_slice=5.0, **limits(n, xlim=(3, 7), ylim=(3, 7))
    ),
}


def assert_same_kind(ours, theirs):
    assert (type(ours), str(getattr(ours, "units", None))) == (type(theirs), str(getattr(theirs, "units", None)))
    assert not np.array_equal(ours, theirs)


@pytest.mark.parametrize("case", SUMS)
def test_sums_are_the_tools_own_but_converged(case, tmp_path):
    render = SUMS[case]
    theirs = render(SMOOTH, 48, tmp_path)
    with sphgrid.plug_into(case.split()[0]):
        ours = render(SMOOTH, 48, tmp_path)
        coarse, fine = (render(SHARP, n, tmp_path) for n in (8, 16))
    assert_same_kind(ours, theirs)
    # pynbody reads its kernel from a table without interpolating.
    assert_near(ours, theirs, 0.04 if "pynbody" in case else 0.015)
    assert_near(halved(fine), coarse, 2e-4)


@pytest.mark.parametrize("case", MEANS)
def test_weighted_means_are_the_tools_own(case):
    theirs = MEANS[case](SMOOTH, 48, None)
    with sphgrid.plug_into(case.split()[0]):
        ours = MEANS[case](SMOOTH, 48, None)
    assert_same_kind(ours, theirs)
    assert_near(ours, theirs, 0.03)


def test_yts_covering_grids_are_converged():
    data = unnormalised(in_yt(SHARP, True))
    with sphgrid.plug_into("yt"):
        coarse, fine = (data.covering_grid(level, [0.0] * 3, [2**level] * 3)[DENSITY] for level in (3, 4))
    assert_near(halved(fine), coarse, 2e-4)


def test_pynbodys_sky():
    def render(gas, nside, **more):
        # Its rule is for kernels that look small, so the gas stands well away from the observer.
        far = in_pynbody(gas._replace(position=gas.position + [20, -30, 10]))
        return pynbody.sph.render_spherical_image(far, nside=nside, **more)

    theirs = render(SMOOTH, 64)
    with sphgrid.plug_into("pynbody"):
        ours, sharp = render(SMOOTH, 64), render(SHARP, 4, out_units="Msol sr^-1")
        with pytest.warns(HandedBackWarning, match="thin shell"):
            shell = render(SMOOTH, 8, distance=37.0)
    assert_same_kind(ours, theirs)
    assert_near(ours, theirs, 0.04)
    assert_near(4 * np.pi * sharp.mean(), SHARP.mass.sum(), 1e-6)
    assert_near(shell, render(SMOOTH, 8, distance=37.0), 1e-6)


def test_pynbodys_approximate_mode_is_bypassed():
    data = in_pynbody(SHARP)
    with sphgrid.plug_into("pynbody"):
        fast, full = (pipeline(data, 320, out_units="g cm^-2", approximate_fast=flag) for flag in (True, False))
    assert np.array_equal(fast, full)


def test_yt_marks_pixels_where_the_field_is_zero():
    cold = SMOOTH._replace(temperature=np.zeros(40))
    with sphgrid.plug_into("yt"):
        assert in_yt(cold, True).proj(HEAT, "z").to_frb(9.0, 8).get_mask(HEAT).all()


def test_sarracens_dead_particles_stay_dead():
    support = SMOOTH.support * np.where(np.arange(40) < 10, np.arange(40) % 2 - 1, 1)
    with sphgrid.plug_into("sarracen"):
        found = SUMS["sarracen slice"](SMOOTH._replace(support=support), 8, None)
        assert_near(found, SUMS["sarracen slice"](Gas(*(part[10:] for part in SMOOTH[:5]), BOX), 8, None), 1e-6)


def test_only_bad_particles_are_handed_back():
    heat = np.where(np.arange(300) == 7, np.nan, SHARP.temperature)
    rest = Gas(*(np.delete(part, 7, 0) for part in SHARP[:5]), BOX)
    with sphgrid.plug_into("pynbody"):
        # pynbody leaves a NaN out.
        with pytest.warns(HandedBackWarning, match="not finite"):
            found = SUMS["pynbody slice"](SHARP._replace(temperature=heat), 16, None)
        assert_near(found, SUMS["pynbody slice"](rest, 16, None), 1e-6)
    heat = np.where(SHARP.support == SHARP.support.max(), np.nan, SHARP.temperature)
    with sphgrid.plug_into("yt"):
        # yt shows one.
        with pytest.warns(HandedBackWarning, match="not finite"):
            found = SUMS["yt other kernel"](SHARP._replace(temperature=heat), 16, None).d
        wanted = SUMS["yt other kernel"](SHARP._replace(temperature=np.nan_to_num(heat)), 16, None).d
    assert 0 < np.isnan(found).sum() < 64
    assert_near(found[~np.isnan(found)], wanted[~np.isnan(found)], 1e-6)


class Narrow(pynbody.sph.kernels.CubicSplineKernel):
    def get_value(self, d, h=1):
        return super().get_value(2 * d, h) * 8


@pytest.mark.parametrize(
    ("tool", "cause", "call"),
    [
        ("pynbody", "z_camera", lambda: pipeline(in_pynbody(SMOOTH), 16, out_units="g cm^-2", z_camera=20.0)),
        ("pynbody", "kernel of your own", lambda: pipeline(in_pynbody(SMOOTH), 16, kernel=Narrow)),
        ("yt", "kernel 'none'", lambda: with_kernel(in_yt(SMOOTH), "none").proj(HEAT, "x").to_frb(9.0, 8)[HEAT]),
        ("yt", "'gather'", lambda: gathering(in_yt(SMOOTH)).slice("z", 5.0).to_frb(9.0, 8)[HEAT]),
        ("sarracen", "along a line", lambda: sarracen.interpolate_2d_line(in_sarracen(SMOOTH, 2), "T", pixels=8)),
    ],
)
def test_a_call_that_cannot_be_served_is_handed_back_with_one_warning(tool, cause, call):
    theirs = call()
    with sphgrid.plug_into(tool), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert np.array_equal(call(), theirs) and np.array_equal(call(), theirs)
    (message,) = [str(warning.message) for warning in caught if warning.category is HandedBackWarning]
    assert cause in message


def test_plugs_nest_and_leave_the_tool_as_it_was():
    renderer, tables = pynbody.sph.renderers.ImageRenderer, (projection.backends, slicing.backends_get_hsml)
    before = dict(vars(renderer)), *map(dict, tables)
    with sphgrid.plug_into("swiftsimio"):
        outer, inner = sphgrid.plug_into("pynbody"), sphgrid.plug_into("pynbody", tolerance=1e-2, threads=2)
        loose = SUMS["pynbody slab"](SMOOTH, 64, None)
        inner.undo()
        inner.undo()
        usual = SUMS["pynbody slab"](SMOOTH, 64, None)
        assert vars(renderer) != before[0]
        outer.undo()
    assert 1e-5 < abs(loose - usual).max() / usual.max() < 1e-2
    assert (dict(vars(renderer)), *map(dict, tables)) == before


@pytest.mark.parametrize(
    "arguments", [{"tool": "splash"}, {"tool": "yt", "tolerance": 1}, {"tool": "yt", "threads": 0}]
)
def test_bad_arguments_are_refused_at_once(arguments):
    with pytest.raises(ValueError, match="choose from|must lie between"):
        sphgrid.plug_into(**arguments)
