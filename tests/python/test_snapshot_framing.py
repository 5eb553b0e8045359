"""A galaxy that is a speck in its parent's box is pointed out, and --fit frames it."""

import re

import numpy as np
import pytest
from snapshots import gas, snapshot_map, write
from tools import ROOT

SIDE = 1000.0


def galaxy(tmp_path, centre, *, count=400, sigma=(1, 1, 1), outliers=0, periodic=True):
    random = np.random.default_rng(3)
    positions = np.vstack([random.normal(centre, sigma, (count, 3)), random.uniform(0, SIDE, (outliers, 3))])
    total = count + outliers
    datasets = {
        "Coordinates": positions % SIDE if periodic else positions,
        "Masses": np.ones(total),
        "SmoothingLengths": np.r_[np.full(count, 0.3), np.full(outliers, 20)],
        "Velocities": np.zeros((total, 3)),
    }
    return write(tmp_path / "galaxy.hdf5", datasets, header={"BoxSize": SIDE}, periodic=periodic)


def option(printed, name):
    return np.array(printed.split(f"--{name} ")[1].split()[0].split(","), float)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("axis", ["z", "x", "1,2,3"])
def test_fit_frames_a_galaxy_on_the_edge_among_outliers(tmp_path, axis, periodic):
    path = galaxy(tmp_path, (0, 300, SIDE), outliers=20, periodic=periodic)
    _, printed = snapshot_map(path, "--axis", axis)
    assert option(printed, "width")[0] >= 0.8 * SIDE and "--fit frames them" in printed

    image, printed = snapshot_map(path, "--axis", axis, "--fit")
    width = option(printed, "width")[0]
    assert 5 < width < 10 and "--fit" not in printed
    assert image.mean() * width**2 == pytest.approx(400, rel=1e-5)
    assert np.abs((option(printed, "centre") - (0, 300, 0) + SIDE / 2) % SIDE - SIDE / 2).max() < 1


def test_fit_samples_a_large_cutout(tmp_path):
    image, printed = snapshot_map(galaxy(tmp_path, (0, 0, 0), count=200_000, outliers=2000), "--fit")
    width = option(printed, "width")[0]
    assert width < 12 and image.mean() * width**2 == pytest.approx(200_000, rel=1e-3)


def test_fit_keeps_a_given_centre_or_width(tmp_path):
    path = galaxy(tmp_path, (0, 300, 700))
    image, printed = snapshot_map(path, "--fit", "--centre", "995,300,700")
    width = option(printed, "width")[0]
    assert list(option(printed, "centre")) == [995, 300, 700] and 14 < width < 20
    assert image.mean() * width**2 == pytest.approx(400, rel=1e-5)
    image, printed = snapshot_map(path, "--fit", "--width", 50)
    assert image.mean() * 50**2 == pytest.approx(400, rel=1e-5)


def test_a_full_box_needs_no_fitting(tmp_path):
    path = write(tmp_path / "box.hdf5", gas())
    image, printed = snapshot_map(path)
    assert "--fit" not in printed
    np.testing.assert_array_equal(snapshot_map(path, "--fit")[0], image)


def test_the_manuals_edge_on_disc_lies_flat_and_whole(tmp_path):
    flags = re.search(r"galaxy\.hdf5 (.*?) *# edge-on", (ROOT / "docs/snapshot_map.md").read_text())[1].split()
    (image, _), printed = snapshot_map(galaxy(tmp_path, (500, 500, 500), sigma=(10, 10, 0.5)), *flags)
    assert image.mean() * option(printed, "width").prod() == pytest.approx(400, rel=1e-5)
    rows, columns = np.nonzero(image)
    assert np.ptp(columns) > 5 * np.ptp(rows)
