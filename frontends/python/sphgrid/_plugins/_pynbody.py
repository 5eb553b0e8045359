"""pynbody: the method `_call_c_renderer` of its renderers, which gives the density of m / rho * q.

Its approximate and its threaded renderer split the particles by size and by thread. Plugged in, each makes one pass.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._kernels import SUPPORT_PER_H
from .._observer import sky
from .._particles import Components, Field
from ._hooks import Array, Current, Function, Options, Patch, Unserved, closed_above, replace, served

TESTED = "2.8"

KERNELS = {"CubicSplineKernel": "cubic", "WendlandC2Kernel": "wendland-c2"}


def kernel_name(kernel: Any) -> str | None:
    kind = type(getattr(kernel, "k_orig", kernel))
    return KERNELS.get(kind.__name__) if kind.__module__.startswith("pynbody.") else None


def obstacle(geometry: Any, kernel: Any) -> str | None:
    """Why a renderer cannot be served."""
    if geometry.z_camera:
        return "a perspective image (z_camera)"
    if geometry.shell_distance:
        return "a thin shell of the sky (distance)"
    return "a kernel of your own" if kernel_name(kernel) is None else None


def period(renderer: Any) -> float:
    offsets = renderer._calculate_wrapping_repeat_array(0.0, 0.0)
    return float(offsets[-1])


def resolved(renderer: Any, h: Array) -> Array | None:
    """The particles within the renderer's range of h in pixels, if it has one."""
    if (renderer._smooth_min, renderer._smooth_max) == (0, np.inf):
        return None
    pixels = h * renderer.geometry.nx / renderer.geometry.width
    return np.asarray((renderer._smooth_min <= pixels) & (pixels <= renderer._smooth_max))


def image(renderer: Any, geometry: Any, is_projected: bool, z: Array, h: Array) -> tuple[Array, dict[str, Any]]:
    h = np.maximum(h, renderer._smooth_floor) if renderer._smooth_floor else h
    where, depth = resolved(renderer, h), (geometry.z1, closed_above(geometry.z2))
    if not is_projected:
        # A slice too takes only the particles whose centres lie in the depth range.
        if np.isfinite(depth).any():
            where = (depth[0] <= z) & (z < depth[1]) & (True if where is None else where)
        depth = (geometry.z_plane, geometry.z_plane)
    return h, {
        "output": "projection" if is_projected else "slice",
        "cells": (geometry.nx, geometry.ny),
        "lower": (geometry.x1, geometry.y1, depth[0]),
        "upper": (geometry.x2, geometry.y2, depth[1]),
        "period": (period(renderer), period(renderer), 0),
        "where": where,
    }


def grid(renderer: Any, geometry: Any, is_projected: bool, z: Array, h: Array) -> tuple[Array, dict[str, Any]]:
    if is_projected:
        raise Unserved("a grid of a projected quantity")
    return h, {
        "output": "volume",
        "cells": (geometry.nx, geometry.ny, geometry.nz),
        "lower": (geometry.x1, geometry.y1, geometry.z1),
        "upper": (geometry.x2, geometry.y2, geometry.z2),
        "period": period(renderer),
        "where": resolved(renderer, h),
    }


def healpix(renderer: Any, geometry: Any, is_projected: bool, z: Array, h: Array) -> tuple[Array, dict[str, Any]]:
    if not is_projected:
        raise Unserved("a sky that is not projected")
    return h, {"run": sky, "nside": geometry.nside, "observer": (0, 0, 0), "measure": "amount"}


def render(
    layout: Function,
    options: Options,
    self: Any,
    array: Array,
    geometry: Any,
    kernel: Any,
    mass_array: Array,
    rho_array: Array,
    smooth_array: Array,
    x_array: Array,
    y_array: Array,
    z_array: Array,
) -> Any:
    if cause := obstacle(geometry, kernel):
        raise Unserved(cause)
    x, y, z = (np.asarray(values) for values in (x_array, y_array, z_array))
    h, view = layout(self, geometry, kernel.h_power == 2, z, smooth_array)
    settings = {"kernel": kernel_name(kernel), "support_per_h": SUPPORT_PER_H["pynbody"]}
    fields, threads = [Field(array, divisor=rho_array)], getattr(self, "_sphgrid_threads", 1)
    result = options.deposit(
        Components(x, y, z), h, mass_array, fields=fields, tool_threads=threads, **settings, **view
    )
    # Its grids are indexed [ix, iy, iz].
    return np.ascontiguousarray(result[0].T) if layout is grid else result[0]


def in_one_pass(prepare: Function, original: Function) -> Function:
    """A `render` that takes the first of a renderer's passes, and widens it to all particles."""

    def render(self: Any) -> Any:
        if obstacle(self.geometry, self._kernel):
            return original(self)
        whole = self._subrenderers[0].copy()
        prepare(self, whole)
        return whole.render()

    return render


def all_sizes(_: Any, whole: Any) -> None:
    whole.set_smooth_range(0, None)


def all_threads(threaded: Any, whole: Any) -> None:
    whole.set_particle_array_slice(None)
    whole._sphgrid_threads = len(threaded._subrenderers)


def patches(current: Current) -> list[Patch]:
    renderers = import_module("pynbody.sph.renderers")
    for name in ("_calculate_wrapping_repeat_array", "set_smooth_range", "set_particle_array_slice", "copy"):
        getattr(renderers.ImageRenderer, name)

    def hook(renderer: Any, layout: Function) -> Patch:
        names = ("smooth_array", "rho_array", ("array", "mass_array", "x_array", "y_array", "z_array"))
        ours = partial(render, layout)
        return replace(renderer, "_call_c_renderer", lambda theirs: served(current, theirs, ours, *names))

    return [
        hook(renderers.ImageRenderer, image),
        hook(renderers.Grid3dRenderer, grid),
        hook(renderers.HealpixRenderer, healpix),
        replace(renderers.ApproximateImageRenderer, "render", partial(in_one_pass, all_sizes)),
        replace(renderers.ThreadedImageRenderer, "render", partial(in_one_pass, all_threads)),
    ]


def probe(plugged: bool) -> dict[str, Any]:
    pynbody = import_module("pynbody")

    def particle(*position: float) -> Any:
        gas, values = pynbody.new(gas=1), {"pos": [position], "smooth": [0.18], "mass": [2.0], "rho": [3.0]}
        for (name, value), units in zip(values.items(), ("kpc", "kpc", "Msol", "Msol kpc^-3"), strict=True):
            gas[name] = np.array(value)
            gas[name].units = units
        return gas

    gas, far = particle(-0.1, 0.1, 0.05), particle(-1.0, 2.0, 1.0)
    pipeline = partial(pynbody.sph.renderers.make_render_pipeline, gas, width=1.0, threaded=True)
    return {
        "projection": pipeline(resolution=320, out_units="Msol kpc^-2", approximate_fast=plugged).render(),
        "slice": pipeline(resolution=64).render(),
        "grid": pipeline(resolution=48, target="volume").render(),
        "sky": pynbody.sph.render_spherical_image(far, nside=64),
    }
