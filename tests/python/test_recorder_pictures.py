"""The recorder's pictures need no tuning: their ranges, words and markers, and a movie that is drawn again."""

import os
from pathlib import Path

import healpy.projector
import movie_scenes
import numpy as np
import pytest
from astropy.io import fits
from PIL import Image
from recording import Host, frame, on_ranks, particles, picture, vector
from tools import BUILD, run

pytestmark = pytest.mark.usefixtures("in_an_empty_directory")
GAS = particles([5, 5, 5], h=3, temperature=1e4)


def words(stem, number=0):
    info = Image.open(f"movie/{stem}_{number:05}.png").info
    return info["Title"], info["Description"]


def colour_range(stem, number=0):
    scale, *ends = Image.open(f"movie/{stem}_{number:05}.png").info["Range"].split()
    return scale, *map(float, ends)


@pytest.mark.parametrize("scene", [movie_scenes.collapse, movie_scenes.blast_wave, movie_scenes.disc])
def test_the_default_colours_go_to_the_mass_and_hold_the_peak_early_and_late(scene):
    mean = movie_scenes.record(scene, 14, 64)
    for number in (0, 1):
        density, (scale, low, high) = frame("gas_mass", number)[0], colour_range("gas_mass", number)
        assert scale == "log" and density[density < low].sum() < 0.05 * density.sum()
        # The bar's faintest third is not spent on rims, unless the matter is even.
        assert density[density < low * (high / low) ** (1 / 3)].sum() > 0.005 * density.sum() or high < 5 * low
        assert 0.4 * high < density.max() < 1.25 * high
        peak, (scale, low, high) = np.nanmax(frame(f"gas_{mean}", number)[0]), colour_range(f"gas_{mean}", number)
        assert low < peak < 1.25 * high
    assert scale == "log" and peak > high / (high / low) ** 0.2


def test_zeros_in_a_first_frame_do_not_make_a_movie_linear_or_black():
    host = Host("[map.a]\npixels = 16\nmeans = 'temperature'")
    places = [[2, 5, 5], [5, 5, 5], [8, 5, 5]]
    for time, temperature in enumerate([[0, 0, 0], [0, 1e8, 0], [10, 1e3, 100]]):
        host.describe(gas=particles(places, h=1.2, temperature=temperature)).record(time)
    scale, low, high = colour_range("a_mean_temperature", 2)
    assert scale == "log" and 1 < low < 10 and 1e3 < high < 4e3


def test_a_quantity_that_has_been_negative_stays_linear_and_a_velocity_always_is():
    host = Host("[map.a]\npixels = 16\nmeans = ['charge', 'vx']")
    for time, charge in enumerate([[-1, 2], [1, 2]]):
        host.describe(gas=particles([[2, 5, 5], [8, 5, 5]], [[1, 0, 0], [9, 0, 0]], h=2, charge=charge)).record(time)
    assert colour_range("a_mean_charge", 1) == pytest.approx(("linear", -2, 2))
    assert colour_range("a_mean_vx") == pytest.approx(("linear", 1, 9))


def test_a_mean_that_has_faded_from_view_does_not_set_the_range():
    gas = particles([[2, 5, 5], [4, 5, 5], [8, 5, 5]], mass=[1, 1, 1e-6], h=1, temperature=[10, 20, 1e9])
    Host("[map.a]\npixels = 32\nmeans = 'temperature'").describe(gas=gas).record()
    assert colour_range("a_mean_temperature")[2] == pytest.approx(20)


@pytest.mark.parametrize(
    ("keys", "stem", "title"),
    [
        ("", "mass", "Gas surface density [M_{⊙} kpc^{−2}]"),
        ("output = 'slice'", "mass", "Gas density [M_{⊙} kpc^{−3}]"),
        ("output = 'volume'\nsums = { of = 'mass', unit = 'g/cm^3' }", "mass", "Gas surface density [g cm^{−2}]"),
        ("means = 'v_los'", "mean_v_los", "Mean gas line-of-sight velocity [km s^{−1}]"),
        ("means = { of = 'temperature', label = 'Température' }", "mean_temperature", "Température [K]"),
        ("sums = { of = 'mass', label = 'Σ [ours]' }", "mass", "Σ [ours]"),
    ],
)
def test_a_label_names_the_quantity_and_typesets_its_unit(keys, stem, title):
    assert Host(f"[map.a]\npixels = 4\n{keys}").describe(gas=GAS).record() == 0
    assert words(f"a_{stem}")[0] == title
    # The label stands over the colour bar, and the caption on the left.
    ink = picture(f"movie/a_{stem}_00000.png")[0][512:531].max(axis=(0, 2)) > 100
    assert ink[:200].sum() > 10 and ink[210:].sum() > 30


