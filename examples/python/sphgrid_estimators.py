"""Densities from positions alone. Import these from sphgrid."""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import byref, c_double, c_size_t, c_uint32, c_uint64
from typing import Any

import numpy as np
import sphgrid_abi as abi
from numpy.typing import ArrayLike, NDArray

ESTIMATORS = {"sph": 0, "acic": 1, "tess": 2, "tess-points": 3}
OUTSIDE_WALLS = 69


class Estimator(abi.Growing):
    _fields_ = (
        ("size", c_size_t),
        ("kind", c_uint32),
        ("partial", c_uint32),
        ("neighbours", c_size_t),
        ("max_faces", c_size_t),
        ("walls_lower", c_double * 3),
        ("walls_upper", c_double * 3),
        ("ghosts", c_size_t),
        ("known_lower", c_double * 3),
        ("known_upper", c_double * 3),
    )


class Report(abi.Report):
    _fields_ = (
        *((name, c_uint64) for name in ("outside", "overgrown", "uncertain")),
        ("needed_lower", c_double * 3),
        ("needed_upper", c_double * 3),
    )


def estimate(
    pos: ArrayLike,
    mass: ArrayLike,
    *,
    estimator: str,
    cells: Sequence[int],
    lower: ArrayLike,
    upper: ArrayLike,
    output: str = "projection",
    period: ArrayLike = (0, 0, 0),
    neighbours: int = 32,
    threads: int = 1,
    kernel: str = "wendland-c2",
    tolerance: float | None = None,
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    values: Sequence[ArrayLike] = (),
    window: tuple[Sequence[int], Sequence[int]] | None = None,
    walls: tuple[ArrayLike, ArrayLike] | None = None,
    max_faces: int = 1024,
    skip_invalid: bool = False,
) -> NDArray[np.float64]:
    """Like deposit, for particles without h. estimator is "sph", "acic", "tess" or "tess-points".

    walls is the lower and the upper corner of an open tessellation. By default they are lower and upper, except in a
    rotated view and along the z axis of a slice, where they stand at the outermost particles, as infinite ones do.
    """
    view, shape = abi.make_view(cells, lower, upper, output, period, rotation, centre, depth, window)
    if walls is None:
        axes = 0 if rotation is not None else 2 if output == "slice" else 3
        walls = ([*view.lower[:axes], *[-np.inf] * (3 - axes)], [*view.upper[:axes], *[np.inf] * (3 - axes)])
    particles = abi.make_particles(pos, None, mass, values)
    settings = abi.Settings(field_count=particles.field_count, **abi.host.threads(threads))
    abi.number("kernel", kernel, abi.SHAPES)
    if estimator == "sph":
        settings.kernel, _memory = abi.kernel_table(kernel, 1.0, 3, tolerance)
    chosen = make_estimator(estimator, neighbours, walls, max_faces)
    grid = np.zeros((particles.field_count, *shape))
    return run(abi.library.sphgrid_estimate, view, settings, chosen, particles, grid, skip_invalid)


def neighbour_distances(
    pos: ArrayLike, k: int, *, period: ArrayLike = (0, 0, 0), threads: int = 1, skip_invalid: bool = False
) -> NDArray[np.float64]:
    """The distance from each particle to the k-th nearest other one. Skipped particles get NaN."""
    return search(abi.library.sphgrid_neighbour_distances, pos, period, make_estimator("sph", k), threads, skip_invalid)


def voronoi_volumes(
    pos: ArrayLike,
    *,
    lower: ArrayLike = (-np.inf,) * 3,
    upper: ArrayLike = (np.inf,) * 3,
    period: ArrayLike = (0, 0, 0),
    threads: int = 1,
    max_faces: int = 1024,
    skip_invalid: bool = False,
) -> NDArray[np.float64]:
    """The volume of each particle's Voronoi cell, between walls at lower and upper on open axes."""
    chosen = make_estimator("tess", walls=(lower, upper), max_faces=max_faces)
    return search(abi.library.sphgrid_voronoi_volumes, pos, period, chosen, threads, skip_invalid)


def make_estimator(
    name: str, neighbours: int = 32, walls: tuple[ArrayLike, ArrayLike] | None = None, max_faces: int = 1024
) -> Estimator:
    # C reads zeros as defaults. Here they were written out, so they are errors.
    for what, count in (("neighbours", neighbours), ("max_faces", max_faces)):
        if count != int(count) or not 0 < count < 2**63:
            raise ValueError(f"{what} must be a positive whole number, not {count}")
    chosen = Estimator(kind=abi.number("estimator", name, ESTIMATORS))
    chosen.neighbours, chosen.max_faces = int(neighbours), int(max_faces)
    if walls is not None:
        chosen.walls_lower, chosen.walls_upper = (abi.numbers("each corner of the walls", at, 3) for at in walls)
        if any(lower == upper == 0 for lower, upper in zip(chosen.walls_lower, chosen.walls_upper, strict=True)):
            raise ValueError("the walls need lower < upper on each axis")
    return chosen


def search(
    function: Any, pos: ArrayLike, period: ArrayLike, estimator: Estimator, threads: int, skip_invalid: bool
) -> NDArray[np.float64]:
    view, particles = abi.View(period=abi.numbers("period", period, 3)), abi.make_particles(pos)
    settings = abi.Settings(**abi.host.threads(threads))
    return run(function, view, settings, estimator, particles, np.empty(particles.count), skip_invalid)


def run(
    function: Any,
    view: abi.View,
    settings: abi.Settings,
    estimator: Estimator,
    particles: abi.Particles,
    out: NDArray[np.float64],
    skip_invalid: bool,
) -> NDArray[np.float64]:
    """Fill out, which is a grid or has one value for each particle."""
    size, report, job = c_size_t(), Report(), (byref(settings), byref(estimator))
    grid = byref(view) if out.ndim > 1 else None
    abi.check(abi.library.sphgrid_estimate_workspace_size(grid, *job, c_size_t(particles.count), None, byref(size)))
    buffers = (abi.address(out), c_size_t(out.size), *abi.host.workspace(size.value))
    status = function(byref(view), *job, byref(particles), *buffers, byref(report))
    if not (skip_invalid and status in (*abi.SKIPPED_STATUSES, OUTSIDE_WALLS)):
        abi.check(status, report)
    return out
