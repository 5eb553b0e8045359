"""Follows docs/tutorial.md as a reader would, for its tests and its pictures."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
SNAPSHOT_MAP = ROOT / os.environ.get("BUILD", "build") / "snapshot_map"


def snippets(language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE | re.DOTALL)


def arguments_of(program: str) -> list[str]:
    """Those of the page's one command that starts with this program."""
    (line,) = (line for line in "".join(snippets("sh")).splitlines() if line.startswith(f"{program} "))
    return shlex.split(line, comments=True)[1:]


def write_snapshot(folder: Path) -> None:
    script, *arguments = arguments_of("python")
    subprocess.run([sys.executable, ROOT / script, *arguments], cwd=folder, check=True)


def run_python(folder: Path, changes: dict[str, str] | None = None) -> dict[str, Any]:
    """The names that the snippets leave, after a reader's changes to their text."""
    script, names, before = "\n".join(snippets("python")), dict[str, Any](), Path.cwd()
    for old, new in (changes or {}).items():
        assert old in script, old
        script = script.replace(old, new)
    os.chdir(folder)
    try:
        exec(script, names)
    finally:
        os.chdir(before)
    return names


def try_settings(folder: Path) -> None:
    (settings,) = snippets("toml")
    (folder / "sphgrid.toml").write_text(settings)
    subprocess.run([SNAPSHOT_MAP, *arguments_of("build/snapshot_map")], cwd=folder, check=True)
