"""snapshot_map on files with the attributes and datasets of each code's own writer."""

import re

import h5py
import numpy as np
import pytest
from snapshots import BOX, assert_kernel, assert_same_map, gas, lattice, one_particle, refusal, snapshot_map, write
from tools import ROOT

ON = np.bytes_("")  # a compile-time option without a value
AREPO = {"Composition_vector_length": 0, "Git_commit": np.bytes_("73462dd")}
GADGET4 = {"Git_commit": np.bytes_("226f62e")}
SWIFT = {"Code": np.bytes_("SWIFT"), "BoxSize": [BOX] * 3, "Dimension": [3]}


def unflagged(tmp_path, datasets, **options):
    return write(tmp_path / "snap.hdf5", datasets, periodic=None, **options)


def cells(positions):
    return {"Coordinates": positions, "Masses": np.ones(len(positions)), "Density": np.ones(len(positions))}


def even_gas(*counts):
    positions = lattice(*counts)
    return cells(positions) | {"SmoothingLength": np.full(len(positions), 2.5)}


def test_the_manual_has_every_row_of_the_table():
    places = re.findall(r'^    \{[A-Z_4 |]+, "([^"]+)"', (ROOT / "frontends/snapshot_map/codes.c").read_text(), re.M)
    manual = (ROOT / "docs/snapshot_map.md").read_text()
    assert len(places) > 60
    assert [place for place in places if not re.search(rf"[`/]{re.escape(place.split('/')[-1])}`", manual)] == []


@pytest.mark.parametrize(
    "signs",
    [
        {"header": AREPO, "Config": {"HAVE_HDF5": ON}, "Parameters": {"PeriodicBoundariesOn": 0}},
        {"Config": {"VORONOI": ON, "PERIODIC": ON}},
        {"header": {"CutoutType": "halo", "NumFilesPerSnapshot": 448, "NumPart_Total": [10**9]}},
    ],
    ids=["public", "TNG", "cutout"],
)
def test_arepo_gas_is_a_periodic_mesh(tmp_path, signs):
    image, printed = snapshot_map(unflagged(tmp_path, cells(lattice(10, 10, 10) + 0.3), **signs))
    np.testing.assert_allclose(image, 10, rtol=1e-9)
    assert ("--boundaries" in printed.split("wrote")[1]) == ("Config" not in signs)
    assert "header counts" not in printed


def test_arepo_particles_follow_the_flag_of_gravity(tmp_path):
    for flag, word in enumerate(["open", "periodic"]):
        path = unflagged(tmp_path, gas(), kind=1, header=AREPO, Parameters={"PeriodicBoundariesOn": flag})
        printed = snapshot_map(path, "--type", 1)[1]
        assert f"--boundaries {word}\n" in printed and "does not state" not in printed


def test_a_reflective_mesh_ends_at_the_box(tmp_path):
    path = unflagged(tmp_path, cells(lattice(10, 10, 10) + 0.25), header=AREPO, Config={"REFLECTIVE_X": 2.0})
    image, printed = snapshot_map(path, "--cells", 40)
    # Along x the first cells are 1.25 long, and the last 0.75.
    np.testing.assert_allclose(image, np.tile(10 / np.repeat([1.25, 1, 0.75], [5, 32, 3]), (40, 1)), rtol=1e-9)
    assert "--boundaries walls,periodic,periodic" in printed
    assert_same_map(snapshot_map(path, "--cells", 40, "--boundaries", "walls,periodic,periodic")[0], image)


def test_a_wall_allows_for_rounding_and_no_more(tmp_path):
    positions = lattice(10, 10, 10)
    for x, status in ((BOX * (1 + 1e-7), 0), (1.2 * BOX, 3)):
        positions[-1, 0] = x
        snapshot_map(unflagged(tmp_path, cells(positions), header=AREPO, Config={"REFLECTIVE_X": 1.0}), status=status)


def test_a_2d_mesh(tmp_path):
    flat = cells(lattice(10, 10, 1) * [1, 1, 0] + [0.3, 0.1, 0])
    image, _ = snapshot_map(unflagged(tmp_path, flat, header=AREPO, Config={"TWODIMS": ON}))
    np.testing.assert_allclose(image, 1, rtol=1e-9)


