"""Particles that are not in memory give the maps of the same particles in memory, a block at a time."""

import os
import re
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import astropy.units
import dask
import dask.array as da
import h5py
import numpy as np
import pytest
import sphgrid
import unyt
import xarray
import zarr
from scenes import CUBE, SQUARE, assert_near, cloud
from sphgrid import Chunks, Components, Field, _blocks, _deposits
from unyt.dask_array import unyt_from_dask

HERE = Path(__file__).parent
POS, SUPPORT, MASS = cloud(500)
VIEW = {"cells": 16, **SQUARE}

# Each takes a function that stores an array.
OUTPUTS = {
    "projection": lambda put: sphgrid.deposit(put(POS), put(SUPPORT), put(MASS), values=[put(MASS), 2], **VIEW),
    "volume": lambda put: sphgrid.deposit(
        Components(put(POS[:, 0]), POS[:, 1], 0.5),
        list(SUPPORT),
        fields=[Field(put(MASS), divisor=MASS**2, mass=False)],
        where=put(MASS > 1.3),
        output="volume",
        cells=6,
        **CUBE,
    ),
    "cube": lambda put: sphgrid.cube(POS, 0.1, 1, velocity=put(POS), width=put(SUPPORT), channels=(4, -1, 0), **VIEW),
    "sky": lambda put: sphgrid.sky(put(POS), put(SUPPORT), 1, nside=4, observer=(0.4, 0.5, 2)),
    "camera": lambda put: sphgrid.camera(put(POS), put(SUPPORT), 1, observer=(0, 0, 2), **VIEW),
    "chunks": lambda put: sphgrid.deposit(
        Chunks({"pos": put(p), "h": put(p[:, 0])} for p in (POS, POS[:9])), 0, 1, **VIEW
    ),
    "estimate": lambda put: sphgrid.estimate(put(POS), put(MASS), estimator="sph", **VIEW),
}


@pytest.fixture
def stores(tmp_path, monkeypatch):
    """Ways to store an array. No two of dask's arrays have the same blocks."""
    monkeypatch.setattr(_blocks, "ROWS", 128)
    numbers = iter(range(70, 200, 7))
    with h5py.File(tmp_path / "gas.hdf5", "w") as file:
        ways = {
            "dask": lambda array: da.from_array(array, (next(numbers), 2)[: array.ndim]),
            "h5py": lambda array: file.create_dataset(str(next(numbers)), data=array),
            "zarr": lambda array: zarr.create_array({}, data=array, chunks=(50, 3)[: array.ndim]),
            "xarray": lambda array: xarray.DataArray(ways["dask"](array)),
            "mixed": lambda array: ways["h5py" if array.ndim == 2 else "dask"](array),
        }
        yield ways


@pytest.mark.parametrize("store", ["dask", "h5py", "zarr", "xarray", "mixed"])
@pytest.mark.parametrize("output", OUTPUTS)
def test_blocks_add_up(output, store, stores):
    found = OUTPUTS[output](stores[store])
    assert type(found) is np.ndarray
    assert_near(found, OUTPUTS[output](np.asarray), 1e-12)


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("store", ["dask", "h5py", "zarr"])
def test_only_a_block_is_in_memory(store, tmp_path, monkeypatch):
    monkeypatch.setattr(_blocks, "ROWS", 50_000)
    shape, rows = (2_000_000, 3), (50_000, 3)
    with h5py.File(tmp_path / "gas.hdf5", "w") as file, dask.config.set(scheduler="synchronous"):
        pos = {
            "dask": da.random.default_rng(1).random(shape, chunks=rows),
            "h5py": file.create_dataset("pos", shape, float, fillvalue=0.5),
            "zarr": zarr.create_array({}, shape=shape, chunks=rows, dtype=float, fill_value=0.5),
        }[store]
        # The first call makes the workspace.
        sphgrid.deposit(Chunks([{"pos": POS}]), mass=1, method="ngp", **VIEW)
        image, peak = peak_of(lambda: sphgrid.deposit(pos, mass=1, method="ngp", **VIEW))
    assert image.mean() == shape[0] and peak < 24 * shape[0] / 6


def test_few_partial_grids_are_alive():
    view = {"mass": 1, "method": "ngp", "cells": 512, **SQUARE}
    with dask.config.set(scheduler="synchronous"):
        sphgrid.deposit(da.from_array(POS), **view)
        image, peak = peak_of(lambda: sphgrid.deposit(da.from_array(POS, (8, 3)), **view))
    # There are 63 blocks, in six halvings.
    assert image.mean() == 500 and peak < 9.5 * image.nbytes


def test_cuts_of_unknown_length():
    def reading(block):
        reads.append(len(block))
        return block

    reads, keep = [], POS[:, 2] < 0.03
    pos, support = da.from_array(POS, (50, 3)).map_blocks(reading, meta=POS[:0]), da.from_array(SUPPORT, 50)
    wanted, cut = sphgrid.deposit(POS[keep], SUPPORT[keep], 1, **VIEW), pos[:, 2] < 0.03
    assert_near(sphgrid.deposit(pos[cut], support[cut], 1, **VIEW), wanted, 1e-12)
    assert sum(reads) == 500
    for h in (SUPPORT[keep], support.rechunk(77)[da.from_array(keep, 77)]):
        assert_near(sphgrid.deposit(pos[cut], h, 1, **VIEW), wanted, 1e-12)
    assert sphgrid.deposit(pos[pos[:, 2] < 0], 0.1, 1, **VIEW).sum() == 0
    assert_near(sphgrid.neighbour_distances(pos[cut], 1), sphgrid.neighbour_distances(POS[keep], 1), 0)


