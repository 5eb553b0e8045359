"""The C ABI of sphgrid as ctypes sees it, and the state that a host would keep between calls."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Mapping, Sequence
from ctypes import POINTER, byref, c_double, c_size_t, c_ssize_t, c_uint32, c_uint64, c_void_p
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

BUILD = Path(os.environ.get("SPHGRID_BUILD", Path(__file__).resolve().parents[2] / "build"))
library = ctypes.CDLL(str(BUILD / "libsphgrid.so"))
library.sphgrid_status_message.restype = ctypes.c_char_p

SHAPES = {"cubic": 1, "quartic": 2, "quintic": 3, "wendland-c2": 4, "wendland-c4": 5, "wendland-c6": 6, "gaussian": 7}
METHODS = {"exact": 0, "centre": 1, "original": 2, "subsampled": 3, "ngp": 4, "cic": 5, "tsc": 6, "pcs": 7, "acic": 8}
KERNEL_METHODS = ("exact", "centre", "original", "subsampled")
OUTPUTS = {"projection": 0, "slice": 1, "volume": 2}
DEPTHS = {"centre": 0, "clip": 1}
BACKENDS = {"best": 0, "portable": 1}
TYPES = {"f8": 1, "f4": 2, "i1": 4, "u1": 5, "i2": 6, "u2": 7, "i4": 8, "u4": 9, "i8": 10, "u8": 11}
CONSTANT = 3
SKIPPED_STATUSES = (1, 2)


class Growing(ctypes.Structure):
    """A struct that starts with its size."""

    def __init__(self, **members: Any) -> None:
        super().__init__(size=ctypes.sizeof(self), **members)


class KernelSpec(Growing):
    _fields_ = (
        ("size", c_size_t),
        ("shape", c_uint32),
        ("kernel_dim", c_uint32),
        ("support_per_h", c_double),
        ("tolerance", c_double),
        ("subsamples", c_size_t),
        ("function", c_void_p),
        ("context", c_void_p),
        ("sharp_rim", c_size_t),
    )


class View(Growing):
    _fields_ = (
        ("size", c_size_t),
        ("output", c_uint32),
        ("depth", c_uint32),
        ("cells", c_size_t * 3),
        ("lower", c_double * 3),
        ("upper", c_double * 3),
        ("period", c_double * 3),
        ("rotation", c_double * 9),
        ("centre", c_double * 3),
        ("window_start", c_size_t * 3),
        ("window_cells", c_size_t * 3),
    )


class Column(ctypes.Structure):
    _fields_ = (
        ("data", c_void_p),
        ("stride", c_ssize_t),
        ("type", c_uint32),
        ("reserved", c_uint32),
        ("value", c_double),
    )


class Field(ctypes.Structure):
    _fields_ = (
        ("value", Column),
        ("weight", Column),
        ("divisor", Column),
        ("without_mass", c_uint32),
        ("reserved", c_uint32),
    )


class Particles(Growing):
    _fields_ = (
        ("size", c_size_t),
        ("count", c_size_t),
        *((name, Column) for name in ("x", "y", "z", "h", "mass", "mask")),
        ("live_min", c_double),
        ("live_max", c_double),
        ("fields", POINTER(Field)),
        ("field_count", c_size_t),
        ("gather", c_void_p),
        ("context", c_void_p),
    )
    # The arrays that the columns point into.
    arrays: list[NDArray[Any]]


class Settings(Growing):
    _fields_ = (
        ("size", c_size_t),
        ("kernel", c_void_p),
        ("method", c_uint32),
        ("backend", c_uint32),
        ("field_count", c_size_t),
        ("threads", c_size_t),
        ("parallel_for", c_void_p),
        ("context", c_void_p),
    )


class Report(Growing):
    _fields_ = (
        ("size", c_size_t),
        *((name, c_uint64) for name in ("deposited", "culled", "masked", "skipped", "oversized", "first_skipped")),
    )


def check(status: int, report: Report | None = None) -> None:
    """Raise ValueError with the library's message unless the status is zero."""
    if status:
        where = f" (the first is particle {report.first_skipped})" if report and report.skipped else ""
        raise ValueError(library.sphgrid_status_message(status).decode() + where)


def number(what: str, name: str, known: Mapping[str, int]) -> int:
    if name not in known:
        raise ValueError(f"unknown {what} {name!r}; choose from {', '.join(known)}")
    return known[name]


def numbers(what: str, values: ArrayLike, count: int) -> tuple[float, ...]:
    flat = np.ravel(np.asarray(values, float))
    if len(flat) != count:
        raise ValueError(f"{what} must have {count} entries, not {len(flat)}")
    return tuple(flat)


def sizes(what: str, values: Sequence[int], axes: int) -> tuple[int, ...]:
    if len(values) != axes or any(value != int(value) or not 0 <= value < 2**63 for value in values):
        raise ValueError(f"{what} must be {axes} whole numbers for this output, not {values}")
    return tuple(int(value) for value in values)


def address(array: NDArray[Any]) -> c_void_p:
    return c_void_p(array.ctypes.data)


