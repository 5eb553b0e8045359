"""snapshot_map reads every layout of the same particles alike, and names what is missing."""

import h5py
import numpy as np
import pytest
from snapshots import (
    BOX,
    PROGRAM,
    SWIFT_C2,
    assert_kernel,
    assert_same_map,
    gas,
    one_particle,
    refusal,
    snapshot_map,
    write,
    write_pieces,
)
from tools import run


def swift_kernel(name):
    return {"HydroScheme": {"Kernel function": np.bytes_(name)}}


@pytest.fixture
def expected(tmp_path):
    return snapshot_map(write(tmp_path / "plain.hdf5", gas()))[0]


@pytest.mark.parametrize(
    ("groups", "flags", "shape", "support", "dimensions"),
    [
        ({}, [], "cubic", 1, 3),
        ({"HydroScheme": SWIFT_C2}, [], "c2", 1.936492, 3),
        ({"HydroScheme": {"Kernel function": "Wendland C4", "Kernel gamma": 1.5}}, [], "c4", 1.5, 3),
        (swift_kernel("Cubic spline (M4)"), [], "cubic", 1.825742, 3),
        (swift_kernel("Quartic spline (M5)"), [], "quartic", 2.018932, 3),
        (swift_kernel("Quintic spline (M6)"), [], "quintic", 2.195775, 3),
        (swift_kernel("Wendland C6"), [], "c6", 2.449490, 3),
        (swift_kernel("Wendland C2") | {"header": {"Dimension": 2}}, [], "c2", 1.897367, 2),
        ({"Config": {"WENDLAND_C4_KERNEL": ""}}, [], "c4", 1, 3),
        ({"HydroScheme": SWIFT_C2}, ["--kernel", "quintic", "--support-per-h", 3], "quintic", 3, 3),
    ],
)
def test_the_kernel_has_the_width_that_the_file_states(tmp_path, groups, flags, shape, support, dimensions):
    image, _ = snapshot_map(write(tmp_path / "one.hdf5", one_particle(), **groups), "--cells", 100, *flags)
    assert_kernel(image, shape, support, dimensions)


def test_an_unknown_kernel_is_named_unless_one_is_given(tmp_path, expected):
    path = write(tmp_path / "odd.hdf5", gas(), **swift_kernel("Sinc 5"))
    assert "Sinc 5" in refusal(path)
    assert_same_map(snapshot_map(path, "--kernel", "cubic", "--support-per-h", 1)[0], expected)


def test_both_spellings(tmp_path):
    singular = {"Masses": "Mass", "SmoothingLengths": "SmoothingLength", "Densities": "Density"}
    swift = write(tmp_path / "swift.hdf5", gas())
    gadget = write(tmp_path / "gadget.hdf5", {singular.get(name, name): values for name, values in gas().items()})
    maps = [snapshot_map(path, "--mean", name)[0] for path in (swift, gadget) for name in ("Density", "Densities")]
    for other in maps[1:]:
        np.testing.assert_array_equal(other, maps[0])


def test_a_mass_table(tmp_path):
    particles = gas() | {"Masses": np.full(300, 0.25)}
    expected, _ = snapshot_map(write(tmp_path / "listed.hdf5", particles))
    del particles["Masses"]
    tabled = write(tmp_path / "table.hdf5", particles, kind=4, header={"MassTable": [9, 9, 9, 9, 0.25, 9]})
    assert_same_map(snapshot_map(tabled, "--type", 4)[0], expected)
    assert "MassTable" in refusal(write(tmp_path / "massless.hdf5", particles))


@pytest.mark.parametrize("name", ["snap.1_0.0.hdf5", "snap.1_0.2.hdf5", "snap.1_0.hdf5", "snap.1_0"])
def test_many_files_by_any_of_their_names(tmp_path, expected, name):
    write_pieces(tmp_path / "snap.1_0", gas(), [0, 120, 120, 300])
    assert_same_map(snapshot_map(tmp_path / name)[0], expected)


def test_a_missing_or_renamed_piece_is_named(tmp_path):
    write_pieces(tmp_path / "snap", gas(), [100, 200, 300])
    renamed = (tmp_path / "snap.1.hdf5").rename(tmp_path / "other.hdf5")
    assert "snap.1.hdf5" in refusal(tmp_path / "snap.0.hdf5")
    assert "one of 3 files" in refusal(renamed)


def test_a_virtual_file_and_its_missing_source(tmp_path, expected):
    write_pieces(tmp_path / "part", gas(), [150, 300])
    path = write(tmp_path / "virtual.hdf5", {}, header={"NumPart_ThisFile": [300], "NumPart_Total": [300]})
    with h5py.File(path, "a") as file:
        for name, values in gas().items():
            layout = h5py.VirtualLayout(values.shape, values.dtype)
            for k in range(2):
                source = h5py.VirtualSource(f"part.{k}.hdf5", f"PartType0/{name}", values[:150].shape)
                layout[150 * k : 150 * k + 150] = source
            file.create_virtual_dataset(f"PartType0/{name}", layout)
    assert_same_map(snapshot_map(path)[0], expected)
    (tmp_path / "part.1.hdf5").unlink()
    assert "part.1.hdf5" in refusal(path)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("datasets", [{}, gas(0)])