def test_the_time_is_in_a_natural_unit():
    host = Host("[map.a]\npixels = 4", time_unit=b"5.0226e6 s").describe(gas=GAS)
    for time in (0, 0.01, 1, 3156.6, 2e7):
        host.record(time)
    captions = [words("a_mass", number)[1] for number in range(5)]
    assert captions == ["t = 0", "t = 13.95 h", "t = 58.13 d", "t = 502.4 yr", "t = 3.183 Myr"]


def test_a_scale_bar_is_in_a_natural_unit():
    Host("[map.a]\npixels = 512\nwidth = 8", length_unit=b"0.001 Mpc").describe(gas=GAS).record()
    Host("[map.b]\npixels = 512\nwidth = 8").describe(gas=GAS).record()
    assert np.array_equal(*(picture(f"movie/{name}_mass_00000.png")[0][512:, :190] for name in "ab"))


def markers(stem="a_mass"):
    table = fits.getdata(f"movie/{stem}_00000.fits", "MARKERS")
    return np.c_[table["X"], table["Y"], table["MASS"]]


def test_sinks_are_markers_over_the_default_maps():
    sinks = particles([[2.5, 7.5, 1], [11, 1, 1]], mass=[2, 1], h=0.1)
    assert Host().describe(gas=particles(10 * np.eye(3) / 2, h=1), sinks=sinks).start() == 0
    default = Path("sphgrid.toml").read_text()
    assert "[map.sinks]" not in default and 'markers = ["sinks"]' in default
    host = Host("[map.a]\npixels = 64\nmarkers = 'sinks'")
    assert host.describe(gas=particles([8, 2, 5], h=1), sinks=sinks).record() == 0
    assert markers() == pytest.approx(np.array([[0.25, 0.75, 2], [0.1, 0.1, 1]]))
    white = np.argwhere(picture("movie/a_mass_00000.png")[0][:256].min(axis=2) == 255)
    assert white.mean(axis=0) + 0.5 == pytest.approx([128, 128], abs=0.1) and 20 < len(white) < 60


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ("pixels = [8, 4]\norientation = 'x'\ndepth = 3", [0.5 + 1 / 10, 0.5 + 0.5 / 5]),
        (
            "pixels = [8, 4]\noutput = 'camera'\nangle = 90\nwidth = 8\norientation = 'x'\nshell = [1, 4]",
            [2 / 3, 2 / 3],
        ),
        ("nside = 2\noutput = 'sky'\nshell = [0, 2]", None),
    ],
)
def test_a_marker_is_where_the_map_shows_its_place_and_only_if_that_is_in_view(keys, place):
    host = Host(f"[map.a]\nmarkers = 'holes'\n{keys}")
    assert host.describe(gas=GAS, holes=particles([[6, 6, 5.5], [2, 5, 5]])).record() == 0
    place = place or 0.5 + np.array(healpy.projector.MollweideProj().vec2xy(1, 1, 0.5)) / [4, 2]
    assert markers() == pytest.approx(np.array([[*place, 1]]), abs=1e-4)


def test_the_heaviest_hundred_of_all_ranks_get_markers():
    Host.save("[map.a]\npixels = 4\nmarkers = 'holes'")
    places = np.random.default_rng(1).uniform(0, 10, (450, 3))

    def work(rank, members):
        return (
            Host(**members).describe(gas=GAS, holes=particles(places[rank::3], mass=np.arange(450)[rank::3])).record()
        )

    assert on_ranks(3, work) == [0, 0, 0]
    assert markers() == pytest.approx(np.c_[places[:, :2] / 10, np.arange(450)][:349:-1])


