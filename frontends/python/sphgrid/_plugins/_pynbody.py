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
from ._copies import Shifts
from ._hooks import Array, Current, Function, Hook, Options, Patch, Unserved, callers, closed_above, replace, served

TESTED = "2.8"
RENDERERS = "pynbody.sph.renderers"

KERNELS = {"CubicSplineKernel": "cubic", "WendlandC2Kernel": "wendland-c2"}
ADDING = ("ApproximateImageRenderer", "ThreadedImageRenderer")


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


def shifts(renderer: Any, *ranges: tuple[float, float]) -> list[Shifts]:
    """Along each axis, all particles get the same few shifts. The middle one is zero."""
    offsets = (renderer._calculate_wrapping_repeat_array(*ends) for ends in ranges)
    return [[(float(shift), True) for shift in np.delete(row, len(row) // 2)] for row in offsets]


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
        "shifts": shifts(renderer, (geometry.x1, geometry.x2), (geometry.y1, geometry.y2)),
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
        "shifts": shifts(renderer, (geometry.x1, geometry.x2), (geometry.y1, geometry.y2), (geometry.z1, geometry.z2)),
        "where": resolved(renderer, h),
    }


def healpix(renderer: Any, geometry: Any, is_projected: bool, z: Array, h: Array) -> tuple[Array, dict[str, Any]]:
    if not is_projected:
        raise Unserved("a sky that is not projected")
    return h, {"run": sky, "nside": geometry.nside, "observer": (0, 0, 0), "measure": "amount"}


def is_for_mean() -> bool:
    """Whether this is a pass of a renderer that does more than add its passes: a weighted or a denoised one."""
    renderers = (type(names.get("self")).__mro__ for names in callers("pynbody"))
    kinds = ({kind.__name__ for kind in mro} for mro in renderers)
    return any("MultipassImageRenderer" in names and names.isdisjoint(ADDING) for names in kinds)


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
    settings = {"kernel": kernel_name(kernel), "support_per_h": SUPPORT_PER_H["pynbody"], "is_for_mean": is_for_mean()}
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


def hooks(current: Current) -> list[Hook]:
    def renderer(name: str, *needed: str) -> Any:
        found = getattr(import_module(RENDERERS), name)
        for method in needed:
            getattr(found, method)
        return found

    def passes() -> list[Patch]:
        renderer("ImageRenderer", "set_smooth_range", "set_particle_array_slice", "copy")
        return [
            replace(renderer("ApproximateImageRenderer"), "render", partial(in_one_pass, all_sizes)),
            replace(renderer("ThreadedImageRenderer"), "render", partial(in_one_pass, all_threads)),
        ]

    def serve(name: str, layout: Function) -> list[Patch]:
        names = ("smooth_array", "rho_array", ("array", "mass_array", "x_array", "y_array", "z_array"))
        owner, ours = renderer(name, "_calculate_wrapping_repeat_array"), partial(render, layout)
        return [replace(owner, "_call_c_renderer", lambda theirs: served(current, theirs, ours, *names))]

    return [
        Hook("the passes of approximate and threaded images", passes),
        Hook("images", partial(serve, "ImageRenderer", image), probe_images),
        Hook("grids", partial(serve, "Grid3dRenderer", grid), lambda _: probe(resolution=48, target="volume")),
        Hook("skies", partial(serve, "HealpixRenderer", healpix), probe_sky),
    ]


def particle(*position: float) -> Any:
    gas = import_module("pynbody").new(gas=1)
    values = {"pos": [position], "smooth": [0.18], "mass": [2.0], "rho": [3.0]}
    for (name, value), units in zip(values.items(), ("kpc", "kpc", "Msol", "Msol kpc^-3"), strict=True):
        gas[name] = np.array(value)
        gas[name].units = units
    return gas


def probe(**settings: Any) -> Any:
    pipeline = import_module(RENDERERS).make_render_pipeline
    return pipeline(particle(-0.1, 0.1, 0.05), width=1.0, threaded=True, **settings).render()


def probe_images(plugged: bool) -> Any:
    """A projection and a slice, in units that make their peaks alike."""
    projection = probe(resolution=320, out_units="0.25 Msol kpc^-2", approximate_fast=plugged)
    return np.concatenate([np.ravel(np.asarray(image)) for image in (projection, probe(resolution=64))])


def probe_sky(_: bool) -> Any:
    return import_module("pynbody").sph.render_spherical_image(particle(-1.0, 2.0, 1.0), nside=64)
