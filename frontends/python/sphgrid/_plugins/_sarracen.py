"""Sarracen: `get_backend` gives a subclass of the back end that was asked for.

A back end gets each particle's amount, and the kernel as a compiled function with its radius. Particles with h <= 0 are
dead, as in Phantom.
"""

from __future__ import annotations

from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from .._particles import Components
from ._hooks import Array, Current, Function, Options, Patch, Unserved, replace, served, uncompiled, unserved

TESTED = "1.4"

# By the radius in units of h.
KERNELS = {2.0: ("cubic", "CubicSplineKernel"), 2.5: ("quartic", "QuarticSplineKernel")}
KERNELS |= {3.0: ("quintic", "QuinticSplineKernel")}


def kernel_of(function: Any, radius: float, is_column: bool) -> dict[str, Any]:
    """The settings for one of Sarracen's own kernels. Its column kernels are new closures, known by their values."""
    name, class_name = KERNELS.get(radius, ("", ""))
    density = getattr(import_module("sarracen.kernels"), class_name).w if name else None
    is_known = density is not None and function is density
    if density is not None and is_column:
        # The uncompiled functions save a second of compiling. 1% tells kernels apart, and admits a coarse table.
        step, across = radius / 200, np.array([0.0, 0.2, 0.45]) * radius
        depths = (np.arange(200) + 0.5) * step
        wanted = [2 * step * uncompiled(density)(np.hypot(q, depths), 3).sum() for q in across]
        is_known = np.allclose([uncompiled(function)(q, 2) for q in across], wanted, rtol=0.01, atol=0)
    if not is_known:
        raise Unserved("a kernel of your own")
    return {"kernel": name, "support_per_h": radius}


def run(options: Options, position: Components, h: Array, amount: Array, **settings: Any) -> Any:
    where, threads = ~(h <= 0), import_module("numba").get_num_threads()
    return options.deposit(position, h, amount, where=where, tool_threads=threads, **settings)[0]


def flat(
    kernel_dim: int,
    options: Options,
    x: Array,
    y: Array,
    weight: Array,
    h: Array,
    weight_function: Function,
    kernel_radius: float,
    x_pixels: int,
    y_pixels: int,
    x_min: float,
    x_max: float,
    y_min: float,
    y_max: float,
    exact: bool,
) -> Any:
    # Its exact integrals are those of the cubic spline, whatever the kernel.
    kernel = {"kernel": "cubic", "support_per_h": 2.0}
    kernel = kernel if exact else kernel_of(weight_function, kernel_radius, is_column=kernel_dim == 3)
    view = {"cells": (x_pixels, y_pixels), "lower": (x_min, y_min), "upper": (x_max, y_max)}
    return run(options, Components(x, y, 0.0), h, weight, kernel_dim=kernel_dim, **kernel, **view)


def cut(
    options: Options,
    x: Array,
    y: Array,
    z: Array,
    z_slice: float,
    weight: Array,
    h: Array,
    weight_function: Function,
    kernel_radius: float,
    x_pixels: int,
    y_pixels: int,
    x_min: float,
    x_max: float,
    y_min: float,
    y_max: float,
) -> Any:
    kernel = kernel_of(weight_function, kernel_radius, is_column=False)
    view = {"cells": (x_pixels, y_pixels), "lower": (x_min, y_min, z_slice), "upper": (x_max, y_max, z_slice)}
    return run(options, Components(x, y, z), h, weight, output="slice", **kernel, **view)


def fill(
    options: Options,
    x: Array,
    y: Array,
    z: Array,
    weight: Array,
    h: Array,
    weight_function: Function,
    kernel_radius: float,
    x_pixels: int,
    y_pixels: int,
    z_pixels: int,
    x_min: float,
    x_max: float,
    y_min: float,
    y_max: float,
    z_min: float,
    z_max: float,
) -> Any:
    kernel = kernel_of(weight_function, kernel_radius, is_column=False)
    view = {"cells": (x_pixels, y_pixels, z_pixels), "lower": (x_min, y_min, z_min), "upper": (x_max, y_max, z_max)}
    return run(options, Components(x, y, z), h, weight, output="volume", **kernel, **view)


# The methods that also have a form for vectors, and the place of the weight among their arguments.
MAPS: dict[str, tuple[Function, int]] = {
    "interpolate_2d_render": (partial(flat, 2), 2),
    "interpolate_3d_projection": (partial(flat, 3), 2),
    "interpolate_3d_cross": (cut, 4),
}


def of_vectors(scalar: Function, first: int) -> Function:
    """The method for two components, whose weights are the arguments `first` and the next, from that for one."""

    def vector(*args: Any) -> tuple[Array, ...]:
        return tuple(scalar(*args[:first], weight, *args[first + 2 :]) for weight in args[first : first + 2])

    return vector


def patches(current: Current) -> list[Patch]:
    @cache
    def subclass(theirs: Any) -> type:
        def method(name: str, ours: Function) -> Function:
            return served(current, getattr(theirs, name), ours, "h", None, ("x", "y", "z", "weight"))

        methods = {"interpolate_3d_grid": method("interpolate_3d_grid", fill)}
        for name, (ours, first) in MAPS.items():
            methods[name] = method(name, ours)
            methods[f"{name}_vec"] = of_vectors(methods[name], first)
        for name in ("interpolate_2d_line", "interpolate_3d_line"):
            methods[name] = unserved(current, getattr(theirs, name), "values along a line")
        return type("SphgridBackend", (theirs,), {name: staticmethod(value) for name, value in methods.items()})

    def make(get_backend: Function) -> Function:
        subclass(get_backend("cpu"))
        return lambda code: subclass(get_backend(code))

    return [replace(import_module("sarracen.interpolate.interpolate"), "get_backend", make)]


def probe(plugged: bool) -> dict[str, Any]:
    sarracen = import_module("sarracen.interpolate")
    data = import_module("sarracen").SarracenDataFrame(
        {"x": [0.4], "y": [0.6], "z": [0.5], "h": [0.18], "m": [2.0], "rho": [3.0]}
    )
    view = {"x_pixels": 48, "y_pixels": 40, "xlim": (0, 1), "ylim": (0, 1), "normalize": False, "backend": "cpu"}
    return {
        "projection": sarracen.interpolate_3d_proj(data, "rho", **view),
        "slice": sarracen.interpolate_3d_cross(data, "rho", z_slice=0.55, **view),
        "grid": sarracen.interpolate_3d_grid(data, "rho", z_pixels=44, zlim=(0, 1), **view),
    }
