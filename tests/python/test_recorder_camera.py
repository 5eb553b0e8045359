"""The recorder's camera follows and turns, alike on any number of ranks and across a restart."""

import os
from pathlib import Path

import numpy as np
import pytest
from recording import BAD_CALL, FAILED, Column, Host, frame, on_ranks, particles, vector
from tools import ROOT

SMALL = "[map.a]\npixels = 8\nformats = 'fits'\n"
SPIN = np.array([2, -1, 2]) / 3
pytestmark = pytest.mark.usefixtures("in_an_empty_directory")


def blob(count, size, seed=1):
    """Offsets whose centre of mass, and densest point, is zero."""
    half = np.random.default_rng(seed).normal(0, size, (count // 2, 3))
    return np.vstack([half, -half])


def disc(centre, drift=(0, 0, 0)):
    offsets = blob(1000, 0.1)
    offsets -= np.outer(offsets @ SPIN, SPIN)
    return particles((offsets + centre) % 10, 100 * np.cross(SPIN, offsets) + drift, h=0.1)


def centres(count):
    return np.array([vector(frame("a_mass", number)[1], "CENTRE") for number in range(count)])


def distance(a, b):
    return np.abs((a - b + 5) % 10 - 5).max()


@pytest.mark.parametrize("centre", ["'centre-of-mass'", "'densest'", "{ id = 9007199254740993 }"])
def test_the_centre_follows_across_the_edges(centre):
    path = np.array([9.9, 0.05, 5]) + np.outer(np.arange(6), [0.7, -0.4, 1.9])
    host = Host(SMALL + f"width = 4\ncentre = {centre}")
    for time, place in enumerate(path):
        # The next ID is the same as a double.
        ids = np.r_[2**53 + 1, 2**53, 2:1001]
        gas = particles((np.vstack([[0, 0, 0], blob(1000, 0.1)]) + place) % 10, h=0.1, id=ids)
        assert host.describe(gas=gas).record(time) == 0
    assert distance(centres(6), path) < 0.005 and not host.warnings


def test_the_same_clump_is_kept_when_another_grows_denser():
    host = Host(SMALL + "width = 4\ncentre = 'densest'", periodic=False)
    for time, rival in enumerate([0.5, 2, 4]):
        position = np.vstack([blob(500, 0.1) + [2 + 0.2 * time, 2, 2], blob(500, 0.1) + 7])
        host.describe(gas=particles(position, mass=np.repeat([1, rival], 500), h=0.1)).record(time)
    assert centres(3) == pytest.approx(np.array([[2, 2, 2], [2.2, 2, 2], [2.4, 2, 2]]), abs=0.005)


def test_a_steady_camera_shakes_less():
    def shaking(steady):
        host, random = (
            Host(f"directory = '{steady}'\n{SMALL}centre = {{ id = 1 }}\nsteady = {steady}"),
            np.random.default_rng(2),
        )
        for time in range(40):
            host.describe(gas=particles(5 + 0.1 * time + random.normal(0, 0.01, 3), h=1, id=1)).record(time)
        seen = np.array([vector(frame("a_mass", number, steady)[1], "CENTRE") for number in range(10, 40)])
        return np.diff(seen, axis=0).std()

    assert shaking("true") < 0.45 * shaking("false")


def test_a_particle_is_followed_into_another_type_and_its_loss_is_told():
    host = Host(SMALL + "centre = { id = 7 }\nsteady = false")
    for time, (gas, star) in enumerate([(1, 2), (7, 2), (1, 7), (1, 2)]):
        host.describe(gas=particles([1, 1, 1], h=1, id=gas), stars=particles([2, 2, 2], id=star))
        assert host.record(time) == (FAILED if time == 0 else 0)
    assert centres(3)[:, 0].tolist() == [1, 2, 2]
    assert "no particle has the ID 7" in host.warnings[0] and "nothing to follow" in host.warnings[1]


def test_face_on_and_edge_on_follow_the_spin_and_not_the_drift():
    common = "pixels = 16, width = 1, centre = 'centre-of-mass', follow_radius = 1, means = 'v_los'"
    settings = f"map.face = {{ {common}, orientation = 'face-on' }}\nmap.edge = {{ {common}, orientation = 'edge-on' }}"
    Host(settings).describe(gas=disc([0, 0, 0], drift=[500, 0, 0])).record()
    (face, face_header), (edge, edge_header) = frame("face_mean_v_los"), frame("edge_mean_v_los")
    assert vector(face_header, "ZAXIS") == pytest.approx(SPIN) and vector(edge_header, "YAXIS") == pytest.approx(SPIN)
    assert np.nanmax(np.abs(face)) < 1e-6 and vector(face_header, "VBULK") == pytest.approx([500, 0, 0], abs=1e-6)
    # With the spin up, the right side recedes.
    assert 10 < edge[8, 10] < 16 and edge[8, 5] == pytest.approx(-edge[7, 10], rel=1e-3)


def test_an_orbit_circles_the_up_axis_from_above():
    host = Host(SMALL + "orientation = 'x'\ntilt = 30\nturn = 90\norbit = 90").describe(gas=particles([5, 5, 5], h=1))
    assert host.record(0) == host.record(1) == 0
    seen = [vector(frame("a_mass", number)[1], "ZAXIS") for number in range(2)]
    assert np.array(seen) == pytest.approx(np.array([[0, 0.75**0.5, 0.5], [-(0.75**0.5), 0, 0.5]]))


MOVIE = "[map.a]\npixels = 16\nwidth = 2\ncentre = 'densest'\norientation = 'edge-on'\norbit = 7\nevery = { time = 2 }"


def run(times, directory="movie"):
    host = Host(f"directory = '{directory}'\n{MOVIE}")
    for time in times:
        host.describe(gas=disc(np.array([9, 5, 5]) + 0.1 * time + 0.002 * np.sin(7 * time)))
        assert host.record(time, snapshot=0) == 0
    return host


def contents(directory="movie"):
    return {path.name: path.read_bytes() for path in Path(directory).glob("a_*")}


@pytest.mark.parametrize("checkpoint", [7, 6, 3])
def test_a_restart_makes_the_movie_of_an_unbroken_run(checkpoint):
    run(range(12), "whole")
    run(range(8))
    run(range(checkpoint, 12))
    assert len(contents()) == 12 and contents().keys() == contents("whole").keys()
    for number in range(6):
        (values, header), (wanted, whole) = frame("a_mass", number), frame("a_mass", number, "whole")
        assert np.array_equal(values, wanted) and header == whole
        assert contents()[f"a_mass_{number:05}.png"] == contents("whole")[f"a_mass_{number:05}.png"]


def restarts(every, *runs):
    """The times of the frames, when each run goes through its own pairs of a time and a step."""
    for moments in runs:
        host = Host(f"{SMALL}every = {every}").describe(gas=particles([5, 5, 5], h=1))
        assert [host.record(time, step=step) for time, step in moments] == [0] * len(moments)
    return [frame("a_mass", number)[1]["TIME"] for number in range(len(contents()))]


@pytest.mark.parametrize("again", [np.nextafter(0.04, 1), np.nextafter(0.04, 0), 0.04])
@pytest.mark.parametrize("before", [[], [(0.02, 0)]])
def test_a_restart_repeats_no_frame_for_the_rounding_of_its_clock(again, before):
    second = [*before, (again, 9 * len(before)), (0.06, 20)]
    assert restarts("'snapshot'", [(0, 0), (0.02, 1), (0.04, 2)], second) == [0, 0.02, 0.04, 0.06]


def test_a_clock_in_single_precision_rounds_more_and_a_fine_one_is_not_held_back():
    date = np.float32(0.04)
    assert len(restarts("'snapshot'", [(0, 0), (date, 1)], [(np.nextafter(date, np.float32(1)), 0)])) == 2
    assert len(restarts("'snapshot'", [(1e9 + 0.1, 5)], [(1e9 + 0.2, 0), (1e9 + 0.2 + 1e-6, 0)])) == 5


@pytest.mark.parametrize(
    ("start", "first_step", "times"),
    [(9, 9, [0, 4, 8, 12, 16]), (5, 5, [0, 4, 8, 12, 16]), (9, 0, [0, 4, 8, 13, 17]), (2, 0, [0, 4, 8, 10, 14])],
)
def test_a_cadence_in_steps_adds_no_frame_at_a_restart_even_if_they_are_counted_anew(start, first_step, times):
    second = [(time, first_step + time - start) for time in range(start, 18)]
    assert restarts("{ steps = 4 }", [(time, time) for time in range(10)], second) == times


def test_a_restart_file_of_version_1_is_taken_up():
    Path("movie").mkdir()
    Path("movie/recorder.restart").write_bytes((ROOT / "frontends/recorder/tests/version_1.restart").read_bytes())
    host = Host("[map.galaxy]\npixels = 4", cosmological=1).describe(gas=particles([5, 5, 5], h=1))
    assert host.record(5.9, scale_factor=0.5, step=1234) == host.record(6, scale_factor=0.6, step=1240) == 0
    assert frame("galaxy_mass", 17)[1]["TIME"] == 6 and not host.warnings


@pytest.mark.parametrize("restart_file", ["kept", "lost", "garbage", "version = 2"])
def test_no_earlier_frame_is_ever_overwritten(restart_file):
    run(range(4))
    before, path = contents(), Path("movie/recorder.restart")
    if restart_file == "lost":
        path.unlink()
    elif restart_file != "kept":
        path.write_text(restart_file)
    host = run(range(2))
    assert before.items() < contents().items() and frame("a_mass", 2)[1]["TIME"] == 0
    if restart_file == "kept":
        assert "an earlier run" in host.warnings[0]
    elif restart_file != "lost":
        assert Path("movie/recorder.restart.unread1").read_text() == restart_file and "kept as" in host.warnings[0]


def test_the_host_is_told_when_the_next_frame_is_due():
    settings = "map.a.every.time = 5\nmap.b.every.steps = 10\nmap.c.every.expansion = 2\n"
    host = Host(settings + "".join(f"map.{name}.pixels = 2\n" for name in "abc"), cosmological=1)
    now = {"time": 1, "scale_factor": 0.3, "step": 12}
    assert host.describe(gas=particles([5, 5, 5], h=1)).due(**now)[0] and host.record(**now) == 0
    due, following = host.due(**now)
    assert not due and (following.time, following.scale_factor, following.step) == (5, 0.5, 20)
    assert host.due(2, scale_factor=0.5, step=13)[0] and host.record(2, scale_factor=0.5, step=13) == 0
    assert [name for name in os.listdir("movie") if name.endswith("1.fits")] == ["c_mass_00001.fits"]


def share(columns, rank):
    """By position, as a domain decomposition is. The middle rank of three gets nothing."""
    own = np.where(columns["x"] < 5, 0, 2) == rank
    return {name: values[own] for name, values in columns.items()}


@pytest.mark.parametrize("estimator", ["sph", "acic", "tess", "cic"])
def test_ranks_make_the_maps_of_one(estimator):
    settings = f"{MOVIE}\ntypes = ['gas', 'dark']\nestimator = '{estimator}'"
    types = {"gas": disc([5, 5, 5]), "dark": particles(5 + blob(400, 0.7))}
    Host(f"directory = 'one'\n{settings}").describe(**types).record()
    Host.save(settings)

    def work(rank, members):
        host = Host(**members).describe(**{kind: share(columns, rank) for kind, columns in types.items()})
        return host.record(), len(host.lines)

    assert on_ranks(3, work) == [(0, 2), (0, 0), (0, 0)]
    values, wanted = frame("a_mass")[0], frame("a_mass", 0, "one")[0]
    assert np.abs(values - wanted).max() < 1e-5 * wanted.max()


@pytest.mark.parametrize("culprit", [0, 1])
@pytest.mark.parametrize("column", ["x", "vx", "h"])
def test_one_failing_rank_costs_a_frame_and_hangs_none(culprit, column):
    Host.save(MOVIE)

    def work(rank, members):
        host = Host(**members).describe(gas=disc([5, 5, 5]))
        if rank == culprit:
            host.column("gas", column, Column(None, 0, 1))
        failed = host.record(0)
        return (
            failed,
            host.describe(gas=disc([5, 5, 5])).record(2),
            any("null pointer" in line for line in host.warnings),
        )

    assert on_ranks(2, work) == [(FAILED, 0, culprit == 0), (FAILED, 0, culprit == 1)]
    assert frame("a_mass")[1]["TIME"] == 2


def test_ranks_that_disagree_are_refused_and_rank_0_sets_the_time():
    Host.save(MOVIE)

    def work(rank, members):
        host = Host(**members).describe(gas=disc([5, 5, 5]))
        statuses = [host.record(0), host.record(1.9 + rank), host.record(np.nan if rank else 2)]
        if rank == 1:
            host.describe(stars=particles([1, 1, 1]))
        return [*statuses, host.record(4)]

    assert on_ranks(2, work) == [[0, 0, BAD_CALL, BAD_CALL]] * 2 and len(contents()) == 2


def test_a_count_of_steps_that_starts_anew_at_1_adds_no_frame():
    assert restarts("{ steps = 4 }", [(time, time) for time in range(10)], [(9, 1), (12, 4)]) == [0, 4, 8, 12]


def test_a_new_directory_starts_at_frame_0_and_going_back_resumes_the_old_one():
    host = Host().describe(gas=particles([5, 5, 5], h=1))
    for time, directory in enumerate(["movie", "movie", "other", "movie"]):
        host.save(f"directory = '{directory}'\n{SMALL}")
        assert host.record(time) == 0
    assert [frame("a_mass", 0, "other")[1]["TIME"], frame("a_mass", 2)[1]["TIME"]] == [2, 3]


def test_a_new_target_is_not_taken_for_a_jump_of_the_old_one():
    host = Host().describe(gas=particles([[2, 2, 2], [7, 7, 7]], h=1, id=[1, 2]))
    for time, followed in enumerate([1, 1, 2, 2]):
        host.save(f"{SMALL}centre = {{ id = {followed} }}")
        host.record(time)
    assert centres(4)[:, 0].tolist() == [2, 2, 7, 7]


def test_the_centre_is_kept_in_a_box_that_does_not_start_at_0():
    host = Host(SMALL + "centre = { id = 1 }", lower=(-5, -5, -5), upper=(5, 5, 5))
    host.describe(gas=particles([-1, 6, 2], h=1, id=1)).record()
    assert centres(1).tolist() == [[-1, -4, 2]]


def test_a_face_on_view_does_not_roll_as_the_spin_passes_the_y_axis():
    host = Host(SMALL + "orientation = 'face-on'\nfollow_radius = 3\nsteady = false")
    for time, angle in enumerate(np.radians([70, 85, 100, 115])):
        offsets, spin = np.vstack([np.eye(3), -np.eye(3)]), [0, np.sin(angle), np.cos(angle)]
        host.describe(gas=particles(5 + offsets, np.cross(spin, offsets), h=1)).record(time)
        assert vector(frame("a_mass", time)[1], "XAXIS") == pytest.approx([1, 0, 0])


def test_the_spin_is_about_the_matters_own_centre_and_its_drift_is_in_the_unit_named():
    keys = "orientation = 'face-on'\ncentre = { id = 1 }\nfollow_radius = 1e3\nmeans = 'v_los'"
    gas = particles([[5, 5, 5], [7, 5, 5]], [[0, -1, 50], [0, 1, 50]], h=1, id=[1, 2])
    Host(SMALL + keys, units=dict.fromkeys(["vx", "vy", "vz"], "2 km/s")).describe(gas=gas).record()
    header = frame("a_mean_v_los")[1]
    assert vector(header, "ZAXIS") == pytest.approx([0, 0, 1]) and header["VBULK3"] == pytest.approx(100)


def test_the_densest_clump_is_sought_among_types_in_different_units():
    host = Host(SMALL + "centre = 'densest'\nfollow_types = ['gas', 'stars']").describe(gas=particles([2, 2, 2], h=1))
    host.units["mass"] = "solMass"
    host.describe(stars=particles([7, 7, 7], mass=1e9)).record()
    assert centres(1) == pytest.approx(np.array([[2, 2, 2]]), abs=0.05)
