"""yt: its SPH pixelizers, as bound in the modules that call them.

Each adds m / rho * q to its caller's buffer, which is indexed [ix, iy, iz], and marks the pixels that a kernel reaches.
h is the support radius. Arrays arrive in code units, some with the units still on.
"""

from __future__ import annotations

import inspect
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._particles import Components, Field
from . import _yt_probes
from ._copies import Shifts
from ._hooks import (
    Array,
    Current,
    Function,
    Hook,
    Options,
    Patch,
    Unserved,
    callers,
    closed_above,
    replace,
    served,
    unserved,
)
from ._yt_common import GRIDS, kernel_named, small_dataset, tool_threads

TESTED = "4.4"

ON_AXIS = "yt.geometry.coordinates.cartesian_coordinates"
OFF_AXIS = "yt.visualization.volume_rendering.off_axis_projection"

PENCIL_BEAMS = "pixelmeaning='pencilbeam', which asks for the column through each pixel's centre and not for 'pixelave'"


def is_for_mean() -> bool:
    """Slices and grids are normalised, and projections weighted. A caller that tells neither may do either."""
    names = next(callers("yt"), {})
    return bool(names["normalize"]) if "normalize" in names else names.get("weight", True) is not None


def add(options: Options, buffer: Array, mask: Array | None, columns: list[Any], kernel_name: str, **view: Any) -> None:
    """`columns` are x, y, z, h, mass, density, the quantity and its weight."""
    kernel = kernel_named(kernel_name)
    x, y, z, h, mass, density, quantity = map(np.asarray, columns[:-1])
    weight = None if columns[-1] is None else np.asarray(columns[-1])
    fields = [Field(quantity, weight, density)]
    # Where a field can be zero or cancel, it does not show which pixels a kernel reaches.
    if mask is not None and not all(array is None or (array > 0).all() for array in (mass, quantity, weight)):
        fields.append(Field(mass=False))
    settings = {"kernel": kernel, "fields": fields, "cells": buffer.shape, "tool_threads": tool_threads()}
    grid = options.deposit(Components(x, y, z), h, mass, is_for_mean=is_for_mean(), **settings, **view)
    buffer += grid[0].T
    if mask is not None:
        mask |= (grid[-1] != 0).T


def shifts(position: list[Any], h: Any, lower: Any, upper: Any, is_periodic: Any, period: Any) -> list[Shifts]:
    """A kernel over the lower bound has a copy one period up. Failing that, one over the upper has it one down."""
    found: list[Shifts] = [[], [], []]
    for axis in np.flatnonzero(np.broadcast_to(is_periodic, 3)) if period is not None else ():
        x, support, length = np.asarray(position[axis]), np.asarray(h), float(period[axis])
        is_low = x - support < np.float64(lower[axis])
        found[axis] = [(length, is_low), (-length, ~is_low & (x + support > np.float64(upper[axis])))]
    return found


def project(
    options: Options,
    buff: Array,
    mask: Array,
    posx: Array,
    posy: Array,
    posz: Array,
    hsml: Array,
    pmass: Array,
    pdens: Array,
    quantity_to_smooth: Array,
    bounds: Any,
    kernel_name: str = "cubic",
    weight_field: Array | None = None,
    _check_period: Any = (1, 1, 1),
    period: Any = None,
    nsample_min: int = 32,
) -> None:
    x0, x1, y0, y1, z0, z1 = map(float, bounds)
    columns = [posx, posy, posz, hsml, pmass, pdens, quantity_to_smooth, weight_field]
    copies = shifts(columns, hsml, (x0, y0, z0), (x1, y1, z1), _check_period, period)
    add(options, buff, mask, columns, kernel_name, lower=(x0, y0, z0), upper=(x1, y1, closed_above(z1)), shifts=copies)


