"""snapshot_map's skies, cameras and cubes."""

import math

import numpy as np
import pytest
from PIL import Image
from snapshots import BOX, PROGRAM, assert_same_map, gas, lattice, refusal, snapshot_map, write
from tools import run


def sky(path, nside, *flags):
    result = run(PROGRAM, path, "-o", path.parent / "sky", "--sky", nside, *flags)
    return np.load(path.parent / "sky.npy"), result.stdout + result.stderr


def ball(position, h=0.1, **more):
    return {"Coordinates": [np.array(position, float)], "Masses": [3.0], "SmoothingLengths": [h]} | more


def test_a_sky_from_the_middle_of_a_kernel_is_its_central_column(tmp_path):
    image, _ = sky(write(tmp_path / "ball.hdf5", ball((2, 3, 4), 1.5), periodic=False), 4)
    # The cubic spline is 8 / pi H^3 at its centre, and its mean along a radius is 3/8 of that.
    np.testing.assert_allclose(image, np.full(192, 3 * 3 / np.pi / 1.5**2), rtol=2e-4)
    picture = np.asarray(Image.open(tmp_path / "sky.png"))
    assert not picture[0, 0].any()


@pytest.mark.parametrize(("axis", "pixel"), [("z", 0), ("0,0,-1", 9), ("y", 5)])
def test_the_axis_is_the_north_pole(tmp_path, axis, pixel):
    offset = (1, 1, 3) if axis != "y" else (3, 0, 0)
    path = write(tmp_path / "ball.hdf5", ball(np.add(5, offset)))
    image, _ = sky(path, 1, "--axis", axis, "--measure", "amount")
    assert_same_map(image, 3 / (np.pi / 3) * (np.arange(12) == pixel), 1e-4)


@pytest.mark.parametrize(("flags", "near", "far"), [([], 0, 5), (["--shell", "4,12"], 4, 12)])
@pytest.mark.parametrize("estimator", ["kernel", "ngp", "sph"])
def test_a_shell_holds_every_periodic_copy(tmp_path, estimator, flags, near, far):
    particles, observer = gas(60), np.array([1.0, 2, 9])
    copies = particles["Coordinates"][:, None] + BOX * (lattice(5, 5, 5) - 2.5)
    distance = np.linalg.norm(copies - observer, axis=2)
    masses = particles["Masses"].astype(float) * ((near <= distance) & (distance < far)).sum(axis=1)
    flags = [*flags, "--observer", "1,2,9", "--measure", "amount", "--estimator", estimator, "--mean", "Densities"]
    (image, mean), printed = sky(write(tmp_path / "box.hdf5", particles), 4, *flags)
    assert image.mean() * 4 * np.pi == pytest.approx(masses.sum(), rel=1e-5)
    assert float(printed.split("a mass of ")[1].split()[0]) == pytest.approx(masses.sum(), rel=1e-5)
    assert np.nansum(image * mean) / image.sum() == pytest.approx(np.average(particles["Densities"], weights=masses))


def test_a_camera_sees_in_perspective(tmp_path):
    # From 8 along -y, with z upwards, this is at u = 2 / 10 and v = -3 / 10. The image spans -1 to 1.
    path = write(tmp_path / "ball.hdf5", ball((7, 7, 2), 1.5), periodic=False)
    image, _ = snapshot_map(path, "--camera", 90, "--observer", "5,-3,5", "--centre", "5,5,5", "--cells", 50)
    assert np.unravel_index((image[:, :-1] + image[:, 1:]).argmax(), (50, 49)) == (17, 29)


@pytest.mark.parametrize("axis", ["x", "z", "1,2,3"])
def test_a_narrow_camera_sees_the_plain_map_and_prints_its_place(tmp_path, axis):
    path = write(tmp_path / "open.hdf5", gas(), periodic=False)
    image, printed = snapshot_map(path, "--camera", 0.001, "--axis", axis)
    assert_same_map(image, snapshot_map(path, "--axis", axis)[0], 1e-3)
    assert_same_map(snapshot_map(path, *printed.splitlines()[0].split()[1:])[0], image, 1e-4)


