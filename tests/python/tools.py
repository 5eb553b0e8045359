"""Paths, and a way to run commands, for the tests that drive compilers and programs."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", ROOT / "build"))
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]


def run(*command, status=0, env=None, **options):
    """Run a command as a user would, outside the make that started the tests, and check its exit status."""
    environment = {key: value for key, value in os.environ.items() if key not in ("MAKEFLAGS", "MAKELEVEL", "BUILD")}
    environment.pop("CARGO_TARGET_DIR", None)
    environment.update({key: str(value) for key, value in (env or {}).items()})
    words = [str(word) for word in command]
    result = subprocess.run(words, capture_output=True, text=True, env=environment, timeout=900, **options)
    assert result.returncode == status, f"{' '.join(words)}\n{result.stdout}\n{result.stderr}"
    return result
