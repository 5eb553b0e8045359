"""The recorder in compiled hosts: stand-ins for SWIFT and Phantom, the demo, and programs that use it installed."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
from recording import frame, vector
from test_swift_adapter import SWIFT_FLAGS
from tools import BUILD, ROOT, STRICT, run

INCLUDE = ROOT / "frontends/recorder/include"
LIBRARY = [BUILD / "libsphgrid_recorder.a", "-lpthread", "-ldl", "-lm"]


@pytest.fixture(autouse=True)
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(stem):
    return [frame(stem, number) for number in range(len(list(Path("movie").glob(f"{stem}_0*.fits"))))]


def mass(values, header):
    return values.sum() * header["CDELT1"] ** 2


@functools.cache
def swift(mpi):
    program = BUILD / f"recorded_swift_{mpi}".lower()
    flags = [
        "-DWENDLAND_C2_KERNEL",
        "-Dkernel_gamma=1.936492f",
        "-Iinclude",
        "-Ifrontends",
        "-Ic_examples",
        "-Itests/swift",
        f"-I{INCLUDE}",
    ]
    sources = ["tests/swift/recorded_run.c", "tests/swift/threadpool.c", "c_examples/pthread_pool.c"]
    run(
        *(["mpicc", "-DWITH_MPI"] if mpi else ["cc"]), *SWIFT_FLAGS, *flags, *sources, *LIBRARY, "-o", program, cwd=ROOT
    )
    return ["sh", ROOT / "tests/mpi/mpirun.sh", 2, program] if mpi else [program]


@pytest.mark.parametrize("mpi", [False, True])
def test_swift_is_drifted_to_each_frame_between_its_steps_and_snapshots(mpi):
    Path("sphgrid.toml").write_text("""
        map.all = { types = ["gas", "stars", "dark_matter"], pixels = 8, every.time = 0.1, centre.id = 3 }
        map.steps = { pixels = 8, every.steps = 2 }
        map.snapshots = { pixels = 8 }""")
    assert not run(*swift(mpi), "plain").stderr
    times = np.arange(11) / 10
    assert [header["TIME"] / 977.792 for _, header in frames("all_mass")] == pytest.approx(times, abs=1e-6)
    assert [header["CENTRE1"] for _, header in frames("all_mass")] == pytest.approx(1 + 8 * times)
    assert [mass(*each) for each in frames("all_mass")] == pytest.approx([7e10] * 11, rel=1e-5)
    assert [header["STEP"] for _, header in frames("steps_mass")] == [0, 2, 4]
    assert [header["TIME"] / 977.792 for _, header in frames("snapshots_mass")] == pytest.approx([0.375, 1], abs=1e-6)


def test_swift_in_an_expanding_box():
    Path("other.toml").write_text("""
        map.a = { pixels = 1, every.scale_factor = 0.25, means = ["temperature", "internal_energy", "v_los"] }
        map.t = { pixels = 1, every.time = 0.25 }""")
    run(*swift(False), "cosmological", env={"SPHGRID_SETTINGS": "other.toml"})
    a = np.array([0.25, 0.5, 0.75, 1])
    assert [header["SCALEFAC"] for _, header in frames("a_mean_v_los")] == pytest.approx(a)
    for name, wanted in {"temperature": 3 + 0 * a, "internal_energy": 6 / a**2, "v_los": -3 / a}.items():
        assert [values[0, 0] for values, _ in frames(f"a_mean_{name}")] == pytest.approx(wanted, rel=1e-5)
    assert [header["SCALEFAC"] ** 2 for _, header in frames("t_mass")] == pytest.approx([0.0625, *a])
    assert frames("t_mass")[0][1]["BUNIT"] == "solMass Mpc-2"


def test_swift_stops_at_the_start_on_a_slip():
    Path("sphgrid.toml").write_text("[map.a]\ntypes = 'dust'")
    assert "gas, stars, dark_matter" in run(*swift(False), "plain", status=3).stderr


@functools.cache
def phantom(double=True):
    folder = BUILD / f"recorded_phantom_{double}".lower()
    folder.mkdir(exist_ok=True)
    flags = [
        "-std=f2008",
        "-O2",
        "-fopenmp",
        "-fcheck=bounds",
        "-ffpe-trap=invalid,zero,overflow",
        "-Wno-unused-dummy-argument",
    ]
    flags += ["-fdefault-real-8", "-fdefault-double-8"] if double else []
    sources = ["tests/phantom/modules.f90", INCLUDE / "sphgrid_recorder.f90", "frontends/phantom/analysis_sphgrid.f90"]
    run(
        "gfortran",
        *STRICT,
        *flags,
        f"-J{folder}",
        *sources,
        "tests/phantom/recorded_run.f90",
        *LIBRARY,
        "-o",
        folder / "run",
        cwd=ROOT,
    )
    return folder / "run"


@pytest.mark.parametrize("double", [True, False])
def test_phantom_records_its_live_particles_by_type(double):
    Path("sphgrid.toml").write_text("""
        map.gas = { pixels = 9, every.time = 0.5, sums = "mass", means = ["temperature", "density"], centre.id = 11 }
        map.centre = { pixels = 1, output = "slice", width = 1e-3, centre = [1, 2, 0] }
        map.others = { types = ["dust", "stars"], pixels = 8 }""")
    run(phantom(double), 1, env={"OMP_NUM_THREADS": 2})
    assert [mass(*each) for each in frames("gas_mass")] == pytest.approx([1] * 5, rel=1e-5)
    assert [mass(*each) for each in frames("others_mass")] == pytest.approx([6] * 3, rel=1e-5)
    values, header = frame("gas_mean_temperature")
    assert values[4, 4] == 50 and vector(header, "CENTRE") == pytest.approx([1, 2, 0]) and header["CUNIT1"] == "AU"
    assert frame("gas_mean_density")[0][4, 4] == pytest.approx(8 * 1.98841e33 / 1.495979e13**3, rel=1e-5)
    # The quintic spline is 66 / (120 pi h^3) at its centre.
    assert frame("centre_mass")[0][0, 0] == pytest.approx(66 / (120 * np.pi * 0.5**3), rel=1e-3)


def test_phantom_maps_sinks_once_they_form():
    Path("sphgrid.toml").write_text("map.sinks = { types = 'sinks', pixels = 8, every.time = 0.5 }")
    run(phantom(), 1)
    assert [mass(*each) for each in frames("sinks_mass")] == pytest.approx([0, 0, 0, 8, 8], rel=1e-5)


def test_phantom_stops_on_a_slip_and_makes_no_map_of_one_rank_among_several():
    Path("sphgrid.toml").write_text("map.a.pixels = 0")
    assert "line 1" in run(phantom(), 1, status=3).stderr
    assert run(phantom(), 2).stdout.count("no maps") == 1 and not Path("movie").exists()


def test_the_adapters_are_still_at_their_released_paths():
    for header in ("swift_maps.h", "swift_recorder.h"):
        Path("host.c").write_text(f'#include "swift/{header}"\n')
        includes = [f"-I{ROOT / name}" for name in ("include", "c_examples", "tests/swift", INCLUDE)]
        run("cc", "-fsyntax-only", "-DCUBIC_SPLINE_KERNEL", "-Dkernel_gamma=1.7f", *includes, "host.c")
    run("cp", ROOT / "c_examples/phantom/analysis_sphgrid.f90", ".")
    assert Path("analysis_sphgrid.f90").read_text() == (ROOT / "frontends/phantom/analysis_sphgrid.f90").read_text()


def test_the_demo_keeps_the_galaxy_in_view():
    run(BUILD / "examples/movie", ROOT / "data/galaxy.bin", ROOT / "frontends/recorder/demo/movie.toml")
    assert len(frames("galaxy_mass")) == len(list(Path("movie").glob("galaxy_mass_*.png"))) >= 20
    for _, header in frames("galaxy_mass"):
        halo = np.array([600, 250, 0]) * header["TIME"] / 977.792
        assert np.abs((vector(header, "CENTRE") - halo + 50) % 100 - 50).max() < 1


def test_the_hosts_in_the_manual_run_against_the_installed_library(tmp_path):
    prefix = tmp_path / "installed"
    run("make", "install-recorder", f"PREFIX={prefix}", f"BUILD={BUILD}", cwd=ROOT)
    flags = run(
        "pkg-config", "--cflags", "--libs", "sphgrid-recorder", env={"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    ).stdout.split()
    page = (ROOT / "docs/recorder.md").read_text()
    commands = {
        "c": ("host.c", ["cc", "-std=c99"]),
        "fortran": ("host.f90", ["gfortran", "-std=f2008", prefix / "include/sphgrid_recorder.f90"]),
    }
    for language, (name, command) in commands.items():
        Path(name).write_text(re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1])
        Path(language).mkdir()
        run(*command, *STRICT, name, *flags, "-o", f"{language}/host")
        run("./host", cwd=language, env={"LD_LIBRARY_PATH": prefix / "lib"})
        # The default frame holds both particles, but not the rims of their kernels.
        assert 2.5e10 < mass(*frame("gas_mass", 2, f"{language}/movie")) < 3e10
    run(
        "c++",
        "-std=c++11",
        *STRICT,
        "-fsyntax-only",
        "-xc++",
        f"-I{prefix}/include",
        prefix / "include/sphgrid_recorder.h",
    )
