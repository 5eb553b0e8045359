"""snapshot_map's views, estimators, flags and output files."""

import numpy as np
import pytest
from PIL import Image
from snapshots import BOX, PROGRAM, SWIFT_C2, assert_same_map, gas, one_particle, refusal, snapshot_map, write
from tools import run


@pytest.fixture
def box(tmp_path):
    return write(tmp_path / "box.hdf5", gas())


def points(**more):
    particles = gas() | more
    particles["SmoothingLengths"][:] = 0
    return particles


def histogram(particles, right, up, weights, cells=(32, 32)):
    x = particles["Coordinates"]
    sums = np.histogram2d(x[:, up], x[:, right], cells[::-1], [(0, BOX)] * 2, weights=weights.astype("f8"))[0]
    return sums * cells[0] * cells[1] / BOX**2


@pytest.mark.parametrize(("axis", "right", "up"), [("z", 0, 1), ("x", 1, 2), ("y", 2, 0), ("0,-2,0", 0, 2)])
def test_point_masses_make_a_histogram_along_each_axis(tmp_path, axis, right, up):
    path = write(tmp_path / "points.hdf5", points())
    image, _ = snapshot_map(path, "--axis", axis, "--cells", "20,12", "--width", "10,10")
    assert_same_map(image, histogram(points(), right, up, points()["Masses"], (20, 12)))


def test_a_depth_selects_by_centre_through_the_periodic_face(tmp_path):
    particles = points()
    image, _ = snapshot_map(write(tmp_path / "points.hdf5", particles), "--centre", "5,5,1", "--depth", 4)
    z = particles["Coordinates"][:, 2]
    assert_same_map(image, histogram(particles, 0, 1, particles["Masses"] * ((z < 3) | (z >= 9))))


def test_a_mean_is_weighted_by_mass_and_nan_where_empty(tmp_path):
    particles = points()
    (density, mean), _ = snapshot_map(write(tmp_path / "points.hdf5", particles), "--mean", "Velocities:2")
    momentum = histogram(particles, 0, 1, particles["Masses"] * particles["Velocities"][:, 2])
    assert_same_map(density, histogram(particles, 0, 1, particles["Masses"]))
    np.testing.assert_array_equal(np.isnan(mean), density == 0)
    assert_same_map(np.nan_to_num(mean) * density, momentum)


@pytest.mark.parametrize("axis", ["z", "1,2,3"])
def test_an_open_snapshot_is_framed_whole(tmp_path, axis):
    particles = gas()
    particles["Coordinates"] += [1e4, -50, 0]
    image, printed = snapshot_map(write(tmp_path / "far.hdf5", particles, periodic=False), "--axis", axis)
    width = float(printed.split("--width ")[1].split(",")[0])
    assert width < 2 * BOX
    assert image.mean() * width**2 == pytest.approx(particles["Masses"].sum(dtype="f8"), rel=1e-5)


def test_a_tilted_periodic_box_is_one_box_deep(tmp_path):
    lattice = np.stack(np.meshgrid(*[np.arange(20) * BOX / 20] * 3), axis=-1).reshape(-1, 3)
    even = {"Coordinates": lattice, "Masses": np.ones(8000), "SmoothingLengths": np.full(8000, 2.0)}
    image, _ = snapshot_map(write(tmp_path / "even.hdf5", even), "--axis", "0.3,0.5,0.81")
    np.testing.assert_allclose(image, 8000 / BOX**2, rtol=0.02)


def test_threads_change_no_bit(box):
    np.testing.assert_array_equal(snapshot_map(box, "--threads", 1)[0], snapshot_map(box, "--threads=5")[0])


@pytest.mark.parametrize("periodic", [True, False])
def test_bad_particles_are_reported_beside_a_usable_map(tmp_path, periodic):
    particles = gas()
    good = {name: np.delete(values, [7, 9], axis=0) for name, values in particles.items()}
    expected, _ = snapshot_map(write(tmp_path / "good.hdf5", good, periodic=periodic))
    particles["Coordinates"][7, 1] = np.nan
    particles["SmoothingLengths"][9] = -1
    image, printed = snapshot_map(write(tmp_path / "bad.hdf5", particles, periodic=periodic), status=3)
    assert "skipped 2 particles" in printed and "index 7" in printed
    assert_same_map(image, expected)


def test_the_picture_is_the_map_with_y_upwards_over_a_scale_bar(tmp_path):
    blob = {"Coordinates": [[2.0, 8.0, 5.0]], "Masses": [1.0], "SmoothingLengths": [1.5]}
    units = {"Unit length in cgs (U_L)": 0.7 * 3.0856776e21}
    path = write(tmp_path / "blob.hdf5", blob, HydroScheme=SWIFT_C2, Units=units)
    snapshot_map(path, "--cells", "600,400", "--width", "10,10")
    brightness = np.asarray(Image.open(tmp_path / "map.png"), dtype=int).sum(axis=2)
    rows, columns = np.nonzero(brightness[:400] > 0.8 * brightness[:400].max())
    assert (rows.mean(), columns.mean()) == pytest.approx((0.2 * 400 - 0.5, 0.2 * 600 - 0.5), abs=0.1)
    # The bar is a round number of kpc long, and the picture 7.
    bar = (brightness[400:, :220] > 600).sum(axis=1).max()
    assert min(abs(bar - 600 * kpc / 7) for kpc in (0.5, 1, 2)) < 1.5