@pytest.mark.parametrize("size", ["Density", "Volume"])
def test_the_rim_of_a_cutout_stays_near_it(tmp_path, size):
    positions = lattice(8, 8, 8) + 400 + np.random.default_rng(1).uniform(-0.01, 0.01, (512, 3))
    cutout = {"Coordinates": positions, "Masses": np.full(512, 9.0), "Dust": np.full(512, 1e3)}
    cutout[size] = np.full(512, 9.0 if size == "Density" else 1.0)
    path = unflagged(tmp_path, cutout, header={"BoxSize": 1000.0, "CutoutType": "halo"})
    for flags, mass in (([], 9), (["--mass", "Dust"], 1e3)):
        image, printed = snapshot_map(path, "--centre", "404,404,404", "--width", 10, "--cells", 10, *flags)
        assert image.sum() == pytest.approx(512 * mass, rel=1e-9)
        np.testing.assert_allclose(image[3:-3, 3:-3], 8 * mass, rtol=0.03)
        assert f"{8**3 - 6**3} cells" in printed


def test_a_mesh_without_densities_says_what_that_costs(tmp_path):
    bare = {"Coordinates": lattice(10, 10, 10), "Masses": np.ones(1000)}
    assert "neither Density nor Volume" in snapshot_map(unflagged(tmp_path, bare, header=AREPO))[1]


def test_sph_particles_are_not_trimmed_to_mass_over_density(tmp_path):
    dense = even_gas(10, 10, 10) | {"Density": np.full(1000, 50.0)}
    np.testing.assert_allclose(snapshot_map(write(tmp_path / "sph.hdf5", dense), "--estimator", "tess")[0], 10)


@pytest.mark.parametrize(
    ("datasets", "header", "config", "flags"),
    [
        (cells(lattice(16, 4, 8)), AREPO | {"BoxSize": 4.0}, {"LONG_X": 4.0, "LONG_Z": 2.0}, []),
        (even_gas(16, 4, 8), GADGET4 | {"BoxSize": 16.0}, {"PERIODIC": ON, "LONG_Y_BITS": 2.0, "LONG_Z_BITS": 1.0}, []),
        (even_gas(16, 4, 8), {"BoxSize": 4.0}, {}, ["--box", "16,4,8"]),
    ],
    ids=["AREPO", "Gadget-4", "option"],
)
def test_stretched_boxes(tmp_path, datasets, header, config, flags):
    path = unflagged(tmp_path, datasets, header=header, Config=config)
    assert_same_map(snapshot_map(path, "--cells", 16, *flags)[0], np.full((4, 16), 8), 1e-4)
    assert_same_map(snapshot_map(path, "--cells", 4, "--axis", "x", *flags)[0], np.full((8, 4), 16), 1e-4)


@pytest.mark.parametrize(("side", "is_odd"), [(4.0, True), (12.0, True), (12.0, False)])
def test_a_box_that_looks_stretched_is_pointed_out(tmp_path, side, is_odd):
    path = unflagged(tmp_path, even_gas(12, 4, 4) if is_odd else even_gas(12, 12, 12), header={"BoxSize": side})
    assert ("see --box" in snapshot_map(path, "--boundaries", "periodic")[1]) == is_odd


def test_gadget4_lists_its_options_so_their_absence_counts(tmp_path):
    path = unflagged(
        tmp_path, gas(), header=GADGET4, Config={"SELFGRAVITY": ON}, Parameters={"ComovingIntegrationOn": 1}
    )
    printed = snapshot_map(path)[1]
    assert "--boundaries open" in printed and "--kernel cubic" in printed and "snapshot_map:" not in printed
    path = unflagged(tmp_path, gas(), header=GADGET4, Config={"PERIODIC": ON, "GRAVITY_TALLBOX": 2.0})
    assert "--boundaries periodic,periodic,walls" in snapshot_map(path)[1]
    assert "ONEDIMS" in refusal(unflagged(tmp_path, gas(), header=GADGET4, Config={"ONEDIMS": ON}))


