"""The recorder's frames hold what the settings ask for, in files that astronomers' tools read."""

import ctypes as c
import math
import os

import healpy
import healpy.projector
import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.wcs import WCS
from recording import BAD_CALL, FAILED, Host, Picture, frame, library, particles, picture, sized, vector

RANDOM = np.random.default_rng(5)
CLOUD = RANDOM.uniform(0, 10, (500, 3))
pytestmark = pytest.mark.usefixtures("in_an_empty_directory")


def total(stem):
    values, header = frame(stem)
    return values.sum() * np.prod([header[f"CDELT{axis + 1}"] for axis in range(values.ndim)])


def centroid(values, header):
    pixel = [np.average(index, weights=values) for index in np.indices(values.shape)[::-1]]
    return np.ravel(WCS(header).wcs_pix2world([pixel], 0))


def test_a_frame_has_its_units_coordinates_time_and_settings():
    settings = "# Göttingen\n[map.a]\npixels = [80, 40]\nwidth = 8\ncentre = [4, 5, 5]"
    host = Host(settings, cosmological=1).describe(gas=particles([6, 4.5, 1], mass=3, h=0.7))
    assert host.record(12.5, scale_factor=0.25, step=7) == 0 and not host.warnings
    values, header = frame("a_mass")
    assert values.shape == (40, 80) and total("a_mass") == pytest.approx(3e10, rel=1e-6)
    assert units.Unit(header["BUNIT"], format="fits") == units.solMass / units.kpc**2
    assert centroid(values, header) == pytest.approx([2, -0.5], abs=1e-4)
    assert [header[key] for key in ("TIME", "UNITTIME", "REDSHIFT", "STEP", "COMOVING")] == [12.5, "Myr", 3, 7, True]
    assert fits.getdata("movie/a_mass_00000.fits", "SETTINGS").tobytes().decode() == settings
    assert "deposit" in host.lines[-1]


def test_a_physical_width_gives_physical_axes_and_densities():
    host = Host("[map.a]\npixels = 50\nwidth = 2\nphysical = true", cosmological=1)
    host.describe(gas=particles([6, 5, 5], h=0.5)).record(scale_factor=0.5)
    values, header = frame("a_mass")
    assert centroid(values, header) == pytest.approx([0.5, 0], abs=1e-4) and not header["COMOVING"]
    assert total("a_mass") == pytest.approx(1e10, rel=1e-6) and header["CDELT1"] == pytest.approx(0.04)


def test_a_physical_map_of_the_whole_box_holds_one_box():
    host = Host("[map.a]\npixels = 8\nphysical = true", cosmological=1).describe(gas=particles(CLOUD, h=1))
    assert host.record(scale_factor=0.5) == 0 and total("a_mass") == pytest.approx(500e10, rel=1e-6)
    assert frame("a_mass")[1]["CDELT1"] == 5 / 8


def test_an_empty_map_and_gas_without_h_are_each_told_once():
    host = Host("map.a = { pixels = 4, width = 1, centre = [1, 1, 1] }\nmap.b = { pixels = 4, estimator = 'cic' }")
    assert [host.describe(gas=particles(5 + CLOUD[:40] / 10)).record(time) for time in range(3)] == [0, 0, 0]
    assert [line[:22] for line in host.warnings] == ["a: the map is empty. I", "a: the gas has no h he"]


def test_another_column_may_serve_as_h():
    settings = "map.a = { pixels = 8, types = 'stars', h = 'gas_h' }\nmap.b = { pixels = 8, types = 'gas' }"
    assert Host(settings).describe(gas=particles(CLOUD, h=0.7), stars=particles(CLOUD, gas_h=0.7)).record() == 0
    assert np.array_equal(frame("a_mass")[0], frame("b_mass")[0])


def test_the_width_follows_its_keyframes():
    host = Host("[map.a]\npixels = 4\nwidth = [[1, 8], [3, 2]]").describe(gas=particles([5, 5, 5], h=1))
    for time in range(5):
        host.record(time)
    assert [4 * frame("a_mass", number)[1]["CDELT1"] for number in range(5)] == pytest.approx([8, 8, 4, 2, 2])


