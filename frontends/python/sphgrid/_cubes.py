"""Spectral cubes: a projection with a third axis of channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ._deposits import Layout, Options, run_deposit
from ._numbers import single, whole
from ._particles import Chunks, Vectors
from ._units import Units
from ._views import Cells, Window, flat_view, windowed
from ._wrappers import at_hand

if TYPE_CHECKING:
    from typing_extensions import Unpack


def cube(
    pos: Vectors | Chunks,
    h: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    line: ArrayLike | None = None,
    width: ArrayLike | None = None,
    *,
    channels: tuple[int, Any, Any],
    cells: Cells,
    lower: ArrayLike,
    upper: ArrayLike,
    velocity: Vectors | None = None,
    hubble_flow: Any = 0.0,
    period: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    centre: ArrayLike = (0, 0, 0),
    depth: str = "centre",
    window: Window | None = None,
    **options: Unpack[Options],
) -> Any:
    """Make a projection that is spread over channels, in which a cell holds the integral over its pixel and channel.

    Parameters
    ----------
    line, width : (n,) array or one number
        Each particle's place on the axis of the channels, and its Gaussian sigma. A width of 0 bins.
    channels : (count, first edge, last edge)
        What falls beyond them is left out.
    velocity : (n, 3) array or Components
        In place of `line`, which is then the velocity along the line of sight. It is positive away from the observer,
        at whom the view's z axis points.
    hubble_flow : float
        Each periodic copy's line is shifted by this rate times its distance behind `centre`. A box that is periodic
        along the line of sight then needs a finite depth range.
    window : (first cell, cell counts)
        The part of the cube to make, each as (x, y, channel).
    **options
        These and the rest are as for a projection of `deposit`.

    Returns
    -------
    float64 array, ``[field, channel, iy, ix]``
        Per area, and per unit of the axis of the channels.

    Examples
    --------
    >>> import sphgrid
    >>> view = dict(channels=(4, -20, 20), cells=1, lower=(-1, -1), upper=(1, 1))
    >>> sphgrid.cube([[0, 0, 0]], 0.5, 40.0, velocity=[[0, 0, -10]], width=1.0, **view).ravel().round(4)
    array([0. , 0. , 0.5, 0.5])
    """
    if not hasattr(channels, "__len__") or len(channels) != 3:
        raise ValueError(f"channels must be a count, the first edge and the last, not {channels}")
    lower, upper, period, rotation, centre = at_hand(lower, upper, period, rotation, centre)
    channels, hubble_flow = at_hand(channels, hubble_flow)

    def layout(units: Units) -> Layout:
        view = flat_view(units, "projection", cells, lower, upper, period, rotation, centre, depth, None)
        edges = (single("an edge of channels", units.strip("line", "channels", edge)) for edge in channels[1:])
        view = view.channels(whole("the count of channels", channels[0]), *edges)
        units.derive("rate", "the line over pos", [("line", 1), ("length", -1)])
        rate = single("hubble_flow", units.strip("rate", "hubble_flow", hubble_flow))
        return windowed(view.hubble_flow(rate), window, 3), [("length", -2), ("line", -1)]

    particles = {"pos": pos, "h": h, "mass": mass, "line": line, "velocity": velocity, "width": width}
    return run_deposit(layout, particles, **options)