@pytest.mark.parametrize(
    ("groups", "flags", "kernel", "note"),
    [
        ({"header": {"Kernel_Function_ID": 3}}, [], ("cubic", 1, 3), None),
        ({"header": {"Kernel_Function_ID": 4}}, [], ("quintic", 1, 3), None),
        ({"header": {"Kernel_Function_ID": 5}}, [], ("quartic", 1, 3), None),
        ({"header": {"Kernel_Function_ID": 6}}, [], ("c2", 1, 3), None),
        ({"header": {"Kernel_Function_ID": 7}}, [], ("c4", 1, 3), None),
        ({"header": {"Kernel_Function_ID": 9}}, [], ("c6", 1, 3), None),
        ({"header": SWIFT, "StarsScheme": {"Kernel function": "Wendland C2"}}, [], ("c2", 1.936492, 3), None),
        ({"header": SWIFT}, [], ("cubic", 1.825742, 3), "cubic, with a radius of 1.825742 h; see --kernel"),
        ({"header": SWIFT}, ["--kernel", "wendland-c4"], ("c4", 2.207940, 3), "2.20794 h; see --support-per-h"),
        ({"Config": {"TWODIMS": ON, "WENDLAND_C2_KERNEL": ON}}, [], ("c2", 1, 2), None),
        ({}, ["--support-per-h", 2, "--dimensions", 2], ("cubic", 2, 2), "taken as cubic; see --kernel"),
    ],
)
def test_each_codes_kernel_and_a_true_note_where_it_is_assumed(tmp_path, groups, flags, kernel, note):
    image, printed = snapshot_map(write(tmp_path / "one.hdf5", one_particle(), **groups), "--cells", 100, *flags)
    assert_kernel(image, *kernel)
    assert note in printed if note else "snapshot_map:" not in printed


def test_a_gizmo_kernel_that_we_lack_is_named(tmp_path):
    assert "Kernel_Function_ID = 2" in refusal(write(tmp_path / "peak.hdf5", gas(), header={"Kernel_Function_ID": 2}))


def test_a_flat_run_that_does_not_say_so_is_pointed_out(tmp_path):
    flat = gas()
    flat["Coordinates"][:, 2] = 0
    path = write(tmp_path / "flat.hdf5", flat)
    assert "see --dimensions" in snapshot_map(path)[1]
    assert "see --dimensions" not in snapshot_map(path, "--dimensions", 2)[1]


@pytest.fixture
def expected(tmp_path):
    return snapshot_map(write(tmp_path / "plain.hdf5", gas()))[0]


def test_swifts_black_holes_weigh_their_dynamical_mass(tmp_path, expected):
    holes = gas()
    holes |= {"DynamicalMasses": holes.pop("Masses"), "SubgridMasses": np.full(300, 0.1)}
    assert_same_map(snapshot_map(write(tmp_path / "holes.hdf5", holes, kind=5), "--type", 5)[0], expected)


@pytest.mark.parametrize("bits", [32, 64])
def test_integer_coordinates_span_the_unstretched_box(tmp_path, bits):
    particles = gas()
    particles["Coordinates"][:, 1] /= 2
    options = {"header": GADGET4, "Config": {"PERIODIC": ON, "LONG_Y_BITS": 1.0}}
    expected, _ = snapshot_map(unflagged(tmp_path, particles, **options))
    particles["IntCoordinates"] = (particles.pop("Coordinates") / BOX * 2.0**bits).astype(f"u{bits // 8}")
    assert_same_map(snapshot_map(unflagged(tmp_path, particles, **options))[0], expected)


def test_options_name_any_dataset(tmp_path, expected):
    odd = gas()
    odd["SubfindHsml"] = odd.pop("SmoothingLengths")
    odd["Elements"] = np.stack([np.ones(300), odd.pop("Masses")], axis=1)
    path = write(tmp_path / "odd.hdf5", odd, kind=1, header={"MassTable": [0, 7]})
    image, printed = snapshot_map(path, "--type", 1, "--mass", "Elements:1", "--smoothing-length", "SubfindHsml")
    assert_same_map(image, expected)
    assert "--support-per-h" in printed.split("wrote")[1]
    assert "PartType1/Dust" in refusal(path, "--type", 1, "--mass", "Dust")
    assert "--mass" in refusal(write(tmp_path / "odd.hdf5", odd))
    assert "--smoothing-length" in refusal(write(tmp_path / "odd.hdf5", odd), "--mass", "Densities")


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("count", [1, 2, 32])
def test_a_few_particles_are_points(tmp_path, count, periodic):
    few = {"Coordinates": gas(count)["Coordinates"], "Masses": np.full(count, 2.0)}
    image, printed = snapshot_map(write(tmp_path / "few.hdf5", few, kind=5, periodic=periodic), "--type", 5)
    width = float(printed.split("--width ")[1].split(",")[0])
    assert image.mean() * width**2 == pytest.approx(2 * count) and np.count_nonzero(image) <= count
    assert "as points; see --estimator" in printed


def test_a_few_particles_can_reach_each_other(tmp_path):
    two = {"Coordinates": [[4.0, 5, 5], [6, 5, 5]], "Masses": [1.0, 2]}
    expected, _ = snapshot_map(write(tmp_path / "h.hdf5", two | {"SmoothingLengths": [2.0, 2]}))
    assert_same_map(snapshot_map(write(tmp_path / "two.hdf5", two), "--estimator", "sph")[0], expected)


