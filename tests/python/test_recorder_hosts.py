"""The recorder in compiled hosts: stand-ins for SWIFT and Phantom, the demo, and programs that use it installed."""

import functools
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from recording import frame, vector
from test_swift_adapter import SWIFT_FLAGS
from tools import BUILD, ROOT, STRICT, run

INCLUDE = ROOT / "frontends/recorder/include"
LIBRARY = [BUILD / "libsphgrid_recorder.a", "-lpthread", "-ldl", "-lm"]
pytestmark = pytest.mark.usefixtures("in_an_empty_directory")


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


@pytest.mark.parametrize(
    ("run_is", "ages"), [("plain", [1.375, 2]), ("cosmological", [4**0.75 / 16 - 1 / 16, 15 / 16])]
)
def test_swift_gives_black_holes_sinks_and_the_ages_metals_and_h_of_stars(run_is, ages):
    Path("sphgrid.toml").write_text("""
        map.gas = { pixels = 1, means = "metallicity", markers = ["black_holes", "sinks"] }
        map.stars = { types = "stars", pixels = 1, means = ["age", "metallicity"] }
        map.star = { types = "stars", h = "gas_h", output = "slice", pixels = 1, width = 1e-3, centre.id = 2 }
        map.points = { types = ["black_holes", "sinks"], pixels = 4 }""")
    assert not run(*swift(False), run_is).stderr
    assert [values[0, 0] / 977.792 for values, _ in frames("stars_mean_age")] == pytest.approx(ages, rel=1e-5)
    assert [frame(f"{kind}_mean_metallicity")[0][0, 0] for kind in ("gas", "stars")] == pytest.approx([0.01, 0.25])
    # Wendland's C2 is 21 / (2 pi H^3) at its centre.
    assert frame("star_mass")[0][0, 0] == pytest.approx(2e10 * 21 / (2 * np.pi * 1.936492**3), rel=1e-3)
    assert mass(*frame("points_mass")) == pytest.approx(24e10, rel=1e-5)
    marked = fits.getdata("movie/gas_mean_metallicity_00000.fits", "MARKERS").tolist()
    assert np.array(marked) == pytest.approx(np.array([[0.3, 0.1, 16], [0.7, 0.8, 8]]))


def test_swift_stops_at_the_start_on_a_slip():
    Path("sphgrid.toml").write_text("[map.a]\ntypes = 'dust'")
    assert "gas, stars, dark_matter" in run(*swift(False), "plain", status=3).stderr


