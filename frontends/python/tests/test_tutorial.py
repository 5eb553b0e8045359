"""The tutorial's commands and snippets give what the page says."""

import struct

import h5py
import numpy as np
import pytest
import tutorial
from astropy import units
from astropy.io import fits


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    tutorial.write_snapshot(folder)
    return folder


@pytest.fixture(scope="module")
def made(folder):
    return tutorial.run_python(folder)


def test_the_map_holds_the_mass(made):
    _, count, mass = struct.unpack_from("<8sIf", (tutorial.ROOT / "data/galaxy.bin").read_bytes())
    assert made["column"].mean() * 100**2 == pytest.approx(count * mass, rel=1e-6)
    np.testing.assert_array_equal(made["from_parts"], made["column"])


def test_the_mean_is_weighted_by_mass(made):
    speeds = np.linalg.norm(made["gas"]["Velocities"][:].astype(float), axis=1)
    weights = made["maps"][0]
    assert np.nansum(made["mean"] * weights) / weights.sum() == pytest.approx(speeds.mean(), rel=1e-5)
    assert np.isnan(made["mean"][0, 0])


def test_the_inclined_disc_recedes_on_the_side_that_its_spin_says(made):
    offsets, velocities = made["pos"][:] - 50, made["gas"]["Velocities"][:]
    spin = np.sign(np.cross(offsets, velocities)[:, 2].sum())
    # The viewer is at -y, so gas at +x recedes if the spin is along +z.
    left, right = (np.nanmean(half) for half in np.hsplit(made["v_los"], 2))
    assert spin * left < -50 and spin * right > 50


def test_a_periodic_gadget_snapshot_needs_only_the_changes_that_the_page_names(tmp_path):
    random, count = np.random.default_rng(1), 500
    with h5py.File(tmp_path / "galaxy.hdf5", "w") as file:
        file.create_group("Header").attrs["BoxSize"] = 8.0
        file["PartType0/Coordinates"] = random.uniform(0, 8, (count, 3))
        file["PartType0/Velocities"] = random.normal(size=(count, 3))
        file["PartType0/SmoothingLength"] = random.uniform(0.1, 0.5, count)
        file["PartType0/InternalEnergy"] = np.full(count, 7.0)
    changes = {"SmoothingLengths": "SmoothingLength", "Speeds": "InternalEnergy", "period=0": "period=box"}
    changes |= {'gas["Masses"]': "2.0", 'part["Masses"]': "2.0", "wendland-c2": "cubic", "1.936492": "1"}
    made = tutorial.run_python(tmp_path, changes)
    assert made["column"].mean() * 8**2 == pytest.approx(2.0 * count, rel=1e-6)
    assert np.nanmedian(made["mean"]) == pytest.approx(7.0)


@pytest.mark.skipif(not tutorial.SNAPSHOT_MAP.exists(), reason="needs `make snapshot_map`")
def test_the_settings_file_gives_the_maps_of_the_rotated_view(folder, made):
    tutorial.try_settings(folder)
    values, header = fits.getdata(folder / "try_inclined_mass.fits", header=True)
    density = values * units.Unit(header["BUNIT"], format="fits").to("1e10 Msun / kpc2")
    # FITS values are single precision.
    np.testing.assert_allclose(density, made["inclined"], rtol=1e-5, atol=1e-7 * density.max())
    np.testing.assert_allclose(fits.getdata(folder / "try_inclined_mean_v_los.fits"), made["v_los"], atol=0.01)
