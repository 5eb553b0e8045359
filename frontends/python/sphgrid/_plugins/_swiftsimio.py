"""swiftsimio: a back end named "sphgrid" in the tables of its projections, slices and volumes.

A back end gets plain numbers, scaled so that the longer side of the view is 1. Its result is indexed [ix, iy, iz], so
the axes go to sphgrid in the opposite order.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._kernels import SUPPORT_PER_H
from .._particles import Components
from ._hooks import Array, Current, Options, Patch, served

TESTED = "12.4"
NAME = "sphgrid"

FLAT = {"kernel": "wendland-c2", "kernel_dim": 2, "support_per_h": SUPPORT_PER_H["swift-2d-wendland-c2"]}
SOLID = {"kernel": "wendland-c2", "support_per_h": SUPPORT_PER_H["swift-wendland-c2"]}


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
    view = {"cells": res, "lower": (0, 0), "upper": (1, 1), "period": (float(box_y), float(box_x), 0)}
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
    box = {"output": "slice", "period": (float(box_y), float(box_x), float(box_z))}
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
    period = (float(box_z), float(box_y), float(box_x))
    return options.deposit(Components(z, y, x), h, m, tool_threads=threads, period=period, **view, **SOLID)[0]


# Each module, its default back end, and ours.
MODULES: list[tuple[str, str, Any]] = [("projection", "fast", project), ("slice", "sph", cut)]
MODULES += [("volume_render", "scatter", fill)]


def visualisation(module: str) -> Any:
    return import_module(f"swiftsimio.visualisation.{module}")


def patches(current: Current) -> list[Patch]:
    smoothing_lengths = visualisation("slice").backends_get_hsml
    all_threads = import_module("swiftsimio.accelerated").NUM_THREADS
    found = [Patch(smoothing_lengths, NAME, smoothing_lengths["sph"])]
    for name, default, ours in MODULES:
        module = visualisation(name)
        for table, threads in ((module.backends, 1), (module.backends_parallel, all_threads)):
            stand_in = served(current, table[default], partial(ours, threads), "h", None, ("x", "y", "z", "m"))
            found.append(Patch(table, NAME, stand_in))
    return found


def probe(plugged: bool) -> dict[str, Any]:
    x, y, z, m, h = np.array([[0.4], [0.6], [0.5], [2.0], [0.2]])
    across = {"x": x, "y": y, "m": m, "h": h}
    arguments = [{"res": 64}, {"z": z, "z_slice": 0.55, "xres": 64, "yres": 48}, {"z": z, "res": 48}]
    return {
        name: visualisation(name).backends[NAME if plugged else default](**across, **more)
        for (name, default, _), more in zip(MODULES, arguments, strict=True)
    }