@functools.cache
def phantom(double):
    folder = BUILD / f"recorded_phantom_{double}".lower()
    folder.mkdir(exist_ok=True)
    flags = [
        "-std=f2008",
        "-O1",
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
        map.others = { types = ["dust", "stars", "bulge"], pixels = 8 }""")
    run(phantom(double), 1, env={"OMP_NUM_THREADS": 2})
    assert [mass(*each) for each in frames("gas_mass")] == pytest.approx([1] * 5, rel=1e-5)
    assert [mass(*each) for each in frames("others_mass")] == pytest.approx([22] * 3, rel=1e-5)
    values, header = frame("gas_mean_temperature")
    assert values[4, 4] == 50 and vector(header, "CENTRE") == pytest.approx([1, 2, 0]) and header["CUNIT1"] == "AU"
    assert frame("gas_mean_density")[0][4, 4] == pytest.approx(8 * 1.98841e33 / 1.495979e13**3, rel=1e-5)
    # The quintic spline is 66 / (120 pi h^3) at its centre.
    assert frame("centre_mass")[0][0, 0] == pytest.approx(66 / (120 * np.pi * 0.5**3), rel=1e-3)


def test_phantom_maps_sinks_once_they_form():
    Path("sphgrid.toml").write_text("map.sinks = { types = 'sinks', pixels = 8, every.time = 0.5 }")
    run(phantom(True), 1)
    assert [mass(*each) for each in frames("sinks_mass")] == pytest.approx([0, 0, 0, 8, 8], rel=1e-5)


def test_phantom_follows_a_sink_by_minus_its_number():
    Path("sphgrid.toml").write_text("map.a = { pixels = 1, centre.id = -3, start = 2, markers = 'sinks' }")
    run(phantom(True), 1)
    assert vector(frame("a_mass")[1], "CENTRE").tolist() == [-1, 0, 0]


def test_phantoms_one_fluid_dust_is_dust_and_not_gas():
    Path("sphgrid.toml").write_text("""
        map.gas = { pixels = 1, sums = "mass", means = "density", centre.id = 11 }
        map.dust = { types = "dust", pixels = 1, centre.id = 14 }""")
    assert "warning" not in run(phantom(True), 1, "one-fluid").stderr
    assert [mass(*frame(f"{kind}_mass")) for kind in ("gas", "dust")] == pytest.approx([0.625, 4.375], rel=1e-5)
    assert frame("gas_mean_density")[0][0, 0] == pytest.approx(5 * 1.98841e33 / 1.495979e13**3, rel=1e-5)


def test_phantom_stops_on_a_slip_and_makes_no_map_of_one_rank_among_several():
    Path("sphgrid.toml").write_text("map.a.pixels = 0")
    assert "line 1" in run(phantom(True), 1, status=3).stderr
    assert run(phantom(True), 2).stdout.count("no maps") == 1 and not Path("movie").exists()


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


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("installed")
    run("make", "install-recorder", f"PREFIX={prefix}", f"BUILD={BUILD}", cwd=ROOT)
    return prefix


def ask(prefix, *options):
    search = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    return run("pkg-config", *options, "sphgrid-recorder", env=search).stdout.split()


# A host that needs the adapters' headers, the recorder and the core. It also holds the header to its word on NULL.
NEEDS_ALL = """#define CUBIC_SPLINE_KERNEL
#define kernel_gamma 1.8f
#include <swift/swift_maps.h>
#include <swift/swift_recorder.h>
int main(void) {
    const int status = sphgrid_recorder_column(NULL, "gas", "x", "", sphgrid_column_f64(NULL, 0));
    return status != SPHGRID_RECORDER_BAD_CALL || sphgrid_recorder_due(NULL, NULL, NULL);
}
"""


def test_pkg_config_and_the_headers_own_link_line_give_all_that_an_adapter_needs(prefix):
    Path("host.c").write_text(NEEDS_ALL)
    # The stand-in's pool is copied, so that the adapters are not found at their old place.
    shutil.copy(ROOT / "c_examples/pthread_pool.h", ".")
    run("cc", "-O1", "-c", "-I.", f"-I{ROOT}/tests/swift", *ask(prefix, "--cflags"), "host.c")
    line = re.search(r"Link ((?:-l\w+ ?)+),", (prefix / "include/sphgrid_recorder.h").read_text())[1].split()
    for flags in (ask(prefix, "--libs"), [f"-L{prefix}/lib", "-Wl,-Bstatic", *line[:2], "-Wl,-Bdynamic", *line[2:]]):
        run("cc", "host.o", *flags, "-o", "host")
        run("./host", env={"LD_LIBRARY_PATH": prefix / "lib"})
    sources = [Path(name).read_text() for name in ask(prefix, "--variable=phantom_sources")]
    assert [re.search(r"^module (\w+)", text, re.M)[1] for text in sources] == ["sphgrid_recorder", "analysis"]
    run(prefix / "bin/sphgrid_redraw", "--help")


@pytest.mark.parametrize("way", ["installed", "subdirectory"])
def test_cmake_has_a_target_for_the_recorder(prefix, way):
    Path("host.c").write_text(NEEDS_ALL)
    shutil.copy(ROOT / "c_examples/pthread_pool.h", ".")
    targets = ["recorder", "recorder_shared"] if way == "installed" else ["recorder"]
    Path("CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.16)
        project(host C)
        {"find_package(sphgrid REQUIRED)" if way == "installed" else f'add_subdirectory("{ROOT}" sphgrid)'}
        file(READ "${{sphgrid_PHANTOM_SOURCE}}" adapter)
        file(READ "${{sphgrid_RECORDER_FORTRAN_SOURCE}}" module)
        foreach(target {" ".join(targets)})
          add_executable(with_${{target}} host.c)
          target_include_directories(with_${{target}} PRIVATE . "{ROOT}/tests/swift")
          target_link_libraries(with_${{target}} sphgrid::${{target}})
        endforeach()""")
    # This cargo hands over the archives that are built already.
    shutil.copy(BUILD / "sphgrid.o", "sphgrid-built.o")
    run("ar", "rcs", "libsphgrid.a", "sphgrid-built.o")
    Path("cargo").write_text(f"""#!/bin/sh
        case "$*" in
        *frontends/recorder*) echo '"filenames":["{BUILD}/libsphgrid_recorder.a"]' ;;
        rustc*) echo '"filenames":["{Path.cwd()}/libsphgrid.a"]' ;;
        *) exec cargo "$@" ;;
        esac""")
    Path("cargo").chmod(0o755)
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DSPHGRID_CARGO={Path.cwd()}/cargo", "-DCMAKE_C_FLAGS=-O1"]
    run("cmake", "-B", "build", *options)
    run("cmake", "--build", "build")
    for target in targets:
        run(f"build/with_{target}")


def test_the_hosts_in_the_manual_run_against_the_installed_library(prefix):
    flags = ask(prefix, "--cflags", "--libs")
    page = (ROOT / "docs/recorder.md").read_text()
    commands = {
        "c": ("host.c", ["cc", "-std=c99"]),
        "fortran": ("host.f90", ["gfortran", "-std=f2008", *ask(prefix, "--variable=fortran_source")]),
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