def test_sums_means_and_cuts():
    temperature = np.array([1e4, 3e4, 1e5, 9e3])
    gas = particles([[5, 5, 5]] * 4, mass=[1, 3, 5, 7], h=1, temperature=temperature, light=[2, 1, 1, 1])
    settings = """[map.a]
        pixels = 20
        sums = ["light", { of = "temperature", weight = "mass" }]
        means = ["temperature", { of = "temperature", weight = "light" }]
        cuts = { temperature = [1e4, 1e5] }"""
    Host(settings).describe(gas=gas).record()
    assert total("a_light") == pytest.approx(3, rel=1e-6)
    assert total("a_temperature_times_mass") == pytest.approx(1e15, rel=1e-6)
    mean, header = frame("a_mean_temperature")
    assert mean[10, 10] == pytest.approx(2.5e4) and np.isnan(mean[0, 0]) and header["BUNIT"] == "K"
    assert frame("a_mean_temperature_by_light")[0][10, 10] == pytest.approx(5e4 / 3)


def test_slabs_slices_and_volumes():
    settings = """
        map.whole = { depth = 1, pixels = 10 }
        map.slab = { output = "slab", depth = 4, centre = [5, 5, 7.2], pixels = 10 }
        map.slice = { output = "slice", centre = [5, 5, 5.2], width = 0.01, pixels = 1 }
        map.volume = { output = "volume", pixels = [10, 12, 8], width = 5, orientation = "x" }"""
    Host(settings).describe(gas=particles([[5, 5, 5.2], [1, 1, 1]], h=1.5)).record()
    assert total("whole_mass") == pytest.approx(1e10, rel=1e-6)
    assert total("slab_mass") == pytest.approx(0.5e10, rel=1e-4)
    assert frame("slice_mass")[0][0, 0] == pytest.approx(1e10 * 8 / np.pi / 1.5**3, rel=1e-3)
    values, header = frame("volume_mass")
    assert values.shape == (8, 12, 10) and header["BUNIT"] == frame("slice_mass")[1]["BUNIT"] == "solMass kpc-3"
    assert centroid(values, header) == pytest.approx([0, 0.2, 0], abs=2e-3)


@pytest.mark.parametrize("estimator", ["sph", "acic", "tess", "ngp", "cic", "tsc", "pcs"])
def test_types_are_added_and_those_without_h_are_estimated(estimator):
    settings = f"[map.a]\ntypes = ['gas', 'dark']\npixels = 16\nestimator = '{estimator}'\ncuts.x = [-inf, 5]"
    host = Host(settings).describe(gas=particles([1, 2, 3], mass=7, h=1), dark=particles(CLOUD))
    assert host.record() == 0
    assert total("a_mass") == pytest.approx(1e10 * (7 + (CLOUD[:, 0] < 5).sum()), rel=2e-6)


def test_sph_reaches_to_the_last_neighbour_whatever_the_hosts_h_means():
    steps = (CLOUD[:, None] - CLOUD + 5) % 10 - 5
    support = np.sort(np.linalg.norm(steps, axis=2))[:, 8]
    settings = "map.a = { types = 'dark', neighbours = 8, pixels = 32 }\nmap.b = { types = 'gas', pixels = 32 }"
    Host(settings, support_per_h=2).describe(dark=particles(CLOUD), gas=particles(CLOUD, h=support / 2)).record()
    assert frame("a_mass")[0] == pytest.approx(frame("b_mass")[0], rel=1e-5)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_the_first_stars_are_mapped(count):
    host = Host("[map.a]\npixels = 8").describe(stars=particles(CLOUD[:count]))
    assert host.record() == 0 and total("a_mass") == pytest.approx(1e10 * count, rel=1e-6)


def test_a_moving_mesh_is_drawn_as_its_cells():
    lattice = np.indices((4, 4, 4)).reshape(3, -1).T * 2.5 + 1.25
    Host("[map.a]\npixels = 8").describe(gas=particles(lattice, mass=1 + (lattice[:, 0] < 2), volume=2.5**3)).record()
    assert frame("a_mass")[0][3] == pytest.approx(np.array([2, 2, 1, 1, 1, 1, 1, 1]) * 4e10 / 2.5**2)


