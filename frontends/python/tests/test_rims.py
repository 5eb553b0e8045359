"""A mean shows gas only where there is some: the images that it is made of end within 1% of the support."""

import numpy as np
import pynbody
import pytest
import sarracen.interpolate as sarracen
import sphgrid
import yt
from datasets import Gas, in_pynbody, in_sarracen, in_swiftsimio, in_yt
from sphgrid._plugins import _hooks
from swiftsimio.visualisation import projection, volume_render
from swiftsimio.visualisation import slice as slicing

BOX, N, GRID = 10.0, 400, 96
DENSITY, HEAT = ("gas", "density"), ("gas", "temperature")
MIDDLE = [5.0] * 3
# yt's slices do not see a particle that is alone.
BALL = Gas(np.full((2, 3), 5.0), np.full(2, 4.0), np.ones(2), np.ones(2), np.full(2, 7.0), BOX)


def radii(shape):
    """The distance of each cell's centre from that of the box."""
    return np.sqrt(sum(x**2 for x in np.meshgrid(*((np.arange(n) + 0.5) * BOX / n - 5 for n in shape), indexing="ij")))


def direct(call, gas, **view):
    maps = call(gas.position, gas.support, gas.mass, values=[gas.temperature], sharp_rim=True, **view)
    return sphgrid.weighted_mean(maps[1], maps[0])


def by_swiftsimio(call, gas, folder, *arguments):
    """Its users divide two maps."""
    data = in_swiftsimio(gas, folder)
    data.gas.heat = data.gas.masses * gas.temperature
    heat, mass = (np.asarray(call(data, *arguments, project=name, backend="sphgrid")) for name in ("heat", "masses"))
    return sphgrid.weighted_mean(heat, mass)


def by_pynbody(gas, **settings):
    settings = {"quantity": "temp", "width": BOX, "resolution": N, **settings}
    return pynbody.sph.renderers.make_render_pipeline(in_pynbody(gas), **settings).render()


def by_sarracen(call, gas, n=N, dimensions=3, **settings):
    return call(in_sarracen(gas, dimensions), "T", x_pixels=n, xlim=(0, BOX), ylim=(0, BOX), **settings)


# Each gives the mean temperature across the box, from the gas, yt's dataset of it and a folder.
MEANS = {
    "direct": lambda gas, *_: direct(sphgrid.deposit, gas, cells=N, lower=(0, 0), upper=(BOX, BOX)),
    "yt slice": lambda _, data, __: data.slice("z", 5.0).to_frb(BOX, N)[HEAT],
    "yt cutting plane": lambda _, data, __: data.cutting([1, 2, 3], MIDDLE).to_frb(BOX, N)[HEAT],
    "yt projection": lambda _, data, __: data.proj(HEAT, "z", weight_field=DENSITY).to_frb(BOX, N)[HEAT],
    "yt off axis": lambda _, data, __: yt.off_axis_projection(
        data, MIDDLE, [1, 2, 3], [BOX] * 3, (N, N), HEAT, weight=DENSITY
    ),
    "yt grid": lambda _, data, __: data.arbitrary_grid([0] * 3, [BOX] * 3, [GRID] * 3)[HEAT],
    "pynbody projection": lambda gas, *_: by_pynbody(gas, weight="rho"),
    "pynbody denoised": lambda gas, *_: by_pynbody(gas, denoise=True),
    "sarracen projection": lambda gas, *_: by_sarracen(sarracen.interpolate_3d_proj, gas),
    "sarracen slice": lambda gas, *_: by_sarracen(sarracen.interpolate_3d_cross, gas, z_slice=5.0),
    "sarracen flat": lambda gas, *_: by_sarracen(sarracen.interpolate_2d, gas, dimensions=2),
    "sarracen grid": lambda gas, *_: by_sarracen(sarracen.interpolate_3d_grid, gas, GRID, zlim=(0, BOX)),
    "swiftsimio projection": lambda gas, _, folder: by_swiftsimio(projection.project_gas, gas, folder, N),
    "swiftsimio slice": lambda gas, _, folder: by_swiftsimio(
        lambda data, **more: slicing.slice_gas(data, N, data.metadata.boxsize[2] / 2, **more), gas, folder
    ),
    "swiftsimio grid": lambda gas, _, folder: by_swiftsimio(volume_render.render_gas, gas, folder, GRID),
}


def mean_of(case, gas, folder):
    with sphgrid.plug_into(case.split()[0].replace("direct", "yt")), np.errstate(invalid="ignore"):
        return np.nan_to_num(np.asarray(MEANS[case](gas, in_yt(gas), folder)))


@pytest.mark.parametrize("case", MEANS)
def test_the_gas_ends_at_its_support(case, tmp_path):
    image = mean_of(case, BALL, tmp_path)
    # swiftsimio projects with a 2D kernel of another radius.
    support = 4.0 * (1.897367 / 1.936492 if case == "swiftsimio projection" else 1)
    radius, half_diagonal = radii(image.shape), BOX / len(image) * image.ndim**0.5 / 2
    assert not image[radius > 1.01 * support + half_diagonal].any()
    assert np.allclose(image[radius < 0.99 * support - half_diagonal], 7.0, rtol=1e-4)


def test_a_discs_cavity_stays_empty(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    ring = Gas(5 + 3 * np.c_[np.cos(angle), np.sin(angle), 0 * angle], np.full(60, 2.0), *np.ones((3, 60)), BOX)
    image = mean_of("sarracen projection", ring, tmp_path)
    cavity = (image[radii(image.shape) < 2] == 0).sum() * (BOX / N) ** 2
    assert 0.95 < cavity / np.pi < 1.05


@pytest.mark.parametrize("case", ["direct", "yt slice", "pynbody projection", "sarracen slice", "swiftsimio slice"])
def test_hot_gas_beside_a_dense_cold_clump_keeps_its_temperature(case, tmp_path):
    support, mass, heat = np.array([[2.5, 4.9], [1e8, 1.0], [10.0, 1e6]])
    image = mean_of(case, Gas(BALL.position, support, mass, np.ones(2), heat, BOX), tmp_path)
    radius = radii(image.shape)
    assert np.allclose(image[(radius > 1.01 * 2.5 + BOX / N) & (radius < 4)], 1e6, rtol=1e-4)


def test_plain_sums_do_not_pay_for_a_sharp_rim(monkeypatch, tmp_path):
    def sums(**choice):
        asked.clear()
        with sphgrid.plug_into("yt", **choice), sphgrid.plug_into("pynbody", **choice):
            data.proj(HEAT, "z").to_frb(BOX, 8)[HEAT]
            yt.off_axis_projection(data, MIDDLE, [1, 2, 3], [BOX] * 3, (8, 8), HEAT)
            by_pynbody(BALL, threaded=True, approximate_fast=True)
        with sphgrid.plug_into("sarracen", **choice):
            by_sarracen(sarracen.interpolate_3d_cross, BALL, 8, normalize=False)
        return asked

    def deposit(*particles, **settings):
        asked.append(settings["sharp_rim"])
        return sphgrid.deposit(*particles, **settings)

    asked, data = [], in_yt(BALL)
    monkeypatch.setattr(_hooks, "deposit", deposit)
    assert sums() == [False] * 4
    assert sums(sharp_rim=True) == [True] * 4
    with sphgrid.plug_into("swiftsimio", sharp_rim=False):
        projection.project_gas(in_swiftsimio(BALL, tmp_path), 8, backend="sphgrid")
    assert asked[4:] == [False]
