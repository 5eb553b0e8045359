"""Runs the docstrings' examples on the installed wheel, in an environment that has NumPy and nothing else."""

import doctest
import importlib
import pkgutil
import shutil
from importlib import metadata

import sphgrid

others = {package.name for package in metadata.distributions()} - {"pip", "setuptools", "sphgrid"}
assert others == {"numpy"} and shutil.which("cargo") is None, others

names = [module.name for module in pkgutil.walk_packages(sphgrid.__path__, "sphgrid.")]
results = [doctest.testmod(importlib.import_module(name)) for name in ("sphgrid", *names)]
failed, attempted = sum(result.failed for result in results), sum(result.attempted for result in results)
print(f"{attempted - failed} passed, {failed} failed")
assert failed == 0 and attempted > 30