def test_the_camera_stays_with_the_sink_that_was_the_heaviest_across_a_restart_until_it_is_gone():
    settings = "[map.a]\npixels = 4\ncentre = 'heaviest'\nfollow_types = 'sinks'\nsteady = false"
    ids = [2**63 + 1, 2**63]
    for time, (mass, count) in enumerate([([1, 2], 2), ([3, 2], 2), ([5, 2], 1)]):
        sinks = particles([[1, 1, 1], [2, 2, 2]][:count], mass=mass[:count], id=ids[:count])
        assert Host(settings).describe(gas=particles([5, 5, 5], h=1, id=ids[1]), sinks=sinks).record(time) == 0
    assert [vector(frame("a_mass", number)[1], "CENTRE")[0] for number in range(3)] == [2, 2, 1]


def redraw(*arguments, status=0):
    return run(BUILD / "sphgrid_redraw", *arguments, status=status).stderr


def record_a_movie(settings="[map.a]\npixels = 16\nsums = 'mass'\nmeans = 'temperature'"):
    host = Host(settings)
    for time, factor in enumerate([1, 30, 3]):
        gas = particles([[3, 5, 5], [7, 5, 5]], mass=factor, h=2, temperature=[100, 1e3 * factor])
        assert host.describe(gas=gas).record(600 * time) == 0


def test_a_movie_is_redrawn_with_one_range_and_one_unit_of_time():
    record_a_movie()
    own = [colour_range("a_mass", number) for number in range(3)]
    before = {path: path.read_bytes() for path in Path("movie").glob("*.fits")}
    assert "3 frames up to movie/a_mass_00002.png" in redraw("movie")
    (shared,) = {colour_range("a_mass", number) for number in range(3)}
    assert shared[0] == "log" and shared[1:] == pytest.approx((own[0][1], 30 * own[0][2]), rel=1e-5)
    assert colour_range("a_mean_temperature", 0)[2] == pytest.approx(3e4)
    assert [words("a_mass", number)[1] for number in range(3)] == ["t = 0.000 Gyr", "t = 0.600 Gyr", "t = 1.200 Gyr"]
    assert before == {path: path.read_bytes() for path in Path("movie").glob("*.fits")}


def test_a_movie_with_a_negative_frame_is_redrawn_about_zero():
    host = Host("[map.a]\npixels = 16\nmeans = 'charge'")
    for time, charge in enumerate([[1, 5], [-2, 1], [1, 3]]):
        host.describe(gas=particles([[2, 5, 5], [8, 5, 5]], h=2, charge=charge)).record(time)
    redraw("movie")
    assert colour_range("a_mean_charge", 2) == pytest.approx(("linear", -5, 5))


def test_a_movie_is_redrawn_with_new_settings_and_a_slip_in_them_changes_nothing():
    record_a_movie()
    before = Path("movie/a_mass_00001.png").read_bytes()
    look = "of = 'mass', unit = 'Msun/pc^2', range = [1e3, 1e5], color = 'gray', label = 'Ours'"
    Path("new.toml").write_text(f"[map.a]\nsums = [{{ {look} }}]\nmeans = [{{ of = 'temperature', rnage = [1, 2] }}]")
    assert "line 3" in redraw("movie", "new.toml", status=1) and Path("movie/a_mass_00001.png").read_bytes() == before
    Path("new.toml").write_text(f"[map.a]\nsums = [{{ {look} }}]")
    redraw("movie", "new.toml")
    assert words("a_mass", 1)[0] == "Ours [M_{⊙} pc^{−2}]" and colour_range("a_mass", 1) == ("log", 1e3, 1e5)
    shades = picture("movie/a_mass_00001.png")[0][:512:32, ::32][::-1]
    density = frame("a_mass", 1)[0] / 1e6
    assert np.ptp(shades, axis=2).max() == 0 and not shades[density < 1e3].any() and shades[density > 1e5].min() == 255


