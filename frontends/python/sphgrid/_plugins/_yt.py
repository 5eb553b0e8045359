"""yt: its SPH pixelizers, as bound in the modules that call them.

Each adds m / rho * q to its caller's buffer, which is indexed [ix, iy, iz], and marks the pixels that a kernel reaches.
h is the support radius. Arrays arrive in code units, some with the units still on.
"""

from __future__ import annotations

import os
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._particles import Components, Field
from .._run import all_cores
from ._hooks import Array, Current, Options, Patch, Unserved, closed_above, replace, served, unserved

TESTED = "4.4"

KERNELS = {name: name for name in ("cubic", "quartic", "quintic")}
KERNELS |= {f"wendland{order}": f"wendland-c{order}" for order in (2, 4, 6)}

ON_AXIS = "yt.geometry.coordinates.cartesian_coordinates"
OFF_AXIS = "yt.visualization.volume_rendering.off_axis_projection"
GRIDS = "yt.data_objects.construction_data_containers"


def add(options: Options, buffer: Array, mask: Array | None, columns: list[Any], kernel_name: str, **view: Any) -> None:
    """`columns` are x, y, z, h, mass, density, the quantity and its weight."""
    if kernel_name not in KERNELS:
        raise Unserved(f"the kernel {kernel_name!r}")
    x, y, z, h, mass, density, quantity = map(np.asarray, columns[:-1])
    weight = None if columns[-1] is None else np.asarray(columns[-1])
    fields = [Field(quantity, weight, density)]
    # Where a field can be zero or cancel, it does not show which pixels a kernel reaches.
    if mask is not None and not all(array is None or (array > 0).all() for array in (mass, quantity, weight)):
        fields.append(Field(mass=False))
    # yt's own pixelizers run on OpenMP's threads.
    asked = os.environ.get("OMP_NUM_THREADS", "")
    threads = int(asked) if asked.isdigit() else all_cores()
    settings = {"kernel": KERNELS[kernel_name], "fields": fields, "cells": buffer.shape, "tool_threads": threads}
    grid = options.deposit(Components(x, y, z), h, mass, **settings, **view)
    buffer += grid[0].T
    if mask is not None:
        mask |= (grid[-1] != 0).T


def periods(is_periodic: Any, period: Any) -> Any:
    return 0.0 if period is None else np.where(np.asarray(is_periodic, bool), np.asarray(period, float), 0.0)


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
) -> None:
    x0, x1, y0, y1, z0, z1 = map(float, bounds)
    columns = [posx, posy, posz, hsml, pmass, pdens, quantity_to_smooth, weight_field]
    view = {"lower": (x0, y0, z0), "upper": (x1, y1, closed_above(z1)), "period": periods(_check_period, period)}
    add(options, buff, mask, columns, kernel_name, **view)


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
    view = {"lower": (x0, y0, z), "upper": (x1, y1, z), "period": periods(_check_period, period)}
    add(options, buff, mask, columns, kernel_name, output="slice", **view)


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
    view = {"lower": ends[::2], "upper": ends[1::2], "period": periods(check_period, period)}
    add(options, buff, None, columns, kernel_name, output="volume", progress=getattr(pbar, "update", None), **view)


def about_centre(position: list[Array], centre: Any, box: Any, is_periodic: Any) -> list[Array]:
    """Off the axes, yt sees only the periodic copy of each particle that is nearest the centre."""
    offsets = [np.asarray(position[axis]) - float(centre[axis]) for axis in range(3)]
    for axis in np.flatnonzero(is_periodic):
        period = float(box[2 * axis + 1]) - float(box[2 * axis])
        offsets[axis] -= period * np.rint(offsets[axis] / period)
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
) -> None:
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


def patches(current: Current) -> list[Patch]:
    on_axis, off_axis, grids = map(import_module, (ON_AXIS, OFF_AXIS, GRIDS))
    rotation_of(np.array([0.0, 0.0, 1.0]), np.array([0.0, 1.0, 0.0]))
    factors = ("quantity_to_smooth", "weight_field")

    def pixelizer(module: Any, name: str, ours: Any) -> Patch:
        columns = ("posx", "posy", "posz", "pmass", *factors)
        return replace(module, name, lambda theirs: served(current, theirs, ours, "hsml", "pdens", columns))

    names = ("smoothing_lengths", "particle_densities", ("px", "py", "pz", "particle_masses", *factors))
    gathered = partial(unserved, current, cause="the smoothing style 'gather'")
    return [
        pixelizer(on_axis, "pixelize_sph_kernel_projection", project),
        pixelizer(on_axis, "pixelize_sph_kernel_slice", cut),
        pixelizer(on_axis, "pixelize_sph_kernel_cutting", cut_off_axis),
        pixelizer(grids, "pixelize_sph_kernel_arbitrary_grid", fill),
        replace(off_axis, "off_axis_projection_SPH", lambda theirs: served(current, theirs, project_off_axis, *names)),
        replace(on_axis, "interpolate_sph_grid_gather", gathered),
        replace(grids, "interpolate_sph_grid_gather", gathered),
    ]


def probe(plugged: bool) -> dict[str, Any]:
    yt, field = import_module("yt"), ("gas", "density")
    values = {"particle_position_x": 0.4, "particle_position_y": 0.6, "particle_position_z": 0.5}
    values |= {"particle_mass": 2.0, "smoothing_length": 0.35, "density": 3.0}
    # yt's slices do not see a particle that is alone.
    data = yt.load_particles({("io", name): np.full(2, value) for name, value in values.items()})
    data.use_sph_normalization, middle, normal = False, [0.5] * 3, [1.0, 0.3, 2.0]
    return {
        "projection": data.proj(field, "z").to_frb(1.0, 64)[field],
        "slice": data.slice("z", 0.55).to_frb(1.0, 64)[field],
        "off-axis projection": yt.off_axis_projection(data, middle, normal, [1.0] * 3, (64, 48), field),
        "off-axis slice": data.cutting(normal, middle).to_frb(1.0, 64)[field],
        "grid": data.arbitrary_grid([0.0] * 3, [1.0] * 3, [48, 40, 44])[field],
    }
