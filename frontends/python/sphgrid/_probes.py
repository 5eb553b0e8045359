"""Targets that are not a grid: sight lines, boxes and points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from ._deposits import Layout, Options, run_deposit
from ._particles import Chunks, Values, Vectors, readable
from ._run import Probes
from ._units import Units
from ._views import periods
from ._wrappers import at_hand

if TYPE_CHECKING:
    from typing_extensions import Unpack


def columns(
    pos: Vectors | Chunks,
    h: ArrayLike,
    mass: ArrayLike,
    *,
    start: ArrayLike,
    end: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    period: ArrayLike = (0, 0, 0),
    **options: Unpack[Options],
) -> Any:
    """Find the column density along sight lines. Kernels are cut exactly at their ends.

    Parameters
    ----------
    start : (n, 3) array, or one vector for all
    end, direction : likewise
        Give one of the two. A line with a direction goes on for ever, so it cannot move along a periodic axis.
    **options
        These and the rest are as for `deposit`. A particle's error is at most `tolerance`, from 1e-5 up, times the
        column through its centre.

    Returns
    -------
    float64 array, ``[field, line]``
        Per area.

    Examples
    --------
    Three stars, seen from +z: behind a cloud, at its centre, and in front of it.

    >>> import sphgrid
    >>> stars = [[0, 0, -5], [0, 0, 0], [0, 0, 5]]
    >>> sphgrid.columns([[0, 0, 0]], 1.0, 1.0, start=stars, direction=(0, 0, 1)).round(3)
    array([[2.228, 1.114, 0.   ]])
    """
    if (end is None) == (direction is None):
        raise ValueError("give either the end or the direction of the sight lines")
    kind, second = ("rays", {"direction": direction}) if end is None else ("segments", {"end": end})
    return run_probes(kind, {"start": start, **second}, period, {"pos": pos, "h": h, "mass": mass}, options)


def boxes(
    pos: Vectors | Chunks,
    h: ArrayLike,
    mass: ArrayLike,
    *,
    lower: ArrayLike,
    upper: ArrayLike,
    period: ArrayLike = (0, 0, 0),
    **options: Unpack[Options],
) -> Any:
    """Find the mean density in axis-aligned boxes of any sizes, such as the leaves of an octree.

    Parameters
    ----------
    lower, upper : (n, 3) array, or one vector for all
        The corners. Boxes that tile space keep the mass to 1e-5.
    **options
        These and the rest are as for `deposit`. A particle's error is at most `tolerance`, from 1e-5 up, times what it
        gives the same box at its centre.

    Returns
    -------
    float64 array, ``[field, box]``
        Per volume.

    Examples
    --------
    >>> import sphgrid
    >>> sphgrid.boxes([[0, 0, 0]], 1.0, 8.0, lower=[[0, 0, 0], [-2, -2, -2]], upper=[[1, 1, 1], [2, 2, 2]]).round(4)
    array([[1.   , 0.125]])
    """
    return run_probes("boxes", {"lower": lower, "upper": upper}, period, {"pos": pos, "h": h, "mass": mass}, options)


def sample(
    pos: Vectors | Chunks,
    h: ArrayLike,
    mass: ArrayLike,
    *,
    points: ArrayLike,
    period: ArrayLike = (0, 0, 0),
    **options: Unpack[Options],
) -> Any:
    """Find the density at points: the sum of the kernels that reach each.

    Parameters
    ----------
    points : (n, 3) array, or one vector
    **options
        These and the rest are as for `deposit`. ``Field(q, divisor=rho)`` gives the SPH estimate of q.

    Returns
    -------
    float64 array, ``[field, point]``
        Per volume.

    Examples
    --------
    >>> import sphgrid
    >>> sphgrid.sample([[0, 0, 0]], 1.0, 1.0, points=[[0, 0, 0], [0, 0.5, 0], [0, 0, 1]]).round(3)
    array([[3.342, 0.627, 0.   ]])
    """
    return run_probes("points", {"points": points}, period, {"pos": pos, "h": h, "mass": mass}, options)


def run_probes(kind: str, vectors: dict[str, Any], period: Any, particles: dict[str, Any], options: Options) -> Any:
    period, *given = at_hand(period, *vectors.values())

    def layout(units: Units) -> Layout:
        arrays = {}
        for name, vector in zip(vectors, given, strict=True):
            # A direction means the same in any unit.
            array = (
                Units().strip("direction", name, vector) if name == "direction" else units.strip("length", name, vector)
            )
            if array.shape[-1:] != (3,) and array.shape != (0,) or array.ndim > 2:
                raise ValueError(f"{name} must be one vector or have the shape (n, 3), not {array.shape}")
            arrays[name] = array if array.size else array.reshape(0, 3)
        counts = {len(array) for array in arrays.values() if array.ndim == 2}
        if len(counts) > 1:
            raise ValueError(" but ".join(f"{name} has {len(array)} vectors" for name, array in arrays.items()))
        listed = [components(array) for array in arrays.values()]
        probes = Probes(kind, max(counts, default=1), (listed[0], listed[-1]), periods(units, period))
        return probes, [("length", -2 if "start" in arrays else -3)]

    return run_deposit(layout, particles, **options)


def components(array: NDArray[Any]) -> list[Values]:
    return [float(value) for value in array] if array.ndim == 1 else list(readable(array).T)
