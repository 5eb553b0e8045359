"""A thin ctypes binding over sphgrid's C ABI. Run `make` first.

It does no numerical work, and passes NumPy arrays as strided columns without copying. A non-zero status raises
ValueError with the library's message. SPHGRID_BUILD names the directory of the libraries if it is not build/.
"""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import byref, c_size_t

import numpy as np
import sphgrid_abi as abi
from numpy.typing import ArrayLike, NDArray
from sphgrid_estimators import estimate, neighbour_distances, voronoi_volumes

__all__ = ["deposit", "estimate", "neighbour_distances", "voronoi_volumes"]


def deposit(
    pos: ArrayLike,
    h: ArrayLike | None,
    mass: ArrayLike,
    *,
    cells: Sequence[int],
    lower: ArrayLike,
    upper: ArrayLike,
    output: str = "projection",
    method: str = "exact",
    kernel: str = "wendland-c2",
    support_per_h: float = 1.0,
    kernel_dim: int = 3,
    period: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    values: Sequence[ArrayLike] = (),
    tolerance: float | None = None,
    threads: int = 1,
    skip_invalid: bool = False,
    window: tuple[Sequence[int], Sequence[int]] | None = None,
    subsamples: int = 32,
    backend: str = "best",
    sharp_rim: bool = False,
) -> NDArray[np.float64]:
    """Densities as [field, iy, ix] or [field, iz, iy, ix]: field 0 of the mass, field k of mass * values[k - 1].

    pos has the shape (n, 3). cells is (nx, ny), or (nx, ny, nz) for the output "volume". The third entries of lower
    and upper are a projection's depth range, which may be infinite, or the plane of a "slice". window is the first
    cell and the cell counts of the part of the grid to return. Bad particles raise unless skip_invalid is set. The
    other arguments are those of include/sphgrid.h, with names in lower case.
    """
    view, shape = abi.make_view(cells, lower, upper, output, period, rotation, centre, depth, window)
    particles = abi.make_particles(pos, h, mass, values)
    settings = abi.Settings(
        method=abi.number("method", method, abi.METHODS),
        backend=abi.number("backend", backend, abi.BACKENDS),
        field_count=particles.field_count,
        **abi.host.threads(threads),
    )
    abi.number("kernel", kernel, abi.SHAPES)
    if method in abi.KERNEL_METHODS:
        settings.kernel, _memory = abi.kernel_table(kernel, support_per_h, kernel_dim, tolerance, subsamples, sharp_rim)

    size, report = c_size_t(), abi.Report()
    abi.check(abi.library.sphgrid_workspace_size(byref(view), byref(settings), None, byref(size)))
    grid = np.zeros((particles.field_count, *shape))
    buffers = (abi.address(grid), c_size_t(grid.size), *abi.host.workspace(size.value))
    status = abi.library.sphgrid_deposit(byref(view), byref(settings), byref(particles), *buffers, byref(report))
    if not (skip_invalid and status in abi.SKIPPED_STATUSES):
        abi.check(status, report)
    return grid
