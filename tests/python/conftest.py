"""Lets the tests import the Python binding, over the libraries under test."""

import os
import sys

from tools import BUILD, ROOT

os.environ["SPHGRID_BUILD"] = str(BUILD)
sys.path.append(str(ROOT / "examples" / "python"))
