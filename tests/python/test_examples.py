"""The examples run, and their maps agree with sums over the bundled galaxy's particles."""

import re

import numpy as np
import pytest
from PIL import Image
from tools import BUILD, ROOT, run

DATA = ROOT / "data/galaxy.bin"
GAS = np.fromfile(DATA, offset=16, dtype=[("x", "<f4", 3), ("h", "<f4"), ("v", "<i2", 3)])
PARTICLE_MASS = float(np.fromfile(DATA, "<f4", count=1, offset=12)[0])
MASS = len(GAS) * PARTICLE_MASS


def example(name, directory, **environment):
    printed = run(BUILD / "examples" / name, DATA, cwd=directory, env=environment).stdout
    for picture in directory.glob("*.png"):
        assert len(Image.open(picture).getcolors()) > 100
    return np.load(directory / f"{name}.npy"), printed


def centres(cells, half):
    return (np.arange(cells) + 0.5) * 2 * half / cells - half


def check_whole_galaxy(image):
    x = centres(len(image), 48)
    assert image.mean() * 96**2 == pytest.approx(MASS, rel=1e-6)
    centre = [image.sum(axis=axis) @ x / image.sum() for axis in (0, 1)]
    np.testing.assert_allclose(centre, GAS["x"].mean(axis=0, dtype="f8")[:2], atol=5e-4)


def test_galaxy(tmp_path):
    image, printed = example("galaxy", tmp_path)
    check_whole_galaxy(image)
    error = float(re.search(r"mass error: (\S+)", printed)[1])
    assert error == pytest.approx(image.mean() * 96**2 / MASS - 1, rel=0.1, abs=1e-11)
    assert " ms" in printed and (tmp_path / "galaxy.png").exists()


def test_openmp_gives_the_same_bits_on_any_threads(tmp_path):
    one, three = (example("openmp", tmp_path, OMP_NUM_THREADS=threads)[0] for threads in (1, 3))
    check_whole_galaxy(one)
    np.testing.assert_array_equal(one, three)


def test_edge_on_shows_the_rotation(tmp_path):
    (density, velocity), _ = example("edge_on", tmp_path)
    receding = 0.01 * GAS["v"] @ [0, np.cos(np.radians(8)), -np.sin(np.radians(8))]
    for left in (-12, 6):
        columns = (centres(960, 24) > left) & (centres(960, 24) < left + 6)
        particles = (GAS["x"][:, 0] > left) & (GAS["x"][:, 0] < left + 6)
        mean = np.nansum((density * velocity)[:, columns]) / density[:, columns].sum()
        assert mean == pytest.approx(receding[particles].mean(), rel=0.01)


def test_volume_holds_the_mass_inside_it(tmp_path):
    density, _ = example("volume", tmp_path)
    inside = (np.abs(GAS["x"]) < [16, 16, 2]).all(axis=1)
    assert density.shape == (32, 256, 256)
    assert density.sum() / 8**3 == pytest.approx(inside.sum() * PARTICLE_MASS, rel=0.01)


def test_fortran_finds_the_column_density_of_a_sphere():
    printed = run(BUILD / "examples/fortran").stdout
    assert float(re.search(r"density: ([\d.]+)", printed)[1]) == pytest.approx(3 / (2 * np.pi), rel=0.01)
    assert float(re.search(r"mass: ([\d.]+)", printed)[1]) == pytest.approx(1, rel=1e-6)


def test_a_damaged_galaxy_file_is_named(tmp_path):
    (tmp_path / "short.bin").write_bytes(DATA.read_bytes()[:1000])
    assert "short.bin: ends too soon" in run(BUILD / "examples/galaxy", "short.bin", cwd=tmp_path, status=1).stderr


def test_sky_holds_the_galaxy_over_its_distance_squared(tmp_path):
    sky, _ = example("sky", tmp_path)
    offset = GAS["x"].astype("f8") - [-8, 0, 0]
    # Softening stands in for the few kernels that are near the observer.
    wanted = PARTICLE_MASS * (1 / ((offset**2).sum(axis=1) + 0.1 * GAS["h"] ** 2)).sum()
    assert sky.shape == (12 * 256**2,) and 4 * np.pi * sky.mean() == pytest.approx(wanted, rel=0.1)
    assert abs(sky.argmax() / len(sky) - 0.5) < 0.02, "the brightest pixel is not in the disc"


def test_flight_ends_in_the_disc(tmp_path):
    frames, _ = example("flight", tmp_path)
    assert frames.shape == (4, 270, 480) and (np.diff(frames.mean(axis=(1, 2))) > 0).all()
    assert abs(frames[3].sum(axis=1).argmax() - 135) < 5