def test_an_empty_type_gives_an_empty_map(tmp_path, datasets, periodic):
    image, printed = snapshot_map(write(tmp_path / "empty.hdf5", datasets, periodic=periodic))
    assert image.shape == (32, 32) and not image.any()
    assert "no particles of type 0" in printed


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        ({"Coordinates": None}, [], "no dataset PartType0/Coordinates"),
        ({"SmoothingLengths": None}, [], "no dataset PartType0/SmoothingLengths"),
        ({"Masses": np.ones(299)}, [], "299 rows for 300 particles"),
        ({"Masses": np.full(300, b"heavy")}, [], "not a list or table of numbers"),
        ({"Coordinates": np.ones((300, 2))}, [], "2 columns instead of 3"),
        ({}, ["--mean", "Temperatures"], "no dataset PartType0/Temperatures"),
        ({}, ["--mean", "Velocities"], "3 columns instead of 1"),
        ({}, ["--mean", "Velocities:3"], "no column 3"),
    ],
)
def test_a_bad_dataset_is_named(tmp_path, change, flags, words):
    datasets = {name: values for name, values in (gas() | change).items() if values is not None}
    assert words in refusal(write(tmp_path / "bad.hdf5", datasets), *flags)


def test_files_that_are_no_snapshot(tmp_path):
    path = tmp_path / "snap.hdf5"
    assert "No such file" in refusal(path)
    path.write_bytes(write(path, gas()).read_bytes()[:-100])
    assert "cut short" in refusal(path)
    h5py.File(path, "w").close()
    assert "no Header" in refusal(path)
    assert "no group PartType0" in refusal(write(path, {}, header={"NumPart_ThisFile": [5]}))
    assert "BoxSize" in refusal(write(path, gas(), header={"BoxSize": 0}))


def test_a_header_that_miscounts_is_pointed_out(tmp_path):
    path = write(tmp_path / "cut.hdf5", gas(), header={"NumPart_Total": [7], "NumPart_Total_HighWord": [1]})
    assert f"counts {2**32 + 7} particles" in snapshot_map(path)[1]


@pytest.mark.parametrize(
    ("groups", "periodic"),
    [
        ({}, False),
        ({"RuntimePars": {"PeriodicBoundariesOn": 1}}, True),
        ({"Config": {"PERIODIC": ""}}, True),
        ({"Cosmology": {"Cosmological run": [1]}}, True),
        ({"header": {"Omega0": 0.3}}, True),
        ({"header": {"Omega0": 0.3, "Time": 0.25, "Redshift": 3.0}}, True),
        ({"header": {"Omega0": 0.3, "Time": 0.25, "Redshift": 0.0}}, False),
        ({"header": {"Omega0": 0.3}, "Parameters": {"ComovingIntegrationOn": 0}}, False),
        ({"Cosmology": {"Cosmological run": [1]}, "Parameters": {"InitialConditions:periodic": "0"}}, False),
    ],
)
def test_boundaries_come_from_the_file(tmp_path, groups, periodic):
    corner = {"Coordinates": [[0.0, 0.0, 0.0]], "Masses": [1.0], "SmoothingLengths": [1.0]}
    path = write(tmp_path / "corner.hdf5", corner, periodic=None, **groups)
    image, _ = snapshot_map(path, "--centre", "5,5,5", "--width", BOX)
    assert image.mean() * BOX**2 == pytest.approx(1 if periodic else 1 / 4, rel=1e-3)


def test_a_long_run_shows_progress_in_bounded_memory(tmp_path):
    count = 12_000_001
    path = write(tmp_path / "long.hdf5", {}, header={"NumPart_ThisFile": [count], "NumPart_Total": [count]})
    with h5py.File(path, "a") as file:
        # The datasets are never written, so the file stays small.
        for name, columns, value in (("Coordinates", (3,), 4.9), ("Masses", (), 2.0), ("SmoothingLengths", (), 0.01)):
            file.create_dataset(f"PartType0/{name}", (count, *columns), "f8", fillvalue=value)
    # The particles would take 480 MB, and the program may have 200 MB.
    limited = ["sh", "-c", 'ulimit -d 200000 && exec "$@"', "sh"]
    result = run(*limited, PROGRAM, path, "-o", tmp_path / "map", "--cells", 8, "--threads", 1)
    assert result.stderr.count(f"% of {count} particles") >= 10
    assert np.load(tmp_path / "map.npy").mean() * BOX**2 == pytest.approx(2 * count, rel=1e-6)


def test_reading_uses_no_unset_memory(tmp_path):
    path = write(tmp_path / "open.hdf5", gas(20), periodic=False, HydroScheme=SWIFT_C2)
    flags = ["-o", tmp_path / "map", "--cells", 8, "--mean", "Velocities:1"]
    assert "--boundaries open" in run("valgrind", "-q", "--error-exitcode=1", PROGRAM, path, *flags).stdout
