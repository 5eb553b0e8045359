"""The companion as a host meets it: installed, compiled with the host's MPI, and its files read by NumPy."""

import os
import re

import numpy as np
import pytest
from tools import BUILD, ROOT, run


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An installation, with the companion's object and the example built from it alone."""
    prefix = tmp_path_factory.mktemp("prefix")
    run("make", "install", f"PREFIX={prefix}", f"BUILD={BUILD}", cwd=ROOT)
    compiler = [os.environ.get("MPICC", "mpicc"), f"-I{prefix}/include"]
    run(*compiler, "-c", prefix / "include/sphgrid_mpi.c", cwd=prefix)
    sources = [ROOT / "mpi/example.c", "sphgrid_mpi.o", "lib/libsphgrid.a"]
    run(*compiler, f"-I{ROOT}/c_examples", *sources, "-lm", "-o", "example", cwd=prefix)
    return prefix


def test_the_example_keeps_the_mass_and_its_volume_projects_to_its_map(installed, tmp_path):
    galaxy = ROOT / "data/galaxy.bin"
    run("sh", ROOT / "tests/mpi/mpirun.sh", 3, installed / "example", galaxy, cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mpi_map.npy", "mpi_volume.npy"]
    image, volume = np.load(tmp_path / "mpi_map.npy"), np.load(tmp_path / "mpi_volume.npy")
    assert (image.shape, volume.shape) == ((512, 512), (128, 128, 128))

    (count, mass) = np.fromfile(galaxy, dtype="<u4,<f4", count=1, offset=8)[0]
    assert image.sum() * (96 / 512) ** 2 == pytest.approx(int(count) * float(mass), rel=1e-6)
    binned = image.reshape(128, 4, 128, 4).mean(axis=(1, 3))
    assert np.abs(volume.sum(axis=0) * (96 / 128) - binned).max() < 2e-4 * binned.max()


def test_cmake_finds_the_companion(installed, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(host C)
        find_package(MPI REQUIRED)
        find_package(sphgrid REQUIRED)
        add_executable(host "{ROOT}/mpi/example.c" ${{sphgrid_MPI_SOURCE}})
        target_include_directories(host PRIVATE "{ROOT}/c_examples")
        target_link_libraries(host sphgrid::sphgrid MPI::MPI_C m)
    """)
    run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={installed}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert " sphgrid_mpi_deposit\n" in run("nm", "--defined-only", tmp_path / "build/host").stdout


def test_the_host_sees_only_prefixed_names(installed):
    names = run("nm", "-gP", "--defined-only", installed / "sphgrid_mpi.o").stdout.splitlines()
    assert names
    assert all(name.startswith("sphgrid_mpi_") for name in names)


def test_the_fortran_module_has_the_constants_and_members_of_the_header(installed):
    header, module = [(installed / "include" / name).read_text() for name in ("sphgrid_mpi.h", "sphgrid_mpi.f90")]
    constant = r"(SPHGRID_MPI_\w+) (?:= )?(\d+)"
    assert re.findall(constant, header) == re.findall(constant, module) != []

    in_c = re.findall(r"^    u?(\w+_t) (\w+)(?:\[(\d)\])?;", header, re.MULTILINE)
    in_fortran = re.findall(r"^        integer\(c_(\w+)\) :: (\w+)(?:\((\d)\))? = 0", module, re.MULTILINE)
    assert in_c == in_fortran != []
