"""Densities and sizes from positions alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._kernels import Kernel, Shape, kernel_of
from ._numbers import lengths, whole
from ._particles import Columns, Field, Values, Vectors
from ._run import EstimatorSettings, Loan, Report, conclude, zeros
from ._units import Units, with_units
from ._views import DIMENSIONS, Cells, Window, corners, flat_view, periods

# The lower corner and the upper.
Box: TypeAlias = tuple[ArrayLike, ArrayLike]

ENDLESS = ((-inf, -inf, -inf), (inf, inf, inf))


def estimate(
    pos: Vectors,
    mass: ArrayLike | None = None,
    *,
    estimator: str,
    cells: Cells,
    lower: ArrayLike,
    upper: ArrayLike,
    output: str = "projection",
    period: ArrayLike = (0, 0, 0),
    neighbours: int = 32,
    threads: int | None = 1,
    kernel: Shape | Kernel = "wendland-c2",
    tolerance: float | None = None,
    sharp_rim: bool = False,
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    values: Sequence[ArrayLike] = (),
    fields: Sequence[Field] | None = None,
    where: ArrayLike | None = None,
    window: Window | None = None,
    walls: Box | None = None,
    max_faces: int = 1024,
    cell_volumes: ArrayLike | None = None,
    ghosts: int = 0,
    known: Box = ENDLESS,
    skip_invalid: bool = False,
    backend: str = "best",
    report: Report | None = None,
) -> Any:
    """As `deposit`, for particles without a smoothing length.

    Parameters
    ----------
    estimator : "sph", "acic", "tess" or "tess-points"
        A kernel or a cube that reaches to the `neighbours`-th nearest other particle, or uniform density in each
        Voronoi cell, integrated over the grid's cells or shared among the grid points inside it.
    walls : (lower corner, upper corner)
        Where Voronoi cells end on open axes. By default they are `lower` and `upper`, except in a rotated view and
        along the z of a slice. There they stand at the outermost particles, as infinite ones do.
    max_faces : int
        A Voronoi cell with more is a bad particle.
    cell_volumes : (n,) array
        For a moving mesh, the true volume of each cell, mass / density. A cell that comes out larger, because its
        neighbours are missing, is cut down to it.
    ghosts : int
        The last `ghosts` particles are neighbours, but add nothing.
    known : (lower corner, upper corner)
        If the particles are part of a larger set, the box in which none is missing. A result that others could change
        raises, and `report` then has the box that is needed.

    Examples
    --------
    >>> import sphgrid
    >>> pos = [[0.1, 0.5, 0.5], [0.6, 0.5, 0.5]]
    >>> sphgrid.estimate(pos, [1, 3], estimator="tess", cells=(4, 1), lower=(0, 0, 0), upper=(1, 1, 1), period=1)
    array([[[2. , 4.4, 6. , 3.6]]])
    """
    units = Units()
    columns = Columns(units, pos, None, mass, values, fields, where)
    view = flat_view(units, output, cells, lower, upper, period, rotation, centre, depth, window)
    if walls is None:
        axes = 0 if rotation is not None else 2 if output == "slice" else 3
        pairs = zip(corners(units, lower, upper, output), ENDLESS, strict=True)
        wall_corners = [[*corner[:axes], *endless[axes:]] for corner, endless in pairs]
    else:
        wall_corners = box(units, "walls", walls)
    settings = EstimatorSettings(
        estimator,
        whole("neighbours", neighbours),
        wall_corners,
        whole("max_faces", max_faces),
        whole("ghosts", ghosts),
        box(units, "known", known),
        volumes_of(units, columns, cell_volumes),
        kernel_of(kernel, 1.0, 3, tolerance, 32, sharp_rim)._table,
        backend,
    )
    grid = zeros(len(columns.fields), *view.shape())
    run(partial(_core.estimate, view), settings, columns, grid, threads, skip_invalid, report)
    return with_units(grid, columns.field_units([("length", -DIMENSIONS[output])]))


def neighbour_distances(
    pos: Vectors,
    k: int,
    *,
    period: ArrayLike = (0, 0, 0),
    threads: int | None = 1,
    estimator: str = "sph",
    where: ArrayLike | None = None,
    ghosts: int = 0,
    known: Box = ENDLESS,
    skip_invalid: bool = False,
    report: Report | None = None,
) -> Any:
    """The distance from each particle to the k-th nearest other one, which serves `deposit` as its h.

    With the estimator "acic" it is the half side of the cube that reaches that one. Particles that are left out or
    skipped get NaN, and ghosts get no entry. The other arguments are those of `estimate`.

    >>> import sphgrid
    >>> sphgrid.neighbour_distances([[0, 0, 0], [1, 0, 0], [4, 0, 0]], 1)
    array([1., 1., 3.])
    """
    if estimator not in ("sph", "acic"):
        raise ValueError(f"unknown estimator {estimator!r} for distances; choose from sph, acic")
    search = Search(pos, period, where, ghosts, known, estimator, neighbours=k)
    return search.measure("distance", 1, threads, skip_invalid, report)


def voronoi_volumes(
    pos: Vectors,
    *,
    lower: ArrayLike = ENDLESS[0],
    upper: ArrayLike = ENDLESS[1],
    period: ArrayLike = (0, 0, 0),
    threads: int | None = 1,
    max_faces: int = 1024,
    where: ArrayLike | None = None,
    ghosts: int = 0,
    known: Box = ENDLESS,
    skip_invalid: bool = False,
    report: Report | None = None,
) -> Any:
    """The volume of each particle's Voronoi cell, between walls at `lower` and `upper` on open axes.

    An infinite wall stands at the outermost particle. The rest is as in `neighbour_distances`.

    >>> import sphgrid
    >>> sphgrid.voronoi_volumes([[0.1, 0.5, 0.5], [0.3, 0.5, 0.5]], lower=(0, 0, 0), upper=(1, 1, 1))
    array([0.2, 0.8])
    """
    search = Search(pos, period, where, ghosts, known, "tess", walls=(lower, upper), max_faces=max_faces)
    return search.measure("volume", 3, threads, skip_invalid, report)


def voronoi_radii(
    pos: Vectors,
    *,
    lower: ArrayLike = ENDLESS[0],
    upper: ArrayLike = ENDLESS[1],
    period: ArrayLike = (0, 0, 0),
    threads: int | None = 1,
    max_faces: int = 1024,
    where: ArrayLike | None = None,
    ghosts: int = 0,
    known: Box = ENDLESS,
    skip_invalid: bool = False,
    report: Report | None = None,
) -> Any:
    """The distance from each particle to the farthest corner of its Voronoi cell, as in `voronoi_volumes`.

    >>> import sphgrid
    >>> sphgrid.voronoi_radii([[0, 0, 0]], lower=(-1, -2, -2), upper=(1, 2, 2))
    array([3.])
    """
    search = Search(pos, period, where, ghosts, known, "tess", walls=(lower, upper), max_faces=max_faces)
    return search.measure("radius", 1, threads, skip_invalid, report)


class Search:
    """The particles and the settings for one size per particle."""

    def __init__(
        self,
        pos: Vectors,
        period: ArrayLike,
        where: ArrayLike | None,
        ghosts: int,
        known: Box,
        estimator: str,
        neighbours: int = 32,
        walls: Box = ENDLESS,
        max_faces: int = 1024,
    ) -> None:
        self.units = units = Units()
        self.columns = Columns(units, pos, where=where)
        self.period = periods(units, period)
        self.settings = EstimatorSettings(
            estimator,
            whole("k", neighbours),
            box(units, "lower and upper", walls),
            whole("max_faces", max_faces),
            whole("ghosts", ghosts),
            box(units, "known", known),
            cell_volumes=None,
            table=None,
            backend="best",
        )

    def measure(self, size: str, power: int, threads: int | None, skip_invalid: bool, report: Report | None) -> Any:
        """The sizes, which are lengths to this power. Masked positions give masked sizes, unless there are units."""
        sizes = np.empty(max(self.columns.count - self.settings.ghosts, 0))
        run(
            partial(_core.measure, size, self.period), self.settings, self.columns, sizes, threads, skip_invalid, report
        )
        if unit := self.units.product([("length", power)]):
            return unit.on(sizes)
        return np.ma.masked_invalid(sizes, copy=False) if self.columns.has_masked_arrays else sizes


def box(units: Units, name: str, given: Box) -> list[list[float]]:
    if not hasattr(given, "__len__") or len(given) != 2:
        raise ValueError(f"{name} must be a pair of a lower and an upper corner")
    return [lengths(units, f"each corner of {name}", corner, 3) for corner in given]


def volumes_of(units: Units, columns: Columns, cell_volumes: ArrayLike | None) -> Values | None:
    units.derive("volume", "the cube of pos", [("length", 3)])
    return columns.optional("volume", "cell_volumes", cell_volumes)


def run(
    call: Callable[[Any], Any],
    settings: EstimatorSettings,
    columns: Columns,
    out: NDArray[np.float64],
    threads: int | None,
    skip_invalid: bool,
    report: Report | None,
) -> None:
    with Loan(threads) as loan:
        outcome, needed = call((settings, columns, out, loan.pool, loan.workspace))
    conclude(outcome, report, skip_invalid, needed)
