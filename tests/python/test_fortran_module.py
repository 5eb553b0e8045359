"""The Fortran module is current, and the compilers agree that it matches the C header."""

import re
import sys

from tools import ROOT, STRICT, run

MODULE = ROOT / "include/sphgrid.f90"
HEADER = (ROOT / "include/sphgrid.h").read_text()
CODE = re.sub(r"//.*", "", HEADER)

# Two types cross the boundary alike if they have the same size and are the same kind of thing.
ALIKE = """
#include <cstddef>
#include <type_traits>
template <class T> constexpr size_t kind() {
    using Element = std::remove_all_extents_t<T>;
    if constexpr (std::is_void_v<T>) return 0;
    else return 8 * sizeof(T) + std::is_floating_point_v<Element> + 2 * std::is_pointer_v<Element>
                + 4 * std::is_class_v<Element>;
}
// An address may be untyped in Fortran. If it is typed, so must be what it points at.
template <class C, class F> constexpr bool alike() {
    using Pointee = std::remove_pointer_t<F>;
    if constexpr (std::is_pointer_v<F> && std::is_object_v<Pointee>) {
        return std::is_pointer_v<C> && kind<std::remove_pointer_t<C>>() == kind<Pointee>();
    }
    return kind<C>() == kind<F>();
}
template <class C, class... Cs, class F, class... Fs> constexpr bool alike_calls(C (*)(Cs...), F (*)(Fs...)) {
    return alike<C, F>() && (alike<Cs, Fs>() && ...);
}
"""


def test_the_module_is_what_make_header_writes():
    written = run(sys.executable, ROOT / "packaging/fortran_module.py", ROOT / "include/sphgrid.h").stdout
    assert MODULE.read_text() == written, "run `make header`"


def test_types_and_functions_match_the_header(tmp_path):
    as_c = run("gfortran", "-std=f2018", *STRICT, "-fsyntax-only", "-fc-prototypes", MODULE, cwd=tmp_path).stdout
    checks = []
    for name, body in re.findall(r"typedef struct (\w+) \{(.*?)\}", CODE, re.DOTALL):
        checks.append(f"sizeof({name}) == sizeof(f_{name})")
        for declaration in body.split(";")[:-1]:
            member = re.search(r"(\w+)(\)|\[|$)", declaration)[1]
            checks.append(f"offsetof({name}, {member}) == offsetof(f_{name}, {member})")
            checks.append(f"alike<decltype({name}::{member}), decltype(f_{name}::{member})>()")
    checks += [
        f"alike_calls({name}, f_{name})" for name in re.findall(r"\b(sphgrid_\w+)\(", CODE.split('extern "C"')[1])
    ]
    assert len(checks) > 150

    source = HEADER + as_c.replace("sphgrid_", "f_sphgrid_") + ALIKE
    (tmp_path / "match.cpp").write_text(source + "".join(f"static_assert({check});\n" for check in checks))
    run("c++", "-std=c++17", "-fsyntax-only", tmp_path / "match.cpp")


def test_constants_match_the_header(tmp_path):
    names = sorted(set(re.findall(r"\bSPHGRID_\w+", CODE)) - {"SPHGRID_H"})
    in_c = "".join(f'printf("%.17g\\n", (double){name});\n' for name in names)
    in_fortran = "".join(f"print *, real({name}, c_double)\n" for name in names)
    (tmp_path / "c.c").write_text(f"{HEADER}\n#include <stdio.h>\nint main(void) {{\n{in_c}}}\n")
    (tmp_path / "f.f90").write_text(f"use sphgrid\nimplicit none\n{in_fortran}end\n")
    run("cc", "c.c", "-o", "c", cwd=tmp_path)
    run("gfortran", "-fsyntax-only", MODULE, cwd=tmp_path)
    run("gfortran", "f.f90", "-o", "f", cwd=tmp_path)
    from_c, from_fortran = ([float(word) for word in run(tmp_path / name).stdout.split()] for name in "cf")
    assert len(from_c) > 100 and from_c == from_fortran