def make_view(
    cells: Sequence[int],
    lower: ArrayLike,
    upper: ArrayLike,
    output: str,
    period: ArrayLike,
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    window: tuple[Sequence[int], Sequence[int]] | None = None,
) -> tuple[View, tuple[int, ...]]:
    """A checked view, and the shape of one field of its output."""
    view = View(output=number("output", output, OUTPUTS), depth=number("depth", depth, DEPTHS))
    axes = 3 if output == "volume" else 2
    view.cells = shape = sizes("cells", cells, axes)
    view.lower, view.upper = numbers("lower", lower, 3), numbers("upper", upper, 3)
    view.period, view.centre = numbers("period", period, 3), numbers("centre", centre, 3)
    # C reads zeros as defaults. Here they were written out, so they are errors.
    if output == "projection" and view.lower[2] == view.upper[2] == 0:
        raise ValueError("a projection needs lower[2] < upper[2]; use infinities for an unlimited depth")
    if rotation is not None:
        view.rotation = numbers("rotation", rotation, 9)
        if not any(view.rotation):
            raise ValueError("the rotation is all zeros")
    if window is not None:
        view.window_start = sizes("the window's start", window[0], axes)
        view.window_cells = shape = sizes("the window's cells", window[1], axes)
        if not all(shape):
            raise ValueError("the window must hold at least one cell")
    check(library.sphgrid_view_cell_count(byref(view), byref(c_size_t())))
    return view, shape[::-1]


def make_particles(
    pos: ArrayLike, h: ArrayLike | None = None, mass: ArrayLike | None = None, values: Sequence[ArrayLike] = ()
) -> Particles:
    """Columns over the arrays. Field 0 is the mass, and field k the mass times values[k - 1]."""
    pos = np.asarray(pos)
    if pos.ndim != 2 or pos.shape[1] != 3:
        raise ValueError(f"pos must have the shape (n, 3), not {pos.shape}")
    particles = Particles(count=len(pos))
    particles.arrays = []

    def column(what: str, given: ArrayLike | None) -> Column:
        if given is None:
            return Column()
        array = np.asarray(given)
        if array.shape not in ((), (particles.count,)):
            raise ValueError(f"{what} must be one number or have the shape ({particles.count},), not {array.shape}")
        if array.dtype.kind not in "fiub":
            raise ValueError(f"{what} must hold real numbers, not {array.dtype}")
        if array.size and not any(array.strides):
            return Column(type=CONSTANT, value=float(array.flat[0]))
        if not array.dtype.isnative or array.dtype.str[1:] not in TYPES:
            array = array.astype(float)
        particles.arrays.append(array)
        return Column(data=array.ctypes.data, stride=array.strides[0], type=TYPES[array.dtype.str[1:]])

    particles.x, particles.y, particles.z = (column("pos", pos[:, axis]) for axis in range(3))
    particles.h, particles.mass = column("h", h), column("mass", mass)
    fields = [Field(), *(Field(value=column("each of values", value)) for value in values)]
    particles.fields, particles.field_count = (Field * len(fields))(*fields), len(fields)
    return particles


@lru_cache(maxsize=32)
def kernel_table(
    kernel: str,
    support_per_h: float,
    kernel_dim: int = 3,
    tolerance: float | None = None,
    subsamples: int = 32,
    sharp_rim: bool = False,
) -> tuple[c_void_p, NDArray[np.uint8]]:
    """A table's handle, and the memory that must be kept while it is used."""
    # C reads zeros as defaults, so each stands in as another value that is refused.
    spec = KernelSpec(
        shape=number("kernel", kernel, SHAPES),
        kernel_dim=kernel_dim or 1,
        support_per_h=support_per_h,
        tolerance=0 if tolerance is None else tolerance or -1,
        subsamples=subsamples or 1,
        sharp_rim=bool(sharp_rim),
    )
    size, handle = c_size_t(), c_void_p()
    check(library.sphgrid_kernel_size(byref(spec), byref(size)))
    memory = np.empty(size.value, np.uint8)
    check(library.sphgrid_kernel_init(byref(spec), address(memory), size, byref(handle)))
    return handle, memory


class Host(threading.local):
    """One Python thread's scratch memory and thread pool, kept between calls."""

    def __init__(self) -> None:
        self.scratch = np.empty(0, np.uint8)
        self.pool: Pool | None = None

    def workspace(self, size: int) -> tuple[c_void_p, c_size_t]:
        if len(self.scratch) < size:
            self.scratch = np.empty(size, np.uint8)
        return address(self.scratch), c_size_t(size)

    def threads(self, count: int) -> dict[str, Any]:
        """The members that give a settings struct its threads."""
        if count < 1:
            raise ValueError(f"threads must be at least 1, not {count}")
        if count == 1:
            return {}
        if self.pool is None or (self.pool.count, self.pool.process) != (count, os.getpid()):
            self.pool = Pool(count)
        return {"threads": count, "parallel_for": self.pool.parallel_for, "context": self.pool.handle}


class Pool:
    """The pthread pool of c_examples. A forked child inherits none of its threads."""

    def __init__(self, count: int) -> None:
        self.count, self.process, self.handle = count, os.getpid(), c_void_p()
        self.library = ctypes.CDLL(str(BUILD / "libpthread_pool.so"))
        self.library.pool_create.restype = c_void_p
        self.parallel_for = ctypes.cast(self.library.pool_for, c_void_p)
        self.handle = c_void_p(self.library.pool_create(count))
        if not self.handle:
            raise OSError(f"cannot start {count} threads")

    def __del__(self, getpid: Any = os.getpid) -> None:
        if self.handle and self.process == getpid():
            self.library.pool_destroy(self.handle)


host = Host()