def test_a_failed_write_leaves_the_earlier_files(box):
    snapshot_map(box)
    before = {path: path.read_bytes() for path in box.parent.iterdir()}
    limited = ["sh", "-c", 'ulimit -f 100 && exec "$@"', "sh"]
    result = run(*limited, PROGRAM, box, "-o", box.parent / "map", "--cells", 128, status=1)
    assert "map.npy: File too large" in result.stderr
    assert {path: path.read_bytes() for path in box.parent.iterdir()} == before


def test_an_output_that_cannot_be_written_is_named(box):
    assert "absent/map.npy" in refusal(box, "--output", box.parent / "absent" / "map")
    (box.parent / "refused.png").mkdir()
    assert "refused.png" in refusal(box)


@pytest.mark.parametrize(
    "flags",
    [
        ["--cells", "0"],
        ["--cells", "12.5"],
        ["--cells", "8,"],
        ["--cells", "8,8,8"],
        ["--width", "-1"],
        ["--width", "nan"],
        ["--centre", "1,2"],
        ["--axis", "w"],
        ["--axis", "0,0,0"],
        ["--kernel", "sinc"],
        ["--mean", "Velocities:x"],
        ["--mass", "Metals:x"],
        ["--box", "1,2"],
        ["--box", "1,0,1"],
        ["--boundaries", "periodic,open"],
        ["--boundaries", "periodic,open,shut"],
        ["--dimensions", "1"],
        ["--threads"],
        ["--colour", "red"],
        ["second.hdf5"],
    ],
)
def test_a_bad_flag_is_named(box, flags):
    assert flags[0] in refusal(box, *flags, status=2)


def test_what_the_library_refuses_is_passed_on(box):
    assert "tolerance" in refusal(box, "--tolerance", "1e-14")


def test_help():
    assert "--estimator" in run(PROGRAM, "--help").stdout
    assert "--help" in run(PROGRAM, status=2).stderr


def dark_matter(tmp_path, positions, **options):
    return write(tmp_path / "dark.hdf5", {"Coordinates": positions}, kind=1, header={"MassTable": [0, 0.5]}, **options)


@pytest.mark.parametrize("estimator", ["ngp", "cic", "sph", "acic", "tess", "tess-points"])
def test_estimators_keep_the_mass_of_particles_without_h(tmp_path, estimator):
    path = dark_matter(tmp_path, gas()["Coordinates"])
    (density, mean), _ = snapshot_map(path, "--type", 1, "--estimator", estimator, "--mean", "Coordinates:2")
    assert density.mean() * BOX**2 == pytest.approx(150, rel=1e-6)
    assert np.nansum(mean * density) / density.sum() == pytest.approx(gas()["Coordinates"][:, 2].mean(), rel=1e-6)


def test_without_h_the_default_is_kernels_that_reach_their_neighbours(tmp_path):
    x = gas()["Coordinates"]
    offsets = (x[:, None] - x[None] + BOX / 2) % BOX - BOX / 2
    reach = np.sort(np.linalg.norm(offsets, axis=2), axis=1)[:, 12]
    with_h = {"Coordinates": x, "Masses": np.full(300, 0.5), "SmoothingLengths": reach}
    expected, _ = snapshot_map(write(tmp_path / "gas.hdf5", with_h))
    assert_same_map(snapshot_map(dark_matter(tmp_path, x), "--type", 1, "--neighbours", 12)[0], expected)


def test_the_voronoi_cells_of_a_lattice_give_a_flat_map(tmp_path):
    lattice = np.stack(np.meshgrid(*[np.arange(5) * 2 + 0.3] * 3), axis=-1).reshape(-1, 3)
    image, _ = snapshot_map(dark_matter(tmp_path, lattice), "--type", 1, "--estimator", "tess")
    np.testing.assert_allclose(image, 62.5 / BOX**2, rtol=1e-9)


def test_too_few_particles_for_the_neighbours(tmp_path):
    assert "neighbours" in refusal(dark_matter(tmp_path, gas(5)["Coordinates"]), "--type", 1, "--neighbours", 5)


def test_with_a_sharp_rim_a_mean_ends_at_the_support(tmp_path):
    path = write(tmp_path / "one.hdf5", one_particle())
    (_, mean), printed = snapshot_map(path, "--mean", "Masses", "--sharp-rim", "--cells", 400, "--width", 4)
    radius = (16 * np.isfinite(mean).mean() / np.pi) ** 0.5
    assert 0.99 * 1.5 < radius < 1.01 * 1.5 + 4 / 400 and "--sharp-rim" in printed