@pytest.mark.parametrize(
    "keys",
    [
        "pixels = [12, 8]\nphysical = true\nwidth = 4",
        "pixels = 6\noutput = 'volume'",
        "pixels = 6\noutput = 'cube'\nchannel_range = [-9, 9]\nchannels = 5",
        "pixels = 6\noutput = 'camera'\nphysical = true\nmeasure = 'amount'",
        "nside = 2\noutput = 'sky'",
        "pixels = 6\noutput = 'slice'",
    ],
)
def test_a_frame_holds_all_that_its_picture_shows(keys):
    host = Host(f"[map.a]\nsums = 'mass'\nmeans = 'temperature'\nmarkers = 'holes'\n{keys}", cosmological=1)
    gas = particles([[4, 5, 5], [6, 6, 4]], [0, 0, 2], mass=[1, 9], h=2.5, temperature=[100, 1e3])
    assert host.describe(gas=gas, holes=particles([6, 5, 5])).record(30, scale_factor=0.5) == 0
    names = ["a_mass", "a_mean_temperature"]
    live = [(picture(f"movie/{name}_00000.png")[0], words(name)) for name in names]
    for name in names:
        os.remove(f"movie/{name}_00000.png")
    redraw("movie")
    for name, (pixels, said) in zip(names, live, strict=True):
        assert words(name) == said and np.abs(picture(f"movie/{name}_00000.png")[0] - pixels).max() <= 4


def test_frames_of_the_release_before_are_redrawn_and_a_damaged_one_is_named():
    record_a_movie("[map.a]\npixels = 16\nsums = ['mass', { of = 'vx', weight = 'mass' }]\nmeans = 'temperature'")
    live = picture("movie/a_mean_temperature_00000.png")[0][:512].any(axis=2)
    for path in Path("movie").glob("*.fits"):
        with fits.open(path, memmap=False, lazy_load_hdus=False) as file:
            header = file[0].header
            header.update(CTYPE1="X", CTYPE2="Y", BUNIT=header["BUNIT"].replace("km s-1 solMass", "((km/s) solMass)"))
            for key in ("EXPANDS", "CNAME1", "CNAME2"):
                del header[key]
            file[:2].writeto(path, overwrite=True)
    os.truncate("movie/a_vx_times_mass_00001.fits", 7000)
    fits.PrimaryHDU(np.ones((2, 2))).writeto("movie/theirs_1.fits")
    printed = redraw("movie", status=1)
    assert "a_vx_times_mass_00001.fits: it is cut short" in printed and printed.count("frames up to") == 3
    assert words("a_vx_times_mass")[0] == "Gas x velocity × mass per area [km s^{−1} M_{⊙} kpc^{−2}]"
    assert np.array_equal(picture("movie/a_mean_temperature_00000.png")[0][:512].any(axis=2), live)
    assert "no FITS frames" in redraw(".", status=1) and "Usage" in redraw(status=2)


def test_markers_out_of_view_crowd_out_none_and_a_slice_shows_only_those_near_it():
    holes = particles([[5, 5, 5.5], [5.5, 5, 8], *[[1, 1, 1]] * 100], mass=[1, 2, *[9] * 100])
    Host("[map.a]\npixels = 4\nwidth = 2\noutput = 'slice'\nmarkers = 'holes'").describe(gas=GAS, holes=holes).record()
    assert markers().tolist() == [[0.5, 0.5, 1]]


def test_the_picture_of_a_volumes_mean_is_the_mean_of_the_projection():
    settings = "map.a = { pixels = 8, means = 'temperature', output = 'volume' }"
    gas = particles([[5, 5, 2], [5, 5, 8], [1, 1, 1]], mass=[9, 1, 1], h=1, temperature=[100, 1100, 50])
    Host(settings).describe(gas=gas).record()
    assert colour_range("a_mean_temperature")[2] == pytest.approx(200, rel=1e-3)


def test_a_map_that_was_changed_in_the_run_is_redrawn_in_two_parts():
    host = Host().describe(gas=GAS)
    for time, keys in enumerate(["output = 'slice'", "sums = { of = 'mass', unit = 'g/cm^2' }", ""]):
        host.save(f"[map.a]\npixels = 8\n{keys}")
        host.record(time)
    assert redraw("movie").count("frames up to") == 2 and colour_range("a_mass", 1) == colour_range("a_mass", 2)
    assert [words("a_mass", number)[0][-6:] for number in range(3)] == ["^{−3}]", "^{−2}]", "^{−2}]"]


def test_a_new_unit_gets_a_new_range():
    host = Host().describe(gas=GAS)
    for time, unit in enumerate(["Msun/kpc^2", "Msun/pc^2"]):
        host.save(f"[map.a]\npixels = 8\nsums = {{ of = 'mass', unit = '{unit}' }}")
        host.record(time)
    assert picture("movie/a_mass_00001.png")[1] == pytest.approx(np.array(picture("movie/a_mass_00000.png")[1]) / 1e6)
