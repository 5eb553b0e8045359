"""Inside a stand-in for SWIFT, the adapter makes the maps that snapshot_map makes afterwards of the live particles."""

import functools

import numpy as np
import pytest
from snapshots import BOX, assert_same_map, gas, snapshot_map, write
from tools import BUILD, ROOT, run

PART = np.dtype(
    {
        "names": ["id", "x", "mass", "h", "u", "time_bin"],
        "formats": ["i8", "3f8", "f4", "f4", "f4", "i1"],
        "offsets": [0, 16, 64, 68, 72, 138],
        "itemsize": 160,
    }
)
SWIFT_FLAGS = "-std=gnu11 -O2 -ffast-math -flto -Wall -Wextra -Wshadow -Wstrict-prototypes -Werror -pthread".split()
KERNELS = {"WENDLAND_C2_KERNEL": ("Wendland C2", 1.936492), "QUARTIC_SPLINE_KERNEL": ("Quartic spline (M5)", 2.018932)}
VIEW = ["--cells", "48,32", "--centre", "5,5,5", "--width", "12,8"]
SLOTS = 3000


@functools.cache
def stand_in(kernel="WENDLAND_C2_KERNEL", mpi=False):
    program = BUILD / f"stand_in_{kernel}_{mpi}".lower()
    compiler = ["mpicc", "-DWITH_MPI"] if mpi else ["cc"]
    defines = [f"-D{kernel}", f"-Dkernel_gamma={KERNELS[kernel][1]}f"]
    includes = ["-Iinclude", "-Ifrontends", "-Ic_examples", "-Itests/swift"]
    sources = [
        "tests/swift/stand_in.c",
        "tests/swift/threadpool.c",
        "c_examples/pthread_pool.c",
        BUILD / "libsphgrid.a",
    ]
    run(*compiler, *SWIFT_FLAGS, *defines, *includes, *sources, "-lm", "-o", program, cwd=ROOT)
    return program


class Run:
    """Gas that has drifted out of the box, among stale removed slots and zeroed spare ones."""

    def __init__(self, directory):
        self.directory = directory
        source = gas(SLOTS)
        self.parts = np.zeros(SLOTS, PART)
        self.parts["id"] = 1000 + np.arange(SLOTS)
        self.parts["x"] = 1.1 * source["Coordinates"] - 0.5
        self.parts["mass"] = source["Masses"]
        self.parts["h"] = source["SmoothingLengths"] / 4
        self.parts["u"] = source["Densities"]
        self.parts["time_bin"] = np.arange(SLOTS) % 60
        self.heat_capacity = np.linspace(1, 3, SLOTS, dtype="f4")
        spare = self.parts["time_bin"] == 59
        for name in ("id", "x", "mass", "h", "u"):
            self.parts[name][spare] = 0
        self.heat_capacity[spare] = 0

    def dump(self, scenario, ends=(SLOTS,), kernel="WENDLAND_C2_KERNEL"):
        for rank, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
            self.parts[start:end].tofile(self.directory / f"parts.{rank}")
            self.heat_capacity[start:end].tofile(self.directory / f"xparts.{rank}")
        launcher = ["sh", ROOT / "tests/mpi/mpirun.sh", len(ends)] if len(ends) > 1 else []
        result = run(*launcher, stand_in(kernel, bool(launcher)), scenario, cwd=self.directory)
        return result.stdout + result.stderr

    def check(self, stem="run_0012", mean="temperature", view=VIEW, periodic=True, kernel="WENDLAND_C2_KERNEL"):
        live = self.parts["time_bin"] < 58
        parts = self.parts[live]
        datasets = {
            "Coordinates": parts["x"] % BOX if periodic else parts["x"],
            "Masses": parts["mass"],
            "SmoothingLengths": parts["h"],
            "temperature": parts["u"] / self.heat_capacity[live],
            "internal_energy": parts["u"],
        }
        scheme = {"Kernel function": KERNELS[kernel][0]}
        path = write(self.directory / "snapshot.hdf5", datasets, periodic=periodic, HydroScheme=scheme)
        (density, value), _ = snapshot_map(path, "--mean", mean, *view)
        found = [np.load(self.directory / f"{stem}_{name}.npy") for name in ("density", mean)]
        assert_same_map(found[0], density, 1e-5)
        assert_same_map(found[0] * found[1], density * np.nan_to_num(value), 1e-5)


@pytest.fixture
def swift(tmp_path):
    return Run(tmp_path)


@pytest.mark.parametrize("scenario", ["periodic", "open", "one-thread"])
def test_the_maps_match_those_of_the_snapshot(swift, scenario):
    assert swift.dump(scenario) == "rank 0: done\n"
    swift.check(periodic=scenario != "open")


def test_the_default_view_is_the_whole_box_with_the_kernel_of_the_build(swift):
    swift.dump("whole-box", kernel="QUARTIC_SPLINE_KERNEL")
    swift.check(view=["--cells", 1024], kernel="QUARTIC_SPLINE_KERNEL")
    mass = swift.parts["mass"][swift.parts["time_bin"] < 58].sum(dtype="f8")
    assert np.load(swift.directory / "run_0012_density.npy").mean() * BOX**2 == pytest.approx(mass, rel=1e-6)


def test_a_1d_build_is_refused_when_compiling():
    command = ["cc", "-fsyntax-only", "-DCUBIC_SPLINE_KERNEL", "-Dkernel_gamma=1.7f", "tests/swift/stand_in.c"]
    command += ["-Iinclude", "-Ic_examples", "-Itests/swift"]
    run(*command, "-DHYDRO_DIMENSION_2D", cwd=ROOT)
    assert "--with-hydro-dimension" in run(*command, "-DHYDRO_DIMENSION_1D", cwd=ROOT, status=1).stderr


def test_a_run_without_snapshots_names_its_maps_by_step(swift):
    swift.dump("no-snapshots")
    swift.check("run_step0345")


def test_a_run_without_cooling_maps_the_internal_energy(swift):
    swift.dump("no-cooling")
    swift.check(mean="internal_energy")


def test_ranks_are_summed_and_one_may_have_no_gas(swift):
    assert swift.dump("periodic", ends=[1000, 1000, SLOTS]).count("done") == 3
    swift.check()


def test_a_bad_particle_is_named_and_the_rest_are_mapped(swift):
    swift.parts["h"][5] = -1
    assert "leave out 1 particles, the first with ID 1005" in swift.dump("periodic")
    swift.parts["time_bin"][5] = 58
    swift.check()


def test_failures_warn_and_the_run_goes_on(swift):
    assert "cannot write absent/run_0012_density.npy" in swift.dump("unwritable")
    printed = swift.dump("bad-view-on-rank-1", ends=[1000, SLOTS])
    assert printed.count("failed") == 2 and "no maps for this snapshot" in printed
    assert not list(swift.directory.glob("*.npy*"))
