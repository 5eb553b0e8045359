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
from ._hooks import (
    Array,
    Current,
    Function,
    Hook,
    Options,
    Patch,
    Unserved,
    callers,
    replace,
    served,
    uncompiled,
    unserved,
)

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
    settings["is_for_mean"] = bool(next(callers("sarracen"), {}).get("normalize", True))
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
LINES = ("interpolate_2d_line", "interpolate_3d_line")


def of_vectors(scalar: Function, first: int) -> Function:
    """The method for two components, whose weights are the arguments `first` and the next, from that for one."""

    def vector(*args: Any) -> tuple[Array, ...]:
        return tuple(scalar(*args[:first], weight, *args[first + 2 :]) for weight in args[first : first + 2])

    return vector


def hooks(current: Current) -> list[Hook]:
    def methods(theirs: Any, name: str) -> dict[str, Function]:
        if name in LINES:
            return {name: unserved(current, getattr(theirs, name), "values along a line")}
        ours, first = MAPS.get(name, (fill, 0))
        scalar = served(current, getattr(theirs, name), ours, "h", None, ("x", "y", "z", "weight"))
        return {name: scalar, f"{name}_vec": of_vectors(scalar, first)} if name in MAPS else {name: scalar}

    def serve(name: str) -> list[Patch]:
        """Each hook derives a back end from that of the hook before."""

        @cache
        def subclass(theirs: Any) -> type:
            ours = {key: staticmethod(method) for key, method in methods(theirs, name).items()}
            return type("SphgridBackend", (theirs,), ours)

        def make(get_backend: Function) -> Function:
            subclass(get_backend("cpu"))
            return lambda code: subclass(get_backend(code))

        return [replace(import_module("sarracen.interpolate.interpolate"), "get_backend", make)]

    def hook(what: str, name: str, call: str, **settings: Any) -> Hook:
        return Hook(what, partial(serve, name), lambda _: probe(call, **settings))

    return [
        hook("2D maps", "interpolate_2d_render", "interpolate_2d"),
        hook("projections", "interpolate_3d_projection", "interpolate_3d_proj"),
        hook("cross-sections", "interpolate_3d_cross", "interpolate_3d_cross", z_slice=0.55),
        hook("grids", "interpolate_3d_grid", "interpolate_3d_grid", z_pixels=44, zlim=(0, 1)),
        *(Hook("values along a line", partial(serve, name)) for name in LINES),
    ]


def probe(call: str, **settings: Any) -> Any:
    columns = {"x": [0.4], "y": [0.6], "h": [0.18], "m": [2.0], "rho": [3.0]} | ({"z": [0.5]} if "3d" in call else {})
    view = {"x_pixels": 48, "y_pixels": 40, "xlim": (0, 1), "ylim": (0, 1), "normalize": False, "backend": "cpu"}
    data = import_module("sarracen").SarracenDataFrame(columns)
    return getattr(import_module("sarracen.interpolate"), call)(data, "rho", **view, **settings)
