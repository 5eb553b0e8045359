"""snapshot_map --config hands a snapshot to the recorder, with its types, datasets and units."""

import h5py
import numpy as np
import pytest
from snapshots import (
    BOX,
    PROGRAM,
    SWIFT_C2,
    assert_same_map,
    gas,
    lattice,
    one_particle,
    refusal,
    snapshot_map,
    write,
    write_pieces,
)
from tools import run

KILOPARSEC, SUN = 3.0856775814913673e21, 1.988409870698051e33


def read_fits(path):
    data = path.read_bytes()
    cards = [data[start : start + 80].decode() for start in range(0, data.index(b"END" + b" " * 77), 80)]
    header = {card[:8].strip(): card[10:].split(" / ")[0].strip(" '") for card in cards}
    shape = int(header["NAXIS2"]), int(header["NAXIS1"])
    start = (80 * len(cards) // 2880 + 1) * 2880
    return np.frombuffer(data, f">f{-int(header['BITPIX']) // 8}", np.prod(shape), start).reshape(shape), header


def record(path, keys, *flags):
    """Make one map, 32 pixels wide, and return its images and headers by their quantity."""
    settings = path.parent / "view.toml"
    settings.write_text(f"version = 1\n[map.m]\npixels = [32, 32]\n{keys}\n")
    run(PROGRAM, path, "--config", settings, "-o", path.parent / "look", *flags)
    return {found.stem.removeprefix("look_m_"): read_fits(found) for found in path.parent.glob("look_m_*.fits")}


def test_the_maps_are_those_of_the_options(tmp_path):
    path = write(tmp_path / "box.hdf5", gas(), HydroScheme=SWIFT_C2)
    found = record(path, 'sums = ["mass"]\nmeans = ["density", "Velocities_2", "v_los"]', "--threads", 3)
    density, mean = snapshot_map(path, "--mean", "Densities")[0]
    assert_same_map(found["mass"][0], density, 1e-5)
    assert_same_map(np.nan_to_num(found["mean_density"][0]), np.nan_to_num(mean), 1e-5)
    towards = np.nan_to_num(snapshot_map(path, "--mean", "Velocities:2")[0][1])
    assert_same_map(np.nan_to_num(found["mean_Velocities_2"][0]), towards, 1e-5)
    assert_same_map(np.nan_to_num(found["mean_v_los"][0]), -towards, 1e-5)
    assert (tmp_path / "look_m_mass.png").exists() and not (tmp_path / "movie").exists()


def test_a_set_of_files_whose_first_has_no_gas(tmp_path):
    write_pieces(tmp_path / "snap", gas(), [0, 120, 300])
    cut = record(tmp_path / "snap", "cuts = { Densities = [1.5, 9] }")["mass"][0]
    assert cut.mean() * BOX**2 == pytest.approx(gas()["Masses"][gas()["Densities"] >= 1.5].sum(), rel=1e-5)


def test_without_settings_each_type_with_positions_gets_a_map(tmp_path):
    path = write(tmp_path / "all.hdf5", gas(), header={"NumPart_ThisFile": [300, 0, 0, 5, 40], "NumPart_Total": [300]})
    with h5py.File(path, "a") as file:
        file["PartType3/ParentID"] = np.arange(5)
        file.create_group("PartType4").update(gas(40))
    run(PROGRAM, path, "--config", tmp_path / "new.toml", "-o", tmp_path / "look")
    assert sorted(found.name for found in tmp_path.glob("*.fits")) == ["look_gas_mass.fits", "look_stars_mass.fits"]
    assert "[map.stars]" in (tmp_path / "new.toml").read_text()


def test_a_dataset_is_read_only_if_a_map_needs_it(tmp_path):
    path = write(tmp_path / "box.hdf5", gas())
    with h5py.File(path, "a") as file:
        file.create_dataset("PartType0/Packed", data=np.ones(300), compression="lzf")
    assert "mass" in record(path, "")
    (tmp_path / "view.toml").write_text('[map.m]\nmeans = ["Packed"]\n')
    assert "lzf" in refusal(path, "--config", tmp_path / "view.toml", "--threads", 4)


def test_a_cosmological_mesh_has_its_units_and_keeps_its_rim(tmp_path):
    cells = {"Coordinates": lattice(6, 6, 6) + 400, "Masses": np.ones(216), "Density": np.ones(216)}
    cells["Velocities"] = np.tile([0, 0, -100.0], (216, 1))
    units = {"UnitLength_in_cm": KILOPARSEC, "UnitMass_in_g": 1e10 * SUN, "UnitVelocity_in_cm_per_s": 1e5}
    header = units | {"CutoutType": "halo", "BoxSize": 1000.0, "Omega0": 0.3, "HubbleParam": 0.7, "Time": 0.25}
    path = write(tmp_path / "halo.hdf5", cells, periodic=None, header=header)
    found = record(path, 'sums = ["mass"]\nmeans = ["v_los"]\ncentre = [403, 403, 403]\nwidth = 8')
    image, cards = found["mass"]
    assert cards["BUNIT"] == "solMass kpc-2" and float(cards["REDSHIFT"]) == pytest.approx(3)
    assert float(cards["CDELT1"]) == pytest.approx(8 / 32 / 0.7)
    assert image.sum(dtype="f8") * float(cards["CDELT1"]) ** 2 == pytest.approx(216e10 / 0.7, rel=1e-5)
    assert found["mean_v_los"][0][16, 16] == pytest.approx(100 * 0.25**0.5)


def test_a_phantom_dump(tmp_path):
    with h5py.File(tmp_path / "dump.h5", "w") as file:
        file.create_group("header").update({"massoftype": [3.0], "udist": KILOPARSEC, "umass": SUN, "utime": 1e13})
        file["header/hfact"] = 1.2
        file.create_group("particles").update({"xyz": np.zeros((3, 3)), "h": [1.0, -1, 1], "u": [1.0, 9, 3]})
    image, _ = record(tmp_path / "dump.h5", 'sums = [{ of = "u", weight = "mass" }]\nwidth = 8')["u_times_mass"]
    assert image.mean() * 64 == pytest.approx(3 * (1 + 3), rel=1e-5)
    image, _ = record(tmp_path / "dump.h5", 'means = ["density"]\nwidth = 8')["mean_density"]
    assert image[16, 16] == pytest.approx(3 * 1.2**3 * SUN / KILOPARSEC**3, rel=1e-5, abs=0)


def test_swifts_comoving_gas_is_made_physical_as_in_a_run(tmp_path):
    uniform = gas() | {"Densities": np.ones(300), "InternalEnergies": np.ones(300), "Velocities": np.ones((300, 3))}
    groups = {"HydroScheme": SWIFT_C2 | {"Adiabatic index": 5 / 3}, "Cosmology": {"Cosmological run": 1}}
    path = write(tmp_path / "box.hdf5", uniform, header={"Scale-factor": 0.5}, **groups)
    found = record(path, 'means = ["density", "internal_energy", "vx"]')
    assert [np.nanmax(found[f"mean_{name}"][0]) for name in ("density", "internal_energy", "vx")] == pytest.approx(
        [8, 4, 1]
    )


def test_swifts_stars_are_sized_by_each_other_as_in_a_run(tmp_path):
    path = write(tmp_path / "stars.hdf5", gas(), kind=4, HydroScheme=SWIFT_C2)
    expected, _ = snapshot_map(path, "--type", 4, "--estimator", "sph")
    assert_same_map(record(path, 'types = ["stars"]')["mass"][0], expected, 1e-4)


def swift_units(length, mass, time):
    names = ["Unit length in cgs (U_L)", "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"]
    return dict(zip(names, [length, mass, time], strict=True))


def mass_in(image, cards):
    return image.sum(dtype="f8") * float(cards["CDELT1"]) ** 2


def test_an_open_swift_run_is_seen_at_the_middle_of_its_box(tmp_path):
    path = write(tmp_path / "open.hdf5", one_particle(), periodic=False, HydroScheme=SWIFT_C2)
    assert mass_in(*record(path, "")["mass"]) == pytest.approx(3, rel=1e-6)


def test_the_settings_are_in_the_units_of_the_run_and_not_of_its_snapshots(tmp_path):
    stored = gas() | {"InternalEnergies": gas(seed=2)["Densities"]}
    run_units = swift_units(KILOPARSEC, 1e10 * SUN, 1e16)
    keys = "width = 4\ncentre = [3, 4, 5]\nsums = 'mass'\nmeans = ['vx', 'density', 'internal_energy']"
    keys += "\ncuts = { density = [1.2, 2], internal_energy = [0, 1.7], mass = [1.1, 2], vy = [-1, 1] }"
    path = write(tmp_path / "same.hdf5", stored, header={"Time": 2.0}, HydroScheme=SWIFT_C2, Units=run_units)
    wanted = record(path, keys)
    # The snapshot's units of length, mass and time are 10, 100 and 2 times smaller.
    factors = {"Coordinates": 10, "SmoothingLengths": 10, "Masses": 100, "Velocities": 5}
    factors |= {"Densities": 0.1, "InternalEnergies": 25}
    groups = {"Units": swift_units(KILOPARSEC / 10, 1e8 * SUN, 5e15), "InternalCodeUnits": run_units}
    stored = {name: values * factors[name] for name, values in stored.items()}
    path = write(
        tmp_path / "other.hdf5", stored, header={"Time": 4.0, "BoxSize": 100.0}, HydroScheme=SWIFT_C2, **groups
    )
    for name, (image, cards) in record(path, keys).items():
        assert_same_map(
            np.nan_to_num(image * wanted["mass"][0]), np.nan_to_num(wanted[name][0] * wanted["mass"][0]), 1e-4
        )
        assert all(cards[key] == wanted[name][1][key] for key in ("BUNIT", "TIME", "CDELT1"))


def test_swifts_stars_have_their_h_ages_and_metals_and_a_type_may_be_yet_to_form(tmp_path):
    stars = one_particle() | {"BirthScaleFactors": [0.25], "MetalMassFractions": [[0.001, 0.02]]}
    cosmology = {"Cosmological run": 1, "H0 [internal units]": 2.0, "Omega_m": 0.3, "Omega_lambda": 0.7}
    path = write(
        tmp_path / "stars.hdf5", stars, kind=4, header={"Scale-factor": 1.0}, HydroScheme=SWIFT_C2, Cosmology=cosmology
    )
    found = record(path, "h = 'gas_h'\nsums = 'mass'\nmeans = ['age', 'metallicity']\nmarkers = 'black_holes'")
    assert_same_map(found["mass"][0], snapshot_map(path, "--type", 4)[0], 1e-5)
    ages = np.arcsinh((0.7 / 0.3) ** 0.5 * np.array([0.25, 1]) ** 1.5) / (3 * 0.7**0.5)
    assert [found[f"mean_{name}"][0][16, 16] for name in ("age", "metallicity")] == pytest.approx(
        [ages[1] - ages[0], 0.02]
    )


def test_phantoms_sinks_and_dust_are_those_of_the_run(tmp_path):
    path = tmp_path / "dump.h5"
    with h5py.File(path, "w") as file:
        header = {"massoftype": [3.0, 0, 0, 0, 0, 0, 5, 7], "hfact": 1.2, "ndustsmall": 2, "ndustlarge": 2}
        file.create_group("header").update(header)
        kinds = {"itype": [1, 7, 8], "dustfrac": [[0.125, 0.125], [9, 9], [9, 9]]}
        file.create_group("particles").update({"xyz": np.zeros((3, 3)), "h": np.ones(3), **kinds})
        file.create_group("sinks").update(
            {"xyz": [[0.0, 0, 0], [9, 9, 9], [1, 0, 0]], "m": [1, -1, 2.0], "h": [0.1, 1, 0.2]}
        )
    assert [
        mass_in(*record(path, f"types = '{kind}'\nwidth = 8")["mass"]) for kind in ("gas", "dust")
    ] == pytest.approx([2.25, 12.75])
    image, _ = record(path, "types = 'sinks'\noutput = 'slice'\ncentre.id = -3\nwidth = 1e-3")["mass"]
    assert image[16, 16] == pytest.approx(2 / (np.pi * 0.2**3), rel=1e-3)


def printed_by(path, *flags):
    (path.parent / "view.toml").write_text("[map.m]\npixels = 4")
    return run(PROGRAM, path, "--config", path.parent / "view.toml", "-o", path.parent / "look", *flags).stderr


def test_a_dataset_with_an_unfit_name_stops_nothing(tmp_path):
    path = write(tmp_path / "box.hdf5", gas() | dict.fromkeys(["A" * 60, "-minus", "v_los", "v los"], np.ones(300)))
    assert "cannot use AAA" in printed_by(path)


def test_gizmos_h_is_found_by_its_new_name_and_an_estimated_h_is_told(tmp_path):
    renamed, header = gas(), {"Kernel_Function_ID": 3}
    wanted, _ = snapshot_map(write(tmp_path / "old.hdf5", renamed, header=header))
    renamed["KernelMaxRadius"] = renamed.pop("SmoothingLengths")
    path = write(tmp_path / "new.hdf5", renamed, header=header)
    assert_same_map(snapshot_map(path)[0], wanted)
    assert_same_map(record(path, "")["mass"][0], wanted)
    assert "estimated" not in printed_by(path) and "estimated" in snapshot_map(path, "--estimator", "sph")[1]
    del renamed["KernelMaxRadius"]
    assert "estimated" in printed_by(write(tmp_path / "none.hdf5", renamed, header=header))


@pytest.mark.parametrize("sign", [{"Git_commit": "abc"}, {"Composition_vector_length": 0}], ids=["Gadget-4", "AREPO"])
def test_the_hubble_parameter_counts_without_cosmology_too_and_is_told(tmp_path, sign):
    given = {"UnitLength_in_cm": KILOPARSEC, "UnitMass_in_g": SUN, "UnitVelocity_in_cm_per_s": 1e5, "HubbleParam": 0.5}
    path = write(
        tmp_path / "a.hdf5", gas(), header=sign | {"Time": 1.0}, Parameters=given | {"ComovingIntegrationOn": 0}
    )
    image, cards = record(path, "width = 10")["mass"]
    assert mass_in(image, cards) == pytest.approx(2 * gas()["Masses"].sum(), rel=1e-5)
    assert [32 * float(cards["CDELT1"]), float(cards["TIME"])] == pytest.approx([20, 2 * 0.977792], rel=1e-5)
    assert printed_by(path).count("HubbleParam of 0.5") == snapshot_map(path)[1].count("HubbleParam of 0.5") == 1
    assert float(record(path, "width = 10", "--hubble-parameter", 1)["mass"][1]["CDELT1"]) == pytest.approx(10 / 32)


def test_mistakes_are_named(tmp_path):
    path, settings = write(tmp_path / "box.hdf5", gas()), tmp_path / "view.toml"
    settings.write_text('[map.m]\nmeans = ["entropy"]\n')
    assert "entropy" in refusal(path, "--config", settings)
    assert "--width does not go with --config" in refusal(path, "--config", settings, "--width", 3, status=2)
    assert "no particles" in refusal(write(tmp_path / "empty.hdf5", {}), "--config", settings)