def test_lazy_numbers_are_worked_out_once():
    def reading(block):
        reads.append(block)
        return block

    reads, pos = [], da.from_array(POS, (50, 3))
    two = da.full(1, 2.0).map_blocks(reading, meta=MASS[:0])[0]
    found = sphgrid.deposit(pos, 0.1, two, cells=16, lower=(0, 0), upper=(two, 1))
    assert_near(found, sphgrid.deposit(POS, 0.1, 2, cells=16, lower=(0, 0), upper=(2, 1)), 1e-12)
    assert len(reads) == 2


@pytest.mark.parametrize("store", ["dask", "h5py"])
def test_reports_and_progress_count_through_the_blocks(store, stores):
    support, report, steps, callers = (
        np.where(np.isin(np.arange(500), [333, 450]), -1, SUPPORT),
        sphgrid.Report(),
        [],
        set(),
    )

    def note(step):
        steps.append(step)
        callers.add(threading.current_thread())

    with pytest.raises(ValueError, match="2 skipped, the first at index 333"):
        sphgrid.deposit(POS, stores[store](support), 1, where=np.arange(500) > 6, report=report, progress=note, **VIEW)
    assert (report.deposited, report.masked, report.skipped) == (491, 7, 2)
    assert (sum(steps), len(steps) > 3, callers) == (500, True, {threading.current_thread()})


@pytest.mark.parametrize("store", ["dask", "h5py", "zarr"])
def test_arrays_of_different_lengths_are_refused(store, stores):
    with pytest.raises(ValueError, match="h has values for 500 particles, but pos for 256"):
        sphgrid.deposit(stores[store](POS[:256]), SUPPORT, 1, **VIEW)


def test_units_inside_and_outside_the_blocks():
    kg, plain = astropy.units.kg, sphgrid.deposit(POS, 0.1, MASS, where=MASS > 1.5, **VIEW)
    inside = da.from_array(np.ma.masked_where(MASS <= 1.5, MASS * kg), 99, asarray=False)
    assert_near(sphgrid.deposit(POS, 0.1, inside, **VIEW).to_value("g"), 1000 * plain, 1e-12)
    outside = unyt_from_dask(da.ma.masked_where(MASS <= 1.5, da.from_array(MASS, 99)), unyt.kg)
    assert_near(sphgrid.deposit(POS, 0.1, outside, **VIEW).to_value("g"), 1000 * plain, 1e-12)
    mixed = da.from_array(MASS, 250).map_blocks(
        lambda m: m * (kg if m[0] == MASS[0] else astropy.units.g), meta=MASS[:0]
    )
    with pytest.raises(ValueError, match="blocks must agree on their units"):
        sphgrid.deposit(POS, 0.1, mixed, **VIEW)


def test_a_failed_call_leaves_no_block_running(monkeypatch):
    def draw(*arguments):
        if len(arguments[-2]["pos"]) == 1:
            started.wait(60)
            raise LookupError
        started.set()
        try:
            # This would take hours.
            return original(
                *arguments[:-2], {"pos": np.broadcast_to(POS[0], (10**11, 3)), "h": 1, "mass": 1}, arguments[-1]
            )
        finally:
            ended.set()

    original, started, ended = _deposits.draw_part, threading.Event(), threading.Event()
    monkeypatch.setattr(_deposits, "draw_part", draw)
    with dask.config.set(scheduler="threads", num_workers=2), pytest.raises(LookupError):
        sphgrid.deposit(da.from_array(POS[:3], ((2, 1), 3)), 0.1, 1, **VIEW)
    assert ended.is_set()


def test_a_cluster_of_two_workers():
    result = subprocess.run([sys.executable, HERE / "on_a_cluster.py"], capture_output=True, text=True, timeout=600)
    assert (result.returncode, result.stdout) == (0, "both workers took part\n"), result.stderr


def test_the_manuals_lines_for_mpi4py(tmp_path):
    root = HERE.parents[2]
    lines = re.search(r"<!-- on two ranks -->\n```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)[
        1
    ]
    given = (
        "import sphgrid, scenes\npos, h, mass = scenes.cloud(501)\nview, kernel = dict(cells=16, **scenes.SQUARE), {}\n"
    )
    check = "scenes.assert_near(maps, sphgrid.deposit(pos, h, mass, **view), 1e-12)\nprint(MPI.COMM_WORLD.size)\n"
    (script := tmp_path / "ranks.py").write_text(given + lines + check)
    command = ["sh", root / "tests/mpi/mpirun.sh", "2", sys.executable, script]
    result = subprocess.run(
        command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    )
    assert (result.returncode, "".join(result.stdout.split())) == (0, "22"), result.stderr
