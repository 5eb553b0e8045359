"""The tests run on the installed package. A call that is handed back where no test expects it is a failure."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")
# The tools spend longer compiling than running here.
os.environ.setdefault("NUMBA_OPT", "0")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::sphgrid.HandedBackWarning")