@pytest.mark.parametrize(("kind", "line_width"), [("gas", "10"), ("stars", "'sigma'")])
def test_a_cube_holds_each_line_at_its_velocity(kind, line_width):
    settings = f"""[map.a]
        types = "{kind}"
        output = "cube"
        pixels = [20, 10]
        orientation = "y"
        estimator = "cic"
        channels = 40
        channel_range = [-50, 150]
        line_width = {line_width}"""
    common = {"position": [6, 1, 5.5], "velocity": [7, 32, -9], "sigma": 10}
    assert Host(settings).describe(gas=particles(**common, h=1.5), stars=particles(**common)).record() == 0
    values, header = frame("a_mass")
    assert values.shape == (40, 10, 20) and total("a_mass") == pytest.approx(1e10, rel=1e-5)
    assert units.Unit(header["BUNIT"], format="fits") == units.solMass / units.kpc**2 / units.Unit(header["CUNIT3"])
    assert header["RESTFRQ"] == pytest.approx(1.4204e9, rel=1e-5)
    # WCS gives velocities in m/s.
    assert centroid(values, header) / [1, 1, 1e3] == pytest.approx([1, 0.5, 32], abs=5e-3)
    below = np.array([math.erfc((32 - edge) / 200**0.5) / 2 for edge in np.linspace(-50, 150, 41)])
    assert values.sum(axis=(1, 2)) / values.sum() == pytest.approx(np.diff(below), abs=1e-4)
    # Its picture is the projection. The star fills four pixels evenly, and even matter gets room above it.
    top = 5 * values.sum(axis=0).max() * (2 if kind == "stars" else 1)
    assert picture("movie/a_mass_00000.png")[1][1] == pytest.approx(top, rel=1e-5)


def test_healpy_reads_a_sky_and_its_picture_has_longitude_rising_to_the_left():
    settings = """[map.a]
        types = ["gas", "stars"]
        output = "sky"
        nside = 16
        centre = [5, 9.5, 5]
        shell = [1, 4]
        measure = "amount"
        sums = "mass"
        means = "v_los" """
    gas = particles([[5, 1.5, 6], [5, 9, 5]], [0, 20, 10], h=0.5)
    assert Host(settings).describe(gas=gas, stars=particles(CLOUD[:0])).record() == 0
    fits.open("movie/a_mass_00000.fits", memmap=False, lazy_load_hdus=False).verify("exception")
    sky, header = healpy.read_map("movie/a_mass_00000.fits", h=True, dtype=float)
    assert sky.mean() * 4 * np.pi == pytest.approx(1e10, rel=1e-5) and dict(header)["TUNIT1"] == "solMass sr-1"
    towards = np.array(healpy.pix2vec(16, np.arange(len(sky)))) @ sky
    assert towards / np.linalg.norm(towards) == pytest.approx(np.array([0, 2, 1]) / 5**0.5, abs=2e-3)
    assert healpy.read_map("movie/a_mean_v_los_00000.fits")[sky.argmax()] == pytest.approx(500**0.5)

    given = sized(Picture, values=sky.ctypes.data, nside=16)
    assert library.sphgrid_recorder_write_picture(b"plain.png", c.byref(given)) == 0
    pixels = picture("movie/a_mass_00000.png")[0][:256].sum(axis=2)
    assert np.abs(picture("plain.png")[0][:256].sum(axis=2) - pixels).mean() < 0.1
    x, y = healpy.projector.MollweideProj().vec2xy(0, 2, 1)
    bright = np.argwhere(pixels > 0.97 * pixels.max()).mean(axis=0)
    assert bright == pytest.approx([128 * (1 - y), 128 * (2 + x)], abs=5)


