"""Outside projects build and run against sphgrid in every way that the manual offers."""

import re
import shutil
import tarfile

import pytest
from tools import BUILD, ROOT, STRICT, run

OUTSIDE = ROOT / "tests/outside"
# These builds test the way to the library, not its speed.
QUICKLY = {"CARGO_PROFILE_CLIB_OPT_LEVEL": 1}
ANOTHER_WORKSPACE = '[workspace]\nresolver = "3"\n'


def check_host(program, **environment):
    """Every outside program asks the library for a result of 3."""
    assert float(run(program, env=environment).stdout) == pytest.approx(3, rel=1e-6)


def is_dynamic(program):
    return "[libsphgrid.so.0]" in run("readelf", "-d", program).stdout


def check_cmake_project(directory, *definitions):
    run("cmake", "-S", OUTSIDE, "-B", directory, *definitions)
    run("cmake", "--build", directory, "--parallel", 2, env=QUICKLY)
    for name in ("static_host", "shared_host", "fortran_host"):
        check_host(directory / name)
        assert is_dynamic(directory / name) == (name == "shared_host")


def install(*settings, status=0):
    # No cargo: root, who installs, often has none.
    return run("make", "install", f"BUILD={BUILD}", "CARGO=false", *settings, cwd=ROOT, status=status)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """The output of `cargo package`, unpacked beneath someone else's workspace."""
    directory = tmp_path_factory.mktemp("package")
    run("cargo", "package", "--allow-dirty", "--no-verify", "--target-dir", directory, cwd=ROOT)
    (archive,) = directory.glob("package/*.crate")
    assert archive.stat().st_size < 1e6
    with tarfile.open(archive) as contents:
        assert not [name for name in contents.getnames() if name.endswith("galaxy.bin")]
    run("tar", "-xzf", archive, cwd=directory)
    (directory / "Cargo.toml").write_text(ANOTHER_WORKSPACE)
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


@pytest.mark.parametrize("name", ["PREFIX", "LIBDIR", "INCLUDEDIR"])
@pytest.mark.parametrize("target", ["install", "install-mpi"])
def test_a_relative_directory_is_refused_before_anything_is_installed(tmp_path, name, target):
    settings = [f"BUILD={BUILD}", "CARGO=false", f"{name}=relative", f"DESTDIR={tmp_path}/"]
    assert "absolute" in run("make", "--keep-going", target, *settings, cwd=ROOT, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_prefix_may_hold_what_is_special_to_sed(tmp_path):
    prefix = tmp_path / "R&D|x"
    install(f"PREFIX={prefix}")
    assert f"prefix={prefix}\n" in (prefix / "lib/pkgconfig/sphgrid.pc").read_text()


def test_add_subdirectory(tmp_path, package):
    check_cmake_project(tmp_path / "with space", f"-DSUBDIRECTORY={package}")


def test_fetch_content_beneath_another_workspace(tmp_path, git_url):
    (tmp_path / "Cargo.toml").write_text(ANOTHER_WORKSPACE)
    check_cmake_project(tmp_path / "build", f"-DREPOSITORY={git_url}")


def configure_for_arm(directory, *definitions, status=0):
    return run(
        "cmake", "-S", ROOT, "-B", directory, "-DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc", *definitions, status=status
    )


@pytest.mark.parametrize(
    ("definitions", "target"),
    [
        (["-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64"], "aarch64-unknown-linux-gnu"),
        (["-DCMAKE_C_FLAGS=-flto"], "aarch64-unknown-linux-gnu"),
        (["-DSPHGRID_RUST_TARGET=aarch64-unknown-linux-musl"], "aarch64-unknown-linux-musl"),
    ],
)
def test_a_cmake_cross_build_tells_cargo_the_target(tmp_path, definitions, target):
    cargo = tmp_path / "cargo"
    cargo.write_text('#!/bin/sh\necho "host: x86_64-unknown-linux-gnu"\necho "for <$CARGO_BUILD_TARGET>" >&2\nexit 1\n')
    cargo.chmod(0o755)
    configure_for_arm(tmp_path / "build", f"-DSPHGRID_CARGO={cargo}", *definitions)
    assert f"for <{target}>" in run("cmake", "--build", tmp_path / "build", status=2).stderr


def test_a_cmake_cross_build_for_an_unknown_target_is_refused(tmp_path):
    bare = ["-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_C_FLAGS=-U__linux__"]
    assert "SPHGRID_RUST_TARGET" in configure_for_arm(tmp_path, *bare, status=1).stderr


def test_make_builds_the_package_wherever_cargo_puts_its_output(tmp_path, package):
    source = shutil.copytree(package, package.with_name("configured"))
    host = re.search(r"host: (.*)", run("cargo", "-vV").stdout)[1]
    (source / ".cargo").mkdir()
    (source / ".cargo/config.toml").write_text(f'[build]\ntarget = "{host}"\n')
    # What an earlier build without that setting leaves behind.
    (source / "target/clib").mkdir(parents=True)
    run("cc", "-c", "-x", "c", "-", "-o", "sphgrid-stale.o", input="int stale;", cwd=tmp_path)
    run("ar", "rcs", source / "target/clib/libsphgrid.a", tmp_path / "sphgrid-stale.o")

    run("make", "all", "install", f"PREFIX={tmp_path}", cwd=source, env=QUICKLY)
    run("cc", OUTSIDE / "host.c", f"-I{tmp_path}/include", tmp_path / "lib/libsphgrid.a", "-o", tmp_path / "host")
    check_host(tmp_path / "host")


def test_the_c_snippet_of_the_readme_keeps_the_mass_and_frees_its_memory(tmp_path):
    snippet = re.search(r"^```c\n#include <sphgrid.h>\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)[1]
    (tmp_path / "snippet.h").write_text(snippet)
    sources = [OUTSIDE / "readme.c", BUILD / "libsphgrid.a"]
    run("cc", "-std=c99", *STRICT, f"-I{ROOT}/include", f"-I{tmp_path}", *sources, "-o", tmp_path / "host")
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


def test_a_checkout_may_lie_inside_the_workspace_of_a_host(tmp_path, git_url):
    run("git", "clone", "--quiet", git_url, tmp_path / "sphgrid")
    manifest = '[package]\nname = "host"\nedition = "2024"\n[dependencies]\nsphgrid = { path = "sphgrid" }\n'
    (tmp_path / "Cargo.toml").write_text(manifest + ANOTHER_WORKSPACE)
    (tmp_path / "src").mkdir()
    (tmp_path / "src/lib.rs").touch()
    assert "sphgrid v" in run("cargo", "tree", cwd=tmp_path).stdout
