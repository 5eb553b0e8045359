"""yt: the leaves of its octree, and the path lengths of its rays."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._particles import Components, Field
from .._probes import boxes, columns
from ._hooks import Array, Current, Function, Hook, Options, Patch, Unserved, replace, served, unserved
from ._yt_common import GRIDS, kernel_named, small_dataset, tool_threads


def fill_leaves(
    tree: Any,
    options: Options,
    buff: Array,
    buff_den: Array,
    posx: Array,
    posy: Array,
    posz: Array,
    pmass: Array,
    pdens: Array,
    hsml: Array,
    field: Array,
    kernel_name: str = "cubic",
    use_normalization: int = 0,
) -> None:
    """Adds the mean of m / rho * q to each leaf's entry of `buff`, and that of m / rho to `buff_den`."""
    is_leaf = ~np.asarray(tree.node_refined, bool)
    centre, half = tree.node_positions[is_leaf], 0.5 * tree.node_sizes[is_leaf]
    fields = [Field(field, divisor=pdens), *[Field(divisor=pdens)] * bool(use_normalization)]
    leaves = {"run": boxes, "lower": centre - half, "upper": centre + half, "kernel": kernel_named(kernel_name)}
    means = options.deposit(
        Components(posx, posy, posz), hsml, pmass, fields=fields, tool_threads=tool_threads(), **leaves
    )
    for buffer, mean in zip((buff, buff_den), means, strict=False):
        buffer[is_leaf] += mean


def path_lengths(options: Options, ray: Any) -> Any:
    """Each particle's m / rho times its kernel's integral along the ray, over the ray's length."""
    names = ("particle_position", "smoothing_length", "particle_mass", "density")
    position, h, mass, density = (ray[ray.ds._sph_ptypes[0], name] for name in names)
    support = h.to_value("code_length")[:, None]
    if not (support > 0).all():
        raise Unserved("rays through particles whose smoothing length is not positive")
    # yt wants each particle's own share. So every particle becomes the same unit kernel, with a ray of its own.
    start, end = ((point - position).to_value("code_length") / support for point in (ray.start_point, ray.end_point))
    lines = {"run": columns, "start": start, "end": end, "kernel": kernel_named(ray.ds.kernel_name)}
    shares = options.deposit(np.zeros((1, 3)), 1.0, 1.0, tool_threads=tool_threads(), **lines)[0]
    return shares * mass / density / h**2 / np.sqrt((ray.vec**2).sum())


def hooks(current: Current) -> list[Hook]:
    def smoothing(theirs: Function) -> Function:
        """The tree is compiled, and its method cannot be replaced. So another object stands in for it meanwhile."""

        def stand_in(octree: Any, *args: Any, **kwargs: Any) -> Any:
            tree, names = octree.tree, ("posx", "posy", "posz", "pmass", "field")
            if tree is not None:
                fill = served(current, tree.interpolate_sph_cells, partial(fill_leaves, tree), "hsml", "pdens", names)
                octree._octree = SimpleNamespace(num_nodes=tree.num_nodes, interpolate_sph_cells=fill)
            try:
                return theirs(octree, *args, **kwargs)
            finally:
                octree._octree = tree

        return stand_in

    def generating(theirs: Function) -> Function:
        def stand_in(ray: Any, field: str) -> Any:
            try:
                if field == "dts":
                    return path_lengths(current(), ray)
            except Unserved as cause:
                current().warn(str(cause))
            return theirs(ray, field)

        return stand_in

    def octrees() -> list[Patch]:
        octree, gather = import_module(GRIDS).YTOctree, partial(unserved, current, cause="the smoothing style 'gather'")
        return [replace(octree, "_scatter_smooth", smoothing), replace(octree, "_gather_smooth", gather)]

    def rays() -> list[Patch]:
        ray = import_module("yt.data_objects.selection_objects.ray").YTRay
        return [replace(ray, "_generate_container_field_sph", generating)]

    return [Hook("octrees", octrees, probe_octree), Hook("rays", rays, probe_ray)]


def probe_octree(plugged: bool) -> Any:
    """The kernels span many leaves."""
    data = small_dataset(np.random.default_rng(1).uniform(0.01, 0.99, (600, 3)), 2.0)
    return data.octree(n_ref=4, ptypes=["io"])["io", "density"]


def probe_ray(plugged: bool) -> Any:
    """It crosses the kernels from rim to rim. yt itself calls this method only for snapshots from files."""
    data = small_dataset(np.array([[0.4, 0.6, 0.5], [0.5, 0.5, 0.55]]), 0.3)
    data.kernel_name = "cubic"
    return data.ray([0.0, 0.5, 0.4], [1.0, 0.6, 0.6])._generate_container_field_sph("dts")