def test_a_camera_stands_where_the_width_fills_its_angle():
    settings = """[map.a]
        output = "camera"
        angle = 90
        width = 12
        pixels = [200, 100]
        orientation = "x"
        shell = [4.5, 5.5]
        measure = "amount"
        sums = "mass"
        means = "v_los" """
    assert Host(settings).describe(gas=particles([6, 6, 5.5], [-5, 1, 0.5], h=0.1)).record() == 0
    values, header = frame("a_mass")
    assert vector(header, "OBSPOS") == pytest.approx([11, 5, 5])
    assert centroid(values, header) == pytest.approx([0.2, 0.1], abs=1e-3)
    # A pixel at (u, v) has the solid angle du dv / (1 + u^2 + v^2)^(3/2).
    assert total("a_mass") / 1.05**1.5 == pytest.approx(1e10, rel=1e-3)
    assert np.nanmax(frame("a_mean_v_los")[0]) == pytest.approx(26.25**0.5)


def test_values_beyond_single_precision_are_kept():
    Host("[map.a]\npixels = 8\nsums = 'light'").describe(gas=particles([5, 5, 5], h=1, light=1e44)).record()
    assert total("a_light") == pytest.approx(1e44, rel=1e-6)


def test_a_2d_run():
    gas = {name: values for name, values in particles([9.9, 5, 0], h=1).items() if name not in ("z", "vz")}
    host = Host("[map.a]\npixels = 8\ncentre = 'densest'", kernel_dim=2, upper=(10, 10, 0), periodic=False)
    assert host.describe(gas=gas).record() == 0 and total("a_mass") == pytest.approx(1e10, rel=1e-6)
    assert vector(frame("a_mass")[1], "CENTRE") == pytest.approx([9.9, 5, 0], abs=0.01)


def test_a_picture_has_y_up_an_even_size_and_a_true_scale_bar():
    settings = "[map.a]\npixels = [601, 301]\nsums = { of = 'mass', colours = 'grey' }\nformats = 'png'"
    Host(settings).describe(gas=particles([7.5, 6.5, 5], h=1)).record()
    pixels, _ = picture("movie/a_mass_00000.png")
    assert pixels.shape[0] % 2 == 0 and pixels.shape[1] == 602 and not os.path.exists("movie/a_mass_00000.fits")
    assert pixels[60, 450].min() > 240 and pixels[240, 450].max() == 0
    # A tenth of the width is just over 1 kpc, so the bar is 2 kpc long.
    assert (pixels[301:, :240, 0] == 230).sum(axis=1).max() == round(2 * 60.1)


def test_colours_hold_steady_and_means_fade_with_their_weight():
    host = Host(
        "[map.a]\npixels = 512\nsums = 'mass'\nmeans = { of = 'temperature', range = [1, 2], colours = 'grey' }"
    )
    for time, mass in enumerate([1, 0.7, 1.05]):
        host.describe(gas=particles([5, 5, 5], mass=mass, h=4, temperature=2)).record(time)
    ranges = [picture(f"movie/a_mass_{number:05}.png")[1] for number in range(3)]
    assert ranges[0] == ranges[1] == ranges[2] and ranges[0][1] == pytest.approx(frame("a_mass")[0].max(), rel=0.02)
    outwards = picture("movie/a_mean_temperature_00000.png")[0][256, 256:, 0]
    assert outwards[0] == 255 and outwards[-1] == 0 and (np.diff(outwards) <= 0).all() and len(set(outwards)) > 20


def test_a_preview_makes_every_map_and_leaves_the_run_alone():
    host = Host("[map.a]\npixels = 8\nevery = { time = 1 }\nstart = 50", preview=b"old")
    assert host.describe(gas=particles([5, 5, 5], h=1)).record(snapshot=0) == 0
    assert sorted(os.listdir()) == ["old_a_mass.fits", "old_a_mass.png", "sphgrid.toml"]


def test_any_map_can_be_drawn():
    def draw(path, **members):
        given = sized(Picture, values=values.ctypes.data, cells=(2, 1), **members)
        return library.sphgrid_recorder_write_picture(path, c.byref(given))

    values = np.array([-1.0, 1.0])
    assert draw(b"plain.png") == 0
    pixels, ends = picture("plain.png")
    assert ends == [-1, 1] and pixels[0, 0].argmax() == 2 and pixels[255, 511].argmax() == 0
    assert draw(b"absent/plain.png") == FAILED
    assert draw(b"no.png", colours=b"mauve") == draw(b"no.png", range=(0, 1), scale=1) == BAD_CALL
    assert os.listdir() == ["plain.png"]


