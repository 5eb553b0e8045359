"""Every C, C++ and Fortran snippet in the manual compiles, and every page that the manual links to exists.

A snippet may be a whole file, or statements with or without functions before them. What it takes as given is declared
in a comment on the line before its fence, in its own language: <!-- given: size_t count; double *map; -->
"""

import re

import pytest
from tools import ROOT, STRICT, run

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "tests/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"(?:<!-- given:((?:(?!-->).)*)-->\s*)?^```([\w+]*)[^\n]*\n(.*?)^```", re.MULTILINE | re.DOTALL)
LANGUAGES = {"c": "c", "cpp": "cpp", "c++": "cpp", "fortran": "f90", "f90": "f90"}
# Preprocessor lines and function definitions, which cannot stand inside a function.
TOP_LEVEL = re.compile(
    r"^#(?:include|define)[^\n]*|^(?:\w+[ *]+)+\w+\([^;{}]*\) \{(?:[^\n]*\}$|.*?^\})", re.MULTILINE | re.DOTALL
)
C_HEADERS = "".join(f"#include <{name}.h>\n" for name in ("math", "stdio", "stdlib", "sphgrid"))
RECORDER = "frontends/recorder/include"
INCLUDES = [f"-I{ROOT / name}" for name in ("include", "c_examples", "mpi", "tests/swift", RECORDER)]
UNUSED = ["-Wno-unused", "-Wno-unused-parameter"]


def snippets():
    for page in PAGES:
        text = page.read_text()
        for match in FENCE.finditer(text):
            if language := LANGUAGES.get(match[2].lower()):
                line = text.count("\n", 0, match.start(3))
                yield pytest.param(language, match[1] or "", match[3], id=f"{page.name}:{line}")


def compile_snippet(directory, language, given, code):
    path = directory / f"snippet.{language}"
    if language == "f90":
        whole = re.search(r"^(program|module) ", code, re.MULTILINE)
        path.write_text(code if whole else f"use sphgrid\nimplicit none\n{given}\n{code}\nend\n")
        command = ["gfortran", "-std=f2018", "-Wno-unused-dummy-argument", ROOT / "include/sphgrid.f90"]
        command.append(ROOT / RECORDER / "sphgrid_recorder.f90")
    else:
        definitions = "\n".join(TOP_LEVEL.findall(code))
        statements = TOP_LEVEL.sub("", code)
        result = "int" if re.search(r"\breturn [^;]", statements) else "void"
        path.write_text(f"{C_HEADERS}{given}\n{definitions}\n{result} snippet(void) {{\n{statements}\n}}\n")
        if "int main(" in code and not given:
            path.write_text(code)
        mpi = "mpi" in (given + code).lower()
        compiler = {"c": "mpicc" if mpi else "cc", "cpp": "mpicxx" if mpi else "c++"}[language]
        standard = "-std=c99" if language == "c" else "-std=c++11"
        command = [compiler, standard, "-DOMPI_SKIP_MPICXX", "-Wno-return-type", *INCLUDES]
    run(*command, *STRICT, *UNUSED, "-fopenmp", "-fsyntax-only", path, cwd=directory)


@pytest.mark.parametrize(("language", "given", "code"), list(snippets()))
def test_snippet_compiles(tmp_path, language, given, code):
    compile_snippet(tmp_path, language, given, code)


@pytest.mark.parametrize(
    ("language", "given", "code"),
    [
        ("c", "", "sphgrid_absent();"),
        ("cpp", "sphgrid_view view;", "view.absent = 1;"),
        ("f90", "type(sphgrid_view) :: view", "view%absent = 1"),
    ],
)
def test_a_wrong_snippet_is_caught(tmp_path, language, given, code):
    with pytest.raises(AssertionError, match="(?i)error:.*absent"):
        compile_snippet(tmp_path, language, given, code)


def test_every_language_has_snippets():
    assert {snippet.values[0] for snippet in snippets()} == {"c", "cpp", "f90"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", FENCE.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []
