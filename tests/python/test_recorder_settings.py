"""The recorder's settings file: its default, its errors, its changes, and the ways that people save it."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from recording import BAD_CALL, BAD_SETTINGS, FAILED, Host, frame, on_ranks, particles, vector
from tools import ROOT

GAS = particles([5, 5, 5], h=1, temperature=1e4)
pytestmark = pytest.mark.usefixtures("in_an_empty_directory")


def ball(centre, radius, count=2000):
    random = np.random.default_rng(3)
    points = random.normal(size=(count, 3))
    return centre + radius * points / np.linalg.norm(points, axis=1)[:, None] * random.random((count, 1)) ** (1 / 3)


@pytest.mark.parametrize("periodic", [True, False])
def test_without_a_file_each_type_is_well_framed(periodic):
    gas = np.vstack([ball([0, 3, 3], 0.1), [[6, 6, 6]]])
    dark = np.random.default_rng(1).uniform(0, 10, (500, 3))
    types = {
        "gas": particles(gas % 10 if periodic else gas, h=0.02),
        "dark": particles(dark),
        "stars": particles(gas[:0]),
    }
    host = Host(periodic=periodic).describe(**types)
    assert host.record() == 0
    values, header = frame("gas_mass")
    assert (values > 0).mean() > 0.3 and values.sum() * header["CDELT1"] ** 2 == pytest.approx(2000e10, rel=0.01)
    assert (frame("dark_mass")[0] > 0).mean() > 0.3 and not frame("stars_mass")[0].any()
    # The file that it wrote makes the same maps.
    assert Host(periodic=periodic).describe(**types).record() == 0
    assert np.array_equal(frame("gas_mass", 1)[0], values)


def test_ranks_write_one_default_and_go_on_where_it_cannot_be_written():
    def work(rank, members):
        return Host(**members).describe(gas=particles(ball([3 + rank, 5, 5], 0.2), h=0.1)).record()

    assert on_ranks(2, work) == [0, 0] and "[map.gas]" in Path("sphgrid.toml").read_text()
    assert vector(frame("gas_mass")[1], "CENTRE") == pytest.approx([3.5, 5, 5], abs=0.01)
    os.remove("sphgrid.toml")
    os.mkdir("sphgrid.toml.partial")
    host = Host().describe(gas=GAS)
    assert host.record(1) == 0 and "cannot write sphgrid.toml" in host.warnings[0] and frame("gas_mass", 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("widht = 3", ["`map.a.widht` is not a key", "Did you mean `width`?", "orientation"]),
        ("sums = { of = 'mass', colormpa = 'grey' }", ["Did you mean `colours`?"]),
        ("sums = { of = 'mass', color = 'grey', cmap = 'grey' }", ["`colours` a second time"]),
        ("markers = 'sinks'", ["gas, dark"]),
        ("h = 'temperature'", ["one of: h, x"]),
        ("nside = 8", ["`map.a.nside` is not a key", "pixels"]),
        ("types = ['gs']", ["`map.a.types` is 'gs'", "gas, dark"]),
        ("types = ['gas', 'gas']", ["each once"]),
        ("means = ['temp']", ["`map.a.means`", "temperature, v_los"]),
        ("sums = [{ of = 'mass', colours = 'jet' }]", ["`map.a.sums.colours`", "viridis"]),
        ("sums = [{ of = 'mass', range = [0, 1], scale = 'log' }]", ["above 0"]),
        ("cuts = { temperature = [2, 1] }", ["`map.a.cuts.temperature`", "low below high"]),
        ("cuts = { heat = [1, 2] }", ["`map.a.cuts.heat`", "temperature"]),
        ("output = 'movie'", ["projection, slab, slice, volume"]),
        ("pixels = 10.5", ["a whole number from 1"]),
        ("pixels = [10, 10, 10]", ["a list of 2 numbers"]),
        ("width = -1", ["above 0"]),
        ("width = nan", ["above 0"]),
        ("width = '3'", ["without quotes"]),
        ("pixels = '3'", ["without quotes"]),
        ("width = 'wide'", ['as in "2 kpc"']),
        ("width = 3,5", ["decimal point"]),
        ("width = [[2, 1], [1, 2]]", ["rising dates"]),
        ("centre = 'middle'", ["centre-of-mass, densest", "id = N"]),
        ("centre = { id = 3 }", ["no type has the column `id`"]),
        ("centre = “densest”", ["straight quotes"]),
        ("orientation = [0, 0, 0]", ["no direction"]),
        ("up = [0, 0, 1]", ["directions that differ"]),
        ("every = 0.1", ['"snapshot"', "time, steps"]),
        ("every = { scale_factor = 0.1 }", ["`map.a.every.scale_factor`", "time, steps"]),
        ("every = { time = 0 }", ["above 0"]),
    ],
)
def test_an_error_names_its_line_its_key_and_the_choices(line, words):
    host = Host(f"version = 1\n\n[map.a]\n{line}\n").describe(gas=GAS, dark=particles([1, 1, 1]))
    assert host.start() == host.record() == BAD_SETTINGS and not os.path.exists("movie")
    (warning,) = host.warnings
    assert all(word in warning for word in ["sphgrid.toml: line 4: ", *words]), warning


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("", "no map"),
        ("version = 2\nnovelty = 1", "newer than this recorder"),
        ("[[map]]\nname = 'a'", "[map.NAME]"),
        ("[map]\nwidth = 3", "under a line such as"),
        ("[map.a]\noutput = 'slab'", "line 1: `map.a.depth` is missing"),
        ("[map.a]\noutput = 'volume'\npixels = 2048", "needs 68.719 GB on each rank"),
        ("directory = '~ada/movie'\n[map.a]", "without ~USER"),
        ("directory = '$SPHGRID_NOWHERE/movie'\n[map.a]", "SPHGRID_NOWHERE, which is not set"),
        ("[map.a]\nstart = 2\nstop = 1", "before `start`"),
        ("[map.a]\n[map.A]", "a_mass_* a second time"),
        ('directory = "C:\\maps"\n[map.a]', "with /"),
        ("directory = 'Göttingen'\n[map.a]".encode("latin-1"), "not UTF-8"),
        ("[map.a]".encode("utf-32"), "UTF-32"),
        ("[map.a]\n" + "#" * 70000, "longer than 64 kB"),
        ("x = " + "[" * 30000, "line 1"),
        *[
            (f'[map."{name}"]', "cannot be part of a file's name")
            for name in ("../a", "/tmp/a", "..", "", "a\\u0000", "-a")
        ],
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_file_is_refused_with_its_cause(settings, words):
    host = Host(settings).describe(gas=GAS)
    assert host.start() == BAD_SETTINGS and words in host.warnings[0] and os.listdir() == ["sphgrid.toml"]


TYPED = "# Göttingen\n[map.a]\npixels = 1e1\nwidth = 4\nevery = { steps = 1e3 }\noutput = 'Projection'\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_is_read_however_it_was_saved(encoding, line_end):
    host = Host(TYPED.replace("\n", line_end).encode(encoding)).describe(gas=GAS)
    assert host.record() == 0 and host.due()[1].step == 1000
    assert frame("a_mass")[0].shape == (10, 10) and frame("a_mass")[1]["CDELT1"] == 0.4


def test_american_spellings_are_read_and_a_hosts_own_names_are_left_alone():
    common = "pixels = 8, cuts.color = [0, 2], sums.of = 'color'"
    settings = f"""
        map.center = {{ {common}, sums.colormap = 'gray', center = 'center-of-mass', neighbors = 3 }}
        map.b = {{ {common}, sums.colours = 'grey', centre = 'centre-of-mass', neighbours = 3 }}"""
    assert Host(settings).describe(dark=particles(ball([2, 3, 4], 2, 50), color=1)).record() == 0
    assert Path("movie/center_color_00000.png").read_bytes() == Path("movie/b_color_00000.png").read_bytes()


@pytest.mark.parametrize("typed", ["~/run", "$HOME/run", "${HOME}/run"])
def test_a_directory_is_expanded_as_by_a_shell(monkeypatch, tmp_path, typed):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert Host(f"directory = '{typed}'\n[map.a]\npixels = 2").describe(gas=GAS).record() == 0
    assert sorted(os.listdir()) == ["home", "sphgrid.toml"] and frame("a_mass", 0, "home/run")


def test_the_default_map_of_a_stretched_box_holds_it_once():
    gas = particles(np.random.default_rng(1).uniform(0, [10, 2.5, 2.5], (200, 3)), h=0.02)
    assert Host(upper=(10, 2.5, 2.5)).describe(gas=gas).record() == 0
    values, header = frame("gas_mass")
    assert values.shape == (256, 1024) and values.sum() * header["CDELT1"] ** 2 == pytest.approx(200e10, rel=1e-6)


def test_a_change_takes_effect_and_an_error_leaves_the_last_good_settings():
    host = Host().describe(gas=GAS)
    files = ["[map.a]\npixels = 2", "[map.a]\npixels = 3", "[map.a]\npixels = x", "", None, "[map.a]\npixels = 4"]
    statuses = []
    for time, settings in enumerate(files):
        os.remove("sphgrid.toml") if settings is None else host.save(settings)
        statuses.append(host.record(time))
    assert statuses == [0, 0, BAD_SETTINGS, BAD_SETTINGS, BAD_SETTINGS, 0]
    assert [len(frame("a_mass", number)[0]) for number in range(6)] == [2, 3, 3, 3, 3, 4]
    assert len(host.warnings) == 3 and all("last good settings stay" in warning for warning in host.warnings)
    host.save("[map.a]\nenabled = false")
    assert host.record(9) == 0 and not os.path.exists("movie/a_mass_00006.fits")


def test_a_directory_that_cannot_be_made_is_told_at_the_start_and_tried_again():
    Path("movie").touch()
    host = Host("[map.a]\npixels = 2").describe(gas=GAS)
    assert host.start() == host.record(0) == FAILED and "cannot make the directory movie" in host.warnings[0]
    Path("movie").unlink()
    assert host.record(1) == 0 and frame("a_mass")[1]["TIME"] == 1


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"kernel": 8}, "`kernel`"),
        ({"support_per_h": 0}, "`support_per_h`"),
        ({"upper": (1, 1, 0)}, "periodic axis"),
        ({"threads": 2}, "`parallel_for`"),
        ({"ranks": 2}, "`sum`"),
        ({"length_unit": "Å".encode()}, "ASCII"),
    ],
)
def test_a_bad_host_gets_no_recorder_and_may_still_call_it(members, words):
    host = Host(**members)
    assert words in host.warnings[0] and host.record() == BAD_CALL and host.due()[0] == 0


def test_the_settings_in_the_manual_are_valid():
    page = (ROOT / "docs/recorder.md").read_text() + (ROOT / "README.md").read_text().split("## Movies")[1].split(
        "\n## "
    )[0]
    examples = [part.split("```")[0] for part in page.split("```toml\n")[1:]]
    assert examples
    kinds = {kind: particles([5, 5, 5], id=1) for kind in ("stars", "dark_matter", "black_holes")}
    for example in examples:
        host = Host(example, cosmological=1).describe(
            gas=particles([5, 5, 5], h=1, id=1, temperature=1, density=1), **kinds
        )
        assert host.start(scale_factor=1) == 0, host.warnings


EXTREMES = ["0", "1", "-1", "0.3", "7", "1e-300", "1e300", "1e18", "1e-9", "-1e300", "inf", "5e-324"]
CHOICES = {
    "output": [
        "'projection'",
        "'slab'",
        "'slice'",
        "'volume'",
        "'camera'",
        "'cube'\nchannels = 2\nchannel_range = [N, N]",
        "'camera'\nshell = [N, N]",
    ],
    "types": ["'gas'", "'dark'", "['gas', 'dark']"],
    "estimator": ["'sph'", "'acic'", "'tess'", "'ngp'", "'pcs'"],
    "centre": ["'densest'", "'centre-of-mass'", "'heaviest'", "{ id = 3 }", "[N, N, N]"],
    "orientation": ["'face-on'", "'edge-on'", "'y'", "[N, N, N]"],
    "every": ["{ time = N }", "{ steps = N }", "{ expansion = N }", "{ scale_factor = N }", "{ redshift = N }"],
    "means": ["'v_los'", "{ of = 'vx', weight = 'vy' }", "{ of = 'mass', range = [N, N] }"],
    "sums": ["'vx'", "{ of = 'vx', scale = 'log' }", "{ of = 'mass', scale = 'linear' }"],
    "width": ["N", "'N pc'", "[[N, N], [N, N]]"],
    "cuts": ["{ x = [N, N] }"],
    "physical": ["true"],
    "markers": ["'dark'", "['gas', 'dark']"],
    **dict.fromkeys(["depth", "follow_radius", "tilt", "orbit", "start", "neighbours"], ["N"]),
}


def test_extreme_settings_and_particles_find_no_bug():
    random, statuses = np.random.default_rng(int(os.environ.get("SPHGRID_SEED", 0))), []
    for case in range(int(os.environ.get("SPHGRID_CASES", 150))):
        keys = random.choice(list(CHOICES), 4, replace=False)
        text = f"directory = '{case}'\n[map.a]\npixels = 3\n" + "".join(
            f"{key} = {random.choice(CHOICES[key])}\n" for key in keys
        )
        host = Host(re.sub("N", lambda _: random.choice(EXTREMES), text), periodic=case % 2, cosmological=1)
        for step in range(3):
            gas = particles(random.uniform(4, 6, (9, 3)), random.normal(size=(9, 3)), h=0.5, id=np.arange(9))
            gas[random.choice(["x", "vx", "mass", "h"])][random.integers(9) :] = float(
                random.choice([*EXTREMES, "nan"])
            )
            dark = {name: values for name, values in gas.items() if name not in ("h", "id")}
            statuses.append(host.describe(gas=gas, dark=dark).record(step, scale_factor=0.1 + step, step=step))
            host.due(step, scale_factor=0.1 + step, step=step)
        assert not any("bug" in warning for warning in host.warnings), (Path("sphgrid.toml").read_text(), host.warnings)
        # What it has written for a restart can be read.
        again = Host(periodic=case % 2, cosmological=1).describe(gas=gas, dark=dark)
        again.start(9, scale_factor=9)
        assert not any("recorder.restart" in warning for warning in again.warnings), again.warnings
    assert statuses.count(0) > len(statuses) / 5 and FAILED in statuses