def test_a_camera_sees_one_periodic_box(tmp_path):
    path = write(tmp_path / "box.hdf5", gas())
    distance = BOX / 2 / math.tan(math.radians(30))
    flags = ["--observer", f"5,5,{5 + distance}", "--shell", f"{distance - 5},{distance + 5}"]
    assert_same_map(snapshot_map(path, "--camera", 60)[0], snapshot_map(path, "--camera", 60, *flags)[0], 1e-4)


def test_a_mesh_becomes_kernels_in_a_sky(tmp_path):
    cells = {"Coordinates": lattice(4, 4, 4) * 2.5, "Masses": np.ones(64), "Density": np.ones(64)}
    path = write(tmp_path / "mesh.hdf5", cells, Config={"VORONOI": ""})
    image, printed = sky(path, 2, "--shell", "0,3", "--measure", "amount")
    assert image.mean() * 4 * np.pi == pytest.approx(8, rel=1e-5) and "become kernels" in printed
    assert "only plain maps" in refusal(path, "--sky", 2, "--estimator", "tess")
    assert "no sky" in refusal(path, "--sky", 2, "--estimator", "cic")


def gaussian_shares(place, sigma, edges):
    return np.diff([0.5 * math.erf((edge - place) / sigma / math.sqrt(2)) for edge in edges])


@pytest.mark.parametrize(
    ("header", "flags", "place", "sigma"),
    [
        ({}, ["--line-width", 2], -4, 2),
        ({}, ["--line-width", "Sigmas:1", "--axis", "x"], -1, 3),
        ({}, ["--line-width", 1, "--line", "Velocities:1"], 2, 1),
        ({}, ["--line-width", 1, "--hubble-flow", 2], -4 + 2 * 3, 1),
        ({"Omega0": 0.3, "Time": 0.25}, ["--line-width", 1], -2, 1),
    ],
)
def test_a_cube_has_the_line_where_it_belongs(tmp_path, header, flags, place, sigma):
    path = write(tmp_path / "ball.hdf5", ball((5, 5, 2), 1, Velocities=[[1.0, 2, 4]], Sigmas=[[9.0, 3]]), header=header)
    cube, printed = snapshot_map(path, "--channels", "10,-10,10", *flags)
    shares = gaussian_shares(place, sigma, np.linspace(-10, 10, 11))
    assert_same_map(cube.mean(axis=(1, 2)) * BOX**2 * 2, 3 * shares, 2e-4)
    assert float(printed.split("a mass of ")[1].split()[0]) == pytest.approx(3 * shares.sum(), rel=1e-4)


@pytest.mark.parametrize("estimator", ["kernel", "sph", "ngp", "cic", "acic"])
def test_the_channels_add_up_to_the_map(tmp_path, estimator):
    path, flags = write(tmp_path / "box.hdf5", gas()), ["--estimator", estimator, "--cells", "32,24"]
    (cube, mean), _ = snapshot_map(path, "--channels", "4,1,2", "--line", "Densities", "--mean", "Densities", *flags)
    assert_same_map(cube.sum(axis=0) / 4, snapshot_map(path, *flags)[0], 2e-4)
    assert 1.25 <= np.nanmin(mean[1]) and np.nanmax(mean[1]) <= 1.5


@pytest.mark.parametrize(
    "flags",
    [
        ["--sky", "0"],
        ["--camera", "180"],
        ["--shell", "3,2", "--sky", "1"],
        ["--measure", "mass", "--sky", "1"],
        ["--channels", "4,2,1"],
        ["--line-width", "-1", "--channels", "4,1,2"],
        ["--observer", "1,2,3"],
        ["--line", "Densities"],
        ["--depth", "1", "--camera", "60"],
        ["--cells", "8", "--sky", "1"],
        ["--camera", "60", "--sky", "1"],
    ],
)
def test_a_bad_or_idle_flag_is_named(tmp_path, flags):
    assert flags[0] in refusal(write(tmp_path / "box.hdf5", gas()), *flags, status=2)


def test_a_cube_needs_velocities_and_a_camera_a_direction(tmp_path):
    path = write(tmp_path / "ball.hdf5", ball((1, 1, 1)))
    assert "PartType0/Velocities" in refusal(path, "--channels", "4,1,2")
    assert "--observer" in refusal(path, "--camera", 60, "--observer", "5,5,5")
