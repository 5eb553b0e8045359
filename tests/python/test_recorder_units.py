"""Units in the recorder's settings, in a host's columns and in the frames."""

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.wcs import WCS
from recording import BAD_SETTINGS, FAILED, Host, frame, particles, vector

pytestmark = pytest.mark.usefixtures("in_an_empty_directory")
GAS = particles([[5, 5, 5], [6, 4, 5.5]], [[0, 0, 3], [1, 2, -4]], mass=[1, 2], h=1.5, temperature=[1e4, 1e6])
VIEW = ["CDELT1", "CDELT3", "CRVAL3", "CENTRE1", "CENTRE2", "DEPTH", "NEAR", "FAR", "ZAXIS1", "ZAXIS2"]


def assert_same_frame(stem, other):
    (values, header), (wanted, of_other) = frame(stem), frame(other)
    assert values == pytest.approx(wanted, rel=1e-5, abs=1e-6 * np.nanmax(np.abs(wanted)), nan_ok=True)
    assert np.nanmax(np.abs(wanted)) > 0 and header["BUNIT"] == of_other["BUNIT"]
    assert [header.get(key, 0) for key in VIEW] == pytest.approx([of_other.get(key, 0) for key in VIEW])


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (
            "width = '6000 pc', depth = '2e-3Mpc', center = ['5.5 kpc', '4000 pc', 5]",
            "width = 6, depth = 2, centre = [5.5, 4, 5]",
        ),
        ("width = [['1 Gyr', '8 kpc'], ['3e9 yr', '2000 pc']]", "width = 4"),
        ("cuts = { temperature = ['0.1 MK', inf] }", "cuts = { temperature = [1e5, inf] }"),
        (
            "output = 'camera', angle = '1 rad', shell = ['1000 pc', '12 kpc']",
            f"output = 'camera', angle = {180 / np.pi}, shell = [1, 12]",
        ),
        (
            "tilt = '1800 arcmin', centre = 'densest', follow_radius = '900 pc'",
            "tilt = 30, centre = 'densest', follow_radius = 0.9",
        ),
        (
            "output = 'cube', channel_range = ['-9e3 m/s', '9 km s-1'], line_width = '2e5 cm/s'",
            "output = 'cube', channel_range = [-9, 9], line_width = 2",
        ),
    ],
)
def test_a_number_may_have_a_unit(typed, plain):
    host = Host(f"map.a = {{ pixels = 8, {typed} }}\nmap.b = {{ pixels = 8, {plain} }}", time_unit=b"10 Myr")
    assert host.describe(gas=GAS).record(200) == 0, host.warnings
    assert_same_frame("a_mass", "b_mass")


@pytest.mark.parametrize("every", ["{ time = '10 Myr' }", "'1e7 yr'"])
def test_times_may_have_a_unit(every):
    host = Host(f"[map.a]\npixels = 2\nevery = {every}\nstart = '15 Myr'\nstop = '0.03 Gyr'", time_unit=b"2 Myr")
    for time in range(25):
        host.describe(gas=GAS).record(time)
    assert [frame("a_mass", number)[1]["TIME"] for number in range(3)] == [16, 20, 30] and len(host.lines) == 4


def test_a_cadence_in_redshift():
    host = Host("[map.a]\npixels = 2\nevery = { redshift = 0.5 }\nstart = { redshift = 2 }", cosmological=1)
    scale_factor, now = 0.1, host.describe(gas=GAS)
    for _ in range(6):
        assert now.record(scale_factor, scale_factor=scale_factor) == 0
        scale_factor = now.due(scale_factor, scale_factor=scale_factor)[1].scale_factor
    assert [frame("a_mass", number)[1]["REDSHIFT"] for number in range(5)] == pytest.approx([2, 1.5, 1, 0.5, 0])
    assert scale_factor == pytest.approx(2) and now.record(2, scale_factor=2) == 0
    assert now.due(2, scale_factor=2)[1].scale_factor > 1e300


@pytest.mark.parametrize("unit", ["g/cm^2", "kg.m-2", "Msun / pc**2", "solMass AU-2", "u cm⁻²"])
def test_a_result_may_have_a_unit(unit):
    settings = f"map.a = {{ pixels = 8, sums = {{ of = 'mass', unit = '{unit}' }} }}\nmap.b.pixels = 8"
    assert Host(settings).describe(gas=GAS).record() == 0
    (values, header), (own, of_own) = frame("a_mass"), frame("b_mass")
    assert units.Unit(header["BUNIT"], format="fits") == units.Unit(unit)
    assert values == pytest.approx(own * units.Unit(of_own["BUNIT"]).to(unit), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("width = 30 kpc", 'in quotes, as in "30 kpc"'),
        ("width = '30 Myr'", "converts to kpc"),
        ("width = '30 mpc'", "`mpc` is not known"),
        ("width = '30 kpc/h'", "converts to kpc"),
        ("width = '3,5 kpc'", "converts to kpc"),
        ("width = '30 000 pc'", "converts to kpc"),
        ("width = '-3 kpc'", "above 0"),
        ("cuts = { light = ['1 erg/s', inf] }", "gives it no unit"),
        ("sums = { of = 'light', unit = 'erg/s/cm^2' }", "converts to kpc-2"),
        ("means = { of = 'light', unit = 'erg/s' }", "no unit"),
        ("sums = { of = 'mass', unit = 'g/cm^3' }", "converts to solMass kpc-2"),
        ("sums = { of = 'mass', unit = '10**3 g/cm^2' }", "with no number"),
    ],
)
def test_a_wrong_unit_is_refused(line, words):
    host = Host(f"[map.a]\n{line}").describe(gas=particles([5, 5, 5], h=1, light=1))
    assert host.start() == BAD_SETTINGS and "line 2" in host.warnings[0] and words in host.warnings[0]


@pytest.mark.parametrize(
    ("name", "unit", "factor"),
    [("h", "pc", 1e3), ("y", "Mpc", 1e-3), ("vz", "m/s", 1e3), ("x", "3.086e21 cm", 1), ("volume", "pc3", 1e9)],
)
def test_a_column_in_another_unit_is_converted(name, unit, factor):
    gas = GAS
    if name == "volume":
        gas = particles(np.indices((3, 3, 3)).reshape(3, -1).T + 4, [0, 0, 1], volume=1)
    keys = "pixels = 8\nsums = 'mass'\nmeans = 'v_los'\ncentre = 'centre-of-mass'\nfollow_radius = 4"
    assert Host(f"[map.a]\n{keys}").describe(gas=gas).record() == 0
    other = Host(f"[map.b]\n{keys}", units={name: unit}).describe(gas=gas | {name: gas[name] * factor})
    assert other.record() == 0
    assert_same_frame("b_mass", "a_mass")
    assert name == "volume" or assert_same_frame("b_mean_v_los", "a_mean_v_los") is None


def test_types_in_different_units_are_added_and_followed_in_one():
    keys = "pixels = 8\ntypes = ['gas', 'stars']\nsums = 'mass'\nmeans = 'v_los'\ncentre = 'centre-of-mass'"
    keys += "\nfollow_types = ['stars', 'gas']\nfollow_radius = 4\ncuts.mass = ['1.5e10 Msun', inf]"
    stars = particles([[4, 5, 5], [3, 3, 3]], [0, 0, 7], mass=[3, 1], h=1)
    assert Host(f"[map.a]\n{keys}").describe(gas=GAS, stars=stars).record() == 0
    other = Host(f"[map.b]\n{keys}").describe(gas=GAS)
    other.units |= {"mass": "solMass", "vx": "m/s", "vy": "m/s", "vz": "m/s"}
    assert other.describe(stars=stars | {"mass": stars["mass"] * 1e10, "vz": stars["vz"] * 1e3}).record() == 0
    assert_same_frame("b_mass", "a_mass")
    assert_same_frame("b_mean_v_los", "a_mean_v_los")
    assert vector(frame("b_mass")[1], "CENTRE")[0] == pytest.approx(32 / 7)


def test_a_column_whose_unit_does_not_convert_is_refused():
    host = Host("[map.a]\npixels = 8", units={"h": "K"}).describe(gas=GAS)
    assert host.record() == FAILED and "`h` of `gas` is in `K`, which does not convert to `kpc`" in host.warnings[0]


LONG = "erg-1 Hz-1 solLum solRad-2 arcsec-2 keV-1 Gyr-1", "arcmin-2 lyr-1 MPa-2 kW-1 deg-1 min-1 AU-3 uG-2"


@pytest.mark.parametrize(
    ("of", "weight", "line"),
    [("km/s", "solMass", "K"), ("K", "K", "kg.m-3"), ("erg/s", "g/cm**3", "km/s"), (*LONG, "K")],
)
def test_the_unit_of_a_frame_is_standard_and_true(of, weight, line):
    settings = "[map.a]\npixels = 2\nsums = { of = 'p', weight = 'q' }\noutput = 'cube'\nline = 'r'"
    settings += "\nchannel_range = [0, 2]\nrest_frequency = '115 GHz'"
    host = Host(settings, units={"p": of, "q": weight, "r": line})
    assert host.describe(gas=particles([5, 5, 5], h=1, p=2, q=3, r=0.7)).record() == 0
    values, header = frame("a_p_times_q")
    cell = [header[f"CDELT{axis}"] * units.Unit(header[f"CUNIT{axis}"], format="fits") for axis in (1, 2, 3)]
    total = values.sum() * units.Unit(header["BUNIT"], format="fits") * cell[0] * cell[1] * cell[2]
    assert total.to_value(units.Unit(of) * units.Unit(weight)) == pytest.approx(6, rel=1e-5)
    assert [header[f"CTYPE{axis}"] for axis in (1, 2, 3)] == [
        "LINEAR",
        "LINEAR",
        "VRAD" if line == "km/s" else "LINEAR",
    ]
    if line == "km/s":
        assert WCS(header).spectral.pixel_to_world(31.5).to_value("km/s") == pytest.approx(1)
        assert header["RESTFRQ"] == 115e9


def test_a_long_list_of_types_is_not_cut():
    types = {letter * 40: GAS for letter in "abcd"}
    assert Host(f"[map.a]\npixels = 2\ntypes = {list(types)}").describe(**types).record() == 0
    assert fits.getval("movie/a_mass_00000.fits", "TYPES") == ", ".join(types) == frame("a_mass")[1]["TYPES"]


def test_a_column_of_line_widths_is_converted():
    cube = "pixels = 4, output = 'cube', channel_range = [-9, 9], line_width"
    host = Host(f"map.a = {{ {cube} = 'sigma' }}\nmap.b = {{ {cube} = 2 }}", units={"sigma": "m/s"})
    assert host.describe(gas=particles([5, 5, 5], h=1, sigma=2000)).record() == 0
    assert_same_frame("a_mass", "b_mass")
