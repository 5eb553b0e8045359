"""The manual's snippets run, and the package is what its metadata says.

A page's snippets share their names. What one takes as given is set in a comment on the line before its fence, which
may use `datasets`, a small `gas` and a `folder`: <!-- given: snapshot = datasets.in_yt(gas) -->
The one that is marked "on two ranks" is run by test_blocks.py.
"""

import re
from importlib import metadata, resources
from pathlib import Path

import datasets
import pytest
import sphgrid
from scenes import cloud

ROOT = Path(__file__).resolve().parents[3]
SNIPPET = re.compile(
    r"(?:^<!-- given: ([^\n]*) -->\n)?(?<!on two ranks -->\n)^```python\n(.*?)^```", re.MULTILINE | re.DOTALL
)
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if SNIPPET.search(page.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pos, support, mass = cloud()
    names = {"datasets": datasets, "gas": datasets.Gas(pos, support, mass, mass, mass, 1.0), "folder": tmp_path}
    for given, code in SNIPPET.findall(page.read_text()):
        exec(f"{given}\n{code}", names)


def test_the_pages_are_found():
    assert {"README.md", "python.md"} <= {page.name for page in PAGES}


def test_every_public_function_has_an_example():
    functions = [name for name in sphgrid.__all__ if name.islower()]
    assert [name for name in functions if ">>>" not in getattr(sphgrid, name).__doc__] == []


def test_the_wheel():
    assert ROOT / "frontends" not in Path(sphgrid.__file__).parents
    core = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]
    assert sphgrid.__version__ == metadata.version("sphgrid") == core
    assert [re.match(r"\w+", requirement)[0] for requirement in metadata.requires("sphgrid")] == ["numpy"]
    assert "-abi3-" in metadata.distribution("sphgrid").read_text("WHEEL")
    assert all((resources.files("sphgrid") / name).is_file() for name in ("py.typed", "_core.pyi"))