@pytest.mark.parametrize(
    "keys",
    [
        "depth = {}",
        "output = 'camera', shell = [0, {}], angle = 150",
        "centre = 'centre-of-mass', orientation = 'face-on', follow_radius = {}",
    ],
)
def test_every_length_of_a_physical_map_is_physical(keys):
    physical, comoving = f"physical = true, width = 4, {keys.format(1.5)}", f"width = 8, {keys.format(3)}"
    host = Host(f"map.a = {{ pixels = 8, {physical} }}\nmap.b = {{ pixels = 8, {comoving} }}", cosmological=1)
    assert host.describe(gas=particles(CLOUD, CLOUD[::-1], h=1)).record(scale_factor=0.5) == 0
    assert frame("a_mass")[0] == pytest.approx(4 * frame("b_mass")[0], rel=1e-5) and frame("a_mass")[0].any()


def test_the_default_depths_in_a_periodic_box():
    settings = """
        map.aslant = { pixels = 4, width = 3, orientation = [1, 1, 0] }
        map.camera = { pixels = 4, width = 6, output = "camera", angle = 90 }"""
    assert Host(settings).describe(gas=particles(CLOUD, h=1)).record() == 0
    assert frame("aslant_mass")[1]["DEPTH"] == 3 and frame("camera_mass")[1]["FAR"] == pytest.approx(3 + 5)


def test_the_tolerance_is_kept_and_may_change():
    host = Host(kernel=7, support_per_h=6).describe(gas=particles([5.1, 4.8, 5], h=0.5))
    for time, tolerance in enumerate([1e-2, 1e-6, 1e-7]):
        host.save(f"tolerance = {tolerance}\n[map.a]\npixels = 64")
        assert host.record(time) == 0
    loose, tight, tightest = (frame("a_mass", number)[0] for number in range(3))
    assert np.abs(tight - tightest).max() < 2e-6 * tight.max() < np.abs(loose - tightest).max()


def test_particles_that_are_cut_still_bound_the_cells_of_the_others():
    lattice = np.indices((4, 4, 4)).reshape(3, -1).T * 2.5 + 1.25
    Host("[map.a]\npixels = 4\nestimator = 'tess'\ncuts.x = [0, 5]").describe(dark=particles(lattice)).record()
    assert frame("a_mass")[0][1] == pytest.approx(np.array([1, 1, 0, 0]) * 4e10 / 2.5**2, abs=1e3)


def test_maps_of_one_moment_may_differ_in_their_neighbours():
    Host("map.a = { pixels = 16, neighbours = 4 }\nmap.b.pixels = 16").describe(dark=particles(CLOUD)).record()
    Host("map.c.pixels = 16").describe(dark=particles(CLOUD)).record(1)
    assert np.array_equal(frame("b_mass")[0], frame("c_mass")[0])


def test_values_below_single_precision_are_kept():
    Host("[map.a]\npixels = 8\nsums = 'light'").describe(gas=particles([5, 5, 5], h=1, light=1e-50)).record()
    assert total("a_light") / 1e-50 == pytest.approx(1, rel=1e-6)


def test_with_a_sharp_rim_a_mean_ends_at_the_support():
    keys = "pixels = 256, means = 'temperature', formats = 'fits'"
    host = Host(f"map.usual = {{ {keys} }}\nmap.sharp = {{ {keys}, sharp_rim = true }}")
    assert host.describe(gas=particles([5, 5, 5], h=4, temperature=7)).record() == 0
    usual, sharp = (np.isfinite(frame(f"{name}_mean_temperature")[0]).mean() for name in ("usual", "sharp"))
    radius = (100 * sharp / np.pi) ** 0.5
    assert 0.99 * 4 < radius < 1.01 * 4 + 10 / 256 and usual > sharp