def cut(
    options: Options,
    buff: Array,
    mask: Array,
    posx: Array,
    posy: Array,
    posz: Array,
    hsml: Array,
    pmass: Array,
    pdens: Array,
    quantity_to_smooth: Array,
    bounds: Any,
    slicez: float,
    kernel_name: str = "cubic",
    _check_period: Any = (1, 1, 1),
    period: Any = None,
) -> None:
    (x0, x1, y0, y1), z = map(float, bounds[:4]), float(slicez)
    columns = [posx, posy, posz, hsml, pmass, pdens, quantity_to_smooth, None]
    view = {"lower": (x0, y0, z), "upper": (x1, y1, z)}
    copies = shifts(columns, hsml, view["lower"], view["upper"], _check_period, period)
    if copies[2]:
        # Along z, a kernel that misses the plane is moved one period towards it.
        depth, support, length = np.asarray(posz), np.asarray(hsml), float(period[2])
        copies[2] = [(length, depth + support < z), (-length, depth - support > z)]
    add(options, buff, mask, columns, kernel_name, output="slice", shifts=copies, **view)


def fill(
    options: Options,
    buff: Array,
    posx: Array,
    posy: Array,
    posz: Array,
    hsml: Array,
    pmass: Array,
    pdens: Array,
    quantity_to_smooth: Array,
    bounds: Any,
    pbar: Any = None,
    kernel_name: str = "cubic",
    check_period: Any = True,
    period: Any = None,
) -> None:
    ends = [float(end) for end in bounds]
    columns = [posx, posy, posz, hsml, pmass, pdens, quantity_to_smooth, None]
    view = {"lower": ends[::2], "upper": ends[1::2], "progress": getattr(pbar, "update", None)}
    copies = shifts(columns, hsml, view["lower"], view["upper"], check_period, period)
    add(options, buff, None, columns, kernel_name, output="volume", shifts=copies, **view)


def about_centre(position: list[Array], centre: Any, box: Any, is_periodic: Any) -> list[Array]:
    """Off the axes, yt sees one copy of each particle, which it moves at most one period towards the centre."""
    offsets = [np.asarray(position[axis]) - float(centre[axis]) for axis in range(3)]
    for axis in np.flatnonzero(is_periodic):
        period = float(box[2 * axis + 1]) - float(box[2 * axis])
        offsets[axis] -= period * np.clip(np.rint(offsets[axis] / period), -1, 1)
    return offsets


def rotation_of(normal: Any, north: Any) -> Array:
    """yt's own rotation, from what it does to the three axes."""
    rotate = import_module("yt.utilities.lib.pixelization_routines").rotate_particle_coord
    return np.array(rotate(*np.eye(3), np.zeros(3), [0.0] * 6, [False] * 3, [1.0, 1.0], 1.0, normal, north)[:3])


def project_off_axis(
    options: Options,
    px: Array,
    py: Array,
    pz: Array,
    particle_masses: Array,
    particle_densities: Array,
    smoothing_lengths: Array,
    bounds: Any,
    center: Any,
    width: Any,
    periodic: Any,
    quantity_to_smooth: Array,
    projection_array: Array,
    mask: Array,
    normal_vector: Array,
    north_vector: Array,
    weight_field: Array | None = None,
    depth: Any = None,
    kernel_name: str = "cubic",
    pixelmeaning: str = "pixelave",
) -> None:
    if pixelmeaning != "pixelave":
        raise Unserved(PENCIL_BEAMS)
    if np.allclose(normal_vector, 0):
        raise Unserved("a line of sight of no length")
    if depth is None:
        depth = 2 * np.linalg.norm(np.diff(np.asarray(bounds, float))[::2])
    x, y, z = (0.5 * float(side) for side in (width[0], width[1], np.ravel(depth)[0]))
    columns: list[Any] = about_centre([px, py, pz], center, bounds, periodic)
    columns += [smoothing_lengths, particle_masses, particle_densities, quantity_to_smooth, weight_field]
    view = {"lower": (-x, -y, -z), "upper": (x, y, closed_above(z))}
    add(
        options, projection_array, mask, columns, kernel_name, rotation=rotation_of(normal_vector, north_vector), **view
    )


