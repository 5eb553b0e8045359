"""Outside projects build and run against sphgrid in every way that the manual offers."""

import shutil
import tarfile

import pytest
from tools import BUILD, ROOT, STRICT, run

OUTSIDE = ROOT / "tests/outside"


def check_host(program, **environment):
    """Every outside program asks the library for a result of 3."""
    assert float(run(program, env=environment).stdout) == pytest.approx(3, rel=1e-6)


def is_dynamic(program):
    return "[libsphgrid.so.0]" in run("readelf", "-d", program).stdout


def check_cmake_project(directory, *definitions):
    run("cmake", "-S", OUTSIDE, "-B", directory, *definitions)
    run("cmake", "--build", directory, "--parallel", 2)
    for name in ("static_host", "shared_host", "fortran_host"):
        check_host(directory / name)
        assert is_dynamic(directory / name) == (name == "shared_host")


def install(*settings, status=0):
    # No cargo: root, who installs, often has none.
    return run("make", "install", f"BUILD={BUILD}", "CARGO=false", *settings, cwd=ROOT, status=status)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """The output of `cargo package`, unpacked."""
    directory = tmp_path_factory.mktemp("package")
    run("cargo", "package", "--allow-dirty", "--no-verify", "--target-dir", directory, cwd=ROOT)
    (archive,) = directory.glob("package/*.crate")
    assert archive.stat().st_size < 1e6
    with tarfile.open(archive) as contents:
        assert not [name for name in contents.getnames() if name.endswith("galaxy.bin")]
    run("tar", "-xzf", archive, cwd=directory)
    return directory / archive.stem


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of the working tree as it is now."""
    directory = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).is_file():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, directory / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-b", "main"], ["add", "."], [*identity, "commit", "-m", "Everything"]):
        run("git", *command, cwd=directory)
    return directory.as_uri()


def test_pkg_config(tmp_path):
    prefix = tmp_path / "prefix"
    install(f"PREFIX={prefix}")
    search = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    flags = run("pkg-config", "--cflags", "--libs", "sphgrid >= 0.1", env=search).stdout.split()
    for kind in ("shared", "static"):
        static = ["-static"] * (kind == "static")
        run("cc", "-std=c99", *STRICT, OUTSIDE / "host.c", *static, *flags, "-o", tmp_path / kind)
        check_host(tmp_path / kind, LD_LIBRARY_PATH=prefix / "lib")
        assert is_dynamic(tmp_path / kind) == (kind == "shared")


def test_find_package_in_a_staged_and_moved_tree(tmp_path):
    prefix, stage = tmp_path / "never made", tmp_path / "stage"
    install(f"PREFIX={prefix}", f"LIBDIR={prefix}/share/sphgrid", f"DESTDIR={stage}")
    assert not prefix.exists()
    assert not [path for path in stage.rglob("*") if path.is_file() and bytes(stage) in path.read_bytes()]
    moved = (stage / prefix.relative_to("/")).rename(tmp_path / "moved tree")
    check_cmake_project(tmp_path / "build", f"-Dsphgrid_DIR={moved}/share/sphgrid/cmake/sphgrid")


def test_find_package_checks_the_version(tmp_path):
    install(f"PREFIX={tmp_path}/prefix")
    configure = ["cmake", "-S", OUTSIDE, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix"]
    assert "compatible" in run(*configure, "-DWANTED=99", status=1).stderr
    run(*configure, "-DWANTED=0.1")


def test_a_relative_prefix_is_refused():
    assert "absolute" in install("PREFIX=relative", status=2).stderr


def test_add_subdirectory(tmp_path, package):
    check_cmake_project(tmp_path / "with space", f"-DSUBDIRECTORY={package}")


def test_fetch_content(tmp_path, git_url):
    check_cmake_project(tmp_path, f"-DREPOSITORY={git_url}")


def test_make_builds_the_c_libraries_from_the_package(tmp_path, package):
    run("make", "all", "install", f"PREFIX={tmp_path}", f"BUILD={tmp_path}/build", cwd=package)
    run("cc", OUTSIDE / "host.c", f"-I{tmp_path}/include", tmp_path / "lib/libsphgrid.a", "-o", tmp_path / "host")
    check_host(tmp_path / "host")


@pytest.mark.parametrize("origin", ["package", "git_url"])
def test_rust_programs_with_and_without_std(tmp_path, request, origin):
    source = f'{"path" if origin == "package" else "git"} = "{request.getfixturevalue(origin)}"'
    project = shutil.copytree(OUTSIDE / "rust", tmp_path / "host")
    (project / "Cargo.toml").write_text((project / "Cargo.toml.in").read_text().replace("@SOURCE@", source))
    log = run("cargo", "build", cwd=project, env={"CARGO_TERM_QUIET": "false", "CARGO_TERM_COLOR": "never"}).stderr
    assert {line.split()[1] for line in log.splitlines() if "Compiling" in line} == {"libm", "sphgrid", "host"}
    check_host(project / "target/debug/with_std")
    check_host(project / "target/debug/without_std")
