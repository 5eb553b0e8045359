"""Grids from particles that have smoothing lengths."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from . import _core
from ._blocks import arrays_of, each_block, is_stored
from ._dask import on_scheduler
from ._kernels import DEFAULT_TOLERANCE, Kernel, Shape, kernel_of
from ._particles import Chunks, Columns, Field, Vectors
from ._run import DepositSettings, Loan, Part, Probes, Report, conclude, zeros
from ._units import Units, with_units
from ._views import DIMENSIONS, Cells, Window, flat_view
from ._wrappers import at_hand, is_dask

FIXED_WINDOWS = ("ngp", "cic", "tsc", "pcs")


def deposit(
    pos: Vectors | Chunks,
    h: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    *,
    cells: Cells,
    lower: ArrayLike,
    upper: ArrayLike,
    output: str = "projection",
    method: str = "exact",
    kernel: Shape | Kernel = "wendland-c2",
    support_per_h: float = 1.0,
    kernel_dim: int = 3,
    period: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    values: Sequence[ArrayLike] = (),
    fields: Sequence[Field] | None = None,
    where: ArrayLike | None = None,
    tolerance: float | None = None,
    sharp_rim: bool = False,
    threads: int | None = 1,
    skip_invalid: bool = False,
    window: Window | None = None,
    subsamples: int = 32,
    backend: str = "best",
    progress: Callable[[int], object] | None = None,
    report: Report | None = None,
) -> Any:
    """Make a projection, a slice or a volume, in which every cell holds the integral over the cell.

    Parameters
    ----------
    pos : (n, 3) array, Components or Chunks
        It and the particles' other arrays may be dask's, h5py's or zarr's, which are read block by block.
    h, mass : (n,) array or one number
        The methods "ngp" to "pcs" need no h.
    cells : (nx, ny) or (nx, ny, nz), or one number for all
    lower, upper : (x, y, z)
        The corners of the grid in view coordinates, ``centre + rotation @ (pos - centre)``: they are not measured
        from `centre`. For a projection z is the depth range, and may be infinite or left out. A slice lies at
        ``z = lower[2] = upper[2]``.
    output : "projection", "slice" or "volume"
    method : "exact", "centre", "original", "subsampled", "ngp", "cic", "tsc", "pcs" or "acic"
    kernel : name, function of q = r / H, or Kernel
        The names are "cubic", "quartic", "quintic", "wendland-c2", "wendland-c4", "wendland-c6" and "gaussian".
    support_per_h : float
        The support radius H over h. Codes disagree on it; see `SUPPORT_PER_H`.
    kernel_dim : 3, or 2 to take the shape as a 2D kernel
    period : (x, y, z), or one number for all
        The box's length along each simulation axis, or 0 where it is open.
    rotation : (3, 3) array
        Its rows are the view's axes; see `rotation_towards`.
    centre : (x, y, z)
        The centre of rotation.
    depth : "centre" or "clip"
        Whether a projection takes whole particles by their centres, or cuts kernels at the faces of its slab.
    values : list of (n,) arrays
        Field 0 is the density of `mass`, and field k that of ``mass * values[k - 1]``.
    fields : list of Field
        Any other fields, in place of those.
    where : (n,) array of bool
        Which particles count. One that is masked in any masked array is left out of every field too.
    tolerance : float
        The largest error of a cell over the particle's largest cell, from 1e-7 to 1e-2. None is 1e-4.
    sharp_rim : bool
        Whether each particle's image ends within 1% of its support. Choose it for weighted means. Otherwise a large
        particle is faster, but reaches a little further with values below the tolerance, which a division brings out.
    threads : int, or None for all cores
        It changes no bit of the result.
    skip_invalid : bool
        Whether to leave out particles with a value that is not finite or a negative h, which otherwise raise.
    window : (first cell, cell counts)
        The part of the grid to make, each in the order of `cells`.
    subsamples : int
        The samples across a kernel of the method "subsampled".
    backend : str
        The instructions to use; see `backend_in_use`.
    progress : function
        It is called with the number of particles read since its last call, as ``tqdm(total=n).update`` expects.
    report : Report
        It is filled with the counts of what became of the particles.

    Returns
    -------
    float64 array, ``[field, iy, ix]`` or ``[field, iz, iy, ix]``
        Per area for a projection, and otherwise per volume. If the arguments carry units, so does the result, which
        is a tuple of fields if their units differ.

    Raises
    ------
    ValueError
        For a bad setting or particle, with the cause.

    Examples
    --------
    >>> import sphgrid
    >>> pos, heat = [[0.2, 0.5, 0.5], [0.7, 0.5, 0.5]], [1e4, 1e6]
    >>> maps = sphgrid.deposit(pos, 0.1, 1.0, cells=(2, 1), lower=(0, 0), upper=(1, 1), values=[heat], sharp_rim=True)
    >>> sphgrid.weighted_mean(maps[1], maps[0]).round()
    array([[  10000., 1000000.]])
    """
    lower, upper, period, rotation, centre = at_hand(lower, upper, period, rotation, centre)

    def layout(units: Units) -> Layout:
        view = flat_view(units, output, cells, lower, upper, period, rotation, centre, depth, window)
        return view, [("length", -DIMENSIONS[output])]

    return run_deposit(
        layout,
        {"pos": pos, "h": h, "mass": mass},
        values=values,
        fields=fields,
        where=where,
        method=method,
        kernel=kernel,
        support_per_h=support_per_h,
        kernel_dim=kernel_dim,
        tolerance=tolerance,
        sharp_rim=sharp_rim,
        subsamples=subsamples,
        threads=threads,
        skip_invalid=skip_invalid,
        backend=backend,
        progress=progress,
        report=report,
    )


class Options(TypedDict, total=False):
    """The arguments of `deposit` that do not describe its view."""

    values: Sequence[ArrayLike]
    fields: Sequence[Field] | None
    where: ArrayLike | None
    method: str
    kernel: Shape | Kernel
    support_per_h: float
    kernel_dim: int
    tolerance: float | None
    sharp_rim: bool
    subsamples: int
    threads: int | None
    skip_invalid: bool
    backend: str
    progress: Callable[[int], object] | None
    report: Report | None


# A view, and the roles and powers that turn the unit of an amount into that of a cell.
Layout = tuple[_core.View | Probes, list[tuple[str, int]]]


def run_deposit(
    layout: Callable[[Units], Layout],
    particles: dict[str, Any],
    *,
    values: Sequence[ArrayLike] = (),
    fields: Sequence[Field] | None = None,
    where: ArrayLike | None = None,
    method: str = "exact",
    kernel: Shape | Kernel = "wendland-c2",
    support_per_h: float = 1.0,
    kernel_dim: int = 3,
    tolerance: float | None = None,
    sharp_rim: bool = False,
    subsamples: int = 32,
    threads: int | None = 1,
    skip_invalid: bool = False,
    backend: str = "best",
    progress: Callable[[int], object] | None = None,
    report: Report | None = None,
) -> Any:
    """Any deposit, wherever the particles are."""
    if progress is not None and not callable(progress):
        raise TypeError("progress must be a function, such as the update method of a tqdm bar")
    kernel = kernel_of(kernel, support_per_h, kernel_dim, tolerance, subsamples, sharp_rim)
    particles |= {"values": values, "fields": fields, "where": where}
    draw = partial(draw_part, layout, method, kernel, threads, backend)
    is_lazy = not isinstance(particles["pos"], Chunks) and any(map(is_dask, arrays_of(particles).values()))
    whole = on_scheduler(draw, particles, progress) if is_lazy else draw(particles, progress)
    conclude(whole.outcome, report, skip_invalid)
    return with_units(whole.grid, whole.units)


def draw_part(
    layout: Callable[[Units], Layout],
    method: str,
    kernel: Kernel,
    threads: int | None,
    backend: str,
    particles: Mapping[str, Any],
    progress: Callable[[int], object] | None,
) -> Part:
    """The view is made after the first particles are read, since it takes their units."""
    units = Units()
    is_in_blocks = isinstance(particles["pos"], Chunks) or any(map(is_stored, arrays_of(particles).values()))
    rest = each_block(units, particles) if is_in_blocks else None
    first = Columns(units, **particles) if rest is None else next(rest)
    view, per_cell = layout(units)
    grid = zeros(len(first.fields), *view.shape())

    is_long = rest is not None or progress is not None or first.count > short_job(view, method, kernel)
    settings = DepositSettings(view, method, kernel._table, backend, is_long, progress)
    with Loan(threads) as loan:
        run = _core.probe if isinstance(view, Probes) else _core.deposit
        outcome = run(settings, first, rest, grid, loan.pool, loan.workspace)
    return Part(grid, first.field_units(per_cell), outcome)


def short_job(view: _core.View | Probes, method: str, kernel: Kernel) -> int:
    """How many particles one thread is sure to finish within a second. Being able to stop it costs about 2%."""
    # Here the cost grows with a particle's copies or its area, or the grid alone takes long.
    if isinstance(view, Probes) or view.is_periodic() or prod(view.shape()) > 1 << 24:
        return 0
    if method in FIXED_WINDOWS:
        return 1 << 22
    if method != "exact" or kernel._sharp_rim or kernel._tolerance < DEFAULT_TOLERANCE:
        return 0
    # One takes up to a few microseconds on a map, and a hundred times that on a grid with three axes.
    return 1 << (11 if len(view.shape()) == 3 else 17)