def phantom(tmp_path, particles, sinks=None, **header):
    """Phantom's header is a group of datasets."""
    header = {"massoftype": [3.0, 0, 0, 0, 0, 0, 0.5], "hfact": [1.2], "nparttot": [len(particles["h"])]} | header
    with h5py.File(tmp_path / "dump_00010.h5", "w") as file:
        for group, datasets in (("header", header), ("particles", particles), ("sinks", sinks or {})):
            file.create_group(group).update(datasets)
    return tmp_path / "dump_00010.h5"


FRAME = ["--centre", "5,5,5", "--width", BOX, "--cells", 100]


@pytest.mark.parametrize(
    ("hfact", "flags", "shape", "support"),
    [
        (1.2, [], "cubic", 2),
        (1.0, [], "quintic", 3),
        (1.25, [], "cubic", 2),
        (1.2, ["--kernel", "quartic"], "quartic", 2.5),
    ],
)
def test_phantoms_kernels(tmp_path, hfact, flags, shape, support):
    path = phantom(tmp_path, {"xyz": [[5.0, 5, 5]], "h": np.array([1.5], "f4")}, hfact=hfact)
    image, printed = snapshot_map(path, *FRAME, *flags)
    assert_kernel(image, shape, support, 3)
    assert f"{support} h; see" in printed


def test_phantoms_types_dead_particles_refinement_and_sinks(tmp_path):
    particles = {
        "xyz": np.full((6, 3), 5.0),
        "h": [0.5, 0.5, -0.5, 0, 0.5, 0.5],
        "itype": np.array([1, -1, 1, 1, 7, 1], "i1"),
        "apr_level": np.array([1, 1, 1, 1, 1, 3], "i1"),
        "u": [1.0, 1, 9, 9, 9, 10],
    }
    path = phantom(tmp_path, particles, {"xyz": np.full((3, 3), 2.0), "m": [10.0, -4, 20], "h": [1.0] * 3})
    for kind, mass in ((0, 6.75), (1, 6.75), (7, 0.5), (4, 0), ("sinks", 30)):
        assert snapshot_map(path, *FRAME, "--type", kind)[0].mean() * BOX**2 == pytest.approx(mass, rel=1e-6)
    assert snapshot_map(path, *FRAME, "--mean", "u")[0][1, 50, 50] == pytest.approx((3 + 3 + 7.5) / 6.75, rel=1e-6)


def test_phantoms_box(tmp_path):
    particles = {"xyz": lattice(8, 4, 4) - [4, 1, 2], "h": np.full(128, 1.2)}
    box = {"xmin": -4.0, "xmax": 4.0, "ymin": -1.0, "ymax": 3.0, "zmin": -2.0, "zmax": 2.0}
    image, printed = snapshot_map(phantom(tmp_path, particles, **box), "--cells", 8)
    assert_same_map(image, np.full((4, 8), 12), 1e-4)
    assert "--centre 0,1,0" in printed and "boundaries, so" not in printed

    # The earlier writer gave every run a box.
    earlier = phantom(tmp_path, particles, fileident=np.bytes_("FT:Phantom:1.4.1"), **box)
    assert "taken as open" in snapshot_map(earlier)[1]
    assert_same_map(snapshot_map(earlier, "--cells", 8, "--boundaries", "periodic")[0], image)


@pytest.mark.parametrize("virtual", [False, True])
def test_a_missing_filter_is_named(tmp_path, virtual):
    path = write(tmp_path / "packed.hdf5", gas())
    with h5py.File(path, "a") as file:
        del file["PartType0/Masses"]
        # h5py brings this filter with it, and the C library does not.
        packed = file.create_dataset("Packed" if virtual else "PartType0/Masses", data=np.ones(300), compression="lzf")
        if virtual:
            layout = h5py.VirtualLayout(300, "f8")
            layout[:] = h5py.VirtualSource(packed)
            file.create_virtual_dataset("PartType0/Masses", layout)
    message = refusal(path)
    assert "lzf" in message and "HDF5_PLUGIN_PATH" in message and "damaged" not in message


def test_other_formats_are_sent_to_the_python_package(tmp_path):
    (tmp_path / "snap_010").write_bytes(b"\0\1\0\0" + bytes(256))
    (tmp_path / "output_00080").mkdir()
    h5py.File(tmp_path / "flash.hdf5", "w").close()
    for name in ("snap_010", "output_00080", "flash.hdf5"):
        assert "Python package" in refusal(tmp_path / name)