def cut_off_axis(
    options: Options,
    buff: Array,
    mask: Array,
    posx: Array,
    posy: Array,
    posz: Array,
    hsml: Array,
    pmass: Array,
    pdens: Array,
    quantity_to_smooth: Array,
    center: Any,
    widthxy: Any,
    normal_vector: Array,
    north_vector: Array,
    boxbounds: Any,
    periodic: Any,
    kernel_name: str = "cubic",
    check_period: int = 1,
) -> None:
    x, y = (0.5 * float(side) for side in widthxy[:2])
    columns: list[Any] = about_centre([posx, posy, posz], center, boxbounds, periodic if check_period else [])
    columns += [hsml, pmass, pdens, quantity_to_smooth, None]
    view = {"output": "slice", "lower": (-x, -y, 0), "upper": (x, y, 0)}
    add(options, buff, mask, columns, kernel_name, rotation=rotation_of(normal_vector, north_vector), **view)


def hooks(current: Current) -> list[Hook]:
    factors = ("quantity_to_smooth", "weight_field")
    on_axis = ("hsml", "pdens", ("posx", "posy", "posz", "pmass", *factors))
    off_axis = ("smoothing_lengths", "particle_densities", ("px", "py", "pz", "particle_masses", *factors))

    def serve(module: str, name: str, ours: Function, names: Any = on_axis) -> list[Patch]:
        return [replace(import_module(module), name, lambda theirs: served(current, theirs, ours, *names))]

    def hand_back(module: str, name: str, cause: str) -> list[Patch]:
        return [replace(import_module(module), name, partial(unserved, current, cause=cause))]

    def projections() -> list[Patch]:
        """A yt that has `pixelmeaning` has a function for each meaning."""
        name = "pixelize_sph_kernel_projection"
        if not hasattr(import_module(ON_AXIS), f"{name}_pixelave"):
            return serve(ON_AXIS, name, project)
        return serve(ON_AXIS, f"{name}_pixelave", project) + hand_back(ON_AXIS, f"{name}_pencilbeam", PENCIL_BEAMS)

    def turned(*arguments: Any) -> list[Patch]:
        rotation_of(np.array([0.0, 0.0, 1.0]), np.array([0.0, 1.0, 0.0]))
        return serve(*arguments)

    def gathering() -> list[Patch]:
        name, cause = "interpolate_sph_grid_gather", "the smoothing style 'gather'"
        return hand_back(ON_AXIS, name, cause) + hand_back(GRIDS, name, cause)

    outputs: dict[str, Function] = {
        "projections": projections,
        "slices": partial(serve, ON_AXIS, "pixelize_sph_kernel_slice", cut),
        "off-axis projections": partial(turned, OFF_AXIS, "off_axis_projection_SPH", project_off_axis, off_axis),
        "off-axis slices": partial(turned, ON_AXIS, "pixelize_sph_kernel_cutting", cut_off_axis),
        "grids": partial(serve, GRIDS, "pixelize_sph_kernel_arbitrary_grid", fill),
    }
    found = [Hook(what, patches, partial(probe, what)) for what, patches in outputs.items()]
    return [*found, *_yt_probes.hooks(current), Hook("the smoothing style 'gather'", gathering)]


def probe(what: str, plugged: bool) -> Any:
    yt, field = import_module("yt"), ("gas", "density")
    # yt's slices do not see a particle that is alone.
    data, middle, normal = small_dataset(np.array([[0.4, 0.6, 0.5]] * 2), 0.35), [0.5] * 3, [1.0, 0.3, 2.0]

    def averaged(function: Function, *arguments: Any) -> Any:
        has_meaning = "pixelmeaning" in inspect.signature(function).parameters
        return function(*arguments, **({"pixelmeaning": "pixelave"} if has_meaning else {}))

    images: dict[str, Function] = {
        "projections": lambda: averaged(data.proj(field, "z").to_frb, 1.0, 64)[field],
        "slices": lambda: data.slice("z", 0.55).to_frb(1.0, 64)[field],
        "off-axis projections": lambda: averaged(
            yt.off_axis_projection, data, middle, normal, [1.0] * 3, (64, 48), field
        ),
        "off-axis slices": lambda: data.cutting(normal, middle).to_frb(1.0, 64)[field],
        "grids": lambda: data.arbitrary_grid([0.0] * 3, [1.0] * 3, [48, 40, 44])[field],
    }
    return images[what]()
