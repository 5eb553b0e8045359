"""swiftsimio: a back end named "sphgrid" in the tables of its projections, slices and volumes.

A back end gets plain numbers, scaled so that the longer side of the view is 1. Its result is indexed [ix, iy, iz], so
the axes go to sphgrid in the opposite order.
"""

from __future__ import annotations

import inspect
import threading
from functools import partial
from importlib import import_module
from math import ceil
from typing import Any

import numpy as np

from .._kernels import SUPPORT_PER_H
from .._particles import Components
from ._copies import Shifts
from ._hooks import Array, Current, Function, Hook, Options, Patch, replace, require_parameters, served

TESTED = "12.4"
NAME = "sphgrid"

# Its users make a weighted mean from two maps, so any map may be for one.
SHARED = {"kernel": "wendland-c2", "is_for_mean": True}
FLAT = SHARED | {"kernel_dim": 2, "support_per_h": SUPPORT_PER_H["swift-2d-wendland-c2"]}
SOLID = SHARED | {"support_per_h": SUPPORT_PER_H["swift-wendland-c2"]}


def shifts(*boxes: float) -> list[Shifts]:
    """The box is repeated from one period below the view until it has covered it."""
    return [
        [(step * box, True) for step in range(-1, ceil(1 / box) + 1) if step] if box else []
        for box in map(float, boxes)
    ]


def project(
    threads: int,
    options: Options,
    x: Array,
    y: Array,
    m: Array,
    h: Array,
    res: int,
    box_x: float = 0.0,
    box_y: float = 0.0,
) -> Any:
    view = {"cells": res, "lower": (0, 0), "upper": (1, 1), "shifts": shifts(box_y, box_x)}
    return options.deposit(Components(y, x, 0.0), h, m, tool_threads=threads, **view, **FLAT)[0]


def cut(
    threads: int,
    options: Options,
    x: Array,
    y: Array,
    z: Array,
    m: Array,
    h: Array,
    z_slice: float,
    xres: int,
    yres: int,
    box_x: float = 0.0,
    box_y: float = 0.0,
    box_z: float = 0.0,
) -> Any:
    longer, plane = max(xres, yres), float(z_slice)
    view = {"cells": (yres, xres), "lower": (0, 0, plane), "upper": (yres / longer, xres / longer, plane)}
    box = {"output": "slice", "shifts": shifts(box_y, box_x, box_z)}
    return options.deposit(Components(y, x, z), h, m, tool_threads=threads, **view, **box, **SOLID)[0]


def fill(
    threads: int,
    options: Options,
    x: Array,
    y: Array,
    z: Array,
    m: Array,
    h: Array,
    res: int,
    box_x: float = 0.0,
    box_y: float = 0.0,
    box_z: float = 0.0,
) -> Any:
    view = {"output": "volume", "cells": res, "lower": (0, 0, 0), "upper": (1, 1, 1)}
    copies = shifts(box_z, box_y, box_x)
    return options.deposit(Components(z, y, x), h, m, tool_threads=threads, shifts=copies, **view, **SOLID)[0]


def visualisation(module: str) -> Any:
    return import_module(f"swiftsimio.visualisation.{module}")


def scaled_by_the_longer_side(projection: Any, backends: list[Function]) -> list[Patch]:
    """Corrects the scale of a projection of a region that is not square, for these back ends alone.

    A back end's map is per square of the longer side, but swiftsimio 12.4 divides it by the region's area. The right
    divisor takes the place of the one it gives, so this also holds for a version that has it right.
    """
    region = threading.local()

    def noting(original: Function) -> Function:
        def region_info(*args: Any, **kwargs: Any) -> Any:
            info = original(*args, **kwargs)
            region.side = info["max_range"]
            return info

        return region_info

    def correcting(original: Function) -> Function:
        def with_units(backend_func: Function, norm: Any = 1.0) -> Any:
            side = vars(region).pop("side", None)
            return original(backend_func, norm=side * side if backend_func in backends and side is not None else norm)

        require_parameters(original, list(inspect.signature(with_units).parameters.values()))
        return with_units

    return [
        replace(projection, "_get_region_info", noting),
        replace(projection, "backend_strip_and_restore_cosmo_and_units", correcting),
    ]


def hooks(current: Current) -> list[Hook]:
    def serve(name: str, default: str, ours: Function) -> list[Patch]:
        module, found = visualisation(name), []
        all_threads = import_module("swiftsimio.accelerated").NUM_THREADS
        for table, threads in ((module.backends, 1), (module.backends_parallel, all_threads)):
            stand_in = served(current, table[default], partial(ours, threads), "h", None, ("x", "y", "z", "m"))
            found.append(Patch(table, NAME, stand_in))
        if ours is cut:
            found.append(Patch(module.backends_get_hsml, NAME, module.backends_get_hsml[default]))
        if ours is project:
            found += scaled_by_the_longer_side(module, [patch.value for patch in found])
        return found

    def hook(what: str, name: str, default: str, ours: Function, **settings: Any) -> Hook:
        def probe(plugged: bool) -> Any:
            x, y, m, h = np.array([[0.4], [0.6], [2.0], [0.2]])
            return visualisation(name).backends[NAME if plugged else default](x=x, y=y, m=m, h=h, **settings)

        return Hook(what, partial(serve, name, default, ours), probe)

    return [
        hook("projections", "projection", "fast", project, res=64),
        hook("slices", "slice", "sph", cut, z=np.array([0.5]), z_slice=0.55, xres=64, yres=48),
        hook("grids", "volume_render", "scatter", fill, z=np.array([0.5]), res=48),
    ]
