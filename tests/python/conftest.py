"""Lets the tests import the Python binding, over the libraries under test."""

import os
import sys

import pytest
from tools import BUILD, ROOT

os.environ["SPHGRID_BUILD"] = str(BUILD)
sys.path.append(str(ROOT / "examples" / "python"))


@pytest.fixture
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
